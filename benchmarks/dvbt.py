"""The test streams through GNU Radio's DVB-T receiver, judged with and without a camera.

It needs Debian's `gnuradio` package. The truth is the viewer model, on the decoded pictures.
"""

import subprocess
import tempfile
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import av
import cv2
import numpy as np
from common import fresh_processes, run_parts, table

from analyser import judge_picture
from analyser.jobs.picture.pattern import write_pattern
from analyser.picture import visibility
from tests.rigs.filming import Camera, Traits
from tests.rigs.screens import PER_DEGREE

SNRS_DB = (12.0, 11.8, 11.6, 11.4, 11.1, 10.5)
"""From a rare error to errors in every second."""
_SEEDS = {"mosaic": range(100, 112), "square": range(112, 124)}
_SECONDS, _RATE_HZ = 20, 25
_CLOCK_RATIO = 0.998
"""The screen's clock is slow, so that every phase of it and the camera comes by."""
_CURVE = (2 + 78 * (np.arange(256) / 255) ** 2.2).astype(np.float32)
_CAMERAS = (
    Traits(quality=85, screen_px=560),
    Traits(quality=75, screen_px=600, rate_hz=30, shutter=0.6),
    Traits(mbit_s=8, screen_px=520, shutter=0.9),
)


def _stream(pattern, folder, seconds):
    path = folder / "sent.ts"
    write_pattern(
        path, "720x576", 0.75, seconds, _RATE_HZ, moving=True, tone=True, square=pattern == "square"
    )
    return path


def _decoded(path):
    """Each picture by its number. The last one is left out, since the stream ends in it."""
    pictures = {}
    with av.open(path) as container, suppress(IndexError):
        stream = container.streams.video[0]
        for packet in container.demux(stream):
            with suppress(av.FFmpegError):
                for frame in packet.decode():
                    if frame.pts is not None and (frame.width, frame.height) == (720, 576):
                        pictures[round(frame.time * _RATE_HZ)] = frame.to_ndarray(format="rgb24")
    return pictures


def _as_shown(received, first, count):
    """A lost picture is made up for by the one before, as a TV does."""
    shown = [received[first]]
    for number in range(first + 1, first + count):
        shown.append(received.get(number, shown[-1]))
    return shown


def _is_visible(shown, sent):
    for start in range(0, len(shown), 5):
        clips = np.array(shown[start : start + 5]), np.array(sent[start : start + 5])
        if not np.array_equal(*clips):
            lights = (_CURVE[each] for each in clips)
            if visibility(*lights, pixels_per_degree=PER_DEGREE, frame_rate_hz=_RATE_HZ) >= 1:
                return True
    return False


def _screen(pictures, start_s):
    lit = lru_cache(2)(lambda number: cv2.LUT(pictures[min(number, len(pictures) - 1)], _CURVE))
    return lambda time_s: lit(max(int(_CLOCK_RATIO * _RATE_HZ * (time_s - start_s) + 0.3), 0))


def _seconds_with(events, clock_ratio):
    """Give the seconds that hold any picture of an event."""

    def second_of(time_s):
        return round(clock_ratio * time_s * _RATE_HZ) // _RATE_HZ

    return {s for e in events for s in range(second_of(e.start_s), second_of(e.end_s) + 1)}


def _received(sent, snr_db, seed):
    """The receiver's output, from the first picture that it decodes whole."""
    path = sent.with_name("received.ts")
    link = ["/usr/bin/python3", Path(__file__).with_name("dvbt_link.py")]
    subprocess.run([*link, sent, path, str(snr_db), str(seed)], capture_output=True, check=True)
    return path


