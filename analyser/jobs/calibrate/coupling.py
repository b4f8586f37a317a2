"""`analyser calibrate coupling`: makes the table that a plan's [coupling] names."""

import csv
import io
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from analyser.calibration.coupling_record import (
    LINEARITY_STEP_DB,
    MAX_LINEAR_DB,
    MIN_LINEAR_DB,
    is_linear,
)
from analyser.core.clock import date_and_time
from analyser.core.errors import BenchError, InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.units import EMF, FIELD
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.calibrate.gauges import (
    GaugeChoice,
    GaugeFlags,
    example_level,
    parse_level,
    port_ohms,
)
from analyser.jobs.calibrate.result import CalibrationResult
from analyser.monitors.kinds import full_plan
from analyser.plan.programme import Programme, uncalibrated_programme
from analyser.plan.schema import load_plan
from analyser.run.coupling_sweep import CouplingPoint, measure_coupling
from analyser.tables.sheets import as_spreadsheet_text
from analyser.tables.text import file_description


@dataclass(slots=True, kw_only=True)
class _Measured:
    """A coupling as far as it has been measured, with what its table records."""

    programme: Programme
    targets: dict[int, float]
    gauge: GaugeChoice
    date: str
    polarisation: str | None
    has_linearity: bool
    points: list[CouplingPoint] = field(default_factory=list)


def calibrate_coupling(
    plan: Path,
    out: Path,
    flags: GaugeFlags,
    *,
    level: str | None = None,
    polarisation: str | None = None,
    linearity: bool = False,
    operator: Operator,
) -> CalibrationResult:
    """Measure the power that gives the test level at each of a plan's frequencies.

    If it is stopped, what was measured so far is kept in a file next to `out`.

    Args:
        plan: Gives the generator, any power meter, the frequencies and the limit.
        out: The CSV table to write, which must be new.
        flags: What measures the level in the EUT's place.
        level: The level to reach, with its unit. With None, it is the limit.
        polarisation: The antenna's, for the table to record. With None, it is the plan's.
        linearity: Make the linearity step of IEC 61000-4-3 and -4-6 at each frequency.
        operator: Types each reading, if there is neither a probe nor a sensor.
    """
    flags.check_complete()
    programme = _load_uncalibrated(plan)
    gauge_choice = GaugeChoice(programme, flags)
    check_writable(out)
    if out.exists() or out.suffix.lower() != ".csv":
        raise InputError.of("coupling.needs-new-csv", out=out)
    targets = _target_levels(programme, level)
    # With no coupling yet, the power that a limit needs is unknown, and must not be checked.
    unlimited_cases = tuple(replace(case, limit=None) for case in programme.cases)
    programme = replace(programme, cases=unlimited_cases)
    measured = _Measured(
        programme=programme,
        targets=targets,
        gauge=gauge_choice,
        date=date_and_time().date().isoformat(),
        polarisation=polarisation or programme.plan.test.polarisation,
        has_linearity=linearity,
    )
    try:
        # The bench is opened first, since that switches RF off, and closed first for the same end.
        with ExitStack() as gauges, open_bench(programme, [], operator) as bench:
            gauge = gauge_choice.open(operator, gauges)
            for point in measure_coupling(programme, bench, gauge, targets, linearity=linearity):
                measured.points.append(point)
    except (BenchError, KeyboardInterrupt):
        if measured.points:
            _save_partial_table(measured, out, operator)
        raise
    write_whole(out, _csv_table(measured))
    notes = [note for instrument in bench.instruments.values() for note in instrument.notes]
    return _summary(measured, gauge.within_db, notes, out)


def _load_uncalibrated(path: Path) -> Programme:
    """Load a plan with only its main generator.

    Its [coupling] is not read, since that may name the table that is to be made.
    """
    plan = load_plan(path, full_plan(), coupling={"level_at_0_dbm": 0})
    if plan.simulated:
        raise InputError.of("coupling.nothing-to-calibrate")
    plan = plan.model_copy(update={"wanted": None, "second_generator": None})
    return uncalibrated_programme(plan, path.parent, file_description(Label("plan"), path))


def _target_levels(programme: Programme, level: str | None) -> dict[int, float]:
    """The level to reach at each frequency, in rising order of frequency.

    Unless one is typed, it is the highest limit there, or where there is none the plan's highest.
    """
    limits: dict[int, list[float]] = {case.frequency_hz: [] for case in programme.cases}
    for case in programme.cases:
        if case.limit:
            limits[case.frequency_hz].append(case.limit)
    highest = max((case.limit for case in programme.cases if case.limit), default=None)
    if level is None and highest is not None:
        return {hz: max(limits[hz], default=highest) for hz in sorted(limits)}
    try:
        return dict.fromkeys(sorted(limits), parse_level(programme, level or ""))
    except ValueError:
        raise InputError.of("coupling.bad-level", example=example_level(programme)) from None


