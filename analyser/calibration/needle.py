"""Guides the operator while the EUT's volume is turned to the reference level."""

from collections.abc import Callable

import numpy as np

from analyser.audio import Reference, ReferenceMeter
from analyser.audio.meters.analysis import Analysis
from analyser.core.errors import BenchError
from analyser.core.protocols import SoundSource
from analyser.core.signals import Array
from analyser.core.units import AM_RATE_HZ

TOLERANCE_DB = 0.25
"""The tone is on target within this, which is 3 % of its voltage. `calibration.off-target` quotes
it."""
_HOLD_S = 1.5
"""The reference is set once the tone has stayed within the tolerance of its target for so long."""
_NO_TONE_DB = -40
"""A reading that is further off the target than this is taken for no tone at all."""


def set_reference(
    source: SoundSource,
    channel: int,
    target_dbfs: float,
    timeout_s: float,
    show: Callable[[float | None], None],
) -> Reference:
    """Wait until the tone has stayed on target, and measure it.

    After each block, `show` gets the tone's distance from the target in dB, or None.
    Raises BenchError if the time runs out, or the sound ends.
    """
    analysis = Analysis(source.rate_hz, AM_RATE_HZ, channel)
    held: list[Array] = []
    off_db = None
    while analysis.duration_s < timeout_s and (block := source.read()) is not None:
        analysis.push(block.samples)
        level_dbfs = analysis.needle_dbfs("selective")
        off_db = None if level_dbfs is None else level_dbfs - target_dbfs
        show(off_db)
        if off_db is not None and abs(off_db) <= TOLERANCE_DB:
            held.append(block.samples)
        else:
            held.clear()
        if sum(map(len, held)) >= _HOLD_S * source.rate_hz:
            meter = ReferenceMeter(source.rate_hz, channel=channel)
            meter.push(np.concatenate(held))
            return meter.reference()
    if off_db is None or off_db < _NO_TONE_DB:
        raise BenchError.of("calibration.no-tone")
    raise BenchError.of(
        "calibration.off-target", tolerance_db=TOLERANCE_DB, hold_s=_HOLD_S, off_db=off_db
    )
