"""Errors whose message is written for the user: the cause, then the cure."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from analyser.core.messages import Label, Message


class AnalyserError(Exception):
    """The base class of every error that analyser raises on purpose.

    `str(error)` is an English sentence that says what happened and what to do about it.
    """

    @classmethod
    def of(cls, code: str, /, **values: Any) -> Self:
        """Make an error of this class from a message in the catalogue.

        Args:
            code: The message's code, such as "source.no-file".
            **values: The values that its sentence names.

        Returns:
            The error, ready to raise.
        """
        return cls(Message(code, **values))

    @property
    def message(self) -> str:
        """The text of `str(error)`, which keeps its code for storing and translating."""
        if len(self.args) == 1 and isinstance(self.args[0], str):
            return self.args[0]
        return str(self)


class InputError(AnalyserError):
    """A wrong call, or an input that cannot be read.

    The user must correct an argument, a plan or a file. A command exits with status 2.
    """


class SettingError(InputError):
    """One setting is wrong.

    Its message is only a clause. The caller, which knows where the setting was given, completes
    the sentence with `as_sentence`.
    """


class BenchError(AnalyserError):
    """The measurement could not be made or finished, through a fault of the measuring chain.

    It is also raised when a run is stopped, or needs an operator and has none. It is no verdict on
    the EUT. A command exits with status 3.
    """


class Retryable(BenchError):
    """A fault that spoils only one exposure.

    Any other error with RF on is a trip, after which RF stays off.
    """


class DeviceLost(Retryable):
    """A device does not answer. Opening it afresh may help."""


class RfInDoubt(DeviceLost):
    """A generator could not confirm that its output is off."""


def cause_of(error: OSError) -> str:
    """The operating system's words for an error, as a label.

    The commonest have a translation, and Windows gives its own.
    """
    return Label(error.strerror or str(error))


@contextmanager
def as_sentence(where: str | None = None) -> Iterator[None]:
    """Turn a SettingError into an InputError with a whole sentence, which names `where`."""
    try:
        yield
    except SettingError as error:
        code = "sentence.in" if where else "sentence.whole"
        raise InputError.of(code, where=where, reason=error) from None
