"""Judges the runs of several units of one model together, by the 80 %/80 % rule of clause 4."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from analyser.core.diagnostics import reservation_labels
from analyser.core.errors import InputError
from analyser.core.messages import Message, joined
from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict, overall
from analyser.standard import marks
from analyser.standard.production import MIN_UNITS, Assessment, Unit, assess

BASIS = (marks.PRODUCTION, marks.PRODUCTION_FIGURES)
"""The figures of this rule that are not in the standard's text."""


class _PointKey(NamedTuple):
    """What makes a point the same in the runs of two units."""

    tuned_mhz: float | None
    frequency_hz: int
    signal: str
    limit: float


_PointTable = dict[_PointKey, Point]


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchRow:
    """The results of all units at one point."""

    point: Point
    """One unit's, for its frequency, signal and limit."""
    thresholds: tuple[float | None, ...]
    """Each unit's immunity level, or None where it is not known."""
    bounds: tuple[float, ...]
    """For each unit that passed with no threshold, the level that it is known to withstand."""
    assessment: Assessment | None
    """None if a unit has no valid result here."""

    @property
    def verdict(self) -> Verdict:
        """The verdict on the model at this point."""
        return self.assessment.verdict if self.assessment else Verdict.INVALID

    def as_dict(self) -> dict[str, Any]:
        """The row as one of the `points` in JSON."""
        data: dict[str, Any] = {
            "frequency_hz": self.point.frequency_hz,
            "signal": self.point.signal,
            "tuned_mhz": self.point.tuned_mhz,
            "limit": self.point.limit,
        }
        if self.assessment:
            data |= asdict(self.assessment)
        return data | {"verdict": self.verdict, "thresholds": self.thresholds}


@dataclass(frozen=True, slots=True, kw_only=True)
class Batch:
    """The runs of several units, and the assessment of the model at each point."""

    runs: tuple[Run, ...]
    files: tuple[str, ...]
    """The name of each run's file."""
    rows: tuple[BatchRow, ...]
    method: str
    """Which test decides: "t", "binomial" or "either"."""

    @property
    def verdict(self) -> Verdict:
        """The verdict on all points. It cannot be a pass while a run is unfinished."""
        verdicts = [row.verdict for row in self.rows]
        if not all(run.finished for run in self.runs):
            verdicts.append(Verdict.INVALID)
        return overall(verdicts)

    @property
    def problems(self) -> list[str]:
        """The diagnostics of the batch as a whole."""
        problems: list[str] = []
        for run, file in zip(self.runs, self.files, strict=True):
            if not run.finished:
                problems.append(Message("batch.run-incomplete", file=file))
        if any(row.assessment is None for row in self.rows):
            problems.append(Message("batch.invalid-points"))
        if any(row.assessment and row.verdict is Verdict.INVALID for row in self.rows):
            problems.append(Message("batch.no-test-applies"))
            if files := self._files_lacking_thresholds():
                quoted = joined([f'"{file}"' for file in files], ", ")
                problems.append(Message("batch.thresholds-missing", files=quoted))
        if not self.rows:
            problems.append(Message("batch.no-limit"))
        if any(run.simulated for run in self.runs):
            problems.append(Message("batch.simulated"))
        return problems

    def _files_lacking_thresholds(self) -> list[str]:
        """The files of the units that have no threshold at some undecided point."""
        undecided = [row for row in self.rows if row.verdict is Verdict.INVALID]
        return [
            file
            for unit_index, file in enumerate(self.files)
            if any(row.thresholds[unit_index] is None for row in undecided)
        ]

    @property
    def reservations(self) -> list[str]:
        """The reservations of all the runs, without repeats."""
        return list(dict.fromkeys(each for run in self.runs for each in run.reservations))

    def as_dict(self) -> dict[str, Any]:
        """The batch as plain data, for JSON."""
        return {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(self.reservations),
            "reservations": self.reservations,
            "units": len(self.runs),
            "unit": self.runs[0].outline.unit,
            "points": [row.as_dict() for row in self.rows],
            "basis": [asdict(basis) for basis in BASIS],
            "problems": self.problems,
        }


def assess_batch(runs: Sequence[Run], paths: Sequence[str], method: str) -> Batch:
    """Assess a model from one run of each unit. `method` is as for `production.assess`.

    Raises InputError for too few runs, for runs of different tests, and for one given twice.
    """
    if len(runs) < MIN_UNITS:
        raise InputError.of("batch.too-few", count=len(runs))
    if any(run.is_hosted for run in runs):
        raise InputError.of("host.cannot-compare")
    tables = [_point_table(run) for run in runs]
    fullest_table = max(tables, key=len)
    path_by_identity: dict[str, str] = {}
    for path, run, table in zip(paths, runs, tables, strict=True):
        if not _is_same_test(run, runs[0]) or not _has_same_points(run, table, fullest_table):
            raise InputError.of("batch.other-test", path=path)
        identity = json.dumps([run.plan, run.sittings[:1]])
        if identity in path_by_identity:
            raise InputError.of("batch.same-run", path=path, other=path_by_identity[identity])
        path_by_identity[identity] = path
    rows = [_assess_point(key, point, tables, method) for key, point in fullest_table.items()]
    return Batch(runs=tuple(runs), files=tuple(paths), rows=tuple(rows), method=method)


def _point_table(run: Run) -> _PointTable:
    """The planned points of a run that have a limit. Points that it added itself are left out."""
    return {
        _PointKey(point.tuned_mhz, point.frequency_hz, point.signal, round(point.limit, 3)): point
        for point in run.points
        if point.limit is not None and point.number < run.outline.planned
    }


def _is_same_test(run: Run, first: Run) -> bool:
    """Whether a run judged its EUT just as the first did. A pick-up run judges no EUT."""
    return (
        not run.outline.pickup
        and run.outline.limit == first.outline.limit
        and run.outline.criterion_db == first.outline.criterion_db
        and run.outline.mode == first.outline.mode
        and run.outline.rule == first.outline.rule
        and run.monitors == first.monitors
    )


def _has_same_points(run: Run, table: _PointTable, fullest_table: _PointTable) -> bool:
    """Whether a run has the points of the fullest one. An unfinished run may lack some."""
    if run.finished:
        return table.keys() == fullest_table.keys()
    return table.keys() <= fullest_table.keys()


def _assess_point(key: _PointKey, point: Point, tables: list[_PointTable], method: str) -> BatchRow:
    """Gather every unit's result at one point, and assess them if all are valid."""
    results = [table.get(key) for table in tables]
    thresholds = [result.threshold if result else None for result in results]
    valid = [result for result in results if result and result.verdict != Verdict.INVALID]
    bounds = [
        _level_withstood(result, key.limit)
        for result in valid
        if result.threshold is None and result.verdict is Verdict.PASS
    ]
    assessment = None
    if len(valid) == len(tables):
        units = [Unit(result.verdict is Verdict.PASS, result.threshold) for result in valid]
        assessment = assess(units, key.limit, method)
    return BatchRow(
        point=point, thresholds=tuple(thresholds), bounds=tuple(bounds), assessment=assessment
    )


def _level_withstood(point: Point, limit: float) -> float:
    """The highest level at which a point that passed is known to pass on every monitor."""
    levels = []
    for finding in point.findings.values():
        if finding.at_least:
            levels.append(finding.at_least)
        elif finding.decisive_threshold:
            levels.append(finding.decisive_threshold)
        else:
            levels.append(limit)
    return min(levels)
