"""The run file: SQLite, with each point committed as soon as it is known.

Version 1 had sentences where version 2 has messages with their codes, and did not list its
monitors. Version 3 can also hold a sweep that another program applied. An older file is read as it
is, and upgraded only when a run is resumed.

The table `sittings` holds the run's sessions, and `probes` holds its exposures. A session begins
at each tuning of the EUT, and each time that the run is resumed.
"""

import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError
from analyser.core.files import check_writable
from analyser.core.results import RELEASED_COLUMNS, Finding, MonitorColumn, Point, Run, RunOutline
from analyser.core.verdict import Verdict
from analyser.store.database import RUN_ID, creating, dump, load, reading, transaction, version_of

_VERSION = 3
"""The version of the run file's format. The module's docstring says how the others differ."""
IDENTITY_KEYS = ("model", "serial", "manufacturer", "condition", "received")
"""The keys of [device] that only identify the sample, and do not change the test."""
_PARTICULARS_TABLES = ("laboratory", "customer", "report")
_SCHEMA = (
    "CREATE TABLE run (plan TEXT NOT NULL, outline TEXT NOT NULL, finished INTEGER NOT NULL,"
    " stopped_by TEXT)",
    "CREATE TABLE sittings (number INTEGER PRIMARY KEY, facts TEXT NOT NULL)",
    "CREATE TABLE points (number INTEGER PRIMARY KEY, verdict TEXT, content TEXT NOT NULL,"
    " provisional INTEGER NOT NULL)",
    "CREATE TABLE probes (point INTEGER NOT NULL, content TEXT NOT NULL)",
    "CREATE TABLE evidence (point INTEGER NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL,"
    " PRIMARY KEY (point, name))",
)


def check_target(path: Path, plan: dict[str, Any], outline: RunOutline, *, resume: bool) -> None:
    """Refuse a path at which this run can be neither begun nor resumed.

    It needs no device, so it can be called before any is touched.
    """
    check_writable(path)
    if not path.exists() or (resume and path.stat().st_size == 0):
        return
    if not resume:
        raise InputError.of("run-file.exists", path=path)
    stored = read_run(path)
    if stored.is_hosted:
        raise InputError.of("host.cannot-compare")
    if not _is_same_test(stored, plan, outline):
        raise InputError.of("run-file.other-plan", path=path)


def _is_same_test(stored: Run, plan: dict[str, Any], outline: RunOutline) -> bool:
    """Whether this plan makes the same test as the stored run, and of the same sample."""
    serials = {each["device"].get("serial") or "" for each in (stored.plan, plan)} - {""}
    return (
        _without_particulars(stored.plan) == _without_particulars(plan)
        and stored.outline.fingerprint == outline.fingerprint
        and stored.outline.pickup == outline.pickup
        and len(serials) <= 1
    )


def _without_particulars(plan: dict[str, Any]) -> dict[str, Any]:
    """Blank out the particulars, since they may be filled in while a run is stopped."""
    device = {key: value for key, value in plan["device"].items() if key not in IDENTITY_KEYS}
    return plan | dict.fromkeys(_PARTICULARS_TABLES) | {"device": device}


