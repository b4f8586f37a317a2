"""A transient test's part of a report, and its rows for a spreadsheet."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from analyser.core.messages import Say, translate
from analyser.core.watch import Watch, WatchEntry
from analyser.report.content import (
    BLANK,
    Block,
    Gallery,
    Heading,
    Paragraph,
    Picture,
    StatusText,
    Table,
)
from analyser.report.sections import common, evidence
from analyser.report.sections.cells import MARK_HEADERS, mark_cells
from analyser.report.sections.setup import Fields, monitor_fields
from analyser.report.writers.spreadsheet import as_csv
from analyser.standard import marks
from analyser.store.watch_file import WatchFile

# These keep a report to a size that can be read. The watch's file holds all.
_MAX_CLIPS = 60
"""Only the first so many clips are shown."""
_MAX_ENTRIES = 1000
"""Only the first so many events and gaps are listed."""
_MAX_EVENTS_IN_CAPTION = 9
"""A clip's caption names no more events than this."""
_CLIP_LEAD_S = 0.3
"""An event that began up to this long before a clip's time is listed with it. Set by trial."""

# Parts of a time in ISO 8601
_DATE_AND_TIME = slice(19)
_DATE_AND_TIME_WITH_MS = slice(23)
_TIME_WITH_MS = slice(11, 23)

_CSV_MARK_HEADERS = (
    "device",
    "run_verdict",
    "reservations",
    "Mark",
    "Label",
    "Proposed",
    "Operator",
    "verdict",
)
_CSV_ENTRY_HEADERS = ("Time", "Monitor", "Event", "start_s", "length_s", "size", "unit", "problems")


def findings(watch: Watch, say: Say) -> list[Paragraph]:
    """Return the lines for the box around the verdict: the criterion, and what was counted."""
    mark_count = len(watch.marks) - 1  # the first stands for the time before any
    gap_count = sum(entry.is_gap for entry in watch.entries)
    event_count = len(watch.entries) - gap_count
    counts = say("Watched for {:.0f} s. Marks: {}. Events: {}. Gaps: {}.")
    return [
        Paragraph(say("The EUT must meet performance criterion {}.").format(watch.required)),
        Paragraph(counts.format(watch.watched_s, mark_count, event_count, gap_count)),
    ]


def basis(watch: Watch) -> list[dict[str, Any]]:
    """Return what the test used that is not in the standard's text, as a run's outline holds it."""
    used = [marks.CRITERIA]
    if watch.configuration.test:
        used.append(marks.TRANSIENTS)
    if any(facts.get("mode") == "continuity" for facts in watch.facts.values()):
        used.append(marks.CONTINUITY)
    if any("pilot_hz" in facts for facts in watch.facts.values()):
        used += [marks.PILOT, marks.CONTINUITY]
    return [asdict(each) for each in used]


def details(path: Path, watch: Watch, say: Say) -> Iterator[Block]:
    """Yield the test's set-up, marks, events and clips. `path` is its file."""
    fields = _setup_fields(path, watch, say)
    yield Heading(say("Set-up"))
    yield Table((), [(say(name), text or BLANK) for name, text in fields])
    yield from _marks_section(watch, say)
    yield from _entries_section(watch, say)
    yield from _clips_section(WatchFile(path), watch, say)


def _setup_fields(path: Path, watch: Watch, say: Say) -> Fields:
    yield "Device", watch.name
    if watch.configuration.port:
        yield "Port", watch.configuration.port
    if watch.configuration.mode:
        yield "Operating mode", watch.configuration.mode
    yield "File", path.name
    yield "Started", watch.started[_DATE_AND_TIME].replace("T", " ")
    yield "Software", watch.software
    yield from monitor_fields(watch.monitors, watch.facts, say)


def _marks_section(watch: Watch, say: Say) -> Iterator[Block]:
    """The table of the operator's marks, after a paragraph on how they are judged."""
    explanation = say(
        "A mark answers from 2 s before it until the next. C is proposed if the operator acted, or "
        "if the EUT was out for over {:g} s. The disturbance was applied by other equipment, and "
        "was not measured."
    )
    rows = []
    for step in watch.steps:
        *cells, verdict = mark_cells(watch, step, say)
        remarks = " ".join(filter(None, (say(step.doubt or ""), step.mark.why)))
        rows.append([*cells, common.verdict_cell(verdict, say), remarks])
    yield Heading(say("Marks"))
    yield Paragraph(explanation.format(watch.recovery_s))
    yield Table([*map(say, MARK_HEADERS), say("Remarks")], rows)


