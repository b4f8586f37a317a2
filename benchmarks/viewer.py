"""`visibility()` at published human thresholds, where it should read 1 JND."""

import sys
from pathlib import Path

import numpy as np
from common import outside, run_parts, signed, table

from analyser.picture import visibility

sys.path.append(str(Path(__file__).resolve().parents[1] / "calibration"))
import thresholds


def _error_db(threshold: thresholds.Threshold) -> float:
    pattern, per_degree = thresholds.draw(threshold.shape)
    frames = 8 if threshold.hz else 1  # one cycle
    flicker = np.cos(2 * np.pi * np.arange(frames) / frames)
    reference = np.broadcast_to(threshold.background, (1, *pattern.shape, 3))
    test = reference + np.multiply.outer(np.multiply.outer(flicker, pattern), threshold.change)
    jnd = visibility(test, reference, pixels_per_degree=per_degree, frame_rate_hz=8 * threshold.hz)
    return 20 * np.log10(jnd)


def _rms(errors) -> str:
    return f"{np.sqrt(np.mean(np.square(errors))):.1f}"


def _worst(errors: dict[str, float]) -> str:
    names = sorted(errors, key=lambda name: -abs(errors[name]))[:3]
    return ", ".join(f"{name} {signed(errors[name])}" for name in names)


def published() -> None:
    """ModelFest, castleCSF's foveal rows and flickering discs. A plus means the model sees more."""
    outside("thresholds")
    stimuli = {each.shape.kind: _error_db(each) for each in thresholds.modelfest()}
    lines = [("ModelFest, no gain", _rms(list(stimuli.values())), _worst(stimuli))]
    for name, rows in (("castleCSF", thresholds.castlecsf()), ("Flicker", thresholds.flicker())):
        errors = np.array([_error_db(each) for each in rows])
        studies = thresholds.summarise(rows, errors)
        within = np.sqrt(
            sum(count * spread**2 for count, _, spread in studies.values()) / len(rows)
        )
        gains = {study: gain for study, (_, gain, _) in studies.items()}
        lines.append((f"{name}, no gains", _rms(errors), _worst(gains)))
        lines.append((f"{name}, one gain for each study", f"{within:.1f}", ""))
    table(("Thresholds", "RMS error, dB", "Furthest off, dB"), lines)


if __name__ == "__main__":
    run_parts(__doc__, published)
