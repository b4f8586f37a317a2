"""From a plan's few words to every disturbance that it means."""

import math
from collections.abc import Sequence
from dataclasses import replace

from analyser.core.errors import SettingError
from analyser.core.messages import Message
from analyser.plan.schema import Device, TestSettings
from analyser.standard import channels
from analyser.standard.coverage import USUAL_STEP_PERCENT
from analyser.standard.criteria import KINDS
from analyser.standard.internal import Case
from analyser.standard.limits import Limit
from analyser.standard.lines import Line, hz
from analyser.standard.tuning import Tuning, system_at

MOST_POINTS = 100_000
_TOO_MANY = Message("plan.too-many-points", most_points=MOST_POINTS)


def tunings_of(device: Device, limit: Limit) -> list[Tuning]:
    kind = KINDS[device.kind]
    if limit.system and limit.system != kind.system:
        fitting = ", ".join(name for name, each in KINDS.items() if each.system == limit.system)
        raise SettingError.of("plan.other-kind", name=limit.name, kind=device.kind, fitting=fitting)
    if device.channels and (device.tuned_mhz or kind.system != "tv"):
        raise SettingError.of("plan.spare-channels")
    given = [channels.carrier_mhz(name) for name in device.channels or ()] or device.tuned_mhz
    wanted: Sequence[float | None] = given or limit.tunings_mhz or [kind.tuned_mhz]
    if limit.system == "satellite" and not given:
        raise SettingError.of("plan.needs-satellite-tuning")
    return [
        Tuning(
            system=system_at(mhz) if device.kind == "car-radio" and mhz else kind.system,
            tuned_mhz=mhz,
            oscillator_above=device.oscillator == "above",
            stereo=device.stereo,
            antenna_ohms=device.antenna_ohms,
        )
        for mhz in dict.fromkeys(wanted)
    ]


def signals_of(names: list[str] | None, limit: Limit) -> list[str]:
    chosen = [name.strip().upper() for name in names or limit.usual_signals]
    if unknown := [name for name in chosen if name not in limit.signals]:
        choose = Message("cure.choose-from", choices=", ".join(limit.signals))
        cure = choose if limit.signals else Message("cure.leave-out")
        raise SettingError.of("plan.unknown-signal", name=limit.name, signal=unknown[0], cure=cure)
    return list(dict.fromkeys(chosen))


def cases_of(test: TestSettings, limit: Limit, tunings: list[Tuning]) -> list[Case]:
    signals = signals_of(test.signals, limit)
    if limit.listed:
        cases = _listed(test, limit, [c for t in tunings for c in limit.listed(t, signals)])
    else:
        cases = []
        for tuning in tunings:
            line = limit.line(tuning)
            cases += [
                case_at(limit, line, tuning, f) for f in _frequencies(test, limit, line, tuning)
            ]
            if len(cases) > MOST_POINTS:
                raise SettingError(_TOO_MANY)
    if not cases:
        raise SettingError.of("plan.no-points", name=limit.name)
    return cases


def case_at(limit: Limit, line: Line, tuning: Tuning, frequency_hz: int) -> Case:
    band = line.band_at(frequency_hz)
    return Case(
        frequency_hz=frequency_hz,
        limit=line.level(frequency_hz),
        signal=limit.signal,
        tuning=tuning,
        place=band.name if band else "",
    )


def _listed(test: TestSettings, limit: Limit, cases: list[Case]) -> list[Case]:
    """The table fixes the frequencies. A plan can only choose among them."""
    if test.step_percent or test.sensitive_mhz or test.refine_dips:
        raise SettingError.of("plan.fixed-frequencies", name=limit.name)
    if test.frequencies_mhz:
        chosen = {hz(mhz) for mhz in test.frequencies_mhz}
        if absent := chosen - {case.frequency_hz for case in cases}:
            raise SettingError.of(
                "plan.not-in-table", mhz=min(absent) / 1e6, source=limit.source, name=limit.name
            )
        return [case for case in cases if case.frequency_hz in chosen]
    low, high = hz(test.start_mhz or 0), hz(test.stop_mhz or 1e6)
    return [case for case in cases if low <= case.frequency_hz <= high]


def _frequencies(test: TestSettings, limit: Limit, line: Line, tuning: Tuning) -> list[int]:
    given = [*(test.frequencies_mhz or ()), *test.sensitive_mhz, test.start_mhz, test.stop_mhz]
    for mhz in filter(None, given):
        if not line.covers(hz(mhz)):
            raise SettingError.of(
                "plan.outside-limit",
                mhz=mhz,
                name=limit.name,
                low_mhz=line.spans[0].from_mhz,
                high_mhz=line.spans[-1].to_mhz,
            )
    extra = [hz(mhz) for mhz in test.sensitive_mhz]
    if test.frequencies_mhz:
        return list(dict.fromkeys([*map(hz, test.frequencies_mhz), *extra]))
    limited = [span for span in line.spans if span.from_db is not None] or line.spans
    start = hz(test.start_mhz or limited[0].from_mhz)
    stop = hz(test.stop_mhz or limited[-1].to_mhz)
    ratio = 1 + (test.step_percent or USUAL_STEP_PERCENT) / 100
    count = math.ceil(math.log(stop / start, ratio) - 1e-9)
    if count > MOST_POINTS:
        raise SettingError(_TOO_MANY)
    own = tuning.sensitive_mhz() if not limit.internal else []
    found = {round(start * ratio**step) for step in range(count)}
    found |= {start, stop, *line.edges_hz(), *map(hz, own)}
    tested = replace(line, bands=tuple(band for band in line.bands if band.left_out))
    kept = {f for f in found if start <= f <= stop and line.covers(f) and not tested.band_at(f)}
    return sorted(kept | set(extra))
