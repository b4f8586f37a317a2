"""Faults put into a running process, over real sockets and streams."""

import signal
import sqlite3
import sys
import threading
import time
from contextlib import closing
from itertools import cycle

import pytest

from analyser.store.run_file import read_run
from tests.support import finish, plan_for, shows, spawn

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits"),
    pytest.mark.realtime,
    pytest.mark.usefixtures("small_camera"),
]

GUARD_MESSAGES = ("guard.switched-off", "guard.gave-up", "generator.no-guard")


@pytest.fixture
def rehearsal(rehearsal):
    """Its frames are made beforehand, so that a busy machine still sends 25 a second."""
    jpegs, due_s = cycle([rehearsal.next_jpeg() for _ in range(40)]), [0.0]

    def next_jpeg():
        due_s[0] = max(due_s[0] + 0.04, time.monotonic() - 0.1)
        time.sleep(max(due_s[0] - time.monotonic(), 0))
        return next(jpegs)

    rehearsal.next_jpeg = next_jpeg
    return rehearsal


class Watched:
    """A picture-only run of three points that pass, with every SCPI line seen on its way."""

    def __init__(self, rehearsal, folder, mhz="[1, 2, 12]", **options):
        self.rehearsal, self.path, self.frequencies = rehearsal, folder / "a.run", []
        self.plan = plan_for(folder, rehearsal.resource, rehearsal.url, audio=False)
        text = self.plan.read_text(encoding="utf-8").replace(
            "[1, 10, 27]", f"{mhz}\nrecovery_s = 3"
        )
        # From so far away, the small camera resolves all that the viewer does.
        self.plan.write_text(text + "delay_s = 0.3\nheights_away = 12\n", encoding="utf-8")
        self.answer = rehearsal.instrument.answer
        self.tamper = lambda line: line
        rehearsal.instrument.answer = self._answer
        self.process = spawn("run", self.plan, "--out", self.path, **options)

    def _answer(self, line):
        if line.startswith("FREQ "):
            self.frequencies.append(int(line.split()[1].split(";")[0]))
        return self.answer(self.tamper(line))

    @property
    def on(self):
        return self.answer("OUTP?") == "1"

    def wait_for_second_point(self):
        while not (self.on and 2_000_000 in self.frequencies):
            assert self.process.poll() is None, self.process.stderr.read()
            time.sleep(0.005)

    def seconds_until_off(self):
        started_s = time.monotonic()
        while self.on and time.monotonic() < started_s + 10:
            time.sleep(0.01)
        return time.monotonic() - started_s

    def verdicts(self):
        return [point.verdict for point in read_run(self.path).points]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_rf_off_and_the_run_resumes(rehearsal, tmp_path, name):
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    run.process.send_signal(signal.SIGTSTP)  # Ctrl-Z, which must not freeze it with RF on
    assert any("Ctrl-Z" in line for line in run.process.stderr)
    run.process.send_signal(getattr(signal, name))
    assert run.seconds_until_off() < 2
    status, _, err = finish(run.process)
    assert (status, shows(err, *GUARD_MESSAGES)) == (
        (-9, True) if name == "SIGKILL" else (3, False)
    )
    assert (run.verdicts(), read_run(run.path).verdict) == (["pass"], "invalid")
    if name == "SIGKILL":
        run.frequencies.clear()
        assert finish(spawn("run", run.plan, "--out", run.path, "--resume"))[0] == 0
        assert run.frequencies == [2_000_000, 12_000_000]


def test_a_dropped_connection_and_a_power_cut_at_the_generator_are_survived(rehearsal, tmp_path):
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()

    def cut(line):
        run.tamper = lambda line: line
        run.answer("*RST")
        raise ConnectionResetError

    run.tamper = cut
    assert finish(run.process)[0] == 0
    assert run.frequencies == [1_000_000, 2_000_000, 2_000_000, 12_000_000]


def test_a_generator_that_is_gone_is_shouted_about(rehearsal, tmp_path):
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    run.tamper = lambda line: line.replace("OUTP OFF", "OUTP ON")
    status, _, err = finish(run.process)
    assert (status, shows(err, "generator.rf-in-doubt")) == (3, True)
    assert run.verdicts() == ["pass", "invalid"]


@pytest.mark.parametrize("change", ["POW -60"])
def test_a_setting_that_does_not_read_back_stops_the_run(rehearsal, tmp_path, change):
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    run.answer(change)
    status, _, err = finish(run.process)
    assert (status, shows(err, "instrument.reads-back-other"), run.on) == (3, True, False)
    assert run.verdicts() == ["pass", "invalid"]


