"""Decodes the sound track of any container, and places each sample by its time stamp."""

from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import av
import numpy as np

from analyser.capture.container import Track
from analyser.capture.decoded import (
    FORMAT_CHANGES,
    MAX_FILLED_HOLE_S,
    MAX_MISSING_S,
    DecodedBlock,
    StreamDamaged,
    Undecodable,
)
from analyser.core.messages import Message

_MIN_HOLE_FRAMES = 0.75
"""A hole is a whole number of frames. A stamp that is late by less than this is only unsteady."""
_MIN_HOLE_S = 0.01
"""For codecs with short frames: Matroska rounds stamps to 1 ms, and phones' are some ms out."""
_MAX_DRIFT = 1e-3
"""The stamps' clock and the samples' may differ by this fraction. Crystals are ten times better."""
_SILENCE_BLOCK_S = 0.1
"""A hole is given in blocks of this length, as other sound is."""


def decode(path: Path, start: int, stop: int) -> Generator[DecodedBlock, None, None]:
    """Decode the sound track in these bytes of a file.

    A hole in a received stream is given as silence, which is what a receiver would play. Holes and
    damage raise Undecodable, but only once all that can be read has been given.
    """
    with closing(Track(f"subfile,,start,{start},end,{stop},,:file:{path}", "audio")) as track:
        decoder = _SoundDecoder(track)
        yield from decoder.blocks()
        decoder.check_whole()


class _HoleFinder:
    """Compares the frames' time stamps with the count of their samples."""

    def __init__(self) -> None:
        self._due_s: float | None = None
        """The latest that the next frame's stamp can be without a hole before it."""

    def hole_before(self, stamp_s: float | None, duration_s: float) -> float:
        """How much sound is missing before a frame with this stamp and this length."""
        due_s = self._due_s
        hole_s = 0.0
        if stamp_s is not None and due_s is not None:
            late_s = stamp_s - due_s
            if late_s > max(_MIN_HOLE_FRAMES * duration_s, _MIN_HOLE_S):
                hole_s = late_s
            elif -MAX_MISSING_S < late_s < 0:  # an early stamp must not make the next look late
                stamp_s = max(stamp_s, due_s - _MAX_DRIFT * duration_s)
        start_s = due_s if stamp_s is None else stamp_s
        self._due_s = None if start_s is None else start_s + duration_s
        return hole_s


class _SoundDecoder:
    """Turns one track's frames into blocks of floats, and counts its holes."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._hole_finder = _HoleFinder()
        self._shape: tuple[int, int] | None = None
        """The first frame's rate and number of channels."""
        self._format: tuple[str, str, int] | None = None
        self._converter: Any = None
        self._holes_s: list[float] = []
        self._skipped_s = 0.0
        """The length of the latest run of frames that had another rate or other channels."""

    def blocks(self) -> Iterator[DecodedBlock]:
        """Give every frame, and whatever stands for the holes between them."""
        codec = self._track.stream.codec_context.name
        for frame in self._track.frames():
            duration_s = frame.samples / frame.rate
            shape = (frame.rate, len(frame.layout.channels))
            self._shape = self._shape or shape
            if shape != self._shape and self._track.is_received:  # as from a damaged header
                self._skipped_s += duration_s
                continue
            self._skipped_s = 0.0
            hole_s = self._hole_finder.hole_before(self._track.time_of(frame), duration_s)
            if hole_s:
                self._holes_s.append(hole_s)
            if self._track.is_received:
                yield from _silence(hole_s, *shape, codec)
                hole_s = 0.0
            yield DecodedBlock(self._as_floats(frame), frame.rate, codec, hole_s)

    def _as_floats(self, frame: Any) -> Any:
        frame_format = (frame.format.name, frame.layout.name, frame.rate)
        if frame_format != self._format:
            self._format = frame_format
            self._converter = av.AudioResampler("fltp")
        frame.pts = None
        return np.hstack([each.to_ndarray() for each in self._converter.resample(frame)]).T

    def check_whole(self) -> None:
        """Raise Undecodable if the track was damaged, empty, short or had a hole."""
        track = self._track
        track.check_read_to_end()
        if self._skipped_s > MAX_MISSING_S:
            raise Undecodable(FORMAT_CHANGES)
        if track.is_received and (self._holes_s or track.damage):
            raise StreamDamaged
        if track.damage:
            raise Undecodable(track.damage)
        if self._holes_s:
            raise Undecodable(Message("recording.holes", missing_s=sum(self._holes_s)))


def _silence(duration_s: float, rate_hz: int, channels: int, codec: str) -> Iterator[DecodedBlock]:
    """Give the silence for a hole. What is not filled of a long one is lost before its end."""
    count = round(min(duration_s, MAX_FILLED_HOLE_S) * rate_hz)
    block_samples = round(_SILENCE_BLOCK_S * rate_hz)
    for first in range(0, count, block_samples):
        samples = np.zeros((min(block_samples, count - first), channels), np.float32)
        is_last = first + block_samples >= count
        lost_s = max(duration_s - MAX_FILLED_HOLE_S, 0.0) if is_last else 0.0
        yield DecodedBlock(samples, rate_hz, codec, lost_s, fills_hole=True)
