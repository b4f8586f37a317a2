"""A watch's part of a report, and its rows for a spreadsheet."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from analyser.core.messages import Say, translate
from analyser.core.watch import Watch
from analyser.report.content import BLANK, Block, Gallery, Heading, Paragraph, Picture, Table, Toned
from analyser.report.sections import evidence
from analyser.report.sections.cells import MARK_HEADERS, mark_cells
from analyser.report.sections.setup import monitor_rows
from analyser.report.writers.spreadsheet import as_csv
from analyser.standard.marks import CONTINUITY, CRITERIA
from analyser.store.watch_file import WatchFile

_MOST_CLIPS, _MOST_ENTRIES = 60, 1000
_HEADERS = (
    "device",
    "run_verdict",
    "reservations",
    "Mark",
    "Label",
    "Proposed",
    "Operator",
    "verdict",
    "Time",
)
_OF_ENTRY = ("Monitor", "Event", "start_s", "length_s", "size", "unit", "problems")


def findings(watch: Watch, say: Say) -> list[Paragraph]:
    gaps = sum(entry.is_gap for entry in watch.entries)
    counts = (watch.watched_s, len(watch.marks) - 1, len(watch.entries) - gaps, gaps)
    return [
        Paragraph(say("The set must meet performance criterion {}.").format(watch.required)),
        Paragraph(say("Watched for {:.0f} s. Marks: {}. Events: {}. Gaps: {}.").format(*counts)),
    ]


def basis(watch: Watch) -> list[dict[str, Any]]:
    tone_on = any(each.get("mode") == "continuity" for each in watch.facts.values())
    return [asdict(each) for each in (CRITERIA, *[CONTINUITY] * tone_on)]


def details(path: Path, watch: Watch, say: Say) -> Iterator[Block]:
    setup = [("Started", watch.started[:19].replace("T", " ")), ("Software", watch.software)]
    setup = [("Device", watch.name), ("File", path.name), *setup]
    setup += monitor_rows(watch.monitors, watch.facts, say)
    yield Heading(say("Set-up"))
    yield Table((), [(say(name), text or BLANK) for name, text in setup])
    yield Heading(say("Marks"))
    meaning = say(
        "A mark answers from 2 s before it until the next. C is proposed if the operator acted, or "
        "if the set was out for over {:g} s. The disturbance was applied by other equipment, and "
        "was not measured."
    )
    yield Paragraph(meaning.format(watch.recovery_s))
    rows = []
    for step in watch.steps:
        *row, verdict = mark_cells(watch, step, say)
        remark = " ".join(filter(None, (step.doubt and say(step.doubt), step.mark.why)))
        rows.append([*row, Toned(say(verdict), verdict), remark])
    yield Table([*map(say, MARK_HEADERS), say("Remarks")], rows)
    yield from _entries(watch, say)
    yield from _clips(WatchFile(path), watch, say)


def _first_of(shown: int, count: int, say: Say) -> Iterator[Paragraph]:
    if shown < count:
        yield Paragraph(
            say("The first {} of {} are shown. The file holds all.").format(shown, count)
        )


def _entries(watch: Watch, say: Say) -> Iterator[Block]:
    titles = {each.name: say(each.title) for each in watch.monitors}
    rows = [
        [
            str(entry.number),
            watch.clock(entry.start_s)[:23].replace("T", " "),
            titles[entry.monitor],
            Toned(say(entry.kind), "invalid" if entry.is_gap else None),
            say(entry.extent),
            say(entry.reason or ""),
        ]
        for entry in watch.entries[:_MOST_ENTRIES]
    ]
    if rows:
        yield Heading(say("Events and gaps"))
        yield from _first_of(len(rows), len(watch.entries), say)
        headers = (say("No."), say("Time"), say("Monitor"), say("Event"), say("Length and size"))
        yield Table((*headers, say("Remarks")), rows)


def _clips(file: WatchFile, watch: Watch, say: Say) -> Iterator[Block]:
    clips_s = file.clip_times_s()
    numbers: dict[float, list[str]] = {at_s: [] for at_s in clips_s}
    for event in (each for each in watch.entries if not each.is_gap):
        if index := bisect_right(clips_s, event.start_s + 0.3):
            numbers[clips_s[index - 1]].append(str(event.number))
    pictures: list[Picture] = []
    for at_s in clips_s[:_MOST_CLIPS]:
        label = f"{watch.clock(at_s)[11:23]} · {say('No.')} {', '.join(numbers[at_s][:9])}"
        pictures += evidence.exhibits(file.clip(at_s), label, say, over_time=True)
    if pictures:
        yield Heading(say("Clips"))
        yield from _first_of(_MOST_CLIPS, len(clips_s), say)
        yield Gallery(pictures, across=3)


def watch_csv(watch: Watch, language: str = "en") -> bytes:
    """A row for each event or gap of each mark, and one for a mark that has none."""
    say = partial(translate, language=language)
    rows: list[list[Any]] = [[*map(say, (*_HEADERS, *_OF_ENTRY))]]
    reserved = " ".join(map(say, watch.reservations))
    for step in watch.steps:
        mark, verdict = step.mark, say(step.verdict(watch.required))
        head = [watch.name, say(watch.verdict), reserved, mark.number, mark.label, step.proposed]
        head += [mark.overruled, verdict]
        rows += [
            [
                *(*head, watch.clock(e.start_s), e.monitor, say(e.kind), e.start_s),
                *(round(e.end_s - e.start_s, 4), e.size and round(e.size, 1), e.unit),
                e.reason and say(e.reason),
            ]
            for e in step.entries
        ] or [[*head, watch.clock(mark.time_s)]]
    return as_csv(rows)
