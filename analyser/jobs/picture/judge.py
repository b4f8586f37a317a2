"""`judge_picture` and `locate`: a recording or a camera, against the clean picture."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

from analyser.capture.sources import open_picture
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.files import check_not_input
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import PictureSource
from analyser.core.signals import Frame
from analyser.core.verdict import PLAIN_PICTURE_FAULTS, Verdict
from analyser.jobs.picture.flags import (
    DEFAULT_HEIGHTS_AWAY,
    Coordinates,
    Masks,
    Regions,
    picture_monitor,
    screen_in,
)
from analyser.jobs.picture.result import PictureResult, picture_result
from analyser.jobs.sources import FilePath, SourceName, check_seconds, read_into
from analyser.monitors.picture import clean_frames
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.judging.blindness import why_nothing_can_pass
from analyser.picture.judging.judge import PictureJudge
from analyser.picture.judging.marking import mark_unjudged
from analyser.picture.judging.reservations import on_hidden_element, reservations_on
from analyser.picture.screen.geometry import Corners, Screen
from analyser.picture.screen.outline import propose_outline

_DWELL_S = 0.5
"""This job's dwell time, which equals a plan's usual one."""
_DIAL_MAX_JND = 3
"""The top of the running display's dial, whose mark is at 1 JND."""


def judge_picture(
    source: SourceName,
    *,
    reference: SourceName,
    corners: Coordinates | None = None,
    calibration: FilePath | None = None,
    viewer: FilePath | None = None,
    heights_away: float = DEFAULT_HEIGHTS_AWAY,
    mask: Masks | None = None,
    region: Regions | None = None,
    loop_s: float | None = None,
    heatmap: FilePath | None = None,
    seconds: float | None = None,
    operator: Operator | None = None,
) -> PictureResult:
    """Judge how visible the change from the baseline picture is.

    This is `analyser picture`, with each flag as a keyword. docs/picture.md explains the method.

    Args:
        source: The EUT's screen under the disturbance: a file, or a camera's index, name or URL.
        reference: The same view with RF off. It may be the same camera as `source`.
        corners: The x and y of the screen's four corners, in pixels, as `analyser locate` gives
            them. With None, the screen is found by its colour bars.
        calibration: A file from `analyser calibrate camera`.
        viewer: A file from `analyser calibrate viewer`, which moves the criterion.
        heights_away: The viewing distance, in picture heights.
        mask: Boxes that are not judged, such as a clock or a logo. Each is left, top, right and
            bottom, in pixels of the frame.
        region: Boxes with checks of their own, such as a lamp or a clock. Each is a name, "steady"
            or "changing", and four numbers as for a mask.
        loop_s: The longest that the picture takes to repeat. The reference is then read that far.
        heatmap: A file in which to draw the worst frame, the reference and a heat map.
        seconds: How long to read `source`. With None, a file is read whole and a camera for 3 s.
        operator: Is sent the running reading, and for a camera is told when the clean picture has
            been learnt.

    Returns:
        A result whose attributes are the keys of the command's JSON. A fault of the measuring
        chain gives the verdict "invalid", with its cause in `problems`.

    Raises:
        InputError: An option is wrong, or an input cannot be read.
        BenchError: A camera gives no video when it is opened.
    """
    operator = operator or Operator()
    monitor = picture_monitor(
        corners, calibration, viewer, heights_away, mask=mask, region=region, loop_s=loop_s
    )
    check_seconds(seconds)
    _check_plot(heatmap, str(source), str(reference))
    clock = SystemClock()

    with ExitStack() as stack:
        clean, disturbed = _open_sources(str(reference), str(source), clock, stack)
        load_kernels(operator, *monitor.traits.kernels)

        if clean.live:
            clean.skip_to(clock.now_s())
        baseline_frames: list[Frame] = []
        try:
            frames = iter(clean.read, None)
            baseline_frames += clean_frames(frames)
            baseline = monitor.learn_from(chain(baseline_frames, frames), clean)
        except BenchError as error:
            return _refusal(baseline_frames, error)
        baseline_frames.clear()  # they take much memory

        if disturbed.live:
            operator.tell(Message("picture.learnt"))
            disturbed.skip_to(clock.now_s())
        judge = monitor.new_judge(_DWELL_S)
        faults = _feed(judge, disturbed, seconds, operator)

    judgement = judge.conclude()
    notes = [*monitor.learnt.notes, *clean.notes, *disturbed.notes]
    notes += on_hidden_element(baseline, judge.blind_s) if judgement.verdict is Verdict.PASS else []
    result = picture_result(judgement, baseline, monitor.offset_db, faults, notes)
    if heatmap:
        title = f"{Path(disturbed.name).name}: {result.verdict.upper()}  {headline(result)}"
        result.problems.extend(_draw_heat_map(Path(heatmap), title, baseline, judge))
    return result


def _check_plot(path: FilePath | None, *sources: str) -> None:
    """Refuse a plot that cannot be written, or that would replace one of the inputs."""
    if path:
        from analyser.report.plots.figures import check_plot_path

        check_plot_path(Path(path))
        check_not_input(Path(path), *sources)


