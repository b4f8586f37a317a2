"""The numbers by which the screen and its moving element are found and followed.

All were set by trial on simulated frames, and none on a real camera. `benchmarks/locating.py` shows
what a change does to finding the screen, and `benchmarks/cameras.py` what it does to verdicts.

A number with no unit in its name is a ratio, a count, or a length in picture coordinates, in which
x and y run from −1 to 1 across the screen. A "code" is one step of an 8-bit pixel. The "room" is
what the camera sees around the screen, and the "rim" is the strip along its edge.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ShapeThresholds:
    """Which quadrangles can be a screen, and what kind of screen (`geometry.py`, `locate.py`)."""

    # Corners that the user gives

    min_given_side_px: float = 32
    """No side may be shorter. The message `corners.too-close` quotes this, as "32 pixels"."""

    # A screen that shows bars

    min_side_px: float = 24
    """A screen with a smaller width or height in the frame is rejected."""
    min_aspect: float = 0.75
    """The least width over height, as the camera sees them."""
    max_aspect: float = 2.15
    """The greatest width over height, as the camera sees them."""
    max_bulge: float = 0.2
    """No term of `Screen.bulge` may be larger than this."""
    tolerance: float = 0.03
    """A corner may be so many screen heights outside the frame, and the aspect so far out."""
    rough_tolerance: float = 0.3
    """Takes the place of `tolerance` while the position is still being refined."""

    # The true aspect

    min_standard_aspect: float = 1.1
    """A screen without bars that seems narrower than this keeps its apparent aspect."""
    max_standard_aspect: float = 1.95
    """So does one that seems wider than this. Any between is taken to be 4:3 or 16:9."""
    widescreen_aspect: float = 1.5
    """A screen that seems wider than this is 16:9, and not 4:3."""

    # A capture card

    full_frame_fraction: float = 0.03
    """A picture fills the frame if each corner is within this fraction of the frame's own."""
    snap_to_frame_fraction: float = 0.016
    """Bars that are found so near the frame's corners are moved exactly onto them."""
    max_skew_px: float = 2.5
    """A picture that fills the frame may have a side askew by less than this."""
    frame_rows_per_skew_px: float = 288
    """In a large frame, that limit rises to one pixel for each so many rows."""


@dataclass(frozen=True)
class RoughSearchThresholds:
    """The search of a whole frame for the edges between the bars (`rough.py`)."""

    working_size_px: int = 480
    """The frame is reduced until its longer side is no more than this."""
    blur_px: float = 0.8
    """The deviation by which the reduced frame is blurred before the search."""
    rotations_deg: tuple[int, ...] = (0, 180, 90, 270, 30, 330, 60, 300, 120, 240, 150, 210)
    """The frame is searched at each of these, in this order."""
    seeds_per_rotation: int = 3
    """So many of the best seeds are traced at each rotation. A seed is where a row seems to cross
    the bars."""
    scale_step: float = 1.08
    """Each width of bar that is tried is this many times the last."""
    min_frame_width_bars: float = 6.5
    """The widest bar that is tried fits so many times into the frame, to hold six edges."""

    # The line of one edge. Lengths are in widths of a bar, and a slope is x over y

    max_offset_bars: float = 0.7
    """An edge is sought up to this far to either side of where the seed puts it."""
    offset_count: int = 15
    """So many offsets are tried, which is one in each 0.1 of a bar."""
    max_slope: float = 0.6
    """An edge may lean this far either way, which is about 30°."""
    slope_count: int = 31
    """So many slopes are tried at each offset."""
    line_half_length_bars: float = 4
    """A line that is tried reaches this far above and below the seed."""
    line_samples: int = 25
    """The step is read at so many points along that line."""
    line_gap_bars: float = 0.1
    """The step is read this far to either side of a line that is tried."""
    line_weight_sigma_bars: float = 3
    """Samples count less with their distance from the seed, by a Gaussian of this deviation."""

    # The ends of that edge

    trace_half_length_bars: float = 12
    """An edge's ends are sought up to this far above and below the seed."""
    trace_samples: int = 961
    """The step is read at so many points along the edge, which is 40 to a bar's width."""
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
    """An end is an outlier if it misses by more than an edge's length over this."""
    min_outlier_px: float = 2.0
    """An end that misses by less than this is never an outlier."""
    ransac_iterations: int = 100
    """The fit that leaves out the outliers makes at most so many trials."""


