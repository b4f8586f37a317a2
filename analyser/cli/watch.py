"""The commands for transient tests, such as ESD: `analyser watch` and `overrule`."""

import math
import re
import sys
import threading
import unicodedata
from contextlib import ExitStack, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyser.cli import exit_status, language, output
from analyser.cli.language import say
from analyser.cli.options import (
    AudioInput,
    Channel,
    Corners,
    Json,
    LoopSeconds,
    Masks,
    Microphone,
    Mode,
    PictureInput,
    PilotHz,
    Regions,
    option,
)
from analyser.core.configuration import Configuration
from analyser.core.errors import AnalyserError, InputError

if TYPE_CHECKING:
    from analyser.core.watch import Watch
    from analyser.run.watch import Watcher

_MAX_ROWS = 60
"""Of a longer watch, the marks proposed for A are left out, and then any beyond this number."""
_MAX_PROBLEMS = 12
"""No more different diagnostics than this are printed."""


class Criterion(StrEnum):
    """The performance criteria that the command line accepts."""

    A = "A"
    B = "B"
    C = "C"


def watch(
    out: Annotated[Path, option("The file to write. It is never overwritten.")],
    audio: AudioInput = None,
    picture: PictureInput = None,
    criterion: Annotated[
        Criterion | None,
        option("What the EUT must meet. Default: that of --test, or A.", case_sensitive=False),
    ] = None,
    name: Annotated[str, option("The sample's, for the report.")] = "",
    test: Annotated[str, option("Which test of GB/T 9254.2 it is, such as surge.")] = "",
    port: Annotated[str, option("The EUT's port that is tested.")] = "",
    operating_mode: Annotated[str, option("What the EUT is doing, such as DTMB.")] = "",
    recovery_s: Annotated[
        float, option("An EUT that is out for longer is proposed for C.", min=0.1, max=3600)
    ] = 10.0,
    seconds: Annotated[float | None, option("Default: until q or Ctrl-C.")] = None,
    mode: Annotated[
        Mode | None, option("How the sound is judged. Default: continuity, with the tone on.")
    ] = None,
    channel: Channel = None,
    microphone: Microphone = False,
    pilot_hz: PilotHz = None,
    corners: Corners = None,
    mask: Masks = None,
    region: Regions = None,
    loop_s: LoopSeconds = None,
    calibration: Annotated[Path | None, option("The camera's calibration.")] = None,
    plan: Annotated[Path | None, option("Take the monitors from a plan instead.")] = None,
    live: Annotated[
        bool, option("Also watch and mark on a page in the browser.", "--live")
    ] = False,
    as_json: Json = False,
) -> int:
    """Watch the EUT with no generator, for ESD, bursts, surges and dips. Proposes A, B or C."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.measure.meters import meters_from_flags, meters_from_plan
    from analyser.jobs.measure.watch import open_watch
    from analyser.jobs.sources import check_seconds
    from analyser.jobs.stored.reports import save_default_report
    from analyser.jobs.stored.sample_files import read_watch

    check_seconds(seconds)
    sound = {
        "source": audio,
        "channel": channel,
        "mode": mode,
        "microphone": microphone,
        "pilot_hz": pilot_hz,
    }
    camera = {
        "source": picture,
        "corners": corners,
        "mask": mask,
        "region": region,
        "loop_s": loop_s,
        "calibration": calibration,
    }
    if plan and any([*sound.values(), *camera.values()]):
        raise InputError.of("watch.plan-or-flags")
    sound["mode"] = (mode or Mode.continuity).value
    meters = meters_from_plan(plan) if plan else meters_from_flags(sound, camera)
    terminal = Terminal()
    with ExitStack() as stack:
        page_state = None
        if live:
            from analyser.web.bench_page import following_page

            page_state = stack.enter_context(following_page(meters, terminal, language.current()))
        operator = page_state if page_state else terminal
        required: Any = criterion.value if criterion else None
        watcher = stack.enter_context(
            open_watch(
                meters,
                out,
                operator,
                name=name,
                required=required,
                configuration=Configuration(test, port.strip(), operating_mode.strip()),
                recovery_s=recovery_s,
            )
        )
        if page_state:
            page_state.follow_watch(watcher)
        _explain_keys()
        threading.Thread(target=_read_keys, args=(watcher,), daemon=True).start()
        watcher.run(seconds or math.inf)
    result = read_watch(out)
    report = save_default_report(out, language.current(), terminal)
    return _finish(result, out, report, as_json)


def overrule(
    run: Annotated[Path, typer.Argument(help="The file of a watch.")],
    mark: Annotated[int, typer.Argument(help="The mark's number. 0 is the time before the first.")],
    criterion: Annotated[Criterion, typer.Argument(case_sensitive=False)],
    why: Annotated[str, option("Your reason, for the report.")] = "",
    as_json: Json = False,
) -> int:
    """Give a mark of a watch your own criterion. The proposed one stays beside it."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.measure import watch as job
    from analyser.jobs.stored.reports import save_default_report

    chosen: Any = criterion.value
    result = job.overrule(run, mark, chosen, why)
    report = save_default_report(run, language.current(), Terminal())
    return _finish(result, run, report, as_json)


