"""Decides one setting's verdict from its exposures. In doubt, RF is applied again (clause 5.1.2).

This is the only place where the rule is written. It holds for every kind of impairment, at the
limit and in a search.
"""

from collections.abc import Sequence
from enum import Enum, auto

from analyser.core.verdict import Verdict

CLEAN_REPEATS = 2
"""So many clean exposures cancel an impairment.

One would pass an EUT that fails every second time. A cancelled impairment is reported as
`run.glitch`, or as `run.not-repeated-here` if another exposure may have caused it. Both texts say
"two".
"""
MAX_UNJUDGED = 3
"""After so many exposures that could not be judged, the bench's fault is not a temporary one.

If each of them lacked only a few frames, the point passes with `run.frames-lacking`.
"""
MAX_EXPOSURES = 10
"""Enough for the longest way to a verdict, with a few exposures cut short on the way."""
IMPAIRMENTS_FOR_FAILURE = 2
"""Clause 5.1.2: the impairment must come back when the disturbance is switched on again.

This is the "twice" in the text of `run.fault-follows-rf`.
"""


class ExposureResult(Enum):
    """What one exposure showed."""

    CLEAN = auto()
    """The whole response window was judged, and holds no impairment."""
    IMPAIRED = auto()
    """There was an impairment, which no other setting can have caused."""
    SHARED = auto()
    """There was an impairment, which another exposure may have caused."""
    TOO_CLOSE = auto()
    """The measuring chain works, but the criterion lies within its uncertainty."""
    UNJUDGED = auto()
    """Some of the response window could not be judged."""
    VOID = auto()
    """The exposure was cut short, or its level was not the one asked for."""


_IMPAIRMENTS = (ExposureResult.IMPAIRED, ExposureResult.SHARED)


def confirm(results: Sequence[ExposureResult], *, must_come_back: bool = True) -> Verdict | None:
    """The verdict on one setting from its exposures, in order. None while another is needed.

    A failure takes two impairments, of which one is surely this setting's. Without
    `must_come_back` that one is enough, since a digital EUT's rare error seldom repeats.
    """
    impaired_at = [index for index, result in enumerate(results) if result in _IMPAIRMENTS]
    last_impaired_at = max(impaired_at, default=-1)
    later_results = results[last_impaired_at + 1 :]
    is_on_criterion = ExposureResult.TOO_CLOSE in later_results

    # A repeat that lies on the criterion itself agrees with the impairment, and so confirms it.
    has_come_back = len(impaired_at) >= IMPAIRMENTS_FOR_FAILURE
    is_confirmed = has_come_back or is_on_criterion or not must_come_back
    if ExposureResult.IMPAIRED in results and is_confirmed:
        return Verdict.FAIL
    if is_on_criterion:
        return Verdict.INVALID
    clean_needed = CLEAN_REPEATS if impaired_at else 1
    if later_results.count(ExposureResult.CLEAN) >= clean_needed:
        return Verdict.PASS
    if results.count(ExposureResult.UNJUDGED) >= MAX_UNJUDGED or len(results) >= MAX_EXPOSURES:
        return Verdict.INVALID
    return None
