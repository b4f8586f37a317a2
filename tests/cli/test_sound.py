import csv
import struct

import numpy as np
import pytest
from pytest import approx

from tests.support import FIXTURES, RATE, hiss, outside, shows, tone


@pytest.mark.parametrize(("name", "status", "si_db"), [("passes", 0, 46), ("fails", 1, 34)])
def test_the_example_recordings(cli, tmp_path, name, status, si_db):
    call = ("audio", FIXTURES / f"{name}.flac", "--reference", FIXTURES / "reference.flac")
    result = cli(*call, "--json", "--plot", tmp_path / "图 $1$.png")
    assert (result.status, result.data["si_db"]) == (status, approx(si_db, abs=0.05))
    assert {"band_si_db", "uncertainty_db", "events", "problems"} <= set(result.data)
    assert (tmp_path / "图 $1$.png").read_bytes().startswith(b"\x89PNG")
    assert cli(*call).out.startswith(name[:4].upper())


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "tolerance"),
    [
        *(
            ("录音 1.wav", depth, 44_100, 0.02)
            for depth in ("PCM_16", "PCM_24", "PCM_32", "DOUBLE")
        ),
        ("a.rf64", "FLOAT", 192_000, 0.02),
        ("a.flac", None, 8000, 0.02),
        ("a.ogg", None, 48_000, 0.3),
        ("a.mp3", None, 48_000, 0.3),
    ],
)
def test_formats_against_a_reference_at_another_rate(cli, wav, name, subtype, rate, tolerance):
    reference = wav("参考.wav", np.pad(tone(-10, 1, rate=32_000), 20_000), 32_000)
    source = wav(name, tone(-44, 2, rate=rate) + hiss(-80, 2, rate), rate, subtype)
    result = cli("audio", source, "--reference", reference, "--json")
    assert (result.status, result.data["si_db"]) == (1, approx(34, abs=tolerance))


@pytest.mark.parametrize("length", [0, 0xFFFFFFFF, 3000])
def test_an_interrupted_recording_is_read_to_its_end(cli, wav, length):
    path = wav("cut.wav", hiss(-70, 3) + np.pad(tone(-40), (2 * RATE, 0)))
    raw = bytearray(path.read_bytes()[:-1])
    for place in (4, raw.index(b"data") + 4):
        struct.pack_into("<I", raw, place, length)
    path.write_bytes(raw)
    result = cli("audio", path, "--reference-dbfs", -10, "--json")
    assert (result.status, result.data["duration_s"]) == (1, approx(3, abs=0.001))
    assert shows(result.data["problems"][-1], "recording.wrong-length")
    assert path.read_bytes() == raw


def test_a_tone_on_another_channel_is_pointed_out(cli, wav):
    source = wav("two.wav", np.column_stack((hiss(-80), tone(-30) + hiss(-80))))
    assert shows(cli("audio", source).out, "sound.tone-on-other-channel", other=2)
    assert cli("audio", source, "--reference-dbfs", -10, "--channel", 2).status == 1
    assert cli("audio", source, "--channel", 3).status == 2


def test_an_absent_reference_is_invalid(cli, wav):
    quiet = wav("quiet.wav", hiss(-60))
    result = cli("audio", quiet, "--reference", quiet, "--json")
    assert (result.status, result.data["verdict"], result.data["si_db"]) == (3, "invalid", None)


def test_outside_wav_files_give_a_reading_or_a_cause(cli):
    peaks = {f"44100Hz-{end}-1ch-4bytes": 0.705 for end in ("le", "be")}
    peaks |= {"44100Hz-le-1ch-4bytes-rf64": 0.705, "8000Hz-le-2ch-1byteu": 0.697}
    for path in outside("wav-formats").glob("*.wav"):
        result = cli("audio", path, "--json")
        if peak := peaks.pop(path.stem.removeprefix("test-"), None):
            assert (result.status, result.data["level_dbfs"]) == (
                0,
                approx(20 * np.log10(peak), abs=0.05),
            )
        else:
            assert result.data.get("level_dbfs") is not None or result.data["problems"]
    assert not peaks


