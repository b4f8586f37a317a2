"""The thresholds by which a change of the screen is told from the camera's noise.

A ratio here is of power, or of the viewer's energy, over that of the noise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class DetectorThresholds:
    """What stands out in the spectrum of one frame. Set by trial on simulated cameras."""

    min_blur_gain: float = 0.25
    """No more than 12 dB of blur is undone."""
    assumed_hz: float = 2.0
    """The rate that is assumed of a change whose own is not measured."""
    ring_edges_cpd: tuple[float, ...] = (1.0, 2.0, 4.0, 7.0, 11.0, 16.0)
    """These divide the spectrum into rings of spatial frequency."""
    min_finest_ring_fraction: float = 0.15
    """The finest ring that has more than this fraction of the bins shows the camera's noise."""
    line_freedom_per_frame: int = 20
    """The noise's estimate in one bin counts as resting on so many values of each clean frame."""
    few_frames_margin: float = 0.6
    """Divided by the number of independent clean frames, this is added to the noise's factors."""
    cluster_ratio: float = 2.8
    """A bin stands out with its neighbours if their mean is over this."""
    block_ratio: float = 1.6
    """A whole block of bins stands out if its mean is over this."""
    ring_ratio: float = 1.04
    """A whole ring stands out if its mean is over this, and over what chance adds."""
    ring_deviations: float = 4.0
    """Chance may add so many deviations to a ring's mean."""
    ring_ratio_per_coding_factor: float = 0.09
    """In a mean of frames, `ring_ratio` rises by this for each unit by which the codec's factors
    exceed 1."""
    max_coding_factor: float = 3.5
    """The codec's factors count only up to this."""
    negligible_energy: float = 0.002
    """A mean energy that makes under 0.1 JND. Where it lies is not worth a transform."""
    purity_bins: int = 100
    """A fault's purity is the fraction of its energy in so many of its strongest bins."""

    # Means over time

    averaged_frames: int = 12
    """A running mean is over about so many frames, which is half a second."""
    max_effective_frames: float = 18.0
    """A running mean forgets exponentially, and evens noise out as a plain mean of so many
    would."""


@dataclass(frozen=True)
class MovementThresholds:
    """What stands out in the mean of the frames' differences. Set by trial on simulated cameras."""

    min_clean_frames: float = 3.0
    """With fewer independent clean frames, the noise of a difference is not known."""
    min_differences: int = 4
    """The means are not used until they hold so many."""
    max_ring_ratio: float = 4.0
    """One frame adds no more than this to a ring's mean."""
    steady_codec_exponent: float = 0.25
    """Only this power of the bit-rate factor is allowed, unless the codec is rate-controlled."""
    coarse_noise_factors: tuple[float, ...] = (1.4, 1.3, 1.05, 1.0, 1.0, 1.0, 1.0)
    """For each ring. A codec that is short of bits still spends them on coarse noise."""
    max_mean_over_latest: float = 1.5
    """Snow counts as at most so many times the latest frame's, so that it ends when it has gone."""
    max_snow_variance: float = 0.3
    """Snow counts only once the mean leaves less than this of one frame's variance."""
    skirt_bins: int = 5
    """The side of the square around a line that belongs to it: that of a pattern a degree wide."""


@dataclass(frozen=True)
class LocalThresholds:
    """What stands out at one place of the picture. Set by trial on simulated cameras."""

    max_cpd: float = 8.0
    """Only detail up to about this is judged by place."""

    # Learning the noise of each place

    smoothing_cells: float = 1.5
    """The map of noise is blurred with at least this deviation."""
    few_frames_smoothing_cells: float = 4.0
    """This, over the number of independent frames, is added to `smoothing_cells`."""
    min_even_fraction: float = 0.1
    """Each cell is given this fraction of the whole noise's energy on top of its own."""
    rounding_height_cells: float = 8.0
    """The map of a codec's rounding is blurred by this down the bars, and by one cell across."""
    min_frame_factor: float = 1.8
    """In one frame, a place may reach so many times its noise."""
    few_frames_margin: float = 3.0
    """This, over the number of independent frames, is added to `min_frame_factor`."""
    frame_margin: float = 1.25
    """A place may also reach so many times the worst that the clean frames showed."""
    min_half_frames: int = 4
    """The two halves of the clean frames are compared if each has so many."""
    min_still_factor: float = 2.0
    """In the mean of frames a place may reach this, or what those halves showed if that is more."""
    mean_margin: float = 1.3
    """The factors for means are given this much to spare."""
    spot_percentile: float = 75.0
    """The detection limit for a spot holds over this percentage of the picture."""

    # Finding a fault

    single_frame_ratio: float = 1.4
    """Noise tops one frame's limit once in hundreds of frames, but not by this much."""
    recent_frames: int = 5
    """Any excess counts if there was another within so many frames."""
    sure_mean_ratio: float = 3.0
    """A mean that tops its limit by this much is surely no noise."""
    max_mean_variance: float = 0.5
    """Means are used once they leave less than this of one frame's variance."""
    frames_between_means: int = 3
    """The means move slowly, and so are examined only once in so many frames."""
    moving_coding_fraction: float = 0.25
    """This fraction of a codec's standing errors is allowed in what moves."""
    max_mean_over_latest: float = 2.0
    """A mean counts as at most so many times the latest frame's energy."""


DETECTOR = DetectorThresholds()
MOVEMENT = MovementThresholds()
LOCAL = LocalThresholds()
