"""The numbers by which sound is judged, other than the standard's own.

Unless its docstring gives a source, each was set by trial on simulated benches and on recorded room
sound. None was tried on a real EUT. `benchmarks/voltmeter.py` shows what a change does to wrong
passes and to refusals.

A "fraction of the limit" is of the amplitude that just meets the criterion, unless it says power.
An "offset" with no unit is a fraction of the centre frequency. `analyser.audio.dsp` explains the
other words. A compiled kernel cannot read these classes, so its numbers stand beside it: in
`dsp/kernels.py`, `dsp/tone_fit.py` and `alarm/alarm.py`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class VerdictThresholds:
    """When a verdict is given, and what counts as a failure."""

    review_interval_s: float = 0.25
    """After its dwell, a judge that is still unsure reviews its reading this often."""
    early_stop_uncertainties: float = 1.5
    """A margin of this many uncertainties ends a reading early. Each review is another chance for
    noise to cross the criterion, so one uncertainty would not do."""
    max_dwells: int = 8
    """A close call is listened to for up to so many dwells. Set by trial."""
    min_patience_s: float = 4.0
    """A close call may be listened to for this long, however short the dwell is."""
    weighted_dwell_s: float = 1.0
    """The quasi-peak needle of ITU-R BS.468 takes about this long to reach its reading."""
    filter_time_constants: float = 10.0
    """A band-pass is read for this many times 1 / bandwidth. It settles in about 6."""

    failure_resolution_db: float = 1.0
    """A reading over the criterion fails if its uncertainty is within this, however near it is."""
    longest_note_s: float = 1.5
    """Through a microphone, a tone off pitch must outlast this, or it may be a voice or a bell."""
    alike_burst_db: float = 6.0
    """Bursts within this of the worst are listed with it. Weaker ones may be the baseline's."""
    new_sound_agreement_db: float = 1.0
    """Sound is surely new if it reads within this against the loudest baseline that is possible."""


@dataclass(frozen=True)
class NoisyEutThresholds:
    """The own-noise rule, which relaxes the criterion for an EUT that is noisy with RF off."""

    relaxation_db: float = 3
    """Such an EUT is held to its S/N less this. The rule is not in the standard's text at hand.
    This is the 3 dB that `scope.eased-own-noise` quotes. Where it is applied, it gives
    `sound.own-noise-applied`."""
    min_criterion_fraction: float = 0.5
    """The rule applies down to an S/N of this fraction of the criterion, in dB."""
    min_band_over_tone_db: float = 3
    """A tone that holds half of the band's power is modulation or RF left on, and not noise."""


@dataclass(frozen=True)
class AliveThresholds:
    """Whether the EUT is still playing, and as loud."""

    fallen_db: float = 4.0
    """The EUT's own hum or hiss does not fall so far by itself. A deeper fall gives
    `sound.own-sound-gone`."""
    muted_db: float = 10.0
    """A fall of more than this is a mute, and the EUT's failure if it follows RF."""
    vanished_db: float = 15.0
    """A fall so deep counts through a microphone too, and in the shortest window. It gives
    `sound.floor-fell`, or with a baseline `sound.quieter-than-under-tone`."""
    fallen_from_reference_db: float = 6.0
    """The fall allowed from the noise under the reference tone, which raises that a little. With no
    baseline, a deeper fall gives `sound.quieter-than-under-tone`."""
    steady_gain_db: float = 0.5
    """A gain counts as unchanged within this. It decides `reference.not-as-stated` and
    `sound.quieter-than-margin`."""
    open_input_dbfs: float = -95.0
    """With no baseline, an input whose floor is under this may be unplugged. Set by trial."""
    open_input_fall_db: float = 20.0
    """Such an input is unplugged if its floor is also this far under the noise that came with the
    reference. That gives `sound.floor-fell`."""
    min_floor_power_fraction: float = 1e-3
    """At least this much of the baseline's power is taken to be noise, and not hum."""


