"""`analyser limit`: looks a limit up at one frequency, or lists all of it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from analyser.core.errors import SettingError, as_sentence
from analyser.core.messages import Label, Message
from analyser.plan.points import signals_of
from analyser.plan.user_limit import find_limit
from analyser.standard import channels
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.internal import Case
from analyser.standard.limits import LIMITS, Limit
from analyser.standard.lines import Line, hz
from analyser.standard.tuning import System, Tuning, system_at

_NEAR_HZ = 1000
"""A listed disturbance is found within this, so that a carrier need not be typed to the hertz."""
_MAX_FLAG_VALUE = 1e6
"""A frequency in MHz or an impedance in ohms that is this large is taken for a typing error."""


@dataclass(frozen=True, slots=True)
class ReceiverFlags:
    """The flags that describe the EUT and its tuning, on which a limit may depend."""

    tuned_mhz: float | None
    channel: str | None
    kind: str | None
    signal: str | None
    stereo: bool
    oscillator_above: bool
    ohms: float


class LimitLookUp(NamedTuple):
    """The answer of `look_up_limit`."""

    data: dict[str, Any]
    """What `analyser limit --json` prints."""
    limit: Limit


class _LevelFound(NamedTuple):
    """A limit's level at one frequency, if it has one there, and the diagnostics."""

    level: float | None
    problems: list[str]


def list_limits() -> list[dict[str, str]]:
    """Give the name, source, unit and title of each built-in limit."""
    keys = ("name", "source", "unit", "title")
    return [{key: getattr(limit, key) for key in keys} for limit in LIMITS.values()]


def look_up_limit(
    name: str, mhz: float | None, setting: ReceiverFlags, plot: Path | None
) -> LimitLookUp:
    """Give a limit's level at `mhz`, or with None all its ranges or listed disturbances.

    `name` is that of a built-in limit, or of a user's file. With `plot`, the whole limit is drawn.
    """
    with as_sentence():
        limit = find_limit(name, Path())
        _check_flags(setting, mhz)
        tunings = _tunings(limit, setting, mhz)
        cases = _listed_cases(limit, tunings, setting.signal)
    data: dict[str, Any] = {
        "name": limit.name,
        "source": limit.source,
        "unit": limit.unit,
        "level": None,
        "basis": [asdict(figure) for figure in limit.basis_for(tunings[0])],
        "problems": [],
    }
    if plot:
        _plot(plot, limit, tunings, cases)
    if mhz is not None:
        cases = [case for case in cases if abs(case.frequency_hz - hz(mhz)) <= _NEAR_HZ]
        found = _listed_level(limit, cases) if limit.listed else _line_level(limit, tunings[0], mhz)
        data["level"] = found.level
        data["problems"] = found.problems
    elif not limit.listed:
        data["ranges"] = [row for each in tunings for row in _range_rows(limit.line(each), each)]
    data["problems"] += limit.notes
    if limit.listed:
        data["cases"] = [_case_row(case) for case in cases]
    return LimitLookUp(data, limit)


def _check_flags(setting: ReceiverFlags, mhz: float | None) -> None:
    """Refuse a number out of range, an unknown kind of EUT, or a tuning that is given twice."""
    numbers = {"--mhz": mhz, "--tuned-mhz": setting.tuned_mhz, "--ohms": setting.ohms}
    for flag, value in numbers.items():
        if value is not None and not 0 < value < _MAX_FLAG_VALUE:
            raise SettingError.of("limit.not-positive", flag=flag, value=value)
    if setting.kind and setting.kind not in EUT_KINDS:
        raise SettingError.of("limit.unknown-kind", kind=setting.kind, choices=", ".join(EUT_KINDS))
    if setting.channel and setting.tuned_mhz:
        raise SettingError.of("limit.tuning-twice")


def _tunings(limit: Limit, setting: ReceiverFlags, mhz: float | None) -> list[Tuning]:
    """The tuning that was given. With none, an internal limit takes all its usual ones."""
    tuned_mhz = channels.carrier_mhz(setting.channel) if setting.channel else setting.tuned_mhz
    system = _system(limit, setting, tuned_mhz)
    tunings_mhz: list[float | None] = [tuned_mhz]
    if limit.internal and tuned_mhz is None:
        if not limit.tunings_mhz or (limit.system == "tv" and mhz is not None):
            raise SettingError.of("limit.needs-tuning", name=limit.name)
        tunings_mhz = list(limit.tunings_mhz)
    return [
        Tuning(
            system=system,
            tuned_mhz=tuning_mhz,
            oscillator_above=setting.oscillator_above,
            stereo=setting.stereo,
            antenna_ohms=setting.ohms,
        )
        for tuning_mhz in tunings_mhz
    ]


