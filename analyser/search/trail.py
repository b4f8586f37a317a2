"""What the probes have shown so far, and the level that it suggests next."""

import math
from dataclasses import dataclass

from analyser.core.errors import InputError
from analyser.core.verdict import Judgement, Verdict

Answer = Judgement | float | bool
LONGEST_CLIMB_DB = 5.8
_GROSS_DB = 40.0  # a margin this far over says that something broke, not how far down to go


@dataclass(frozen=True, slots=True)
class Seen:
    level_db: float
    passed: bool
    margin_db: float | None = None
    """None where the response gave no warning."""
    least_db: float = 0.0
    """Without a margin: what it is at least."""
    uncertainty_db: float = 0.0

    @staticmethod
    def of(level_db: float, answer: Answer) -> "Seen | None":
        """None for an answer that says nothing about the set."""
        if not isinstance(answer, Judgement):
            if isinstance(answer, bool) or getattr(answer, "dtype", None) == "bool":
                return Seen(level_db, bool(answer))
            if not hasattr(answer, "__float__"):
                raise InputError.of("search.bad-answer", answer=repr(answer))
            if math.isnan(answer):
                return None
            graded = -_GROSS_DB < answer < math.inf
            return Seen(level_db, answer > 0, float(answer) if graded else None)
        margin_db, spread_db = answer.margin_db, answer.uncertainty_db or 0.0
        passed = answer.verdict is Verdict.PASS
        if answer.verdict is Verdict.INVALID:
            # Too close to call is no verdict for a report, but it is just what a search is after.
            if margin_db is None or answer.is_bound or not answer.too_close:
                return None
            if margin_db > max(2 * spread_db, 0.1):
                return None
            passed = margin_db > 0
        if margin_db is None or margin_db < -_GROSS_DB:
            return Seen(level_db, passed)
        if answer.is_bound:
            return Seen(level_db, passed, least_db=margin_db)
        return Seen(level_db, passed, margin_db, uncertainty_db=spread_db)


