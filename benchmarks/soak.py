"""Both judges on live inputs for a long time. Give it the machine to itself."""

import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from multiprocessing.connection import Connection

import psutil
from common import run_parts, table
from pulse import pulse_server

from analyser.audio import SoundJudge
from analyser.capture.camera import Camera
from analyser.capture.card import SoundCard
from analyser.core.clock import SystemClock
from analyser.picture.judge import PictureJudge
from analyser.procedure.viewing import Viewing

SECONDS, FRAMES_A_SECOND = 600, 30


def _play(pipe: Connection) -> None:
    """The set's sound, and 1080p MJPEG. Filming is too slow to be live, so a clip is looped."""
    from dataclasses import replace
    from itertools import count

    import cv2
    from scenes import CAMERA_720P, Rig, clean

    from analyser.simulator.ports import Rehearsal
    from analyser.simulator.sets import SimulatedSet

    frames = Rig(replace(CAMERA_720P, columns=1920, rows=1080, jpeg_quality=None)).film(clean, 45)
    quality = [cv2.IMWRITE_JPEG_QUALITY, 90]
    jpegs = [cv2.imencode(".jpg", frame.pixels, quality)[1].tobytes() for frame in frames]
    numbers, began_s = count(), None

    def paced() -> bytes:
        nonlocal began_s
        began_s, number = began_s or time.monotonic(), next(numbers)
        time.sleep(max(began_s + number / FRAMES_A_SECOND - time.monotonic(), 0))
        return jpegs[number % len(jpegs)]

    rig = Rehearsal(SimulatedSet(), scpi_port=0, video_port=0, audio_output="loop_out")
    rig.next_jpeg = paced
    pipe.send(rig.url)
    time.sleep(2 * SECONDS)


def _follow(source, judge, since_s: float, size) -> tuple[str, int, str, str]:
    """What was judged, the gaps in it, and the longest that anything waited for its turn."""
    source.skip_to(since_s)
    judged, gaps, longest_s, clock = 0, 0, 0.0, SystemClock()
    while (item := source.read()).time_s < since_s + SECONDS:
        judge.feed(item)
        gaps += item.after_gap and judged > 0
        judged, longest_s = judged + size(item), max(longest_s, clock.now_s() - item.time_s)
    seen = judge.conclude()
    return f"{judged:,}", gaps, f"{longest_s:.2f}", " ".join((seen.verdict, *seen.problems))


def together() -> None:
    """A 48 kHz PulseAudio card and a 1080p MJPEG camera at 30 frames a second, for 10 minutes."""
    with pulse_server() as pulse, ThreadPoolExecutor() as threads:
        os.environ.update(pulse.env)
        context, clock, process = (
            multiprocessing.get_context("spawn"),
            SystemClock(),
            psutil.Process(),
        )
        ours, theirs = context.Pipe()
        context.Process(target=_play, args=(theirs,), daemon=True).start()
        with (
            closing(Camera(ours.recv(), clock)) as camera,
            closing(SoundCard("loop_in", 1, clock)) as card,
        ):
            reference = Viewing().learn(camera)
            PictureJudge(reference).feed(camera.read())  # these two load the kernels
            SoundJudge(card.rate_hz, -10).push([0.0] * 48_000)
            since_s = clock.now_s() + 2
            heard = threads.submit(
                _follow, card, SoundJudge(card.rate_hz, -10), since_s, lambda b: len(b.samples)
            )
            seen = threads.submit(_follow, camera, PictureJudge(reference), since_s, lambda f: 1)
            held_mb = []
            process.cpu_percent()
            for _ in range(SECONDS):
                time.sleep(1)
                held_mb.append(process.memory_info().rss / 1e6)
            cores = process.cpu_percent() / 100
            rows = [("Card, samples", *heard.result()), ("Camera, frames", *seen.result())]
    table(("Input", "Judged", "Gaps", "Longest wait, s", "Verdict"), rows)
    peaks = (f"{max(held_mb[start : start + 60]):.0f}" for start in range(0, SECONDS, 60))
    print(f"\nIt kept {cores:.1f} cores busy. Peak memory in each minute: {', '.join(peaks)} MB.")


if __name__ == "__main__":
    run_parts(__doc__, together)
