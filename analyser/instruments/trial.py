"""Tries each line of a driver on its instrument, with RF off, and goes on after one has failed.

A generator's output is never switched on, an amplifier never leaves standby, and a switch or a
turntable is only asked where it is.
"""

from collections.abc import Callable, Iterator
from functools import partial

from analyser.core.errors import BenchError
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.protocols import OUTPUT
from analyser.core.units import MAX_SENSOR_NOISE_DBM
from analyser.instruments import sensor
from analyser.instruments.accessory import put_on_standby
from analyser.instruments.driver import OPERATE
from analyser.instruments.generator import (
    OUTPUT_OFF,
    carrier_targets,
    modulation_targets,
    set_modulation,
)
from analyser.instruments.instrument import Instrument, Target

Step = tuple[str, Callable[[], object]]
"""The key of the driver that is tried, such as "settings.level", and what tries it."""

SWITCHES_OFF = f"settings.{OUTPUT}"
"""The key after whose failure nothing more may be tried."""
_TRIAL_DBM = -60.3
"""Too low to drive any amplifier, and no round number, so that coarse steps show."""
_TRIAL_FM = Signal(name="FM", modulation="fm", deviation_hz=30e3)


def steps_for(instrument: Instrument, frequency_hz: float) -> Iterator[Step]:
    """Yield the steps in order. Each must have been tried before the next is asked for."""
    driver = instrument.driver
    switch_off = (SWITCHES_OFF, partial(instrument.set, OUTPUT_OFF))
    is_generator = driver.kind == "generator"
    if is_generator:
        yield switch_off
    elif driver.kind == "amplifier":
        yield f"settings.{OPERATE}", partial(put_on_standby, instrument)
    yield "reset", instrument.reset
    if is_generator:
        yield switch_off
    yield "errors", instrument.find_what_it_lacks
    for target in instrument.known_state():
        yield f"setup.{target.name}", partial(instrument.set, target)
    if is_generator:
        yield from _generator_steps(instrument, frequency_hz)
    elif driver.reading:
        yield "reading.zero", partial(sensor.zero, instrument)
        yield "settings.frequency", partial(sensor.tune, instrument, frequency_hz)
        yield "reading", partial(_measure_nothing, instrument)
    else:
        for name in (name for name in driver.settings if name in instrument.settings):
            yield f"settings.{name}", partial(instrument.read, name)
    for name in instrument.statuses:
        yield f"status.{name}", partial(instrument.check_status, name)
    if is_generator:
        yield switch_off


def _generator_steps(instrument: Instrument, frequency_hz: float) -> Iterator[Step]:
    for name in ("level_offset", "level_limit"):
        if name in instrument.settings:
            yield f"settings.{name}", partial(instrument.read_number, name)
    for target in reversed(carrier_targets(frequency_hz, _TRIAL_DBM)):
        yield f"settings.{target.name}", partial(instrument.set, target)
    has_fm = {"fm_deviation", "fm_state"} <= instrument.settings.keys()
    for signal in (STANDARD_AM, _TRIAL_FM) if has_fm else (STANDARD_AM,):
        for target in modulation_targets(instrument, signal):
            yield f"settings.{target.name}", partial(set_modulation, instrument, target)
        state = f"{signal.modulation}_state"
        yield f"settings.{state}", partial(instrument.set, Target(state, "OFF"))


def _measure_nothing(instrument: Instrument) -> None:
    """Take a reading. With RF off, a power meter that shows power is read in the wrong unit."""
    level_db = sensor.measure(instrument)
    assert instrument.driver.reading
    max_noise_dbm = max(MAX_SENSOR_NOISE_DBM, instrument.driver.reading.floor_dbm)
    if (
        instrument.driver.kind == "power-meter"
        and level_db is not None
        and level_db > max_noise_dbm
    ):
        raise BenchError.of("trial.shows-power", dbm=level_db)
