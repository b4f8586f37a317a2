"""Patterns of 1 to 3 JND through lossy cameras, with and without the proof clip's calibration."""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cv2
import numpy as np
from common import signed, table

from analyser.capture.video_track import VideoRecording
from analyser.core.operator import Operator
from analyser.jobs.calibrate.picture import calibrate_camera
from analyser.jobs.picture.flags import picture_monitor
from analyser.jobs.picture.pattern import write_pattern
from analyser.picture.judging.blindness import why_nothing_can_pass
from tests.rigs import screens
from tests.rigs.filming import Camera, Traits

CAMERAS = {
    "Noise reduction, a quarter of each frame": Traits(blend=0.25, noise_codes=4),
    "JPEG quality 60": Traits(quality=60),
    "H.264 at 4 Mbit/s": Traits(mbit_s=4),
}
_PATTERNS = 16
_LIGHT = {"black_cd_m2": 2, "magenta_cd_m2": 30, "white_cd_m2": 80}


def played(camera: Camera, clip: Path) -> Iterator[np.ndarray]:
    """The clip on a screen with a gamma of 2.2, as the camera sees it."""
    curve = (2 + 78 * (np.arange(256) / 255) ** 2.2).astype(np.float32)
    for frame in iter(VideoRecording(clip).read, None):
        light = cv2.LUT(frame.pixels[..., ::-1], curve)
        yield from camera.frames(lambda time_s, light=light: light, 1, settled=False)


def _errors(name: str, clip: Path) -> tuple[str, ...]:
    camera, random = Camera(CAMERAS[name], 1), np.random.default_rng(15)
    folder = Path(tempfile.mkdtemp(dir=clip.parent))
    filmed = camera.record(played(camera, clip), folder / "proof")
    calibrate_camera(str(filmed), folder / "camera.toml", _LIGHT, None, None, None, Operator())
    monitors, clean = [], camera.film(screens.bars, 1.3, folder / "clean")
    for calibration in (None, folder / "camera.toml"):
        monitors.append(picture_monitor(None, calibration))
        source = VideoRecording(clean)
        reference = monitors[-1].learn_from(iter(source.read, None), source)
    errors = []
    for number in range(_PATTERNS):
        jnd, hz = random.uniform(1, 3), random.uniform(0.5, 12)
        cpd = np.exp(random.uniform(0, np.log(12)))
        wave = screens.wave(cpd, hz, random.uniform(-90, 90))
        path = camera.film(screens.with_fault(screens.bars, wave, jnd, hz), 1, folder / f"{number}")
        judges = [monitor.new_judge(0.5) for monitor in monitors]
        for frame in iter(VideoRecording(path).read, None):
            for judge in judges:
                judge.feed(frame)
        errors.append([20 * np.log10(max(each.conclude().jnd, 0.01) / jnd) for each in judges])
        print(name, *np.round((jnd, cpd, hz, *errors[-1]), 1), file=sys.stderr)
    spans = (f"{signed(min(each))} to {signed(max(each))}" for each in np.transpose(errors))
    within = np.count_nonzero(np.abs(errors)[:, 1] <= 2)
    return (
        name,
        "no" if why_nothing_can_pass(reference) else "yes",
        *spans,
        f"{within} of {_PATTERNS}",
    )


def main(kept: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        clip = Path(kept or folder, "proof.mp4")
        write_pattern(clip, "768x576", 0.75, 0, 25, moving=False, proof=True)
        rows = list(pool.map(_errors, CAMERAS, [clip] * len(CAMERAS)))
    header = ("May pass a set", "Error with no calibration, dB", "With it, dB", "Within 2 dB")
    table(("Camera", *header), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
