"""What analyser says: a code with values, which reads as its English sentence.

catalogue/messages.pot has each sentence under its code, and catalogue/<language>.po has its
translation. An entry with no code is a label, which is looked up by its English text.
"""

import os
import string
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, Self

CATALOGUES = Path(__file__).with_name("catalogue")
Say = Callable[[str], str]
"""Translates a message or a label."""


class Message(str):
    """A `str`, so that a script, JSON and a log all get the English sentence."""

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, /, **values: Any) -> Self:
        values = {name: _value(value) for name, value in values.items()}
        self = super().__new__(cls, _sentence(code, values, "en"))
        self.code, self.values = code, values
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.code,), self.values


class Label(Message):
    """A fixed text, which is translated by its English. The user's own text never is."""

    def __new__(cls, text: str) -> Self:
        return super().__new__(cls, "word", text=text)

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.values["text"],), {}


def joined(parts: Iterable[str], by: str = " ") -> Message:
    """Like `by.join(parts)`, but each part keeps its code."""
    return Message("joined", parts=list(parts), by=by)


def system_language() -> str:
    """Chinese where the system speaks it, and otherwise English."""
    names = ("ANALYSER_LANG", "LC_ALL", "LC_MESSAGES", "LANGUAGE", "LANG")
    named = next(filter(None, map(os.environ.get, names)), "")
    if sys.platform == "win32" and not named:
        import ctypes

        chinese = ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF == 0x04  # LANG_CHINESE
        return "zh" if chinese else "en"
    return "zh" if named.lower().startswith(("zh", "chinese")) else "en"


def translate(text: str, language: str) -> str:
    """What has no translation stays English. A plain sentence is looked up as a label."""
    if isinstance(text, Message):
        return _sentence(text.code, text.values, language)
    return text if language == "en" else _catalogue(language).get((None, text), text)


def labels(language: str) -> dict[str, str]:
    """For the page, which translates its own."""
    return {text: said for (_, text), said in _catalogue(language).items() if text}


def translate_within(data: Any, language: str) -> Any:
    """The same data, with each message in it as a sentence."""
    return _each_message(data, lambda message: translate(message, language))


def encode(data: Any) -> Any:
    """For storing as JSON. The sentence goes too, in case a later release drops the code."""
    return _each_message(
        data, lambda m: {"message": m.code, "values": encode(m.values), "text": str(m)}
    )


def decode(stored: dict[str, Any]) -> Any:
    """The `object_hook` that undoes `encode`."""
    if stored.keys() != {"message", "values", "text"}:
        return stored
    try:
        return Message(stored["message"], **stored["values"])
    except (AttributeError, KeyError, TypeError, ValueError):
        return stored["text"]


def _each_message(data: Any, change: Callable[[Message], Any]) -> Any:
    if isinstance(data, dict):
        return {key: _each_message(item, change) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [_each_message(item, change) for item in data]
    return change(data) if isinstance(data, Message) else data


def _value(value: Any) -> Any:
    if isinstance(value, BaseException) and value.args and isinstance(value.args[0], Message):
        return value.args[0]
    if isinstance(value, list):
        return [_value(item) for item in value]
    if hasattr(value, "item"):  # one of NumPy's numbers
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)


class _Filler(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        """`{where:capital}` lets a phrase open a sentence."""
        if format_spec == "capital":
            return str(value[:1].upper() + value[1:])
        return format(value, format_spec)


def _sentence(code: str, values: dict[str, Any], language: str) -> str:
    def shown(value: Any) -> Any:
        return translate(value, language) if isinstance(value, Message) else value

    if code == "word":
        return translate(values["text"], language)
    if code == "joined":
        return str(shown(values["by"]).join(map(shown, values["parts"])))
    if language != "en" and (code, None) not in _catalogue(language):
        return _sentence(code, values, "en")
    template = _catalogue(language)[code, None]
    return _Filler().vformat(template, (), {name: shown(each) for name, each in values.items()})


@cache
def _catalogue(language: str) -> dict[tuple[str | None, str | None], str]:
    """Each entry is there twice: by its code, and by its English text."""
    from babel.messages.pofile import read_po

    path = CATALOGUES / ("messages.pot" if language == "en" else f"{language}.po")
    with path.open("rb") as file:
        entries = [entry for entry in read_po(file) if entry.id and not entry.fuzzy]
    return {
        key: str(text)
        for entry in entries
        if (text := entry.id if language == "en" else entry.string)
        for key in ((entry.context, None), (None, str(entry.id)))
    }
