"""Output files: refused early, and never left half-written."""

import os
from pathlib import Path

from analyser.core.errors import InputError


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
        raise InputError(
            f'"{path}" cannot be written ({error.strerror}). Choose another place, or make room.'
        ) from None


def check_not_input(path: Path, *sources: str) -> None:
    if path.exists() and any(os.path.isfile(each) and path.samefile(each) for each in sources):  # noqa: PTH113
        raise InputError(f'"{path}" is an input, and would be overwritten. Choose another name.')


def check_writable(path: Path) -> None:
    """Refuse an output path before the measurement, rather than lose the result after it."""
    if path.is_dir():
        raise InputError(f'"{path}" is a folder. Give the name of a file.')
    if not path.parent.is_dir():
        raise InputError(f'The folder "{path.parent}" does not exist. Create it first.')
    if not os.access(path.parent, os.W_OK):
        raise InputError(f'The folder "{path.parent}" is read-only. Choose another.')
