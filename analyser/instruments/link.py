"""A connection to one instrument through PyVISA, which keeps each reply with its query."""

import re
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa import constants

from analyser.core.errors import DeviceLost, InputError
from analyser.core.messages import Label
from analyser.instruments.address import needs_makers_visa, visa_address
from analyser.instruments.driver import LinkSettings
from analyser.instruments.replies import found_in

_MAX_REPLY_BYTES = 4096
"""No more is read at once, so that a reply without an end cannot fill the memory."""
_MAX_STRAY_LINES = 40
"""A greeting has fewer. With more lines that are no reply, the instrument counts as lost."""
_LINE_ENDS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}
_USUAL_PROMPT = r"[\w.:@~-]{0,24}[>#$](?: |(?=[A-Za-z*]))"
"""Such as "SCPI> "."""
_TELNET_NEGOTIATION = re.compile(r"\xff[\xfb-\xfe].|\x00", re.DOTALL)
_EXTRA_BY_BUS = {"USB": "usb", "ASRL": "serial", "GPIB": "gpib"}
"""The optional part of this package that each bus needs."""

Observer = Callable[[str, str], None]
"""Is given ">" with each line that is sent, and "<" with each that is received."""


class Link:
    """The connection to one instrument. It opens at the first message, and again after a fault.

    A socket or a serial port is a plain stream of lines. It may carry a greeting, a prompt, an
    echo, or the late reply to an earlier query. So each time that such a link opens, it asks for
    the identity, and passes over everything that comes before that.
    """

    def __init__(self, resource: str, role: str, observer: Observer | None = None) -> None:
        """`resource` is a VISA address, and the label `role` names the instrument in messages."""
        self.resource = resource
        self.role = role
        self.settings = LinkSettings()
        self.is_in_step = False
        """The connection is open, and every query on it has had its reply."""
        self._observer = observer or (lambda direction, line: None)
        self._session: Any = None
        self._identity_query = ""
        self._identity = ""
        self._identities_to_come = 0
        """How many replies to the identity's query may still be on their way."""
        self._prompt = ""
        self._echoes = False
        self._echoes_to_come: list[str] = []
        self._address = visa_address(resource) or ""
        if not self._address:
            raise self._bad_address_error()
        try:
            self._manager = pyvisa.ResourceManager()  # the vendor's VISA if present, else pyvisa-py
        except (OSError, ValueError) as error:
            raise InputError.of("generator.no-visa", error=error) from None

    def _bad_address_error(self) -> InputError:
        return InputError.of("link.bad-address", role=self.role, resource=self.resource)

    @property
    def is_serial(self) -> bool:
        """Whether the address is that of a serial port."""
        return self._address.upper().startswith("ASRL")

    @property
    def _is_stream(self) -> bool:
        return self.is_serial or self._address.endswith("::SOCKET")

    def configure(self, settings: LinkSettings) -> None:
        """Use these settings from now on."""
        self.settings = settings
        self._prompt = settings.prompt.strip() or self._prompt
        if self._session is not None:
            with self._losing_on_error():
                self._apply_settings()

    def identify(self, query: str) -> str:
        """Ask what the instrument is, and learn its prompt and echo.

        On a stream, the identity is the first line that comes twice running. Raises DeviceLost if
        there is none.
        """
        with self._losing_on_error():
            self._open_if_closed()
            earlier = None
            for asked in range(_MAX_STRAY_LINES):
                self._write(query)
                identity = self._read(self.settings.timeout_s, is_learning=True)
                if identity == earlier or not self._is_stream:
                    self._identity_query = query
                    self._identity = identity
                    self._identities_to_come = max(asked - 1, 0)
                    self.is_in_step = True
                    return identity
                earlier = identity
            raise TimeoutError(Label("it keeps sending lines that are no reply"))

    def ask(self, message: str, timeout_s: float | None = None) -> str:
        """Send a message and return the reply. Raises DeviceLost if none comes."""
        timeout_s = timeout_s or self.settings.timeout_s
        with self._losing_on_error():
            self._get_in_step()
            self.is_in_step = False
            self._write(message)
            is_identity = message == self._identity_query
            reply = self._read_identity(timeout_s) if is_identity else self._read(timeout_s)
        self.is_in_step = True
        return reply

    def ask_if_known(self, query: str) -> str | None:
        """Send a query that the instrument may lack, and return None if it stays silent."""
        try:
            return self.ask(query)
        except DeviceLost:
            return None

    def write(self, command: str) -> None:
        """Send a command that has no reply. Only the next reply shows that it has arrived."""
        with self._losing_on_error():
            self._get_in_step()
            self._write(command)

    def write_at_once(self, command: str) -> None:
        """Send a command on a link that is out of step, without waiting to get in step."""
        with self._losing_on_error():
            self._open_if_closed()
            self._write(command)

    @contextmanager
    def _losing_on_error(self) -> Iterator[None]:
        """Close the link after any error or Ctrl-C, since a reply may then be on its way."""
        try:
            yield
        except BaseException as error:
            self.is_in_step = False
            self.close()
            if isinstance(error, InputError) or not isinstance(error, Exception):
                raise
            # pyvisa-py raises a plain Exception when it cannot connect.
            raise DeviceLost.of(
                "link.no-answer", role=self.role, resource=self.resource, cause=_cause_of(error)
            ) from None

    def _get_in_step(self) -> None:
        """Open the link if need be, and pass over all that comes before the identity."""
        if self.is_in_step:
            return
        self._open_if_closed()
        if self._is_stream and self._identity_query:
            self._write(self._identity_query)
            self._read_identity(self.settings.timeout_s)
        self.is_in_step = True

    def _read_identity(self, timeout_s: float) -> str:
        """Read up to the identity. It may answer an earlier query, so more of it may follow."""
        self._identities_to_come = 0
        lines = (self._read(timeout_s) for _ in range(_MAX_STRAY_LINES))
        if self._identity not in lines:
            raise TimeoutError(Label("it keeps sending lines that are no reply"))
        self._identities_to_come = _MAX_STRAY_LINES
        return self._identity

    def _write(self, line: str) -> None:
        self._observer(">", line)
        self._echoes_to_come.append(line)
        self._session.timeout = 1000 * self.settings.timeout_s
        self._session.write_raw((line + _LINE_ENDS[self.settings.write_end]).encode("ascii"))

    def _read(self, timeout_s: float, *, is_learning: bool = False) -> str:
        """Return the next line that is a reply, without any prompt."""
        deadline_s = time.monotonic() + timeout_s
        self._session.timeout = 1000 * timeout_s
        for _ in range(_MAX_STRAY_LINES):
            raw = self._session.read_bytes(_MAX_REPLY_BYTES, break_on_termchar=True)
            line = _TELNET_NEGOTIATION.sub("", raw.decode("latin-1")).strip()
            self._observer("<", line)
            if is_learning:
                self._learn_from(line)
            line = self._without_prompt(line)
            if self._echoes and line in self._echoes_to_come:
                self._echoes_to_come.remove(line)
            elif line == self._identity and self._identities_to_come:
                self._identities_to_come -= 1
            elif line and not found_in(self.settings.greeting, line):
                self._identities_to_come = 0
                if not is_learning:
                    self._echoes_to_come = []
                return line
            if time.monotonic() > deadline_s:
                break
        raise TimeoutError(Label("no answer"))

    def _learn_from(self, line: str) -> None:
        """Note any prompt or echo in a line that has come while the identity was asked for."""
        if not self.settings.prompt and (prompt := re.match(_USUAL_PROMPT, line)):
            self._prompt = prompt[0].strip()
        if self._without_prompt(line) in self._echoes_to_come:
            self._echoes = True

    def _without_prompt(self, line: str) -> str:
        while self._prompt and line.startswith(self._prompt):
            line = line.removeprefix(self._prompt).lstrip()
        return line

    def _open_if_closed(self) -> None:
        if self._session is not None:
            return
        options: dict[str, Any] = {"open_timeout": round(1000 * self.settings.timeout_s)}
        if needs_makers_visa(self._address):  # PyVISA cannot tell that it takes messages
            options["resource_pyclass"] = pyvisa.resources.MessageBasedResource
        try:
            self._session = self._manager.open_resource(self._address, **options)
        except (pyvisa.Error, ValueError) as error:
            if mistake := self._mistake_behind(error):
                raise mistake from None
            raise
        self._apply_settings()
        self._send_at_once()
        self._drop_unsent_on_closing(True)

    def _mistake_behind(self, error: Exception) -> InputError | None:
        """The error to give if opening failed for a wrong alias, or for want of a library."""
        bus = next((bus for bus in _EXTRA_BY_BUS if self._address.upper().startswith(bus)), None)
        if bus and re.search("install|library", str(error), re.IGNORECASE):
            extra = _EXTRA_BY_BUS[bus]
            return InputError.of("link.needs-extra", resource=self.resource, extra=extra)
        if needs_makers_visa(self._address):
            return InputError.of("link.needs-makers-visa", resource=self.resource)
        return None if "::" in self._address else self._bad_address_error()

    def _apply_settings(self) -> None:
        """Give the open session its line end, and a serial port its rate and framing."""
        session = self._session
        settings = self.settings
        session.read_termination = _LINE_ENDS[settings.read_end][-1]
        if isinstance(session, pyvisa.resources.SerialInstrument):
            session.baud_rate = settings.baud
            session.data_bits = settings.data_bits
            session.parity = constants.Parity[settings.parity]
            session.stop_bits = constants.StopBits["one" if settings.stop_bits == 1 else "two"]
            session.flow_control = constants.ControlFlow[settings.flow_control.replace("-", "_")]

    def _send_at_once(self) -> None:
        """Switch off Nagle's algorithm, which can hold a short message back for 40 ms."""
        with suppress(Exception):  # not every bus has it, and pyvisa-py 0.8 cannot set it this way
            self._session.set_visa_attribute(constants.VI_ATTR_TCPIP_NODELAY, True)
        self._set_socket_option(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _drop_unsent_on_closing(self, drop: bool) -> None:
        """Choose whether closing the socket discards what has not been delivered.

        After a plain close, the system would go on repeating a command that has not arrived.
        """
        linger_format = "hh" if sys.platform == "win32" else "ii"
        linger = struct.pack(linger_format, drop, 0)
        self._set_socket_option(socket.SOL_SOCKET, socket.SO_LINGER, linger)

    def _set_socket_option(self, level: int, option: int, value: int | bytes) -> None:
        """Set an option on pyvisa-py's socket. Do nothing for any other kind of connection."""
        with suppress(AttributeError, KeyError, OSError, pyvisa.Error):
            inner_session = self._session.visalib.sessions[self._session.session]
            inner_session.interface.setsockopt(level, option, value)

    def close(self) -> None:
        """Close the connection: gently if all was answered, and otherwise dropping the unsent."""
        if self.is_in_step:
            self._drop_unsent_on_closing(False)
        session = self._session
        self.is_in_step = False
        self._session = None
        self._echoes_to_come = []
        if session is not None:
            with suppress(OSError, pyvisa.Error):
                session.close()


def _cause_of(error: Exception) -> str:
    """The plainest description that a socket's or PyVISA's error has, on one line."""
    if error.args and isinstance(error.args[0], Label):
        return error.args[0]
    description = getattr(error, "strerror", None) or getattr(error, "description", None) or error
    return " ".join(str(description).split()).rstrip(".")
