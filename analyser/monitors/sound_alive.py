"""How the monitor of S/I shows that the set is still playing, and as loud, on every channel."""

from abc import ABC
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from analyser.audio import Readings, ReferenceMeter
from analyser.audio.baseline.signature import Likeness, Signature
from analyser.audio.checks.thresholds import THRESHOLDS
from analyser.audio.dsp.spectrum import Spectrum, powers_of
from analyser.audio.meters.channels import References, levels_dbfs, on_channel, problems_of
from analyser.core.errors import BenchError
from analyser.core.messages import Label, Message
from analyser.core.units import AM_RATE_HZ, to_db
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import LISTEN_S, OPERATOR_S, TONE_SWITCHES_S, SoundMonitor
from analyser.monitors.sound_settings import SoundSettings

_BRIEF_S = 0.2
"""The shortest window in which a run judges the sound."""
_TONE_GONE_DB = 20.0
"""The tone has been switched off once it has fallen so far."""
_TONE_CHECK_S = 0.3
_GAIN_RECOVERS_S = 0.5
"""For the EUT's automatic gain, after the tone."""


class AliveCheck(SoundMonitor, ABC):
    """Goes by the reference tone where a generator switches it, and else by hum and hiss."""

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        self._tone: Tone | None = None

    def _quiet(self, duration_s: float, tries: int) -> dict[int, Readings]:
        """Measure the sound with the tone and RF off."""
        for _ in range(tries):  # a card can drop samples as it starts
            baselines = self.readings(duration_s)
            if not (problems := problems_of(baselines)):
                return baselines
        raise BenchError(problems)

    def _switched_tone(self, tone: Tone) -> References:
        """Have the tone switched on and off, and measure it. A person is followed by ear."""
        if tone.controlled:
            tone.modulate(on=True)
            try:
                reference = self._steady_tone(TONE_SWITCHES_S)
            finally:
                tone.modulate(on=False)
            if self.input.stated_delay_s is None:
                self._await_tone_off(reference, TONE_SWITCHES_S)
            return reference
        tell = self.input.operator.tell
        tell(Message("reference.ask-on", signal=tone.signal.words))
        reference = self._steady_tone(OPERATOR_S)
        tell(Message("reference.ask-off", dbfs=max(levels_dbfs(reference).values())))
        self._await_tone_off(reference, OPERATOR_S)
        return reference

    def _await_tone_off(self, reference: References, patience_s: float) -> None:
        clock = self.input.clock
        levels = levels_dbfs(reference)
        loudest = max(levels, key=levels.__getitem__)
        deadline_s = clock.now_s() + patience_s
        while clock.now_s() < deadline_s:
            meter = self._meters(ReferenceMeter, _TONE_CHECK_S)[loudest]
            if to_db(meter._strength()) < levels[loudest] - _TONE_GONE_DB:
                clock.sleep(_GAIN_RECOVERS_S)
                return

    @property
    def _signatures(self) -> dict[int, Signature]:
        """A microphone hears the room, which does not go with the set."""
        baselines = {} if self.settings.microphone else self.baselines
        return {n: each.background.signature for n, each in baselines.items() if each.background}

    def _weigh_proof(self, tone: Tone) -> None:
        """Every channel must tell, since one that does may be an open input that picks up hum."""
        if tone.controlled:
            return
        tells = {
            number: [
                each.dead_lead_db(look_s) > THRESHOLDS.fallen_db for look_s in (_BRIEF_S, LISTEN_S)
            ]
            for number, each in self._signatures.items()
        }
        if [False, True] in tells.values():  # only a recheck listens for so long
            self.learnt.vouches_later = True
        mute = [number for number, (_, at_length) in tells.items() if not at_length]
        if mute or not tells:
            self.learnt.unproved = Message("proof.not-alive")
        if 0 < len(mute) < len(tells):
            self.learnt.notes.append(Message("sound.channel-tells-nothing", channel=mute[0]))

    def recheck(self) -> str | None:
        """A gain that has been turned down would make every set look better."""
        if self._tone and self._tone.controlled and not self.conditions.pickup:
            return self._tone_moved(self._tone)
        if self.settings.microphone or not self.baselines:
            return None
        return self._changed(self._quiet(LISTEN_S, tries=3), self.learnt.facts["channels"])

    def _tone_moved(self, tone: Tone) -> str | None:
        now = levels_dbfs(self._switched_tone(tone))
        if isinstance(self.reference, Mapping):
            then = levels_dbfs(self.reference)
        else:  # one figure for all, which was taken on one of them
            stated_dbfs = self.reference or 0.0
            then = {min(now, key=lambda number: abs(now[number] - stated_dbfs)): stated_dbfs}
        for number, level_dbfs in then.items():
            if number not in now:
                return Message("sound.channel-gone", channel=number)
            if abs(change_db := now[number] - level_dbfs) > THRESHOLDS.steady_gain_db:
                return on_channel(number, _moved(Label("reference tone"), change_db), now)
        return None

    def _changed(self, now: Mapping[int, Readings], learnt: list[dict[str, Any]]) -> str | None:
        """`now` is of what was last heard, and `learnt` is from the facts of a sitting."""
        for then in learnt:
            if (number := then["channel"]) not in now:
                return Message("sound.channel-gone", channel=number)
            change = _fallen(now[number].quietest_dbfs, then["baseline"]["quietest_dbfs"])
            if then.get("signature") and not (
                change or self.conditions.pickup or self._may_be_silent
            ):
                frames = Spectrum(self.input.source.rate_hz, AM_RATE_HZ, number).push(self._heard)
                likeness = Likeness(Signature(**then["signature"]), self.input.source.rate_hz)
                fall_db = likeness.add(powers_of(frames)).fall_db
                if fall_db > THRESHOLDS.fallen_db:
                    change = Message("sound.own-sound-gone", fall_db=fall_db)
            if change:
                return on_channel(number, change, now)
        return None

    def prove_alive(self) -> bool:
        assert self._tone
        self.input.operator.tell(Message("reference.once-more"))
        while True:
            try:
                change = self._tone_moved(self._tone)
                break
            except BenchError:  # the operator may be away, and a question waits for them
                self.input.operator.between_probes()
                if self.input.operator.confirm(Message("reference.ask-if-on")):
                    change = self._tone_moved(self._tone)
                    break
                if not self.input.operator.confirm(Message("reference.ask-to-retry")):
                    if self._may_be_silent:
                        raise
                    return False
        if change:
            raise BenchError(change)
        return True

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """A resumed run must not lose a channel, nor learn a dead or quiet set as normal."""
        learnt = facts.get("channels") or [facts | {"channel": self.settings.channel or 1}]
        if self._reference_is_measured or self.settings.microphone:
            learnt = [then for then in learnt if then["channel"] not in self.baselines]
        return self._changed(self.baselines, learnt)

    def doubt(
        self, judgement: Any, with_rf_off: Callable[[], Any], recheck: Callable[[], str | None]
    ) -> str | None:
        """A pass needs the set's own sound as it was. If that is unclear, look with RF off."""
        if self.settings.microphone:  # the floor is the room's, and says nothing of the gain
            return None
        unlike = _is_unlike_baseline(judgement)
        if unlike or any(
            abs(db) > THRESHOLDS.fallen_db for db in self._floor_changes_db(judgement)
        ):
            falls_db = (-min(self._floor_changes_db(with_rf_off()), default=0.0) for _ in range(2))
            if all((fall_db := each) > THRESHOLDS.fallen_db for each in falls_db):
                return _moved(Label("sound with RF off"), -fall_db)
        return recheck() if unlike else None

    def is_beyond_doubt(self, passed: Any) -> bool:
        """Interference that lifts the floor could hide a fall of it, which a recheck would show."""
        changes_db = [] if self.settings.microphone else list(self._floor_changes_db(passed))
        if max(changes_db, default=0.0) > THRESHOLDS.fallen_db:
            self.learnt.vouches_later = True
        return (
            not _is_unlike_baseline(passed)
            and min(changes_db, default=0.0) >= -THRESHOLDS.fallen_db
        )

    def _floor_changes_db(self, seen: Judgement) -> Iterator[float]:
        for each in getattr(seen, "channels", ()):  # a pass that is known only as a bound has none
            baseline, now_dbfs = self.baselines.get(each.channel or 1), each.readings.quietest_dbfs
            if baseline and baseline.quietest_dbfs is not None and now_dbfs is not None:
                yield now_dbfs - baseline.quietest_dbfs


def _is_unlike_baseline(judgement: Judgement) -> bool:
    return any(each.unlike_baseline for each in getattr(judgement, "channels", ()))


def _moved(what: str, change_db: float) -> str:
    return Message("sound.level-moved", what=what, change_db=change_db)


def _fallen(now_dbfs: float | None, then_dbfs: float | None) -> str | None:
    if now_dbfs is None or then_dbfs is None or now_dbfs >= then_dbfs - THRESHOLDS.fallen_db:
        return None
    return _moved(Label("sound with RF off"), now_dbfs - then_dbfs)