@dataclass(frozen=True)
class ChainThresholds:
    """Faults of the measuring chain that show within one stream, and which channel is wired."""

    max_silence_s: float = 0.1
    """Longer digital silence is a fault. Encoders and recorders pad a file with about this much. It
    gives `sound.digital-silence`."""
    vanished_power_ratio: float = 10 ** (-15 / 10)
    """No steady floor falls so far by itself. Such a fall gives `sound.floor-vanished`."""
    min_floor_groups: int = 2
    """Noise can count as a steady floor once so many groups of 0.2 s have been heard. Set by
    trial."""
    max_floor_power_ratio: float = 10
    """The noise powers of those groups must have kept within this ratio."""
    max_idle_peak: float = 2.5 / 32_768
    """An input with nothing wired to it keeps within two steps of 16 bits."""
    louder_channel_ratio: float = 3.16
    """A tone 10 dB stronger on another channel is reported, by `sound.tone-on-other-channel`."""


@dataclass(frozen=True)
class CaptureThresholds:
    """What a capture device does to the sound: a raised gain, a notch, or mixed-up channels."""

    min_rise_db: float = 3.0
    """Hum or hiss that has risen by more since the reference may give `sound.gain-raised`."""
    rise_error_db: float = 0.5
    """Such a rise is known to about this."""
    max_rise_disagreement_db: float = 3.0
    """A gain raises hum and hiss alike, within this. Interference seldom does."""

    min_notch_db: float = 2.0
    """A new notch that is surely deeper gives `sound.notched`."""
    min_unlearnt_notch_db: float = 8.0
    """With no reference or baseline to go by, a notch must be as deep as no buzz would make it."""
    notch_sigmas: float = 3.0
    """So many deviations of the hiss are taken off a notch's depth."""
    min_hiss_hz: float = 300.0
    """Lower down, hum covers the hiss."""
    flat_rate_fraction: float = 0.4
    """Over this fraction of the sample rate, an input's own filter cuts the hiss."""
    min_hiss_db: float = -160.0
    """A bin with less power holds the rounding of the samples, and no hiss."""
    max_hiss_fall_db: float = 4.0
    """Hiss that has fallen further as a whole came with the tone, and shows no notch."""
    comb_peak_db: float = 6.0
    """A loop adds at most this between its notches. Whatever is higher is a line."""
    min_loop_delay_s: float = 0.0003
    """A shorter delay has no notch in the band."""
    comb_tooth_turns: float = 0.06
    """Bins within this fraction of a comb's spacing are cut alike."""
    beside_centre_hz: tuple[float, float] = (25.0, 90.0)
    """A lone notch is sought from this near the centre to this far from it."""

    line_over_floor: float = 10.0
    """A bin with this many times the power of the noise holds a line."""
    slight_fraction: float = 0.05
    """Two channels that differ by less than this fraction of the limit give no
    `sound.interleaved`."""
    unused_rise_ratio: float = 4.0
    """An unused channel must have this many times its earlier power to give `sound.swapped`."""


@dataclass(frozen=True)
class SpectrumThresholds:
    """What the average spectrum is taken to show."""

    same_line_hz: float = 8
    """A peak within this of a frequency is the line at that frequency."""
    min_lasting_fraction: float = 0.7
    """A sound lasts if the band's quietest 0.2 s has this fraction of its power."""

    hump_lobes: int = 4
    """A hump, as lost samples make of a tone, outlasts a median over so many lobes of a line."""
    hump_offset: float = 0.3
    """A hump lies within this offset of the centre."""
    tone_offset: float = 0.02
    """The surroundings of a hump begin at this offset, so that they leave the tone out. Set by
    trial."""
    surroundings_offset: float = 0.9
    """The surroundings of a hump end at this offset. Set by trial."""
    min_hump_fraction: float = 0.5
    """A hump needs this fraction of the power in its surroundings. White noise has a third."""


