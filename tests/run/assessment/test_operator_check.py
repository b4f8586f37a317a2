from dataclasses import replace

import pytest
from pytest import approx

from analyser.run.bench.levelling import drive_for
from analyser.simulator.camera import SimulatedCamera
from analyser.simulator.eut import SimulatedEut
from analyser.store.run_file import read_evidence
from tests.rigs.simulated_run import Rig, programme_for

pytestmark = pytest.mark.slow

TV = SimulatedEut()


@pytest.mark.parametrize(
    ("harder_db", "agrees", "verdict"), [(0, True, "fail"), (11, False, "pass")]
)
def test_the_operator_confirms_or_overrules_the_camera(path, harder_db, agrees, verdict):
    test = {"frequencies_mhz": [27], "dwell_s": 0.2}
    rig = Rig(programme_for("picture", test=test, picture={"confirm": True}), path)
    truth = TV.tube.threshold_dbm(27e6)
    rig.confirm = lambda question: rig.levels[-1][1] > truth + harder_db
    (point,) = rig.run().points
    assert (point.verdict, point.findings["picture"].operator_agrees) == (verdict, agrees)
    assert point.findings["picture"].threshold == approx(135 + truth, abs=1)
    assert point.findings["picture"].operator_threshold == approx(135 + truth + harder_db, abs=1.6)
    assert set(read_evidence(path, 0)) == {"clean.jpg", "frame.jpg", "heat.png", "picture.mp4"}


@pytest.mark.parametrize(("lost_db", "verdict"), [(0.0, "pass"), (0.3, "invalid")])
def test_the_operators_pass_needs_the_whole_modulation(path, monkeypatch, lost_db, verdict):
    """The camera is too coarse to decide, and the amplifier may flatten the AM's peaks."""

    def flattening(programme, bench):
        drive = drive_for(programme, bench)
        confirm = drive.confirm
        drive.confirm = lambda: replace(confirm(), lost_db=lost_db)
        return drive

    monkeypatch.setattr("analyser.run.assessment.assessor.drive_for", flattening)
    test = {"frequencies_mhz": [1], "dwell_s": 0.2, "search": "never"}
    rig = Rig(programme_for("picture", test=test, picture={"confirm": True}), path)
    rig.source._camera = SimulatedCamera(replace(TV.optics, columns=256, rows=192))
    asked = []
    rig.confirm = asked.append
    assert (rig.run().verdict, len(asked)) == (verdict, 1)
