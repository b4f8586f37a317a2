"""A run's part of a report: its set-up, plots, results, uncertainty and evidence."""

from collections.abc import Iterator
from dataclasses import replace

from analyser.core.messages import Say
from analyser.core.results import Finding, Point, Run
from analyser.core.verdict import Verdict
from analyser.report.content import BLANK, Block, Gallery, Heading, Paragraph, Picture, Table
from analyser.report.plots import figures
from analyser.report.plots.immunity import immunity_figure
from analyser.report.sections import cells, common, evidence
from analyser.report.sections.setup import configuration_rows, setup_rows
from analyser.results.run_comparison import not_repeated, pairs_not_passed
from analyser.results.run_margins import (
    RfMargin,
    criteria_dbfs,
    failures_worst_first,
    verdict_counts,
    worst_reading,
    worst_rf_margin,
    worst_sound_difference,
)
from analyser.results.stored_result import SampleTest
from analyser.results.uncertainty import budgets
from analyser.standard.required import SUCCESSOR_RF_TESTS
from analyser.store.run_file import read_evidence

_MAX_FAILURES_SHOWN = 120
"""Keeps a report to a size that can be read and sent. The run file holds all the evidence."""


def findings(run: Run, say: Say) -> list[Paragraph]:
    """Return the lines for the box around the verdict: the worst margins, and the counts."""
    lines = []
    if not run.finished:
        lines.append(say("This run is incomplete, and is not a pass."))
    if margin := worst_rf_margin(run):
        lines.append(_rf_margin_sentence(margin, run.outline.unit, say))
    for monitor in run.monitors:
        if reading := worst_reading(run, monitor.name):
            template = say(
                "{}: at the limit, the worst reading is {} dB from the criterion, at {} MHz."
            )
            margin_text = cells.margin_db_text(reading.finding)
            mhz_text = cells.mhz_text(reading.point.frequency_hz)
            lines.append(template.format(say(monitor.title), margin_text, mhz_text))
    if run.outline.limit in SUCCESSOR_RF_TESTS and (difference := worst_sound_difference(run)):
        lines.append(say("{}: {}").format(say("Sound"), cells.difference_text(difference)))
    counts = verdict_counts(run)
    lines.append(say("{} passed, {} failed, {} invalid, {} with no limit.").format(*counts))
    lines += map(say, run.outline.rule_notes)
    return [Paragraph(line) for line in lines]


def _rf_margin_sentence(margin: RfMargin, unit: str, say: Say) -> str:
    """State the worst margin in dB of RF, with its frequency and immunity level."""
    bound_sign = "< " if margin.is_upper_bound else ""
    limit = margin.immunity_level - margin.margin_db
    sentence = say("Worst margin: {} dB of RF at {} MHz, where immunity is {} {}.").format(
        bound_sign + cells.signed_db_text(margin.margin_db),
        cells.mhz_text(margin.frequency_hz),
        bound_sign + cells.level_text(margin.immunity_level, limit),
        say(unit),
    )
    return _with_one_full_stop(sentence)


def _with_one_full_stop(sentence: str) -> str:
    """Mend a sentence that ends in a unit with a full stop of its own, as "e.m.f." has."""
    return sentence.replace("..", ".")


def details(
    test: SampleTest,
    run: Run,
    level_uncertainty_db: float | None,
    say: Say,
    before: Run | None,
    *,
    with_passes: bool = True,
) -> Iterator[Block]:
    """Yield every section on one run. `before` is an earlier run to compare it with.

    Unless `with_passes`, its table leaves out the points that passed.
    """
    rows = [*configuration_rows(test, say), (say("File"), test.path.name), *setup_rows(run, say)]
    yield Heading(say("Set-up"))
    yield Table((), rows)
    yield from _plots_section(run, say, before)
    if before:
        yield from _comparison_section(run, before, say)
    not_passed = tuple(point for point in run.points if point.verdict is not Verdict.PASS)
    if with_passes:
        yield from results_section(run, say)
    elif not_passed:
        yield from results_section(replace(run, points=not_passed), say)
        yield Paragraph(say("The points that passed are in the annex."))
    yield from _uncertainty_section(run, level_uncertainty_db, say)
    yield from evidence_section(test, run, say)


