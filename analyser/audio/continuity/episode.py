"""A stretch in which a tone on a line departs from its past, and the kind of event that it is."""

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_tracker import (
    LONG_LAG,
    LONG_LAG_ROWS,
    SHORT_LAG,
    SHORT_LAG_ROWS,
)
from analyser.core.signals import Array
from analyser.core.units import to_db

_TAIL_FRAMES = 3
"""The phasors lag the departures, so a dip is looked for in so many frames after the end too."""


@dataclass(slots=True)
class Episode:
    """The frames from a first departure over its limit, until the tone is calm again."""

    start_frame: int
    end_frame: int
    phasor_before: complex
    phasors: list[complex] = field(default_factory=list)
    departures: list[list[float]] = field(default_factory=list)
    """As `[frame][row]`."""
    lowest_amplitude: float = math.inf
    calm_frames: int = 0
    """How many frames have passed since the last departure."""

    @property
    def length_frames(self) -> int:
        """From its start to its end, without the calm frames that follow."""
        return self.end_frame - self.start_frame


class Classification(NamedTuple):
    """What an episode was."""

    kind: str
    size: float | None
    """In dB against the tone, or in degrees. None for a step of level."""
    excess_ratio: float
    """Its largest departure, over the least that counts."""


def classify(
    episode: Episode, phasor_after: complex, limits: Array, min_amplitude: float
) -> Classification:
    """Name an episode, and give its size.

    Args:
        episode: Its frames.
        phasor_after: The tone once it has settled again.
        limits: The least departure that counts, for each row.
        min_amplitude: Under this, the tone is absent.
    """
    before = episode.phasor_before
    phasors = np.array(episode.phasors)
    departures = np.array(episode.departures).reshape(-1, len(limits)).T
    ratios = departures / limits[:, None]
    is_abrupt = ratios[SHORT_LAG_ROWS].max(axis=0) > 1
    amplitude = min(abs(before), abs(phasor_after))
    lowest_fraction = episode.lowest_amplitude / amplitude
    dip_ratio = (1 - lowest_fraction) / THRESHOLDS.min_departure_fraction
    excess_ratio = max(float(ratios.max(initial=0)), dip_ratio)

    if repeat_radians := _repeated_jump_radians(phasors, is_abrupt, before):
        return Classification("repeat", math.degrees(repeat_radians), excess_ratio)

    jump_radians = cmath.phase(phasor_after / before)
    fractions = np.abs(phasors[: episode.length_frames + _TAIL_FRAMES]) / amplitude
    if _has_dipped(episode, fractions, jump_radians, min_amplitude):
        kind = _kind_of_dip(episode, fractions, lowest_fraction)
        return Classification(kind, to_db(lowest_fraction), excess_ratio)

    # The longer lag gives a click's true peak, unless hum or flutter hides it there.
    row = LONG_LAG if ratios[LONG_LAG_ROWS].max() > 1 else SHORT_LAG
    peak = float(departures[row].max())
    if np.count_nonzero(is_abrupt) > THRESHOLDS.max_click_frames:
        return Classification("burst", to_db(peak / abs(before)), excess_ratio)
    if abs(phasor_after - before) < peak / 2:  # the tone goes on much as it was
        return Classification("click", to_db(peak / abs(before)), excess_ratio)
    step_nepers = math.log(abs(phasor_after / before))
    if abs(jump_radians) > abs(step_nepers):
        return Classification("phase-jump", math.degrees(jump_radians), excess_ratio)
    return Classification("level-change", None, excess_ratio)


def _has_dipped(
    episode: Episode, fractions: Array, jump_radians: float, min_amplitude: float
) -> bool:
    """Whether part of the tone is missing. `fractions` are of its amplitude, frame by frame."""
    if not episode.phasors:  # the tone was gone before the first frame
        return True
    lost_frames = float(np.maximum(1 - fractions, 0).sum())
    # The window sees a dip where the phase turns, for up to a frame.
    if lost_frames > THRESHOLDS.min_lost_frames + abs(math.sin(jump_radians / 2)):
        return True
    was_absent = episode.lowest_amplitude < min_amplitude
    return was_absent and episode.length_frames > THRESHOLDS.max_absent_frames


def _kind_of_dip(episode: Episode, fractions: Array, lowest_fraction: float) -> str:
    """Name a dip: a change of level if it is shallow and is held, and otherwise a dropout."""
    is_shallow = lowest_fraction > THRESHOLDS.dropout_fraction
    is_long = episode.length_frames > THRESHOLDS.max_brief_dip_frames
    if is_shallow and is_long and np.median(fractions) < 1 - THRESHOLDS.min_departure_fraction:
        return "level-change"
    return "dropout"


def _repeated_jump_radians(phasors: Array, is_abrupt: Array, before: complex) -> float | None:
    """The size of the episode's phase jumps, if it has two or more and they are alike.

    A stretch that is played again puts the phase out by the same angle at each of its ends.
    """
    jump_frames = THRESHOLDS.jump_frames
    abrupt_frames = np.flatnonzero(is_abrupt)
    gaps_frames = np.diff(abrupt_frames, prepend=-jump_frames - 1)
    starts = abrupt_frames[gaps_frames > jump_frames]
    if len(starts) < 2 or len(abrupt_frames) > jump_frames * len(starts):
        return None
    settled_frames = starts + jump_frames
    if settled_frames[-1] >= len(phasors):
        return None
    plateaus = np.append(before, phasors[settled_frames])
    jumps_radians = np.abs(np.angle(plateaus[1:] * plateaus[:-1].conj()))
    keeps_level = np.abs(plateaus).min() > THRESHOLDS.min_repeat_fraction * abs(before)
    min_radians = math.radians(THRESHOLDS.min_repeat_jump_degrees)
    if keeps_level and jumps_radians.min() > min_radians and np.ptp(jumps_radians) < min_radians:
        return float(jumps_radians[0])
    return None
