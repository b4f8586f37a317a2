"""The one folder that the page may read and write, and what is in it."""

import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from analyser.calibration.audio_file import AudioCalibration
from analyser.core.configuration import Configuration
from analyser.core.diagnostics import reservation_labels
from analyser.core.errors import InputError
from analyser.core.files import free_name, make_folder, resolve_typed_path, write_whole
from analyser.core.messages import Label
from analyser.core.results import Run
from analyser.jobs.plans.loading import files_named, load_programme, programme_of
from analyser.jobs.stored.sample_files import LAB_FILE, SAMPLES_FOLDER, read_stored
from analyser.plan.bench import BENCH_FILE
from analyser.plan.programme import Programme
from analyser.results.stored_result import SampleTest
from analyser.standard.limits import LIMITS
from analyser.store.calibration_file import has_format_of
from analyser.store.database import is_database
from analyser.tables.sheets import TABLE_SUFFIXES
from analyser.tables.text import file_description
from analyser.tables.toml_file import read_toml
from analyser.tables.touchstone import TOUCHSTONE_SUFFIXES

LOG_PREFIX = "voltmeter-"
"""How the name of a voltmeter's log begins. It is no table for a plan or a report."""
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
_UNUSABLE_NAME = re.compile(
    r'[\x00-\x1f\\/:*?"<>|]'  # Windows takes a colon for a drive or a stream
    r"|^\.|[. ]$"
    r"|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)",  # and these names for devices
    re.IGNORECASE,
)
_MAX_NAME_LENGTH = 120
"""In characters, for a file's name."""
_MAX_FOLDER_NAME_LENGTH = 40
"""Leaves room in the 260 characters that Windows allows a path."""
_MAX_CACHED_RESULTS = 500
"""How many runs' and watches' summaries are kept, so that listing does not read them again."""
_MINUTE_STAMP_LENGTH = len("2000-01-01T00:00")


class Folder:
    """Gives the page its files, and refuses any path that leads outside `base`."""

    def __init__(self, base: Path) -> None:
        self.base = base
        """Has the bench's and the laboratory's files, and the folders of the samples."""
        self.root = base
        """The folder of the sample in hand. It is `base` for files that have no other."""

    @property
    def sample_name(self) -> str:
        """The name of the folder of the sample in hand. It is empty for `base`."""
        return "" if self.root == self.base else self.root.name

    def sample_folders(self) -> list[Path]:
        """List the samples' folders, the last that was changed first."""
        parent = self.base / SAMPLES_FOLDER
        folders = []
        for path in parent.iterdir() if parent.is_dir() else ():
            with suppress(InputError):
                if self.admit(path).is_dir():
                    folders.append(path)
        return sorted(folders, key=lambda path: path.stat().st_mtime_ns, reverse=True)

    def new_sample_folder(self, name: str) -> Path:
        """Make an empty folder that is named after a sample, as far as Windows allows."""
        usable = re.sub(r"[^\w-]+", "_", name)[:_MAX_FOLDER_NAME_LENGTH]
        usable = f"_{usable}" if _UNUSABLE_NAME.search(usable) else usable
        path = self.admit(free_name(self.base / SAMPLES_FOLDER / usable))
        make_folder(path)
        return path

    def admit(self, path: Path) -> Path:
        """Return the path if it lies in the folder, and otherwise raise InputError.

        Links are followed, so that none leads out. A path on another network share is refused
        without being touched.
        """
        is_network_path = path.drive.startswith("\\\\")
        is_remote = is_network_path and path.drive != self.base.absolute().drive
        with suppress(OSError, ValueError, RuntimeError):
            if not is_remote and path.resolve().is_relative_to(self.base.resolve()):
                return path
        raise InputError.of("page.outside-folder", path=path, folder=self.base.absolute())

    def file(self, name: str, *suffixes: str, shared: bool = False) -> Path:
        """Return the path for a file of the sample, or a `shared` one. It need not exist yet.

        If any `suffixes` are given, its name must end in one of them.
        """
        if not name or len(name) > _MAX_NAME_LENGTH or _UNUSABLE_NAME.search(name):
            raise InputError.of("page.bad-name", name=name[:_MAX_NAME_LENGTH])
        if suffixes and not name.lower().endswith(suffixes):
            raise InputError.of("page.other-kind-of-file", name=name, kinds=", ".join(suffixes))
        is_shared = shared or name in (LAB_FILE, BENCH_FILE)
        return self.admit((self.base if is_shared else self.root) / name)

    def is_plan(self, name: str) -> bool:
        """Whether the file of this name is a plan, as a bench.toml may be."""
        path = self.file(name)
        return path.is_file() and "name" in (_summarise_plan(path) or {})

    def _admit_files_of(self, plan: dict[str, Any]) -> None:
        """Raise InputError if the plan names any file outside the folder."""
        for file in files_named(plan).values():
            self.admit(resolve_typed_path(self.root, file))

    def programme(self, content: dict[str, Any], name: str) -> Programme:
        """Make a programme from a plan's content, which may name only files in the folder."""
        self._admit_files_of(content)
        return programme_of(content, self.root, file_description(Label("plan"), Path(name)))

    def programme_from_bench(self, content: dict[str, Any], where: str) -> Programme:
        """Make a programme for the sample's folder, from a plan that names the bench's files."""
        way_back = Path(os.path.relpath(self.base, self.root))
        for (table, key), name in files_named(content).items():
            path = self.admit(resolve_typed_path(self.base, name))
            content[table][key] = (way_back / os.path.relpath(path, self.base)).as_posix()
        return programme_of(content, self.root, where)

    def load_plan(self, name: str) -> Programme:
        """Make a programme from a plan's file, which may name only files in the folder."""
        path = self.file(name, ".toml")
        self._admit_files_of(read_toml(path, Label("plan")))
        return load_programme(path)

    def save_upload(self, name: str, content: bytes, *, shared: bool = False) -> str:
        """Save a picture, a table or a TOML file under a free name, and return that name."""
        path = free_name(
            self.file(
                name,
                *_PICTURE_SUFFIXES,
                *TABLE_SUFFIXES,
                *TOUCHSTONE_SUFFIXES,
                ".toml",
                shared=shared,
            )
        )
        write_whole(path, content)
        return path.name

    def _files_newest_first(self) -> list[Path]:
        """List the files that the page may use."""
        dated_paths = []
        for path in self.root.iterdir():
            with suppress(InputError, OSError):
                if self.file(path.name).is_file():
                    dated_paths.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(dated_paths, reverse=True)]

    def contents(self) -> dict[str, list[Any]]:
        """List the plans, runs and watches ("records"), tables and calibrations, newest first."""
        plans = []
        records = []
        tables = []
        calibrations = []
        for path in self._files_newest_first():
            suffix = path.suffix.lower()
            stat = path.stat()
            is_log = path.name.startswith(LOG_PREFIX)
            if is_database(path):
                records.append(_summarise_result(path, stat.st_mtime_ns, stat.st_size))
            elif suffix == ".toml" and (plan := _summarise_plan(path)):
                plans.append(plan)
            elif suffix == ".toml" and has_format_of(AudioCalibration, path):
                calibrations.append(path.name)
            elif suffix in (*TABLE_SUFFIXES, *TOUCHSTONE_SUFFIXES) and not is_log:
                tables.append(path.name)
        return {"plans": plans, "records": records, "tables": tables, "calibrations": calibrations}


