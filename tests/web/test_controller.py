"""The page's Stop and Start, when a generator or an input misbehaves."""

import threading
import time
from contextlib import closing

import pytest

from analyser.core.events import RfChanged
from analyser.core.operator import Operator
from analyser.jobs.plans.loading import programme_of
from analyser.monitors.sound import SoundMonitor
from analyser.simulator.ports import Rehearsal
from analyser.web.controller import Controller
from analyser.web.folder import Folder
from analyser.web.page_state import PageState
from tests.rigs.simulated_run import at
from tests.rigs.sockets import SET, plan_on

pytestmark = pytest.mark.realtime


@pytest.fixture
def desk(tmp_path):
    with closing(Controller(board := PageState(Operator()), Folder(tmp_path))) as made:
        made.shown = lambda: board.state(0, str)["rf"]["state"]
        made.board = board
        yield made


def until(holds, limit_s=60):
    deadline_s = time.monotonic() + limit_s
    while not holds():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def test_stop_reaches_each_generator_and_a_doubt_outlasts_other_plans(desk, rehearsal, tmp_path):
    with closing(Rehearsal(SET, scpi_port=0, video_port=0)) as second:
        content = plan_on(rehearsal, [1]) | {"second_generator": {"resource": second.resource}}
        desk.use(programme_of(content, tmp_path, "the plan"), "a.toml", "a", audio="")
        answer, rehearsal.instrument.answer = rehearsal.instrument.answer, lambda line: None
        second.instrument.answer("OUTP ON")
        (stopping := threading.Thread(target=desk.rf_off)).start()
        until(lambda: second.instrument.answer("OUTP?") == "0", limit_s=2.9)  # under one time-out
        stopping.join()
    assert desk.shown() == "doubt"

    desk.use(at(1), "b.toml", "b")
    desk.start("en")
    until(lambda: desk.state()["free"])
    assert (desk.board.rf, desk.shown()) == (RfChanged("off"), "doubt")
    rehearsal.instrument.answer = answer
    desk.rf_off()
    assert desk.shown() == "off"


def test_an_exception_in_an_input_is_reported_and_does_not_hang_start(desk, monkeypatch):
    monkeypatch.setattr(SoundMonitor, "preview", lambda self: 1 / 0)
    desk.use(at(1), "a.toml", "a")
    until(lambda: "ZeroDivisionError" in "".join(desk.state()["advice"]["audio"]))
    desk.start("en")
    until(lambda: desk.state()["free"])
    assert desk.board.state(0, str)["sweep"]["verdict"] == "pass"
