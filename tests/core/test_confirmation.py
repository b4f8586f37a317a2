"""Clause 5.1.2, and the kinds of diagnostic."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyser.core.confirmation import MAX_EXPOSURES, ExposureResult, confirm
from analyser.core.diagnostics import reservations_in, verdict_from
from analyser.core.messages import Message, joined

LETTERS = dict(zip("pFS~?x", ExposureResult, strict=True))


@pytest.mark.parametrize(
    ("exposures", "verdict"),
    [
        *[(each, "pass") for each in ("p", "xp", "?p", "Fpp", "Spp", "Fp?p")],
        *[(each, "fail") for each in ("FF", "FpF", "SF", "SpF", "F~")],
        *[(each, "invalid") for each in ("~", "???", "S~", "F???")],
        *[(each, None) for each in ("", "x", "F", "Fp", "SS", "Sp", "pF", "??")],
    ],
)
def test_a_failure_must_come_back_and_takes_two_passes_to_forget(exposures, verdict):
    assert confirm([LETTERS[each] for each in exposures]) == verdict


@settings(max_examples=300)
@given(st.lists(st.sampled_from(ExposureResult), max_size=MAX_EXPOSURES), st.booleans())
def test_each_verdict_has_its_evidence(results, must_come_back):
    verdict = confirm(results, must_come_back=must_come_back)
    assert verdict != "pass" or ExposureResult.CLEAN in results
    assert verdict != "pass" or results.count(ExposureResult.IMPAIRED) <= must_come_back
    assert verdict != "fail" or ExposureResult.IMPAIRED in results
    assert verdict is not None or len(results) < MAX_EXPOSURES


def test_only_a_bench_fault_forbids_a_pass():
    explanation = Message("sound.centre-moved", hz=1020)
    on_channel = Message("sound.on-channel", channel=2, problem=explanation)
    reservation, fault = Message("proof.not-alive"), Message("sound.clipping", time_s=1)
    assert verdict_from([joined([on_channel, reservation])]) == "pass"
    assert [verdict_from([explanation, each]) for each in (fault, "Unknown.")] == ["invalid"] * 2
    assert reservations_in([explanation, reservation, fault]) == [reservation]
