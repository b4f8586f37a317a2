"""Another program sweeps, over real ports and on the virtual clock."""

import csv
import io
import socket
import time

import pytest
from pytest import approx

from analyser import read_run
from analyser.core.errors import BenchError
from analyser.store.run_file import RunFile, read_evidence
from tests.rigs.hosted import HostedBench, eut_with, weak
from tests.support import has_message, shows

MHZ = (10.0, 11.0, 12.0, 13.0)
BRIEF = {11.0: weak(onset_s=0.3, length_s=0.2)}


def verdicts(run):
    return "".join(point.verdict[0] for point in run.points)


def sweep(bench, query="FETC:VERD?", label="TEST:FREQ {} MHz"):
    answers = []
    for mhz in MHZ:
        if label:
            bench.send(label.format(mhz))
        bench.dwell(mhz)
        answers.append(bench.ask(query))
    return answers


@pytest.mark.parametrize("weakness", [weak(), weak(onset_s=0.3, length_s=0.05), weak(onset_s=0.95)])
@pytest.mark.parametrize("late_s", [0.0, 1.5])
def test_a_failure_is_told_and_stored_at_its_own_step(path, weakness, late_s):
    bench = HostedBench(eut_with({11.0: weakness}), delay_s=late_s + 0.05, late_s=late_s)
    with bench.serving(path):
        assert sweep(bench) == list("0100")
    run = read_run(path)
    assert (verdicts(run), run.verdict) == ("pfpp", "fail")
    assert [point.frequency_hz for point in run.points] == [1e6 * mhz for mhz in MHZ]
    assert [bool(read_evidence(path, number)) for number in range(4)] == [False, True, False, False]


def test_an_answer_waits_for_the_delay_and_no_longer():
    with HostedBench(delay_s=0.3).serving() as bench:
        bench.wait(1)
        asked_s = bench.clock.now_s()
        assert bench.ask("FETC:VERD?") == "0"
        assert bench.clock.now_s() - asked_s == approx(0.3 + 0.08 + 0.025, abs=0.026)


def test_the_excess_is_twice_that_of_the_rf_by_each_query_alone_or_together():
    eut = eut_with({11.0: weak(5), 12.0: weak(-4)})
    with HostedBench(eut).serving() as bench:
        assert list(map(float, sweep(bench, "FETC:EXC?")[1:3])) == approx([10, -8], abs=0.5)
        assert list(map(float, sweep(bench, "FETC:SI?")[1:3])) == approx([30, 48], abs=0.5)
        bench.send("INIT")
        for query, verdict_at in (("FETC:VERD?;EXC?", 0), ("FETC:EXC?;VERD?", 1)):
            answers = [each.split(";") for each in sweep(bench, query)]
            assert [each[verdict_at] for each in answers] == list("0100")
            assert [float(each[1 - verdict_at]) > 0 for each in answers] == [0, 1, 0, 0]
            assert not any("E" in number for each in answers for number in each)


def test_the_verdict_holds_what_other_queries_have_already_given():
    with HostedBench(eut_with(BRIEF)).serving() as bench:
        bench.dwell(11.0)
        assert float(bench.ask("FETC:EXC?")) > 0
        bench.wait(1)
        assert float(bench.ask("FETC:EXC?")) < 0
        assert bench.ask("MEAS:VERD?") == "0"
        assert float(bench.ask("MEAS:LEV?")) < -70
        assert bench.ask("FETC:VERD?") == "1"
        assert bench.ask("FETC:VERD?") == "0"


def test_a_failure_during_a_released_query_is_latched_too():
    with HostedBench(eut_with(BRIEF)).serving() as bench:
        bench.rf(11.0)
        bench.ask("MEAS:LEV?")
        assert bench.ask("FETC:VERD?") == "1"


