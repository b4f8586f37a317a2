"""`read_run`: what is stored, as values or as a report."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args

from analyser.core.errors import InputError
from analyser.core.files import (
    check_not_input,
    check_writable,
    expand_wildcards,
    make_folder,
    write_whole,
)
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.results import Run
from analyser.core.strict_json import as_json
from analyser.core.watch import Watch
from analyser.jobs.sources import FilePath
from analyser.jobs.stored.sample_files import (
    PathCheck,
    allow_any_path,
    find_lab_file,
    read_sample_results,
    read_stored,
    read_sweep,
)
from analyser.report.writers.formats import DOCUMENT_FORMATS, format_of, render_document
from analyser.report.writers.spreadsheet import run_csv
from analyser.results.sample import SampleResults
from analyser.store import run_file
from analyser.store.database import is_database
from analyser.store.watch_file import WatchFile

Language = Literal["en", "zh"]
Format = Literal["html", "docx", "pdf", "xlsx", "csv", "json"]
_ISO_TIME_LENGTH = len("2026-03-31T12:00:00.000")
"""To the millisecond, and without the time zone."""


def read_run(
    run: FilePath | Sequence[FilePath],
    *,
    out: FilePath | None = None,
    format: Format | None = None,
    lang: Language = "en",
    lab: FilePath | None = None,
    sample: FilePath | None = None,
    photo: Sequence[FilePath] | None = None,
    decision_rule: Literal["simple", "guard-band"] | None = None,
    before: FilePath | None = None,
    clips: FilePath | None = None,
) -> Any:
    """Read stored results and, with `out`, write their report. This is `analyser report`.

    The stored files are not changed. docs/reports.md describes the reports and the particulars.

    Args:
        run: A run file, a watch file or a screening table, or a list of those of one sample.
        out: The report to write.
        format: The report's format. With None, it follows the name of `out`.
        lang: The report's language, "en" or "zh".
        lab: The laboratory's particulars. With None, they are those of any lab.toml in the first
            file's folder.
        sample: The sample's and the customer's particulars, or a plan that has them.
        photo: Photos of the set-up, for the report.
        decision_rule: With "guard-band", a pass must exceed the limit by the uncertainty. With
            None, it is the rule in the particulars, or else "simple".
        before: An earlier run, for a document on one run to compare it with.
        clips: A folder in which to save the clips of each watch.

    Returns:
        For one file, its run, watch or screening. For several, the sample's results, with
        `verdict`, `tests` and `not_done`. Each has `as_dict()`.

    Raises:
        InputError: A file cannot be read or written, the runs are of different samples, or an
            option does not fit them. `format` and `before` need `out`.
    """
    results = sample_results_of(run, lab, sample, photo, decision_rule)
    if clips is not None:
        save_clips(results, Path(clips))
    if out is not None:
        save_report(results, Path(out), format, lang, before)
    elif format or before:
        raise InputError.of("report.needs-out")
    return outcome_of(results)


def sample_results_of(
    run: FilePath | Sequence[FilePath],
    lab: FilePath | None = None,
    sample: FilePath | None = None,
    photo: Sequence[FilePath] | None = None,
    rule: str | None = None,
    admit: PathCheck = allow_any_path,
) -> SampleResults:
    """Read a sample's results from files as the user names them, wildcards included.

    The arguments are those of `read_run`. `admit` is called with each file before it is read.
    """
    paths = _paths_in(run)
    if not paths:
        raise InputError.of("report.needs-run")
    lab_path = Path(lab) if lab else find_lab_file(paths[0], admit)
    sample_path = Path(sample) if sample else None
    photos = _paths_in(photo or ())
    return read_sample_results(paths, lab_path, sample_path, photos, rule, admit)


def _paths_in(given: FilePath | Sequence[FilePath]) -> list[Path]:
    """The paths that one name or several stand for, with any wildcards expanded."""
    if isinstance(given, Sequence) and not isinstance(given, str):
        return expand_wildcards(map(Path, given))
    return expand_wildcards([Path(given)])


def outcome_of(results: SampleResults) -> Any:
    """Give the result of the only test, or all the results if there are several."""
    return results.tests[0].result if len(results.tests) == 1 else results


def save_clips(results: SampleResults, folder: Path) -> None:
    """Write the clips of each watch into this folder, named by their date and time."""
    watches = [(test.path, test.result) for test in results.tests if isinstance(test.result, Watch)]
    if not watches:
        raise InputError.of("report.clips-need-watch")
    make_folder(folder)
    for path, watch in watches:
        file = WatchFile(path)
        for at_s in file.clip_times_s():
            time_stamp = re.sub("[-:]", "", watch.date_and_time_at(at_s)[:_ISO_TIME_LENGTH])
            for name, content in file.clip(at_s).items():
                write_whole(folder / f"{time_stamp}-{Path(name).name}", content)


def save_report(
    results: SampleResults,
    out: Path,
    form: str | None,
    language: str,
    before: FilePath | None = None,
) -> None:
    """Write the report, in the format `form` or else by the name of `out`.

    It never replaces a run, a TOML file, or a table or picture that it is made from.
    """
    check_not_a_run(out)
    particulars = results.particulars
    protected = [str(test.path) for test in results.tests]
    protected += [particulars.laboratory.logo, *particulars.report.photos]
    if out.suffix.lower() == ".toml":  # if it exists, it may be a plan or the particulars
        protected.append(str(out))
    check_not_input(out, *protected)
    write_whole(out, report_of(results, form or format_of(out), language, before))


def report_of(
    results: SampleResults, form: str, language: str, before: FilePath | None = None
) -> bytes:
    """Make the report in this format. A document on one run can compare it with `before`."""
    check_language(language)
    outcome = outcome_of(results)
    if before and (form not in DOCUMENT_FORMATS or not isinstance(outcome, Run)):
        raise InputError.of("report.compare-needs-html")
    if form in DOCUMENT_FORMATS:
        from analyser.report.sections.sample import sample_document

        earlier = _read_earlier_run(before, outcome) if before else None
        return render_document(sample_document(results, language, earlier), form)
    if form == "json":
        return (as_json(outcome.as_dict()) + "\n").encode("utf-8")
    if form == "csv":
        return _csv_of(outcome, language)
    raise InputError.of("report.needs-format")


def _read_earlier_run(before: FilePath, run: Run) -> Run:
    """Read the run that this one is compared with, which must be in the same unit."""
    earlier = read_sweep(Path(before))
    if run.is_hosted or earlier.is_hosted:
        raise InputError.of("host.cannot-compare")
    if earlier.outline.unit != run.outline.unit:
        raise InputError.of("report.other-unit", before=before, unit=earlier.outline.unit)
    return earlier


def _csv_of(outcome: object, language: str) -> bytes:
    if isinstance(outcome, Watch):
        from analyser.report.sections.watch import watch_csv

        return watch_csv(outcome, language)
    if isinstance(outcome, Run):
        return run_csv(outcome, language)
    raise InputError.of("report.csv-of-one")


def save_default_report(
    path: Path, language: str, operator: Operator, admit: PathCheck = allow_any_path
) -> Path | None:
    """Write the HTML report of a run or a watch next to its file, and return the report's path.

    The results are safe in their own file. So if the report cannot be written, the operator is
    only told, and this returns None.
    """
    out = path.with_name(f"{path.name}.html")
    try:
        results = sample_results_of(path, admit=admit)
        write_whole(out, report_of(results, "html", language))
    except InputError as error:
        operator.tell(Message("report.not-written", error=error))
        return None
    has_guard_band = results.particulars.report.decision_rule == "guard-band"
    if has_guard_band and results.verdict is not read_stored(path).verdict:
        operator.tell(Message("decision.changes-verdict", verdict=Label(results.verdict)))
    return out


def language_of(path: Path) -> Any:
    """Give the language of the run in this file, or None if there is no run or it has none."""
    with suppress(InputError):
        return run_file.read_run(path).outline.language
    return None


def check_language(language: str) -> None:
    """Refuse a language in which there are no reports."""
    if language not in get_args(Language):
        raise InputError.of("report.unknown-language", language=language)


def check_not_a_run(out: Path) -> None:
    """Refuse a report's path if it cannot be written, or is that of a run or a watch."""
    check_writable(out)
    if is_database(out):
        raise InputError.of("report.would-replace-run", out=out)
