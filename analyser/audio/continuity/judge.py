"""Judges sound with the tone left on: it must go on unbroken, on every channel that carries it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analyser.audio.continuity.line_detector import LineLog, Log
from analyser.audio.continuity.room_detector import RoomLog
from analyser.audio.continuity.tone_tracker import (
    ABSENT,
    LOCK_S,
    Lock,
    ToneTracker,
    UsualDeparture,
    lock_on,
    strongest_near,
)
from analyser.audio.meters.channels import named
from analyser.audio.meters.reference import CROSSTALK
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Glitch, Judgement, Verdict

CLICK_DB = -20.0
"""A pass needs a line so quiet that a click of this size, against the tone's peak, would show."""
_CHUNK_TICKS = 50
_KEPT_S = 2.0  # of the sound from before the tone was steady
_PATIENCE_S = 3 * LOCK_S
_PADDING_S = 0.15  # which an encoder or a fade adds to each end of a file
_EDGE_S = 0.05  # a codec garbles the sudden start and end of a tone
_NAMED_S = 0.25  # by then, a silence is known to be a mute
_LOSS_KNOWN_S = 0.7  # a card may tell of lost samples this much later
_WILDEST = 1e3
_MOST_MARGIN_DB = 60.0


@dataclass(frozen=True, slots=True, kw_only=True)
class ContinuityJudgement(Judgement):
    events: tuple[Glitch, ...] = ()
    level_dbfs: float | None = None
    tone_hz: float | None = None
    floor_db: float | None = None
    """The weakest click that would have counted, against the tone. None through a microphone."""
    own_floor_db: float | None = None
    """The same for one that stays close to the tone's frequency."""
    background: UsualDeparture | None = None
    duration_s: float = 0.0
    channels: tuple["ContinuityJudgement", ...] = ()
    """The judgement of each. This one has the events of all, and otherwise is of the worst."""

    @property
    def notes(self) -> list[str]:
        floor_db = max((each.own_floor_db or CLICK_DB for each in self.channels), default=CLICK_DB)
        return [Message("continuity.unsteady", under_db=-floor_db)] * (floor_db > CLICK_DB)


