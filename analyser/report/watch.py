"""A watch as a page, and as rows for a spreadsheet."""

from bisect import bisect_right
from functools import partial
from pathlib import Path
from typing import Any

from analyser.core.messages import translate
from analyser.core.watch import Watch
from analyser.report import evidence
from analyser.report.html import render
from analyser.report.setup import monitor_rows
from analyser.report.spreadsheet import as_csv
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


def watch_page(path: Path, language: str = "en") -> str:
    file, say = WatchFile(path), partial(translate, language=language)
    watch, clips_s = file.read(), file.clip_times_s()
    titles = {each.name: each.title for each in watch.monitors}
    setup = [("Started", watch.started[:19].replace("T", " ")), ("Software", watch.software)]
    setup += monitor_rows(watch.monitors, watch.facts, say)
    tone_on = any(each.get("mode") == "continuity" for each in watch.facts.values())
    events = [each for each in watch.entries if not each.is_gap]
    in_clip: dict[float, list[int]] = {}
    for event in events:
        if index := bisect_right(clips_s, event.start_s + 0.3):
            in_clip.setdefault(clips_s[index - 1], []).append(event.number)
    return render(
        "watch.html",
        language,
        watch=watch,
        steps=watch.steps,
        titles=titles,
        counts=(len(events), len(watch.entries) - len(events)),
        entries=watch.entries[:_MOST_ENTRIES],
        clips=[
            (at_s, in_clip.get(at_s, []), evidence.for_page(file.clip(at_s), over_time=True))
            for at_s in clips_s[:_MOST_CLIPS]
        ],
        clip_count=len(clips_s),
        setup=[(say(name), text) for name, text in setup],
        basis=[CRITERIA, *[CONTINUITY] * tone_on],
    )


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
