"""The thresholds for measuring brightness, and for taking out what the camera did to it.

A gain, a drift or a depth here is the natural logarithm of a ratio of light: 0.01 is 1 %.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PhotometerThresholds:
    """Which parts of the screen show its brightness. Set by trial on simulated cameras."""

    clipping_codes: float = 245.0
    """A brighter area may clip, and then does not follow the exposure."""
    min_unclipped_fraction: float = 0.2
    """Such areas are left out only if the others hold more than this of the channel's light."""
    min_area_samples: int = 150
    """An area needs more sampled pixels than this to be given an offset of its own."""
    min_line_light_fraction: float = 0.05
    """A line with less than this of the brightest line's light says nothing of bands."""


@dataclass(frozen=True)
class BandThresholds:
    """Which waves of brightness are the camera's bands. Set by trial on simulated cameras."""

    max_waves: int = 4
    """At most so many moving waves are sought."""
    min_depth: float = 0.003
    """Of the first wave, if it moves. A codec leaves ripples nearly so deep."""
    min_standing_depth: float = 0.008
    """Of a wave that stands still. Shading and glare leave less than this in one sine wave."""
    further_wave_divisor: float = 3.0
    """Once one wave is found, others may be so many times fainter."""
    max_depth: float = 0.4
    """Bands are taken to be no deeper than this."""
    min_peak_ratio: float = 12.0
    """A wave must have so many times the median power of the spectrum around it."""
    background_peak_multiple: int = 4
    """The median power is taken up to so many times the wave's place in the spectrum."""
    min_background_cycles: int = 20
    """The median power is taken over at least so many cycles."""
    same_wave_cycles: float = 0.5
    """Two waves that differ by no more than this are one."""
    min_circle_frames: int = 6
    """Fewer frames cannot show that a wave's phase goes round."""
    max_radius_scatter: float = 0.2
    """Its phasors lie on a circle if their radii scatter by less than this of their spread."""
    max_radius_ratio: float = 3.0
    """They cover too short an arc of it if its radius is so many times their spread."""


@dataclass(frozen=True)
class RoomThresholds:
    """Which parts of the room show the exposure, and when it has changed. Set by trial."""

    min_distance_px: float = 2.5
    """The room begins this far from the screen, in pixels of the thumbnail."""
    rim_distance_px: float = 8.0
    """The part of it that is nearer than this is the screen's rim."""
    steady_range_codes: float = 30.0
    """A pixel of the room is used if it varies by less than this in the clean frames."""
    steady_range_fraction: float = 0.2
    """This fraction of the pixel's level is added to `steady_range_codes`."""
    darkest_codes: float = 8.0
    """A patch must be brighter than this in the mean, and than half of this in every channel."""
    brightest_codes: float = 235.0
    """A patch must be darker than this in every channel, or it may clip."""
    min_patches: int = 12
    """With fewer usable patches, the room is too dark to show the exposure: `picture.dark-room`."""
    bright_percentile: float = 60.0
    """This percentile of the usable patches stands for the bright part of the room."""
    min_bright_fraction: float = 0.7
    """Only patches with this fraction of that brightness are kept."""
    changed_codes: float = 10.0
    """A pixel of the room has changed if it is off by more than this."""
    changed_level_fraction: float = 0.25
    """This fraction of the pixel's level is added to `changed_codes`."""
    max_changed_room_fraction: float = 0.2
    """If more of the room has changed, the message is `picture.surroundings-changed`."""
    max_changed_rim_fraction: float = 0.04
    """If more of the rim has changed, the message is `picture.surroundings-changed` too."""
    spare_changed_pixels: int = 4
    """So many pixels may change on top of either fraction."""


@dataclass(frozen=True)
class ExposureThresholds:
    """How much of a change of brightness may be the camera's. Set by trial on simulated cameras."""

    dark_room_drift: float = 0.3
    """So much may be the camera's, where the room is too dark to show the exposure."""
    max_drift_per_s: float = 0.15
    """The exposure is taken to drift no faster than this, unless the room shows it."""
    room_error_codes: float = 0.35
    """The room's brightness may be misread by this much, through rounding."""
    default_room_codes: float = 100.0
    """Stands for the brightness of a room that cannot be measured."""
    min_flicker_fraction: float = 0.15
    """Flicker of this fraction of that error is always allowed."""
    flicker_deviations: float = 3.0
    """So many deviations of the clean frames' own flicker are allowed on top of it."""
    undithered_drift_factor: float = 2.0
    """With no fresh noise, the drift may be so many times larger."""
    one_code_gain: float = 0.012
    """The change of light that moves a bright bar by one code."""
    rounding_steps_per_code: float = 4.0
    """A change of exposure of one part in so many of a code lets a codec round wholly anew."""

    # The tone curve, which is not exactly known

    min_room_ratio: float = 1.3
    """The screen may change by this times the room's change, however bright the room is."""
    dark_room_ratio_codes: float = 20.0
    """This, over the room's brightness, is added to `min_room_ratio`. Tone curves differ most in
    the dark."""
    proved_ratio_offset: float = 1.2
    """The room proves only half of what that ratio has over this. It is about how far the room's
    slope differs between sRGB and a plain power law."""
    min_proved_ratio: float = 0.92
    """The screen must follow at least this much of the room's change, or the rest is unproved."""
    curve_mismatch: float = 0.7
    """An area may follow a change of exposure wrongly by this fraction of it."""
    min_mismatch_codes: float = 60.0
    """A darker area may be wrong by as many codes as one of this brightness."""
    mismatch_drift_per_s: float = 0.02
    """An area's error may move as the exposure does, and besides as a drift of this rate would."""
    luma_rounding_codes: float = 0.5
    """A codec may round a whole area's luma by this much, unless fresh noise prevents it."""
    chroma_rounding_codes: float = 1.1
    """A codec may round a whole area's colour by this much."""


@dataclass(frozen=True)
class ColourThresholds:
    """When a camera shows no colour. Set by trial on simulated cameras."""

    percentile: float = 99.5
    max_own_codes: float = 3.0
    """A frame is monochrome if that percentile of its colour, less any tint, is under this."""
    max_tint_codes: float = 30.0
    """A stronger tint is the picture's own, as in a menu of white on blue."""
    min_step_codes: float = 1.0
    min_steps: int = 6
    """Grey bars are taken for colour bars if so many of the seven edges step down by that much."""
    min_room_codes: float = 1.5
    room_change_fraction: float = 0.6
    """The camera has gone over to night mode if a room with that much colour has changed it by this
    fraction, and the frame is monochrome. The message is `picture.night-mode`."""


PHOTOMETER = PhotometerThresholds()
BANDS = BandThresholds()
ROOM = RoomThresholds()
EXPOSURE = ExposureThresholds()
COLOUR = ColourThresholds()
