"""Puts a sound card's count of samples on our clock, and notices samples that went missing."""

import math
from collections import deque
from typing import NamedTuple

_MAX_DRIFT = 1e-3
"""How fast the card's clock may fall behind ours. It is far more than any two crystals differ."""
_LATE_S = 0.04
"""A block is late if it comes this long after it was due. Set by trial."""
_LATE_FOR_S = 0.5
"""If every block is late for this long, samples are missing. A busy computer delays only some
blocks. Set by trial."""


class SampleTime(NamedTuple):
    """When a sample was taken."""

    time_s: float
    reveals_loss: bool
    """A loss of earlier samples has just come to light."""


class SampleClock:
    """Turns a count of samples into time, and finds losses that the driver did not flag.

    A block can arrive late but never early, so the earliest arrivals give the true offset between
    the clocks. The driver's own time stamps are no help: they can step back.
    """

    def __init__(self) -> None:
        self._offset_s = math.inf
        """Our clock's time less the counted time."""
        self._counted_s = 0.0
        self._late_offsets_s: deque[float] = deque()
        """Of the present unbroken series of late blocks."""
        self._late_since_s = 0.0

    def stamp(self, counted_s: float, arrived_s: float) -> SampleTime:
        """Time the sample that lies `counted_s` into the stream, and came at `arrived_s`."""
        offset_s = arrived_s - counted_s
        max_offset_s = self._offset_s + _MAX_DRIFT * (counted_s - self._counted_s)
        self._offset_s = min(max_offset_s, offset_s)
        self._counted_s = counted_s
        if offset_s - self._offset_s < _LATE_S:
            self._late_offsets_s.clear()
            return SampleTime(counted_s + self._offset_s, False)
        if not self._late_offsets_s:
            self._late_since_s = arrived_s
        self._late_offsets_s.append(offset_s)
        reveals_loss = arrived_s - self._late_since_s > _LATE_FOR_S
        if reveals_loss:
            self._offset_s = min(self._late_offsets_s)
            self._late_offsets_s.clear()
        return SampleTime(counted_s + self._offset_s, reveals_loss)
