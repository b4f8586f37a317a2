"""The second promise: what a release stored opens, whole. Each folder here is one release's."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from analyser.calibration.audio_file import AudioCalibration
from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.store import calibration_file
from tests.released.releases import RELEASES, lacking


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def folder(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "copy"))


def given_then(path):
    return json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["finished.run", "stopped.run"])
def test_a_run_gives_every_key_and_value_and_is_left_as_it_was(cli, folder, name):
    stored, then = (folder / name).read_bytes(), given_then(folder / name)
    assert lacking(cli("report", folder / name, "--json").data, then) == []
    for form in ("text", "html", "csv"):
        assert "样品 1" in cli("report", folder / name, "--format", form).out
    assert (folder / name).read_bytes() == stored


def test_stored_sentences_and_evidence_are_still_shown(cli, folder):
    then = given_then(folder / "stopped.run")["problems"][0]
    assert "interrupted" in then
    assert then in cli("report", folder / "stopped.run", "--format", "html").out
    page = cli("report", folder / "finished.run", "--format", "html", "--lang", "zh").out
    assert all(part in page for part in ("最差的一帧", "驻留时间。一般认为", "频偏 30 kHz"))


def test_a_stopped_run_resumes_and_keeps_what_it_had(cli, folder):
    then = given_then(folder / "stopped.run")
    done = cli(
        "run", folder / "stopped.toml", "--out", folder / "stopped.run", "--resume", "--json"
    )
    assert (then["complete"], done.data["complete"], done.status) == (False, True, 1)
    assert [point["verdict"] for point in done.data["points"]] == ["pass", "fail", "pass"]
    (failure,) = (point for point in then["points"] if point["verdict"] == "fail")
    assert lacking(done.data["points"][1], failure) == []
    assert lacking(done.data["sittings"][0], then["sittings"][0]) == []
    assert lacking(done.data["test"], then["test"]) == []


@pytest.mark.slow
def test_a_plan_with_its_calibrations_gives_the_same_thresholds(cli, folder):
    now = cli("run", folder / "finished.toml", "--out", folder / "new.run", "--json").data
    for new, old in zip(now["points"], given_then(folder / "finished.run")["points"], strict=True):
        keys = ("verdict", "audio_threshold", "picture_threshold")
        assert [new[key] for key in keys] == approx([old[key] for key in keys], abs=0.5)


@pytest.mark.parametrize(
    ("name", "model"),
    [("sound", AudioCalibration), ("camera", CameraCalibration), ("viewer", ViewerCalibration)],
)
def test_a_calibration_opens_whole(folder, name, model):
    path = folder / f"{name}.toml"
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    assert lacking(calibration_file.load(model, path).model_dump(), written) == []
