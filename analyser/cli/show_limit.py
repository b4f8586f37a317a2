"""The work of `analyser limit`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from analyser.cli import output
from analyser.core.errors import InputError
from analyser.procedure.cases import signals_of
from analyser.procedure.own_limit import find_limit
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


def show_list(*, as_json: bool) -> int:
    rows = [[each.name, each.source, each.unit, each.title] for each in LIMITS.values()]
    if as_json:
        keys = ("name", "source", "unit", "title")
        output.print_json({"limits": [dict(zip(keys, row, strict=True)) for row in rows]})
    else:
        output.say_table(["Name", "Source", "Unit", "Test"], rows, left=True)
    return 0


def _tunings(limit: Limit, setting: Setting, mhz: float | None) -> list[Tuning]:
    for flag, value in (
        ("--mhz", mhz),
        ("--tuned-mhz", setting.tuned_mhz),
        ("--ohms", setting.ohms),
    ):
        if value is not None and not 0 < value < 1e6:
            raise InputError(f"{flag} is {value:g} (give a number above zero)")
    if setting.kind and setting.kind not in KINDS:
        raise InputError(f'--kind "{setting.kind}" is unknown (choose from {", ".join(KINDS)})')
    if setting.channel and setting.tuned_mhz:
        raise InputError("the tuning is given twice (give --channel or --tuned-mhz)")
    tuned_mhz = channels.carrier_mhz(setting.channel) if setting.channel else setting.tuned_mhz
    system = limit.system or (KINDS[setting.kind].system if setting.kind else None)
    system = system or ("tv" if setting.channel else system_at(tuned_mhz) if tuned_mhz else None)
    wanted: list[float | None] = [tuned_mhz]
    if limit.internal and tuned_mhz is None:
        if not limit.tunings_mhz or (limit.system == "tv" and mhz is not None):
            raise InputError(f"{limit.name} depends on the tuning (give --tuned-mhz)")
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


def show(
    name: str, mhz: float | None, setting: Setting, plot: Path | None, *, as_json: bool
) -> int:
    try:
        limit = find_limit(name, Path())
        tunings = _tunings(limit, setting, mhz)
        every = [each for each in limit.signals if each != "C1"]
        signals = signals_of([setting.signal] if setting.signal else every, limit)
        cases = [c for t in tunings for c in limit.listed(t, signals)] if limit.listed else []
    except InputError as error:
        text = str(error)
        raise InputError(text if text.endswith(".") else f"{text}.") from None
    basis = limit.basis_for(tunings[0])
    data: dict[str, Any] = {"name": limit.name, "source": limit.source, "unit": limit.unit}
    data |= {"level": None, "basis": [asdict(each) for each in basis], "problems": []}
    if plot:
        from analyser.report.figures import check_plot_path
        from analyser.report.limit_plot import plot_limit

        check_plot_path(plot)
        plot_limit(plot, limit, tunings, cases)
        output.tell(f"The plot is in {plot}")
    if mhz is not None:
        cases = [case for case in cases if abs(case.frequency_hz - hz(mhz)) <= _NEAR_HZ]
        data["level"], data["problems"] = _look_up(limit, tunings[0], cases, mhz)
    elif not limit.listed:
        data["ranges"] = [r for tuning in tunings for r in _ranges(limit.line(tuning), tuning)]
    if limit.listed:
        data["cases"] = [_case(case) for case in cases]
    if as_json:
        output.print_json(data)
        return 0
    if mhz is None:
        output.say(f"{limit.title} ({limit.source}), in {limit.unit}", "bold")
    else:
        level = "no limit" if data["level"] is None else f"{data['level']:.5g} {limit.unit}"
        output.say(f"{level} at {mhz:g} MHz ({limit.source})", "bold")
    if rows := data.get("ranges") or data.get("cases"):
        cells = [
            [output.number(v, ".7g", "") if not isinstance(v, str) else v for v in r.values()]
            for r in rows
        ]
        output.say_table([key.replace("_mhz", ", MHz").replace("_", " ") for key in rows[0]], cells)
    output.say_problems(data["problems"])
    output.say_basis(basis)
    return 0


def _look_up(
    limit: Limit, tuning: Tuning, cases: list[Case], mhz: float
) -> tuple[float | None, list[str]]:
    if limit.listed:
        if not cases:
            return None, [f"{limit.source} has no disturbance at this frequency for this set."]
        return cases[0].limit, [f"This is for signal {cases[0].signal.name}."] * (len(cases) > 1)
    line, problems = limit.line(tuning), []
    level, band = line.level(hz(mhz)), line.band_at(hz(mhz))
    if not line.covers(hz(mhz)):
        return None, [f"{limit.source} does not cover this frequency."]
    if band:
        problems.append(
            f"This lies in the {band.name} band{', which the test leaves out' * band.left_out}."
        )
    if level is None and not (band and band.left_out):
        problems.append("The limit is under consideration: measure, and give no verdict.")
    if limit.bands and tuning.tuned_mhz is None:
        flags = "--tuned-mhz" if tuning.system else "--kind and --tuned-mhz"
        problems.append(f"Bands that depend on the set are not applied. Give {flags}.")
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
    parts += [(b.from_mhz, b.to_mhz, b.level, b.level, f"except: {b.name}") for b in line.bands]
    keys = ("tuned_mhz", "from_mhz", "to_mhz", "level_from", "level_to", "note")
    return [
        dict(
            zip(
                keys,
                (tuning.tuned_mhz, *part[:4], part[4] + ", no limit" * (part[2] is None)),
                strict=True,
            )
        )
        | ({"note": "under consideration"} if part[2] is None and not part[4] else {})
        for part in parts
    ]