def _plots_section(run: Run, say: Say, before: Run | None) -> Iterator[Block]:
    """Yield a plot for each monitor, at each tuning that has points."""
    if not run.points:
        return
    yield Heading(say("Immunity against frequency"))
    measured_tunings_mhz = {point.tuned_mhz for point in run.points}
    for curve in run.outline.curves:
        tuned_mhz = curve["tuned_mhz"]
        if tuned_mhz not in measured_tunings_mhz:
            continue
        plots = [immunity_figure(run, tuned_mhz, [monitor], before) for monitor in run.monitors]
        legend = figures.legend_of(plots, say)
        pictures = []
        for plot, monitor in zip(plots, run.monitors, strict=True):
            caption = say(monitor.title)
            if curve["label"]:
                caption += f" · {say('Tuned to')} {curve['label']}"
            pictures.append(figures.as_picture(plot, caption))
        yield Gallery(pictures, legend=legend)


def _comparison_section(run: Run, earlier: Run, say: Say) -> Iterator[Block]:
    """Compare the run with an earlier one. Points that passed in both are left out."""
    rows = []
    for pair in pairs_not_passed(run, earlier):
        for when, point in ((say("Before"), pair.before), (say("After"), pair.after)):
            row = [
                cells.point_name(run, point, say, unit=False),
                when,
                common.verdict_cell(point.verdict, say),
            ]
            rows.append(row + cells.finding_cells(run, point, say))
    description = [earlier.name]
    if earlier.sittings:
        day = earlier.sittings[0]["started"].partition("T")[0]
        description.append(day)
    description.append(say(earlier.verdict))
    word_headers = ["MHz", "", say("Verdict")]
    headers = word_headers + cells.finding_headers(run, say)
    yield Heading(say("Before and after"))
    yield Paragraph(say("{}: {}").format(say("Earlier run"), ", ".join(description)))
    yield Paragraph(say("Points that passed in both runs are left out here."))
    yield Table(headers, rows, numeric_columns=range(len(word_headers), len(headers)))
    if left := [cells.point_name(earlier, point, say) for point in not_repeated(run, earlier)]:
        template = say("These points did not pass before, and were not tested again: {}")
        yield Paragraph(template.format(say(", ").join(left)), is_bold=True)


def results_section(run: Run, say: Say) -> Iterator[Block]:
    """Yield the table of points, with their diagnostics as numbered footnotes."""
    if run.is_hosted:
        explanation = say(
            "To criterion: how far S/I or visibility lay from its criterion, at its worst in the "
            "step. Frequencies and levels are as the other program gave them."
        )
    elif run.outline.rule:
        explanation = say(
            "Errored seconds: how many there were, in the time that was watched. Levels are in {}."
        )
    else:
        explanation = say(
            "To criterion: how far S/I or visibility lies from its criterion, with the limit "
            "applied. Levels are in {}."
        )
    footnotes = list(dict.fromkeys(problem for point in run.points for problem in point.problems))
    headers, rows = cells.results_table(run, say)
    verdict_column = headers.index(say("Verdict"))
    for row, point in zip(rows, run.points, strict=True):
        row[verdict_column] = common.verdict_cell(point.verdict, say)
        numbers = sorted(footnotes.index(problem) + 1 for problem in point.problems)
        references = "".join(f"[{number}]" for number in numbers)
        row.append(" ".join([*_point_remarks(run, point, say), references]).strip())
    word_headers = {say("Verdict"), say("Signal"), say("Time")}
    numeric_columns = [index for index, header in enumerate(headers) if header not in word_headers]
    yield Heading(say("Results"))
    yield Paragraph(_with_one_full_stop(explanation.format(say(run.outline.unit))))
    yield from map(Paragraph, cells.rule_margin_notes(run, say))
    yield Table([*headers, say("Remarks")], rows, numeric_columns)
    for number, footnote in enumerate(footnotes, 1):
        yield Paragraph(f"[{number}] {say(footnote)}")


