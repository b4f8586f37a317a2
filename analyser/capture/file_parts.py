"""Splits a file that holds several recordings end to end, as stream recorders and `copy /b` make.

Decoders stop at the end of the first and say nothing, so each is opened as a file of its own.
"""

import io
import re
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from analyser.capture import mp3

_OGG_SIGNATURE = rb"OggS\x00\x02"
_ID3_SIGNATURE = rb"ID3[\x02-\x04]\x00\x00[\x00-\x7f]{4}"
_SIGNATURES = (
    _ID3_SIGNATURE,
    rb"RIF[FX]....WAVE",
    rb"RF64....WAVE",
    rb"\.snd\x00\x00\x00.",  # Sun AU
    rb"caff\x00\x01\x00\x00",
    rb"FLV\x01.\x00\x00\x00\x09",
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",  # WMA
    rb"FORM....AIF[FC]",
    rb"fLaC[\x00\x80]\x00\x00\x22",
    _OGG_SIGNATURE,
    rb"\x00\x00\x00.ftyp",  # MP4
    rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86",  # Matroska and WebM
)
"""How a recording begins, in each format. An MP3 with no tag has no such mark: see `mp3.py`."""
_MAX_SIGNATURE_BYTES = 16
"""No signature is longer, so this much of a file's start is enough to match one."""
_SEARCH_BYTES = 2**20
"""The file is searched so much at a time."""
_MAX_OGG_FIRST_PAGE_BYTES = 512
"""First pages that are no further apart than this belong to the tracks of one recording."""
_MIN_MP3_BYTES = 4096
"""Less than this between two tags is padding, and no recording."""
_ENDLESS_BYTES = 2**40
"""The size that an endless `FilePart` claims."""


class ByteRange(NamedTuple):
    """Where one recording lies in a file."""

    start: int
    stop: int
    """The byte after its last."""


def find_parts(file: BinaryIO) -> list[ByteRange]:
    """Find each recording of the format with which the file begins. If unknown, there is one."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_MAX_SIGNATURE_BYTES)
    signature = next((each for each in _SIGNATURES if re.match(each, head, re.DOTALL)), None)
    if signature is None:
        return [ByteRange(0, size)]
    starts = _find_all(signature, file, size)
    if signature == _OGG_SIGNATURE:  # the first pages of picture and sound come one after the other
        starts[1:] = [
            start
            for previous, start in pairwise(starts)
            if start - previous > _MAX_OGG_FIRST_PAGE_BYTES
        ]
    elif signature == _ID3_SIGNATURE:  # one recording can have two tags, or one every few seconds
        starts[1:] = [
            start
            for previous, start in pairwise(starts)
            if start > mp3.end_of_tag(file, previous) + _MIN_MP3_BYTES
            and mp3.starts_afresh(file, mp3.end_of_tag(file, start))
        ]
    return [ByteRange(start, stop) for start, stop in pairwise([*starts, size])]


def _find_all(signature: bytes, file: BinaryIO, size: int) -> list[int]:
    """The position of every match in the file. The reads overlap, so that none is cut in two."""
    positions = []
    for offset in range(0, size, _SEARCH_BYTES):
        file.seek(offset)
        content = file.read(_SEARCH_BYTES + _MAX_SIGNATURE_BYTES)
        for match in re.finditer(signature, content, re.DOTALL):
            if match.start() < _SEARCH_BYTES:
                positions.append(offset + match.start())
    return positions


class FilePart(io.RawIOBase):
    """A range of a file's bytes, which reads as a file of its own.

    One that `is_endless` claims a vast size. libsndfile guesses an MP3's length from the size and
    the first frame, and reads no further than its guess.
    """

    def __init__(self, file: BinaryIO, start: int, stop: int, *, is_endless: bool = False) -> None:
        self._file = file
        self._start = start
        self._size = stop - start
        self._position = 0
        self._claimed_size = _ENDLESS_BYTES if is_endless else self._size

    @property
    def unread_bytes(self) -> int:
        """How far the present position lies from the part's true end."""
        return self._size - self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the part, and return the new position."""
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._claimed_size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        """Fill the buffer from the present position, and return the number of bytes."""
        if self._position > _ENDLESS_BYTES // 2:  # libsndfile is looking for a closing tag
            content = bytes(len(buffer))
        else:
            self._file.seek(self._start + self._position)
            content = self._file.read(max(min(len(buffer), self.unread_bytes), 0))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
