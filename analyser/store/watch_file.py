"""The file of a watch: SQLite, with each event committed as soon as it shows."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError
from analyser.core.results import Column
from analyser.core.watch import Entry, Mark, Watch
from analyser.store.database import WATCH, creating, dump, load, reading, transaction

_VERSION = 1
_SCHEMA = (
    "CREATE TABLE watch (content TEXT NOT NULL, watched_s REAL NOT NULL, finished INTEGER)",
    "CREATE TABLE notes (content TEXT NOT NULL)",
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, content TEXT NOT NULL)",
    "CREATE TABLE marks (number INTEGER PRIMARY KEY, content TEXT NOT NULL, proposed TEXT)",
    "CREATE TABLE clips (at_s REAL NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL)",
    "CREATE INDEX clips_by_time ON clips (at_s)",
)
_HEADING = (
    "name",
    "required",
    "recovery_s",
    "started",
    "software",
    "monitors",
    "facts",
    "simulated",
)


class WatchFile:
    """Any thread may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def create(self, watch: Watch) -> None:
        heading = {key: value for key, value in asdict(watch).items() if key in _HEADING}
        with creating(self.path, WATCH, _VERSION) as database:
            for statement in _SCHEMA:
                database.execute(statement)
            database.execute("INSERT INTO watch VALUES (?, 0, 0)", (dump(heading),))
            database.executemany("INSERT INTO notes VALUES (?)", [(dump(n),) for n in watch.notes])
            first = dump(asdict(Mark(number=0, time_s=0.0)))
            database.execute("INSERT INTO marks VALUES (0, ?, NULL)", (first,))

    def put(self, entries: Iterable[Entry], watched_s: float) -> None:
        rows = [(each.number, dump(asdict(each))) for each in entries]
        with transaction(self.path) as database:
            database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?)", rows)
            database.execute("UPDATE watch SET watched_s = ?", (watched_s,))

    def add_note(self, note: str) -> None:
        with transaction(self.path) as database:
            database.execute("INSERT INTO notes VALUES (?)", (dump(note),))

    def add_clip(self, at_s: float, files: Mapping[str, bytes]) -> None:
        with transaction(self.path) as database:
            rows = [(at_s, *each) for each in files.items()]
            database.executemany("INSERT INTO clips VALUES (?, ?, ?)", rows)

    def add_mark(self, time_s: float, label: str) -> Mark:
        with transaction(self.path) as database:
            (number,) = database.execute("SELECT max(number) + 1 FROM marks").fetchone()
            mark = Mark(number=number, time_s=time_s, label=label)
            database.execute("INSERT INTO marks VALUES (?, ?, NULL)", (number, dump(asdict(mark))))
        return mark

    def change_mark(self, number: int | None, **changes: Any) -> Mark:
        """None is the last."""
        with transaction(self.path) as database:
            (last,) = database.execute("SELECT max(number) FROM marks").fetchone()
            if not 0 <= (number := last if number is None else number) <= last:
                raise InputError.of("watch.no-such-mark", number=number, last=last)
            row = database.execute("SELECT content FROM marks WHERE number = ?", (number,))
            mark = replace(Mark(**load(row.fetchone()[0])), **changes)
            database.execute(
                "UPDATE marks SET content = ? WHERE number = ?", (dump(asdict(mark)), number)
            )
        return mark

    def finish(self) -> None:
        ended = replace(self.read(), finished=True)
        rows = [(dump(step.proposed), step.mark.number) for step in ended.steps]
        with transaction(self.path) as database:
            database.executemany("UPDATE marks SET proposed = ? WHERE number = ?", rows)
            database.execute("UPDATE watch SET finished = 1")

    def read(self) -> Watch:
        with reading(self.path, WATCH, _VERSION) as database:
            heading, watched_s, finished = database.execute("SELECT * FROM watch").fetchone()
            heading = load(heading)
            heading["monitors"] = tuple(Column(**each) for each in heading["monitors"])
            marks = database.execute("SELECT * FROM marks ORDER BY number").fetchall()
            entries = [Entry(**load(e)) for (e,) in database.execute("SELECT content FROM entries")]
            return Watch(
                **heading,
                notes=[load(each) for (each,) in database.execute("SELECT content FROM notes")],
                watched_s=watched_s,
                finished=bool(finished),
                marks=tuple(Mark(**load(content)) for _, content, _ in marks),
                entries=tuple(sorted(entries, key=lambda each: each.start_s)),
                proposals={number: load(each) for number, _, each in marks if each},
            )

    def clip_times_s(self) -> list[float]:
        with reading(self.path, WATCH, _VERSION) as database:
            rows = database.execute("SELECT DISTINCT at_s FROM clips ORDER BY at_s")
            return [at_s for (at_s,) in rows]

    def clip(self, at_s: float) -> dict[str, bytes]:
        with reading(self.path, WATCH, _VERSION) as database:
            return dict(database.execute("SELECT name, content FROM clips WHERE at_s = ?", (at_s,)))