@dataclass(frozen=True)
class SelectiveThresholds:
    """The selective level of a whole stream."""

    window_over_average: float = 1.001
    """A window takes the average's place if it is surely over this many times that."""
    slight_excess_fraction: float = 0.15
    """A smaller excess may as well be room sound, which the average is proof against. It then
    counts as uncertainty."""
    max_range_ratio: float = 3
    """An amplitude that is not known within this ratio is given as an upper bound."""
    stretch_sigmas: float = 3
    """A stretch of 4 s that is so far over the limit forbids a pass, whatever the mean is. It gives
    `sound.blind-stretch`."""

    stray_fit_factor: float = 1.05
    """So many times the fitted tone's power is taken from the power near the centre. What is left
    after this and the next two is stray, and may give `sound.stray-signal`. Set by trial."""
    stray_noise_factor: float = 4
    """So many times the noise's power is not stray either. Set by trial."""
    stray_line_factor: float = 2
    """So many times the power of the strongest line further out is not stray either."""


@dataclass(frozen=True)
class BroadbandThresholds:
    """The band reading and the weighted reading."""

    noise_sigmas: float = 5
    """The power of noise in a window keeps within so many standard deviations of its mean."""
    settling_time_constants: float = 6
    """A band-pass settles in about this many times 1 / bandwidth."""
    stands_out_ratio: float = 1.41
    """A window that is surely 3 dB over the average takes its place as the level."""
    floor_noise_fraction: float = 0.8
    """A reading under the limit with more of its power in noise is the floor, and so a bound."""

    needle_settling_s: float = 0.9
    """The quasi-peak needle counts towards the average only after this."""
    needle_hysteresis: float = 1.06
    """An event ends once the needle is this ratio under the limit, so noise does not split it."""
    needle_uncertainty_fraction: float = 0.01
    """Of one reading of the needle."""
    min_weighted_uncertainty_fraction: float = 0.002
    """Of its average."""
    needle_independence_s: float = 0.6
    """The needle remembers about 0.3 s, so it gives one independent value in this time."""


@dataclass(frozen=True)
class HumThresholds:
    """Hum on the centre frequency, which can cancel interference."""

    can_hide_fraction: float = 1 / 20
    """Hum over this fraction of the limit can cancel 0.4 dB, and must be allowed for. It may give
    `sound.line-could-hide`."""
    matters_fraction: float = 1 / 10
    """Hum over this fraction of the limit is reported, and its phase is learnt before RF on. The
    message is `sound.hum-removed`."""
    change_fraction: float = 1 / 2
    """Where only changes are judged, interference is taken to begin under this fraction."""
    max_drift_fraction: float = 0.1
    """How far hum may change its amplitude between the baseline and the test."""
    max_over_spectrum: float = 1.2
    """Its amplitude is at most this many times what the baseline's spectrum has at the centre."""

    max_wander_rad_s2: float = 0.4
    """Of its phase at 1 kHz. Real mains stayed within this for 99.9 % of eight minutes."""
    held_phase_sigmas: float = 3
    """The error allowed for noise, where the hum is taken out by its held phase."""

    piece_frames: int = 32
    """The sum of hum and interference is read in pieces too short to average a slow beat away."""
    dip_sigmas: float = 3
    """A piece's dip counts only beyond so many of its sigmas. Set by trial."""
    peak_sigmas: float = 2
    """A piece's peak counts only beyond so many of its sigmas."""


