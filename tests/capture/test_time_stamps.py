"""Recordings with frames missing, cut short or moved. The `ffmpeg` program makes them."""

import subprocess
from contextlib import closing

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import BenchError, judge_picture, judge_sound
from analyser.capture.sound_track import _HoleFinder
from analyser.capture.video_track import VideoRecording
from tests.support import RATE, ROOT, has_message, hiss, need_tool, tone

RECEIVED = ROOT.parent / "shared" / "data" / "dvb-t-receiver"
FRAME_S = {"mp2": 1152 / RATE, "aac": 1024 / RATE, "ac3": 1536 / RATE}
PICTURE = "-f lavfi -i testsrc2=s=320x240:r=25:d=2"


def ffmpeg(options, out):
    need_tool("ffmpeg")
    subprocess.run(["ffmpeg", "-v", "error", "-y", *options.split(), out], check=True)
    return out


def dropping(kind, first, count):
    return f"-bsf:{kind} noise=drop=between(n\\,{first}\\,{first + count - 1})"


def with_hole(folder, name, codec, count, amplitude=0.1):
    sound = amplitude * tone(0, 3, phase=0) + hiss(-77, 3, seed=1)
    soundfile.write(folder / "whole.wav", sound, RATE, "PCM_24")
    options = f"-i {folder / 'whole.wav'} -c:a {codec} -b:a 192k {dropping('a', 40, count)}"
    return ffmpeg(options + " -pes_payload_size 0" * name.endswith(".ts"), folder / name)


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("codec", FRAME_S)
def test_a_hole_in_a_received_stream_is_a_dropout_of_its_own_length(tmp_path, codec, count):
    result = judge_sound(with_hole(tmp_path, "a.ts", codec, count), mode="continuity")
    (event,) = result.events
    start_s, end_s = 40 * FRAME_S[codec], (40 + count) * FRAME_S[codec]
    assert (result.verdict, event.start_s, event.end_s) == (
        "fail",
        approx(start_s, abs=0.025),
        approx(end_s, abs=0.025),
    )


@pytest.mark.parametrize(("name", "hole_s"), [("a.mkv", 2), ("a.m4a", 2), ("a.ts", 14)])
def test_times_are_those_of_the_stamps(tmp_path, name, hole_s):
    """The interference lies from 1 to 2 s after the hole."""
    sound = hiss(-80, hole_s + 5)
    sound[(hole_s + 2) * RATE : (hole_s + 3) * RATE] += tone(-35)
    soundfile.write(tmp_path / "a.wav", sound, RATE, "PCM_24")
    select = f"aselect=not(between(t\\,1\\,{1 + hole_s}))"
    options = f"-i {tmp_path / 'a.wav'} -af {select}" + " -pes_payload_size 0" * (".ts" in name)
    path = ffmpeg(options, tmp_path / name)
    seen = judge_sound(path, reference_dbfs=-10, times=(hole_s + 2.1, hole_s + 2.9))
    assert (seen.verdict, seen.si_db) == ("fail", approx(25, abs=1))
    for times in ((0.2, 1.5), (hole_s + 0.5, hole_s + 1.9)):
        assert judge_sound(path, reference_dbfs=-10, times=times).verdict == "invalid"


@pytest.mark.parametrize("name", ["a.ts", "a.mkv", "a.mp4"])
@pytest.mark.parametrize("late_s", [0, 3])
def test_sound_that_covers_half_of_a_video_gives_no_pass(tmp_path, name, late_s):
    picture = "-f lavfi -i color=s=64x64:d=6"
    sound = f"-itsoffset {late_s} -f lavfi -i sine=1000:r=48000:d=3"
    assert judge_sound(ffmpeg(f"{picture} {sound}", tmp_path / name)).verdict == "invalid"


def test_mp3s_with_no_length_are_parted_where_they_were_joined(tmp_path):
    options = "-f lavfi -i sine=6301:r=48000:d=1 -b:a 192k -write_xing 0"
    (path := tmp_path / "two.mp3").write_bytes(2 * ffmpeg(options, tmp_path / "a.mp3").read_bytes())
    seen = judge_sound(path, reference_dbfs=-1, baseline=tmp_path / "a.mp3", pilot_hz=6301)
    assert (seen.verdict, seen.duration_s) == ("pass", approx(2.1, abs=0.1))


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_hole_in_any_other_container_gives_no_pass(tmp_path, name):
    """MP2 has no overlap, and its frame holds 24 whole cycles, so the sound hides the hole."""
    result = judge_sound(with_hole(tmp_path, name, "mp2", 2), mode="continuity")
    assert result.verdict == "invalid"


@pytest.mark.parametrize("seconds", [None, 2])
def test_the_silence_in_a_hole_is_not_read_as_a_good_ratio(tmp_path, seconds):
    stream = with_hole(tmp_path, "a.ts", "mp2", 3, amplitude=1e-4)
    tone = 0.25 * np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE)
    soundfile.write(tmp_path / "tone.wav", tone, RATE, "PCM_24")
    result = judge_sound(stream, reference=tmp_path / "tone.wav", seconds=seconds, digital=True)
    assert result.verdict == "invalid"
    assert has_message(result.problems, "recording.stream-damaged")


