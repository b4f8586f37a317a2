"""How much of a test's table a set of points covers."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, pairwise

from analyser.core.messages import Label, Message
from analyser.core.results import Outline, Run
from analyser.standard import channels
from analyser.standard.errored import ESR5_S
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning

USUAL_STEP_PERCENT, USUAL_DWELL_S = 1.0, 0.5
_ROUNDING = 1e-4  # frequencies are whole hertz
_MOST_RANGES = 6
Place = tuple[float | None, int, str]
"""The tuning in MHz, the disturbance's frequency in hertz, and its signal."""


def shortfalls(
    outline: Outline, limit: Limit | None, tunings: Sequence[Tuning], places: Collection[Place]
) -> list[str]:
    """`limit` is None for the user's own, whose line the outline has."""
    source = Label(outline.source) if limit else outline.source
    found = list(_tunings_left_out(limit, tunings)) if limit else []
    if limit and limit.listed:
        signals = _signals_asked(limit, {signal for *_, signal in places})
        cases = [case for tuning in tunings for case in limit.listed(tuning, signals)]
        asked = {(c.tuning.tuned_mhz, c.frequency_hz, c.signal.name) for c in cases}
        if (done := len(asked & {*places})) < len(asked):
            found.insert(0, Message("scope.partial", done=done, asked=len(asked), source=source))
        return found
    missed: list[tuple[float, float]] = []
    widest = 1.0
    for curve in outline.curves:
        tested = sorted(hz / 1e6 for tuned, hz, _ in places if tuned == curve["tuned_mhz"])
        for low, high in _limited(curve["corners"]):
            own = [mhz for mhz in tested if low * (1 - _ROUNDING) <= mhz <= high * (1 + _ROUNDING)]
            ends = [(low, own[0]), (own[-1], high)] if own else []
            missed += [end for end in ends if _is_coarse(end[1] / end[0])] if own else [(low, high)]
            widest = max([widest, *(after / before for before, after in pairwise(own))])
    if _is_coarse(widest):
        step = f"{100 * (widest - 1):.3g}" if widest < 10 else f"{100 * (widest - 1):.0f}"
        found.insert(0, Message("scope.coarse", step=step, usual=USUAL_STEP_PERCENT))
    if missed:
        parts = ["–".join(dict.fromkeys(f"{mhz:.4g}" for mhz in ends)) for ends in missed]
        parts = list(dict.fromkeys(parts))
        ranges = ", ".join(parts[:_MOST_RANGES]) + " …" * (len(parts) > _MOST_RANGES)
        found.insert(0, Message("scope.partial-range", ranges=ranges, source=source))
    return found


def dwell_s_of(run: Run) -> float:
    usual_s = ESR5_S if run.outline.rule == "esr5" else USUAL_DWELL_S
    return float(run.plan["test"].get("dwell_s", usual_s))


def _is_coarse(ratio: float) -> bool:
    return ratio > 1 + USUAL_STEP_PERCENT / 100 + _ROUNDING


def _limited(corners: Sequence[Sequence[float | None]]) -> Iterator[tuple[float, float]]:
    """The stretches that have a limit."""
    for limited, group in groupby(corners, key=lambda corner: corner[1] is not None):
        mhz = [corner[0] or 0.0 for corner in group]
        if limited:
            yield mhz[0], mhz[-1]


def _signals_asked(limit: Limit, used: set[str]) -> list[str]:
    """A set with two sound carriers takes C1 and C2 for C. Table 14 takes either of its two."""
    if limit.system == "satellite":
        return sorted(used)[:1] or list(limit.usual_signals)
    if "C" not in used and used & {"C1", "C2"}:
        return [name for name in limit.signals if name != "C"]
    return list(limit.usual_signals)


def _tunings_left_out(limit: Limit, tunings: Sequence[Tuning]) -> Iterator[str]:
    source, tuned = Label(limit.source), {tuning.tuned_mhz or 0.0 for tuning in tunings}
    if limit.system == "satellite" and len(tuned) < 3:
        yield Message("scope.partial-channels", count=len(tuned), source=source)
    elif limit.system == "tv":
        done = {*map(channels.band_of, tuned)}
        if bands := [b for b in map(channels.band_of, limit.tunings_mhz) if b and b not in done]:
            yield Message("scope.partial-bands", bands=", ".join(bands), source=source)
    elif absent := [f"{mhz:g}" for mhz in limit.tunings_mhz if mhz not in tuned]:
        yield Message("scope.partial-tunings", mhz=", ".join(absent), source=source)
