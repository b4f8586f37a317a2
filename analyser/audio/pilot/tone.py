"""Finds the pilot with RF off, and learns its level and how steady it is."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analyser.audio.pilot.frames import STEP_LAG_FRAMES, PilotFramer, phase_steps
from analyser.audio.pilot.remover import pitch_near
from analyser.audio.pilot.thresholds import PILOT
from analyser.core.signals import Array
from analyser.core.units import to_db

USUAL_HZ = 6301.0
"""No frame of MP2, AAC or AC-3 holds a whole number of its cycles, so a lost one shows."""
USUAL_FRACTION = 0.1
"""The pilot's amplitude in the wanted signal, over the reference tone's: 20 dB under it."""
_MIN_AMPLITUDE = 1e-6
"""A line under −120 dBFS is the rounding of silence."""


class PilotSearch(NamedTuple):
    """What is known of a pilot before it has been heard."""

    hz: float
    centre_hz: float
    """Of the reference tone, and of the selective reading."""
    microphone: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Pilot:
    """The pilot as one channel carries it with RF off."""

    hz: float
    dbfs: float
    wander_ratio: float = 1.0
    """By this ratio its level wanders with no change of gain, as it does through a codec."""
    min_jump_radians: float = math.radians(PILOT.coarse_jump_degrees)
    """A smaller step of its phase is no event."""
    may_be_low: bool = False
    """Its true level may be higher, so a rise proves nothing. It is another channel's, or was
    heard under a distorted tone, which weakens it."""


def find_pilot(samples: Array, rate_hz: float, search: PilotSearch) -> Pilot | None:
    """Measure the pilot in one channel's samples. None unless it is there nearly all the time."""
    if len(samples) < round(PILOT.min_learning_s * rate_hz):
        return None
    hz = pitch_near(samples, rate_hz, search.hz)
    framer = PilotFramer(rate_hz, hz, search.centre_hz, microphone=search.microphone)
    phasors, noises = framer.push(samples)
    amplitudes = np.abs(phasors)
    amplitude = float(np.median(amplitudes))
    lowest, highest = np.percentile(amplitudes, PILOT.wander_percentiles)
    is_clear = amplitude > max(np.median(noises) / PILOT.max_noise_level, _MIN_AMPLITUDE)
    is_steady = lowest > PILOT.min_steady_level * amplitude
    if not (is_clear and is_steady) or len(phasors) <= 3 * STEP_LAG_FRAMES:
        return None
    # Wow spreads the line, whose peak is then not at the mean pitch.
    turns = np.angle(np.vdot(phasors[:-1], phasors[1:])) / (2 * math.pi)
    pilot = Pilot(
        hz=hz + float(turns) / framer.hop_s,
        dbfs=to_db(amplitude),
        wander_ratio=float(max(highest / amplitude, amplitude / lowest)),
    )
    return replace(pilot, min_jump_radians=_min_jump_radians(phasors, noises))


def _min_jump_radians(phasors: Array, noises: Array) -> float:
    """Give the smallest step of phase that this pilot does not make by itself."""
    steps, sigmas = phase_steps(phasors, noises)
    usual_degrees = math.degrees(np.percentile(np.abs(steps), PILOT.usual_jump_percentile))
    by_noise_degrees = PILOT.coder_trace_sigmas * math.degrees(np.median(sigmas))
    has_coder = usual_degrees > max(by_noise_degrees, PILOT.min_coder_trace_degrees)
    floor_degrees = PILOT.coarse_jump_degrees if has_coder else PILOT.min_jump_degrees
    return math.radians(max(floor_degrees, PILOT.jump_crest_factor * usual_degrees))