def test_the_events_and_the_reason_are_those_of_the_last_answer():
    with HostedBench(eut_with(BRIEF)).serving() as bench:
        bench.send("INIT")
        bench.dwell(11.0)
        assert bench.ask("FETC:VERD?;REAS?") == '1;"audio: interference"'
        count, kind, start_s, length_s, _ = bench.ask("FETC:EVEN?").split(",")
        assert (count, kind) == ("1", '"interference"')
        assert (float(start_s), float(length_s)) == approx((0.3, 0.2), abs=0.08)
        assert bench.ask("TEST:FREQ 12e6;:FETC:EVEN?;REAS?") == '0;""'


def test_initiate_forgets_for_the_host_and_the_run_still_has_the_failure(path):
    with HostedBench(eut_with({10.0: weak(onset_s=1.5, length_s=0.1)})).serving(path) as bench:
        bench.send("TEST:FREQ 10e6;:INIT")
        bench.rf(10.0)
        bench.wait(1)
        assert bench.ask("FETC:VERD?") == "0"
        bench.wait(1)
        bench.send("INIT;:TEST:FREQ 11e6")
        bench.dwell(11.0)
        assert bench.ask("FETC:VERD?") == "0"
    run = read_run(path)
    assert verdicts(run) == "fp"
    assert has_message(run.points[0].problems, "host.after-step")


def test_a_failure_between_steps_is_told_next_and_names_both(path):
    with HostedBench(eut_with({10.0: weak(onset_s=1.5, length_s=0.1)})).serving(path) as bench:
        answers = []
        for mhz in MHZ[:3]:
            bench.send(f"TEST:FREQ {mhz} MHZ")
            bench.rf(mhz)
            bench.wait(1)
            answers.append(bench.ask("FETC:VERD?"))
            bench.wait(1)
    run = read_run(path)
    assert (answers, verdicts(run)) == (list("010"), "ifp")
    assert all(has_message(point.problems, "host.shared") for point in run.points[:2])


def test_each_step_of_a_lasting_failure_has_its_own_margin_and_clip(path):
    eut = eut_with({10.0: weak(10), 11.0: weak(3), 12.0: weak(6)})
    with HostedBench(eut, delay_s=0.0).serving(path) as bench:
        for mhz in MHZ:
            bench.send(f"TEST:FREQ {mhz} MHZ")
            bench.rf(mhz)
            bench.wait(1)
            bench.ask("FETC:VERD?")
    run = read_run(path)
    assert verdicts(run)[:3] == "fff"
    assert run.points[0].findings["audio"].margin_db == approx(-20, abs=0.5)
    assert len({read_evidence(path, number)["sound.flac"] for number in range(3)}) == 3


@pytest.mark.slow
def test_the_next_steps_failure_hides_no_close_call(path):
    picture = eut_with({10.0: weak(-0.1), 11.0: weak(14)}, camera=True)
    with HostedBench(picture=picture).serving(path) as bench:
        assert sweep(bench) == list("2100")
    assert verdicts(read_run(path)) == "ifpp"


def test_a_step_that_fails_from_its_start_leaves_the_one_before_alone(path):
    with HostedBench(eut_with({11.0: weak()}), delay_s=0.5).serving(path) as bench:
        sweep(bench)
    assert [point.problems for point in read_run(path).points] == [()] * 4


def test_a_dwell_at_another_level_is_a_step_though_the_host_never_asks(path):
    with HostedBench(eut_with({10.0: weak(-3)})).serving(path) as bench:
        for mhz in MHZ[:2]:
            bench.send(f"TEST:FREQ {mhz} MHZ")
            for level_dbm in (0, 10):
                bench.send(f"TEST:LEV {level_dbm}")
                bench.rf(mhz, level_dbm)
                bench.wait(1)
                bench.rf()
                bench.wait(0.5)
    points = read_run(path).points
    assert [(point.frequency_hz / 1e6, point.limit) for point in points] == [
        (mhz, level) for mhz in MHZ[:2] for level in (0, 10)
    ]
    assert points[1].verdict == "fail"


