"""Several units of one model, judged together by the 80 %/80 % rule."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from analyser.core.diagnostics import in_brief
from analyser.core.errors import InputError
from analyser.core.messages import Message, joined
from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict, overall
from analyser.standard import marks
from analyser.standard.production import Assessment, Unit, assess

BASIS = (marks.PRODUCTION, marks.PRODUCTION_FIGURES)
Key = tuple[float | None, int, str, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    point: Point
    """The first unit's, for its frequency, signal and limit."""
    thresholds: tuple[float | None, ...]
    bounds: tuple[float, ...]
    """For each unit that passed with no threshold, the level that it is known to withstand."""
    assessment: Assessment | None
    """None if a unit has no valid result here."""

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict if self.assessment else Verdict.INVALID


@dataclass(frozen=True, slots=True, kw_only=True)
class Batch:
    runs: tuple[Run, ...]
    files: tuple[str, ...]
    rows: tuple[Row, ...]
    method: str

    @property
    def verdict(self) -> Verdict:
        doubts = [Verdict.INVALID for run in self.runs if not run.finished]
        return overall([*doubts, *(row.verdict for row in self.rows)])

    @property
    def problems(self) -> list[str]:
        files = [file for run, file in zip(self.runs, self.files, strict=True) if not run.finished]
        found: list[str] = [Message("batch.run-incomplete", file=file) for file in files]
        if any(row.assessment is None for row in self.rows):
            found.append(Message("batch.invalid-points"))
        if any(row.assessment and row.verdict is Verdict.INVALID for row in self.rows):
            found.append(Message("batch.no-test-applies"))
            open_rows = [row for row in self.rows if row.verdict is Verdict.INVALID]
            lacking = [
                f'"{file}"'
                for unit, file in enumerate(self.files)
                if any(row.thresholds[unit] is None for row in open_rows)
            ]
            if lacking:
                found.append(Message("batch.thresholds-missing", files=joined(lacking, ", ")))
        if not self.rows:
            found.append(Message("batch.no-limit"))
        if any(run.simulated for run in self.runs):
            found.append(Message("batch.simulated"))
        return found

    @property
    def reservations(self) -> list[str]:
        return list(dict.fromkeys(each for run in self.runs for each in run.reservations))

    def as_dict(self) -> dict[str, Any]:
        keys = ("frequency_hz", "signal", "tuned_mhz", "limit")
        points = [
            {key: getattr(row.point, key) for key in keys}
            | (asdict(row.assessment) if row.assessment else {})
            | {"verdict": row.verdict, "thresholds": row.thresholds}
            for row in self.rows
        ]
        return {
            "verdict": self.verdict,
            "verdict_with": in_brief(self.reservations),
            "reservations": self.reservations,
            "units": len(self.runs),
            "unit": self.runs[0].outline.unit,
            "points": points,
            "basis": [asdict(each) for each in BASIS],
            "problems": self.problems,
        }


def _by_key(run: Run) -> dict[Key, Point]:
    return {
        (point.tuned_mhz, point.frequency_hz, point.signal, round(point.limit, 3)): point
        for point in run.points
        if point.limit is not None and point.number < run.outline.planned
    }


def _withstood(point: Point, limit: float) -> float:
    return min(each.at_least or each.decisive or limit for each in point.findings.values())


def assess_batch(runs: Sequence[Run], paths: Sequence[str], method: str) -> Batch:
    if len(runs) < 3:
        raise InputError.of("batch.too-few", count=len(runs))
    tables = [_by_key(run) for run in runs]
    fullest = max(tables, key=len)
    seen: dict[str, str] = {}
    for path, run, table in zip(paths, runs, tables, strict=True):
        tests = [
            (r.outline.limit, r.outline.criterion_db, r.outline.mode, r.outline.rule, r.monitors)
            for r in (run, runs[0])
        ]
        others = table.keys() - fullest.keys() or (run.finished and len(table) < len(fullest))
        if run.outline.pickup or tests[0] != tests[1] or others:
            raise InputError.of("batch.other-test", path=path)
        identity = json.dumps([run.plan, run.sittings[:1]])
        if identity in seen:
            raise InputError.of("batch.same-run", path=path, other=seen[identity])
        seen[identity] = path
    rows = []
    for key, point in fullest.items():
        own = [table[key] for table in tables if key in table and table[key].verdict != "invalid"]
        units = [Unit(each.verdict is Verdict.PASS, each.threshold) for each in own]
        rows.append(
            Row(
                point=point,
                thresholds=tuple(
                    table[key].threshold if key in table else None for table in tables
                ),
                bounds=tuple(
                    _withstood(p, key[3])
                    for p in own
                    if p.threshold is None and p.verdict is Verdict.PASS
                ),
                assessment=assess(units, key[3], method) if len(units) == len(runs) else None,
            )
        )
    return Batch(runs=tuple(runs), files=tuple(paths), rows=tuple(rows), method=method)
