"""The three steps of `analyser calibrate audio`: the scale, the loop-back and the reference."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from analyser.audio import ReferenceMeter
from analyser.calibration import audio_units, needle
from analyser.calibration import loopback as loop
from analyser.calibration.audio_file import AudioCalibration, EutReference, Scale
from analyser.capture.card import SoundCard
from analyser.capture.playback import Player
from analyser.capture.sources import is_recording, open_sound
from analyser.core.clock import Clock, SystemClock, date_and_time
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.files import check_writable
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import SoundSource
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import from_db
from analyser.jobs.calibrate.result import CalibrationResult, save_calibration
from analyser.jobs.sources import read_into
from analyser.store import calibration_file

_MAX_REFERENCE_DBFS = -1.0
"""A higher reference would be too near to clipping."""
_MAX_DB_SPL = 180
"""A calibrator's level that is this high is taken for a typing error."""
_SCALE_READING_S = 3.0
"""How long a device is read for the scale."""
_LOOPBACK_TAIL_S = 1.5
"""The input is read for this much longer than the tones last, to allow for their delay."""
_NO_TONE_DB = -40
"""A tone that is further than this under the target is shown as none."""
_DIAL_RANGE_DB = 3
"""The running display's dial reaches this far to each side of the target."""


def calibrate_sound(
    source: str,
    out: Path,
    *,
    volts: float | None,
    db_spl: float | None,
    loopback: str | None,
    reference_mw: float | None,
    reference_mv: float | None,
    load_ohms: float | None,
    channel: int | None,
    centre_hz: float,
    seconds: float,
    operator: Operator,
) -> CalibrationResult:
    """Make one step of a sound input's calibration, and add its result to the file `out`.

    Exactly one of the five arguments from `volts` to `reference_mv` chooses the step.

    Args:
        source: The input, or for the scale or the reference a recording from it.
        out: The calibration file, which may hold the results of earlier steps.
        volts: Measure the scale, on a tone of this voltage.
        db_spl: Measure the scale, on a sound calibrator of this level.
        loopback: Check the linearity, by playing tones from this output into the input.
        reference_mw: Guide the operator in setting the EUT's output to this power.
        reference_mv: The same, to this voltage.
        load_ohms: The EUT's load, which `reference_mw` needs.
        channel: The channel, counted from 1. With None it is that of `out`, or else the first.
        centre_hz: The frequency of the tone for the scale.
        seconds: How long the operator has for setting the reference.
        operator: Is told what to do, and is sent the running reading.
    """
    steps = {
        "--volts": volts,
        "--db-spl": db_spl,
        "--reference-mw": reference_mw,
        "--reference-mv": reference_mv,
    }
    if sum(step is not None for step in (loopback, *steps.values())) != 1:
        raise InputError.of("calibration.one-step", choices=", ".join(steps))
    _check_values(steps | {"--load-ohms": load_ohms, "--seconds": seconds})
    calibrator = _SoundCalibrator(source, channel, out, operator)
    if loopback is not None:
        return calibrator.check_loopback(loopback)
    if reference_mw is not None:
        target_volts = audio_units.volts_for(reference_mw, load_ohms)
        return calibrator.set_reference(target_volts, load_ohms, seconds)
    if reference_mv is not None:
        return calibrator.set_reference(reference_mv / 1000, load_ohms, seconds)
    return calibrator.measure_scale(volts, db_spl, centre_hz)


def _check_values(by_flag: dict[str, float | None]) -> None:
    for flag, value in by_flag.items():
        max_value = _MAX_DB_SPL if flag == "--db-spl" else math.inf
        if value is not None and not 0 < value < max_value:
            raise InputError.of("calibration.unlikely-value", flag=flag, value=value)