class _Channel:
    def __init__(
        self, number: int, rate_hz: float, centre_hz: float, usual: float | None, kind: type[Log]
    ) -> None:
        self.number, self.usual = number, usual
        self._rate_hz, self._centre_hz, self._kind = rate_hz, centre_hz, kind
        self.background: UsualDeparture | None = None
        """As it was with no disturbance. Otherwise it is learnt here."""
        self._pending: list[Array] = []
        self._count = self._dropped = self._tried = 0
        self.strongest = 0.0
        self.silence: tuple[float, float] | None = None
        """Roughly from when to when, while the tone has not been steady yet."""
        self.locked: tuple[Lock, ToneTracker, Log] | None = None
        self.trace: list[tuple[float, float, float]] | None = None
        """Times, with the tone's lowest and highest amplitude since the last."""

    def push(self, samples: Array) -> None:
        self._pending.append(samples)
        self._count += len(samples)
        size = round(LOCK_S * self._rate_hz)
        if self.usual and not self.locked and np.abs(samples).max(initial=0) < ABSENT * self.usual:
            end_s = (self._dropped + self._count) / self._rate_hz
            start_s = self.silence[0] if self.silence else end_s - len(samples) / self._rate_hz
            self.silence = (start_s, end_s)
        while not self.locked and self._dropped + self._count >= self._tried + size:
            self._try_to_lock(size)
        if self.locked and self._count >= _CHUNK_TICKS * self.locked[1].tick:
            self.follow(_CHUNK_TICKS)

    def _try_to_lock(self, size: int) -> None:
        samples, rate_hz = np.concatenate(self._pending), self._rate_hz
        window = samples[self._tried - self._dropped :][:size]
        tone_hz, amplitude = strongest_near(window, rate_hz, self._centre_hz)
        self.strongest = max(self.strongest, amplitude)
        worth = amplitude > max(ABSENT * (self.usual or 0.0), float(window.std()) / 10)
        if worth and (lock := lock_on(window, rate_hz, tone_hz, self._kind.smoothing)):
            lock = replace(lock, background=self.background or lock.background)
            follower = ToneTracker(rate_hz, lock.tone_hz)
            first, usual = round(self._dropped / follower.tick), self.usual or lock.amplitude
            breaks = self._kind(lock, follower.tick_s, self.number, usual, first)
            self.locked = (lock, follower, breaks)
            return
        self._tried += size // 2
        stale = max(self._tried - round(_KEPT_S * rate_hz) - self._dropped, 0)
        self._pending, self._count = [samples[stale:]], len(samples) - stale
        self._dropped += stale

    def follow(self, least_ticks: int) -> None:
        if not self.locked or not self._pending:
            return
        _, follower, breaks = self.locked
        samples, tick = np.concatenate(self._pending), follower.tick
        while (count := min(len(samples) // tick, _CHUNK_TICKS)) >= least_ticks:
            ticks = follower.push(samples[: count * tick], breaks.present)
            breaks.add(ticks)
            samples = samples[count * tick :]
            sizes = np.abs(ticks.tone)
            self.strongest = max(
                self.strongest, float(sizes.min())
            )  # it may have begun as crosstalk
            if self.trace is not None:
                self.trace.append((breaks.now_s, float(sizes.min()), float(sizes.max())))
        self._pending, self._count = [samples], len(samples)


class ContinuityJudge:
    """`reference` is the tone's level as heard on each channel, or as stated for the loudest.

    Only a tone that was heard can be missed, so without that a silent input is invalid and no mute.
    With `padded`, as a file is, a brief silence at either end is no event.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Mapping[int, float] | float | None = None,
        *,
        channel: int | None = None,
        centre_hz: float = 1000.0,
        dwell_s: float = 0.5,
        microphone: bool = False,
        padded: bool = False,
        traced: bool = False,
        backgrounds: Mapping[int, UsualDeparture] | None = None,
    ) -> None:
        if not 100 <= centre_hz <= rate_hz / 6:
            raise InputError.of("continuity.bad-centre", centre_hz=centre_hz, most_hz=rate_hz / 6)
        self._rate_hz, self._centre_hz, self._channel = rate_hz, centre_hz, channel
        self._reference, self._kind = reference, RoomLog if microphone else LineLog
        self._backgrounds = backgrounds or {}
        self._dwell_s, self._padded, self._traced = max(dwell_s, LOCK_S), padded, traced
        self.channels: list[_Channel] = []
        self.duration_s = 0.0
        self._losses: list[tuple[float, str]] = []

    def feed(self, item: AudioBlock) -> None:
        samples, time_s = item.samples, self.duration_s
        if not self.channels:
            self._set_up(samples.shape[1])
        elif item.after_gap:
            self._losses.append((time_s, Message("sound.samples-lost", time_s=time_s)))
        if not (sound := np.abs(samples) < _WILDEST).all():
            samples = np.where(sound, samples, 0.0)
            end_s = time_s + len(samples) / self._rate_hz
            self._losses.append((end_s, Message("sound.samples-damaged", time_s=time_s)))
        for each in self.channels:
            each.push(samples[:, each.number - 1])
        self.duration_s += len(samples) / self._rate_hz

    def _set_up(self, count: int) -> None:
        heard = self._reference if isinstance(self._reference, Mapping) else {}
        if (self._channel or 1) > count:
            raise InputError.of("continuity.no-such-channel", channel=self._channel, count=count)
        if heard and max(heard) > count:  # a mono recording of a stereo set
            heard = {1: min(heard.values())}
        for number in [self._channel] if self._channel else range(1, count + 1):
            usual = from_db(heard[number]) if number in heard else None
            self.channels.append(
                _Channel(number, self._rate_hz, self._centre_hz, usual, self._kind)
            )
            self.channels[-1].background = self._backgrounds.get(number)
            self.channels[-1].trace = [] if self._traced else None

    @property
    def in_use(self) -> list[_Channel]:
        least = CROSSTALK * max((each.strongest for each in self.channels), default=0.0)
        heard = any(each.usual or each.locked for each in self.channels)
        used = [e for e in self.channels if e.usual or (heard and e.strongest > least > 0)]
        return used or self.channels[:1]

    @property
    def alarmed(self) -> bool:
        return bool(self._losses) or any(
            bool(each.locked[2].ended or each.locked[2].going_on)
            if each.locked
            else self.duration_s > _PATIENCE_S
            for each in self.in_use
        )

    def decision(self) -> ContinuityJudgement | None:
        """It waits for an event to end, or to last long enough to be named."""
        followed = [each.locked[2] for each in self.in_use if each.locked]
        if self.alarmed:
            going_on = [event for each in followed for event in each.going_on]
            young = going_on and all(self.duration_s < e.start_s + _NAMED_S for e in going_on)
            return None if young and not any(each.ended for each in followed) else self.conclude()
        settled = len(followed) == len(self.in_use) > 0 and not any(e.unsettled for e in followed)
        if self.duration_s < self._dwell_s + (0.0 if settled else _PATIENCE_S):
            return None
        return self.conclude()

    def conclude(self) -> ContinuityJudgement:
        if not self.channels:
            problem = Message("continuity.too-short", seconds=0, least_s=self._dwell_s)
            return ContinuityJudgement(verdict=Verdict.INVALID, problems=(problem,))
        used = self.in_use
        loudest = max(used, key=lambda each: each.strongest)
        seen = [self._of_channel(each, loudest=each is loudest) for each in used]
        order = (Verdict.FAIL, Verdict.INVALID, Verdict.PASS)
        worst = min(seen, key=lambda each: (order.index(each.verdict), each.margin_db or 0.0))
        events = sorted((e for each in seen for e in each.events), key=lambda e: e.start_s)
        problems = {each.channel or 1: each.problems for each in seen}
        return replace(
            worst,
            events=tuple(events),
            known_s=events[0].detected_s if events else self.duration_s,
            problems=named(problems, problems),
            channels=tuple(seen),
        )

    def _of_channel(self, channel: _Channel, *, loudest: bool) -> ContinuityJudgement:
        channel.follow(1)
        problems = [problem for _, problem in self._losses[:1]]
        draft = ContinuityJudgement(
            verdict=Verdict.INVALID, channel=channel.number, duration_s=self.duration_s
        )
        if channel.locked:
            lock, follower, breaks = channel.locked
            events = self._events(channel, breaks, problems)
            events += self._off_the_stated(lock, breaks, channel.number) if loudest else []
            floor_db, own_floor_db = (
                each and to_db(each / lock.amplitude)
                for each in (breaks.least_click, breaks.least_own)
            )
            problems += self._doubts(lock, breaks)
            draft = replace(
                draft,
                level_dbfs=to_db(lock.amplitude),
                tone_hz=follower.tone_hz,
                floor_db=floor_db,
                own_floor_db=own_floor_db,
                background=lock.background,
                margin_db=min(-to_db(breaks.nearest), _MOST_MARGIN_DB),
            )
        elif channel.usual and self.duration_s >= LOCK_S:
            gone = channel.strongest < ABSENT * channel.usual
            events = [self._rough("mute" if gone else "burst", channel.number, 0, self.duration_s)]
            if channel.silence and channel.silence[1] > self.duration_s - _PATIENCE_S:
                events = [self._rough("mute", channel.number, *channel.silence)]  # it may be back
        else:
            events = []
            problems += [Message("continuity.no-tone", hz=self._centre_hz)] * (
                self.duration_s >= LOCK_S
            )
        if self.duration_s < self._dwell_s - 1e-6 and not events:
            seconds = self.duration_s
            problems.append(Message("continuity.too-short", seconds=seconds, least_s=self._dwell_s))
        events = [each for each in events if not self._at_a_loss(each)]
        if not events:
            verdict = Verdict.INVALID if problems else Verdict.PASS
            margin_db = None if problems else draft.margin_db
            return replace(draft, verdict=verdict, margin_db=margin_db, problems=tuple(problems))
        worst = min(events, key=lambda each: (each.margin_db, -each.length_s))
        return replace(
            draft,
            verdict=Verdict.FAIL,
            fault=worst.kind,
            margin_db=worst.margin_db,
            events=tuple(sorted(events, key=lambda each: each.start_s)),
            problems=tuple(problems),
        )

    def _events(self, channel: _Channel, breaks: Log, problems: list[str]) -> list[Glitch]:
        going_on = breaks.going_on
        if self._padded and breaks.silent:
            going_on = [e for e in going_on if e.start_s < breaks.now_s - _PADDING_S]
        events = []
        for event in breaks.ended + going_on:
            late = event.start_s == 0 and event.kind in ("dropout", "mute")
            outer = event.end_s < _EDGE_S or event.start_s > breaks.now_s - _EDGE_S
            if self._padded and (outer or (late and event.end_s < _PADDING_S)):
                continue
            if late and not channel.usual:
                problems.append(Message("continuity.starts-late", time_s=event.end_s))
            else:
                events.append(event)
        return events

    def _off_the_stated(self, lock: Lock, breaks: Log, number: int) -> list[Glitch]:
        if not isinstance(self._reference, int | float):
            return []
        off_db, allowed_db = to_db(lock.amplitude) - self._reference, breaks.level_db
        if abs(off_db) <= allowed_db:
            return []
        event = self._rough("level-change", number, 0, self.duration_s)
        return [replace(event, size=off_db, unit="dB", margin_db=to_db(allowed_db / abs(off_db)))]

    def _doubts(self, lock: Lock, breaks: Log) -> list[str]:
        found: list[str] = [Message("sound.clipping", time_s=0)] * lock.clipped
        if (floor_db := to_db((breaks.least_click or 0.0) / lock.amplitude)) > CLICK_DB:
            found.append(Message("continuity.too-noisy", floor_db=floor_db, click_db=CLICK_DB))
        if breaks.drowned_s is not None:
            found.append(Message("continuity.drowned", time_s=breaks.drowned_s))
        return found

    def _rough(self, kind: str, number: int, start_s: float, end_s: float) -> Glitch:
        return Glitch(
            kind=kind,
            start_s=start_s,
            detected_s=min(start_s + _PATIENCE_S, self.duration_s),
            end_s=end_s,
            length_s=end_s - start_s,
            margin_db=CLICK_DB,
            channel=number,
        )

    def _at_a_loss(self, event: Glitch) -> bool:
        """The input lost samples there, which breaks the tone just as the set would."""
        return any(
            lost_s - _LOSS_KNOWN_S < event.start_s and event.end_s < lost_s + _PADDING_S
            for lost_s, _ in self._losses
        )
