"""What `judge_picture` returns, and how that is made from a judgement."""

from dataclasses import asdict, dataclass, field
from typing import Any

from analyser.core.diagnostics import reservations_in
from analyser.core.messages import Message
from analyser.core.verdict import PLAIN_PICTURE_FAULTS, Event, Glitch, Verdict
from analyser.picture.baseline.detection_limits import Floors
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.fault_names import Stripes
from analyser.picture.judging.judge import PictureJudgement
from analyser.picture.screen.geometry import Corners
from analyser.picture.viewer.sensitivity import ERROR_DB


@dataclass(frozen=True, slots=True, kw_only=True)
class PictureResult:
    """The reading of a picture, and its verdict. The fields are the keys of the command's JSON."""

    verdict: Verdict
    jnd: float | None = None
    """The worst reading, where 1 is just perceptible."""
    floor_jnd: float | None = None
    """The camera's detection limit for a coarse pattern."""
    is_bound: bool = False
    """The reading is under that limit."""
    margin_db: float | None = None
    uncertainty_db: float | None = None
    fault: str | None = None
    pattern: Stripes | None = None
    corners: Corners | None = None
    standard_bars: bool | None = None
    moving_element: bool | None = None
    shortest_freeze_s: float | None = None
    loop_s: float | None = None
    """The period, if the picture repeats."""
    moving_share: float | None = None
    """The fraction of the screen that belongs to a loop or to a scene that never repeats."""
    frozen_frames: int | None = None
    repeated_frames: int | None = None
    skipped_frames: int | None = None
    """These three are counted only in a loop, or by an element that keeps one speed."""
    resolved_cycles_per_degree: float | None = None
    most_jnd: float | None = None
    """What the reading may stand for, given what the camera loses or may be hiding."""
    floors_jnd: Floors | None = None
    """The detection limit for each kind of fault."""
    floors_measured: bool = False
    """The detection limits come from filming the proof clip."""
    model_error_db: float | None = ERROR_DB
    """The viewer model's RMS error. None where it played no part, as in a freeze."""
    masked_share: float | None = None
    clipped_share: float | None = None
    covered_share: float | None = None
    """The fractions of the screen that are masked, overexposed, and under the moving element."""
    proposed_corners: Corners | None = None
    """Where no bars were found, an outline for the user to confirm."""
    viewer_offset_db: float = 0.0
    frames: int = 0
    events: tuple[Event, ...] = ()
    problems: list[str]
    """The diagnostics."""
    reservations: list[str] = field(default_factory=list)
    """Those of them that say what a pass does not cover."""

    def as_dict(self) -> dict[str, Any]:
        """Give what `analyser picture --json` prints."""
        return asdict(self)


def picture_result(
    judgement: PictureJudgement,
    baseline: PictureReference,
    viewer_offset_db: float,
    faults: list[str],
    notes: list[str],
) -> PictureResult:
    """Make the result of a judgement. Any of `faults`, such as a lost camera, forbids a pass."""
    verdict = judgement.verdict
    if faults and verdict is Verdict.PASS:
        verdict = Verdict.INVALID
    problems = [*faults, *judgement.problems, *notes]
    if judgement.frames == 1:
        problems.append(Message("picture.one-frame"))
    problems = list(dict.fromkeys(problems))
    motion = baseline.motion
    has_limits = baseline.judges_faint_faults
    uses_model = judgement.jnd is not None and judgement.fault not in PLAIN_PICTURE_FAULTS
    return PictureResult(
        verdict=verdict,
        model_error_db=ERROR_DB if uses_model or verdict is Verdict.INVALID else None,
        jnd=judgement.jnd,
        floor_jnd=judgement.floor_jnd if has_limits else None,
        is_bound=judgement.is_bound,
        margin_db=judgement.margin_db,
        uncertainty_db=judgement.uncertainty_db,
        fault=judgement.fault,
        pattern=judgement.stripes,
        corners=judgement.corners,
        standard_bars=baseline.screen.shows_standard_bars,
        moving_element=motion.shortest_freeze_s is not None,
        shortest_freeze_s=motion.shortest_freeze_s,
        loop_s=motion.loop.period_s if motion.loop else None,
        moving_share=baseline.moving_fraction,
        frozen_frames=_count_pictures("freeze", judgement, baseline),
        repeated_frames=_count_pictures("repeat", judgement, baseline),
        skipped_frames=_count_pictures("skip", judgement, baseline),
        resolved_cycles_per_degree=baseline.resolved_cpd,
        most_jnd=judgement.most_jnd,
        floors_jnd=baseline.limits.floors if has_limits else None,
        floors_measured=baseline.proof is not None,
        masked_share=float(baseline.masked.mean()),
        covered_share=float(baseline.covered.mean()),
        clipped_share=float(baseline.clipped.mean()),
        viewer_offset_db=viewer_offset_db,
        frames=judgement.frames,
        events=judgement.events,
        problems=problems,
        reservations=reservations_in(problems),
    )


def _count_pictures(
    kind: str, judgement: PictureJudgement, baseline: PictureReference
) -> int | None:
    """How many of the EUT's pictures had this fault. None if they cannot be counted."""
    picture_s = baseline.motion.picture_s
    if picture_s is None:
        return None
    count = 0
    for event in judgement.events:
        if isinstance(event, Glitch) and event.kind == kind:
            count += round(event.size or event.length_s / picture_s)
    return count
