"""The thresholds that give a fault its name. None of them makes a failure into a pass."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SyncNamingThresholds:
    """When a fault is "sync" or "no-picture". Set by trial on simulated faults."""

    noise_margin: float = 1.5
    """Any frame is taken to have so many times the variance of the clean frames' noise."""
    blurred_noise_fraction: float = 0.25
    """A blur of 3 × 3 pixels leaves this fraction of it."""
    max_roll_residue: float = 0.3
    """The picture rolls if a vertical shift leaves less than this fraction of the error."""
    max_shift_residue: float = 0.7
    """The picture tears or jitters if shifting each row leaves less than this of the error."""
    min_error_over_noise: float = 0.1
    """For that, the error must be more than this times the noise."""
    max_fine_shift_px: float = 2.0
    """After its shift by whole pixels, a row may be moved this much more, along its slopes."""
    min_row_power_fraction: float = 0.1
    """A row has a pattern to lose if it has more than this fraction of the rows' mean power."""
    min_row_contrast: float = 0.12
    """A row is lost if less than this of its contrast is left."""
    min_row_pattern_fraction: float = 0.1
    """A row is also lost if its clean pattern is less than this of its power now."""
    lost_rows_fraction: float = 0.7
    """There is no picture if more than this fraction of those rows are lost."""
    blanking_level_fraction: float = 0.5
    """A lost row that is darker than this, against the clean picture, is the field blanking."""


@dataclass(frozen=True)
class ToneNamingThresholds:
    """When a fault is "luminance" or "colour". Set by trial on simulated faults."""

    max_texture_fraction: float = 0.35
    """A fault is one of tones if a change of tones leaves less than this of its visible energy."""
    min_flat_fraction: float = 0.2
    """Tones are fitted on the plain parts alone, if those are more than this of the screen."""
    max_luminance_residue: float = 0.2
    """The fault is "luminance" if a change of brightness and contrast leaves less than this."""


@dataclass(frozen=True)
class TextureNamingThresholds:
    """When a fault is "pattern", "noise", "blocking" or jitter. Set by trial on simulation."""

    plain_change_codes: float = 25.0
    min_local_px: int = 12
    max_local_fraction: float = 0.4
    """A fault is local if so many pixels change by that much, within this fraction of the height
    and of the width. It is then "content", or on the bars "blocking"."""
    noise_increase: float = 0.1
    """A bin counts if it stands out of noise that is higher by this fraction."""
    main_power_fraction: float = 0.6
    """The fault's main bins are the strongest that hold this fraction of its power."""
    narrow_fraction: float = 0.06
    """A fault is a pattern if its main bins are under this fraction of the bins as coarse."""
    narrow_spare_bins: int = 8
    """A pattern may have so many main bins more."""
    as_coarse_ratio: float = 1.3
    """The bins "as coarse" reach so many times the main bins' mean frequency."""
    as_coarse_extra_cpd: float = 0.3
    """The bins "as coarse" reach this much further, besides."""
    min_noise_cpd: float = 1.2
    """A fault that is no pattern is "noise" from this frequency up, and "blocking" under it."""

    # A fault that lies only at the picture's edges

    border_px: int = 8
    """So much of each side of the screen is left out."""
    min_plain_weight: float = 0.85
    """A pixel is plain if more than this fraction of its contrast counts."""
    edge_reach_deg: float = 0.22
    """A pixel is at an edge if one that is not plain lies within this."""
    max_edge_area_fraction: float = 0.8
    """The edges must be less than this fraction of the area."""
    min_edge_energy_fraction: float = 0.93
    """The edges must hold more than this fraction of the fault's energy."""
    jitter_rows: int = 3
    """Jitter is sought in the difference of rows that are so far apart."""
    min_jitter_fraction: float = 0.4
    """The fault is jitter if those rows differ by more than this fraction of its energy."""

    # Blocks

    max_block_cpd: float = 5.0
    """A finer fault is not tested for blocks."""
    step_px: int = 2
    """A step is the change over this distance."""
    run_px: int = 4
    """The step at a block's edge should run on for this distance along it."""
    min_run_fraction: float = 0.35
    """At least this fraction of the steps' energy must run on."""
    max_median_fraction: float = 0.15
    """The median step must have no more than this of their mean energy."""
    min_direction_ratio: float = 0.15
    """The level and the upright steps must each have more than this of the other's energy."""


SYNC_NAMING = SyncNamingThresholds()
TONE_NAMING = ToneNamingThresholds()
TEXTURE_NAMING = TextureNamingThresholds()
