"""Both judges on live inputs for a long time. Give it the machine to itself."""

import multiprocessing
import os
import time
from collections import Counter
from contextlib import closing
from multiprocessing.connection import Connection

from analyser.core.events import Captured
from analyser.core.operator import Operator
from analyser.monitors.base import Conditions
from analyser.monitors.picture import PictureMonitor, PictureSettings
from analyser.monitors.sound_ratio import RatioMonitor
from analyser.monitors.sound_settings import SoundSettings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

import psutil
from common import run_parts, table

from analyser.capture.camera import Camera
from analyser.capture.card import SoundCard
from analyser.core.clock import SystemClock
from analyser.core.kernels import load_kernels
from analyser.run.timeline.reader import Reader
from analyser.run.timeline.timeline import Timeline
from tests.rigs.pulse import pulse_server

SECONDS, FRAMES_A_SECOND = 600, 60


def _play(pipe: Connection) -> None:
    """The set's sound, and 1080p MJPEG. Filming is too slow to be live, so a clip is looped."""
    from dataclasses import replace
    from itertools import count

    import cv2
    from scenes import CAMERA_720P, Rig, clean

    from analyser.simulator.eut import SimulatedEut
    from analyser.simulator.ports import Rehearsal

    frames = Rig(replace(CAMERA_720P, columns=1920, rows=1080, jpeg_quality=None)).film(clean, 45)
    quality = [cv2.IMWRITE_JPEG_QUALITY, 90]
    jpegs = [cv2.imencode(".jpg", frame.pixels, quality)[1].tobytes() for frame in frames]
    numbers, began_s = count(), None

    def paced() -> bytes:
        nonlocal began_s
        began_s, number = began_s or time.monotonic(), next(numbers)
        time.sleep(max(began_s + number / FRAMES_A_SECOND - time.monotonic(), 0))
        return jpegs[number % len(jpegs)]

    rig = Rehearsal(SimulatedEut(), scpi_port=0, video_port=0, audio_output="loop_out")
    rig.next_jpeg = paced
    pipe.send(rig.url)
    time.sleep(2 * SECONDS)


class _Tally(Operator):
    """What was judged, the gaps in it, the longest that it waited, and the memory each minute."""

    def __init__(self, clock: SystemClock, since_s: float) -> None:
        self._clock, self._since_s, self.process = clock, since_s, psutil.Process()
        self.counts, self.gaps, self.longest_s, self.peaks = (Counter() for _ in range(4))

    def notify(self, event) -> None:
        if not isinstance(event, Captured):
            return
        channel, item = event.monitor, event.item
        self.gaps[channel] += item.after_gap and self.counts[channel] > 0
        self.counts[channel] += len(item.samples) if channel == "audio" else 1
        self.longest_s[channel] = max(self.longest_s[channel], self._clock.now_s() - item.time_s)
        if channel == "picture":
            minute = min(item.time_s - self._since_s, SECONDS - 1) // 60
            self.peaks[minute] = max(self.peaks[minute], self.process.memory_info().rss)


def together() -> None:
    """Both channels of a PulseAudio card, and a 1080p MJPEG camera at 60 frames a second."""
    context, clock = multiprocessing.get_context("spawn"), SystemClock()
    with pulse_server() as pulse:
        os.environ.update(pulse.env)
        ours, theirs = context.Pipe()
        player = context.Process(target=_play, args=(theirs,), daemon=True)
        player.start()
        with (
            closing(Camera(ours.recv(), clock)) as camera,
            closing(SoundCard("loop_in", 1, clock)) as card,
        ):
            sound = RatioMonitor(SoundSettings(source="loop_in"), Conditions())
            picture = PictureMonitor(PictureSettings(source="stream", delay_s=0), Conditions())
            sound.reference = -10
            picture.learn_from(iter(camera.read, None), camera)
            load_kernels(Operator(), *sound.traits.kernels, *picture.traits.kernels)
            since_s = clock.now_s() + 2
            tally, monitors = _Tally(clock, since_s), (sound, picture)
            sound.input.attach(card, clock, tally)
            picture.input.attach(camera, clock, tally)
            tally.process.cpu_percent()
            timelines = {monitor: Timeline(monitor) for monitor in monitors}
            for timeline in timelines.values():
                timeline.start(since_s)
            Reader(list(timelines.values()), clock, tally).read_until(since_s + SECONDS)
            cores = tally.process.cpu_percent() / 100
        player.kill()
    rows = []
    for monitor, label in zip(monitors, ("Card, samples", "Camera, frames"), strict=True):
        name, intervals = monitor.name, timelines[monitor].record.intervals
        seen = [each.judgement for each in intervals]
        passed = f"{sum(each.verdict == 'pass' for each in seen)} of {len(seen)}"
        counts = (f"{tally.counts[name]:,}", tally.gaps[name], f"{tally.longest_s[name]:.2f}")
        rows.append((label, *counts, passed))
    assert len(timelines[sound].latest_pass.channels) == 2
    table(("Input", "Judged", "Gaps", "Longest wait, s", "Stretches passed"), rows)
    peaks = ", ".join(f"{peak / 1e6:.0f}" for peak in tally.peaks.values())
    print(f"\nIt kept {cores:.1f} cores busy. Peak memory in each minute: {peaks} MB.")


if __name__ == "__main__":
    run_parts(__doc__, together)
