"""A file that holds several recordings end to end, as stream recorders and `copy /b` make them.

Decoders stop at the end of the first and say nothing, so each is opened as a file of its own.
"""

import io
import re
from itertools import pairwise
from typing import BinaryIO

_OGG_START = rb"OggS\x00\x02"
_STARTS = (
    rb"RIF[FX]....WAVE",
    rb"RF64....WAVE",
    rb"\.snd\x00\x00\x00.",
    rb"caff\x00\x01\x00\x00",
    rb"FLV\x01.\x00\x00\x00\x09",
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",  # WMA
    rb"FORM....AIF[FC]",
    rb"fLaC[\x00\x80]\x00\x00\x22",
    _OGG_START,
    rb"\x00\x00\x00.ftyp",
    rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86",  # Matroska and WebM
)
_ENDLESS = 2**40
_PADDING_BYTES = 512
_CHUNK_BYTES = 2**20


def part_spans(file: BinaryIO) -> list[tuple[int, int]]:
    """The first byte of each part, and the one after its last."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(16)
    start = next((each for each in _STARTS if re.match(each, head, re.DOTALL)), None)
    if start is None:
        return [(0, size)]
    places = []
    for first in range(0, size, _CHUNK_BYTES):
        file.seek(first)
        found = re.finditer(start, file.read(_CHUNK_BYTES + 16), re.DOTALL)
        places += [first + match.start() for match in found if match.start() < _CHUNK_BYTES]
    if start == _OGG_START:  # the first pages of picture and sound come one after the other
        places[1:] = [b for a, b in pairwise(places) if b - a > _PADDING_BYTES]
    return list(pairwise([*places, size]))


def next_mp3(file: BinaryIO, place: int, stop: int) -> int | None:
    """Where more sound may begin, after an MP3 that ends here and any tags that close it."""
    while stop - place > _PADDING_BYTES:
        file.seek(place)
        head = file.read(16)
        if head.startswith(b"TAG"):
            place += 128
        elif head.startswith(b"APETAGEX"):
            place += 32 + int.from_bytes(head[12:], "little")
        else:
            return place
    return None


def has_constant_rate(opening: bytes) -> bool:
    """From the first frames of an MP3: they are alike, and evenly spaced."""
    for header in re.finditer(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb\xfc\xfd].", opening, re.DOTALL):
        alike = (header[0][:2] + bytes([header[0][2] & ~2 | padded]) for padded in (0, 2))
        places = [each.start() for each in re.finditer(b"|".join(map(re.escape, alike)), opening)]
        steps = sorted(b - a for a, b in pairwise(places))
        if len(steps) > 8 and steps[-1] - steps[len(steps) // 2] <= 1:
            return True
    return False


class Part(io.RawIOBase):
    """Some bytes of a file, as a file.

    An `endless` one claims a vast size. libsndfile guesses an MP3's length from the size and the
    first frame, and reads no further than its guess.
    """

    def __init__(self, file: BinaryIO, start: int, stop: int, *, endless: bool = False) -> None:
        self._file, self._start, self._size, self._place = file, start, stop - start, 0
        self.endless = endless

    @property
    def unread(self) -> int:
        return self._size - self._place

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, _ENDLESS if self.endless else self._size)[whence]
        return self._place

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if self._place > _ENDLESS // 2:  # where it looks for a closing tag
            content = bytes(len(buffer))
        else:
            self._file.seek(self._start + self._place)
            content = self._file.read(max(min(len(buffer), self._size - self._place), 0))
        buffer[: len(content)] = content
        self._place += len(content)
        return len(content)
