"""The rules by which a digital EUT's errored seconds are counted. None of this is in GB/T 9383."""

import math
from dataclasses import dataclass
from typing import Literal

RuleName = Literal["no-error", "esr5"]
ESR5_S = 20.0
"""ESR5 allows one errored second in each so many. It is unverified: see `marks.ESR5`.

With that rule, a shorter dwell time is refused with `plan.dwell-too-short-for-esr5`.
"""
TENFOLD_DB = 1.0
"""A brief exposure assumes that errors come ten times as often with this much more RF."""
_BRIEF_MISS_PROBABILITY = 0.01
"""The chance that an EUT on the threshold shows no error in a brief exposure."""
_MIN_BRIEF_S = 1.0
"""Errors are counted in whole seconds."""
_CONFIDENCE = 0.95
"""Of the bound on the fraction of errored seconds."""
_ROUNDING_S = 1e-6
"""A time that falls this far short of a whole second still counts as one."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ErroredSecondRule:
    """How many errored seconds pass, and how they are looked for."""

    name: RuleName
    dwell_s: float
    overtest_db: float = 0.0
    """If set, each point first gets a brief exposure this far over the limit."""
    relock_s: float = 2.0
    """After an error, the EUT must be clean for this long with RF off."""

    @property
    def allowed(self) -> int:
        """The number of errored seconds that one dwell may have."""
        if self.name == "esr5":
            return int(self.dwell_s / ESR5_S + 1e-9)  # rounding must not lose a whole one
        return 0

    @property
    def errors_per_s(self) -> float:
        """The rate of errors at the threshold, taking them for a Poisson process.

        There, 5 % of the seconds are errored under "esr5", and half of the dwells under "no-error".
        """
        if self.name == "esr5":
            return -math.log1p(-1 / ESR5_S)
        return math.log(2) / self.dwell_s

    @property
    def brief_s(self) -> float | None:
        """The length of the brief exposure. None if there is none, or it would save little time."""
        overtest_errors_per_s = self.errors_per_s * 10 ** (self.overtest_db / TENFOLD_DB)
        needed_s = -math.log(_BRIEF_MISS_PROBABILITY) / overtest_errors_per_s
        brief_s = max(math.ceil(needed_s), _MIN_BRIEF_S)
        if self.overtest_db and brief_s < self.dwell_s / 2:
            return brief_s
        return None


def max_errored_fraction(errored: int, seconds: float) -> float:
    """The upper 95 % bound on the fraction of errored seconds, when so many were counted.

    It is Clopper and Pearson's bound, which takes the seconds to be independent.
    """
    from scipy import special

    whole_seconds = math.floor(seconds + _ROUNDING_S)
    if errored >= whole_seconds:
        return 1.0
    return float(special.betaincinv(errored + 1, whole_seconds - errored, _CONFIDENCE))
