"""Reads a filmed proof clip: what the camera delivered of each of its faults."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Frame
from analyser.picture import proof_clip
from analyser.picture.baseline.proof import Delivery, Proof
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.judge import PictureJudge
from analyser.picture.proof_clip import FIRST_EDITION, GAUGES, PARTS, ProofPart
from analyser.picture.screen.geometry import Screen

_CLEAN_PART = 0
"""The number of the part that has no fault, and gives the baseline."""
_MAX_LOOPS = 3
"""The clip is watched for at most so many times its length."""

# These were set by trial on simulated cameras.
_BASELINE_FRAMES = 32
"""The baseline is at most so many of the clean part's last frames."""
_MIN_BASELINE_S = 1.0
"""With fewer frames, the clean part must have been filmed for longer than this."""
_END_FRAMES = 2
"""So many frames at the clean part's end are left out. They may hold a little of the next part."""
_MISSING_FRAMES = 2.5
"""A part counts as filmed whole if it is short by no more than so many frames, plus
`_MISSING_S`."""
_MISSING_S = 0.1
"""The time by which a part may be short, besides those frames."""
_ROUNDING_S = 1e-3
"""Keeps a frame that falls just at the end of the settling time from being lost by rounding."""


def read_proof(
    frames: Iterable[Frame],
    screen: Screen,
    learn: Callable[[Sequence[Frame], list[float]], PictureReference],
) -> tuple[PictureReference, Proof]:
    """Learn a baseline from the clip's clean part, and judge each of its faults against that.

    `learn` is given the clean frames and the box to mask. Raises BenchError if any part is missed.
    """
    reference = None
    deliveries: dict[int, Delivery] = {}
    part_count = len(FIRST_EDITION)
    for number, group in groupby(_numbered(frames, screen), key=itemgetter(0)):
        part_frames = (frame for _, frame in group)
        if PARTS[number] in GAUGES:
            part_count = len(PARTS)
        if reference is None:
            if number == _CLEAN_PART and (clean := _baseline_frames(part_frames)) is not None:
                reference = learn(clean, proof_clip.number_mask(screen))
        elif number != _CLEAN_PART and number not in deliveries:
            if delivery := _delivery(PARTS[number], list(part_frames), reference):
                deliveries[number] = delivery
            if len(deliveries) == part_count - 1:
                in_order = tuple(deliveries[each] for each in sorted(deliveries))
                return reference, Proof(in_order, *reference.camera_state)
    raise BenchError.of(
        "calibration.proof-incomplete",
        count=0 if reference is None else 1 + len(deliveries),
        parts=part_count,
        length_s=proof_clip.LENGTH_S,
    )


def _numbered(frames: Iterable[Frame], screen: Screen) -> Iterator[tuple[int, Frame]]:
    """Yield each frame that shows a part's number, with that number, until the time is up."""
    end_s = None
    for frame in frames:
        if not end_s:
            end_s = frame.time_s + _MAX_LOOPS * proof_clip.LENGTH_S
        if frame.time_s > end_s:
            return
        number = proof_clip.read_part_number(frame.pixels, screen)
        if number is not None:
            yield number, frame


def _baseline_frames(clean_part: Iterable[Frame]) -> list[Frame] | None:
    """The last frames of the clean part. None if too little of it was filmed."""
    last = deque(clean_part, maxlen=_BASELINE_FRAMES + _END_FRAMES)
    if len(last) == last.maxlen or last[-1].time_s - last[0].time_s > _MIN_BASELINE_S:
        return list(last)[:-_END_FRAMES]
    return None


def _delivery(part: ProofPart, frames: list[Frame], reference: PictureReference) -> Delivery | None:
    """Judge the frames of one fault. None if it was not filmed whole, or gave no reading."""
    start_s = frames[0].time_s
    may_miss_s = _MISSING_FRAMES * reference.interval_s + _MISSING_S
    if frames[-1].time_s - start_s < part.length_s - may_miss_s:
        return None
    judge = PictureJudge(reference)
    for frame in frames[:-1]:  # the last may hold a little of the next part
        if frame.time_s >= start_s + part.settling_s - _ROUNDING_S:
            judge.feed(frame)
    judgement = judge.conclude()
    if judgement.jnd is None or judgement.most_jnd is None:
        return None
    read_jnd, max_jnd = np.round((judgement.jnd, judgement.most_jnd), 3).tolist()
    return Delivery(
        form=part.form, cpd=part.cpd, hz=part.hz, jnd=part.jnd, read_jnd=read_jnd, most_jnd=max_jnd
    )
