"""Patterns of 1 to 5 JND through random cameras, with and without the proof clip's calibration."""

import tempfile
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from cameras import random_traits
from common import fresh_processes, run_parts, signed, table

from analyser.capture.video_track import VideoRecording
from analyser.core.operator import Operator
from analyser.jobs.calibrate.picture import calibrate_camera
from analyser.jobs.picture.flags import picture_monitor
from analyser.jobs.picture.pattern import write_pattern
from tests.rigs import screens
from tests.rigs.filming import Camera, Traits

GROUPS = ("MJPEG", "H.264", "MJPEG with noise reduction", "H.264 with noise reduction")
_PATTERNS = 12
_LIGHT = {"black_cd_m2": 2, "magenta_cd_m2": 30, "white_cd_m2": 80}


def traits_of(seed: int) -> Traits:
    """An ordinary camera of the seed's group."""
    random = np.random.default_rng([15, seed])
    group = GROUPS[seed % len(GROUPS)]
    traits = random_traits(random)
    while not traits.ordinary or bool(traits.mbit_s) != group.startswith("H.264"):
        traits = random_traits(random)
    return replace(traits, blend=random.uniform(0.3, 0.7) if "reduction" in group else 1.0)


def played(camera: Camera, clip: Path) -> Iterator[np.ndarray]:
    """The clip on a screen with a gamma of 2.2, as the camera sees it."""
    curve = (2 + 78 * (np.arange(256) / 255) ** 2.2).astype(np.float32)
    began_s, shown = camera.time_s, deque(maxlen=3)

    def light(time_s: float) -> np.ndarray:
        return min(shown, key=lambda each: abs(each[0] - (time_s - began_s)))[1]

    for frame in iter(VideoRecording(clip).read, None):
        shown.append((frame.time_s, cv2.LUT(frame.pixels[..., ::-1], curve)))
        while camera.time_s - began_s < frame.time_s - 0.01:
            yield from camera.frames(light, 1, settled=False)


def film(seed: int, clip: Path, folder: Path) -> tuple[Path, Path, list[tuple]]:
    """Give the filmed proof clip, the clean bars, and each pattern's truth with its file."""
    camera, random = Camera(traits_of(seed), seed), np.random.default_rng([16, seed])
    filmed = camera.record(played(camera, clip), folder / "proof")
    clean = camera.film(screens.bars, 1.3, folder / "clean")
    patterns = []
    for number in range(_PATTERNS):
        jnd, cpd = 5 ** random.random(), 12 ** random.random()
        hz = random.uniform(0.5, 12) if number % 4 else 0.0
        wave = screens.wave(cpd, hz, angle_deg := random.uniform(-90, 90))
        light = screens.with_fault(screens.bars, wave, jnd, hz)
        deque(camera.frames(light, 7), maxlen=0)  # noise reduction still holds the last pattern
        patterns.append((jnd, cpd, hz, angle_deg, camera.film(light, 1, folder / f"{number}")))
    return filmed, clean, patterns


def errors_db(calibration: Path | None, clean: Path, patterns: list[tuple]) -> list[float]:
    monitor, source = picture_monitor(None, calibration), VideoRecording(clean)
    monitor.learn_from(iter(source.read, None), source)
    errors = []
    for jnd, *_, path in patterns:
        judge = monitor.new_judge(0.5)
        for frame in iter(VideoRecording(path).read, None):
            judge.feed(frame)
        errors.append(20 * np.log10(max(judge.conclude().jnd or 0, 0.01) / jnd))
    return errors


def calibrated(filmed: Path) -> Path:
    path = filmed.with_name("camera.toml")
    calibrate_camera(str(filmed), path, _LIGHT, None, None, None, Operator())
    return path


def _trial(seed: int, clip: Path) -> np.ndarray:
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        filmed, clean, patterns = film(seed, clip, Path(folder))
        return np.array([errors_db(each, clean, patterns) for each in (None, calibrated(filmed))])


def _row(name: str, trials: list[np.ndarray]) -> tuple:
    before_db, after_db = np.hstack(trials)
    worse_db = np.abs(after_db) - np.abs(before_db)
    within = (f"{np.mean(np.abs(each) <= 2):.0%}" for each in (before_db, after_db))
    span = f"{signed(after_db.min())} to {signed(after_db.max())}"
    return name, len(after_db), *within, span, np.sum(worse_db > 1), signed(worse_db.max())


def campaign(seeds=range(1000, 1012)) -> None:
    """Three cameras of each kind, and twelve patterns through each."""
    with tempfile.TemporaryDirectory() as folder, fresh_processes() as pool:
        clip = Path(folder, "proof.mp4")
        write_pattern(clip, "768x576", 0.75, 0, 25, moving=False, proof=True)
        trials = list(pool.map(partial(_trial, clip=clip), seeds))
    rows = [_row(name, trials[index :: len(GROUPS)]) for index, name in enumerate(GROUPS)]
    header = ("Patterns", "Within 2 dB, uncalibrated", "Calibrated", "Its errors, dB")
    table(("Cameras", *header, "Worse by over 1 dB", "At most"), [*rows, _row("All", trials)])


if __name__ == "__main__":
    run_parts(__doc__, campaign)
