"""The picture judge through simulated cameras and on real recordings, for docs/accuracy.md."""

import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import RANDOM, outside, run_parts, signed, table

from analyser.capture.video_track import VideoRecording
from analyser.core.signals import Frame
from analyser.picture.baseline.reference import PictureReference
from tests.rigs import scenes
from tests.rigs.scenes import CAMERA_480P, CAMERA_720P, Rig, clean, grating_of, judge

CAMERAS = {
    "720p, the standard one": (CAMERA_720P, None),
    "1080p": (replace(CAMERA_720P, columns=1920, rows=1080), None),
    "480p": (CAMERA_480P, None),
    "gamma 1.8": (replace(CAMERA_720P, gamma=1.8), None),
    "gamma 2.6": (replace(CAMERA_720P, gamma=2.6), None),
    "sharpened": (replace(CAMERA_720P, sharpening=0.8), None),
    "blur of 1.5 pixels": (replace(CAMERA_720P, blur_px=1.5), None),
    "noise of 6 codes": (replace(CAMERA_720P, noise_codes=6), None),
    "noise of 0.7 codes": (replace(CAMERA_720P, noise_codes=0.7), None),
    "JPEG quality 70": (replace(CAMERA_720P, jpeg_quality=70), None),
    "shake and drift": (replace(CAMERA_720P, shake_px=2, drift=0.1), None),
    "bands, moiré, shake": (replace(CAMERA_720P, bands=0.03, moire=0.03, shake_px=1), None),
    "curved tube, glare": (replace(CAMERA_720P, bulge=0.04, rounding=0.08, glare_cd_m2=8), None),
    **{f"H.264, CRF {crf}": (replace(CAMERA_720P, jpeg_quality=None), crf) for crf in (12, 18, 23)},
}


def read(path: Path) -> list[Frame]:
    return list(iter(VideoRecording(path).read, None))


def recorded(frames: Iterable[Frame], crf: int | None) -> list[Frame]:
    """The frames as they are, or after FFmpeg's H.264."""
    frames = list(frames)
    if crf is None:
        return frames
    rows, columns = frames[0].pixels.shape[:2]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clip.mp4")
        command = f"ffmpeg -v error -f rawvideo -pix_fmt bgr24 -s {columns}x{rows} -r 25 -i - "
        command += f"-c:v libx264 -preset veryfast -crf {crf} -pix_fmt yuv420p"
        raw = b"".join(frame.pixels.tobytes() for frame in frames)
        subprocess.run([*command.split(), path], input=raw, check=True)
        return read(path)


def _db(jnd: float | None, true_jnd: float = 1.0) -> str:
    return signed(20 * np.log10(jnd / true_jnd)) if jnd and jnd > true_jnd / 30 else "lost"


def cameras() -> None:
    """A clean picture, and the error in dB on drifting patterns of 1 JND, with no calibration."""
    cpds = (1, 2, 4, 7, 10)
    patterns = [grating_of(1, cpd) for cpd in cpds]
    rows = []
    for name, (optics, crf) in CAMERAS.items():
        rig = Rig(optics)
        reference = PictureReference(recorded(rig.film(clean, 25), crf))
        quiet = judge(reference, recorded(rig.film(clean, 50), crf))
        errors = [_db(judge(reference, recorded(rig.film(p, 20), crf)).jnd) for p in patterns]
        rows.append(
            (name, quiet.verdict, f"{quiet.jnd or 0:.2f}", f"{quiet.floor_jnd:.2f}", *errors)
        )
    table(("Camera", "Clean", "Clean, JND", "Floor, JND", *(f"{c} c/deg" for c in cpds)), rows)


def compression() -> None:
    """The error in dB on stronger patterns through H.264, at 1, 4 and 10 cycles a degree."""
    rows = []
    for crf in (18, 23, 28):
        rig = Rig(replace(CAMERA_720P, jpeg_quality=None))
        reference = PictureReference(recorded(rig.film(clean, 25), crf))
        quiet = judge(reference, recorded(rig.film(clean, 20), crf)).verdict
        for jnd in (2, 4):
            clips = (recorded(rig.film(grating_of(jnd, cpd), 20), crf) for cpd in (1, 4, 10))
            rows.append((crf, quiet, jnd, *(_db(judge(reference, c).jnd, jnd) for c in clips)))
    table(("CRF", "Clean", "True JND", "1 c/deg", "4 c/deg", "10 c/deg"), rows)


