"""The sound's S/I against a reference tone, over a baseline taken with RF off."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from analyser.audio import Readings, ReferenceMeter
from analyser.audio.alarm.onset import LEAD_IN_S
from analyser.audio.checks.options import SoundOptions
from analyser.audio.checks.thresholds import THRESHOLDS
from analyser.audio.meters.channels import References, left_out, levels_dbfs, named, on_channel
from analyser.audio.meters.hum_line import LEAD_S
from analyser.audio.meters.readings import Way
from analyser.audio.si.every_channel import EveryChannel
from analyser.calibration.audio_units import as_dbfs
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.signals import AudioBlock
from analyser.core.units import to_db
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import LISTEN_S, ON_DEMAND_S, SoundMonitor, mode_for
from analyser.monitors.sound_alive import AliveCheck
from analyser.monitors.sound_settings import SoundSettings
from analyser.standard import marks

_WEIGHTED_S = 1.4
"""The weighted reading's needle is slow: its judge needs a second."""
_FILTER_PERIODS = 14
"""A window for a narrow filter, in periods of its bandwidth. Its judge needs ten."""
_QUIETEST_SET_DB = 90.0
"""No analogue output has a better S/N, so an input that shows one may not be connected."""
_TONE_STILL_ON_DB = 10.0
"""A baseline this near to the reference still has the tone in it."""
_PICKUP_STRICTER_DB = 10.0
"""A pick-up run flags what comes within this of the criterion."""


