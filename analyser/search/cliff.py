"""The threshold of an EUT whose errors are rare at first, and then come all at once.

One exposure proves little there. So the errors are taken for a Poisson process whose rate rises
tenfold in an unknown number of decibels, and every exposure reweighs each candidate for the true
threshold and steepness.

The numbers here were set by trial on simulation. `benchmarks/digital_search.py` shows what a change
does.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.search.next_level import MAX_CLIMB_DB
from analyser.search.threshold import Threshold

# The candidates
_TENFOLD_DB = np.geomspace(0.08, 2.5, 12)
"""The candidates' steepnesses, as the rise of level that brings ten times the errors."""
_CANDIDATE_STEP_DB = 0.05
"""The candidates' levels lie this far apart, which is far finer than the search's resolution."""
_BEYOND_RANGE_DB = 3.0
"""The candidates' levels go this far beyond each end of the range."""
_MAX_LOG_LIKELIHOOD_DEFICIT = 12
"""A candidate whose natural log likelihood is this far under the best is left out."""

# The model of the errors
_STRAY_ERRORS_PER_S = 2e-4
"""Errors that have another cause than RF."""
_MAX_ERRORS_PER_S = 10.0
"""No more can be counted."""
_MAX_DECADES = 9
"""Keeps the rate of a steep candidate from overflowing."""
_SHAPE_ERROR_DB = 0.15
"""By this much a real cliff differs from the straight line, at the threshold."""
_RARE_ERROR_S = 2.0
"""With more clean time than this for each error, a count shows how many seconds one spoils."""
_QUANTILES = (0.025, 0.5, 0.975)
"""The median, and the ends of the 95 % interval."""

# The exposures
_MIN_DWELL_S = 0.5
"""A full dwell is the mean time between errors at the threshold, and at least this. Set by
trial."""
_BRIEF_DWELL_S = 1.0
"""The length of a brief exposure, unless the full dwell is shorter. Set by trial."""
_MEDIUM_DWELL_FRACTION = 0.25
"""An exposure has the full dwell, this fraction of it, or the brief dwell."""
_OVERHEAD_S = 3.0
"""What each exposure costs besides its dwell."""
_LEVEL_CHOICES = 31
"""The next exposure's level is the best of so many, evenly spaced. Set by trial."""
_OVER_INTERVAL_DB = 2
"""The levels to choose from go from the bottom of the interval to this far over its top."""
_MAX_EXPOSURES = 40
"""The search ends after so many exposures, with the interval that it has by then. Set by trial."""
_MAX_FULL_DWELLS = 15
"""The search also ends after the time that so many full dwells take."""
_CLEAN_DWELL_FRACTION = 0.95
"""A threshold is above the range only once its top was clean for this much of a full dwell."""
_ROUNDING_DB = 1e-6
"""Two levels within this are the same, bar the rounding of floats."""
_MIN_ANSWER_VARIANCE = 1e-6
"""Keeps an exposure whose answer is certain from a division by zero."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ErrorCount:
    """The errors that were counted in one exposure."""

    level_db: float
    clean_s: float
    """For how long the EUT was working, and so could have begun to fail."""
    onsets: int = 0
    """How often errors began."""
    errored_s: int = 0
    """The number of errored seconds. One error may spoil several, while the EUT locks again."""


class _Interval(NamedTuple):
    """Where the threshold lies: its median, and its 95 % interval."""

    low_db: float
    median_db: float
    high_db: float

    @property
    def uncertainty_db(self) -> float:
        """The longer side of the interval, with the error of the model's shape."""
        return max(self.median_db - self.low_db, self.high_db - self.median_db) + _SHAPE_ERROR_DB


class _Candidates(NamedTuple):
    """The candidates that still count."""

    indices: Array
    probabilities: Array
    thresholds_db: Array


class _Setting(NamedTuple):
    """The level and the dwell of one exposure."""

    level_db: float
    dwell_s: float


