"""The operator at a terminal: prompts, a needle, and progress with the time left."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any, Self, TypeVar

from analyser.cli import output
from analyser.cli.language import say
from analyser.core.errors import BenchError
from analyser.core.events import JobEvent, Needle, Notice, Progress, Prompt
from analyser.core.operator import Operator

Result = TypeVar("Result")
_LOG_EVERY_S, _NEEDLE_EVERY_S = 1.0, 0.1
_FEWEST = 5  # a point that fails takes ten times as long, so fewer say nothing of the time left
_ANSWERS = {"y": True, "yes": True, "是": True, "n": False, "no": False, "否": False}


class Terminal(Operator):
    """Inside `with`, what is `counted` is a bar on a terminal. Otherwise it is lines for a log."""

    def __init__(self, *, counted: str = "", needle: bool = False) -> None:
        self.present = bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
        self._counted, self._needle = counted, needle
        self._bar: Any = None
        self._first: tuple[float, int] | None = None
        self._shown_s, self._width = 0.0, 0

    def __enter__(self) -> Self:
        console = output.console(stderr=True)
        self._width = console.width - 1 if self._needle and sys.stderr.isatty() else 0
        if self._counted and console.is_terminal:
            from rich import progress

            count, text = progress.MofNCompleteColumn(), progress.TextColumn("{task.description}")
            self._bar = progress.Progress(
                progress.BarColumn(),
                count,
                text,
                console=console,
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(say("learning the clean set, with RF off"), total=None)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # the terminal may be gone
            self._rewrite("")
            if self._bar:
                self._bar.stop()

    def notify(self, event: JobEvent) -> None:
        with suppress(OSError):
            match event:
                case Notice(message):
                    output.tell(message)
                case Progress(done, total):
                    self._progress(done, total)
                case Needle() if self._width and time.monotonic() > self._shown_s + _NEEDLE_EVERY_S:
                    self._shown_s = time.monotonic()
                    self._rewrite(f"{_dial(event)}  {say(event.text)}")

    def ask(self, prompt: Prompt) -> bool:
        if self._bar:
            self._bar.stop()
        answer = _read_answer(prompt)
        if self._bar:
            self._bar.start()
        return answer

    def ask_for(self, question: str) -> str:
        output.tell(question)
        if not (line := sys.stdin.readline() if sys.stdin else ""):
            raise BenchError.of("operator.no-reading-typed")
        return line.strip()

    def _rewrite(self, text: str) -> None:
        if width := self._width:
            from rich.cells import set_cell_size

            print(f"\r{set_cell_size(text, width)}\r", end="", file=sys.stderr, flush=True)

    def _progress(self, done: int, total: int) -> None:
        now_s = time.monotonic()
        first_s, first = self._first = self._first or (now_s, done)
        words = self._counted or say("points")
        if first + _FEWEST <= done < total:
            left_s = (now_s - first_s) / (done - first) * (total - done)
            words += say(", about {} left", timedelta(seconds=round(left_s)))
        if self._bar:
            self._bar.update(self._task, total=total, completed=done, description=words)
        elif done > first and (now_s > self._shown_s + _LOG_EVERY_S or done == total):
            self._shown_s = now_s
            output.tell(f"{done}/{total} {words}")


def with_needle(job: Callable[..., Result], flags: dict[str, Any]) -> Result:
    """Calls a job whose keywords are the command's flags."""
    flags = dict(flags)
    shown = not flags.pop("as_json")
    with Terminal(needle=shown) as terminal:
        if flags["seconds"] is None and terminal.present and shown:
            flags["seconds"] = math.inf  # whoever watches the needle ends it with Ctrl-C
        return job(**flags, operator=terminal)


def _read_answer(prompt: Prompt) -> bool:
    while True:
        output.tell(
            f"{say(prompt.message)} {say('Then press Enter.') if prompt.kind == 'do' else '[y/n]'}"
        )
        if not (line := sys.stdin.readline() if sys.stdin else ""):
            if prompt.kind == "do":
                raise BenchError.of("operator.no-reply-to-instruction", message=prompt.message)
            raise BenchError.of("operator.no-reply-to-question", message=prompt.message)
        if prompt.kind == "do" or line.strip().casefold() in _ANSWERS:
            return prompt.kind == "do" or _ANSWERS[line.strip().casefold()]


def _dial(needle: Needle) -> str:
    """A scale with `|` at the mark and `O` at the value."""
    cells = ["-"] * 31
    for place, sign in ((needle.mark, "|"), (needle.value, "O")):
        if place is not None:
            share = min(max((place - needle.lowest) / (needle.highest - needle.lowest), 0), 1)
            cells[round(share * (len(cells) - 1))] = sign
    return f"[{''.join(cells)}]"
