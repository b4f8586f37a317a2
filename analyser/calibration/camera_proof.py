"""Reads a filmed proof clip: what the camera delivered of each of its faults."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Frame
from analyser.picture import proof_clip
from analyser.picture.baseline.proof import Delivery, Proof
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.judge import PictureJudge
from analyser.picture.proof_clip import PARTS, Part
from analyser.picture.screen.geometry import Screen

_CLEAN_S, _CLEAN_FRAMES = 1.0, 32
_MOST_LOOPS = 3


def _until(frames: Iterable[Frame], length_s: float) -> Iterator[Frame]:
    end_s = None
    for frame in frames:
        end_s = end_s or frame.time_s + length_s
        if frame.time_s > end_s:
            return
        yield frame


def read_proof(
    frames: Iterable[Frame],
    screen: Screen,
    learn: Callable[[Sequence[Frame], list[float]], PictureReference],
) -> tuple[PictureReference, Proof]:
    """`learn` is given the clean frames and the box to mask."""
    numbered = (
        (shown, frame)
        for frame in _until(frames, _MOST_LOOPS * proof_clip.LENGTH_S)
        if (shown := proof_clip.number_in(frame.pixels, screen)) is not None
    )
    reference, read = None, {}
    for number, group in groupby(numbered, lambda each: each[0]):
        own = (frame for _, frame in group)
        if number == 0 and reference is None:
            clean = deque(own, _CLEAN_FRAMES + 2)
            if len(clean) == clean.maxlen or clean[-1].time_s - clean[0].time_s > _CLEAN_S:
                reference = learn(list(clean)[:-2], proof_clip.squares_in(screen))
        elif number and reference and number not in read:
            if delivery := _delivery(PARTS[number], list(own), reference):
                read[number] = delivery
            if len(read) == len(PARTS) - 1:
                return reference, Proof(
                    tuple(read[each] for each in sorted(read)), *reference.state
                )
    raise BenchError.of(
        "calibration.proof-incomplete",
        count=len(read) + bool(reference),
        parts=len(PARTS),
        length_s=proof_clip.LENGTH_S,
    )


def _delivery(part: Part, frames: list[Frame], reference: PictureReference) -> Delivery | None:
    start_s, slack_s = frames[0].time_s, 2.5 * reference.interval_s + 0.1
    if frames[-1].time_s - start_s < part.length_s - slack_s:
        return None
    judge = PictureJudge(reference)
    for frame in frames[:-1]:  # the last may hold a little of the next part
        if frame.time_s >= start_s + part.settling_s - 1e-3:
            judge.feed(frame)
    seen = judge.conclude()
    if seen.jnd is None or seen.most_jnd is None:
        return None
    read_jnd, most_jnd = np.round((seen.jnd, seen.most_jnd), 3).tolist()
    return Delivery(
        form=part.form, cpd=part.cpd, hz=part.hz, jnd=part.jnd, read_jnd=read_jnd, most_jnd=most_jnd
    )
