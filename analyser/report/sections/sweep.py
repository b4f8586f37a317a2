"""A run's part of a report."""

from collections.abc import Iterator
from dataclasses import astuple

from analyser.core.messages import Say
from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict
from analyser.monitors.sound import SoundMonitor
from analyser.report.content import BLANK, Block, Gallery, Heading, Paragraph, Table, Toned
from analyser.report.plots import figures
from analyser.report.plots.immunity import immunity_figure
from analyser.report.sections import cells, evidence
from analyser.report.sections.common import ours
from analyser.report.sections.setup import setup_rows
from analyser.results.sample import SampleTest
from analyser.results.uncertainty import budgets
from analyser.store.run_file import read_evidence

_MOST_EVIDENCE = 120


def findings(run: Run, say: Say) -> list[Paragraph]:
    """For the box around its verdict."""
    counts = [sum(point.verdict is each for point in run.points) for each in (*Verdict, None)]
    lines = [say("This run is incomplete, and is not a pass.")] * (not run.finished)
    lines += _worst(run, say)
    lines.append(say("{} passed, {} failed, {} invalid, {} with no limit.").format(*counts))
    return [*map(Paragraph, lines), *(Paragraph(say(note)) for note in run.outline.rule_notes)]


def details(
    test: SampleTest, run: Run, level_db: float | None, say: Say, before: Run | None
) -> Iterator[Block]:
    port = [(say("Port"), ours(say)(test.port) or BLANK), (say("File"), test.path.name)]
    yield Heading(say("Set-up"))
    yield Table((), [*port, *setup_rows(run, say)])
    yield from _plots(run, say, before)
    if before:
        yield from _changes(run, before, say)
    yield from _results(run, say)
    yield from _uncertainty(run, level_db, say)
    yield from _evidence(test, run, say)


def _plots(run: Run, say: Say, before: Run | None) -> Iterator[Block]:
    if run.points:
        yield Heading(say("Immunity against frequency"))
    for curve in run.outline.curves:
        tuned, label = curve["tuned_mhz"], curve["label"]
        if all(point.tuned_mhz != tuned for point in run.points):
            continue
        drawn = [immunity_figure(run, tuned, [column], before) for column in run.monitors]
        legend = figures.legend_of(drawn, say)
        captions = [
            " · ".join([say(column.title), *[f"{say('Tuned to')} {label}"] * bool(label)])
            for column in run.monitors
        ]
        yield Gallery([*map(figures.as_picture, drawn, captions)], legend=legend)


def _results(run: Run, say: Say) -> Iterator[Block]:
    yield Heading(say("Results"))
    if run.outline.rule:
        meaning = say(
            "Errored seconds: how many there were, in the time that was watched. Levels are in {}."
        )
    else:
        meaning = say(
            "To criterion: how far S/I or visibility lies from its criterion, with the limit "
            "applied. Levels are in {}."
        )
    yield Paragraph(meaning.format(say(run.outline.unit)).replace("..", "."))
    remarks = list(dict.fromkeys(problem for point in run.points for problem in point.problems))
    headers, rows = cells.results(run, say)
    for row, point in zip(rows, run.points, strict=True):
        row[headers.index(say("Verdict"))] = Toned(say(point.verdict or "–"), point.verdict)
        notes = "".join(f"[{remarks.index(problem) + 1}]" for problem in point.problems)
        row.append(" ".join([*_remarks(run, point, say), notes]).strip())
    words = {say("Verdict"), say("Signal")}
    numeric = [index for index, header in enumerate(headers) if header not in words]
    yield Table([*headers, say("Remarks")], rows, figures=numeric)
    yield from (Paragraph(f"[{n}] {say(remark)}") for n, remark in enumerate(remarks, 1))


def _remarks(run: Run, point: Point, say: Say) -> Iterator[str]:
    for finding in filter(None, (point.findings.get(m.name) for m in run.monitors if m.by_eye)):
        if finding.fault:
            yield say(finding.fault)
        if finding.operator_agrees is not None:
            level = f": {finding.operator_threshold:.1f}" if finding.operator_threshold else ""
            answer = say("agrees") if finding.operator_agrees else say("overrules")
            yield f"{say('Operator')} {answer}{level}"
    if point.channel and run.several_channels:
        yield say("channel {}").format(point.channel)
    if point.pickup:
        yield say("bench responds")


def _uncertainty(run: Run, level_db: float | None, say: Say) -> Iterator[Block]:
    own = budgets(run, level_db).values()
    names = (say("Reading"), say("Search"), say("Viewer model"), say("RF level"))
    rows = [
        [name, *("–" if db is None else f"{db:.2f}" for db in column)]
        for name, column in zip(names, zip(*map(astuple, own), strict=True), strict=True)
    ]
    combined = say("Combined")
    if level_db is None:
        rows[-1][1:], combined = [BLANK] * len(own), say("Combined, without the RF level")
    rows.append([combined, *(f"{each.combined_db:.2f}" for each in own)])
    yield Heading(say("Uncertainty"))
    headers = [say("Source"), *(say(column.title) for column in run.monitors)]
    yield Table(headers, rows, figures=range(1, len(headers)))
    yield Paragraph(
        say(
            "Each is an expanded uncertainty (95 %) of the immunity level, in dB of RF, and they "
            "add as a root sum of squares. The reading's is that of the point nearest its "
            "criterion, the search's is the largest, and the RF level's is the laboratory's own."
        )
    )