def _entries_section(watch: Watch, say: Say) -> Iterator[Block]:
    """The table of events and monitoring gaps, if there are any."""
    if not watch.entries:
        return
    titles = {monitor.name: say(monitor.title) for monitor in watch.monitors}
    rows = [
        [
            str(entry.number),
            watch.date_and_time_at(entry.start_s)[_DATE_AND_TIME_WITH_MS].replace("T", " "),
            titles[entry.monitor],
            StatusText(say(entry.kind), "invalid" if entry.is_gap else None),
            say(entry.extent),
            say(entry.reason or ""),
        ]
        for entry in watch.entries[:_MAX_ENTRIES]
    ]
    headers = (say("No."), say("Time"), say("Monitor"), say("Event"), say("Length and size"))
    yield Heading(say("Events and gaps"))
    yield from _notice_if_cut(_MAX_ENTRIES, len(watch.entries), say)
    yield Table((*headers, say("Remarks")), rows)


def _clips_section(file: WatchFile, watch: Watch, say: Say) -> Iterator[Block]:
    """The pictures of the stored clips, each with its time and the numbers of its events."""
    clip_times_s = file.clip_times_s()
    event_numbers = _event_numbers_by_clip(watch, clip_times_s)
    pictures: list[Picture] = []
    for time_s in clip_times_s[:_MAX_CLIPS]:
        numbers = ", ".join(map(str, event_numbers[time_s][:_MAX_EVENTS_IN_CAPTION]))
        label = f"{watch.date_and_time_at(time_s)[_TIME_WITH_MS]} · {say('No.')} {numbers}"
        pictures += evidence.evidence_pictures(
            file.clip(time_s), label, say, [watch.facts], over_time=True
        )
    if pictures:
        yield Heading(say("Clips"))
        yield from _notice_if_cut(_MAX_CLIPS, len(clip_times_s), say)
        yield Gallery(pictures, column_count=3)


def _event_numbers_by_clip(watch: Watch, clip_times_s: list[float]) -> dict[float, list[int]]:
    """Assign each event to the latest clip that was made by the time it began."""
    numbers: dict[float, list[int]] = {time_s: [] for time_s in clip_times_s}
    for entry in watch.entries:
        clips_so_far = bisect_right(clip_times_s, entry.start_s + _CLIP_LEAD_S)
        if clips_so_far and not entry.is_gap:
            numbers[clip_times_s[clips_so_far - 1]].append(entry.number)
    return numbers


def _notice_if_cut(max_shown: int, count: int, say: Say) -> Iterator[Paragraph]:
    if count > max_shown:
        template = say("The first {} of {} are shown. The file holds all.")
        yield Paragraph(template.format(max_shown, count))


def watch_csv(watch: Watch, language: str = "en") -> bytes:
    """Return a CSV file, with a row for each event or gap, and one for each mark that has none."""
    say = partial(translate, language=language)
    rows: list[list[Any]] = [[*map(say, (*_CSV_MARK_HEADERS, *_CSV_ENTRY_HEADERS))]]
    test_values = [watch.name, say(watch.verdict), " ".join(map(say, watch.reservations))]
    for step in watch.steps:
        mark = step.mark
        verdict = say(step.verdict(watch.required))
        mark_values = [
            *test_values,
            mark.number,
            mark.label,
            step.proposed,
            mark.overruled,
            verdict,
        ]
        for entry in step.entries:
            rows.append([*mark_values, *_csv_entry_values(watch, entry, say)])
        if not step.entries:
            rows.append([*mark_values, watch.date_and_time_at(mark.time_s)])
    return as_csv(rows)


def _csv_entry_values(watch: Watch, entry: WatchEntry, say: Say) -> list[Any]:
    """One event or monitoring gap as the values of a CSV row."""
    return [
        watch.date_and_time_at(entry.start_s),
        entry.monitor,
        say(entry.kind),
        entry.start_s,
        round(entry.end_s - entry.start_s, ndigits=4),
        None if entry.size is None else round(entry.size, ndigits=1),
        entry.unit,
        say(entry.reason or ""),
    ]