class RunFile:
    """Writes a run file. It creates the file, or with `resume` continues one that exists.

    Each change is committed before its method returns.
    """

    def __init__(
        self, path: Path, plan: dict[str, Any], outline: RunOutline, *, resume: bool = False
    ) -> None:
        """Create the run file. With `resume`, open any that exists, and upgrade its format."""
        self.path = path
        check_target(path, plan, outline, resume=resume)
        if resume and path.exists() and path.stat().st_size:
            self._upgrade(plan, outline.language)
            return
        with creating(path, RUN_ID, _VERSION, may_be_empty=resume) as database:
            for statement in _SCHEMA:
                database.execute(statement)
            row = (dump(plan), dump(asdict(outline)))
            database.execute("INSERT INTO run VALUES (?, ?, 0, NULL)", row)

    def _upgrade(self, plan: dict[str, Any], language: str | None) -> None:
        """Bring a resumed file to this version, with any new particulars and language."""
        run = read_run(self.path)
        outline = replace(run.outline, language=language or run.outline.language)
        device = run.plan["device"] | plan["device"]
        merged_plan = run.plan | plan | {"device": device}
        stopped_by = dump(run.stopped_by) if run.stopped_by else run.stopped_by
        with transaction(self.path) as database:
            row = (dump(merged_plan), dump(asdict(outline)), stopped_by)
            database.execute("UPDATE run SET plan = ?, outline = ?, stopped_by = ?", row)
            database.execute(f"PRAGMA user_version = {_VERSION}")

    def begin_session(self, facts: dict[str, Any]) -> None:
        """Record the facts of a new session, and mark the run as under way."""
        with transaction(self.path) as database:
            database.execute("INSERT INTO sittings (facts) VALUES (?)", (dump(facts),))
            database.execute("UPDATE run SET stopped_by = NULL, finished = 0")

    def replace_outline(self, outline: RunOutline) -> None:
        """Store what has since become known of a sweep that another program applies."""
        with transaction(self.path) as database:
            database.execute("UPDATE run SET outline = ?", (dump(asdict(outline)),))

    def drop_note(self, note: str) -> None:
        """Remove a diagnostic from the facts of the current session."""
        facts = self.sittings()[-1]
        facts["notes"].remove(note)
        with transaction(self.path) as database:
            database.execute(
                "UPDATE sittings SET facts = ? WHERE number = (SELECT max(number) FROM sittings)",
                (dump(facts),),
            )

    def add(
        self,
        point: Point,
        probes: Iterable[dict[str, Any]] = (),
        evidence: Mapping[str, bytes] | None = None,
        *,
        provisional: bool = False,
    ) -> None:
        """Store a point in place of any earlier result, with its exposures and evidence.

        The exposures of earlier tries stay. New evidence replaces the old. A `provisional` point
        is measured again on resuming, unless a check of the bench has confirmed it meanwhile.
        """
        with transaction(self.path) as database:
            row = (point.number, point.verdict, dump(point.as_dict()), provisional)
            database.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?, ?)", row)
            _insert_exposures(database, point.number, probes)
            if evidence is not None:
                database.execute("DELETE FROM evidence WHERE point = ?", (point.number,))
                files = [(point.number, name, content) for name, content in evidence.items()]
                database.executemany("INSERT INTO evidence VALUES (?, ?, ?)", files)

    def add_exposures(self, number: int, probes: Iterable[dict[str, Any]]) -> None:
        """Log further exposures of a point that is stored."""
        with transaction(self.path) as database:
            _insert_exposures(database, number, probes)

    def withdraw(self, numbers: Iterable[int], reason: str, *, failures_too: bool = False) -> None:
        """Make these points invalid, because the bench has since proved untrustworthy.

        A failure stands, unless `failures_too`.
        """
        with transaction(self.path) as database:
            for number in numbers:
                rows = database.execute("SELECT content FROM points WHERE number = ?", (number,))
                point = _decode_point(rows.fetchone()[0])
                if point.verdict is Verdict.FAIL and not failures_too:
                    continue
                withdrawn = replace(
                    point,
                    verdict=Verdict.INVALID,
                    findings=dict.fromkeys(point.findings, Finding(verdict=Verdict.INVALID)),
                    problems=(*point.problems, reason),
                )
                database.execute(
                    "UPDATE points SET verdict = 'invalid', content = ? WHERE number = ?",
                    (dump(withdrawn.as_dict()), number),
                )

    def mark_confirmed(self, numbers: Iterable[int]) -> None:
        """Mark these points as no longer provisional, after a good check of the bench."""
        with transaction(self.path) as database:
            rows = [(number,) for number in numbers]
            database.executemany("UPDATE points SET provisional = 0 WHERE number = ?", rows)

    def settled_points(self) -> set[int]:
        """Give the numbers of the points that need not be measured again."""
        with transaction(self.path) as database:
            rows = database.execute(
                "SELECT number FROM points WHERE verdict IS NOT 'invalid' AND NOT provisional"
            )
            return {number for (number,) in rows}

    def sittings(self) -> list[dict[str, Any]]:
        """Give the facts of each session so far, in order."""
        with transaction(self.path) as database:
            return _select_sessions(database)

    def mark_finished(self) -> None:
        """Record that the run has reached its end."""
        with transaction(self.path) as database:
            database.execute("UPDATE run SET finished = 1, stopped_by = NULL")

    def mark_stopped(self, reason: str) -> None:
        """Record why the run stopped early."""
        with transaction(self.path) as database:
            database.execute("UPDATE run SET stopped_by = ?", (dump(reason),))


