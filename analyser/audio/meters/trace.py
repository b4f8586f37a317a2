"""The three levels over time, for a plot."""

import numpy as np

from analyser.audio.dsp.frontend import Frames
from analyser.audio.meters.selective import SelectiveDetector
from analyser.core.signals import Array

_MAX_POINTS = 4096
"""A trace with so many points is halved. It is more than a plot is wide, in pixels."""
_COLUMN_COUNT = 4
"""A point has a time and three amplitudes."""
_SELECTIVE_FRAMES = 8
"""The selective level is fitted to so many frames: the fewest that `recent_fit` takes."""
_BAND_FRAMES = 10
"""The band level is read over so many frames: 0.1 s, as in the band reading's shortest window."""


class Trace:
    """Records the three levels in flat memory.

    Each point is the highest value of some frames, whose number doubles when the trace is full.
    So no burst is lost.
    """

    def __init__(self, selective: SelectiveDetector) -> None:
        self._selective = selective
        self._points: list[list[float]] = []
        self._recent_band_powers: list[float] = []
        self._frames_per_point = 2
        self._frame_count = 0

    def add(self, frames: Frames) -> None:
        """Record new frames, after the selective reading has taken them."""
        columns = (frames.ends_s.tolist(), frames.band_powers.tolist(), frames.quasi_peaks.tolist())
        for index, (time_s, band_power, weighted) in enumerate(zip(*columns, strict=True)):
            later_count = len(frames.ends) - 1 - index
            tone = self._selective.recent_fit(_SELECTIVE_FRAMES, later_count)
            selective = tone.amplitude if tone else 0.0
            self._recent_band_powers = [*self._recent_band_powers[1 - _BAND_FRAMES :], band_power]
            band = (sum(self._recent_band_powers) / len(self._recent_band_powers)) ** 0.5
            self._add_frame([time_s, selective, band, weighted])

    def _add_frame(self, row: list[float]) -> None:
        """Merge a frame into the last point, or begin a new point. A full trace is halved first."""
        if self._frame_count % self._frames_per_point:
            self._points[-1] = _highest_of(self._points[-1], row)
        else:
            if len(self._points) == _MAX_POINTS:
                self._points = list(map(_highest_of, self._points[::2], self._points[1::2]))
                self._frames_per_point *= 2
            self._points.append(row)
        self._frame_count += 1

    def table(self) -> Array:
        """Give a row for each point: its time, then the selective, band and weighted amplitudes."""
        return np.array(self._points).reshape(-1, _COLUMN_COUNT)


def _highest_of(row: list[float], other: list[float]) -> list[float]:
    return list(map(max, row, other))
