"""Expands a plan into its points: each tuning of the EUT, each frequency and each signal."""

import math
from collections.abc import Sequence
from dataclasses import replace

from analyser.core.errors import SettingError
from analyser.core.messages import Message
from analyser.plan.schema import Device, TestSettings
from analyser.standard import channels
from analyser.standard.coverage import USUAL_STEP_PERCENT
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.internal import Case
from analyser.standard.limits import Limit
from analyser.standard.lines import Line, hz
from analyser.standard.tuning import Tuning, system_at

MAX_POINTS = 100_000
"""More would take over 16 hours at the usual dwell and settling time, and is taken for a slip."""
_TOO_MANY_POINTS = Message("plan.too-many-points", most_points=MAX_POINTS)
_UNLIMITED_MHZ = 1e6
"""Higher than any frequency that a plan can give."""
_ROUNDING_STEPS = 1e-9
"""Keeps a range of a whole number of steps from gaining one by rounding."""


def tunings_of(device: Device, limit: Limit) -> list[Tuning]:
    """Return each tuning of the EUT. Raises SettingError if the limit is not for this EUT."""
    kind = EUT_KINDS[device.kind]
    if limit.system and limit.system != kind.system:
        fitting = ", ".join(name for name, each in EUT_KINDS.items() if each.system == limit.system)
        raise SettingError.of("plan.other-kind", name=limit.name, kind=device.kind, fitting=fitting)
    if device.channels and (device.tuned_mhz or kind.system != "tv"):
        raise SettingError.of("plan.spare-channels")
    return [
        replace(
            receiver_tuning(device.kind, tuned_mhz, device.antenna_ohms),
            oscillator_above=device.oscillator == "above",
            stereo=device.stereo,
        )
        for tuned_mhz in dict.fromkeys(_tuned_frequencies_mhz(device, limit))
    ]


def receiver_tuning(kind_name: str, tuned_mhz: float | None, antenna_ohms: float) -> Tuning:
    """Return the tuning of this kind of EUT. A car radio receives AM or FM, by its frequency."""
    system = EUT_KINDS[kind_name].system
    if kind_name == "car-radio" and tuned_mhz:
        system = system_at(tuned_mhz)
    return Tuning(system=system, tuned_mhz=tuned_mhz, antenna_ohms=antenna_ohms)


def _tuned_frequencies_mhz(device: Device, limit: Limit) -> Sequence[float | None]:
    """Return the plan's tunings, or else the limit's, or else the usual one for the kind of EUT."""
    if device.channels:
        return [channels.carrier_mhz(name) for name in device.channels]
    if device.tuned_mhz:
        return device.tuned_mhz
    if limit.system == "satellite":
        raise SettingError.of("plan.needs-satellite-tuning")
    if limit.tunings_mhz:
        return limit.tunings_mhz
    return [EUT_KINDS[device.kind].tuned_mhz]


def signals_of(names: list[str] | None, limit: Limit) -> list[str]:
    """Return the names of the disturbing signals: those given, or else the limit's usual ones."""
    chosen = [name.strip().upper() for name in names or limit.usual_signals]
    if unknown := [name for name in chosen if name not in limit.signals]:
        if limit.signals:
            cure = Message("cure.choose-from", choices=", ".join(limit.signals))
        else:
            cure = Message("cure.leave-out")
        raise SettingError.of("plan.unknown-signal", name=limit.name, signal=unknown[0], cure=cure)
    return list(dict.fromkeys(chosen))


def cases_of(test: TestSettings, limit: Limit, tunings: list[Tuning]) -> list[Case]:
    """Return every point of the test, in the order of measuring. There is at least one."""
    signals = signals_of(test.signals, limit)
    if limit.listed:
        listed = [case for tuning in tunings for case in limit.listed(tuning, signals)]
        cases = _choose_listed_cases(test, limit, listed)
    else:
        cases = _cases_along_line(test, limit, tunings)
    if not cases:
        raise SettingError.of("plan.no-points", name=limit.name)
    return cases


def case_at(limit: Limit, line: Line, tuning: Tuning, frequency_hz: int) -> Case:
    """Return the point at one frequency of a limit line."""
    band = line.band_at(frequency_hz)
    return Case(
        frequency_hz=frequency_hz,
        limit=line.level(frequency_hz),
        signal=limit.signal,
        tuning=tuning,
        place=band.name if band else "",
    )


