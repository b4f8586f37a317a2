"""Clause 5.1.2: in doubt, the disturbance is switched off and on again.

This is the only place where the rule is written. It holds for every kind of impairment, at the
limit and in a search.
"""

from collections.abc import Sequence
from enum import Enum, auto

from analyser.core.verdict import Verdict

CLEAN_REPEATS = 2
"""It takes so many to forget an impairment. One would pass an EUT that fails every second time."""
MOST_UNJUDGED = 3
"""After so many exposures that could not be judged, the fault is not a passing one."""
MOST_EXPOSURES = 10
"""Enough for the longest way to a verdict, with a few exposures cut short on the way."""


class Result(Enum):
    """What one exposure showed."""

    CLEAN = auto()
    IMPAIRED = auto()
    """No other setting can have caused the impairment."""
    SHARED = auto()
    """There was an impairment, which another exposure may have caused."""
    TOO_CLOSE = auto()
    """The chain is sound, but the criterion lies within its uncertainty."""
    UNJUDGED = auto()
    """Some of the response window could not be judged."""
    VOID = auto()
    """It was cut short, or its level was not the one asked for."""


def confirm(results: Sequence[Result], *, must_come_back: bool = True) -> Verdict | None:
    """The verdict on one setting from its exposures, in order. None while another is needed.

    A failure takes two impairments, of which one is surely this setting's. Unless it
    `must_come_back`, as a digital EUT's rare error need not, that one is enough.
    """
    impaired = (Result.IMPAIRED, Result.SHARED)
    impairments = sum(each in impaired for each in results)
    latest = max((n for n, each in enumerate(results) if each in impaired), default=-1)
    since = list(results[latest + 1 :])
    if Result.IMPAIRED in results:
        wavers = Result.TOO_CLOSE in since  # on the criterion itself, as it may well have been
        if impairments > 1 or wavers or not must_come_back:
            return Verdict.FAIL
    if Result.TOO_CLOSE in since:
        return Verdict.INVALID
    if since.count(Result.CLEAN) >= (CLEAN_REPEATS if impairments else 1):
        return Verdict.PASS
    if results.count(Result.UNJUDGED) >= MOST_UNJUDGED or len(results) >= MOST_EXPOSURES:
        return Verdict.INVALID
    return None
