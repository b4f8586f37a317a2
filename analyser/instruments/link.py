"""A query-and-reply connection to an SCPI instrument, through PyVISA."""

import re
import socket
import struct
import sys
import warnings
from contextlib import suppress
from typing import Any

import pyvisa

from analyser.core.errors import DeviceLost, InputError
from analyser.core.messages import Label

_TIMEOUT_S = 3.0
"""The usual wait for a connection, and for a reply."""
_OPTIONAL_QUERY_TIMEOUT_S = 1.0
"""The wait for a query that the instrument may lack, and would then never answer."""
_MAX_QUEUED_ERRORS = 30
"""No more are read, so that an instrument which reports errors without end cannot hold up a run."""
_MAX_ERROR_CHARACTERS = 80
"""An instrument's error is cut to this length for messages."""
MAX_IDENTITY_CHARACTERS = 200
"""An instrument's identity is cut to this length."""
MAX_QUOTED_CHARACTERS = 40
"""An unexpected reply is cut to this length for messages."""

_EXTRA_BY_BUS = {"USB": "usb", "ASRL": "serial", "GPIB": "gpib"}
"""The optional part of this package that each bus needs."""
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([kmg]hz)?", re.IGNORECASE)
_HZ_PER_UNIT = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}


def numbers_in(reply: str) -> list[float]:
    """Find every number in a reply. Some instruments add a unit, as in "1.5MHz", or other words."""
    matches = _NUMBER.findall(reply)
    return [float(digits) * _HZ_PER_UNIT.get(unit.lower(), 1) for digits, unit in matches]


def first_number_in(reply: str, default: float) -> float:
    """The first number in a reply, or `default` if it has none."""
    numbers = numbers_in(reply)
    return numbers[0] if numbers else default


def reads_as(reply: str, value: str, tolerance: float | None = None) -> bool:
    """Whether a reply confirms a value: a number within `tolerance`, a keyword, or ON or OFF.

    The value is searched for, since an older instrument answers with a sentence of its settings.
    """
    if tolerance is not None:
        wanted = numbers_in(value)[0]
        return any(abs(number - wanted) <= tolerance for number in numbers_in(reply))
    words = re.findall("[A-Z]+", reply.upper())
    if value not in ("ON", "OFF"):
        return any(word.startswith(value) for word in words)
    if states := {"ON", "OFF"} & set(words):
        return states == {value}
    state_number = 1 if value == "ON" else 0
    return numbers_in(reply) == [state_number]


class Link:
    """The connection to one instrument. It opens at the first message, and again after a fault.

    Every message ends in a query: a bare write proves nothing, even on a closed socket.
    """

    def __init__(self, resource: str, role: str = "generator") -> None:
        """`resource` is a VISA address, and `role` names the instrument in messages."""
        self.resource = resource
        self._role = Label(role)
        self._instrument: Any = None
        self._is_in_step = False
        """The connection is open, and every query on it has had its reply."""
        try:
            self._manager = pyvisa.ResourceManager()  # the vendor's VISA if present, else pyvisa-py
        except (OSError, ValueError) as error:
            raise InputError.of("generator.no-visa", error=error) from None
        if "::" in resource:  # anything else may be an alias that the vendor's VISA knows
            try:
                pyvisa.rname.parse_resource_name(resource)
            except ValueError:
                raise self._bad_address_error() from None

    def _bad_address_error(self) -> InputError:
        return InputError.of("link.bad-address", role=self._role, resource=self.resource)

    def ask(self, message: str, timeout_s: float = _TIMEOUT_S) -> str:
        """Send a message and return the reply. Raise Lost if none comes."""
        try:
            # After a time-out or Ctrl-C, the late reply would pass for the next one's answer.
            if not self._is_in_step:
                self._reopen()
            self._is_in_step = False
            self._instrument.timeout = 1000 * timeout_s
            with warnings.catch_warnings(action="ignore"):
                reply = str(self._instrument.query(message))
        except InputError:
            raise
        except Exception as error:  # pyvisa-py raises plain Exception when it cannot connect
            raise DeviceLost.of(
                "link.no-answer", role=self._role, resource=self.resource, cause=_cause_of(error)
            ) from None
        self._is_in_step = True
        return reply.strip()

    def ask_if_known(self, query: str, *, wait_in_full: bool = False) -> str | None:
        """Send a query that the instrument may lack, and return None if it stays silent.

        The wait is short, unless `wait_in_full`: a silent instrument may also just be slow.
        """
        if not query:
            return None
        timeout_s = _TIMEOUT_S if wait_in_full else _OPTIONAL_QUERY_TIMEOUT_S
        try:
            return self.ask(query, timeout_s)
        except DeviceLost:
            return None

    def errors(self) -> list[str]:
        """Empty the instrument's error queue, and return what it held."""
        errors: list[str] = []
        while len(errors) < _MAX_QUEUED_ERRORS:
            reply = self.ask("SYST:ERR?")
            error_code = first_number_in(reply, default=0)
            if error_code == 0:
                break
            errors.append(reply[:_MAX_ERROR_CHARACTERS])
        return errors

    def _reopen(self) -> None:
        """Close any old connection, and make a new one."""
        self.close()
        try:
            self._instrument = self._manager.open_resource(
                self.resource, open_timeout=round(1000 * _TIMEOUT_S)
            )
        except (pyvisa.Error, ValueError) as error:
            if "::" not in self.resource:
                raise self._bad_address_error() from None
            if extra := self._missing_extra(error):
                raise InputError.of(
                    "link.needs-extra", resource=self.resource, extra=extra
                ) from None
            raise
        self._instrument.read_termination = "\n"
        self._instrument.write_termination = "\n"
        self._instrument.encoding = "latin-1"
        self._send_at_once()
        self._drop_unsent_on_closing(True)

    def _missing_extra(self, error: Exception) -> str | None:
        """The extra to install, if this error says that the bus's library is missing."""
        bus = re.match("[A-Z]*", self.resource.upper())
        if bus and re.search("install|library", str(error), re.IGNORECASE):
            return _EXTRA_BY_BUS.get(bus[0])
        return None

    def _send_at_once(self) -> None:
        """Switch off Nagle's algorithm, which can hold a short message back for 40 ms."""
        instrument = self._instrument
        with suppress(Exception):  # not every bus has it, and pyvisa-py 0.8 cannot set it this way
            instrument.set_visa_attribute(pyvisa.constants.VI_ATTR_TCPIP_NODELAY, True)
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
            session = self._instrument.visalib.sessions[self._instrument.session]
            session.interface.setsockopt(level, option, value)

    def close(self) -> None:
        """Close the connection: gently if all was answered, and otherwise dropping the unsent."""
        if self._is_in_step:
            self._drop_unsent_on_closing(False)
        instrument = self._instrument
        self._is_in_step = False
        self._instrument = None
        if instrument is not None:
            with suppress(OSError, pyvisa.Error):
                instrument.close()


def _cause_of(error: Exception) -> str:
    """The plainest description that a socket's or PyVISA's error has, on one line."""
    description = getattr(error, "strerror", None) or getattr(error, "description", None) or error
    return " ".join(str(description).split()).rstrip(".")
