"""A question-and-answer line to an SCPI instrument, through PyVISA."""

import warnings
from contextlib import suppress
from typing import Any

import pyvisa

from analyser.core.errors import InputError, Lost

_TIMEOUT_S = 3.0


class Link:
    """Every message ends in a query: a bare write proves nothing, even on a closed socket."""

    def __init__(self, resource: str) -> None:
        self.resource = resource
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
        return InputError.of("generator.bad-address", resource=self.resource)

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
            raise Lost.of(
                "generator.no-answer",
                resource=self.resource,
                cause=" ".join(str(cause).split()).rstrip("."),
            ) from None
        self._in_step = True
        return answer.strip()

    def _reopen(self) -> None:
        self.close()
        try:
            self._instrument = self._manager.open_resource(
                self.resource, open_timeout=round(1000 * _TIMEOUT_S)
            )
        except (pyvisa.Error, ValueError):
            if "::" not in self.resource:
                raise self._not_an_address() from None
            raise
        self._instrument.read_termination = self._instrument.write_termination = "\n"
        self._instrument.encoding = "latin-1"

    def close(self) -> None:
        instrument, self._instrument, self._in_step = self._instrument, None, False
        if instrument is not None:
            with suppress(OSError, pyvisa.Error):
                instrument.close()
