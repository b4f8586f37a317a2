"""A muted set must not pass, and a quiet one must."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError
from analyser.audio import ReferenceMeter
from tests.audio.benches import TIMES, codes, hum, noise, under
from tests.support import RATE, outside, raises


def wavering(share, rate_hz, hz=1000.0):
    swing = share * hz / rate_hz * np.sin(2 * np.pi * rate_hz * TIMES)
    return 10 ** (-10 / 20) * np.sin(2 * np.pi * hz * TIMES + swing)


@given(st.floats(8, 40), st.sampled_from([0, 0.5, 1.5]), st.booleans(), st.booleans())
def test_a_mute_or_a_gate_gives_no_pass(bench, fall_db, from_s, hums, with_baseline):
    def own(seed):
        return noise(60, seed) + hums * hum(50)

    muted = own(0) * np.where(from_s <= TIMES, 10 ** (-fall_db / 20), 1)
    assert bench(muted, under(0) + own(1), own(2) if with_baseline else None).verdict == "invalid"


@pytest.mark.parametrize("baseline", [None, noise(62, seed=2)])
def test_a_pulled_lead_shows_by_its_hum_where_the_cards_hiss_is_as_loud(bench, baseline):
    seen = bench(noise(62), under(0) + hum(50) + noise(62, seed=1), baseline)
    assert (seen.verdict, codes(seen)) == ("invalid", ["sound.quieter-than-under-tone"])


def test_a_fall_of_gain_counts_against_the_margin(bench):
    turned_down = (under(38.5) + noise()) / 1.4
    assert bench(turned_down, baseline=noise(seed=1)).verdict == "invalid"


@given(st.floats(960, 1040), st.floats(0, 0.004), st.floats(0.5, 6), st.floats(60, 100))
def test_pitch_and_wow_move_neither_the_reference_nor_its_noise(hz, share, rate_hz, noise_db):
    meter = ReferenceMeter(RATE)
    meter.push(wavering(share, rate_hz, hz) + noise(noise_db))
    reference = meter.reference()
    assert reference.level.dbfs == approx(-10, abs=0.02)
    assert reference.noise_dbfs == approx(-10 - noise_db + 10 * np.log10(2565 / 24_000), abs=2)


def test_a_quiet_set_passes_on_a_wavering_reference(bench):
    seen = bench(noise(88), wavering(0.002, 0.55, 1000.3) + noise(88, seed=1))
    assert (seen.verdict, seen.problems) == ("pass", [])


def test_noise_that_a_real_demodulator_makes_of_the_tone_is_not_the_sets(bench):
    folder = outside("fm-receiver")
    verdicts = [
        bench(folder / f"{name}.wav", folder / "reference.wav").verdict
        for name in ("undisturbed", "offset_40khz_-6db", "beat_1700hz_-20db", "beat_1700hz_-6db")
    ]
    assert verdicts == ["pass", "pass", "pass", "fail"]


@pytest.mark.parametrize("top", [0.75, 0.9])
def test_a_small_amplifiers_distortion_is_no_clipping(bench, top):
    peak = top * 10 ** (-10 / 20)
    fundamental = 2 / np.pi * (np.arcsin(top) + top * np.sqrt(1 - top**2))
    seen = bench(under(50) + noise(), np.clip(under(0), -peak, peak) + noise(seed=1))
    assert (seen.verdict, seen.si_db) == ("pass", approx(50 + 20 * np.log10(fundamental), abs=0.05))


@pytest.mark.parametrize(("zeros_s", "verdict"), [(0.05, "fail"), (1.5, "fail"), (3, "invalid")])
def test_a_recorders_leading_zeros_are_skipped_and_times_stay_the_files(bench, zeros_s, verdict):
    zeros, own = np.zeros(round(zeros_s * RATE)), 0.01 + hum(20) + noise()
    seen = bench(np.r_[zeros, own + under(30) * (TIMES > 1)], baseline=np.r_[zeros, own])
    assert seen.verdict == verdict
    if verdict == "fail":
        assert seen.events[0].start_s == approx(zeros_s + 1, abs=0.03)
        assert bench(np.r_[zeros, own], baseline=np.r_[zeros, own]).verdict == "pass"


def test_a_digital_output_may_be_silent_once_its_tone_is_heard(bench):
    silence, burst = 0 * TIMES, under(30) * (np.abs(TIMES - 1) < 0.1)
    assert bench(silence).verdict == "invalid"
    for baseline in (None, silence):
        assert bench(silence, baseline=baseline, digital=True).verdict == "pass"
        assert bench(burst, baseline=baseline, digital=True).verdict == "fail"
    assert bench(silence, silence, digital=True).verdict == "invalid"
    with raises(InputError, "reference.needed-for-digital"):
        bench(silence, reference_dbfs=-10, digital=True)


@given(
    st.sampled_from([10, 12, 16]),
    st.floats(30, 44),
    st.sampled_from([1000, 1001.3]),
    st.floats(0, 1),
)
def test_the_uncertainty_covers_rounding_without_dither(bench, bits, si_db, hz, phase):
    steps = 2 ** (bits - 1)
    seen = bench(np.round(under(si_db, hz, phase) * steps) / steps, under(0))
    assert seen.si_db == approx(si_db, abs=seen.uncertainty_db)


def test_a_baseline_shows_that_the_tone_brought_some_noise_and_ripple(bench):
    def own(seed, under_db):
        return noise(under_db + 10, seed) + under(under_db, 100)

    assert bench(own(0, 60), under(0) + own(1, 50), own(2, 60)).verdict == "pass"