@dataclass(frozen=True)
class BeatThresholds:
    """Whether interference can be read from its beat with hum on the centre."""

    min_duration_s: float = 0.25
    """No beat is sought in less sound than this. Set by trial."""
    min_cycles: float = 0.6
    """The sound must hold so many cycles of the beat."""
    extra_hz: float = 2
    """The beat is sought this far beyond the tone's search range, and its misfit this far beyond
    its harmonics."""
    misfit_harmonics: int = 3
    """The misfit, which is what the fitted beat leaves, is read over so many of the beat's
    harmonics. Set by trial."""
    max_misfit_hz: float = 15
    """The misfit is read up to this frequency at most."""
    min_over_misfit: float = 14
    """The beat must have this many times the misfit's power. Keying leaves over a tenth."""
    worst_misfit_bins: int = 3
    """The mean of so many of the misfit's strongest bins stands for the fit's noise. Set by
    trial."""
    error_sigmas: float = 2.5
    """The fit's error is so many sigmas, of a noise as strong as the misfit's worst bins."""

    equal_tones_fraction: float = 0.25
    """Two tones are about equal if their powers differ by at most this fraction of their sum."""
    equal_tones_tolerances: float = 3
    """Their mean must then be the hum's, within so many of `HumThresholds.max_drift_fraction`."""
    min_phase_fraction: float = 0.5
    """Otherwise the phase must move by this fraction of what two tones would cause."""


@dataclass(frozen=True)
class RecorderThresholds:
    """The errors of rounding and of lossy codecs."""

    step_power_over_dither: float = 5
    """Noise dithers if its variance is over the step squared, divided by this. Rounding alone
    leaves a twelfth."""
    tone_power_error_fraction: float = 0.01
    """So much of the tone's power may be mistaken for that noise."""

    codec_gain_error: float = 0.08
    """As a fraction of any amplitude. MP3 encoders turn all sound down by up to 5 %."""
    masking_slope: float = 0.6
    """Through a codec, a tone may lose this fraction of the amplitude that masks it. Set by
    trial."""
    max_masking_fraction: float = 0.3
    """A tone loses at most this fraction of itself. At a voice message's 24 kbit/s, Opus loses up
    to 30 % of a tone to the noise."""
    critical_band_offset: float = 0.1
    """Sound within this of the tone masks it."""
    min_mp3_hiss_power: float = 10 ** (-66 / 10) / 4080
    """At a variable rate, an encoder may drop hiss with less than this power in each 5.9 Hz. That
    is −66 dBFS over the 4080 bins up to 24 kHz."""


