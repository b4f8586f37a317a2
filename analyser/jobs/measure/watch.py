"""`analyser watch` and `overrule`: the monitors with no generator, and the operator's last word."""

import random
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.events import JobEvent, Marked
from analyser.core.files import check_writable
from analyser.core.messages import Message
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.operator import Operator
from analyser.core.version import VERSION
from analyser.core.watch import Criterion, Watch
from analyser.jobs.measure.meters import Meters
from analyser.jobs.plans.loading import column_of, demo_programme
from analyser.jobs.stopping import awake
from analyser.monitors.base import prepare
from analyser.plan.keys import SIMULATOR
from analyser.run.watch import Watcher
from analyser.simulator.bench import SimulatedBench
from analyser.store.watch_file import WatchFile

_OUTAGES_S = (None, None, 0.0, 1.5)  # what a discharge may do to the simulated set


class _Tone:
    """The user switches a real set's. The simulated set's is switched here."""

    signal = STANDARD_AM

    def __init__(self, meters: Meters) -> None:
        self._meters = meters

    @property
    def controlled(self) -> bool:
        return self._meters.sound.settings.source == SIMULATOR

    def modulate(self, *, on: bool) -> None:
        if simulator := self._meters.simulator:
            simulator.wanted.apply(98e6, 0, STANDARD_AM if on else CARRIER)
            self._meters.clock.sleep(0.1)


class _Discharging(Operator):
    """Each mark is a discharge at the simulated set."""

    def __init__(self, operator: Operator, meters: Meters) -> None:
        self._operator, self._meters, self._random = operator, meters, random.Random(0)

    def notify(self, event: JobEvent) -> None:
        decoder = self._meters.simulator and self._meters.simulator.decoder
        if isinstance(event, Marked) and decoder:
            out_s = self._random.choice(_OUTAGES_S)
            if out_s is not None:
                decoder.strike(self._meters.clock.now_s(), out_s)
        self._operator.notify(event)


@contextmanager
def open_watch(
    meters: Meters,
    out: Path,
    operator: Operator,
    *,
    name: str = "",
    required: Criterion = "A",
    recovery_s: float = 10.0,
) -> Iterator[Watcher]:
    """Opens the inputs, learns the undisturbed set, and makes the file. The caller then runs it."""
    monitors = [each for each in meters.monitors.values() if each.settings.source]
    if not monitors:
        raise InputError.of("watch.no-input")
    check_writable(out)
    if out.exists():
        raise InputError.of("watch.exists", path=out)
    simulated = any(each.settings.source == SIMULATOR for each in monitors)
    if simulated and not meters.simulator:
        meters.simulator = SimulatedBench(demo_programme(digital=True), meters.clock)
    meters.operator = operator
    with closing(meters), awake():
        for monitor in monitors:
            meters.connect(monitor, monitor.settings.source)
        operator.tell(Message("watch.learning"))
        for monitor in monitors:
            prepare(monitor, _Tone(meters))
        notes = [note for each in monitors for note in (*each.learnt.notes, *each.traits.caveats)]
        notes += [each.learnt.unproved for each in monitors if each.learnt.unproved]
        if any(each.learnt.misses_freezes for each in monitors):
            notes.append(Message("proof.freezes-unseen"))
        for note in notes:
            operator.tell(note)
        file = WatchFile(out)
        attending = _Discharging(operator, meters) if simulated else operator
        watcher = Watcher(monitors, meters.clock, file, attending)
        file.create(
            Watch(
                name=name or out.stem,
                required=required,
                recovery_s=recovery_s,
                started=datetime.now().astimezone().isoformat(timespec="milliseconds"),
                software=f"analyser {VERSION}",
                monitors=tuple(map(column_of, monitors)),
                facts={each.name: each.learnt.facts for each in monitors},
                notes=notes,
                simulated=simulated,
            )
        )
        yield watcher


def overrule(path: Path, number: int, criterion: Criterion, why: str) -> Watch:
    file = WatchFile(path)
    file.read()  # refuses any other kind of file
    file.change_mark(number, overruled=criterion, why=why, overruled_s=None)
    return file.read()