def _summarise_plan(path: Path) -> dict[str, Any] | None:
    """Describe a plan for the list. None is for another TOML file, or a run's copy of its plan."""
    if re.search(r"-\d+$", path.stem) and path.with_suffix(".run").exists():
        return None
    try:
        content = read_toml(path, Label("plan"))
    except InputError as error:
        return {"file": path.name, "error": error.message}
    device = content.get("device")
    test = content.get("test")
    if not (isinstance(device, dict) and isinstance(test, dict)):
        return None
    limit = str(test.get("limit", ""))
    title = Label(LIMITS[limit].title) if limit in LIMITS else limit
    stated = {key: str(test.get(key, "")) for key in Configuration._fields} | {"test": limit}
    name = str(device.get("name", ""))
    return {"file": path.name, "name": name, "title": title, "configuration": stated}


@lru_cache(maxsize=_MAX_CACHED_RESULTS)
def _summarise_result(path: Path, _modified_ns: int, _size_bytes: int) -> dict[str, Any]:
    """Describe a run or a watch for the list. Its time and size only tell the cache of a change."""
    try:
        result = read_stored(path)
        test = SampleTest(path, result)
    except InputError as error:
        return {"file": path.name, "error": error.message}
    is_resumable = False
    if isinstance(result, Run) and not result.is_hosted:
        has_invalid_point = any(point.verdict == "invalid" for point in result.points)
        is_resumable = has_invalid_point or not result.finished
    started = test.started[0] if test.started else ""
    return {
        "file": path.name,
        "name": result.name,
        "title": test.heading[0],
        "started": started[:_MINUTE_STAMP_LENGTH].replace("T", " "),
        "verdict": result.verdict,
        "verdict_with": reservation_labels(result.reservations),
        "complete": result.finished,
        "is_run": isinstance(result, Run),
        "resumable": is_resumable,
        "has_failures": bool(test.limit) and result.verdict == "fail",
    }
