"""Recordings with a pilot. Each is made by formula, so its S/I, gain and breaks are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError, judge_sound
from analyser.audio.pilot.follower import PilotFollower, PilotOptions
from analyser.audio.pilot.tone import Pilot
from analyser.core.signals import NOT_PADDED
from tests.support import RATE, has_message, hiss, raises, shows, tone

PILOT_HZ = 6301
REFERENCE_DBFS = -12
SECONDS = 2.0


def pilot(hz=PILOT_HZ, seconds=SECONDS):
    return tone(REFERENCE_DBFS - 20, seconds, hz)


def interference(si_db):
    return tone(REFERENCE_DBFS - si_db, SECONDS, 1000.2)


def between(from_s, to_s):
    return slice(round(from_s * RATE), round(to_s * RATE))


@pytest.fixture
def judge(wav):
    def of(sound, hz=PILOT_HZ, **options):
        noises = [hiss(-85, SECONDS, seed=seed) for seed in range(3)]
        return judge_sound(
            wav("test.wav", sound + noises[0]),
            reference=wav("tone.wav", tone(REFERENCE_DBFS, SECONDS) + noises[1]),
            baseline=wav("base.wav", pilot(hz) + noises[2]),
            pilot_hz=hz,
            **options,
        )

    return of


@pytest.mark.parametrize("hz", [PILOT_HZ, 313])
@pytest.mark.parametrize(("si_db", "verdict"), [(45, "pass"), (39, "fail")])
def test_the_pilot_leaves_si_as_it_is(judge, hz, si_db, verdict):
    seen = judge(pilot(hz) + interference(si_db), hz)
    assert (seen.verdict, seen.si_db) == (verdict, approx(si_db, abs=0.05))
    assert not has_message(seen.problems, "proof.not-alive")


@pytest.mark.parametrize("mode", ["band", "weighted"])
def test_no_reading_holds_the_pilot(judge, mode):
    """Left in, it would give a weighted S/I of 8 dB."""
    assert judge(pilot() + interference(30), mode=mode).si_db == approx(30, abs=0.1)


@pytest.mark.parametrize(
    ("gain_db", "si_db", "verdict"), [(-8, 36, "fail"), (-3, 44, "pass"), (6, 43, "pass")]
)
def test_si_is_corrected_for_the_gain(judge, gain_db, si_db, verdict):
    seen = judge(10 ** (gain_db / 20) * (pilot() + interference(si_db)))
    assert seen.verdict == verdict
    assert (seen.si_db, seen.gain_db) == approx((si_db, gain_db), abs=0.05)
    assert has_message(seen.problems, "pilot.gain-corrected")


def test_a_fall_of_gain_cannot_hide_a_burst(judge):
    sound = pilot()
    sound[between(0.8, 1.6)] += interference(35)[between(0.8, 1.6)]
    sound[between(0.7, 1.7)] *= 10 ** (-8 / 20)
    seen = judge(sound)
    assert (seen.verdict, seen.si_db) == ("fail", approx(35, abs=0.5))


def test_a_rise_through_a_microphone_gives_no_pass(judge):
    """Someone may only have moved, and changed the standing waves at the pilot."""
    seen = judge(2 * pilot() + interference(37), microphone=True)
    assert seen.verdict == "invalid"
    assert has_message(seen.problems, "pilot.rise-not-credited")


@pytest.mark.parametrize("microphone", [False, True])
@pytest.mark.parametrize(
    ("from_s", "to_s", "kind"), [(1, 1.03, "dropout"), (0.6, 1.6, "mute"), (0, 2, "mute")]
)
def test_a_silence_is_the_euts_failure(judge, microphone, from_s, to_s, kind):
    sound = pilot()
    sound[between(from_s, to_s)] = 0
    seen = judge(sound, microphone=microphone)
    (event,) = seen.events
    assert (seen.verdict, event.kind) == ("fail", kind)
    assert event.start_s == approx(from_s, abs=0.01)
    assert event.end_s == approx(to_s, abs=0.06)


@pytest.mark.parametrize("frame_samples", [1152, 1024, 1536])
def test_a_lost_frame_turns_the_phase(judge, frame_samples):
    sound = np.delete(pilot(seconds=3), slice(RATE, RATE + frame_samples))[: round(SECONDS * RATE)]
    (event,) = judge(sound).events
    degrees = (360 * PILOT_HZ * frame_samples / RATE + 180) % 360 - 180
    assert (event.kind, event.start_s) == ("phase-jump", approx(1, abs=0.01))
    assert abs(event.size) == approx(abs(degrees), rel=0.1)


def test_a_click_is_named(judge):
    sound = pilot()
    sound[between(1, 1.0002)] += 10 ** ((REFERENCE_DBFS - 12) / 20)
    seen = judge(sound)
    (click,) = (each for each in seen.events if hasattr(each, "kind"))
    assert (seen.verdict, click.kind, click.start_s) == ("fail", "click", approx(1, abs=0.005))


def test_one_channel_that_mutes_fails(wav):
    def stereo(name, sound, right=1.0):
        return wav(name, np.column_stack((sound, right * sound)) + hiss(-85, SECONDS)[:, None])

    reference = stereo("tone.wav", tone(REFERENCE_DBFS, SECONDS) + pilot())
    seen = judge_sound(stereo("test.wav", pilot(), 0.0), reference=reference, pilot_hz=PILOT_HZ)
    assert (seen.verdict, {each.channel for each in seen.events}) == ("fail", {2})


@pytest.mark.parametrize("basis", ["mono reference", "mono baseline", "stereo reference"])
@pytest.mark.parametrize(("right", "verdict"), [("bad", "fail"), ("good", "pass")])
def test_a_mono_reference_or_baseline_serves_both_channels(wav, basis, right, verdict):
    noise, loud = hiss(-85, SECONDS), tone(REFERENCE_DBFS, SECONDS) + pilot()
    options = {"baseline": wav("base.wav", pilot() + noise), "reference_dbfs": REFERENCE_DBFS}
    if basis == "mono reference":
        options = {"reference": wav("tone.wav", loud + noise)}
    elif basis == "stereo reference":
        reference = wav("tone.wav", np.column_stack((loud, loud)) + noise[:, None])
        options |= {"reference": reference, "reference_dbfs": None}
    both = np.column_stack((pilot(), pilot() + interference(25 if right == "bad" else 50)))
    seen = judge_sound(wav("test.wav", both + noise[:, None]), pilot_hz=PILOT_HZ, **options)
    assert (seen.verdict, seen.channel) == (verdict, 2)


def test_an_input_that_never_had_the_pilot_is_no_mute(wav):
    noise = hiss(-85, SECONDS)
    test = wav("two.wav", np.column_stack((pilot() + noise, noise)))
    reference = wav("one.wav", tone(REFERENCE_DBFS, SECONDS) + pilot() + noise)
    assert judge_sound(test, reference=reference, pilot_hz=PILOT_HZ).verdict == "pass"


def test_a_mute_counts_from_a_gain_that_has_risen(judge):
    sound = 4 * pilot()
    sound[between(1, 1.5)] /= 10
    seen = judge(sound)
    assert (seen.verdict, seen.events[0].kind) == ("fail", "mute")


@pytest.mark.parametrize(("clips_at", "verdict"), [(1.0, "pass"), (0.85, "invalid")])
def test_a_pilot_under_a_distorted_tone_gives_no_credit_for_a_rise(wav, clips_at, verdict):
    top = 1.1 * clips_at * 10 ** (REFERENCE_DBFS / 20)
    loud = np.clip(tone(REFERENCE_DBFS, SECONDS) + pilot(), -top, top)
    noise = hiss(-85, SECONDS)
    test = wav("test.wav", 2 * (pilot() + interference(43)) + noise)
    seen = judge_sound(test, reference=wav("tone.wav", loud + noise), pilot_hz=PILOT_HZ)
    assert seen.verdict == verdict


def test_a_higher_gain_does_not_excuse_a_level(wav):
    noise = hiss(-85, SECONDS)
    test = wav("test.wav", 2.5 * pilot() + tone(-45, SECONDS) + noise)
    options = {"baseline": wav("base.wav", pilot() + noise), "pilot_hz": PILOT_HZ}
    assert judge_sound(test, level_limit="-50 dBFS", **options).verdict != "pass"


@pytest.mark.parametrize("times", ["0.6-1.8", "0.2-0.75"])
def test_a_dropout_at_the_edge_of_a_span_is_no_encoders_padding(judge, times):
    sound = pilot()
    sound[between(0.62, 0.74)] = 0
    assert judge(sound, times=times).verdict == "fail"


@pytest.mark.parametrize(("opening_si_db", "verdict"), [(0, "pass"), (6, None)])
def test_only_a_tone_as_loud_as_the_clips_is_taken_for_its_opening(wav, opening_si_db, verdict):
    sound = pilot(seconds=4) + hiss(-85, 4)
    sound[between(0, 2)] += interference(opening_si_db)
    assert judge_sound(wav("a.wav", sound), pilot_hz=PILOT_HZ).verdict == verdict


def test_a_recording_of_the_clip_may_have_a_baseline(wav):
    sound = pilot(seconds=6) + hiss(-85, 6)
    sound[between(0, 2)] += tone(REFERENCE_DBFS, SECONDS)
    sound[between(4, 6)] += interference(42)
    options = {"baseline_times": "2.6-3.9", "times": "4.1-", "pilot_hz": PILOT_HZ}
    seen = judge_sound(wav("a.wav", sound), **options)
    assert (seen.verdict, seen.si_db) == ("pass", approx(42, abs=0.05))


def test_an_absent_pilot_gives_no_verdict(wav):
    quiet = wav("quiet.wav", hiss(-80, SECONDS))
    seen = judge_sound(quiet, reference_dbfs=-12, baseline=quiet, pilot_hz=PILOT_HZ)
    assert (seen.verdict, has_message(seen.problems, "pilot.absent")) == ("invalid", True)


@pytest.mark.parametrize("hz", [0, -6301, 450, 1000, 3050, 20_000, float("nan")])
def test_a_pilot_that_would_spoil_the_reading_is_refused(wav, hz):
    with raises(InputError, "pilot.bad-frequency"):
        judge_sound(wav("a.wav", pilot()), reference_dbfs=-12, pilot_hz=hz)


@pytest.mark.parametrize("suffix", [".ts", ".mp4"])
def test_a_recording_of_the_clip_needs_no_other_file(cli, tmp_path, suffix):
    clip = tmp_path / f"bars{suffix}"
    written = cli("pattern", clip, "--pilot", "--seconds", 6, "--size", "160x120")
    assert shows(written.out, "pattern.with-pilot", tone_s=1.5, hz=PILOT_HZ)
    seen = cli("audio", clip, "--pilot-hz", PILOT_HZ, "--json")
    assert (seen.status, seen.data["reference_dbfs"]) == (0, approx(-18, abs=0.2))
    assert shows(seen.data["problems"], "pilot.opening")


@given(st.lists(st.integers(1, 9000), min_size=1, max_size=8), st.integers(0, 99))
def test_blocks_of_any_size_give_the_same_sound_and_breaks(sizes, seed):
    sound = pilot(seconds=1) + hiss(-80, seed=seed)
    sound[between(0.5, 0.52)] = 0
    sound[between(0.7, 1)] /= 2
    options = PilotOptions(
        centre_hz=1000,
        reference_amplitude=0.25,
        limit_amplitude=0.0025,
        microphone=False,
        lossy=False,
        padded=NOT_PADDED,
        judges_level=False,
    )

    def followed(cuts):
        follower = PilotFollower(RATE, 1, Pilot(hz=PILOT_HZ, dbfs=-32), options)
        blocks = np.split(sound, follower.start_samples + np.cumsum([0, *cuts]))
        samples = np.concatenate([follower.follow(block) for block in blocks if len(block)])
        return samples, [(each.kind, each.start_s, each.end_s) for each in follower.events]

    (whole, whole_events), (cut, cut_events) = followed([]), followed(sizes)
    assert np.abs(whole - cut).max() < 1e-9
    assert whole_events == cut_events
    assert whole_events[0] == ("dropout", approx(0.5, abs=0.003), approx(0.52, abs=0.003))
