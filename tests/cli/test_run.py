import subprocess
import sys

import pytest
from pytest import approx

from tests.support import FIXTURES, shows, strict_json

PLAN = (FIXTURES / "simulated.toml").read_text(encoding="utf-8")
WITHOUT_PORTAUDIO = (
    "import sys; sys.modules['sounddevice'] = None; import analyser.cli; analyser.cli.main()"
)


def without_portaudio(*arguments):
    command = [sys.executable, "-c", WITHOUT_PORTAUDIO, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, check=False)


@pytest.mark.slow
def test_the_demo_needs_no_portaudio_and_finds_the_truth(tmp_path):
    done = without_portaudio("demo", "--out", tmp_path / "演示", "--json")
    assert done.returncode == 0, done.stderr
    for point in strict_json(done.stdout)["points"]:
        assert point["audio_threshold"] == approx(point["true_audio_threshold"], abs=0.25)
        assert point["picture_threshold"] == approx(point["true_picture_threshold"], abs=2.5)
    assert (tmp_path / "演示" / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_card_without_portaudio_names_the_package():
    done = without_portaudio("audio", "USB")
    assert done.returncode == 2
    assert shows(done.stderr, "card.portaudio-missing")


def test_run_and_report_agree_and_keep_the_users_text(cli, tmp_path):
    name = "[red]电视'); DROP TABLE points; --"
    text = PLAN.replace("Simulated TV set", name).partition("[picture]")[0]
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    ran = cli("run", tmp_path / "plan.toml", "--out", tmp_path / "a.run")
    assert ran.status == 1
    assert name in ran.out
    assert "2 passed, 1 failed" in ran.out
    report = strict_json(cli("report", tmp_path / "a.run", "--format", "json").out)
    assert report["plan"]["device"]["name"] == name
    assert [(p["frequency_hz"], p["limit"], p["picture_threshold"]) for p in report["points"]] == [
        (hz, 130, None) for hz in (1e6, 10e6, 27e6)
    ]


def test_a_recording_cannot_stand_in_for_the_set(cli, tmp_path):
    text = (FIXTURES / "bench.toml").read_text(encoding="utf-8")
    text = text.replace('"loop_in"', f"'{FIXTURES / 'passes.flac'}'")
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    refused = cli("run", tmp_path / "plan.toml", "--out", tmp_path / "a.run")
    assert (refused.status, (tmp_path / "a.run").exists()) == (2, False)
    assert shows(refused.err, "source.is-recording")


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["run", "absent.toml", "--out", "a.run"], "file.absent"),
        (["report", FIXTURES / "bench.toml"], "run-file.damaged"),
        (["audio", "absent.wav"], "source.no-file"),
        (["audio", FIXTURES / "bench.toml"], "recording.not-sound"),
        (["audio", FIXTURES / "passes.flac", "--mode", "loud"], None),
        (["picture", "absent.mp4", "--reference", "absent.mp4"], "source.no-file"),
    ],
)
def test_a_wrong_call_gives_one_line_and_status_2(cli, arguments, code):
    refused = cli(*arguments, "--json")
    assert (refused.status, refused.data["verdict"], refused.err.count("\n")) == (2, "invalid", 1)
    assert shows(refused.err, code) if code else "--mode" in refused.err
