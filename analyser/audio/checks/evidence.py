"""What the checks of sound go by, and what each of them answers."""

from dataclasses import dataclass

from analyser.audio.checks.alive import HumAndHiss
from analyser.audio.checks.band_guard import BandGuard
from analyser.audio.checks.criterion import Criterion, Margin
from analyser.audio.checks.off_pitch import OffPitchTone
from analyser.audio.checks.options import SoundOptions
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.readings import Mode, Readings
from analyser.audio.meters.selective import SelectiveSummary
from analyser.audio.pilot.follower import PilotFollower
from analyser.core.verdict import Event

_ROUNDING_S = 1e-6
"""A duration is a sum of blocks, and may fall this far short of the dwell that it equals."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NewSoundInBand:
    """Sound in 0.5–3 kHz that neither the baseline nor the selective reading accounts for."""

    margin: Margin
    is_from_rf: bool
    """This sound was surely not there with RF off."""
    burst_s: tuple[float, float] | None
    """Its start and end, unless it is steady."""
    beat_hz: float | None
    """Its frequency, if it is mostly one tone."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Evidence:
    """All that has been measured on one channel, at one centre frequency. No check changes it."""

    options: SoundOptions
    mode: Mode
    """The reading that is held to the criterion."""
    is_narrow: bool
    """The mode's reading is the fit of one tone, and not the output of a filter."""
    dwell_s: float
    criterion: Criterion
    analysis: Analysis
    hum_and_hiss: HumAndHiss
    pilot: PilotFollower | None
    band_guard: BandGuard | None
    """None unless the mode is "auto", in which new sound anywhere in the band counts."""
    readings: Readings
    summary: SelectiveSummary | None
    margin: Margin | None
    """Of the mode's reading. None until there is enough sound for one."""
    events: tuple[Event, ...]
    moved_to: OffPitchTone | None
    """A tone beside the centre that has taken the place of the selective reading."""
    whistle_hz: float | None
    """Another such tone, which stood over the limit for a while."""
    chain_faults: tuple[str, ...]
    new_sound: NewSoundInBand | None = None
    """New sound in the band. It is looked for only once the mode's reading is known to be valid,
    and not to fail by itself."""

    @property
    def has_dwelt(self) -> bool:
        """Whether there is a reading, of the whole dwell."""
        return self.margin is not None and self.readings.duration_s >= self.dwell_s - _ROUNDING_S


@dataclass(frozen=True, slots=True)
class CheckResult:
    """A check's answer. The verdict follows from the kinds of its diagnostics, unless it fails."""

    diagnostics: tuple[str, ...] = ()
    is_failure: bool = False
    too_close: bool = False
    """The measuring chain is sound, and a longer reading may settle it."""
    suspect: str | None = None
    """The EUT's fault by this name, if it comes and goes with RF."""
    beat_hz: float | None = None
    events: tuple[Event, ...] = ()
    """Of a failure that the mode's own reading does not show."""


def close_call(diagnostic: str, beat_hz: float | None = None) -> CheckResult:
    """The answer of a check that can neither pass nor fail a sound chain's reading."""
    return CheckResult((diagnostic,), too_close=True, beat_hz=beat_hz)
