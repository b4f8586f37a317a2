"""Opens the bench page: to follow one run or watch, or to do the whole job."""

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
from analyser.web.samples import SAMPLE_FILE
from analyser.web.server import serving

_LINGER_S = 0.5
"""The server stays this long after the job, so that the page can show how it ended."""


def open_browser(url: str, terminal: Operator) -> None:
    """Open the page in a browser, if somebody is at the terminal."""
    if terminal.present:
        with suppress(webbrowser.Error):
            webbrowser.open(url)


@contextmanager
def _page_on_loopback(page_state: PageState, terminal: Operator, language: str) -> Iterator[None]:
    """Serve a page with no controller on a free port, print its address, and open it."""
    with serving(page_state, None, "127.0.0.1", 0, language) as url:
        terminal.tell(Message("page.address", url=url))
        open_browser(url, terminal)
        yield


def run_with_page(job: RunJob, terminal: Operator, language: str) -> BenchError | None:
    """Carry out a run with the page as its operator. Return what stopped it early, if anything."""
    page_state = PageState(terminal)
    page_state.show(job.monitors)
    with _page_on_loopback(page_state, terminal, language):
        stopped_by = job.carry_out(page_state)
        if terminal.present and not stopped_by:
            terminal.ask_to(Message("page.run-ended"))
        else:
            time.sleep(_LINGER_S)
    return stopped_by


@contextmanager
def following_page(meters: Meters, terminal: Operator, language: str) -> Iterator[PageState]:
    """Serve the page for a watch or a host's sweep. Its state is to be the job's operator."""
    page_state = PageState(terminal)
    page_state.show(monitor for monitor in meters.monitors.values() if monitor.settings.source)
    with _page_on_loopback(page_state, terminal, language):
        yield page_state
        page_state.is_running = False
        page_state.watch_state(fresh=True)
        time.sleep(_LINGER_S)


@contextmanager
def controller_page(
    plan: Path | None,
    inputs: dict[str, str | None],
    folder: Path,
    address: tuple[str, int],
    language: str,
    terminal: Operator,
    *,
    microphone: bool = False,
    pilot_hz: float | None = None,
) -> Iterator[str]:
    """Serve the page on which plans are made and runs are started, and give its URL.

    `inputs` replace those that the plan names. `address` is the host and port to listen on.
    """
    check_writable(folder / "live.run")
    sources = {name: source for name, source in inputs.items() if source}
    page_state = PageState(terminal)
    files = Folder(folder)
    if not plan and (samples := files.sample_folders()):
        files.root = next((each for each in samples if (each / SAMPLE_FILE).exists()), folder)
    with closing(Controller(page_state, files)) as controller:
        if plan:
            controller.use(load_programme(plan), plan.name, "live", **sources)
        if microphone:
            controller.inputs.treat_as_microphone()
        if pilot_hz is not None:
            controller.inputs.set_pilot(pilot_hz)
        if not plan:
            for name, source in sources.items():
                controller.inputs.choose(name, source)
        with serving(page_state, controller, *address, language) as url:
            yield url
