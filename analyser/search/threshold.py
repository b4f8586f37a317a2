"""A threshold search that follows the measured margin, and climbs from below.

A root finder would probe the top of the range first and overdrive the set. The meters see the
interference well under the criterion, so the margin and its slope say where to look next.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from analyser.core.confirmation import Result, confirm
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.verdict import Judgement, Verdict
from analyser.search.trail import LONGEST_CLIMB_DB, Answer, Seen, Trail

_SPARE_PROBES = 30
_WAVERS_DB = 1.0
"""A pass this near to the failure that it repeats lies on the criterion itself."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Threshold:
    level_db: float | None = None
    """None if it is out of range, or if `problems` stopped the search."""
    uncertainty_db: float | None = None
    bound: Literal["above", "below"] | None = None
    """Out of range: it is above the highest level, or below the lowest."""
    problems: tuple[str, ...] = ()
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
    """The lowest level at which `probe` fails twice, with a rest in between.

    `probe(level)` gives a margin in dB that is positive for a pass, True for a pass, or a
    `Judgement`. `hint_db` is a nearby threshold, if one is known. `slope` is the margin expected to
    be lost for each dB of level; a measured one replaces it. `known` holds confirmed answers.
    `rest()` is called after each failure, to undo any hysteresis; it defaults to probing the
    lowest level.
    """
    if not (0 <= highest_db - lowest_db < 1000 and slope > 0 and resolution_db > 0):
        raise InputError.of("search.bad-range")
    search = _Search(
        probe, rest or (lambda: probe(lowest_db)), Trail(slope, resolution_db, hint_db)
    )
    try:
        return search.run(lowest_db, highest_db, known or {})
    except _Doubt as doubt:
        return search.result(problems=doubt.args)


class _Doubt(Exception):
    """A probe said nothing about the set."""


class _Search:
    def __init__(
        self, probe: Callable[[float], Answer], rest: Callable[[], object], trail: Trail
    ) -> None:
        self._probe = probe
        self._rest = rest
        self._trail = trail
        self._levels_db: list[float] = []
        self._confirmed: set[float] = set()

    def result(
        self,
        level_db: float | None = None,
        uncertainty_db: float | None = None,
        *,
        bound: Literal["above", "below"] | None = None,
        problems: tuple[str, ...] = (),
    ) -> Threshold:
        return Threshold(
            level_db=level_db,
            uncertainty_db=uncertainty_db,
            bound=bound,
            problems=problems,
            levels_db=tuple(self._levels_db),
        )

    def run(self, lowest_db: float, highest_db: float, known: Mapping[float, Answer]) -> Threshold:
        trail = self._trail
        trail.seen += [_read(level_db, answer) for level_db, answer in known.items()]
        self._confirmed.update(known)
        most = math.ceil((highest_db - lowest_db) / LONGEST_CLIMB_DB) + _SPARE_PROBES
        while len(self._levels_db) < most:
            below, above, found = trail.below, trail.above, trail.found()
            if above and (found or above.level_db <= lowest_db):
                if self._confirm(above):
                    return self.result(*found) if found else self.result(bound="below")
                continue
            if below and not above and below.level_db >= highest_db:
                return self.result(bound="above")
            wanted_db = trail.next_db(lowest_db) if self._levels_db else trail.first_db(lowest_db)
            level_db = min(max(round(wanted_db, 2), lowest_db), highest_db)
            promised_db = trail.crossing_db(below) if below else None
            trail.seen.append(seen := self._try(level_db))
            if not seen.passed and promised_db is not None and promised_db > level_db + 2:
                self._confirm(seen)  # a surprise is often a knock, or a glitch
        return self.result(problems=(Message("search.unsettled", most=most),))

    def _try(self, level_db: float) -> Seen:
        self._levels_db.append(level_db)
        seen = _read(level_db, self._probe(level_db))
        if not seen.passed:
            self._rest()
        return seen

    def _confirm(self, failure: Seen) -> bool:
        """Repeat a failure by clause 5.1.2. One that does not come back is forgotten."""
        if failure.level_db in self._confirmed:
            return True
        results = [Result.IMPAIRED]
        while (verdict := confirm(results)) is None:
            again = self._try(failure.level_db)
            results.append(_result_of(again, failure))
        if verdict is Verdict.PASS:
            self._trail.seen[self._trail.seen.index(failure)] = again
            return False
        self._confirmed.add(failure.level_db)
        return True


def _result_of(repeat: Seen, failure: Seen) -> Result:
    if not repeat.passed:
        return Result.IMPAIRED
    if repeat.margin_db is None or failure.margin_db is None:
        return Result.CLEAN
    return Result.TOO_CLOSE if repeat.margin_db - failure.margin_db < _WAVERS_DB else Result.CLEAN


def _read(level_db: float, answer: Answer) -> Seen:
    seen = Seen.of(level_db, answer)
    if seen is None:
        problems = answer.problems if isinstance(answer, Judgement) else ()
        raise _Doubt(*(problems or [Message("search.no-reading", level_db=level_db)]))
    return seen
