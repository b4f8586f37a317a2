"""The sound's S/I against a reference tone, over a baseline taken with RF off."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from analyser.audio import Readings, ReferenceMeter
from analyser.audio.alarm.onset import LEAD_IN_S
from analyser.audio.checks.options import SoundOptions
from analyser.audio.meters.channels import (
    References,
    levels_dbfs,
    on_channel,
    problems_by_channel,
    problems_of,
    unused_channel_notes,
)
from analyser.audio.meters.hum_line import HUM_LEAD_S
from analyser.audio.meters.readings import SoundMode
from analyser.audio.pilot.tone import Pilot
from analyser.audio.si.every_channel import EveryChannel
from analyser.audio.thresholds import ALIVE
from analyser.calibration.audio_units import as_dbfs
from analyser.core.errors import BenchError
from analyser.core.messages import Label, Message, joined
from analyser.core.signals import AudioBlock
from analyser.core.units import to_db
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import (
    LISTEN_ONCE_S,
    LISTEN_S,
    LISTEN_TRIES,
    OPERATOR_TIMEOUT_S,
    TONE_SWITCH_TIMEOUT_S,
    SoundMonitor,
)
from analyser.monitors.sound_settings import SoundSettings
from analyser.standard import marks

_WEIGHTED_WINDOW_S = 1.4
"""The shortest window for the weighted reading. Its needle is slow: its judge needs a second."""
_NEEDLE_FALLS_S = 1.5
"""In this time that needle falls back from well over the criterion."""
_FILTER_PERIODS = 14
"""A window for a narrow filter, in periods of its bandwidth. Its judge needs ten."""
_MAX_ANALOGUE_SNR_DB = 90.0
"""No analogue output has a better S/N, so an input that shows one may not be connected. It gives
`sound.very-quiet`."""
_TONE_STILL_ON_DB = 10.0
"""A baseline this near to the reference still has the tone in it. It gives `reference.still-on`, or
`reference.still-on-in-run`."""
_TONE_OFF_DB = 20.0
"""The tone has been switched off once it has fallen so far."""
_TONE_CHECK_S = 0.3
"""While that is awaited, so much sound is measured at a time."""
_GAIN_RECOVERY_S = 0.5
"""The EUT's automatic gain is given this long to recover, after the tone."""
_PICKUP_STRICTER_DB = 10.0
"""A pick-up run flags what comes within this of the criterion."""
_LISTEN_OVERHEAD_S = 0.05
"""What listening takes besides the sound and its delay, for a dry run's estimate."""