def _choose_listed_cases(test: TestSettings, limit: Limit, cases: list[Case]) -> list[Case]:
    """Choose among the points of a standard's table. A plan cannot add to those."""
    if test.step_percent or test.sensitive_mhz or test.refine_dips:
        raise SettingError.of("plan.fixed-frequencies", name=limit.name)
    if test.frequencies_mhz:
        chosen_hz = {hz(mhz) for mhz in test.frequencies_mhz}
        if absent_hz := chosen_hz - {case.frequency_hz for case in cases}:
            raise SettingError.of(
                "plan.not-in-table", mhz=min(absent_hz) / 1e6, source=limit.source, name=limit.name
            )
        return [case for case in cases if case.frequency_hz in chosen_hz]
    start_hz = hz(test.start_mhz or 0)
    stop_hz = hz(test.stop_mhz or _UNLIMITED_MHZ)
    return [case for case in cases if start_hz <= case.frequency_hz <= stop_hz]


def _cases_along_line(test: TestSettings, limit: Limit, tunings: list[Tuning]) -> list[Case]:
    """The points along a limit line, for each tuning. More than `MAX_POINTS` are refused."""
    cases = []
    for tuning in tunings:
        line = limit.line(tuning)
        _check_within_line(test, limit, line)
        for frequency_hz in _frequencies_hz(test, limit, line, tuning):
            cases.append(case_at(limit, line, tuning, frequency_hz))
        if len(cases) > MAX_POINTS:
            raise SettingError(_TOO_MANY_POINTS)
    return cases


def _check_within_line(test: TestSettings, limit: Limit, line: Line) -> None:
    """Refuse any frequency of the plan's that the limit line does not cover."""
    given_mhz = [*(test.frequencies_mhz or ()), *test.sensitive_mhz, test.start_mhz, test.stop_mhz]
    for mhz in given_mhz:
        if mhz and not line.covers(hz(mhz)):
            raise SettingError.of(
                "plan.outside-limit",
                mhz=mhz,
                name=limit.name,
                low_mhz=line.spans[0].from_mhz,
                high_mhz=line.spans[-1].to_mhz,
            )


def _frequencies_hz(test: TestSettings, limit: Limit, line: Line, tuning: Tuning) -> list[int]:
    """Return the plan's list of frequencies, or its sweep, with its sensitive frequencies added."""
    sensitive_hz = [hz(mhz) for mhz in test.sensitive_mhz]
    if test.frequencies_mhz:
        return list(dict.fromkeys([*map(hz, test.frequencies_mhz), *sensitive_hz]))
    return sorted(_sweep_hz(test, limit, line, tuning) | set(sensitive_hz))


def _sweep_hz(test: TestSettings, limit: Limit, line: Line, tuning: Tuning) -> set[int]:
    """Return a sweep's steps, the line's edges, and the frequencies to which the EUT is sensitive.

    By default it covers the part of the line that has a limit.
    """
    spans = [span for span in line.spans if span.from_db is not None] or line.spans
    start_hz = hz(test.start_mhz or spans[0].from_mhz)
    stop_hz = hz(test.stop_mhz or spans[-1].to_mhz)
    candidates_hz = _steps_hz(start_hz, stop_hz, test.step_percent or USUAL_STEP_PERCENT)
    candidates_hz.update(line.edges_hz())
    if not limit.internal:
        candidates_hz.update(map(hz, tuning.sensitive_mhz()))
    left_out = replace(line, bands=tuple(band for band in line.bands if band.left_out))
    in_range_hz = (each for each in candidates_hz if start_hz <= each <= stop_hz)
    return {each for each in in_range_hz if line.covers(each) and not left_out.band_at(each)}


def _steps_hz(start_hz: int, stop_hz: int, step_percent: float) -> set[int]:
    """Return frequencies that rise by a fixed percentage, with both ends."""
    ratio = 1 + step_percent / 100
    step_count = math.ceil(math.log(stop_hz / start_hz, ratio) - _ROUNDING_STEPS)
    if step_count > MAX_POINTS:
        raise SettingError(_TOO_MANY_POINTS)
    return {round(start_hz * ratio**step) for step in range(step_count)} | {start_hz, stop_hz}
