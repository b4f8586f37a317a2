"""Looks a limit up at one frequency, or lays all of it out."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from analyser.core.errors import SettingError, as_sentence
from analyser.core.messages import Label, Message
from analyser.plan.own_limit import find_limit
from analyser.plan.points import signals_of
from analyser.standard import channels
from analyser.standard.criteria import KINDS
from analyser.standard.internal import Case
from analyser.standard.limits import LIMITS, Limit
from analyser.standard.lines import Line, hz
from analyser.standard.tuning import Tuning, system_at

_NEAR_HZ = 1000  # so that a carrier need not be typed to the hertz


@dataclass(frozen=True, slots=True)
class Setting:
    tuned_mhz: float | None
    channel: str | None
    kind: str | None
    signal: str | None
    stereo: bool
    oscillator_above: bool
    ohms: float


def list_limits() -> list[dict[str, str]]:
    keys = ("name", "source", "unit", "title")
    return [{key: getattr(limit, key) for key in keys} for limit in LIMITS.values()]


def _tunings(limit: Limit, setting: Setting, mhz: float | None) -> list[Tuning]:
    numbers = {"--mhz": mhz, "--tuned-mhz": setting.tuned_mhz, "--ohms": setting.ohms}
    for flag, value in numbers.items():
        if value is not None and not 0 < value < 1e6:
            raise SettingError.of("limit.not-positive", flag=flag, value=value)
    if setting.kind and setting.kind not in KINDS:
        raise SettingError.of("limit.unknown-kind", kind=setting.kind, choices=", ".join(KINDS))
    if setting.channel and setting.tuned_mhz:
        raise SettingError.of("limit.tuning-twice")
    tuned_mhz = channels.carrier_mhz(setting.channel) if setting.channel else setting.tuned_mhz
    system = limit.system or (KINDS[setting.kind].system if setting.kind else None)
    system = system or ("tv" if setting.channel else system_at(tuned_mhz) if tuned_mhz else None)
    wanted: list[float | None] = [tuned_mhz]
    if limit.internal and tuned_mhz is None:
        if not limit.tunings_mhz or (limit.system == "tv" and mhz is not None):
            raise SettingError.of("limit.needs-tuning", name=limit.name)
        wanted = list(limit.tunings_mhz)
    return [
        Tuning(
            system=system,
            tuned_mhz=each,
            oscillator_above=setting.oscillator_above,
            stereo=setting.stereo,
            antenna_ohms=setting.ohms,
        )
        for each in wanted
    ]


def look_up_limit(
    name: str, mhz: float | None, setting: Setting, plot: Path | None
) -> tuple[dict[str, Any], Limit]:
    with as_sentence():
        limit = find_limit(name, Path())
        tunings = _tunings(limit, setting, mhz)
        every = [each for each in limit.signals if each != "C1"]
        signals = signals_of([setting.signal] if setting.signal else every, limit)
        cases = [c for t in tunings for c in limit.listed(t, signals)] if limit.listed else []
    basis = limit.basis_for(tunings[0])
    data: dict[str, Any] = {"name": limit.name, "source": limit.source, "unit": limit.unit}
    data |= {"level": None, "basis": [asdict(each) for each in basis], "problems": []}
    if plot:
        from analyser.report.plots.figures import check_plot_path
        from analyser.report.plots.limit import plot_limit

        check_plot_path(plot)
        plot_limit(plot, limit, tunings, cases)
    if mhz is not None:
        cases = [case for case in cases if abs(case.frequency_hz - hz(mhz)) <= _NEAR_HZ]
        data["level"], data["problems"] = _look_up(limit, tunings[0], cases, mhz)
    elif not limit.listed:
        data["ranges"] = [r for tuning in tunings for r in _ranges(limit.line(tuning), tuning)]
    data["problems"] += limit.notes
    if limit.listed:
        data["cases"] = [_case(case) for case in cases]
    return data, limit


def _look_up(
    limit: Limit, tuning: Tuning, cases: list[Case], mhz: float
) -> tuple[float | None, list[str]]:
    if limit.listed:
        if not cases:
            return None, [Message("limit.no-disturbance", source=limit.source)]
        which = Message("limit.for-signal", name=cases[0].signal.name)
        return cases[0].limit, [which] if len(cases) > 1 else []
    line = limit.line(tuning)
    problems: list[str] = []
    level, band = line.level(hz(mhz)), line.band_at(hz(mhz))
    if not line.covers(hz(mhz)):
        return None, [Message("limit.not-covered", source=limit.source)]
    if band and band.left_out:
        problems.append(Message("limit.band-left-out", name=Label(band.name)))
    elif band:
        problems.append(Message("limit.in-band", name=Label(band.name)))
    if level is None and not (band and band.left_out):
        problems.append(Message("limit.under-consideration"))
    if limit.bands and tuning.tuned_mhz is None:
        flags = "--tuned-mhz" if tuning.system else Label("--kind and --tuned-mhz")
        problems.append(Message("limit.bands-not-applied", flags=flags))
    return level, problems


def _case(case: Case) -> dict[str, Any]:
    return {
        "tuned_mhz": case.tuning.tuned_mhz,
        "place": case.place,
        "signal": case.signal.name,
        "frequency_mhz": case.frequency_hz / 1e6,
        "level": case.limit,
    }


def _ranges(line: Line, tuning: Tuning) -> list[dict[str, Any]]:
    parts = [(s.from_mhz, s.to_mhz, s.from_db, s.to_db or s.from_db, "") for s in line.spans]
    parts += [
        (b.from_mhz, b.to_mhz, b.level, b.level, Message("limit.except", name=Label(b.name)))
        for b in line.bands
    ]
    keys, rows = ("tuned_mhz", "from_mhz", "to_mhz", "level_from", "level_to", "note"), []
    for *values, note in parts:
        if values[2] is None:
            note = Message("limit.none-in", band=note) if note else Label("under consideration")
        rows.append(dict(zip(keys, (tuning.tuned_mhz, *values, note), strict=True)))
    return rows
