"""The numbers by which the screen and its moving element are found and followed.

All were set by trial on simulated frames, and none on a real camera. `benchmarks/locating.py` shows
what a change does to finding the screen, and `benchmarks/cameras.py` what it does to verdicts.

A number with no unit in its name is a ratio, a count, or a length in picture coordinates, in which
x and y run from −1 to 1 across the screen. A "code" is one step of an 8-bit pixel.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ShapeThresholds:
    """Which quadrangles can be a screen, and what kind of screen (`geometry.py`, `locate.py`)."""

    # Corners that the user gives

    min_given_side_px: float = 32
    """The message `corners.too-close` quotes this."""

    # A screen that shows bars

    min_side_px: float = 24
    min_aspect: float = 0.75
    max_aspect: float = 2.15
    """The limits of width over height, as the camera sees them."""
    max_bulge: float = 0.2
    """No term of `Screen.bulge` may be larger than this."""
    tolerance: float = 0.03
    """A corner may be so many screen heights outside the frame, and the aspect so far out."""
    rough_tolerance: float = 0.3
    """The same while the position is still being refined."""

    # The true aspect

    min_standard_aspect: float = 1.1
    max_standard_aspect: float = 1.95
    """Between these, a screen without bars is taken to be 4:3 or 16:9, seen at an angle."""
    widescreen_aspect: float = 1.5
    """Over this it is 16:9."""

    # A capture card

    full_frame_fraction: float = 0.03
    """A picture fills the frame if each corner is within this fraction of the frame's own."""
    snap_to_frame_fraction: float = 0.016
    """Bars that are found so near the frame's corners are moved exactly onto them."""
    max_skew_px: float = 2.5
    frame_rows_per_skew_px: float = 288
    """A side of a full frame is askew by under `max_skew_px`, or by one pixel in so many rows."""


@dataclass(frozen=True)
class RoughSearchThresholds:
    """The search of a whole frame for the edges between the bars (`rough.py`)."""

    working_size_px: int = 480
    """The frame is reduced until its longer side is no more than this."""
    blur_px: float = 0.8
    rotations_deg: tuple[int, ...] = (0, 180, 90, 270, 30, 330, 60, 300, 120, 240, 150, 210)
    """The frame is searched at each of these, in this order."""
    seeds_per_rotation: int = 3
    scale_step: float = 1.08
    """Each width of bar that is tried is this many times the last."""
    min_frame_width_bars: float = 6.5
    """The widest bar that is tried fits so many times into the frame, to hold six edges."""

    # The line of one edge. Lengths are in widths of a bar, and a slope is x over y

    max_offset_bars: float = 0.7
    offset_count: int = 15
    max_slope: float = 0.6
    slope_count: int = 31
    """Every pair of so many offsets and slopes is tried, to either side of the seed."""
    line_half_length_bars: float = 4
    line_samples: int = 25
    line_gap_bars: float = 0.1
    """The step is read this far to either side of a line that is tried."""
    line_weight_sigma_bars: float = 3
    """Samples count less with their distance from the seed, by a Gaussian of this deviation."""

    # The ends of that edge

    trace_half_length_bars: float = 12
    trace_samples: int = 961
    trace_gaps_bars: tuple[float, ...] = (0.25, 0.35, 0.45)
    """The step is the mean of those read this far to either side of the line."""
    usual_step_half_length_bars: float = 0.7
    """The usual height of the step is its median within this distance of the seed."""
    min_step_fraction: float = 0.35
    """A sample with more than this fraction of the usual step votes that the edge goes on."""
    max_vote: float = 0.25
    """No sample counts for more than this, for or against."""

    # The homography through the ends

    edge_lengths_per_outlier: float = 25
    min_outlier_px: float = 2.0
    """An end is an outlier if it misses by an edge's length over that number, and by this."""
    ransac_iterations: int = 100