class RatioMonitor(AliveCheck):
    """Judges S/I on each channel that carries the reference, with the wanted tone off."""

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        if conditions.ruled:
            raise InputError.of("continuity.needed-by-rule")
        self.limit_dbfs: float | None = None
        """A limit on the level, in place of a ratio."""
        if settings.level_limit:
            self.limit_dbfs = as_dbfs(settings.level_limit, self._stored_calibration)
        self._hums = False
        """A line on the centre is strong enough to hide interference."""
        self.set_mode(self.mode)

    @classmethod
    def is_asked_for(cls, settings: SoundSettings, conditions: Conditions) -> bool:
        return mode_for(settings, conditions) != "continuity"

    def set_mode(self, mode: Way) -> None:
        """Choose the reading that decides."""
        self.mode = mode
        settings = self.settings
        shortest_s = _WEIGHTED_S if mode == "weighted" else SoundMonitor.traits.shortest_window_s
        if settings.bandwidth_hz:
            shortest_s = max(shortest_s, _FILTER_PERIODS / settings.bandwidth_hz)
        is_used = {
            marks.BAND_PASS: mode == "band" or self._band_too,
            marks.WEIGHTING: mode == "weighted",
            marks.OWN_NOISE: settings.own_noise,
            marks.OWN_CRITERION: settings.criterion_db is not None or bool(settings.level_limit),
        }
        limit = self.conditions.limit
        misses_beats = mode == "selective" and limit and limit.internal
        listening_s = LISTEN_S + self.input.delay_s + 0.05
        self.traits = replace(
            self.traits,
            shortest_window_s=shortest_s,
            rechecking_s=listening_s,
            learning_s=listening_s * (2 if self.stated is None else 1),
            criterion=self._criterion_in_words(),
            basis=tuple(basis for basis in is_used if is_used[basis]),
            caveats=(Message("sound.misses-beats"),) if misses_beats else (),
        )

    @property
    def _band_too(self) -> bool:
        return self.mode == "auto" and not self.settings.microphone

    def _criterion_in_words(self) -> str:
        stated = Message(
            "sound.criterion", mode=Label(self.reading), criterion_db=self.criterion_db
        )
        if limit := self.settings.level_limit:
            stated = Message("sound.level-limit", mode=Label(self.reading), limit=limit)
        return joined([stated, Message("sound.band-too")]) if self._band_too else stated

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """In a run the reference is taken too. Outside one, that is a step of its own."""
        self.baselines = {}
        self._tone = tone
        if tone:
            self._learn_reference(tone)
            baselines = self._quiet(LISTEN_S * (2 if self.mode == "weighted" else 1), tries=3)
        else:
            baselines = self._quiet(ON_DEMAND_S, tries=1)
        self.learnt.notes += self._notes_on(baselines)
        self.baselines = baselines
        if tone and not self.conditions.pickup:
            self._weigh_proof(tone)
        self._hums = tone is not None and self.new_judge(LISTEN_S).has_strong_hum
        channels = [self._channel_facts(number) for number in baselines]
        return channels[0] | {
            "rate_hz": self.input.source.rate_hz,
            "reference_measured": self._reference_is_measured,
            "level_limit": self.settings.level_limit,
            "mode": self.reading,
            "band_too": self._band_too,
            "bandwidth_hz": self.settings.bandwidth_hz,
            "microphone": self.settings.microphone,
            "channels": channels,
            **self._calibration_facts,
        }

    def _channel_facts(self, number: int) -> dict[str, Any]:
        reference_dbfs = _level_of(self.reference, number)
        criterion_db = self.criterion_db
        if self.limit_dbfs is not None and reference_dbfs is not None:
            criterion_db = reference_dbfs - self.limit_dbfs
        signature = self._signatures.get(number)
        return {
            "channel": number,
            "reference_dbfs": reference_dbfs,
            "criterion_db": criterion_db,
            "baseline": asdict(replace(self.baselines[number], background=None)),
            "signature": signature and asdict(signature),
        }

    def _learn_reference(self, tone: Tone) -> None:
        pickup = self.conditions.pickup
        digital = self.settings.digital
        if pickup and self.stated is None:
            raise InputError.of("pickup.needs-reference")
        if digital and not (tone.controlled or self.input.operator.present or pickup):
            raise InputError.of("reference.digital-unattended")
        self.learnt.vouches_later = tone.controlled and not pickup
        measured = self.learnt.vouches_later or self.stated is None or (digital and not pickup)
        self.reference = self._switched_tone(tone) if measured else self.stated

    def _notes_on(self, baselines: dict[int, Readings]) -> list[str]:
        notes = [*named({number: each.notes for number, each in baselines.items()}, baselines)]
        if not self.settings.channel:
            notes += left_out(self._heard.shape[1], baselines)
        if calibration := self._calibration:
            notes += calibration.notes_for(self.input.source.name) + calibration.notes_on(baselines)
        if not self.conditions.pickup:
            for number, baseline in baselines.items():
                found = self._check_baseline(number, baseline)
                notes += [on_channel(number, note, baselines) for note in found]
        return notes

    def _check_baseline(self, number: int, baseline: Readings) -> Iterator[str]:
        level_dbfs = _level_of(self.reference, number)
        stated_dbfs = _level_of(self.stated, number)
        if level_dbfs is None:
            return
        if stated_dbfs is not None and abs(level_dbfs - stated_dbfs) > THRESHOLDS.steady_gain_db:
            yield Message("reference.not-as-stated", stated_dbfs=stated_dbfs, level_dbfs=level_dbfs)
        if baseline.band and baseline.band.dbfs > level_dbfs - _TONE_STILL_ON_DB:
            tone = ReferenceMeter(self.input.source.rate_hz, channel=number)
            tone.push(self._heard)
            if to_db(tone._strength()) > level_dbfs - _TONE_STILL_ON_DB:
                raise BenchError.of(
                    "reference.still-on-in-run" if self._tone else "reference.still-on"
                )
        under_db = level_dbfs - baseline.band.dbfs if baseline.band else 0.0
        if under_db > _QUIETEST_SET_DB and not self._may_be_silent:
            yield Message("sound.very-quiet", under_db=under_db)

    def new_judge(self, dwell_s: float) -> EveryChannel:
        return self._judge(dwell_s, changes_only=False)

    def new_change_judge(self, dwell_s: float) -> EveryChannel:
        return self._judge(dwell_s, changes_only=True)

    def _judge(self, dwell_s: float, *, changes_only: bool) -> EveryChannel:
        assert self.reference is not None
        assert self.mode != "continuity"
        settings = self.settings
        source = self.input.source
        stricter_db = _PICKUP_STRICTER_DB if self.conditions.pickup else 0.0
        options = SoundOptions(
            gain_in_doubt=bool(self._tone and not self._tone.controlled),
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
            traced=self.traced,
        )
        baselines = {number: self._for_judging(each) for number, each in self.baselines.items()}
        return EveryChannel(source.rate_hz, self.reference, baselines, settings.channel, options)

    def _for_judging(self, baseline: Readings) -> Readings:
        """In a pick-up run the set is off, and need not sound alive."""
        if not (self.conditions.pickup and baseline.background):
            return baseline
        return replace(baseline, background=baseline.background.unsigned())

    @property
    def rf_off_before_s(self) -> float:
        """Hum adds to the interference as a vector, so its phase is learnt before RF comes on."""
        return LEAD_S if self._hums else 0.0

    def prime(
        self, judge: EveryChannel, before: Sequence[AudioBlock], rf_off_from_s: float | None
    ) -> None:
        """The last quarter of a second quickens the alarm, and RF off gives the hum's phase."""
        unbroken = max((n for n, block in enumerate(before) if block.after_gap), default=0)
        blocks = before[unbroken:]
        if not blocks:
            return
        if self._hums and rf_off_from_s is not None and blocks[0].time_s <= rf_off_from_s:
            lead = [b.samples for b in blocks if b.time_s + b.duration_s > rf_off_from_s]
            judge.hold_hum_phase(np.concatenate(lead))
        latest = [b.samples for b in blocks if b.time_s > blocks[-1].time_s - LEAD_IN_S]
        judge.prime_alarm(np.concatenate(latest))


def _level_of(reference: References | float | None, number: int) -> float | None:
    return levels_dbfs(reference).get(number) if isinstance(reference, Mapping) else reference
