"""The level that interference must stay under, from the reference and the set's own noise."""

import math
from dataclasses import dataclass, replace

from analyser.audio.checks.options import SoundOptions
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.readings import Level, Readings, make_level, reading_for
from analyser.audio.meters.reference import Reference
from analyser.audio.thresholds import THRESHOLDS
from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.units import from_db, to_db


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError.of(
            "sound.setting-out-of-range", name=name, value=value, lowest=lowest, highest=highest
        )


def check_dwell_range(dwell_s: float) -> None:
    """Raise InputError for a dwell under one short window, or over an hour."""
    check_range(Label("dwell in seconds"), dwell_s, 0.05, 3600)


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
        far_over_db = -self.db / THRESHOLDS.early_stop_uncertainties
        return self.uncertainty_db <= max(far_over_db, THRESHOLDS.failure_resolution_db)


class Criterion:
    def __init__(
        self, reference: Reference | float, baseline: Readings | None, options: SoundOptions
    ) -> None:
        criterion_db = options.criterion_db
        limit_dbfs = options.limit_dbfs
        own_noise = options.own_noise
        mode = reading_for(options.mode)
        self.reference = (
            reference.level
            if isinstance(reference, Reference)
            else Level(dbfs=reference, uncertainty_db=0.0)
        )
        if limit_dbfs is None:
            check_range(Label("criterion in dB"), criterion_db, 0, 140)
        else:
            check_range(Label("level limit in dBFS"), limit_dbfs, -120, 0)
            criterion_db = self.reference.dbfs - limit_dbfs
        check_range(Label("reference level in dBFS"), self.reference.dbfs, -120, 200)
        if own_noise and baseline is None:
            raise InputError.of("sound.own-noise-needs-baseline")

        own: Level | None = getattr(baseline, mode, None)
        self._own_si_db = self.reference.dbfs - own.dbfs if own else math.inf
        if own and own.is_bound and mode == "selective":
            self._own_si_db = math.inf  # the meter's floor is not the set's noise
        self._is_noise = _is_noise(baseline) and self._own_si_db >= criterion_db / 2
        self._absolute = limit_dbfs is not None
        own_noise &= not self._absolute
        self._relaxed = own_noise and self._is_noise and self._own_si_db - 3 < criterion_db
        self._baseline = baseline
        self.si_db = self._own_si_db - 3 if self._relaxed else criterion_db
        self.limit = from_db(self.reference.dbfs - self.si_db)
        self.line = self._line_on(options.centre_hz)
        """The amplitude of a tone that lies on the centre with RF off."""

    def si_db_of(self, level: Level | None) -> float | None:
        return None if level is None else self.reference.dbfs - level.dbfs

    def margin(self, level: Level) -> Margin:
        """Hold a reading to the limit. Any hum on the centre was under the reference tone too."""
        reference = self.reference
        of_reference_db = reference.uncertainty_db + to_db(1 + self.line / from_db(reference.dbfs))
        uncertainty_db = math.hypot(level.uncertainty_db, of_reference_db)
        return Margin(to_db(self.limit) - level.dbfs, uncertainty_db, level.is_bound)

    def _line_on(self, centre_hz: float) -> float:
        baseline = self._baseline
        tone = baseline.selective if baseline and baseline.tone_hz and not self._relaxed else None
        if baseline is None or tone is None:
            return 0.0
        # A wide selective reading holds noise as well.
        centre = round(centre_hz / BIN_HZ)
        near = baseline.background.powers[centre - 3 : centre + 4] if baseline.background else ()
        return min(from_db(tone.dbfs), 1.2 * math.sqrt(sum(near)) or math.inf)

    @property
    def unseen_line(self) -> float:
        """The strongest such tone that could have been missed."""
        tone = self._baseline.selective if self._baseline else None
        return 0.0 if self._relaxed else from_db(tone.dbfs) if tone else math.inf

    @property
    def notes(self) -> list[str]:
        figures = {"own_si_db": self._own_si_db, "criterion_db": self.si_db}
        return [Message("sound.own-noise-applied", **figures)] if self._relaxed else []

    @property
    def missed_without_rf(self) -> str | None:
        if self._own_si_db >= self.si_db:
            return None
        if self._absolute:
            return Message("sound.over-limit-without-rf", over_db=self.si_db - self._own_si_db)
        cure = Message("sound.cure-own-noise" if self._is_noise else "sound.cure-baseline")
        return Message(
            "sound.fails-without-rf", cure=cure, own_si_db=self._own_si_db, criterion_db=self.si_db
        )


def centred_on(baseline: Readings, centre_hz: float) -> Readings:
    """With the selective reading that its spectrum gives at another centre."""
    line = baseline.background.line_at(centre_hz) if baseline.background else 0.0
    tone = make_level(line, 0.0, 0.0) if line else None
    return replace(baseline, selective=tone, tone_hz=centre_hz if line else None)


def _is_noise(baseline: Readings | None) -> bool:
    """A tone that holds half of the band's power is modulation or RF left on, and not noise."""
    if baseline is None or baseline.selective is None or baseline.band is None:
        return False
    return baseline.selective.is_bound or baseline.selective.dbfs < baseline.band.dbfs - 3
