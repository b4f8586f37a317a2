"""What the SQLite files share: making one, changing it whole or not at all, and reading it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from analyser.core.errors import BenchError, InputError, cause_of
from analyser.core.messages import Message, decode, encode

RUN_ID = int.from_bytes(b"EMCr")
WATCH_ID = int.from_bytes(b"EMCw")
"""SQLite's application ids, which tell a run file from a watch file."""
_BUSY_TIMEOUT_S = 15
"""How long to wait for a file that another thread or program has locked."""
_SQLITE_SIGNATURE = b"SQLite"


def dump(data: Any) -> str:
    """Encode as JSON, in which each message keeps its code and values."""
    return json.dumps(encode(data))


def load(stored: str) -> Any:
    """Decode what `dump` gave, with its messages."""
    return json.loads(stored, object_hook=decode)


def _connect(path: Path) -> sqlite3.Connection:
    if not path.is_file():  # SQLite would create one
        raise InputError.of("run-file.absent", path=path)
    return sqlite3.connect(path.absolute(), timeout=_BUSY_TIMEOUT_S)


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the file for changes, which are committed together, or not at all after an error."""
    try:
        with closing(_connect(path)) as database, database:
            database.execute("BEGIN IMMEDIATE")
            yield database
    except sqlite3.Error as error:
        raise BenchError.of("run-file.cannot-write", path=path, error=error) from None


@contextmanager
def creating(
    path: Path, application_id: int, version: int, *, may_be_empty: bool = False
) -> Iterator[sqlite3.Connection]:
    """Create the file, and open its first transaction. If that fails, the file is deleted.

    An existing file is refused, unless `may_be_empty`. The caller must then know it to be empty.
    """
    try:
        path.touch(exist_ok=may_be_empty)
    except FileExistsError:
        raise InputError.of("run-file.exists", path=path) from None
    except OSError as error:
        raise InputError.of("run-file.cannot-create", path=path, cause=cause_of(error)) from None
    try:
        with transaction(path) as database:
            database.execute(f"PRAGMA application_id = {application_id}")
            database.execute(f"PRAGMA user_version = {version}")
            yield database
    except BaseException:
        path.unlink()
        raise


def is_database(path: Path) -> bool:
    """Whether this is an SQLite file, whatever its name."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE_SIGNATURE)) == _SQLITE_SIGNATURE
    except OSError:
        return False


def is_watch(path: Path) -> bool:
    """Whether this is a watch file. Raises InputError if there is no such file."""
    try:
        with closing(_connect(path)) as database:
            return _application_id_of(database) == WATCH_ID
    except sqlite3.Error:
        return False


def _application_id_of(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA application_id").fetchone()[0]


def version_of(database: sqlite3.Connection) -> int:
    """The version of the format that this file is in."""
    return database.execute("PRAGMA user_version").fetchone()[0]


@contextmanager
def reading(path: Path, application_id: int, version: int) -> Iterator[sqlite3.Connection]:
    """Open the file for one consistent read. Another kind of file, or a later version, is refused.

    An error of the caller's in decoding the rows is also reported as a damaged file.
    """
    damaged = Message("run-file.damaged", path=path)
    try:
        with closing(_connect(path)) as database:
            database.execute("BEGIN")  # a watch may be writing
            found_id = _application_id_of(database)
            if found_id != application_id:
                if found_id == WATCH_ID:
                    raise InputError.of("watch.not-a-sweep", path=path)
                if found_id == RUN_ID:
                    raise InputError.of("watch.is-a-sweep", path=path)
                raise InputError(damaged)
            if version_of(database) > version:
                raise InputError.of("run-file.later-version", path=path)
            yield database
    except (sqlite3.Error, ValueError, TypeError, KeyError):
        raise InputError(damaged) from None