@dataclass(frozen=True)
class BarMatchThresholds:
    """Whether a screen shows a layout of bars (`layouts.py`)."""

    # Where the colours are read

    row_count: int = 65
    """Each bar is read at so many heights."""
    row_margin: float = 0.2
    """The fraction of the bars' height that is left out, half at each end."""
    column_count: int = 11
    """A colour is the mean of so many samples across, enough to average phosphor stripes."""
    column_half_span: float = 0.03
    """The samples of one colour reach this far to either side."""
    patch_half_height: float = 0.03
    """A patch is read at its middle, and this far above and below."""

    # The steps between bars

    min_step_codes: float = 2.0
    """An edge shows in a row only if its step is higher than this. `rough.py` uses it too."""
    min_step_fraction: float = 0.08
    """The step must also be over this fraction of the median step."""
    min_rows_per_edge_fraction: float = 0.6
    """Every edge must show in more than this fraction of the rows."""
    min_rows_overall_fraction: float = 0.85
    """In the mean, the edges must show in more than this fraction of the rows."""
    min_hue_shift_fraction: float = 0.05
    """Adding a primary must move the hue towards it by this fraction of the median such move."""

    # The patches under SMPTE bars

    min_patch_cosine: float = 0.85
    """The step between two patches must point as it does between those colours in the bars. The
    cosine of the angle between the two must be over this."""
    min_patch_step_fraction: float = 0.35
    """The step between two patches must also have this fraction of its size in the bars."""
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
    """The frame is blurred by one pixel for each so many rows of the screen. That keeps phosphor
    stripes and scan lines from being taken for edges."""
    min_blur_px: float = 0.7
    """The deviation of that blur is at least this."""
    search_scales: tuple[float, ...] = (1.0, 0.7, 0.5)
    """One pass is made for each, with its scans shortened by that factor."""

    # One scan across an edge

    scan_samples: int = 61
    """The number of samples in one scan."""
    ripple_percentile: float = 30
    """This percentile of a scan's slopes is taken as its noise."""
    min_peak_ripples: float = 3
    """A scan's steepest slope is an edge only if it is over so many times the noise."""
    min_peak_slope: float = 1e-3
    """The steepest slope must also be over this, for a scan that has no noise."""
    peak_half_width_samples: int = 12
    """The edge is at the centroid of the peak's upper half, within this distance of its top."""

    # The edges between bars

    edge_half_span: float = 0.12
    """A scan across an edge reaches this far to either side, in the first pass."""
    edge_row_count: int = 13
    """Each edge is scanned at so many heights."""
    edge_row_margin: float = 0.15
    """The scans of an edge leave out this fraction of the bars' height, half at each end."""
    edge_row_shifts: tuple[float, ...] = (-0.02, 0, 0.02)
    """Each scan is the mean of three, moved up and down by these."""
    min_edge_points: int = 45
    """The position is rejected if fewer scans than this find their edge."""

    # The ends of those edges

    end_half_span: float = 0.2
    """A scan over an edge's end reaches this far up and down, in the first pass."""
    end_gaps: tuple[float, ...] = (0.03, 0.05, 0.07)
    """Each end is scanned once for each, with the step read so far to either side of the edge."""
    min_end_points: int = 20
    """The position is rejected if fewer scans than this find an edge's end."""

    # The fit. Its residuals are in picture coordinates

    bow_weight: float = 0.05
    """The weight that pulls the bow of the sides and of the top towards none."""
    overscan_weight: float = 0.02
    """The weight that pulls the overscan towards none."""
    widening_weight: float = 0.3
    """The middle's widening is poorly known. This weight pulls it towards what a lens gives."""
    widening_per_bow: float = 1.5
    """A lens widens the middle by this times the bow of the sides."""
    derivative_step: float = 0.02
    """For the Jacobian: in pixels for a corner, and in per cent for the other parameters."""
    outlier_residual: float = 0.005
    """The scale of the Cauchy loss."""
    cost_tolerance: float = 1e-3
    """The fit stops once a step lowers its cost by less than this fraction."""
    max_evaluations: int = 25
    """The fit stops after so many evaluations in any case."""

    # Whether the fit is accepted

    residual_percentile: float = 75
    """The fit is judged by this percentile of its residuals."""
    max_residual: float = 0.012
    """The fit is rejected if that percentile is over this."""
    max_bottom_residual: float = 0.04
    """An edge ends at the bottom of the picture if it misses that by less than this."""
    min_bottom_ends_fraction: float = 0.6
    """This fraction of the standard bars' edges must end at the bottom of the picture."""

    # The outer edge of the white bar, which shows the overscan

    outer_edge_x: float = -0.95
    """The middle of each scan for the outer edge."""
    outer_half_span: float = 0.12
    """Each such scan reaches this far to either side."""
    outer_row_count: int = 9
    """The outer edge is scanned at so many heights."""
    outer_row_margin: float = 0.4
    """The scans of the outer edge leave out this fraction of the height, half at each end."""
    min_outer_points: int = 5
    """If fewer scans find the outer edge, the whole width is taken to be visible."""
    min_visible_width_fraction: float = 0.82
    """A lower reading is not believed, and the whole width is taken to be visible."""
    max_visible_width_fraction: float = 1.05
    """A higher reading is not believed either."""


