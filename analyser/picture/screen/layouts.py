"""The patterns of bars that can be found, and whether a screen shows one.

Exposure, white balance and glare change every colour, so no hue is asked for. What they leave
alone is which way each primary moves from one bar to the next.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.picture.bars import PRIMARIES_ON
from analyser.picture.screen.geometry import Screen, sample
from analyser.picture.screen.thresholds import BAR_MATCH

_WHITE, _YELLOW, _CYAN, _GREEN, _MAGENTA, _RED, _BLUE, _BLACK = range(8)
_BGR_ON = PRIMARIES_ON[:, ::-1]
_GREEN_CHANNEL = 1
"""The index of green in BGR."""

_CHANGES = np.diff(_BGR_ON, axis=0).astype(np.float32)
EDGE_WEIGHTS = _CHANGES / np.abs(_CHANGES).sum(axis=1, keepdims=True)
"""For each edge from white to black, the weights of B, G and R that make it a step upwards."""
HUE_EDGE_WEIGHTS = 1.5 * (EDGE_WEIGHTS - EDGE_WEIGHTS.mean(axis=1, keepdims=True))
"""`EDGE_WEIGHTS` made blind to grey, of which a room has steps enough. Taking out the mean leaves
2/3 of a step in one primary, and the factor restores it."""


class Patch(NamedTuple):
    """A patch of one colour below the bars."""

    x: float
    y: float
    colour: int
    """Its index among the standard's bars."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Layout:
    """One pattern of bars. Positions are in the picture, with x and y from −1 to 1."""

    bar_count: int
    bar_width: float
    edge_bottoms: tuple[float, ...]
    """The y down to which each edge between two bars can be followed."""
    white_patch_sides: tuple[float, ...] = ()
    """The x of both sides of a white patch that reaches the bottom, where the bars do not."""
    patches: tuple[Patch, ...] = ()
    """The patches that tell this pattern from others."""

    @property
    def edges(self) -> Array:
        """The x of each edge between two bars."""
        return (np.arange(1, self.bar_count) - self.bar_count / 2) * self.bar_width

    def rows(self, count: int, margin: float) -> Array:
        """Spread `count` values of y over the bars, leaving out `margin` of their height."""
        bottom = min(self.edge_bottoms)
        middle = (bottom - 1) / 2
        half_height = (bottom + 1) / 2
        return middle + half_height * np.linspace(margin - 1, 1 - margin, count)


STANDARD = Layout(bar_count=8, bar_width=1 / 4, edge_bottoms=(1.0,) * 7)
_REVERSED_STRIP = (_BLUE, _BLACK, _MAGENTA, _BLACK, _CYAN, _BLACK, _WHITE)
_SMPTE_EG_1 = Layout(
    bar_count=7,
    bar_width=2 / 7,
    edge_bottoms=(1 / 2, 1 / 3) * 3,  # the reversed strip keeps the blue of the bars above it
    white_patch_sides=(-9 / 14, -4 / 14),
    patches=(
        *(Patch((bar - 3) * 2 / 7, 5 / 12, colour) for bar, colour in enumerate(_REVERSED_STRIP)),
        Patch(0.25, 0.75, _BLACK),
        Patch(-0.46, 0.75, _WHITE),
    ),
)
_SMPTE_RP_219 = Layout(
    bar_count=7,
    bar_width=3 / 14,
    edge_bottoms=(1 / 6,) * 6,
    white_patch_sides=(-3 / 7, 0.0),
    patches=(
        Patch(-0.83, 1 / 4, _CYAN),
        Patch(0.83, 1 / 4, _BLUE),
        Patch(0.83, 5 / 12, _RED),
        Patch(-0.83, 5 / 12, _YELLOW),
        Patch(-0.6, 0.75, _BLACK),
        Patch(-0.21, 0.75, _WHITE),
    ),
)
LAYOUTS = (_SMPTE_EG_1, _SMPTE_RP_219, STANDARD)
"""In the order to try them. Seven bars beside a dark cabinet look like the standard ones too."""


