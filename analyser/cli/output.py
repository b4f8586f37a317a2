"""Printing. Results go to standard output; progress and prompts go to standard error."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analyser.cli.language import say
from analyser.core.diagnostics import headline
from analyser.core.strict_json import as_json
from analyser.core.verdict import Event, Glitch, Verdict

if TYPE_CHECKING:
    from rich.console import Console

_COLOURS = {Verdict.PASS: "green", Verdict.FAIL: "red", Verdict.INVALID: "yellow"}
_MAX_EVENTS_SHOWN = 20
"""Further events are only counted. `--json` lists them all."""


def console(*, stderr: bool = False) -> "Console":
    """Make a console. Markup is off, so that a name such as "[red]" stays text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_line(text: str = "", style: str | None = None) -> None:
    """Translate a line of the result, and print it on standard output."""
    console().print(say(text), style=style, soft_wrap=True)


def tell(sentence: str) -> None:
    """Translate a sentence for the operator, and print it at once on standard error."""
    print(say(sentence), file=sys.stderr, flush=True)


def print_json(content: dict[str, Any]) -> None:
    """Print a result as one object of strict JSON."""
    print(as_json(content))


def print_json_with_report(content: dict[str, Any], report: Path | None) -> None:
    """Print a result as JSON, with the path of its report, or null if none was written."""
    print_json(content | {"report": str(report) if report else None})


def announce(sentence: str, data: dict[str, Any], as_data: bool) -> None:
    """Print either the sentence or its data as JSON.

    It is flushed, since whoever started the command may be waiting for an address.
    """
    print(as_json(data) if as_data else say(sentence), flush=True)


def print_verdict(verdict: Verdict, detail: str, reservations: Sequence[str] = ()) -> None:
    """Print a verdict and list its reservations. Only a pass with no reservation is green."""
    colour = "cyan" if reservations and verdict is Verdict.PASS else _COLOURS[verdict]
    print_line(f"{headline(verdict, reservations, say)}  {say(detail)}".rstrip(), f"bold {colour}")
    for reservation in reservations:
        print_line(f"  - {say(reservation)}", colour)


def print_saved(path: object, report: object = None) -> None:
    """Print where a file was saved, and its report if there is one."""
    if report:
        print_line(say("Saved in {}, with its report in {}", path, report))
    else:
        print_line(say("Saved in {}", path))


def print_problems(problems: Iterable[str]) -> None:
    """Print each diagnostic as a warning."""
    for problem in problems:
        print_line(f"! {say(problem)}", "bold yellow")


def format_number(value: float | None, format_spec: str, absent: str = "–") -> str:
    """Format a number, or give `absent` for None."""
    return absent if value is None else format(value, format_spec)


def print_table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], *, left: bool = False
) -> None:
    """Print a table, aligned to the right unless `left`. Only its headers are translated here.

    A column that is empty throughout is left out, and verdicts get their colours.
    """
    from rich import box
    from rich.table import Table
    from rich.text import Text

    columns = [index for index in range(len(headers)) if any(row[index] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index in columns:
        table.add_column(say(headers[index]), justify="left" if left else "right", overflow="fold")
    colour_by_text = {say(verdict): colour for verdict, colour in _COLOURS.items()}
    for row in rows:
        table.add_row(*(Text(row[index], colour_by_text.get(row[index], "")) for index in columns))
    console().print(table)


def print_footnotes(data: dict[str, Any]) -> None:
    """Print a result's "problems", and the "basis" of each figure that the standard lacks."""
    print_problems(data["problems"])
    for basis in data["basis"]:
        print_line(f"[{say(basis['mark'])}] {say(basis['what'])}", "dim")


def print_events(events: tuple[Event, ...]) -> None:
    """Print a line for each of the first events, and count the rest."""
    for event in events[:_MAX_EVENTS_SHOWN]:
        print_line(_describe_event(event))
    if len(events) > _MAX_EVENTS_SHOWN:
        print_line(say("… and {} more; --json lists them all.", len(events) - _MAX_EVENTS_SHOWN))


def _describe_event(event: Event) -> str:
    if isinstance(event, Glitch):
        parts = [say(event.kind), say(event.extent)]
        if event.channel:
            parts.append(say("channel {}", event.channel))
        return say("At {:.3f} s: {}", event.start_s, ", ".join(parts))
    sentence = say("Event from {:.2f} to {:.2f} s, {:.1f} dB over the criterion, known at {:.2f} s")
    return sentence.format(event.start_s, event.end_s, -event.margin_db, event.detected_s)
