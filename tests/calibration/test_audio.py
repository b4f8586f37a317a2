import numpy as np
import pytest
from pytest import approx
from scipy import signal

from analyser import BenchError
from analyser.calibration import loopback
from analyser.calibration.audio_file import AudioCalibration
from analyser.store import calibration_file as store
from tests.support import RATE, ROOT, hiss, raises, tone


@pytest.fixture
def card(cli, wav, tmp_path):
    """A calibration in which 1 V is −6.02 dBFS, so that full scale is 2 V."""
    path = tmp_path / "声卡.toml"
    known = wav("1V.wav", tone(20 * np.log10(0.5), 2))
    assert cli("calibrate", "audio", known, "--volts", 1, "--out", path).status == 0
    return path


@pytest.mark.parametrize(
    ("unit", "level"),
    [("V", 0.2), ("dBV", -13.979), ("dBu", -11.761), ("dBuV", 106.021), ("mW", 5.0)],
)
def test_units(cli, wav, card, unit, level):
    options = ("--calibration", card, "--unit", unit, "--load-ohms", 8, "--json")
    assert cli("audio", wav("a.wav", tone(-20)), *options).data["level"] == approx(level, abs=0.002)


def test_sound_pressure(cli, wav, tmp_path):
    path = tmp_path / "microphone.toml"
    cli("calibrate", "audio", wav("94.wav", tone(-26, 2)), "--db-spl", 94, "--out", path)
    call = ("audio", wav("a.wav", tone(-60)), "--calibration", path, "--json")
    assert cli(*call).data["level"] == approx(60, abs=0.01)
    assert cli(*call, "--unit", "V").status == 2


def test_the_guided_reference_waits_for_50_mw_and_is_then_used(cli, wav, card):
    target = 20 * np.log10(np.sqrt(0.05 * 8) / 2)
    turning = tone(target, 5) * np.interp(np.arange(5 * RATE) / RATE, [0, 1, 2], [0.3, 1.4, 1])
    step = ("--reference-mw", 50, "--load-ohms", 8, "--out", card, "--json")
    assert cli("calibrate", "audio", wav("low.wav", tone(target - 2, 3)), *step).status == 3
    done = cli("calibrate", "audio", wav("knob.wav", turning), *step)
    assert done.data["reference"]["level_dbfs"] == approx(target, abs=0.02)
    result = cli("audio", wav("a.wav", tone(target - 30)), "--calibration", card, "--json")
    assert (result.status, result.data["si_db"]) == (1, approx(30, abs=0.02))


def through(chain):
    played = np.pad(0.5 * loopback.staircase(RATE), (round(0.03 * RATE), RATE))
    return loopback.assess(chain(played + hiss(-90, len(played) / RATE)), RATE, 0.0)


def envelope(samples, seconds):
    return np.sqrt(signal.lfilter([1 / seconds / RATE], [1, 1 / seconds / RATE - 1], samples**2))


def test_a_linear_loop_gives_its_delay_and_floor():
    found = through(lambda samples: samples).loopback
    assert (found.linear, found.delay_s) == (True, approx(0.03, abs=0.002))
    assert found.floor_dbfs == approx(-90 + 10 * np.log10(2500 / 24_000), abs=0.5)


@pytest.mark.parametrize(
    "chain",
    [
        lambda x: x * (0.1 / (envelope(x, 0.3) + 0.01)) ** 0.1,
        lambda x: x * np.where(envelope(x, 0.01) > 3e-3, 1, 0.01),
        lambda x: x * np.exp(-np.arange(len(x)) / RATE / 30),
    ],
    ids=["automatic gain", "noise gate", "slow fade"],
)
def test_processing_is_exposed_and_blocks_the_calibration(chain):
    with raises(BenchError, "calibration.loopback-failed"):
        AudioCalibration(loopback=through(chain).loopback).check_usable()


@pytest.mark.parametrize("name", ["line-input", "microphone"])
def test_the_examples_of_version_1_load(name):
    assert store.load(AudioCalibration, ROOT / "calibration" / f"{name}.toml").scale


def test_a_later_version_is_refused_and_left_alone(cli, wav, card):
    later = card.read_text("utf-8").replace("version = 1", "version = 2")
    card.write_text(later, "utf-8")
    refused = cli("calibrate", "audio", wav("a.wav", tone(-6)), "--volts", 1, "--out", card)
    assert (refused.status, card.read_text("utf-8")) == (2, later)