def test_a_mute_in_a_dwell_that_goes_on_after_its_query_is_no_pass(path):
    with HostedBench().serving(path) as bench:
        for mhz in MHZ[:2]:
            bench.send(f"TEST:FREQ {mhz} MHZ;:INIT")
            bench.wait(1)
            assert bench.ask("FETC:VERD?") == "0"
            for gain in (1, 0.01 if mhz == 10 else 1, 1):
                bench.card.gain = gain
                bench.wait(0.6)
    assert verdicts(read_run(path)) == "ip"


@pytest.mark.parametrize("between", ["FETC:SI?;:TEST:FREQ 12e6", "REF:PICT;*OPC?", "UNIT V;*OPC?"])
def test_neither_another_query_nor_a_refused_command_takes_a_failure_away(between):
    with HostedBench(eut_with(BRIEF)).serving() as bench:
        bench.dwell(11.0)
        bench.ask(between)
        assert float(bench.ask("FETC:EXC?")) == approx(20, abs=1)
        bench.wait(0.5)
        assert bench.ask("FETC:VERD?") == "1"
        bench.dwell(12.0)
        assert float(bench.ask("FETC:EXC?")) < 0


def test_initiate_does_not_wait_for_another_clients_measurement():
    with HostedBench().serving() as bench, bench.connect() as other:
        with bench.hosting.monitoring.inputs.turn():
            other.sendall(b"CONF:DWEL 60;:MEAS:SI?\n")
            time.sleep(0.2)
        bench.send("TEST:FREQ 11e6;:INIT")
        assert bench.hosting.monitoring.steps.current.init_s < 30


def test_an_input_that_is_lost_while_it_learns_still_gets_an_answer():
    with HostedBench().serving() as bench:
        bench.card.is_unplugged = True
        assert bench.ask("REF:CLE;:SYST:ERR?").startswith("-230")
        assert bench.ask("FETC:VERD?;*TST?") == "2;1"


def test_the_weighted_needle_has_fallen_before_the_next_step():
    with HostedBench(eut_with({11.0: weak(5)})).serving() as bench:
        bench.hiss_db = -70
        bench.send("CONF:MODE WEIG;:REF:CLE")
        assert sweep(bench) == list("0100")


def test_a_baseline_with_no_reference_is_invalid_and_has_a_report(path):
    with HostedBench().serving(path) as bench:
        bench.hosting.meters.sound.stated_reference_dbfs = None
        bench.send("*RST;:REF:CLE")
        assert sweep(bench) == list("2222")
    assert read_run(path, out=path.with_suffix(".html")).verdict == "invalid"


def test_radimation_hears_of_a_dwell_whose_end_was_not_understood():
    with HostedBench(eut_with(BRIEF)).serving() as bench:
        bench.tell("DWELLTIME START")
        bench.dwell(11.0)
        bench.tell("TESTINFO?")
        reply = bench.controller.recv(1000).decode()
    assert "verdict=fail" in reply
    assert "picture not judged" in reply


def test_a_failure_is_kept_through_a_long_silence_with_its_evidence(path):
    with HostedBench(eut_with(BRIEF)).serving(path) as bench:
        bench.dwell(11.0, 70)
        assert len(bench.hosting.monitoring.inputs.timelines["audio"].record.intervals) < 20
        assert bench.ask("FETC:VERD?") == "1"
        bench.dwell(12.0, 40)
        assert bench.ask("FETC:VERD?") == "0"
    run = read_run(path)
    assert (verdicts(run), [point.frequency_hz for point in run.points]) == ("fp", [0, 0])
    assert read_evidence(path, 0)


@pytest.mark.parametrize("fault", [{"gain": 0.01}, {"is_unplugged": True}])
def test_doubt_is_never_a_number_that_passes(path, fault):
    with HostedBench().serving(path) as bench:
        bench.wait(1)
        assert bench.ask("FETC:VERD?") == "0"
        healthy = {key: getattr(bench.card, key) for key in fault}
        vars(bench.card).update(fault)
        bench.wait(1)
        vars(bench.card).update(healthy)
        assert bench.ask("FETC:VERD?;EXC?;SI?;:SYST:ERR?") == '2;999.0;-999.0;0,"No error"'
        assert len(bench.ask("FETC:REAS?")) > 20
        for _ in range(10):  # an input is opened again in a thread, which takes real time
            bench.wait(1)
            time.sleep(0.02)
        bench.send("INIT")
        bench.wait(1)
        assert bench.ask("FETC:VERD?") == "0"
    assert read_run(path).verdict == "invalid"


