"""What sources hand to meters."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, slots=True)
class AudioBlock:
    samples: Array
    """`[samples, channels]`, with full scale at 1."""
    rate_hz: float
    time_s: float
    """When the first sample was taken."""
    after_gap: bool = False
    """Samples are known to be missing before this block."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Frame:
    pixels: Array
    """`[rows, columns, 3]`, 8-bit BGR as OpenCV delivers it."""
    time_s: float
    after_gap: bool = False
    """Frames were dropped before this one, because its reader did not keep up."""
