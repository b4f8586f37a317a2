"""What the band holds that was not there with RF off, and that the selective reading misses."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analyser.audio.baseline.background import BINS, Background, band_weights, low_bins
from analyser.audio.checks.advice import MOSTLY
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.broadband import noise_allowance
from analyser.audio.meters.readings import Level, make_level
from analyser.core.signals import Array

_SLIGHT = 0.1  # of the limit's power: a square law's second harmonic is 0.04 of its tone


class NewSound(NamedTuple):
    level: Level
    span_s: tuple[float, float] | None = None
    """Of a burst."""


class BandGuard:
    """A background can excuse only what is still there, at the same frequency."""

    def __init__(
        self, background: Background | None, rate_hz: float, limit: float, line: float
    ) -> None:
        self.knows_background, self._limit, self._line = background is not None, limit, line
        self._weights = band_weights(rate_hz)
        self._background = background
        self._frames = background.frames if background else math.inf
        usual = float(self._weights @ background.powers) if background else 0.0
        loudest = background.loudest if background else 0.0
        self._comes_and_goes = loudest > 2 * usual + _SLIGHT * limit**2
        self._swell = noise_allowance() * (4 if self._comes_and_goes else 1)
        self._loudest = max(loudest, usual)
        self._crest = min(self._loudest / usual, 2.0) if usual else 1.0
        at_most = background.at_most if background else None
        self.lenient = BandGuard(at_most, rate_hz, limit, line) if at_most else self
        """A pass must hold for what was surely there with RF off, and a failure for this."""

    def alarmed(self, analysis: Analysis) -> bool:
        """Some stretch was certainly louder than the background and a passing tone together."""
        worst = analysis.band.log.worst
        power = (self._limit + self._line) ** 2 + _SLIGHT * self._limit**2
        return bool(
            self.knows_background and worst and worst.low**2 > power + self._swell * self._loudest
        )

    def stray(self, analysis: Analysis, tone: float) -> NewSound | None:
        """The band's reading, if more than a slight part of it is new and is not this tone.

        A background that fails by itself is left out of the reading. A quieter one counts.
        """
        slight, line = _SLIGHT * self._limit**2, self._line
        new, old, doubt = self._split(analysis)
        mean, spread = analysis.band.power
        peak, end_s = analysis.band.loudest
        found = []
        if self._comes_and_goes:
            new = min(new, analysis.health.quietest_power - noise_allowance() * old)
        if new - tone**2 - 2 * tone * line > slight:
            power = new + old * (old < self._limit**2)
            spread = max(min(spread, 0.2 * power), doubt * (old >= self._limit**2))
            found.append(NewSound(_level(power, spread)))
        burst = peak - self._swell * (self._loudest if self._comes_and_goes else self._crest * old)
        stands_out = peak > noise_allowance() * mean or (self.alarmed(analysis) and not found)
        if stands_out and burst - 1.2 * (tone + line) ** 2 > slight:
            found.append(NewSound(_level(burst, 0.05 * burst), (end_s - 0.1, end_s)))
        return max(found, default=None, key=lambda each: each.level.dbfs)

    def new_power(self, analysis: Analysis) -> float:
        return self._split(analysis)[0]

    def whistle(self, analysis: Analysis) -> float | None:
        """The frequency of the strongest new line, where new lines outweigh all else and last.

        Through a microphone, that is as much as can be told from a room.
        """
        now = self._weights * low_bins(analysis.spectrum.powers())
        floor = self._weights * low_bins(analysis.spectrum.floor())
        before = ndimage.maximum_filter1d(self._before(analysis), 3)
        lines = np.where(now > 10 * np.maximum(floor, before), now, 0.0)
        lines[np.abs(np.arange(BINS) - analysis.centre_hz / BIN_HZ) < 3] = 0
        power, lasts = lines.sum(), analysis.health.quietest_power
        if power > self._limit**2 and lasts > 0.7 * power and power > MOSTLY * lasts:
            return float(lines.argmax() * BIN_HZ)
        return None

    def _before(self, analysis: Analysis) -> Array:
        background, now = self._background, analysis.spectrum.powers()
        return self._weights * (background.excuses(now) if background else 0.0)

    def _split(self, analysis: Analysis) -> tuple[float, float, float]:
        """The band's new power and its old, and how far chance may move the one to the other."""
        now = self._weights * low_bins(analysis.spectrum.powers())
        scatter = math.sqrt(1 / max(analysis.spectrum.count, 1) + 1 / self._frames)
        before = self._before(analysis)
        stands_out = now > (1.5 + 3 * scatter) * ndimage.maximum_filter1d(before, 3)
        kept = np.minimum(before, 2 * ndimage.maximum_filter1d(now, 9))[~stands_out]
        doubt = 4 * scatter * math.sqrt(float(kept @ kept)) + 0.05 * float(kept.sum())
        risen = float(now[~stands_out].sum() - kept.sum())
        new = float((now - before)[stands_out].sum()) + risen * (risen > doubt)
        return new, float(now.sum()) - new, doubt * (risen > doubt) / 2


def _level(power: float, spread: float) -> Level:
    return make_level(math.sqrt(power), spread / (2 * math.sqrt(power)), 0.0)