def _finish(result: "Watch", out: Path, report: Path | None, as_json: bool) -> int:
    """Print a watch's result and where it is saved, and return the exit status."""
    if as_json:
        output.print_json_with_report(result.as_dict(), report)
    else:
        show_watch(result)
        output.print_saved(out, report)
    return exit_status.BY_VERDICT[result.verdict]


def _explain_keys() -> None:
    """Tell the operator what can be typed during a watch."""
    output.tell(
        say("Watching. Enter marks a discharge or a step; type its label first if you like.")
    )
    output.tell(say("Then, each with Enter: r if you had to reset the EUT; q to end the watch;"))
    output.tell(say("a, b, c or 3b to overrule the last mark, or mark 3."))


def _read_keys(watcher: "Watcher") -> None:
    """Obey each line of standard input, until that ends.

    It is read unbuffered, since a thread that waits inside a buffer keeps Python from ending
    cleanly.
    """
    with suppress(AttributeError, OSError, ValueError):
        stdin: Any = sys.stdin
        for line in iter(stdin.buffer.raw.readline, b""):
            try:
                obey(watcher, line.decode(stdin.encoding, "replace").strip())
            except AnalyserError as error:
                output.tell(error.message)


def obey(watcher: "Watcher", typed: str) -> None:
    """Act on a typed line: "3b" overrules, "r" is a reset, "q" ends, and all else labels a mark."""
    key = unicodedata.normalize("NFKC", typed).upper()  # a Chinese keyboard gives wide letters
    if match := re.fullmatch(r"(\d{1,6})? ?([ABC])", key):
        criterion: Any = match[2]
        mark_number = int(match[1]) if match[1] else None  # None is the last mark
        watcher.overrule(mark_number, criterion)
    elif key == "R":
        watcher.acted()
    elif key == "Q":
        watcher.stop()
    else:
        watcher.mark(typed)


def show_watch(result: "Watch") -> None:
    """Print a watch's marks, verdict and diagnostics."""
    from analyser.report.sections.cells import MARK_HEADERS, mark_cells

    steps = result.steps
    shown = steps
    if len(steps) > _MAX_ROWS:
        shown = [step for step in steps if step.proposed != "A"][:_MAX_ROWS]
    output.print_line(say("{}: watched for {:.0f} s", result.name, result.watched_s), "bold")
    rows = []
    for step in shown:
        *cells, verdict = mark_cells(result, step, say)
        rows.append([*cells, say(verdict)])
    output.print_table(MARK_HEADERS, rows, left=True)
    if len(shown) < len(steps):
        output.print_line(say("{} more marks are in the report.", len(steps) - len(shown)))
    detail = say("Against criterion {}.", result.required)
    output.print_verdict(result.verdict, detail, result.reservations)
    output.print_problems(_distinct_problems(result)[:_MAX_PROBLEMS])


def _distinct_problems(result: "Watch") -> list[str]:
    """List once each diagnostic of the watch, its marks and its entries, but not reservations."""
    problems = [
        *(problem for problem in result.problems if problem not in result.reservations),
        *(step.doubt for step in result.steps),
        *(entry.reason for entry in result.entries),
    ]
    return list(dict.fromkeys(problem for problem in problems if problem))
