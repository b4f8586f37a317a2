"""`analyser calibrate coupling`: makes the table that a plan's [coupling] names."""

import csv
import io
import math
import re
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from analyser.calibration.coupling import to_limit_db
from analyser.core.errors import BenchError, InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.units import EMF, FIELD, to_db
from analyser.instruments.link import Link, numbers_in
from analyser.instruments.power_meter import PowerMeter
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.calibrate.result import CalibrationResult
from analyser.monitors.kinds import full_plan
from analyser.plan.programme import Programme, uncalibrated_programme
from analyser.plan.schema import load_plan
from analyser.run.bench.rf import PERSON_S
from analyser.run.coupling_sweep import Gauge, measure_coupling
from analyser.tables import quantities
from analyser.tables.text import file_description

_SYSTEM_OHMS = 50.0
"""The impedance of a power sensor, and of every coupling but that to an antenna input."""
_DBUV_PER_VOLT = 120
"""1 V is 120 dBµV."""
_DBUV_AT_0_DBM = 10 * math.log10(50e-3) + _DBUV_PER_VOLT
"""The voltage of 1 mW in 50 Ω."""
_TYPED_WITHIN_DB = 6.0
"""A typed reading may be this far from the target, so that one mostly does for a frequency."""
_MAX_FIELD_V_M = 1e4
"""A probe's reply that is this large is taken for something other than a field."""
_QUOTED_REPLY_LENGTH = 40
"""`coupling.bad-field` quotes this many characters of a field probe's reply."""


class _CouplingPoint(NamedTuple):
    """The power at one frequency, and the level that it gave in the limit's unit."""

    frequency_hz: int
    power_dbm: float
    level: float


@dataclass(frozen=True, slots=True)
class _GaugeFlags:
    """The flags that say what measures the level. With none, the operator types each reading."""

    probe: str | None
    query: str | None
    sensor: str | None
    loss_db: float | None

    def check_complete(self) -> None:
        """Refuse all but a probe with its query, a sensor with its loss, or nothing."""
        is_probe_paired = bool(self.probe) == bool(self.query)
        is_sensor_paired = bool(self.sensor) == (self.loss_db is not None)
        if (self.probe and self.sensor) or not (is_probe_paired and is_sensor_paired):
            raise InputError.of("coupling.one-gauge")
        if self.query and not re.fullmatch("[ -~]+", self.query):  # printable ASCII
            raise InputError.of("coupling.bad-query")

    def check_measures(self, unit: str) -> None:
        """Refuse a probe for a voltage, or a sensor for a field."""
        is_field = unit == FIELD
        if (self.probe and not is_field) or (self.sensor and is_field):
            raise InputError.of("coupling.wrong-gauge")


def calibrate_coupling(
    plan: Path,
    out: Path,
    *,
    level: str | None = None,
    probe: str | None = None,
    query: str | None = None,
    sensor: str | None = None,
    loss_db: float | None = None,
    operator: Operator,
) -> CalibrationResult:
    """Measure the power that gives the test level at each of a plan's frequencies.

    If it is stopped, what was measured so far is kept in a file next to `out`.

    Args:
        plan: Gives the generator, any power meter, the frequencies and the limit.
        out: The CSV table to write, which must be new.
        level: The level to reach, with its unit. With None, it is the limit.
        probe: The address of a field probe in the EUT's place.
        query: The command that makes the probe give the whole field in V/m.
        sensor: The address of a power sensor in the EUT's place.
        loss_db: The loss before that sensor.
        operator: Types each reading, if there is neither a probe nor a sensor.
    """
    flags = _GaugeFlags(probe, query, sensor, loss_db)
    flags.check_complete()
    programme = _load_uncalibrated(plan)
    flags.check_measures(programme.limit.unit)
    check_writable(out)
    if out.exists() or out.suffix.lower() != ".csv":
        raise InputError.of("coupling.needs-new-csv", out=out)
    targets = _target_levels(programme, level)
    # With no coupling yet, the power that a limit needs is unknown, and must not be checked.
    unlimited_cases = tuple(replace(case, limit=None) for case in programme.cases)
    programme = replace(programme, cases=unlimited_cases)

    points: list[_CouplingPoint] = []
    try:
        with ExitStack() as stack:
            gauge = _open_gauge(programme, flags, operator, stack)
            bench = stack.enter_context(open_bench(programme, [], operator))
            for measured in measure_coupling(programme, bench, gauge, targets):
                points.append(_CouplingPoint(*measured))
    except (BenchError, KeyboardInterrupt):
        if points:
            _save_partial_table(programme, points, out, operator)
        raise
    write_whole(out, _csv_table(programme, points))
    return _summary(programme, points, targets, gauge, out)


