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
from analyser.plan.programme import LOWEST_DBM, Programme
from analyser.plan.schema import Instrument, Plan
from analyser.run.bench.bench import Bench
from analyser.run.bench.rf import RfOwner


@contextmanager
def open_bench(
    programme: Programme, monitors: Sequence[Monitor], operator: Operator
) -> Iterator[Bench]:
    plan = programme.plan
    if plan.simulated:
        if any(each.settings.source != SIMULATOR for each in monitors):
            operator.tell(Message("run.inputs-simulated"))
        yield simulated_bench(programme, monitors, operator)
        return
    for monitor in monitors:
        check_live(monitor.settings.source)
    clock, ceiling_dbm = SystemClock(), plan.generator.max_level_dbm
    with no_suspending(), awake(), ExitStack() as sources, ExitStack() as generators:

        def generator(settings: Instrument | None, ceiling_dbm: float, name: str) -> Generator:
            opened = _generator(settings, ceiling_dbm, operator, name)
            generators.callback(_close, opened)
            return opened

        main = generator(plan.generator, ceiling_dbm, Label("the generator"))
        second = generator(plan.second_generator, ceiling_dbm, Label("the second generator"))
        meter = open_meter(plan, sources)
        if meter is None:
            _check_level_limit(programme, main, second)
        by_hand = generator(None, ceiling_dbm, Label("the unwanted signal's source"))
        wanted = None
        if plan.wanted and plan.wanted.resource != MANUAL and not monitors[0].conditions.pickup:
            wanted = generator(
                plan.wanted, plan.wanted.level_dbm or 0.0, Label("the wanted signal")
            )
        load_kernels(operator, *(name for monitor in monitors for name in monitor.traits.kernels))
        for monitor in monitors:
            source = sources.enter_context(closing(monitor.open(monitor.settings.source, clock)))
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


def open_meter(plan: Plan, stack: ExitStack) -> PowerSensor | None:
    if (settings := plan.power_meter) is None:
        return None
    from analyser.instruments.link import Link
    from analyser.instruments.power_meter import PowerMeter

    meter = PowerMeter(Link(settings.resource, "power meter"), settings.dialect)
    return stack.enter_context(closing(meter))


def _check_level_limit(programme: Programme, *generators: Generator) -> None:
    limit_dbm = min(generator.limit_dbm for generator in generators)
    needed_dbm = max((dbm for dbm, _ in programme.needs_dbm), default=-math.inf)
    if needed_dbm > limit_dbm + 0.005:
        raise InputError(level_limited(limit_dbm, needed_dbm))


def _close(generator: Generator) -> None:
    try:
        generator.close()
    except RfInDoubt:
        raise
    except (BenchError, KeyboardInterrupt):  # such as a further Ctrl-C in a script
        raise RfInDoubt.of("generator.off-cut-short") from None


def simulated_source(monitor: Monitor, simulator: Simulator) -> Source[Any]:
    """This monitor's input on the simulated bench."""
    if not isinstance(monitor, Simulated):
        raise InputError.of("monitor.not-simulated", name=monitor.name)
    return monitor.simulated_source(simulator)


def simulated_bench(programme: Programme, monitors: Sequence[Monitor], operator: Operator) -> Bench:
    from analyser.simulator.bench import SimulatedBench

    load_kernels(
        operator, "analyser.simulator.camera", *(n for m in monitors for n in m.traits.kernels)
    )
    clock = PacedClock() if operator.paced else VirtualClock()
    made = SimulatedBench(programme, clock, off=monitors[0].conditions.pickup)
    for monitor in monitors:
        monitor.input.attach(simulated_source(monitor, made), clock, operator)
    return Bench(
        clock=clock,
        rf=RfOwner(clock, operator, made.generator),
        wanted=made.wanted,
        meter=made.meter,
        monitors=monitors,
        operator=operator,
        simulated=True,
    )


def generators_of(plan: Plan) -> dict[str, Instrument]:
    """The remote generators that give a plan's disturbance, by their addresses."""
    named = () if plan.simulated else (plan.generator, plan.second_generator)
    return {each.resource: each for each in named if each and each.resource != MANUAL}


def switch_off(generators: Mapping[str, Instrument]) -> dict[str, str]:
    """With no run on them, switch these off side by side. Returns why any did not confirm it."""

    def attempt(settings: Instrument) -> str | None:
        try:
            _generator(settings, LOWEST_DBM, Operator(), "").close()
        except AnalyserError as error:
            return error.message
        return None

    with ThreadPoolExecutor(max(len(generators), 1)) as threads:
        reasons = zip(generators, threads.map(attempt, generators.values()), strict=True)
        return {address: reason for address, reason in reasons if reason}


def check_instruments(plan: Plan) -> list[tuple[str, str, bool]]:
    """Each one's role, what it calls itself or what is wrong, and whether it is fit for a run.

    Opening a generator switches its RF off.
    """
    roles = {
        Label("Generator"): plan.generator,
        Label("Second generator"): plan.second_generator,
        Label("Wanted signal"): plan.wanted,
        Label("Power meter"): plan.power_meter,
    }
    found: list[tuple[str, str, bool]] = []
    for role, settings in roles.items():
        if settings is None:
            continue
        if plan.simulated or settings.resource == MANUAL:
            found.append(
                (role, Label("simulator") if plan.simulated else Label("set by hand"), True)
            )
            continue
        try:
            with ExitStack() as stack:
                if isinstance(settings, Instrument):
                    opened = _generator(settings, plan.generator.max_level_dbm, Operator(), role)
                    stack.callback(_close, opened)
                    said = joined([opened.identity, *opened.notes], " · ")
                else:
                    said = joined(meter.identity for meter in [open_meter(plan, stack)] if meter)
            found.append((role, said, True))
        except AnalyserError as error:
            found.append((role, joined([error.message]), False))
    return list(found)


def _generator(
    settings: Instrument | None, ceiling_dbm: float, operator: Operator, name: str
) -> Generator:
    if settings is None or settings.resource == MANUAL:
        return ManualGenerator(ceiling_dbm, operator, name)
    from analyser.instruments.link import Link
    from analyser.instruments.scpi import ScpiGenerator

    return ScpiGenerator(
        Link(settings.resource), ceiling_dbm, settings.dialect, settings.own_commands, guarded=True
    )
