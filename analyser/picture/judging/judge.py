"""Judges frames against the learnt clean picture."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.diagnostics import verdict_from
from analyser.core.messages import Label, Message
from analyser.core.signals import Array, Frame
from analyser.core.units import to_db
from analyser.core.verdict import Judgement, Verdict
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.cadence import RepeatFilter
from analyser.picture.judging.chain import ChainFault, ChainWatch
from analyser.picture.judging.checks import Measured, first_objection
from analyser.picture.judging.events import Failure, FailureLog
from analyser.picture.judging.evidence import ClipKeeper, Evidence
from analyser.picture.judging.fault_names import NamedFault, Stripes, name_fault
from analyser.picture.judging.memory import Impression, ViewerMemory
from analyser.picture.judging.meter import FrameReading, PictureMeter, RectifiedFrame
from analyser.picture.judging.motion_watch import TimedFault
from analyser.picture.judging.options import PictureOptions
from analyser.picture.judging.pixel_shift import PixelShiftWatch
from analyser.picture.screen.geometry import Corners
from analyser.picture.thresholds import JUDGE
from analyser.picture.viewer.sensitivity import MEMORY_S

_SHORTEST_INTERVAL_S = 1e-3
"""For frames that all have one time stamp."""
_FREEZES = ("freeze", "repeat", "skip")
_ADAPTED_TO = ("luminance", "colour")
"""Automatic exposure and white balance take these faults away within a moment."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PictureJudgement(Judgement):
    """A verdict on the picture."""

    jnd: float | None
    """The worst reading, where 1 is just perceptible."""
    floor_jnd: float
    """The camera's detection limit for a coarse pattern."""
    corners: Corners
    stripes: Stripes | None = None
    frames: int = 0
    most_jnd: float | None = None
    """What the reading may stand for, given what this camera loses or may be hiding."""


@dataclass(slots=True)
class _WorstSoFar:
    """The worst so far: of the viewer's impressions, of what they may stand for, and of frames."""

    jnd: float = 0.0
    cells: Array | None = None
    max_jnd: float = 0.0
    highest: Impression | None = None
    frame_jnd: float = -1.0
    frame: Frame | None = None
    rectified: RectifiedFrame | None = None


