"""Throughput and start-up. Give it the machine to itself."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable

import cv2
import numpy as np
from common import ANALYSER, FIXTURES, RANDOM, run_parts, table
from scipy import signal
from skimage.metrics import structural_similarity
from threadpoolctl import threadpool_limits

from analyser.audio import AudioMeter, SelectiveMeter
from tests.rigs.scenes import CAMERA_720P, Rig, clean, grating_of, judge


def _best_s(*works: Callable[[], object], rounds: int, repeats: int = 1) -> list[float]:
    """The least time of each. They take turns, so that a busy spell falls on all alike."""
    best_s = [np.inf] * len(works)
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        for _ in range(rounds):
            for index, work in enumerate(works):
                for _ in range(repeats):
                    began_s = time.perf_counter()
                    work()
                    best_s[index] = min(best_s[index], time.perf_counter() - began_s)
    return best_s


def sound() -> None:
    """10 s of 48 kHz single-precision samples to one level, on one core."""
    wave = 0.01 * np.sin(np.arange(480_000) * np.pi / 24) + 1e-3 * RANDOM.normal(size=480_000)
    samples = wave.astype(np.float32)
    sections = signal.butter(4, (950, 1050), "bandpass", fs=48_000, output="sos")
    single = sections.astype(np.float32)

    def tuned_peer() -> float:
        band = signal.sosfilt(single, samples)
        return np.sqrt(band @ band / len(band))

    def selective() -> object:
        meter = SelectiveMeter(48_000)
        meter.push(samples)
        return meter.level()

    def whole() -> object:
        meter = AudioMeter(48_000)
        meter.push(samples)
        return meter.readings()

    works = {
        "`sosfilt` (8 poles), then `sqrt(mean(y**2))`": lambda: np.sqrt(
            np.mean(signal.sosfilt(sections, samples) ** 2)
        ),
        "The same at its best: single precision, and `y @ y`": tuned_peer,
        "`SelectiveMeter`": selective,
        "`AudioMeter`: all three readings, bursts and chain checks": whole,
    }
    times_s = _best_s(*works.values(), rounds=10, repeats=5)
    table(
        ("Meter", "Times real time", "Against `sosfilt`", "Against it at its best"),
        (
            (name, f"{float(f'{10 / s:.2g}'):,.0f}", *(f"{p / s:.3g} ×" for p in times_s[:2]))
            for name, s in zip(works, times_s, strict=True)
        ),
    )


def _on_two_cores(reference, frames) -> None:
    cv2.setNumThreads(2)
    judge(reference, frames)
    cv2.setNumThreads(1)


def picture() -> None:
    """720p frames to a judgement, on one core unless it says otherwise."""
    rig = Rig(CAMERA_720P)
    reference = rig.learn()
    quiet, failing = (list(rig.film(scene, 30)) for scene in (clean, grating_of(2, 4)))
    pair = [frame.pixels for frame in quiet[:2]]
    single = [pixels.astype(np.float32) for pixels in pair]
    works = {
        "Colour SSIM": lambda: structural_similarity(*pair, channel_axis=2),
        "The same at its best: single precision": lambda: structural_similarity(
            *single, channel_axis=2, data_range=255
        ),
        "The judge, on a clean picture": lambda: judge(reference, quiet),
        "The judge, on a failing picture": lambda: judge(reference, failing),
        "On two cores, clean": lambda: _on_two_cores(reference, quiet),
        "On two cores, failing": lambda: _on_two_cores(reference, failing),
    }
    times_s = np.divide(_best_s(*works.values(), rounds=7), (1, 1, *(len(quiet), len(failing)) * 2))
    table(
        ("Metric", "Frames a second", "Against SSIM", "Against it at its best"),
        (
            (name, f"{1 / s:.3g}", *(f"{p / s:.3g} ×" for p in times_s[:2]))
            for name, s in zip(works, times_s, strict=True)
        ),
    )


def start() -> None:
    """Warm start-up of the command: the median of seven."""
    audio = ["audio", FIXTURES / "passes.flac", "--reference", FIXTURES / "reference.flac"]
    medians = []
    for arguments in (["--help"], audio):
        times_s = []
        for _ in range(8):
            began_s = time.perf_counter()
            subprocess.run([*ANALYSER, *arguments], capture_output=True, check=True)
            times_s.append(time.perf_counter() - began_s)
        medians.append(f"{np.median(times_s[1:]):.2f}")
    table(("", "`analyser --help`", "`analyser audio` on a fixture"), [("Seconds", *medians)])


def first() -> None:
    """`analyser demo` with no kernel compiled yet, and then again."""
    times_s = []
    with tempfile.TemporaryDirectory() as folder:
        settings = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "cwd": folder}
        for _ in range(2):
            began_s = time.perf_counter()
            subprocess.run([*ANALYSER, "demo"], capture_output=True, check=True, **settings)
            times_s.append(f"{time.perf_counter() - began_s:.0f}")
    table(("", "First", "Second"), [("Seconds", *times_s)])


if __name__ == "__main__":
    run_parts(__doc__, sound, picture, start, first)
