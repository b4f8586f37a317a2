"""Impairments against exposures, with no bench. The truth is the exposure that made each."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyser.core.confirmation import ExposureResult
from analyser.core.verdict import Judgement, Verdict
from analyser.run.attribution.attribution import Attribution
from analyser.run.attribution.delay import Delay
from analyser.run.attribution.exposure import Exposure, Setting
from analyser.run.bench.drive import Applied
from analyser.run.bench.rf import Switching
from analyser.run.timeline.intervals import Impairment, Interval, Record, State
from tests.rigs.simulated_run import at

CASES = at(*range(1, 9)).cases
HOLD_S, SETTLE_S, EARLY_S = 0.6, 0.1, 0.08
PASSED, FAILED = Judgement(verdict=Verdict.PASS), Judgement(verdict=Verdict.FAIL)


def sweep(apart_s):
    return [
        Exposure(
            number=number,
            setting=Setting(case, 130, 0.5),
            monitors=frozenset({"audio"}),
            switchings=(Switching(on_s),),
            on_s=on_s,
            held_until_s=on_s + HOLD_S,
            off_s=on_s + HOLD_S,
            applied=Applied(-5),
            is_complete=True,
        )
        for number, case in enumerate(CASES)
        for on_s in [number * (HOLD_S + apart_s)]
    ]


def responses(exposures, record, greatest_s):
    delay = Delay(early_s=EARLY_S, longest_s=greatest_s, greatest_s=greatest_s, is_stated=True)
    attribution = Attribution("audio", exposures, record, delay, SETTLE_S)
    return [attribution.response_to(each) for each in exposures]


@settings(max_examples=200)
@given(
    cause=st.integers(0, len(CASES) - 1),
    onset_s=st.floats(SETTLE_S, 0.5),
    length_s=st.floats(0.03, 3),
    late_s=st.floats(0, 3),
    spare_s=st.floats(0, 1),
    early_s=st.floats(0, EARLY_S),
    apart_s=st.sampled_from([0, 0.05, 0.7, 8]),
)
def test_an_impairment_is_never_kept_from_its_cause_nor_owned_by_another(
    cause, onset_s, length_s, late_s, spare_s, early_s, apart_s
):
    exposures = sweep(apart_s)
    start_s = exposures[cause].on_s + onset_s + late_s - early_s
    times = {"start_s": start_s, "detected_s": start_s + 0.02, "end_s": start_s + length_s}
    impairment = Impairment(number=1, judgement=FAILED, kind="fail", **times)
    record = Record((Interval(-1, 99, State.JUDGED, PASSED),), (impairment,), 99)
    found = responses(exposures, record, late_s + spare_s)
    assert found[cause].own or found[cause].shared
    assert not any(each.own for each in found if each is not found[cause])
    assert found[cause].own or apart_s < 8


@given(st.floats(0, 5), st.floats(0.01, 1), st.floats(0, 4))
def test_no_window_is_clean_with_an_instant_unjudged(from_s, length_s, greatest_s):
    until_s, exposures = from_s + length_s, sweep(0)
    judged = [Interval(*each, State.JUDGED, PASSED) for each in ((-1, from_s), (until_s, 99))]
    for response in responses(exposures, Record(tuple(judged), (), 99), greatest_s):
        exposure = response.exposure
        misses = exposure.on_s - EARLY_S < until_s and from_s < exposure.off_s + greatest_s
        assert response.rest is (ExposureResult.UNJUDGED if misses else ExposureResult.CLEAN)


@pytest.mark.parametrize(
    ("read_db", "result"), [(0.5, ExposureResult.CLEAN), (40, ExposureResult.TOO_CLOSE)]
)
def test_a_reading_that_missed_a_burst_does_not_settle_its_close_call(read_db, result):
    reading = Judgement(verdict=Verdict.PASS, margin_db=read_db)
    exposure = replace(sweep(0)[0], readings={"audio": reading}, lags_s={"audio": 0.0})
    close = Judgement(verdict=Verdict.INVALID, too_close=True, margin_db=0.3)
    record = Record((Interval(-1, 2, State.UNJUDGED, close),), (), 2)
    assert responses([exposure], record, 0.0)[0].rest is result


@pytest.mark.parametrize(
    ("verdict", "result"),
    [(Verdict.PASS, ExposureResult.CLEAN), (Verdict.INVALID, ExposureResult.UNJUDGED)],
)
def test_a_stretch_that_runs_into_the_next_exposure_gives_no_verdict_or_margin(verdict, result):
    """The first exposure has 12 dB in hand. The next, from 1.1 s, has 1 dB."""
    early = Judgement(verdict=Verdict.PASS, margin_db=12)
    late = Judgement(verdict=verdict, too_close=verdict is Verdict.INVALID, margin_db=1)
    state = State.UNJUDGED if late.too_close else State.JUDGED
    intervals = (Interval(0, 0.7, State.JUDGED, early), Interval(0, 2.3, state, late))
    before = Interval(-1, 0.1, State.JUDGED, PASSED)
    first, _ = responses(sweep(0.5)[:2], Record((before, *intervals), (), 2.3), 0.2)
    assert first.rest is result
    assert result is ExposureResult.UNJUDGED or first.judgement.margin_db == 12
