"""One client's conversation with the SCPI voltmeter: its lines of commands, and its errors."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from analyser.core.errors import BenchError, InputError
from analyser.core.version import VERSION
from analyser.remote.scpi_syntax import (
    NOT_A_NUMBER,
    CommandRefused,
    ErrorKind,
    format_reply,
    matches,
)
from analyser.remote.status import Status
from analyser.remote.sweep_commands import INVALID_CODE, INVALID_DB
from analyser.remote.voltmeter import Voltmeter
from analyser.run.host.shared_inputs import Abandoned

_SCPI_VERSION = "1999.0"
_MAX_QUOTED_HEADER_LENGTH = 40
"""An error quotes no more characters than this of an unknown header."""
_NEVER_WAITING = ("INITiate", "INITiate:IMMediate", "TEST:FREQuency", "TEST:LEVel", "*ESE", "*SRE")
"""These do not wait for another client's measurement. A late INITiate would forget a dwell."""
_REPLIES_IN_DOUBT = {
    "FETCh:VERDict?": INVALID_CODE,
    "FETCh:EXCess?": INVALID_DB,
    "FETCh:SI?": -INVALID_DB,
}
"""What these queries give when they fail. Any other gives 9.91E37."""


class _KnownCommand(NamedTuple):
    """A header that was recognised."""

    pattern: str
    """Its key in the session's tables."""
    branch: str
    """Its words before the last, as the client spelt them, such as "CONF:"."""


class Session:
    """Obeys one client's commands, and keeps that client's status.

    Once `has_gone` says so, its queries are dropped. Its other commands are still obeyed.
    """

    def __init__(self, voltmeter: Voltmeter, has_gone: Callable[[], bool] = bool) -> None:
        """Map each SCPI command and query to the function that carries it out."""
        self._voltmeter = voltmeter
        self._has_gone = has_gone
        self.status = status = Status()
        meters = voltmeter.meters
        sweep = voltmeter.sweep
        self._own_commands: dict[str, Callable[[], object]] = {
            "*IDN?": lambda: f"analyser,voltmeter,0,{VERSION}",
            "*OPT?": lambda: 0,
            "*CLS": status.clear,
            "*ESE?": lambda: status.event_mask,
            "*ESR?": status.take_events,
            "*SRE?": lambda: status.service_mask,
            "*STB?": status.status_byte,
            "*OPC?": lambda: 1,  # every command has finished before the next is read
            "*OPC": status.note_complete,
            "*WAI": lambda: None,
            "*TRG": lambda: None,  # the monitors never stop, so there is nothing to start
            "SYSTem:ERRor?": status.next_error,
            "SYSTem:ERRor:NEXT?": status.next_error,
            "SYSTem:ERRor:ALL?": status.all_errors,
            "SYSTem:ERRor:COUNt?": status.error_count,
            "SYSTem:VERSion?": lambda: _SCPI_VERSION,
        }
        """These concern only this client, and never wait for another's measurement."""
        self._commands: dict[str, Callable[[], object]] = {
            **self._own_commands,
            "*RST": voltmeter.reset,
            "*TST?": voltmeter.test_inputs,
            "INITiate": voltmeter.initiate,
            "INITiate:IMMediate": voltmeter.initiate,
            "TEST:FREQuency?": sweep.frequency_hz,
            "TEST:LEVel?": sweep.level,
            "FETCh:VERDict?": sweep.verdict,
            "FETCh:EXCess?": sweep.excess_db,
            "FETCh:SI?": sweep.si_db,
            "FETCh:REASon?": sweep.reason,
            "UNIT?": voltmeter.unit_keyword,
            "REFerence:AUDio": voltmeter.take_reference,
            "REFerence:AUDio:LEVel?": voltmeter.reference_dbfs,
            "REFerence:BASeline": lambda: voltmeter.learn([meters.sound]),
            "REFerence:PICTure": lambda: voltmeter.learn([meters.picture]),
            "REFerence:CLEan": lambda: voltmeter.learn(meters.attached),
            "CONFigure:MODE?": voltmeter.mode,
            "CONFigure:CRITerion?": lambda: float(meters.sound.criterion_db),
            "CONFigure:PILot?": voltmeter.pilot_hz,
            "CONFigure:DWELl?": lambda: float(meters.dwell_s),
            "CONFigure:SETTle?": lambda: float(meters.settle_s),
            "MEASure:LEVel?": voltmeter.level_dbfs,
            "MEASure:AMPLitude?": voltmeter.amplitude,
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
            "*ESE": status.set_event_mask,
            "*SRE": status.set_service_mask,
            "TEST:FREQuency": voltmeter.set_frequency,
            "TEST:LEVel": sweep.set_level,
            "UNIT": voltmeter.set_unit,
            "REFerence:AUDio:LEVel": voltmeter.set_reference,
            "CONFigure:MODE": voltmeter.set_mode,
            "CONFigure:CRITerion": voltmeter.set_criterion,
            "CONFigure:PILot": voltmeter.set_pilot,
            "CONFigure:DWELl": voltmeter.set_dwell,
            "CONFigure:SETTle": voltmeter.set_settling_time,
        }
        """The commands that take one."""

    def answer(self, line: str) -> str | None:
        """Obey each command in a line. Return the replies, or None if it has no known query."""
        replies: list[str] = []
        branch = ""
        for part in line.split(";"):
            words = part.strip().upper().split(None, 1)
            if not words:
                continue
            header = words[0]
            value = words[1] if len(words) > 1 else ""
            command = self._recognise(header, branch)
            if command is None:
                quoted_header = header[:_MAX_QUOTED_HEADER_LENGTH]
                self.status.queue_error(ErrorKind.UNDEFINED_HEADER, quoted_header)
                continue
            if not header.startswith("*"):
                branch = command.branch
            self.status.has_reply = bool(replies)
            reply = self._obey(command.pattern, value)
            if header.endswith("?"):
                replies.append(format_reply(reply))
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
        """Do one command and return its result. If it fails, queue why, and say what stands in."""
        try:
            return self._call(pattern, value)
        except CommandRefused as refusal:
            self.status.queue_error(refusal.kind, refusal.detail)
        except InputError as error:
            self.status.queue_error(ErrorKind.SETTINGS_CONFLICT, str(error))
        except BenchError as error:
            self.status.queue_error(ErrorKind.DATA_CORRUPT, str(error))
        except Abandoned:
            pass
        return _REPLIES_IN_DOUBT.get(pattern, NOT_A_NUMBER)

    def _call(self, pattern: str, value: str) -> object:
        """Do one command, under the voltmeter's lock unless it must not wait."""
        if value and pattern not in self._setters:
            raise CommandRefused(ErrorKind.PARAMETER_NOT_ALLOWED)
        action = self._commands.get(pattern) or partial(self._setters[pattern], value)
        if pattern in self._own_commands or pattern in _NEVER_WAITING:
            return action()
        has_gone = self._has_gone if pattern.endswith("?") else bool
        with self._voltmeter.lock, self._voltmeter.monitoring.inputs.asked_by(has_gone):
            if has_gone():
                raise Abandoned
            return action()