@dataclass(frozen=True)
class ReferenceThresholds:
    """Whether a reference tone is fit to use, and which part of it is read."""

    # Its presence and pitch

    max_pitch_error: float = 0.05
    """As a fraction. An RC oscillator can be this far off, and a wrong sample rate is further. A
    tone further off gives `reference.off-pitch`."""
    pitch_slack_hz: float = 0.5
    """A tone on the edge of that range may read this much further out."""
    min_amplitude: float = 10 ** (-70 / 20)
    """A weaker tone is crosstalk or hum, and not a reference. It gives `reference.absent`."""
    max_hum_amplitude: float = 10 ** (-40 / 20)
    """A weaker tone must be on pitch, since off pitch it may be a harmonic of the mains."""
    crosstalk_ratio: float = 10 ** (-25 / 20)
    """Of amplitudes. Stereo separation is better than this, and balance is too. A channel with less
    gives `reference.on-other-channel`, or `sound.channel-unused`."""
    min_over_side_power: float = 30
    """The tone's power must be this many times that of the noise beside it."""
    max_rival_ratio: float = 2
    """No other line may have more than this many times the tone's amplitude. Set by trial."""
    lowest_rival_fraction: float = 0.3
    """Such rival lines are sought from this fraction of the centre upwards."""
    min_line_power_fraction: float = 0.25
    """A line with this fraction of all the power is a tone off pitch or broken, not absent."""

    # Clipping

    max_clipped_fraction: float = 0.02
    """If more than this fraction of the tone's frames clip, that gives `reference.clipping`. So do
    the limits below."""
    full_scale: float = 1.002
    """A tone over this, none of whose samples is, has been clipped."""
    near_full_scale: float = 0.9
    """With a peak over this, flat crests are taken for the sound card's clipping, and not the
    EUT's. Set by trial."""
    max_input_flattening: float = 1.03
    """The most that the fundamental may be over the peak, where the peak is over
    `near_full_scale`."""
    max_amplifier_flattening: float = 1.16
    """The most that the fundamental may be over a lower peak, where it is the EUT's amplifier that
    clips. This is 14 % distortion, and receivers are rated at 10 %."""

    # Steadiness

    max_change_db: float = 1.0
    """Two pieces of the tone that surely differ by more than this give `reference.unsteady`. Set by
    trial."""
    steady_sigmas: float = 3
    """A difference is sure only beyond so many sigmas of each piece."""
    max_drift_db: float = 2.0
    """Between the first and last piece, with no allowance: a fade counts as a piece's noise. More
    gives `reference.unsteady`."""

    # The part that is read

    smoothing_frames: int = 9
    """The tone's amplitude is smoothed by a median over so many frames, to find where it stands.
    Set by trial."""
    plateau_fraction: float = 0.1
    """The tone stands where its smoothed amplitude is within 20 dB of the top."""
    min_trimmed_frames: int = 6
    """Each end of the stretch where the tone stands loses so many frames, in which it may be rising
    or falling. Set by trial."""
    frames_per_trimmed: int = 10
    """Each end also loses one frame for every so many of the stretch's length. Set by trial."""
    max_trimmed_frames: int = 30
    """Each end loses at most so many frames in all."""
    max_untrimmed_frames: int = 10
    """A tone of no more frames loses none."""
    piece_frames: int = 25
    """The tone is fitted in pieces of about this length."""
    wanted_pieces: int = 4
    """A short tone is still cut into so many pieces, so that its steadiness can be checked. Set by
    trial."""
    min_piece_frames: int = 8
    """A short tone has fewer pieces, if each would have fewer frames than this."""
    max_noise_over_median: float = 2
    """A frame is corrected for at most this many times the median noise power."""

    # What lies under it

    tone_range: tuple[float, float] = (0.92, 1.08)
    """A segment holds the tone if most of its power is between these fractions of the centre."""
    spurious_power_fraction: float = 1e-8
    """Any chain may put so much of the tone's power anywhere under it."""
    line_over_mirror: float = 10
    """A line next to the tone is no sideband if it has this many times its mirror's power."""


@dataclass(frozen=True)
class SignatureThresholds:
    """Which of the EUT's hum and noise can show that it is alive. Ratios are of powers."""

    # Lines

    max_lines: int = 8
    """A signature keeps at most so many lines: those that stand highest over the noise. Set by
    trial."""
    min_line_hz: float = 40.0
    """Just under the mains' fundamental."""
    min_from_modulation_hz: float = 20
    """Interference could cancel a line that is nearer to 1 kHz or its harmonics."""
    noise_bins: int = 41
    """The noise beside a line is the median of so many bins around it. Set by trial."""
    line_over_noise: float = 25.0
    """A line stands this far over the median of `noise_bins` around it."""
    max_line_quartile_ratio: float = 4
    """A line is steady if its quartiles over time are within this ratio."""

    # Noise

    max_noise_over_median: float = 4
    """A bin this far over its octave's median is a line. If a quarter are, no noise shows."""
    quietest_quantile: float = 0.05
    """This quantile over time stands for an octave's quietest moments."""
    steady_bels: float = 0.6
    """An octave is steady if its upper quartile over time is within so many bels (of 10 dB) of its
    quietest moments. Set by trial."""
    steady_scatter_bels: float = 2
    """For an octave of n bins, this divided by √n is added to `steady_bels`."""
    max_over_quietest: float = 1.5
    """The power that is learnt is at most this far over the quietest moments."""
    line_over_faintest_octave: float = 10
    """Under a tone, a whole octave counts down to this far under the faintest line that does."""

    # A fall

    fall_sigmas: float = 4.0
    """A fall counts only beyond so many standard deviations."""
    brief_segments: int = 2
    """A brief fall is read over so many segments, or a quarter of a second."""


