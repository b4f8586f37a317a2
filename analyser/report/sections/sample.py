"""The report on one sample, with all that ISO/IEC 17025, 7.8, asks of one that is to be signed."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from analyser.core.messages import Say
from analyser.core.results import Run
from analyser.core.verdict import Verdict
from analyser.core.watch import Watch
from analyser.plan.particulars import Equipment
from analyser.report.content import (
    BLANK,
    Block,
    Document,
    Gallery,
    Heading,
    Paragraph,
    StatusText,
    Table,
    VerdictBox,
)
from analyser.report.sections import common, host, screening, sweep, watch
from analyser.report.sections.evidence import read_photo
from analyser.report.sections.families import family_sections
from analyser.report.sections.summary import summary_table
from analyser.results.sample import SampleResults
from analyser.results.stored_result import SampleTest
from analyser.standard.required import ORIGINAL, SUCCESSOR, standard_of
from analyser.standard.screening import Screening


def sample_document(results: SampleResults, language: str, before: Run | None = None) -> Document:
    """Make the test report on one sample. `before` is an earlier run to compare each run with."""
    say = partial(common.say_for_assessor, language=language)
    overview: list[Block] = [
        summary_table(results, say),
        *_particulars_section(results, say),
        *_decision_rule_section(results, say),
        *_deviations_section(results, say),
    ]
    annex: list[Block] = [
        Heading(say("Annex"), starts_part=True),
        *_equipment_section(results, say),
        *_photos_section(results, say),
        *_basis_section(results, say),
    ]
    if len(results.tests) == 1:
        part = _test_part(1, results.tests[0], results, say, before)
        opening: list[Block] = [_overall_verdict_box(results, say), Heading(say("Summary"))]
        blocks = [*opening, *overview, *part, *annex]
    else:
        blocks = [
            *_cover(results, say),
            Heading(say("Summary"), starts_part=True),
            *overview,
            *family_sections(results, say),
            *_parts_not_passed(results, say),
            *annex,
            *_parts_in_annex(results, say),
        ]
    conclusion = [
        common.conclusion(results.verdict, results.all_reservations, say),
        Paragraph(say("The results concern only the sample that was tested, as it was received.")),
    ]
    particulars = results.particulars
    device = particulars.device
    logo_path = particulars.laboratory.logo
    return common.document(
        title=say("Immunity test report"),
        subtitle=" · ".join(filter(None, (device.name, device.model, device.serial))),
        number=results.number,
        language=language,
        blocks=blocks,
        conclusion=conclusion,
        tested_by=particulars.report.tested_by,
        reviewed_by=particulars.report.reviewed_by,
        approved_by=particulars.report.approved_by,
        logo=read_photo(Path(logo_path)) if logo_path else None,
    )


def _cover(results: SampleResults, say: Say) -> Iterator[Block]:
    """The first page: what was tested, for whom and by whom, and the verdict."""
    particulars = results.particulars
    device, report = particulars.device, particulars.report
    rows = [
        (say("Sample"), device.name),
        (say("Model"), device.model),
        (say("Serial number"), device.serial),
        (say("Customer"), particulars.customer.name),
        (say("Laboratory"), particulars.laboratory.name),
        (say("Method"), _standards_text(results, say)),
        (say("Date of test"), _period_text(results.days)),
        (say("Date of issue"), report.issued),
        (say("Tested by"), report.tested_by),
        (say("Reviewed by"), report.reviewed_by),
        (say("Approved by"), report.approved_by),
    ]
    yield Table((), [(name, _text_or_blank(value)) for name, value in rows])
    yield _overall_verdict_box(results, say)


def _is_in_body(test: SampleTest) -> bool:
    return test.result.verdict is not Verdict.PASS and not test.is_replaced


def _parts_not_passed(results: SampleResults, say: Say) -> Iterator[Block]:
    """Yield each test that did not pass, without its points that did."""
    for number, test in enumerate(results.tests, 1):
        if _is_in_body(test):
            yield from _test_part(number, test, results, say, with_passes=False)


def _parts_in_annex(results: SampleResults, say: Say) -> Iterator[Block]:
    """Yield each other test, and the whole table of each run that is in the body."""
    for number, test in enumerate(results.tests, 1):
        result = test.result
        if not _is_in_body(test):
            yield from _test_part(number, test, results, say)
        elif isinstance(result, Run) and not result.is_hosted:
            heading = _part_heading(number, test, say)
            yield replace(heading, text=f"{say('Annex')} {heading.text}")
            yield from sweep.results_section(result, say)


def _part_heading(number: int, test: SampleTest, say: Say) -> Heading:
    title, source = (common.say_if_message(text, say) for text in test.heading)
    return Heading(f"{number}. " + say("{} ({})").format(title, source), starts_part=True)


def _overall_verdict_box(results: SampleResults, say: Say) -> VerdictBox:
    """Return the box that opens the report.

    Of several tests, each has its findings and its reservations in a box of its own.
    """
    if len(results.tests) == 1:
        findings = _findings(results.tests[0], say)
        return common.verdict_box(results.verdict, results.all_reservations, findings, say)
    return common.verdict_box(
        results.verdict, results.all_reservations, [], say, spelt_out=results.reservations
    )


def _findings(test: SampleTest, say: Say) -> list[Paragraph]:
    if isinstance(test.result, Screening):
        return []
    if isinstance(test.result, Watch):
        return watch.findings(test.result, say)
    section = host if test.result.is_hosted else sweep
    return list(section.findings(test.result, say))


def _test_part(
    number: int,
    test: SampleTest,
    results: SampleResults,
    say: Say,
    before: Run | None = None,
    *,
    with_passes: bool = True,
) -> Iterator[Block]:
    """Yield the part of the report on one test, of whichever kind."""
    result = test.result
    yield _part_heading(number, test, say)
    if test.is_replaced:
        yield Paragraph(
            say("This test gave no valid verdict, and a repeat replaces it."), is_bold=True
        )
    if len(results.tests) > 1:
        yield common.verdict_box(result.verdict, test.reservations, _findings(test, say), say)
    for problem in result.problems:
        if problem not in test.reservations:
            yield Paragraph(say(problem), is_bold=True)
    level_uncertainty_db = results.particulars.uncertainty.for_limit_db(test.limit)
    if isinstance(result, Run) and result.is_hosted:
        yield from host.details(test, result, say)
    elif isinstance(result, Run):
        yield from sweep.details(
            test, result, level_uncertainty_db, say, before or test.before, with_passes=with_passes
        )
    elif isinstance(result, Watch):
        yield from watch.details(test.path, result, say)
    else:
        yield from screening.details(test.path, result, level_uncertainty_db, say)


def _particulars_section(results: SampleResults, say: Say) -> Iterator[Block]:
    """The table of laboratory, customer, sample and conditions, with blanks for what is missing."""
    lab = results.particulars.laboratory
    customer = results.particulars.customer
    device = results.particulars.device
    report = results.particulars.report
    rows = [
        (say("Laboratory"), lab.name, say("Customer"), customer.name),
        (say("Address"), lab.address, say("Address"), customer.address),
        (say("Contact"), lab.contact, say("Contact"), customer.contact),
        (say("Accreditation"), lab.accreditation, say("Manufacturer"), device.manufacturer),
        (say("Sample"), device.name, say("Kind"), say(device.kind or "")),
        (say("Model"), device.model, say("Serial number"), device.serial),
        (say("Condition"), device.condition, say("Date received"), device.received),
        (say("Date of test"), _period_text(results.days), say("Date of issue"), report.issued),
        (say("Temperature, °C"), report.temperature_c, say("Humidity, %"), report.humidity_percent),
        (say("Place of test"), report.place, say("Method"), _standards_text(results, say)),
    ]
    ports = [name for _, names in results.particulars.ports for name in names]
    modes = results.particulars.scope.modes
    if ports or modes:
        comma = say(", ")
        rows.append((say("Ports"), comma.join(ports), say("Operating modes"), comma.join(modes)))
    yield Heading(say("Particulars"))
    yield Table((), [[_text_or_blank(value) for value in row] for row in rows])


def _text_or_blank(value: object) -> str:
    return str(value) if value else BLANK


def _period_text(days: list[date]) -> str:
    """Return the first and the last of some sorted days, or the only one."""
    if not days:
        return ""
    if len(days) == 1:
        return str(days[0])
    return f"{days[0]} – {days[-1]}"


def _standards_text(results: SampleResults, say: Say) -> str:
    """Name each standard whose tests were made, one to a line."""
    standards = {standard_of(test.configuration.test) for test in results.tests}
    names = []
    if ORIGINAL in standards:
        names.append(say("GB/T 9383—1999 (eqv CISPR 20:1998)"))
    if SUCCESSOR in standards:
        names.append("GB/T 9254.2—2021 (CISPR 35)")
    return "\n".join(names)


def _decision_rule_section(results: SampleResults, say: Say) -> Iterator[Block]:
    """State which rule of ILAC-G8 decides a pass: a guard band, or simple acceptance."""
    if all(test.is_hosted for test in results.tests):
        rule = say(
            "A step passes if the EUT met the criterion throughout it, at whatever level the other "
            "program applied. A reading that cannot be told from the criterion is invalid."
        )
    elif results.particulars.report.decision_rule == "guard-band":
        rule = say(
            "Guard band (ILAC-G8): a point passes only if the EUT was shown to withstand the "
            "limit plus the expanded uncertainty. Between that and the limit it is invalid."
        )
    else:
        rule = say(
            "Simple acceptance (ILAC-G8): a point passes if the EUT meets the criterion with "
            "the limit applied, and no allowance is made for the uncertainty of the level. A "
            "reading that cannot be told from the criterion is invalid."
        )
    yield Heading(say("Decision rule"))
    yield Paragraph(rule)


def _deviations_section(results: SampleResults, say: Say) -> Iterator[Block]:
    deviations = [common.say_if_message(text, say) for text in results.deviations]
    yield Heading(say("Deviations from the method"))
    yield from map(Paragraph, deviations)
    if any(test.reservations for test in results.tests):
        yield Paragraph(say("Each test's reservations stand beside its verdict."))
    elif not deviations:
        yield Paragraph(say("None are stated."))


def _equipment_section(results: SampleResults, say: Say) -> Iterator[Block]:
    """Yield the list of equipment, or one row of blanks if none is given."""
    rows = []
    for item in results.particulars.equipment or [Equipment()]:
        values = (item.name, item.model, item.serial, item.calibrated, item.due)
        lapse = results.calibration_lapse_of(item)
        remark = StatusText(say(lapse), "fail") if lapse else ""
        rows.append([*map(_text_or_blank, values), remark])
    headers = (say("Name"), say("Model"), say("Serial number"), say("Calibrated"), say("Due"))
    yield Heading(say("Equipment"))
    yield Table((*headers, say("Remarks")), rows)


def _photos_section(results: SampleResults, say: Say) -> Iterator[Block]:
    """The photos of the set-up, if any, with a notice for each file that is missing."""
    paths = [Path(name) for name in results.particulars.report.photos]
    if not paths:
        return
    yield Heading(say("Photos of the set-up"))
    if photos := [read_photo(path, path.stem) for path in paths if path.exists()]:
        yield Gallery(photos, column_count=2)
    for path in paths:
        if not path.exists():
            yield Paragraph(say("The photo {} was not found.").format(path.name), is_bold=True)


def _basis_section(results: SampleResults, say: Say) -> Iterator[Block]:
    """Yield what all the tests used that is not in the standard's text."""
    basis: list[dict[str, Any]] = []
    has_picture = False
    for test in results.tests:
        result = test.result
        if isinstance(result, Screening):
            basis += map(asdict, result.limit.basis)
            continue
        basis += result.outline.basis if isinstance(result, Run) else watch.basis(result)
        if any(monitor.by_eye for monitor in result.monitors):
            has_picture = True
    yield from common.basis_blocks(basis, has_picture, say, results.particulars.confirmed)