def find_cliff(
    expose: Callable[[float, float], ErrorCount | tuple[str, ...]],
    *,
    lowest_db: float,
    highest_db: float,
    start_db: float,
    errors_per_s: float,
    in_seconds: bool,
    known: Iterable[ErrorCount] = (),
    resolution_db: float = 0.6,
) -> Threshold:
    """Find the level at which errors come at a given rate.

    Args:
        expose: Applies a level in dB for a dwell in seconds. It returns the count of errors, or
            the diagnostics that made the exposure say nothing.
        lowest_db: The lowest level that may be tried.
        highest_db: The highest level that may be tried.
        start_db: No higher level is tried, except within one climb of a level that was clean.
        errors_per_s: The rate that defines the threshold.
        in_seconds: That rate is of errored seconds, and not of errors.
        known: Counts that have already been made.
        resolution_db: The uncertainty at which the search stops.
    """
    posterior = _Posterior(lowest_db, highest_db, errors_per_s, in_seconds)
    for known_count in known:
        posterior.add(known_count)
    full_dwell_s = max(1 / errors_per_s, _MIN_DWELL_S)
    dwells_s = _dwells_s(full_dwell_s)
    budget_s = _MAX_FULL_DWELLS * (full_dwell_s + _OVERHEAD_S)
    spent_s = 0.0
    tried_db: list[float] = []
    while len(tried_db) < _MAX_EXPOSURES and spent_s < budget_s:
        interval = posterior.interval()
        is_top_clean = (
            _clean_s(posterior.counts, highest_db) >= _CLEAN_DWELL_FRACTION * full_dwell_s
        )
        if interval.median_db > highest_db and is_top_clean:
            return Threshold(bound="above", levels_db=tuple(tried_db))
        if interval.median_db < lowest_db and interval.high_db < lowest_db + resolution_db:
            return Threshold(bound="below", levels_db=tuple(tried_db))
        if interval.uncertainty_db <= resolution_db:
            break
        max_db = min(_max_climb_to_db(posterior.counts, start_db), highest_db)
        setting = posterior.best_setting(lowest_db, max(max_db, lowest_db), dwells_s)
        tried_db.append(setting.level_db)
        count = expose(setting.level_db, setting.dwell_s)
        if not isinstance(count, ErrorCount):
            return Threshold(problems=count, levels_db=tuple(tried_db))
        posterior.add(count)
        spent_s += count.clean_s + _OVERHEAD_S
    interval = posterior.interval()
    return Threshold(
        level_db=interval.median_db,
        uncertainty_db=interval.uncertainty_db,
        levels_db=tuple(tried_db),
    )


def _dwells_s(full_dwell_s: float) -> list[float]:
    """The dwells that an exposure may have, shortest first."""
    brief_s = min(full_dwell_s, _BRIEF_DWELL_S)
    medium_s = max(_MEDIUM_DWELL_FRACTION * full_dwell_s, brief_s)
    return sorted({brief_s, medium_s, full_dwell_s})


def _clean_s(counts: list[ErrorCount], level_db: float) -> float:
    """For how long in all the EUT has worked at this level or over it."""
    return sum(count.clean_s for count in counts if count.level_db >= level_db - _ROUNDING_DB)


def _max_climb_to_db(counts: list[ErrorCount], start_db: float) -> float:
    """The highest level that is safe to try: the start, or one climb over a clean exposure."""
    clean_db = [count.level_db for count in counts if not count.onsets]
    return max([start_db - MAX_CLIMB_DB, *clean_db]) + MAX_CLIMB_DB


