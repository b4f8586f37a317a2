"""The camera's view with the screen drawn on it, and the evidence for a picture verdict."""

from pathlib import Path

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from analyser.core.signals import Array
from analyser.picture.judging.judge import Evidence
from analyser.picture.judging.marking import COLOURS, marked
from analyser.picture.screen.geometry import Corners, Screen
from analyser.report.plots.figures import new_figure, save

_WIDEST_PX = 1600


def _show(axes: Axes, pixels: Array) -> None:
    rows, columns = pixels.shape[:2]
    if columns > _WIDEST_PX:
        scale = _WIDEST_PX / columns
        pixels = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    axes.imshow(pixels[..., ::-1], extent=(-0.5, columns - 0.5, rows - 0.5, -0.5))


def plot_screen(
    path: Path, pixels: Array, screen: Screen | None, proposed: Corners | None = None
) -> None:
    """The axes are in pixels, so that corners can be read off when no screen was found."""
    title = "The screen" if screen else "No screen found: read its corners off the axes"
    if proposed and not screen:
        title, screen = (
            "No bars found: is this the screen?",
            Screen.from_corners(proposed, pixels.shape),
        )
    figure = new_figure(title, min(11 * pixels.shape[0] / pixels.shape[1], 11) + 0.6, 11)
    axes = figure.subplots()
    _show(axes, pixels)
    axes.set(xlabel="x (pixels)", ylabel="y (pixels)")
    axes.autoscale(False)
    if screen is None:
        axes.grid(color="white", alpha=0.4)
    else:
        side, one = np.linspace(-1, 1, 17), np.ones(17)
        for rim in ((side, -one), (one, side), (side, one), (-one, side)):
            axes.plot(*screen.to_frame(*rim), color="darkorange", linewidth=2)
        for edge in np.arange(-3, 4) / 4 / screen.reach if screen.shows_bars else ():
            axes.plot(*screen.to_frame(edge * one, side), "k:", linewidth=1)
        for number, (x, y) in enumerate(screen.corners, 1):
            right, low = number in (2, 3), number > 2
            axes.annotate(
                f"{number}: {x:.0f}, {y:.0f}",
                (x, y),
                (-8 if right else 8, 8 if low else -8),
                textcoords="offset points",
                ha="right" if right else "left",
                va="bottom" if low else "top",
                annotation_clip=False,
                bbox={"facecolor": "white", "edgecolor": "darkorange"},
            )
    save(figure, path)


def plot_evidence(
    path: Path, title: str, reference: Array, evidence: Evidence, corners: Corners
) -> None:
    figure = new_figure(title, 5.2, 18)
    clean, worst, heat = figure.subplots(1, 3)
    (left, top), (right, bottom) = np.min(corners, axis=0), np.max(corners, axis=0)
    margin = 0.03 * (bottom - top)
    for axes, pixels, name in (
        (clean, reference, "Reference"),
        (
            worst,
            marked(evidence.pixels, evidence.unjudged),
            f"Worst frame, at {evidence.time_s:.2f} s",
        ),
    ):
        _show(axes, pixels)
        axes.set(
            title=name, xlim=(left - margin, right + margin), ylim=(bottom + margin, top - margin)
        )
    names = {"masked": "Masked", "clipped": "Overexposed", "element": "Moving element"}
    if keys := [
        Patch(color="#" + bytes(COLOURS[e]).hex(), label=names[e]) for e in evidence.unjudged
    ]:
        worst.legend(
            handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False
        )
    highest = max(float(evidence.heat.max()), 2.0)
    shown = heat.imshow(
        evidence.heat, cmap="inferno", vmin=0, vmax=highest, interpolation="bicubic"
    )
    if evidence.heat.min() < 1 < evidence.heat.max():
        heat.contour(evidence.heat, [1], colors="cyan", linewidths=1)
    heat.set_title("Visibility, by the point looked at")
    scale = figure.colorbar(shown, label="JND (the line is just perceptible)", shrink=0.85)
    scale.ax.axhline(1, color="cyan")
    for axes in (clean, worst, heat):
        axes.set_axis_off()
    save(figure, path)
