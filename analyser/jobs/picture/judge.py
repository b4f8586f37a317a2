"""`judge_picture` and `locate`: a recording or a camera, against the clean picture."""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analyser.capture.sources import open_picture
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.files import check_not_input
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.signals import Frame
from analyser.core.verdict import Event, Glitch, Verdict
from analyser.jobs.sources import File, Named, check_seconds, drain
from analyser.monitors.base import Conditions
from analyser.monitors.picture import PictureMonitor, PictureSettings, clean_frames
from analyser.picture.baseline.detection_limits import Floors
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.judging.blindness import blindness
from analyser.picture.judging.fault_names import Stripes
from analyser.picture.judging.judge import PictureJudge
from analyser.picture.judging.marking import marked
from analyser.picture.screen.geometry import Corners, Screen
from analyser.picture.screen.locate import find_screen, given_screen
from analyser.picture.screen.outline import propose_outline
from analyser.picture.viewer.sensitivity import ERROR_DB

GivenCorners = str | Sequence[float] | Sequence[Sequence[float]]


@dataclass(frozen=True, slots=True, kw_only=True)
class PictureResult:
    """Its fields are the keys of `analyser picture --json`."""

    verdict: Verdict
    jnd: float | None = None
    floor_jnd: float | None = None
    is_bound: bool = False
    margin_db: float | None = None
    uncertainty_db: float | None = None
    fault: str | None = None
    pattern: Stripes | None = None
    corners: Corners | None = None
    standard_bars: bool | None = None
    moving_element: bool | None = None
    shortest_freeze_s: float | None = None
    frozen_frames: int | None = None
    repeated_frames: int | None = None
    skipped_frames: int | None = None
    """These three are counted only by an element that keeps one speed."""
    resolved_cycles_per_degree: float | None = None
    most_jnd: float | None = None
    floors_jnd: Floors | None = None
    floors_measured: bool = False
    model_error_db: float = ERROR_DB
    masked_share: float | None = None
    clipped_share: float | None = None
    covered_share: float | None = None
    proposed_corners: Corners | None = None
    viewer_offset_db: float = 0.0
    frames: int = 0
    events: tuple[Event, ...] = ()
    problems: list[str]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def judge_picture(
    source: Named,
    *,
    reference: Named,
    corners: GivenCorners | None = None,
    calibration: File | None = None,
    viewer: File | None = None,
    heights_away: float = 6.0,
    mask: Sequence[str | Sequence[float]] | None = None,
    heatmap: File | None = None,
    seconds: float | None = None,
    operator: Operator | None = None,
) -> PictureResult:
    """`analyser picture`, with each flag as a keyword.

    A file is read whole and a camera for 3 s, unless `seconds` says otherwise. A fault of the
    chain gives the verdict "invalid". A wrong call or an unreadable input raises InputError.
    """
    source, reference, operator = str(source), str(reference), operator or Operator()
    monitor, clock = (
        picture_monitor(corners, calibration, viewer, heights_away, mask=mask),
        SystemClock(),
    )
    check_seconds(seconds)
    _check_output(heatmap, source, reference)
    with ExitStack() as stack:
        clean = stack.enter_context(closing(open_picture(reference, clock)))
        shared = clean.live and source == reference  # reopening would change its exposure
        frames = clean if shared else stack.enter_context(closing(open_picture(source, clock)))
        load_kernels(operator, *monitor.traits.kernels)
        if clean.live:
            clean.skip_to(clock.now_s())
        first: list[Frame] = []
        try:
            first += clean_frames(iter(clean.read, None))
            learnt = monitor.learn_from(first, clean)
        except BenchError as error:
            proposed, problems = _proposal(first, error)
            return PictureResult(
                verdict=Verdict.INVALID, proposed_corners=proposed, problems=problems
            )
        first.clear()
        if frames.live:
            operator.tell(Message("picture.learnt"))
            frames.skip_to(clock.now_s())
        judge = monitor.new_judge(0.5)

        def take(frame: Frame) -> None:
            judge.feed(frame)
            operator.notify(Needle(f"{judge.latest_jnd:6.2f} JND", judge.latest_jnd, 0, 3, 1))

        lost = drain(frames, seconds, take, operator)
    seen = judge.conclude()
    problems = [*lost, *seen.problems, *monitor.learnt.notes, *clean.notes, *frames.notes]
    if seen.frames == 1:
        problems.append(Message("picture.one-frame"))

    def counted(kind: str) -> int | None:
        if not (pace := learnt.element.pace if learnt.element else None):
            return None
        own = [each for each in seen.events if isinstance(each, Glitch) and each.kind == kind]
        return sum(round(each.size or each.length_s / pace.picture_s) for each in own)

    result = PictureResult(
        verdict=Verdict.INVALID if lost and seen.verdict is Verdict.PASS else seen.verdict,
        jnd=seen.jnd,
        floor_jnd=seen.floor_jnd,
        is_bound=seen.is_bound,
        margin_db=seen.margin_db,
        uncertainty_db=seen.uncertainty_db,
        fault=seen.fault,
        pattern=seen.stripes,
        corners=seen.corners,
        standard_bars=learnt.screen.shows_bars,
        moving_element=learnt.element is not None,
        shortest_freeze_s=learnt.element.shortest_freeze_s if learnt.element else None,
        frozen_frames=counted("freeze"),
        repeated_frames=counted("repeat"),
        skipped_frames=counted("skip"),
        resolved_cycles_per_degree=learnt.resolved_cpd,
        most_jnd=seen.most_jnd,
        floors_jnd=learnt.limits.floors,
        floors_measured=learnt.proof is not None,
        masked_share=float(learnt.masked.mean()),
        covered_share=float(learnt.covered.mean()),
        clipped_share=float(learnt.clipped.mean()),
        viewer_offset_db=monitor.offset_db,
        frames=seen.frames,
        events=seen.events,
        problems=list(dict.fromkeys(problems)),
    )
    if heatmap:
        title = f"{Path(frames.name).name}: {result.verdict.upper()}  {headline(result)}"
        result.problems.extend(_draw(Path(heatmap), title, learnt, judge))
    return result