class _SoundCalibrator:
    """Makes the steps for one channel of one input, and saves each with those before it."""

    def __init__(self, source: str, channel: int | None, path: Path, operator: Operator) -> None:
        """Load any calibration that `path` holds, and refuse one that is of another channel."""
        check_writable(path)
        earlier = calibration_file.load(AudioCalibration, path) if path.exists() else None
        if earlier and channel not in (None, earlier.channel):
            raise InputError.of(
                "calibration.file-of-other-channel", path=path, channel=earlier.channel
            )
        self._calibration = earlier or AudioCalibration(channel=channel or 1)
        self._channel = self._calibration.channel
        self._source = source
        self._path = path
        self._operator = operator
        self._clock = SystemClock()

    def _open(self) -> SoundSource:
        source = open_sound(self._source, self._channel, self._clock)
        self._bind_to(source)
        return source

    def _bind_to(self, source: SoundSource) -> None:
        """Name a device in the calibration. If that is another device's, close it and raise."""
        if not source.live:
            return
        if self._calibration.notes_for(source.name):
            source.close()
            raise InputError.of(
                "calibration.file-of-other-input", path=self._path, source=self._calibration.source
            )
        self._calibration = self._calibration.model_copy(update={"source": source.name})

    def _save(
        self, lines: Sequence[str], problems: Sequence[str], **parts: object
    ) -> CalibrationResult:
        """Save the calibration, with these of its parts replaced."""
        calibration = self._calibration.model_copy(update=parts)
        return save_calibration(calibration, self._path, lines, problems)

    def measure_scale(
        self, volts: float | None, db_spl: float | None, centre_hz: float
    ) -> CalibrationResult:
        """Find what full scale stands for, from a tone of known level. Any reference is dropped."""
        with closing(self._open()) as source:
            meter = ReferenceMeter(source.rate_hz, centre_hz=centre_hz, channel=self._channel)
            seconds = _SCALE_READING_S if source.live else None
            faults = read_into(
                source, seconds, lambda block: meter.push(block.samples), self._operator
            )
        if faults:
            raise BenchError(faults[0])
        dbfs = meter.reference().level.dbfs
        scale = Scale(
            full_scale_volts=None if volts is None else float(f"{volts / from_db(dbfs):.5g}"),
            full_scale_db_spl=None if db_spl is None else round(db_spl - dbfs, 3),
            measured=date_and_time(),
        )
        full = f"{scale.full_scale_volts:.4g} V" if volts else f"{scale.full_scale_db_spl} dB SPL"
        problems = list(source.notes)
        if self._calibration.reference:
            problems.append(Message("calibration.reference-outdated"))
        lines = [Message("calibration.full-scale", dbfs=dbfs, full=full)]
        return self._save(lines, problems, scale=scale, reference=None)

    def check_loopback(self, device: str) -> CalibrationResult:
        """Play a staircase of tones from `device`, for the input's linearity, floor and delay."""
        if is_recording(self._source):
            raise InputError.of("loopback.needs-input")
        staircase = _Staircase(self._clock)
        card = SoundCard(self._source, self._channel, self._clock)
        self._bind_to(card)
        with closing(card), closing(Player(device, staircase.next_samples)):
            self._operator.tell(Message("loopback.playing", duration_s=loop.DURATION_S))
            blocks = _record(card, loop.DURATION_S + _LOOPBACK_TAIL_S)
        if staircase.started_s is None:
            raise BenchError.of("loopback.nothing-played", device=device)

        samples = np.concatenate([block.samples[:, self._channel - 1] for block in blocks])
        last_block_s = blocks[-1].time_s + card.early_s
        first_sample_s = last_block_s - (len(samples) - len(blocks[-1].samples)) / card.rate_hz
        outcome = loop.assess(samples, card.rate_hz, staircase.started_s - first_sample_s)
        result = self._save(
            _describe_loopback(outcome), outcome.problems, loopback=outcome.loopback
        )
        return replace(result, failed=bool(outcome.problems))

    def set_reference(
        self, volts: float, load_ohms: float | None, timeout_s: float
    ) -> CalibrationResult:
        """Guide the operator until the EUT's tone has this voltage, and store the level reached."""
        target_dbfs = audio_units.dbfs_for(volts, self._calibration.scale)
        if target_dbfs > _MAX_REFERENCE_DBFS:
            raise InputError.of(
                "calibration.reference-would-clip", volts=volts, target_dbfs=target_dbfs
            )
        show = partial(self._show_needle, volts)
        with closing(self._open()) as source:
            self._operator.tell(Message("calibration.turn-volume", mv=1000 * volts))
            found = needle.set_reference(source, self._channel, target_dbfs, timeout_s, show)
        level_dbfs = round(found.level.dbfs, 3)
        reference = EutReference(
            level_dbfs=level_dbfs, load_ohms=load_ohms, measured=date_and_time()
        )
        reached_mv = 1000 * volts * from_db(level_dbfs - target_dbfs)
        lines = [Message("calibration.reference-set", reached_mv=reached_mv, level_dbfs=level_dbfs)]
        return self._save(lines, [], reference=reference)

    def _show_needle(self, target_volts: float, over_db: float | None) -> None:
        """Show how far the tone is over its target, and which way to turn the volume."""
        text: str
        if over_db is None or over_db < _NO_TONE_DB:
            text = Label("no tone")
            over_db = None
        else:
            level = f"{1000 * target_volts * from_db(over_db):.0f} mV  {over_db:+.2f} dB"
            text = joined([level, _volume_advice(over_db)], "  ")
        self._operator.notify(Needle(text, over_db, -_DIAL_RANGE_DB, _DIAL_RANGE_DB, 0))