def test_an_editors_tone(cli):
    for path in outside("tones").glob("ocenaudio_*"):
        data = cli("audio", path, "--centre-hz", 1234, "--json").data
        assert (data["level_dbfs"], data["tone_hz"]) == approx((-12.346, 1234.57), abs=0.02)


def test_a_real_demodulators_band_readings(cli):
    folder = outside("fm-receiver")
    for row in csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()):
        call = ("audio", folder / row["file"], "--reference", folder / "reference.wav")
        result, expected = (
            cli(*call, "--mode", "band", "--json"),
            float(row["si_db_500_to_3000_hz"]),
        )
        assert result.data["si_db"] == approx(expected, abs=0.5)
        assert result.status == (expected < 40)


def test_both_channels_are_shown_and_the_worst_is_named(cli, wav):
    source = wav("two.wav", np.column_stack((tone(-60), tone(-45, hz=1700))) + hiss(-80)[:, None])
    call = ("audio", source, "--reference", wav("tone.wav", tone(-10) + hiss(-80)))
    out, data = cli(*call).out, cli(*call, "--json").data
    assert "S/I 35.0" in out and "(band, channel 2)" in out and "Channel 1: pass" in out
    assert not shows(out, "sound.tone-on-other-channel")
    assert [(each["channel"], each["verdict"]) for each in data["channels"]] == [
        (1, "pass"),
        (2, "fail"),
    ]
    assert cli(*call, "--mode", "selective").status == cli(*call, "--channel", 1).status == 0


@pytest.mark.parametrize("times", ["2.2-3", "2,2 ~ 3 s", "0:02.2－0:03", "2.2-"])
def test_the_reference_and_the_test_from_one_recording(cli, wav, times):
    source = wav("all.wav", hiss(-80, 3) + np.r_[tone(-10), np.zeros(RATE), tone(-44)])
    spans = ("--reference-times", "0-1", "--baseline-times", "1.1-1.9", "--times", times)
    data = cli("audio", source, *spans, "--json").data
    assert (data["si_db"], data["duration_s"], data["events"][0]["start_s"]) == approx(
        (34, 0.8, 2.2), abs=0.03
    )


@pytest.mark.parametrize(
    ("flags", "code", "values"),
    [
        ("--reference-times 0-1", "sound.times-overlap", {}),
        ("--reference-times 0-1 --times 2-1", "sound.bad-times", {}),
        ("--reference-times 0-1 --times 1-9", "sound.times-beyond-the-end", {"length_s": 2}),
        ("--reference-dbfs -10 --bandwidth-hz 2", "sound.bad-bandwidth", {"widest_hz": 1000}),
        ("--level-limit -50", "calibration.bad-level", {}),
        ("--level-limit -50dBV", "calibration.needs-volts", {}),
    ],
)
def test_a_wrong_option_is_refused_with_its_cause(cli, wav, flags, code, values):
    result = cli("audio", wav("a.wav", np.r_[tone(-10), hiss(-80)]), *flags.split())
    assert (result.status, shows(result.err, code, **values)) == (2, True)


@pytest.mark.parametrize(
    ("scale", "limit", "margin_db"),
    [
        ("full_scale_volts = 2", "-50 dBV", 3.98),
        ("full_scale_volts = 2", "1 mV", -6.02),
        ("full_scale_db_spl = 120", "−55 dBFS", 5),
        ("full_scale_db_spl = 120", "55 dB SPL", -5),
    ],
)
def test_a_limit_on_the_level_needs_no_reference(cli, wav, tmp_path, scale, limit, margin_db):
    (known := tmp_path / "input.toml").write_text(
        f'format = "analyser-audio-calibration"\nversion = 1\n[scale]\n{scale}\n', encoding="utf-8"
    )
    call = (
        "audio",
        wav("a.wav", tone(-60) + hiss(-100)),
        "--calibration",
        known,
        "--level-limit",
        limit,
    )
    result = cli(*call, "--json")
    assert (result.status, result.data["si_db"]) == (margin_db < 0, None)
    assert result.data["margin_db"] == approx(margin_db, abs=0.02)
    assert "the limit of" in cli(*call).out