@dataclass(frozen=True)
class OutlineThresholds:
    """The outline that is proposed for a screen without bars (`outline.py`).

    Pixels are those of the reduced frame.
    """

    working_size_px: int = 480
    """The frame is reduced until its longer side is no more than this."""
    blur_px: float = 0.7
    """The deviation by which the reduced frame is blurred before it is cut."""

    # Candidates

    min_level_codes: float = 6
    """The darkest level at which the frame is cut."""
    max_level_codes: float = 230
    """The brightest level at which the frame is cut."""
    level_count: int = 20
    """The frame is cut at so many levels of brightness, in equal ratios."""
    min_region_area_px: float = 20
    """A smaller bright region is ignored."""
    max_single_regions: int = 6
    """So many of the largest bright regions are tried alone."""
    max_paired_regions: int = 4
    """So many of the largest bright regions are tried in pairs."""
    min_area_fraction: float = 0.015
    """A candidate must cover more than this fraction of the frame."""
    polygon_tolerance_px: float = 1.0
    """A candidate's hull is simplified to a polygon that stays within this of it."""

    # Shape

    min_aspect: float = 0.8
    """An outline with less width over height is rejected."""
    max_aspect: float = 2.5
    """An outline with more width over height is rejected."""
    square_aspect: float = 1.2
    """A narrower outline loses score, since few views make a screen look square."""
    max_opposite_sides_log_ratio: float = 0.5
    """An outline is rejected if opposite sides differ by more, as a natural logarithm: 1.65
    times."""

    # The step of brightness across each side

    corner_margin_fraction: float = 0.04
    """So much of each end of a side is left out."""
    samples_per_side: int = 240
    """Each side is read at so many points. It must be a multiple of `stretches_per_side`."""
    stretches_per_side: int = 8
    """Each side is cut into so many stretches, and the brightest point of each counts."""
    min_depth_px: float = 1.5
    """The inside of a side is read at three depths, of which this is the least."""
    max_depth_px: float = 2
    """The greatest of those depths, before the extra depth is added."""
    side_px_per_extra_depth_px: float = 40
    """The extra depth is one pixel for each so many of the shortest side."""
    rim_distances_px: tuple[float, float] = (1.5, 3)
    """The rim is the darker of two readings, so far outside."""
    ring_count: int = 10
    """The picture's brightness is read on so many rings, between its middle and its outline."""
    max_ring_fraction: float = 0.9
    """The outermost ring lies this fraction of the way to the outline."""
    ring_stride: int = 8
    """A ring has one point for each so many samples of the outline."""
    picture_percentile: float = 95
    """The picture's brightness is this percentile of the points on the rings."""
    min_pedestal_codes: float = 5
    """This, and half of the picture's brightness, is added to both sides of a step."""
    clear_step_log_ratio: float = 0.3
    """A side's support levels off beyond a step of about this size."""
    border_side_support: float = 0.4
    """Of a side that lies on the frame's border, which says little either way."""
    min_score: float = 0.2
    """An outline is proposed only if its score, from 0 to 1, is over this."""


@dataclass(frozen=True)
class GridThresholds:
    """The size of the upright grid (`grid.py`)."""

    min_reduced_height_px: float = 390
    """A frame is reduced by the largest whole factor that leaves the screen this high."""
    max_rows: int = 432
    """The grid has at most so many rows, which is 47 pixels a degree. The eye sees little beyond 20
    cycles a degree."""
    prefilter_above_px_per_row: float = 1.4
    """With more pixels than this to a row of the grid, the frame is first blurred against
    aliasing."""
    prefilter_sigma_rows: float = 0.4
    """The deviation of that blur, in rows of the grid."""


