"""`analyser calibrate coupling`: makes the table that a plan's [coupling] names."""

import csv
import io
import math
import re
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count
from pathlib import Path

from analyser.calibration.coupling import to_limit_db
from analyser.core.errors import BenchError, InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.units import EMF, FIELD, to_db
from analyser.instruments.link import Link, numbers_in
from analyser.instruments.power_meter import PowerMeter
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.calibrate.result import Calibrated
from analyser.monitors.kinds import full_plan
from analyser.plan.programme import Programme, uncalibrated
from analyser.plan.schema import load_plan
from analyser.run.bench.rf import PERSON_S
from analyser.run.coupling_sweep import Gauge, measure_coupling
from analyser.tables import quantities
from analyser.tables.text import named

_DBUV_AT_0_DBM = 10 * math.log10(50e-3) + 120
_TYPED_WITHIN_DB = 6.0  # so that one reading mostly does for a frequency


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
) -> Calibrated:
    """If it is stopped, what was measured is kept beside `out`."""
    if (probe and sensor) or bool(probe) != bool(query) or bool(sensor) != (loss_db is not None):
        raise InputError.of("coupling.one-gauge")
    if query and not re.fullmatch("[ -~]+", query):
        raise InputError.of("coupling.bad-query")
    programme = _programme(plan)
    if (probe or sensor) and bool(probe) != (programme.limit.unit == FIELD):
        raise InputError.of("coupling.wrong-gauge")
    check_writable(out)
    if out.exists() or out.suffix.lower() != ".csv":
        raise InputError.of("coupling.needs-new-csv", out=out)
    targets, rows = _targets(programme, level), []
    programme = replace(programme, cases=tuple(replace(c, limit=None) for c in programme.cases))
    try:
        with ExitStack() as stack:
            gauge = _gauge(programme, stack, operator, probe, query, sensor, loss_db)
            bench = stack.enter_context(open_bench(programme, [], operator))
            for row in measure_coupling(programme, bench, gauge, targets):
                rows.append(row)
    except (BenchError, KeyboardInterrupt):
        if rows:
            names = (out.with_stem(f"{out.stem}-partial-{n}") for n in count(1))
            write_whole(part := next(n for n in names if not n.exists()), _table(programme, rows))
            operator.tell(Message("coupling.partial-kept", part=part))
        raise
    write_whole(out, _table(programme, rows))
    return _summary(programme, rows, targets, gauge, out)


def _programme(path: Path) -> Programme:
    """The plan's own [coupling] is not read, since it may name the table that is to be made."""
    plan = load_plan(path, full_plan(), coupling={"level_at_0_dbm": 0})
    if plan.simulated:
        raise InputError.of("coupling.nothing-to-calibrate")
    plan = plan.model_copy(update={"wanted": None, "second_generator": None})
    return uncalibrated(plan, path.parent, named(Label("plan"), path))


def _in_limits_terms(programme: Programme, text: str) -> float:
    kind = "field" if programme.limit.unit == FIELD else "voltage"
    level, unit, reads = quantities.quantity(text)
    if unit is None or unit.kind != kind:
        raise ValueError(text)
    return level + to_limit_db(programme.limit.unit, reads, None, 50.0)


def _example(programme: Programme) -> str:
    return {FIELD: "3.1 V/m", EMF: "125.3 dBuV emf"}.get(programme.limit.unit, "80.5 dBuV")


def _targets(programme: Programme, level: str | None) -> dict[int, float]:
    limits: dict[int, list[float]] = {}
    for case in programme.cases:
        limits.setdefault(case.frequency_hz, []).extend(filter(None, [case.limit]))
    usual = max((each for found in limits.values() for each in found), default=None)
    try:
        if level is None and usual is not None:
            return {hz: max(limits[hz], default=usual) for hz in sorted(limits)}
        return dict.fromkeys(sorted(limits), _in_limits_terms(programme, level or ""))
    except ValueError:
        example = _example(programme)
        raise InputError.of("coupling.bad-level", example=example) from None


