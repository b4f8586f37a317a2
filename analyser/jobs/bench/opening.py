"""Opens what a plan names, and closes it again with RF off first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from analyser.capture.sources import check_live
from analyser.core.clock import PacedClock, SystemClock, VirtualClock
from analyser.core.errors import AnalyserError, BenchError, InputError, RfInDoubt
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import Generator, PowerSensor, Simulator, Source
from analyser.instruments.ceiling import level_limited
from analyser.instruments.manual import ManualGenerator
from analyser.jobs.stopping import awake, no_suspending
from analyser.monitors.abilities import Simulated
from analyser.monitors.base import Monitor
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.plan.programme import MIN_GENERATOR_DBM, Programme
from analyser.plan.schema import InstrumentSettings, Plan
from analyser.run.bench.bench import Bench
from analyser.run.bench.rf import RfOwner

_LEVEL_ROUNDING_DB = 0.005
"""Half of the 0.01 dB to which a generator's level is set."""


@contextmanager
def open_bench(
    programme: Programme, monitors: Sequence[Monitor], operator: Operator
) -> Iterator[Bench]:
    """Open the plan's generators, its power meter and each monitor's input, or simulate them all.

    The order matters. The generators are opened first, since that switches their RF off. On any
    exit the watchdog and the generators are closed first, and only then the inputs and the meter.
    The computer is kept awake, and Ctrl-Z ignored, until all are closed.
    """
    plan = programme.plan
    if plan.simulated:
        if any(monitor.settings.source != SIMULATOR for monitor in monitors):
            operator.tell(Message("run.inputs-simulated"))
        yield simulated_bench(programme, monitors, operator)
        return
    for monitor in monitors:
        check_live(monitor.settings.source)
    clock = SystemClock()
    ceiling_dbm = plan.generator.max_level_dbm
    # `generators` comes last here, so that it is closed first.
    with no_suspending(), awake(), ExitStack() as inputs, ExitStack() as generators:

        def generator(
            settings: InstrumentSettings | None, ceiling_dbm: float, name: str
        ) -> Generator:
            opened = _open_generator(settings, ceiling_dbm, operator, name)
            generators.callback(_close_generator, opened)
            return opened

        main = generator(plan.generator, ceiling_dbm, Label("the generator"))
        second = generator(plan.second_generator, ceiling_dbm, Label("the second generator"))
        meter = _open_power_meter(plan, inputs)
        if meter is None:
            _check_level_limit(programme, main, second)
        by_hand = generator(None, ceiling_dbm, Label("the unwanted signal's source"))
        wanted = None
        if plan.wanted and plan.wanted.resource != MANUAL and not monitors[0].conditions.pickup:
            wanted_dbm = plan.wanted.level_dbm or 0.0
            wanted = generator(plan.wanted, wanted_dbm, Label("the wanted signal"))

        load_kernels(operator, *_kernels_of(monitors))
        for monitor in monitors:
            source = inputs.enter_context(closing(monitor.open(monitor.settings.source, clock)))
            monitor.input.attach(source, clock, operator)
        rf = RfOwner(clock, operator, main, second, by_hand)
        generators.enter_context(rf.watchdog())
        yield Bench(
            clock=clock,
            rf=rf,
            wanted=wanted,
            meter=meter,
            monitors=monitors,
            operator=operator,
        )


def _open_generator(
    settings: InstrumentSettings | None, ceiling_dbm: float, operator: Operator, name: str
) -> Generator:
    """Open a remote generator with its guard. With no address, the operator sets it by hand."""
    if settings is None or settings.resource == MANUAL:
        return ManualGenerator(ceiling_dbm, operator, name)
    from analyser.instruments.link import Link
    from analyser.instruments.scpi import ScpiGenerator

    return ScpiGenerator(
        Link(settings.resource),
        ceiling_dbm,
        settings.dialect,
        settings.custom_commands,
        guarded=True,
    )


def _close_generator(generator: Generator) -> None:
    """Switch RF off and close. If anything cuts that short, raise RfInDoubt."""
    try:
        generator.close()
    except RfInDoubt:
        raise
    except (BenchError, KeyboardInterrupt):  # such as a further Ctrl-C in a script
        raise RfInDoubt.of("generator.off-cut-short") from None


def _open_power_meter(plan: Plan, stack: ExitStack) -> PowerSensor | None:
    """Open the plan's power meter, if it has one. The stack closes it."""
    settings = plan.power_meter
    if settings is None:
        return None
    from analyser.instruments.link import Link
    from analyser.instruments.power_meter import PowerMeter

    meter = PowerMeter(Link(settings.resource, "power meter"), settings.dialect)
    return stack.enter_context(closing(meter))


