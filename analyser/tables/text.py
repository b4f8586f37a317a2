"""Text as people save it, in any common encoding."""

import codecs
from pathlib import Path

from analyser.core.errors import InputError, cause_of
from analyser.core.messages import Message

_LARGEST_TEXT_BYTES = 20_000_000


def named(what: str, path: Path) -> str:
    return Message("file.named", what=what, path=path)


def read_text(path: Path, what: str) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_TEXT_BYTES + 1)
    except FileNotFoundError:
        raise InputError.of("file.absent", what=what, path=path) from None
    except OSError as error:
        raise InputError.of(
            "file.cannot-read", what=what, path=path, cause=cause_of(error)
        ) from None
    text = _decode(raw) if len(raw) <= _LARGEST_TEXT_BYTES else None
    if text is None or "\0" in text:
        raise InputError.of("file.not-text", what=what, path=path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str | None:
    marked_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # GB 18030 is what Notepad calls "ANSI" on Chinese Windows. It goes before guessing, which
    # is unreliable on a file with only a few Chinese characters.
    for encoding in ["utf-16"] if marked_utf16 else ["utf-8-sig", "gb18030", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    import charset_normalizer

    guess = charset_normalizer.from_bytes(raw).best()
    return None if guess is None else str(guess)
