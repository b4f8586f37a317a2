"""Checks, names and writes files. A bad output path is refused early, and none is half-written."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from analyser.core.errors import InputError, cause_of


def write_whole(path: Path, content: bytes) -> None:
    """Write a file completely, or not at all.

    A draft is written next to it and renamed, so a full disk leaves an older file as it was.
    """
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
    """Make a folder and any missing parents, or raise InputError."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = cause_of(error)
        raise InputError.of("file.cannot-make-folder", folder=folder, cause=cause) from None


def check_not_input(path: Path, *sources: str) -> None:
    """Refuse an output path that would overwrite one of the sources."""
    if not path.exists():
        return
    for source in sources:
        if os.path.isfile(source) and path.samefile(source):  # noqa: PTH113 (never raises)
            raise InputError.of("file.is-input", path=path)


def check_writable(path: Path) -> None:
    """Refuse an output path before the measurement, rather than lose the result after it."""
    if path.is_dir():
        raise InputError.of("file.is-folder", path=path)
    if not path.parent.is_dir():
        raise InputError.of("file.no-folder", folder=path.parent)
    if not os.access(path.parent, os.W_OK):
        raise InputError.of("file.folder-read-only", folder=path.parent)


def resolve_typed_path(folder: Path, typed: str) -> Path:
    """Resolve a path that a file in `folder` names. It may have been typed on Windows."""
    return folder / typed.replace("\\", "/")


def expand_wildcards(paths: Iterable[Path]) -> list[Path]:
    """Expand wildcards, which Windows leaves to the program. A path with no match is kept."""
    files: list[Path] = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        if matches:
            files.extend(map(Path, matches))
        else:
            files.append(path)
    return files


def free_name(path: Path) -> Path:
    """The first of name, name-2, name-3 and so on that does not exist."""
    candidate = path
    number = 1
    while os.path.lexists(candidate):
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
