"""Random cameras, each filming a clean picture and random faults of 2 JND or more.

    python benchmarks/cameras.py [COUNT [FIRST_SEED [FOLDER]]]

Given a folder, the clips stay there, and a second run only judges them.
"""

import json
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from common import table

from analyser import BenchError
from analyser.capture.video_track import VideoRecording
from analyser.core.diagnostics import reservations_in
from analyser.jobs.picture.flags import picture_monitor
from analyser.picture.judging.reservations import on_hidden_element
from tests.rigs import screens
from tests.rigs.filming import Camera, Traits

_FAULTS = 2
_GROUPS = ("Ordinary MJPEG", "Ordinary H.264", "Ordinary, with noise reduction or moiré", "Others")
_NAMED_BY = {
    "dark-room": ("dimming", "tint"),
    "snow-unseen": ("snow",),
    "spot-unseen": ("spot",),
    "small-pattern-unseen": ("local beat", "top lines"),
    "freeze-unseen": ("freeze",),
}
"""The faults that each reservation names."""


def random_traits(random: np.random.Generator) -> Traits:
    def one_in(count: float, value: object, otherwise: object = 0.0) -> object:
        return value if random.random() < 1 / count else otherwise

    pick, between = (lambda *values: values[random.integers(len(values))]), random.uniform
    rows = pick(*[720] * 10, 1080, 1080, 480)
    least_px = one_in(10, 280, min(485, 0.7 * rows))
    return Traits(
        rows=rows,
        screen_px=between(least_px, max(least_px + 100, 0.88 * rows * (least_px > 280))),
        rate_hz=pick(*[25] * 9, *[30] * 5, 15, 10),
        shutter=one_in(3, between(0.5, 1)),
        room_cd_m2=one_in(3, 0.03, between(3, 20)),
        glow=one_in(4, 0.02),
        white=one_in(16, between(1.05, 1.5), between(0.5, 0.88)),
        gamma=pick(None, None, 2.0, 2.2),
        blur_px=between(0.5, 1.0),
        shading=pick(0, 0.1, 0.25),
        noise_codes=between(1, 3.5),
        sharpening=one_in(5, 0.5),
        blend=one_in(6, between(0.2, 0.6), 1.0),
        quality=pick(40, 60, 70, 70, 75, 80, 85, 90, 95),
        mbit_s=one_in(2.5, pick(1, 2, 4, 4, 4, 6, 8, 12), None),
        automatic=one_in(4, True, False),
        drift=one_in(12, between(-0.04, 0.04)),
        bands=one_in(10, between(0.02, 0.1)),
        bands_hz=pick(0.03, 1.3, 7.3),
        moire=one_in(10, between(0.01, 0.03)),
        creep_px_s=one_in(8, 0.08),
        shake_px=one_in(10, between(0.2, 1)),
    )


def film(seed: int, folder: Path) -> dict:
    random = np.random.default_rng([9383, seed])
    traits = random_traits(random)
    while seed % 2 and not traits.ordinary:
        traits = random_traits(random)
    camera = Camera(traits, seed)
    side, step = random.integers(24, 56), random.uniform(3, 12)
    elements = [screens.shuttle, screens.box(side, step), screens.line(side // 6, 2 * step)]
    scene = elements[seed % 3] if random.random() < 0.25 else screens.bars
    clips = [("reference", 0.0, scene), ("clean", 0.0, scene)]
    for _ in range(_FAULTS):
        jnd = 2 * 5 ** (random.random() ** 2)
        name, light = screens.random_fault(scene, jnd, random)
        clips.append((name, jnd, light))
    listed = []
    for number, (name, jnd, light) in enumerate(clips):
        seconds, stem = 0.8 if number else 1.3, folder / f"{seed}-{number}"
        listed.append((name, jnd, camera.film(light, seconds, stem).name))
    if scene is not screens.bars:
        start_s = camera.time_s + random.uniform(0.2, 0.6)
        light = screens.frozen(scene, start_s, 3)
        # While a white box crosses the white bar, a freeze changes no pixel, and is no fault.
        if any((light(at_s) != scene(at_s)).any() for at_s in start_s + np.arange(4) / 25):
            listed.append(("freeze", 99, camera.film(light, 1.0, folder / f"{seed}-f").name))
    return {"traits": asdict(traits), "moving": scene is not screens.bars, "clips": listed}


def trial(seed: int, kept: Path | None) -> list[dict]:
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as name:
        folder = kept or Path(name)
        if not (index := folder / f"{seed}.json").exists():
            index.write_text(json.dumps(film(seed, folder)), "utf-8")
        filmed = json.loads(index.read_text("utf-8"))
        (_, _, reference), *clips = filmed.pop("clips")
        monitor, source, refusal = picture_monitor(None), VideoRecording(folder / reference), None
        try:
            baseline = monitor.learn_from(iter(source.read, None), source)
        except BenchError as error:
            refusal = {"verdict": "invalid", "jnd": None, "why": [error.message], "unjudged": []}
        rows = []
        for fault, jnd, clip in clips:
            rows.append({"seed": seed, "fault": fault, "true": jnd, **filmed})
            rows[-1] |= refusal or _judged(monitor, baseline, folder / clip)
        return rows


def _judged(monitor, baseline, path: Path) -> dict:
    judge = monitor.new_judge(0.5)
    for frame in iter(VideoRecording(path).read, None):
        judge.feed(frame)
    seen = judge.conclude()
    notes = [*monitor.learnt.notes, *on_hidden_element(baseline, judge.blind_s)]
    unjudged = [each.code.removeprefix("picture.") for each in reservations_in(notes)]
    return {"verdict": seen.verdict, "jnd": seen.jnd, "why": seen.problems, "unjudged": unjudged}


def _group(traits: Traits) -> str:
    if traits.ordinary and (traits.blend < 1 or traits.moire):
        return _GROUPS[2]
    return _GROUPS[bool(traits.mbit_s)] if traits.ordinary else _GROUPS[3]


def _outcome(row: dict) -> str:
    """The verdict, or "named" for a fault that passed with a reservation which names its kind."""
    named = tuple(fault for code in row["unjudged"] for fault in _NAMED_BY.get(code, ()))
    return (
        "named" if row["verdict"] == "pass" and row["fault"].startswith(named) else row["verdict"]
    )


def summarise(rows: list[dict]) -> None:
    counts = Counter()
    for row in rows:
        group, is_fault = _group(Traits(**row["traits"])), row["true"] > 0
        counts.update([(group, is_fault, _outcome(row)), (group, is_fault)])
        counts[group, is_fault, "reserved"] += row["verdict"] == "pass" and bool(row["unjudged"])
        if _outcome(row) == ("pass" if is_fault else "fail"):
            print(f"Wrong {row['verdict']}: seed {row['seed']}, {row['fault']}, {row['true']:.1f}")
    clean = [(False, each) for each in ("pass", "reserved", "invalid", "fail")]
    columns = [*clean, (True,), (True, "named"), (True, "pass")]
    headers = ("Clean: pass", "Of those, with a reservation", "Invalid", "Fail", "Faults")
    table(
        ("Cameras", *headers, "Pass, and are named", "Pass otherwise"),
        [(group, *(counts[group, *each] for each in columns)) for group in _GROUPS],
    )


def main(count: str = "300", first: str = "8000", kept: str | None = None) -> None:
    seeds = range(int(first), int(first) + int(count))
    with ProcessPoolExecutor() as pool:
        trials = pool.map(partial(trial, kept=kept and Path(kept)), seeds)
        summarise([row for rows in trials for row in rows])


if __name__ == "__main__":
    main(*sys.argv[1:])
