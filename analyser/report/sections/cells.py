"""Results as the short texts of a table's cells."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from analyser.core.messages import Say
from analyser.core.results import Finding, Point, Run
from analyser.core.verdict import Verdict
from analyser.core.watch import Step, Watch
from analyser.standard.screening import Screening

if TYPE_CHECKING:  # it loads SciPy's statistics, for which a run's table should not wait
    from analyser.standard.batch import Row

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


def margin_text(finding: Finding | None) -> str:
    if finding is None or finding.verdict is Verdict.INVALID:
        return "?"
    if finding.observed_s is not None:
        over = f" (+{finding.overtest_db:g} dB)" if finding.overtest_db else ""
        return f"{finding.errored_s} / {finding.observed_s:.3g} s{over}"
    if finding.margin_db is None:
        return finding.fault or "–"
    return f"{'≥ ' if finding.margin_is_bound else ''}{signed(finding.margin_db)}"


def signed(margin_db: float) -> str:
    """A margin that is not zero never reads as zero."""
    if abs(margin_db) >= 0.05 or not margin_db:
        return f"{margin_db:+.1f}"
    return f"{math.copysign(max(abs(margin_db), 0.01), margin_db):+.2f}"


def level_text(level: float, limit: float | None) -> str:
    """Nor does a level that misses its limit read as the limit."""
    if limit is None or level == limit or f"{level:.1f}" != f"{limit:.1f}":
        return f"{level:.1f}"
    return f"{min(level, limit - 0.01) if level < limit else level:.2f}"


def threshold_text(finding: Finding | None, limit: float | None = None) -> str:
    if finding is None:
        return "–"
    if finding.threshold is not None:
        return level_text(finding.threshold, limit)
    if finding.at_least is not None:
        return f"> {finding.at_least:.1f}"
    return "–" if finding.at_most is None else f"< {finding.at_most:.1f}"


def has_several(run: Run) -> bool:
    return len({(point.tuned_mhz, point.signal) for point in run.points}) > 1


def finding_headers(run: Run, say: Say) -> list[str]:
    first = say("Errored seconds") if run.outline.rule else say("To criterion, dB")
    return [f"{say(m.title)}\n{kind}" for m in run.monitors for kind in (first, say("Threshold"))]


def findings_of(run: Run, point: Point, say: Say) -> list[str]:
    found = [point.findings.get(column.name) for column in run.monitors]
    return [text for f in found for text in (say(margin_text(f)), threshold_text(f, point.limit))]


def results(run: Run, say: Say, *, several: bool = False) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each point."""
    first = 0 if several or has_several(run) else 2
    headers = [say("Tuned, MHz"), say("Signal"), "MHz", say("Limit"), say("Verdict")]
    rows = [
        [
            f"{point.tuned_mhz:.7g}" if point.tuned_mhz else "",
            point.signal,
            f"{point.frequency_hz / 1e6:.7g}",
            say("none") if point.limit is None else f"{point.limit:.1f}",
            say(point.verdict or "–"),
            *findings_of(run, point, say),
        ][first:]
        for point in run.points
    ]
    return [*headers[first:], *finding_headers(run, say)], rows


def screening_cells(screening: Screening) -> list[list[str]]:
    return [
        [
            f"{point.frequency_hz / 1e6:.7g}",
            f"{point.sign} {level_text(point.screening_db, limit)}".strip(),
            "none" if limit is None else f"{limit:g}",
            screening.verdict_at(point) or "–",
        ]
        for point in screening.points
        for limit in [screening.level_at(point)]
    ]


def happened(step: Step, say: Say) -> str:
    """Such as "2 × click, freeze"."""
    counts = Counter(say(each.kind) for each in step.entries)
    parts = [f"{count} × {kind}" if count > 1 else kind for kind, count in counts.items()]
    return ", ".join(parts + [say("reset by the operator")] * step.mark.acted) or "–"


def mark_cells(watch: Watch, step: Step, say: Say) -> list[str]:
    mark = step.mark
    named = (str(mark.number), watch.clock(mark.time_s)[11:19])
    label = mark.label if mark.number else say("Unmarked")
    criteria = (step.proposed or "?", mark.overruled or "")
    return [*named, label, happened(step, say), *criteria, step.verdict(watch.required)]


def batch_cells(row: "Row") -> list[str]:
    point, seen = row.point, row.assessment
    signal = "" if point.signal in ("AM", "FM") else f" {point.signal}"
    cells = [f"{point.frequency_hz / 1e6:.7g}{signal}", f"{point.limit:.1f}"]
    if seen is None:
        return [*cells, *["?"] * 6, row.verdict]
    cells += [
        "–" if v is None else f"{v:.1f}" for v in (seen.mean, seen.deviation, seen.lower_limit)
    ]
    allowed = "" if seen.allowed_failures is None else f" (≤ {seen.allowed_failures})"
    return [
        *cells,
        seen.t_test or "–",
        f"{seen.failures}{allowed}",
        seen.binomial or "–",
        row.verdict,
    ]
