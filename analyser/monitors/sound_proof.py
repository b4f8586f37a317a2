"""How the sound's monitor shows that the set is still playing, and as loud, on every channel."""

from abc import ABC
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from analyser.audio import Readings, SoundJudgement
from analyser.audio.alive import FALLEN_DB, STEADY_DB, gone
from analyser.audio.channels import levels_dbfs, on_channel
from analyser.audio.every_channel import EveryChannel
from analyser.audio.signature import Likeness, Signature
from analyser.audio.spectrum import Spectrum, powers_of
from analyser.core.errors import BenchError
from analyser.core.messages import Message, word
from analyser.core.units import AM_RATE_HZ
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.hearing import LISTEN_S, Hearing, SoundSettings

_BRIEF_S = 0.2


class Vouching(Hearing, ABC):
    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        self.baselines: dict[int, Readings] = {}
        self._tone: Tone | None = None
        self._judge: EveryChannel | None = None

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
            number: [each.dead_lead_db(look_s) > FALLEN_DB for look_s in (_BRIEF_S, LISTEN_S)]
            for number, each in self._signatures.items()
        }
        self.vouches_later |= [False, True] in tells.values()  # only a recheck listens for so long
        mute = [number for number, (_, at_length) in tells.items() if not at_length]
        if mute or not tells:
            self.unproved = Message("proof.not-alive")
        if 0 < len(mute) < len(tells):
            self.notes.append(Message("sound.channel-tells-nothing", channel=mute[0]))

    def recheck(self) -> str | None:
        """A gain that has been turned down would make every set look better."""
        if self._tone and self._tone.controlled and not self.conditions.pickup:
            return self._tone_moved(self._tone)
        if self.settings.microphone or not self.baselines:
            return None
        return self._changed(self._quiet(LISTEN_S, tries=3), self.facts["channels"])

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
            if abs(change_db := now[number] - level_dbfs) > STEADY_DB:
                return on_channel(number, _moved(word("reference tone"), change_db), now)
        return None

    def _changed(self, now: Mapping[int, Readings], learnt: list[dict[str, Any]]) -> str | None:
        """`now` is of what was last heard, and `learnt` is from the facts of a sitting."""
        for then in learnt:
            if (number := then["channel"]) not in now:
                return Message("sound.channel-gone", channel=number)
            change = _fallen(now[number].quietest_dbfs, then["baseline"]["quietest_dbfs"])
            if then.get("signature") and not (change or self.conditions.pickup or self._digital):
                frames = Spectrum(self.source.rate_hz, AM_RATE_HZ, number).push(self._heard)
                likeness = Likeness(Signature(**then["signature"]), self.source.rate_hz)
                fall_db = likeness.add(powers_of(frames)).fall_db
                change = gone(fall_db) if fall_db > FALLEN_DB else None
            if change:
                return on_channel(number, change, now)
        return None

    def prove_alive(self) -> bool:
        assert self._tone
        self.operator.tell(Message("reference.once-more"))
        while True:
            try:
                change = self._tone_moved(self._tone)
                break
            except BenchError:  # the operator may be away, and a question waits for them
                self.operator.between_probes()
                if self.operator.confirm(Message("reference.ask-if-on")):
                    change = self._tone_moved(self._tone)
                    break
                if not self.operator.confirm(Message("reference.ask-to-retry")):
                    if self._digital:
                        raise
                    return False
        if change:
            raise BenchError(change)
        return True

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """A resumed run must not lose a channel, nor learn a dead or quiet set as normal."""
        learnt = facts.get("channels") or [facts | {"channel": self.settings.channel or 1}]
        if self._measured or self.settings.microphone:
            learnt = [then for then in learnt if then["channel"] not in self.baselines]
        return self._changed(self.baselines, learnt)

    def doubt(self, seen: Any, with_rf_off: Callable[[], Any]) -> str | None:
        """A pass needs the set's own sound as it was. If that is unclear, look with RF off."""
        if self.settings.microphone:  # the floor is the room's, and says nothing of the gain
            return None
        unlike = self._judge is not None and self._judge.unlike_baseline
        if unlike or any(abs(db) > FALLEN_DB for db in self._floor_changes_db(seen)):
            falls_db = (-min(self._floor_changes_db(with_rf_off()), default=0.0) for _ in range(2))
            if all((fall_db := each) > FALLEN_DB for each in falls_db):
                return _moved(word("sound with RF off"), -fall_db)
        return self.recheck() if unlike else None

    def is_plain(self, judge: EveryChannel, passed: Any) -> bool:
        """Interference that lifts the floor could hide a fall of it, which a recheck would show."""
        changes_db = [] if self.settings.microphone else list(self._floor_changes_db(passed))
        self.vouches_later |= max(changes_db, default=0.0) > FALLEN_DB
        return not judge.unlike_baseline and min(changes_db, default=0.0) >= -FALLEN_DB

    def _floor_changes_db(self, seen: SoundJudgement) -> Iterator[float]:
        for each in seen.channels:
            baseline, now_dbfs = self.baselines.get(each.channel or 1), each.readings.quietest_dbfs
            if baseline and baseline.quietest_dbfs is not None and now_dbfs is not None:
                yield now_dbfs - baseline.quietest_dbfs


def _moved(what: str, change_db: float) -> str:
    return Message("sound.level-moved", what=what, change_db=change_db)


def _fallen(now_dbfs: float | None, then_dbfs: float | None) -> str | None:
    if now_dbfs is None or then_dbfs is None or now_dbfs >= then_dbfs - FALLEN_DB:
        return None
    return _moved(word("sound with RF off"), now_dbfs - then_dbfs)
