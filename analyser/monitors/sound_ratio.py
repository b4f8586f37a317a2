"""The sound's S/I with no pilot, where other means must show that the EUT is still playing."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from analyser.audio import Readings
from analyser.audio.baseline.signature import Signature, SignatureComparison
from analyser.audio.dsp.spectrum import Spectrum, powers_of
from analyser.audio.meters.channels import levels_dbfs, on_channel
from analyser.audio.si.every_channel import EveryChannel
from analyser.audio.thresholds import ALIVE
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message
from analyser.core.units import AM_RATE_HZ
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import (
    LISTEN_S,
    LISTEN_TRIES,
    mode_for,
    uses_pilot,
)
from analyser.monitors.sound_settings import SoundSettings
from analyser.monitors.sound_si import SiMonitor

_SHORTEST_WINDOW_S = 0.2
"""The shortest window in which a run judges the sound."""
_FALL_WINDOWS = 2
"""A fall of the noise floor counts once so many windows in a row show it with RF off."""


class RatioMonitor(SiMonitor):
    """Judges S/I with the wanted signal silent, and checks for a dead EUT or a change of gain.

    It goes by the reference tone where a generator switches that, and else by hum and hiss.
    """

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        """Raises InputError if the plan counts errors, which silence cannot show."""
        super().__init__(settings, conditions)
        if conditions.has_error_rule:
            raise InputError.of("continuity.needed-by-rule")

    @classmethod
    def is_asked_for(cls, settings: SoundSettings, conditions: Conditions) -> bool:
        """Whether the sound is to be judged with the tone off, and no pilot."""
        is_silent = not uses_pilot(settings, conditions)
        return is_silent and mode_for(settings, conditions) != "continuity"

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Learn the baseline and, in a sweep, whether it would show a dead EUT."""
        facts = super().learn(tone)
        is_tone_by_hand = tone is not None and not tone.controlled
        if (is_tone_by_hand or self.conditions.hosted) and not self.conditions.pickup:
            self._assess_proof_of_life()
        return facts

    def _channel_facts(self, number: int) -> dict[str, Any]:
        signature = self._signatures.get(number)
        stored = asdict(signature) if signature else None
        return super()._channel_facts(number) | {"signature": stored}

    def _learn_reference(self, tone: Tone) -> None:
        """Measure the reference tone, or take the stated level where that is enough."""
        if self.conditions.pickup:  # the EUT is off, and plays no tone
            if self.stated_reference_dbfs is None:
                raise InputError.of("pickup.needs-reference")
            self.learnt.is_pass_provisional = False
            self.reference = self.stated_reference_dbfs
            return
        is_digital = self.settings.digital
        if is_digital and not (tone.controlled or self.input.operator.present):
            raise InputError.of("reference.digital-unattended")
        self.learnt.is_pass_provisional = tone.controlled
        if tone.controlled or is_digital or self.stated_reference_dbfs is None:
            self.reference = self._measure_switched_tone(tone)
        else:
            self.reference = self.stated_reference_dbfs

    def _judge(self, dwell_s: float, *, changes_only: bool) -> EveryChannel:
        """Make a judge from the plan, reference and baselines."""
        options = self._options(dwell_s, changes_only=changes_only)
        baselines = {number: self._for_judging(each) for number, each in self.baselines.items()}
        return self._every_channel(options, baselines)

    def _for_judging(self, baseline: Readings) -> Readings:
        """The baseline as a judge gets it. In a pick-up run the EUT need not sound alive."""
        if not (self.conditions.pickup and baseline.background):
            return baseline
        return replace(baseline, background=baseline.background.without_signature())

    @property
    def _signatures(self) -> dict[int, Signature]:
        """The EUT's hum and hiss, on each channel whose baseline has measured them."""
        if self.settings.microphone:  # it hears the room, whose sound does not stop with the EUT
            return {}
        return {
            number: baseline.background.signature
            for number, baseline in self.baselines.items()
            if baseline.background
        }

    def _assess_proof_of_life(self) -> None:
        """Record in `learnt` whether hum and hiss would show a dead EUT, if no generator can.

        Every channel must show it, since one that does may be an open input that picks up hum.
        """
        signatures = self._signatures
        without_proof = []
        for number, signature in signatures.items():
            if not _would_show_dead_lead(signature, LISTEN_S):
                without_proof.append(number)
            elif not _would_show_dead_lead(signature, _SHORTEST_WINDOW_S):
                self.learnt.is_pass_provisional = True  # only a recheck listens for long enough
        if without_proof or not signatures:
            self.learnt.no_proof_of_life = Message("proof.not-alive")
        if 0 < len(without_proof) < len(signatures):
            diagnostic = Message("sound.channel-tells-nothing", channel=without_proof[0])
            self.learnt.notes.append(diagnostic)

    def recheck(self) -> str | None:
        """With RF off, measure the tone or the baseline again, and say what has changed.

        A gain that has been turned down would make every EUT look better.
        """
        if self._tone and self._tone.controlled and not self.conditions.pickup:
            return self._change_of_tone(self._tone)
        if self.settings.microphone or not self.baselines:
            return None
        baselines = self._measure_baselines(LISTEN_S, tries=LISTEN_TRIES)
        return self._change_of_baselines(baselines, self.learnt.facts["channels"])

    def _change_of_tone(self, tone: Tone) -> str | None:
        """Measure the reference tone again, and say if a channel has lost it or its level moved."""
        now_dbfs = levels_dbfs(self._measure_switched_tone(tone))
        if isinstance(self.reference, Mapping):
            earlier_dbfs = levels_dbfs(self.reference)
        else:  # one figure for all channels, which was taken on one of them
            stated_dbfs = self.reference or 0.0
            nearest = min(now_dbfs, key=lambda number: abs(now_dbfs[number] - stated_dbfs))
            earlier_dbfs = {nearest: stated_dbfs}
        for number, level_dbfs in earlier_dbfs.items():
            if number not in now_dbfs:
                return Message("sound.channel-gone", channel=number)
            change_db = now_dbfs[number] - level_dbfs
            if abs(change_db) > ALIVE.steady_gain_db:
                return on_channel(
                    number, _level_moved(Label("reference tone"), change_db), now_dbfs
                )
        return None

    def _change_of_baselines(
        self, baselines: Mapping[int, Readings], channel_facts: list[dict[str, Any]]
    ) -> str | None:
        """Say if a channel has gone or has become quieter, since these facts were learnt.

        `baselines` must be of the sound that was last listened to.
        """
        for facts in channel_facts:
            number = facts["channel"]
            if number not in baselines:
                return Message("sound.channel-gone", channel=number)
            earlier_dbfs = facts["baseline"]["quietest_dbfs"]
            change = _fall_of_floor(baselines[number].quietest_dbfs, earlier_dbfs)
            if not change and facts.get("signature"):
                change = self._fall_of_signature(number, facts["signature"])
            if change:
                return on_channel(number, change, baselines)
        return None

    def _fall_of_signature(self, number: int, stored_signature: dict[str, Any]) -> str | None:
        """Say if the EUT's hum and hiss are gone from what was last heard on this channel."""
        if self.conditions.pickup or self._may_be_silent:
            return None
        rate_hz = self.input.source.rate_hz
        frames = Spectrum(rate_hz, AM_RATE_HZ, number).push(self._last_samples)
        likeness = SignatureComparison(Signature(**stored_signature), rate_hz)
        fall_db = likeness.add(powers_of(frames)).fall_db
        if fall_db > ALIVE.fallen_db:
            return Message("sound.own-sound-gone", fall_db=fall_db)
        return None

    def prove_alive(self) -> bool:
        """Have the operator switch the reference tone on once more, and check its level.

        Returns False if they give up. Raises BenchError if the level has moved, if the tone is on
        and is not heard, or if they give up on an output that may be truly silent.
        """
        assert self._tone
        operator = self.input.operator
        operator.tell(Message("reference.once-more"))
        while True:
            try:
                change = self._change_of_tone(self._tone)
                break
            except BenchError:  # the operator may be away, and a question waits for them
                operator.between_probes()
                if operator.confirm(Message("reference.ask-if-on")):
                    change = self._change_of_tone(self._tone)
                    break
                if not operator.confirm(Message("reference.ask-to-retry")):
                    if self._may_be_silent:
                        raise
                    return False
        if change:
            raise BenchError(change)
        return True

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """Say what has changed since an earlier session of this run learnt these facts.

        A resumed run must not lose a channel, nor learn a dead or quiet EUT as normal.
        """
        channel_facts = facts.get("channels")
        if not channel_facts:  # an older file, of one channel
            channel_facts = [facts | {"channel": self.settings.channel or 1}]
        if self._reference_is_measured or self.settings.microphone:  # only a lost channel counts
            channel_facts = [
                each for each in channel_facts if each["channel"] not in self.baselines
            ]
        return self._change_of_baselines(self.baselines, channel_facts)

    def reason_to_distrust(
        self, judgement: Any, with_rf_off: Callable[[], Any], recheck: Callable[[], str | None]
    ) -> str | None:
        """Say why this judgement cannot be believed, if so.

        A pass needs the EUT's hum and hiss as they were. If that is unclear, it is checked with RF
        off.
        """
        if self.settings.microphone:  # the floor is the room's, and says nothing of the gain
            return None
        is_unlike = _is_unlike_baseline(judgement)
        changes_db = self._floor_changes_db(judgement)
        if is_unlike or any(abs(change_db) > ALIVE.fallen_db for change_db in changes_db):
            fall_db = self._lasting_fall_db(with_rf_off)
            if fall_db is not None:
                return _level_moved(Label("sound with RF off"), -fall_db)
        return recheck() if is_unlike else None

    def _lasting_fall_db(self, with_rf_off: Callable[[], Judgement]) -> float | None:
        """How far the floor has fallen with RF off. None as soon as a window shows no fall."""
        for _ in range(_FALL_WINDOWS):
            fall_db = -min(self._floor_changes_db(with_rf_off()), default=0.0)
            has_fallen = fall_db > ALIVE.fallen_db
            if not has_fallen:
                return None
        return fall_db

    def is_proof_of_life(self, passed: Any) -> bool:
        """Whether this pass holds the EUT's hum and hiss as they were, with no fall of the floor.

        Interference that lifts the floor could hide a fall of it. So a lifted floor makes passes
        provisional, until a recheck.
        """
        changes_db = [] if self.settings.microphone else self._floor_changes_db(passed)
        if max(changes_db, default=0.0) > ALIVE.fallen_db:
            self.learnt.is_pass_provisional = True
        has_floor_held = min(changes_db, default=0.0) >= -ALIVE.fallen_db
        return has_floor_held and not _is_unlike_baseline(passed)

    def _floor_changes_db(self, judgement: Judgement) -> list[float]:
        """How far each channel's quietest level lies over its baseline's, where both are known."""
        changes_db = []
        for channel in getattr(judgement, "channels", ()):  # a pass that is only a bound has none
            baseline = self.baselines.get(channel.channel or 1)
            now_dbfs = channel.readings.quietest_dbfs
            if baseline and baseline.quietest_dbfs is not None and now_dbfs is not None:
                changes_db.append(now_dbfs - baseline.quietest_dbfs)
        return changes_db


def _would_show_dead_lead(signature: Signature, window_s: float) -> bool:
    """Whether a window of this length would show that the EUT's lead has been pulled out."""
    return signature.dead_lead_db(window_s) > ALIVE.fallen_db


def _is_unlike_baseline(judgement: Judgement) -> bool:
    return any(each.unlike_baseline for each in getattr(judgement, "channels", ()))


def _level_moved(what: str, change_db: float) -> str:
    return Message("sound.level-moved", what=what, change_db=change_db)


def _fall_of_floor(now_dbfs: float | None, earlier_dbfs: float | None) -> str | None:
    """Say if the quietest level has fallen further than it does by itself."""
    if now_dbfs is None or earlier_dbfs is None or now_dbfs >= earlier_dbfs - ALIVE.fallen_db:
        return None
    return _level_moved(Label("sound with RF off"), now_dbfs - earlier_dbfs)
