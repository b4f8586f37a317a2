"""A run as CSV that Excel opens correctly, in Chinese Windows too."""

import csv
import io
from functools import partial
from typing import Any

from analyser.core.diagnostics import briefly
from analyser.core.messages import translate
from analyser.core.results import Run

_FIRST = (
    "device",
    "run_verdict",
    "tuned_mhz",
    "signal",
    "frequency_mhz",
    "limit",
    "unit",
    "verdict",
)
_FINDING = (
    "verdict",
    "margin_db",
    "margin_is_bound",
    "fault",
    "threshold",
    "threshold_uncertainty_db",
    "at_least",
    "at_most",
)


def _cell(value: Any) -> Any:
    """Text that starts like a formula gets an apostrophe, so that it stays text."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str) and value.lstrip()[:1] in (*"=+-@＝＋－＠",):
        return f"'{value}"
    return value


def run_csv(run: Run, language: str = "en") -> bytes:
    say = partial(translate, language=language)
    columns = [(monitor, field) for monitor in run.monitors for field in _FINDING]
    columns += [(monitor, "operator_threshold") for monitor in run.monitors if monitor.by_eye]
    counted = ("errored_s", "observed_s", "overtest_db") if run.outline.rule else ()
    columns += [(monitor, field) for monitor in run.monitors for field in counted]
    own = [
        f"{m.name}_{field}" if language == "en" else say(m.title) + say(field)
        for m, field in columns
    ]
    last = (say("problems"), say("reservations"), say("input_channel"), say("verdict_with"))
    rows: list[list[Any]] = [[*map(say, _FIRST), *own, *last]]
    for point in run.points:
        findings = [getattr(point.findings.get(m.name), field, None) for m, field in columns]
        row = [point.tuned_mhz, point.signal, point.frequency_hz / 1e6]
        row += [
            round(v, 2) if type(v) is float else v
            for v in (point.limit, run.outline.unit, point.verdict, *findings)
        ]
        words = [say(value) if isinstance(value, str) else value for value in row]
        words += [" ".join(map(say, each)) for each in (point.problems, run.reservations)]
        words += [point.channel, briefly(run.reservations, say)]
        rows.append([run.name, say(run.verdict), *words])
    return as_csv(rows)


def as_csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([map(_cell, row) for row in rows])
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel reads it as GBK
