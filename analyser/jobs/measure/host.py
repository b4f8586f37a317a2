"""`analyser serve`: monitors a sweep that another program applies, and stores it as a run."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analyser.core.diagnostics import reservations_in
from analyser.core.errors import AnalyserError, InputError
from analyser.core.events import RfChanged, RunBegun, RunEnded
from analyser.core.files import check_writable
from analyser.core.messages import Label, Message
from analyser.core.operator import Listener, Operator
from analyser.core.results import Run, RunOutline
from analyser.core.version import VERSION
from analyser.jobs.measure.meters import Meters
from analyser.jobs.plans.outline import column_of
from analyser.jobs.stopping import awake
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.base import Monitor
from analyser.plan.keys import SIMULATOR
from analyser.results.scope import scope_of
from analyser.run.host.monitoring import HostMonitoring
from analyser.store.run_file import RunFile
from analyser.store.run_lock import sole_writer

_MAX_KEPT_TEXTS = 100
"""Of the host's items of information, and of its unknown lines. Any client can send them."""
_MAX_VALUES = 10
"""Of one item whose value keeps changing, such as the temperature."""
_USUAL_BLIND_S = 0.5
"""A freeze as long as the usual dwell must show, or else the run says that it might not."""
_PLAN_TABLES = ("device", "laboratory", "customer", "report")
"""These tables of a plan hold for a host's sweep too, with those of the monitors."""


class Hosting:
    """Monitors with open inputs, which judge all the time for a host. Any thread may call it.

    With `out`, the host's sweep is stored there. `plan` has the tables that say what the sample is.
    """

    def __init__(
        self,
        meters: Meters,
        out: Path | None = None,
        plan: dict[str, Any] | None = None,
        language: str | None = None,
    ) -> None:
        self.meters = meters
        self.out = out
        self.has_learnt_at_start = any(monitor.learnt.facts for monitor in meters.attached)
        self.outline = _outline_of(meters, language)
        self._describing = threading.Lock()
        self._plan = plan or _plan_to_store(meters, "")
        self._file = RunFile(out, self._plan, self.outline) if out else None
        self.monitoring = HostMonitoring(
            meters.attached,
            meters.clock,
            meters.operator,
            meters.why_not_ready,
            self._session_facts,
            self._file,
        )

    @property
    def notes(self) -> list[str]:
        """The diagnostics on the baselines, and all that these monitors cannot detect."""
        monitors = self.meters.attached
        notes = [note for e in monitors for note in (*e.learnt.notes, *e.traits.reservations)]
        sound = self.meters.sound
        is_silent = sound.mode != "continuity" and sound.settings.pilot_hz is None
        lacks_proof = sound.learnt.no_proof_of_life or not sound.baselines
        if sound.input.is_attached and is_silent and lacks_proof:
            notes.append(Message("proof.not-alive-for-host"))
        is_digital = any(monitor.traits.counts_errors for monitor in monitors)
        if is_digital and any(monitor.learnt.misses_freezes for monitor in monitors):
            notes.append(Message("proof.freezes-unseen"))
        blind_s = self.monitoring.blind_s
        if blind_s > _USUAL_BLIND_S:
            notes.append(Message("picture.freeze-unseen", seconds=round(blind_s, 1)))
        return notes

    @property
    def reservations(self) -> list[str]:
        """What a pass leaves out."""
        return reservations_in(self.notes)

    @property
    def run_reservations(self) -> list[str]:
        """What the run's verdict would leave out, by the monitors as they are set up now."""
        sessions = (self._session_facts(),)
        run = Run(plan=self._plan, outline=self.outline, points=(), sittings=sessions)
        return replace(run, scope=scope_of(run)).reservations

    def _session_facts(self) -> dict[str, Any]:
        meters = self.meters
        facts: dict[str, Any] = {
            "software": f"analyser {VERSION}",
            "wait_s": self.monitoring.wait_s,
        }
        for monitor in meters.attached:
            if not meters.is_ready(monitor):
                facts[monitor.name] = {}
            elif monitor is meters.sound:
                facts[monitor.name] = meters.sound.present_facts()
            else:
                facts[monitor.name] = monitor.learnt.facts
        return facts | {"notes": self.notes}

    def note_unit(self, unit: str) -> None:
        """Take the unit of the host's levels. Raises InputError if it had another."""
        with self._describing:
            if self.outline.unit not in ("", unit):
                raise InputError.of("host.other-unit", unit=self.outline.unit)
            self._replace_outline(replace(self.outline, unit=unit))

    def note_info(self, key: str, value: str) -> None:
        """Keep an item of information on the EUT or the test, with any earlier value of it."""
        with self._describing:
            host = self.outline.host or {}
            values = host["info"].get(key, [])
            has_room = len(values) < _MAX_VALUES and (values or len(host["info"]) < _MAX_KEPT_TEXTS)
            if value and value not in values and has_room:
                info = host["info"] | {key: [*values, value]}
                self._replace_outline(replace(self.outline, host=host | {"info": info}))

    def note_unknown(self, line: str) -> None:
        """Log a line that was not understood, unless the same has been logged."""
        with self._describing:
            host = self.outline.host or {}
            if line in host["unknown"] or len(host["unknown"]) >= _MAX_KEPT_TEXTS:
                return
            unknown = [*host["unknown"], line]
            self._replace_outline(replace(self.outline, host=host | {"unknown": unknown}))
        self.meters.operator.tell(Message("host.unknown-line", line=line))

    def _replace_outline(self, outline: RunOutline) -> None:
        if outline != self.outline:
            self.outline = outline
            with self.monitoring.inputs.turn():
                self.monitoring.recorder.write(lambda file: file.replace_outline(outline))

    def close(self, *, is_whole: bool = True) -> None:
        """Stop judging, and store all. The run is finished only if nothing went wrong."""
        self.monitoring.close()
        error = self.monitoring.recorder.error
        if self._file is None:
            return
        if error:
            with suppress(AnalyserError):
                self._file.mark_stopped(error.message)
        elif not self.monitoring.recorder.counts:
            self._file.path.unlink()
            self.meters.operator.tell(Message("host.no-steps"))
        elif is_whole:
            self._file.mark_finished()


