"""The thresholds for what a codec or noise reduction loses of a faint change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CodecThresholds:
    """How a codec's rounding is measured and modelled. Set by trial on simulated JPEG and H.264.

    A step or a jump is in the units of an orthonormal DCT. An index counts half cycles in a block.
    """

    min_jump: float = 1.8
    """Under this, a coefficient has moved only by the decoder's own rounding."""
    enough_plain_jumps: int = 200
    """With fewer jumps on the plain screen, those of the whole frame give the step."""
    min_jumps: int = 50
    """With fewer even there, no rounding is found."""
    max_crossing_fraction: float = 0.9
    """The noise is taken to cross a step no more often than this."""
    mean_step_ratio: float = 1.6
    """The step of a block's mean, over that of its coarsest ripples."""
    dither_deviations: float = 3.0
    """Noise lifts a change over a step often enough to show, from so many deviations away."""
    max_evenness: float = 0.65
    """The levels count as no more evenly spread between the steps than this. A small fault lies on
    one level, whatever the others do."""
    coarse_step_ratio: float = 4.0
    """The blocks' means lose nothing unless the step is over so many times the noise."""
    flat_table_ratio: float = 0.7
    """The table of steps is flat if fine ripples jump over this times as often as coarse ones."""
    min_fine_jump_fraction: float = 0.02
    """For that test to count, the fraction of fine ripples that it asks to jump must be over
    this."""
    flat_table_growth: float = 0.3
    """In a flat table the step grows with frequency by only this, where JPEG's has 1."""
    doubling_index: float = 3.8
    """In JPEG's tables the step has doubled at this index. It grows with the index cubed."""
    ripple_index: float = 1.5
    """From this index, a wave lies wholly in the blocks' ripples, and not in their means."""
    max_mean_cycles: float = 0.6
    """A wave with fewer cycles in a block is carried by the blocks' means."""
    lossless_variances: float = 4.0
    """A ripple loses nothing while half a step, squared, is within so many variances of the
    noise."""
    loss_scale_variances: float = 8.0
    """A ripple falls by a factor of e for each so many variances more."""
    min_gain: float = 0.2
    """A wave that gets through at all keeps at least this much."""
    held_step: float = 16.0
    """The step that is assumed of a codec which lets no noise through."""


@dataclass(frozen=True)
class AveragingThresholds:
    """How averaging over time is read from the noise. Set by trial on simulated cameras."""

    min_cpd: float = 0.7
    """The noise is read from this spatial frequency up."""
    max_cpd: float = 3.0
    """The noise is read up to this spatial frequency. Every codec keeps it between the two."""
    independent_lag_frames: int = 10
    """Frames this far apart are taken to share no noise."""
    min_lag_frames: int = 3
    """If the clean frames do not allow even this lag, no averaging is found."""
    max_power_ratio: float = 4.0
    """A bin with more than so many times the median power holds bands or moiré."""
    plain_correlation: float = 0.25
    """Neighbouring frames that are more alike than this are surely averaged."""
    min_correlation: float = 0.05
    """Frames more alike than this are averaged too, if the likeness fades quickly."""
    min_correlation_fall: float = 0.04
    """The likeness fades quickly if it is lower by more than this at a lag of two frames."""
    max_blend_per_correlation: float = 3.0
    """The blend is taken to be at most so many times the correlation."""
    max_correlation: float = 0.95
    """The noise's correlation is taken to be no higher."""
    max_blend: float = 0.9
    """The blend is taken to be no higher. A codec that lets no noise through is given this as both
    its blend and its correlation."""


CODEC = CodecThresholds()
AVERAGING = AveragingThresholds()