@pytest.mark.slow
def test_the_picture_needs_its_baseline_and_then_latches(path):
    picture = eut_with({11.0: weak(14, onset_s=0.3, length_s=0.2)}, camera=True)
    with HostedBench(picture=picture).serving(path, ready=False) as bench:
        assert bench.ask("FETC:VERD?") == "2"
        assert shows(bench.ask("FETC:REAS?"), "monitor.no-reference")
        bench.send("REF:CLE")
        assert sweep(bench) == list("0100")
        bench.camera.is_stuck = True
        bench.wait(1)
        assert bench.ask("TEST:FREQ 20e6;:FETC:VERD?") == "2"
    assert verdicts(read_run(path))[:4] == "ipfp"
    assert {"frame.jpg", "clean.jpg"} <= read_evidence(path, 2).keys()
    read_run(path, out=path.with_suffix(".html"))


def test_a_pass_with_no_baseline_says_that_a_dead_eut_would_pass_too(path):
    with HostedBench().serving(path, ready=False) as bench:
        assert sweep(bench) == list("0000")
        assert bench.ask("FETC:RES?") == '1,"set not shown to be playing"'
    run = read_run(path, out=path.with_suffix(".html"))
    assert has_message(run.reservations, "proof.not-alive-for-host")


def test_a_criterion_that_the_host_eases_is_in_the_report(path):
    with HostedBench(eut_with({11.0: weak(3)})).serving(path) as bench:
        bench.send("CONF:CRIT 26")
        bench.dwell(11.0)
        assert bench.ask("FETC:VERD?;*RST") == "0"
    assert has_message(read_run(path).reservations, "scope.eased-sound", db=26)


def test_a_query_from_a_client_that_has_gone_leaves_the_failure_for_the_next():
    with HostedBench(eut_with(BRIEF)).serving() as bench:
        bench.dwell(11.0)
        with bench.hosting.monitoring.inputs.turn(), bench.connect() as leaver:
            leaver.sendall(b"FETC:VERD?\n" + b"MEAS:SI?\n" * 50 + b"TEST:FREQ 5e6\n")
            leaver.close()
            asked_s = bench.clock.now_s()
        while bench.ask("TEST:FREQ?") != "5000000":
            time.sleep(0.01)
        assert bench.clock.now_s() - asked_s < 0.3
        assert bench.ask("FETC:VERD?") == "1"


def test_a_client_that_has_only_stopped_sending_gets_its_answers():
    with HostedBench().serving() as bench, bench.connect() as client:
        client.sendall(b"MEAS:VERD?\nFETC:VERD?\n")
        client.shutdown(socket.SHUT_WR)
        assert b"".join(iter(lambda: client.recv(100), b"")) == b"0\n0\n"


