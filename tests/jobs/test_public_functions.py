"""`judge_sound`, `judge_picture`, `run_plan` and `read_run`, as a script calls them."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import typer
from pytest import approx

import analyser
from analyser import events
from analyser.cli.app import app
from analyser.core.messages import Message
from analyser.core.strict_json import with_finite_floats
from tests.rigs.simulated_run import verdicts
from tests.support import FIXTURES, Listener, hiss, plan_for, raises, tone

CLIPS = {"source": FIXTURES / "herringbone.avi", "reference": FIXTURES / "bars.avi"}


@pytest.fixture
def plan(tmp_path):
    text = (FIXTURES / "simulated.toml").read_text(encoding="utf-8").partition("[picture]")[0]
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    return tmp_path / "plan.toml"


@pytest.mark.parametrize(
    ("function", "command"),
    [
        ("judge_sound", "audio"),
        ("judge_picture", "picture"),
        ("run_plan", "run"),
        ("read_run", "report"),
    ],
)
def test_each_takes_its_commands_flags_as_keywords(function, command):
    flags = {
        p.opts[0].lstrip("-").replace("-", "_")
        for p in typer.main.get_command(app).commands[command].params
    }
    keywords = inspect.signature(getattr(analyser, function)).parameters
    assert flags - {"json", "live", "dry_run", "lang"} == keywords.keys() - {"operator", "lang"}


def test_judge_sound_gives_what_the_command_prints(cli, wav):
    source = wav("a.wav", tone(-44, 2) + hiss(-80, 2))
    result = analyser.judge_sound(source, reference_dbfs=-10)
    assert (result.verdict, result.si_db, result.problems) == ("fail", approx(34, abs=0.02), [])
    assert (
        with_finite_floats(result.as_dict())
        == cli("audio", source, "--reference-dbfs", -10, "--json").data
    )


def test_a_fault_of_the_chain_is_a_verdict_and_a_wrong_call_is_an_error(wav):
    silence = wav("a.wav", np.zeros(48_000))
    result = analyser.judge_sound(silence, reference_dbfs=-10)
    assert (result.verdict, result.problems[0].code) == ("invalid", "sound.digital-silence")
    for wrong in ({"mode": "loud"}, {"channel": 0}, {"seconds": 0}, {"unit": "V"}):
        with pytest.raises(analyser.InputError):
            analyser.judge_sound(silence, **wrong)


def test_judge_picture_takes_the_corners_that_it_gave(cli):
    found = analyser.judge_picture(**CLIPS)
    printed = cli("picture", CLIPS["source"], "--reference", CLIPS["reference"], "--json").data
    assert with_finite_floats(found.as_dict()) == printed
    again = analyser.judge_picture(**CLIPS, corners=np.array(found.corners))
    assert (again.fault, again.jnd) == ("pattern", approx(found.jnd, rel=0.15))


def test_a_run_tells_what_happens_in_order(plan, path):
    listener = Listener()
    run = analyser.run_plan(str(plan), str(path), operator=listener)
    assert run == analyser.read_run(path)
    assert path.with_name("a.run.html").exists()
    rf, probes = None, 0
    for event in listener.events:
        rf = event.state if isinstance(event, events.RfChanged) else rf
        if isinstance(event, events.ProbeBegun | events.PointStored):
            assert rf == ("on" if isinstance(event, events.ProbeBegun) else "off")
            probes += isinstance(event, events.ProbeBegun)
    assert (rf, probes) == ("off", sum(map(len, run.probes.values())))
    assert [e.point for e in listener.events if isinstance(e, events.PointStored)] == [*run.points]


@pytest.mark.parametrize("error", [analyser.BenchError("Enough."), KeyboardInterrupt()])
def test_a_stopped_run_raises_is_saved_and_resumes(plan, path, error):
    class Impatient(analyser.Operator):
        def notify(self, event):
            if isinstance(event, events.ProbeBegun) and event.frequency_hz == 27e6:
                raise error

    with pytest.raises(type(error)):
        analyser.run_plan(plan, path, operator=Impatient())
    stopped = analyser.read_run(path)
    assert (stopped.finished, stopped.stopped_by) == (
        False,
        str(error) or Message("run.interrupted"),
    )
    assert verdicts(analyser.run_plan(plan, path, resume=True)) == ["pass", "fail", "pass"]


def test_a_fault_in_the_scripts_own_operator_leaves_rf_off(virtual_rehearsal, tmp_path, path):
    class Faulty(analyser.Operator):
        def notify(self, event):
            if isinstance(event, events.ProbeBegun):
                raise ZeroDivisionError(virtual_rehearsal.instrument.answer("OUTP?"))

    plan = plan_for(tmp_path, virtual_rehearsal.resource, virtual_rehearsal.url)
    with pytest.raises(ZeroDivisionError, match="1"):
        analyser.run_plan(plan, path, operator=Faulty())
    assert virtual_rehearsal.instrument.answer("OUTP?") == "0"


def test_rf_is_not_called_off_if_switching_it_off_was_cut_short(virtual_rehearsal, tmp_path, path):
    class Hasty(Listener):
        def ask(self, prompt):
            if prompt.switches_rf_off:
                raise KeyboardInterrupt

    plan, operator = plan_for(tmp_path, "manual", virtual_rehearsal.url), Hasty()
    with raises(analyser.BenchError, "generator.off-cut-short"):
        analyser.run_plan(plan, path, operator=operator)
    assert [e.state for e in operator.events if isinstance(e, events.RfChanged)] == ["on", "doubt"]


def test_help_loads_no_heavy_library():
    script = "import sys; from analyser.cli.app import call; call(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert not {b"numpy", b"pydantic", b"babel", b"cv2"} & set(loaded.split())
