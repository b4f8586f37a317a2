"""The operator at a terminal: prompts, a needle, and progress with the time left."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple, Self, TypeVar

from analyser.cli import output
from analyser.cli.language import say
from analyser.core.errors import BenchError
from analyser.core.events import JobEvent, Needle, Notice, Progress, Prompt
from analyser.core.operator import Operator

Result = TypeVar("Result")

_LOG_INTERVAL_S = 1.0
"""With no bar, a line of progress is printed no more often than this."""
_NEEDLE_INTERVAL_S = 0.1
"""The needle is redrawn no more often than this."""
_MIN_POINTS_FOR_ESTIMATE = 5
"""A point that fails takes ten times as long, so fewer say nothing of the time left."""
_DIAL_CELLS = 31
"""The width of the needle's scale, in characters."""
_ANSWERS = {"y": True, "yes": True, "是": True, "n": False, "no": False, "否": False}


class _FirstProgress(NamedTuple):
    """When progress was first reported, and how much was done by then, as in a resumed run."""

    time_s: float
    done: int


class Terminal(Operator):
    """Shows a job on standard error, and reads the answers to its prompts from standard input.

    `counted` names what the job counts, such as points. Inside `with` and on a terminal, that gets
    a progress bar, and `needle` gets a running reading. Otherwise progress is lines for a log.
    """

    def __init__(self, *, counted: str = "", needle: bool = False) -> None:
        self.present = bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
        self._counted = counted
        self._wants_needle = needle
        self._bar: Any = None
        self._first_progress: _FirstProgress | None = None
        self._last_shown_s = 0.0
        self._needle_width = 0
        """The columns of the needle's line, or 0 if it is not drawn."""

    def __enter__(self) -> Self:
        console = output.console(stderr=True)
        self._needle_width = console.width - 1 if self._wants_needle and sys.stderr.isatty() else 0
        if self._counted and console.is_terminal:
            from rich import progress

            self._bar = progress.Progress(
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("{task.description}"),
                console=console,
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(say("measuring the baseline, with RF off"), total=None)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # the terminal may be gone
            self._rewrite_needle_line("")
            if self._bar:
                self._bar.stop()

    def notify(self, event: JobEvent) -> None:
        """Show a notice, progress or the needle. A terminal that has gone does not stop the job."""
        with suppress(OSError):
            match event:
                case Notice(message):
                    output.tell(message)
                case Progress(done, total):
                    self._progress(done, total)
                case Needle():
                    self._show_needle(event)

    def ask(self, prompt: Prompt) -> bool:
        """Print a prompt and wait for its answer, with the progress bar out of the way."""
        if self._bar:
            self._bar.stop()
        answer = _read_answer(prompt)
        if self._bar:
            self._bar.start()
        return answer

    def ask_for(self, question: str) -> str:
        """Print a question, and return the line that is typed."""
        output.tell(question)
        line = _read_line()
        if not line:
            raise BenchError.of("operator.no-reading-typed")
        return line.strip()

    def _show_needle(self, needle: Needle) -> None:
        if self._needle_width and time.monotonic() > self._last_shown_s + _NEEDLE_INTERVAL_S:
            self._last_shown_s = time.monotonic()
            self._rewrite_needle_line(f"{_dial(needle)}  {say(needle.text)}")

    def _rewrite_needle_line(self, text: str) -> None:
        """Write over the needle's line, and leave the cursor at its start."""
        if self._needle_width:
            from rich.cells import set_cell_size

            padded = set_cell_size(text, self._needle_width)
            print(f"\r{padded}\r", end="", file=sys.stderr, flush=True)

    def _progress(self, done: int, total: int) -> None:
        """Move the bar or print a line, with the time left once that can be estimated."""
        now_s = time.monotonic()
        if self._first_progress is None:
            self._first_progress = _FirstProgress(now_s, done)
        done_since_first = done - self._first_progress.done
        description = self._counted or say("points")
        if done_since_first >= _MIN_POINTS_FOR_ESTIMATE and done < total:
            elapsed_s = now_s - self._first_progress.time_s
            left_s = elapsed_s / done_since_first * (total - done)
            description += say(", about {} left", timedelta(seconds=round(left_s)))
        if self._bar:
            self._bar.update(self._task, total=total, completed=done, description=description)
            return
        is_line_due = now_s > self._last_shown_s + _LOG_INTERVAL_S or done == total
        if done_since_first > 0 and is_line_due:
            self._last_shown_s = now_s
            output.tell(f"{done}/{total} {description}")


def with_needle(job: Callable[..., Result], flags: dict[str, Any]) -> Result:
    """Call a job whose keywords are the command's flags, and show its needle unless --json."""
    flags = dict(flags)
    shows_needle = not flags.pop("as_json")
    with Terminal(needle=shows_needle) as terminal:
        if flags["seconds"] is None and terminal.present and shows_needle:
            flags["seconds"] = math.inf  # whoever watches the needle ends it with Ctrl-C
        return job(**flags, operator=terminal)


def _read_line() -> str:
    """Read a line with its line feed. It is empty if standard input has ended, or is absent."""
    return sys.stdin.readline() if sys.stdin else ""


def _read_answer(prompt: Prompt) -> bool:
    """Wait for Enter after an instruction. Repeat a question until it gets a yes or a no."""
    if prompt.kind == "do":
        output.tell(f"{say(prompt.message)} {say('Then press Enter.')}")
        if not _read_line():
            raise BenchError.of("operator.no-reply-to-instruction", message=prompt.message)
        return True
    while True:
        output.tell(f"{say(prompt.message)} [y/n]")
        line = _read_line()
        if not line:
            raise BenchError.of("operator.no-reply-to-question", message=prompt.message)
        word = line.strip().casefold()
        if word in _ANSWERS:
            return _ANSWERS[word]


def _dial(needle: Needle) -> str:
    """Draw a scale with `|` at the mark and `O` at the value."""
    cells = ["-"] * _DIAL_CELLS
    for value, sign in ((needle.mark, "|"), (needle.value, "O")):
        if value is not None:
            fraction = (value - needle.lowest) / (needle.highest - needle.lowest)
            fraction = min(max(fraction, 0), 1)
            cells[round(fraction * (_DIAL_CELLS - 1))] = sign
    return f"[{''.join(cells)}]"
