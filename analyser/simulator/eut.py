"""Simulated EUTs for any plan: a good one, a bad one, and a typical one between them.

A level with no unit in its name is in dB at the EUT, in the unit of the plan's limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from analyser.plan.programme import Programme
from analyser.simulator.camera import Optics
from analyser.simulator.loudspeaker import Loudspeaker
from analyser.simulator.rf import Pickup, Resonance
from analyser.simulator.tube import Tube
from analyser.standard.tuning import Tuning

USUAL_COUPLING_DB = 135.0
"""The level at the EUT for 0 dBm, with which the typical EUT's thresholds in dBm are stated."""

_UNDER_GOOD_DB = {"good": 0.0, "typical": 10.0, "bad": 28.0}
_PICTURE_OVER_SOUND_DB = 2.0
"""The picture's threshold is this far over the sound's. A typical EUT's leakage does not use it.
Made up."""
_SWITCHED_OFF_LEVEL = 300.0
"""A threshold that no bench reaches."""

# The way in through a good EUT's case and leads.
_LEAKAGE_LEVEL = 150.0
"""A good EUT's threshold, away from any resonance. Made up."""
_SENSITIVE_QUALITY = 30
"""The Q of the dip at each frequency to which the EUT is sensitive. Made up."""
_SENSITIVE_GAIN_DB = 10
"""About how deep each such dip is. Made up."""
_LEAD_RESONANCE = Resonance(27e6, 4, 8)


@dataclass(frozen=True, slots=True, kw_only=True)
class SimulatedEut:
    """An EUT, with the camera that films it. By default it is the typical one."""

    loudspeaker: Loudspeaker = field(default_factory=Loudspeaker)
    tube: Tube = field(default_factory=Tube)
    optics: Optics = field(default_factory=Optics)
    seed: int = 0


@dataclass(frozen=True, slots=True)
class _Tuner:
    """A good receiver's threshold at its antenna, which rises away from the channel."""

    channel_level: float
    rise_db_per_mhz: float
    max_level: float
    if_mhz: float
    image_width_mhz: float


_FM_TUNER = _Tuner(40, rise_db_per_mhz=220, max_level=102, if_mhz=10.7, image_width_mhz=0.3)
_TV_TUNER = _Tuner(80, rise_db_per_mhz=1, max_level=114, if_mhz=38.0, image_width_mhz=8.0)
_SATELLITE_TUNER = _Tuner(
    78, rise_db_per_mhz=0.25, max_level=float("inf"), if_mhz=480.0, image_width_mhz=20.0
)
_IMAGE_DIP_DB = 16
"""The threshold is this much lower at the image frequency."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _CoupledPickup(Pickup):
    """A pick-up whose thresholds are given at the EUT, and seen through the plan's coupling."""

    threshold_level: Callable[[float], float]
    level_at_0_dbm: Callable[[float], float]

    def threshold_dbm(self, frequency_hz: float) -> float:
        """The generator's level that puts the threshold on the EUT."""
        return self.threshold_level(frequency_hz) - self.level_at_0_dbm(frequency_hz)


def eut_for(
    programme: Programme, current_tuning: Callable[[], Tuning], *, is_off: bool = False
) -> SimulatedEut:
    """Make the EUT that a plan asks for. One that `is_off` responds to nothing."""
    is_internal = programme.limit.internal
    quality = programme.plan.simulator.set if programme.plan.simulator else "typical"
    known_hz = programme.coupling.frequencies_hz

    def level_at_0_dbm(frequency_hz: float) -> float:
        if known_hz:
            frequency_hz = min(max(frequency_hz, known_hz[0]), known_hz[-1])
        return programme.coupling.level_at_0_dbm(frequency_hz)

    def coupled(typical: Pickup, extra_db: float) -> Pickup:
        """Make the way in for sound or picture, from the typical EUT's and an offset."""

        def threshold_level(frequency_hz: float) -> float:
            """The level at the EUT that just reaches the criterion, at this frequency."""
            if is_off:
                return _SWITCHED_OFF_LEVEL
            if is_internal:
                good_level = _antenna_threshold_level(current_tuning(), frequency_hz)
            elif quality == "typical":
                return typical.threshold_dbm(frequency_hz) + USUAL_COUPLING_DB
            else:
                good_level = _leakage_threshold_level(current_tuning(), frequency_hz)
            return good_level + extra_db - _UNDER_GOOD_DB[quality]

        return _CoupledPickup(0.0, threshold_level=threshold_level, level_at_0_dbm=level_at_0_dbm)

    loudspeaker = Loudspeaker()
    tube = Tube()
    sound_pickup = coupled(loudspeaker.pickup, 0.0)
    picture_pickup = coupled(tube.pickup, _PICTURE_OVER_SOUND_DB)
    return SimulatedEut(
        loudspeaker=replace(loudspeaker, pickup=sound_pickup, has_beat=is_internal),
        tube=replace(tube, pickup=picture_pickup),
    )


def _antenna_threshold_level(tuning: Tuning, frequency_hz: float) -> float:
    """A good receiver's threshold at its antenna. It rises away from the channel, bar the image."""
    tuner = {"fm": _FM_TUNER, "tv": _TV_TUNER}.get(tuning.system or "", _SATELLITE_TUNER)
    offset_mhz = frequency_hz / 1e6 - (tuning.tuned_mhz or 0.0)
    level = min(tuner.channel_level + tuner.rise_db_per_mhz * abs(offset_mhz), tuner.max_level)
    image_mhz = 2 * tuner.if_mhz if tuning.oscillator_above else -2 * tuner.if_mhz
    dip_db = _IMAGE_DIP_DB / (1 + ((offset_mhz - image_mhz) / tuner.image_width_mhz) ** 2)
    return level - dip_db + tuning.impedance_db


def _leakage_threshold_level(tuning: Tuning, frequency_hz: float) -> float:
    """A good EUT's threshold through its case and leads, with a dip wherever it is sensitive."""
    sensitive_hz = [1e6 * mhz for mhz in tuning.sensitive_mhz() if mhz > 0]
    dips = [Resonance(hz, _SENSITIVE_QUALITY, _SENSITIVE_GAIN_DB) for hz in sensitive_hz]
    return Pickup(_LEAKAGE_LEVEL, (*dips, _LEAD_RESONANCE)).threshold_dbm(frequency_hz)
