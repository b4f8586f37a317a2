"""What the band holds that was not there with RF off, and that the selective reading misses."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analyser.audio.baseline.background import BIN_COUNT, Background, band_weights, low_bins
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.broadband import SHORTEST_WINDOW_S, noise_allowance
from analyser.audio.meters.readings import Level, make_level
from analyser.audio.thresholds import NEW_SOUND, SPECTRUM
from analyser.core.signals import Array


class NewSound(NamedTuple):
    """The level of sound in the band that is new, and is not the tone on the centre."""

    level: Level
    burst_s: tuple[float, float] | None = None
    """Its start and end, unless it is steady."""


class _PowerSplit(NamedTuple):
    """The band's mean power, parted into what is new and what the background explains."""

    new: float
    old: float
    uncertainty: float
    """How far chance may have moved the one to the other."""


class BandGuard:
    """Compares the band with the background, which excuses only what is still there, bin by bin.

    `limit` is the amplitude that the criterion allows, and `hum` that of any hum on the centre.
    """

    def __init__(
        self, background: Background | None, rate_hz: float, limit: float, hum: float
    ) -> None:
        """Work out from the background how loud the band may be with no new sound in it."""
        self.knows_background = background is not None
        self._background = background
        self._limit = limit
        self._hum = hum
        self._slight_power = NEW_SOUND.slight_power_fraction * limit**2
        self._band_weights = band_weights(rate_hz)
        self._background_segments = background.segment_count if background else math.inf

        usual_power = float(self._band_weights @ background.powers) if background else 0.0
        loudest_power = background.loudest_power if background else 0.0
        max_steady_power = NEW_SOUND.max_steady_crest * usual_power + self._slight_power
        self._is_intermittent = loudest_power > max_steady_power
        self._loudest_power = max(loudest_power, usual_power)
        self._peak_allowance = noise_allowance()
        """By this factor in power, 0.1 s of the background may top its loudest segment."""
        if self._is_intermittent:
            self._peak_allowance *= NEW_SOUND.intermittent_peak_factor
        self._crest = 1.0
        """The background's loudest power over its usual one, as far as it is steady."""
        if usual_power:
            self._crest = min(self._loudest_power / usual_power, NEW_SOUND.max_steady_crest)

        self.lenient: BandGuard = self
        """A pass must hold for what was surely there with RF off, and a failure for this guard."""
        if background and background.at_most:
            self.lenient = BandGuard(background.at_most, rate_hz, limit, hum)

    def is_band_loud(self, analysis: Analysis) -> bool:
        """Tell whether a window was certainly louder than the background and a passing tone."""
        worst = analysis.band.log.worst
        if not self.knows_background or worst is None:
            return False
        passing_power = (self._limit + self._hum) ** 2 + self._slight_power
        return worst.low**2 > passing_power + self._peak_allowance * self._loudest_power

    def new_sound(self, analysis: Analysis, tone: float) -> NewSound | None:
        """Give any new steady sound or burst, whichever is louder, beside a tone this strong."""
        split = self._split(analysis)
        steady = self._steady_sound(analysis, split, tone)
        burst = self._burst(analysis, split, tone, has_steady_sound=steady is not None)
        sounds = [sound for sound in (steady, burst) if sound]
        return max(sounds, default=None, key=lambda sound: sound.level.dbfs)

    def _steady_sound(self, analysis: Analysis, split: _PowerSplit, tone: float) -> NewSound | None:
        """Give the band's reading, if more than a slight part of it is new and is not the tone.

        A background that fails by itself is left out of the reading. A quieter one counts.
        """
        power = split.new
        if self._is_intermittent:  # only what is there in the quietest moment is surely new
            power = min(power, analysis.health.quietest_power - noise_allowance() * split.old)
        if power - tone**2 - 2 * tone * self._hum <= self._slight_power:
            return None
        split_uncertainty = 0.0
        if split.old < self._limit**2:
            power += split.old
        else:
            split_uncertainty = split.uncertainty
        max_uncertainty = NEW_SOUND.max_uncertainty_fraction * power
        uncertainty = min(analysis.band.power_uncertainty, max_uncertainty)
        return NewSound(_level(power, max(uncertainty, split_uncertainty)))

    def _burst(
        self, analysis: Analysis, split: _PowerSplit, tone: float, *, has_steady_sound: bool
    ) -> NewSound | None:
        """Give the loudest 0.1 s less the background, if it stands out and is not the tone."""
        band = analysis.band
        stands_out = band.loudest_power > noise_allowance() * band.mean_power
        is_unexplained = self.is_band_loud(analysis) and not has_steady_sound
        if not (stands_out or is_unexplained):
            return None
        background_power = self._loudest_power if self._is_intermittent else self._crest * split.old
        power = band.loudest_power - self._peak_allowance * background_power
        tone_power = NEW_SOUND.tone_peak_factor * (tone + self._hum) ** 2
        if power - tone_power <= self._slight_power:
            return None
        level = _level(power, NEW_SOUND.burst_uncertainty_fraction * power)
        return NewSound(level, (band.loudest_end_s - SHORTEST_WINDOW_S, band.loudest_end_s))

    def new_power(self, analysis: Analysis) -> float:
        """Give the band's mean power that the background does not explain, with any tone's."""
        return self._split(analysis).new

    def whistle_hz(self, analysis: Analysis) -> float | None:
        """Give the frequency of the strongest new line, where new lines outweigh all else and last.

        Through a microphone, that is as much as can be told from a room.
        """
        powers = self._band_weights * low_bins(analysis.spectrum.powers())
        floor = self._band_weights * low_bins(analysis.spectrum.floor())
        excused = ndimage.maximum_filter1d(self._excused_powers(analysis), 3)
        is_new_line = powers > NEW_SOUND.whistle_over_floor * np.maximum(floor, excused)
        from_centre_bins = np.abs(np.arange(BIN_COUNT) - analysis.centre_hz / BIN_HZ)
        is_new_line &= from_centre_bins >= NEW_SOUND.centre_bins
        lines = np.where(is_new_line, powers, 0.0)
        line_power = lines.sum()
        quietest_power = analysis.health.quietest_power
        is_lasting = quietest_power > SPECTRUM.min_lasting_fraction * line_power
        is_dominant = line_power > NEW_SOUND.dominant_power_fraction * quietest_power
        if line_power > self._limit**2 and is_lasting and is_dominant:
            return float(lines.argmax() * BIN_HZ)
        return None

    def _excused_powers(self, analysis: Analysis) -> Array:
        """Give the power in each bin that the background accounts for, through the band-pass."""
        if self._background is None:
            return np.zeros(BIN_COUNT)
        return self._band_weights * self._background.excused_powers(analysis.spectrum.powers())

    def _split(self, analysis: Analysis) -> _PowerSplit:
        """Part the band's power. New are the bins that stand out, and any sure rise of the rest."""
        powers = self._band_weights * low_bins(analysis.spectrum.powers())
        excused = self._excused_powers(analysis)
        segment_count = max(analysis.spectrum.segment_count, 1)
        relative_sigma = math.sqrt(1 / segment_count + 1 / self._background_segments)

        max_ratio = NEW_SOUND.bin_rise_ratio + NEW_SOUND.bin_rise_sigmas * relative_sigma
        stands_out = powers > max_ratio * ndimage.maximum_filter1d(excused, 3)
        new_power = float((powers - excused)[stands_out].sum())

        nearby_powers = ndimage.maximum_filter1d(powers, NEW_SOUND.still_there_bins)
        still_there = np.minimum(excused, NEW_SOUND.still_there_ratio * nearby_powers)[~stands_out]
        norm = math.sqrt(float(still_there @ still_there))
        chance = NEW_SOUND.total_rise_sigmas * relative_sigma * norm
        chance += NEW_SOUND.total_rise_fraction * float(still_there.sum())
        rise = float(powers[~stands_out].sum() - still_there.sum())
        uncertainty = 0.0
        if rise > chance:
            new_power += rise
            uncertainty = chance / 2
        return _PowerSplit(new_power, float(powers.sum()) - new_power, uncertainty)


def _level(power: float, power_uncertainty: float) -> Level:
    amplitude = math.sqrt(power)
    return make_level(amplitude, power_uncertainty / (2 * amplitude), 0.0)
