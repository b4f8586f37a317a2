"""`read_run`: a stored run, as values or as a report."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

from analyser.core.errors import InputError
from analyser.core.files import check_writable, make_folder, write_whole
from analyser.core.operator import Operator
from analyser.core.results import Run
from analyser.core.strict_json import as_json
from analyser.core.watch import Watch
from analyser.jobs.sources import File
from analyser.report.spreadsheet import run_csv
from analyser.store import run_file
from analyser.store.database import is_watch
from analyser.store.watch_file import WatchFile

Language = Literal["en", "zh"]
Format = Literal["html", "csv", "json"]
_SUFFIXES = {".html": "html", ".htm": "html", ".csv": "csv", ".json": "json"}


def read_run(
    run: File,
    *,
    out: File | None = None,
    format: Format | None = None,
    lang: Language = "en",
    before: File | None = None,
    clips: File | None = None,
) -> Run | Watch:
    """`analyser report`: the run or watch, which is left as it is. With `out`, its report too.

    The report's format follows the name of `out`, unless `format` says otherwise.
    """
    path = Path(run)
    stored = WatchFile(path).read() if is_watch(path) else read_sweep(path)
    if clips is not None:
        _save_clips(path, stored, Path(clips))
    if out is not None:
        check_not_a_run(Path(out))
        form = format or _SUFFIXES.get(Path(out).suffix.lower(), "")
        write_whole(Path(out), report_of(path, form, lang, before))
    elif format or before:
        raise InputError.of("report.needs-out")
    return stored


def read_sweep(path: Path) -> Run:
    return replace(run_file.read_run(path), probes=run_file.read_probes(path))


def _save_clips(path: Path, stored: Run | Watch, folder: Path) -> None:
    if not isinstance(stored, Watch):
        raise InputError.of("report.clips-need-watch")
    make_folder(folder)
    file = WatchFile(path)
    for at_s in file.clip_times_s():
        moment = re.sub("[-:]", "", stored.clock(at_s)[:23])
        for name, content in file.clip(at_s).items():
            write_whole(folder / f"{moment}-{Path(name).name}", content)


def report_of(path: Path, form: str, language: str, before: File | None = None) -> bytes:
    check_language(language)
    if before and form in ("csv", "json", "text"):
        raise InputError.of("report.compare-needs-html")
    if is_watch(path) and not before and form in ("html", "csv"):
        from analyser.report.watch import watch_csv, watch_page

        if form == "csv":
            return watch_csv(WatchFile(path).read(), language)
        return watch_page(path, language).encode("utf-8")
    if form == "html":
        from analyser.report.html import run_page

        return run_page(path, language, Path(before) if before else None).encode("utf-8")
    if form == "csv":
        return run_csv(read_sweep(path), language)
    if form == "json":
        return (as_json(read_run(path).as_dict()) + "\n").encode("utf-8")
    raise InputError.of("report.needs-format")


def report_beside(path: Path, language: str, operator: Operator) -> Path | None:
    """The run is safe in its own file, so a report that cannot be written is only mentioned."""
    out = path.with_name(f"{path.name}.html")
    try:
        write_whole(out, report_of(path, "html", language))
    except InputError as error:
        operator.tell(error.message)
        return None
    return out


def check_language(language: str) -> None:
    if language not in get_args(Language):
        raise InputError.of("report.unknown-language", language=language)


def check_not_a_run(out: Path) -> None:
    check_writable(out)
    if out.is_file():
        with out.open("rb") as file:
            if file.read(6) == b"SQLite":
                raise InputError.of("report.would-replace-run", out=out)
