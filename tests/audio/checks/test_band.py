"""Interference that misses 1 kHz."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.signal import resample_poly

from analyser.audio import SoundJudge
from tests.audio.benches import TIMES, codes, hum, noise, under
from tests.support import RATE, hiss, outside, tone

ROOMS = "cafe_babble clock_tick compressor_1 door_knock doorbell keyboard rain_indoors speech_1"
KEYED = under(20) * ((TIMES + 0.2) % 0.5 > 0.495)  # a twentieth of 0.1 s, so 33 dB under
BUZZ = 0.02 * (TIMES * 216.7 % 1 < 1 / 8)
STRAYS = {
    "a beat": under(35, 1700),
    "bursts": KEYED,
    "a phone's buzz": BUZZ - BUZZ.mean(),
    "noise": noise(25, seed=7),
}


@given(st.floats(7, 95), st.sampled_from([-1, 1]), st.sampled_from([30, 39, 41]), st.booleans())
def test_a_tone_off_pitch_is_read_where_it_is(bench, off_hz, side, si_db, microphone):
    seen = bench(under(si_db, 1000 + side * off_hz) + noise(), microphone=microphone)
    assert seen.verdict == ("pass" if si_db > 40 else "fail")
    assert (seen.si_db, seen.tone_hz) == approx((si_db, 1000 + side * off_hz), abs=0.05)


@pytest.mark.parametrize("mode", ["auto", "selective"])
@pytest.mark.parametrize("hz", [1000, 1030])
def test_a_reference_off_pitch_serves_a_tone_at_either_pitch(bench, mode, hz):
    seen = bench(under(37, hz) + noise(), under(0, 1030) + noise(seed=1), mode=mode)
    assert (seen.verdict, seen.si_db) == ("fail", approx(37, abs=0.02))


@pytest.mark.parametrize("name", STRAYS)
def test_new_sound_in_the_band_fails_unless_the_selective_mode_is_asked_for(bench, name):
    sound, distorted = STRAYS[name] + noise(), under(0) + under(28, 2000) + noise(seed=1)
    for seen in (bench(sound, distorted), bench(sound, baseline=noise(seed=1), reference_dbfs=-10)):
        assert (seen.verdict, seen.by_band, seen.mode) == ("fail", True, "selective")
        assert seen.si_db == seen.selective_si_db > 40 > 40 + seen.margin_db
        assert len(seen.events) == (4 if name == "bursts" else 1)
    assert bench(sound, mode="selective").verdict == "pass"
    unknown = bench(sound, reference_dbfs=-10)
    assert (unknown.verdict, codes(unknown)[0]) == ("invalid", "sound.band-unexplained")


@given(st.floats(1150, 2000), st.floats(0.2, 8), st.sampled_from([-1, 1]))
def test_a_beats_margin_is_its_level(bench, hz, distance_db, side):
    seen = bench(under(40 + side * distance_db, hz) + noise(80), under(0) + noise(80, seed=1))
    assert seen.verdict == ("pass" if side > 0 else "fail")
    assert seen.margin_db == approx(side * distance_db, abs=0.05)


@given(st.sampled_from([32, 64, 100, 441]), st.integers(4, 40), st.floats(20, 38))
def test_a_regular_loss_of_samples_does_not_hide_a_failure(bench, size, every, si_db):
    kept = np.arange(len(TIMES)) // size % every > 0
    assert bench((under(si_db) + noise())[kept]).verdict != "pass"


@pytest.mark.parametrize("with_baseline", [False, True])
@pytest.mark.parametrize(
    "own",
    [
        lambda seed: noise(20, seed),
        lambda seed: hum(42, 49.98, range(1, 60, 2)) + noise(seed=seed),
        lambda seed: hum(40, 60.02, range(1, 50)) + noise(seed=seed),
        lambda seed: under(36, 1020) + noise(seed=seed),
    ],
)
def test_a_band_that_fails_with_rf_off_too_excuses_nothing_else(bench, own, with_baseline):
    reference, baseline = under(0, 1000.5) + own(1), own(2) if with_baseline else None
    seen = bench(own(3) + under(46), reference, baseline)
    assert (seen.verdict, seen.si_db) == (
        "pass",
        approx(46, abs=max(1.5 * seen.uncertainty_db, 0.1)),
    )
    assert "sound.band-is-the-sets" in codes(seen)
    assert bench(own(3) + under(37, 1725), reference, baseline).verdict == "fail"


def test_a_knock_in_the_baseline_excuses_nothing(bench):
    knocked = noise(seed=1) + noise(5, seed=2) * (np.abs(TIMES - 1) < 0.01)
    for stray in (KEYED, noise(26, seed=3)):
        assert bench(stray + noise(), baseline=knocked).verdict == "fail"


@pytest.mark.parametrize("name", ROOMS.split())
def test_through_a_microphone_the_room_fails_nothing_and_hides_no_tone(bench, name):
    room, rate = soundfile.read(next(outside("room-sound").glob(f"{name}.*")), always_2d=True)
    room = np.resize(resample_poly(room[:, 0], RATE, rate), len(TIMES))
    room = room / room.std() * 10 ** (-35 / 20) / np.sqrt(2) + noise()
    assert [bench(gain * room, microphone=True).verdict for gain in (1, 2.5)] == ["pass"] * 2
    assert bench(room + under(36, 1020), microphone=True).verdict == "fail"


def test_through_a_microphone_a_new_whistle_is_no_pass(bench):
    seen = bench(under(30, 1700) + noise(), microphone=True)
    assert (seen.verdict, codes(seen)) == ("invalid", ["sound.whistle"])


@pytest.mark.parametrize(("hz", "loss_db"), [(1000, 0), (1051.25, 3.01), (951.25, 3.01)])
def test_a_stated_bandwidth_is_between_the_half_power_points(bench, hz, loss_db):
    seen = bench(under(38, hz) + noise(80), bandwidth_hz=100, mode="selective")
    assert seen.si_db == approx(38 + loss_db, abs=0.05)


def test_a_stated_bandwidth_counts_its_noise(bench):
    # Noise of order 4 passes 1.026 times the width, of 24 kHz.
    seen = bench(noise(20), under(0) + noise(20, seed=1), bandwidth_hz=500, mode="selective")
    assert (seen.verdict, 10 * np.log10(24_000 / 513) + 20) == ("fail", approx(seen.si_db, abs=1.5))


@pytest.mark.parametrize(
    "options",
    [{"microphone": True}, {"mode": "selective"}, {"mode": "selective", "bandwidth_hz": 20}],
)
def test_the_references_pitch_is_watched_as_closely_as_1_khz(bench, options):
    brief = under(30, 1020) * (np.abs(TIMES - 1) < 0.3)
    assert bench(brief + noise(), under(0, 1020) + noise(seed=1), **options).verdict == "fail"


def test_hum_on_the_references_pitch_cancels_nothing(bench):
    line = under(43, 1020, phase=0) + noise(seed=1)
    seen = bench(line + under(37, 1020, phase=np.pi), under(0, 1020) + line, line)
    assert (seen.verdict, codes(seen)[0]) == ("invalid", "sound.line-could-hide")


def test_through_a_microphone_a_tone_off_pitch_for_a_while_is_no_pass(bench):
    assert bench(under(30, 1060) * (TIMES > 0.9) + noise(), microphone=True).verdict == "invalid"


def test_what_only_may_be_the_sets_own_neither_excuses_nor_fails(bench):
    rippled = under(0) * (1 + 0.06 * np.sin(2 * np.pi * 100 * TIMES)) + noise(seed=1)
    assert bench(under(35, 1100) + noise(), rippled).verdict == "fail"
    on_a_harmonic = bench(under(35, 2000) + noise(), under(0) + under(28, 2000) + noise(seed=1))
    assert (on_a_harmonic.verdict, codes(on_a_harmonic)[0]) == ("invalid", "sound.band-unexplained")


def test_a_narrow_band_is_given_the_time_to_settle():
    judge = SoundJudge(RATE, -10, mode="selective", dwell_s=0.2, bandwidth_hz=10)
    for block in np.array_split(tone(-56, 2) + hiss(-90, 2), 200):
        judge.push(block)
        if seen := judge.decision():
            break
    assert (seen.verdict, seen.si_db) == ("pass", approx(46, abs=0.1))
