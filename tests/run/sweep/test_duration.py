from dataclasses import replace

from analyser.run.attribution.delay import Delay
from analyser.run.attribution.exposure import Setting
from analyser.run.sweep.duration import check_interval_s
from tests.rigs.simulated_run import at


def test_checks_come_each_minute_unless_several_delays_must_be_timed_again():
    unknown = Delay(early_s=0.0, longest_s=4.0, greatest_s=4.0)
    stated = replace(unknown, is_stated=True)
    measured = unknown.narrowed(0.3, Setting(at(1).cases[0], 130, 0.5))
    benches = ([unknown, stated], [measured], [measured, stated], [measured, measured])
    assert [check_interval_s(delays) for delays in benches] == [60, 60, 60, 120]
