"""Works the bench for the page: one plan at a time, for a run or in manual mode."""

import hashlib
import re
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analyser.core.errors import AnalyserError, BenchError, InputError, RfInDoubt
from analyser.core.events import RfChanged
from analyser.core.messages import Label, Message
from analyser.core.verdict import Verdict
from analyser.instruments.connection import Connection
from analyser.jobs.bench.instruments import check_instruments, generators_of, switch_off
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.measure.meters import as_set_up, save_for_resuming
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import check_switchable, demo_programme, dry_run, plan_for_failures
from analyser.jobs.plans.tasks import Task
from analyser.jobs.stored.reports import save_default_report
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.kinds import monitors_for
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.plan.programme import Programme
from analyser.run.by_hand import ByHand
from analyser.web.folder import Folder
from analyser.web.inputs import Inputs
from analyser.web.list_job import ListJob
from analyser.web.page_state import PageState

Generators = dict[str, Connection]
"""Generators' settings, by their addresses."""

_CLOSE_TIMEOUT_S = 30
"""How long closing waits for a job to switch RF off and end."""


def _review_hash(programme: Programme) -> str:
    """Hash what a preview shows, so that a change between the preview and the start is caught."""
    plan = programme.plan
    sources = [settings.source for settings in plan.monitors.values()]
    facts = (programme.fingerprint, plan.device, plan.test, plan.generator, sources)
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def _judges_alike(old: Programme, new: Programme) -> bool:
    """Whether two plans differ only in their instruments, levels, frequencies and times."""

    def facts(programme: Programme) -> tuple[object, ...]:
        plan = programme.plan
        test = plan.test
        eut = (plan.device, test.port, test.mode, test.face, plan.wanted, plan.simulator)
        return (*eut, test.limit, test.rule, plan.monitors, plan.simulated, programme.folder)

    return facts(old) == facts(new)


def _manual_mode_state(manual_mode: ByHand) -> dict[str, Any]:
    """Describe the setting of manual mode for the page."""
    case = manual_mode.setting.case
    level = manual_mode.setting.level
    return {
        "ready": manual_mode.ready,
        "on": manual_mode.setting.on,
        "level": level,
        "offs": manual_mode.offs,
        "mhz": case.frequency_hz / 1e6,
        "limit": case.limit,
        "unit": manual_mode.unit,
    }


