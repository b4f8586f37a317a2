"""Opens the bench page: for one run, or as a desk from which runs are started."""

import time
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from analyser.core.errors import BenchError
from analyser.core.files import check_writable
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.jobs.measure.meters import Meters
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import load_programme
from analyser.web.controller import Controller
from analyser.web.folder import Folder
from analyser.web.page_state import PageState
from analyser.web.server import serving


def open_browser(url: str, terminal: Operator) -> None:
    if terminal.present:
        with suppress(webbrowser.Error):
            webbrowser.open(url)


def watch_run(job: RunJob, terminal: Operator, language: str) -> BenchError | None:
    """Carries the run out with the page as its operator."""
    board = PageState(terminal)
    board.show(job.monitors)
    with serving(board, None, "127.0.0.1", 0, language) as url:
        terminal.tell(Message("page.address", url=url))
        open_browser(url, terminal)
        stopped_by = job.carry_out(board)
        if terminal.present and not stopped_by:
            terminal.ask_to(Message("page.run-ended"))
        else:
            time.sleep(0.5)  # for the page to show how it ended
    return stopped_by


@contextmanager
def watch_page(meters: Meters, terminal: Operator, language: str) -> Iterator[PageState]:
    """Its board is the operator of a watch."""
    board = PageState(terminal)
    board.show(each for each in meters.monitors.values() if each.settings.source)
    with serving(board, None, "127.0.0.1", 0, language) as url:
        terminal.tell(Message("page.address", url=url))
        open_browser(url, terminal)
        yield board
        board.running = False
        board.watch_state(fresh=True)
        time.sleep(0.5)  # for the page to show how it ended


@contextmanager
def desk_page(
    plan: Path | None,
    inputs: dict[str, str | None],
    folder: Path,
    address: tuple[str, int],
    language: str,
    terminal: Operator,
    *,
    microphone: bool = False,
) -> Iterator[str]:
    """Gives the page's address. `inputs` replace those that the plan names."""
    check_writable(folder / "live.run")
    sources = {name: source for name, source in inputs.items() if source}
    board = PageState(terminal)
    with closing(Controller(board, Folder(folder))) as desk:
        if plan:
            desk.use(load_programme(plan), plan.name, "live", **sources)
        if microphone:
            desk.inputs.allow_for_room()
        for name, source in {} if plan else sources.items():
            desk.inputs.choose(name, source)
        with serving(board, desk, *address, language) as url:
            yield url
