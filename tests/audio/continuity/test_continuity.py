"""Sound with the tone on. The truth is what was put into it."""

import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

from analyser import InputError, judge_sound
from analyser.audio.continuity.judge import ContinuityJudge
from analyser.audio.continuity.options import ContinuityOptions
from analyser.core.signals import AudioBlock, PaddedEnds
from tests.rigs import glitches
from tests.support import RATE, hiss, need_tool, outside, raises, tone

AT, AT_S = RATE // 2, 0.5
SEEDS = st.integers(0, 2**32)

OF_A_FILE = PaddedEnds(start=True, end=True)


def judged(sound, reference=None, *, rate=RATE, block=4800, gap_at=None, **options):
    judge = ContinuityJudge(rate, reference, ContinuityOptions(**options))
    sound = sound.reshape(len(sound), -1)
    for start in range(0, len(sound), block):
        judge.feed(AudioBlock(sound[start : start + block], rate, start / rate, start == gap_at))
    return judge.conclude()


def steady(seconds=1.0, **options):
    return tone(-18, seconds, **options) + hiss(-80, seconds)


def scaled(sound, start_s, end_s, gain):
    times_s = np.arange(len(sound)) / RATE
    return np.where((start_s <= times_s) & (times_s < end_s), gain * sound, sound)


def kinds(seen):
    return [event.kind for event in seen.events]


@given(SEEDS, st.sampled_from([32_000, 44_100, 48_000, 96_000]))
def test_distortion_hum_hiss_and_a_drifting_clock_are_no_event(seed, rate):
    sound = 0.2 * glitches.played(np.random.default_rng(seed), 1.0, rate)
    assert judged(sound, rate=rate).verdict == "pass"