@dataclass(frozen=True)
class ShakeThresholds:
    """Following the camera's shake (`tracking.py`, `edge_points.py`).

    Pixels are those of the reduced frame. A point's misfit is from 0, for a perfect match, to 1.
    """

    # Regions

    picture_extent: float = 0.97
    """The picture is this much of the screen, and its rim begins there."""
    rim_px: float = 6
    """The rim reaches so many pixels beyond the screen, in the image that is searched. It must end
    past its own blur and a JPEG block's ringing."""
    rim_full_size_px: float = 10
    """The rim reaches further by so many pixels, counted at the reduced frame's own size."""

    # Points on edges

    slope_blur_px: float = 1.0
    """The deviation of the blur that takes the noise out of the slopes."""
    coarse_blur_px: float = 1.3
    """The deviation of the blur on the small frame, for the coarse search."""
    min_edge_codes_per_px: float = 3.0
    """A point is on an edge only if its slope is steeper than this."""
    min_edge_median_ratio: float = 4
    """The slope must also be over this many times the frame's median slope."""
    border_px: int = 3
    """No point is so near the frame's border."""
    min_points: int = 20
    """A region with fewer points on edges is not used."""
    max_points: int = 400
    """At most so many points are drawn from each region."""
    max_moving_fraction: float = 0.6
    """If more of the picture moves in the baseline, the rest may come to move too."""
    min_room_points: int = 100
    """With so many points, the room alone can hold the pose. With fewer, a view that has moved as a
    whole gives `picture.shifted`."""
    noise_tolerance_codes: float = 4
    """A point's misfit is 1 when it is out by this, and by what a shift of one pixel makes."""
    min_gain: float = 0.3
    """No greater fall of the exposure is taken out."""

    # Steps of the pose

    linear_damping: float = 0.5
    """Damps the pose's turn, scale and shear. Where the edges leave a direction open, as plain bars
    do, damping keeps the pose as it is."""
    shift_damping: float = 0.2
    """Damps the pose's shift."""
    gain_damping: float = 1e-3
    """Damps the gain of the exposure."""
    converged_px: float = 0.1
    """The search stops once a step moves no corner of the screen this far."""
    max_coarse_steps: int = 8
    """A search takes at most so many steps on the small frame."""
    max_fine_steps: int = 6
    """A search then takes at most so many steps on the reduced frame."""
    search_above_step_px: float = 0.15
    """A longer first step starts a full search."""
    search_above_misfit: float = 0.3
    """A greater mean misfit in any region also starts a full search."""
    dead_band_px: float = 0.04
    """A smaller shift is taken as none."""

    # A picture that moves inside its screen

    outlier_misfit: float = 0.3
    """A point with a greater misfit is an outlier."""
    max_outlier_fraction: float = 0.08
    """With more outliers in the fixed region (the room, or else the rim), it is aligned alone."""
    clear_misfit_difference: float = 0.2
    """A point is clearly better or worse if its misfit changes by more than this."""
    better_points_ratio: int = 2
    """The fixed region's own pose wins if it clearly improves over so many times as many points as
    it clearly worsens."""
    better_points_margin: int = 15
    """The fixed region's own pose must improve so many points more, besides."""
    lost_room_misfit: float = 0.5
    """With a greater mean misfit, the room gives nothing to align to."""
    lost_rim_misfit: float = 0.25
    """With a greater mean misfit, the rim gives nothing to align to."""
    lost_picture_misfit: float = 0.25
    """With a greater mean misfit, the picture gives nothing to align to."""

    # A camera that has been moved

    max_shake_px: float = 8.0
    """A shift over both this and `max_shake_heights` is no longer a shake.

    In the clean frames it gives `picture.reference-shaken`. Later it gives
    `picture.surroundings-changed`, or `picture.shifted` if the room is too plain to align to.
    """
    max_shake_heights: float = 0.02
    """The limit of a shake in heights of the screen, which decides for a large screen."""
    thumbnail_blur_px: float = 1.5
    """The deviation of the blur on the small frame, before a displacement is sought."""
    max_displacement_divisor: int = 4
    """A displacement is looked for up to the frame's shorter side over this."""
    displaced_error_fraction: float = 0.1
    """A displacement must leave less than this fraction of the squared error that there is without
    it, to give `picture.shifted`."""