class _Posterior:
    """The likelihood of each candidate for the cliff, given the counts so far.

    A candidate is a level at which errors begin at the given rate, and a steepness.
    """

    def __init__(
        self, lowest_db: float, highest_db: float, errors_per_s: float, in_seconds: bool
    ) -> None:
        """Lay out a grid of candidates, by level and steepness, all equally likely."""
        levels_db = np.arange(
            lowest_db - _BEYOND_RANGE_DB, highest_db + _BEYOND_RANGE_DB, _CANDIDATE_STEP_DB
        )
        level_grid_db, tenfold_grid_db = np.meshgrid(levels_db, _TENFOLD_DB)
        self._levels_db = level_grid_db.ravel()
        self._tenfold_db = tenfold_grid_db.ravel()
        self._log_likelihoods = np.zeros(self._levels_db.size)
        self._errors_per_s = errors_per_s
        self._is_in_seconds = in_seconds
        self.counts: list[ErrorCount] = []

    def add(self, count: ErrorCount) -> None:
        """Reweigh every candidate by the Poisson likelihood of this count."""
        rates_per_s = self._rates_per_s(count.level_db)
        self._log_likelihoods += count.onsets * np.log(rates_per_s) - rates_per_s * count.clean_s
        self.counts.append(count)

    def interval(self) -> _Interval:
        """Where the threshold lies, by the counts so far."""
        candidates = self._likely_candidates()
        order = candidates.thresholds_db.argsort()
        cumulative = np.cumsum(candidates.probabilities[order])
        quantiles_db = np.interp(_QUANTILES, cumulative, candidates.thresholds_db[order])
        return _Interval(*quantiles_db.tolist())

    def best_setting(self, lowest_db: float, highest_db: float, dwells_s: list[float]) -> _Setting:
        """The level and dwell that take the most from the threshold's variance, for their time."""
        indices, probabilities, thresholds_db = self._likely_candidates()
        interval = self.interval()
        wanted_db = (interval.low_db, interval.high_db + _OVER_INTERVAL_DB)
        first_db, last_db = np.clip(wanted_db, lowest_db, highest_db)
        levels_db = np.linspace(first_db, last_db, _LEVEL_CHOICES)
        levels_db = levels_db.round(2).clip(lowest_db, highest_db)
        rates_per_s = self._rates_per_s(levels_db[:, None], indices)
        deviations_db = probabilities * (thresholds_db - probabilities @ thresholds_db)
        gains = []
        for dwell_s in dwells_s:
            clean_chances = np.exp(-rates_per_s * dwell_s)  # as [level, candidate]
            clean_chance = clean_chances @ probabilities
            answer_variance = clean_chance * (1 - clean_chance) + _MIN_ANSWER_VARIANCE
            explained_variance = (clean_chances @ deviations_db) ** 2 / answer_variance
            # An exposure is taken to end at its first error.
            expected_s = ((1 - clean_chances) / rates_per_s) @ probabilities
            gains.append(explained_variance / (_OVERHEAD_S + expected_s))
        dwell_index, level_index = np.unravel_index(np.argmax(gains), np.shape(gains))
        return _Setting(float(levels_db[level_index]), dwells_s[int(dwell_index)])

    def _rates_per_s(self, level_db: float | Array, indices: Array | slice = slice(None)) -> Array:
        """The rate of errors that each of these candidates predicts at a level."""
        decades = (level_db - self._levels_db[indices]) / self._tenfold_db[indices]
        rates_per_s = self._errors_per_s * 10 ** np.minimum(decades, _MAX_DECADES)
        return np.minimum(rates_per_s + _STRAY_ERRORS_PER_S, _MAX_ERRORS_PER_S)

    def _likely_candidates(self) -> _Candidates:
        """The candidates that the counts have not ruled out, with probabilities and thresholds."""
        best = self._log_likelihoods.max()
        indices = np.flatnonzero(self._log_likelihoods > best - _MAX_LOG_LIKELIHOOD_DEFICIT)
        weights = np.exp(self._log_likelihoods[indices] - best)
        thresholds_db = self._levels_db[indices]
        if self._is_in_seconds:  # errored seconds reach the rate at a lower level than errors do
            decades = math.log10(self._errored_seconds_per_onset())
            thresholds_db = thresholds_db - decades * self._tenfold_db[indices]
        return _Candidates(indices, weights / weights.sum(), thresholds_db)

    def _errored_seconds_per_onset(self) -> float:
        """How many seconds one error spoils, by the counts in which errors were rare."""
        rare = [each for each in self.counts if each.clean_s > _RARE_ERROR_S * each.onsets > 0]
        errored_s = sum(count.errored_s for count in rare)
        onsets = sum(count.onsets for count in rare)
        return max((1 + errored_s) / (1 + onsets), 1)
