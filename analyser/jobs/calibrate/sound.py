"""The three steps of `analyser calibrate audio`."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from analyser.audio import ReferenceMeter
from analyser.calibration import audio_units, needle
from analyser.calibration import loopback as loop
from analyser.calibration.audio_file import AudioCalibration, Scale, SetReference
from analyser.capture.card import SoundCard
from analyser.capture.playback import RATE_HZ, Player
from analyser.capture.sources import is_recording, open_sound
from analyser.core.clock import SystemClock, date_and_time
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.files import check_writable
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import SoundSource
from analyser.core.signals import Array
from analyser.core.units import from_db
from analyser.jobs.calibrate.result import Calibrated, save_calibration
from analyser.jobs.sources import drain
from analyser.store import calibration_file

_HIGHEST_REFERENCE_DBFS = -1.0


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
) -> Calibrated:
    numbers = {"--volts": volts, "--db-spl": db_spl}
    numbers |= {"--reference-mw": reference_mw, "--reference-mv": reference_mv}
    if sum(step is not None for step in (loopback, *numbers.values())) != 1:
        raise InputError.of("calibration.one-step", choices=", ".join(numbers))
    for flag, value in (numbers | {"--load-ohms": load_ohms, "--seconds": seconds}).items():
        if value is not None and not 0 < value < (180 if flag == "--db-spl" else math.inf):
            raise InputError.of("calibration.unlikely-value", flag=flag, value=value)
    calibrator = _Calibrator(source, channel, out, operator)
    if loopback is not None:
        return calibrator.check_loopback(loopback)
    if reference_mw is not None:
        target_volts = audio_units.volts_for(reference_mw, load_ohms)
        return calibrator.set_reference(target_volts, load_ohms, seconds)
    if reference_mv is not None:
        return calibrator.set_reference(reference_mv / 1000, load_ohms, seconds)
    return calibrator.measure_scale(volts, db_spl, centre_hz)


class _Calibrator:
    def __init__(self, source: str, channel: int | None, path: Path, operator: Operator) -> None:
        check_writable(path)
        known = calibration_file.load(AudioCalibration, path) if path.exists() else None
        if known and channel not in (None, known.channel):
            raise InputError.of(
                "calibration.file-of-other-channel", path=path, channel=known.channel
            )
        self._calibration = known or AudioCalibration(channel=channel or 1)
        self._channel = self._calibration.channel
        self._source = source
        self._path = path
        self._operator = operator
        self._clock = SystemClock()

    def _open(self) -> SoundSource:
        return self._claim(open_sound(self._source, self._channel, self._clock))

    def _claim(self, source: SoundSource) -> SoundSource:
        if source.live and self._calibration.notes_for(source.name):
            source.close()
            raise InputError.of(
                "calibration.file-of-other-input", path=self._path, source=self._calibration.source
            )
        if source.live:
            self._calibration = self._calibration.model_copy(update={"source": source.name})
        return source

    def _save(self, lines: Sequence[str], problems: Sequence[str], **parts: object) -> Calibrated:
        calibration = self._calibration.model_copy(update=parts)
        return save_calibration(calibration, self._path, lines, problems)

    def measure_scale(
        self, volts: float | None, db_spl: float | None, centre_hz: float
    ) -> Calibrated:
        with closing(self._open()) as source:
            meter = ReferenceMeter(source.rate_hz, centre_hz=centre_hz, channel=self._channel)
            seconds = 3.0 if source.live else None
            lost = drain(source, seconds, lambda b: meter.push(b.samples), self._operator)
        if lost:
            raise BenchError(lost[0])
        level = meter.reference().level
        scale = Scale(
            full_scale_volts=None if volts is None else float(f"{volts / from_db(level.dbfs):.5g}"),
            full_scale_db_spl=None if db_spl is None else round(db_spl - level.dbfs, 3),
            measured=date_and_time(),
        )
        full = f"{scale.full_scale_volts:.4g} V" if volts else f"{scale.full_scale_db_spl} dB SPL"
        problems = list(source.notes)
        if self._calibration.reference:
            problems.append(Message("calibration.reference-outdated"))
        lines = [Message("calibration.full-scale", dbfs=level.dbfs, full=full)]
        return self._save(lines, problems, scale=scale, reference=None)

    def check_loopback(self, device: str) -> Calibrated:
        if is_recording(self._source):
            raise InputError.of("loopback.needs-input")
        steps = np.concatenate((loop.staircase(RATE_HZ), np.zeros(round(RATE_HZ))))
        started_s: list[float] = []
        played = 0

        def next_samples(count: int) -> Array:
            nonlocal played
            # The first calls only fill the driver's buffer, so time the one that starts the tone.
            if played + count > loop.LEAD_S * RATE_HZ and not started_s:
                started_s.append(self._clock.now_s() - played / RATE_HZ)
            played += count
            return steps.take(np.arange(played - count, played), mode="clip")

        card = SoundCard(self._source, self._channel, self._clock)
        with closing(self._claim(card)), closing(Player(device, next_samples)):
            self._operator.tell(Message("loopback.playing", duration_s=loop.DURATION_S))
            count = (loop.DURATION_S + 1.5) * card.rate_hz
            blocks = [card.read()]
            while len(blocks) * len(blocks[0].samples) < count:
                blocks.append(card.read())
        if not started_s:
            raise BenchError.of("loopback.nothing-played", device=device)
        heard = np.concatenate([block.samples[:, self._channel - 1] for block in blocks])
        first_s = blocks[-1].time_s + card.early_s
        first_s -= (len(heard) - len(blocks[-1].samples)) / card.rate_hz
        outcome = loop.assess(heard, card.rate_hz, started_s[0] - first_s)
        done = self._save(_describe(outcome), outcome.problems, loopback=outcome.loopback)
        return replace(done, failed=bool(outcome.problems))

    def set_reference(self, volts: float, load_ohms: float | None, timeout_s: float) -> Calibrated:
        target_dbfs = audio_units.dbfs_for(volts, self._calibration.scale)
        if target_dbfs > _HIGHEST_REFERENCE_DBFS:
            raise InputError.of(
                "calibration.reference-would-clip", volts=volts, target_dbfs=target_dbfs
            )

        def show(off_db: float | None) -> None:
            if off_db is None or off_db < -40:
                self._operator.notify(Needle(Label("no tone"), None, -3, 3, 0))
                return
            near = abs(off_db) <= needle.TOLERANCE_DB
            turn = Label("turn down") if off_db > 0 else Label("turn up")
            advice = Label("hold it there") if near else turn
            now = f"{1000 * volts * from_db(off_db):.0f} mV  {off_db:+.2f} dB"
            self._operator.notify(Needle(joined([now, advice], "  "), off_db, -3, 3, 0))

        with closing(self._open()) as source:
            self._operator.tell(Message("calibration.turn-volume", mv=1000 * volts))
            found = needle.set_reference(source, self._channel, target_dbfs, timeout_s, show)
        level_dbfs = round(found.level.dbfs, 3)
        reference = SetReference(
            level_dbfs=level_dbfs, load_ohms=load_ohms, measured=date_and_time()
        )
        reached_mv = 1000 * volts * from_db(level_dbfs - target_dbfs)
        lines = [Message("calibration.reference-set", reached_mv=reached_mv, level_dbfs=level_dbfs)]
        return self._save(lines, [], reference=reference)


def _describe(outcome: loop.Outcome) -> list[str]:
    lines: list[str] = [Label("Played (dBFS)  Read (dBFS)  Error (dB)")]
    for step in outcome.steps:
        read = f"{step.read.dbfs:11.2f}" if step.read else f"{'–':>11}"
        error = Label("  not clear") if step.error_db is None else f"{step.error_db:+11.2f}"
        lines.append(joined([f"{step.played_dbfs:13.0f}  {read}", error]))
    result = outcome.loopback
    silent = result.floor_dbfs is None
    summary = Message(
        "calibration.loopback-summary",
        error_db=result.linearity_error_db,
        range_db=result.checked_range_db,
        floor=Label("digital silence") if silent else f"{result.floor_dbfs:.0f} dBFS",
        delay_ms=1000 * result.delay_s,
    )
    return [*lines, summary]
