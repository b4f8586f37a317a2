"""A sweep of the simulated TV set, beside the thresholds that it was built with."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError
from analyser.core.results import Run
from analyser.jobs.plans import demo_programme
from analyser.jobs.reports import read_run
from analyser.jobs.run import RunJob
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.report.immunity_plot import plot_immunity
from analyser.simulator.sets import SimulatedSet

Truths = dict[str, Callable[[float], float]]


def demo_job(folder: Path) -> RunJob:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.of(
            "file.cannot-make-folder", folder=folder, cause=error.strerror
        ) from None
    paths = (folder / f"demo{f'-{number}' if number > 1 else ''}.run" for number in count(1))
    return RunJob(demo_programme(), next(path for path in paths if not path.exists()))


def compare_with_truth(job: RunJob) -> tuple[Run, Truths, dict[str, Any]]:
    """After the run. Draws the plot beside the run file."""
    run, tv, offset = read_run(job.out), SimulatedSet(), job.programme.coupling.levels[0]
    truths: Truths = {
        SoundMonitor.name: lambda hz: (
            offset + tv.loudspeaker.threshold_dbm(hz, run.outline.criterion_db)
        ),
        PictureMonitor.name: lambda hz: offset + tv.tube.threshold_dbm(hz),
    }
    plot = job.out.with_suffix(".png")
    plot_immunity(run, plot, truths)
    data = run.as_dict()
    for point in data["points"]:
        point |= {f"true_{name}_threshold": truths[name](point["frequency_hz"]) for name in truths}
    return run, truths, data | {"run": str(job.out), "plot": str(plot)}
