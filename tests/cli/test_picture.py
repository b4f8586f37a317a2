import subprocess

import cv2
import numpy as np
import pytest
from PIL import Image
from pytest import approx

from analyser.capture.video_out import write_video
from tests.rigs.scenes import BARS, CAMERA_480P, Rig, clean, grating_of
from tests.support import FIXTURES, need_tool, shows

KEYS = {"verdict", "jnd", "fault", "corners", "events", "problems"}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder, rig = tmp_path_factory.mktemp("录像"), Rig(CAMERA_480P)
    scenes = {"参考": clean, "clean": clean, "beat": grating_of(8, 3)}
    for name, scene in scenes.items():
        frames = (frame.pixels for frame in rig.film(scene, 12))
        write_video(folder / f"{name}.mkv", frames, (640, 480), 25)
    return [folder / f"{name}.mkv" for name in scenes]


def convert(source, target, *options):
    need_tool("ffmpeg")
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, target], check=True)
    return target


def test_pass_and_fail_with_evidence(cli, clips, tmp_path):
    reference, same, beat = clips
    passed = cli("picture", same, "--reference", reference, "--json")
    assert (passed.status, passed.data["fault"], passed.data["problems"]) == (0, None, [])
    heatmap = tmp_path / "热图.png"
    failed = cli("picture", beat, "--reference", reference, "--heatmap", heatmap, "--json")
    assert (failed.status, failed.data["fault"]) == (1, "pattern")
    assert failed.data["jnd"] == approx(8, rel=0.2)
    assert Image.open(heatmap).width > 1000


def test_the_examples_in_the_readme(cli):
    reference = FIXTURES / "bars.avi"
    assert cli("picture", FIXTURES / "herringbone.avi", "--reference", reference).status == 1


def test_from_further_away_a_fine_pattern_is_fainter(cli, clips):
    reference, _, beat = clips
    near, far = (
        cli("picture", beat, "--reference", reference, "--heights-away", heights, "--json")
        for heights in (6, 18)
    )
    assert far.data["jnd"] < 0.7 * near.data["jnd"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", ["-crf", "4", "-pix_fmt", "yuv420p"]),
        ("a.mov", ["-c:v", "mjpeg", "-qmin", "1", "-q:v", "1"]),
        ("a.mkv", ["-c:v", "ffv1", "-vf", "setpts=(N+N*N/20)/25/TB", "-fps_mode", "vfr"]),
    ],
)
def test_other_containers_and_a_variable_frame_rate(cli, clips, tmp_path, name, options):
    reference, same, beat = (
        convert(clip, tmp_path / f"{index}{name}", *options) for index, clip in enumerate(clips)
    )
    assert cli("picture", same, "--reference", reference).status == 0
    assert cli("picture", beat, "--reference", reference, "--json").data["fault"] == "pattern"


def test_a_codec_that_hides_faint_patterns_can_fail_but_not_pass(cli, clips, tmp_path):
    reference, same, beat = (
        convert(clip, tmp_path / f"{index}.mp4", "-crf", "23", "-pix_fmt", "yuv420p")
        for index, clip in enumerate(clips)
    )
    assert cli("picture", beat, "--reference", reference).status == 1
    doubted = cli("picture", same, "--reference", reference)
    assert doubted.status == 3
    assert shows(doubted.out, "picture.floor-too-high")


def test_a_phones_rotation_is_followed(cli, clips, tmp_path):
    lying = convert(clips[0], tmp_path / "lying.mp4", "-vf", "transpose=1", "-crf", "10")
    tagged = convert(lying, tmp_path / "tagged.mp4", "-c", "copy", "-metadata:s:v", "rotate=90")
    if not cv2.VideoCapture(str(tagged)).get(cv2.CAP_PROP_ORIENTATION_META):  # FFmpeg 7 and later
        command = ["ffmpeg", "-v", "error", "-y", "-display_rotation", "90", "-i", lying]
        subprocess.run([*command, "-c", "copy", tagged], check=True)
    found = cli("locate", tagged, "--json").data["corners"]
    assert np.array(found) == approx(np.array(CAMERA_480P.screen.corners), abs=3)


def test_any_other_pattern_needs_corners(cli, tmp_path):
    board = np.kron(np.indices((6, 8)).sum(axis=0) % 2, np.ones((96, 96)))[..., None] * 0.5 + 0.3
    board = (board * np.ones(3)).astype(np.float32)
    rig, beat = Rig(CAMERA_480P), grating_of(4, 3)
    for name, scene in (("a", lambda t: board), ("b", lambda t: board + beat(t) - BARS)):
        write_video(
            tmp_path / f"{name}.mkv", (f.pixels for f in rig.film(scene, 10)), (640, 480), 25
        )
    call = ("picture", tmp_path / "b.mkv", "--reference", tmp_path / "a.mkv", "--json")
    refused = cli(*call)
    assert (refused.status, refused.data["verdict"]) == (3, "invalid")
    assert set(refused.data) >= KEYS
    assert shows(refused.data["problems"][0], "picture.no-bars")
    located = cli("locate", tmp_path / "a.mkv", "--json").data
    assert located["corners"] is None
    for proposed in (located["proposed_corners"], refused.data["proposed_corners"]):
        assert np.array(proposed) == approx(np.array(CAMERA_480P.screen.corners), abs=8)
    assert cli(*call, "--corners", str(CAMERA_480P.screen.corners)).data["fault"] == "pattern"


