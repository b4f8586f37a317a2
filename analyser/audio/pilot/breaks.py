"""Finds the breaks that the pilot shows: dropouts, mutes, lost frames and clicks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.pilot.frames import HOPS_PER_WINDOW, STEP_LAG_FRAMES, phase_steps
from analyser.audio.pilot.thresholds import PILOT
from analyser.core.signals import Array
from analyser.core.units import to_db
from analyser.core.verdict import Glitch

_LOOK_AHEAD_FRAMES = 2 * STEP_LAG_FRAMES
"""A frame is judged once so many more have come, since a step of phase needs both its sides."""
_STEP_MIDDLE_FRAMES = 3 * STEP_LAG_FRAMES // 2
"""A step of phase lies so many frames after the first of the four that show it."""


class Track(NamedTuple):
    """The pilot over some consecutive frames. Each field has a value for each frame."""

    phasors: Array
    """As fractions of the pilot that was learnt, like the next three."""
    noises: Array
    usual_levels: Array
    highest_levels: Array
    """The highest usual level so far, and at least 1."""
    click_peaks: Array
    """The peak of all but the pilot, over the least that counts as a click."""


@dataclass(slots=True)
class _Sign:
    """The frames of one break in which one kind of fault showed."""

    first_frame: int
    last_frame: int
    size: float
    """The worst: a level for a dropout, radians for a jump, and a ratio for a click."""
    excess_ratio: float
    worst_frame: int


class BreakFinder:
    """Turns a pilot's track into events. Signs of a fault that lie close together are one event.

    Args:
        hop_s: The time from one frame to the next.
        channel: The channel's number, for its events.
        min_jump_radians: A smaller step of phase is no event.
        dip_level: A brief dip to this fraction is a dropout. With 0, none is.
        pilot_over_click: The pilot's amplitude over that of the least click that counts.
        click_db: That click against the reference tone.
    """

    def __init__(
        self,
        hop_s: float,
        channel: int,
        *,
        min_jump_radians: float,
        dip_level: float,
        pilot_over_click: float,
        click_db: float,
    ) -> None:
        self._hop_s = hop_s
        self._channel = channel
        self._min_jump_radians = min_jump_radians
        self._dip_level = dip_level
        self._pilot_over_click = pilot_over_click
        self._click_db = click_db
        self._calm_frames = max(round(PILOT.calm_s / hop_s), _LOOK_AHEAD_FRAMES)
        self._ringing_frames = math.ceil(PILOT.ringing_s / hop_s)
        self._kept_frames = 2 * _LOOK_AHEAD_FRAMES + self._ringing_frames
        self._kept = Track(*(np.zeros(0) for _ in Track._fields))
        self._first_kept_frame = 0
        self._next_frame = 0
        self._signs: dict[str, _Sign] = {}
        """Of the break that is under way, by kind."""
        self._ended: list[Glitch] = []

    @property
    def events(self) -> list[Glitch]:
        """Every break so far, with one that has not ended as it stands."""
        return [*self._ended, self._event()] if self._signs else list(self._ended)

    @property
    def judged_s(self) -> float:
        """How far the sound has been searched for breaks."""
        return (self._next_frame + HOPS_PER_WINDOW / 2) * self._hop_s

    def add(self, new: Track) -> None:
        """Look for breaks in the next frames."""
        track = Track(*map(np.concatenate, zip(self._kept, new, strict=True)))
        start = self._next_frame - self._first_kept_frame
        stop = len(track.phasors) - _LOOK_AHEAD_FRAMES
        if stop > max(start, STEP_LAG_FRAMES):
            self._add_faults(track, slice(start, stop))
            self._next_frame += stop - start
        dropped = max(len(track.phasors) - self._kept_frames, 0)
        self._kept = Track(*(values[dropped:] for values in track))
        self._first_kept_frame += dropped

    def _add_faults(self, track: Track, judged: slice) -> None:
        """Put each of these frames that shows a fault into the break under way, or a new one."""
        found = {
            "dropout": self._dropouts(track),
            "phase-jump": self._jumps(track),
            "click": self._clicks(track),
        }
        excess_ratios = np.array([ratios[judged] for ratios, _ in found.values()])
        faulty = judged.start + np.flatnonzero(excess_ratios.max(axis=0) > 1)
        if not faulty.size:
            return
        for run in np.split(faulty, np.flatnonzero(np.diff(faulty) > self._calm_frames) + 1):
            self._end_if_calm_until(self._first_kept_frame + run[0])
            for kind, (ratios, sizes) in found.items():
                if (own := run[ratios[run] > 1]).size:
                    self._extend(kind, own, ratios, sizes)

    def _dropouts(self, track: Track) -> tuple[Array, Array]:
        """Give each frame's excess as a dropout, and its level."""
        levels = np.maximum(np.abs(track.phasors), np.finfo(np.float32).tiny)
        # The room's sound can cancel the pilot, but it then shows beside the pilot too.
        is_sure = levels + PILOT.level_sigmas * track.noises < track.usual_levels
        dropout_levels = PILOT.dropout_level * track.highest_levels
        is_sure |= track.usual_levels < dropout_levels
        limits = np.where(is_sure, dropout_levels, 0.0)

        lag = HOPS_PER_WINDOW
        at_least = levels - PILOT.level_sigmas * track.noises
        on_both_sides = np.minimum(at_least[: -2 * lag], at_least[2 * lag :])
        limits[lag:-lag] = np.maximum(limits[lag:-lag], self._dip_level * on_both_sides)
        return limits / levels, levels / track.highest_levels

    def _jumps(self, track: Track) -> tuple[Array, Array]:
        """Give each frame's excess as a step of phase, and that step in radians."""
        steps, sigmas = phase_steps(track.phasors, track.noises)
        limits = np.maximum(PILOT.jump_sigmas * sigmas, self._min_jump_radians)
        ratios = np.pad(np.abs(steps) / limits, _STEP_MIDDLE_FRAMES)
        return ratios, np.pad(steps, _STEP_MIDDLE_FRAMES)

    def _clicks(self, track: Track) -> tuple[Array, Array]:
        """Give each frame's excess as a click, and its peak. A step of the gain is not one."""
        levels = np.abs(track.phasors)
        size = self._ringing_frames + HOPS_PER_WINDOW
        origin = (size - 1) // 2 - HOPS_PER_WINDOW
        lowest = ndimage.minimum_filter1d(levels, size, origin=origin, mode="nearest")
        highest = ndimage.maximum_filter1d(levels, size, origin=origin, mode="nearest")
        ringing = self._pilot_over_click * (highest / np.maximum(lowest, PILOT.min_gain) - 1)
        return track.click_peaks / (1 + np.maximum(ringing, 0)), track.click_peaks

    def _end_if_calm_until(self, frame: int) -> None:
        last_frame = max((sign.last_frame for sign in self._signs.values()), default=frame)
        if frame - last_frame > self._calm_frames:
            self._ended.append(self._event())
            self._signs = {}

    def _extend(self, kind: str, indices: Array, ratios: Array, sizes: Array) -> None:
        """Add these frames, by their place in the track, to the break's sign of this kind."""
        worst = int(indices[ratios[indices].argmax()])
        first, last = (self._first_kept_frame + int(index) for index in indices[[0, -1]])
        sign = _Sign(
            first, last, float(sizes[worst]), float(ratios[worst]), self._first_kept_frame + worst
        )
        if earlier := self._signs.get(kind):
            sign = max(earlier, sign, key=lambda each: each.excess_ratio)
            sign.first_frame = earlier.first_frame
            sign.last_frame = last
        self._signs[kind] = sign

    def _event(self) -> Glitch:
        """Name the break that is under way by its plainest sign."""
        dropout = self._signs.get("dropout")
        jump = self._signs.get("phase-jump")
        # Where the phase turns, the window sees a dip too.
        if jump and not (dropout and dropout.last_frame - dropout.first_frame >= HOPS_PER_WINDOW):
            degrees = math.degrees(math.remainder(jump.size, 2 * math.pi))
            return self._glitch("phase-jump", jump.worst_frame, jump.worst_frame, jump, degrees)
        if dropout:
            length_s = (dropout.last_frame - dropout.first_frame) * self._hop_s
            kind = "mute" if length_s > THRESHOLDS.max_dropout_s else "dropout"
            depth_db = max(to_db(dropout.size), THRESHOLDS.deepest_size_db)
            return self._glitch(kind, dropout.first_frame, dropout.last_frame, dropout, depth_db)
        click = self._signs["click"]
        length_s = (click.last_frame - click.first_frame) * self._hop_s
        kind = "burst" if length_s > PILOT.max_click_s else "click"
        peak_db = self._click_db + to_db(click.size)
        return self._glitch(kind, click.first_frame, click.last_frame, click, peak_db)

    def _glitch(self, kind: str, first: int, last: int, sign: _Sign, size: float) -> Glitch:
        """Make an event from the middle of one frame's window to that of another."""
        start_s = (first + (HOPS_PER_WINDOW - 1) / 2) * self._hop_s if first else 0.0
        end_s = (last + (HOPS_PER_WINDOW + 1) / 2) * self._hop_s
        return Glitch(
            kind=kind,
            start_s=start_s,
            detected_s=(first + HOPS_PER_WINDOW + _LOOK_AHEAD_FRAMES) * self._hop_s,
            end_s=end_s,
            length_s=end_s - start_s,
            margin_db=-min(to_db(sign.excess_ratio), THRESHOLDS.max_margin_db),
            size=size,
            unit="°" if kind == "phase-jump" else "dB",
            channel=self._channel,
        )
