"""Finds where a test's points cover less than its table asks, and words that as reservations."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from analyser.core.messages import Label, Message
from analyser.core.results import Run, RunOutline
from analyser.standard import channels
from analyser.standard.errored import ESR5_S
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning

USUAL_STEP_PERCENT = 1.0
"""The default frequency step. A coarser one gives `scope.coarse`.

It is not in the standard's text. Laboratories use it: see `marks.STEPS`.
"""
USUAL_DWELL_S = 0.5
"""The default dwell time. A shorter one gives `scope.short-dwell`.

It is not in the standard's text, but is believed to be the minimum: see `marks.DWELL`.
"""
_SATELLITE_CHANNELS = 3
"""Table 14 asks for a low, a middle and a high channel. Fewer give `scope.partial-channels`."""
_ROUNDING_FRACTION = 1e-4
"""Allows for frequencies being rounded to whole hertz."""
_MAX_LISTED_RANGES = 6
"""A message lists no more frequency ranges than this."""

CoveredPoint = tuple[float | None, int, str]
"""The tuning in MHz, the disturbance's frequency in hertz, and the name of its signal."""


class _Range(NamedTuple):
    low_mhz: float
    high_mhz: float


def shortfalls(
    outline: RunOutline,
    limit: Limit | None,
    tunings: Sequence[Tuning],
    sweeps: Sequence[Collection[CoveredPoint]],
) -> list[str]:
    """List the reservations for what these sweeps of one test leave out between them.

    `limit` is None for the user's own limit, whose line is in the outline.
    """
    if limit is None:
        return _line_shortfalls(outline, sweeps, outline.source)
    source = Label(outline.source)
    tunings_left_out = list(_tunings_left_out(limit, tunings))
    if limit.listed:
        places = {place for sweep in sweeps for place in sweep}
        return _list_shortfalls(limit, tunings, places, source) + tunings_left_out
    return _line_shortfalls(outline, sweeps, source) + tunings_left_out


def dwell_s_of(run: Run) -> float:
    """The dwell that a run used: its plan's, or else the default for its rule."""
    default_s = ESR5_S if run.outline.rule == "esr5" else USUAL_DWELL_S
    return float(run.plan["test"].get("dwell_s", default_s))


def _list_shortfalls(
    limit: Limit, tunings: Sequence[Tuning], places: Collection[CoveredPoint], source: str
) -> list[str]:
    """For a table that lists its disturbances: say if any of them was not applied."""
    assert limit.listed
    signals = _required_signals(limit, {signal for *_, signal in places})
    cases = [case for tuning in tunings for case in limit.listed(tuning, signals)]
    required = {(case.tuning.tuned_mhz, case.frequency_hz, case.signal.name) for case in cases}
    tested = required & set(places)
    if tested == required:
        return []
    return [Message("scope.partial", done=len(tested), asked=len(required), source=source)]


def _line_shortfalls(
    outline: RunOutline, sweeps: Sequence[Collection[CoveredPoint]], source: str
) -> list[str]:
    """For a line over frequency: say which ranges were not swept, and if any step was coarse."""
    untested: list[_Range] = []
    step_ratios = [1.0]
    for curve in outline.curves:
        sweeps_mhz = [
            sorted(hz / 1e6 for tuned, hz, _ in places if tuned == curve["tuned_mhz"])
            for places in sweeps
        ]
        swept = [_Range(each[0], each[-1]) for each in sweeps_mhz if each]
        tested_mhz = sorted(mhz for each in sweeps_mhz for mhz in each)
        for limited in _ranges_with_limit(curve["corners"]):
            inside_mhz = _frequencies_inside(limited, tested_mhz)
            untested += _untested_ends(limited, inside_mhz)
            for before, after in pairwise(inside_mhz):
                if any(low <= before and after <= high for low, high in swept):
                    step_ratios.append(after / before)
                elif _is_coarse(after / before):  # it lies between two sweeps
                    untested.append(_Range(before, after))
    reservations: list[str] = []
    if untested:
        ranges = _describe_ranges(sorted(untested))
        reservations.append(Message("scope.partial-range", ranges=ranges, source=source))
    widest_ratio = max(step_ratios)
    if _is_coarse(widest_ratio):
        step = _describe_step(widest_ratio)
        reservations.append(Message("scope.coarse", step=step, usual=USUAL_STEP_PERCENT))
    return reservations


