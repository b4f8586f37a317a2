"""Follows one channel's pilot, and gives the sound as it would be at the gain that was learnt."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.pilot.breaks import BreakFinder, Track
from analyser.audio.pilot.frames import HOPS_PER_WINDOW, PilotFramer, RunningMedian
from analyser.audio.pilot.remover import START_S, PilotRemover
from analyser.audio.pilot.thresholds import PILOT
from analyser.audio.pilot.tone import Pilot
from analyser.core.signals import Array, PaddedEnds
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Glitch


@dataclass(frozen=True, slots=True, kw_only=True)
class PilotOptions:
    """How a pilot is to be followed."""

    centre_hz: float
    reference_amplitude: float
    limit_amplitude: float
    """Interference that passes may be this strong."""
    microphone: bool
    lossy: bool
    padded: PaddedEnds
    """A brief silence at such an end is no event."""
    judges_level: bool
    """The criterion is on the level itself, which a higher gain does not excuse."""

    @property
    def click_amplitude(self) -> float:
        """The least peak that counts as a click on a quiet line, where interference may add."""
        return THRESHOLDS.min_departure_fraction * self.reference_amplitude + self.limit_amplitude


class PilotFollower:
    """Takes the pilot out, undoes any change of gain that it shows, and finds its breaks.

    A fall of the pilot is always taken for one of the gain. A rise would improve S/I, so it is
    credited only where nothing else can explain it.
    """

    def __init__(self, rate_hz: float, channel: int, pilot: Pilot, options: PilotOptions) -> None:
        """Set the limits from how steady the pilot was, and from the kind of input."""
        self.pilot = pilot
        self._rate_hz = rate_hz
        self._options = options
        self._amplitude = from_db(pilot.dbfs)
        self._remover = PilotRemover(rate_hz, pilot.hz)
        framer = PilotFramer(rate_hz, pilot.hz, options.centre_hz, microphone=options.microphone)
        self._framer = framer
        self.start_samples = max(
            math.ceil(START_S * rate_hz), 2 * HOPS_PER_WINDOW * framer.hop_samples
        )
        """The first call of `follow` needs so many."""
        # A person who moves changes the room's standing waves at the pilot, and not at 1 kHz.
        self._credits_rise = not (options.microphone or options.judges_level or pilot.may_be_low)
        self._lag_ratio = max(PILOT.max_lag_ratio, pilot.wander_ratio**PILOT.wander_crest_power)
        min_jump_radians = pilot.min_jump_radians
        if options.microphone or options.lossy:
            min_jump_radians = max(min_jump_radians, math.radians(PILOT.coarse_jump_degrees))
        self._breaks = BreakFinder(
            framer.hop_s,
            channel,
            min_jump_radians=min_jump_radians,
            dip_level=0.0 if options.microphone else min(PILOT.dip_level, self._lag_ratio**-2),
            pilot_over_click=self._amplitude / options.click_amplitude,
            click_db=to_db(options.click_amplitude / options.reference_amplitude),
        )
        self._usual_level = RunningMedian(framer.hop_s)
        self._usual_noise = RunningMedian(framer.hop_s)
        self._peak_meter = _PeakMeter(rate_hz, framer.hop_samples, options.click_amplitude)
        self._sample_count = 0
        self._edges_s = [0.0] if options.padded.start else []
        """Where a recording begins."""
        self._last_gain = 1.0
        self._highest_level = 1.0
        self._total_gain_db = 0.0
        self.was_heard = False
        """The pilot has stood clear of the noise, at least for a moment."""
        self.uncredited_rise_db = 0.0
        """The most that the pilot has stood over the gain that was undone."""
        self.latest_gain_db = 0.0
        """The pilot's usual level just now, against what was learnt."""
        self.drowned_s: float | None = None
        """When other sound was first so loud that a dropout could have hidden in it."""

    @property
    def gain_db(self) -> float:
        """The mean change of gain that has been undone."""
        return self._total_gain_db / max(self._framer.frame_count, 1)

    @property
    def events(self) -> list[Glitch]:
        """The breaks so far, without what the ends of a recording cause."""
        return [event for event in self._breaks.events if not self._is_at_an_edge(event)]

    def note_joint(self, time_s: float) -> None:
        """Note that one recording ends at this time, and another begins."""
        self._edges_s.append(time_s)

    def _is_at_an_edge(self, event: Glitch) -> bool:
        """Whether an encoder's padding, or its garbled start or end, explains an event."""
        near_s = THRESHOLDS.file_edge_s
        padding_s = THRESHOLDS.file_padding_s
        ends_s = [self._breaks.judged_s] if self._options.padded.end else []
        return any(
            edge_s - padding_s < event.start_s < edge_s + near_s
            and edge_s - near_s < event.end_s < edge_s + padding_s
            for edge_s in (*self._edges_s, *ends_s)
        )

    def remove_from_earlier(self, samples: Array) -> Array:
        """Take the pilot out of sound that is no part of the stream."""
        return PilotRemover(self._rate_hz, self.pilot.hz).remove(samples)

    def follow(self, samples: Array) -> Array:
        """Take one channel's next samples, and give them without the pilot, at the learnt gain."""
        first_frame = self._framer.frame_count
        phasors, noises = (each / self._amplitude for each in self._framer.push(samples))
        if not len(phasors):
            return self._at_learnt_gain(samples, first_frame, np.zeros(0))
        levels = np.abs(phasors)
        usual_levels = self._usual_level.push(levels)
        self.latest_gain_db = to_db(float(usual_levels[-1]))
        usual_noises = self._usual_noise.push(noises)
        self._note_drowning(usual_levels, usual_noises, first_frame)
        clear_levels = np.maximum(usual_noises / PILOT.max_noise_level, PILOT.min_gain)
        is_clear = usual_levels > clear_levels
        self.was_heard |= bool(is_clear.any())
        highest_levels = np.maximum.accumulate(
            np.maximum(usual_levels * is_clear, self._highest_level)
        )
        self._highest_level = float(highest_levels[-1])
        sound = self._at_learnt_gain(samples, first_frame, self._gains(levels, usual_levels))

        noises = np.maximum(noises, usual_noises)
        click_peaks = np.zeros(len(phasors))
        if not self._options.microphone:
            click_peaks = self._peak_meter.next_peaks(len(phasors))
        self._breaks.add(Track(phasors, noises, usual_levels, highest_levels, click_peaks))
        return sound

    def _gains(self, levels: Array, usual_levels: Array) -> Array:
        """Give the gain in each frame. It is the usual level, unless that lags behind a step."""
        gains = np.where(usual_levels > PILOT.min_gain, usual_levels, 1.0)
        if not self._options.microphone:
            has_not_dropped_out = levels > np.maximum(PILOT.dropout_level * gains, PILOT.min_gain)
            followed = np.clip(gains, levels / self._lag_ratio, levels * self._lag_ratio)
            gains = np.where(has_not_dropped_out, followed, gains)
        is_credited = self._credits_rise & (gains > PILOT.min_rise_ratio)
        gains = np.where(is_credited, gains, np.minimum(gains, 1.0))
        rise = float(np.where(gains == 1, usual_levels, 1.0).max())
        self.uncredited_rise_db = max(self.uncredited_rise_db, to_db(rise))
        self._total_gain_db += 20 * float(np.log10(gains).sum())
        return gains

    def _at_learnt_gain(self, samples: Array, first_frame: int, gains: Array) -> Array:
        """Take the pilot out, and divide each sample by the gain of the last frame before it."""
        if not self._sample_count:
            self._last_gain = float(gains[0])
        hops = (self._sample_count + np.arange(len(samples))) // self._framer.hop_samples
        known = np.concatenate(([self._last_gain], gains))
        places = np.maximum(hops - HOPS_PER_WINDOW - first_frame + 1, 0)
        sound = self._remover.remove(samples) / known[places]
        self._last_gain = float(known[-1])
        self._sample_count += len(samples)
        if not self._options.microphone:
            self._peak_meter.push(sound)
        return np.asarray(sound)

    def _note_drowning(self, usual_levels: Array, usual_noises: Array, first_frame: int) -> None:
        """Note the first lasting noise beside the pilot. In a mute, there is nothing to drown."""
        is_drowned = usual_noises > PILOT.max_noise_level * usual_levels
        is_drowned &= usual_levels > PILOT.dropout_level
        if self.drowned_s is None and is_drowned.any():
            self.drowned_s = (first_frame + int(is_drowned.argmax())) * self._framer.hop_s


