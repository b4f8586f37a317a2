"""The run file: SQLite, with each point committed as soon as it is known."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analyser.core.errors import BenchError, InputError
from analyser.core.files import check_writable
from analyser.core.verdict import Verdict
from analyser.procedure.results import Finding, Outline, Point, Run

_APPLICATION_ID = int.from_bytes(b"EMCr")
_VERSION = 1
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {_VERSION}",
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
        raise _exists(path)
    run = read_run(path)
    before = (run.plan, run.outline.fingerprint, run.outline.pickup)
    if before != (plan, outline.fingerprint, outline.pickup):
        raise InputError(
            f'"{path}" was started with a different plan, coupling or limit. Restore those, or '
            "start a new run under another name."
        )


def _exists(path: Path) -> InputError:
    return InputError(
        f'"{path}" already exists, and a run is never overwritten. Choose another name, or '
        "continue it with --resume."
    )


class RunFile:
    def __init__(
        self, path: Path, plan: dict[str, Any], outline: Outline, *, resume: bool = False
    ) -> None:
        self.path = path
        check_target(path, plan, outline, resume=resume)
        if resume and path.exists() and path.stat().st_size:
            return
        try:
            path.touch(exist_ok=resume)
        except FileExistsError:
            raise _exists(path) from None
        except OSError as error:
            raise InputError(
                f'"{path}" cannot be created ({error.strerror}). Choose another place.'
            ) from None
        try:
            with self._transaction() as database:
                for statement in _SCHEMA:
                    database.execute(statement)
                row = (json.dumps(plan), json.dumps(asdict(outline)))
                database.execute("INSERT INTO run VALUES (?, ?, 0, NULL)", row)
        except BaseException:
            path.unlink()
            raise

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(_connect(self.path)) as database, database:
                database.execute("BEGIN IMMEDIATE")
                yield database
        except sqlite3.Error as error:
            raise BenchError(
                f'"{self.path}" cannot be written ({error}). Earlier points are safe; make room '
                "on the disk, or close the program that holds it, then continue with --resume."
            ) from None

    def begin_sitting(self, facts: dict[str, Any]) -> None:
        with self._transaction() as database:
            database.execute("INSERT INTO sittings (facts) VALUES (?)", (json.dumps(facts),))
            database.execute("UPDATE run SET stopped_by = NULL, finished = 0")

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
        with self._transaction() as database:
            row = (point.number, point.verdict, json.dumps(asdict(point)), provisional)
            database.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?, ?)", row)
            rows = [(point.number, json.dumps(probe)) for probe in probes]
            database.executemany("INSERT INTO probes VALUES (?, ?)", rows)
            if evidence is not None:
                database.execute("DELETE FROM evidence WHERE point = ?", (point.number,))
                files = [(point.number, *item) for item in evidence.items()]
                database.executemany("INSERT INTO evidence VALUES (?, ?, ?)", files)

    def withdraw(self, numbers: Iterable[int], reason: str, *, failures_too: bool = False) -> None:
        """Make these points invalid, because the bench has since proved untrustworthy."""
        with self._transaction() as database:
            for number in numbers:
                row = database.execute("SELECT content FROM points WHERE number = ?", (number,))
                content = json.loads(row.fetchone()[0])
                if content["verdict"] != Verdict.FAIL or failures_too:
                    content |= {"verdict": "invalid", "problems": [*content["problems"], reason]}
                    for name in ("audio", "picture"):
                        content[name] = content[name] and asdict(Finding(verdict=Verdict.INVALID))
                    database.execute(
                        "UPDATE points SET verdict = 'invalid', content = ? WHERE number = ?",
                        (json.dumps(content), number),
                    )

    def vouch_for(self, numbers: Iterable[int]) -> None:
        with self._transaction() as database:
            rows = [(number,) for number in numbers]
            database.executemany("UPDATE points SET provisional = 0 WHERE number = ?", rows)

    def settled(self) -> set[int]:
        """The points that need not be measured again."""
        with self._transaction() as database:
            rows = database.execute(
                "SELECT number FROM points WHERE verdict IS NOT 'invalid' AND NOT provisional"
            )
            return {number for (number,) in rows}

    def sittings(self) -> list[dict[str, Any]]:
        with self._transaction() as database:
            rows = database.execute("SELECT facts FROM sittings ORDER BY number")
            return [json.loads(facts) for (facts,) in rows]

    def mark_finished(self) -> None:
        with self._transaction() as database:
            database.execute("UPDATE run SET finished = 1, stopped_by = NULL")

    def mark_stopped(self, reason: str) -> None:
        with self._transaction() as database:
            database.execute("UPDATE run SET stopped_by = ?", (reason,))


def _connect(path: Path) -> sqlite3.Connection:
    if not path.is_file():  # SQLite would create one
        raise InputError(f'There is no run file "{path}". Check the path.')
    return sqlite3.connect(path.absolute(), timeout=15)


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    not_a_run = f'"{path}" is not a run file, or is damaged. Name a file made by `analyser run`.'
    try:
        with closing(_connect(path)) as database:
            if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise InputError(not_a_run)
            if database.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
                raise InputError(f'"{path}" was written by a later analyser. Upgrade to read it.')
            yield database
    except (sqlite3.Error, ValueError, TypeError, KeyError):
        raise InputError(not_a_run) from None


def read_run(path: Path) -> Run:
    with _reading(path) as database:
        plan, outline, finished, stopped_by = database.execute("SELECT * FROM run").fetchone()
        sittings = database.execute("SELECT facts FROM sittings ORDER BY number").fetchall()
        points = [_point(row) for (row,) in database.execute("SELECT content FROM points")]
        points.sort(key=lambda point: (point.tuned_mhz or 0, point.frequency_hz, point.number))
        return Run(
            plan=json.loads(plan),
            outline=Outline(**json.loads(outline)),
            points=tuple(points),
            sittings=tuple(json.loads(facts) for (facts,) in sittings),
            finished=bool(finished),
            stopped_by=stopped_by,
        )


def read_probes(path: Path) -> dict[int, list[dict[str, Any]]]:
    probes: dict[int, list[dict[str, Any]]] = {}
    with _reading(path) as database:
        for number, content in database.execute("SELECT point, content FROM probes ORDER BY rowid"):
            probes.setdefault(number, []).append(json.loads(content))
    return probes


def read_evidence(path: Path, number: int) -> dict[str, bytes]:
    with _reading(path) as database:
        return dict(
            database.execute("SELECT name, content FROM evidence WHERE point = ?", (number,))
        )


def _point(stored: str) -> Point:
    fields = _with_verdict(json.loads(stored))
    for name in ("audio", "picture"):
        fields[name] = fields[name] and Finding(**_with_verdict(fields[name]))
    fields["problems"] = tuple(fields["problems"])
    return Point(**fields)


def _with_verdict(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {"verdict": fields["verdict"] and Verdict(fields["verdict"])}
