import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser.audio.baseline.signature import Signature, SignatureComparison
from analyser.audio.dsp.spectrum import HIGHEST_BIN, Spectrum, powers_of
from tests.support import RATE, hiss, tone


def frames(rate, samples):
    return powers_of(Spectrum(rate, 1000, 1).push(samples[:, None]))[:, :HIGHEST_BIN]


def learn(rate, samples):
    return Signature.learn(rate, frames(rate, samples))


def compare(signature, samples, rate=RATE):
    return SignatureComparison(signature, rate).add(frames(rate, samples))


def sound(seed, hum_dbfs=-50, mains_hz=50.0, rate=RATE):
    hum = sum(tone(hum_dbfs, hz=mains_hz * n, rate=rate, phase=seed + n) for n in (1, 2, 3))
    return hum + hiss(-60, rate=rate, seed=seed)


@given(st.integers(0, 999), st.floats(-90, -40), st.sampled_from([8000, 44_100, 96_000]))
def test_the_same_set_with_interference_added_has_not_fallen(seed, hum_dbfs, rate):
    signature = learn(rate, sound(seed, hum_dbfs, rate=rate))
    later = sound(seed + 1, hum_dbfs, 50.1, rate) + tone(-50, rate=rate)
    likeness = compare(signature, later, rate)
    assert likeness.deepest_db < 0.5


@given(st.floats(2, 30))
def test_a_fall_of_gain_is_found_and_never_overstated(fall_db):
    likeness = compare(learn(RATE, sound(1)), sound(2) * 10 ** (-fall_db / 20))
    assert fall_db - 1.5 < likeness.fall_db <= fall_db + 0.05
    assert likeness.possible_fall_db >= fall_db - 0.05


def test_a_knock_is_not_learnt_and_white_hiss_tells_nothing():
    knocked = hiss(-60) + np.pad(tone(-20, 0.1, hz=300), (0, RATE - 4800))
    signature = learn(RATE, knocked)
    assert compare(signature, hiss(-60, seed=1)).fall_db == approx(0, abs=0.1)
    assert signature.dead_lead_db(1) == 0
