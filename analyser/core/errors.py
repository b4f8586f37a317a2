"""Errors whose message is written for the user: the cause, then the cure."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from analyser.core.messages import Label, Message


class AnalyserError(Exception):
    """The root of every error that analyser raises on purpose."""

    @classmethod
    def of(cls, code: str, /, **values: Any) -> Self:
        return cls(Message(code, **values))

    @property
    def message(self) -> str:
        """Reads as `str(error)` does, and keeps its code for storing and translating."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], str) else str(self)


class InputError(AnalyserError):
    """A wrong call, or an input that cannot be read. The command exits with 2."""


class SettingError(InputError):
    """Its message is a clause, and whoever knows where the setting stands makes the sentence."""


class BenchError(AnalyserError):
    """The measuring chain let the measurement down. The command exits with 3."""


class Retryable(BenchError):
    """It spoils one exposure. Any other error with RF on is a trip, after which RF stays off."""


class Lost(Retryable):
    """A device does not answer. Opening it afresh may help."""


class RfInDoubt(Lost):
    """A generator could not confirm that its output is off."""


def cause_of(error: OSError) -> str:
    """The system's words. The commonest have a translation, and Windows gives its own."""
    return Label(error.strerror or str(error))


@contextmanager
def as_sentence(where: str | None = None) -> Iterator[None]:
    """Makes a whole sentence of any SettingError."""
    try:
        yield
    except SettingError as error:
        code = "sentence.in" if where else "sentence.whole"
        raise InputError.of(code, where=where, reason=error) from None
