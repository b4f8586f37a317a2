"""The report on series production."""

from dataclasses import asdict
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analyser.core.messages import translate
from analyser.report.content import Block, Document, Gallery, Heading, Paragraph, Table, Toned
from analyser.report.plots import figures
from analyser.report.plots.limit import draw_curve, frequency_axis
from analyser.report.sections import common
from analyser.report.sections.cells import BATCH_HEADERS, batch_cells
from analyser.results.report_number import number_from
from analyser.standard.batch import BASIS, Batch


def batch_document(batch: Batch, language: str) -> Document:
    say, first = partial(translate, language=language), batch.runs[0]
    units = Paragraph(say("{} units, by the 80 %/80 % rule.").format(len(batch.runs)))
    blocks: list[Block] = [common.verdict_box(batch.verdict, batch.reservations, [units], say)]
    blocks += [Paragraph(say(problem), strong=True) for problem in batch.problems]
    if batch.rows:
        figure = _figure(batch)
        plot = Gallery([figures.as_picture(figure, "")], legend=figures.legend_of([figure], say))
        blocks += [Heading(say("Immunity against frequency")), plot]
    rows = [[*map(say, batch_cells(r)[:-1]), Toned(say(r.verdict), r.verdict)] for r in batch.rows]
    blocks += [Heading(say("Results")), Table([*map(say, BATCH_HEADERS)], rows, range(5))]
    started = ["".join(s["started"] for s in run.sittings[:1]) for run in batch.runs]
    rows = [
        [run.name, file, at.replace("T", " "), Toned(say(run.verdict), run.verdict)]
        for run, file, at in zip(batch.runs, batch.files, started, strict=True)
    ]
    headers = (say("Device"), say("File"), say("Started"), say("Verdict"))
    blocks += [Heading(say("Units")), Table(headers, rows)]
    basis = [*map(asdict, BASIS), *first.outline.basis]
    blocks += common.basis_blocks(basis, any(monitor.by_eye for monitor in first.monitors), say)
    return common.document(
        say("Series production report"),
        say("{} ({})").format(say(first.outline.title), say(first.outline.source)),
        number_from(max(started), started),
        language,
        blocks,
        [common.conclusion(batch.verdict, batch.reservations, say)],
    )


def _figure(batch: Batch) -> Figure:
    figure = figures.new_figure("", 3.8)
    axes, outline = figure.subplots(), batch.runs[0].outline
    mhz = [row.point.frequency_hz / 1e6 for row in batch.rows]
    if len(outline.curves) == 1 and outline.curves[0]["corners"]:
        draw_curve(axes, outline.curves[0], "Limit", "Exception band")
    else:
        axes.plot(mhz, np.array([r.point.limit for r in batch.rows]), "k_", label="Limit")
    units = axes.plot(mhz, np.array([r.thresholds for r in batch.rows], float), ".", color="0.55")
    units[0].set_label("Units")
    if bounds := [
        (f, level) for f, row in zip(mhz, batch.rows, strict=True) for level in row.bounds
    ]:
        axes.plot(*np.array(bounds).T, "^", color="0.55", fillstyle="none", label="At least this")
    lower = [row.assessment.lower_limit if row.assessment else None for row in batch.rows]
    axes.plot(mhz, np.array(lower, float), "D", color=figures.BLUE, label="Mean − k·s")
    frequency_axis(axes, min(mhz), max(mhz))
    axes.set(xlabel="MHz", ylabel=outline.unit)
    return figure
