"""Chooses the level that a search tries next, from what its exposures have shown.

The numbers here were set by trial on simulation. `benchmarks/search.py` shows what a change does.
A "crossing" is the level at which a measured margin would reach zero, and the "hint" is the
threshold at a neighbouring frequency.
"""

import math

from analyser.search.trail import NEAR_FAILURE_RESOLUTIONS, Observation, ProbeTrail

MAX_CLIMB_DB = 5.8
"""The longest step up from a pass. It keeps the EUT from being driven 6 dB over its threshold."""

# The first level, where there is a hint
_COLD_START_DB = 3
"""With nothing known, the search starts this far under the hint."""
_WARM_START_RESOLUTIONS = 4
"""Where a known answer agrees with the hint, it starts this far under it."""
_FAR_CROSSING_DB = 3
"""A known answer that is further than this from its crossing is far from the threshold."""
_HINT_AGREES_DB = 2
"""A start that is less than this over a failure's crossing agrees with that failure."""
_OVER_HINT_DB = 1
"""If a known pass lies over the hint with a wide margin, the search starts this far over it."""
_TRUSTED_CLIMB_FRACTION = 0.6
"""Towards a far hint, the first climb is longer by this fraction of the way to the crossing."""

# Inside a bracket
_STUCK_PROBES = 3
"""After so many like answers in a row, the margin is no guide, and the bracket is halved."""
_CROSSING_OUTSIDE_DB = 0.5
"""Nor is it a guide if its crossing lies this far outside the bracket."""
_OVER_CROSSING_RESOLUTIONS = 1.2
"""An exposure that is meant to fail is placed so many resolutions over the crossing. Set by
trial."""
_UNDER_CROSSING_RESOLUTIONS = 1.6
"""An exposure that is meant to pass is placed so many resolutions under the crossing."""
_BRACKET_EDGE_RESOLUTIONS = 0.8
"""An exposure is placed at least so many resolutions inside the bracket."""
_AT_HINT_RESOLUTIONS = 1.5
"""An end of the bracket that is this near to the hint has reached it."""

# Climbing from a pass
_DISTANT_CROSSING_DB = 3.4
"""A crossing further than this over a pass is distant, and the climb stops short of it. Set by
trial."""
_STOP_SHORT_DB = 1
"""A climb to a distant crossing stops this far short of it."""
_SMALL_MARGIN_DB = 2
"""A pass with a margin under this promises that the threshold is near. Set by trial."""
_SMALL_MARGINS_ALLOWED = 2
"""After so many passes with a smaller margin, each further one doubles the shortest climb."""

# Dropping from a failure, to some way under its crossing
_DROP_EXTRA_FRACTION = 0.25
"""The drop is longer by this fraction of the way to the crossing."""
_SATURATION_FROM_DB = 7
"""An EUT that fails further than this over its crossing may be saturated, so that its margin
understates the distance. Set by trial."""
_SATURATION_FACTOR = 3.5
"""Each dB beyond `_SATURATION_FROM_DB` makes the drop longer by so many dB. Set by trial."""
_MAX_SATURATION_DB = 22
"""Saturation makes the drop longer by at most this."""


