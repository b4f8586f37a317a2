"""The file of a watch: SQLite, with each event committed as soon as it shows."""

import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analyser.core.configuration import Configuration
from analyser.core.errors import InputError
from analyser.core.results import MonitorColumn
from analyser.core.watch import Mark, Watch, WatchEntry
from analyser.store.database import WATCH_ID, creating, dump, load, reading, transaction

_VERSION = 2
"""The version of the watch file's format. Version 1 has no configuration and no kind."""
_SCHEMA = (
    "CREATE TABLE watch (content TEXT NOT NULL, watched_s REAL NOT NULL, finished INTEGER)",
    "CREATE TABLE notes (content TEXT NOT NULL)",
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, content TEXT NOT NULL)",
    "CREATE TABLE marks (number INTEGER PRIMARY KEY, content TEXT NOT NULL, proposed TEXT)",
    "CREATE TABLE clips (at_s REAL NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL)",
    "CREATE INDEX clips_by_time ON clips (at_s)",
)
_HEADING_KEYS = (
    "name",
    "required",
    "recovery_s",
    "started",
    "software",
    "monitors",
    "facts",
    "simulated",
    "kind",
)
"""The fields of a `Watch` that are written once, when it begins."""


def _marks_in(database: sqlite3.Connection) -> list[Mark]:
    rows = database.execute("SELECT content FROM marks ORDER BY number")
    return [Mark(**load(content)) for (content,) in rows]


def _index_of(number: int, marks: list[Mark]) -> int:
    """Find the mark of this number. Numbers may have gaps, where marks were taken away."""
    for index, mark in enumerate(marks):
        if mark.number == number:
            return index
    raise InputError.of("watch.no-such-mark", number=number, last=marks[-1].number)


class WatchFile:
    """Writes and reads a watch file. Each call has its own connection, so any thread may use it.

    Times count from the start of the watch.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def create(self, watch: Watch) -> None:
        """Create the file, with mark 0, which stands for the time before the operator's first."""
        heading = {key: value for key, value in asdict(watch).items() if key in _HEADING_KEYS}
        heading["configuration"] = watch.configuration._asdict()
        with creating(self.path, WATCH_ID, _VERSION) as database:
            for statement in _SCHEMA:
                database.execute(statement)
            database.execute("INSERT INTO watch VALUES (?, 0, 0)", (dump(heading),))
            notes = [(dump(note),) for note in watch.notes]
            database.executemany("INSERT INTO notes VALUES (?)", notes)
            first_mark = dump(asdict(Mark(number=0, time_s=0.0)))
            database.execute("INSERT INTO marks VALUES (0, ?, NULL)", (first_mark,))

    def put(self, entries: Iterable[WatchEntry], watched_s: float) -> None:
        """Add or update these events and gaps, and record how far the watch has been judged."""
        rows = [(entry.number, dump(asdict(entry))) for entry in entries]
        with transaction(self.path) as database:
            database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?)", rows)
            database.execute("UPDATE watch SET watched_s = ?", (watched_s,))

    def add_note(self, note: str) -> None:
        """Store a diagnostic about the watch as a whole."""
        with transaction(self.path) as database:
            database.execute("INSERT INTO notes VALUES (?)", (dump(note),))

    def add_clip(self, at_s: float, files: Mapping[str, bytes]) -> None:
        """Store the files, by name, that show what happened at this time."""
        with transaction(self.path) as database:
            rows = [(at_s, name, content) for name, content in files.items()]
            database.executemany("INSERT INTO clips VALUES (?, ?, ?)", rows)

    def add_mark(self, time_s: float, label: str) -> Mark:
        """Store a mark under the next number, and return it."""
        with transaction(self.path) as database:
            (number,) = database.execute("SELECT max(number) + 1 FROM marks").fetchone()
            mark = Mark(number=number, time_s=time_s, label=label)
            database.execute("INSERT INTO marks VALUES (?, ?, NULL)", (number, dump(asdict(mark))))
        return mark

    def change_mark(self, number: int | None, **changes: Any) -> Mark:
        """Change fields of this mark, or with None of the last, and return it."""
        with transaction(self.path) as database:
            marks = _marks_in(database)
            stored = marks[-1] if number is None else marks[_index_of(number, marks)]
            mark = replace(stored, **changes)
            database.execute(
                "UPDATE marks SET content = ? WHERE number = ?", (dump(asdict(mark)), mark.number)
            )
        return mark

    def remove_mark(self, number: int) -> None:
        """Take a mark away, so that its events fall to the one before.

        That is refused if it could hide a reset, or put events under an earlier overruling.
        """
        with transaction(self.path) as database:
            marks = _marks_in(database)
            index = _index_of(number, marks)
            mark = marks[index]
            if index == 0 or mark.acted or mark.overruled or marks[index - 1].overruled:
                raise InputError.of("watch.mark-must-stay", number=number)
            database.execute("DELETE FROM marks WHERE number = ?", (number,))

    def finish(self) -> None:
        """Mark the watch as ended, and store the performance criterion proposed for each mark."""
        ended = replace(self.read(), finished=True)
        rows = [(dump(step.proposed), step.mark.number) for step in ended.steps]
        with transaction(self.path) as database:
            database.executemany("UPDATE marks SET proposed = ? WHERE number = ?", rows)
            database.execute("UPDATE watch SET finished = 1")

    def read(self) -> Watch:
        """Read all but the clips. The watch may still be under way."""
        with reading(self.path, WATCH_ID, _VERSION) as database:
            heading_json, watched_s, finished = database.execute("SELECT * FROM watch").fetchone()
            heading = load(heading_json)
            heading["monitors"] = tuple(MonitorColumn(**each) for each in heading["monitors"])
            heading["configuration"] = Configuration(**heading.get("configuration", {}))
            mark_rows = database.execute("SELECT * FROM marks ORDER BY number").fetchall()
            entry_rows = database.execute("SELECT content FROM entries").fetchall()
            note_rows = database.execute("SELECT content FROM notes").fetchall()
            entries = [WatchEntry(**load(content)) for (content,) in entry_rows]
            proposals = {number: load(proposed) for number, _, proposed in mark_rows if proposed}
            return Watch(
                **heading,
                notes=[load(content) for (content,) in note_rows],
                watched_s=watched_s,
                finished=bool(finished),
                marks=tuple(Mark(**load(content)) for _, content, _ in mark_rows),
                entries=tuple(sorted(entries, key=lambda entry: entry.start_s)),
                proposals=proposals,
            )

    def clip_times_s(self) -> list[float]:
        """Give the time of each clip, in order."""
        with reading(self.path, WATCH_ID, _VERSION) as database:
            rows = database.execute("SELECT DISTINCT at_s FROM clips ORDER BY at_s")
            return [at_s for (at_s,) in rows]

    def clip(self, at_s: float) -> dict[str, bytes]:
        """Read the files of the clip at this time, by name."""
        with reading(self.path, WATCH_ID, _VERSION) as database:
            return dict(database.execute("SELECT name, content FROM clips WHERE at_s = ?", (at_s,)))
