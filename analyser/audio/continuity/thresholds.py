"""The numbers by which the continuity of a tone is judged. GB/T 9383 gives none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ContinuityThresholds:
    """Set by trial on simulated faults, FFmpeg's codecs and recorded room sound, not on a real EUT.

    A "fraction" is of the tone's amplitude, unless it says otherwise. A "frame" is the whole number
    of the tone's periods that is nearest to 1 ms. `benchmarks/digital_sound.py` shows what a change
    does to missed events and to false ones.
    """

    # The criterion

    required_click_db: float = -20.0
    """A pass needs a line so quiet that a click of this size, against the tone's peak, shows.
    `continuity.criterion` quotes it. A noisier line gives `continuity.too-noisy`, and one that is
    noisier only close to the tone gives `continuity.unsteady`."""
    min_departure_fraction: float = 0.05
    """On a quiet line, a departure from the tone counts from this size, which is -26 dB."""
    level_tolerance_db: float = 1.0
    """On a line, the level may wander by this much. `continuity.criterion` quotes it."""
    level_return_fraction: float = 0.8
    """A change of level ends once the level is back within this fraction of the tolerance."""
    absent_fraction: float = 0.15
    """Under this, the tone is absent."""

    # Locking on to the tone

    lock_s: float = 0.25
    """The tone must be steady through a window of this length."""
    lock_timeout_s: float = 0.75
    """With no lock after this long, the judge stops waiting. It is three windows of `lock_s`."""
    kept_before_lock_s: float = 2.0
    """So much of the sound from before the lock is kept, and judged afterwards."""
    pitch_range_fraction: float = 0.05
    """The tone may be off its nominal frequency by this fraction of it."""
    min_tone_dbfs: float = -70.0
    """A weaker tone is not locked on to. With no other tone and no reference, that gives
    `continuity.no-tone`."""
    max_rms_over_tone: float = 10.0
    """A tone is not locked on to if the RMS of the whole sound is this many times its amplitude."""
    steady_tolerance_fraction: float = 0.25
    """A frame is steady if its amplitude is within this fraction of the window's median. Set by
    trial."""
    min_steady_time_fraction: float = 0.85
    """A tone is steady if this fraction of a window's frames are."""
    clipping_percentile: float = 95.0
    """This percentile of the samples' magnitudes is taken as their peak, so that a click does not
    count as clipping. Set by trial."""
    clipping_peak: float = 0.98
    """The input may be clipping if that peak is over this fraction of full scale."""
    clipped_tone_over_peak: float = 1.01
    """The input is clipping if the tone's amplitude also tops that peak by this factor, as in a
    flattened sine. That gives `sound.clipping`."""

    # What departs from the tone all the time

    noise_percentile: float = 90.0
    """This percentile of the departures is taken as the noise's usual size. Set by trial."""
    short_lag_crest_factor: float = 2.4
    """Over the short lag, noise is taken never to reach this multiple of its usual size. Set by
    trial."""
    long_lag_crest_factor: float = 3.3
    """Over the long lag, noise is taken never to reach this multiple of its usual size. Set by
    trial."""
    baseline_noise_factor: float = 1.25
    """A baseline's noise was heard only briefly, and may be this much stronger later."""
    tone_band: tuple[float, float] = (0.55, 1.75)
    """The edges of the band around the tone, as multiples of its frequency. `continuity.unsteady`
    quotes them."""
    min_in_band_ratio: float = 1.5
    """Noise lies mostly in that band if it departs this many times more with it than without."""
    wow_factor: float = 1.7
    """The wow that is allowed for is this multiple of the pitch's usual error."""
    max_wow_fraction: float = 0.003
    """The wow that is allowed for is at most this fraction of the tone's frequency."""

    # A coarse MPEG layer II coder gets the tone's own sub-band wrong by up to a fifth. For seconds
    # its error may be a mere trace, and then it steps, softly and for one of its own frames or
    # more. Outside that band all is clean.

    coder_trace_fraction: float = 0.0005
    """Noise in the tone's band that is over this shows such a coder."""
    coder_crest_factor: float = 10.0
    """The coder's error may reach this multiple of its usual size."""
    max_coder_error_fraction: float = 0.5
    """A departure of this size is never taken for the coder's. With `coder_level_tolerance_db`, it
    gives the 3 dB that `continuity.unsteady` quotes."""
    soft_step_fraction: float = 0.015
    """Outside the tone's band, the coder's steps depart by less than this over the short lag."""
    coder_level_tolerance_db: float = 6.0
    """The tolerance of level is at least this, times the fraction that is allowed for the coder.
    That is at most 6 dB × `max_coder_error_fraction`: the 3 dB that `continuity.unsteady`
    quotes."""
    max_pip_frames: int = 7
    """A soft click that is no longer than this is too brief to be the coder's."""

    # Naming an event on a line

    calm_frames: int = 40
    """An event has ended after so many frames in which nothing departs."""
    max_kept_frames: int = 1000
    """An event is named by no more than so many of its first frames."""
    started_frames: int = 12
    """A late tone has started once it has been present for so many frames in a row. Set by
    trial."""
    started_factor: float = 5.0
    """In those frames, the tone must also top this multiple of the amplitude at which it counts as
    absent."""
    max_dropout_s: float = 0.15
    """A longer silence is a mute."""
    dropout_fraction: float = 0.3
    """A dip to under this is a dropout, and not a change of level."""
    min_lost_frames: float = 0.6
    """The tone has dipped if what is missing from it adds up to more than so many frames."""
    max_absent_frames: int = 2
    """The tone has also dipped if it was absent in an event that is longer than this."""
    max_brief_dip_frames: int = 3
    """A dip that is no longer than this is a dropout, however shallow."""
    max_click_frames: int = 20
    """An event with more abrupt frames than this is a burst."""
    min_repeat_jump_degrees: float = 5.0
    """The phase jumps of a repeat are each larger than this, and alike within it."""
    jump_frames: int = 4
    """One jump of phase makes at most so many frames abrupt, and has then settled."""
    min_repeat_fraction: float = 0.7
    """After each jump of a repeat, the tone is stronger than this."""

    # Through a microphone

    room_smoothing_frames: int = 8
    """The tone is averaged over so many frames, which leaves a band of 125 Hz."""
    room_level_tolerance_db: float = 3.0
    """Through a microphone, the level may wander by this much. Set by trial."""
    room_held_frames: int = 50
    """Room sound beats with the tone, and so moves it one way for fewer frames than this."""
    room_calm_frames: int = 40
    """An excursion of the level has ended after more than so many frames within the tolerance."""
    room_loud_factor: float = 1.6
    """Room sound that raises the tone by this factor, 4 dB, could as well have cancelled it."""
    max_room_loud_frames: int = 20
    """More frames over `room_loud_factor` in one excursion forbid a pass, and give
    `continuity.drowned`."""

    # The verdict

    naming_s: float = 0.25
    """A verdict waits this long for an event to end. By then, a silence is known to be a mute."""
    file_padding_s: float = 0.15
    """An encoder or a fade adds up to this much silence to each end of a file."""
    file_edge_s: float = 0.05
    """A codec garbles this much of the sudden start and end of a tone."""
    before_loss_s: float = 0.7
    """An event so long before a reported loss of samples may be that loss. A card can tell late."""
    after_loss_s: float = 0.15
    """Such an event must also be over this soon after the report."""
    max_sample: float = 1e3
    """A sample of this many times full scale is damaged. It gives `sound.samples-damaged`."""
    max_margin_db: float = 60.0
    """No larger margin is given."""
    deepest_size_db: float = -120.0
    """No lower size of an event is given. Digital silence would be minus infinity."""


THRESHOLDS = ContinuityThresholds()
