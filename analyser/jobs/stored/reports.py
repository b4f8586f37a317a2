"""`read_run`: what is stored, as values or as a report."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args

from analyser.core.errors import InputError
from analyser.core.files import check_not_input, check_writable, expanded, make_folder, write_whole
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.core.results import Run
from analyser.core.strict_json import as_json
from analyser.core.watch import Watch
from analyser.jobs.sources import File
from analyser.jobs.stored.sample_files import (
    Admit,
    lab_beside,
    read_dossier,
    read_stored,
    read_sweep,
)
from analyser.report.writers.formats import DOCUMENTS, format_of, rendered
from analyser.report.writers.spreadsheet import run_csv
from analyser.results.sample import SampleResults
from analyser.store import run_file
from analyser.store.database import is_database
from analyser.store.watch_file import WatchFile

Language = Literal["en", "zh"]
Format = Literal["html", "docx", "pdf", "xlsx", "csv", "json"]


def read_run(
    run: File | Sequence[File],
    *,
    out: File | None = None,
    format: Format | None = None,
    lang: Language = "en",
    lab: File | None = None,
    sample: File | None = None,
    photo: Sequence[File] | None = None,
    decision_rule: Literal["simple", "guard-band"] | None = None,
    before: File | None = None,
    clips: File | None = None,
) -> Any:
    """`analyser report`: the run or watch, which is left as it is. With `out`, its report too.

    Of several files it gives a summary, with `verdict`, `tests`, `not_done` and `as_dict()`.
    The report's format follows the name of `out`, unless `format` says otherwise.
    """
    dossier = dossier_of(run, lab, sample, photo, decision_rule)
    if clips is not None:
        save_clips(dossier, Path(clips))
    if out is not None:
        save_report(dossier, Path(out), format, lang, before)
    elif format or before:
        raise InputError.of("report.needs-out")
    return outcome_of(dossier)


def dossier_of(
    run: File | Sequence[File],
    lab: File | None = None,
    sample: File | None = None,
    photo: Sequence[File] | None = None,
    rule: str | None = None,
    admit: Admit = str,
) -> SampleResults:
    """With no `lab`, it is the lab.toml beside the first file, if there is one."""
    paths = expanded(map(Path, _several(run)))
    if not paths:
        raise InputError.of("report.needs-run")
    own = Path(lab) if lab else lab_beside(paths[0], admit)
    photos = expanded(map(Path, _several(photo or ())))
    return read_dossier(paths, own, Path(sample) if sample else None, photos, rule, admit)


def _several(given: File | Sequence[File]) -> Sequence[File]:
    return given if isinstance(given, Sequence) and not isinstance(given, str) else [given]


def outcome_of(dossier: SampleResults) -> Any:
    return dossier.tests[0].result if len(dossier.tests) == 1 else dossier


def save_clips(dossier: SampleResults, folder: Path) -> None:
    watches = [(t.path, t.result) for t in dossier.tests if isinstance(t.result, Watch)]
    if not watches:
        raise InputError.of("report.clips-need-watch")
    make_folder(folder)
    for path, watch in watches:
        file = WatchFile(path)
        for at_s in file.clip_times_s():
            moment = re.sub("[-:]", "", watch.clock(at_s)[:23])
            for name, content in file.clip(at_s).items():
                write_whole(folder / f"{moment}-{Path(name).name}", content)


def save_report(
    dossier: SampleResults, out: Path, form: str | None, language: str, before: File | None = None
) -> None:
    check_not_a_run(out)
    given = dossier.particulars
    read = [
        *(str(test.path) for test in dossier.tests),
        given.laboratory.logo,
        *given.report.photos,
    ]
    check_not_input(out, *read, *[str(out)] * (out.suffix.lower() == ".toml"))
    write_whole(out, report_of(dossier, form or format_of(out), language, before))


def report_of(
    dossier: SampleResults, form: str, language: str, before: File | None = None
) -> bytes:
    check_language(language)
    outcome = outcome_of(dossier)
    if before and (form not in DOCUMENTS or not isinstance(outcome, Run)):
        raise InputError.of("report.compare-needs-html")
    if form in DOCUMENTS:
        from analyser.report.sections.sample import sample_document

        earlier = read_sweep(Path(before)) if before else None
        if earlier and earlier.outline.unit != outcome.outline.unit:
            raise InputError.of("report.other-unit", before=before, unit=earlier.outline.unit)
        return rendered(sample_document(dossier, language, earlier), form)
    if form == "json":
        return (as_json(outcome.as_dict()) + "\n").encode("utf-8")
    if form != "csv":
        raise InputError.of("report.needs-format")
    if isinstance(outcome, Watch):
        from analyser.report.sections.watch import watch_csv

        return watch_csv(outcome, language)
    if not isinstance(outcome, Run):
        raise InputError.of("report.csv-of-one")
    return run_csv(outcome, language)


def report_beside(path: Path, language: str, operator: Operator, admit: Admit = str) -> Path | None:
    """The run is safe in its own file, so a report that cannot be written is only mentioned."""
    out = path.with_name(f"{path.name}.html")
    try:
        dossier = dossier_of(path, admit=admit)
        write_whole(out, report_of(dossier, "html", language))
    except InputError as error:
        operator.tell(Message("report.not-written", error=error))
        return None
    guarded = dossier.particulars.report.decision_rule == "guard-band"
    if guarded and dossier.verdict is not read_stored(path).verdict:
        operator.tell(Message("decision.changes-verdict", verdict=Label(dossier.verdict)))
    return out


def language_of(path: Path) -> Any:
    """That of the run in this file, if there is one and it says."""
    with suppress(InputError):
        return run_file.read_run(path).outline.language
    return None


def check_language(language: str) -> None:
    if language not in get_args(Language):
        raise InputError.of("report.unknown-language", language=language)


def check_not_a_run(out: Path) -> None:
    check_writable(out)
    if is_database(out):
        raise InputError.of("report.would-replace-run", out=out)