class PictureJudge:
    """Is fed frames, and fails the EUT if their change from the clean picture reaches 1 JND.

    A picture that does not fail is put to the checks of `checks.py`, in their order.
    """

    def __init__(self, reference: PictureReference, options: PictureOptions | None = None) -> None:
        self.latest_jnd = 0.0
        """The reading just now, for a display."""
        self._reference = reference
        self._options = options or PictureOptions()
        self._scale = self._options.scale
        self._meter = PictureMeter(reference)
        self._chain = ChainWatch(reference)
        self._memory = ViewerMemory(reference, self._scale)
        self._log = FailureLog()
        self._repeats = RepeatFilter(reference.cadence)
        self._pixel_shift = PixelShiftWatch(reference)
        self._clip = ClipKeeper()
        self._at_timed_fault: Frame | None = None
        """The frame in which a watch first found a fault."""
        self._worst = _WorstSoFar()
        self._frames = 0
        self._first_s = 0.0
        self._now_s = 0.0
        self._first: tuple[Frame, RectifiedFrame] | None = None
        """The first frame, while it waits for the second to show how fast any change moves."""
        self._last_reading: FrameReading | None = None
        self._unfilled: Impression | None = None
        """The latest impression, while the viewer's memory has not filled yet."""

    def feed(self, item: Frame) -> None:
        """Measure the next frame."""
        if not self._repeats.is_new(item):
            return
        if self._frames == 0:
            self._first_s = item.time_s
        before_s = self._now_s
        self._now_s = item.time_s - self._first_s
        self._frames += 1
        if item.after_gap and self._frames > 1:
            self._chain.note_gap(before_s, self._now_s)
        if (sized := self._chain.at_usual_size(item, self._now_s)) is None:
            return
        item = sized
        reduced = self._reference.grid.reduce(item.pixels)
        rectified = self._meter.rectify(reduced, self._now_s - before_s)
        is_repeat = self._chain.watch(item, reduced, rectified, self._now_s)
        if self._at_timed_fault is None and self._timed_faults:
            self._at_timed_fault = item
        has_failed = bool(self._log.failures or self._at_timed_fault)
        self._clip.add(rectified.codes, self._now_s, has_failed=has_failed)
        if self._frames == 1:
            self._first = (item, rectified)
            return
        span_s = self._span_s(self._now_s - before_s)
        if self._first is not None:
            self._meter.set_neighbour(rectified)
            self._read_first(span_s)
        if not (is_repeat and self._last_reading):
            self._last_reading = self._meter.read(rectified, span_s)
        self._add(item, rectified, self._last_reading, self._now_s, span_s)

    def _span_s(self, waited_s: float) -> float:
        """How long a frame stands for. A network camera's come in bursts, which says nothing."""
        mean_s = max(self._now_s / (self._frames - 1), _SHORTEST_INTERVAL_S)
        usual_s = self._reference.interval_s or mean_s
        return waited_s if waited_s > JUDGE.dropped_frame_intervals * usual_s else usual_s

    def _read_first(self, span_s: float) -> None:
        """Measure the first frame, which was held back, as lasting `span_s`."""
        assert self._first
        frame, rectified = self._first
        self._first = None
        self._add(frame, rectified, self._meter.read(rectified, span_s), 0.0, span_s)

    def _add(
        self,
        frame: Frame,
        rectified: RectifiedFrame,
        reading: FrameReading,
        time_s: float,
        span_s: float,
    ) -> None:
        """Put one frame's reading into the viewer's memory, and log any failure."""
        frame_jnd = self._scale * reading.jnd
        if frame_jnd >= 1 and not self._chain.confirms_change(rectified, time_s):
            return
        self._pixel_shift.add(rectified, is_visible=frame_jnd >= 1)
        impression = self._memory.add(reading, span_s)
        worst = self._worst
        if frame_jnd > worst.frame_jnd:
            worst.frame_jnd = frame_jnd
            worst.frame = frame
            worst.rectified = rectified
        if impression.filled_fraction < JUDGE.filled_memory_fraction:
            self._unfilled = impression
            self._keep_if_worst(impression, certain_fraction=math.sqrt(impression.filled_fraction))
        else:
            self._unfilled = None
            self._keep_if_worst(impression)
        if not self._may_be_the_camera(impression):
            self._log.add(self.latest_jnd, frame_jnd, time_s, span_s, self._now_s)

    def _keep_if_worst(self, impression: Impression, certain_fraction: float = 1.0) -> None:
        """Make this impression the latest reading, and keep it if it is the worst so far.

        Only `certain_fraction` of it counts, which is under 1 while the viewer's memory fills.
        """
        worst = self._worst
        self.latest_jnd = certain_fraction * impression.jnd
        if self.latest_jnd >= worst.jnd:
            worst.jnd = self.latest_jnd
            worst.cells = impression.cells
        if certain_fraction * impression.max_jnd >= worst.max_jnd:
            worst.max_jnd = certain_fraction * impression.max_jnd
            worst.highest = impression

    def _may_be_the_camera(self, impression: Impression) -> bool:
        """Whether the latest reading is visible, and yet no more than the camera can make."""
        profile = self._reference.profile
        artefacts_jnd = [JUDGE.residue_fraction * impression.unproved.bands_jnd]
        if not impression.is_moving_pattern:
            artefacts_jnd.append(self._scale * self._reference.noise_jnd)
        if profile.draws_contours:  # which a drift of the exposure moves, and so do bands
            artefacts_jnd.append(impression.unproved.brightness_jnd)
        if profile.draws_contours and profile.has_bands:
            artefacts_jnd.append(JUDGE.coded_bands_jnd)
        return bool(1 <= self.latest_jnd < max(artefacts_jnd))

    @property
    def _timed_faults(self) -> list[TimedFault]:
        return [fault for watch in self._chain.watches for fault in watch.faults]

    @property
    def blind_s(self) -> float:
        """The longest freeze that could have gone unnoticed. It is 0 if nothing should move."""
        return max((watch.blind_s for watch in self._chain.watches), default=0.0)

    @property
    def alarmed(self) -> bool:
        """Whether there is a failure or a fault of the camera."""
        return bool(self._log.failures or self._chain.fault or self._timed_faults)

    def decision(self) -> PictureJudgement | None:
        """Give the verdict once it is safe to stop, and None while more frames are wanted."""
        is_memory_full = self._frames > 1 and self._unfilled is None
        has_failed = self._log.failures and (is_memory_full or self._worst.jnd > JUDGE.gross_jnd)
        if has_failed or self._chain.fault or self._timed_faults:
            return self.conclude()
        has_dwelt = self._frames >= JUDGE.min_frames and self._now_s >= self._options.dwell_s
        awaits_motion = any(watch.awaits_motion(self._now_s) for watch in self._chain.watches)
        return self.conclude() if is_memory_full and has_dwelt and not awaits_motion else None

    def evidence(self) -> Evidence | None:
        """Give the worst frame with its heat map, if any frame has been measured."""
        worst = self._worst
        if worst.frame is None or worst.rectified is None or worst.cells is None:
            return None
        clip = self._clip.clip
        squared_jnd = self._reference.contrasts.pooling.squared_jnd(worst.cells)
        heat = self._scale * np.sqrt(np.maximum(squared_jnd, 0))
        unjudged = self._reference.unjudged()
        if (frame := self._at_timed_fault) and not self._log.failures:
            return Evidence(frame.pixels, frame.time_s - self._first_s, None, unjudged, clip)
        if (element := worst.rectified.element) and not self._reference.motion.loop:
            unjudged = self._reference.unjudged(element.zone)
        time_s = worst.frame.time_s - self._first_s
        return Evidence(worst.frame.pixels, time_s, heat, unjudged, clip)

    def conclude(self) -> PictureJudgement:
        """Give the verdict on everything fed so far."""
        if self._first is not None:  # a still picture fills the viewer's memory by itself
            self._read_first(MEMORY_S)
        if self._unfilled:  # a clip that is shorter than the viewer's memory counts in full
            self._keep_if_worst(self._unfilled)
            if not self._may_be_the_camera(self._unfilled):
                self._log.add(self.latest_jnd, self.latest_jnd, self._now_s, 0.0, self._now_s)
        has_failed = bool(self._log.failures)
        chain_fault = self._chain.conclude(self._now_s, self._frames, has_failed=has_failed)
        if has_failed and not chain_fault and self._pixel_shift.explains_all:
            chain_fault = ChainFault(Message("picture.pixel-shift"), 0.0, "sync")
        unjudged = PictureJudgement(
            verdict=Verdict.INVALID,
            known_s=self._now_s,
            jnd=None,
            floor_jnd=self._scale * self._reference.floor_jnd,
            corners=self._reference.screen.corners,
            frames=self._frames,
        )
        return self._as_failure(unjudged, chain_fault) or self._as_checked(unjudged, chain_fault)

    def _as_failure(
        self, unjudged: PictureJudgement, chain_fault: ChainFault | None
    ) -> PictureJudgement | None:
        """The judgement, if there was a failure that no fault of the camera explains."""
        worst = self._worst
        seen = _trusted(self._log.failures, chain_fault)
        named = name_fault(self._reference, worst.rectified) if seen and worst.rectified else None
        timed_jnd = max(self._scale * self._reference.freeze_jnd, 1.0)
        timed = [
            Failure(e.start_s, e.detected_s, e.end_s, timed_jnd, e) for e in self._timed_faults
        ]
        # A picture that has gone or rolls takes all that moves with it, and is the better name.
        if named and named.name in ("no-picture", "sync") and self._is_wide():
            timed = []
        timed = _without_blank_freezes(_trusted(timed, chain_fault))
        failures = sorted((*seen, *timed), key=lambda each: each.detected_s)
        if not failures:
            return None
        is_blank = any(_kind_of(each) == "no-picture" for each in timed)
        if is_blank or (timed and _length_s(timed) >= JUDGE.min_timed_fraction * _length_s(seen)):
            named = NamedFault(_name_of(timed))
        assert named
        judgement = replace(
            unjudged,
            verdict=Verdict.FAIL,
            known_s=failures[0].detected_s,
            fault=named.name,
            stripes=named.stripes,
            may_last=named.name in _ADAPTED_TO and self._reference.hides_dimming,
            events=tuple(each.event() for each in failures),
            problems=(*([chain_fault.message] if chain_fault else []), *_on_regions(timed)),
        )
        is_of_screen = any(each.timed and each.timed.region is None for each in timed)
        if worst.cells is None or not (seen or is_of_screen):
            return judgement
        jnd = max(worst.jnd, timed_jnd if is_of_screen else 0.0)
        return replace(
            judgement,
            jnd=jnd,
            most_jnd=max(worst.max_jnd, jnd),
            margin_db=-to_db(jnd),
            uncertainty_db=JUDGE.uncertainty_db,
        )

    def _is_wide(self) -> bool:
        """Whether the worst impression spreads over much of the screen."""
        cells = self._worst.cells
        if cells is None:
            return False
        is_impaired = cells > cells.max() / JUDGE.wide_fault_energy_ratio
        return bool(np.mean(is_impaired) > JUDGE.wide_fault_fraction)

    def _as_checked(
        self, unjudged: PictureJudgement, chain_fault: ChainFault | None
    ) -> PictureJudgement:
        """The judgement of a picture that has not failed: a pass, unless a check objects."""
        worst = self._worst
        measured = Measured(
            reference=self._reference,
            options=self._options,
            frames=self._frames,
            chain_fault=chain_fault,
            jnd=worst.jnd,
            highest=worst.highest if self._reference.judges_faint_faults else None,
        )
        objection = first_objection(measured)
        diagnostics = (objection.diagnostic,) if objection else ()
        judgement = replace(
            unjudged,
            verdict=verdict_from(diagnostics),
            problems=diagnostics,
            too_close=bool(objection and objection.too_close),
            suspect=objection.suspect if objection else None,
        )
        if worst.cells is None or chain_fault or not self._reference.judges_faint_faults:
            return judgement
        max_jnd = max(worst.max_jnd, worst.jnd)
        is_bound = worst.jnd < judgement.floor_jnd
        lost_db = 0.0 if is_bound else to_db(max_jnd / worst.jnd)
        return replace(
            judgement,
            jnd=worst.jnd,
            most_jnd=max_jnd,
            margin_db=-to_db(max(worst.jnd, judgement.floor_jnd)),
            uncertainty_db=max(JUDGE.uncertainty_db, lost_db),
            is_bound=is_bound,
        )


