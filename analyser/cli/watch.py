"""`analyser watch` and `overrule`."""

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

from analyser.cli import language, output
from analyser.cli.language import say
from analyser.cli.options import (
    Channel,
    Corners,
    Json,
    Masks,
    Microphone,
    Mode,
    option,
)
from analyser.cli.servers import Audio, Picture
from analyser.core.errors import AnalyserError, InputError

if TYPE_CHECKING:
    from analyser.core.watch import Watch
    from analyser.run.watch import Watcher

_MOST_ROWS = 60


class Criterion(StrEnum):
    A = "A"
    B = "B"
    C = "C"


def watch(
    out: Annotated[Path, option("The file to write. It is never overwritten.")],
    audio: Audio = None,
    picture: Picture = None,
    criterion: Annotated[
        Criterion, option("The performance criterion that the set must meet.", case_sensitive=False)
    ] = Criterion.A,
    name: Annotated[str, option("The sample's, for the report.")] = "",
    recovery_s: Annotated[
        float, option("A set that is out for longer is proposed for C.", min=0.1, max=3600)
    ] = 10.0,
    seconds: Annotated[float | None, option("Default: until q or Ctrl-C.")] = None,
    mode: Annotated[
        Mode | None, option("How the sound is judged. Default: continuity, with the tone on.")
    ] = None,
    channel: Channel = None,
    microphone: Microphone = False,
    corners: Corners = None,
    mask: Masks = None,
    calibration: Annotated[Path | None, option("The camera's calibration.")] = None,
    plan: Annotated[Path | None, option("Take the monitors from a plan instead.")] = None,
    live: Annotated[
        bool, option("Also watch and mark on a page in the browser.", "--live")
    ] = False,
    as_json: Json = False,
) -> int:
    """Watch the set with no generator, for ESD, bursts, surges and dips. Proposes A, B or C."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.measure.meters import meters_from_flags, meters_from_plan
    from analyser.jobs.measure.watch import open_watch
    from analyser.jobs.sources import check_seconds
    from analyser.jobs.stored.reports import report_beside

    check_seconds(seconds)
    sound = {"source": audio, "channel": channel, "mode": mode, "microphone": microphone}
    camera = {"source": picture, "corners": corners, "mask": mask, "calibration": calibration}
    if plan and any([*sound.values(), *camera.values()]):
        raise InputError.of("watch.plan-or-flags")
    sound["mode"] = (mode or Mode.continuity).value
    meters = meters_from_plan(plan) if plan else meters_from_flags(sound, camera)
    terminal = Terminal()
    with ExitStack() as stack:
        board = None
        if live:
            from analyser.web.bench_page import watch_page

            board = stack.enter_context(watch_page(meters, terminal, language.current()))
        options: dict[str, Any] = {"required": criterion.value, "recovery_s": recovery_s}
        watcher = stack.enter_context(
            open_watch(meters, out, board or terminal, name=name, **options)
        )
        if board:
            board.attend(watcher)
        output.tell(
            say("Watching. Enter marks a discharge or a step; type its label first if you like.")
        )
        output.tell(
            say("Then, each with Enter: r if you had to reset the set; q to end the watch;")
        )
        output.tell(say("a, b, c or 3b to overrule the last mark, or mark 3."))
        threading.Thread(target=_read_keys, args=(watcher,), daemon=True).start()
        watcher.run(seconds or math.inf)
    return _finish(
        watcher.file.read(), out, report_beside(out, language.current(), terminal), as_json
    )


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
    from analyser.jobs.stored.reports import report_beside

    chosen: Any = criterion.value
    result = job.overrule(run, mark, chosen, why)
    return _finish(result, run, report_beside(run, language.current(), Terminal()), as_json)


def _finish(result: "Watch", out: Path, page: Path | None, as_json: bool) -> int:
    if as_json:
        output.print_json(result.as_dict() | {"report": page and str(page)})
    else:
        show_watch(result)
        output.say_saved(out, page)
    return output.STATUS[result.verdict]


def _read_keys(watcher: "Watcher") -> None:
    """Unbuffered, since a thread that waits inside a buffer keeps Python from ending cleanly."""
    with suppress(AttributeError, OSError, ValueError):
        stdin: Any = sys.stdin
        for line in iter(stdin.buffer.raw.readline, b""):
            try:
                obey(watcher, line.decode(stdin.encoding, "replace").strip())
            except AnalyserError as error:
                output.tell(error.message)


def obey(watcher: "Watcher", typed: str) -> None:
    key = unicodedata.normalize("NFKC", typed).upper()  # a Chinese keyboard gives wide letters
    if match := re.fullmatch(r"(\d{1,6})? ?([ABC])", key):
        criterion: Any = match[2]
        watcher.overrule(int(match[1]) if match[1] else None, criterion)
    elif key == "R":
        watcher.acted()
    elif key == "Q":
        watcher.stop()
    else:
        watcher.mark(typed)


def show_watch(result: "Watch") -> None:
    from analyser.report.sections.cells import MARK_HEADERS, mark_cells

    steps = result.steps
    shown = (
        steps if len(steps) <= _MOST_ROWS else [s for s in steps if s.proposed != "A"][:_MOST_ROWS]
    )
    output.print_line(say("{}: watched for {:.0f} s", result.name, result.watched_s), "bold")
    rows = [mark_cells(result, step, say) for step in shown]
    output.say_table(MARK_HEADERS, [[*row, say(verdict)] for *row, verdict in rows], left=True)
    if len(shown) < len(steps):
        output.print_line(say("{} more marks are in the report.", len(steps) - len(shown)))
    against = say("Against criterion {}.", result.required)
    output.say_verdict(result.verdict, against, result.reservations)
    reasons = [*(s.doubt for s in steps), *(e.reason for e in result.entries)]
    others = [each for each in result.problems if each not in result.reservations]
    output.say_problems(list(dict.fromkeys(filter(None, [*others, *reasons])))[:12])