def shows_layout(image: Array, screen: Screen, layout: Layout) -> bool:
    """Whether the image has this layout's bars and patches where `screen` puts them."""
    colours = _sample_bars(image, screen, layout)
    if not _has_edges(colours):
        return False
    bar_colours = np.median(colours, axis=1)
    if not _has_hues_in_order(bar_colours):
        return False
    return not layout.patches or _has_patches(image, screen, layout, bar_colours)


def _sample_bars(image: Array, screen: Screen, layout: Layout) -> Array:
    """Read the colours down the middle of each bar, as `[bar, row, BGR]`."""
    outer_x = min(layout.bar_count * layout.bar_width / 2, screen.visible_width_fraction)
    sides = np.array([-outer_x, *layout.edges, outer_x])
    middles = (sides[:-1] + sides[1:]) / 2
    rows = layout.rows(BAR_MATCH.row_count, BAR_MATCH.row_margin)
    x, y = np.meshgrid(middles, rows, indexing="ij")
    return _sample_colours(image, screen, x, y)


def _has_edges(colours: Array) -> bool:
    """Whether the primaries step the right way at every edge, in enough of the rows."""
    changes = np.diff(colours, axis=0)
    steps_codes = (changes * EDGE_WEIGHTS[: len(changes), None]).sum(axis=2)
    min_codes = max(BAR_MATCH.min_step_fraction * np.median(steps_codes), BAR_MATCH.min_step_codes)
    is_edge = steps_codes > min_codes
    if is_edge.mean(axis=1).min() <= BAR_MATCH.min_rows_per_edge_fraction:
        return False
    return bool(is_edge.mean() > BAR_MATCH.min_rows_overall_fraction)


def _has_hues_in_order(bar_colours: Array) -> bool:
    """Whether, of any two bars that differ in one primary, the one that has it leans towards it."""
    balanced = bar_colours / (bar_colours.mean(axis=0) + 1)
    hues = balanced - balanced.mean(axis=1, keepdims=True)
    primaries = _BGR_ON[: len(bar_colours)]
    changes = primaries[:, None] - primaries
    differs_in_one = np.abs(changes).sum(axis=2) == 1
    shifts = ((hues[:, None] - hues) * changes).sum(axis=2)[differs_in_one]
    all_lean = shifts.min() > BAR_MATCH.min_hue_shift_fraction * np.median(shifts) > 0
    is_white_brighter = bar_colours[_WHITE, _GREEN_CHANNEL] > bar_colours[_BLUE, _GREEN_CHANNEL]
    return bool(all_lean and is_white_brighter)


def _has_patches(image: Array, screen: Screen, layout: Layout, bar_colours: Array) -> bool:
    """Whether the colour changes from one patch to the next as it does between those two bars."""
    x, y, colour_indices = np.array(layout.patches).T
    rows = y[:, None] + (-BAR_MATCH.patch_half_height, 0, BAR_MATCH.patch_half_height)
    patch_colours = np.median(_sample_colours(image, screen, x[:, None], rows), axis=1)
    palette = np.vstack((bar_colours, bar_colours.min(axis=0)))  # black has no bar of its own
    measured = np.diff(patch_colours, axis=0)
    expected = np.diff(palette[colour_indices.astype(int)], axis=0)
    measured_codes, expected_codes = np.linalg.norm((measured, expected), axis=2)
    products = (measured * expected).sum(axis=1)
    is_parallel = products > BAR_MATCH.min_patch_cosine * measured_codes * expected_codes
    is_large = measured_codes > BAR_MATCH.min_patch_step_fraction * expected_codes
    return bool(np.mean(is_parallel & is_large) > BAR_MATCH.min_matching_patches_fraction)


def _sample_colours(image: Array, screen: Screen, x: Array, y: Array) -> Array:
    """Read the colour at points of the pattern, each as a mean over a short run across."""
    half_span = BAR_MATCH.column_half_span
    shifts = np.linspace(-half_span, half_span, BAR_MATCH.column_count)
    columns = [
        sample(image, *screen.to_frame(x / screen.visible_width_fraction + shift, y))
        for shift in shifts
    ]
    return np.mean(columns, axis=0)
