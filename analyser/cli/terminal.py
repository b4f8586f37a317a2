"""The operator at a terminal: prompts, and progress with the time left."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from analyser.cli import output, reading
from analyser.procedure.bench import Operator

_LOG_EVERY_S = 1.0
_FEWEST = 5  # a point that fails takes ten times as long, so fewer say nothing of the time left


class Terminal(Operator):
    """Inside `with`, progress is a bar on a terminal. Otherwise it is lines for a log."""

    def __init__(self, counted: str = "points") -> None:
        self._counted = counted
        self.present = reading.at_terminal()
        self._console = output.console(stderr=True)
        columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}"))
        self._bar = Progress(*columns, console=self._console, transient=True, redirect_stdout=False)
        self._task = self._bar.add_task("learning the clean set, with RF off", total=None)
        self._animated = False
        self._first: tuple[float, int] | None = None
        self._logged_s = 0.0

    def __enter__(self) -> Self:
        self._animated = self._console.is_terminal
        if self._animated:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._animated:
            with suppress(OSError):  # the terminal may be gone
                self._bar.stop()

    @contextmanager
    def _prompting(self) -> Iterator[None]:
        if self._animated:
            self._bar.stop()
        yield
        if self._animated:
            self._bar.start()

    def tell(self, sentence: str) -> None:
        with suppress(OSError):
            output.tell(sentence)

    def ask_to(self, instruction: str) -> None:
        with self._prompting():
            reading.ask_to(instruction)

    def confirm(self, question: str) -> bool:
        with self._prompting():
            return reading.confirm(question)

    def progress(self, done: int, total: int) -> None:
        now_s = time.monotonic()
        first_s, first = self._first = self._first or (now_s, done)
        words = self._counted
        if first + _FEWEST <= done < total:
            left_s = (now_s - first_s) / (done - first) * (total - done)
            words += f", about {timedelta(seconds=round(left_s))} left"
        due = done > first and (now_s > self._logged_s + _LOG_EVERY_S or done == total)
        if due and not self._animated:
            self._logged_s = now_s
            self.tell(f"{done}/{total} {words}")
        self._bar.update(self._task, total=total, completed=done, description=words)
