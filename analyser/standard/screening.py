"""Screening effectiveness (clause 4.3): the verdict on each frequency's readings."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from analyser.core.diagnostics import reservation_labels, reservations_in
from analyser.core.messages import Message
from analyser.core.verdict import Verdict, overall
from analyser.standard import channels
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning

_BOUND_BY_SIGN = {"≥": "at least", "≤": "at most"}


@dataclass(frozen=True, slots=True)
class ScreeningPoint:
    """The screening effectiveness at one frequency.

    It lies between `min_db` and `max_db`, which are equal unless a reading was only a bound.
    """

    frequency_hz: int
    min_db: float
    max_db: float

    @property
    def sign(self) -> str:
        """What to write before `screening_db`: "≥" or "≤" for a bound, and otherwise nothing."""
        if self.min_db == self.max_db:
            return ""
        return "≥" if self.min_db > -math.inf else "≤"

    @property
    def screening_db(self) -> float:
        """The figure to report: the lower bound, or the upper one if there is no lower."""
        return self.max_db if self.sign == "≤" else self.min_db


@dataclass(frozen=True, slots=True, kw_only=True)
class Screening:
    """One screening test: its limit, and the result at each frequency."""

    limit: Limit
    points: tuple[ScreeningPoint, ...]
    notes: tuple[str, ...] = ()
    """Diagnostics of the file that the readings came from."""
    guard_db: float = 0.0
    """The guard band: a pass needs this much over the limit."""

    def level_at(self, point: ScreeningPoint) -> float | None:
        """The screening in dB that is required at this point, or None where there is no limit."""
        return self.limit.line(Tuning()).level(point.frequency_hz)

    def verdict_at(self, point: ScreeningPoint) -> Verdict | None:
        """The verdict on one point: invalid if it is not surely either, and None with no limit."""
        required_db = self.level_at(point)
        if required_db is None:
            return None
        if point.max_db < required_db:
            return Verdict.FAIL
        if point.min_db >= required_db + self.guard_db:
            return Verdict.PASS
        return Verdict.INVALID

    @property
    def verdict(self) -> Verdict:
        """The verdict on all points that have a limit."""
        verdicts = [self.verdict_at(point) for point in self.points]
        return overall(verdict for verdict in verdicts if verdict)

    @property
    def problems(self) -> list[str]:
        """Why there is no verdict at some or all points, and then the notes."""
        verdicts = {point: self.verdict_at(point) for point in self.points}
        problems: list[str] = []
        if not any(verdicts.values()):
            problems.append(Message("screening.no-limit"))
        undecided = [point for point, verdict in verdicts.items() if verdict is Verdict.INVALID]
        bounded_mhz = [f"{point.frequency_hz / 1e6:g}" for point in undecided if point.sign]
        if bounded_mhz:
            problems.append(Message("screening.bound-does-not-decide", mhz=", ".join(bounded_mhz)))
        if len(bounded_mhz) < len(undecided):
            problems.append(Message("screening.inside-guard-band", guard_db=self.guard_db))
        return [*problems, *self.notes]

    @property
    def reservations(self) -> list[str]:
        """What the verdict does not cover.

        The method's clause is missing, so a TV is taken to need a reading in each band of Table 10.
        """
        reservations: list[str] = []
        tested_bands = {channels.band_of(point.frequency_hz / 1e6) for point in self.points}
        missing_bands = [band for band in channels.BANDS if band not in tested_bands]
        if missing_bands and self.limit.name == "screening-tv":
            reservations.append(Message("scope.partial-screening", bands=", ".join(missing_bands)))
        return reservations + reservations_in(self.notes)

    def as_dict(self) -> dict[str, Any]:
        """The test as plain data, for JSON."""
        points = [
            {
                "frequency_hz": point.frequency_hz,
                "screening_db": point.screening_db,
                "bound": _BOUND_BY_SIGN.get(point.sign),
                "limit": self.level_at(point),
                "verdict": self.verdict_at(point),
            }
            for point in self.points
        ]
        return {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(self.reservations),
            "reservations": self.reservations,
            "points": points,
            "basis": [asdict(basis) for basis in self.limit.basis],
            "problems": self.problems,
        }
