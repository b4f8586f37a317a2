"""Guides the operator while the set's volume is turned to the reference level."""

from collections.abc import Callable

import numpy as np

from analyser.audio import Reference, ReferenceMeter
from analyser.audio.meters.analysis import Analysis
from analyser.core.errors import BenchError
from analyser.core.protocols import SoundSource
from analyser.core.signals import Array

TOLERANCE_DB = 0.25
_HOLD_S = 1.5


def set_reference(
    source: SoundSource,
    channel: int,
    target_dbfs: float,
    timeout_s: float,
    show: Callable[[float | None], None],
) -> Reference:
    """Returns once the tone has stayed on target. `show` gets its distance from there in dB."""
    analysis = Analysis(source.rate_hz, 1000.0, channel)
    held: list[Array] = []
    off_db = None
    while analysis.duration_s < timeout_s and (block := source.read()) is not None:
        analysis.push(block.samples)
        level_dbfs = analysis.needle_dbfs("selective")
        off_db = None if level_dbfs is None else level_dbfs - target_dbfs
        show(off_db)
        on_target = off_db is not None and abs(off_db) <= TOLERANCE_DB
        held = [*held, block.samples] if on_target else []
        if sum(map(len, held)) >= _HOLD_S * source.rate_hz:
            meter = ReferenceMeter(source.rate_hz, channel=channel)
            meter.push(np.concatenate(held))
            return meter.reference()
    if off_db is None or off_db < -40:
        raise BenchError.of("calibration.no-tone")
    raise BenchError.of(
        "calibration.off-target", tolerance_db=TOLERANCE_DB, hold_s=_HOLD_S, off_db=off_db
    )
