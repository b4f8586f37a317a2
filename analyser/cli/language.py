"""The language of one call: that of --lang, or else the system's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from analyser.core.messages import Message, system_language, translate

_chosen: str | None = None


def choose(arguments: Sequence[str]) -> None:
    """Take the language from the last --lang in the arguments, and forget any earlier choice.

    This is done before they are parsed, since help and errors of usage have a language too.
    """
    global _chosen
    words = [part.lower() for argument in arguments for part in argument.split("=", 1)]
    _chosen = None
    for flag, value in pairwise(words):
        if flag == "--lang" and value in ("en", "zh"):
            _chosen = value


def prefer(language: str | None) -> None:
    """Use this language in place of the system's, unless one has been chosen, as by --lang."""
    global _chosen
    if language and _chosen is None:
        _chosen = language


def current() -> Any:
    """Return the language of this call, "en" or "zh"."""
    return _chosen or system_language()


def say(text: str, /, *values: Any) -> str:
    """Translate a message or a label, and put any values in its braces. It prints nothing."""
    translated = translate(text, current())
    if not values:
        return translated
    translated_values = (say(value) if isinstance(value, Message) else value for value in values)
    return translated.format(*translated_values)
