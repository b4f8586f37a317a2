"""Several run files of one model, judged together."""

from collections.abc import Sequence
from pathlib import Path

from analyser.core.files import expand_wildcards, write_whole
from analyser.jobs.stored.reports import check_not_a_run
from analyser.jobs.stored.sample_files import read_sweep
from analyser.report.writers.formats import format_of, render_document
from analyser.standard.batch import Batch, assess_batch


def judge_batch(runs: Sequence[Path], method: str, report: Path | None, language: str) -> Batch:
    """Judge series production from the runs of its samples, and write any `report` of that."""
    paths = expand_wildcards(runs)
    batch = assess_batch([read_sweep(path) for path in paths], list(map(str, paths)), method)
    if report:
        from analyser.report.sections.batch import batch_document

        check_not_a_run(report)
        write_whole(report, render_document(batch_document(batch, language), format_of(report)))
    return batch