def _changes(run: Run, earlier: Run, say: Say) -> Iterator[Block]:
    before = {(p.tuned_mhz, p.frequency_hz, p.signal): p for p in earlier.points}
    pairs = [(before.get((p.tuned_mhz, p.frequency_hz, p.signal)), p) for p in run.points]
    rows = []
    for old, new in pairs:
        if old and {old.verdict, new.verdict} - {Verdict.PASS, None}:
            for when, point in ((say("Before"), old), (say("After"), new)):
                row = [_place(run, point), when, Toned(say(point.verdict or "–"), point.verdict)]
                rows.append([*row, *cells.findings_of(run, point, say)])
    day = [sitting["started"][:10] for sitting in earlier.sittings[:1]]
    named = ", ".join([earlier.name, *day, say(earlier.verdict)])
    yield Heading(say("Before and after"))
    yield Paragraph(say("{}: {}").format(say("Earlier run"), named))
    yield Paragraph(say("Points that passed in both runs are left out here."))
    headers = ["MHz", "", say("Verdict"), *cells.finding_headers(run, say)]
    yield Table(headers, rows, figures=range(3, len(headers)))


def _place(run: Run, point: Point) -> str:
    return f"{point.frequency_hz / 1e6:.7g}" + f" {point.signal}" * cells.has_several(run)


def _evidence(test: SampleTest, run: Run, say: Say) -> Iterator[Block]:
    failures = sorted((p for p in run.points if p.verdict is Verdict.FAIL), key=_severity)
    shown = sorted(failures[:_MOST_EVIDENCE], key=lambda p: (p.tuned_mhz or 0, p.frequency_hz))
    criteria = criteria_dbfs(run)
    pictures = [
        picture
        for point in shown
        for picture in evidence.exhibits(
            read_evidence(test.path, point.number),
            " · ".join([f"{_place(run, point)} MHz", *_faults(run, point, say)]),
            say,
            over_time=run.outline.mode == "continuity",
            criterion_dbfs=criteria.get((point.tuned_mhz, point.channel)),
        )
    ]
    if pictures:
        yield Heading(say("Evidence of failures"))
        if len(failures) > len(shown):
            sentence = say("The {} worst of {} failures are shown. The run file holds all.")
            yield Paragraph(sentence.format(len(shown), len(failures)))
        yield Gallery(pictures, across=3)


def criteria_dbfs(run: Run) -> dict[tuple[float | None, int | None], float]:
    """The sound's, by tuning and channel."""
    return {
        (sitting["wanted"]["tuned_mhz"], each.get("channel")): each["reference_dbfs"]
        - each["criterion_db"]
        for sitting in run.sittings
        if (facts := sitting.get(SoundMonitor.name))
        for each in facts.get("channels", [facts])
        if "criterion_db" in each
    }


def _faults(run: Run, point: Point, say: Say) -> Iterator[str]:
    for finding in point.findings.values():
        if finding.verdict is Verdict.FAIL:
            parts = [say(finding.fault or "fail")]
            parts += [] if finding.margin_db is None else [f"{cells.signed(finding.margin_db)} dB"]
            if finding.channel and run.several_channels:
                parts.append(say("channel {}").format(finding.channel))
            yield ", ".join(parts)


def _severity(point: Point) -> float:
    failed = [f for f in point.findings.values() if f.verdict is Verdict.FAIL]
    return min((-1000.0 if f.margin_db is None else f.margin_db for f in failed), default=0.0)


def _worst(run: Run, say: Say) -> list[str]:
    limited = [(p, p.limit) for p in run.points if p.limit is not None and p.verdict != "invalid"]
    known = [
        (level - limit, point.frequency_hz, level, "" if f.decisive is not None else "< ")
        for point, limit in limited
        for f in point.findings.values()
        if (level := f.at_most if f.decisive is None else f.decisive) is not None
    ]
    lines = []
    # A threshold over the limit is not the worst while a failure stands unsearched.
    if known and (min(known)[0] < 0 or all(p.verdict is Verdict.PASS for p, _ in limited)):
        margin_db, frequency_hz, level, sign = min(known)
        shown = cells.level_text(level, level - margin_db)
        values = (sign + cells.signed(margin_db), f"{frequency_hz / 1e6:.7g}", sign + shown)
        sentence = say("Worst margin: {} dB of RF at {} MHz, where immunity is {} {}.")
        lines.append(sentence.format(*values, say(run.outline.unit)).replace("..", "."))
    for column in run.monitors:
        found = [
            (f, p)
            for p, _ in limited
            if (f := p.findings.get(column.name)) and f.margin_db is not None
        ]
        if found:
            finding, point = min(found, key=lambda pair: pair[0].margin_db or 0.0)
            sentence = say(
                "{}: at the limit, the worst reading is {} dB from the criterion, at {} MHz."
            )
            where = f"{point.frequency_hz / 1e6:.7g}"
            lines.append(sentence.format(say(column.title), cells.margin_text(finding), where))
    return lines
