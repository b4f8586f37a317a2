"""The reference is −10 dBFS, so the criterion lies at −50. The hiss is 10 dB under that."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser.audio import AudioMeter, SoundJudge
from analyser.audio.checks.options import SoundOptions
from analyser.audio.si.every_channel import EveryChannel
from analyser.core.signals import AudioBlock
from tests.support import RATE, hiss, tone

seeds = st.integers(0, 999)


def background(seed, seconds, mains_hz=0.0, rate=RATE):
    """With each odd harmonic of the mains as strong as the criterion."""
    phases = np.random.default_rng(seed).uniform(0, 7, 20)
    lines = (tone(-50, seconds, (2 * n + 1) * mains_hz, rate, phases[n]) for n in range(20))
    return hiss(-60, seconds, rate, seed) + (sum(lines) if mains_hz else 0)


def switched(dbfs, from_s, seconds, rate=RATE, hz=1001.0):
    return tone(dbfs, seconds, hz, rate) * (np.arange(round(seconds * rate)) >= from_s * rate)


def heard(samples, rate=RATE, cuts=(), **options):
    judge = SoundJudge(rate, -10, **options)
    for block in np.split(samples, sorted(cuts)):
        judge.push(block)
    return judge


def readings(samples):
    meter = AudioMeter(RATE)
    meter.push(samples)
    return meter.readings()


@pytest.mark.parametrize(
    ("mains_hz", "rate", "alarm_ms", "verdict_ms"),
    [(0, RATE, 4, 20), (50.03, RATE, 6, 35), (49.97, 44_100, 6, 35), (60.04, RATE, 6, 110)],
)
def test_the_alarm_comes_first_and_then_the_verdict(mains_hz, rate, alarm_ms, verdict_ms):
    delays_s = []
    for seed in range(9):
        onset_s = 0.7 + seed * 0.0037
        samples = background(seed, 1, mains_hz, rate) + switched(-49, onset_s, 1, rate)
        judge = heard(samples, rate)
        (alarm_s,), (event,) = judge.alarms, judge.conclude().events
        assert onset_s < alarm_s <= event.detected_s
        delays_s.append((alarm_s - onset_s, event.detected_s - onset_s))
    assert (np.median(delays_s, axis=0) <= (alarm_ms / 1000, verdict_ms / 1000)).all()


@settings(max_examples=10)
@given(seeds, st.sampled_from([0, 50]), st.lists(st.integers(0, RATE), max_size=20))
def test_an_alarm_rests_on_the_samples_before_it_however_they_are_cut(seed, mains_hz, cuts):
    samples = background(seed, 1, mains_hz) + switched(-47, 0.6 + seed / 1e4, 1)
    (alarm_s,) = heard(samples).alarms
    end = round(alarm_s * RATE)
    assert heard(samples, cuts=cuts).alarms == heard(samples[:end]).alarms == (alarm_s,)
    assert heard(samples[: end - 1]).alarms == ()


@pytest.mark.parametrize("mains_hz", [0, 50.02, 59.97])
def test_a_tone_1_db_under_raises_no_alarm(mains_hz):
    judge = heard(background(1, 10, mains_hz) + tone(-51, 10, 1002))
    assert (judge.alarms, judge.conclude().verdict) == ((), "pass")


@pytest.mark.parametrize("mains_hz", [50.01, 50.1, 60.02])
def test_a_buzz_of_sharp_pulses_raises_no_alarm(mains_hz):
    orders = [n for n in range(1, 60) if abs(n * mains_hz - 1000) > 8]
    samples = hiss(-60, 2) + sum(tone(-50, 2, n * mains_hz, phase=0) for n in orders)
    assert heard(samples[RATE:], baseline=readings(samples[:RATE])).alarms == ()


@settings(max_examples=10)
@given(seeds, st.sampled_from([0, 50, 60]))
def test_a_step_to_just_under_is_no_failure(seed, mains_hz):
    samples = background(seed, 1, mains_hz) + switched(-50.5, 0.6 + seed / 1e4, 1)
    assert heard(samples).conclude().events == ()


@settings(max_examples=15)
@given(seeds, st.sampled_from([0, 50, 60]), st.floats(0.01, 0.9))
def test_a_click_is_no_failure(seed, mains_hz, size):
    samples = background(seed, 1, mains_hz)
    samples[30_000 + seed : 30_003 + seed] += size
    assert heard(samples).conclude().events == ()


@given(seeds)
def test_a_note_beside_a_centre_outside_the_band_is_no_failure(seed):
    samples = hiss(-80, 1, seed=seed) + switched(-40, 0.6 + seed / 1e4, 1, hz=380)
    assert heard(samples, centre_hz=400).conclude().events == ()


def test_a_blip_raises_an_alarm_that_is_withdrawn():
    samples = background(0, 1.5) + switched(-46, 0.6, 1.5) - switched(-46, 0.605, 1.5)
    assert heard(samples[: round(0.65 * RATE)]).alarm_db > 0
    judge = heard(samples)
    assert judge.alarms == approx([0.603], abs=0.002)
    assert (judge.alarm_db, judge.conclude().verdict) == (None, "pass")


def test_a_beat_elsewhere_in_the_band_raises_it_too():
    samples = background(0, 1) + switched(-40, 0.6, 1, hz=1700)
    assert heard(samples, mode="band").alarms == approx([0.603], abs=0.002)
    assert heard(samples, mode="selective").alarms == ()


@pytest.mark.parametrize(("mains_hz", "verdict_s"), [(0, 0.02), (50, 0.035)])
def test_a_probe_is_as_quick_from_its_first_sample(mains_hz, verdict_s):
    """RF came on 0.1 s before it, and the mains has wandered since the baseline."""
    baseline = readings(background(3, 1, mains_hz))
    samples = (background(3, 0.5, mains_hz * 1.0006) + switched(-49, 0.16, 0.5))[:, None]
    judge = EveryChannel(RATE, -10, {1: baseline}, 1, SoundOptions())
    judge.prime_alarm(samples[: round(0.26 * RATE)])
    judge.feed(AudioBlock(samples[round(0.26 * RATE) :], RATE, 0.0))
    assert judge.alarms == (0.0,)
    assert 0.01 < judge.conclude().events[0].detected_s <= verdict_s


def test_the_command_lists_one_alarm_for_all_channels_in_the_files_time(cli, wav):
    first, second = (background(n, 3) + switched(-45, 2 + n / 100, 3) for n in (0, 1))
    options = ("--reference-dbfs", -10, "--times", "1-3", "--json")
    seen = cli("audio", wav("two.wav", np.column_stack((first, second))), *options).data
    assert seen["alarms"] == approx([2.002], abs=0.002)
    assert [each["alarms"][0] for each in seen["channels"]] == approx([2.002, 2.012], abs=0.002)
