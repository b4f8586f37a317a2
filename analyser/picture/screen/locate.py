"""Finds the standard or the SMPTE bars in a frame, to a fraction of a pixel.

`rough.py` proposes positions, `refinement.py` fits each to the edges of the bars, and `layouts.py`
checks that the bars are really there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.screen.geometry import UNIT_CORNERS, Screen, homography_onto, width_and_height
from analyser.picture.screen.layouts import LAYOUTS, STANDARD, Layout, shows_layout
from analyser.picture.screen.refinement import is_plausible, refine_screen
from analyser.picture.screen.rough import find_edge_ends, rough_screen
from analyser.picture.screen.thresholds import REFINEMENT, SHAPE


def find_screen(image: Array) -> Screen:
    """Find the screen in a BGR frame, by the bars that it shows.

    Raises BenchError unless the frame shows the whole of the standard or the SMPTE bars.
    """
    for rough, layout in islice(_rough_candidates(image), REFINEMENT.max_candidates):
        screen = refine_screen(image, rough, layout)
        if screen is None or not _matches(image, screen, layout):
            continue
        if screen.fills_frame(image.shape, SHAPE.snap_to_frame_fraction):  # a capture card
            frame_corners = (UNIT_CORNERS + 1) / 2 * (width_and_height(image.shape) - 1)
            screen = Screen(homography_onto(frame_corners))
        return _with_layout(screen, layout)
    raise BenchError.of("picture.no-bars")


def given_screen(image: Array, corners: Sequence[Sequence[float]]) -> Screen:
    """Make the screen from the user's corners, and note which bars it shows, if any."""
    screen = Screen.from_corners(corners, image.shape)
    for layout in LAYOUTS:
        if _matches(image, screen, layout):
            return _with_layout(screen, layout)
    return screen


def _rough_candidates(image: Array) -> Iterator[tuple[Screen, Layout]]:
    """Yield each rough position that shows a layout, the likeliest first."""
    for ends in find_edge_ends(image):
        for layout in LAYOUTS:
            rough = rough_screen(ends, layout)
            if rough is not None and _matches(image, rough, layout, SHAPE.rough_tolerance):
                yield rough, layout


def _matches(
    image: Array, screen: Screen, layout: Layout, tolerance: float = SHAPE.tolerance
) -> bool:
    """Whether the screen has a possible shape and position, and shows this layout."""
    return is_plausible(screen, image.shape, tolerance) and shows_layout(image, screen, layout)


def _with_layout(screen: Screen, layout: Layout) -> Screen:
    """Note on the screen whether it shows the standard bars or SMPTE's."""
    is_standard = layout is STANDARD
    return replace(screen, shows_standard_bars=is_standard, shows_smpte_bars=not is_standard)