def _outline_of(meters: Meters, language: str | None) -> RunOutline:
    sound = meters.sound
    monitors = meters.attached
    basis = dict.fromkeys(figure for monitor in monitors for figure in monitor.traits.basis)
    return RunOutline(
        limit="",
        title=Label("Sweep by another program"),
        source=Label("monitoring only"),
        unit="",
        planned=0,
        fingerprint="",
        criterion_db=sound.criterion_db,
        mode="continuity" if sound.mode == "continuity" else sound.reading,
        monitors=tuple(map(column_of, monitors)),
        basis=[asdict(figure) for figure in basis],
        simulated=any(monitor.settings.source == SIMULATOR for monitor in monitors),
        language=language,
        host={"info": {}, "unknown": []},
    )


def _plan_to_store(meters: Meters, name: str) -> dict[str, Any]:
    """Say what the sample and the monitors are. A plan's limit and generator are not used."""
    plan = {table: meters.plan[table] for table in _PLAN_TABLES if table in meters.plan}
    plan["device"] = plan.get("device", {}) | {"name": name}
    plan["test"] = {}
    for monitor in meters.attached:
        plan[monitor.name] = monitor.settings.model_dump(mode="json", exclude_defaults=True)
    return plan


def _prepare_for_host(monitor: Monitor) -> None:
    monitor.conditions = replace(monitor.conditions, hosted=True)
    if monitor.settings.source == SIMULATOR and monitor.input.stated_delay_s is None:
        monitor.input.stated_delay_s = 0.0


def check_can_host(meters: Meters, out: Path | None) -> None:
    """Refuse what can be refused before a port or an input is opened."""
    if not any(monitor.settings.source for monitor in meters.monitors.values()):
        raise InputError.of("voltmeter.no-input")
    if out:
        check_writable(out)
        if out.exists():
            raise InputError.of("host.exists", path=out)


@contextmanager
def open_hosting(
    meters: Meters,
    operator: Operator,
    out: Path | None = None,
    *,
    name: str = "",
    learn: bool = False,
    language: str | None = None,
) -> Iterator[Hosting]:
    """Open the inputs and any run file, and begin to judge. The caller keeps that going.

    Args:
        meters: The monitors. Each that names a source is used.
        operator: Is sent the diagnostics and the steps.
        out: The run file, which must be new.
        name: The sample's name. If it is empty, the plan's is used, or else that of `out`.
        learn: Measure the reference and the baselines now, and do not wait for the host to ask.
        language: That of the run's report.
    """
    check_can_host(meters, out)
    meters.operator = Listener(operator)
    name = name or meters.plan.get("device", {}).get("name") or (out.stem if out else "")
    with ExitStack() as stack:
        if out:
            stack.enter_context(sole_writer(out))
            stack.enter_context(awake())
        stack.enter_context(closing(meters))
        for monitor in meters.monitors.values():
            _prepare_for_host(monitor)
            meters.connect(monitor, monitor.settings.source)
        meters.sound.reference = meters.sound.stated_reference_dbfs
        if learn:
            meters.learn_all()
        hosting = Hosting(meters, out, _plan_to_store(meters, name), language)
        operator.notify(RunBegun(name, hosting.outline, out or Path(), ()))
        operator.notify(RfChanged("uncontrolled"))
        try:
            yield hosting
        except Exception:
            hosting.close(is_whole=False)
            raise
        except KeyboardInterrupt:  # which is the usual end
            pass
        hosting.close()
        if out and out.exists():
            run = read_sweep(out)
            operator.notify(RunEnded(run.verdict, run.points, tuple(run.reservations)))