def _truths(shown, sent):
    """For each second: "visible" damage, "clean", or "between" the two."""
    spoilt_s = [n / _RATE_HZ for n, each in enumerate(shown) if not np.array_equal(each, sent[n])]
    for second in range(_SECONDS):
        pictures = slice(_RATE_HZ * second, _RATE_HZ * (second + 1))
        # An event begins with the last good picture, and a viewer remembers it for a moment.
        if not any(second - 0.25 < each < second + 1.1 for each in spoilt_s):
            yield "clean"
        else:
            yield "visible" if _is_visible(shown[pictures], sent[pictures]) else "between"


def record(pattern, seed, folder):
    """Give each second's truth, and the test and reference files of both ways of judging."""
    sent_path = _stream(pattern, folder, _SECONDS + 3)
    path = _received(sent_path, SNRS_DB[seed % len(SNRS_DB)], seed)
    received = _decoded(path)
    first = next(iter(received))
    shown = _as_shown(received, first, _SECONDS * _RATE_HZ)
    sent = _as_shown(_decoded(sent_path), first, _SECONDS * _RATE_HZ)
    camera = Camera(_CAMERAS[(seed + seed // len(SNRS_DB)) % len(_CAMERAS)], seed)
    reference = camera.film(_screen(sent, 0), 1.6, folder / "reference")
    filmed = camera.film(_screen(shown, camera.time_s), _SECONDS, folder / "filmed")
    return list(_truths(shown, sent)), {"direct": (path, sent_path), "camera": (filmed, reference)}


def score(name, truths, files):
    count = Counter(truths)
    for how, (path, reference) in files.items():
        result = judge_picture(path, reference=reference, seconds=_SECONDS)
        found = _seconds_with(result.events, _CLOCK_RATIO if how == "camera" else 1.0)
        for second, truth in enumerate(truths):
            count[truth, how] += second in found
            if truth != "between" and (second in found) != (truth == "visible"):
                print(f"{name}, {how}: second {second} is {truth}, and was judged wrongly")
    return count


def _trial(job):
    with tempfile.TemporaryDirectory() as folder:
        return score(job, *record(*job, Path(folder)))


def cliff():
    """Two streams of 20 s at each of six levels across the cliff."""
    rows = []
    with fresh_processes() as pool:
        for pattern, seeds in _SEEDS.items():
            count = sum(pool.map(_trial, [(pattern, seed) for seed in seeds]), Counter())
            scores = (count[t, how] for how in ("direct", "camera") for t in ("visible", "clean"))
            rows.append((pattern, count["visible"], count["clean"], *scores))
    headers = ("Seconds with visible damage", "Untouched", "Found", "False")
    table(("Pattern", *headers, "Through a camera: found", "False"), rows)


def _lose_one(job):
    """Whether the loss of one packet, in the stream's second second, is visible."""
    sent_path, seed = job
    packets = np.fromfile(sent_path, np.uint8).reshape(-1, 188)
    index = np.random.default_rng(seed).integers(len(packets) // 4, len(packets) // 2)
    np.delete(packets, index, axis=0).tofile(path := sent_path.with_name(f"{seed}.ts"))
    sent = _decoded(sent_path)
    first = min(sent)
    clips = (_as_shown(each, first, 3 * _RATE_HZ) for each in (_decoded(path), sent))
    path.unlink()
    return _is_visible(*clips)


def packets():
    """One packet at a time is taken out of a stream, 200 times."""
    rows = []
    for pattern in ("mosaic", "square"):
        with tempfile.TemporaryDirectory() as name, fresh_processes() as pool:
            path = _stream(pattern, Path(name), 4)
            headers = np.fromfile(path, np.uint8).reshape(-1, 188)[:, 1:3]
            null_share = np.mean((headers[:, 0] & 0x1F == 0x1F) & (headers[:, 1] == 0xFF))
            visible_share = np.mean(list(pool.map(_lose_one, [(path, n) for n in range(200)])))
        rows.append((pattern, f"{null_share:.0%}", f"{visible_share:.0%}"))
    table(("Pattern", "Null packets", "Lost packets that are visible"), rows)


if __name__ == "__main__":
    run_parts(__doc__, cliff, packets)
