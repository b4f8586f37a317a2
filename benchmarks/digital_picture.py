"""Damaged streams on a filmed screen, beside FFmpeg's freezedetect and blackdetect."""

import re
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
from common import run_parts, table
from digital_sound import ffmpeg

from analyser import judge_picture
from analyser.jobs.picture.pattern import write_pattern
from analyser.jobs.picture.result import PictureResult
from analyser.picture import visibility
from tests.rigs.filming import Camera, Light, Traits
from tests.rigs.screens import COLUMNS, PER_DEGREE, ROWS

CODECS = {"MPEG-2": "mpeg2video -b:v 3M -g 12 -bf 2", "H.264": "libx264 -b:v 2M -g 25 -threads 1"}
_CAMERA = {"quality": 85, "screen_px": 560}
_CURVE = (2 + 78 * (np.arange(256) / 255) ** 2.2).astype(np.float32)
_PEERS = [f"freezedetect=n={noise}:d=0.1,blackdetect=d=0.04" for noise in (0.002, 0.004, 0.008)]


def _stream(codec: str, seconds: int, folder: Path) -> Path:
    write_pattern(
        clip := folder / "bars.mp4", f"{COLUMNS}x{ROWS}", 0.75, seconds, 25, moving=True, tone=True
    )
    ffmpeg("-i", clip, "-an", "-c:v", *CODECS[codec].split(), path := folder / "bars.ts")
    return path


def _decoded(stream: Path, seconds: int) -> np.ndarray:
    """A lost picture is made up for by the one before, as a set does."""
    options = f"-vf fps=25,tpad=stop=50:stop_mode=clone -frames:v {25 * seconds} -f rawvideo"
    command = ["ffmpeg", "-v", "quiet", "-threads", "1", "-i", stream, *options.split()]
    raw = subprocess.run([*command, "-pix_fmt", "rgb24", "-"], capture_output=True, check=False)
    return np.frombuffer(raw.stdout, np.uint8).reshape(-1, ROWS, COLUMNS, 3)


def _shown(pictures: np.ndarray, start_s: float, which=lambda number: number) -> Light:
    lit = lru_cache(2)(lambda number: cv2.LUT(pictures[which(number) % len(pictures)], _CURVE))
    return lambda time_s: lit(int(np.floor(25 * (time_s - start_s) + 0.3)))


def _judged(
    camera: Camera, light: Light, seconds: float, reference: Path
) -> tuple[PictureResult, Path]:
    filmed = camera.film(light, seconds, reference.with_name("filmed"))
    return judge_picture(filmed, reference=reference), filmed


def _seconds(spans: list[tuple[float, float]]) -> set[int]:
    return {second for start, end in spans for second in range(int(start), int(end) + 1)}


def _peer(filmed: Path, filters: str, length_s: float) -> list[tuple[float, float]]:
    said = ffmpeg("-i", filmed, "-vf", filters, "-f", "null", "-")
    spans = []
    for kind in ("freeze", "black"):
        starts, ends = (re.findall(rf"{kind}_{each}: ?([\d.]+)", said) for each in ("start", "end"))
        spans += zip(map(float, starts), map(float, [*ends, length_s]), strict=False)
    return spans


