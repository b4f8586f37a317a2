"""The command as a separate process, on PortAudio, OpenCV's network capture and PyVISA."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from pytest import approx

from analyser.simulator.eut import SimulatedEut
from tests.support import finish, hiss, plan_for, shows, spawn, strict_json, tone

pytestmark = [
    pytest.mark.live,
    pytest.mark.skipif(sys.platform == "win32", reason="needs PulseAudio and POSIX signals"),
]


@contextmanager
def simulator(pulse, *options):
    ports = ("--scpi-port", 0, "--video-port", 0)
    process = spawn(
        "simulate", *ports, "--audio-output", "loop_out", "--json", *options, env=pulse.env
    )
    try:
        lines = [process.stdout.readline() for _ in range(4)]
        assert lines[-1], process.stderr.read()
        yield strict_json("".join(lines))
    finally:
        process.kill()
        process.communicate()


def test_the_plan_finds_the_true_thresholds(pulse, tmp_path):
    with simulator(pulse) as ports:
        plan = plan_for(tmp_path, **ports)
        run = spawn("run", plan, "--out", tmp_path / "a.run", "--json", env=pulse.env)
        status, out, err = finish(run, 240)
    assert status == 1, err
    low, middle, high = strict_json(out)["points"]
    assert [point["verdict"] for point in (low, middle, high)] == ["pass", "fail", "fail"]
    tv = SimulatedEut()
    for point in (middle, high):
        sound = 135 + tv.loudspeaker.threshold_dbm(point["frequency_hz"], 40)
        picture = 135 + tv.tube.threshold_dbm(point["frequency_hz"])
        print(point["audio_threshold"] - sound, point["picture_threshold"] - picture)
        assert point["audio_threshold"] == approx(sound, abs=0.5)
        assert point["picture_threshold"] == approx(picture, abs=3)


def test_one_sweep_gives_a_digital_euts_si_and_errored_seconds(pulse, tmp_path):
    with simulator(pulse, "--digital", "--pilot") as ports:
        plan = plan_for(tmp_path, **ports)
        content = plan.read_text(encoding="utf-8").partition("[picture]")[0]
        content = content.replace('"on-failure"', '"never"\nrule = "no-error"')
        plan.write_text(content.replace("[audio]", "[audio]\npilot_hz = 6301"), encoding="utf-8")
        run = spawn("run", plan, "--out", tmp_path / "a.run", "--json", env=pulse.env)
        status, out, err = finish(run, 240)
    assert status == 1, err
    low, middle, _ = (point["audio"] for point in strict_json(out)["points"])
    assert (low["verdict"], low["errored_s"], middle["verdict"]) == ("pass", 0, "fail")
    assert middle["errored_s"] >= 1
    # Its output stage takes 10 dB more than its decoder, and S/I follows a square law.
    over_db = 135 + SimulatedEut().loudspeaker.threshold_dbm(1e6, 40) + 10 - 130
    assert low["margin_db"] == approx(2 * (over_db - (low["overtest_db"] or 0)), abs=1)


def test_a_silent_card_is_invalid(pulse):
    listed = strict_json(finish(spawn("devices", "--json", env=pulse.env))[1])
    assert "loop_in" in str(listed)
    options = ("--reference-dbfs", -10, "--seconds", 1, "--json")
    status, out, _ = finish(spawn("audio", "loop_in", *options, env=pulse.env))
    assert status == 3
    assert shows(strict_json(out)["problems"][0], "sound.digital-silence")


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_a_lost_or_frozen_card_is_invalid(pulse, name):
    with simulator(pulse):
        options = ("--reference-dbfs", -10, "--seconds", 100, "--json")
        meter = spawn("audio", "loop_in", *options, env=pulse.env)
        time.sleep(5)
        pulse.server.send_signal(getattr(signal, name))
        status, out, _ = finish(meter, 60)
    assert status in (2, 3)  # 2 if a slow machine had not opened the card yet
    assert strict_json(out)["verdict"] == "invalid"


def test_a_transparent_loop_passes_the_loop_back_check(pulse, tmp_path):
    options = ("--loopback", "loop_out", "--out", tmp_path / "card.toml", "--json")
    status, out, err = finish(spawn("calibrate", "audio", "loop_in", *options, env=pulse.env))
    assert status == 0, out + err
    loopback = strict_json(out)["loopback"]
    assert loopback["linearity_error_db"] < 0.02
    assert loopback["checked_range_db"] >= 60


def test_both_inputs_of_a_card_are_judged(pulse, wav):
    sound = np.column_stack((tone(-60, 30), tone(-45, 30))) + hiss(-80, 30)[:, None]
    command = ["paplay", "--device", "loop", "--latency-msec", "200", wav("two.wav", sound)]
    with subprocess.Popen(command, env=pulse.env) as player:
        options = ("--reference-dbfs", -10, "--seconds", 1, "--json")
        status, out, _ = finish(spawn("audio", "loop_in", *options, env=pulse.env))
        player.kill()
    channels = strict_json(out)["channels"]
    assert (status, [each["si_db"] for each in channels]) == (1, approx([50, 35], abs=0.1))
