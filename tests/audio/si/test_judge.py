"""The reference is −10 dBFS throughout, so a tone of −50 dBFS lies on the 40 dB criterion."""

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser.audio import AudioMeter, SoundJudge
from tests.support import RATE, has_message, hiss, outside, tone


def judge(samples, rate=RATE, **options):
    listener = SoundJudge(rate, -10, **options)
    listener.push(samples)
    return listener.conclude()


def listen(samples, **options):
    """The first decision, and how many seconds it took."""
    listener = SoundJudge(RATE, -10, **options)
    for end in range(480, len(samples) + 1, 480):
        listener.push(samples[end - 480 : end])
        if decision := listener.decision():
            return decision, end / RATE
    pytest.fail("no decision")


def baseline(samples):
    meter = AudioMeter(RATE)
    meter.push(samples)
    return meter.readings()


@given(
    st.floats(10, 70), st.floats(0.05, 15), st.booleans(), st.sampled_from(["selective", "band"])
)
def test_the_verdict_follows_the_criterion(criterion, distance, fails, mode):
    si_db = criterion + (-distance if fails else distance)
    seen = judge(tone(-6 - 4 - max(si_db, 0)), criterion_db=criterion, mode=mode)
    assert seen.verdict == ("fail" if fails else "pass")


def test_fails_at_once_passes_after_the_dwell_and_takes_longer_in_doubt():
    failure, failed_s = listen(tone(-40, 5) + hiss(-60, 5))
    success, passed_s = listen(tone(-60, 5) + hiss(-60, 5), dwell_s=0.7)
    doubt, doubted_s = listen(tone(-50, 5) + hiss(-40, 5))
    assert (failure.verdict, success.verdict) == ("fail", "pass")
    assert failed_s <= 0.06
    assert passed_s == approx(0.7, abs=0.011)
    assert doubted_s > 1
    assert doubt.margin_db == approx(0, abs=0.3)


@given(st.integers(0, 999), st.sampled_from([-200, -51]), st.sampled_from([48, 480, 5000]))
def test_a_step_to_1_db_over_is_known_within_20_ms_however_it_is_cut(seed, before_dbfs, block):
    onset = RATE // 2 + seed
    samples = tone(0, 0.7) * 10 ** (
        np.where(np.arange(round(0.7 * RATE)) < onset, before_dbfs, -49) / 20
    )
    samples += hiss(-70, 0.7, seed=seed)
    listener = SoundJudge(RATE, -10)
    for start in range(0, len(samples), block):
        listener.push(samples[start : start + block])
    (event,) = listener.conclude().events
    assert event.detected_s == judge(samples).events[0].detected_s
    assert 0 < event.detected_s - onset / RATE <= 0.02


