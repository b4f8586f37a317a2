import threading
from contextlib import closing

import pytest
from pytest import approx

from analyser import BenchError
from analyser.capture.bounded import Buffer, Worker
from analyser.capture.camera import Camera, without_password
from analyser.capture.sample_clock import SampleClock
from analyser.core.clock import SystemClock
from tests.support import raises


def test_a_full_buffer_drops_its_oldest():
    buffer = Buffer(2)
    for item in "abc":
        buffer.put(item)
    buffer.end()
    assert [buffer.take(1) for _ in range(3)] == ["b", "c", None]


def test_a_hanging_driver_is_left_behind():
    release = threading.Event()
    with pytest.raises(TimeoutError):
        Worker().within(0.01, release.wait)
    release.set()


@pytest.mark.parametrize(("lost_s", "noticed"), [(0.0, 0), (0.1, 1)])
def test_the_sample_clock_tells_late_blocks_from_lost_ones(lost_s, noticed):
    clock, stamps = SampleClock(), []
    for block in range(200):
        counted = 0.02 * block
        late = 0.08 * (block % 7 == 3) + lost_s * (block >= 50)
        stamps.append(clock.stamp(counted, 100 + counted + late))
    assert sum(lost for _, lost in stamps) == noticed
    assert stamps[-1][0] == approx(100 + counted + lost_s, abs=0.002)


def test_a_camera_skips_old_frames_and_reports_its_loss(rehearsal):
    clock = SystemClock()
    with closing(Camera(rehearsal.url, clock)) as camera:
        assert camera.read().pixels.shape == (480, 640, 3)
        since = clock.now_s() + 0.3
        camera.skip_to(since)
        assert camera.read().time_s >= since
        rehearsal.close()
        with raises(BenchError, "camera.stalled"):
            for _ in range(100):
                camera.read()


def test_a_camera_marks_the_frame_after_those_that_nobody_took(rehearsal, monkeypatch):
    monkeypatch.setattr("analyser.capture.camera._MAX_BUFFER_FRAMES", 2)
    with closing(Camera(rehearsal.url, SystemClock())) as camera:
        camera.read()
        with closing(Camera(rehearsal.url, SystemClock())) as other:
            for _ in range(12):
                other.read()
        assert camera.read().after_gap


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("rtsp://lab:secret@127.0.0.1/a", "rtsp://lab:***@127.0.0.1/a"),
        ("rtsp://lab:a#b/c?d@e@127.0.0.1:554/a", "rtsp://lab:***@127.0.0.1:554/a"),
        ("http://127.0.0.1/a?user=lab&pwd=secret&b=1", "http://127.0.0.1/a?user=lab&pwd=***&b=1"),
        ("rtsp://lab@127.0.0.1:554/a", "rtsp://lab@127.0.0.1:554/a"),
    ],
)
def test_a_password_is_not_shown(url, shown):
    assert without_password(url) == shown
