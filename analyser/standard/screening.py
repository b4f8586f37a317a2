"""Screening effectiveness (clause 4.3): the verdict on each frequency's readings."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from analyser.core.diagnostics import in_brief, reservations_in
from analyser.core.messages import Message
from analyser.core.verdict import Verdict, overall
from analyser.standard import channels
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning


@dataclass(frozen=True, slots=True)
class Screened:
    """The screening lies between the two, which are equal unless a reading was only a bound."""

    frequency_hz: int
    least_db: float
    most_db: float

    @property
    def sign(self) -> str:
        return "" if self.least_db == self.most_db else "≥" if self.least_db > -math.inf else "≤"

    @property
    def screening_db(self) -> float:
        return self.most_db if self.sign == "≤" else self.least_db


@dataclass(frozen=True, slots=True, kw_only=True)
class Screening:
    limit: Limit
    points: tuple[Screened, ...]
    notes: tuple[str, ...] = ()
    guard_db: float = 0.0
    """A pass needs this much over the limit."""

    def level_at(self, point: Screened) -> float | None:
        return self.limit.line(Tuning()).level(point.frequency_hz)

    def verdict_at(self, point: Screened) -> Verdict | None:
        if (level := self.level_at(point)) is None:
            return None
        if point.most_db < level:
            return Verdict.FAIL
        return Verdict.PASS if point.least_db >= level + self.guard_db else Verdict.INVALID

    @property
    def verdict(self) -> Verdict:
        return overall(filter(None, map(self.verdict_at, self.points)))

    @property
    def problems(self) -> list[str]:
        verdicts = {point: self.verdict_at(point) for point in self.points}
        found: list[str] = [] if any(verdicts.values()) else [Message("screening.no-limit")]
        undecided = [point for point, verdict in verdicts.items() if verdict is Verdict.INVALID]
        if bounds := [f"{point.frequency_hz / 1e6:g}" for point in undecided if point.sign]:
            found.append(Message("screening.bound-does-not-decide", mhz=", ".join(bounds)))
        if len(bounds) < len(undecided):
            found.append(Message("screening.inside-guard-band", guard_db=self.guard_db))
        return [*found, *self.notes]

    @property
    def reservations(self) -> list[str]:
        """The method's clause is missing. A TV set is taken to need a channel in each band."""
        done = {channels.band_of(point.frequency_hz / 1e6) for point in self.points}
        bands = ", ".join(band for band in channels.BANDS if band not in done)
        partial = Message("scope.partial-screening", bands=bands)
        unread = reservations_in(self.notes)
        return [partial] * bool(bands and self.limit.name == "screening-tv") + unread

    def as_dict(self) -> dict[str, Any]:
        points = [
            {
                "frequency_hz": point.frequency_hz,
                "screening_db": point.screening_db,
                "bound": {"≥": "at least", "≤": "at most"}.get(point.sign),
                "limit": self.level_at(point),
                "verdict": self.verdict_at(point),
            }
            for point in self.points
        ]
        return {
            "verdict": self.verdict,
            "verdict_with": in_brief(self.reservations),
            "reservations": self.reservations,
            "points": points,
            "basis": [asdict(each) for each in self.limit.basis],
            "problems": self.problems,
        }
