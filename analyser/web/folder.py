"""The one folder that the page may read and write, and what is in it."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from analyser.core.diagnostics import in_brief
from analyser.core.errors import InputError
from analyser.core.files import beside, free_name, write_whole
from analyser.core.messages import Label
from analyser.core.results import Run
from analyser.jobs.plans.loading import files_named, load_programme, programme_of
from analyser.jobs.stored.sample_files import read_stored
from analyser.plan.programme import Programme
from analyser.results.sample import SampleTest
from analyser.standard.limits import LIMITS
from analyser.store.database import is_database
from analyser.tables.sheets import SUFFIXES
from analyser.tables.text import named
from analyser.tables.toml_file import read_toml

PICTURES = (".png", ".jpg", ".jpeg")
# Windows takes a colon for a drive or a stream, and these names for devices.
_UNUSABLE = re.compile(
    r'[\x00-\x1f\\/:*?"<>|]|^\.|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.I
)


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root

    def admit(self, path: Path) -> Path:
        """Links are followed, so that none leads out."""
        remote = path.drive.startswith("\\\\") and path.drive != self.root.absolute().drive
        with suppress(OSError, ValueError, RuntimeError):
            if not remote and path.resolve().is_relative_to(self.root.resolve()):
                return path
        raise InputError.of("page.outside-folder", path=path, folder=self.root.absolute())

    def file(self, name: str, *suffixes: str) -> Path:
        """One that lies directly in it."""
        if not name or len(name) > 120 or _UNUSABLE.search(name):
            raise InputError.of("page.bad-name", name=name[:120])
        if suffixes and not name.lower().endswith(suffixes):
            raise InputError.of("page.other-kind-of-file", name=name, kinds=", ".join(suffixes))
        return self.admit(self.root / name)

    def _admit_files_of(self, plan: dict[str, Any]) -> None:
        for file in files_named(plan).values():
            self.admit(beside(self.root, file))

    def programme(self, content: dict[str, Any], name: str) -> Programme:
        self._admit_files_of(content)
        return programme_of(content, self.root, named(Label("plan"), Path(name)))

    def load_plan(self, name: str) -> Programme:
        path = self.file(name, ".toml")
        self._admit_files_of(read_toml(path, Label("plan")))
        return load_programme(path)

    def keep(self, name: str, content: bytes) -> str:
        """An upload, under a free name."""
        path = free_name(self.file(name, *PICTURES, *SUFFIXES, ".toml"))
        write_whole(path, content)
        return path.name

    def _files(self) -> list[Path]:
        """The newest first."""
        found = []
        for path in self.root.iterdir():
            with suppress(InputError, OSError):
                if self.file(path.name).is_file():
                    found.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(found, reverse=True)]

    def contents(self) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = {key: [] for key in ("plans", "records", "tables")}
        for path in self._files():
            suffix, stat = path.suffix.lower(), path.stat()
            if is_database(path):
                found["records"].append(_record(path, stat.st_mtime_ns, stat.st_size))
            elif suffix == ".toml" and (plan := self._plan(path)):
                found["plans"].append(plan)
            elif suffix in SUFFIXES:
                found["tables"].append(path.name)
        return found

    def _plan(self, path: Path) -> dict[str, Any] | None:
        """Not the copy that a run keeps of its plan."""
        if re.search(r"-\d+$", path.stem) and path.with_suffix(".run").exists():
            return None
        try:
            content = read_toml(path, Label("plan"))
        except InputError as error:
            return {"file": path.name, "error": error.message}
        device, test = content.get("device"), content.get("test")
        if not (isinstance(device, dict) and isinstance(test, dict)):
            return None
        limit = str(test.get("limit", ""))
        title = Label(LIMITS[limit].title) if limit in LIMITS else limit
        return {"file": path.name, "name": str(device.get("name", "")), "title": title}


@lru_cache(maxsize=500)
def _record(path: Path, *_changed: int) -> dict[str, Any]:
    try:
        test = SampleTest(path, stored := read_stored(path))
    except InputError as error:
        return {"file": path.name, "error": error.message}
    is_run = isinstance(stored, Run)
    redo = isinstance(stored, Run) and any(point.verdict == "invalid" for point in stored.points)
    return {
        "file": path.name,
        "name": stored.name,
        "title": test.heading[0],
        "started": "".join(test.started[:1])[:16].replace("T", " "),
        "verdict": stored.verdict,
        "verdict_with": in_brief(stored.reservations),
        "complete": stored.finished,
        "is_run": is_run,
        "resumable": is_run and (redo or not stored.finished),
    }
