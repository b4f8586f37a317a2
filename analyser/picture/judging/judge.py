"""Judges frames against the learnt clean picture."""

import math
from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array, Frame
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Event, Glitch, Judgement, Verdict
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.chain import ChainWatch, Lapse, Trouble
from analyser.picture.judging.doubt import (
    FEWEST_FRAMES,
    UNCERTAINTY_DB,
    blindness,
    doubt_of_reading,
    too_brief,
)
from analyser.picture.judging.fault_names import Stripes, name_fault
from analyser.picture.judging.memory import Impression, Memory
from analyser.picture.judging.meter import FrameReading, PictureMeter, RectifiedFrame
from analyser.picture.screen.geometry import Corners
from analyser.picture.viewer.sensitivity import MEMORY_S

_LEFT_OF_DOUBT = 0.45  # taking out something of the camera's may leave this share of it behind
_CODED_BANDS_JND = 4.0
_EVENT_GAP_S = 0.3
_TRUSTED_BEFORE_S = 0.5  # a hand that covers the lens looks like a fault for a moment first


@dataclass(frozen=True, slots=True, kw_only=True)
class PictureJudgement(Judgement):
    jnd: float | None
    """The worst reading, where 1 is just perceptible."""
    floor_jnd: float
    corners: Corners
    stripes: Stripes | None = None
    frames: int = 0
    most_jnd: float | None = None
    """What the reading may stand for, given what this camera loses or may be hiding."""


@dataclass(frozen=True, slots=True)
class Evidence:
    pixels: Array
    time_s: float
    heat: Array
    """JND at each point of fixation, over the rectified screen."""
    unjudged: dict[str, list[Array]]
    """The outlines in the frame of what is "masked", "clipped" or under the moving "element"."""


@dataclass(slots=True)
class _Worst:
    jnd: float = 0.0
    most_jnd: float = 0.0
    highest: Impression | None = None
    cells: Array | None = None
    instant_jnd: float = -1.0
    look: RectifiedFrame | None = None
    frame: Frame | None = None


@dataclass(slots=True)
class _Spell:
    start_s: float
    detected_s: float
    end_s: float
    jnd: float = 0.0
    lapse: Lapse | None = None

    def event(self) -> Event:
        end_s, margin_db = max(self.end_s, self.start_s), -to_db(self.jnd)
        if self.lapse is None:
            return Event(
                start_s=self.start_s, detected_s=self.detected_s, end_s=end_s, margin_db=margin_db
            )
        return Glitch(
            start_s=self.start_s,
            detected_s=self.detected_s,
            end_s=end_s,
            margin_db=margin_db,
            kind=self.lapse.kind,
            length_s=end_s - self.start_s,
            size=self.lapse.frames,
            unit="frames" if self.lapse.frames else "",
        )


