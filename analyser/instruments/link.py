"""A question-and-answer line to an SCPI instrument, through PyVISA."""

import re
import socket
import struct
import sys
import warnings
from contextlib import suppress
from typing import Any

import pyvisa

from analyser.core.errors import InputError, Lost
from analyser.core.messages import Label

_TIMEOUT_S = 3.0
_EXTRAS = {"USB": "usb", "ASRL": "serial", "GPIB": "gpib"}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([kmg]hz)?", re.IGNORECASE)


def numbers_in(reply: str) -> list[float]:
    """Some instruments answer with a unit, as in "1.5MHz", or among words."""
    scales = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}
    return [float(digits) * scales.get(unit.lower(), 1) for digits, unit in _NUMBER.findall(reply)]


def reads_as(reply: str, value: str, tolerance: float | None = None) -> bool:
    """An older instrument answers with a whole sentence of its settings."""
    words = re.findall("[A-Z]+", reply.upper())
    if tolerance is not None:
        wanted = numbers_in(value)[0]
        return any(abs(each - wanted) <= tolerance for each in numbers_in(reply))
    if value not in ("ON", "OFF"):
        return any(each.startswith(value) for each in words)
    if states := {"ON", "OFF"} & set(words):
        return states == {value}
    return numbers_in(reply) == [value == "ON"]


class Link:
    """Every message ends in a query: a bare write proves nothing, even on a closed socket."""

    def __init__(self, resource: str, role: str = "generator") -> None:
        self.resource, self._role = resource, Label(role)
        self._instrument: Any = None
        self._in_step = False
        try:
            self._manager = pyvisa.ResourceManager()  # the vendor's VISA if present, else pyvisa-py
        except (OSError, ValueError) as error:
            raise InputError.of("generator.no-visa", error=error) from None
        if "::" in resource:  # anything else may be an alias that the vendor's VISA knows
            try:
                pyvisa.rname.parse_resource_name(resource)
            except ValueError:
                raise self._not_an_address() from None

    def _not_an_address(self) -> InputError:
        return InputError.of("link.bad-address", role=self._role, resource=self.resource)

    def ask(self, message: str, timeout_s: float = _TIMEOUT_S) -> str:
        try:
            # After a time-out or Ctrl-C, the late reply would pass for the next one's answer.
            if not self._in_step:
                self._reopen()
            self._in_step = False
            self._instrument.timeout = 1000 * timeout_s
            with warnings.catch_warnings(action="ignore"):
                answer = str(self._instrument.query(message))
        except InputError:
            raise
        except Exception as error:  # pyvisa-py raises plain Exception when it cannot connect
            cause = getattr(error, "strerror", None) or getattr(error, "description", None) or error
            cause = " ".join(str(cause).split()).rstrip(".")
            raise Lost.of(
                "link.no-answer", role=self._role, resource=self.resource, cause=cause
            ) from None
        self._in_step = True
        return answer.strip()

    def ask_if_known(self, query: str, *, patient: bool = False) -> str | None:
        """An instrument stays silent on a command that it lacks. It may also just be slow."""
        try:
            return self.ask(query, _TIMEOUT_S if patient else 1.0) if query else None
        except Lost:
            return None

    def errors(self) -> list[str]:
        """Empties the instrument's error queue."""
        found: list[str] = []
        while len(found) < 30 and (numbers_in(reply := self.ask("SYST:ERR?")) or [0])[0]:
            found.append(reply[:80])
        return found

    def _reopen(self) -> None:
        self.close()
        try:
            self._instrument = self._manager.open_resource(
                self.resource, open_timeout=round(1000 * _TIMEOUT_S)
            )
        except (pyvisa.Error, ValueError) as error:
            if "::" not in self.resource:
                raise self._not_an_address() from None
            bus = re.match("[A-Z]*", self.resource.upper())
            if (
                bus
                and bus[0] in _EXTRAS
                and re.search("install|library", str(error), re.IGNORECASE)
            ):
                extra = _EXTRAS[bus[0]]
                raise InputError.of(
                    "link.needs-extra", resource=self.resource, extra=extra
                ) from None
            raise
        self._instrument.read_termination = self._instrument.write_termination = "\n"
        self._instrument.encoding = "latin-1"
        self._send_at_once()
        self._drop_unsent_on_closing(True)

    def _send_at_once(self) -> None:
        """Nagle's algorithm can hold a short message back for 40 ms."""
        instrument = self._instrument
        with suppress(Exception):  # not every bus has it, and pyvisa-py 0.8 cannot set it this way
            instrument.set_visa_attribute(pyvisa.constants.VI_ATTR_TCPIP_NODELAY, True)
        self._set_socket_option(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _drop_unsent_on_closing(self, drop: bool) -> None:
        """After a plain close, the system would go on repeating a command that has not arrived."""
        linger = struct.pack("hh" if sys.platform == "win32" else "ii", drop, 0)
        self._set_socket_option(socket.SOL_SOCKET, socket.SO_LINGER, linger)

    def _set_socket_option(self, level: int, option: int, value: int | bytes) -> None:
        """Does nothing unless the link is a socket of pyvisa-py's."""
        with suppress(AttributeError, KeyError, OSError, pyvisa.Error):
            line = self._instrument.visalib.sessions[self._instrument.session].interface
            line.setsockopt(level, option, value)

    def close(self) -> None:
        if self._in_step:
            self._drop_unsent_on_closing(False)
        instrument, self._instrument, self._in_step = self._instrument, None, False
        if instrument is not None:
            with suppress(OSError, pyvisa.Error):
                instrument.close()