@dataclass(frozen=True)
class BackgroundThresholds:
    """What is learnt of the sound with RF off. Ratios are of powers, unless they say otherwise."""

    max_usual_over_quiet: float = 2
    """A segment is part of the usual spectrum up to this far over the lower quartile."""
    line_over_noise: float = 2
    """A line counts if it is this far over the noise in its five bins."""

    # Under the reference tone

    max_line_under_tone: float = 0.55
    """Lines under this many times the tone's frequency are hum, and not its sidebands."""
    min_noise_over_tone: float = 1.6
    """Over this many times the tone's frequency, codecs add little noise."""
    max_loudest_over_usual: float = 1.1
    """Under the tone, the loudest moment counts for at most this many times the usual power, since
    a codec's noise comes and goes. Set by trial."""
    burst_over_far_part: float = 3
    """This many times any burst that showed far from the tone is added to that bound."""
    sideband_offset: float = 0.5
    """Sidebands are sought within this offset of the tone. Set by trial."""
    max_sideband_imbalance: float = 4
    """Two lines that mirror each other about the tone, within this ratio, may be sidebands."""
    sideband_gone_ratio: float = 10
    """Such lines went with the tone if the mirror has since fallen so far."""

    # Noise that the tone's modulation brings

    modulation_noise_over_tone: float = 2.5
    """Modulation noise is sought from so many times the tone's frequency upwards. Set by trial."""
    modulation_noise_bin_fraction: float = 0.8
    """Modulation noise is sought up to this fraction of the bins."""
    max_noise_over_floor: float = 4
    """A bin this far over the floor is a line."""
    dropped_noise_ratio: float = 300
    """Where the floor is this far under its highest, a codec has dropped the noise."""
    min_bin_pairs: int = 100
    """The test of phases needs more than so many pairs of bins of noise. Set by trial."""
    min_phase_agreement: float = 4
    """The phasors of n pairs of bins must add up to this many times √n. Chance gives about 1.2."""
    line_over_modulation_noise: float = 5
    """In such noise, only a bin this far over the floor is surely there without the tone."""


@dataclass(frozen=True)
class NewSoundThresholds:
    """Sound in the band that the background does not explain. Ratios are of powers."""

    slight_power_fraction: float = 0.1
    """Less than this fraction of the limit's power is passed over. A square law's second harmonic
    is 0.04 of its tone."""
    dominant_power_fraction: float = 0.6
    """What has this fraction of a sound's power is taken for that sound."""

    # Steady sound

    bin_rise_ratio: float = 1.5
    """A bin is new if it is over the background by this ratio, plus an allowance for chance. Set by
    trial."""
    bin_rise_sigmas: float = 3
    """The allowance for chance in one bin, in sigmas."""
    total_rise_fraction: float = 0.05
    """The other bins have risen if their total has by this fraction, plus an allowance for chance.
    Set by trial."""
    total_rise_sigmas: float = 4
    """The allowance for chance in that total, in sigmas."""
    still_there_bins: int = 9
    """A bin of the background is compared with the highest of so many bins around it now, since a
    line may wander. Set by trial."""
    still_there_ratio: float = 2
    """The background excuses at most this many times the highest of `still_there_bins` now."""
    max_uncertainty_fraction: float = 0.2
    """The scatter of the band's power over time counts for at most this fraction of the reading."""

    # Bursts

    max_steady_crest: float = 2.0
    """A background whose loudest moments are further over its usual power is intermittent."""
    intermittent_peak_factor: float = 4
    """Such a one is allowed peaks that are this much higher again."""
    tone_peak_factor: float = 1.2
    """The tone and the hum on the centre explain this many times their power in a burst."""
    burst_uncertainty_fraction: float = 0.05
    """Of a burst's power."""

    # A whistle, through a microphone

    whistle_over_floor: float = 10
    """Its bins stand this far over both the floor and the background."""
    centre_bins: int = 3
    """Bins that are nearer to the centre belong to the selective reading."""


