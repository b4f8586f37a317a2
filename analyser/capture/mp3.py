"""Reads from an MP3's bytes what libsndfile does not tell: its kind of bit rate, and its end."""

import re
from itertools import pairwise
from typing import BinaryIO

_ID3V1_TAG_BYTES = 128
"""The length of an ID3v1 tag, which its format fixes."""
_APE_HEADER_BYTES = 32
"""The length of an APE tag's header, which its format fixes."""
_APE_SIZE_FIELD = slice(12, 16)
"""Where an APE tag's header gives the size of the rest."""
_MAX_PADDING_BYTES = 512
"""So little after the sound is taken for padding, and not for another recording."""

_ID3V2_HEADER_BYTES = 10
"""The length of an ID3v2 tag's header. Its last four bytes give the rest's, in seven bits each."""
_FRAME_HEADER_BYTES = 4
"""The byte after a frame's header is 0 if the frame takes no bits from earlier frames."""

_FRAME_HEADER = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb\xfc\xfd].", re.DOTALL)
"""A frame's first three bytes: the sync word, version and layer, and then its rates."""
_PADDING_BIT = 0b10
"""In the third byte. It makes the frame one byte longer."""
_MIN_FRAME_SPACINGS = 9
"""With fewer, an even spacing could be chance. Set by trial."""


def find_next_recording(file: BinaryIO, position: int, stop: int) -> int | None:
    """Find where more sound may begin, after an MP3 that ends here and any tags that close it."""
    while stop - position > _MAX_PADDING_BYTES:
        file.seek(position)
        head = file.read(_APE_SIZE_FIELD.stop)
        if head.startswith(b"TAG"):
            position += _ID3V1_TAG_BYTES
        elif head.startswith(b"APETAGEX"):
            position += _APE_HEADER_BYTES + int.from_bytes(head[_APE_SIZE_FIELD], "little")
        else:
            return position
    return None


def end_of_tag(file: BinaryIO, position: int) -> int:
    """Find where the ID3v2 tag that begins here ends."""
    file.seek(position)
    size = 0
    for byte in file.read(_ID3V2_HEADER_BYTES)[-4:]:
        size = 128 * size + byte
    return position + _ID3V2_HEADER_BYTES + size


def starts_afresh(file: BinaryIO, position: int) -> bool:
    """Whether a frame begins here that needs no earlier one, as an encoder's first does."""
    file.seek(position)
    head = file.read(_FRAME_HEADER_BYTES + 1)
    return bool(_FRAME_HEADER.match(head)) and head[_FRAME_HEADER_BYTES:] == b"\0"


def states_length(opening: bytes) -> bool:
    """Whether an MP3's opening bytes have a Xing or Info frame, which gives its length."""
    return b"Xing" in opening or b"Info" in opening


def has_constant_rate(first_frames: bytes) -> bool:
    """Whether an MP3's bit rate is constant: its first frames are alike, and evenly spaced."""
    for header in _FRAME_HEADER.finditer(first_frames):
        positions = _positions_of_frames_like(header[0], first_frames)
        spacings = sorted(later - earlier for earlier, later in pairwise(positions))
        if len(spacings) < _MIN_FRAME_SPACINGS:
            continue
        median_spacing = spacings[len(spacings) // 2]
        if spacings[-1] - median_spacing <= 1:  # the padding byte
            return True
    return False


def _positions_of_frames_like(header: bytes, content: bytes) -> list[int]:
    """Where this header occurs, with or without its padding bit."""
    unpadded = header[:2] + bytes([header[2] & ~_PADDING_BIT])
    padded = header[:2] + bytes([header[2] | _PADDING_BIT])
    pattern = re.escape(unpadded) + b"|" + re.escape(padded)
    return [match.start() for match in re.finditer(pattern, content)]
