"""The loop-back check: a staircase of tones goes out of the card and comes back in.

S/I is a ratio of two levels 40 dB apart. Automatic gain, a noise gate or a compressor changes
that ratio without any other sign, and here it shows as an error of linearity.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyser.audio import AudioMeter, Level, Readings
from analyser.audio.dsp.mixer import Mixer
from analyser.calibration.audio_file import Loopback
from analyser.core.clock import date_and_time
from analyser.core.errors import BenchError
from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.core.units import AM_RATE_HZ, from_db

LEAD_S = 1.0
"""The silence before the first step, in which the floor is read."""
STEP_S = 0.8
"""The length of each step of the staircase."""
# The top step is long, because automatic gain takes time to act, and it comes again at the end.
STEPS_DBFS = (-10, -10, -10, -20, -30, -40, -50, -60, -70, -80, -10)
DURATION_S = LEAD_S + STEP_S * len(STEPS_DBFS)
_NEEDED_RANGE_DB = 40.0
"""The linear range must span the highest S/I that GB/T 9383 asks."""

# The rest were set by trial on simulation.
TOLERANCE_DB = 0.2
"""The error that a step may have, beyond the uncertainty of its reading."""
_TRIM_S = 0.1
"""So much of each end of a step is not read."""
_MIN_TOP_DBFS = -60
"""If the top step reads less, no tone came back."""
_CLIPPED_SAMPLE = 0.999
"""A sample this near full scale is taken to have clipped: `loopback.clips`."""
_GATED_DB = 3
"""A step whose reading is unclear, but is at least this far too low, was cut off by a gate."""
_TOP_PERCENTILE = 85
"""The top step fills a third of the staircase, so this is its height even next to a click."""
_ONSET_HOPS = 10
"""The staircase has begun once so many values in a row reach half of that height."""


@dataclass(frozen=True, slots=True)
class Step:
    """One step of the staircase, as it was played and as it was read."""

    played_dbfs: float
    read: Level | None
    error_db: float | None
    """Against the gain at the top step. None if the reading is not clear of the noise."""


@dataclass(frozen=True, slots=True)
class LoopbackResult:
    """The result of a loop-back check: what is stored, each step, and why it failed if it did."""

    loopback: Loopback
    steps: tuple[Step, ...]
    problems: tuple[str, ...]


def staircase(rate_hz: float) -> Array:
    """Make the samples to play: silence, and then a 1 kHz tone at each of `STEPS_DBFS`."""
    times_s = np.arange(round(DURATION_S * rate_hz)) / rate_hz - LEAD_S
    gains = np.array([from_db(level) for level in STEPS_DBFS])
    step = np.clip(times_s // STEP_S, 0, len(gains) - 1).astype(int)
    envelope = np.where(times_s >= 0, gains[step], 0.0)
    return envelope * np.sin(2 * np.pi * AM_RATE_HZ * times_s)


def assess(heard: Array, rate_hz: float, started_s: float) -> LoopbackResult:
    """Measure the linearity, the floor and the delay, from a recording of the staircase.

    `heard` is one channel. Playing began `started_s` after its first sample. Raises BenchError if
    it holds no tone, or clips.
    """
    onset_s = _onset_s(heard, rate_hz)
    starts_s = [onset_s + STEP_S * index for index in range(len(STEPS_DBFS))]
    levels = [_readings(heard, rate_hz, start_s, STEP_S).selective for start_s in starts_s]
    top = levels[0]
    if top is None or top.is_bound or top.dbfs < _MIN_TOP_DBFS:
        raise BenchError.of("loopback.no-tone")
    if np.abs(heard).max() >= _CLIPPED_SAMPLE:
        raise BenchError.of("loopback.clips")
    gain_db = top.dbfs - STEPS_DBFS[0]
    steps = tuple(
        _step(played_dbfs, level, gain_db)
        for played_dbfs, level in zip(STEPS_DBFS, levels, strict=True)
    )
    problems = _problems(steps, gain_db)
    floor = _readings(heard, rate_hz, onset_s - LEAD_S, LEAD_S).band
    loopback = Loopback(
        linear=not problems,
        linearity_error_db=round(_worst_error_db(steps), 3),
        checked_range_db=_checked_range_db(steps),
        floor_dbfs=round(floor.dbfs, 1) if floor else None,
        delay_s=round(max(onset_s - started_s - LEAD_S, 0.0), 3),
        measured=date_and_time(),
    )
    return LoopbackResult(loopback, steps, problems)


def _readings(heard: Array, rate_hz: float, start_s: float, duration_s: float) -> Readings:
    """Measure one stretch of the recording, without its ends."""
    first = round(max(start_s + _TRIM_S, 0) * rate_hz)
    count = round((duration_s - 2 * _TRIM_S) * rate_hz)
    meter = AudioMeter(rate_hz)
    meter.push(heard[first : first + count])
    return meter.readings()


def _step(played_dbfs: float, level: Level | None, gain_db: float) -> Step:
    """Work out one step's error against the top step's gain. An unclear reading is given none."""
    if level is None or level.is_bound or level.uncertainty_db > TOLERANCE_DB:
        return Step(played_dbfs, level, None)
    return Step(played_dbfs, level, level.dbfs - played_dbfs - gain_db)


def _is_linear(step: Step, gain_db: float) -> bool:
    """Whether a step's reading agrees with the gain at the top step."""
    if step.read is None:
        return False
    if step.error_db is None:
        # Noise can cover a step, but a step that is gone from above the noise was gated.
        return step.read.dbfs > step.played_dbfs + gain_db - _GATED_DB
    return abs(step.error_db) <= TOLERANCE_DB + step.read.uncertainty_db