def _point_remarks(run: Run, point: Point, say: Say) -> Iterator[str]:
    """Yield the picture's fault, the operator's answer, the input channel and any pick-up."""
    for monitor in run.monitors:
        finding = point.findings.get(monitor.name)
        if finding is None or not monitor.by_eye:
            continue
        if finding.fault:
            yield say(finding.fault)
        if finding.operator_agrees is not None:
            answer = say("agrees") if finding.operator_agrees else say("overrules")
            level = f": {finding.operator_threshold:.1f}" if finding.operator_threshold else ""
            yield f"{say('Operator')} {answer}{level}"
    if point.channel and run.has_several_channels:
        yield say("channel {}").format(point.channel)
    if point.pickup:
        yield say("bench responds")


def _uncertainty_section(run: Run, level_uncertainty_db: float | None, say: Say) -> Iterator[Block]:
    """Yield the budget, with a row for each source and a column for each monitor."""
    by_monitor = budgets(run, level_uncertainty_db).values()
    rows = [
        [say("Reading"), *(_uncertainty_text(budget.reading_db) for budget in by_monitor)],
        [say("Search"), *(_uncertainty_text(budget.search_db) for budget in by_monitor)],
        [say("Viewer model"), *(_uncertainty_text(budget.viewer_db) for budget in by_monitor)],
    ]
    if level_uncertainty_db is None:
        level_text = BLANK
        combined_name = say("Combined, without the RF level")
    else:
        level_text = _uncertainty_text(level_uncertainty_db)
        combined_name = say("Combined")
    rows.append([say("RF level"), *[level_text] * len(by_monitor)])
    rows.append([combined_name, *(_uncertainty_text(budget.combined_db) for budget in by_monitor)])
    headers = [say("Source"), *(say(monitor.title) for monitor in run.monitors)]
    yield Heading(say("Uncertainty"))
    yield Table(headers, rows, numeric_columns=range(1, len(headers)))
    yield Paragraph(
        say(
            "Each is an expanded uncertainty (95 %) of the immunity level, in dB of RF, and they "
            "add as a root sum of squares. The reading's is that of the point nearest its "
            "criterion, the search's is the largest, and the RF level's is the laboratory's own."
        )
    )


def _uncertainty_text(uncertainty_db: float | None) -> str:
    return "–" if uncertainty_db is None else f"{uncertainty_db:.2f}"


def evidence_section(test: SampleTest, run: Run, say: Say) -> Iterator[Block]:
    """Yield the pictures of the worst failures, in the order of tuning and frequency."""
    failures = failures_worst_first(run)
    shown = failures[:_MAX_FAILURES_SHOWN]
    shown.sort(key=lambda point: (point.tuned_mhz or 0, point.frequency_hz))
    criteria = criteria_dbfs(run)
    pictures: list[Picture] = []
    for point in shown:
        pictures += evidence.evidence_pictures(
            read_evidence(test.path, point.number),
            _failure_caption(run, point, say),
            say,
            run.sittings,
            over_time=evidence.is_shown_over_time(run, point),
            criterion_dbfs=criteria.get((point.tuned_mhz, point.channel)),
        )
    if not pictures:
        return
    yield Heading(say("Evidence of failures"))
    if len(failures) > len(shown):
        template = say("The {} worst of {} failures are shown. The run file holds all.")
        yield Paragraph(template.format(len(shown), len(failures)))
    yield Gallery(pictures, column_count=3)


def _failure_caption(run: Run, point: Point, say: Say) -> str:
    failed = [finding for finding in point.findings.values() if finding.verdict is Verdict.FAIL]
    faults = [_fault_text(run, finding, say) for finding in failed]
    return " · ".join([cells.point_name(run, point, say), *faults])


def reasons_for_failing(run: Run, point: Point, say: Say) -> list[str]:
    """Say what each monitor that failed a point found, and how far that was from its criterion."""
    return [
        say("{}: {}").format(say(monitor.title), _fault_text(run, finding, say))
        for monitor in run.monitors
        if (finding := point.findings.get(monitor.name)) and finding.verdict is Verdict.FAIL
    ]


def _fault_text(run: Run, finding: Finding, say: Say) -> str:
    parts = [say(finding.fault or "fail")]
    if finding.margin_db is not None:
        parts.append(f"{cells.signed_db_text(finding.margin_db)} dB")
    if finding.channel and run.has_several_channels:
        parts.append(say("channel {}").format(finding.channel))
    return ", ".join(parts)