class SiMonitor(SoundMonitor, ABC):
    """Judges S/I on each channel that carries the reference, with the wanted tone off.

    `RatioMonitor` and `PilotMonitor` differ in how they know that the EUT is playing.
    """

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        """Convert any level limit to dBFS."""
        super().__init__(settings, conditions)
        self._tone: Tone | None = None
        """None outside a run."""
        self.limit_dbfs: float | None = None
        """A limit on the level, in place of a ratio."""
        if settings.level_limit:
            self.limit_dbfs = as_dbfs(settings.level_limit, self._stored_calibration)
        self.may_be_swapped = False
        """The sound to be judged is another recording than the reference's."""
        self._has_strong_hum = False
        """A line on the centre is strong enough to hide interference."""
        self.set_mode(self.mode)

    def set_mode(self, mode: SoundMode) -> None:
        """Choose the reading that decides."""
        self.mode = mode
        limit = self.conditions.limit
        untested: tuple[str, ...] = ()
        if mode == "selective" and limit and limit.internal:
            untested = (Message("sound.misses-beats"),)
        listening_s = LISTEN_S + self.input.delay_s + _LISTEN_OVERHEAD_S
        learning_s = listening_s
        if self.stated_reference_dbfs is None:  # the reference is measured too
            learning_s = 2 * listening_s
        self.traits = replace(
            self.traits,
            shortest_window_s=self._shortest_window_s(),
            responds_s=_NEEDLE_FALLS_S if mode == "weighted" else 0.0,
            rechecking_s=listening_s,
            learning_s=learning_s,
            criterion=self._criterion_in_words(),
            basis=self._basis(),
            reservations=untested,
        )

    def _shortest_window_s(self) -> float:
        window_s = SoundMonitor.traits.shortest_window_s
        if self.mode == "weighted":
            window_s = _WEIGHTED_WINDOW_S
        if self.settings.bandwidth_hz:
            return max(window_s, _FILTER_PERIODS / self.settings.bandwidth_hz)
        return window_s

    def _basis(self) -> tuple[marks.Basis, ...]:
        """The figures in use that are not from the standard's text."""
        settings = self.settings
        basis = []
        if self.mode == "band" or self._judges_band_too:
            basis.append(marks.BAND_PASS)
        if self.mode == "weighted":
            basis.append(marks.WEIGHTING)
        if settings.own_noise:
            basis.append(marks.EUT_NOISE)
        if settings.criterion_db is not None or settings.level_limit:
            basis.append(marks.USER_CRITERION)
        return tuple(basis)

    @property
    def _judges_band_too(self) -> bool:
        """Whether new sound anywhere in the band counts, as well as the selective reading."""
        return self.mode == "auto" and not self.settings.microphone

    def _criterion_in_words(self) -> str:
        """The criterion as the operator is told it: an S/I or a level, and by which reading."""
        mode = Label(self.reading)
        if limit := self.settings.level_limit:
            criterion = Message("sound.level-limit", mode=mode, limit=limit)
        else:
            criterion = Message("sound.criterion", mode=mode, criterion_db=self.criterion_db)
        if self._judges_band_too:
            return joined([criterion, Message("sound.band-too")])
        return criterion

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Measure the baseline, and in a run the reference. Outside one, that is another step."""
        self.baselines = {}
        self._tone = tone
        if tone:
            self._learn_reference(tone)
            duration_s = 2 * LISTEN_S if self.mode == "weighted" else LISTEN_S
            baselines = self._measure_baselines(duration_s, tries=LISTEN_TRIES)
        else:
            baselines = self._measure_baselines(LISTEN_ONCE_S, tries=1)
        self.learnt.notes += self._diagnostics_on(baselines)
        self.baselines = baselines
        self._has_strong_hum = tone is not None and self.new_judge(LISTEN_S).has_strong_hum
        channels = [self._channel_facts(number) for number in baselines]
        return channels[0] | {
            "rate_hz": self.input.source.rate_hz,
            "reference_measured": self._reference_is_measured,
            "level_limit": self.settings.level_limit,
            "mode": self.reading,
            "band_too": self._judges_band_too,
            "bandwidth_hz": self.settings.bandwidth_hz,
            "microphone": self.settings.microphone,
            "channels": channels,
            **self._calibration_facts,
        }

    def _channel_facts(self, number: int) -> dict[str, Any]:
        """What the run file keeps of one channel's reference and baseline."""
        reference_dbfs = _level_dbfs(self.reference, number)
        criterion_db = self.criterion_db
        if self.limit_dbfs is not None and reference_dbfs is not None:
            criterion_db = reference_dbfs - self.limit_dbfs
        return {
            "channel": number,
            "reference_dbfs": reference_dbfs,
            "criterion_db": criterion_db,
            "baseline": asdict(replace(self.baselines[number], background=None)),
        }

    @abstractmethod
    def _learn_reference(self, tone: Tone) -> None:
        """In a run, measure the reference tone, or take the stated level where that is enough."""

    def _measure_baselines(self, duration_s: float, tries: int) -> dict[int, Readings]:
        """Measure the sound with the tone and RF off. Raises BenchError if every try is faulty."""
        for _ in range(tries):
            baselines = self._baseline_readings(duration_s)
            problems = problems_of(baselines)
            if not problems:
                return baselines
        raise BenchError(problems)

    def _baseline_readings(self, duration_s: float) -> dict[int, Readings]:
        """Read the channels that are to be judged, once."""
        return self.readings(duration_s)

    def _measure_switched_tone(self, tone: Tone) -> References:
        """Have the tone switched on, measure it, and have it switched off.

        Where a person does the switching, the sound itself shows when they have.
        """
        if tone.controlled:
            tone.modulate(on=True)
            try:
                reference = self._await_steady_tone(TONE_SWITCH_TIMEOUT_S)
            finally:
                tone.modulate(on=False)
            if self.input.stated_delay_s is None:
                self._await_tone_off(reference, TONE_SWITCH_TIMEOUT_S)
            return reference
        operator = self.input.operator
        operator.tell(Message("reference.ask-on", signal=tone.signal.description))
        reference = self._await_steady_tone(OPERATOR_TIMEOUT_S)
        operator.tell(Message("reference.ask-off", dbfs=max(levels_dbfs(reference).values())))
        self._await_tone_off(reference, OPERATOR_TIMEOUT_S)
        return reference

    def _await_tone_off(self, reference: References, timeout_s: float) -> None:
        """Wait up to so long for the tone to leave its loudest channel."""
        clock = self.input.clock
        reference_dbfs = levels_dbfs(reference)
        loudest = max(reference_dbfs, key=lambda number: reference_dbfs[number])
        deadline_s = clock.now_s() + timeout_s
        while clock.now_s() < deadline_s:
            meter = self._measure(ReferenceMeter, _TONE_CHECK_S)[loudest]
            if to_db(meter.strongest_amplitude()) < reference_dbfs[loudest] - _TONE_OFF_DB:
                clock.sleep(_GAIN_RECOVERY_S)
                return

    def _diagnostics_on(self, baselines: dict[int, Readings]) -> list[str]:
        """All that is to be said of baselines that have just been measured."""
        notes = [
            *problems_by_channel(
                {number: each.notes for number, each in baselines.items()}, baselines
            )
        ]
        if not self.settings.channel:
            notes += unused_channel_notes(self._last_samples.shape[1], baselines)
        if calibration := self._calibration:
            notes += calibration.notes_for(self.input.source.name) + calibration.notes_on(baselines)
        if not self.conditions.pickup:
            for number, baseline in baselines.items():
                found = self._check_baseline(number, baseline)
                notes += [on_channel(number, note, baselines) for note in found]
        return notes

    def _check_baseline(self, number: int, baseline: Readings) -> Iterator[str]:
        """Yield the diagnostics on one channel. Raises BenchError if the tone is still on."""
        level_dbfs = _level_dbfs(self.reference, number)
        stated_dbfs = _level_dbfs(self.stated_reference_dbfs, number)
        if level_dbfs is None:
            return
        if stated_dbfs is not None and abs(level_dbfs - stated_dbfs) > ALIVE.steady_gain_db:
            yield Message("reference.not-as-stated", stated_dbfs=stated_dbfs, level_dbfs=level_dbfs)
        if not baseline.band:
            return
        max_dbfs = level_dbfs - _TONE_STILL_ON_DB
        if baseline.band.dbfs > max_dbfs and self._last_tone_dbfs(number) > max_dbfs:
            raise BenchError.of("reference.still-on-in-run" if self._tone else "reference.still-on")
        under_db = level_dbfs - baseline.band.dbfs
        if under_db > _MAX_ANALOGUE_SNR_DB and not (self._may_be_silent or self.settings.pilot_hz):
            yield Message("sound.very-quiet", under_db=under_db)

    def _last_tone_dbfs(self, number: int) -> float:
        """The level of the strongest line near 1 kHz, in what was last heard on this channel."""
        meter = ReferenceMeter(self.input.source.rate_hz, channel=number)
        meter.push(self._last_samples)
        return to_db(meter.strongest_amplitude())

    def new_judge(self, dwell_s: float) -> EveryChannel:
        """Make a judge of S/I for every channel in use."""
        return self._judge(dwell_s, changes_only=False)

    def new_change_judge(self, dwell_s: float) -> EveryChannel:
        """Make the same judge for a run's timeline, where only a change in hum counts."""
        return self._judge(dwell_s, changes_only=True)

    @abstractmethod
    def _judge(self, dwell_s: float, *, changes_only: bool) -> EveryChannel:
        """Make a judge from the plan, and from all that has been learnt."""

    def _options(self, dwell_s: float, *, changes_only: bool) -> SoundOptions:
        """Say how the plan has the sound judged. A pick-up run is stricter."""
        assert self.mode != "continuity"
        settings = self.settings
        source = self.input.source
        stricter_db = _PICKUP_STRICTER_DB if self.conditions.pickup else 0.0
        return SoundOptions(
            gain_in_doubt=self.conditions.hosted or bool(self._tone and not self._tone.controlled),
            changes_only=changes_only,
            criterion_db=self.criterion_db + stricter_db,
            limit_dbfs=None if self.limit_dbfs is None else self.limit_dbfs - stricter_db,
            mode=self.mode,
            dwell_s=dwell_s,
            centre_hz=self.centre_hz,
            own_noise=settings.own_noise and bool(self.baselines),
            microphone=settings.microphone,
            bandwidth_hz=settings.bandwidth_hz,
            digital=self._may_be_silent,
            lossy=getattr(source, "lossy", False),
            drops_hiss=getattr(source, "drops_hiss", False),
            may_be_swapped=self.may_be_swapped or getattr(source, "was_reopened", False),
            traced=self.traced,
        )

    def _every_channel(
        self,
        options: SoundOptions,
        baselines: Mapping[int, Readings],
        pilots: Mapping[int, Pilot] | None = None,
    ) -> EveryChannel:
        assert self.reference is not None
        rate_hz = self.input.source.rate_hz
        channel = self.settings.channel
        return EveryChannel(rate_hz, self.reference, baselines, channel, options, pilots)

    @property
    def rf_off_before_s(self) -> float:
        """How much sound with RF off a judge needs, to learn the phase of any strong hum.

        Hum adds to the interference as a vector, and could otherwise cancel it.
        """
        return HUM_LEAD_S if self._has_strong_hum else 0.0

    def prime(
        self, judge: EveryChannel, before: Sequence[AudioBlock], rf_off_from_s: float | None
    ) -> None:
        """Show a judge the unbroken sound from just before its window.

        The last quarter of a second quickens the alarm, and RF off gives the hum's phase.
        """
        last_gap = max((index for index, block in enumerate(before) if block.after_gap), default=0)
        blocks = before[last_gap:]
        if not blocks:
            return
        if self._has_strong_hum and rf_off_from_s is not None and blocks[0].time_s <= rf_off_from_s:
            rf_off = [each for each in blocks if each.time_s + each.duration_s > rf_off_from_s]
            judge.hold_hum_phase(np.concatenate([block.samples for block in rf_off]))
        latest = [each.samples for each in blocks if each.time_s > blocks[-1].time_s - LEAD_IN_S]
        judge.prime_alarm(np.concatenate(latest))


def _level_dbfs(reference: References | float | None, number: int) -> float | None:
    """The reference's level on one channel, if it has one."""
    return levels_dbfs(reference).get(number) if isinstance(reference, Mapping) else reference