class PictureJudge:
    """`offset_db` is a laboratory's own criterion: how much more than the model's it takes.

    With `assisted`, a person decides what the camera cannot, so its blind spots refuse nothing.
    """

    def __init__(
        self,
        reference: PictureReference,
        *,
        dwell_s: float = 0.5,
        offset_db: float = 0.0,
        assisted: bool = False,
    ) -> None:
        self._reference = reference
        self._pooling = reference.contrasts.pooling
        self._scale = from_db(-offset_db)
        self._meter = PictureMeter(reference)
        self._chain = ChainWatch(reference)
        self._dwell_s = dwell_s
        self._blindness = None if assisted else blindness(reference, self._scale)
        self._memory = Memory(reference, self._scale)
        self._last: FrameReading | None = None
        self._first: tuple[Frame, RectifiedFrame] | None = None
        self._first_s = self._now_s = 0.0
        self._frames = 0
        self._early: Impression | None = None
        """The reading while the viewer's memory has not filled yet."""
        self._rising_s: float | None = None
        self._spells: list[_Spell] = []
        self._worst = _Worst()
        self.latest_jnd = 0.0

    def feed(self, item: Frame) -> None:
        if self._frames == 0:
            self._first_s = item.time_s
        before_s, self._now_s = self._now_s, item.time_s - self._first_s
        interval_s = self._now_s - before_s
        self._frames += 1
        if item.after_gap and self._frames > 1:
            self._chain.missed(before_s, self._now_s)
        if not self._chain.fits(item.pixels, self._now_s):
            return
        reduced = self._reference.grid.reduce(item.pixels)
        look = self._meter.look(reduced, interval_s)
        repeated = self._chain.watch(reduced, look, self._now_s)
        if self._frames == 1:  # how fast a change moves is known only from the next frame
            self._first = (item, look)
            return
        # A network camera's frames come in bursts, which says nothing of when they were taken.
        usual_s = self._reference.interval_s or max(self._now_s / (self._frames - 1), 1e-3)
        interval_s = interval_s if interval_s > 1.6 * usual_s else usual_s
        if self._first is not None:
            (frame, first), self._first = self._first, None
            self._meter.follow(look)
            self._add(frame, first, self._meter.read(first, interval_s), 0.0, interval_s)
        if not (repeated and self._last):
            self._last = self._meter.read(look, interval_s)
        self._add(item, look, self._last, self._now_s, interval_s)

    def _add(
        self,
        frame: Frame,
        look: RectifiedFrame,
        reading: FrameReading,
        time_s: float,
        span_s: float,
    ) -> None:
        instant_jnd = self._scale * reading.jnd
        if instant_jnd >= 1 and not self._chain.vouches_for(look, time_s):
            return
        now, worst = self._memory.add(reading, span_s), self._worst
        self._early = now if now.filled < 0.8 else None
        if instant_jnd > worst.instant_jnd:
            worst.instant_jnd, worst.look, worst.frame = instant_jnd, look, frame
        # Until the memory has filled, only the certain counts.
        if self._keep(now, math.sqrt(now.filled) if self._early else 1.0):
            self._log(self.latest_jnd, instant_jnd, time_s, span_s)

    def _keep(self, now: Impression, share: float) -> bool:
        """Returns whether it is more than the camera may have made by itself."""
        worst, self.latest_jnd = self._worst, share * now.jnd
        if self.latest_jnd >= worst.jnd:
            worst.jnd, worst.cells = self.latest_jnd, now.cells
        if share * now.most_jnd >= worst.most_jnd:
            worst.most_jnd, worst.highest = share * now.most_jnd, now
        own_jnd = 0.0 if now.patterned else self._scale * self._reference.noise_jnd
        if not self._reference.allowance.repeatable or not self._reference.dithered:
            # Bands and drift move the contours that a coarse codec draws.
            banded = self._reference.photometer.bands is not None
            own_jnd = max(own_jnd, float(now.doubts[0]), _CODED_BANDS_JND * banded)
        return self.latest_jnd < 1 or self.latest_jnd >= max(
            own_jnd, _LEFT_OF_DOUBT * now.doubts[-1]
        )

    def _log(self, jnd: float, instant_jnd: float, time_s: float, span_s: float) -> None:
        if instant_jnd >= 1:
            if self._rising_s is None:
                self._rising_s = time_s
        elif jnd < 0.7:
            self._rising_s = None
        if jnd < 1:
            return
        if not self._spells or (
            instant_jnd >= 1 and time_s - self._spells[-1].end_s > _EVENT_GAP_S
        ):
            start_s = time_s if self._rising_s is None else self._rising_s
            start_s = max(start_s, self._spells[-1].end_s if self._spells else 0.0)
            self._spells.append(_Spell(start_s, self._now_s, time_s + span_s))
        spell = self._spells[-1]
        spell.jnd = max(spell.jnd, jnd)
        if instant_jnd >= 1:
            spell.end_s = time_s + span_s

    @property
    def blind_s(self) -> float:
        """The longest freeze that could have gone unnoticed. It is 0 if nothing should move."""
        element = self._reference.element
        return self._chain.unmoved_s + element.shortest_freeze_s if element else 0.0

    @property
    def alarmed(self) -> bool:
        return bool(self._spells or self._chain.problem or self._chain.lapses)

    def decision(self) -> PictureJudgement | None:
        """The verdict once it is safe to stop. A failure waits only for a full reading."""
        settled = self._frames > 1 and self._early is None
        failed = bool(self._spells) and (settled or self._worst.jnd > 4)
        over = failed or self._chain.problem or self._chain.lapses
        done = settled and self._frames >= FEWEST_FRAMES and self._now_s >= self._dwell_s
        return (
            self.conclude()
            if over or (done and not self._chain.awaits_motion(self._now_s))
            else None
        )

    def evidence(self) -> Evidence | None:
        worst = self._worst
        if worst.frame is None or worst.look is None or worst.cells is None:
            return None
        heat = self._scale * np.sqrt(np.maximum(self._pooling.squared_jnd(worst.cells), 0))
        unjudged = self._reference.unjudged(worst.look.element.zone if worst.look.element else None)
        return Evidence(worst.frame.pixels, worst.frame.time_s - self._first_s, heat, unjudged)

    def conclude(self) -> PictureJudgement:
        """The verdict on everything fed so far."""
        if self._first is not None:  # a still
            (frame, first), self._first = self._first, None
            self._add(frame, first, self._meter.read(first, MEMORY_S), 0.0, MEMORY_S)
        if self._early and self._keep(self._early, 1.0):  # a clip shorter than the viewer's memory
            self._log(self.latest_jnd, self.latest_jnd, self._now_s, 0.0)
        return self._judgement()

    def _judgement(self) -> PictureJudgement:
        reference, worst = self._reference, self._worst
        floor_jnd = self._scale * reference.floor_jnd
        trouble = self._chain.conclude(self._now_s, self._frames)
        spells, jnd = list(self._spells), worst.jnd
        fault, stripes = (
            name_fault(reference, worst.look) if spells and worst.look else (None, None)
        )
        wide = worst.cells is not None and np.mean(worst.cells > worst.cells.max() / 100) > 0.1
        if (lapses := self._chain.lapses) and not (wide and fault in ("no-picture", "sync")):
            lapse_jnd = max(self._scale * reference.freeze_jnd, 1.0)
            spells += [_Spell(e.start_s, e.detected_s, e.end_s, lapse_jnd, e) for e in lapses]
            fault = "blocking" if all(each.kind == "blocking" for each in lapses) else "freeze"
            jnd, stripes = max(jnd, lapse_jnd), None
        spells.sort(key=lambda spell: spell.detected_s)
        problems = [trouble.sentence] if trouble else []
        if trouble and not trouble.spares_failures:
            spells = [s for s in spells if s.detected_s < trouble.time_s - _TRUSTED_BEFORE_S]
        doubt = None if spells or trouble else self._doubt()
        problems += [doubt.sentence] if doubt else []
        verdict = Verdict.FAIL if spells else Verdict.INVALID if problems else Verdict.PASS
        measured = worst.cells is not None and (bool(spells) or not trouble)
        bound = measured and not spells and jnd < floor_jnd
        lost_db = 0.0 if bound or spells or not measured else to_db(max(worst.most_jnd, jnd) / jnd)
        return PictureJudgement(
            verdict=verdict,
            margin_db=-to_db(jnd if spells else max(jnd, floor_jnd)) if measured else None,
            uncertainty_db=max(UNCERTAINTY_DB, lost_db) if measured else None,
            is_bound=bound,
            known_s=spells[0].detected_s if spells else self._now_s,
            fault=fault if spells else None,
            events=tuple(spell.event() for spell in spells),
            problems=tuple(problems),
            too_close=bool(doubt and not doubt.suspect),
            suspect=cause.suspect if (cause := trouble or doubt) and not spells else None,
            jnd=jnd if measured else None,
            floor_jnd=floor_jnd,
            corners=reference.screen.corners,
            stripes=stripes if spells else None,
            frames=self._frames,
            most_jnd=max(worst.most_jnd, jnd) if measured else None,
        )

    def _doubt(self) -> Trouble | None:
        worst = self._worst
        doubt = doubt_of_reading(worst.jnd, worst.highest) if worst.highest else None
        blind = self._blindness or too_brief(self._reference, self._scale, self._frames)
        if blind and not (doubt and doubt.suspect):
            return Trouble(blind, 0.0)
        return doubt
