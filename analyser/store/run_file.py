"""The run file: SQLite, with each point committed as soon as it is known.

Version 1 had sentences where version 2 has messages with their codes, and did not list its
monitors. It is read as it is, and upgraded only when a run is resumed.
"""

import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError
from analyser.core.files import check_writable
from analyser.core.results import RELEASED_COLUMNS, Column, Finding, Outline, Point, Run
from analyser.core.verdict import Verdict
from analyser.store.database import RUN, creating, dump, load, reading, transaction

_VERSION = 2
IDENTITY_KEYS = ("model", "serial", "manufacturer", "condition", "received")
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


def check_target(path: Path, plan: dict[str, Any], outline: Outline, *, resume: bool) -> None:
    """Everything about the file that can be refused before a device is touched."""
    check_writable(path)
    if not path.exists() or (resume and path.stat().st_size == 0):
        return
    if not resume:
        raise InputError.of("run-file.exists", path=path)
    run = read_run(path)
    before = (_as_tested(run.plan), run.outline.fingerprint, run.outline.pickup)
    serials = {each["device"].get("serial") or "" for each in (run.plan, plan)} - {""}
    if before != (_as_tested(plan), outline.fingerprint, outline.pickup) or len(serials) > 1:
        raise InputError.of("run-file.other-plan", path=path)


def _as_tested(plan: dict[str, Any]) -> dict[str, Any]:
    """Without the particulars, which may be filled in while a run is stopped."""
    device = {key: value for key, value in plan["device"].items() if key not in IDENTITY_KEYS}
    return plan | dict.fromkeys(("laboratory", "customer", "report")) | {"device": device}


class RunFile:
    def __init__(
        self, path: Path, plan: dict[str, Any], outline: Outline, *, resume: bool = False
    ) -> None:
        self.path = path
        check_target(path, plan, outline, resume=resume)
        if resume and path.exists() and path.stat().st_size:
            self._upgrade(plan, outline.language)
            return
        with creating(path, RUN, _VERSION, may_be_empty=resume) as database:
            for statement in _SCHEMA:
                database.execute(statement)
            row = (dump(plan), dump(asdict(outline)))
            database.execute("INSERT INTO run VALUES (?, ?, 0, NULL)", row)

    def _upgrade(self, plan: dict[str, Any], language: str | None) -> None:
        run = read_run(self.path)
        with transaction(self.path) as database:
            outline = replace(run.outline, language=language or run.outline.language)
            plan = run.plan | plan | {"device": run.plan["device"] | plan["device"]}
            row = (dump(plan), dump(asdict(outline)), run.stopped_by and dump(run.stopped_by))
            database.execute("UPDATE run SET plan = ?, outline = ?, stopped_by = ?", row)
            database.execute(f"PRAGMA user_version = {_VERSION}")

    def begin_sitting(self, facts: dict[str, Any]) -> None:
        with transaction(self.path) as database:
            database.execute("INSERT INTO sittings (facts) VALUES (?)", (dump(facts),))
            database.execute("UPDATE run SET stopped_by = NULL, finished = 0")

    def drop_note(self, note: str) -> None:
        """From the current sitting."""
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
        """The probes of earlier tries stay. New evidence replaces the old.

        A provisional point is measured again on resuming, unless it has been vouched for.
        """
        with transaction(self.path) as database:
            row = (point.number, point.verdict, dump(point.as_dict()), provisional)
            database.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?, ?)", row)
            _insert_probes(database, point.number, probes)
            if evidence is not None:
                database.execute("DELETE FROM evidence WHERE point = ?", (point.number,))
                files = [(point.number, *item) for item in evidence.items()]
                database.executemany("INSERT INTO evidence VALUES (?, ?, ?)", files)

    def add_probes(self, number: int, probes: Iterable[dict[str, Any]]) -> None:
        """Log further exposures of a point that is stored."""
        with transaction(self.path) as database:
            _insert_probes(database, number, probes)

    def withdraw(self, numbers: Iterable[int], reason: str, *, failures_too: bool = False) -> None:
        """Make these points invalid, because the bench has since proved untrustworthy."""
        with transaction(self.path) as database:
            for number in numbers:
                row = database.execute("SELECT content FROM points WHERE number = ?", (number,))
                point = _point(row.fetchone()[0])
                if point.verdict is not Verdict.FAIL or failures_too:
                    point = replace(
                        point,
                        verdict=Verdict.INVALID,
                        findings=dict.fromkeys(point.findings, Finding(verdict=Verdict.INVALID)),
                        problems=(*point.problems, reason),
                    )
                    database.execute(
                        "UPDATE points SET verdict = 'invalid', content = ? WHERE number = ?",
                        (dump(point.as_dict()), number),
                    )

    def vouch_for(self, numbers: Iterable[int]) -> None:
        with transaction(self.path) as database:
            rows = [(number,) for number in numbers]
            database.executemany("UPDATE points SET provisional = 0 WHERE number = ?", rows)

    def settled(self) -> set[int]:
        """The points that need not be measured again."""
        with transaction(self.path) as database:
            rows = database.execute(
                "SELECT number FROM points WHERE verdict IS NOT 'invalid' AND NOT provisional"
            )
            return {number for (number,) in rows}

    def sittings(self) -> list[dict[str, Any]]:
        with transaction(self.path) as database:
            rows = database.execute("SELECT facts FROM sittings ORDER BY number")
            return [load(facts) for (facts,) in rows]

    def mark_finished(self) -> None:
        with transaction(self.path) as database:
            database.execute("UPDATE run SET finished = 1, stopped_by = NULL")

    def mark_stopped(self, reason: str) -> None:
        with transaction(self.path) as database:
            database.execute("UPDATE run SET stopped_by = ?", (dump(reason),))


