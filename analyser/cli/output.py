"""Printing. Results go to standard output; progress and prompts go to standard error."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from analyser.core.strict_json import as_json
from analyser.core.verdict import Event, Glitch, Verdict

if TYPE_CHECKING:
    from rich.console import Console

STATUS = {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.INVALID: 3}
COLOURS = {Verdict.PASS: "green", Verdict.FAIL: "red", Verdict.INVALID: "yellow"}
_MOST_EVENTS_SHOWN = 20


def console(*, stderr: bool = False) -> "Console":
    """Markup is off, so that a name such as "[red]" stays text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str | None = None) -> None:
    console().print(text, style=style, soft_wrap=True)


def tell(sentence: str) -> None:
    print(sentence, file=sys.stderr, flush=True)


def print_json(content: dict[str, Any]) -> None:
    print(as_json(content))


def announce(sentence: str, data: dict[str, Any], as_data: bool) -> None:
    """At once, since whoever started the command may be waiting for an address."""
    print(as_json(data) if as_data else sentence, flush=True)


def say_verdict(verdict: Verdict, detail: str) -> None:
    say(f"{verdict.upper()}  {detail}".rstrip(), f"bold {COLOURS[verdict]}")


def say_problems(problems: Iterable[str]) -> None:
    for problem in problems:
        say(f"! {problem}", "bold yellow")


def number(value: float | None, form: str, absent: str = "–") -> str:
    return absent if value is None else format(value, form)


def say_table(headers: Sequence[str], rows: Sequence[Sequence[str]], *, left: bool = False) -> None:
    """A column that is empty throughout is left out, and verdicts get their colours."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    used = [index for index in range(len(headers)) if any(row[index] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index in used:
        table.add_column(headers[index], justify="left" if left else "right", overflow="fold")
    colours = {str(verdict): colour for verdict, colour in COLOURS.items()}
    for row in rows:
        table.add_row(*(Text(row[index], colours.get(row[index], "")) for index in used))
    console().print(table)


def say_footnotes(data: dict[str, Any]) -> None:
    say_problems(data["problems"])
    for each in data["basis"]:
        say(f"[{each['mark']}] {each['what']}", "dim")


def say_events(events: tuple[Event, ...]) -> None:
    for event in events[:_MOST_EVENTS_SHOWN]:
        if isinstance(event, Glitch):
            channel = f", channel {event.channel}" if event.channel else ""
            say(f"At {event.start_s:.3f} s: {event.kind}, {event.extent}{channel}")
            continue
        say(
            f"Event from {event.start_s:.2f} to {event.end_s:.2f} s, {-event.margin_db:.1f} dB "
            f"over the criterion, known at {event.detected_s:.2f} s"
        )
    if len(events) > _MOST_EVENTS_SHOWN:
        say(f"… and {len(events) - _MOST_EVENTS_SHOWN} more; --json lists them all.")
