"""What the SQLite files share: making one, changing it whole or not at all, and reading it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from analyser.core.errors import BenchError, InputError, cause_of
from analyser.core.messages import Message, decode, encode

RUN, WATCH = (int.from_bytes(each) for each in (b"EMCr", b"EMCw"))
"""Application ids."""


def dump(data: Any) -> str:
    return json.dumps(encode(data))


def load(stored: str) -> Any:
    return json.loads(stored, object_hook=decode)


def _connect(path: Path) -> sqlite3.Connection:
    if not path.is_file():  # SQLite would create one
        raise InputError.of("run-file.absent", path=path)
    return sqlite3.connect(path.absolute(), timeout=15)


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(_connect(path)) as database, database:
            database.execute("BEGIN IMMEDIATE")
            yield database
    except sqlite3.Error as error:
        raise BenchError.of("run-file.cannot-write", path=path, error=error) from None


@contextmanager
def creating(
    path: Path, kind: int, version: int, *, may_be_empty: bool = False
) -> Iterator[sqlite3.Connection]:
    try:
        path.touch(exist_ok=may_be_empty)
    except FileExistsError:
        raise InputError.of("run-file.exists", path=path) from None
    except OSError as error:
        raise InputError.of("run-file.cannot-create", path=path, cause=cause_of(error)) from None
    try:
        with transaction(path) as database:
            database.execute(f"PRAGMA application_id = {kind}")
            database.execute(f"PRAGMA user_version = {version}")
            yield database
    except BaseException:
        path.unlink()
        raise


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(6) == b"SQLite"
    except OSError:
        return False


def is_watch(path: Path) -> bool:
    try:
        with closing(_connect(path)) as database:
            return bool(database.execute("PRAGMA application_id").fetchone()[0] == WATCH)
    except sqlite3.Error:
        return False


@contextmanager
def reading(path: Path, kind: int, version: int) -> Iterator[sqlite3.Connection]:
    damaged = Message("run-file.damaged", path=path)
    try:
        with closing(_connect(path)) as database:
            database.execute("BEGIN")  # a watch may be writing
            found = database.execute("PRAGMA application_id").fetchone()[0]
            if found != kind and found in (RUN, WATCH):
                raise InputError.of(
                    "watch.not-a-sweep" if found == WATCH else "watch.is-a-sweep", path=path
                )
            if found != kind:
                raise InputError(damaged)
            if database.execute("PRAGMA user_version").fetchone()[0] > version:
                raise InputError.of("run-file.later-version", path=path)
            yield database
    except (sqlite3.Error, ValueError, TypeError, KeyError):
        raise InputError(damaged) from None
