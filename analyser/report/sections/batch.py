"""The report on series production: several units of one model, by the 80 %/80 % rule."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from analyser.core.messages import Say, translate
from analyser.core.results import Run
from analyser.report.content import Block, Document, Gallery, Heading, Paragraph, Table
from analyser.report.plots import figures
from analyser.report.plots.batch import batch_figure
from analyser.report.sections import common
from analyser.report.sections.cells import BATCH_HEADERS, batch_cells
from analyser.results.report_number import number_from
from analyser.standard.batch import BASIS, Batch

_NUMERIC_COLUMNS = range(BATCH_HEADERS.index("t test"))


def batch_document(batch: Batch, language: str) -> Document:
    """Make the document for a batch: its verdict, plot, results, units and basis."""
    say = partial(translate, language=language)
    first_run = batch.runs[0]
    unit_count = Paragraph(say("{} units, by the 80 %/80 % rule.").format(len(batch.runs)))
    basis = [*map(asdict, BASIS), *first_run.outline.basis]
    has_picture = any(monitor.by_eye for monitor in first_run.monitors)
    blocks: list[Block] = [
        common.verdict_box(batch.verdict, batch.reservations, [unit_count], say),
        *(Paragraph(say(problem), is_bold=True) for problem in batch.problems),
        *_plot_section(batch, say),
        *_results_section(batch, say),
        *_units_section(batch, say),
        *common.basis_blocks(basis, has_picture, say),
    ]
    start_times = [_start_time(run) for run in batch.runs]
    return common.document(
        title=say("Series production report"),
        subtitle=say("{} ({})").format(say(first_run.outline.title), say(first_run.outline.source)),
        number=number_from(max(start_times), start_times),
        language=language,
        blocks=blocks,
        conclusion=[common.conclusion(batch.verdict, batch.reservations, say)],
    )


def _plot_section(batch: Batch, say: Say) -> Iterator[Block]:
    if not batch.rows:
        return
    figure = batch_figure(batch)
    yield Heading(say("Immunity against frequency"))
    yield Gallery([figures.as_picture(figure, "")], legend=figures.legend_of([figure], say))


def _results_section(batch: Batch, say: Say) -> Iterator[Block]:
    rows = []
    for row in batch.rows:
        *cells, verdict = batch_cells(row)
        rows.append([*map(say, cells), common.verdict_cell(verdict, say)])
    yield Heading(say("Results"))
    yield Table([*map(say, BATCH_HEADERS)], rows, _NUMERIC_COLUMNS)


def _units_section(batch: Batch, say: Say) -> Iterator[Block]:
    rows = [
        [run.name, file, _start_time(run).replace("T", " "), common.verdict_cell(run.verdict, say)]
        for run, file in zip(batch.runs, batch.files, strict=True)
    ]
    yield Heading(say("Units"))
    yield Table((say("Device"), say("File"), say("Started"), say("Verdict")), rows)


def _start_time(run: Run) -> str:
    """Return when a run began, in ISO 8601, or "" if it never did."""
    return str(run.sittings[0]["started"]) if run.sittings else ""
