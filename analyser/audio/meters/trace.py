"""The three levels over time, for a plot."""

import numpy as np

from analyser.audio.dsp.frontend import Frames
from analyser.audio.meters.selective import Selective
from analyser.core.signals import Array

_MOST_POINTS = 4096
_BAND_SLICES = 10


class Trace:
    """Keeps the highest value of each step, and doubles the step when full: no burst is lost."""

    def __init__(self, selective: Selective) -> None:
        self._selective = selective
        self._rows: list[list[float]] = []
        self._powers: list[float] = []
        self._step = 2
        self._count = 0

    def add(self, slices: Frames) -> None:
        """After the selective reading has taken them."""
        columns = (slices.ends_s.tolist(), slices.band_powers.tolist(), slices.needles.tolist())
        for index, (time_s, power, needle) in enumerate(zip(*columns, strict=True)):
            self._powers = [*self._powers[1 - _BAND_SLICES :], power]
            tone = self._selective.lately(8, len(slices.ends) - 1 - index)
            band = (sum(self._powers) / len(self._powers)) ** 0.5
            self._add([time_s, tone.amplitude if tone else 0.0, band, needle])

    def _add(self, row: list[float]) -> None:
        if self._count % self._step:
            self._rows[-1] = list(map(max, self._rows[-1], row))
        else:
            if len(self._rows) == _MOST_POINTS:
                pairs = zip(self._rows[::2], self._rows[1::2], strict=True)
                self._rows = [list(map(max, *pair)) for pair in pairs]
                self._step *= 2
            self._rows.append(row)
        self._count += 1

    def table(self) -> Array:
        """Rows of time, then the selective, band and weighted amplitudes."""
        return np.array(self._rows).reshape(-1, 4)
