"""A threshold search that follows the measured margin, and climbs from below.

A root finder would try the top of the range first and overdrive the EUT. The meters see the
interference well under the criterion, so the margin and its slope say which level to try next.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

from analyser.core.confirmation import ExposureResult, confirm
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.verdict import Judgement, Verdict
from analyser.search.next_level import MAX_CLIMB_DB, LevelChooser
from analyser.search.trail import Answer, Observation, ProbeTrail

_MAX_RANGE_DB = 1000
"""A range so wide is a mistake of the caller's. It gives `search.bad-range`."""
# These three were set by trial on simulation.
_SPARE_PROBES = 30
"""A search gives up, with `search.unsettled`, after so many more exposures than it takes to climb
the whole range."""
_SURPRISE_DB = 2
"""A failure this far under the level that the last pass promised is repeated at once."""
_ON_CRITERION_DB = 1.0
"""A pass this near to the failure that it repeats lies on the criterion itself."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Threshold:
    """The result of a search: the immunity level, a bound on it, or why there is neither."""

    level_db: float | None = None
    """None if it is out of range, or if `problems` stopped the search."""
    uncertainty_db: float | None = None
    """How far to either side of `level_db` the threshold may lie."""
    bound: Literal["above", "below"] | None = None
    """Out of range: it is above the highest level, or below the lowest."""
    problems: tuple[str, ...] = ()
    """The diagnostics that stopped the search."""
    levels_db: tuple[float, ...] = ()
    """Every level that was tried, in order."""


def find_threshold(
    probe: Callable[[float], Answer],
    *,
    lowest_db: float,
    highest_db: float,
    hint_db: float | None = None,
    slope: float = 1.0,
    resolution_db: float = 0.25,
    known: Mapping[float, Answer] | None = None,
    rest: Callable[[], object] | None = None,
) -> Threshold:
    """Find the lowest level at which `probe` fails twice, with a rest in between.

    Args:
        probe: Makes one exposure, at the given level. It returns a margin in dB that is positive
            for a pass, or True for a pass, or a `Judgement`.
        lowest_db: The lowest level that may be tried.
        highest_db: The highest level that may be tried.
        hint_db: A nearby threshold, such as a neighbouring frequency's.
        slope: The margin expected to be lost for each dB of level. A measured one replaces it.
        resolution_db: The precision that is wanted.
        known: Answers that are already confirmed, by level.
        rest: Called after each failure, to undo any hysteresis. By default, the lowest level is
            tried.

    Returns:
        The threshold, or a bound if it is out of range. If an exposure said nothing about the EUT,
        or the search did not settle, it has only `problems` and `levels_db`.

    Raises:
        InputError: The range, the slope or the resolution is impossible, or `probe` returned
            something that is no answer.
    """
    if not (0 <= highest_db - lowest_db < _MAX_RANGE_DB and slope > 0 and resolution_db > 0):
        raise InputError.of("search.bad-range")
    if rest is None:
        rest = partial(probe, lowest_db)
    search = _Search(probe, rest, ProbeTrail(slope, resolution_db))
    try:
        return search.run(lowest_db, highest_db, hint_db, known or {})
    except _NoReading as no_reading:
        return search.result(problems=no_reading.args)


class _NoReading(Exception):
    """An exposure said nothing about the EUT. Its arguments are the diagnostics."""


class _Search:
    """One search: makes the exposures, rests the EUT after each failure, and confirms failures."""

    def __init__(
        self, probe: Callable[[float], Answer], rest: Callable[[], object], trail: ProbeTrail
    ) -> None:
        self._probe = probe
        self._rest = rest
        self._trail = trail
        self._tried_db: list[float] = []
        self._confirmed_db: set[float] = set()

    def result(
        self,
        level_db: float | None = None,
        uncertainty_db: float | None = None,
        *,
        bound: Literal["above", "below"] | None = None,
        problems: tuple[str, ...] = (),
    ) -> Threshold:
        """Make a result that lists the levels tried so far."""
        return Threshold(
            level_db=level_db,
            uncertainty_db=uncertainty_db,
            bound=bound,
            problems=problems,
            levels_db=tuple(self._tried_db),
        )

    def run(
        self,
        lowest_db: float,
        highest_db: float,
        hint_db: float | None,
        known: Mapping[float, Answer],
    ) -> Threshold:
        """Try levels until a confirmed failure gives the threshold, or that is out of range."""
        trail = self._trail
        trail.observations += [_read(level_db, answer) for level_db, answer in known.items()]
        self._confirmed_db.update(known)
        chooser = LevelChooser(trail, lowest_db, hint_db)
        max_probes = math.ceil((highest_db - lowest_db) / MAX_CLIMB_DB) + _SPARE_PROBES
        while len(self._tried_db) < max_probes:
            passed = trail.highest_pass
            failure = trail.lowest_failure
            estimate = trail.estimate()
            if failure and estimate:
                if self._confirm(failure):
                    return self.result(estimate.level_db, estimate.uncertainty_db)
            elif failure and failure.level_db <= lowest_db:
                if self._confirm(failure):
                    return self.result(bound="below")
            elif passed and not failure and passed.level_db >= highest_db:
                return self.result(bound="above")
            else:
                wanted_db = chooser.next_db() if self._tried_db else chooser.first_db()
                self._explore(min(max(round(wanted_db, 2), lowest_db), highest_db))
        return self.result(problems=(Message("search.unsettled", most=max_probes),))

    def _explore(self, level_db: float) -> None:
        """Try a new level, and add what it shows to the trail."""
        passed = self._trail.highest_pass
        promised_db = self._trail.crossing_db(passed) if passed else None
        observation = self._try(level_db)
        self._trail.observations.append(observation)
        should_pass = promised_db is not None and promised_db > level_db + _SURPRISE_DB
        if should_pass and not observation.has_passed:
            self._confirm(observation)  # a surprise is often a knock, or a glitch

    def _try(self, level_db: float) -> Observation:
        """Try one level, and rest the EUT if it fails."""
        self._tried_db.append(level_db)
        observation = _read(level_db, self._probe(level_db))
        if not observation.has_passed:
            self._rest()
        return observation

    def _confirm(self, failure: Observation) -> bool:
        """Repeat a failure by clause 5.1.2, and return whether it stands.

        One that does not come back is replaced in the trail by its last repeat.
        """
        if failure.level_db in self._confirmed_db:
            return True
        results = [ExposureResult.IMPAIRED]
        while (verdict := confirm(results)) is None:
            repeat = self._try(failure.level_db)
            results.append(_result_of(repeat, failure))
        if verdict is Verdict.PASS:
            observations = self._trail.observations
            observations[observations.index(failure)] = repeat
            return False
        self._confirmed_db.add(failure.level_db)
        return True


def _result_of(repeat: Observation, failure: Observation) -> ExposureResult:
    """What the repeat of a failure counts as, for clause 5.1.2."""
    if not repeat.has_passed:
        return ExposureResult.IMPAIRED
    if repeat.margin_db is None or failure.margin_db is None:
        return ExposureResult.CLEAN
    if repeat.margin_db - failure.margin_db < _ON_CRITERION_DB:
        return ExposureResult.TOO_CLOSE
    return ExposureResult.CLEAN


def _read(level_db: float, answer: Answer) -> Observation:
    """Read an exposure's answer, or raise `_NoReading` if it says nothing about the EUT."""
    if observation := Observation.of(level_db, answer):
        return observation
    if isinstance(answer, Judgement) and answer.problems:
        raise _NoReading(*answer.problems)
    raise _NoReading(Message("search.no-reading", level_db=level_db))
