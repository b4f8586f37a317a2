"""Results as the short texts of a table's cells, for a report, the terminal and the page."""

import math
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from analyser.core.messages import Say
from analyser.core.results import Finding, Point, Run
from analyser.core.verdict import Verdict
from analyser.core.watch import Watch, WatchStep
from analyser.results.run_comparison import SHOWN_DIGITS
from analyser.results.run_margins import SoundDifference
from analyser.standard.screening import Screening

if TYPE_CHECKING:  # it loads SciPy's statistics, for which a run's table should not wait
    from analyser.standard.batch import BatchRow

MARK_HEADERS = ("Mark", "Time", "Label", "What happened", "Proposed", "Operator", "Verdict")
SCREENING_HEADERS = ("MHz", "Screening, dB", "Limit", "Verdict")
BATCH_HEADERS = (
    "MHz",
    "Limit",
    "Mean",
    "s",
    "Mean − k·s",
    "t test",
    "Failed",
    "Binomial",
    "Verdict",
)
_ROUNDS_TO_ZERO_DB = 0.05
"""Less than this would read as 0.0."""
_FINEST_SHOWN_DB = 0.01
"""The least difference that is shown, so that a narrow failure does not read as on the limit."""
_TIME_OF_DAY = slice(11, 19)
"""The hh:mm:ss of a time in ISO 8601."""


class TextTable(NamedTuple):
    """A table of plain texts."""

    headers: list[str]
    rows: list[list[str]]


def mhz_text(frequency_hz: float) -> str:
    """Return a frequency in MHz, with no unit and no trailing zeros."""
    return f"{frequency_hz / 1e6:.{SHOWN_DIGITS}g}"


def signed_db_text(margin_db: float) -> str:
    """Return a margin with its sign. One that is not zero never reads as zero."""
    if abs(margin_db) >= _ROUNDS_TO_ZERO_DB or margin_db == 0:
        return f"{margin_db:+.1f}"
    shown_db = math.copysign(max(abs(margin_db), _FINEST_SHOWN_DB), margin_db)
    return f"{shown_db:+.2f}"


def level_text(level: float, limit: float | None) -> str:
    """Return a level to 0.1 dB, or to 0.01 dB where it would otherwise read as its limit.

    A level that misses the limit always reads as less.
    """
    if limit is None or level == limit or f"{level:.1f}" != f"{limit:.1f}":
        return f"{level:.1f}"
    if level < limit:
        level = min(level, limit - _FINEST_SHOWN_DB)
    return f"{level:.2f}"


def margin_text(finding: Finding | None) -> str:
    """Return how a finding stands to the criterion: its errored seconds, margin or fault."""
    if finding is None or finding.verdict is Verdict.INVALID:
        return "?"
    if finding.observed_s is not None:
        overtest = f" (+{finding.overtest_db:g} dB)" if finding.overtest_db else ""
        errors = f"{finding.errored_s} / {finding.observed_s:.3g} s{overtest}"
        return errors if finding.margin_db is None else f"{errors}; {margin_db_text(finding)} dB"
    if finding.margin_db is None:
        return finding.fault or "–"
    return margin_db_text(finding)


def margin_db_text(finding: Finding) -> str:
    """Return the margin of a finding that has one, with "≥" if it is a bound."""
    assert finding.margin_db is not None
    return "≥ " * finding.margin_is_bound + signed_db_text(finding.margin_db)


def difference_text(difference: SoundDifference) -> str:
    """Return L1 − L0 with its frequency."""
    sign = "≤" if difference.is_upper_bound else "="
    return f"L1 − L0 {sign} {difference.db:.1f} dB, {mhz_text(difference.frequency_hz)} MHz"


def rule_margin_notes(run: Run, say: Say) -> list[str]:
    """Explain the margin that stands beside errored seconds, if any point has one."""
    findings = [finding for point in run.points for finding in point.findings.values()]
    if run.outline.rule and any(finding.margin_db is not None for finding in findings):
        return [say("After the errored seconds stands how far S/I lies from its criterion.")]
    return []


def threshold_text(finding: Finding | None, limit: float | None = None) -> str:
    """Return a finding's immunity level, or the bound on it, or a dash."""
    if finding is None:
        return "–"
    if finding.threshold is not None:
        return level_text(finding.threshold, limit)
    if finding.at_least is not None:
        return f"> {finding.at_least:.1f}"
    if finding.at_most is not None:
        return f"< {finding.at_most:.1f}"
    return "–"


def has_several_conditions(run: Run) -> bool:
    """Return whether a run has more than one tuning or signal, so that a point must name its."""
    return len({(point.tuned_mhz, point.signal) for point in run.points}) > 1


def point_name(run: Run, point: Point, say: Say, *, unit: bool = True) -> str:
    """Name a point by its frequency, and its signal if there are several. A step has its number."""
    name = mhz_text(point.frequency_hz)
    if has_several_conditions(run):
        name += f" {point.signal}"
    if unit:
        name += " MHz"
    if not run.is_hosted:
        return name
    step = say("step {}").format(point.number + 1)
    return say("{} ({})").format(step, name) if point.frequency_hz else step


