"""Counts the errored seconds of one exposure. A second is errored if any monitor says so."""

import math
from collections.abc import Iterable, Sequence

from analyser.run.attribution.delay import Delay
from analyser.run.attribution.exposure import Exposure
from analyser.run.timeline.intervals import Impairment

Error = tuple[float, float]
"""From when to when, counted from the start of the dwell."""
_GOES_ON_S = 0.15
"""An error this early in a second is the last one going on."""
_MIN_CLEAN_S = 0.05
"""Keeps the rate of errors finite."""
_ROUNDING_S = 1e-3
"""An error that reaches only this far into a second does not spoil it."""


def errors_in(
    exposure: Exposure, impairments: Iterable[Impairment], delay: Delay, settle_s: float
) -> list[Error]:
    """The impairments on the dwell's own time, as far as they lie in the response window."""
    zero_s = exposure.on_s + settle_s + delay.expected_s
    start_s, end_s = delay.window(exposure)
    errors = []
    for each in impairments:
        began_s = max(each.start_s, start_s)
        errors.append((began_s - zero_s, max(min(each.end_s, end_s), began_s) - zero_s))
    return errors


def seconds_of(errors: Iterable[Error]) -> set[int]:
    """The errored seconds. An error from the settling time on into the dwell spoils only one."""
    seconds: set[int] = set()
    for start_s, end_s in errors:
        first = math.floor(start_s + _ROUNDING_S) if start_s < -1 else max(int(start_s), 0)
        last = max(math.floor(end_s - _ROUNDING_S), first)
        seconds.update(range(first, last + 1))
    return seconds


def spells(errors: Sequence[Error], observed_s: float) -> tuple[float, int, int]:
    """The clean time, how often errors began, and the number of errored seconds."""
    errors = [(max(start_s, 0.0), min(end_s, observed_s)) for start_s, end_s in errors]
    seconds = seconds_of(errors)
    clean_s = observed_s
    onsets = 0
    for second in seconds:
        first_s = min((start_s for start_s, _ in errors if int(start_s) == second), default=second)
        begins = second - 1 not in seconds or first_s > second + _GOES_ON_S
        onsets += begins
        clean_s -= max(min(second + 1, observed_s) - (first_s if begins else second), 0)
    return max(clean_s, _MIN_CLEAN_S), onsets, len(seconds)
