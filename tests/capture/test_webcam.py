import sys
from contextlib import closing
from types import SimpleNamespace

import cv2
import pytest
from pytest import approx

from analyser import BenchError, InputError
from analyser.capture.camera import CameraDevice, cameras
from analyser.capture.reopening import ReopenableSource
from analyser.capture.sources import open_picture
from analyser.capture.webcam import Webcam
from tests.capture.drivers import EXPOSURE, FOCUS, MJPG, WHITE, DirectShow, V4l2
from tests.support import has_message, raises

both = pytest.mark.parametrize("kind", [DirectShow, V4l2])


@pytest.fixture
def started(monkeypatch):
    def start(driver):
        monkeypatch.setattr(cv2, "VideoCapture", driver)
        webcam = Webcam(0, driver.clock)
        webcam.start()
        return webcam

    return start


@pytest.fixture
def windows(monkeypatch):
    listed = {cv2.CAP_DSHOW: [SimpleNamespace(index=1, name="罗技 C920")]}
    library = SimpleNamespace(enumerate_cameras=listed.get)
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", library)
    for module in ("camera", "webcam"):
        monkeypatch.setattr(f"analyser.capture.{module}.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(cv2, "VideoCapture", driver := DirectShow())
    return driver


@both
def test_a_webcam_runs_at_full_rate_locked_and_is_put_back(started, kind):
    webcam = started(driver := kind())
    assert (driver.format, driver.columns, driver.rate_hz) == (MJPG, 1280, 30)
    assert (webcam.locked, webcam.notes) == (("exposure", "white balance", "focus"), [])
    assert not any(driver.automatic.values())
    assert (webcam.exposure_s, driver.exposure_s) == approx((1 / 64, 1 / 64), rel=0.01)
    webcam.close()
    assert all(driver.automatic.values())


@both
def test_a_frame_is_stamped_when_it_comes_and_a_pause_is_a_gap(started, kind):
    webcam = started(driver := kind())
    frame = webcam.take()
    assert (frame.time_s, frame.after_gap) == (driver.taken_s[-1], False)
    driver.clock.sleep(0.5)
    assert webcam.take().after_gap


@both
@pytest.mark.parametrize(("fault", "rate"), [({"has_mjpg": False}, 10), ({"exposure_s": 1 / 8}, 8)])
def test_a_low_rate_is_measured_and_noted(started, kind, fault, rate):
    (note,) = started(kind(**fault)).notes
    assert has_message(note, "camera.slow", rate_hz=pytest.approx(rate, abs=0.5))


@both
@pytest.mark.parametrize("how", ["lacks", "ignores"])
@pytest.mark.parametrize(
    ("control", "name"), [(EXPOSURE, "exposure"), (WHITE, "white balance"), (FOCUS, "focus")]
)
def test_only_what_is_shown_counts_as_locked(started, kind, how, control, name):
    webcam = started(kind(**{how: [control]}))
    assert {"exposure", "white balance", "focus"} - set(webcam.locked) == {name}
    assert has_message(webcam.notes[0], "camera.not-locked", controls=name)
    assert (webcam.exposure_s is None) == (control == EXPOSURE)


@both
def test_a_camera_that_was_set_by_hand_stays_so(started, kind):
    driver = kind()
    driver.automatic = dict.fromkeys(driver.automatic, False)
    with closing(started(driver)) as webcam:
        assert len(webcam.locked) == 3
    assert not any(driver.automatic.values())
    assert getattr(driver, "kelvin", 5200) == 5200


def test_windows_lists_cameras_without_opening_one(windows):
    assert (cameras(), windows.threads) == ([CameraDevice(1, "罗技 C920")], set())


@pytest.mark.parametrize("name", ["c920", "1", "Camera 1"])
def test_windows_uses_directshow_on_one_thread_until_the_camera_is_unplugged(windows, name):
    with closing(ReopenableSource(lambda: open_picture(name, windows.clock))) as camera:
        assert (windows.opened, camera.exposure_s) == ((1, cv2.CAP_DSHOW), 1 / 64)
        with raises(BenchError, "camera.stalled"):
            list(iter(camera.read, None))
    assert (len(windows.threads), windows.released) == (1, True)


def test_a_camera_that_gives_no_frame_is_released(windows):
    windows.retrieve = lambda: windows.clock.sleep(1) or (False, None)
    with raises(InputError, "camera.absent"):
        open_picture("1", windows.clock)
    assert windows.released
