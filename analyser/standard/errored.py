"""The rules by which a digital set's errors are counted. None of this is in GB/T 9383."""

import math
from dataclasses import dataclass
from typing import Literal

RuleName = Literal["no-error", "esr5"]
ESR5_S = 20.0
"""One errored second is allowed in each so many."""
TENFOLD_DB = 1.0
"""A brief look assumes that errors come ten times as often within this much more RF."""
_BRIEF_MISS = 0.01  # the chance that a set on the threshold shows no error in a brief look
_SHORTEST_S = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Rule:
    name: RuleName
    dwell_s: float
    overtest_db: float = 0.0
    relock_s: float = 2.0

    @property
    def allowed(self) -> int:
        """Errored seconds in the dwell."""
        return int(self.dwell_s / ESR5_S + 1e-9) if self.name == "esr5" else 0

    @property
    def errors_per_s(self) -> float:
        """At the threshold: 5 % of the seconds are errored, or half of the dwells."""
        return -math.log1p(-1 / ESR5_S) if self.name == "esr5" else math.log(2) / self.dwell_s

    @property
    def brief_s(self) -> float | None:
        """How long to look at `overtest_db` over the limit. None if that would save no time."""
        rate = self.errors_per_s * 10 ** (self.overtest_db / TENFOLD_DB)
        brief_s = max(math.ceil(-math.log(_BRIEF_MISS) / rate), _SHORTEST_S)
        return brief_s if self.overtest_db and brief_s < self.dwell_s / 2 else None


def highest_share(errored: int, seconds: float) -> float:
    """The share of errored seconds that this count rules out, with 95 % confidence.

    It is Clopper and Pearson's bound, which takes the seconds to be independent.
    """
    from scipy import special

    count = math.floor(seconds + 1e-6)
    return float(special.betaincinv(errored + 1, count - errored, 0.95)) if errored < count else 1.0