@pytest.mark.parametrize(("seconds", "status"), [(2.0, 0), (1000.0, 3)])
def test_a_lost_camera_is_reopened_or_stops_the_run(rehearsal, tmp_path, seconds, status):
    next_jpeg, until_s = rehearsal.next_jpeg, [0.0]

    def stalling():
        if time.monotonic() < until_s[0]:
            time.sleep(1.5)
            raise TimeoutError
        return next_jpeg()

    rehearsal.next_jpeg = stalling
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    until_s[0] = time.monotonic() + seconds
    assert run.seconds_until_off() < 2
    assert finish(run.process)[0] == status
    assert run.verdicts() == (["pass", "invalid"] if status else ["pass"] * 3)


def test_a_frozen_camera_gives_no_pass(rehearsal, tmp_path):
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    frozen = rehearsal.next_jpeg()
    rehearsal.next_jpeg = lambda: time.sleep(0.04) or frozen
    status, _, err = finish(run.process)
    assert status == 3
    assert shows(err, "picture.camera-stalled", "picture.reference-stalled", "camera.stalled")
    assert not run.on
    assert run.verdicts() == ["pass", "invalid"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_full_disk_gives_a_clear_error_and_a_readable_file(rehearsal, tmp_path):
    import resource

    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
    status, _, err = finish(run.process)
    assert (status, shows(err, "run-file.cannot-write"), run.on) == (3, True, False)
    assert run.verdicts() == ["pass"]


@pytest.mark.live
def test_a_card_whose_server_dies_gives_no_pass(pulse, rehearsal, tmp_path):
    options = ("--scpi-port", 0, "--video-port", 0, "--audio-output", "loop_out")
    player = spawn("simulate", *options, env=pulse.env)
    try:
        player.stdout.readline()
        plan = plan_for(tmp_path, rehearsal.resource, rehearsal.url)
        plan.write_text(plan.read_text("utf-8").partition("[picture]")[0], encoding="utf-8")
        run = Watched.__new__(Watched)
        run.answer, run.path = rehearsal.instrument.answer, tmp_path / "a.run"
        process = spawn("run", plan, "--out", run.path, env=pulse.env)
        while not (run.on and float(run.answer("FREQ?")) == 10e6):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        pulse.server.kill()
        assert run.seconds_until_off() < 2
        assert finish(process)[0] == 3
        # With no delay stated, the first point's response could still have been on its way.
        assert run.verdicts() == ["invalid", "invalid"]
    finally:
        player.kill()
        player.communicate()


def test_a_suspended_run_loses_rf_and_then_repeats_its_point(rehearsal, tmp_path):
    run = Watched(rehearsal, tmp_path)
    run.wait_for_second_point()
    time.sleep(0.1)
    run.process.send_signal(signal.SIGSTOP)
    try:
        assert run.seconds_until_off() < 3
    finally:
        run.process.send_signal(signal.SIGCONT)
    assert finish(run.process)[0] == 0
    assert run.frequencies.count(2_000_000) > 1


def test_a_locked_run_file_does_not_hold_rf_on(rehearsal, tmp_path):
    """The third point is stored while the fourth has RF on."""
    run = Watched(rehearsal, tmp_path, mhz="[1, 2, 12, 12.1, 12.2]")
    while 12_100_000 not in run.frequencies:
        assert run.process.poll() is None, run.process.stderr.read()
        time.sleep(0.005)
    with closing(sqlite3.connect(run.path, isolation_level=None)) as viewer:
        viewer.execute("BEGIN")
        viewer.execute("SELECT * FROM points").fetchall()
        assert run.seconds_until_off() < 3.5
    assert finish(run.process)[0] == 0
    assert run.verdicts() == ["pass"] * 5


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_command_to_switch_on_that_arrives_after_a_stop_is_undone(rehearsal, tmp_path, name):
    run, arrived = Watched(rehearsal, tmp_path), threading.Event()

    def hold_back(line):
        if line.startswith("OUTP ON"):
            run.tamper = lambda line: line
            run.process.send_signal(getattr(signal, name))
            time.sleep(2)
            run.answer(line)
            arrived.set()
            return "*OPC?"
        return line

    run.tamper = hold_back
    assert arrived.wait(60)
    assert run.seconds_until_off() < 2
    _, _, err = finish(run.process)
    assert not run.on
    assert shows(
        err,
        "generator.rf-in-doubt",
        "generator.off-cut-short",
        "rf.command-may-arrive",
        *GUARD_MESSAGES,
    )
