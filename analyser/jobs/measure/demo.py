"""A sweep of the simulated TV set, beside the thresholds that it was built with."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from analyser.core.files import free_name, make_folder
from analyser.core.results import Run
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import demo_programme
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.report.plots.immunity import plot_immunity
from analyser.simulator.sets import SimulatedSet

Truths = dict[str, Callable[[float], float]]


def demo_job(folder: Path, *, digital: bool = False) -> RunJob:
    make_folder(folder)
    return RunJob(demo_programme(digital=digital), free_name(folder / "demo.run"))


def compare_with_truth(job: RunJob) -> tuple[Run, Truths, dict[str, Any]]:
    """After the run. Draws the plot beside the run file."""
    run, tv, offset = read_sweep(job.out), SimulatedSet(), job.programme.coupling.levels[0]
    truths: Truths = {
        SoundMonitor.name: lambda hz: (
            offset + tv.loudspeaker.threshold_dbm(hz, run.outline.criterion_db)
        ),
        PictureMonitor.name: lambda hz: offset + tv.tube.threshold_dbm(hz),
    }
    if run.outline.rule:  # the decoder's cliff lies where the analogue sound reached 40 dB
        del truths[PictureMonitor.name]
    plot = job.out.with_suffix(".png")
    plot_immunity(run, plot, truths)
    data = run.as_dict()
    for point in data["points"]:
        point |= {f"true_{name}_threshold": truths[name](point["frequency_hz"]) for name in truths}
    return run, truths, data | {"run": str(job.out), "plot": str(plot)}
