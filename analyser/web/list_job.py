"""Works through a sample's list of tests for the page, one run or watch after another."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import count
from os.path import lexists

from analyser.core.messages import Label, Message
from analyser.core.verdict import Verdict
from analyser.jobs.measure.meters import meters_of, save_for_resuming
from analyser.jobs.measure.run import RunJob
from analyser.jobs.measure.watch import open_watch
from analyser.jobs.plans.loading import dry_run
from analyser.jobs.plans.tasks import Task, name_of
from analyser.jobs.stored.reports import save_default_report
from analyser.jobs.stored.sample_files import read_sweep
from analyser.web.folder import Folder
from analyser.web.page_state import PageState


class ListJob:
    """Between two tasks RF is off, and the operator is asked for what no driver can change."""

    def __init__(
        self, tasks: Sequence[Task], folder: Folder, page_state: PageState, language: str
    ) -> None:
        """Work out what the operator is told before anything begins."""
        self._tasks = tasks
        self._folder = folder
        self._page_state = page_state
        self._language = language
        self._overview = _overview_of(tasks)

    def carry_out(self, run: Callable[[RunJob], bool]) -> None:
        """Do each task, until one is stopped. `run` makes a run, and says if it was finished."""
        page_state = self._page_state
        with page_state.as_one_job():
            page_state.ask_to(self._overview)
            passed: Task | None = None
            for number, task in enumerate(self._tasks, 1):
                progress = {"number": number, "count": len(self._tasks)}
                # After anything but a pass, the EUT may not be fit to give a baseline.
                if not (passed and task.follows_by_itself(passed)):
                    page_state.ask_to(Message("list.task", text=task.instruction, **progress))
                page_state.between_probes()
                page_state.clear()
                page_state.tell(Message("list.task", text=name_of(task.row), **progress))
                passed = None
                if task.coupling is None:
                    self._watch(task)
                    continue
                out = self._folder.root / task.row.configuration.test
                job = save_for_resuming(task.programme, out, page_state, self._language)
                if not run(job):
                    return
                if read_sweep(job.out).verdict is Verdict.PASS:
                    passed = task
            page_state.tell(Message("list.done"))

    def _watch(self, task: Task) -> None:
        """Watch the EUT until the operator ends the watch."""
        page_state = self._page_state
        configuration = task.row.configuration
        paths = (self._folder.file(f"{configuration.test}-{number}.run") for number in count(1))
        out = next(path for path in paths if not lexists(path))
        meters = meters_of(task.programme)
        page_state.show(each for each in meters.monitors.values() if each.settings.source)
        try:
            with open_watch(meters, out, page_state, configuration=configuration) as watcher:
                page_state.follow_watch(watcher)
                if page_state.is_stopping:  # it was stopped while the baseline was learnt
                    watcher.stop()
                watcher.run()
        finally:
            page_state.forget_watch()
        save_default_report(out, self._language, page_state, self._folder.admit)


def _overview_of(tasks: Sequence[Task]) -> Message:
    """Say how many runs and watches there are, with the highest level and the time of the runs."""
    runs = [dry_run(task.programme).data for task in tasks if task.coupling]
    if not runs:
        return Message("list.only-watches", watches=len(tasks))
    is_levelled = runs[0]["levelled"]
    keys = ("highest_level_dbm", "highest_overtest_dbm")
    levels_dbm = [run[key] for run in runs for key in keys if run[key] is not None]
    return Message(
        "list.overview",
        runs=len(runs),
        watches=len(tasks) - len(runs),
        time=timedelta(seconds=round(sum(run["expected_s"] for run in runs))),
        dbm=f"{max(levels_dbm):.1f}" if levels_dbm else "–",
        power=Label("dBm of forward power") if is_levelled else "dBm",
        ceiling_dbm=max(run["max_level_dbm"] for run in runs),
    )
