"""The picture judge beside SSIM and PSNR, on the same frames and at the same false-alarm rate.

The peers are given the screen rectified, and the mean of the clean frames to compare it with. Each
alarms above the most that it read on a clean stretch, on which ours raises no alarm either.
"""

import sys
from pathlib import Path

import numpy as np
from common import RANDOM, outside, run_parts, table
from skimage import metrics

from analyser.picture.judging.judge import PictureJudge
from analyser.picture.screen.grid import STILL_POSE
from tests.rigs import scenes
from tests.rigs.scenes import CAMERA_720P, Rig, clean, grating_of

PEERS = {
    "SSIM": lambda a, b, top: (
        1 - metrics.structural_similarity(a, b, data_range=top, channel_axis=2)
    ),
    "PSNR": lambda a, b, top: 10 ** (-metrics.peak_signal_noise_ratio(a, b, data_range=top) / 10),
}
_CPDS = (1, 4, 10)


class _Contest:
    def __init__(self) -> None:
        self.rig = Rig(CAMERA_720P)
        self.reference = self.rig.learn()
        quiet = list(self.rig.film(clean, 100))
        self.highest = {name: max(self.score(name, frame) for frame in quiet) for name in PEERS}
        seen = scenes.judge(self.reference, quiet)
        assert not seen.events, "a false alarm"
        self.highest["analyser"] = seen.jnd

    def score(self, name: str, frame) -> float:
        view = self.reference.grid.rectify(frame.pixels, STILL_POSE).astype(np.float32)
        return PEERS[name](self.reference.contrasts.codes, view, 255)

    def frames_until_alarm(self, scene) -> list[str]:
        judge = PictureJudge(self.reference)
        for frame in self.rig.film(clean, 8):
            judge.feed(frame)
        frames = list(self.rig.film(scene, 15))
        alarms = [lambda frame: judge.feed(frame) or judge.alarmed]
        alarms += [lambda frame, n=n: self.score(n, frame) > self.highest[n] for n in PEERS]
        return [
            next((str(count) for count, frame in enumerate(frames, 1) if alarm(frame)), "never")
            for alarm in alarms
        ]

    def weakest_jnd(self) -> list[float]:
        """Down a ladder of 3 dB steps, the last pattern that reads above every clean frame."""
        weakest = dict.fromkeys(("analyser", *PEERS), np.inf)
        for jnd in (2, 1.4, 1, 0.7, 0.5, 0.35, 0.25, 0.18, 0.13):
            frames = list(self.rig.film(grating_of(jnd, 4), 7))
            scores = {name: np.median([self.score(name, f) for f in frames]) for name in PEERS}
            scores["analyser"] = scenes.judge(self.reference, frames).jnd
            weakest |= {name: jnd for name, score in scores.items() if score > self.highest[name]}
        return list(weakest.values())


def peers() -> None:
    """Frames until the alarm in three trials. The patterns have 1, 4 and 10 cycles a degree."""
    contest = _Contest()
    cases = {
        label: [scenes.random_fault(name, RANDOM) for _ in range(3)]
        for label, name in (("Loss of sync", "sync"), ("Loss of picture", "no-picture"))
    }
    for label, db in (("6 dB over", 6), ("2 dB over", 2), ("6 dB under, which is no fault", -6)):
        cases[f"A pattern {label}"] = [grating_of(10 ** (db / 20), cpd) for cpd in _CPDS]
    rows = [
        (label, *map(", ".join, zip(*map(contest.frames_until_alarm, shown), strict=True)))
        for label, shown in cases.items()
    ]
    rows.append(("The weakest pattern told from noise, JND", *contest.weakest_jnd()))
    table(("", "analyser", *PEERS), rows)


def modelfest() -> None:
    """The peers' error on ModelFest, each with the criterion that suits it best."""
    outside("thresholds")
    sys.path.append(str(Path(__file__).resolve().parents[1] / "calibration"))
    import thresholds

    cells = []
    for peer in PEERS.values():
        contrasts, curves, human_db = np.geomspace(1e-3, 1, 10), [], []
        for each in thresholds.modelfest():
            pattern = thresholds.draw(each.shape)[0][64:-64, 64:-64, None]
            grey = np.full(pattern.shape, 0.5 ** (1 / 2.2))
            codes = ((0.5 + 0.499 * c * pattern) ** (1 / 2.2) for c in contrasts)
            curves.append(np.log([peer(grey, test, 1) for test in codes]))
            human_db.append(20 * np.log10(each.change[0] / each.background[0]))
        errors = (
            np.array([np.interp(c, curve, 20 * np.log10(contrasts)) for curve in curves]) - human_db
            for c in np.linspace(np.min(curves), np.max(curves), 400)
        )
        cells.append(f"{min(np.sqrt(np.mean(each**2)) for each in errors):.1f}")
    table(("", *PEERS), [("Error on ModelFest, dB RMS", *cells)])


if __name__ == "__main__":
    run_parts(__doc__, peers, modelfest)