def patterns() -> None:
    """The standard camera's error in dB on other disturbances."""
    rig = Rig(CAMERA_720P)
    reference = rig.learn()
    errors = []
    for _ in range(30):
        cpd, hz = np.exp(RANDOM.uniform(0, np.log(10))), RANDOM.choice([1, 2.5, 5, 12.5])
        shape = {"angle_deg": RANDOM.choice([0, 90, RANDOM.uniform(-90, 90)])}
        scene = grating_of(1, cpd, hz, **shape, zigzag=RANDOM.choice([0, 1]))
        errors.append(20 * np.log10(judge(reference, rig.film(scene, 15)).jnd))
    rows = [
        ("30 random drifting patterns", f"{signed(min(errors))} to {signed(max(errors))}", "", "")
    ]
    sizes = (1, 2, 4)
    makers = {
        "red–green, 2 c/deg": lambda a: scenes.grating(2, 5, a, colour=(1, -0.5, 0)),
        "yellow–blue, 2 c/deg": lambda a: scenes.grating(2, 5, a, colour=(0, -0.2, 1)),
        "hum bars, 0.2 c/deg": lambda a: scenes.grating(0.2, 5, a, angle_deg=90),
        "14 c/deg": lambda a: scenes.grating(14, 5, a),
        "18 c/deg": lambda a: scenes.grating(18, 5, a),
        "a spot, 0.3° across": scenes.spot,
        "flicker at 5 Hz": lambda a: scenes.grating(0, 5, a),
        "steady dimming": lambda a: lambda time_s: scenes.BARS * np.float32(1 - a),
        "white noise": lambda a: (
            lambda time_s: (
                scenes.BARS + np.float32(a) * RANDOM.standard_normal((576, 768, 1), np.float32)
            )
        ),
    }
    for name, make in makers.items():
        unit = 0.004 / scenes.true_jnd(make(0.004))
        seen = [_db(judge(reference, rig.film(make(n * unit), 15)).jnd, n) for n in sizes]
        rows.append((name, *seen))
    table(("Error, dB", *(f"{size} JND" for size in sizes)), rows)


def endurance() -> None:
    """Ten minutes of clean picture, with a shake of 2 pixels and exposure that drifts by 10 %."""
    rig = Rig(replace(CAMERA_720P, shake_px=2, drift=0.1), seed=10)
    seen = judge(rig.learn(), rig.film(clean, 15_000))
    table(
        ("Verdict", "Failures", "Worst, JND"), [(seen.verdict, len(seen.events), f"{seen.jnd:.2f}")]
    )


def real() -> None:
    """A real camera on a still room against its own first half, and a decoded PAL signal."""
    frames = read(outside("screens/static_room_4s.mp4"))
    views = []
    for left, top, right, bottom in (
        (0, 0, 768, 432),
        (100, 50, 660, 380),
        (200, 100, 520, 340),
        (110, 20, 400, 220),
        (60, 250, 330, 420),
    ):
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        views.append(judge(PictureReference(frames[:20], corners=corners), frames[20:]))
    verdicts = ", ".join(sorted({seen.verdict for seen in views}))
    worst = max(seen.jnd or 0 for seen in views)
    rows = [("The still room in H.264, worst of five views", verdicts, f"{worst:.2f}", "")]
    folder = outside("pal-receiver")
    reference = PictureReference(read(folder / "reference.mkv"))
    for path in sorted(folder.glob("*.mkv")):
        seen = judge(reference, read(path))
        rows.append((f"PAL, `{path.stem}`", seen.verdict, f"{seen.jnd:.2f}", seen.fault or ""))
    table(("Recording", "Verdict", "JND", "Fault"), rows)


def faults(seed: int = 20_261_221, rigs: int = 10) -> None:
    """Names of random clear faults through random cameras. Tuning used seeds under 100."""
    random, named = np.random.default_rng(seed), Counter()
    for number in range(rigs):
        base = (CAMERA_720P, CAMERA_480P)[number % 2]
        optics = replace(
            base,
            corners=tuple(map(tuple, base.corners + random.uniform(-0.03, 0.03, (4, 2)))),
            noise_codes=random.uniform(1, 4),
            blur_px=random.uniform(0.5, 1.2),
            gamma=random.choice([None, 2.0, 2.4]),
            shake_px=random.choice([0, 1.5]),
            drift=random.choice([0, 0.05]),
        )
        rig = Rig(optics, seed + number)
        reference = rig.learn(16)
        for name in scenes.FAULT_NAMES * 4:
            seen = judge(reference, rig.film(scenes.random_fault(name, random), 4))
            named[name, seen.fault or str(seen.verdict)] += 1
        reference = rig.learn(25, scenes.moving)
        for _ in range(4):
            stopped = scenes.moving(random.uniform(0, 2))
            seen = judge(reference, rig.film(lambda time_s, picture=stopped: picture, 15))
            named["freeze", seen.fault or str(seen.verdict)] += 1
    right = sum(count for (name, given), count in named.items() if name == given)
    wrong = [f"{n} × {name} as {given}" for (name, given), n in named.items() if name != given]
    table(("Faults", "Named rightly", "Mistakes"), [(named.total(), right, ", ".join(wrong))])


if __name__ == "__main__":
    run_parts(__doc__, cameras, compression, patterns, endurance, real, faults)