def _load_uncalibrated(path: Path) -> Programme:
    """Load a plan with only its main generator.

    Its [coupling] is not read, since that may name the table that is to be made.
    """
    plan = load_plan(path, full_plan(), coupling={"level_at_0_dbm": 0})
    if plan.simulated:
        raise InputError.of("coupling.nothing-to-calibrate")
    plan = plan.model_copy(update={"wanted": None, "second_generator": None})
    return uncalibrated_programme(plan, path.parent, file_description(Label("plan"), path))


def _parse_level(programme: Programme, text: str) -> float:
    """Convert a typed level to the limit's unit. Raises ValueError unless its own unit fits."""
    kind = "field" if programme.limit.unit == FIELD else "voltage"
    level, unit, reads = quantities.parse_quantity(text)
    if unit is None or unit.kind != kind:
        raise ValueError(text)
    return level + to_limit_db(programme.limit.unit, reads, None, _SYSTEM_OHMS)


def _example_level(programme: Programme) -> str:
    return {FIELD: "3.1 V/m", EMF: "125.3 dBuV emf"}.get(programme.limit.unit, "80.5 dBuV")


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
        return dict.fromkeys(sorted(limits), _parse_level(programme, level or ""))
    except ValueError:
        raise InputError.of("coupling.bad-level", example=_example_level(programme)) from None


def _open_gauge(
    programme: Programme, flags: _GaugeFlags, operator: Operator, stack: ExitStack
) -> Gauge:
    """Open whatever measures the level. The stack closes it."""
    if flags.probe and flags.query:
        return _open_field_probe(flags.probe, flags.query, stack)
    if flags.sensor:
        return _open_power_sensor(programme, flags.sensor, flags.loss_db or 0.0, stack)
    return Gauge(_TypedReadings(programme, operator).read, _TYPED_WITHIN_DB, PERSON_S)


def _open_field_probe(address: str, query: str, stack: ExitStack) -> Gauge:
    link = stack.enter_context(closing(Link(address, "field probe")))
    _parse_field(link.ask(query))  # refuses a wrong query before RF goes on
    return Gauge(lambda _: _parse_field(link.ask(query)))


def _parse_field(reply: str) -> float | None:
    """Convert a probe's reply from V/m to dBµV/m. A field of zero gives None."""
    numbers = numbers_in(reply)
    if len(numbers) != 1 or not 0 <= numbers[0] < _MAX_FIELD_V_M or "db" in reply.lower():
        raise BenchError.of("coupling.bad-field", reply=reply[:_QUOTED_REPLY_LENGTH])
    field_v_m = numbers[0]
    return to_db(field_v_m) + _DBUV_PER_VOLT if field_v_m else None


def _open_power_sensor(
    programme: Programme, address: str, loss_db: float, stack: ExitStack
) -> Gauge:
    """Open a power sensor as a gauge that reads in the limit's unit, with `loss_db` added back."""
    meter = stack.enter_context(closing(PowerMeter(Link(address, "power meter"))))
    offset_db = _DBUV_AT_0_DBM + loss_db
    offset_db += to_limit_db(programme.limit.unit, "terminal", _SYSTEM_OHMS, _port_ohms(programme))

    def read(frequency_hz: int) -> float | None:
        """The level in the limit's unit, or None if the power is under the sensor's range."""
        dbm = meter.read_dbm(frequency_hz)
        return None if dbm is None else dbm + offset_db

    return Gauge(read)


