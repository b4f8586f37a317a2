"""The level that interference must stay under, from the reference and the EUT's own noise."""

import math
from dataclasses import dataclass, replace

from analyser.audio.checks.options import SoundOptions
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.readings import Level, Mode, Readings, make_level, reading_for
from analyser.audio.meters.reference import Reference
from analyser.audio.thresholds import HUM, NOISY_EUT, VERDICT
from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.units import from_db, to_db

# The ranges in which a setting is accepted. They only catch mistakes.
_DWELL_RANGE_S = (0.05, 3600)
_CRITERION_RANGE_DB = (0, 140)
_LIMIT_RANGE_DBFS = (-120, 0)
_REFERENCE_RANGE_DBFS = (-120, 200)

_HUM_LOBE_BINS = 3
"""Hum on the centre lies within so many of the spectrum's bins on each side."""


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    """Raise InputError, with the setting's name, for a value outside this range."""
    if not lowest <= value <= highest:
        raise InputError.of(
            "sound.setting-out-of-range", name=name, value=value, lowest=lowest, highest=highest
        )


def check_dwell_range(dwell_s: float) -> None:
    """Raise InputError for a dwell under one short window, or over an hour."""
    check_range(Label("dwell in seconds"), dwell_s, *_DWELL_RANGE_S)


@dataclass(frozen=True, slots=True)
class Margin:
    """How far a reading lies under the limit. It is negative for one that is over."""

    db: float
    uncertainty_db: float
    is_bound: bool
    """Nothing showed above the floor, so the true margin is at least `db`."""

    @property
    def is_clear(self) -> bool:
        """Whether the reading is under the limit by its whole uncertainty."""
        return self.db >= self.uncertainty_db

    @property
    def is_failure(self) -> bool:
        """Whether the reading is over the limit, and either sharp or far over."""
        if self.is_bound or self.db >= 0:
            return False
        far_over_db = -self.db / VERDICT.early_stop_uncertainties
        return self.uncertainty_db <= max(far_over_db, VERDICT.failure_resolution_db)


