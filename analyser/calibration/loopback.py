"""The loop-back check: a staircase of tones goes out of the card and comes back in.

S/I is a ratio of two levels 40 dB apart. Automatic gain, a noise gate or a compressor changes
that ratio without any other sign, and here it shows as an error of linearity.
"""

from dataclasses import dataclass

import numpy as np

from analyser.audio import AudioMeter, Level, Readings
from analyser.audio.dsp.mixer import Mixer
from analyser.calibration.audio_file import Loopback
from analyser.core.clock import date_and_time
from analyser.core.errors import BenchError
from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.core.units import from_db

LEAD_S = 1.0
STEP_S = 0.8
# The top step is long, because automatic gain takes time to act, and it comes again at the end.
STEPS_DBFS = (-10, -10, -10, -20, -30, -40, -50, -60, -70, -80, -10)
DURATION_S = LEAD_S + STEP_S * len(STEPS_DBFS)
TOLERANCE_DB = 0.2
_NEEDED_RANGE_DB = 40.0
_TRIM_S = 0.1


@dataclass(frozen=True, slots=True)
class Step:
    played_dbfs: float
    read: Level | None
    error_db: float | None


@dataclass(frozen=True, slots=True)
class Outcome:
    loopback: Loopback
    steps: tuple[Step, ...]
    problems: tuple[str, ...]


def staircase(rate_hz: float) -> Array:
    times_s = np.arange(round(DURATION_S * rate_hz)) / rate_hz - LEAD_S
    gains = np.array([from_db(level) for level in STEPS_DBFS])
    step = np.clip(times_s // STEP_S, 0, len(gains) - 1).astype(int)
    return (times_s >= 0) * gains[step] * np.sin(2 * np.pi * 1000 * times_s)


def assess(heard: Array, rate_hz: float, started_s: float) -> Outcome:
    """`heard` is one channel. Playing began `started_s` after its first sample."""
    onset_s = _onset_s(heard, rate_hz)

    def readings(start_s: float, duration_s: float) -> Readings:
        first = round(max(start_s + _TRIM_S, 0) * rate_hz)
        meter = AudioMeter(rate_hz)
        meter.push(heard[first : first + round((duration_s - 2 * _TRIM_S) * rate_hz)])
        return meter.readings()

    taken = [readings(onset_s + STEP_S * index, STEP_S) for index in range(len(STEPS_DBFS))]
    top = taken[0].selective
    if top is None or top.is_bound or top.dbfs < -60:
        raise BenchError.of("loopback.no-tone")
    if np.abs(heard).max() >= 0.999:
        raise BenchError.of("loopback.clips")
    gain_db = top.dbfs - STEPS_DBFS[0]
    floor = readings(onset_s - LEAD_S, LEAD_S).band
    steps, worst_db, range_db, linear = [], 0.0, 0.0, True
    for played_dbfs, level in zip(STEPS_DBFS, (each.selective for each in taken), strict=True):
        depth_db = STEPS_DBFS[0] - played_dbfs
        if level is None or level.is_bound or level.uncertainty_db > TOLERANCE_DB:
            # Noise can cover a step, but a step that is gone from above the noise was gated.
            linear &= level is not None and level.dbfs > played_dbfs + gain_db - 3
            steps.append(Step(played_dbfs, level, None))
            continue
        error_db = level.dbfs - played_dbfs - gain_db
        linear &= abs(error_db) <= TOLERANCE_DB + level.uncertainty_db
        worst_db, range_db = max(worst_db, abs(error_db)), max(range_db, depth_db)
        steps.append(Step(played_dbfs, level, error_db))
    problems = []
    if not linear:
        off_by = Message("loopback.off-by", worst_db=worst_db)
        fault = off_by if worst_db > TOLERANCE_DB else Label("cut off when quiet")
        problems.append(Message("loopback.not-linear", fault=fault))
    elif range_db < _NEEDED_RANGE_DB or steps[-1].error_db is None:
        problems.append(
            Message("loopback.short-range", range_db=range_db, needed_range_db=_NEEDED_RANGE_DB)
        )
    loopback = Loopback(
        linear=not problems,
        linearity_error_db=round(worst_db, 3),
        checked_range_db=range_db,
        floor_dbfs=round(floor.dbfs, 1) if floor else None,
        delay_s=round(max(onset_s - started_s - LEAD_S, 0.0), 3),
        measured=date_and_time(),
    )
    return Outcome(loopback, tuple(steps), tuple(problems))


def _onset_s(heard: Array, rate_hz: float) -> float:
    tuner = Mixer(rate_hz, 1000.0)
    amplitudes, timing = np.abs(tuner.push(heard.astype(np.float32)).centres), tuner.timing
    if len(amplitudes) == 0:
        return 0.0
    # The top step fills a third of the staircase, so this is its height even beside a click.
    half = np.percentile(amplitudes, 85) / 2
    held = np.convolve(amplitudes >= half, np.ones(10), "valid") == 10
    index = max(int(held.argmax()), 1)
    hops = float(np.interp(half, amplitudes[index - 1 : index + 1], (index, index + 1)))
    return hops * timing.hop_s + timing.window_s / 2 - timing.delay_s
