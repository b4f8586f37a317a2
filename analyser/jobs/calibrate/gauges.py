"""What measures the level at the EUT's place: a field probe, a power sensor, or the operator."""

import math
import re
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from analyser.calibration.coupling import Coupling, to_limit_db
from analyser.calibration.probe_factors import read_probe_factors
from analyser.core.errors import InputError, SettingError
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.units import EMF, FIELD
from analyser.instruments.address import visa_address
from analyser.instruments.connection import Connection
from analyser.instruments.driver import Driver, Identity, Kind, Reading
from analyser.instruments.driver_files import find_driver
from analyser.instruments.replies import NUMBER
from analyser.instruments.sensor import Sensor
from analyser.plan.programme import Programme
from analyser.run.bench.rf import INSTRUMENT_S, PERSON_S
from analyser.run.coupling_sweep import Gauge
from analyser.tables import quantities

_SYSTEM_OHMS = 50.0
"""The impedance of a power sensor, and of every coupling but that to an antenna input."""
_DBUV_AT_0_DBM = 10 * math.log10(50e-3) + 120
"""The voltage of 1 mW in 50 Ω."""
_TYPED_WITHIN_DB = 6.0
"""A typed reading may be this far from the target, so that one mostly does for a frequency."""
_ONE_FIELD = rf"^(?!.*db)\D*?({NUMBER})\D*$"
"""The reply to `--query`: one number among any words, and not in decibels."""


@dataclass(frozen=True, slots=True, kw_only=True)
class GaugeFlags:
    """The flags that say what measures the level. With none, the operator types each reading."""

    probe: str | None = None
    """The address of a field probe."""
    query: str | None = None
    """What makes a probe that has no driver give the whole field in V/m."""
    factors: Path | None = None
    """The probe's table of correction factors."""
    sensor: str | None = None
    """The address of a power sensor."""
    loss_db: float | None = None
    """The loss before that sensor."""
    driver: str | None = None
    """The probe's or the sensor's, as a shipped driver's name or a file."""

    def check_complete(self) -> None:
        """Refuse all but a probe, a sensor with its loss, or nothing."""
        is_sensor_paired = bool(self.sensor) == (self.loss_db is not None)
        has_spare_query = self.query and (self.driver or not self.probe)
        has_spare_driver = self.driver and not (self.probe or self.sensor)
        if (
            (self.probe and self.sensor)
            or not is_sensor_paired
            or has_spare_query
            or has_spare_driver
        ):
            raise InputError.of("coupling.one-gauge")
        if self.query and not re.fullmatch("[ -~]{1,200}", self.query):  # printable ASCII
            raise InputError.of("coupling.bad-query")


