"""The bench as the page works it: one plan at a time, for a run or by hand."""

import hashlib
import re
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from analyser.core.errors import AnalyserError, BenchError, InputError, RfInDoubt
from analyser.core.events import RfChanged
from analyser.core.messages import Label
from analyser.jobs.bench.opening import check_instruments, generators_of, open_bench, switch_off
from analyser.jobs.measure.meters import as_set_up, save_for_resuming
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import check_switchable, demo_programme, dry_run
from analyser.jobs.stored.reports import report_beside
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.kinds import monitors_for
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.plan.programme import Programme
from analyser.plan.schema import Instrument
from analyser.run.by_hand import ByHand
from analyser.web.folder import Folder
from analyser.web.inputs import Inputs
from analyser.web.page_state import PageState


def _mark(programme: Programme) -> str:
    plan = programme.plan
    sources = [each.source for each in plan.monitors.values()]
    facts = (programme.fingerprint, plan.device, plan.test, plan.generator, sources)
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


class Controller:
    def __init__(self, board: PageState, folder: Folder) -> None:
        self._board, self.folder = board, folder
        self._programme: Programme | None = None
        self._doubted: dict[str, Instrument] = {}
        """The generators that may still be on, by their addresses, whichever plan is in use."""
        self._in_use: dict[str, Instrument] = {}
        """Those of the job in hand."""
        self.plan: str | None = None
        """The name of its file."""
        self._stem = "live"
        self.inputs = Inputs(board, None)
        self.inputs.take_back()
        self._by_hand: ByHand | None = None
        self._busy, self._closed = threading.Lock(), False
        self._runner: threading.Thread | None = None

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise InputError.of("page.run-in-progress")
        try:
            yield
        finally:
            self._busy.release()

    def use(self, programme: Programme, name: str, stem: str, **sources: str) -> None:
        """Its runs are named after `stem`. `sources` replace those that the plan names."""
        with self._alone():
            inputs, board = Inputs(self._board, programme), self._board
            self.inputs.lend()
            self.inputs.close()
            board.notify(RfChanged("uncontrolled"))
            self._programme, self.plan, self._stem, self.inputs = programme, name, stem, inputs
            board.clear()
            inputs.take_back()
            planned = {each: table.source for each, table in programme.plan.monitors.items()}
            for each, source in (planned | sources).items():
                inputs.choose(each, source)

    @property
    def _can_run(self) -> bool:
        """With no plan, the demo's runs on the simulator."""
        chosen = set(self.inputs.chosen.values()) - {""}
        return bool(chosen and (self._programme or chosen == {SIMULATOR}))

    def _as_set_up(self) -> Programme:
        if not self._can_run:
            raise InputError.of("page.no-plan")
        programme, inputs = self._programme or demo_programme(), self.inputs
        return as_set_up(programme, inputs.meters, inputs.chosen, self.folder.root)

    def check(self) -> list[tuple[str, str, bool]]:
        with self._alone():
            return check_instruments(self._as_set_up().plan)

    def preview(self) -> dict[str, Any]:
        programme = self._as_set_up()
        data, outline = dry_run(programme)
        named = {"name": programme.plan.device.name, "title": Label(outline.title)}
        named["mark"] = _mark(programme)
        return data | named | {"curves": outline.curves, "demo": self._programme is None}

    def start(self, language: str, reviewed: str | None = None) -> None:
        """`reviewed` is the mark of a preview, if the run must be of just that."""
        if _mark(self._as_set_up()) != reviewed and reviewed is not None:
            raise InputError.of("page.plan-changed")

        def job() -> None:  # by now the inputs have finished what they were doing
            out = self.folder.root / self._stem
            self._carry_out(save_for_resuming(self._as_set_up(), out, self._board, language))

        self._begin(job)

    def resume(self, name: str) -> None:
        path = self.folder.file(name)
        run = read_sweep(path)
        programme = self.folder.programme(run.plan, name)
        pickup, language = run.outline.pickup, run.outline.language
        job = RunJob(programme, path, resume=True, pickup=pickup, language=language)
        self.use(programme, name, re.sub(r"-\d+$", "", path.stem))
        self._begin(lambda: self._carry_out(job))

    def _carry_out(self, job: RunJob) -> None:
        self._board.show(job.monitors)
        with self._using(job.programme):
            job.carry_out(self._board)
        report_beside(job.out, job.language or "en", self._board, self.folder.admit)

    @contextmanager
    def _using(self, programme: Programme) -> Iterator[None]:
        """Around a job: note afterwards whether its own generators are known to be off."""
        self._in_use = generators_of(programme.plan)
        try:
            yield
        except RfInDoubt:
            self._board.notify(RfChanged("doubt"))
            raise
        finally:
            state = self._board.rf.state
            if state in ("on", "doubt"):
                self._note(self._in_use, in_doubt=self._in_use)
            elif state == "off":
                self._note(self._in_use, in_doubt=())
            self._in_use = {}

    def _note(self, generators: dict[str, Instrument], in_doubt: Collection[str]) -> None:
        """These generators have confirmed RF off, apart from those that are in doubt."""
        others = {at: each for at, each in self._doubted.items() if at not in generators}
        self._doubted = others | {at: generators[at] for at in in_doubt}
        self._board.has_generator_in_doubt = bool(self._doubted)

    def take_over(self) -> None:
        """Opens the bench to be worked by hand, until it is stopped."""
        programme, board = self._as_set_up(), self._board
        check_switchable(programme.plan)
        hand = ByHand(programme, board)

        def job() -> None:
            self._by_hand, monitors = hand, monitors_for(programme)
            board.show(monitors)
            board.notify(RfChanged("unknown"))
            try:
                with self._using(programme), open_bench(programme, monitors, hand) as bench:
                    hand.run(bench)
            except BenchError as error:
                if isinstance(error, RfInDoubt) or not board.stopping:
                    raise
            finally:
                self._by_hand = None

        self._begin(job)

    @property
    def by_hand(self) -> ByHand:
        if (hand := self._by_hand) is None:
            raise InputError.of("by-hand.not-ready")
        return hand

    def _begin(self, job: Callable[[], None]) -> None:
        if not self._busy.acquire(blocking=False):
            raise InputError.of("page.run-in-progress")
        self._board.clear()
        self._board.running = True  # from now on, the stop button counts
        self._runner = threading.Thread(target=self._work, args=(job,), daemon=True)
        self._runner.start()

    def _work(self, job: Callable[[], None]) -> None:
        board = self._board
        try:
            self.inputs.lend()
            job()
        except AnalyserError as error:
            board.tell(error.message)
        finally:
            board.running = board.stopping = board.paused = False
            if not self._closed:
                self.inputs.take_back()
            self._busy.release()

    def rf_off(self) -> None:
        """Switch off the plan's generators and any in doubt, apart from those that a job holds."""
        plan = self._programme.plan if self._programme else None
        is_idle = not self._board.running
        generators = self._doubted | (generators_of(plan) if plan and is_idle else {})
        generators = {at: each for at, each in generators.items() if at not in self._in_use}
        reasons = switch_off(generators)
        self._note(generators, in_doubt=reasons)
        for reason in reasons.values():
            self._board.tell(reason)
        if plan and is_idle and not self._board.running:
            named = filter(None, (plan.generator, plan.second_generator))
            is_by_hand = any(each.resource == MANUAL for each in named)
            self._board.notify(RfChanged("uncontrolled" if is_by_hand else "off"))

    def state(self) -> dict[str, Any]:
        hand = self._by_hand
        by_hand: dict[str, Any] | None = None
        if hand:
            case, level = hand.setting.case, hand.setting.level
            by_hand = {
                "ready": hand.ready,
                "on": hand.setting.on,
                "level": level,
                "offs": hand.offs,
            }
            by_hand |= {"mhz": case.frequency_hz / 1e6, "limit": case.limit, "unit": hand.unit}
        free = not (self._runner and self._runner.is_alive())  # it outlasts the run, for the report
        return self.inputs.state() | {
            "free": free,
            "can_run": self._can_run and free,
            "plan": self.plan,
            "by_hand": by_hand,
        }

    def close(self) -> None:
        """Waits for a run to switch RF off."""
        self._closed = True
        self._board.control(stopping=True)
        if self._runner:
            self._runner.join(30)
        self.inputs.close()
