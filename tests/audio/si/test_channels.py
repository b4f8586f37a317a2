import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError
from tests.audio.benches import codes, hum, noise, under
from tests.support import raises

TONE, SILENCE = under(0) + noise(seed=1), 0 * noise()


@given(st.floats(30, 60), st.floats(30, 60), st.floats(-22, 6))
def test_each_is_judged_against_its_own_reference(bench, left_db, right_db, balance_db):
    gains = np.array([1, 10 ** (balance_db / 20)])
    test = np.c_[under(left_db) + noise(90), under(right_db) + noise(90, seed=2)]
    seen = bench(gains * test, gains * np.c_[under(0), under(0)])
    assert [each.si_db for each in seen.channels] == approx([left_db, right_db], abs=0.03)
    assert seen.si_db == approx(min(left_db, right_db), abs=0.03)
    assert seen.si_db == seen.channels[seen.channel - 1].si_db


def test_a_named_channel_is_judged_alone(bench):
    seen = bench(np.c_[under(50), under(25)] + noise()[:, None], np.c_[TONE, TONE], channel=1)
    assert (seen.verdict, [each.channel for each in seen.channels]) == ("pass", [1])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("unused", [SILENCE, noise(85, seed=3), hum(30) + noise(seed=3)])
def test_an_unused_input_spoils_nothing(bench, unused, order):
    def pair(sound, crosstalk=0.0):
        return np.c_[sound, unused + crosstalk * sound][:, ::order]

    test, quiet = pair(under(45) + noise()), pair(noise(seed=2))
    for seen in (
        bench(test, pair(TONE, 0.01)),
        bench(test, pair(TONE), quiet),
        bench(test, reference_dbfs=-10),
        bench(test, baseline=quiet, reference_dbfs=-10),
    ):
        assert (seen.verdict, seen.channel) == ("pass", 1 if order > 0 else 2)


@pytest.mark.parametrize("options", [{}, {"reference_dbfs": -10}])
def test_one_reference_holds_for_both(bench, options):
    seen = bench(np.c_[under(55) + noise(), under(30) + noise(seed=2)], **options)
    assert (seen.verdict, seen.channel, seen.si_db) == ("fail", 2, approx(30, abs=0.02))
    assert bench(np.c_[noise(), noise(90, seed=2)], **options).verdict == "pass"


@pytest.mark.parametrize("dead", [SILENCE, noise(85, seed=2)])
def test_a_channel_that_dies_after_its_reference_gives_no_pass(bench, dead):
    seen = bench(np.c_[noise(), dead], np.c_[TONE, TONE])
    assert (seen.verdict, seen.channel, seen.problems[0][:10]) == ("invalid", 2, "Channel 2:")


def test_a_channel_whose_reference_clips_is_not_left_out(bench):
    seen = bench(np.c_[noise(), under(20)], np.c_[4 * TONE / 2, np.clip(5 * TONE, -1, 1)])
    assert (seen.verdict, codes(seen)[0]) == ("invalid", "reference.clipping")


def test_a_recording_that_lacks_a_channel_of_the_reference(bench):
    assert bench(under(45) + noise(), np.c_[TONE, TONE / 2]).si_db == approx(38.98, abs=0.02)
    with raises(InputError, "sound.no-such-channel", channel=3):
        bench(np.c_[noise(), noise()], np.c_[TONE, TONE, TONE])


def test_a_mono_baseline_holds_for_both(bench):
    line = under(43, phase=0) + noise()
    seen = bench(
        np.c_[under(48, 1002) + line, under(37, phase=np.pi) + line], np.c_[TONE, TONE], line
    )
    assert [each.verdict for each in seen.channels] == ["pass", "invalid"]


@pytest.mark.parametrize("options", [{}, {"reference_dbfs": -10}])
def test_beside_a_silent_first_channel_hiss_alone_is_not_taken_for_the_set(bench, options):
    assert bench(np.c_[SILENCE, noise(85)], **options).verdict == "invalid"
    assert bench(np.c_[SILENCE, under(50) + noise()], **options).verdict == "pass"
