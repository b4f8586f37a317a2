"""The thresholds for a picture that moves: a loop, a scene that never repeats, and regions.

A cell is two pixels of the screen's grid to a side.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class MotionThresholds:
    """What moves in a baseline. Set by trial on simulated cameras."""

    max_film_s: float = 10.0
    """A picture that moves is watched until it repeats, for up to this long."""
    film_step_s: float = 0.6
    """It is searched for a repeat this often."""
    gap_intervals: float = 2.5
    """After a wait of more than so many usual intervals, that search begins again."""
    noise_codes: int = 14
    """A smaller change of a cell is noise, or a drift of the exposure."""
    margin_cells: int = 3
    """The moving area reaches this far beyond the cells that were seen to change."""
    closing_cells: int = 21
    """A gap of up to this size, between places that change, is taken to lie on a path of motion."""
    max_element_fraction: float = 0.1
    """A loop's element is followed by itself if its box covers no more of the screen than this."""
    min_window_fraction: float = 0.02
    window_filled_fraction: float = 0.5
    """What covers more of the screen than the first, and at one time that much of all that it ever
    covers, is no element but a scene in a window."""
    min_still_fraction: float = 0.25
    """With less of the screen standing still, faint faults are not judged at all."""
    max_window_fraction: float = 0.25
    """A scene that has moved in more of the screen than this may come to move anywhere."""
    max_unreserved_share: float = 0.05
    """If more of the screen moves, a pass has the reservation `picture.partly-moving`. A window's
    picture may come by another path than the menu around it, and have faults of its own."""
    max_share_on_bars: float = 1 / 3
    """The same for the bars. What moves on them is of one signal with them."""
    min_area_px: int = 5
    """A moving area of the thumbnail is at least this wide. A shaken edge is thinner."""


@dataclass(frozen=True)
class LoopThresholds:
    """Finding a loop, and comparing a frame with it. Set by trial on simulated cameras."""

    overlap_s: float = 0.15
    min_overlap_frames: int = 4
    """A loop must be seen to begin again for this long, and for so many frames."""
    moved_fraction: float = 0.1
    """The picture has begun to move once it has made this fraction of its greatest change."""
    max_return_fraction: float = 0.5
    """A lag is tried as the period if the picture has by then undone half of that change."""
    max_last_lag_fraction: float = 0.4
    """The longest lag that the frames allow is tried only if it fits this much better than the one
    before. One frame short of the period, the fraction is a half."""
    max_trials: int = 3
    max_checked_frames: int = 16
    """So many of the shortest lags are tried, and the best, each on up to so many frames."""
    sampled_cells: int = 2500
    """The phase is found from up to so many of the moving cells."""
    alike_ratio: float = 1.5
    alike_fraction: float = 0.01
    """A frame may be of any phase whose distance is within that ratio of the least, plus this
    fraction of the greatest."""
    similar_fraction: float = 0.35
    """A phase is similar if its distance lies within this fraction of the way from the least to the
    greatest. A jump or a wrong speed is found only if no similar phase explains the frame."""

    picture_s: float = 0.04
    """A frame may be a mixture of the pictures this far to each side of its phase."""
    strip_cells: int = 8
    """The mixture is fitted anew for every so many rows, as a rolling shutter changes it."""
    ridge: float = 1e-3
    """Keeps that fit from following the noise where nothing moves."""
    moving_codes: float = 40.0
    """A cell moves at this phase if it changes by more between those pictures."""
    error_percentile: float = 75.0
    error_factor: float = 3.0
    """The fit may be off by that many times this percentile of its errors in the moving cells. So a
    picture between two that were learnt is allowed for, and damage to a few cells is not."""
    spread_cells: int = 5
    """Such errors may reach across a square of this side."""
    max_between_cells: int = 8
    max_between_error_fraction: float = 0.5
    """A moving thing may stand up to so many cells from a place at which it was learnt, if moving
    it there leaves less than this of its error."""
    element_slack_cells: int = 3
    """An element's edges may be so many cells from where they were learnt. Its path need not repeat
    to the pixel, and it is held to its own size and colour besides."""
    tolerance_factors: tuple[float, ...] = (0.7, 1.0, 1.4)
    tolerance_margin: float = 1.4
    """The least of those factors that clears the baseline's own repeat is raised by this margin."""
    min_damage_cells: int = 8
    """Fewer connected cells are specks, and no damage. A macroblock has about 36."""

    max_light_change: float = 0.12
    """The mean light of all that moves may be off by this fraction, in any one colour."""
    dark_light: float = 0.01
    """This much of full scale is added to that light, so that noise in the dark does not count."""

    speed_window_s: float = 1.0
    max_speed_error: float = 0.15
    max_lag_s: float = 0.08
    """Within that time, a loop may lose or gain this fraction of the time, and this much more."""
    min_out_of_step_frames: int = 3
    """It must be further out for so many frames, by which time any one freeze has been found."""
    min_freeze_s: float = 0.075
    """A loop that falls so far behind has frozen, as an element has."""
    min_skip_s: float = 0.11
    """One that jumps so far ahead has left pictures out."""


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """How far a cell may be from the loop's, in codes. It is the sum of four parts."""

    noise_codes: float
    level_fraction: float
    """Of the cell's level, for the exposure."""
    edge_fraction: float
    """Of the range of its neighbours, for a shake and for a codec's ringing."""
    min_motion_fraction: float
    """Of its range over time, for a panel's response. Poorly fitted rows get up to all of it."""


