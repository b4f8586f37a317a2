import math
import os
import shutil
from contextlib import closing
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
import soundfile
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright

from analyser.cli.app import call
from analyser.core.clock import VirtualClock
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.simulator.bench import SimulatedSound, SimulatedVideo
from analyser.simulator.camera import SimulatedCamera
from analyser.simulator.eut import SimulatedEut
from analyser.simulator.ports import Rehearsal
from analyser.simulator.rf import Cable
from tests.audio.benches import judged
from tests.rigs.pulse import pulse_server
from tests.support import RATE, need_tool, strict_json

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
expect.set_options(timeout=40_000)
os.environ["ANALYSER_LANG"] = "en"
os.environ["PYVISA_LIBRARY"] = "@py"  # never a vendor's VISA, which may scan for instruments


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = call([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "fault of its own" not in err
        data = strict_json(out) if "--json" in arguments else None
        return SimpleNamespace(status=status, out=out, err=err, data=data)

    return run


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.run"


@pytest.fixture
def wav(tmp_path):
    def write(name, samples, rate=RATE, subtype=None):
        path = tmp_path / name
        soundfile.write(path, samples, rate, subtype or ("PCM_24" if ".wav" in name else None))
        return path

    return write


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """Its folder outlives one test, so that a property test can use it."""
    return partial(judged, tmp_path_factory.mktemp("bench"))


@pytest.fixture
def small_camera(monkeypatch):
    """For tests of the run's logic, which would otherwise spend their time on pixels."""

    def smaller(optics, seed):
        return SimulatedCamera(replace(optics, columns=384, rows=288), seed)

    monkeypatch.setattr("analyser.simulator.bench.SimulatedCamera", smaller)
    monkeypatch.setattr(
        "analyser.picture.baseline.detection_limits.HIGHEST_FLOOR_JND", math.inf
    )  # it sees no fine pattern


@pytest.fixture
def rehearsal():
    with closing(Rehearsal(SimulatedEut(), scpi_port=0, video_port=0)) as running:
        yield running


@pytest.fixture
def virtual_rehearsal(monkeypatch):
    """Its generator is on a socket. Its inputs are on a virtual clock, so load drops no frame."""
    clock, tv = VirtualClock(), SimulatedEut()
    with closing(Rehearsal(tv, scpi_port=0, video_port=0, clock=clock)) as running:
        sound = SimulatedSound(tv, running.cable, Cable(clock), clock)
        monkeypatch.setattr("analyser.jobs.bench.opening.SystemClock", lambda: clock)
        monkeypatch.setattr(SoundMonitor, "open", lambda *_: sound)
        monkeypatch.setattr(
            PictureMonitor, "open", lambda *_: SimulatedVideo(tv, running.cable, clock)
        )
        yield running


@pytest.fixture
def pulse():
    need_tool("pulseaudio")
    with pulse_server() as running:
        yield running


@pytest.fixture
def page():
    need_tool("chromium")
    quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        opened = browser.new_page(viewport={"width": 1280, "height": 1000})
        errors, addresses = [], set()
        opened.on("pageerror", errors.append)
        opened.on("request", lambda request: addresses.add(urlsplit(request.url).hostname))
        yield opened
        browser.close()
    assert (errors, addresses - {None}) == ([], {"127.0.0.1"})