@dataclass(frozen=True)
class BarMatchThresholds:
    """Whether a screen shows a layout of bars (`layouts.py`)."""

    # Where the colours are read

    row_count: int = 65
    row_margin: float = 0.2
    """The fraction of the bars' height that is left out, half at each end."""
    column_count: int = 11
    column_half_span: float = 0.03
    """A colour is the mean of so many samples across, enough to average phosphor stripes."""
    patch_half_height: float = 0.03

    # The steps between bars

    min_step_codes: float = 2.0
    min_step_fraction: float = 0.08
    """An edge shows in a row if it is over `min_step_codes` and this fraction of the median."""
    min_rows_per_edge_fraction: float = 0.6
    min_rows_overall_fraction: float = 0.85
    """Every edge must show in the first fraction of the rows, and their mean in the second."""
    min_hue_shift_fraction: float = 0.05
    """Adding a primary must move the hue towards it by this fraction of the median such move."""

    # The patches under SMPTE bars

    min_patch_cosine: float = 0.85
    min_patch_step_fraction: float = 0.35
    """The step between two patches must have the direction, and this much of the size, that the
    same two colours have in the bars."""
    min_matching_patches_fraction: float = 0.6
    """Not all need match, since a clock may hide a patch or two."""


@dataclass(frozen=True)
class RefinementThresholds:
    """The fit of a screen to the edges of its bars (`refinement.py`)."""

    max_candidates: int = 5
    """So many rough positions are refined before the frame is said to show no bars."""
    working_height_px: int = 540
    """A frame with a taller screen is reduced to this."""
    screen_rows_per_blur_px: float = 250
    min_blur_px: float = 0.7
    """The blur that keeps phosphor stripes and scan lines from looking like edges."""
    search_scales: tuple[float, ...] = (1.0, 0.7, 0.5)
    """One pass is made for each, with its scans shortened by that factor."""

    # One scan across an edge

    scan_samples: int = 61
    ripple_percentile: float = 30
    """This percentile of a scan's slopes is taken as its noise."""
    min_peak_ripples: float = 3
    min_peak_slope: float = 1e-3
    """The steepest slope is an edge if it is over so many times the noise, and over this."""
    peak_half_width_samples: int = 12
    """The edge is at the centroid of the peak's upper half, within this distance of its top."""

    # The edges between bars

    edge_half_span: float = 0.12
    edge_row_count: int = 13
    edge_row_margin: float = 0.15
    edge_row_shifts: tuple[float, ...] = (-0.02, 0, 0.02)
    """Each scan is the mean of three, moved up and down by these."""
    min_edge_points: int = 45

    # The ends of those edges

    end_half_span: float = 0.2
    end_gaps: tuple[float, ...] = (0.03, 0.05, 0.07)
    """Each end is scanned once for each, with the step read so far to either side of the edge."""
    min_end_points: int = 20

    # The fit. Its residuals are in picture coordinates

    bow_weight: float = 0.05
    overscan_weight: float = 0.02
    """These pull the bow of the sides and top, and the overscan, towards none."""
    widening_weight: float = 0.3
    widening_per_bow: float = 1.5
    """The middle's widening is poorly known. A lens ties it to the bow of the sides, by this."""
    derivative_step: float = 0.02
    """For the Jacobian: in pixels for a corner, and in per cent for the other parameters."""
    outlier_residual: float = 0.005
    """The scale of the Cauchy loss."""
    cost_tolerance: float = 1e-3
    max_evaluations: int = 25

    # Whether the fit is accepted

    residual_percentile: float = 75
    max_residual: float = 0.012
    max_bottom_residual: float = 0.04
    min_bottom_ends_fraction: float = 0.6
    """This fraction of the standard bars' edges must end at the bottom of the picture."""

    # The outer edge of the white bar, which shows the overscan

    outer_edge_x: float = -0.95
    outer_half_span: float = 0.12
    outer_row_count: int = 9
    outer_row_margin: float = 0.4
    min_outer_points: int = 5
    min_visible_width_fraction: float = 0.82
    max_visible_width_fraction: float = 1.05
    """A reading outside these is not believed, and the whole width is taken to be visible."""


