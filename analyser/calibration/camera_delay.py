"""How long after RF comes on the camera's frames show it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from analyser.core.clock import Clock
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.protocols import Source
from analyser.core.signals import Frame
from analyser.core.verdict import Verdict
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.judge import PictureJudge
from analyser.picture.judging.options import PictureOptions

_TRIALS = 3
"""RF is switched on so many times, and the longest delay counts. A choice, not a measurement."""
_TIMEOUT_S = 10.0
"""The picture must fail within this long of RF on, and pass within this long of RF off."""
_OPTIONS = PictureOptions(dwell_s=0.2, assisted=True)
"""Short windows, in which the camera's detection limits refuse no pass."""


def measure_delay_s(
    camera: Source[Frame],
    reference: PictureReference,
    rf_on_for: Callable[[float], AbstractContextManager[None]],
    clock: Clock,
) -> float:
    """Switch RF on a few times, and return the longest delay, with one frame's interval added.

    Raises BenchError unless the picture fails with that RF, and passes again without it.
    """
    delays_s = []
    for _ in range(_TRIALS):
        with rf_on_for(_TIMEOUT_S):
            delay_s = _time_until_s(Verdict.FAIL, camera, reference, clock)
            if delay_s is None:
                raise BenchError(Message("calibration.picture-never-fails", longest_s=_TIMEOUT_S))
        delays_s.append(delay_s)
        if _time_until_s(Verdict.PASS, camera, reference, clock) is None:
            raise BenchError(Message("calibration.picture-never-clean", longest_s=_TIMEOUT_S))
    return round(max(*delays_s, 0.0) + reference.interval_s, 3)


def _time_until_s(
    verdict: Verdict, camera: Source[Frame], reference: PictureReference, clock: Clock
) -> float | None:
    """How long from now until the picture first has this verdict. None if it takes too long."""
    since_s = clock.now_s()
    camera.skip_to(since_s)
    while clock.now_s() < since_s + _TIMEOUT_S:
        judge = PictureJudge(reference, _OPTIONS)
        first_frame_s = None
        while (judgement := judge.decision()) is None and (frame := camera.read()):
            if first_frame_s is None:
                first_frame_s = frame.time_s
            judge.feed(frame)
        if judgement and first_frame_s is not None and judgement.verdict is verdict:
            onset_s = judgement.events[0].start_s if judgement.events else 0.0
            return first_frame_s + onset_s - since_s
    return None