def _insert_exposures(
    database: sqlite3.Connection, number: int, exposures: Iterable[dict[str, Any]]
) -> None:
    rows = [(number, dump(exposure)) for exposure in exposures]
    database.executemany("INSERT INTO probes VALUES (?, ?)", rows)


def _select_sessions(database: sqlite3.Connection) -> list[dict[str, Any]]:
    rows = database.execute("SELECT facts FROM sittings ORDER BY number")
    return [load(facts) for (facts,) in rows]


def _select_points(database: sqlite3.Connection) -> list[Point]:
    """Every point, in order of tuning and then of frequency."""
    rows = database.execute("SELECT content FROM points")
    points = [_decode_point(content) for (content,) in rows]
    points.sort(key=lambda point: (point.tuned_mhz or 0, point.frequency_hz, point.number))
    return points


def read_run(path: Path) -> Run:
    """Read a run file of any version, without its exposures and evidence."""
    with reading(path, RUN_ID, _VERSION) as database:
        row = database.execute("SELECT * FROM run").fetchone()
        plan_json, outline_json, finished, stopped_by = row
        plan = load(plan_json)
        outline = load(outline_json)
        if version_of(database) == 1:
            outline["monitors"] = [asdict(each) for each in RELEASED_COLUMNS if plan.get(each.name)]
        elif stopped_by:
            stopped_by = load(stopped_by)
        outline["monitors"] = tuple(MonitorColumn(**each) for each in outline["monitors"])
        points = _select_points(database)
        if outline.get("host") is not None:  # its steps are in order of time, and none is planned
            points.sort(key=lambda point: point.number)
            outline["planned"] = len(points)
        return Run(
            plan=plan,
            outline=RunOutline(**outline),
            points=tuple(points),
            sittings=tuple(_select_sessions(database)),
            finished=bool(finished),
            stopped_by=stopped_by,
        )


def read_exposures(path: Path) -> dict[int, list[dict[str, Any]]]:
    """Read the exposures of each point, by its number, in the order in which they were logged."""
    exposures: dict[int, list[dict[str, Any]]] = {}
    with reading(path, RUN_ID, _VERSION) as database:
        for number, content in database.execute("SELECT point, content FROM probes ORDER BY rowid"):
            exposures.setdefault(number, []).append(load(content))
    return exposures


def read_evidence(path: Path, number: int) -> dict[str, bytes]:
    """Read the files that were kept as evidence for one point, by name."""
    with reading(path, RUN_ID, _VERSION) as database:
        rows = database.execute("SELECT name, content FROM evidence WHERE point = ?", (number,))
        return dict(rows)


def _decode_point(stored: str) -> Point:
    """Undo `Point.as_dict`. Any key that is no field of a point is the name of a monitor."""
    fields = _with_verdict(load(stored))
    monitors = [key for key in fields if key not in Point.__slots__]
    findings = {}
    for monitor in monitors:
        if finding := fields.pop(monitor):
            findings[monitor] = Finding(**_with_verdict(finding))
    problems = tuple(fields.pop("problems"))
    return Point(findings=findings, problems=problems, **fields)


def _with_verdict(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the fields with the verdict's text, if there is one, converted to a `Verdict`."""
    verdict = fields["verdict"]
    return fields | {"verdict": Verdict(verdict) if verdict else verdict}
