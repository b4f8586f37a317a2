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
_LONGEST_S = 10.0


def measure_delay_s(
    camera: Source[Frame],
    reference: PictureReference,
    rf_on_for: Callable[[float], AbstractContextManager[None]],
    clock: Clock,
) -> float:
    """The longest of a few trials, with RF coming on and going off. That RF must be a failure."""

    def wait_for(wanted: Verdict, problem: str) -> float:
        since_s = clock.now_s()
        camera.skip_to(since_s)
        while clock.now_s() < since_s + _LONGEST_S:
            judge, first_s = (
                PictureJudge(reference, PictureOptions(dwell_s=0.2, assisted=True)),
                None,
            )
            while (seen := judge.decision()) is None and (frame := camera.read()):
                first_s = frame.time_s if first_s is None else first_s
                judge.feed(frame)
            if seen and first_s is not None and seen.verdict is wanted:
                return first_s + (seen.events[0].start_s if seen.events else 0.0) - since_s
        raise BenchError(problem)

    never_fails = Message("calibration.picture-never-fails", longest_s=_LONGEST_S)
    never_clean = Message("calibration.picture-never-clean", longest_s=_LONGEST_S)
    delays_s = []
    for _ in range(_TRIALS):
        with rf_on_for(_LONGEST_S):
            delays_s.append(wait_for(Verdict.FAIL, never_fails))
        wait_for(Verdict.PASS, never_clean)
    return round(max(*delays_s, 0.0) + reference.interval_s, 3)
