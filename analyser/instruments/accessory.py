"""An amplifier, an RF switch or a turntable: set once or for each band, and then checked."""

from collections.abc import Sequence
from contextlib import closing

from analyser.core.errors import DeviceLost
from analyser.instruments.connection import Band, Connection, check_names
from analyser.instruments.driver import OPERATE
from analyser.instruments.instrument import Instrument, Target
from analyser.instruments.recognition import opening

_STANDBY = Target(OPERATE, "OFF")


def put_on_standby(instrument: Instrument) -> None:
    """Take an amplifier out of operation. Any other instrument is left as it is."""
    if instrument.driver.kind == "amplifier":
        instrument.set(_STANDBY)


class Accessory:
    """A `PathPart` under remote control. It is only ever changed with RF off."""

    def __init__(self, connection: Connection, bands: Sequence[Band]) -> None:
        """Identify the instrument, and bring it to a known state. An amplifier goes on standby.

        `bands` are in rising order, and the first begins at 0 Hz.
        """
        with opening(connection) as instrument:
            check_names(instrument.driver, bands)
            put_on_standby(instrument)
            instrument.reset()
            instrument.find_what_it_lacks()
            instrument.set_up()
            instrument.take_errors()
        self.instrument = instrument
        self._bands = bands
        self._band: Band | None = None
        """The one that is selected, once that is confirmed."""
        self._targets: list[Target] = []

    def _band_at(self, frequency_hz: float) -> Band:
        return next(band for band in reversed(self._bands) if frequency_hz >= band.from_hz)

    def is_set_for(self, frequency_hz: float) -> bool:
        """Whether it needs no change for this frequency."""
        return self._band is self._band_at(frequency_hz)

    def set_for(self, frequency_hz: float) -> None:
        """Make this frequency's settings and wait for them. An amplifier then operates."""
        instrument = self.instrument
        band = self._band_at(frequency_hz)
        self._band = None
        self._targets = [Target(name, value) for name, value in band.values.items()]
        if instrument.driver.kind == "amplifier":
            self._targets.append(Target(OPERATE, "ON"))
        put_on_standby(instrument)
        for target in self._targets:
            instrument.set(target)
        longest_s = max((each.wait_s for each in instrument.settings.values()), default=0.0)
        instrument.check_statuses(longest_s)
        instrument.check_errors()
        self._band = band

    def confirm(self) -> None:
        """Raise BenchError if a setting has changed, or the instrument shows a fault."""
        self.instrument.check_statuses()
        self.instrument.confirm(*self._targets)
        self.instrument.check_errors()

    def close(self) -> None:
        """Put an amplifier on standby, send the driver's closing commands, and disconnect."""
        with closing(self.instrument):
            try:
                self._leave_safe()
            except DeviceLost:
                self._leave_safe()  # on a new connection

    def _leave_safe(self) -> None:
        put_on_standby(self.instrument)
        for command in self.instrument.driver.closing:
            self.instrument.send(command)
