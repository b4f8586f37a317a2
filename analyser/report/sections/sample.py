"""The report on one sample, with all that ISO/IEC 17025, 7.8, asks of one that is to be signed."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from analyser.core.messages import Say, translate
from analyser.core.results import Run
from analyser.core.watch import Watch
from analyser.report.content import (
    BLANK,
    Block,
    Document,
    Gallery,
    Heading,
    Paragraph,
    Table,
    Toned,
)
from analyser.report.sections import common, sweep, watch
from analyser.report.sections.cells import SCREENING_HEADERS, screening_cells
from analyser.report.sections.evidence import photo
from analyser.report.sections.summary import summary_table
from analyser.results.sample import SampleResults, SampleTest
from analyser.standard.limits import LIMITS, SUCCESSOR_ASKS
from analyser.standard.screening import Screening


def sample_document(dossier: SampleResults, language: str, before: Run | None = None) -> Document:
    say, given = partial(translate, language=language), dossier.particulars
    alone = dossier.tests[0] if len(dossier.tests) == 1 else None
    # Of several tests, each one's reservations are named in the summary and spelt out with it.
    lines, spelt_out = (_findings(alone, say), None) if alone else ([], dossier.reservations)
    box = common.verdict_box(dossier.verdict, dossier.all_reservations, lines, say, spelt_out)
    blocks: list[Block] = [box, Heading(say("Summary")), summary_table(dossier, say)]
    blocks += _particulars(dossier, say)
    blocks += _method(dossier, say)
    for number, test in enumerate(dossier.tests, 1):
        title, source = map(common.ours(say), test.heading)
        blocks.append(
            Heading(f"{number}. " + say("{} ({})").format(title, source), opens_part=True)
        )
        if not alone:
            lines = _findings(test, say)
            blocks.append(common.verdict_box(test.result.verdict, test.reservations, lines, say))
        blocks += _details(test, dossier, say, before)
    blocks += [
        Heading(say("Annex"), opens_part=True),
        *_equipment(dossier, say),
        *_photos(dossier, say),
        *_basis(dossier, say),
    ]
    statement = say("The results concern only the sample that was tested, as it was received.")
    return common.document(
        say("Immunity test report"),
        " · ".join(filter(None, (given.device.name, given.device.model, given.device.serial))),
        dossier.number,
        language,
        blocks,
        [common.conclusion(dossier.verdict, dossier.all_reservations, say), Paragraph(statement)],
        (given.report.tested_by, given.report.approved_by),
        photo(Path(given.laboratory.logo)) if given.laboratory.logo else None,
    )


def _findings(test: SampleTest, say: Say) -> list[Paragraph]:
    if isinstance(test.result, Screening):
        return []
    if isinstance(test.result, Watch):
        return watch.findings(test.result, say)
    return sweep.findings(test.result, say)


def _details(
    test: SampleTest, dossier: SampleResults, say: Say, before: Run | None
) -> Iterator[Block]:
    result = test.result
    yield from (Paragraph(say(p), True) for p in result.problems if p not in test.reservations)
    level_db = dossier.particulars.uncertainty.of_test(test.limit)
    if isinstance(result, Run):
        yield from sweep.details(test, result, level_db, say, before)
    elif isinstance(result, Watch):
        yield from watch.details(test.path, result, say)
    else:
        yield Heading(say("Results"))
        headers, rows = SCREENING_HEADERS, screening_cells(result)
        cells = [[*row[:2], say(row[2]), Toned(say(row[3]), row[3])] for row in rows]
        yield Table([*map(say, headers)], cells, figures=(0, 1, 2))
        spread = BLANK if level_db is None else f"{level_db:g} dB"
        fields = [(say("File"), test.path.name), (say("Expanded uncertainty"), spread)]
        yield Table((), [*fields, (say("Date of test"), BLANK)])


def _particulars(dossier: SampleResults, say: Say) -> Iterator[Block]:
    given, days = dossier.particulars, dossier.days
    lab, customer, device, issue = given.laboratory, given.customer, given.device, given.report
    fields = [
        (say("Laboratory"), lab.name, say("Customer"), customer.name),
        (say("Address"), lab.address, say("Address"), customer.address),
        (say("Contact"), lab.contact, say("Contact"), customer.contact),
        (say("Accreditation"), lab.accreditation, say("Manufacturer"), device.manufacturer),
        (say("Sample"), device.name, say("Kind"), device.kind and say(device.kind)),
        (say("Model"), device.model, say("Serial number"), device.serial),
        (say("Condition"), device.condition, say("Date received"), device.received),
        (
            say("Date of test"),
            " – ".join(dict.fromkeys(map(str, [*days[:1], *days[-1:]]))),
            say("Date of issue"),
            issue.issued,
        ),
        (say("Temperature, °C"), issue.temperature_c, say("Humidity, %"), issue.humidity_percent),
        (say("Place of test"), issue.place, say("Method"), _standards(dossier, say)),
    ]
    yield Heading(say("Particulars"))
    yield Table((), [[str(each or BLANK) for each in row] for row in fields])


def _standards(dossier: SampleResults, say: Say) -> str:
    done = {test.limit for test in dossier.tests} & LIMITS.keys()
    editions = {
        say("GB/T 9383—1999 (eqv CISPR 20:1998)"): done - {*SUCCESSOR_ASKS},
        "GB/T 9254.2—2021 (CISPR 35)": done & {*SUCCESSOR_ASKS},
    }
    return "\n".join(name for name, used in editions.items() if used)


def _equipment(dossier: SampleResults, say: Say) -> Iterator[Block]:
    rows = []
    for item in dossier.particulars.equipment:
        cells = [str(value or BLANK) for _, value in item]
        lapse = dossier.lapse_of(item)
        rows.append([*cells, Toned(say(lapse), "fail") if lapse else ""])
    headers = (say("Name"), say("Model"), say("Serial number"), say("Calibrated"), say("Due"))
    yield Heading(say("Equipment"))
    yield Table((*headers, say("Remarks")), rows or [[*[BLANK] * 5, ""]])


def _method(dossier: SampleResults, say: Say) -> Iterator[Block]:
    issue = dossier.particulars.report
    yield Heading(say("Decision rule"))
    if issue.decision_rule == "guard-band":
        yield Paragraph(
            say(
                "Guard band (ILAC-G8): a point passes only if the set was shown to withstand the "
                "limit plus the expanded uncertainty. Between that and the limit it is invalid."
            )
        )
    else:
        yield Paragraph(
            say(
                "Simple acceptance (ILAC-G8): a point passes if the set meets the criterion with "
                "the limit applied, and no allowance is made for the uncertainty of the level. A "
                "reading that cannot be told from the criterion is invalid."
            )
        )
    yield Heading(say("Deviations from the method"))
    yield from map(Paragraph, filter(None, issue.deviations))
    if any(test.reservations for test in dossier.tests):
        yield Paragraph(say("Each test's reservations stand beside its verdict."))
    elif not any(issue.deviations):
        yield Paragraph(say("None are stated."))


def _photos(dossier: SampleResults, say: Say) -> Iterator[Block]:
    if paths := [Path(name) for name in dossier.particulars.report.photos]:
        yield Heading(say("Photos of the set-up"))
        if found := [photo(path, path.stem) for path in paths if path.exists()]:
            yield Gallery(found, across=2)
        for path in (path for path in paths if not path.exists()):
            yield Paragraph(say("The photo {} was not found.").format(path.name), strong=True)


def _basis(dossier: SampleResults, say: Say) -> Iterator[Block]:
    basis: list[dict[str, Any]] = []
    by_eye = False
    for result in (test.result for test in dossier.tests):
        if isinstance(result, Screening):
            basis += map(asdict, result.limit.basis)
        else:
            basis += result.outline.basis if isinstance(result, Run) else watch.basis(result)
            by_eye |= any(monitor.by_eye for monitor in result.monitors)
    return common.basis_blocks(basis, by_eye, say)
