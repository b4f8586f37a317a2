import time
from contextlib import closing
from itertools import pairwise

import pytest

from analyser import BenchError
from analyser.capture.camera import Camera
from analyser.capture.reopening import ReopenableSource
from analyser.capture.sources import open_picture
from analyser.core.clock import SystemClock
from tests.capture.rtsp_rig import CYCLE, H264, LOST, PASSWORD, RATE_HZ, Relay, Server, number_of
from tests.support import need_tool, raises

pytestmark = pytest.mark.realtime
MPEG4 = ("mpeg4", "-q:v", "2", "-sc_threshold", "1000000000")  # its decoder makes up grey frames
STALL = "analyser.capture.camera._STALL_S"


@pytest.fixture
def server(tmp_path, monkeypatch):
    need_tool("mediamtx")
    need_tool("ffmpeg")
    monkeypatch.setattr(STALL, 20.0)  # a busy machine must not pass for a stall
    with closing(Server(tmp_path)) as running:
        yield running


@pytest.fixture
def relay(server):
    with closing(Relay(server.port)) as running:
        yield running


def test_frames_keep_their_times_through_a_burst_and_holes_are_marked(server, relay, monkeypatch):
    server.start((*H264, "-intra-refresh", "1"))  # a stream with no key frame after its first
    with closing(Camera(relay.url, SystemClock())) as camera:
        frames = [camera.read() for _ in range(10)]
        relay.flowing.clear()
        time.sleep(1)
        relay.flowing.set()
        time.sleep(0.2)  # the burst waits in our buffer
        for _ in range(CYCLE):
            frames.append(camera.read())
            assert frames[-1].time_s <= time.perf_counter()
        monkeypatch.undo()
        camera.read()
        relay.flowing.clear()
        with raises(BenchError, "camera.stalled"):
            list(iter(camera.read, None))
        relay.flowing.set()
    numbers = [number_of(frame.pixels) for frame in frames]
    assert numbers == [n for n in range(numbers[0], numbers[-1] + 1) if n % CYCLE not in LOST]
    assert [frame.after_gap for frame in frames[1:]] == [b > a + 1 for a, b in pairwise(numbers)]
    late_s = [f.time_s - server.began_s - n / RATE_HZ for f, n in zip(frames, numbers, strict=True)]
    assert min(late_s) > 0
    assert max(late_s) < late_s[0] + 0.01


def test_a_lost_server_is_noticed_and_opened_again_at_its_first_key_frame(server, relay):
    server.start()
    with closing(ReopenableSource(lambda: open_picture(relay.url, SystemClock()))) as camera:
        number_of(camera.read().pixels)
        server.close()
        with raises(BenchError, "camera.stalled") as lost:
            list(iter(camera.read, None))
        with raises(BenchError, "camera.no-video") as absent:
            camera.reopen()
        assert PASSWORD not in f"{camera.name} {lost.value} {absent.value}"
        server.start(MPEG4, key_every=3 * RATE_HZ)
        time.sleep(0.5)  # to miss the first key frame
        camera.reopen()
        assert number_of(camera.read().pixels) > 0
        assert (camera.exposure_s, camera.locked) == (None, ())
