"""The bench voltmeter, against sounds whose levels are known."""

import csv
import os
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser import judge_sound
from analyser.calibration.audio_file import AudioCalibration, Scale
from analyser.calibration.audio_units import as_dbfs, level_text
from analyser.core.errors import InputError
from analyser.core.signals import AudioBlock
from analyser.jobs.measure.voltmeter import BenchVoltmeter
from analyser.store import calibration_file
from tests.support import RATE, has_message, hiss, raises, spawn, tone

TWO_VOLTS = AudioCalibration(scale=Scale(full_scale_volts=2.0))


def feed(meter, samples, from_s=0.0, length=256):
    for start in range(0, len(samples), length):
        meter.feed(AudioBlock(samples[start : start + length, None], RATE, from_s + start / RATE))
    return meter.state()


def now(state, key="level"):
    return [each["now"][key] for each in state["readings"].values()]


@pytest.mark.parametrize(
    ("unit", "level", "text"),
    [("V", 0.2, "200.0 mV"), ("dBV", -13.98, "-13.98 dBV"), ("dbuv", 106.02, "106.02 dBµV")],
)
def test_a_tone_reads_the_same_on_all_three_needles(unit, level, text):
    state = feed(BenchVoltmeter(TWO_VOLTS, unit=unit), tone(-20, 3) + hiss(-100, 3))
    assert now(state) == approx([level] * 3, abs=0.002 if unit == "V" else 0.1)
    assert now(state, "text")[0] == text
    assert max(state["spectrum_dbfs"]) == approx(-20, abs=0.2)
    assert state["chart"][-1] == approx([0, -13.98 if unit == "V" else level], abs=0.02)


def test_a_microphone_reads_in_db_spl_and_in_no_volts():
    meter = BenchVoltmeter(AudioCalibration(scale=Scale(full_scale_db_spl=120)))
    assert now(feed(meter, tone(-26, 2)), "text")[0] == "94.00 dB SPL"
    assert meter.units == ["dBFS", "dB SPL"]
    with raises(InputError, "calibration.needs-volts"):
        meter.set_unit("V")


def test_relative_gives_the_change_and_the_peak_holds_a_burst():
    meter = BenchVoltmeter(TWO_VOLTS, unit="dBFS")
    with raises(InputError, "voltmeter.nothing-to-zero"):
        meter.set_relative(on=True)
    feed(meter, tone(-10, 1))
    meter.set_relative(on=True)
    feed(meter, tone(-50, 2), 1)
    meter.reset_peaks()
    state = feed(meter, np.concatenate((tone(-50, 0.33), tone(-30, 0.13), tone(-50, 2))), 3)
    assert now(state, "relative_db")[:2] == approx([-40, -40], abs=0.1)
    assert state["readings"]["band"]["peak"]["level"] == approx(-30, abs=0.2)


def test_an_overload_a_dead_input_and_a_gap_give_no_plain_reading():
    meter = BenchVoltmeter(TWO_VOLTS)
    state = feed(meter, np.clip(tone(6, 2), -1, 1))
    assert (state["fault"], now(state, "text")[0][0]) == ("overload", ">")
    state = feed(meter, np.zeros(RATE), 2)
    assert (state["fault"], now(state)) == ("no signal", [None] * 3)
    assert state["readings"]["band"]["peak"]["text"][0] == ">"
    assert now(feed(meter, tone(-20, 0.15), 9)) == [None] * 3


def test_the_log_has_ten_rows_a_second_and_replaces_no_file(tmp_path):
    meter = BenchVoltmeter(TWO_VOLTS, unit="dBuV")
    meter.start_log(path := tmp_path / "log.csv")
    feed(meter, tone(-20, 2))
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [float(row["elapsed_s"]) for row in rows] == approx(np.arange(1, 21) / 10)
    assert (float(rows[-1]["selective"]), rows[-1]["unit"]) == (approx(106.02, abs=0.01), "dBµV")
    with raises(InputError, "host.exists"):
        meter.start_log(path)


@settings(derandomize=True)
@given(st.floats(-130, 6))
def test_a_shown_voltage_reads_back_as_its_level(dbfs):
    text = level_text(2 * 10 ** (dbfs / 20), "V")
    assert as_dbfs(text, TWO_VOLTS) == approx(dbfs, abs=0.01)


def test_the_command_reads_the_simulators_tone(cli, tmp_path):
    calibration_file.save(TWO_VOLTS, path := tmp_path / "line.toml")
    options = ("--calibration", path, "--log", tmp_path / "a.csv", "--seconds", 1.2, "--json")
    result = cli("voltmeter", "simulator", *options).data
    assert result["readings"]["selective"]["now"]["level"] == approx(2 * 10**-0.5, rel=0.002)
    assert len((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()) > 10
    assert cli("voltmeter", "simulator", "--unit", "V").status == 2


def test_audio_takes_the_simulator_and_plots_in_the_calibrations_unit(tmp_path):
    calibration_file.save(TWO_VOLTS, path := tmp_path / "line.toml")
    plot = tmp_path / "a.svg"
    result = judge_sound("simulator", reference_dbfs=-10, seconds=1, calibration=path, plot=plot)
    assert (result.verdict, result.si_db) == ("pass", approx(46, abs=0.1))
    assert has_message(result.problems, "run.simulated")
    assert "Level (dBV)" in plot.read_text("utf-8")


@pytest.mark.realtime
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_the_keys_work_at_a_terminal():
    ours, theirs = os.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    process = spawn("voltmeter", "simulator", env=env, stdin=theirs, stdout=theirs, stderr=theirs)

    def await_text(text):
        shown, deadline = b"", time.monotonic() + 90
        while text not in shown:
            assert time.monotonic() < deadline
            shown += os.read(ours, 65536)

    try:
        await_text(b"-10.00 dBFS")
        time.sleep(0.5)
        os.write(ours, b"r")
        await_text(b"Against -10.00 dBFS")
        os.write(ours, b"q")
        await_text(b"! This run was simulated")
        assert process.wait(30) == 0
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
