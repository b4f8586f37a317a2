"""The simulated TV's sound, for `analyser audio simulator`."""

from typing import Literal

from analyser.audio.pilot.tone import USUAL_FRACTION
from analyser.core.clock import Clock
from analyser.core.messages import Message
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.protocols import SoundSource

SimulatedState = Literal["tone", "quiet", "disturbed"]
"""The reference tone is on; or it is off, with RF off; or it is off, with RF on."""

_DISTURBANCE_HZ = 10e6
_TUNING_HZ = 98e6
_CEILING_DBM = 30.0
_SI_DB = 46.0
"""The disturbance gives this S/I, which is a plain reading and a pass."""


def open_simulated(state: SimulatedState, pilot_hz: float | None, clock: Clock) -> SoundSource:
    """Open the sound of a TV in this state. With the tone off, it keeps any pilot."""
    from analyser.simulator.bench import SimulatedSound  # which loads OpenCV, for the picture
    from analyser.simulator.eut import SimulatedEut
    from analyser.simulator.rf import Cable, SimulatedGenerator

    eut = SimulatedEut()
    cable = Cable(clock)
    wanted = Cable(clock)
    silence = STANDARD_AM.as_pilot(pilot_hz, USUAL_FRACTION) if pilot_hz else CARRIER
    signal = STANDARD_AM if state == "tone" else silence
    SimulatedGenerator(wanted, _CEILING_DBM).apply(_TUNING_HZ, 0, signal)
    if state == "disturbed":
        level_dbm = eut.loudspeaker.threshold_dbm(_DISTURBANCE_HZ, _SI_DB)
        SimulatedGenerator(cable, _CEILING_DBM).apply(_DISTURBANCE_HZ, level_dbm)
    sound = SimulatedSound(eut, cable, wanted, clock)
    sound.skip_to(clock.now_s())
    sound.notes.append(Message("run.simulated"))
    return sound
