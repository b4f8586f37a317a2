import random

import pytest
from pytest import approx

from analyser.run.viewer_trials import anchor_viewer
from analyser.simulator.eut import SimulatedEut
from tests.rigs.simulated_run import Rig, programme_for


@pytest.mark.slow
def test_the_series_runs_on_the_bench_and_leaves_rf_off():
    rig = Rig(programme_for("picture", test={"frequencies_mhz": 27, "dwell_s": 0.2}), None)
    rig.confirm = lambda _: rig.levels[-1][1] > SimulatedEut().tube.threshold_dbm(27e6) + 4
    found = anchor_viewer(rig.programme, rig.bench, 6, random.Random(2))
    assert (found.offset_db, rig.on) == (approx(4, abs=1.5), False)
