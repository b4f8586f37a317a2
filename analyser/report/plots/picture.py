"""Plots the camera's view with the screen drawn on it, and the evidence for a picture verdict."""

from pathlib import Path

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analyser.core.signals import Array
from analyser.picture.judging.evidence import Evidence
from analyser.picture.judging.marking import COLOURS, mark_unjudged, sequence_of
from analyser.picture.screen.geometry import Corners, Screen
from analyser.report.content import MIN_HEAT_SCALE_JND
from analyser.report.plots.figures import new_figure, save

_MAX_FRAME_WIDTH_PX = 1600
"""A wider frame is scaled down to this."""
_MAX_FRAME_SIZE_IN = 11
"""The largest that a frame is drawn."""
_TITLE_HEIGHT_IN = 0.6
"""The height that is added for the title."""
_POINTS_PER_SIDE = 17
"""A side of the screen may be curved in the frame, so it is drawn through this many points."""
_BAR_EDGES = np.arange(-3, 4) / 4
"""Between eight colour bars, across a picture that spans -1 to 1."""
_CORNER_LABEL_OFFSET_PT = 8
"""From a corner to its label."""
_SCREEN_MARGIN_FRACTION = 0.03
"""Of the screen's height: how much of its surroundings the evidence shows."""
_UNJUDGED_LABELS = {"masked": "Masked", "clipped": "Overexposed", "element": "Moving element"}


def plot_screen(
    path: Path, pixels: Array, screen: Screen | None, proposed: Corners | None = None
) -> None:
    """Save a plot of a frame, with the screen that was found, or else with `proposed` corners.

    The axes are in pixels, so that corners can be read off when no screen was found.
    """
    if screen:
        title = "The screen"
    elif proposed:
        title = "No bars found: is this the screen?"
        screen = Screen.from_corners(proposed, pixels.shape)
    else:
        title = "No screen found: read its corners off the axes"
    rows, columns = pixels.shape[:2]
    frame_height_in = min(_MAX_FRAME_SIZE_IN * rows / columns, _MAX_FRAME_SIZE_IN)
    figure = new_figure(title, frame_height_in + _TITLE_HEIGHT_IN, _MAX_FRAME_SIZE_IN)
    axes = figure.subplots()
    _draw_frame(axes, pixels)
    axes.set(xlabel="x (pixels)", ylabel="y (pixels)")
    axes.autoscale(False)
    if screen is None:
        axes.grid(color="white", alpha=0.4)
    else:
        _draw_screen(axes, screen)
        _label_corners(axes, screen.corners)
    save(figure, path)


def _draw_frame(axes: Axes, pixels: Array) -> None:
    """Draw a BGR frame. A large one is shrunk, but the axes still count its original pixels."""
    rows, columns = pixels.shape[:2]
    if columns > _MAX_FRAME_WIDTH_PX:
        scale = _MAX_FRAME_WIDTH_PX / columns
        pixels = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    axes.imshow(pixels[..., ::-1], extent=(-0.5, columns - 0.5, rows - 0.5, -0.5))


def _draw_screen(axes: Axes, screen: Screen) -> None:
    """Draw the screen's four sides, and the edges between its colour bars."""
    along = np.linspace(-1, 1, _POINTS_PER_SIDE)
    ones = np.ones(_POINTS_PER_SIDE)
    for x, y in ((along, -ones), (ones, along), (along, ones), (-ones, along)):
        axes.plot(*screen.to_frame(x, y), color="darkorange", linewidth=2)
    if screen.shows_standard_bars:
        for edge in _BAR_EDGES / screen.visible_width_fraction:
            axes.plot(*screen.to_frame(edge * ones, along), "k:", linewidth=1)


def _label_corners(axes: Axes, corners: Corners) -> None:
    """Write each corner's position just inside it. They run clockwise from the top left."""
    for number, (x, y) in enumerate(corners, 1):
        is_right = number in (2, 3)
        is_bottom = number > 2
        right_pt = -_CORNER_LABEL_OFFSET_PT if is_right else _CORNER_LABEL_OFFSET_PT
        up_pt = _CORNER_LABEL_OFFSET_PT if is_bottom else -_CORNER_LABEL_OFFSET_PT
        axes.annotate(
            f"{number}: {x:.0f}, {y:.0f}",
            (x, y),
            (right_pt, up_pt),
            textcoords="offset points",
            ha="right" if is_right else "left",
            va="bottom" if is_bottom else "top",
            annotation_clip=False,
            bbox={"facecolor": "white", "edgecolor": "darkorange"},
        )


def plot_evidence(
    path: Path, title: str, reference: Array, evidence: Evidence, corners: Corners
) -> None:
    """Save a plot of the reference frame, the worst frame and the heat map, side by side.

    A fault that has no map, such as a freeze, gets a sequence of frames in its place.
    """
    figure = new_figure(title, height_in=5.2, width_in=18)
    reference_axes, worst_axes, heat_axes = figure.subplots(1, 3)
    _draw_cropped_frame(reference_axes, reference, corners, "Reference")
    worst_frame = mark_unjudged(evidence.pixels, evidence.unjudged)
    _draw_cropped_frame(
        worst_axes, worst_frame, corners, f"Worst frame, at {evidence.time_s:.2f} s"
    )
    patches = [
        Patch(color="#" + bytes(COLOURS[cause]).hex(), label=_UNJUDGED_LABELS[cause])
        for cause in evidence.unjudged
    ]
    if patches:
        worst_axes.legend(
            handles=patches, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False
        )
    if evidence.heat is not None:
        _draw_heat_map(figure, heat_axes, evidence.heat)
    elif evidence.clip:
        _draw_frame(heat_axes, sequence_of(evidence.clip))
        heat_axes.set_title("Frames around the failure")
    for axes in (reference_axes, worst_axes, heat_axes):
        axes.set_axis_off()
    save(figure, path)


def _draw_cropped_frame(axes: Axes, pixels: Array, corners: Corners, title: str) -> None:
    left, top = np.min(corners, axis=0)
    right, bottom = np.max(corners, axis=0)
    margin = _SCREEN_MARGIN_FRACTION * (bottom - top)
    _draw_frame(axes, pixels)
    axes.set(
        title=title, xlim=(left - margin, right + margin), ylim=(bottom + margin, top - margin)
    )


def _draw_heat_map(figure: Figure, axes: Axes, heat_jnd: Array) -> None:
    """Draw the visibility across the picture, with a contour at the criterion of 1 JND."""
    full_scale_jnd = max(float(heat_jnd.max()), MIN_HEAT_SCALE_JND)
    image = axes.imshow(
        heat_jnd, cmap="inferno", vmin=0, vmax=full_scale_jnd, interpolation="bicubic"
    )
    if heat_jnd.min() < 1 < heat_jnd.max():
        axes.contour(heat_jnd, [1], colors="cyan", linewidths=1)
    axes.set_title("Visibility, by the point looked at")
    colour_bar = figure.colorbar(image, label="JND (the line is just perceptible)", shrink=0.85)
    colour_bar.ax.axhline(1, color="cyan")
