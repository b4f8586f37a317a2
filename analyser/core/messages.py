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
from typing import Any, NamedTuple, Self

CATALOGUES = Path(__file__).with_name("catalogue")
Say = Callable[[str], str]
"""Translates a message or a label."""

_LANGUAGE_VARIABLES = ("ANALYSER_LANG", "LC_ALL", "LC_MESSAGES", "LANGUAGE", "LANG")
"""The first of these environment variables that is set names the language."""
_WINDOWS_PRIMARY_LANGUAGE_MASK = 0x3FF
"""The low ten bits of a Windows language ID give the language without its region."""
_WINDOWS_LANG_CHINESE = 0x04
"""Windows' LANG_CHINESE."""


class Message(str):
    """A sentence from the catalogue, which remembers its code and values for translating.

    It is a `str`, so that a script, JSON and a log all get the English sentence.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, /, **values: Any) -> Self:
        """Fill the English sentence of this code with these values."""
        values = {name: _storable(value) for name, value in values.items()}
        self = super().__new__(cls, _sentence(code, values, "en"))
        self.code = code
        self.values = values
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        """Tell `pickle` and `copy` how to make it again."""
        return (self.code,), self.values


class Label(Message):
    """A fixed text, which is translated by its English. The user's own text never is."""

    def __new__(cls, text: str) -> Self:
        """Mark this English text as one to translate."""
        return super().__new__(cls, "word", text=text)

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        """Tell `pickle` and `copy` how to make it again."""
        return (self.values["text"],), {}


def joined(parts: Iterable[str], by: str = " ") -> Message:
    """Join texts like `by.join(parts)`, but so that each part keeps its code."""
    return Message("joined", parts=list(parts), by=by)


def system_language() -> str:
    """The user's language: "zh" if the environment or Windows says Chinese, and otherwise "en"."""
    for variable in _LANGUAGE_VARIABLES:
        if locale := os.environ.get(variable):
            return "zh" if locale.lower().startswith(("zh", "chinese")) else "en"
    if sys.platform == "win32":
        import ctypes

        language_id = ctypes.windll.kernel32.GetUserDefaultUILanguage()
        if language_id & _WINDOWS_PRIMARY_LANGUAGE_MASK == _WINDOWS_LANG_CHINESE:
            return "zh"
    return "en"


def translate(text: str, language: str) -> str:
    """Translate a message, or a plain text as a label. What has no translation stays English."""
    if isinstance(text, Message):
        return _sentence(text.code, text.values, language)
    if language == "en":
        return text
    return _catalogue(language).by_english.get(text, text)


def labels(language: str) -> dict[str, str]:
    """Every translation by its English text. The page translates its own labels with it."""
    return dict(_catalogue(language).by_english)


def translate_within(data: Any, language: str) -> Any:
    """Copy nested dicts and lists, with each message in them translated."""
    return _map_messages(data, lambda message: translate(message, language))


def encode(data: Any) -> Any:
    """Copy nested dicts and lists for storing as JSON, with each message as its code and values.

    The sentence is stored too, in case a later release drops the code.
    """
    return _map_messages(data, _encode_message)


def _encode_message(message: Message) -> dict[str, Any]:
    return {"message": message.code, "values": encode(message.values), "text": str(message)}


def decode(stored: dict[str, Any]) -> Any:
    """Undo `encode`, as the `object_hook` of `json.loads`.

    A message that no longer fits the catalogue comes back as the text that was stored.
    """
    if stored.keys() != {"message", "values", "text"}:
        return stored
    try:
        return Message(stored["message"], **stored["values"])
    except (AttributeError, KeyError, TypeError, ValueError):
        return stored["text"]


def _map_messages(data: Any, convert: Callable[[Message], Any]) -> Any:
    """Copy nested dicts and lists, and convert each message. Tuples become lists."""
    if isinstance(data, dict):
        return {key: _map_messages(item, convert) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [_map_messages(item, convert) for item in data]
    return convert(data) if isinstance(data, Message) else data


def _storable(value: Any) -> Any:
    """A message's value in a form that JSON can hold. An error gives its own message."""
    if isinstance(value, BaseException) and value.args and isinstance(value.args[0], Message):
        return value.args[0]
    if isinstance(value, list):
        return [_storable(item) for item in value]
    if hasattr(value, "item"):  # one of NumPy's numbers
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)


class _SentenceFormatter(string.Formatter):
    """Fills a template as `str.format` does, with one more format."""

    def format_field(self, value: Any, format_spec: str) -> str:
        """Format one value. `{where:capital}` lets a phrase open a sentence."""
        if format_spec == "capital":
            return str(value[:1].upper() + value[1:])
        return format(value, format_spec)


def _sentence(code: str, values: dict[str, Any], language: str) -> str:
    """Fill the template of this code. One that has no translation is English throughout."""

    def translated(value: Any) -> Any:
        return translate(value, language) if isinstance(value, Message) else value

    if code == "word":
        return translate(values["text"], language)
    if code == "joined":
        separator = translated(values["by"])
        return str(separator.join(map(translated, values["parts"])))
    templates = _catalogue(language).by_code
    if language != "en" and code not in templates:
        return _sentence(code, values, "en")
    template = templates[code]
    fields = {name: translated(value) for name, value in values.items()}
    return _SentenceFormatter().vformat(template, (), fields)


class _Catalogue(NamedTuple):
    """The texts of one language. A message is in both tables, and a label only in the second."""

    by_code: dict[str, str]
    by_english: dict[str, str]


@cache
def _catalogue(language: str) -> _Catalogue:
    """Read a language's file, less the entries that are fuzzy or not yet translated."""
    from babel.messages.pofile import read_po

    is_english = language == "en"
    file_name = "messages.pot" if is_english else f"{language}.po"
    with (CATALOGUES / file_name).open("rb") as file:
        entries = [entry for entry in read_po(file) if entry.id and not entry.fuzzy]
    catalogue = _Catalogue(by_code={}, by_english={})
    for entry in entries:
        text = entry.id if is_english else entry.string
        if not text:
            continue
        if entry.context:
            catalogue.by_code[entry.context] = str(text)
        catalogue.by_english[str(entry.id)] = str(text)
    return catalogue
