"""The simulated bench inside one process: its generators, and the EUT's sound and picture."""

import math
from dataclasses import replace

import numpy as np

from analyser.core.clock import Clock
from analyser.core.protocols import PictureSource, SoundSource
from analyser.core.signals import AudioBlock, Frame
from analyser.core.units import AM_RATE_HZ
from analyser.plan.programme import Programme
from analyser.simulator.amplifier import AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.camera import SimulatedCamera
from analyser.simulator.digital import Decoder, make_digital
from analyser.simulator.eut import SimulatedEut, eut_for
from analyser.simulator.loudspeaker import wanted_sound
from analyser.simulator.rf import Cable, SimulatedGenerator
from analyser.simulator.tube import FRAME_RATE_HZ
from analyser.standard.channels import SOUND_OFFSET_MHZ
from analyser.standard.tuning import Tuning

_BLOCK_SAMPLES = 960
"""The length of a block of sound, which is 20 ms."""
_WANTED_CEILING_DBM = 40.0
"""The highest level to which the wanted signal's generator may be set. Made up."""

# The amplifier is made to suit the plan.
_DEFAULT_NEED_DBM = 30.0
"""The forward power to allow for, if the plan gives none."""
_SPARE_GAIN_DB = 12.0
"""The amplifier has this much more gain than the plan needs. Made up."""
_MAX_GAIN_DB = 60.0
"""The amplifier has no more gain than this, whatever the plan needs. Made up."""
_UNDER_STATED_GAIN_DB = 2.0
"""If the plan states its greatest gain, its mean gain is this much lower, to allow for ripple."""
_SATURATION_HEADROOM_DB = 25
"""The amplifier saturates this far over the plan's greatest forward power. Made up."""


class Paced:
    """A source whose items come at a fixed interval, on the clock that it is given."""

    live = True
    name = "simulator"

    def __init__(self, clock: Clock, interval_s: float) -> None:
        self.notes: list[str] = []
        self._clock = clock
        self._interval_s = interval_s
        self._index = 0

    def _wait_for_item(self) -> float:
        """Move the clock on to when the next item is complete, and return when that item began."""
        self._index += 1
        self._clock.sleep(self._index * self._interval_s - self._clock.now_s())
        return (self._index - 1) * self._interval_s

    def skip_to(self, time_s: float) -> None:
        """Drop the items that begin before this time."""
        self._index = max(self._index, math.ceil(time_s / self._interval_s))

    def close(self) -> None:
        """Do nothing, since there is no device to let go of."""


class SimulatedSound(Paced):
    """The EUT's sound, given the disturbance on `cable` and the wanted signal on `wanted`."""

    rate_hz = 48_000.0

    def __init__(self, eut: SimulatedEut, cable: Cable, wanted: Cable, clock: Clock) -> None:
        super().__init__(clock, _BLOCK_SAMPLES / self.rate_hz)
        self._loudspeaker = eut.loudspeaker
        self._cable = cable
        self._wanted = wanted
        self._random = np.random.default_rng(eut.seed)

    def read(self) -> AudioBlock:
        """Wait for the next block, which is the same on both channels."""
        time_s = self._wait_for_item()
        times_s = time_s + np.arange(_BLOCK_SAMPLES) / self.rate_hz
        signal = self._wanted.at(time_s)
        has_tone = signal.is_modulated and signal.tone_hz == AM_RATE_HZ
        pilot_hz = signal.tone_hz if signal.is_modulated and not has_tone else 0.0
        wanted = wanted_sound(times_s, has_tone=has_tone, pilot_hz=pilot_hz)
        samples = self._loudspeaker.sound(times_s, self._cable.at(time_s), wanted, self._random)
        return AudioBlock(np.column_stack((samples, samples)), self.rate_hz, time_s)


class SimulatedVideo(Paced):
    """The EUT's picture through a camera, given the disturbance on `cable`."""

    locked: tuple[str, ...] = ()

    def __init__(self, eut: SimulatedEut, cable: Cable, clock: Clock) -> None:
        super().__init__(clock, 1 / FRAME_RATE_HZ)
        self._tube = eut.tube
        self._camera = SimulatedCamera(eut.optics, eut.seed)
        self._cable = cable

    def read(self) -> Frame:
        """Wait for the next frame."""
        time_s = self._wait_for_item()
        light = self._tube.light(time_s, self._cable.at(time_s))
        return Frame(self._camera.shoot(light, time_s), time_s)


class SimulatedBench:
    """Two generators, and the EUT that they feed. An EUT that is `off` responds to nothing."""

    def __init__(self, programme: Programme, clock: Clock, *, off: bool = False) -> None:
        """Make the generators and the EUT, and any amplifier, sensor and decoder that the plan
        has."""
        plan = programme.plan
        self._clock = clock
        self._cable = Cable(clock)
        self._wanted_cable = Cable(clock)
        self.meter: SimulatedSensor | None = None
        if plan.power_meter:
            self._cable = AmplifiedCable(clock, _amplifier_for(programme))
            self.meter = SimulatedSensor(self._cable, programme.coupler.level_at_0_dbm)
        self.generator = SimulatedGenerator(self._cable, plan.generator.max_level_dbm)
        self.wanted = SimulatedGenerator(self._wanted_cable, _WANTED_CEILING_DBM)
        self._tunings = list(dict.fromkeys(case.tuning for case in programme.cases))
        self._eut = eut_for(programme, self._current_tuning, is_off=off)
        self.decoder: Decoder | None = None
        """Only a digital EUT has one."""
        if plan.simulator and plan.simulator.digital:
            self.decoder = Decoder(self._eut.loudspeaker.pickup, self._cable)
            self._eut = make_digital(self._eut, self.decoder)

    def _current_tuning(self) -> Tuning:
        """The plan's tuning that is nearest the wanted signal, as an operator would choose it."""
        carrier_mhz = self._wanted_cable.at(self._clock.now_s()).frequency_hz / 1e6
        if self._tunings[0].system == "tv":
            carrier_mhz -= SOUND_OFFSET_MHZ
        return min(self._tunings, key=lambda tuning: abs((tuning.tuned_mhz or 0.0) - carrier_mhz))

    def sound(self, reference_dbfs: float | None = None) -> SoundSource:
        """Open the EUT's sound, with its reference tone at this level if one is given."""
        eut = self._eut
        if reference_dbfs is not None:
            eut = replace(eut, loudspeaker=replace(eut.loudspeaker, reference_dbfs=reference_dbfs))
        return SimulatedSound(eut, self._cable, self._wanted_cable, self._clock)

    def video(self) -> PictureSource:
        """Open a camera that looks at the EUT's screen."""
        return SimulatedVideo(self._eut, self._cable, self._clock)


def _amplifier_for(programme: Programme) -> Amplifier:
    """Make an amplifier that gives the plan's greatest forward power, with some to spare."""
    need_dbm = max((dbm for dbm, _ in programme.required_levels), default=_DEFAULT_NEED_DBM)
    gain_db = need_dbm - programme.plan.generator.max_level_dbm + _SPARE_GAIN_DB
    gain_db = min(gain_db, _MAX_GAIN_DB)
    if programme.max_gain_db is not None:
        gain_db = programme.max_gain_db - _UNDER_STATED_GAIN_DB
    return Amplifier(gain_db=gain_db, saturation_dbm=need_dbm + _SATURATION_HEADROOM_DB)