@dataclass(frozen=True)
class OffPitchThresholds:
    """A tone near the centre, but outside the tracking range. Lengths are in baseband samples."""

    # Where it is sought

    min_length: int = 160
    """Less sound than this is not searched."""
    max_offset_fraction: float = 0.1
    """Of the centre frequency. 48 kHz taken for 44.1 is 8.8 %."""
    max_offset_hz: float = 150.0
    """The mixer's gain is known this far."""
    search_overlap_hz: float = 0.5
    """The range begins this far inside that of the selective reading."""

    # Which lines are fitted

    max_candidates: int = 3
    """At most so many of the strongest new lines are fitted. Set by trial."""
    line_over_median: float = 20
    """A line has this many times the median power of the range."""
    new_power_ratio: float = 4
    """A line is new if it has this many times the power that the background has there."""
    min_machine_fraction: float = 0.5
    """Through a microphone, it must have this fraction of the strongest lasting line's power."""
    max_lasting_over_quietest: float = 1.5
    """A line with more than this many times the band's quietest power does not last."""

    # A steady tone

    piece_frames: int = 50
    """A tone is fitted in pieces of about so many frames, or 0.5 s. Set by trial."""
    min_pieces: int = 3
    """A tone is fitted in at least so many pieces."""
    level_tolerance: float = 0.15
    """A piece agrees if its amplitude is within this fraction of the mean, plus an allowance for
    noise. Set by trial."""
    level_sigmas: float = 2.5
    """The allowance for noise, in the piece's own sigmas. Set by trial."""
    min_agreeing_fraction: float = 0.9
    """This fraction of the pieces must agree."""
    present_sigmas: float = 2
    """A piece shows the tone if its amplitude is over so many of its sigmas. Set by trial."""
    min_present_fraction: float = 0.6
    """This fraction of the pieces must show the tone, at its pitch."""
    min_detection_limits: float = 2
    """Its amplitude must be this many times the detection limit."""

    # A whistle, through a microphone

    note_length: int = 800
    """No voice holds a pitch for so long. A tone that stays over the limit for this long gives
    `sound.whistle`."""
    note_step: int = 200
    """A window of that length begins this often."""
    candidate_power_fraction: float = 0.8
    """A line is fitted if it shows this fraction of the limit's power."""
    min_whistle_fraction: float = 0.25
    """A whistle must have this fraction of the baseband's power, as a harmonic of a voice does
    not."""
    max_whistle_wander_hz: float = 0.5
    """Each piece must find it within this of the line."""


@dataclass(frozen=True)
class AdviceThresholds:
    """What the spectrum adds to a diagnostic, and hum that is estimated from its neighbours."""

    stray_range_hz: float = 50
    """A stray signal is named by the strongest line within this of the centre."""
    beat_range_hz: tuple[float, float] = (400.0, 3600.0)
    """A beat is sought in the band, and 20 % beyond each edge."""
    beat_power_fraction: float = 0.2
    """A line with this fraction of the band's power is named as a beat."""
    new_beat_power_fraction: float = 0.3
    """In new sound, a line with this fraction of the band's power is named as a beat."""

    # The hum that may lie on the centre, going by the harmonics on both sides

    harmonic_over_floor: float = 8
    """A harmonic counts if its power is this many times the floor, over √segments."""
    max_over_weaker_harmonic: float = 4
    """The hum has at most this many times the weaker one's power, and at most the stronger's."""
    harmonic_unevenness: float = 1.25
    """How far, in amplitude, one harmonic of the mains may stand over that estimate."""

    # Whether the tone on the centre may be hum. Ratios are of amplitudes.

    harmonic_range_hz: float = 7
    """A neighbour is sought within this of where it should be."""
    max_tone_over_neighbours: float = 10
    """For `sound.may-be-hum`, the tone is under this many times each neighbour, 50 Hz away. Set by
    trial."""
    neighbours_over_between: float = 3
    """Both neighbours must stand this far over what lies between the harmonics. Set by trial."""
    neighbours_over_floor: float = 10
    """Both neighbours must stand this far over the floor."""