def _system(limit: Limit, setting: ReceiverFlags, tuned_mhz: float | None) -> System | None:
    """The broadcast system: by the limit, or else the kind of EUT, or else the tuning."""
    if limit.system:
        return limit.system
    if setting.kind and EUT_KINDS[setting.kind].system:
        return EUT_KINDS[setting.kind].system
    if setting.channel:
        return "tv"
    return system_at(tuned_mhz) if tuned_mhz else None


def _listed_cases(limit: Limit, tunings: list[Tuning], signal: str | None) -> list[Case]:
    """The disturbances that the limit lists, for one signal or all. A line lists none."""
    # C1 has the frequency and the limit of C, so it would only repeat those rows.
    names = [signal] if signal else [name for name in limit.signals if name != "C1"]
    signals = signals_of(names, limit)  # refuses an unknown signal, for a line too
    if not limit.listed:
        return []
    return [case for tuning in tunings for case in limit.listed(tuning, signals)]


def _plot(path: Path, limit: Limit, tunings: list[Tuning], cases: list[Case]) -> None:
    from analyser.report.plots.figures import check_plot_path
    from analyser.report.plots.limit import plot_limit

    check_plot_path(path)
    plot_limit(path, limit, tunings, cases)


def _listed_level(limit: Limit, cases: list[Case]) -> _LevelFound:
    """The level of the first of the disturbances that are listed at one frequency."""
    if not cases:
        return _LevelFound(None, [Message("limit.no-disturbance", source=limit.source)])
    problems: list[str] = []
    if len(cases) > 1:
        problems.append(Message("limit.for-signal", name=cases[0].signal.name))
    return _LevelFound(cases[0].limit, problems)


def _line_level(limit: Limit, tuning: Tuning, mhz: float) -> _LevelFound:
    """The level of a limit line at this frequency, and any special band that it lies in."""
    line = limit.line(tuning)
    if not line.covers(hz(mhz)):
        return _LevelFound(None, [Message("limit.not-covered", source=limit.source)])
    level = line.level(hz(mhz))
    band = line.band_at(hz(mhz))
    problems: list[str] = []
    if band and band.left_out:
        problems.append(Message("limit.band-left-out", name=Label(band.name)))
    else:
        if band:
            problems.append(Message("limit.in-band", name=Label(band.name)))
        if level is None:
            problems.append(Message("limit.under-consideration"))
    if limit.bands and tuning.tuned_mhz is None:
        flags = "--tuned-mhz" if tuning.system else Label("--kind and --tuned-mhz")
        problems.append(Message("limit.bands-not-applied", flags=flags))
    return _LevelFound(level, problems)


def _case_row(case: Case) -> dict[str, Any]:
    return {
        "tuned_mhz": case.tuning.tuned_mhz,
        "place": case.place,
        "signal": case.signal.name,
        "frequency_mhz": case.frequency_hz / 1e6,
        "level": case.limit,
    }


def _range_rows(line: Line, tuning: Tuning) -> list[dict[str, Any]]:
    """One row for each span of a limit line, and then one for each band that is an exception."""
    rows = []
    for span in line.spans:
        rows.append(
            {
                "tuned_mhz": tuning.tuned_mhz,
                "from_mhz": span.from_mhz,
                "to_mhz": span.to_mhz,
                "level_from": span.from_db,
                "level_to": span.to_db or span.from_db,
                "note": Label("under consideration") if span.from_db is None else "",
            }
        )
    for band in line.bands:
        note = Message("limit.except", name=Label(band.name))
        if band.level is None:
            note = Message("limit.none-in", band=note)
        rows.append(
            {
                "tuned_mhz": tuning.tuned_mhz,
                "from_mhz": band.from_mhz,
                "to_mhz": band.to_mhz,
                "level_from": band.level,
                "level_to": band.level,
                "note": note,
            }
        )
    return rows