@given(SEEDS, st.floats(0.001, 0.1), st.sampled_from(["zeros", "held", "hiss", "fade"]))
def test_a_dropout_is_timed_within_2_ms_wherever_it_is(seed, length_s, how):
    random = np.random.default_rng(seed)
    start, count = random.integers(RATE // 100, 3 * RATE // 4), round(length_s * RATE)
    sound = glitches.silenced(glitches.played(random, 1.0), start, count, how, random)
    (event,) = judged(0.2 * sound).events
    assert event.kind == "dropout"
    assert (event.start_s, event.end_s) == approx((start / RATE, (start + count) / RATE), abs=0.002)


@given(SEEDS, st.sampled_from(glitches.CLICKS), st.floats(-20, -8))
def test_a_click_has_its_time_and_size(seed, shape, size_db):
    random = np.random.default_rng(seed)
    sound, wave = steady(), glitches.click(shape, random)
    sound[AT : AT + len(wave)] += 10 ** ((size_db - 18) / 20) * wave
    (event,) = judged(sound).events
    assert (event.kind, event.start_s) == ("click", approx(AT_S, abs=0.002))
    assert event.size == approx(size_db, abs=0.5)


@given(st.floats(15, 175), st.sampled_from([-1, 1]), st.integers(0, 47))
def test_a_phase_jump_has_its_angle(degrees, sign, place):
    later = steady(phase=0.3 + sign * np.radians(degrees))
    (event,) = judged(np.r_[steady()[: AT + place], later[AT + place :]]).events
    assert (event.kind, event.size) == ("phase-jump", approx(sign * degrees, abs=1))


def test_a_frame_that_is_played_again_is_a_repeat():
    sound = steady()
    sound[AT : AT + 1024] = sound[AT - 1024 : AT]
    (event,) = judged(sound).events
    assert (event.kind, event.size) == ("repeat", approx(120, abs=1))
    assert event.length_s == approx(1024 / RATE, abs=0.002)


def test_a_change_of_level_lasts_until_the_level_is_back_and_hides_no_click():
    sound = scaled(steady(2), 0.5, 1.5, 0.5)
    sound[RATE] += 0.02
    change, click = judged(sound).events
    assert (change.kind, change.size, click.kind) == (
        "level-change",
        approx(-6.02, abs=0.1),
        "click",
    )
    assert (change.start_s, change.end_s) == approx((0.5, 1.5), abs=0.002)


def test_a_slow_fade_is_found():
    (event,) = judged(steady(3) * 10 ** (-np.linspace(0, 3, 3 * RATE) / 20)).events
    assert (event.kind, event.start_s) == ("level-change", approx(1.1, abs=0.15))


@pytest.mark.parametrize("end_s", [1.3, 9])
def test_a_mute_fails_whether_or_not_the_tone_returns(end_s):
    (event,) = judged(scaled(steady(2), 0.5, end_s, 0), padded=OF_A_FILE).events
    assert (event.kind, event.end_s) == ("mute", approx(min(end_s, 2), abs=0.002))


@pytest.mark.parametrize("silent_s", [1.0, 2.7, 9])
def test_silence_at_the_start_is_a_mute_only_if_the_tone_was_heard_before(silent_s):
    sound = scaled(tone(-18, 3.5), 0, silent_s, 0) + hiss(-80, 3.5)
    assert judged(sound, padded=OF_A_FILE).verdict == "invalid"
    (event,) = judged(sound, {1: -18}, padded=OF_A_FILE).events
    assert (event.kind, event.length_s) == ("mute", approx(min(silent_s, 3.5), abs=0.002))


def test_a_dropout_is_not_taken_for_the_padding_before_it():
    (event,) = judged(scaled(scaled(steady(), 0, 0.01, 0), 0.06, 0.14, 0), padded=OF_A_FILE).events
    assert (event.start_s, event.end_s) == approx((0.06, 0.14), abs=0.002)


@pytest.mark.parametrize("hz", [0.55, 4])
def test_wow_and_loud_hum_are_no_event(hz):
    times_s = np.arange(4 * RATE) / RATE
    sound = 0.125 * np.sin(2 * np.pi * 1000 * times_s + np.sin(2 * np.pi * hz * times_s) / hz)
    assert judged(sound).verdict == judged(steady() + tone(-43, 1, 150)).verdict == "pass"


def test_a_faint_whistle_beside_the_tone_hides_no_pip_and_a_new_one_is_an_event():
    sound = steady() + tone(-63, 1, 1300)
    sound[AT : AT + 96] += tone(-34, 0.002, 1200) * np.hanning(96)
    assert len(judged(sound).events) == 1
    assert judged(steady(3) + tone(-34, 3, 1200) * np.linspace(-0.5, 1, 3 * RATE).clip(0)).events


def test_only_a_file_may_be_padded():
    sound = np.pad(steady(), 2000)
    assert judged(sound, padded=OF_A_FILE).verdict == "pass"
    assert kinds(judged(sound, {1: -18})) == ["dropout", "dropout"]


@given(st.integers(100, 20_000))
def test_the_blocks_may_have_any_length(block):
    (event,) = judged(scaled(steady(), 0.5, 0.52, 0), block=block).events
    assert (event.start_s, event.length_s) == approx((0.5, 0.02), abs=0.0011)


def test_every_channel_with_the_tone_is_judged_and_an_unused_one_is_not():
    seen = judged(np.column_stack((steady(), hiss(-70), scaled(steady(), 0.5, 0.51, 0))))
    assert (seen.channel, [each.channel for each in seen.channels]) == (3, [1, 3])
    assert judged(np.column_stack((steady(), scaled(steady(), 0, 0.5, 0.01)))).verdict == "fail"
    chopped = steady() * (np.arange(RATE) % 4800 < 2400)
    assert judged(np.column_stack((steady(), chopped))).verdict != "pass"
    assert kinds(judged(np.column_stack((steady(), hiss(-70))), {1: -18, 2: -18})) == ["mute"]


@pytest.mark.parametrize(
    ("sound", "code"),
    [
        (tone(-18) + hiss(-45), "continuity.too-noisy"),
        (np.clip(tone(6), -1, 1), "sound.clipping"),
        (steady(0.3), "continuity.too-short"),
        (hiss(-20), "continuity.no-tone"),
        (np.r_[steady(0.5), np.nan, steady(0.5)], "sound.samples-damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_hide_an_event_gives_no_pass(sound, code):
    seen = judged(sound)
    assert (seen.verdict, seen.problems[0].code) == ("invalid", code)


def test_samples_that_the_card_lost_are_not_blamed_on_the_set():
    seen = judged(np.delete(steady(), slice(AT, AT + 20)), gap_at=AT)
    assert (seen.verdict, seen.events) == ("invalid", ())


def test_a_level_that_is_not_the_references_fails():
    assert kinds(judged(steady(), -15.0)) == kinds(judged(steady(), {1: -15})) == ["level-change"]
    assert judged(steady(), -18.3).verdict == "pass"


@pytest.mark.parametrize(
    ("codec", "hz"), [("mp2", 1000), ("mp2", 997), ("mp2", 1000.02), ("aac", 1000), ("ac3", 997)]
)
def test_a_codecs_noise_is_no_event_and_hides_no_click(tmp_path, wav, codec, hz):
    need_tool("ffmpeg")
    coded, decoded = tmp_path / "a.ts", tmp_path / "b.wav"
    source = wav("a.wav", np.column_stack([tone(-18, 4, hz)] * 2))
    for arguments in ((source, "-c:a", codec, "-b:a", "192k", coded), (coded, decoded)):
        subprocess.run(["ffmpeg", "-v", "error", "-i", *arguments], check=True)
    assert judge_sound(coded, mode="continuity").verdict == "pass"
    sound = soundfile.read(decoded)[0][:, 0]
    sound[RATE] += 0.1 * 10 ** (-18 / 20)
    sound[2 * RATE : 2 * RATE + 48] = 0
    seen = judged(sound, padded=OF_A_FILE)
    assert [event.start_s for event in seen.events] == approx([1, 2], abs=0.002)


def test_through_a_microphone_speech_is_no_event_and_a_dropout_is():
    speech, rate = soundfile.read(outside("room-sound/speech_1.ogg"), always_2d=True)
    room = np.resize(signal.resample_poly(speech[:, 0], RATE, rate), 3 * RATE)
    room *= 10 ** (-38 / 20) / room.std()
    assert judged(tone(-18, 3) + room, microphone=True).verdict == "pass"
    (event,) = judged(scaled(tone(-18, 3), 1.5, 1.52, 0) + room, microphone=True).events
    assert event.kind == "dropout"
    assert event.start_s < 1.51 < event.end_s


@pytest.mark.parametrize(("length_s", "gain"), [(2, 0), (0.1, 0.6), (0.15, 0.35)])
def test_a_busy_room_hides_no_mute_and_no_dip(length_s, gain):
    sound = steady(4)
    for start_s in np.arange(0.4, 1.5, 0.15):
        sound = scaled(sound, start_s, start_s + 0.03, 1.55)
    assert judged(sound, microphone=True).verdict == "pass"
    assert judged(scaled(sound, 1.55, 1.55 + length_s, gain), microphone=True).verdict == "fail"


def test_a_room_that_drowns_the_tone_gives_no_pass():
    bell = scaled(scaled(tone(-10, 2, 1020), 0, 1, 0), 1.2, 2, 0)
    assert judged(steady(2) + bell, microphone=True).verdict != "pass"


def test_the_command_gives_each_event_in_the_files_time(cli, wav, tmp_path):
    path = wav("录音.wav", scaled(steady(3), 2, 2.01, 0))
    options = ("--mode", "continuity", "--times", "1-", "--plot", tmp_path / "a.png")
    seen = cli("audio", path, *options, "--json")
    (event,) = seen.data["events"]
    assert (seen.status, event["kind"], event["start_s"]) == (1, "dropout", approx(2, abs=0.002))
    assert "At 2.00" in cli("audio", path, "--mode", "continuity").out
    assert (tmp_path / "a.png").stat().st_size
    with raises(InputError, "continuity.no-ratio"):
        judge_sound(path, mode="continuity", baseline=path)


@pytest.mark.parametrize("times", ["0.58-1.8", "0.2-0.7"])
def test_a_dropout_at_the_edge_of_a_span_is_no_encoders_padding(wav, times):
    path = wav("a.wav", scaled(steady(2), 0.6, 0.72, 0))
    assert judge_sound(path, mode="continuity", times=times).verdict != "pass"
