"""Published human thresholds as stimuli, for the fit and for the benchmark that checks it."""

import csv
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analyser.picture.viewer.sensitivity import CONES_TO_XYZ, RGB_TO_XYZ

Array = NDArray[np.float64]
FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "thresholds"
MODELFEST = "ModelFest, all 43"
_MOST_PIXELS = 384
_EDGELESS_DEG = 20.0  # Kelly's field faded out, far from the point looked at


@dataclass(frozen=True)
class Shape:
    """A stimulus's form in space: its kind, its spatial frequency and its size."""

    kind: str
    cpd: float = 0.0
    size_deg: float = 0.0


@dataclass(frozen=True)
class Threshold:
    """The background, plus `change` times the shape, flickering at `hz`, is just perceptible."""

    study: str
    shape: Shape
    hz: float
    background: Array
    change: Array


def _rows(name: str) -> list[dict[str, str]]:
    with (FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def modelfest() -> list[Threshold]:
    """Read the ModelFest group's mean thresholds."""
    grey = np.full(3, 30.0)
    return [
        Threshold(MODELFEST, Shape(row["name"]), 0.0, grey, grey * 10 ** -float(log))
        for row in _rows("modelfest_mean.csv")
        for log in [row["mean_log10_sensitivity"]]
    ]


def castlecsf() -> list[Threshold]:
    """Read the foveal thresholds of the castleCSF collection."""
    to_rgb = np.linalg.solve(RGB_TO_XYZ, CONES_TO_XYZ)
    found = []
    for row in _rows("castlecsf_foveal.csv"):
        size_deg = float(row["ge_sigma"])
        square = abs(float(row["area"]) / size_deg**2 - 4) < 0.01
        kind = "square" if square else row["stimulus"]
        found.append(
            Threshold(
                row["dataset"],
                Shape(kind, float(row["s_frequency"]), size_deg),
                float(row["t_frequency"]),
                to_rgb @ [float(row[cone]) for cone in "LMS"],
                to_rgb @ [float(row[f"{cone}_delta"]) for cone in "LMS"],
            )
        )
    return found


def flicker() -> list[Threshold]:
    """Read the thresholds for flickering discs."""
    return [
        Threshold(
            row["dataset"],
            Shape("disk", 0.0, float(row["radius"])),
            float(row["t_frequency"]),
            grey,
            grey / float(row["sensitivity"]),
        )
        for row in _rows("flicker_foveal.csv")
        for grey in [np.full(3, float(row["luminance"]))]
    ]


@cache
def draw(shape: Shape) -> tuple[Array, float]:
    """The pattern with a peak of 1, and its pixels per degree."""
    if shape.size_deg == 0:
        from stimupy.papers import modelfest as stimuli  # GPL, so never a part of the product

        with warnings.catch_warnings(action="ignore"):
            pattern = getattr(stimuli, shape.kind)()["img"] - 0.5
        return np.pad(pattern / np.abs(pattern).max(), 64), 120.0
    per_degree = max(5 * shape.cpd, 10 / shape.size_deg, 4.0)
    field_deg = (6 if shape.kind == "gabor" else 3) * shape.size_deg + 2
    # A fine pattern in a large field is cropped: the viewer sums only a few degrees of it.
    half = min(round(field_deg * per_degree), _MOST_PIXELS) // 2
    x, y = np.meshgrid(*[(np.arange(2 * half) - half + 0.5) / per_degree] * 2)
    away = np.maximum(abs(x), abs(y)) if shape.kind == "square" else np.hypot(x, y)
    if shape.kind == "gabor":
        envelope = np.exp(-0.5 * (away / shape.size_deg) ** 2)
    else:
        envelope = np.clip((shape.size_deg - away) * per_degree + 0.5, 0, 1)
    if shape.kind == "disk" and shape.size_deg > _EDGELESS_DEG:
        return np.ones((48, 48)), 4.0
    if shape.kind == "disk":
        return envelope, per_degree
    wave = np.cos if shape.kind == "gabor" else np.sin
    return envelope * wave(2 * np.pi * shape.cpd * x), per_degree


def summarise(thresholds: list[Threshold], errors_db: Array) -> dict[str, tuple[int, float, float]]:
    """For each study: its count, its mean error (the gain), and the scatter around that."""
    studies = np.array([threshold.study for threshold in thresholds])
    return {
        study: (len(own), float(own.mean()), float(own.std()))
        for study in dict.fromkeys(studies.tolist())
        for own in [errors_db[studies == study]]
    }