def _insert_probes(
    database: sqlite3.Connection, number: int, probes: Iterable[dict[str, Any]]
) -> None:
    rows = [(number, dump(probe)) for probe in probes]
    database.executemany("INSERT INTO probes VALUES (?, ?)", rows)


def read_run(path: Path) -> Run:
    with reading(path, RUN, _VERSION) as database:
        plan, outline, finished, stopped_by = database.execute("SELECT * FROM run").fetchone()
        plan, outline = load(plan), load(outline)
        if database.execute("PRAGMA user_version").fetchone()[0] == 1:
            outline["monitors"] = [asdict(each) for each in RELEASED_COLUMNS if plan.get(each.name)]
        elif stopped_by:
            stopped_by = load(stopped_by)
        outline["monitors"] = tuple(Column(**each) for each in outline["monitors"])
        sittings = database.execute("SELECT facts FROM sittings ORDER BY number").fetchall()
        points = [_point(row) for (row,) in database.execute("SELECT content FROM points")]
        points.sort(key=lambda point: (point.tuned_mhz or 0, point.frequency_hz, point.number))
        return Run(
            plan=plan,
            outline=Outline(**outline),
            points=tuple(points),
            sittings=tuple(load(facts) for (facts,) in sittings),
            finished=bool(finished),
            stopped_by=stopped_by,
        )


def read_probes(path: Path) -> dict[int, list[dict[str, Any]]]:
    probes: dict[int, list[dict[str, Any]]] = {}
    with reading(path, RUN, _VERSION) as database:
        for number, content in database.execute("SELECT point, content FROM probes ORDER BY rowid"):
            probes.setdefault(number, []).append(load(content))
    return probes


def read_evidence(path: Path, number: int) -> dict[str, bytes]:
    with reading(path, RUN, _VERSION) as database:
        return dict(
            database.execute("SELECT name, content FROM evidence WHERE point = ?", (number,))
        )


def _point(stored: str) -> Point:
    fields = _with_verdict(load(stored))
    names = [name for name in fields if name not in Point.__slots__]
    findings = {n: Finding(**_with_verdict(found)) for n in names if (found := fields.pop(n))}
    return Point(findings=findings, problems=tuple(fields.pop("problems")), **fields)


def _with_verdict(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {"verdict": fields["verdict"] and Verdict(fields["verdict"])}
