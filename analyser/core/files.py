"""Output files: refused early, and never left half-written."""

import glob
import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from analyser.core.errors import InputError, cause_of


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so a full disk leaves an older file as it was."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError.of("file.cannot-write", path=path, cause=cause_of(error)) from None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.of(
            "file.cannot-make-folder", folder=folder, cause=cause_of(error)
        ) from None


def check_not_input(path: Path, *sources: str) -> None:
    if path.exists() and any(os.path.isfile(each) and path.samefile(each) for each in sources):  # noqa: PTH113
        raise InputError.of("file.is-input", path=path)


def check_writable(path: Path) -> None:
    """Refuse an output path before the measurement, rather than lose the result after it."""
    if path.is_dir():
        raise InputError.of("file.is-folder", path=path)
    if not path.parent.is_dir():
        raise InputError.of("file.no-folder", folder=path.parent)
    if not os.access(path.parent, os.W_OK):
        raise InputError.of("file.folder-read-only", folder=path.parent)


def beside(folder: Path, typed: str) -> Path:
    """A file that another names. It may have been typed on Windows."""
    return folder / typed.replace("\\", "/")


def expanded(paths: Iterable[Path]) -> list[Path]:
    """Windows leaves wildcards to the program."""
    found = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        found += [*map(Path, matches)] or [path]
    return found


def free_name(path: Path) -> Path:
    """This, or the first of name-2, name-3 and so on that does not exist."""
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not os.path.lexists(name))
