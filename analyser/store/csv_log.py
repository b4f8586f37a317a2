"""A CSV file that grows by a row at a time, and is whole after each."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError, cause_of
from analyser.core.files import check_writable


class CsvLog:
    """Writes a new file that Excel opens correctly. One that exists is refused."""

    def __init__(self, path: Path, headers: Sequence[str]) -> None:
        check_writable(path)
        self.path = path
        try:
            # Without the mark, Excel on Chinese Windows reads it as GBK.
            self._file = path.open("x", encoding="utf-8-sig", newline="")
        except FileExistsError:
            raise InputError.of("host.exists", path=path) from None
        except OSError as error:
            raise InputError.of("file.cannot-write", path=path, cause=cause_of(error)) from None
        self.add(headers)

    def add(self, row: Sequence[Any]) -> None:
        """Write one row. Raises InputError if that fails, as on a full disk."""
        try:
            csv.writer(self._file).writerow(row)
            self._file.flush()
        except OSError as error:
            cause = cause_of(error)
            raise InputError.of("file.cannot-write", path=self.path, cause=cause) from None

    def close(self) -> None:
        """Close the file. Every row that could be written already has been."""
        with suppress(OSError):
            self._file.close()
