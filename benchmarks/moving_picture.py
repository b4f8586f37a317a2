"""Loops and scenes through random ordinary cameras: clean, frozen, blank and with blocks."""

import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cv2
import numpy as np
from cameras import random_traits
from common import run_parts, table

from analyser import BenchError
from analyser.capture.video_track import VideoRecording
from analyser.jobs.picture.flags import picture_monitor
from tests.rigs import programmes, screens
from tests.rigs.filming import Camera

# Each picture's length of reference, and a place at which it moves.
PICTURES = {
    "The square": (screens.shuttle, 1.6, (496, 340)),
    "The mosaic": (programmes.mosaic, 1.6, (416, 300)),
    "A menu of 2 s, at 50 pictures a second": (programmes.menu, 2.7, (176, 560)),
    "A pan of 2.6 s": (programmes.pan, 3.3, (300, 300)),
    "A programme": (programmes.programme, 2.0, None),
    "A programme in a window": (programmes.menu_with_window, 2.0, None),
}
_CLIPS = ("clean", "freeze", "blank", "spoilt")


def _clips(scene, place, start_s):
    """The spoilt clip has 8 blocks where a loop moves, for two pictures, or loses its colour."""

    def green_blocks(light, time_s):
        return screens.painted(light, *place, 32, 64, (4, 45, 4))

    spoil = green_blocks if place else programmes.without_colour
    frozen_frames = 4 if place else 8
    return {
        "clean": scene,
        "freeze": screens.frozen(scene, start_s, frozen_frames),
        "blank": programmes.during(scene, start_s, 0.2, programmes.blank),
        "spoilt": programmes.during(scene, start_s, 0.08 if place else 0.3, spoil),
    }


def trial(seed: int) -> tuple[str, dict]:
    cv2.setNumThreads(1)
    random = np.random.default_rng([29, seed])
    while not (traits := random_traits(random)).ordinary:
        pass
    name = list(PICTURES)[seed % len(PICTURES)]
    scene, reference_s, place = PICTURES[name]
    camera, seen = Camera(traits, seed), {}
    has_bars = scene in (screens.shuttle, programmes.mosaic)
    monitor = picture_monitor(None if has_bars else camera.corners.round(1))
    with tempfile.TemporaryDirectory() as folder:
        source = VideoRecording(camera.film(scene, reference_s, Path(folder, "reference")))
        try:
            monitor.learn_from(iter(source.read, None), source)
        except BenchError as error:
            print(f"Seed {seed}, {name}: refused. {error}")
            return name, dict.fromkeys(_CLIPS, "invalid")
        for clip in _CLIPS:
            camera.time_s += random.uniform(0, 3)  # the screen is not in step with the camera
            light = _clips(scene, place, camera.time_s + 0.4)[clip]
            path = camera.film(light, 3.0 if clip == "clean" else 1.0, Path(folder, clip))
            judge = monitor.new_judge(0.5)
            for frame in iter(VideoRecording(path).read, None):
                judge.feed(frame)
            result = judge.conclude()
            seen[clip] = result.verdict
            if result.verdict != ("pass" if clip == "clean" else "fail"):
                print(
                    f"Seed {seed}, {name}, {clip}: {result.verdict}", result.fault, result.problems
                )
    return name, seen


def campaign(seeds=range(2000, 2060)) -> None:
    """Ten cameras for each picture. A freeze adds 4 pictures to a loop, or 8 to a programme."""
    count = Counter()
    with ProcessPoolExecutor() as pool:
        for name, seen in pool.map(trial, seeds):
            count.update((name, *each) for each in seen.items())
    columns = [("clean", each) for each in ("pass", "invalid", "fail")]
    columns += [(clip, verdict) for clip in _CLIPS[1:] for verdict in ("fail", "pass")]
    headers = [f"{clip.capitalize()}: {verdict}" for clip, verdict in columns]
    table(("Picture", *headers), [(n, *(count[n, *each] for each in columns)) for n in PICTURES])


if __name__ == "__main__":
    run_parts(__doc__, campaign)
