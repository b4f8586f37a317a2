"""One client's conversation with the SCPI voltmeter: its lines of commands, and its errors."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from analyser.core.errors import BenchError, InputError
from analyser.core.version import VERSION
from analyser.remote.scpi_syntax import (
    NOT_A_NUMBER,
    CommandRefused,
    ErrorKind,
    format_error,
    matches,
)
from analyser.remote.voltmeter import Voltmeter

_MAX_QUEUED_ERRORS = 20
"""Beyond this, the last in the queue is replaced by "Queue overflow"."""
_MAX_QUOTED_HEADER_LENGTH = 40
"""An error quotes no more characters than this of an unknown header."""


class _KnownCommand(NamedTuple):
    """A header that was recognised."""

    pattern: str
    """Its key in the session's tables."""
    branch: str
    """Its words before the last, as the client spelt them, such as "CONF:"."""


class Session:
    """Obeys one client's commands, and keeps that client's error queue."""

    def __init__(self, voltmeter: Voltmeter) -> None:
        """Map each SCPI command and query to the function that carries it out."""
        self._voltmeter = voltmeter
        self._errors: deque[str] = deque()
        meters = voltmeter.meters
        self._commands: dict[str, Callable[[], object]] = {
            "*IDN?": lambda: f"analyser,voltmeter,0,{VERSION}",
            "*RST": voltmeter.reset,
            "*CLS": self._errors.clear,
            "*OPC?": lambda: "1",  # every command has finished before the next is read
            "*OPC": lambda: None,
            "*WAI": lambda: None,
            "SYSTem:ERRor?": self._next_error,
            "SYSTem:ERRor:NEXT?": self._next_error,
            "REFerence:AUDio": meters.take_reference,
            "REFerence:AUDio:LEVel?": voltmeter.reference_dbfs,
            "REFerence:BASeline": lambda: meters.learn(meters.sound),
            "REFerence:PICTure": partial(meters.learn, meters.picture),
            "REFerence:CLEan": voltmeter.learn_baselines,
            "CONFigure:MODE?": voltmeter.mode,
            "CONFigure:CRITerion?": lambda: float(meters.sound.criterion_db),
            "CONFigure:PILot?": voltmeter.pilot_hz,
            "CONFigure:DWELl?": lambda: float(meters.dwell_s),
            "CONFigure:SETTle?": lambda: float(meters.settle_s),
            "MEASure:LEVel?": voltmeter.level_dbfs,
            "MEASure:SI?": voltmeter.si_db,
            "MEASure:CHANnel?": lambda: voltmeter.channel,
            "MEASure:EVENts?": voltmeter.count_events,
            "FETCh:EVENts?": voltmeter.list_events,
            "FETCh:REServations?": voltmeter.list_reservations,
            "FETCh:GAIN?": voltmeter.last_gain_db,
            "MEASure:JND?": voltmeter.jnd,
            "MEASure:VERDict?": voltmeter.verdict,
        }
        """The commands and queries that take no value."""
        self._setters: dict[str, Callable[[str], None]] = {
            "REFerence:AUDio:LEVel": voltmeter.set_reference,
            "CONFigure:MODE": voltmeter.set_mode,
            "CONFigure:CRITerion": voltmeter.set_criterion,
            "CONFigure:PILot": voltmeter.set_pilot,
            "CONFigure:DWELl": voltmeter.set_dwell,
            "CONFigure:SETTle": voltmeter.set_settling_time,
        }
        """The commands that take one."""

    def queue_error(self, kind: ErrorKind, detail: str | None = None) -> None:
        """Keep an error until the client asks for it."""
        if len(self._errors) < _MAX_QUEUED_ERRORS:
            self._errors.append(format_error(kind, detail))
        else:
            self._errors[-1] = format_error(ErrorKind.QUEUE_OVERFLOW)

    def _next_error(self) -> str:
        """Take the oldest error out of the queue."""
        return self._errors.popleft() if self._errors else format_error(ErrorKind.NONE)

    def answer(self, line: str) -> str | None:
        """Obey each command in a line. Return the replies, or None if it has no known query."""
        replies = []
        branch = ""
        for part in line.split(";"):
            words = part.strip().upper().split(None, 1)
            if not words:
                continue
            header = words[0]
            value = words[1] if len(words) > 1 else ""
            command = self._recognise(header, branch)
            if command is None:
                self.queue_error(ErrorKind.UNDEFINED_HEADER, header[:_MAX_QUOTED_HEADER_LENGTH])
                continue
            if not header.startswith("*"):
                branch = command.branch
            reply = self._obey(command.pattern, value)
            if header.endswith("?"):
                replies.append(f"{reply:.6E}" if isinstance(reply, float) else str(reply))
        return ";".join(replies) if replies else None

    def _recognise(self, header: str, branch: str) -> _KnownCommand | None:
        """Find the command that a header means.

        After a semicolon, a header continues the branch of the one before it, if that makes a
        command. One that begins with ":" or "*" always starts from the root.
        """
        starts_from_root = header.startswith((":", "*"))
        full_headers = [header.lstrip(":")] if starts_from_root else [branch + header, header]
        for full_header in full_headers:
            for pattern in (*self._commands, *self._setters):
                if matches(pattern, full_header):
                    return _KnownCommand(pattern, full_header[: full_header.rfind(":") + 1])
        return None

    def _obey(self, pattern: str, value: str) -> object:
        """Do one command and return its result. If it fails, queue why, and return 9.91E37."""
        try:
            return self._call_voltmeter(pattern, value)
        except CommandRefused as refusal:
            self.queue_error(refusal.kind, refusal.detail)
        except InputError as error:
            self.queue_error(ErrorKind.SETTINGS_CONFLICT, str(error))
        except BenchError as error:
            self.queue_error(ErrorKind.DATA_CORRUPT, str(error))
        return NOT_A_NUMBER

    def _call_voltmeter(self, pattern: str, value: str) -> object:
        """Do one command under the voltmeter's lock. After a fault, reopen any lost input."""
        if value and pattern not in self._setters:
            raise CommandRefused(ErrorKind.PARAMETER_NOT_ALLOWED)
        with self._voltmeter.lock:
            try:
                if pattern in self._setters:
                    return self._setters[pattern](value)
                return self._commands[pattern]()
            except BenchError:
                self._voltmeter.meters.reopen_lost()
                raise
