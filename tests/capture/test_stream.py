"""Timestamps that no server at hand produces, from a scripted cv2.VideoCapture."""

from contextlib import closing, suppress

import cv2
import numpy as np
import pytest
from pytest import approx

from analyser import BenchError
from analyser.capture.camera import Camera
from analyser.capture.stream import Stream
from analyser.core.clock import VirtualClock
from tests.support import raises

TAKEN_S = np.arange(500) / 25
URL = "rtsp://127.0.0.1/scripted"


class Script:
    """Each frame's pixels are its number. Decoding one takes `decode_s`."""

    def __init__(self, stamps_s, arrivals_s, decode_s=0.004, shape=(1,)):
        self.clock, self._number, self._shape = VirtualClock(), -1, shape
        self._stamps_s, self._arrivals_s, self._decode_s = stamps_s, arrivals_s, decode_s

    def isOpened(self):
        return True

    def grab(self):
        self._number += 1
        if self._number >= len(self._stamps_s):
            return False
        self.clock.sleep(self._arrivals_s[self._number] - self.clock.now_s())
        self.clock.sleep(self._decode_s)
        return True

    def get(self, setting):
        return 1000 * self._stamps_s[self._number] if setting == cv2.CAP_PROP_POS_MSEC else -1

    def retrieve(self):
        return True, np.broadcast_to(np.uint16(self._number), self._shape)

    def release(self):
        pass


@pytest.fixture
def play(monkeypatch):
    def played(stamps_s, arrivals_s, url=URL, **options):
        script, rows = Script(stamps_s, arrivals_s, **options), []
        monkeypatch.setattr(cv2, "VideoCapture", lambda *_: script)
        stream = Stream(url, script.clock)
        stream.start()
        with suppress(EOFError):
            while True:
                if frame := stream.take():
                    assert frame.time_s <= script.clock.now_s()
                    rows.append((frame.pixels.flat[0], frame.time_s, frame.after_gap))
        numbers, times_s, gaps = map(np.array, zip(*rows, strict=True))
        assert (np.diff(times_s) > 0).all()
        return stream, numbers, times_s, gaps

    return played


def held(start_s, end_s):
    return np.where((start_s <= TAKEN_S) & (end_s > TAKEN_S), end_s, TAKEN_S)


@pytest.mark.parametrize("decode_s", [0.001, 0.02])
def test_the_backlog_at_opening_is_not_taken_for_new(play, decode_s):
    stream, numbers, times_s, _ = play(TAKEN_S, held(0, 3), decode_s=decode_s)
    assert (times_s, stream.notes) == (approx(TAKEN_S[numbers], abs=0.025), [])


def test_bursts_and_jitter_do_not_move_a_frame(play):
    jitter_s = np.random.default_rng(1).exponential(0.03, len(TAKEN_S))
    _, numbers, times_s, gaps = play(TAKEN_S, np.ceil(5 * held(5, 6)) / 5 + jitter_s)
    assert times_s == approx(TAKEN_S[numbers], abs=0.08)
    assert (set(np.diff(numbers)), gaps.any()) == ({1}, False)


@pytest.mark.parametrize("rate", [0.999, 1.001])
def test_drift_does_not_add_up(play, rate):
    taken_s = np.arange(25 * 300) / 25
    _, numbers, times_s, _ = play(rate * taken_s, taken_s)
    assert times_s == approx(taken_s[numbers], abs=0.005)


@pytest.mark.parametrize("jump_s", [3600, 2, -0.1, -2, -(2**32) / 90_000])
@pytest.mark.parametrize("arrivals_s", [TAKEN_S, held(9.8, 10.9)], ids=["prompt", "in a burst"])
def test_a_jump_makes_no_frame_newer(play, jump_s, arrivals_s):
    _, numbers, times_s, _ = play(TAKEN_S + jump_s * (TAKEN_S >= 10), arrivals_s)
    late_s = times_s - TAKEN_S[numbers]
    assert -0.11 < late_s.min() <= late_s.max() < 0.01
    assert (numbers[-1], np.diff(numbers).max() < 45) == (499, True)


def test_a_hole_is_a_gap(play):
    kept_s = np.delete(TAKEN_S, [100, *range(200, 220)])
    _, numbers, _, gaps = play(kept_s, kept_s)
    assert kept_s[numbers[gaps]] * 25 == approx([101, 220])


@pytest.mark.parametrize(
    ("url", "stamps_s", "notes"),
    [("http://127.0.0.1/a.mjpg", TAKEN_S / 2, 0), (URL, 0 * TAKEN_S, 1), (URL, 2 * TAKEN_S, 1)],
)
def test_without_true_timestamps_frames_are_timed_by_arrival(play, url, stamps_s, notes):
    stream, numbers, times_s, gaps = play(stamps_s, TAKEN_S, url)
    assert times_s == approx(TAKEN_S[numbers] + 0.004)
    assert (len(stream.notes), gaps.any(), numbers[-1]) == (notes, False, 499)


def test_room_for_a_burst_is_bounded_in_bytes(play):
    stream, *_ = play(TAKEN_S, TAKEN_S, shape=(1080, 960, 3))  # as heavy as 1080p
    assert 1.2 * 30 < stream.burst_frames < 320e6 / (1080 * 1920 * 3)


def test_a_stream_that_falls_behind_ends_the_look(monkeypatch):
    script = Script(TAKEN_S, 2 * TAKEN_S, shape=(2, 2, 3))
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: script)
    with closing(Camera(URL, script.clock)) as camera, raises(BenchError, "camera.behind"):
        list(iter(camera.read, None))
