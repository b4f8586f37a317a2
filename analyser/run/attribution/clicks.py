"""Tells a click at the switching of RF from a brief failure.

A click is excused only where it is shown to lie within the settling time. On a late input that
takes its lag, which the click at RF off gives: it follows the switching, however long RF was on.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from analyser.run.attribution.delay import Delay
from analyser.run.attribution.exposure import Exposure
from analyser.run.bench.rf import Switching
from analyser.run.timeline.intervals import Impairment

_EDGE_S = 0.02
"""A judge places the end of an impairment to within this."""
_JITTER_S = 0.04
"""From one switching to the next, a click's lag varies by up to a frame."""
_EXPOSURES_FOR_LAG = 3
"""With fewer, a brief failure at a random time could seem to follow RF off by chance."""
_RUN_OF_CLICKS = 3
"""Levelling switches so often, and so quickly, that as many clicks can run into one."""
LONGER_S = 0.15
"""Each exposure for the lag is this much longer than the last, which is well over the jitter."""

WithImpairments = tuple[Exposure, Sequence[Impairment]]


def _has_known_length(impairment: Impairment) -> bool:
    """Whether an impairment ended when it was seen to. No other can be excused as a click."""
    return not (impairment.is_suspect or impairment.judgement.may_last)


def is_brief(impairment: Impairment, settle_s: float) -> bool:
    """Whether an impairment is no longer than the settling time, and so may be a click."""
    return _has_known_length(impairment) and impairment.length_s <= settle_s + _EDGE_S


def switching_of(
    impairment: Impairment, exposures: Sequence[Exposure], delay: Delay, settle_s: float
) -> tuple[Exposure, Switching] | None:
    """The exposure and the switching whose click this is shown to be, if any."""
    if not is_brief(impairment, settle_s):
        return None
    for exposure, switching, dwell_ended_s in _switchings(exposures):
        latest_s = switching.sent_s
        if exposure.is_by_hand:  # a person switches at some time before answering the prompt
            latest_s = exposure.on_s if switching.sent_s <= exposure.on_s else exposure.off_s
        for min_lag_s, max_lag_s in _lags_s(exposure, switching, delay):
            follows = impairment.start_s - min_lag_s >= switching.sent_s - _JITTER_S
            ends_in_time = impairment.end_s - min_lag_s <= latest_s + settle_s + _EDGE_S
            is_after_dwell = impairment.start_s - max_lag_s >= dwell_ended_s - _JITTER_S
            if follows and ends_in_time and is_after_dwell:
                return exposure, switching
    return None


def _switchings(exposures: Sequence[Exposure]) -> Iterator[tuple[Exposure, Switching, float]]:
    """Each switching with its exposure, and with the end of the last dwell before it."""
    dwell_ended_s = -math.inf
    for exposure, following in zip_longest(exposures, exposures[1:]):
        for switching in exposure.switchings:
            yield exposure, switching, dwell_ended_s
        dwell_ended_s = exposure.held_until_s
        if not (following and following.switchings[0].is_retuning):
            yield exposure, Switching(dwell_ended_s), dwell_ended_s


def _lags_s(exposure: Exposure, switching: Switching, delay: Delay) -> list[tuple[float, float]]:
    """The least and the most time from this command to the stamp of its effect."""
    lags = delay.possible_click_lags(exposure)
    if not lags:
        return [(-delay.early_s, delay.greatest_s)]
    if switching.is_retuning:  # which may take effect sooner than the output's switch does
        return [(lag.lag_s - lag.output_takes_s, lag.lag_s) for lag in lags]
    return [(lag.lag_s, lag.lag_s) for lag in lags]


def may_be_a_run(impairment: Impairment, settle_s: float) -> bool:
    """Whether an impairment is short enough to be a few clicks that have run into one."""
    return _has_known_length(impairment) and impairment.length_s <= _RUN_OF_CLICKS * settle_s


def may_be_of_setting_up(
    impairment: Impairment, exposure: Exposure, delay: Delay, settle_s: float
) -> bool:
    """Whether an EUT that is known to click may have done so at the levelling or the retuning.

    Only a plain repeat can show that.
    """
    if exposure.is_plain or not _has_known_length(impairment):
        return False
    return any(
        impairment.start_s - lag.lag_s >= exposure.start_s - lag.output_takes_s - _JITTER_S
        and impairment.end_s - lag.lag_s <= exposure.on_s + settle_s + _EDGE_S
        for lag in delay.possible_click_lags(exposure)
    )


def are_enough(exposures: Sequence[Exposure]) -> bool:
    """Whether these differ enough in length to tell a click at RF off from a failure in time."""
    count = 0
    last_s = -math.inf
    for length_s in sorted(each.held_until_s - each.switched_s for each in exposures):
        if length_s > last_s + 2 * _JITTER_S:
            count += 1
            last_s = length_s
    return count >= _EXPOSURES_FOR_LAG


def lag_after_rf_off(
    trials: Sequence[WithImpairments], delay: Delay, settle_s: float
) -> float | None:
    """The lag at which each of these exposures had a click after RF off, if there is one."""
    if not trials:
        return None
    lags_s = []
    for exposure, impairments in trials:
        if not all(is_brief(each, settle_s) for each in impairments):
            return None
        lags_s.append([each.start_s - exposure.held_until_s for each in impairments])
    for lag_s in lags_s[0]:
        recurs = all(any(abs(each - lag_s) <= _JITTER_S for each in repeat) for repeat in lags_s)
        if recurs and lag_s >= -delay.early_s - _EDGE_S:
            return lag_s
    return None
