"""What kind of camera it is. Every rule that depends on that asks the profile.

The steps that it is itself learnt from come before it: steadying the frames, the blur, the
contrasts and the bands. They need only `is_direct`, and take that from the `Grid`.
"""

from dataclasses import dataclass

from analyser.picture.thresholds import PROFILE


@dataclass(frozen=True, slots=True, kw_only=True)
class CameraProfile:
    """Learnt from the clean frames, by `baseline/camera_learning.py`.

    The defaults are an ideal camera's. They stand while the noise is still being measured.
    """

    is_direct: bool
    """The picture fills the frame, as from a capture card: there is no lens and no room."""
    is_noisy: bool
    """The clean frames differ. Otherwise the source is digital, and a stall cannot be seen."""
    repeats_pixels: bool
    """Most pixels are the same from one frame to the next."""
    is_shaken: bool
    has_bands: bool
    """A pulsed backlight, or a tube's scan, lays bands along its lines."""
    is_exposure_locked: bool
    room_shows_exposure: bool
    """The room has light of its own, so a change of exposure can be told from a dimming."""

    has_fresh_noise: bool = True
    """Every frame brings new noise, so that averages are finer than one code."""
    blend: float = 0.0
    """The fraction of each frame that noise reduction or a codec may keep from the one before."""
    bit_rate_factor: float = 1.0
    """How much noisier than the mean a clean frame can be, as a codec spends its bits."""
    is_compressed: bool = False
    """A codec holds the still picture, and lets little or no noise through."""
    has_moire: bool = False

    @property
    def averages_over_time(self) -> bool:
        """Whether noise reduction or a codec carries much of each frame into the next."""
        return not self.is_direct and self.blend > PROFILE.averaging_blend

    @property
    def is_rate_controlled(self) -> bool:
        """Whether a codec lets through as much noise as its bits allow, not as much as there is."""
        if self.averages_over_time:
            return self.bit_rate_factor > PROFILE.max_averaged_bit_rate_factor
        return self.bit_rate_factor > PROFILE.max_bit_rate_factor

    @property
    def rounds_repeatably(self) -> bool:
        """Whether the same light is rounded the same way in every recording."""
        holds_rounding = not self.has_fresh_noise and (self.is_direct or self.averages_over_time)
        return not (holds_rounding or self.is_rate_controlled)

    @property
    def draws_contours(self) -> bool:
        """Whether its codec turns a smooth change of brightness into steps."""
        return self.is_rate_controlled or not self.has_fresh_noise

    @property
    def has_standing_errors(self) -> bool:
        """Whether its coding errors stand still, so that the mean clean frame keeps them."""
        return not self.has_fresh_noise or self.averages_over_time

    @property
    def has_sensor_noise(self) -> bool:
        """Whether its codec was given noise, by which the codec's rounding can be measured."""
        return self.has_fresh_noise or not self.is_direct

    @property
    def lacks_dither(self) -> bool:
        """Whether the camera has no fresh noise, so that its room changes only by whole codes."""
        return not (self.has_fresh_noise or self.is_direct)

    @property
    def may_make_patterns(self) -> bool:
        """Whether a moving pattern in the clean frames may be of the camera's own making."""
        return self.is_shaken or self.has_moire or self.has_bands

    @property
    def may_repeat_frames(self) -> bool:
        """Whether a frame that is the same as the last may be live, as a digital source's is."""
        return not self.is_noisy or (self.is_direct and self.repeats_pixels)

    @property
    def is_exposure_known(self) -> bool:
        """Whether the exposure either cannot change, or shows in the room when it does."""
        return self.is_exposure_locked or self.room_shows_exposure

    @property
    def room_proves_exposure_change(self) -> bool:
        """Whether the exposure can change, and the room then shows that it has."""
        return self.room_shows_exposure and not self.is_exposure_locked
