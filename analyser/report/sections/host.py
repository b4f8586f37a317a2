"""The part of a report on a sweep that another program applied."""

from collections.abc import Iterator

from analyser.core.messages import Say
from analyser.core.results import Run
from analyser.report.content import Block, Gallery, Heading, Paragraph, Table
from analyser.report.plots import figures
from analyser.report.plots.host import margins_figure
from analyser.report.sections import cells, sweep
from analyser.report.sections.setup import Fields, merged_rows, monitor_fields
from analyser.results.run_margins import verdict_counts, worst_reading
from analyser.results.stored_result import SampleTest


def findings(run: Run, say: Say) -> list[Paragraph]:
    """Return the lines for the box around the verdict: the worst margins, and the counts."""
    lines = [] if run.finished else [say("This run is incomplete, and is not a pass.")]
    for monitor in run.monitors:
        if reading := worst_reading(run, monitor.name):
            template = say("{}: the worst reading is {} dB from the criterion, at {}.")
            margin_text = cells.margin_db_text(reading.finding)
            place = cells.point_name(run, reading.point, say)
            lines.append(template.format(say(monitor.title), margin_text, place))
    passed, failed, invalid, _ = verdict_counts(run)
    lines.append(say("Steps: {} passed, {} failed, {} invalid.").format(passed, failed, invalid))
    return [Paragraph(line) for line in lines]


def details(test: SampleTest, run: Run, say: Say) -> Iterator[Block]:
    """Yield every section on the sweep."""
    assert run.outline.host is not None
    yield Heading(say("Set-up"))
    yield Table((), [(say("File"), test.path.name), *merged_rows(_setup_fields(run, say), say)])
    if info := run.outline.host["info"]:
        yield Heading(say("As the other program describes the test"))
        yield Table((), [(key, "; ".join(values)) for key, values in info.items()])
    if run.points:
        yield Heading(say("Margin at each step"))
        plots = [margins_figure(run, monitor.name) for monitor in run.monitors]
        captions = [say(monitor.title) for monitor in run.monitors]
        legend = figures.legend_of(plots, say)
        yield Gallery(list(map(figures.as_picture, plots, captions)), legend=legend)
    yield from sweep.results_section(run, say)
    yield from sweep.evidence_section(test, run, say)


def _setup_fields(run: Run, say: Say) -> Fields:
    yield "Device", run.name
    yield "Disturbance", say("Applied by another program")
    lengths_s = [row["observed_s"] for rows in run.probes.values() for row in rows]
    if lengths_s:
        yield "Length of a step", f"{min(lengths_s):.1f} – {max(lengths_s):.1f} s"
    for session in run.sittings:
        yield "Started", session["started"].replace("T", " ")
        yield "Software", session["software"]
        yield "Allowed for the inputs' delay", f"{session['wait_s']:.2f} s"
        ready = [monitor for monitor in run.monitors if session[monitor.name]]
        yield from monitor_fields(ready, session, say)
