"""`analyser watch`, which monitors the EUT in a transient test, and `analyser overrule`.

A watch controls no generator. The operator applies each disturbance, and marks it with a key.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from analyser.core.configuration import Configuration
from analyser.core.errors import InputError
from analyser.core.events import JobEvent, Marked
from analyser.core.files import check_writable
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.version import VERSION
from analyser.core.watch import PerformanceCriterion, Watch
from analyser.jobs.measure.meters import Meters
from analyser.jobs.plans.loading import demo_programme
from analyser.jobs.plans.outline import column_of
from analyser.jobs.stopping import awake
from analyser.jobs.stored.sample_files import read_watch
from analyser.monitors.base import Monitor
from analyser.plan.keys import SIMULATOR
from analyser.run.watch import Watcher
from analyser.simulator.bench import SimulatedBench
from analyser.standard.transients import transient_named
from analyser.store.watch_file import WatchFile

_OUTAGES_S = (None, None, 0.0, 1.5)
"""A discharge at the simulated EUT has one of these outages, at random. None is no effect."""


class _SimulatedDischarges(Operator):
    """Passes events on to the operator, and at each mark gives the simulated EUT a discharge."""

    def __init__(self, operator: Operator, meters: Meters) -> None:
        self._operator = operator
        self._meters = meters
        self._random = random.Random(0)

    def notify(self, event: JobEvent) -> None:
        """Pass the event on, after the discharge if it is a mark."""
        simulator = self._meters.simulator
        if isinstance(event, Marked) and simulator and simulator.decoder:
            outage_s = self._random.choice(_OUTAGES_S)
            if outage_s is not None:
                simulator.decoder.strike(self._meters.clock.now_s(), outage_s)
        self._operator.notify(event)


@contextmanager
def open_watch(
    meters: Meters,
    out: Path,
    operator: Operator,
    *,
    name: str = "",
    required: PerformanceCriterion | None = None,
    configuration: Configuration | None = None,
    recovery_s: float = 10.0,
) -> Iterator[Watcher]:
    """Open the inputs, learn the baseline, and create the file. The caller then runs the watch.

    Args:
        meters: The monitors. Each that names a source is used.
        out: The watch file, which must be new.
        operator: Is sent the diagnostics and the events.
        name: The sample's name. If it is empty, that in the meters' plan is used, or that of `out`.
        required: The performance criterion to be met. With None it is the test's, or A.
        configuration: The transient test, with its port and the EUT's operating mode.
        recovery_s: An EUT that takes longer is not taken to have recovered by itself.
    """
    configuration = configuration or Configuration()
    if configuration.test:
        transient = transient_named(configuration.test)
        configuration = configuration._replace(test=transient.name)
        required = required or transient.criterion
    device = meters.plan["device"] if meters.plan else {}
    monitors = [monitor for monitor in meters.monitors.values() if monitor.settings.source]
    if not monitors:
        raise InputError.of("watch.no-input")
    check_writable(out)
    if out.exists():
        raise InputError.of("watch.exists", path=out)
    is_simulated = any(monitor.settings.source == SIMULATOR for monitor in monitors)
    if is_simulated and not meters.simulator:
        meters.simulator = SimulatedBench(demo_programme(digital=True), meters.clock)
    meters.operator = operator

    with closing(meters), awake():
        for monitor in monitors:
            meters.connect(monitor, monitor.settings.source)
        meters.learn_all()
        notes = _baseline_notes(monitors)
        for note in notes:
            operator.tell(note)

        file = WatchFile(out)
        listener = _SimulatedDischarges(operator, meters) if is_simulated else operator
        watcher = Watcher(monitors, meters.clock, file, listener)
        watch = Watch(
            name=name or device.get("name") or out.stem,
            kind=device.get("kind"),
            configuration=configuration,
            required=required or "A",
            recovery_s=recovery_s,
            started=datetime.now().astimezone().isoformat(timespec="milliseconds"),
            software=f"analyser {VERSION}",
            monitors=tuple(map(column_of, monitors)),
            facts={monitor.name: monitor.learnt.facts for monitor in monitors},
            notes=notes,
            simulated=is_simulated,
        )
        file.create(watch)
        yield watcher


def _baseline_notes(monitors: Sequence[Monitor]) -> list[str]:
    """The diagnostics from learning the baseline, with what these monitors cannot detect."""
    notes: list[str] = []
    for monitor in monitors:
        notes += monitor.learnt.notes
        notes += monitor.traits.reservations
    notes += [
        monitor.learnt.no_proof_of_life for monitor in monitors if monitor.learnt.no_proof_of_life
    ]
    if any(monitor.learnt.misses_freezes for monitor in monitors):
        notes.append(Message("proof.freezes-unseen"))
    return notes


def overrule(path: Path, number: int, criterion: PerformanceCriterion, why: str) -> Watch:
    """Store the operator's performance criterion for one mark, and return the changed watch."""
    file = WatchFile(path)
    file.read()  # refuses any other kind of file
    file.change_mark(number, overruled=criterion, why=why, overruled_s=None)
    return read_watch(path)
