import pytest
from pytest import approx

from analyser.simulator.sets import SimulatedSet
from analyser.store.run_file import read_evidence
from tests.rig import Rig, programme_for

pytestmark = pytest.mark.slow

TV = SimulatedSet()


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
    assert set(read_evidence(path, 0)) == {"frame.jpg", "heat.png"}
