"""The thresholds for learning what the camera leaves on a clean picture."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NoiseThresholds:
    """How the camera's noise is modelled. Set by trial on simulated cameras."""

    min_noise_codes: float = 0.15
    """White noise of this deviation is added to the model of every source."""
    frames_per_difference: float = 1.5
    """Neighbouring differences share a frame, so it takes so many for one independent one."""
    min_frames_for_differences: float = 2.0
    """The power of differences is measured only from more independent frames than this."""
    smoothing_bins: int = 9
    """The noise's spectrum is smoothed over a square of this side."""
    ridge_deviations: float = 4.0
    """A line or a ridge is kept if it stands about so many deviations over the smoothed power."""

    # The grain that stands still in the clean picture

    grain_clip_codes: float = 4.0
    """Grain is clipped at this size, plus a multiple of its median."""
    grain_clip_medians: float = 6.0
    """So many times the grain's median size is added to `grain_clip_codes`."""
    detail_clip_ratio: float = 2.0
    """Structure of over so many times that limit is detail, which the pattern is meant to have."""
    mean_noise_factor: float = 1.5
    """Grain of up to so many times the noise that the mean frame keeps is no coding error."""

    # A codec's blocks, and the rim

    chroma_rounding_codes: float = 0.5
    """The deviation by which a block's colour may round anew."""
    luma_rounding_per_grain: float = 2.0
    """With no fresh noise, a block's luma may round anew by so many times the grain's deviation."""
    min_luma_rounding_codes: float = 0.1
    """The rounding of a block's luma is taken to be at least this."""
    max_luma_rounding_codes: float = 0.4
    """The rounding of a block's luma is taken to be at most this."""
    rim_error_codes: float = 0.7
    """The rim may be wrong by this in green, and by twice this in red."""
    held_rim_factor: float = 2.0
    """A camera that averages over time adds so many times that energy, and a cell further in."""

    # How far a clean frame may exceed the mean

    first_steady_ring: int = 2
    """Coarser rings are left out of the factors below."""
    ring_ratio_offset: float = 0.05
    """Added to the rings' median ratio, which is near zero if a codec holds the picture."""
    max_ring_variation: float = 2.0
    """The bit-rate factor is the square of the highest ratio over that median, held to this."""
    bit_rate_exponent: float = 0.2
    """The detail factor includes this power of the bit-rate factor."""
    uneven_coding_factor: float = 3.0
    """With no fresh noise, all but single lines must stand out so many times further."""
    min_difference_ratio: float = 0.7
    """In a ring, the clean frames count as filling at least this of their differences' power."""
    min_finest_difference_ratio: float = 0.05
    """Takes the place of `min_difference_ratio` in the finest ring."""


@dataclass(frozen=True)
class MoireThresholds:
    """Which lines in the clean frames are moiré, or a beat. Set by trial on simulated cameras."""

    background_bins: int = 31
    """The background of a line is the geometric mean over a square of this side."""
    min_line_ratio: float = 5.0
    """A line in the grain is moiré if it has so many times its background, and the mean's noise."""
    min_limited_cpd: float = 1.5
    """Grain that is finer than this may be moiré, so only part of it counts as coding errors."""
    max_grain_ratio: float = 2.5
    """Such fine coding errors have at most so many times the background's power."""
    min_excluded_cpd: float = 1.0
    """Only bins that are finer than this can be left out of what is judged by place."""
    excluded_ratio: float = 4.0
    """Such a bin is left out, as moiré, if it has so many times the usual noise."""
    creep_factor: float = 8.0
    """So many times the moiré's power may be the camera's. A fringe that turns over gives four
    times its power, which is itself an estimate."""

    # A moving pattern in the clean frames

    beat_background_bins: int = 15
    """The background of a beat is the geometric mean power over a square of this side."""
    min_beat_ratio: float = 100.0
    """A beat has over so many times its background: `picture.reference-has-pattern`."""
    min_beat_cpd: float = 0.7
    """Coarser lines are flicker."""


@dataclass(frozen=True)
class LivenessThresholds:
    """When a camera has stalled. Set by trial on simulated cameras."""

    quiet_percentile: float = 10.0
    """This percentile of the changes between clean frames stands for a quiet, live frame."""
    max_quiet_codes: float = 1.0
    """Of the mean change, at most so much is taken for noise. More may be a picture that moves."""
    repeat_fraction: float = 0.1
    """A frame is a repeat if it changes by no more than this fraction of a quiet one."""
    min_stall_s: float = 0.3
    """Repeats must last longer than this to give `picture.camera-stalled`."""
    stall_pauses: float = 4.0
    """Repeats must also last so many times the clean frames' longest pause."""


@dataclass(frozen=True)
class CadenceThresholds:
    """When a recorder repeats its camera's frames. Set by trial on simulated cameras."""

    min_frames: int = 12
    """Fewer clean frames show no cadence."""
    new_percentile: float = 95.0
    repeat_fraction: float = 0.03
    """A repeat changes by no more than this fraction of that percentile of the changes."""
    max_new_fraction: float = 0.88
    """If more of the frames are new, the repeats are chance. From 25 to 30 a second gives 0.83."""
    max_repeats: int = 7
    """A longer run of repeats is a codec that holds the picture."""
    min_changed_fraction: float = 0.1
    """A new frame must differ from the last in this fraction of its values, as noise makes it."""


NOISE = NoiseThresholds()
MOIRE = MoireThresholds()
LIVENESS = LivenessThresholds()
CADENCE = CadenceThresholds()
