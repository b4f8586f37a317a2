"""Printing. Results go to standard output; progress and prompts go to standard error."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from analyser.cli.language import say
from analyser.core.diagnostics import headline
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


def print_line(text: str = "", style: str | None = None) -> None:
    console().print(say(text), style=style, soft_wrap=True)


def tell(sentence: str) -> None:
    print(say(sentence), file=sys.stderr, flush=True)


def print_json(content: dict[str, Any]) -> None:
    print(as_json(content))


def announce(sentence: str, data: dict[str, Any], as_data: bool) -> None:
    """At once, since whoever started the command may be waiting for an address."""
    print(as_json(data) if as_data else say(sentence), flush=True)


def say_verdict(verdict: Verdict, detail: str, reservations: Sequence[str] = ()) -> None:
    """Only a pass with no reservation is green."""
    colour = "cyan" if reservations and verdict is Verdict.PASS else COLOURS[verdict]
    print_line(f"{headline(verdict, reservations, say)}  {say(detail)}".rstrip(), f"bold {colour}")
    for reservation in reservations:
        print_line(f"  - {say(reservation)}", colour)


def say_saved(path: object, report: object = None) -> None:
    print_line(
        say("Saved in {}, with its report in {}", path, report)
        if report
        else say("Saved in {}", path)
    )


def say_problems(problems: Iterable[str]) -> None:
    for problem in problems:
        print_line(f"! {say(problem)}", "bold yellow")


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
        table.add_column(say(headers[index]), justify="left" if left else "right", overflow="fold")
    colours = {say(verdict): colour for verdict, colour in COLOURS.items()}
    for row in rows:
        table.add_row(*(Text(row[index], colours.get(row[index], "")) for index in used))
    console().print(table)


def say_footnotes(data: dict[str, Any]) -> None:
    say_problems(data["problems"])
    for each in data["basis"]:
        print_line(f"[{say(each['mark'])}] {say(each['what'])}", "dim")


def say_events(events: tuple[Event, ...]) -> None:
    for event in events[:_MOST_EVENTS_SHOWN]:
        if isinstance(event, Glitch):
            parts = [say(event.kind), say(event.extent)]
            parts += [say("channel {}", event.channel)] if event.channel else []
            print_line(say("At {:.3f} s: {}", event.start_s, ", ".join(parts)))
            continue
        sentence = say(
            "Event from {:.2f} to {:.2f} s, {:.1f} dB over the criterion, known at {:.2f} s"
        )
        print_line(sentence.format(event.start_s, event.end_s, -event.margin_db, event.detected_s))
    if len(events) > _MOST_EVENTS_SHOWN:
        print_line(say("… and {} more; --json lists them all.", len(events) - _MOST_EVENTS_SHOWN))