@dataclass(frozen=True)
class OutlineThresholds:
    """The outline that is proposed for a screen without bars (`outline.py`).

    Pixels are those of the reduced frame.
    """

    working_size_px: int = 480
    """The frame is reduced until its longer side is no more than this."""
    blur_px: float = 0.7

    # Candidates

    min_level_codes: float = 6
    max_level_codes: float = 230
    level_count: int = 20
    """The frame is cut at so many levels of brightness, in equal ratios."""
    min_region_area_px: float = 20
    max_single_regions: int = 6
    max_paired_regions: int = 4
    """So many of the largest bright regions are tried alone, and so many in pairs."""
    min_area_fraction: float = 0.015
    """Of the frame."""
    polygon_tolerance_px: float = 1.0

    # Shape

    min_aspect: float = 0.8
    max_aspect: float = 2.5
    square_aspect: float = 1.2
    """A narrower outline loses score, since few views make a screen look square."""
    max_opposite_sides_log_ratio: float = 0.5

    # The step of brightness across each side

    corner_margin_fraction: float = 0.04
    """So much of each end of a side is left out."""
    samples_per_side: int = 240
    stretches_per_side: int = 8
    min_depth_px: float = 1.5
    max_depth_px: float = 2
    side_px_per_extra_depth_px: float = 40
    """The inside is read from `min_depth_px` in, to `max_depth_px` and one more pixel for each
    so many of the shortest side."""
    rim_distances_px: tuple[float, float] = (1.5, 3)
    """The rim is the darker of two readings, so far outside."""
    ring_count: int = 10
    max_ring_fraction: float = 0.9
    ring_stride: int = 8
    picture_percentile: float = 95
    """The picture's brightness is this percentile on rings between its middle and its outline."""
    min_pedestal_codes: float = 5
    """This, and half of the picture's brightness, is added to both sides of a step."""
    clear_step_log_ratio: float = 0.3
    """A side's support levels off beyond a step of about this size."""
    border_side_support: float = 0.4
    """Of a side that lies on the frame's border, which says little either way."""
    min_score: float = 0.2


@dataclass(frozen=True)
class GridThresholds:
    """The size of the upright grid (`grid.py`)."""

    min_reduced_height_px: float = 390
    """A frame is reduced by the largest whole factor that leaves the screen this high."""
    max_rows: int = 432
    """That is 47 pixels a degree. The eye sees little beyond 20 cycles a degree."""
    prefilter_above_px_per_row: float = 1.4
    prefilter_sigma_rows: float = 0.4
    """With more pixels than that to a row of the grid, the frame is first blurred by this."""