def finding_headers(run: Run, say: Say) -> list[str]:
    """Return the two headers of each monitor, which go with `finding_cells`."""
    margin_header = say("Errored seconds") if run.outline.rule else say("To criterion, dB")
    headers = []
    for monitor in run.monitors:
        title = say(monitor.title)
        headers += [f"{title}\n{margin_header}", f"{title}\n{say('Threshold')}"]
    return headers


def finding_cells(run: Run, point: Point, say: Say) -> list[str]:
    """Return each monitor's margin and immunity level at one point."""
    cells = []
    for monitor in run.monitors:
        finding = point.findings.get(monitor.name)
        cells += [say(margin_text(finding)), threshold_text(finding, point.limit)]
    return cells


def results_table(run: Run, say: Say, *, several: bool = False) -> TextTable:
    """Return a run's table, with a row for each point.

    It begins with columns for the tuning and the signal if the run has several, or if `several`
    says that it will.
    """
    if run.is_hosted:
        return _steps_table(run, say)
    shows_conditions = several or has_several_conditions(run)
    headers = [say("Tuned, MHz"), say("Signal")] if shows_conditions else []
    headers += ["MHz", say("Limit"), say("Verdict"), *finding_headers(run, say)]
    rows = []
    for point in run.points:
        row = []
        if shows_conditions:
            tuned = f"{point.tuned_mhz:.7g}" if point.tuned_mhz else ""
            row += [tuned, point.signal]
        limit = say("none") if point.limit is None else f"{point.limit:.1f}"
        row += [mhz_text(point.frequency_hz), limit, say(point.verdict or "–")]
        rows.append(row + finding_cells(run, point, say))
    return TextTable(headers, rows)


def _steps_table(run: Run, say: Say) -> TextTable:
    """Return the table of a sweep that another program applied. No threshold was searched for."""
    level = f"{say('Level')}\n{run.outline.unit}".strip()
    headers = [say("No."), say("Time"), "MHz", level, say("Verdict")]
    headers += [f"{say(each.title)}\n{say('To criterion, dB')}" for each in run.monitors]
    rows = []
    for point in run.points:
        row = [
            str(point.number + 1),
            (point.started or "")[_TIME_OF_DAY],
            mhz_text(point.frequency_hz) if point.frequency_hz else "",
            "" if point.limit is None else f"{point.limit:g}",
            say(point.verdict or "–"),
        ]
        rows.append(row + [say(margin_text(point.findings.get(e.name))) for e in run.monitors])
    return TextTable(headers, rows)


def screening_cells(screening: Screening) -> list[list[str]]:
    """Return a row under `SCREENING_HEADERS` for each frequency. Its words are not translated."""
    rows = []
    for point in screening.points:
        limit_db = screening.level_at(point)
        measured = f"{point.sign} {level_text(point.screening_db, limit_db)}".strip()
        limit = "none" if limit_db is None else f"{limit_db:g}"
        verdict = screening.verdict_at(point) or "–"
        rows.append([mhz_text(point.frequency_hz), measured, limit, verdict])
    return rows


def mark_cells(watch: Watch, step: WatchStep, say: Say) -> list[str]:
    """Return the row under `MARK_HEADERS` for one mark. Its verdict is not translated."""
    mark = step.mark
    return [
        str(mark.number),
        watch.date_and_time_at(mark.time_s)[_TIME_OF_DAY],
        mark.label if mark.number else say("Unmarked"),
        _events_text(step, say),
        step.proposed or "?",
        mark.overruled or "",
        step.verdict(watch.required),
    ]


def _events_text(step: WatchStep, say: Say) -> str:
    """Sum up what happened after a mark, as in "2 × click, freeze"."""
    counts = Counter(say(entry.kind) for entry in step.entries)
    parts = [f"{count} × {kind}" if count > 1 else kind for kind, count in counts.items()]
    if step.mark.acted:
        parts.append(say("reset by the operator"))
    return ", ".join(parts) or "–"


def batch_cells(row: "BatchRow") -> list[str]:
    """Return the row under `BATCH_HEADERS` for one point. Its words are not translated."""
    point = row.point
    frequency = mhz_text(point.frequency_hz)
    if point.signal not in ("AM", "FM"):
        frequency += f" {point.signal}"
    cells = [frequency, f"{point.limit:.1f}"]
    assessment = row.assessment
    if assessment is None:
        unknown_count = len(BATCH_HEADERS) - len(cells) - 1
        return [*cells, *["?"] * unknown_count, row.verdict]
    for value in (assessment.mean, assessment.deviation, assessment.lower_limit):
        cells.append("–" if value is None else f"{value:.1f}")
    failures = str(assessment.failures)
    if assessment.allowed_failures is not None:
        failures += f" (≤ {assessment.allowed_failures})"
    return [*cells, assessment.t_test or "–", failures, assessment.binomial or "–", row.verdict]
