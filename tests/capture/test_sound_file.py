"""Every second of a file is judged, or there is no pass."""

import subprocess

import numpy as np
import pytest
import soundfile
from pytest import approx

from analyser import InputError
from tests.audio.benches import TIMES, codes, noise, under
from tests.support import RATE, has_message, need_tool, raises


@pytest.fixture
def encode(tmp_path):
    need_tool("ffmpeg")

    def bytes_of(samples, suffix, *options):
        source, out = tmp_path / "in.wav", tmp_path / f"out{suffix}"
        soundfile.write(source, samples, RATE, "PCM_24")
        subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", source, *options, out], check=True)
        return out.read_bytes()

    return bytes_of


@pytest.fixture
def file(tmp_path):
    def of(suffix, *parts):
        (path := tmp_path / f"录音, 1{suffix}").write_bytes(b"".join(parts))
        return path

    return of


@pytest.mark.parametrize(
    "form",
    [
        ".ogg",
        ".opus",
        ".mp3",
        ".mp3 -write_xing 0",
        ".mp3 -write_id3v1 1 -metadata title=x",
        ".flac",
        ".wav",
        ".m4a",
        ".webm",
    ],
)
def test_a_joined_file_is_read_to_its_end(bench, encode, file, form):
    suffix = form.split()[0]
    quiet, loud = (encode(under(db) + noise(65), *form.split()) for db in (55, 30))
    seen = bench(file(suffix, quiet, quiet, loud))
    assert (seen.verdict, seen.duration_s) == ("fail", approx(6, abs=0.15))
    assert seen.events[0].start_s == approx(4, abs=0.15)
    assert bench(file(suffix, quiet, quiet)).verdict == "pass"


def test_an_mp3_whose_first_frames_belie_its_length(bench, encode, file):
    dense = np.diff(noise(30), 4, prepend=[0] * 4) / 16
    samples = np.r_[dense, np.zeros(8 * RATE), under(30)] + np.tile(noise(55), 6)
    seen = bench(file(".mp3", encode(samples, ".mp3", "-q:a", "6", "-write_xing", "0")))
    assert (seen.verdict, seen.duration_s) == ("fail", approx(12, abs=0.1))


@pytest.mark.parametrize("suffix", [".ogg", ".mp3"])
def test_a_part_at_another_rate_gives_no_pass_and_its_share(bench, encode, file, suffix):
    parts = encode(noise(65), suffix), encode(noise(65), suffix, "-ar", "44100")
    seen = bench(file(suffix, *parts))
    assert (seen.verdict, codes(seen)[0]) == ("invalid", "recording.not-all-read")
    assert has_message(seen.problems[0], "recording.form-changes", time_s=approx(2, abs=0.05))


@pytest.mark.parametrize("form", [".mp3", ".m4a -movflags faststart"])
def test_a_file_cut_short_gives_no_pass(bench, encode, file, form):
    whole = encode(noise(65), *form.split())
    seen = bench(file(form.split()[0], whole[: len(whole) * 2 // 3]))
    assert (seen.verdict, codes(seen)[0]) == ("invalid", "recording.not-all-read")


@pytest.mark.parametrize("suffix", [".m4a", ".webm", ".mp4", ".ts", ".mov"])
def test_what_phones_and_cameras_give(bench, encode, file, suffix):
    picture = ("-f", "lavfi", "-i", "color=s=64x48:d=2", "-c:v", "mpeg4") * (
        suffix not in (".m4a", ".webm")
    )
    stereo = np.c_[under(55) + noise(65), under(33) + noise(65, seed=1)]
    seen = bench(file(suffix, encode(stereo, suffix, *picture)))
    assert (seen.verdict, seen.channel) == ("fail", 2)
    assert seen.si_db == approx(33, abs=seen.uncertainty_db)


def test_a_codec_that_turns_a_failure_down_gives_no_pass(bench, encode, file):
    seen = bench(file(".mp3", encode(under(39.7) + noise(), ".mp3", "-b:a", "96k")))
    assert (seen.verdict, seen.si_db > 40) == ("invalid", True)


def test_a_video_with_no_sound_is_refused(bench, encode, file):
    video = encode(noise(), ".mp4", "-f", "lavfi", "-i", "color=s=64x48:d=1", "-an")
    with raises(InputError, "recording.not-sound", cause="it has no sound track"):
        bench(file(".mp4", video))


@pytest.mark.parametrize("suffix", [".mp3", ".flac", ".webm", ".ogg"])
def test_damage_hides_no_failure(bench, encode, file, suffix):
    whole = bytearray(
        encode(np.r_[noise(65), noise(65, seed=1) + under(30) * (TIMES > 1.8)], suffix)
    )
    whole[len(whole) * 2 // 3 : len(whole) * 2 // 3 + 2000] = bytes(2000)
    assert bench(file(suffix, whole)).verdict != "pass"


def test_a_second_sound_track_is_not_passed_over(bench, encode, file):
    seen = bench(file(".mov", encode(noise(65), ".mov", "-map", "0:a", "-map", "0:a")))
    assert seen.verdict == "invalid"
    assert has_message(
        seen.problems[0], "recording.not-all-read", cause="it has more than one sound track"
    )


@pytest.mark.parametrize(
    ("form", "fall_db", "verdict"),
    [
        (".mp3 -q:a 5", 0, "pass"),
        (".mp3 -write_xing 0 -ar 44100", 12, "invalid"),
        (".m4a", 12, "invalid"),
    ],
)
def test_hiss_that_a_codec_drops_is_no_mute(bench, encode, file, form, fall_db, verdict):
    test = file(form.split()[0], encode(under(45) + noise(67 + fall_db), *form.split()))
    assert bench(test, under(0) + noise(67, seed=1)).verdict == verdict


def test_a_mute_shows_in_what_vorbis_keeps_of_the_hiss_under_the_tone(bench, encode, file):
    reference = file(".ogg", encode(under(0) + noise(65, seed=1), ".ogg", "-q:a", "5"))
    assert [bench(noise(db), reference).verdict for db in (65, 77)] == ["pass", "invalid"]