@dataclass(frozen=True)
class ElementThresholds:
    """Finding the moving element, and its damage (`background.py`, `appearance.py`, `element.py`).

    A cell is 2 × 2 pixels of the upright grid.
    """

    # What differs from the background

    clear_change_codes: int = 40
    """No noise, drift or band changes a cell by this much."""
    min_mark_codes: int = 14
    """Only the part of a cell's change that is over this marks the element."""
    max_mark_codes: int = 60
    """A cell's change counts for no more than this."""
    edge_tolerance_divisor: int = 4
    """A shake moves the edges, so a cell may change by the step beside it over this."""
    speck_window_cells: int = 5
    """The side of the window in which a changed cell's neighbours are counted."""
    max_speck_fraction: float = 0.15
    """A changed cell is noise if no more than this fraction of the window round it changed."""

    # Whether there is an element

    min_swept_cells: int = 12
    """If fewer cells change in the clean frames, there is no moving element."""
    max_area_fraction: float = 0.4
    """A change over more of the screen is not one small element: `picture.reference-changes`."""
    min_usual_step: float = 0.01
    """What moves by less than this fraction of its own size in a frame cannot show a freeze, and
    gives `picture.reference-changes`."""
    min_interval_s: float = 1e-3
    """Frames are taken to be at least this far apart."""
    inpaint_window_cells: int = 5
    """The swept area is widened with a square of this side, before it is inpainted."""
    inpaint_radius_cells: int = 2
    """Each inpainted cell is guessed from those within this distance."""
    inpainted_box_penalty: float = 1.1
    """The inpainted background is used if it makes the element's box smaller by this factor."""

    # Its colour and shape

    min_core_fraction: float = 0.3
    """An element is solid only if more than this fraction of it is core, and not border."""
    min_uniform_fraction: float = 0.8
    """More than this fraction of a solid element's core is of one colour."""
    area_percentile: float = 25
    """A solid element's usual area is this percentile of its areas in the clean frames."""
    min_area_fraction: float = 0.7
    """A solid element is broken under this fraction of its usual area."""
    intact_area_factor: float = 1.25
    """The element is intact with this many times the minimum area."""
    camouflage_codes: int = 60
    """The element does not show whole over a background within this of its own colour."""
    spanning_fraction: float = 0.8
    """An element that spans less of the screen may be partly off it, at the border."""
    light_background_codes: int = 150
    """An element that is not solid may hide where every channel is lighter than this."""
    dark_background_codes: int = 70
    """An element that is not solid may hide where every channel is darker than this."""
    max_turning_size_fraction: float = 0.3
    """An element that is not solid gets a square box, to let it turn, if it is smaller than this
    fraction of the screen."""
    max_uncovered_fraction: float = 0.62
    """The element covers a cell where less than this of the background's light is left: where it
    stood for over a third of the shutter time."""
    max_mixture_fraction: float = 1.3
    """A mixture of the background and the element has up to this fraction of the element."""
    foreign_colour_codes: int = 60
    """A colour is foreign if it is so far from any such mixture."""
    foreign_cells_factor: int = 2
    """The element may have this many times the clean frames' foreign cells, and not be broken."""
    foreign_cells_margin: int = 8
    """The element may have so many more foreign cells, besides."""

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
    """The element is hidden under this fraction of its usual strength."""
    min_whole_strength_fraction: float = 0.7
    """The element's position is trusted only over this fraction of its usual strength."""
    max_whole_strength_fraction: float = 1.5
    """The element's position is trusted only under this multiple of its usual strength."""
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
    """A freeze takes at least so many still frames, however slow the camera is."""
    repeats_per_spare_frame: int = 3
    """A freeze outlasts the clean frames' longest pause by a frame, and one more for so many."""


@dataclass(frozen=True)
class PaceThresholds:
    """Counting repeated and skipped pictures from the element's position (`pace.py`)."""

    # Learning the pace

    window_s: float = 0.25
    """The speed must hold over every window of this length, and two must have been observed."""
    step_percentile: float = 80
    """The usual step is this percentile of those in the clean frames."""
    leap_steps: float = 5
    """A step of so many times the usual one is a sweep that starts again, and is left out."""
    max_drift_pictures: float = 1.25
    """At one speed, it gains or loses no more in a window than this, and one camera frame."""
    min_cells_per_picture: float = 0.5
    """A slower element is not used to count pictures."""
    position_uncertainty_cells: float = 0.3
    """The element's position may be misread by this much, which is added to the allowed lag."""
    hold_factor: float = 1.25
    """The margin on the longest lag that the timing of a clean camera explains."""

    # Learning the screen's rate

    min_speed_ratio: float = 0.97
    """The lowest speed that is tried, over the mean one."""
    max_speed_ratio: float = 1.15
    """The highest speed that is tried, over the mean one. Turns take something from the mean."""
    speed_count: int = 19
    """So many speeds are tried, which is one in each 1 %."""
    min_moving_step_fraction: float = 0.1
    """A step under this fraction of the mean is a repeat, and says nothing of the rate."""
    rounding_percentile: float = 75
    """A rate is judged by this percentile of the steps' distances from whole numbers of
    pictures."""
    max_rounding_pictures: float = 0.08
    """A rate fits if `rounding_percentile` of those distances are under this."""

    # One step

    slow_step_fraction: float = 0.8
    """A step is slow under this fraction of the one that is due in a camera frame."""
    stopped_step_fraction: float = 0.3
    """The element has stopped under this fraction of the step that is due."""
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