@dataclass(frozen=True)
class ShakeThresholds:
    """Following the camera's shake (`tracking.py`, `edge_points.py`).

    Pixels are those of the reduced frame. A point's misfit is from 0, for a perfect match, to 1.
    """

    # Regions

    picture_extent: float = 0.97
    """The picture is this much of the screen, and its rim begins there."""
    rim_px: float = 6
    rim_full_size_px: float = 10
    """The rim ends past its own blur and a JPEG block's ringing: so many pixels of the image that
    is searched, and so many more at full size."""

    # Points on edges

    slope_blur_px: float = 1.0
    coarse_blur_px: float = 1.3
    min_edge_codes_per_px: float = 3.0
    min_edge_median_ratio: float = 4
    """An edge is steeper than both that slope, and this many times the frame's median slope."""
    border_px: int = 3
    """No point is so near the frame's border."""
    min_points: int = 20
    max_points: int = 400
    """For each region. One with too few is not used."""
    min_room_points: int = 100
    """With so many, the room alone can hold the pose."""
    noise_tolerance_codes: float = 4
    """A point's misfit is 1 when it is out by this, and by what a shift of one pixel makes."""
    min_gain: float = 0.3
    """No greater fall of the exposure is taken out."""

    # Steps of the pose

    linear_damping: float = 0.5
    shift_damping: float = 0.2
    gain_damping: float = 1e-3
    """Where the edges leave a direction open, as plain bars do, these keep the pose as it is."""
    converged_px: float = 0.1
    max_coarse_steps: int = 8
    max_fine_steps: int = 6
    search_above_step_px: float = 0.15
    search_above_misfit: float = 0.3
    """A longer first step, or a greater mean misfit in any region, starts a full search."""
    dead_band_px: float = 0.04
    """A smaller shift is taken as none."""

    # A picture that moves inside its screen

    outlier_misfit: float = 0.3
    max_outlier_fraction: float = 0.08
    """With more outliers in the fixed region (the room, or else the rim), it is aligned alone."""
    clear_misfit_difference: float = 0.2
    better_points_ratio: int = 2
    better_points_margin: int = 15
    """That pose wins if the points that it clearly improves outnumber those that it clearly
    worsens, by this ratio and by this many more."""
    lost_room_misfit: float = 0.5
    lost_rim_misfit: float = 0.25
    lost_picture_misfit: float = 0.25
    """A region with a greater mean misfit gives nothing to align to."""

    # A camera that has been moved

    max_shake_px: float = 8.0
    max_shake_heights: float = 0.02
    """A shift over both of these is no longer a shake."""
    thumbnail_blur_px: float = 1.5
    max_displacement_divisor: int = 4
    """A displacement is looked for up to the frame's shorter side over this."""
    displaced_error_fraction: float = 0.1
    """It must leave less than this fraction of the squared error that there is without it."""


@dataclass(frozen=True)
class ElementThresholds:
    """Finding the moving element, and its damage (`background.py`, `appearance.py`, `element.py`).

    A cell is 2 × 2 pixels of the upright grid.
    """

    # What differs from the background

    clear_change_codes: int = 40
    """No noise, drift or band changes a cell by this much."""
    min_mark_codes: int = 14
    max_mark_codes: int = 60
    """A cell's change counts from the first of these, and no more beyond the second."""
    edge_tolerance_divisor: int = 4
    """A shake moves the edges, so a cell may change by the step beside it over this."""
    speck_window_cells: int = 5
    max_speck_fraction: float = 0.15
    """A changed cell is noise if no more than this fraction of the window round it changed."""

    # Whether there is an element

    min_swept_cells: int = 12
    max_area_fraction: float = 0.4
    """Of the screen. A larger change is not one small element."""
    min_usual_step: float = 0.01
    """What moves by less than this fraction of its own size in a frame cannot show a freeze."""
    min_interval_s: float = 1e-3
    """Frames are taken to be at least this far apart."""
    inpaint_window_cells: int = 5
    inpaint_radius_cells: int = 2
    inpainted_box_penalty: float = 1.1
    """The inpainted background is used if it makes the element's box smaller by this factor."""

    # Its colour and shape

    min_core_fraction: float = 0.3
    min_uniform_fraction: float = 0.8
    """It is solid if that much of it is not border, and this much of that is of one colour."""
    area_percentile: float = 25
    min_area_fraction: float = 0.7
    """A solid one is broken under this fraction of that percentile of its clean areas."""
    intact_area_factor: float = 1.25
    """It is intact with this many times the minimum area."""
    camouflage_codes: int = 60
    """It does not show whole over a background within this of its own colour."""
    spanning_fraction: float = 0.8
    """One that spans less of the screen may be partly off it, at the border."""
    light_background_codes: int = 150
    dark_background_codes: int = 70
    """One that is not solid may hide on anything lighter, or darker."""
    max_turning_size_fraction: float = 0.3
    """If it is also smaller than this fraction of the screen, its box is square, to let it turn."""
    max_uncovered_fraction: float = 0.62
    """It covers a cell where less than this of the background's light is left: where it stood for
    over a third of the exposure."""
    max_mixture_fraction: float = 1.3
    foreign_colour_codes: int = 60
    """A colour is foreign if it is so far from any mixture of the background with up to that
    fraction of the element's colour."""
    foreign_cells_factor: int = 2
    foreign_cells_margin: int = 8
    """It is broken with this many times the clean frames' foreign cells, and this many more."""

    # Its zone

    margin_cells: int = 4
    """For a lens's blur and a codec's blocks."""
    step_margin_cells: int = 3
    """With a steady pace, the margin is at least its usual step and this much more."""
    trail_s: float = 0.12
    """For this long a panel, noise reduction or a codec leaves a ghost."""

    # Whether it is in view

    strength_percentile: float = 75
    """Its usual strength is this percentile of the sum of its marks, in the clean frames."""
    hidden_strength_fraction: float = 0.15
    min_whole_strength_fraction: float = 0.7
    max_whole_strength_fraction: float = 1.5
    """Its position is trusted only between these fractions of the usual strength."""
    max_visibility_changes: int = 2
    """One that hides or comes back more often in the clean frames is blinking."""

    # Its motion

    step_percentile: float = 80
    """Its usual step is this percentile of those in the clean frames."""
    moved_step_fraction: float = 0.25
    """A clean frame with a smaller fraction of the usual step repeats the last."""
    min_freeze_s: float = 0.075
    """A picture shown three times over, at 25 a second."""
    min_freeze_frames: int = 2
    repeats_per_spare_frame: int = 3
    """A freeze outlasts the clean frames' longest pause by a frame, and one more for so many."""