class _PeakMeter:
    """Reads the sound's peak in the middle of each frame, against the least that is a click."""

    def __init__(self, rate_hz: float, hop_samples: int, click_amplitude: float) -> None:
        self._hop_samples = hop_samples
        self._click_amplitude = click_amplitude
        self._high_pass = signal.butter(
            2, PILOT.click_high_pass_hz, "highpass", output="sos", fs=rate_hz
        )
        self._state: Array | None = None
        self._pending: Array = np.zeros(0)
        self._usual_peak = RunningMedian(hop_samples / rate_hz)

    def push(self, sound: Array) -> None:
        """Take the next samples, with the pilot taken out."""
        before_first_frame = 0
        if self._state is None:
            self._state = signal.sosfilt_zi(self._high_pass) * sound[0]
            before_first_frame = (HOPS_PER_WINDOW - 1) * self._hop_samples // 2
        passed, self._state = signal.sosfilt(self._high_pass, sound, zi=self._state)
        self._pending = np.concatenate((self._pending, np.abs(passed[before_first_frame:])))

    def next_peaks(self, frame_count: int) -> Array:
        """Give the peaks of the next frames, whose samples have all been pushed."""
        size = frame_count * self._hop_samples
        peaks = self._pending[:size].reshape(frame_count, -1).max(axis=1)
        self._pending = self._pending[size:]
        usual = self._usual_peak.push(peaks)
        return peaks / np.maximum(self._click_amplitude + usual, PILOT.noise_crest_factor * usual)