def _worst_error_db(steps: Sequence[Step]) -> float:
    """The largest error of the steps that were read clearly, or 0 if none was."""
    errors_db = [abs(step.error_db) for step in steps if step.error_db is not None]
    return max([0.0, *errors_db])


def _checked_range_db(steps: Sequence[Step]) -> float:
    """How far under the top the lowest step lies that was read clearly."""
    depths_db = [STEPS_DBFS[0] - step.played_dbfs for step in steps if step.error_db is not None]
    return max([0.0, *depths_db])


def _problems(steps: Sequence[Step], gain_db: float) -> tuple[str, ...]:
    """Why the input cannot be trusted for S/I, if so."""
    if not all(_is_linear(step, gain_db) for step in steps):
        worst_db = _worst_error_db(steps)
        fault: str = Label("cut off when quiet")
        if worst_db > TOLERANCE_DB:
            fault = Message("loopback.off-by", worst_db=worst_db)
        return (Message("loopback.not-linear", fault=fault),)
    range_db = _checked_range_db(steps)
    if range_db < _NEEDED_RANGE_DB or steps[-1].error_db is None:
        problem = Message(
            "loopback.short-range", range_db=range_db, needed_range_db=_NEEDED_RANGE_DB
        )
        return (problem,)
    return ()


def _onset_s(heard: Array, rate_hz: float) -> float:
    """When the tone first reaches half the height of the top step, and stays there."""
    mixer = Mixer(rate_hz, AM_RATE_HZ)
    amplitudes = np.abs(mixer.push(heard.astype(np.float32)).centres)
    if len(amplitudes) == 0:
        return 0.0
    half = np.percentile(amplitudes, _TOP_PERCENTILE) / 2
    is_held = np.convolve(amplitudes >= half, np.ones(_ONSET_HOPS), "valid") == _ONSET_HOPS
    index = max(int(is_held.argmax()), 1)
    hops = float(np.interp(half, amplitudes[index - 1 : index + 1], (index, index + 1)))
    timing = mixer.timing
    return hops * timing.hop_s + timing.window_s / 2 - timing.delay_s
