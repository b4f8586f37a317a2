"""Opens the instruments that a plan names: for a run, for a check, or only to switch RF off.

The engine is imported late, since PyVISA takes long to load and a simulated run needs none.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from analyser.core.errors import AnalyserError, BenchError, RfInDoubt
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import Generator, PathPart, PowerSensor
from analyser.instruments.connection import Connection
from analyser.instruments.manual import ManualGenerator
from analyser.plan.instrument_tables import TITLES, AccessorySettings
from analyser.plan.programme import MIN_GENERATOR_DBM, Programme

if TYPE_CHECKING:
    from analyser.instruments.accessory import Accessory
    from analyser.instruments.instrument import Instrument

_MIN_COUPLER_LOSS_DB = 3.0
"""A plan that states less may be counting on an offset or a table in the meter."""
_NAMES_IN_PROMPTS = {
    "generator": Label("the generator"),
    "second_generator": Label("the second generator"),
}
"""The tables of the generators that give the disturbance."""


class InstrumentOpener:
    """Opens a programme's instruments. The stack that each method is given closes them."""

    def __init__(self, programme: Programme, operator: Operator) -> None:
        self.opened: dict[str, Instrument] = {}
        """Each that is under remote control, by its table in the plan."""
        self._programme = programme
        self._operator = operator

    def generator(self, table: str, stack: ExitStack) -> Generator:
        """Open a remote generator with its guard. With no address, the operator sets it by hand."""
        plan = self._programme.plan
        if table not in self._programme.connections:
            return self.manual_generator(_NAMES_IN_PROMPTS[table], stack)
        from analyser.instruments.generator import RemoteGenerator

        ceiling_dbm = plan.generator.max_level_dbm
        if table == "wanted" and plan.wanted:
            ceiling_dbm = plan.wanted.level_dbm or 0.0
        generator = RemoteGenerator(self._programme.connections[table], ceiling_dbm, guarded=True)
        stack.callback(_close_generator, generator)
        self.opened[table] = generator.instrument
        return generator

    def manual_generator(self, name: str, stack: ExitStack) -> Generator:
        """Make a generator that the operator sets. Prompts call it `name`."""
        ceiling_dbm = self._programme.plan.generator.max_level_dbm
        generator = ManualGenerator(ceiling_dbm, self._operator, name)
        stack.callback(_close_generator, generator)
        return generator

    def power_meter(self, stack: ExitStack) -> PowerSensor | None:
        """Open and zero the power meter, if the plan has one. RF must be off."""
        connection = self._programme.connections.get("power_meter")
        if connection is None:
            return None
        from analyser.instruments.sensor import Sensor

        states_loss = max(self._programme.coupler.levels) >= _MIN_COUPLER_LOSS_DB
        meter = stack.enter_context(closing(Sensor(connection, may_clear_corrections=states_loss)))
        self.opened["power_meter"] = meter.instrument
        return meter

    def path(self, stack: ExitStack) -> list[PathPart]:
        """Open any turntable, switch and amplifier, in the order in which they are to be set."""
        tables = ("turntable", "switch", "amplifier")
        return [
            self.accessory(each, stack) for each in tables if each in self._programme.connections
        ]

    def accessory(self, table: str, stack: ExitStack) -> PathPart:
        """Open one of those. It is not moved, and an amplifier stays on standby."""
        from analyser.instruments.accessory import Accessory

        settings = self._programme.plan.instruments[table]
        assert isinstance(settings, AccessorySettings)
        accessory = Accessory(self._programme.connections[table], settings.all_bands)
        stack.callback(self._close_accessory, accessory)
        self.opened[table] = accessory.instrument
        return accessory

    def _close_accessory(self, accessory: "Accessory") -> None:
        """Close it, and only tell of a failure, which must not hide one of a generator."""
        try:
            accessory.close()
        except BenchError as error:
            role = accessory.instrument.link.role
            self._operator.tell(Message("accessory.not-closed", role=role, error=error))


def _close_generator(generator: Generator) -> None:
    """Switch RF off and close. If anything cuts that short, raise RfInDoubt."""
    try:
        generator.close()
    except RfInDoubt:
        raise
    except (BenchError, KeyboardInterrupt):  # such as a further Ctrl-C in a script
        raise RfInDoubt.of("generator.off-cut-short") from None


def generators_of(programme: Programme) -> dict[str, Connection]:
    """List the remote generators that give a plan's disturbance, by their addresses."""
    connections = programme.connections
    generators = [connections[table] for table in _NAMES_IN_PROMPTS if table in connections]
    return {each.resource: each for each in generators}


def switch_off(generators: Mapping[str, Connection]) -> dict[str, str]:
    """Switch these generators off, all at the same time. No run may be using them.

    Returns:
        The reason, by address, for each that did not confirm it.
    """
    with ThreadPoolExecutor(max(len(generators), 1)) as threads:
        reasons = threads.map(_try_switching_off, generators.values())
        by_address = zip(generators, reasons, strict=True)
        return {address: reason for address, reason in by_address if reason}


def _try_switching_off(connection: Connection) -> str | None:
    """Open and close a generator, which switches it off. Returns the reason if that failed."""
    from analyser.instruments.generator import RemoteGenerator

    try:
        RemoteGenerator(connection, MIN_GENERATOR_DBM, guarded=True).close()
    except AnalyserError as error:
        return error.message
    return None


def check_instruments(programme: Programme) -> list[tuple[str, str, bool]]:
    """Open and close each of a plan's instruments. That switches a generator's RF off.

    Returns:
        A row for each: its role, what it calls itself or what is wrong, and whether it is fit for
        a run.
    """
    rows: list[tuple[str, str, bool]] = []
    for table in programme.plan.instruments:
        title = Label(TITLES[table])
        if programme.plan.simulated:
            rows.append((title, Label("simulator"), True))
        elif table not in programme.connections:
            rows.append((title, Label("set by hand"), True))
        else:
            try:
                rows.append((title, _identify(programme, table), True))
            except AnalyserError as error:
                rows.append((title, joined([error.message]), False))
    return rows


def _identify(programme: Programme, table: str) -> str:
    """Open and close one instrument, and give its identity with any diagnostics."""
    opener = InstrumentOpener(programme, Operator())
    kind = programme.connections[table].kind
    with ExitStack() as stack:
        if kind == "generator":
            opener.generator(table, stack)
        elif kind == "power-meter":
            opener.power_meter(stack)
        else:
            opener.accessory(table, stack)
    instrument = opener.opened[table]
    return joined([instrument.identity, *instrument.notes], " · ")