@given(st.sampled_from([950, 980, 1020, 1050]), st.floats(-75, -55), st.integers(0, 99))
def test_a_line_beside_the_tone_raises_no_early_alarm(hz, dbfs, seed):
    samples = tone(dbfs, 1.5, hz, phase=seed) + hiss(-70, 1.5, seed=seed)
    samples[RATE // 2 :] += tone(-51.5)
    assert judge(samples).events == ()


def test_a_tone_on_the_criterion_passes_no_more_often_than_its_uncertainty_allows():
    trials = (tone(-50, 0.5) + hiss(-40, 0.5, seed=seed) for seed in range(400))
    verdicts = [judge(samples).verdict for samples in trials]
    assert verdicts.count("pass") <= 20  # 10 are expected; more than 20 come once in 700 tries


@pytest.mark.parametrize("mode", ["selective", "band"])
def test_a_burst_is_an_event_and_is_not_averaged_away(mode):
    samples = hiss(-70, 20)
    samples[12 * RATE : round(12.3 * RATE)] += tone(-45, 0.3)
    seen = judge(samples, mode=mode)
    (event,) = seen.events
    assert (seen.verdict, seen.si_db) == ("fail", approx(35, abs=0.3))
    assert (event.start_s, event.end_s) == approx((12, 12.3), abs=0.03)
    assert 12 < event.detected_s < 12.15


def test_a_beat_elsewhere_is_named():
    seen = judge(tone(-42, hz=1700) + hiss(-70))
    assert (seen.verdict, seen.beat_hz) == ("pass", approx(1700, abs=1))
    assert has_message(seen.problems[0], "sound.band-fails-on-beat", hz=approx(1700, abs=0.5))
    assert judge(tone(-42, hz=1700) + hiss(-70), mode="band").verdict == "fail"


def test_weighted_mode_hears_what_the_band_misses():
    samples = tone(-58, 2, 6300) + hiss(-90, 2)
    seen = judge(samples, mode="weighted")
    assert (seen.verdict, seen.si_db) == ("fail", approx(48 - 12.2, abs=0.2))
    assert judge(samples, mode="band").verdict == "pass"


def test_hum_on_1_khz_is_told_from_interference():
    hum = tone(-54, 4, 1000.3) + hiss(-70, 4)
    off = baseline(hum)
    assert judge(hum, baseline=off).is_bound
    assert judge(hum + tone(-53, 4, 999), baseline=off).verdict == "pass"
    assert judge(hum + tone(-48, 4, 999), baseline=off).verdict == "fail"


@given(st.floats(0, 6.3), st.floats(-1, 1), st.floats(-62, -51))
def test_hum_cannot_cancel_a_failure_into_a_pass(phase, apart_hz, hum_dbfs):
    hum = tone(hum_dbfs) + hiss(-80)
    seen = judge(hum + tone(-49, hz=1000 + apart_hz, phase=phase), baseline=baseline(hum))
    assert seen.verdict != "pass"


def test_the_own_noise_rule():
    noise = hiss(-40, 2)  # a tenth of it is in the band, so S/N is about 40 dB
    off = baseline(noise)
    options = {"mode": "band", "baseline": off, "own_noise": True}
    assert judge(noise, **options).criterion_db == approx(-10 - off.band.dbfs - 3)
    assert judge(noise + tone(-56, 2), **options).verdict == "pass"
    assert judge(noise + tone(-47, 2), **options).verdict == "fail"


@pytest.mark.parametrize("mode", ["selective", "band"])
@pytest.mark.parametrize("off", [tone(-10, 2), tone(-44, 2) + hiss(-70, 2), hiss(-15, 2)])
def test_the_own_noise_rule_excuses_neither_a_tone_left_on_nor_a_broken_set(off, mode):
    seen = judge(off + tone(-45, 2), mode=mode, baseline=baseline(off), own_noise=True)
    assert (seen.verdict == "pass", seen.criterion_db) == (False, 40)


@pytest.mark.parametrize(
    ("samples", "code", "values"),
    [
        (np.zeros(RATE), "sound.digital-silence", {}),
        (np.full(RATE, 0.01), "sound.digital-silence", {}),
        (
            np.concatenate((hiss(-60), np.zeros(RATE))),
            "sound.digital-silence",
            {"time_s": approx(1, abs=0.05)},
        ),
        (np.concatenate((hiss(-60), hiss(-100))), "sound.floor-vanished", {}),
        (np.clip(tone(3, hz=100), -1, 1), "sound.clipping", {}),
        (np.concatenate((hiss(-60), [np.nan], hiss(-60))), "sound.samples-damaged", {}),
        (np.concatenate((hiss(-60), np.zeros(1024), hiss(-60))), "sound.samples-lost", {}),
        (hiss(-60, 0.3), "sound.too-short", {}),
    ],
)
def test_a_broken_chain_is_invalid(samples, code, values):
    seen = judge(samples)
    assert seen.verdict == "invalid"
    assert has_message(seen.problems[0], code, **values)


@pytest.mark.parametrize("dwell_s", [0.1, 0.5])
def test_a_floor_far_under_the_baseline_is_invalid_at_any_dwell(dwell_s):
    seen, _ = listen(hiss(-100), baseline=baseline(hiss(-60)), dwell_s=dwell_s)
    assert seen.verdict == "invalid"


@settings(max_examples=120)
@given(
    st.sampled_from([64, 256, 441, 1024, 4096]),
    st.floats(0.01, 0.5),
    st.sampled_from(["cut", "zero", "repeat"]),
    st.floats(0.3, 15),
    st.integers(0, 99),
)
def test_lost_samples_never_turn_a_fail_into_a_pass(size, share, kind, over_db, seed):
    samples = tone(-50 + over_db, 2, 1001) + hiss(-70, 2, seed=seed)
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    lost = np.random.default_rng(seed).random(len(blocks)) < share
    filler = np.roll(blocks, 1, axis=0) if kind == "repeat" else 0.0
    heard = blocks[~lost] if kind == "cut" else np.where(lost[:, None], filler, blocks)
    assert judge(heard.ravel()).verdict != "pass"


def test_a_flagged_loss_is_invalid():
    listener = SoundJudge(RATE, -10)
    listener.push(hiss(-60))
    listener.push(hiss(-60, seed=1), after_gap=True)
    assert listener.conclude().verdict == "invalid"


@pytest.mark.parametrize("name", ["speech_1", "cafe_babble", "compressor_1", "door_knock"])
def test_room_sound_neither_causes_nor_hides_a_failure(name):
    room, rate = soundfile.read(next(outside("room-sound").glob(f"{name}.*")), always_2d=True)
    room = np.resize(room[:, 0], 4 * rate)
    room = room / room.std() * 10**-1.5 / np.sqrt(2) + hiss(-90, 4, rate)
    assert judge(room, rate).verdict == "pass"
    failing = judge(room + tone(-47, 4, 1002.7, rate), rate)
    assert (failing.verdict, failing.si_db) == ("fail", approx(37, abs=1))
