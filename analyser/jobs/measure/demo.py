"""A sweep of the simulated TV, compared with the thresholds that it was built with."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from analyser.core.files import free_name, make_folder
from analyser.core.results import Run
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import demo_programme
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.report.plots.immunity import plot_immunity
from analyser.simulator.eut import SimulatedEut

TrueThresholds = dict[str, Callable[[float], float]]
"""For each monitor, the simulated EUT's threshold in the limit's unit, at a frequency in Hz."""


class DemoComparison(NamedTuple):
    """A run of the demo, with what it should have found."""

    run: Run
    truths: TrueThresholds
    data: dict[str, Any]
    """What `analyser demo --json` prints."""


def demo_job(folder: Path, *, digital: bool = False) -> RunJob:
    """Prepare the demo's run, under a free name in this folder."""
    make_folder(folder)
    return RunJob(demo_programme(digital=digital), free_name(folder / "demo.run"))


def compare_with_truth(job: RunJob) -> DemoComparison:
    """Compare a finished demo with the true thresholds, and plot both next to its run file."""
    run = read_sweep(job.out)
    truths = _true_thresholds(run, level_at_0_dbm=job.programme.coupling.levels[0])
    plot = job.out.with_suffix(".png")
    plot_immunity(run, plot, truths)
    data = run.as_dict()
    for point in data["points"]:
        for name, threshold_at in truths.items():
            point[f"true_{name}_threshold"] = threshold_at(point["frequency_hz"])
    return DemoComparison(run, truths, data | {"run": str(job.out), "plot": str(plot)})


def _true_thresholds(run: Run, level_at_0_dbm: float) -> TrueThresholds:
    """The simulated EUT's true threshold as a function of frequency, by the monitor's name."""
    tv = SimulatedEut()

    def sound_threshold(frequency_hz: float) -> float:
        return level_at_0_dbm + tv.loudspeaker.threshold_dbm(frequency_hz, run.outline.criterion_db)

    def picture_threshold(frequency_hz: float) -> float:
        return level_at_0_dbm + tv.tube.threshold_dbm(frequency_hz)

    if run.outline.rule:  # the decoder's cliff lies where the analogue sound reached 40 dB
        return {SoundMonitor.name: sound_threshold}
    return {SoundMonitor.name: sound_threshold, PictureMonitor.name: picture_threshold}