def _length_s(failures: list[Failure]) -> float:
    return sum(each.end_s - each.start_s for each in failures)


def _kind_of(failure: Failure) -> str:
    """The name of a timed failure's fault."""
    assert failure.timed
    return "freeze" if failure.timed.kind in _FREEZES else failure.timed.kind


def _name_of(timed: list[Failure]) -> str:
    """Name timed failures by the gravest: a blank screen, then a freeze, and else the first."""
    kinds = [_kind_of(each) for each in timed]
    return next((each for each in ("no-picture", "freeze") if each in kinds), kinds[0])


def _without_blank_freezes(timed: list[Failure]) -> list[Failure]:
    """Drop each freeze that is only a blank screen standing still."""
    blanks = [each for each in timed if _kind_of(each) == "no-picture"]

    def is_of_a_blank(failure: Failure) -> bool:
        return any(e.start_s <= failure.detected_s <= e.end_s for e in blanks)

    return [each for each in timed if _kind_of(each) != "freeze" or not is_of_a_blank(each)]


def _on_regions(timed: list[Failure]) -> list[str]:
    """Name each of the user's regions that has failed."""
    faults = {e.timed.region: _kind_of(e) for e in timed if e.timed and e.timed.region is not None}
    return [
        Message("picture.region-failed", name=name, fault=Label(fault))
        for name, fault in faults.items()
    ]


def _trusted(failures: list[Failure], chain_fault: ChainFault | None) -> list[Failure]:
    """Keep the failures that a fault of the camera cannot have caused."""
    if chain_fault is None or chain_fault.spares_failures:
        return failures
    trusted_until_s = chain_fault.time_s - JUDGE.distrust_before_fault_s
    return [each for each in failures if each.detected_s < trusted_until_s]
