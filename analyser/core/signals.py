"""Blocks of sound and video frames, as sources hand them to meters and judges."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]
INTERLEAVED_RATE_HZ = 96_000
"""Some HDMI capture sticks state one channel at this rate, and give two at half of it in turn."""


@dataclass(frozen=True, slots=True)
class AudioBlock:
    """Consecutive samples of sound, stamped with their time."""

    samples: Array
    """`[samples, channels]`, with full scale at 1."""
    rate_hz: float
    time_s: float
    """When the first sample was taken."""
    after_gap: bool = False
    """Samples are known to be missing before this block."""
    fills_hole: bool = False
    """It is silence that stands for sound which a received stream lacks."""
    after_joint: bool = False
    """It begins another of the recordings that were joined into one file."""

    @property
    def duration_s(self) -> float:
        """How long the block lasts."""
        return len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Frame:
    """One picture from a camera or a recording, stamped with its time."""

    pixels: Array
    """`[rows, columns, 3]`, 8-bit BGR as OpenCV delivers it."""
    time_s: float
    after_gap: bool = False
    """Frames were dropped before this one, because its reader did not keep up."""
    fills_hole: bool = False
    """It is a repeat that stands for a picture which a received stream lacks."""


class PaddedEnds(NamedTuple):
    """Which ends of some sound are a file's own, where an encoder may pad or garble it."""

    start: bool
    end: bool


NOT_PADDED = PaddedEnds(start=False, end=False)
