"""A video recording, with each frame placed by its time stamp."""

from collections import deque
from collections.abc import Generator, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from analyser.capture import hdr
from analyser.capture.container import Track
from analyser.capture.decoded import MAX_FILLED_HOLE_S, Undecodable
from analyser.capture.opencv import check_size
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message
from analyser.core.signals import Array, Frame

_ASSUMED_INTERVAL_S = 0.04
"""Where a recording has no usable frame times, 25 frames a second are assumed.

`video.no-frame-times` quotes that rate.
"""
_MIN_INTERVAL_S = 1 / 500
"""Time stamps that are closer than this are taken to be unusable."""
_HOLE_INTERVALS = 1.75
"""An interval of more than so many usual ones has a hole. Film with 3:2 pull-down has 1.5."""
_REMEMBERED_INTERVALS = 25
"""The usual interval is the median of so many."""


class VideoRecording:
    """A `PictureSource` that reads a video file. Times count from its first frame.

    In a hole of a received stream the last frame is given again, as a receiver would show it.
    Once all that can be read has been given, `read` raises if that was not all.
    """

    live = False
    locked: tuple[str, ...] = ()

    def __init__(self, path: Path) -> None:
        """Open the file. Raise InputError if it is not video, or its frames are too large."""
        self.name = str(path)
        self.notes: list[str] = []
        self._path = path
        try:
            self._track = Track(f"file:{path}", "video")
        except Undecodable:
            raise InputError.of("video.not-video", path=path) from None
        decoder = self._track.stream.codec_context
        try:
            check_size(self.name, decoder.width, decoder.height)
        except InputError:
            self._track.close()
            raise
        self._since_s = 0.0
        self._stamp_s: float | None = None
        self._time_s = 0.0
        self._intervals_s: deque[float] = deque(maxlen=_REMEMBERED_INTERVALS)
        self._has_holes_or_damage = False
        self._frames = self._placed_frames()

    def read(self) -> Frame | None:
        """The next frame, or None at the end."""
        return next((frame for frame in self._frames if frame.time_s >= self._since_s), None)

    def _placed_frames(self) -> Generator[Frame, None, None]:
        """Give each frame at its time, and then check that those were all."""
        track = self._track
        last: Frame | None = None
        for decoded in track.frames():
            if track.is_received and decoded.is_corrupt and last is None:
                continue  # the recording began after the frames that this one builds on
            interval_s = self._interval_before(decoded, is_first=last is None)
            follows_hole = interval_s > _HOLE_INTERVALS * self._usual_interval_s(interval_s)
            if track.is_at_cut and (decoded.is_corrupt or follows_hole):
                break  # that is only where the recording was stopped
            self._has_holes_or_damage |= decoded.is_corrupt or follows_hole
            if follows_hole and track.is_received and last:
                interval_s = min(interval_s, MAX_FILLED_HOLE_S)
                yield from self._frozen(last, interval_s)
            elif last:
                self._intervals_s.append(interval_s)
            self._time_s += interval_s
            after_gap = follows_hole and not track.is_received
            last = Frame(self._pixels_of(decoded), self._time_s, after_gap)
            yield last
        if last is None:
            raise InputError.of("video.not-video", path=self._path)
        self._check_whole()

    def _interval_before(self, decoded: Any, *, is_first: bool) -> float:
        """Time a frame by its own stamp, since the stated frame rate is often wrong."""
        earlier_s = self._stamp_s
        stamp_s = self._track.time_of(decoded)
        self._stamp_s = stamp_s
        if is_first:
            return 0.0
        if stamp_s is not None and earlier_s is not None and stamp_s - earlier_s >= _MIN_INTERVAL_S:
            return stamp_s - earlier_s
        if not self._intervals_s:
            self.notes.append(Message("video.no-frame-times", name=self._path.name))
        return self._usual_interval_s(_ASSUMED_INTERVAL_S)

    def _usual_interval_s(self, default_s: float) -> float:
        return median(self._intervals_s) if self._intervals_s else default_s

    def _frozen(self, last: Frame, hole_s: float) -> Iterator[Frame]:
        """Repeat a frame at the usual interval, until the next one is due."""
        usual_s = self._usual_interval_s(_ASSUMED_INTERVAL_S)
        for number in range(1, round(hole_s / usual_s)):
            yield Frame(last.pixels, last.time_s + number * usual_s, fills_hole=True)

    def _pixels_of(self, decoded: Any) -> Array:
        """Convert a frame as OpenCV does a camera's, and turn it upright as its file says."""
        check_size(self.name, decoded.width, decoded.height)
        curve = self._track.stream.codec_context.color_trc
        if curve in (hdr.HLG, hdr.PQ):
            signal = decoded.to_ndarray(format="rgb48le", interpolation="BICUBIC")
            pixels = hdr.to_srgb(signal, curve)
        else:
            pixels = decoded.to_ndarray(format="bgr24", interpolation="BICUBIC")
        return np.ascontiguousarray(np.rot90(pixels, round(decoded.rotation / 90)))

    def _check_whole(self) -> None:
        """Raise if the file was damaged, or holds or claims more than was read."""
        track = self._track
        name = self._path.name
        try:
            track.check_read_to_end()
        except Undecodable as error:
            raise BenchError.of(
                "video.not-all-read", name=name, time_s=self._time_s, cause=error
            ) from None
        if track.is_received and (self._has_holes_or_damage or track.damage):
            raise BenchError.of("recording.stream-damaged", name=self.name)
        if track.damage:
            raise InputError.of("video.has-damage", name=self.name, cause=track.damage)

    def skip_to(self, time_s: float) -> None:
        """Leave out every frame before this time."""
        self._since_s = time_s

    def close(self) -> None:
        """Close the file."""
        self._frames.close()
        self._track.close()