class LevelChooser:
    """Suggests levels. The caller rounds them, and keeps them within the search's range."""

    def __init__(self, trail: ProbeTrail, lowest_db: float, hint_db: float | None) -> None:
        self._trail = trail
        self._resolution_db = trail.resolution_db
        self._lowest_db = lowest_db
        self._hint_db = hint_db

    def first_db(self) -> float:
        """The level to start at, by the hint and by any answers that were known beforehand."""
        hint_db = self._hint_db
        if hint_db is None:
            return self.next_db()
        if failure := self._trail.lowest_failure:
            return self._start_under_failure_db(failure, hint_db)
        if passed := self._trail.highest_pass:
            return self._start_from_pass_db(passed, hint_db)
        return hint_db - _COLD_START_DB

    def _start_under_failure_db(self, failure: Observation, hint_db: float) -> float:
        """Start near the hint, if a known failure is far over its crossing and agrees with it."""
        start_db = hint_db - _WARM_START_RESOLUTIONS * self._resolution_db
        crossing_db = self._trail.crossing_db(failure)
        if crossing_db is None:
            return self.next_db()
        is_far = failure.level_db - crossing_db > _FAR_CROSSING_DB
        if is_far and start_db < crossing_db + _HINT_AGREES_DB:
            return min(start_db, crossing_db)
        return self.next_db()

    def _start_from_pass_db(self, passed: Observation, hint_db: float) -> float:
        """Start towards the hint, if a known pass is far from it."""
        to_crossing_db = (passed.margin_db or passed.min_margin_db) / self._trail.slope
        if hint_db < passed.level_db and to_crossing_db > _FAR_CROSSING_DB:
            # So sudden a recovery may mean that the level jumped over a range in which it fails.
            return hint_db + _OVER_HINT_DB
        start_db = hint_db - _WARM_START_RESOLUTIONS * self._resolution_db
        if passed.margin_db is None:
            start_db = hint_db - self._resolution_db
        if start_db > passed.level_db + MAX_CLIMB_DB:
            max_db = passed.level_db + _TRUSTED_CLIMB_FRACTION * to_crossing_db + MAX_CLIMB_DB
            return min(start_db, max_db)
        return self.next_db()

    def next_db(self) -> float:
        """The level to try next: under a failure, over a pass, or between the two."""
        passed = self._trail.highest_pass
        failure = self._trail.lowest_failure
        with_margin = [end for end in (passed, failure) if end and end.margin_db is not None]
        outward_db = self._outward_db(passed, failure)
        if outward_db is not None and not with_margin:
            return outward_db
        if passed is None:
            return self._drop_db(failure) if failure else self._lowest_db
        if failure is None or self._is_too_wide(passed, failure):
            return self._climb_db(passed)
        guided_db = self._guided_db(passed, failure, with_margin)
        if guided_db is not None:
            return guided_db
        if outward_db is not None:
            return outward_db
        return (passed.level_db + failure.level_db) / 2

    def _is_too_wide(self, passed: Observation, failure: Observation) -> bool:
        """Whether an exposure inside this bracket could lie more than one climb over its pass."""
        climbs = 2 if passed.margin_db is None else 1  # with no margin, it goes to the middle
        return failure.level_db - passed.level_db > MAX_CLIMB_DB * climbs + self._resolution_db

    def _guided_db(
        self, passed: Observation, failure: Observation, with_margin: list[Observation]
    ) -> float | None:
        """A level next to the crossing of the smaller margin. None if that is no guide."""
        if not with_margin or self._is_stuck():
            return None
        nearest = min(with_margin, key=lambda end: abs(end.margin_db or 0.0))
        crossing_db = self._trail.crossing_db(nearest)
        assert crossing_db is not None
        low_db = passed.level_db
        high_db = failure.level_db
        if not low_db - _CROSSING_OUTSIDE_DB < crossing_db < high_db + _CROSSING_OUTSIDE_DB:
            return None
        # Land just over the crossing, unless the failure is already that near.
        if high_db - crossing_db > NEAR_FAILURE_RESOLUTIONS * self._resolution_db:
            level_db = crossing_db + _OVER_CROSSING_RESOLUTIONS * self._resolution_db
        else:
            level_db = crossing_db - _UNDER_CROSSING_RESOLUTIONS * self._resolution_db
        edge_db = _BRACKET_EDGE_RESOLUTIONS * self._resolution_db
        max_db = min(high_db - edge_db, low_db + MAX_CLIMB_DB)
        return min(max(level_db, low_db + edge_db), max_db)

    def _is_stuck(self) -> bool:
        """Whether the latest exposures have all passed, or have all failed."""
        observations = self._trail.observations
        answers = {each.has_passed for each in observations[-_STUCK_PROBES:]}
        return len(observations) > _STUCK_PROBES and len(answers) == 1

    def _outward_db(self, passed: Observation | None, failure: Observation | None) -> float | None:
        """A level that needs no margin: either side of the hint, and then in steps that double.

        None without a hint, or before the first answer.
        """
        hint_db = self._hint_db
        if hint_db is None or not (passed or failure):
            return None
        resolution_db = self._resolution_db
        low_db = passed.level_db if passed else -math.inf
        high_db = failure.level_db if failure else math.inf
        middle_db = (low_db + high_db) / 2
        if low_db > hint_db - _AT_HINT_RESOLUTIONS * resolution_db:
            step_db = max(low_db - hint_db + resolution_db, 2 * resolution_db)
            level_db = min(low_db + step_db, middle_db)
        elif high_db < hint_db + _AT_HINT_RESOLUTIONS * resolution_db:
            step_db = max(hint_db - high_db + resolution_db, 2 * resolution_db)
            level_db = max(high_db - step_db, middle_db)
        else:
            level_db = hint_db - resolution_db
        return min(level_db, low_db + MAX_CLIMB_DB) if passed else level_db

    def _climb_db(self, passed: Observation) -> float:
        """A level over this pass: short of a distant crossing, and just over a near one."""
        crossing_db = self._trail.crossing_db(passed)
        if crossing_db is None:
            return passed.level_db + MAX_CLIMB_DB
        to_crossing_db = crossing_db - passed.level_db
        if to_crossing_db > _DISTANT_CROSSING_DB:
            step_db = to_crossing_db - _STOP_SHORT_DB
        else:
            step_db = to_crossing_db + _OVER_CROSSING_RESOLUTIONS * self._resolution_db
        doublings = max(self._small_margins() - _SMALL_MARGINS_ALLOWED, 0)
        min_step_db = self._resolution_db * 2**doublings
        return passed.level_db + min(max(step_db, min_step_db), MAX_CLIMB_DB)

    def _small_margins(self) -> int:
        """How often the margin of a pass has promised a near threshold."""
        margins_db = [each.margin_db for each in self._trail.observations if each.has_passed]
        return sum(each is not None and each < _SMALL_MARGIN_DB for each in margins_db)

    def _drop_db(self, failure: Observation) -> float:
        """A level under this failure that should pass. Each further failure doubles the reserve."""
        crossing_db = self._trail.crossing_db(failure)
        if crossing_db is None:  # the threshold could be anywhere, so only the bottom is gentle
            return self._lowest_db
        to_crossing_db = failure.level_db - crossing_db
        # An EUT far over its threshold saturates, and its margin understates the distance.
        saturated_db = max(to_crossing_db - _SATURATION_FROM_DB, 0)
        saturation_db = min(saturated_db * _SATURATION_FACTOR, _MAX_SATURATION_DB)
        reserve_db = _DROP_EXTRA_FRACTION * to_crossing_db + saturation_db + 2 * self._resolution_db
        failures = sum(not each.has_passed for each in self._trail.observations)
        return crossing_db - reserve_db * 2 ** (failures - 1)