@pytest.mark.parametrize(
    "corners", ["1,2,3", "a,b", "0,0,0,400,600,400,600,0", "0,0,9e9,0,9,9,0,9"]
)
def test_wrong_corners_are_a_wrong_call(cli, clips, corners):
    assert cli("picture", clips[1], "--reference", clips[0], "--corners", corners).status == 2


@pytest.mark.parametrize("mask", ["1,2,3", "0,0,9,9", "0,0,640,480"])
def test_a_wrong_mask_is_a_wrong_call(cli, clips, mask):
    refused = cli("picture", clips[1], "--reference", clips[0], "--mask", mask)
    assert refused.status == 2
    assert shows(
        refused.err, "picture.mask-not-four", "picture.mask-off-screen", "picture.too-much-masked"
    )


@pytest.mark.parametrize("border", [0, 60])
def test_washed_out_bars_are_located_and_their_overexposure_is_named(cli, tmp_path, border):
    faded = np.minimum(120 + 150 * BARS[::2, ::2], 252) * (
        BARS[::2, ::2].max(2, keepdims=True) + 0.25
    )
    photo = np.pad(np.minimum(faded, 252), ((border,), (border,), (0,)), constant_values=30)
    Image.fromarray(photo.astype(np.uint8)).save(tmp_path / "photo.png")
    found = cli("locate", tmp_path / "photo.png", "--json").data
    assert found["corners"][2] == approx((383.5 + border, 287.5 + border), abs=2)
    assert shows(found["problems"][0], "picture.bars-overexposed", "picture.overexposed")


def test_frames_past_8k_are_refused(cli, tmp_path):
    Image.new("1", (9000, 9000)).save(tmp_path / "huge.png")
    refused = cli("locate", tmp_path / "huge.png")
    assert refused.status == 2
    assert shows(refused.err, "video.too-large", "video.far-too-large")


def test_the_written_pattern_is_the_bars_and_can_freeze(cli, tmp_path):
    still, moving, stopped = (tmp_path / name for name in ("彩条.png", "a.mp4", "b.mp4"))
    assert cli("pattern", still).status == 0
    assert np.asarray(Image.open(still))[0, 48::96][[0, 4, 7]].tolist() == [
        [255, 255, 255],
        [191, 0, 191],
        [0, 0, 0],
    ]
    assert cli("picture", still, "--reference", still).status == 0
    assert cli("locate", still, "--out", still).status == 2
    assert cli("locate", still, "--out", tmp_path / "found.png").status == 0
    assert cli("pattern", still, "--moving").status == 2
    cli("pattern", moving, "--moving", "--seconds", 1, "--size", "384x288")
    cli("pattern", stopped, "--seconds", 1, "--size", "384x288")
    assert cli("picture", moving, "--reference", moving).status == 0
    assert cli("picture", stopped, "--reference", moving, "--json").data["fault"] == "freeze"


@pytest.mark.parametrize("name", ["彩条.ts", "a.mp4"])
def test_the_clip_for_a_digital_set_moves_and_has_an_unbroken_tone(
    cli, tmp_path, name, monkeypatch
):
    monkeypatch.setenv("PATH", "")  # no ffmpeg program is needed
    clip = tmp_path / name
    assert cli("pattern", clip, "--tone", "--seconds", 2, "--size", "720x576").status == 0
    heard = cli("audio", clip, "--mode", "continuity", "--json").data
    assert (heard["verdict"], heard["level_dbfs"]) == ("pass", approx(-18, abs=0.2))
    assert heard["problems"] == []
    seen = cli("picture", clip, "--reference", clip, "--json").data
    assert (seen["verdict"], seen["frozen_frames"]) == ("pass", 0)
    assert seen["shortest_freeze_s"] == approx(3 / 25)
    assert cli("pattern", tmp_path / "a.avi", "--tone").status == 2


def test_calibrations_are_saved_used_and_reported(cli, clips, tmp_path):
    reference, _, beat = clips
    camera, viewer = tmp_path / "camera.toml", FIXTURES.parent / "calibration" / "viewer.toml"
    assert cli("calibrate", "camera", reference, "--out", camera, "--magenta", 14.9).status == 0
    assert cli("calibrate", "camera", reference, "--out", reference).status == 2
    options = ("--reference", reference, "--calibration", camera, "--viewer", viewer, "--json")
    seen = cli("picture", beat, *options).data
    assert seen["jnd"] == approx(8 / 10 ** (2.5 / 20), rel=0.2)
    assert shows(
        seen["problems"][0], "calibration.viewer-anchored", offset_db=2.5, how="more lenient"
    )
    assert cli("picture", beat, "--reference", reference, "--calibration", viewer).status == 2
