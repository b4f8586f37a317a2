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

from analyser.cli import output
from analyser.cli.options import (
    Channel,
    Corners,
    Json,
    Lang,
    Language,
    Masks,
    Microphone,
    Mode,
    option,
)
from analyser.cli.remote import Audio, Picture
from analyser.core.errors import AnalyserError, InputError

if TYPE_CHECKING:
    from analyser.core.watch import Watch
    from analyser.run.watch import Watcher

_KEYS = (
    "Enter marks a discharge or a step; type its label first if you like. Then, each with Enter:\n"
    "  r  you had to reset the set     a, b, c or 3b  overrule the last mark, or mark 3\n"
    "  q  end the watch"
)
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
    lang: Lang = Language.en,
    as_json: Json = False,
) -> int:
    """Watch the set with no generator, for ESD, bursts, surges and dips. Proposes A, B or C."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.meters import meters_from_flags, meters_from_plan
    from analyser.jobs.reports import report_beside
    from analyser.jobs.sources import check_seconds
    from analyser.jobs.watch import open_watch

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
            from analyser.live.bench_page import watch_page

            board = stack.enter_context(watch_page(meters, terminal))
        options: dict[str, Any] = {"required": criterion.value, "recovery_s": recovery_s}
        watcher = stack.enter_context(
            open_watch(meters, out, board or terminal, name=name, **options)
        )
        if board:
            board.attend(watcher)
        output.tell(f"Watching. {_KEYS}")
        threading.Thread(target=_read_keys, args=(watcher,), daemon=True).start()
        watcher.run(seconds or math.inf)
    return _finish(watcher.file.read(), out, report_beside(out, lang.value, terminal), as_json)


def overrule(
    run: Annotated[Path, typer.Argument(help="The file of a watch.")],
    mark: Annotated[int, typer.Argument(help="The mark's number. 0 is the time before the first.")],
    criterion: Annotated[Criterion, typer.Argument(case_sensitive=False)],
    why: Annotated[str, option("Your reason, for the report.")] = "",
    lang: Lang = Language.en,
    as_json: Json = False,
) -> int:
    """Give a mark of a watch your own criterion. The proposed one stays beside it."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs import watch as job
    from analyser.jobs.reports import report_beside

    chosen: Any = criterion.value
    result = job.overrule(run, mark, chosen, why)
    return _finish(result, run, report_beside(run, lang.value, Terminal()), as_json)


def _finish(result: "Watch", out: Path, page: Path | None, as_json: bool) -> int:
    if as_json:
        output.print_json(result.as_dict() | {"report": page and str(page)})
    else:
        show_watch(result)
        output.say(f"Saved in {out}" + (f", with its report in {page}" if page else ""))
    return output.STATUS[result.verdict]


def _read_keys(watcher: "Watcher") -> None:
    """Unbuffered, since a thread that waits inside a buffer keeps Python from ending cleanly."""
    with suppress(AttributeError, OSError, ValueError):
        stdin: Any = sys.stdin
        for line in iter(stdin.buffer.raw.readline, b""):
            try:
                obey(watcher, line.decode(stdin.encoding, "replace").strip())
            except AnalyserError as error:
                output.tell(str(error))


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
    from analyser.report.cells import happened

    steps = result.steps
    shown = (
        steps if len(steps) <= _MOST_ROWS else [s for s in steps if s.proposed != "A"][:_MOST_ROWS]
    )
    output.say(f"{result.name}: watched for {result.watched_s:.0f} s", "bold")
    rows = [
        [
            str(step.mark.number),
            result.clock(step.mark.time_s)[11:19],
            step.mark.label,
            happened(step, str),
            step.proposed or "?",
            step.mark.overruled or "",
            step.verdict(result.required),
        ]
        for step in shown
    ]
    headers = ("Mark", "Time", "Label", "What happened", "Proposed", "Operator", "Verdict")
    output.say_table(headers, rows, left=True)
    if len(shown) < len(steps):
        output.say(f"{len(steps) - len(shown)} more marks are in the report.")
    against = " ".join([f"Against criterion {result.required}.", *result.reservations])
    output.say_verdict(result.verdict, against)
    reasons = [*(s.doubt for s in steps), *(e.reason for e in result.entries)]
    others = [each for each in result.problems if each not in result.reservations]
    output.say_problems(list(dict.fromkeys(filter(None, [*others, *reasons])))[:12])