def _check_level_limit(programme: Programme, *generators: Generator) -> None:
    """Refuse a plan that needs a higher level than a generator's own limit allows."""
    limit_dbm = min(generator.limit_dbm for generator in generators)
    needed_dbm = max((dbm for dbm, _ in programme.required_levels), default=-math.inf)
    if needed_dbm > limit_dbm + _LEVEL_ROUNDING_DB:
        raise InputError(level_limited(limit_dbm, needed_dbm))


def _kernels_of(monitors: Sequence[Monitor]) -> list[str]:
    return [module for monitor in monitors for module in monitor.traits.kernels]


def simulated_source(monitor: Monitor, simulator: Simulator) -> Source[Any]:
    """Give this monitor's input on the simulated bench. A kind that has none is refused."""
    if not isinstance(monitor, Simulated):
        raise InputError.of("monitor.not-simulated", name=monitor.name)
    return monitor.simulated_source(simulator)


def simulated_bench(programme: Programme, monitors: Sequence[Monitor], operator: Operator) -> Bench:
    """Attach the monitors to a simulated bench. It runs in real time only if someone watches."""
    from analyser.simulator.bench import SimulatedBench

    load_kernels(operator, "analyser.simulator.camera", *_kernels_of(monitors))
    clock = PacedClock() if operator.paced else VirtualClock()
    simulator = SimulatedBench(programme, clock, off=monitors[0].conditions.pickup)
    for monitor in monitors:
        monitor.input.attach(simulated_source(monitor, simulator), clock, operator)
    return Bench(
        clock=clock,
        rf=RfOwner(clock, operator, simulator.generator),
        wanted=simulator.wanted,
        meter=simulator.meter,
        monitors=monitors,
        operator=operator,
        simulated=True,
    )


def generators_of(plan: Plan) -> dict[str, InstrumentSettings]:
    """List the remote generators that give a plan's disturbance, by their addresses."""
    if plan.simulated:
        return {}
    generators = (plan.generator, plan.second_generator)
    return {each.resource: each for each in generators if each and each.resource != MANUAL}


def switch_off(generators: Mapping[str, InstrumentSettings]) -> dict[str, str]:
    """Switch these generators off, all at the same time. No run may be using them.

    Returns:
        The reason, by address, for each that did not confirm it.
    """
    with ThreadPoolExecutor(max(len(generators), 1)) as threads:
        reasons = threads.map(_try_switching_off, generators.values())
        by_address = zip(generators, reasons, strict=True)
        return {address: reason for address, reason in by_address if reason}


def _try_switching_off(settings: InstrumentSettings) -> str | None:
    """Open and close a generator, which switches it off. Returns the reason if that failed."""
    try:
        _open_generator(settings, MIN_GENERATOR_DBM, Operator(), "").close()
    except AnalyserError as error:
        return error.message
    return None


def check_instruments(plan: Plan) -> list[tuple[str, str, bool]]:
    """Open and close each of a plan's instruments. That switches a generator's RF off.

    Returns:
        A row for each: its role, what it calls itself or what is wrong, and whether it is fit for
        a run.
    """
    roles = {
        Label("Generator"): plan.generator,
        Label("Second generator"): plan.second_generator,
        Label("Wanted signal"): plan.wanted,
        Label("Power meter"): plan.power_meter,
    }
    rows: list[tuple[str, str, bool]] = []
    for role, settings in roles.items():
        if settings is None:
            continue
        if plan.simulated:
            rows.append((role, Label("simulator"), True))
        elif settings.resource == MANUAL:
            rows.append((role, Label("set by hand"), True))
        else:
            try:
                rows.append((role, _identify(plan, settings, role), True))
            except AnalyserError as error:
                rows.append((role, joined([error.message]), False))
    return rows


def _identify(plan: Plan, settings: object, role: str) -> str:
    """Open a generator, or else the power meter, and give its identity with any diagnostics."""
    with ExitStack() as stack:
        if isinstance(settings, InstrumentSettings):
            generator = _open_generator(settings, plan.generator.max_level_dbm, Operator(), role)
            stack.callback(_close_generator, generator)
            return joined([generator.identity, *generator.notes], " · ")
        meter = _open_power_meter(plan, stack)
        assert meter is not None
        return joined([meter.identity])
