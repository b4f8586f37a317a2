"""The threshold of a set whose errors are rare at first, and then come all at once.

One look proves little there. So the errors are taken for a Poisson process whose rate rises tenfold
in an unknown number of decibels, and every look reweighs each threshold that could be the true one.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array
from analyser.search.threshold import Threshold
from analyser.search.trail import LONGEST_CLIMB_DB

_TENFOLD_DB = np.geomspace(0.08, 2.5, 12)
_STEP_DB, _BEYOND_DB = 0.05, 3.0
_STRAY, _SATURATED = 2e-4, 10.0  # errors a second that have another cause, and that can be counted
_SHAPE_DB = 0.15  # by which a real cliff differs from the straight line, at the threshold
_BETWEEN_S = 3.0  # which each look costs beside its dwell
_MOST_LOOKS, _MOST_DWELLS = 40, 15
_RARE_S = 2.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Look:
    level_db: float
    clean_s: float
    """For how long the set was working, and so could have begun to fail."""
    onsets: int = 0
    errored: int = 0
    """Seconds. One error may spoil several, while the set locks again."""


def find_cliff(
    look: Callable[[float, float], Look | tuple[str, ...]],
    *,
    lowest_db: float,
    highest_db: float,
    start_db: float,
    errors_per_s: float,
    in_seconds: bool,
    known: Iterable[Look] = (),
    resolution_db: float = 0.6,
) -> Threshold:
    """The level at which errors come at this rate; with `in_seconds`, errored seconds do.

    `look(level_db, dwell_s)` gives a Look, or the problems that made it say nothing.
    """
    belief = _Belief(lowest_db, highest_db, errors_per_s, in_seconds)
    for each in known:
        belief.add(each)
    full_s, spent_s = max(1 / errors_per_s, 0.5), 0.0
    tried: list[float] = []
    dwells_s = sorted({min(full_s, 1.0), max(full_s / 4, min(full_s, 1.0)), full_s})
    while len(tried) < _MOST_LOOKS and spent_s < _MOST_DWELLS * (full_s + _BETWEEN_S):
        low_db, middle_db, high_db = belief.quantiles_db()
        at_top = [each for each in belief.looks if each.level_db >= highest_db - 1e-6]
        if middle_db > highest_db and sum(each.clean_s for each in at_top) >= 0.95 * full_s:
            return Threshold(bound="above", levels_db=tuple(tried))
        if middle_db < lowest_db and high_db < lowest_db + resolution_db:
            return Threshold(bound="below", levels_db=tuple(tried))
        if max(middle_db - low_db, high_db - middle_db) + _SHAPE_DB <= resolution_db:
            break
        clean_db = [each.level_db for each in belief.looks if not each.onsets]
        reach_db = min(max([start_db - LONGEST_CLIMB_DB, *clean_db]) + LONGEST_CLIMB_DB, highest_db)
        level_db, dwell_s = belief.best_look(lowest_db, max(reach_db, lowest_db), dwells_s)
        tried.append(level_db)
        if not isinstance(seen := look(level_db, dwell_s), Look):
            return Threshold(problems=seen, levels_db=tuple(tried))
        belief.add(seen)
        spent_s += seen.clean_s + _BETWEEN_S
    low_db, middle_db, high_db = belief.quantiles_db()
    return Threshold(
        level_db=middle_db,
        uncertainty_db=max(middle_db - low_db, high_db - middle_db) + _SHAPE_DB,
        levels_db=tuple(tried),
    )


class _Belief:
    def __init__(
        self, lowest_db: float, highest_db: float, errors_per_s: float, in_seconds: bool
    ) -> None:
        levels_db = np.arange(lowest_db - _BEYOND_DB, highest_db + _BEYOND_DB, _STEP_DB)
        self._at_db, self._tenfold_db = (e.ravel() for e in np.meshgrid(levels_db, _TENFOLD_DB))
        self._logs = np.zeros(self._at_db.size)
        self._errors_per_s, self._in_seconds = errors_per_s, in_seconds
        self.looks: list[Look] = []

    def _rates(self, level_db: float | Array, among: Array | slice = slice(None)) -> Array:
        decades = np.minimum((level_db - self._at_db[among]) / self._tenfold_db[among], 9)
        return np.minimum(self._errors_per_s * 10**decades + _STRAY, _SATURATED)

    def add(self, seen: Look) -> None:
        rates = self._rates(seen.level_db)
        self._logs += seen.onsets * np.log(rates) - rates * seen.clean_s
        self.looks.append(seen)

    def _likely(self) -> tuple[Array, Array, Array]:
        """The candidates that still count, with their weights and their thresholds."""
        among = np.flatnonzero(self._logs > self._logs.max() - 12)
        weights = np.exp(self._logs[among] - self._logs.max())
        rare = [each for each in self.looks if each.clean_s > _RARE_S * each.onsets > 0]
        spoils = (1 + sum(e.errored for e in rare)) / (1 + sum(e.onsets for e in rare))
        lower = math.log10(max(spoils, 1)) * self._in_seconds
        return among, weights / weights.sum(), self._at_db[among] - lower * self._tenfold_db[among]

    def quantiles_db(self) -> list[float]:
        _, weights, thresholds_db = self._likely()
        order = thresholds_db.argsort()
        shares = np.cumsum(weights[order])
        return [float(e) for e in np.interp((0.025, 0.5, 0.975), shares, thresholds_db[order])]

    def best_look(
        self, lowest_db: float, highest_db: float, dwells_s: list[float]
    ) -> tuple[float, float]:
        """The level and the dwell that take the most from the variance, for the time they take."""
        among, weights, thresholds_db = self._likely()
        low_db, _, high_db = self.quantiles_db()
        first_db, last_db = np.clip((low_db, high_db + 2), lowest_db, highest_db)
        levels_db = np.linspace(first_db, last_db, 31).round(2).clip(lowest_db, highest_db)
        rates = self._rates(levels_db[:, None], among)
        departures = weights * (thresholds_db - weights @ thresholds_db)
        gains = []
        for dwell_s in dwells_s:
            clean = np.exp(-rates * dwell_s)
            chance = clean @ weights
            explained = (clean @ departures) ** 2 / (chance * (1 - chance) + 1e-6)
            gains.append(explained / (_BETWEEN_S + ((1 - clean) / rates) @ weights))
        dwell, level = np.unravel_index(np.argmax(gains), np.shape(gains))
        return float(levels_db[level]), dwells_s[int(dwell)]