def _volume_advice(over_db: float) -> str:
    if abs(over_db) <= needle.TOLERANCE_DB:
        return Label("hold it there")
    return Label("turn down") if over_db > 0 else Label("turn up")


class _Staircase:
    """Gives a player the loop-back's tones, and then silence, and notes when they were played."""

    def __init__(self, clock: Clock) -> None:
        self.started_s: float | None = None
        """When the first sample was played. It is None until the first tone has been asked for."""
        self._clock = clock
        self._samples: Array | None = None
        self._played = 0

    def next_samples(self, count: int, rate_hz: float) -> Array:
        """Give the next samples to play: the staircase of tones, and then silence."""
        if self._samples is None:  # the first call only fills the driver's buffer, and has time
            self._samples = np.append(loop.staircase(rate_hz), 0.0)
        start = self._played
        self._played += count
        # The first calls only fill the driver's buffer, so time the one that starts the tone.
        if self.started_s is None and self._played > loop.LEAD_S * rate_hz:
            self.started_s = self._clock.now_s() - start / rate_hz
        return self._samples.take(np.arange(start, self._played), mode="clip")


def _record(card: SoundCard, duration_s: float) -> list[AudioBlock]:
    """Read whole blocks for at least this long."""
    sample_count = duration_s * card.rate_hz
    blocks = [card.read()]
    while len(blocks) * len(blocks[0].samples) < sample_count:
        blocks.append(card.read())
    return blocks


def _describe_loopback(outcome: loop.LoopbackResult) -> list[str]:
    """A table of each tone as played and as read, and a summary."""
    lines: list[str] = [Label("Played (dBFS)  Read (dBFS)  Error (dB)")]
    for step in outcome.steps:
        read = f"{step.read.dbfs:11.2f}" if step.read else f"{'–':>11}"
        error = Label("  not clear") if step.error_db is None else f"{step.error_db:+11.2f}"
        lines.append(joined([f"{step.played_dbfs:13.0f}  {read}", error]))
    result = outcome.loopback
    is_silent = result.floor_dbfs is None
    summary = Message(
        "calibration.loopback-summary",
        error_db=result.linearity_error_db,
        range_db=result.checked_range_db,
        floor=Label("digital silence") if is_silent else f"{result.floor_dbfs:.0f} dBFS",
        delay_ms=1000 * result.delay_s,
    )
    return [*lines, summary]