def _proposal(frames: list[Frame], error: BenchError) -> tuple[Corners | None, list[str]]:
    """Where no bars are found, an outline for the user to confirm; and what to tell them."""
    lost = getattr(error.message, "code", "") == "picture.no-bars"
    proposed = propose_outline(frames[0].pixels) if lost else None
    if proposed is None:
        return None, [error.message]
    typed = ",".join(f"{value:.0f}" for corner in proposed for value in corner)
    return proposed, [error.message, Message("picture.outline-proposed", corners=typed)]


def locate(
    source: str, corners: str | None, out: Path | None, mask: Sequence[str] | None = None
) -> dict[str, Any]:
    monitor = picture_monitor(corners, mask=mask)
    given, proposed, unjudged = monitor.corners, None, {}
    _check_output(out, source)
    with closing(open_picture(source, SystemClock())) as camera:
        frames = clean_frames(iter(camera.read, None))
    pixels = frames[0].pixels
    screen: Screen | None = None
    data: dict[str, Any] = {}
    try:
        learnt = monitor.learn_from(frames, camera)
    except BenchError as error:
        proposed, problems = _proposal(frames, error)
        try:  # an unsteady picture still has a place
            screen = given_screen(pixels, given) if given else find_screen(pixels)
        except BenchError:
            screen = None
    else:
        screen, problems = learnt.screen, list(learnt.advice)
        problems += filter(None, [blindness(learnt)] if len(frames) > 1 else [])
        unjudged = learnt.unjudged()
        data = {
            "height_px": screen.size_px[1],
            "blur_px": blur_sigma_px(learnt.blur) if learnt.blur_measured else None,
            "floor_jnd": learnt.floor_jnd,
            "resolved_cycles_per_degree": learnt.resolved_cpd,
            "floors_jnd": asdict(learnt.limits.floors),
            "standard_bars": screen.shows_bars,
        }
    problems += camera.notes
    if out:
        from analyser.report.plots.picture import plot_screen

        plot_screen(out, marked(pixels, unjudged), screen, proposed)
    return {
        "corners": screen and screen.corners,
        "proposed_corners": proposed,
        **data,
        "problems": problems,
    }


def picture_monitor(
    corners: GivenCorners | None,
    calibration: File | None = None,
    viewer: File | None = None,
    heights_away: float = 6.0,
    source: str = "",
    mask: Sequence[str | Sequence[float]] | None = None,
) -> PictureMonitor:
    """From flags, whose errors name the flag and not a plan's key."""
    settings = PictureSettings.model_construct(
        source=source,
        corners=None if corners is None else _numbers(corners),
        masks=[_box(each) for each in _each_mask(mask)],
        heights_away=heights_away,
        calibration=calibration and str(calibration),
        viewer=viewer and str(viewer),
    )
    return PictureMonitor(settings, Conditions())


def _typed(given: GivenCorners) -> list[float]:
    """Takes what `locate` prints, its JSON, and a Chinese keyboard's commas. Empty if it cannot."""
    try:
        text = given if isinstance(given, str) else str(np.ravel(given).tolist())
        numbers = [float(part) for part in re.split(r"[\s,;，；()\[\]]+", text) if part]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _numbers(corners: GivenCorners) -> list[float]:
    if len(numbers := _typed(corners)) != 8:
        raise InputError.of("corners.not-eight-typed", corners=corners)
    return numbers


def _each_mask(masks: Any) -> list[Any]:
    """One box may stand without a list around it."""
    alone = isinstance(masks, str) or (masks and isinstance(masks[0], int | float))
    return [masks] if alone else list(masks or ())


def _box(mask: GivenCorners) -> list[float]:
    if len(numbers := _typed(mask)) != 4:
        raise InputError.of("picture.mask-not-four", mask=mask)
    return numbers


def _check_output(path: File | None, *sources: str) -> None:
    if path:
        from analyser.report.plots.figures import check_plot_path

        check_plot_path(Path(path))
        check_not_input(Path(path), *sources)


def _draw(path: Path, title: str, learnt: PictureReference, judge: PictureJudge) -> list[str]:
    from analyser.report.plots.picture import plot_evidence

    evidence = judge.evidence()
    if evidence is None:
        return [Message("picture.no-heat-map")]
    try:
        plot_evidence(path, title, learnt.pixels, evidence, judge.conclude().corners)
    except InputError as error:  # the verdict is still worth having
        return [error.message]
    return []


def headline(seen: PictureResult) -> str:
    if seen.jnd is None:
        return ""
    bound = Message("picture.under-floor", jnd=seen.floor_jnd) if seen.is_bound else None
    words = [bound or f"{seen.jnd:.2f} JND", *([Label(seen.fault)] if seen.fault else [])]
    if pattern := seen.pattern:
        cycles, degrees = pattern.cycles_per_degree, pattern.angle_deg
        words.append(Message("picture.pattern-size", cycles=cycles, degrees=degrees))
    return joined(words, ", ")
