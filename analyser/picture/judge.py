"""Judges frames against the learnt clean picture."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from analyser.core.messages import Message
from analyser.core.signals import Array, Frame
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Event, Judgement, Verdict
from analyser.picture.chain import ChainWatch
from analyser.picture.faults import Stripes, name_fault
from analyser.picture.meter import Look, PictureMeter
from analyser.picture.reference import PictureReference
from analyser.picture.screen.geometry import Corners
from analyser.picture.viewer.sensitivity import MEMORY_S

UNCERTAINTY_DB = 2.0  # of the camera's reading against the viewer model; see docs/accuracy.md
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


@dataclass(frozen=True, slots=True)
class Evidence:
    pixels: Array
    time_s: float
    heat: Array
    """JND at each point of fixation, over the rectified screen."""


@dataclass(slots=True)
class _Worst:
    jnd: float = 0.0
    cells: Array | None = None
    instant_jnd: float = -1.0
    look: Look | None = None
    frame: Frame | None = None


@dataclass(slots=True)
class _Spell:
    start_s: float
    detected_s: float
    end_s: float
    jnd: float = 0.0


class PictureJudge:
    """`offset_db` is a laboratory's own criterion: how much more than the model's it takes."""

    def __init__(
        self, reference: PictureReference, *, dwell_s: float = 0.5, offset_db: float = 0.0
    ) -> None:
        self._reference = reference
        self._pooling = reference.contrasts.pooling
        self._scale = from_db(-offset_db)
        self._meter = PictureMeter(reference)
        self._chain = ChainWatch(reference)
        self._dwell_s = max(dwell_s, self._chain.needed_s)
        self._recent: deque[tuple[float, float, Array]] = deque()
        self._first: tuple[Frame, Look] | None = None
        self._first_s = self._now_s = 0.0
        self._frames = 0
        self._early: tuple[float, Array] | None = None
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
            self._add(frame, first, self._meter.energy(first, interval_s), 0.0, interval_s)
        held = repeated and self._recent
        cells = self._recent[-1][2] if held else self._meter.energy(look, interval_s)
        self._add(item, look, cells, self._now_s, interval_s)

    def _add(self, frame: Frame, look: Look, cells: Array, time_s: float, span_s: float) -> None:
        instant_jnd = self._scale * self._pooling.jnd(cells)
        if instant_jnd >= 1 and not self._chain.vouches_for(look, time_s):
            return
        self._recent.append((time_s, span_s, cells))
        while (
            sum(each[1] for each in self._recent) - self._recent[0][1] / 2 > MEMORY_S
            and len(self._recent) > 1
        ):
            self._recent.popleft()
        total_s = sum(each[1] for each in self._recent)
        mean = sum(np.float32(each[1] / total_s) * each[2] for each in self._recent)
        jnd = self._scale * self._pooling.jnd(np.asarray(mean))
        if total_s < 0.8 * MEMORY_S:  # until the memory has filled, only the certain counts
            self._early = (jnd, np.asarray(mean))
            jnd *= math.sqrt(total_s / MEMORY_S)
        else:
            self._early = None
        self.latest_jnd = jnd
        worst = self._worst
        if instant_jnd > worst.instant_jnd:
            worst.instant_jnd, worst.look, worst.frame = instant_jnd, look, frame
        if jnd >= worst.jnd:
            worst.jnd, worst.cells = jnd, np.asarray(mean)
        self._log(jnd, instant_jnd, time_s, span_s)

    def _log(self, jnd: float, instant_jnd: float, time_s: float, span_s: float) -> None:
        if instant_jnd >= 1:
            if self._rising_s is None:
                self._rising_s = time_s
        elif jnd < 0.7:
            self._rising_s = None
        if jnd < max(1.0, self._scale * self._reference.noise_jnd):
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
    def alarmed(self) -> bool:
        return bool(self._spells or self._chain.problem or self._chain.freezes)

    def decision(self) -> PictureJudgement | None:
        """The verdict once it is safe to stop. A failure waits only for a full reading."""
        settled = self._frames > 1 and self._early is None
        failed = bool(self._spells) and (settled or self._worst.jnd > 4)
        over = failed or self._chain.problem or self._chain.freezes
        return self.conclude() if over or (settled and self._now_s >= self._dwell_s) else None

    def evidence(self) -> Evidence | None:
        worst = self._worst
        if worst.frame is None or worst.cells is None:
            return None
        heat = self._scale * np.sqrt(np.maximum(self._pooling.squared_jnd(worst.cells), 0))
        return Evidence(worst.frame.pixels, worst.frame.time_s - self._first_s, heat)

    def conclude(self) -> PictureJudgement:
        """The verdict on everything fed so far."""
        if self._first is not None:  # a still
            (frame, first), self._first = self._first, None
            self._add(frame, first, self._meter.energy(first, MEMORY_S), 0.0, MEMORY_S)
        if self._early is not None:  # a clip shorter than the viewer's memory
            self._worst.jnd, self._worst.cells = self._early
            self._log(self._worst.jnd, self._worst.jnd, self._now_s, 0.0)
        return self._judgement()

    def _judgement(self) -> PictureJudgement:
        reference, worst = self._reference, self._worst
        floor_jnd = self._scale * reference.floor_jnd
        trouble = self._chain.conclude(self._now_s, self._frames)
        spells, jnd = list(self._spells), worst.jnd
        fault, stripes = (
            name_fault(reference, worst.look) if spells and worst.look else (None, None)
        )
        if self._chain.freezes and fault not in ("no-picture", "sync"):
            frozen_jnd = max(self._scale * reference.freeze_jnd, 1.0)
            spells += [
                _Spell(start, known, end, frozen_jnd) for start, known, end in self._chain.freezes
            ]
            jnd, fault, stripes = max(jnd, frozen_jnd), "freeze", None
        spells.sort(key=lambda spell: spell.detected_s)
        problems = [trouble.sentence] if trouble else []
        if trouble and not trouble.spares_failures:
            spells = [s for s in spells if s.detected_s < trouble.time_s - _TRUSTED_BEFORE_S]
        if not spells and not trouble and (floor_jnd >= 1 or reference.clipped_share > 0.5):
            cure = Message("picture.cure-codec" if reference.compressed else "picture.cure-view")
            problems.append(Message("picture.floor-too-high", jnd=max(floor_jnd, 1), cure=cure))
        if not spells and not trouble and reference.impaired:
            problems.append(Message("picture.reference-not-clean"))
        verdict = Verdict.FAIL if spells else Verdict.INVALID if problems else Verdict.PASS
        measured = worst.cells is not None and (bool(spells) or not trouble)
        return PictureJudgement(
            verdict=verdict,
            margin_db=-to_db(jnd if spells else max(jnd, floor_jnd)) if measured else None,
            uncertainty_db=UNCERTAINTY_DB if measured else None,
            is_bound=measured and not spells and jnd < floor_jnd,
            known_s=spells[0].detected_s if spells else self._now_s,
            fault=fault if spells else None,
            events=tuple(
                Event(
                    start_s=spell.start_s,
                    detected_s=spell.detected_s,
                    end_s=max(spell.end_s, spell.start_s),
                    margin_db=-to_db(spell.jnd),
                )
                for spell in spells
            ),
            problems=tuple(problems),
            suspect=trouble.suspect if trouble and not spells else None,
            jnd=jnd if measured else None,
            floor_jnd=floor_jnd,
            corners=reference.screen.corners,
            stripes=stripes if spells else None,
            frames=self._frames,
        )