class Criterion:
    """The S/I that one channel must keep, and the limit on its interference that follows.

    Raises InputError if an option or the reference is out of its range.
    """

    def __init__(
        self, reference: Reference | float, baseline: Readings | None, options: SoundOptions
    ) -> None:
        """Check the options, apply any own-noise rule, and work out the limit and the hum."""
        mode = reading_for(options.mode)
        if isinstance(reference, Reference):
            self.reference = reference.level
        else:
            self.reference = Level(dbfs=reference, uncertainty_db=0.0)
        asked_si_db = _asked_si_db(self.reference, options)
        check_range(Label("reference level in dBFS"), self.reference.dbfs, *_REFERENCE_RANGE_DBFS)
        if options.own_noise and baseline is None:
            raise InputError.of("sound.own-noise-needs-baseline")

        self._baseline = baseline
        self._is_level_limit = options.limit_dbfs is not None
        self._baseline_si_db = _baseline_si_db(self.reference, baseline, mode)
        is_usable = self._baseline_si_db >= NOISY_EUT.min_criterion_fraction * asked_si_db
        self._can_be_relaxed = _is_noise(baseline) and is_usable
        relaxed_si_db = self._baseline_si_db - NOISY_EUT.relaxation_db
        self._is_relaxed = (
            options.own_noise
            and not self._is_level_limit
            and self._can_be_relaxed
            and relaxed_si_db < asked_si_db
        )
        self.si_db = relaxed_si_db if self._is_relaxed else asked_si_db
        """The S/I that the EUT is held to."""
        self.limit = from_db(self.reference.dbfs - self.si_db)
        """The amplitude of interference that gives just that S/I."""
        self.hum = self._hum_on(options.centre_hz)
        """The amplitude of a tone that lies on the centre with RF off."""

    def si_db_of(self, level: Level | None) -> float | None:
        """Give the S/I of interference at this level."""
        return None if level is None else self.reference.dbfs - level.dbfs

    def margin(self, level: Level) -> Margin:
        """Hold a reading to the limit. Any hum on the centre was under the reference tone too."""
        reference = self.reference
        of_reference_db = reference.uncertainty_db + to_db(1 + self.hum / from_db(reference.dbfs))
        uncertainty_db = math.hypot(level.uncertainty_db, of_reference_db)
        return Margin(to_db(self.limit) - level.dbfs, uncertainty_db, level.is_bound)

    def _hum_on(self, centre_hz: float) -> float:
        """Give the amplitude of the baseline's tone, or 0. A relaxed criterion allows for it."""
        baseline = self._baseline
        if self._is_relaxed or not (baseline and baseline.tone_hz and baseline.selective):
            return 0.0
        amplitude = from_db(baseline.selective.dbfs)
        if baseline.background is None:
            return amplitude
        # A wide selective reading holds noise as well, so the spectrum's line bounds it.
        centre = round(centre_hz / BIN_HZ)
        lobe = baseline.background.powers[centre - _HUM_LOBE_BINS : centre + _HUM_LOBE_BINS + 1]
        bound = HUM.max_over_spectrum * math.sqrt(sum(lobe))
        return min(amplitude, bound) if bound else amplitude

    @property
    def max_missed_hum(self) -> float:
        """The amplitude of the strongest hum on the centre that the baseline could have missed."""
        if self._is_relaxed:
            return 0.0
        if self._baseline and self._baseline.selective:
            return from_db(self._baseline.selective.dbfs)
        return math.inf

    @property
    def notes(self) -> list[str]:
        """A note that the criterion was relaxed for the EUT's own noise, if it was."""
        if not self._is_relaxed:
            return []
        baseline_db = self._baseline_si_db
        return [Message("sound.own-noise-applied", own_si_db=baseline_db, criterion_db=self.si_db)]

    @property
    def missed_without_rf(self) -> str | None:
        """A diagnostic, with its cure, if the baseline itself misses the criterion."""
        baseline_db = self._baseline_si_db
        if baseline_db >= self.si_db:
            return None
        if self._is_level_limit:
            return Message("sound.over-limit-without-rf", over_db=self.si_db - baseline_db)
        cure = Message("sound.cure-own-noise" if self._can_be_relaxed else "sound.cure-baseline")
        return Message(
            "sound.fails-without-rf", cure=cure, own_si_db=baseline_db, criterion_db=self.si_db
        )


def centred_on(baseline: Readings, centre_hz: float) -> Readings:
    """Give the baseline with the selective reading that its spectrum shows at another centre."""
    hum = baseline.background.line_at(centre_hz) if baseline.background else 0.0
    if not hum:
        return replace(baseline, selective=None, tone_hz=None)
    return replace(baseline, selective=make_level(hum, 0.0, 0.0), tone_hz=centre_hz)


def _asked_si_db(reference: Level, options: SoundOptions) -> float:
    """Give the S/I that the options ask for, as such or by a limit on the level."""
    if options.limit_dbfs is None:
        check_range(Label("criterion in dB"), options.criterion_db, *_CRITERION_RANGE_DB)
        return options.criterion_db
    check_range(Label("level limit in dBFS"), options.limit_dbfs, *_LIMIT_RANGE_DBFS)
    return reference.dbfs - options.limit_dbfs


def _baseline_si_db(reference: Level, baseline: Readings | None, mode: Mode) -> float:
    """Give the S/I with RF off, by this reading. It is infinite where nothing is known."""
    level: Level | None = getattr(baseline, mode, None)
    if level is None:
        return math.inf
    if level.is_bound and mode == "selective":
        return math.inf  # the meter's floor is not the EUT's noise
    return reference.dbfs - level.dbfs


def _is_noise(baseline: Readings | None) -> bool:
    """Tell whether the baseline is noise, and not a tone such as modulation or RF left on."""
    if baseline is None or baseline.selective is None or baseline.band is None:
        return False
    max_tone_dbfs = baseline.band.dbfs - NOISY_EUT.min_band_over_tone_db
    return baseline.selective.is_bound or baseline.selective.dbfs < max_tone_dbfs
