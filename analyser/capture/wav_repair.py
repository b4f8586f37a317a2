"""Finds the samples of a WAV file whose recorder stopped before it could write their length."""

import io
import struct
from dataclasses import dataclass

_SUBTYPES = {
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
_EXTENSIBLE = 0xFFFE
_UNKNOWN_LENGTH = 0xFFFFFFFF


@dataclass(frozen=True, slots=True)
class Layout:
    start: int
    rate_hz: int
    channels: int
    subtype: str
    endian: str


def unfinished_layout(file: io.RawIOBase) -> Layout | None:
    """Where the samples are, if the header's length cannot be right. None for a sound file."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RIFX", b"RF64") or head[8:] != b"WAVE":
        return None
    order = ">" if head[:4] == b"RIFX" else "<"
    chunks: dict[bytes, bytes] = {}
    while len(header := file.read(8)) == 8:
        name, length = struct.unpack(f"{order}4sI", header)
        start = file.tell()
        if name == b"data":
            if length == _UNKNOWN_LENGTH and len(chunks.get(b"ds64", b"")) >= 16:
                (length,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
            if start + length <= size and not _samples_follow(file, start + length, size, order):
                return None
            return _layout(chunks.get(b"fmt ", b""), start, order)
        if name in (b"fmt ", b"ds64"):
            chunks[name] = file.read(min(length, 64))
        file.seek(start + length + length % 2)
    return None


def _samples_follow(file: io.RawIOBase, position: int, size: int, order: str) -> bool:
    """Some recorders write the length now and then, so it can be short without being zero."""
    if size - position < 512:  # padding, or an ID3v1 tag
        return False
    for start in (position + position % 2, position):
        file.seek(start)
        name, length = struct.unpack(f"{order}4sI", file.read(8))
        is_chunk = name.replace(b" ", b"").replace(b"_", b"").isalnum() and length <= size - start
        if is_chunk or name.startswith(b"ID3"):
            return False
    return True


def _layout(fmt: bytes, start: int, order: str) -> Layout | None:
    if len(fmt) < 16:
        return None
    tag, channels, rate_hz, _, frame_bytes = struct.unpack_from(f"{order}HHIIH", fmt)
    if tag == _EXTENSIBLE and len(fmt) >= 26:
        (tag,) = struct.unpack_from(f"{order}H", fmt, 24)
    subtype = _SUBTYPES.get((tag, frame_bytes // channels)) if channels else None
    if subtype is None or not 0 < rate_hz < 2**31:
        return None
    return Layout(start, rate_hz, channels, subtype, "BIG" if order == ">" else "LITTLE")