def _port_ohms(programme: Programme) -> float:
    """The impedance in which the limit's voltage is stated."""
    return programme.plan.device.antenna_ohms if programme.limit.internal else _SYSTEM_OHMS


class _TypedReadings:
    """Asks the operator for each reading. A bare number has the unit that was last typed."""

    def __init__(self, programme: Programme, operator: Operator) -> None:
        self._programme = programme
        self._operator = operator
        self._last_unit = ""

    def read(self, frequency_hz: int) -> float | None:
        """Ask until the answer is a level, or "0" for no reading, which gives None."""
        example = _example_level(self._programme)
        question = Message("coupling.ask-reading", mhz=frequency_hz / 1e6, example=example)
        while (typed := self._operator.ask_for(question)) != "0":
            is_bare_number = re.fullmatch(r"[-+\d.,]+", typed)
            if is_bare_number:
                typed = f"{typed} {self._last_unit}"
            else:
                self._last_unit = typed.lstrip("-+0123456789., ")
            try:
                return _parse_level(self._programme, typed)
            except ValueError:
                self._operator.tell(Message("coupling.needs-unit"))
        return None


def _save_partial_table(
    programme: Programme, points: list[_CouplingPoint], out: Path, operator: Operator
) -> None:
    """Write the points so far under a free name, such as coupling-partial-1.csv."""
    candidates = (out.with_stem(f"{out.stem}-partial-{number}") for number in count(1))
    path = next(candidate for candidate in candidates if not candidate.exists())
    write_whole(path, _csv_table(programme, points))
    operator.tell(Message("coupling.partial-kept", part=path))


def _csv_table(programme: Programme, points: list[_CouplingPoint]) -> bytes:
    """The coupling table, with headers that tell a plan which power and which level it holds."""
    power_header = "Forward power" if programme.plan.power_meter else "Generator level"
    terminal_header = f"Terminal voltage in {_port_ohms(programme):g} ohm (dBuV)"
    level_headers = {FIELD: "Field (dBuV/m)", EMF: "EMF (dBuV)"}
    level_header = level_headers.get(programme.limit.unit, terminal_header)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["Frequency (MHz)", f"{power_header} (dBm)", level_header])
    for hz, dbm, level in points:
        writer.writerow([f"{hz / 1e6:.6f}", f"{dbm:.2f}", f"{level:.2f}"])
    return text.getvalue().encode("utf-8-sig")


def _summary(
    programme: Programme,
    points: list[_CouplingPoint],
    targets: dict[int, float],
    gauge: Gauge,
    out: Path,
) -> CalibrationResult:
    """Say what power the targets need, and where the ceiling kept the level short of them."""
    needed_dbm = [dbm + targets[hz] - level for hz, dbm, level in points]
    short_mhz = [hz / 1e6 for hz, _, level in points if level < targets[hz] - gauge.within_db]
    problems = list(programme.file_notes)
    if short_mhz:
        problems.append(Message("coupling.fell-short", count=len(short_mhz), short=short_mhz[0]))
    power = Label("forward power") if programme.plan.power_meter else Label("generator level")
    lines = [
        Message(
            "coupling.measured",
            count=len(points),
            least_dbm=min(needed_dbm),
            most_dbm=max(needed_dbm),
            power=power,
        ),
        Message("coupling.how-to-use", name=out.name),
    ]
    data = {
        "unit": programme.limit.unit,
        "forward": programme.plan.power_meter is not None,
        "points": [
            {"frequency_hz": hz, "power_dbm": dbm, "level": level} for hz, dbm, level in points
        ],
        "problems": problems,
    }
    return CalibrationResult(data, lines)