def _damage(job: tuple[str, int]) -> Counter:
    (codec, seed), seconds, count = job, 20, Counter()
    random = np.random.default_rng([16, seed])
    with tempfile.TemporaryDirectory() as name:
        stream = _stream(codec, seconds, folder := Path(name))
        clean, packets = _decoded(stream, seconds), np.fromfile(stream, np.uint8).reshape(-1, 188)
        for index in random.integers(len(packets) // 15, len(packets), 14):
            packets[index : index + random.integers(1, 4), 4:] = random.integers(0, 256, 184)
        packets.tofile(stream)
        damaged = _decoded(stream, seconds)
        camera = Camera(Traits(**_CAMERA, rate_hz=(25, 30)[seed % 2]), seed)
        reference = camera.film(_shown(clean, 0), 1.4, folder / "reference")
        seen, filmed = _judged(camera, _shown(damaged, camera.time_s), seconds, reference)
        found = {"ours": [(each.start_s, each.end_s) for each in seen.events]}
        found |= {filters: _peer(filmed, filters, seconds) for filters in _PEERS}
    spoilt_s = [k / 25 for k in range(len(clean)) if not np.array_equal(damaged[k], clean[k])]
    for second in range(seconds):
        visible = any(
            _visible(damaged[start : start + 5], clean[start : start + 5])
            for start in range(25 * second, 25 * second + 25, 5)
        )
        # An event begins with the last good picture, and a viewer remembers it for a moment.
        untouched = not any(second - 0.25 < each < second + 1.1 for each in spoilt_s)
        truth = "visible" if visible else "clean" if untouched else "between"
        count.update([truth, *((truth, who) for who in found if second in _seconds(found[who]))])
    return count


def _visible(damaged: np.ndarray, clean: np.ndarray) -> bool:
    if np.array_equal(damaged, clean):
        return False
    lights = (_CURVE[damaged], _CURVE[clean])
    return visibility(*lights, pixels_per_degree=PER_DEGREE, frame_rate_hz=25) >= 1


def damaged() -> None:
    """Packets of a transport stream are spoilt. The truth is the viewer model on its pictures."""
    rows = []
    with ProcessPoolExecutor() as pool:
        for codec in CODECS:
            count = sum(pool.map(_damage, [(codec, seed) for seed in range(10, 14)]), Counter())
            best = max(_PEERS, key=lambda who: count["visible", who] - count["clean", who])
            scores = (count[truth, who] for who in ("ours", best) for truth in ("visible", "clean"))
            rows.append((codec, count["visible"], count["clean"], *scores))
    header = ("Seconds with visible damage", "Untouched", "Found", "False")
    table(("Stream", *header, "FFmpeg: found", "False"), rows)


def _a_clean_minute(seed: int) -> tuple[str, int]:
    with tempfile.TemporaryDirectory() as name:
        pictures = _decoded(_stream(list(CODECS)[seed % 2], 12, folder := Path(name)), 12)
        camera = Camera(
            Traits(**_CAMERA, rate_hz=(25, 30)[seed // 2 % 2], shutter=seed % 3 / 2), seed
        )
        light = _shown(pictures, 0)

        def drifting(time_s: float) -> np.ndarray:
            return light(1.002 * time_s)  # so that every phase of screen and camera comes by

        reference = camera.film(drifting, 1.4, folder / "reference")
        seen = _judged(camera, drifting, 60, reference)[0]
    return seen.verdict, len(seen.events)


def clean() -> None:
    """Ten minutes of both streams, at 25 and 30 frames a second, with any shutter."""
    with ProcessPoolExecutor() as pool:
        verdicts, events = zip(*pool.map(_a_clean_minute, range(10)), strict=True)
    table(("Minutes", "That pass", "Events"), [(10, verdicts.count("pass"), sum(events))])


def _freezes(job: tuple[int, float]) -> tuple[object, ...]:
    (rate_hz, shutter), count = job, Counter()
    with tempfile.TemporaryDirectory() as name:
        pictures = _decoded(_stream("H.264", 1, folder := Path(name)), 1)
        camera = Camera(Traits(**_CAMERA, rate_hz=rate_hz, shutter=shutter), rate_hz)
        reference = camera.film(_shown(pictures, 0), 33 / rate_hz, folder / "reference")
        for frames in (2, 3):
            # Every 16 pictures, which comes to each place of the square's path.
            def held(number: int, frames: int = frames) -> int:
                into = number % 16 - 8
                return number - into if 0 <= into <= frames else number

            seen = _judged(camera, _shown(pictures, camera.time_s, held), 16.1, reference)[0]
            count[frames] = len({int(each.start_s / 0.64) for each in seen.events})
            paced = seen.frozen_frames is not None
            count["counted"] = seen.frozen_frames + seen.repeated_frames if paced else "–"
    shortest = f"{1000 * seen.shortest_freeze_s:.0f}"
    return rate_hz, shutter, shortest, count[2], count[3], count["counted"]


def freezes() -> None:
    """25 freezes of each length, one at each place of the square's path, on a screen of 25 Hz."""
    cameras = [(25, 0.0), (25, 0.5), (25, 1.0), (30, 0.5), (50, 1.0), (15, 0.3)]
    header = ("Frames a second", "Shutter", "Shortest freeze claimed, ms", "2 frames: found")
    with ProcessPoolExecutor() as pool:
        table((*header, "3 frames: found", "Frames counted, of 75"), pool.map(_freezes, cameras))


if __name__ == "__main__":
    run_parts(__doc__, damaged, clean, freezes)