def test_radimation_labels_the_steps_and_gets_the_verdict(path):
    with HostedBench(eut_with(BRIEF)).serving(path) as bench:
        bench.tell("EUTINFO 型号=<b>电视</b>=1".encode("gbk"))
        bench.tell("TESTINFO Temperature=21 C")
        bench.tell("TESTINFO Temperature=22 C")
        bench.tell("TURNTABLE \x1b[2J90")
        for mhz in MHZ:
            bench.tell(f"FREQUENCY {mhz * 1e6:.1f} HZ".replace(".", ","))
            bench.tell("DWELLTIME START")
            bench.dwell(mhz)
            bench.tell("DWELLTIME END")
            bench.wait(0.3)
        bench.tell("TESTINFO?")
        reply = bench.controller.recv(1000).decode().splitlines()
    assert reply[:2] == [
        "TESTINFO analyser verdict=fail",
        "TESTINFO analyser steps=3 pass, 1 fail, 0 invalid",
    ]
    run = read_run(path, out=path.with_suffix(".html"))
    assert verdicts(run) == "pfpp"
    assert run.outline.host == {
        "info": {"型号": ["<b>电视</b>=1"], "Temperature": ["21 C", "22 C"]},
        "unknown": ["TURNTABLE  [2J90"],
    }
    assert "&lt;b&gt;电视" in path.with_suffix(".html").read_text("utf-8")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("host") / "样品.run"
    with HostedBench(eut_with(BRIEF)).serving(path) as bench:
        assert bench.ask("TEST:LEV 1 V/m;LEV 130 dBuV;LEV?;:SYST:ERR?").startswith("0.0;-221")
        bench.send("TEST:LEV 3")
        sweep(bench)
    return path


def test_the_report_says_that_another_program_applied_the_disturbance(stored, cli):
    done = cli("report", stored, "--json")
    result = done.data
    assert (done.status, result["unit"], result["points"][1]["limit"]) == (1, "V/m", 3)
    assert "disturbance applied by another program" in result["verdict_with"]
    assert shows(cli("report", stored).out, "host.applied")
    cli("report", stored, "--out", stored.with_suffix(".csv"))
    rows = list(csv.DictReader(io.StringIO(stored.with_suffix(".csv").read_text("utf-8-sig"))))
    assert [(row["step"], row["verdict"]) for row in rows][:2] == [("1", "pass"), ("2", "fail")]
    assert cli("batch", stored, stored, stored).status == 2


@pytest.mark.parametrize("form", ["html", "pdf", "docx", "xlsx"])
def test_every_format_of_report_takes_it(stored, form):
    out = stored.with_suffix(f".{form}")
    assert read_run(stored, out=out, lang="zh").verdict == "fail"
    assert out.stat().st_size > 5000


def test_a_run_that_is_still_open_is_no_pass_and_an_empty_one_is_not_kept(path):
    with HostedBench().serving(path) as bench:
        sweep(bench)
        bench.wait(2)
        run = read_run(path)
        assert (run.verdict, has_message(run.problems, "host.incomplete")) == ("invalid", True)
    assert read_run(path).verdict == "pass"
    with HostedBench().serving(path.with_name("empty.run")) as bench:
        bench.wait(1)
    assert not path.with_name("empty.run").exists()


def test_a_full_disk_leaves_the_host_its_answers_and_the_run_no_pass(path, monkeypatch):
    def refuse(*_):
        raise BenchError.of("run-file.cannot-write", path=path, error="disk is full")

    with HostedBench(eut_with(BRIEF)).serving(path) as bench:
        monkeypatch.setattr(RunFile, "add", refuse)
        assert sweep(bench) == list("0100")
    run = read_run(path)
    assert (run.verdict, has_message(run.problems, "run-file.cannot-write")) == ("invalid", True)


def test_a_host_that_asks_straight_after_initiate_gets_a_reservation(path):
    with HostedBench().serving(path) as bench:
        bench.dwell(11.0)
        assert bench.ask("INIT;:FETC:VERD?") == "0"
    assert has_message(read_run(path).reservations, "scope.short-dwell")


def test_a_failure_before_a_late_frequency_names_that_step_too(tmp_path):
    bench = HostedBench(eut_with({2.0: weak(length_s=0.05)}))
    with bench.serving(tmp_path / "host.run"):
        for mhz in (1.0, 2.0):
            bench.wait(0.2)
            bench.rf(mhz)
            bench.wait(0.4)
            bench.send(f"TEST:FREQ {mhz} MHz;:INIT")
            bench.wait(0.5)
            bench.rf()
            bench.ask("FETC:VERD?")
    first, _ = read_run(tmp_path / "host.run").points
    assert (first.verdict, has_message(first.problems, "host.shared")) == ("fail", True)
