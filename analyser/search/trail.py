"""What the exposures of a search have shown so far, and the threshold that follows from it.

The numbers here were set by trial on simulation. `benchmarks/search.py` shows what a change does.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from analyser.core.errors import InputError
from analyser.core.verdict import Judgement, Verdict

Answer = Judgement | float | bool
"""What an exposure may answer: a judgement, a margin in dB, or whether the EUT passed."""

_GROSS_FAILURE_DB = 40.0
"""A margin this far over the criterion says that something broke, and not how far down to go."""
_CLOSE_CALL_UNCERTAINTIES = 2
"""An answer that is too close to call is of use to the search up to a margin of so many
uncertainties. Set by trial."""
_MIN_CLOSE_CALL_DB = 0.1
"""Such an answer is of use up to this margin, however small its uncertainty is."""

_MAX_SLOPE_DIVISOR = 3
"""A measured slope is believed down to the expected one divided by this. Set by trial."""
_MAX_SLOPE_FACTOR = 4
"""A measured slope is believed up to this many times the expected one."""
_MIN_SLOPE_SPAN_RESOLUTIONS = 4
"""Two readings show the slope only if their levels are at least so many resolutions apart. Set by
trial."""
_MAX_SLOPE_SPAN_DB = 12
"""Two readings show the slope only if their levels are at most this far apart."""

_NARROW_BRACKET_RESOLUTIONS = 2.001
"""The middle of so narrow a bracket is within the resolution. The last digit is for rounding."""
_MAX_INTERPOLATED_BRACKET_DB = 4
"""A bracket up to this wide may end the search, with a threshold that is interpolated between its
margins. Set by trial."""
NEAR_FAILURE_RESOLUTIONS = 3
"""Such a bracket ends the search only if its failure is within so many resolutions of the
crossing."""
_INTERPOLATION_ERROR_FRACTION = 0.25
"""An interpolated threshold may be wrong by this fraction of its distance from the nearer end of
the bracket."""


@dataclass(frozen=True, slots=True)
class Observation:
    """What one exposure showed of the EUT."""

    level_db: float
    has_passed: bool
    margin_db: float | None = None
    """None where the response gave no warning."""
    min_margin_db: float = 0.0
    """Without a margin: what it is at least."""
    uncertainty_db: float = 0.0

    @classmethod
    def of(cls, level_db: float, answer: Answer) -> Self | None:
        """Read an exposure's answer. None if it says nothing about the EUT.

        Raises InputError if it is no kind of answer.
        """
        if isinstance(answer, Judgement):
            return cls._of_judgement(level_db, answer)
        if isinstance(answer, bool) or getattr(answer, "dtype", None) == "bool":
            return cls(level_db, bool(answer))
        if not hasattr(answer, "__float__"):
            raise InputError.of("search.bad-answer", answer=repr(answer))
        if math.isnan(answer):
            return None
        has_margin = -_GROSS_FAILURE_DB < answer < math.inf
        return cls(level_db, answer > 0, float(answer) if has_margin else None)

    @classmethod
    def _of_judgement(cls, level_db: float, judgement: Judgement) -> Self | None:
        """Read a judgement. None if it is invalid, unless it is a measured close call.

        A close call must be marked `too_close`, and have a margin that is no bound and is not
        clearly positive. The sign of that margin then says whether it passed.
        """
        margin_db = judgement.margin_db
        uncertainty_db = judgement.uncertainty_db or 0.0
        has_passed = judgement.verdict is Verdict.PASS
        if judgement.verdict is Verdict.INVALID:
            # Too close to call is no verdict for a report, but it is just what a search is after.
            if margin_db is None or judgement.is_bound or not judgement.too_close:
                return None
            if margin_db > max(_CLOSE_CALL_UNCERTAINTIES * uncertainty_db, _MIN_CLOSE_CALL_DB):
                return None
            has_passed = margin_db > 0
        if margin_db is None or margin_db < -_GROSS_FAILURE_DB:
            return cls(level_db, has_passed)
        if judgement.is_bound:
            return cls(level_db, has_passed, min_margin_db=margin_db)
        return cls(level_db, has_passed, margin_db, uncertainty_db=uncertainty_db)


class Estimate(NamedTuple):
    """A threshold, as the exposures on each side of it give it."""

    level_db: float
    uncertainty_db: float


class ProbeTrail:
    """The observations of one search in their order, and the bracket and slope that they give."""

    def __init__(self, expected_slope: float, resolution_db: float) -> None:
        self.observations: list[Observation] = []
        self.resolution_db = resolution_db
        self._expected_slope = expected_slope
        self._min_slope = expected_slope / _MAX_SLOPE_DIVISOR
        self._max_slope = _MAX_SLOPE_FACTOR * expected_slope

    @property
    def lowest_failure(self) -> Observation | None:
        """The top of the bracket. An EUT that is not monotonic may pass over it, in vain."""
        failures = [each for each in self.observations if not each.has_passed]
        return min(failures, key=lambda failure: failure.level_db, default=None)

    @property
    def highest_pass(self) -> Observation | None:
        """The bottom of the bracket: the highest pass that lies under every failure."""
        failure = self.lowest_failure
        top_db = failure.level_db if failure else math.inf
        passes = [each for each in self.observations if each.has_passed and each.level_db < top_db]
        return max(passes, key=lambda passed: passed.level_db, default=None)

    @property
    def slope(self) -> float:
        """The margin that is lost for each dB of level. Until it shows, it is the expected one.

        It is from the two readings nearest the criterion that lie far enough apart to show it.
        """
        readings = [
            (observation.level_db, observation.margin_db)
            for observation in self.observations
            if observation.margin_db is not None
        ]
        if not readings:
            return self._expected_slope
        readings.sort(key=lambda reading: abs(reading[1]))
        nearest_level_db, nearest_margin_db = readings[0]
        min_span_db = _MIN_SLOPE_SPAN_RESOLUTIONS * self.resolution_db
        for level_db, margin_db in readings[1:]:
            span_db = level_db - nearest_level_db
            if min_span_db <= abs(span_db) <= _MAX_SLOPE_SPAN_DB:
                slope = (nearest_margin_db - margin_db) / span_db
                return min(max(slope, self._min_slope), self._max_slope)
        return self._expected_slope

    def crossing_db(self, observation: Observation) -> float | None:
        """The level at which this margin would reach zero along the slope. None with no margin."""
        if observation.margin_db is None:
            return None
        return observation.level_db + observation.margin_db / self.slope

    def estimate(self) -> Estimate | None:
        """The threshold and its uncertainty, once the bracket says enough."""
        passed = self.highest_pass
        failure = self.lowest_failure
        if passed is None or failure is None:
            return None
        if interpolated := self._interpolate(passed, failure):
            return interpolated
        width_db = failure.level_db - passed.level_db
        if not self._is_narrow(width_db):
            return None
        uncertainty_db = width_db / 2 + failure.uncertainty_db / self.slope
        return Estimate(passed.level_db + width_db / 2, uncertainty_db)

    def _is_narrow(self, width_db: float) -> bool:
        return width_db <= _NARROW_BRACKET_RESOLUTIONS * self.resolution_db

    def _interpolate(self, passed: Observation, failure: Observation) -> Estimate | None:
        """Where the line between the bracket's margins crosses zero.

        None if an end has no margin, the slope cannot be believed, or the bracket is too wide.
        """
        if passed.margin_db is None or failure.margin_db is None:
            return None
        width_db = failure.level_db - passed.level_db
        slope = (passed.margin_db - failure.margin_db) / width_db
        if not self._min_slope <= slope <= self._max_slope:
            return None
        over_pass_db = min(max(passed.margin_db / slope, 0.0), width_db)
        under_failure_db = width_db - over_pass_db
        is_failure_near = (
            width_db <= _MAX_INTERPOLATED_BRACKET_DB
            and under_failure_db <= NEAR_FAILURE_RESOLUTIONS * self.resolution_db
        )
        if not (is_failure_near or self._is_narrow(width_db)):
            return None
        reading_error_db = max(passed.uncertainty_db, failure.uncertainty_db) / slope
        line_error_db = _INTERPOLATION_ERROR_FRACTION * min(over_pass_db, under_failure_db)
        return Estimate(passed.level_db + over_pass_db, reading_error_db + line_error_db)
