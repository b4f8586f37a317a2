"""`read_run`: a stored run, as values or as a report."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.operator import Operator
from analyser.core.results import Run
from analyser.core.strict_json import as_json
from analyser.jobs.sources import File
from analyser.report.spreadsheet import run_csv
from analyser.store import run_file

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
) -> Run:
    """`analyser report`: the run, which is left as it is. With `out`, its report is written too.

    The report's format follows the name of `out`, unless `format` says otherwise.
    """
    path = Path(run)
    stored = replace(run_file.read_run(path), probes=run_file.read_probes(path))
    if out is not None:
        check_not_a_run(Path(out))
        form = format or _SUFFIXES.get(Path(out).suffix.lower(), "")
        write_whole(Path(out), report_of(path, form, lang, before))
    elif format or before:
        raise InputError.of("report.needs-out")
    return stored


def report_of(path: Path, form: str, language: str, before: File | None = None) -> bytes:
    check_language(language)
    if before and form in ("csv", "json", "text"):
        raise InputError.of("report.compare-needs-html")
    if form == "html":
        from analyser.report.html import run_page

        return run_page(path, language, Path(before) if before else None).encode("utf-8")
    if form == "csv":
        return run_csv(read_run(path), language)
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
