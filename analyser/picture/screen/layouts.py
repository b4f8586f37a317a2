"""The patterns of bars that can be found, and whether a screen shows one.

Exposure, white balance and glare change every colour, so no hue is asked for. What they leave
alone is which way each primary moves from one bar to the next.
"""

from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array
from analyser.picture.bars import PRIMARIES_ON
from analyser.picture.screen.geometry import Screen, sample

_WHITE, _YELLOW, _CYAN, _GREEN, _MAGENTA, _RED, _BLUE, _BLACK = range(8)
_ON = PRIMARIES_ON[:, ::-1]
LEAST_STEP_CODES = 2.0


_CHANGES = np.diff(_ON, axis=0).astype(np.float32)
SWITCHES = _CHANGES / np.abs(_CHANGES).sum(axis=1, keepdims=True)
"""Weights of B, G and R that make each edge, white to black, a step upwards."""
HUE_SWITCHES = 1.5 * (SWITCHES - SWITCHES.mean(axis=1, keepdims=True))
"""The same, but blind to grey, of which a room has steps enough."""


@dataclass(frozen=True, slots=True)
class Layout:
    """Places are in the picture, with x and y from −1 to 1."""

    bars: int
    bar_width: float
    ends: tuple[float, ...]
    """The y down to which each edge between two bars can be followed."""
    white_foot: tuple[float, ...] = ()
    """The x of both sides of a white patch that reaches the bottom, where the bars do not."""
    marks: tuple[tuple[float, float, int], ...] = ()
    """The x, y and colour of the patches below the bars that tell the pattern from others."""

    @property
    def edges(self) -> Array:
        return (np.arange(1, self.bars) - self.bars / 2) * self.bar_width

    def rows(self, count: int, margin: float) -> Array:
        """Values of y spread over the height of the bars."""
        bottom = min(self.ends)
        return (bottom - 1) / 2 + (bottom + 1) / 2 * np.linspace(margin - 1, 1 - margin, count)


STANDARD = Layout(8, 1 / 4, (1.0,) * 7)
_STRIP = (_BLUE, _BLACK, _MAGENTA, _BLACK, _CYAN, _BLACK, _WHITE)
_SMPTE_EG_1 = Layout(
    7,
    2 / 7,
    (1 / 2, 1 / 3) * 3,  # the reversed strip keeps the blue of the bars above it
    (-9 / 14, -4 / 14),
    (
        *(((bar - 3) * 2 / 7, 5 / 12, colour) for bar, colour in enumerate(_STRIP)),
        (0.25, 0.75, _BLACK),
        (-0.46, 0.75, _WHITE),
    ),
)
_SMPTE_RP_219 = Layout(
    7,
    3 / 14,
    (1 / 6,) * 6,
    (-3 / 7, 0.0),
    (
        (-0.83, 1 / 4, _CYAN),
        (0.83, 1 / 4, _BLUE),
        (0.83, 5 / 12, _RED),
        (-0.83, 5 / 12, _YELLOW),
        (-0.6, 0.75, _BLACK),
        (-0.21, 0.75, _WHITE),
    ),
)
# The standard bars come last: seven bars beside a dark cabinet look like them too.
LAYOUTS = (_SMPTE_EG_1, _SMPTE_RP_219, STANDARD)


def colours_of_bars(image: Array, screen: Screen, layout: Layout) -> Array:
    """Samples from the middle of each bar, as `[bar, row, BGR]`."""
    outer = min(layout.bars * layout.bar_width / 2, screen.reach)
    sides = np.array([-outer, *layout.edges, outer])
    x, y = np.meshgrid((sides[:-1] + sides[1:]) / 2, layout.rows(65, 0.2), indexing="ij")
    return _colours(image, screen, x, y)


def shows(image: Array, screen: Screen, layout: Layout) -> bool:
    colours = colours_of_bars(image, screen, layout)
    steps = (np.diff(colours, axis=0) * SWITCHES[: layout.bars - 1, None]).sum(axis=2)
    typical = np.median(steps)
    right = steps > max(0.08 * typical, LEAST_STEP_CODES)
    if right.mean(axis=1).min() <= 0.6 or right.mean() <= 0.85:
        return False
    bars = np.median(colours, axis=1)
    return _in_order(bars) and (not layout.marks or _shows_marks(image, screen, layout, bars))


def _in_order(bars: Array) -> bool:
    """Of any two bars that differ in one primary, the one that has it must lean towards it."""
    balanced = bars / (bars.mean(axis=0) + 1)
    hues = balanced - balanced.mean(axis=1, keepdims=True)
    changes = _ON[: len(bars), None] - _ON[: len(bars)]
    leans = ((hues[:, None] - hues) * changes).sum(axis=2)[np.abs(changes).sum(axis=2) == 1]
    return bool(leans.min() > 0.05 * np.median(leans) > 0 and bars[_WHITE, 1] > bars[_BLUE, 1])


def _shows_marks(image: Array, screen: Screen, layout: Layout, bars: Array) -> bool:
    """From one mark to the next, the colour must change as it does between those two bars."""
    x, y, names = np.array(layout.marks).T
    marks = np.median(_colours(image, screen, x[:, None], y[:, None] + (-0.03, 0, 0.03)), axis=1)
    palette = np.vstack((bars, bars.min(axis=0)))  # black has no bar of its own
    seen, wanted = np.diff(marks, axis=0), np.diff(palette[names.astype(int)], axis=0)
    seen_codes, wanted_codes = np.linalg.norm((seen, wanted), axis=2)
    alike = (seen * wanted).sum(axis=1) > 0.85 * seen_codes * wanted_codes
    # A clock may hide a patch or two.
    return bool(np.mean(alike & (seen_codes > 0.35 * wanted_codes)) > 0.6)


def _colours(image: Array, screen: Screen, x: Array, y: Array) -> Array:
    shifts = np.linspace(-0.03, 0.03, 11)  # enough of them to average phosphor stripes
    columns = [sample(image, *screen.to_frame(x / screen.reach + shift, y)) for shift in shifts]
    return np.mean(columns, axis=0)