@dataclass(frozen=True)
class SteadySoundThresholds:
    """How the alarm learns the steady sound. Ratios are of powers."""

    max_change_fraction: float = 0.1
    """A segment is learnt if its tone moves by under this fraction of the limit, plus an allowance
    for noise. Set by trial."""
    max_change_over_noise: float = 4
    """The allowance for noise, as a multiple of the noise's amplitude."""
    averaged_segments: int = 8
    """The spectrum is a running average over so many segments. The alarm's filters are worked out
    again as often."""
    early_segments: int = 4
    """The filters are also worked out again after each of the first so many segments."""

    floor_bins: int = 201
    """The noise under the lines is the median of so many bins, or about 200 Hz. Set by trial."""
    line_over_floor: float = 8
    """A line stands this far over the median of `floor_bins` around it."""
    min_floor_fraction: float = 1e-8
    """So much of the limit and of the strongest line is added to the floor, to keep it positive."""
    line_peak_factor: float = 4
    """Until they can be predicted, lines count this many times. In step, they peak above noise."""

    tone_power: float = 100.0
    """The predictor must leave alone a tone on the centre, with so many times the limit's power in
    each bin. Set by trial."""
    step_power: float = 3e-4
    """The predictor must also leave alone that tone's steps. This scales their spectrum, as a
    multiple of the limit's power."""
    min_difference_gain: float = 0.04
    """The steps' spectrum is 1 / (2 sin πf)². This bounds the sine term, as at 6.4 Hz."""
    max_window_energy: float = 1.2
    """A window's squared taps add up to less than this many times those of the shortest plain
    mean. One that leans on a few samples would take a click for a tone."""


@dataclass(frozen=True)
class OnsetThresholds:
    """The earliest verdict, by shaped windows. Lengths are in baseband samples."""

    sigmas: float = 6.0
    """For a certainty of one in ten million, with a noise that is itself an estimate."""
    min_band_gain: float = 0.97
    """The centre must lie where the band-pass has this gain, for the band to show other sound."""
    reading_interval: int = 2
    """A window is examined this often."""
    failure_interval: int = 20
    """After a failure, none is for so long. While it lasts, the other windows follow it."""
    past_length: int = 256
    """A window is compared with so much of its past."""

    max_harmonic_fraction: float = 0.1
    """The band may gain this fraction of the tone's power with it, as its harmonics."""
    max_usual_residual: float = 2
    """With this many times the usual residual, the band's earlier sound excuses nothing."""
    beat_lag: int = 24
    """A new line beside the tone shows as a change of the level over this lag. Set by trial."""
    beat_factor: float = 1.5
    """A new line adds at most this many times the median change of the level over `beat_lag`."""


VERDICT = VerdictThresholds()
NOISY_EUT = NoisyEutThresholds()
ALIVE = AliveThresholds()
CHAIN = ChainThresholds()
CAPTURE = CaptureThresholds()
SPECTRUM = SpectrumThresholds()
SELECTIVE = SelectiveThresholds()
BROADBAND = BroadbandThresholds()
HUM = HumThresholds()
BEAT = BeatThresholds()
RECORDER = RecorderThresholds()
REFERENCE = ReferenceThresholds()
SIGNATURE = SignatureThresholds()
BACKGROUND = BackgroundThresholds()
NEW_SOUND = NewSoundThresholds()
OFF_PITCH = OffPitchThresholds()
ADVICE = AdviceThresholds()
STEADY_SOUND = SteadySoundThresholds()
ONSET = OnsetThresholds()
