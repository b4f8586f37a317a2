"""The thresholds for the weakest faults that a camera is sure to show."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DetectionLimitThresholds:
    """What a pass covers, and what a camera may lose of it. Set by trial on simulated cameras."""

    finest_cpd: float = 12.0
    """A pass covers patterns up to this spatial frequency."""
    fastest_hz: float = 12.5
    """A pass covers patterns up to this rate, which is half of 25 frames a second."""
    max_coarse_cpd: float = 4.0
    """A pattern is coarse up to this spatial frequency, and fine beyond it."""
    max_slow_hz: float = 2.0
    """A pattern is slow up to this rate, and fast beyond it."""
    max_limit_jnd: float = 2.0
    """A detection limit this high forbids a pass. That of a coarse pattern must be under 1.

    The message is `picture.floor-too-high`, `picture.reference-too-short` or `picture.too-brief`.
    """
    max_reserved_jnd: float = 3.0
    """Up to this, a detection limit for snow or a spot gives only a reservation that names it.

    They are `picture.snow-unseen` and `picture.spot-unseen`. RF makes patterns, above all, so
    their limits stay strict.
    """
    lossy_snow_factor: float = 1.6
    """Through H.264 or noise reduction, snow has passed at up to this times its estimated limit."""
    dark_room_discount: float = 0.6
    """In a dark room a pass has the reservation `picture.dark-room`. A change of brightness or tint
    that may be the camera's then counts only so much, since key frames alone can make 1 JND."""
    fast_cause_ratio: float = 3.0
    """The limit for fast patterns is named first if it is so many times that for slow ones."""
    no_limit_jnd: int = 99
    """Stands for the limit of a pattern that cannot be detected at all."""
    trial_cpd: tuple[float, ...] = (1.0, 2.0, 4.0, 6.0, 9.0)
    """The limits are worked out at these sizes, and at `finest_cpd`."""
    trial_width_fraction: float = 0.15
    """Each takes in the bins within this fraction of it."""

    # What the camera may lose

    min_blur_px: float = 0.8
    """The deviation of a lens, a colour mosaic and our own resampling together."""
    finest_cycles_px: float = 0.36
    """A colour mosaic resolves no more."""
    min_gain: float = 0.03
    """No one loss is taken to leave less of a fault than this."""
    restored_size_margin: float = 1.1
    """The worst losses are undone up to so many times `finest_cpd`."""
    proof_gain_fraction: float = 0.8
    """At each rate the camera is taken to leave at least this of what it left of the proof clip."""
    min_flutter_interval_s: float = 0.02
    """For flutter, frames count as at least this far apart."""
    min_flutter_gain: float = 0.3
    """The camera counts as keeping at least this much of any flutter."""

    # Each kind of fault

    beat_bins: int = 2
    """A real beat is no pure line, and spreads over so many bins."""
    line_noise_percentile: float = 75.0
    """A beat must stand out of this percentile of the noise in the bins where it may lie."""
    patch_deg: float = 1.0
    """The deviation of a small pattern's envelope."""
    patch_cpd: float = 1.5
    """The spatial frequency of a small pattern, which is a pitch of whole blocks."""
    snow_hz: float = 6.0
    """Snow is taken to have this rate."""
    max_snow_cpd: float = 11.0
    """Snow is counted up to this spatial frequency."""
    snow_rings: tuple[int, ...] = (2, 3, 4)
    """The rings that show snow: those from 2 to 11 cycles a degree."""
    max_snow_background_ratio: float = 3.0
    """Noise over so many times its background is a line, and hides no snow."""
    snow_outside_rings_factor: float = 1.4
    """Half of the energy of snow is too fine, or too coarse, for the rings that show it."""
    steep_step_ratio: float = 3.2
    """A codec's step of over so many times the noise lowers the limit for snow in proportion."""
    max_steep_factor: float = 2.2
    """The limit for snow is lowered by at most this factor."""


@dataclass(frozen=True)
class ProofThresholds:
    """What follows from a filmed proof clip. Set by trial on simulated cameras."""

    min_pattern_gain: float = 0.08
    """A pattern that is weakened further is not claimed to be detected."""
    min_detected_jnd: float = 0.95
    """Any other fault was detected if its reading may stand for this much."""
    undetected_jnd: float = 4.0
    """Stands for a detection limit over all that the clip holds."""
    max_limit_reduction: float = 2.0
    """A limit is put at most so many times under the weakest fault of the clip."""
    min_size_ratio: float = 0.6
    """A pattern's reading is corrected down to this multiple of the clip's lowest frequency."""
    max_size_ratio: float = 1.15
    """A pattern's reading is corrected up to this multiple of the clip's highest frequency."""
    size_reach: float = 1.5
    rate_reach: float = 1.2
    level_reach: float = 2.0
    """The gains of two patterns are alike within these distances, as natural logarithms."""
    scatter_fraction: float = 0.24
    """One part's gain is off by about 1.2 dB, which is this much of the 5 dB between patterns."""
    lost_gain_margin: float = 1.2
    """A gain within this factor of `min_pattern_gain` is that of a fault which was lost."""
    extrapolation_below: float = 0.45
    """Gains are extended this far below the clip's rates and levels, as a natural logarithm."""
    extrapolation_above: float = 0.3
    """Gains are extended this far above the clip's rates and levels, as a natural logarithm."""

    # Whether the camera is still as it was

    max_height_change: float = 0.1
    """Of the screen in the frame, as a natural logarithm."""
    max_interval_change_fraction: float = 0.2
    """The interval between new frames may change by this fraction."""
    max_step_change: float = 0.5
    """The codec's step may change by this much."""
    max_step_change_fraction: float = 0.2
    """This fraction of the step is added to `max_step_change`."""
    max_correlation_change: float = 0.2
    """Of the noise of neighbouring frames."""


DETECTION_LIMITS = DetectionLimitThresholds()
PROOF = ProofThresholds()