class Controller:
    """Holds the plan in use and its inputs, and starts one job at a time in a thread of its own.

    A job is a run, a list of tests or a session of manual mode. The methods are called from the
    server's threads.
    """

    def __init__(self, page_state: PageState, folder: Folder) -> None:
        """Begin with no plan and no job, and start the inputs that are read between runs."""
        self._page_state = page_state
        self.folder = folder
        self._programme: Programme | None = None
        self._generators_in_doubt: Generators = {}
        """The generators that may still be on, whichever plan is in use."""
        self._generators_in_use: Generators = {}
        """The generators that the current job has open."""
        self._generators_of_list: Generators = {}
        """Those of the last list of tests, which the stop button reaches as it does the plan's."""
        self._plan_name: str | None = None
        """The name of the file that the plan in use came from."""
        self._run_stem = "live"
        """Runs are named after this, as live-1.run."""
        self.inputs = Inputs(page_state, None)
        self.inputs.take_back()
        self._manual_mode: ByHand | None = None
        self._bench_lock = threading.Lock()
        """Held throughout a job, a change of plan, or a check of the instruments."""
        self._is_closed = False
        self._job_thread: threading.Thread | None = None

    @contextmanager
    def _bench_reserved(self) -> Iterator[None]:
        """Hold the bench's lock, or refuse at once if it is taken."""
        if not self._bench_lock.acquire(blocking=False):
            raise InputError.of("page.run-in-progress")
        try:
            yield
        finally:
            self._bench_lock.release()

    def use(self, programme: Programme, name: str, stem: str, **sources: str) -> None:
        """Make this the plan in use, and open its inputs.

        `name` is that of its file, and its runs are named after `stem`. `sources` replace those
        that the plan names. The same plan, saved again, keeps what was learnt if it judges alike.
        """
        with self._bench_reserved():
            old = self._programme
            if old and name == self._plan_name and not sources and _judges_alike(old, programme):
                self._page_state.notify(RfChanged("uncontrolled"))
                self._page_state.clear()
                self._programme = programme
                return
            self._replace_plan(programme, name, stem)
            monitors = programme.plan.monitors
            planned_sources = {key: settings.source for key, settings in monitors.items()}
            for monitor_name, source in (planned_sources | sources).items():
                self.inputs.choose(monitor_name, source)

    def _replace_plan(self, programme: Programme | None, name: str | None, stem: str) -> None:
        """Close the inputs, and take this plan with new ones that are not yet connected."""
        new_inputs = Inputs(self._page_state, programme)
        self.inputs.lend()
        self.inputs.close()
        self._page_state.notify(RfChanged("uncontrolled"))
        self._programme = programme
        self._generators_of_list = {}
        self._plan_name = name
        self._run_stem = stem
        self.inputs = new_inputs
        self._page_state.clear()
        new_inputs.take_back()

    @property
    def _can_run(self) -> bool:
        """Whether there is an input and a plan. On the simulator, the demo's plan will do."""
        sources = set(self.inputs.chosen.values()) - {""}
        if not sources:
            return False
        return self._programme is not None or sources == {SIMULATOR}

    def _programme_as_set_up(self) -> Programme:
        """Return the plan in use, or else the demo's, with the inputs as set up on the page."""
        if not self._can_run:
            raise InputError.of("page.no-plan")
        programme = self._programme or demo_programme()
        inputs = self.inputs
        return as_set_up(programme, inputs.meters, inputs.chosen, self.folder.root)

    def check_instruments(self) -> list[tuple[str, str, bool]]:
        """Open each instrument. Give its role, its identity or fault, and whether it is fit."""
        with self._bench_reserved():
            return check_instruments(self._programme_as_set_up())

    def preview(self) -> dict[str, Any]:
        """Describe what a run would do. The result's "mark" can be given to `start`."""
        programme = self._programme_as_set_up()
        summary, outline = dry_run(programme)
        return summary | {
            "name": programme.plan.device.name,
            "title": Label(outline.title),
            "mark": _review_hash(programme),
            "curves": outline.curves,
            "demo": self._programme is None,
        }

    def start(self, language: str, reviewed: str | None = None) -> None:
        """Start a new run. If `reviewed` is a preview's "mark", refuse to run anything else."""
        current_hash = _review_hash(self._programme_as_set_up())
        if reviewed is not None and reviewed != current_hash:
            raise InputError.of("page.plan-changed")

        def save_plan_and_run() -> None:
            out = self.folder.root / self._run_stem
            # Ask again, since only now have the inputs finished what they were doing.
            programme = self._programme_as_set_up()
            self._run_and_report(save_for_resuming(programme, out, self._page_state, language))

        self._start_job(save_plan_and_run)

    def resume(self, name: str) -> None:
        """Continue the run in this file. The plan stored in it becomes the plan in use."""
        path = self.folder.file(name)
        run = read_sweep(path)
        if run.is_hosted:
            raise InputError.of("host.cannot-compare")
        programme = self.folder.programme(run.plan, name)
        outline = run.outline
        job = RunJob(programme, path, resume=True, pickup=outline.pickup, language=outline.language)
        stem_without_number = re.sub(r"-\d+$", "", path.stem)
        self.use(programme, name, stem_without_number)

        def explain_and_run() -> None:
            if invalid_count := sum(point.verdict is Verdict.INVALID for point in run.points):
                self._page_state.tell(Message("page.measured-again", count=invalid_count))
            self._run_and_report(job)

        self._start_job(explain_and_run)

    def test_failures_again(self, name: str) -> None:
        """Make a plan of the points that did not pass in this run, as the plan in use."""
        path = self.folder.file(name)
        programme = self.folder.programme(plan_for_failures(read_sweep(path), name), name)
        self.use(programme, f"{path.stem}-again", f"{path.stem}-again")

    def start_list(self, tasks: Sequence[Task], language: str) -> None:
        """Start to work through these runs and watches."""
        job = ListJob(tasks, self.folder, self._page_state, language)
        generators = {
            address: connection
            for task in tasks
            for address, connection in generators_of(task.programme).items()
        }

        def switch_off_and_begin() -> None:
            """The operator is about to handle the bench, so RF must be known to be off."""
            self._generators_of_list = generators
            to_switch = self._generators_in_doubt | generators
            failures = switch_off(to_switch)
            self._record_rf_off(to_switch, in_doubt=failures)
            for reason in failures.values():
                self._page_state.tell(reason)
            if not failures:
                job.carry_out(self._run_and_report)

        self._start_job(switch_off_and_begin)

    def open_sample(self, choose_folder: Callable[[], Path]) -> None:
        """Work in the folder of another sample, with no plan in use and nothing learnt."""
        with self._bench_reserved():
            self.folder.root = choose_folder()
            self._replace_plan(None, None, "live")

    def _run_and_report(self, job: RunJob) -> bool:
        """Carry out a run, write its report beside its file, and say whether it reached its end."""
        self._page_state.show(job.monitors)
        with self._using_generators(job.programme):
            stopped_by = job.carry_out(self._page_state)
        save_default_report(job.out, job.language or "en", self._page_state, self.folder.admit)
        return stopped_by is None

    @contextmanager
    def _using_generators(self, programme: Programme) -> Iterator[None]:
        """Mark a job's generators as in use. Record afterwards whether they are known to be off."""
        self._generators_in_use = generators_of(programme)
        try:
            yield
        except RfInDoubt:
            self._page_state.notify(RfChanged("doubt"))
            raise
        finally:
            rf_state = self._page_state.rf.state
            if rf_state in ("on", "doubt"):
                self._record_rf_off(self._generators_in_use, in_doubt=self._generators_in_use)
            elif rf_state == "off":
                self._record_rf_off(self._generators_in_use, in_doubt=())
            self._generators_in_use = {}

    def _record_rf_off(self, generators: Generators, in_doubt: Collection[str]) -> None:
        """Record that these generators confirmed RF off, apart from the addresses `in_doubt`."""
        still_in_doubt = _without(self._generators_in_doubt, generators)
        newly_in_doubt = {address: generators[address] for address in in_doubt}
        if self._generators_in_doubt and not (still_in_doubt or newly_in_doubt):
            self._page_state.forget_messages()  # they say that RF may be on
        self._generators_in_doubt = still_in_doubt | newly_in_doubt
        self._page_state.has_generator_in_doubt = bool(self._generators_in_doubt)

    def start_manual_mode(self) -> None:
        """Open the bench to be worked by hand, until it is stopped."""
        programme = self._programme_as_set_up()
        page_state = self._page_state
        check_switchable(programme.plan)
        manual_mode = ByHand(programme, page_state)

        def run_until_stopped() -> None:
            """Open the bench, and let the operator control RF by hand until the job is stopped."""
            monitors = monitors_for(programme)
            self._manual_mode = manual_mode
            page_state.show(monitors)
            page_state.notify(RfChanged("unknown"))
            try:
                with (
                    self._using_generators(programme),
                    open_bench(programme, monitors, manual_mode) as bench,
                ):
                    manual_mode.run(bench)
            except BenchError as error:
                # The stop button is the normal end, and needs no message unless RF is in doubt.
                if isinstance(error, RfInDoubt) or not page_state.is_stopping:
                    raise
            finally:
                self._manual_mode = None

        self._start_job(run_until_stopped)

    @property
    def manual_mode(self) -> ByHand:
        """The open session of manual mode. Raises InputError if there is none."""
        manual_mode = self._manual_mode
        if manual_mode is None:
            raise InputError.of("by-hand.not-ready")
        return manual_mode

    def _start_job(self, job: Callable[[], object]) -> None:
        """Take the bench's lock and start the job's thread, which will release it."""
        if not self._bench_lock.acquire(blocking=False):
            raise InputError.of("page.run-in-progress")
        self._page_state.clear()
        self._page_state.is_running = True  # from now on, the stop button counts
        self._job_thread = threading.Thread(target=self._do_job, args=(job,), daemon=True)
        self._job_thread.start()

    def _do_job(self, job: Callable[[], object]) -> None:
        """In the job's thread: lend it the inputs, do it, take them back and release the lock."""
        page_state = self._page_state
        try:
            self.inputs.lend()
            job()
        except AnalyserError as error:
            page_state.tell(error.message)
        finally:
            page_state.is_running = False
            page_state.is_stopping = False
            page_state.paused = False
            if not self._is_closed:
                self.inputs.take_back()
            self._bench_lock.release()

    def rf_off(self) -> None:
        """Switch off the plan's generators and any in doubt, apart from those that a job holds."""
        programme = self._programme
        plan = programme.plan if programme else None
        was_idle = not self._page_state.is_running
        planned = generators_of(programme) if programme and was_idle else {}
        if was_idle:
            planned = self._generators_of_list | planned
        generators = _without(self._generators_in_doubt | planned, self._generators_in_use)
        failures = switch_off(generators)
        self._record_rf_off(generators, in_doubt=failures)
        for reason in failures.values():
            self._page_state.tell(reason)
        # A job may have begun meanwhile, and then the state of RF is for that job to give.
        if plan and was_idle and not self._page_state.is_running:
            named = filter(None, (plan.generator, plan.second_generator))
            has_manual_generator = any(generator.resource == MANUAL for generator in named)
            self._page_state.notify(RfChanged("uncontrolled" if has_manual_generator else "off"))

    def state(self) -> dict[str, Any]:
        """Describe the inputs, the plan in use and manual mode, and say if a job can start."""
        manual_mode = self._manual_mode
        manual_state = _manual_mode_state(manual_mode) if manual_mode else None
        # The thread outlasts the run, since it also writes the report.
        is_free = not (self._job_thread and self._job_thread.is_alive())
        return self.inputs.state() | {
            "free": is_free,
            "can_run": self._can_run and is_free,
            "plan": self._plan_name,
            "sample": self.folder.sample_name,
            "by_hand": manual_state,
        }

    def close(self) -> None:
        """Stop any job, wait for it to switch RF off, and close the inputs."""
        self._is_closed = True
        self._page_state.control(stopping=True)
        if watcher := self._page_state.watcher:
            watcher.stop()
        if self._job_thread:
            self._job_thread.join(_CLOSE_TIMEOUT_S)
        self.inputs.close()


def _without(generators: Generators, addresses: Collection[str]) -> Generators:
    """Return the generators that are at none of these addresses."""
    return {address: each for address, each in generators.items() if address not in addresses}
