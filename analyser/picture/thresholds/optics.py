"""The thresholds for measuring the camera's blur, and for turning a frame into contrast."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BlurThresholds:
    """Which edges show the camera's blur. Set by trial on simulated cameras."""

    reaches_px: tuple[int, ...] = (6, 20)
    """An edge is read this far to each side. The longer reach is for a blur that needs it."""
    min_reach_deviations: float = 4.0
    """A reach is enough if it is more than so many deviations of the blur."""
    min_profiles: int = 8
    """The blur is measured on no fewer cuts across the rim than this."""
    search_height_fraction: float = 0.02
    """The rim is sought within this fraction of the screen's height, to either side."""
    search_extra_px: int = 4
    """The search for the rim reaches so many pixels further."""
    min_step_codes: float = 50.0
    """An edge must be higher than this."""
    max_end_ripple_fraction: float = 0.08
    """Both ends of a cut must be level to this fraction of the edge's height."""
    max_grey_spread_fraction: float = 0.35
    """An edge is grey if its channels' steps differ by less than this fraction of its height."""


@dataclass(frozen=True)
class ContrastThresholds:
    """Which pixels count, and how far an edge may move. Set by trial on simulated cameras."""

    brightest_percentile: float = 96.0
    """This percentile of the luminance is taken as the picture's brightest area."""
    rim_height_fraction: float = 0.014
    """How far the bezel may reach in, if the corners are a little off."""
    fade_rim_fraction: float = 0.7
    """Contrast fades in over this fraction of that width, from the edge of what is judged."""
    min_flat_unmasked: float = 0.9
    """A pixel is plain if the edges near it leave the viewer more than this of its contrast."""
    max_edge_unmasked: float = 0.95
    """A pixel is near an edge if the edges leave the viewer less than this of its contrast."""
    edge_slope_per_range: float = 0.6
    """An edge's slope in one pixel is taken as this times its range over 3 × 3 pixels."""
    min_edge_shift_px: float = 0.06
    """A filmed edge may always be out of place by this, since a smaller shake is not followed."""
    edge_shift_per_shake: float = 2.0
    """Once the camera has shaken, its pixels cut each edge in other places. An edge may then be out
    of place by so many times the shake."""
    max_edge_shift_px: float = 0.35
    """No edge is allowed to be further out of place than this."""
    min_bright_codes: int = 10
    """The contrast of one code is worked out at no lower level than this."""
    halved_colour_rows: int = 400
    """From so many rows, colour is taken at half resolution, which still carries 10 c/deg."""


BLUR = BlurThresholds()
CONTRAST = ContrastThresholds()
