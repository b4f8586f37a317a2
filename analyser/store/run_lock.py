"""Keeps a second run from writing a run file, and from resetting the first one's instruments."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from analyser.core.errors import InputError, cause_of


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Be the only writer of this run file. Raises InputError if another run has it.

    It holds the system's lock on a small file beside the run file, so a run that dies lets go.
    """
    real_path = path.resolve()
    lock_path = real_path.with_name(f"{real_path.name}.lock")
    lock = FileLock(lock_path, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError.of("run-file.in-use", path=path) from None
    except OSError as error:
        raise InputError.of("run-file.cannot-create", path=path, cause=cause_of(error)) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes it on release, and not before
            lock_path.unlink()
        lock.release()
