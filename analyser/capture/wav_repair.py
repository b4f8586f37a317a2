"""Finds the samples of a WAV file whose recorder stopped before it could write their length."""

import io
import struct
from dataclasses import dataclass

# The format tags of a "fmt " chunk
_PCM = 1
"""The tag of integer samples."""
_FLOAT = 3
"""The tag of IEEE floating-point samples."""
_ALAW = 6
"""The tag of A-law samples."""
_ULAW = 7
"""The tag of µ-law samples."""
_EXTENSIBLE = 0xFFFE
"""Says that the true tag comes later in the chunk."""
_SUBTYPES = {
    (_PCM, 1): "PCM_U8",
    (_PCM, 2): "PCM_16",
    (_PCM, 3): "PCM_24",
    (_PCM, 4): "PCM_32",
    (_FLOAT, 4): "FLOAT",
    (_FLOAT, 8): "DOUBLE",
    (_ALAW, 1): "ALAW",
    (_ULAW, 1): "ULAW",
}
"""libsndfile's name for each format tag and number of bytes in a sample."""

# The sizes and offsets of the RIFF format, in bytes
_FILE_HEADER_BYTES = 12
"""The word "RIFF", the file's length, and the word "WAVE"."""
_CHUNK_HEADER_BYTES = 8
"""A chunk's name and its length."""
_MIN_FMT_BYTES = 16
"""The fields that every "fmt " chunk has."""
_EXTENSIBLE_TAG_OFFSET = 24
"""Where an extensible "fmt " chunk has its true format tag."""
_DS64_LENGTH_BYTES = slice(8, 16)
"""Where RF64's "ds64" chunk has the length of the samples."""
_MAX_KEPT_CHUNK_BYTES = 64
"""This much of either chunk holds all that is needed."""
_UNKNOWN_LENGTH = 0xFFFFFFFF
"""A "data" chunk with this length has its true one in RF64's "ds64" chunk, if there is one."""

_MAX_TRAILER_BYTES = 512
"""Less than this after the samples is taken for padding, or an ID3v1 tag."""
_MAX_RATE_HZ = 2**31 - 1
"""libsndfile holds the rate in a signed 32-bit integer."""


@dataclass(frozen=True, slots=True)
class SampleLayout:
    """What libsndfile needs to read a WAV file's samples as raw data."""

    start: int
    """The position of the first sample, in bytes."""
    rate_hz: int
    channels: int
    subtype: str
    endian: str


def unfinished_layout(file: io.RawIOBase) -> SampleLayout | None:
    """Find the samples of a WAV file whose header gives them a length that cannot be right.

    None if the header is right, or the file is not a WAV file that can be read in this way.
    """
    file_size = file.seek(0, io.SEEK_END)
    file.seek(0)
    file_header = file.read(_FILE_HEADER_BYTES)
    if not file_header.startswith((b"RIFF", b"RIFX", b"RF64")):
        return None
    if len(file_header) < _FILE_HEADER_BYTES or not file_header.endswith(b"WAVE"):
        return None
    byte_order = ">" if file_header.startswith(b"RIFX") else "<"
    chunks = {b"fmt ": b"", b"ds64": b""}
    while len(header := file.read(_CHUNK_HEADER_BYTES)) == _CHUNK_HEADER_BYTES:
        name, length = struct.unpack(f"{byte_order}4sI", header)
        start = file.tell()
        if name == b"data":
            end = start + _stated_length(length, chunks[b"ds64"])
            if end <= file_size and not _samples_follow(file, end, file_size, byte_order):
                return None
            return _layout_from(chunks[b"fmt "], start, byte_order)
        if name in chunks:
            chunks[name] = file.read(min(length, _MAX_KEPT_CHUNK_BYTES))
        file.seek(start + length + length % 2)  # a chunk is padded to an even length
    return None


def _stated_length(chunk_length: int, ds64: bytes) -> int:
    """The samples' length in bytes: the "data" chunk's own, or RF64's longer field for it."""
    if chunk_length == _UNKNOWN_LENGTH and len(ds64) >= _DS64_LENGTH_BYTES.stop:
        return int.from_bytes(ds64[_DS64_LENGTH_BYTES], "little")
    return chunk_length


def _samples_follow(file: io.RawIOBase, position: int, file_size: int, byte_order: str) -> bool:
    """Whether what follows the samples' stated end is more samples, and not a chunk or a tag.

    Some recorders write the length now and then, so it can be short without being zero.
    """
    if file_size - position < _MAX_TRAILER_BYTES:
        return False
    for start in (position + position % 2, position):  # with the padding byte, and without
        file.seek(start)
        name, length = struct.unpack(f"{byte_order}4sI", file.read(_CHUNK_HEADER_BYTES))
        is_chunk_name = name.replace(b" ", b"").replace(b"_", b"").isalnum()
        is_chunk = is_chunk_name and length <= file_size - start
        if is_chunk or name.startswith(b"ID3"):
            return False
    return True


def _layout_from(fmt: bytes, start: int, byte_order: str) -> SampleLayout | None:
    """Read a "fmt " chunk. None if it is damaged, or names a format that cannot be read raw."""
    if len(fmt) < _MIN_FMT_BYTES:
        return None
    tag, channels, rate_hz, _, frame_bytes = struct.unpack_from(f"{byte_order}HHIIH", fmt)
    if tag == _EXTENSIBLE and len(fmt) >= _EXTENSIBLE_TAG_OFFSET + 2:
        (tag,) = struct.unpack_from(f"{byte_order}H", fmt, _EXTENSIBLE_TAG_OFFSET)
    if channels == 0 or not 0 < rate_hz <= _MAX_RATE_HZ:
        return None
    subtype = _SUBTYPES.get((tag, frame_bytes // channels))
    if subtype is None:
        return None
    endian = "BIG" if byte_order == ">" else "LITTLE"
    return SampleLayout(start, rate_hz, channels, subtype, endian)
