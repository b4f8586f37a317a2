"""Reads a text file as people save it, in any common encoding."""

import codecs
from pathlib import Path

from analyser.core.errors import InputError, cause_of
from analyser.core.messages import Message

_MAX_TEXT_BYTES = 20_000_000
"""A larger file is taken not to be text, so that a recording named by mistake is not loaded."""
_USUAL_ENCODINGS = ("utf-8-sig", "gb18030", "cp1252")
"""GB 18030 is what Notepad calls "ANSI" on Chinese Windows. These are tried before guessing, which
is unreliable on a file with only a few Chinese characters."""


def file_description(what: str, path: Path) -> str:
    """Return the phrase by which a message names a file. `what` is its kind, such as "plan"."""
    return Message("file.named", what=what, path=path)


def read_text(path: Path, what: str) -> str:
    """Return a file's text, with a line feed alone at the end of each line.

    Raises InputError if the file is absent, unreadable or not text. `what` names its kind there.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_TEXT_BYTES + 1)
    except FileNotFoundError:
        raise InputError.of("file.absent", what=what, path=path) from None
    except OSError as error:
        raise InputError.of(
            "file.cannot-read", what=what, path=path, cause=cause_of(error)
        ) from None
    text = _decode(raw) if len(raw) <= _MAX_TEXT_BYTES else None
    if text is None or "\0" in text:
        raise InputError.of("file.not-text", what=what, path=path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str | None:
    """Decode by the usual encodings, or else by a guess. Return None if nothing fits."""
    has_utf16_mark = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encodings = ("utf-16",) if has_utf16_mark else _USUAL_ENCODINGS
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    import charset_normalizer

    guess = charset_normalizer.from_bytes(raw).best()
    return None if guess is None else str(guess)
