"""Opens what a plan names, and closes it again with RF off first."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from analyser.capture.sources import check_live
from analyser.core.clock import PacedClock, SystemClock, VirtualClock
from analyser.core.errors import InputError
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.protocols import Generator, Simulator, Source
from analyser.instruments.ceiling import level_limited
from analyser.jobs.bench.instruments import InstrumentOpener
from analyser.jobs.stopping import awake, no_suspending
from analyser.monitors.abilities import Simulated
from analyser.monitors.base import Monitor
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.rf import RfOwner

_LEVEL_ROUNDING_DB = 0.005
"""Half of the 0.01 dB to which a generator's level is set."""


@contextmanager
def open_bench(
    programme: Programme, monitors: Sequence[Monitor], operator: Operator
) -> Iterator[Bench]:
    """Open the plan's instruments and each monitor's input, or simulate them all.

    The order matters. The generators are opened first, since that switches their RF off. The
    meter is then zeroed, before any amplifier operates. On any exit the watchdog and the generators
    are closed first, and only then the inputs and the other instruments.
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
    # `generators` comes last here, so that it is closed first.
    with no_suspending(), awake(), ExitStack() as inputs, ExitStack() as generators:
        opener = InstrumentOpener(programme, operator)
        main = opener.generator("generator", generators)
        second = opener.generator("second_generator", generators)
        meter = opener.power_meter(inputs)
        if meter is None:
            _check_level_limit(programme, main, second)
        by_hand = opener.manual_generator(Label("the unwanted signal's source"), generators)
        wanted = None
        if "wanted" in programme.connections and not monitors[0].conditions.pickup:
            wanted = opener.generator("wanted", generators)
        # The baseline must have the amplifier's noise in it, and the EUT at its angle.
        path = opener.path(inputs)
        if path and main.by_hand:  # nothing else shows that its RF is off
            operator.ask_to(Message("generator.switch-off", name=Label("the generator")))
        for part in path:
            part.set_for(programme.cases[0].frequency_hz)

        load_kernels(operator, *_kernels_of(monitors))
        for monitor in monitors:
            source = inputs.enter_context(closing(monitor.open(monitor.settings.source, clock)))
            monitor.input.attach(source, clock, operator)
        rf = RfOwner(clock, operator, main, second, by_hand, path)
        generators.enter_context(rf.watchdog())
        yield Bench(
            clock=clock,
            rf=rf,
            wanted=wanted,
            meter=meter,
            instruments=opener.opened,
            monitors=monitors,
            operator=operator,
        )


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