class Trail:
    """`hint_db` is the threshold at a neighbouring frequency."""

    def __init__(self, slope: float, resolution_db: float, hint_db: float | None) -> None:
        self._hint_db = hint_db
        self.seen: list[Seen] = []
        self._expected = slope
        self._resolution_db = resolution_db

    @property
    def above(self) -> Seen | None:
        """The lowest failure. A set that is not monotonic may pass over it, in vain."""
        return min((s for s in self.seen if not s.passed), key=lambda s: s.level_db, default=None)

    @property
    def below(self) -> Seen | None:
        top_db = self.above.level_db if self.above else math.inf
        passes = (s for s in self.seen if s.passed and s.level_db < top_db)
        return max(passes, key=lambda s: s.level_db, default=None)

    @property
    def slope(self) -> float:
        """From the two readings nearest the criterion that lie far enough apart to show it."""
        graded = [(s.level_db, s.margin_db) for s in self.seen if s.margin_db is not None]
        graded.sort(key=lambda reading: abs(reading[1]))
        for level_db, margin_db in graded[1:]:
            run_db = level_db - graded[0][0]
            if 4 * self._resolution_db <= abs(run_db) <= 12:
                slope = (graded[0][1] - margin_db) / run_db
                return min(max(slope, self._expected / 3), 4 * self._expected)
        return self._expected

    def crossing_db(self, seen: Seen) -> float | None:
        return None if seen.margin_db is None else seen.level_db + seen.margin_db / self.slope

    def found(self) -> tuple[float, float] | None:
        """The threshold and its uncertainty, once the bracket says enough."""
        below, above = self.below, self.above
        if below is None or above is None:
            return None
        width_db = above.level_db - below.level_db
        narrow = width_db <= 2.001 * self._resolution_db
        if below.margin_db is not None and above.margin_db is not None:
            slope = (below.margin_db - above.margin_db) / width_db
            if self._expected / 3 <= slope <= 4 * self._expected:
                up_db = min(max(below.margin_db / slope, 0.0), width_db)
                near_db = min(up_db, width_db - up_db)
                if narrow or (width_db <= 4 and width_db - up_db <= 3 * self._resolution_db):
                    reading_db = max(below.uncertainty_db, above.uncertainty_db) / slope
                    return below.level_db + up_db, reading_db + near_db / 4
        if narrow:
            return below.level_db + width_db / 2, width_db / 2 + above.uncertainty_db / self.slope
        return None

    def first_db(self, lowest_db: float) -> float:
        below, above, hint_db = self.below, self.above, self._hint_db
        if hint_db is None:
            return self.next_db(lowest_db)
        near_db = hint_db - 4 * self._resolution_db
        if above:
            crossing_db = self.crossing_db(above)
            if (
                crossing_db is not None
                and above.level_db - crossing_db > 3
                and near_db < crossing_db + 2
            ):
                return min(near_db, crossing_db)
        elif below:
            ahead_db = (below.margin_db or below.least_db) / self.slope
            if hint_db < below.level_db and ahead_db > 3:
                return hint_db + 1  # so sudden a recovery may be a window that the level jumped
            if below.margin_db is None:
                near_db = hint_db - self._resolution_db
            if near_db > below.level_db + LONGEST_CLIMB_DB:
                return min(near_db, below.level_db + 0.6 * ahead_db + LONGEST_CLIMB_DB)
        else:
            return hint_db - 3
        return self.next_db(lowest_db)

    def next_db(self, lowest_db: float) -> float:
        below, above, outward_db = self.below, self.above, self._outward_db()
        if outward_db is not None and not any(
            s and s.margin_db is not None for s in (below, above)
        ):
            return outward_db
        if below is None:
            return lowest_db if above is None else self._drop_db(above, lowest_db)
        crossing_db = self.crossing_db(below)
        widest_db = LONGEST_CLIMB_DB * (2 if crossing_db is None else 1) + self._resolution_db
        if above is None or above.level_db - below.level_db > widest_db:
            return self._climb_db(below, crossing_db)
        middle_db = (below.level_db + above.level_db) / 2 if outward_db is None else outward_db
        guides = [s for s in (below, above) if s.margin_db is not None]
        stuck = len(self.seen) > 3 and len({s.passed for s in self.seen[-3:]}) == 1
        if not guides or stuck:
            return middle_db
        guess_db = self.crossing_db(min(guides, key=lambda s: abs(s.margin_db or 0.0))) or 0.0
        if not below.level_db - 0.5 < guess_db < above.level_db + 0.5:
            return middle_db
        # Land just over the guess, unless the failure is already that near.
        over = above.level_db - guess_db > 3 * self._resolution_db
        guess_db += (1.2 if over else -1.6) * self._resolution_db
        edge_db = 0.8 * self._resolution_db
        top_db = min(above.level_db - edge_db, below.level_db + LONGEST_CLIMB_DB)
        return min(max(guess_db, below.level_db + edge_db), top_db)

    def _outward_db(self) -> float | None:
        """With no margin to go by: either side of the hint, and then in steps that double."""
        hint_db, below, above, half_db = self._hint_db, self.below, self.above, self._resolution_db
        if hint_db is None or not (below or above):
            return None
        low_db = below.level_db if below else -math.inf
        high_db = above.level_db if above else math.inf
        if low_db > hint_db - 1.5 * half_db:
            step_db = max(low_db - hint_db + half_db, 2 * half_db)
            level_db = min(low_db + step_db, (low_db + high_db) / 2)
        elif high_db < hint_db + 1.5 * half_db:
            step_db = max(hint_db - high_db + half_db, 2 * half_db)
            level_db = max(high_db - step_db, (low_db + high_db) / 2)
        else:
            level_db = hint_db - half_db
        return min(level_db, low_db + LONGEST_CLIMB_DB) if below else level_db

    def _climb_db(self, below: Seen, crossing_db: float | None) -> float:
        if crossing_db is None:
            return below.level_db + LONGEST_CLIMB_DB
        ahead_db = crossing_db - below.level_db
        # Stop short of a distant threshold, and step just over a near one.
        step_db = ahead_db - 1 if ahead_db > 3.4 else ahead_db + 1.2 * self._resolution_db
        least_db = self._resolution_db * 2 ** max(self._hovering(), 0)
        return below.level_db + min(max(step_db, least_db), LONGEST_CLIMB_DB)

    def _hovering(self) -> int:
        """How often the margin has promised a near threshold in vain."""
        return sum(s.passed and s.margin_db is not None and s.margin_db < 2 for s in self.seen) - 2

    def _drop_db(self, above: Seen, lowest_db: float) -> float:
        crossing_db = self.crossing_db(above)
        failures = sum(not s.passed for s in self.seen)
        if crossing_db is None:  # the threshold could be anywhere, so only the bottom is gentle
            return lowest_db
        behind_db = above.level_db - crossing_db
        # A set far over its threshold saturates, and its margin understates the distance.
        spare_db = 0.25 * behind_db + min(max(behind_db - 7, 0) * 3.5, 22) + 2 * self._resolution_db
        return crossing_db - spare_db * 2 ** (failures - 1)