def _gauge(
    programme: Programme,
    stack: ExitStack,
    operator: Operator,
    probe: str | None,
    query: str | None,
    sensor: str | None,
    loss_db: float | None,
) -> Gauge:
    if probe and query:
        link = stack.enter_context(closing(Link(probe, "field probe")))
        _field(link.ask(query))  # before RF goes on
        return Gauge(lambda _: _field(link.ask(query)))
    if not sensor:
        return Gauge(_Typed(programme, operator).read, _TYPED_WITHIN_DB, PERSON_S)
    meter = stack.enter_context(closing(PowerMeter(Link(sensor, "power meter"))))
    offset_db = _DBUV_AT_0_DBM + (loss_db or 0.0)
    offset_db += to_limit_db(programme.limit.unit, "terminal", 50.0, _ohms(programme))

    def read(frequency_hz: int) -> float | None:
        dbm = meter.read_dbm(frequency_hz)
        return None if dbm is None else dbm + offset_db

    return Gauge(read)


def _ohms(programme: Programme) -> float:
    return programme.plan.device.antenna_ohms if programme.limit.internal else 50.0


def _field(reply: str) -> float | None:
    numbers = numbers_in(reply)
    if len(numbers) != 1 or not 0 <= numbers[0] < 1e4 or "db" in reply.lower():
        reply = reply[:40]
        raise BenchError.of("coupling.bad-field", reply=reply)
    return to_db(numbers[0]) + 120 if numbers[0] else None


class _Typed:
    def __init__(self, programme: Programme, operator: Operator) -> None:
        self._programme, self._operator = programme, operator
        self._words = ""

    def read(self, frequency_hz: int) -> float | None:
        mhz, example = frequency_hz / 1e6, _example(self._programme)
        question = Message("coupling.ask-reading", mhz=mhz, example=example)
        while (typed := self._operator.ask_for(question)) != "0":
            bare = re.fullmatch(r"[-+\d.,]+", typed)
            self._words = self._words if bare else typed.lstrip("-+0123456789., ")
            try:
                return _in_limits_terms(
                    self._programme, f"{typed} {self._words}" if bare else typed
                )
            except ValueError:
                self._operator.tell(Message("coupling.needs-unit"))
        return None


def _table(programme: Programme, rows: list[tuple[int, float, float]]) -> bytes:
    power = "Forward power" if programme.plan.power_meter else "Generator level"
    terminal = f"Terminal voltage in {_ohms(programme):g} ohm (dBuV)"
    level = {FIELD: "Field (dBuV/m)", EMF: "EMF (dBuV)"}.get(programme.limit.unit, terminal)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["Frequency (MHz)", f"{power} (dBm)", level])
    writer.writerows((f"{hz / 1e6:.6f}", f"{dbm:.2f}", f"{got:.2f}") for hz, dbm, got in rows)
    return text.getvalue().encode("utf-8-sig")


def _summary(
    programme: Programme,
    rows: list[tuple[int, float, float]],
    targets: dict[int, float],
    gauge: Gauge,
    out: Path,
) -> Calibrated:
    needs = {hz: dbm + targets[hz] - level for hz, dbm, level in rows}
    short = [hz / 1e6 for hz, _, level in rows if level < targets[hz] - gauge.within_db]
    problems = list(programme.file_notes)
    if short:
        problems.append(Message("coupling.fell-short", count=len(short), short=short[0]))
    power = Label("forward power") if programme.plan.power_meter else Label("generator level")
    least_dbm, most_dbm, name = min(needs.values()), max(needs.values()), out.name
    lines = [
        Message(
            "coupling.measured",
            count=len(rows),
            least_dbm=least_dbm,
            most_dbm=most_dbm,
            power=power,
        ),
        Message("coupling.how-to-use", name=name),
    ]
    points = [{"frequency_hz": hz, "power_dbm": dbm, "level": level} for hz, dbm, level in rows]
    data = {"unit": programme.limit.unit, "forward": programme.plan.power_meter is not None}
    return Calibrated(data | {"points": points, "problems": problems}, lines)