def _ranges_with_limit(corners: Sequence[Sequence[float | None]]) -> Iterator[_Range]:
    """Split a curve's corners, each a frequency and a level, into the ranges that have a level."""
    for has_limit, group in groupby(corners, key=lambda corner: corner[1] is not None):
        if has_limit:
            corners_mhz = [corner[0] or 0.0 for corner in group]
            yield _Range(corners_mhz[0], corners_mhz[-1])


def _frequencies_inside(limited: _Range, frequencies_mhz: list[float]) -> list[float]:
    min_mhz = limited.low_mhz * (1 - _ROUNDING_FRACTION)
    max_mhz = limited.high_mhz * (1 + _ROUNDING_FRACTION)
    return [mhz for mhz in frequencies_mhz if min_mhz <= mhz <= max_mhz]


def _untested_ends(limited: _Range, tested_mhz: list[float]) -> list[_Range]:
    """The ends of a range that lie more than one step beyond the sweep, or else all of it."""
    if not tested_mhz:
        return [limited]
    ends = [_Range(limited.low_mhz, tested_mhz[0]), _Range(tested_mhz[-1], limited.high_mhz)]
    return [end for end in ends if _is_coarse(end.high_mhz / end.low_mhz)]


def _is_coarse(step_ratio: float) -> bool:
    return step_ratio > 1 + USUAL_STEP_PERCENT / 100 + _ROUNDING_FRACTION


def _describe_step(ratio: float) -> str:
    """A step in percent, to three digits but never with an exponent."""
    percent = 100 * (ratio - 1)
    return f"{percent:.3g}" if ratio < 10 else f"{percent:.0f}"


def _describe_ranges(ranges: list[_Range]) -> str:
    """Such as "0.15–26, 1800". Repeats are dropped, and a long list is cut short."""
    texts: list[str] = []
    for low_mhz, high_mhz in ranges:
        low = f"{low_mhz:.4g}"
        high = f"{high_mhz:.4g}"
        text = low if low == high else f"{low}–{high}"
        if text not in texts:
            texts.append(text)
    description = ", ".join(texts[:_MAX_LISTED_RANGES])
    if len(texts) > _MAX_LISTED_RANGES:
        description += " …"
    return description


def _required_signals(limit: Limit, used: set[str]) -> list[str]:
    """The signals that a whole test needs, given those that were used.

    In Table 10, an EUT with two sound carriers takes C1 and C2 for C. Table 14 takes either of its
    two signals.
    """
    if limit.system == "satellite":
        return [min(used)] if used else list(limit.usual_signals)
    if "C" not in used and used & {"C1", "C2"}:
        return [name for name in limit.signals if name != "C"]
    return list(limit.usual_signals)


def _tunings_left_out(limit: Limit, tunings: Sequence[Tuning]) -> Iterator[str]:
    """Say if the table asks for channels, bands or frequencies that the EUT was not tuned to."""
    source = Label(limit.source)
    tuned_mhz = {tuning.tuned_mhz or 0.0 for tuning in tunings}
    if limit.system == "satellite" and len(tuned_mhz) < _SATELLITE_CHANNELS:
        yield Message("scope.partial-channels", count=len(tuned_mhz), source=source)
    elif limit.system == "tv":
        tested_bands = {channels.band_of(mhz) for mhz in tuned_mhz}
        required_bands = [channels.band_of(mhz) for mhz in limit.tunings_mhz]
        missing = [band for band in required_bands if band and band not in tested_bands]
        if missing:
            yield Message("scope.partial-bands", bands=", ".join(missing), source=source)
    else:
        missing = [f"{mhz:g}" for mhz in limit.tunings_mhz if mhz not in tuned_mhz]
        if missing:
            yield Message("scope.partial-tunings", mhz=", ".join(missing), source=source)
