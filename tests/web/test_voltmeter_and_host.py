"""The voltmeter's step, and a host's sweep, in headless Chromium."""

import json
import socket

import pytest
from playwright.sync_api import expect

from analyser import read_run
from analyser.calibration.audio_file import AudioCalibration, Scale
from analyser.store import calibration_file
from tests.support import finish, spawn
from tests.web.serving import NAME, ask, live

pytestmark = pytest.mark.realtime


def test_the_voltmeter_reads_logs_and_gives_the_input_back(page, tmp_path):
    calibration = AudioCalibration(scale=Scale(full_scale_volts=1.0))
    calibration_file.save(calibration, tmp_path / "line.toml")
    with live(tmp_path) as url:
        page.goto(url)
        page.click("#volt-tab")
        expect(page.locator("#volt-problems")).to_contain_text("Choose a sound input")
        page.select_option("#volt-input", "simulator")
        expect(page.locator("#volt-figure")).to_have_text("-10.00 dBFS")
        page.select_option("#volt-calibration", "line.toml")
        expect(page.locator("#volt-figure")).to_have_text("316.2 mV")
        page.select_option("#volt-unit", "dBµV")
        expect(page.locator("#volt-figure")).to_have_text("110.00 dBµV")
        page.click("#volt-relative")
        expect(page.locator("#volt-figure")).to_have_text("+0.00 dB")
        page.click("#volt-log")
        expect(page.locator("#volt-file")).to_be_visible()
        page.reload()
        expect(page.locator("#volt-log")).to_have_text("End the log")
        page.click("#volt-log")
        expect(page.locator("#volt-log")).to_have_text("Log to a CSV file")
        status, log = ask(url, "/" + page.get_attribute("#volt-file", "href"))
        assert (status, b"dB\xc2\xb5V" in log) == (200, True)
        page.click("#steps [value=connect]")
        page.click("#reference")
        expect(page.locator("#taken")).to_contain_text("Reference -10.00 dBFS")
        page.click("#clean")
        expect(page.locator("#audio-verdict")).to_have_text("pass")


def test_a_hosts_steps_show_on_the_page_which_can_end_the_monitoring(page, path):
    options = ("--learn", "--live", "--port", 0, "--eut-port", 0, "--name", NAME, "--json")
    process = spawn("serve", "--audio", "simulator", "--out", path, *options)
    try:
        url = next(line for line in process.stderr if "http://" in line).split("http://")[1]
        address = json.loads("".join(process.stdout.readline() for _ in range(4)))
        page.goto("http://" + url.split("/")[0])
        _, host, port, _ = address["resource"].split("::")
        with socket.create_connection((host, int(port)), 30) as link:
            for mhz in (80, 90):
                link.sendall(b"TEST:FREQ %d MHZ;:FETC:VERD?\n" % mhz)
                assert link.recv(10) == b"0\n"
        expect(page.locator("#live-run .title")).to_have_text(NAME)
        expect(page.locator("#live-run tbody tr")).to_have_count(2)
        expect(page.locator("#rf")).to_have_text("RF is not controlled from here")
        page.get_by_text("End the monitoring").click()
        assert finish(process)[0] == 0
    finally:
        process.kill()
    assert [point.frequency_hz for point in read_run(path).points] == [80e6, 90e6]