@dataclass(frozen=True)
class ActivityThresholds:
    """For a scene that never repeats, and for regions. Set by trial on simulated cameras."""

    min_changed_cells: int = 6
    usual_change_fraction: float = 0.1
    """An area has changed if so many cells have, and this fraction of as many as usually do."""
    max_drift_ratio: float = 1.08
    """A change of the whole area's codes by up to this ratio is taken for the exposure's."""
    min_changes: int = 2
    max_pause_fraction: float = 0.45
    """It keeps changing if it does so that often in the baseline, and pauses for no more of it."""
    max_pause_s: float = 1.4
    """A run cannot wait for an area that pauses for longer. `picture.region-still` quotes this."""
    pause_factor: float = 2.0
    pause_margin_s: float = 0.1
    """It has frozen once it stands for that many times its longest pause, plus this margin."""
    region_baseline_s: float = 3.3
    """A region that must keep changing is watched this long, in which a clock ticks three times."""
    lamp_codes: int = 80
    """What stands out of a steady region by this much must be large enough for its loss to show."""

    plain_codes: float = 12.0
    blank_fraction: float = 0.9
    """A scene is blank if that fraction of it lies within so many codes of its median colour."""
    max_plain_fraction: float = 0.75
    """A scene that is ever so plain in the baseline cannot be told from a blank screen."""
    min_chroma_codes: float = 5.0
    """A scene with less colour than this has none to lose."""
    lost_chroma_fraction: float = 0.25
    """It has lost its colour if it keeps less than this of the baseline's least."""
    region_fault_frames: int = 1
    """A steady region fails in a single frame, since a lamp may only flicker."""
    scene_fault_frames: int = 2
    fault_window_s: float = 0.5
    """A scene must be blank or grey for so many frames within this time. A cut may have one."""
    overdue_fraction: float = 0.6
    """An area that has stood for this much of a freeze at the very end has not been proved."""


MOTION = MotionThresholds()
LOOP = LoopThresholds()
ACTIVITY = ActivityThresholds()
CAMERA_TOLERANCE = Tolerance(
    noise_codes=12.0, level_fraction=0.05, edge_fraction=0.25, min_motion_fraction=0.2
)
DIRECT_TOLERANCE = Tolerance(
    noise_codes=10.0, level_fraction=0.0, edge_fraction=0.12, min_motion_fraction=0.1
)
