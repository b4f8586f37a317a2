from types import SimpleNamespace

import pytest
from pytest import approx

from analyser.core.clock import PacedClock


@pytest.mark.parametrize(("work_s", "takes_s"), [(0.01, 4.0), (0.1, 10.0)])
def test_a_paced_clock_waits_for_a_quick_computer_and_runs_slow_on_a_slow_one(
    monkeypatch, work_s, takes_s
):
    """100 frames of 40 ms, each of which takes so long to make."""
    waits_s = []
    real = SimpleNamespace(perf_counter=lambda: sum(waits_s), sleep=waits_s.append)
    monkeypatch.setattr("analyser.core.clock.time", real)
    clock = PacedClock()
    for _ in range(100):
        real.sleep(work_s)
        clock.sleep(0.04)
    assert (clock.now_s(), sum(waits_s)) == approx((4.0, takes_s))