@given(st.integers(0, 2**32), st.floats(-2e-4, 2e-4), st.integers(1, 499))
def test_unsteady_and_drifting_stamps_show_only_the_true_hole(seed, drift, lost):
    stamps_s = np.arange(501) * 0.02 * (1 + drift)
    stamps_s += np.random.default_rng(seed).uniform(-0.002, 0.002, 501)
    finder = _HoleFinder()
    holes_s = [finder.hole_before(stamp_s, 0.02) for stamp_s in np.delete(stamps_s, lost)]
    assert np.flatnonzero(holes_s).tolist() == [lost]


def read_all(path):
    """The frames, and the error that followed them, if any."""
    frames = []
    with closing(VideoRecording(path)) as video:
        try:
            while frame := video.read():
                frames.append(frame)
        except BenchError as error:
            return frames, error
    return frames, None


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.avi", "mjpeg"),
        ("a.avi", "libx264"),
        ("a.mp4", "libx264 -movflags faststart"),
        ("a.mkv", "libx264"),
    ],
)
def test_a_video_that_is_shorter_than_it_claims_is_not_taken_for_whole(tmp_path, name, codec):
    path = ffmpeg(f"{PICTURE} -c:v {codec}", tmp_path / name)
    frames, error = read_all(path)
    assert ([frame.time_s for frame in frames], error) == (approx(np.arange(50) / 25), None)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert has_message(read_all(path)[1], "video.not-all-read")


@pytest.mark.parametrize("probed_s", [2, 12])
def test_a_picture_that_moves_to_another_pid_is_not_passed_over(tmp_path, probed_s):
    """FFmpeg looks for streams only in the first seconds."""
    first = ffmpeg(
        f"-stream_loop 9 {PICTURE[:-1]}{probed_s} -t {probed_s} -q:v 2", tmp_path / "a.ts"
    )
    second = ffmpeg(f"{PICTURE} -q:v 2 -mpegts_start_pid 0x200", tmp_path / "b.ts")
    first.write_bytes(first.read_bytes() + second.read_bytes())
    assert has_message(read_all(first)[1], "video.not-all-read")


def test_a_hole_in_a_received_picture_is_a_freeze(tmp_path):
    path = ffmpeg(f"{PICTURE} -g 1 {dropping('v', 20, 5)}", tmp_path / "a.ts")
    frames, error = read_all(path)
    assert [frame.time_s for frame in frames] == approx(np.arange(50) / 25)
    repeats = [n for n in range(1, 50) if np.array_equal(frames[n].pixels, frames[n - 1].pixels)]
    assert repeats == [20, 21, 22, 23, 24]
    assert has_message(error, "recording.stream-damaged")


@pytest.mark.parametrize("codec", ["mpeg2video -bf 2 -q:v 3", "libx264"])
def test_a_clean_stream_may_begin_and_end_anywhere(tmp_path, codec):
    tone = "-f lavfi -i sine=1000:sample_rate=48000:d=2 -c:a mp2 -b:a 256k"
    path = ffmpeg(f"{PICTURE} {tone} -c:v {codec} -g 12", tmp_path / "a.ts")
    packets = np.frombuffer(path.read_bytes(), np.uint8).reshape(-1, 188)
    for first, last in np.random.default_rng(1).uniform((0, 0.7), (0.25, 1), (8, 2)):
        path.write_bytes(packets[int(first * len(packets)) : int(last * len(packets))].tobytes())
        assert read_all(path)[1] is None
        assert judge_sound(path, mode="continuity").verdict == "pass"


@pytest.mark.skipif(not RECEIVED.is_dir(), reason="../shared/data/dvb-t-receiver is absent")
@pytest.mark.parametrize("name", ["reference.ts", "dropouts.ts", "corrupt.ts", "sliver.ts"])
def test_each_damage_that_a_dvb_t_receiver_left_is_found(name):
    rows = [line.split(",") for line in (RECEIVED / "damage.csv").read_text().splitlines()]
    true_s = [(float(start), float(end)) for *track, start, end in rows if track == [name, "sound"]]
    result = judge_sound(RECEIVED / name, mode="continuity")
    found_s = [(event.start_s, event.end_s) for event in result.events]
    assert result.verdict == ("fail" if true_s else "pass")
    assert all(any(each == approx(span, abs=0.02) for each in found_s) for span in true_s)
    assert all(any(each == approx(span, abs=0.02) for span in true_s) for each in found_s)
    assert (read_all(RECEIVED / name)[1] is None) == (name == "reference.ts")


@pytest.mark.slow
@pytest.mark.skipif(not RECEIVED.is_dir(), reason="../shared/data/dvb-t-receiver is absent")
@pytest.mark.parametrize("name", ["reference.ts", "dropouts.ts", "corrupt.ts", "sliver.ts"])
def test_each_damage_of_a_dvb_t_receivers_picture_is_found(name):
    rows = [line.split(",") for line in (RECEIVED / "damage.csv").read_text().splitlines()]
    true_s = [(float(row[2]), float(row[3])) for row in rows if row[:2] == [name, "picture"]]
    result = judge_picture(RECEIVED / name, reference=RECEIVED / "reference.ts")
    assert result.verdict == ("fail" if true_s else "pass")
    for start_s, end_s in true_s:
        assert any(e.start_s <= end_s and e.end_s >= start_s for e in result.events)
    for event in result.events:
        assert any(start - 0.1 <= event.start_s <= end for start, end in true_s)