class GaugeChoice:
    """A gauge that is ready to be opened. Making one refuses what needs no device to refuse."""

    def __init__(self, programme: Programme, flags: GaugeFlags) -> None:
        is_field = programme.limit.unit == FIELD
        if ((flags.probe or flags.factors) and not is_field) or (flags.sensor and is_field):
            raise InputError.of("coupling.wrong-gauge")
        self.description: str = Label("typed readings")
        """What the table records as its probe, once the gauge is open."""
        self.notes: list[str] = []
        self._programme = programme
        self._flags = flags
        self._connection = _connection_for(flags)
        self._corrections = Coupling((), (0.0,))
        """What is added to each reading, to have it in the limit's unit."""
        if flags.factors:
            self._corrections = _factors_for(programme, flags.factors)
        elif flags.sensor:
            to_limit = to_limit_db(
                programme.limit.unit, "terminal", _SYSTEM_OHMS, port_ohms(programme)
            )
            self._corrections = Coupling((), (_DBUV_AT_0_DBM + (flags.loss_db or 0.0) + to_limit,))

    def open(self, operator: Operator, stack: ExitStack) -> Gauge:
        """Open and zero it, which needs RF to be off. The stack closes it."""
        if self._connection:
            gauge = self._open_sensor(self._connection, stack)
        else:
            gauge = Gauge(
                _TypedReadings(self._programme, operator).read, _TYPED_WITHIN_DB, PERSON_S
            )
        if self._flags.factors:
            self.description = joined([self.description, self._flags.factors.name], " + ")

        def read(frequency_hz: int) -> float | None:
            level = gauge.read(frequency_hz)
            return None if level is None else level + self._corrections.level_at_0_dbm(frequency_hz)

        return Gauge(read, gauge.within_db, gauge.reading_s)

    def _open_sensor(self, connection: Connection, stack: ExitStack) -> Gauge:
        may_clear = self._flags.loss_db != 0  # with no loss given, the meter may be holding it
        sensor = stack.enter_context(closing(Sensor(connection, may_clear_corrections=may_clear)))
        self.description = sensor.identity
        self.notes += sensor.instrument.notes
        if self._flags.factors and sensor.takes_frequency:
            raise InputError.of("probe.corrected-twice")
        if self._flags.probe and not (self._flags.factors or sensor.takes_frequency):
            self.notes.append(Message("probe.uncorrected"))
            self.description = Message("probe.named-uncorrected", identity=sensor.identity)
        sensor.read_level(self._programme.cases[0].frequency_hz)  # fails before RF goes on
        return Gauge(sensor.read_level, reading_s=max(INSTRUMENT_S, sensor.reading_s))


def _connection_for(flags: GaugeFlags) -> Connection | None:
    """The connection to the probe or the sensor. None if readings are typed."""
    address = flags.probe or flags.sensor
    if not address:
        return None
    kind: Kind = "field-probe" if flags.probe else "power-meter"
    if visa_address(address) is None:
        role = Label("field probe") if flags.probe else Label("power meter")
        raise InputError.of("link.bad-address", role=role, resource=address)
    driver = find_driver(flags.driver, kind, Path()) if flags.driver else None
    if flags.query:
        reading = Reading(query=flags.query, reply=_ONE_FIELD, unit="V/m")
        driver = Driver(
            kind=kind, name=address, files=["--query"], identity=Identity(query=""), reading=reading
        )
    return Connection(kind, address, driver)


def _factors_for(programme: Programme, path: Path) -> Coupling:
    """Read a probe's factors, and refuse them unless they cover every frequency of the plan."""
    corrections = read_probe_factors(path)
    for case in programme.cases:
        try:
            corrections.level_at_0_dbm(case.frequency_hz)
        except SettingError:
            mhz = case.frequency_hz / 1e6
            raise InputError.of("probe.outside-factors", mhz=mhz, path=path) from None
    return corrections


def parse_level(programme: Programme, text: str) -> float:
    """Convert a typed level to the limit's unit. Raises ValueError unless its own unit fits."""
    kind = "field" if programme.limit.unit == FIELD else "voltage"
    level, unit, reads = quantities.parse_quantity(text)
    if unit is None or unit.kind != kind:
        raise ValueError(text)
    return level + to_limit_db(programme.limit.unit, reads, None, _SYSTEM_OHMS)


def example_level(programme: Programme) -> str:
    """A level as it may be typed for this plan's limit."""
    return {FIELD: "3.1 V/m", EMF: "125.3 dBuV emf"}.get(programme.limit.unit, "80.5 dBuV")


def port_ohms(programme: Programme) -> float:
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
        example = example_level(self._programme)
        question = Message("coupling.ask-reading", mhz=frequency_hz / 1e6, example=example)
        while (typed := self._operator.ask_for(question)) != "0":
            is_bare_number = re.fullmatch(r"[-+\d.,]+", typed)
            if is_bare_number:
                typed = f"{typed} {self._last_unit}"
            else:
                self._last_unit = typed.lstrip("-+0123456789., ")
            try:
                return parse_level(self._programme, typed)
            except ValueError:
                self._operator.tell(Message("coupling.needs-unit"))
        return None