def _open_sources(
    reference: str, source: str, clock: Clock, stack: ExitStack
) -> tuple[PictureSource, PictureSource]:
    """Open the clean picture and then the disturbed one. The stack closes them."""
    clean = stack.enter_context(closing(open_picture(reference, clock)))
    if clean.live and source == reference:  # opening a camera again would change its exposure
        return clean, clean
    return clean, stack.enter_context(closing(open_picture(source, clock)))


def _refusal(frames: list[Frame], error: BenchError) -> PictureResult:
    """The invalid result for clean frames from which no baseline could be learnt.

    If no bars were found, it proposes an outline of the screen for the user to confirm.
    """
    problems: list[str] = [error.message]
    proposed = None
    if getattr(error.message, "code", "") == "picture.no-bars":
        proposed = propose_outline(frames[0].pixels)
    if proposed is not None:
        typed = ",".join(f"{value:.0f}" for corner in proposed for value in corner)
        problems.append(Message("picture.outline-proposed", corners=typed))
    return PictureResult(verdict=Verdict.INVALID, proposed_corners=proposed, problems=problems)


def _feed(
    judge: PictureJudge, source: PictureSource, seconds: float | None, operator: Operator
) -> list[str]:
    """Give the frames to the judge, and show each reading. Returns any fault of the source."""

    def take(frame: Frame) -> None:
        judge.feed(frame)
        jnd = judge.latest_jnd
        operator.notify(Needle(f"{jnd:6.2f} JND", jnd, 0, _DIAL_MAX_JND, 1))

    return read_into(source, seconds, take, operator)


def _draw_heat_map(
    path: Path, title: str, baseline: PictureReference, judge: PictureJudge
) -> list[str]:
    """Draw the judge's evidence. Returns a diagnostic if that could not be done."""
    from analyser.report.plots.picture import plot_evidence

    evidence = judge.evidence()
    if evidence is None:
        return [Message("picture.no-heat-map")]
    try:
        plot_evidence(path, title, baseline.pixels, evidence, judge.conclude().corners)
    except InputError as error:  # the verdict is still worth having
        return [error.message]
    return []


def headline(result: PictureResult) -> str:
    """Put the reading, the fault and any pattern's size into a few words."""
    if result.jnd is None or result.fault in PLAIN_PICTURE_FAULTS:
        return Label(result.fault) if result.fault else ""
    parts: list[str] = []
    if result.is_bound:
        parts.append(Message("picture.under-floor", jnd=result.floor_jnd))
    else:
        parts.append(f"{result.jnd:.2f} JND")
    if result.fault:
        parts.append(Label(result.fault))
    if pattern := result.pattern:
        cycles = pattern.cycles_per_degree
        parts.append(Message("picture.pattern-size", cycles=cycles, degrees=pattern.angle_deg))
    return joined(parts, ", ")


def locate(
    source: str, corners: str | None, out: Path | None, mask: Sequence[str] | None = None
) -> dict[str, Any]:
    """Find the screen in a camera's view, and say how well it could be judged.

    Returns what `analyser locate --json` prints. With `out`, it also draws the first frame there.
    """
    monitor = picture_monitor(corners, mask=mask)
    given_corners = monitor.corners
    _check_plot(out, source)
    baseline: PictureReference | BenchError
    with closing(open_picture(source, SystemClock())) as camera:
        later = iter(camera.read, None)
        frames = clean_frames(later)
        try:
            baseline = monitor.learn_from(chain(frames, later), camera)
        except BenchError as error:
            baseline = error
    pixels = frames[0].pixels

    screen: Screen | None = None
    proposed: Corners | None = None
    unjudged = {}
    figures: dict[str, Any] = {}
    if isinstance(baseline, BenchError):
        refusal = _refusal(frames, baseline)
        proposed = refusal.proposed_corners
        problems = refusal.problems
        with suppress(BenchError):  # an unsteady picture still has a place
            screen = screen_in(pixels, given_corners)
    else:
        screen = baseline.screen
        problems = [*baseline.advice, *reservations_on(baseline)]
        if len(frames) > 1 and (cannot_pass := why_nothing_can_pass(baseline)):
            problems.append(cannot_pass)
        unjudged = baseline.unjudged()
        figures = _camera_figures(baseline)
    problems += camera.notes

    if out:
        from analyser.report.plots.picture import plot_screen

        plot_screen(out, mark_unjudged(pixels, unjudged), screen, proposed)
    return {
        "corners": screen.corners if screen else None,
        "proposed_corners": proposed,
        **figures,
        "problems": problems,
    }


def _camera_figures(baseline: PictureReference) -> dict[str, Any]:
    """How large and how sharp the camera shows the screen, and its detection limits."""
    return {
        "height_px": baseline.screen.size_px[1],
        "blur_px": blur_sigma_px(baseline.blur) if baseline.is_blur_measured else None,
        "floor_jnd": baseline.floor_jnd,
        "resolved_cycles_per_degree": baseline.resolved_cpd,
        "floors_jnd": asdict(baseline.limits.floors),
        "standard_bars": baseline.screen.shows_standard_bars,
    }
