"""Several run files of one model, judged together."""

import glob
from collections.abc import Sequence
from pathlib import Path

from analyser.core.files import write_whole
from analyser.jobs.reports import check_not_a_run
from analyser.standard.batch import Batch, assess_batch
from analyser.store.run_file import read_run


def judge_batch(runs: Sequence[Path], method: str, report: Path | None, language: str) -> Batch:
    # Windows leaves wildcards to the program.
    matches = [[] if run.exists() else sorted(glob.glob(str(run))) for run in runs]  # noqa: PTH207
    paths = [path for run, found in zip(runs, matches, strict=True) for path in found or [str(run)]]
    batch = assess_batch([read_run(Path(path)) for path in paths], paths, method)
    if report:
        from analyser.report.html import batch_page

        check_not_a_run(report)
        write_whole(report, batch_page(batch, language).encode("utf-8"))
    return batch
