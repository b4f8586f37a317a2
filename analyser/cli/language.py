"""The language of one call: that of --lang, or else the system's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from analyser.core.messages import Message, system_language, translate

_chosen: dict[str, str] = {}


def choose(arguments: Sequence[str]) -> None:
    """Before they are parsed, since help and errors of usage have a language too."""
    words = [part.lower() for each in arguments for part in each.split("=", 1)]
    given = [value for flag, value in pairwise(words) if flag == "--lang" and value in ("en", "zh")]
    _chosen.clear()
    prefer(given[-1] if given else None)


def prefer(language: str | None) -> None:
    """Over the system's, but not over --lang."""
    if language:
        _chosen.setdefault("language", language)


def current() -> Any:
    return _chosen.get("language") or system_language()


def say(text: str, /, *values: Any) -> str:
    """A message or a label in that language, with any values put in for its braces."""
    said = translate(text, current())
    own = (say(value) if isinstance(value, Message) else value for value in values)
    return said.format(*own) if values else said