def _save_partial_table(measured: _Measured, out: Path, operator: Operator) -> None:
    """Write the points so far under a free name, such as coupling-partial-1.csv."""
    candidates = (out.with_stem(f"{out.stem}-partial-{number}") for number in count(1))
    path = next(candidate for candidate in candidates if not candidate.exists())
    write_whole(path, _csv_table(measured))
    operator.tell(Message("coupling.partial-kept", part=path))


def _csv_table(measured: _Measured) -> bytes:
    """The coupling table, with headers that tell a plan which power and which level it holds.

    The record of the calibration has columns, so that the first line is still the header.
    """
    programme = measured.programme
    points = measured.points
    power_header = "Forward power" if programme.plan.power_meter else "Generator level"
    terminal_header = f"Terminal voltage in {port_ohms(programme):g} ohm (dBuV)"
    level_headers = {FIELD: "Field (dBuV/m)", EMF: "EMF (dBuV)"}
    level_header = level_headers.get(programme.limit.unit, terminal_header)
    columns = {
        "Frequency (MHz)": [f"{point.frequency_hz / 1e6:.6f}" for point in points],
        f"{power_header} (dBm)": [f"{point.power_dbm:.2f}" for point in points],
        level_header: [f"{point.level:.2f}" for point in points],
    }
    if measured.has_linearity:
        rises_db = [point.rise_db for point in points]
        columns["Linearity step (dB)"] = ["" if db is None else f"{db:.2f}" for db in rises_db]
    record = {
        "Date": measured.date,
        "Probe": as_spreadsheet_text(measured.gauge.description),
        "Polarisation": measured.polarisation,
    }
    columns |= {header: [text] * len(points) for header, text in record.items() if text}
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue().encode("utf-8-sig")


def _summary(
    measured: _Measured, within_db: float, notes: list[str], out: Path
) -> CalibrationResult:
    """Say what power the targets need, and where the ceiling kept the level short of them."""
    programme = measured.programme
    points = measured.points
    missing_db = [measured.targets[point.frequency_hz] - point.level for point in points]
    needed_dbm = [point.power_dbm + db for point, db in zip(points, missing_db, strict=True)]
    short = [point for point, db in zip(points, missing_db, strict=True) if db > within_db]
    problems = [*programme.file_notes, *notes, *measured.gauge.notes]
    if short:
        first_mhz = short[0].frequency_hz / 1e6
        problems.append(Message("coupling.fell-short", count=len(short), short=first_mhz))
    if programme.limit.unit == FIELD and not measured.polarisation:
        problems.append(Message("coupling.no-polarisation"))
    power = Label("forward power") if programme.plan.power_meter else Label("generator level")
    lines = [
        Message(
            "coupling.measured",
            count=len(points),
            least_dbm=min(needed_dbm),
            most_dbm=max(needed_dbm),
            power=power,
        ),
        _linearity_line(measured),
        Message("coupling.how-to-use", name=out.name),
    ]
    linearity_faults = _linearity_faults(points) if measured.has_linearity else []
    data = {
        "unit": programme.limit.unit,
        "forward": programme.plan.power_meter is not None,
        "date": measured.date,
        "probe": measured.gauge.description,
        "polarisation": measured.polarisation,
        "points": [point._asdict() for point in points],
        "problems": problems + linearity_faults,
    }
    return CalibrationResult(data, list(filter(None, lines)), failed=bool(linearity_faults))


def _linearity_line(measured: _Measured) -> str:
    """Give the result of the linearity step, or else offer it."""
    if not measured.has_linearity:
        return Message("coupling.linearity-offered", step_db=LINEARITY_STEP_DB)
    rises_db = [point.rise_db for point in measured.points if point.rise_db is not None]
    if not rises_db:
        return ""
    return Message(
        "coupling.linearity",
        step_db=LINEARITY_STEP_DB,
        least_db=min(rises_db),
        most_db=max(rises_db),
        low_db=MIN_LINEAR_DB,
        high_db=MAX_LINEAR_DB,
    )


def _linearity_faults(points: list[CouplingPoint]) -> list[str]:
    """Say where the amplifier failed the linearity step, and where that could not be made."""
    failed = [each for each in points if each.rise_db is not None and not is_linear(each.rise_db)]
    skipped = [each for each in points if each.rise_db is None]
    faults: list[str] = []
    if failed:
        first_mhz = failed[0].frequency_hz / 1e6
        faults.append(Message("coupling.not-linear", count=len(failed), mhz=first_mhz))
    if skipped:
        first_mhz = skipped[0].frequency_hz / 1e6
        faults.append(Message("coupling.linearity-skipped", count=len(skipped), mhz=first_mhz))
    return faults
