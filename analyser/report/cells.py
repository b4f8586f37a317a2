"""A finding as the short text of a table's cell."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from analyser.core.results import Finding
from analyser.core.verdict import Verdict
from analyser.core.watch import Step

if TYPE_CHECKING:  # it loads SciPy's statistics, for which a run's table should not wait
    from analyser.standard.batch import Row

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
    places = 2 if abs(finding.margin_db) < 0.05 else 1  # or a failure would read −0.0
    return f"{'≥ ' if finding.margin_is_bound else ''}{finding.margin_db:+.{places}f}"


def threshold_text(finding: Finding | None, *, with_uncertainty: bool = False) -> str:
    if finding is None:
        return "–"
    if finding.threshold is not None:
        spread = finding.threshold_uncertainty_db if with_uncertainty else None
        return f"{finding.threshold:.1f}" + (
            f" ± {max(spread, 0.1):.1f}" if spread is not None else ""
        )
    if finding.at_least is not None:
        return f"> {finding.at_least:.1f}"
    return "–" if finding.at_most is None else f"< {finding.at_most:.1f}"


def happened(step: Step, say: Callable[[str], str]) -> str:
    """Such as "2 × click, freeze"."""
    counts = Counter(say(each.kind) for each in step.entries)
    parts = [f"{count} × {kind}" if count > 1 else kind for kind, count in counts.items()]
    return ", ".join(parts + [say("reset by the operator")] * step.mark.acted) or "–"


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
