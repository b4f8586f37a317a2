"""What capture sticks, monitoring loops and recorders do to sound whose true S/I is known."""

import numpy as np
import pytest
from pytest import approx

from analyser import judge_sound
from tests.support import RATE, has_message, hiss, tone

SECONDS = 3.0


def own_sound(seed, rate=RATE):
    hum = sum(tone(-66 - 2 * n, SECONDS, 50 * n, rate) for n in (1, 2, 3, 5))
    return hum + hiss(-70, SECONDS, rate, seed)


def heard(dbfs, seed, rate=RATE):
    return tone(dbfs, SECONDS, rate=rate) + own_sound(seed, rate)


@pytest.mark.parametrize(("right_si_db", "verdict"), [(37, "fail"), (50, "pass")])
def test_stereo_given_as_mono_at_twice_the_rate_is_parted(wav, right_si_db, verdict):
    def stick(name, left, right):
        return wav(name, np.column_stack((left, right)).ravel(), 2 * RATE)

    reference = stick("tone.wav", heard(-10, 0), heard(-10, 1))
    test = stick("test.wav", heard(-70, 2), heard(-10 - right_si_db, 3))
    seen = judge_sound(test, reference=reference)
    assert (seen.verdict, seen.si_db) == (verdict, approx(right_si_db, abs=0.2))
    assert has_message(seen.problems, "sound.parted")


def test_such_a_stick_gives_no_pass_on_the_mean_of_its_channels(wav):
    both = np.column_stack((own_sound(0), heard(-47, 1))).ravel()
    assert judge_sound(wav("test.wav", both, 2 * RATE), reference_dbfs=-10).verdict != "pass"


def test_a_true_input_of_96_khz_is_left_alone(wav):
    reference, test = (wav(f"{db}.wav", heard(db, -db, 96_000), 96_000) for db in (-10, -55))
    seen = judge_sound(test, reference=reference)
    assert (seen.verdict, seen.si_db) == ("pass", approx(45, abs=0.1))
    assert not has_message(seen.problems, "sound.parted")


def test_channels_that_were_swapped_since_the_reference_give_no_pass(wav):
    reference = wav("tone.wav", np.column_stack((heard(-10, 0), own_sound(1))))
    test = wav("test.wav", np.column_stack((own_sound(2), heard(-40, 3))))
    seen = judge_sound(test, reference=reference)
    assert (seen.verdict, has_message(seen.problems, "sound.swapped")) == ("invalid", True)


@pytest.mark.parametrize("delay_ms", [1.5, 10.5])
def test_a_monitoring_loop_that_cancels_1_khz_gives_no_pass(wav, delay_ms):
    sound = heard(-42, 1)
    looped = sound + 0.9 * np.roll(sound, round(delay_ms * RATE / 1000))
    seen = judge_sound(wav("test.wav", looped), reference=wav("tone.wav", heard(-10, 0)))
    assert (seen.verdict, has_message(seen.problems, "sound.notched")) == ("invalid", True)


@pytest.mark.parametrize(("si_db", "verdict"), [(46, "invalid"), (25, "fail")])
def test_a_recorder_that_turns_up_its_gain_does_not_fail_a_good_eut(wav, si_db, verdict):
    raised = 10 ** (12 / 20) * heard(-20 - si_db, 1)
    seen = judge_sound(wav("test.wav", raised), reference=wav("tone.wav", heard(-20, 0)))
    assert seen.verdict == verdict
    assert has_message(seen.problems, "sound.gain-raised") == (verdict == "invalid")