@dataclass(frozen=True)
class PaceThresholds:
    """Counting repeated and skipped pictures from the element's position (`pace.py`)."""

    # Learning the pace

    window_s: float = 0.25
    """The speed must hold over every window of this length, and two must have been observed."""
    step_percentile: float = 80
    leap_steps: float = 5
    """A step of so many times that percentile is a sweep that starts again, and is left out."""
    max_drift_pictures: float = 1.25
    """At one speed, it gains or loses no more in a window than this, and one camera frame."""
    min_cells_per_picture: float = 0.5
    position_uncertainty_cells: float = 0.3
    hold_factor: float = 1.25
    """The margin on the longest lag that the timing of a clean camera explains."""

    # Learning the screen's rate

    min_speed_ratio: float = 0.97
    max_speed_ratio: float = 1.15
    speed_count: int = 19
    """The speeds that are tried, over the mean one. Turns take something from the mean."""
    min_moving_step_fraction: float = 0.1
    """A step under this fraction of the mean is a repeat, and says nothing of the rate."""
    rounding_percentile: float = 75
    max_rounding_pictures: float = 0.08
    """That percentile of the steps must be within this of a whole number of pictures."""

    # One step

    slow_step_fraction: float = 0.8
    stopped_step_fraction: float = 0.3
    """Fractions of the step that is due in one camera frame."""
    abrupt_stop_frames: int = 2
    """A held picture stops the element within so many slow frames. A pendulum slows by degrees."""
    straight_cosine: float = 0.9
    """Over this cosine between two headings, it has not turned."""

    # Faults

    max_repeat_s: float = 0.6
    """A longer hold is called a freeze, since the element may have gone there and back."""
    skip_factor: float = 1.3
    """The margin on the longest step forward that the timing of a clean camera explains."""
    lost_picture_fraction: float = 0.7
    """A stop and a jump, each of this fraction of a picture at 25 a second, are one lost."""
    max_lost_picture_steps: float = 3
    """A jump of so many steps is a sweep that starts again."""
    isolation_s: float = 0.22
    """A fault of one frame counts if no other follows within this. 25 pictures a second on a panel
    of 60 Hz keep a beat of 0.2 s."""
    quiet_isolations: int = 3
    """Nor may another have come within so many times as long before it."""


SHAPE = ShapeThresholds()
ROUGH_SEARCH = RoughSearchThresholds()
BAR_MATCH = BarMatchThresholds()
REFINEMENT = RefinementThresholds()
OUTLINE = OutlineThresholds()
GRID = GridThresholds()
SHAKE = ShakeThresholds()
ELEMENT = ElementThresholds()
PACE = PaceThresholds()
