"""Made-up receivers for any plan: a good one, a bad one, and a typical one between them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from analyser.plan.programme import Programme
from analyser.simulator.camera import Optics
from analyser.simulator.loudspeaker import Loudspeaker
from analyser.simulator.rf import Pickup, Resonance
from analyser.simulator.tube import Tube
from analyser.standard.tuning import Tuning

USUAL_COUPLING_DB = 135.0  # for which the typical set's thresholds in dBm are stated
_WORSE_DB = {"good": 0.0, "typical": 10.0, "bad": 28.0}


@dataclass(frozen=True, slots=True, kw_only=True)
class SimulatedSet:
    loudspeaker: Loudspeaker = field(default_factory=Loudspeaker)
    tube: Tube = field(default_factory=Tube)
    optics: Optics = field(default_factory=Optics)
    seed: int = 0


@dataclass(frozen=True, slots=True)
class _Coupled(Pickup):
    """Thresholds at the set, in the limit's unit, seen from the generator."""

    level_at: Callable[[float], float] = lambda frequency_hz: 0.0
    coupling: Callable[[float], float] = lambda frequency_hz: 0.0

    def threshold_dbm(self, frequency_hz: float) -> float:
        return self.level_at(frequency_hz) - self.coupling(frequency_hz)


def _selectivity_db(tuning: Tuning, frequency_hz: float) -> float:
    """A good receiver's threshold at its antenna rises away from the channel, bar the image."""
    away_mhz = frequency_hz / 1e6 - (tuning.tuned_mhz or 0.0)
    if tuning.system == "fm":
        level, if_mhz, width_mhz = min(40 + 220 * abs(away_mhz), 102), 10.7, 0.3
    elif tuning.system == "tv":
        level, if_mhz, width_mhz = min(80 + abs(away_mhz), 114), 38.0, 8.0
    else:
        level, if_mhz, width_mhz = 78 + abs(away_mhz) / 4, 480.0, 20.0
    image_mhz = 2 * if_mhz * (1 if tuning.oscillator_above else -1)
    return level - 16 / (1 + ((away_mhz - image_mhz) / width_mhz) ** 2) + tuning.impedance_db


def _leakage_db(tuning: Tuning, frequency_hz: float) -> float:
    """A good set's threshold through its case and leads, with a dip wherever it is sensitive."""
    dips = [Resonance(1e6 * mhz, 30, 10) for mhz in tuning.sensitive_mhz() if mhz > 0]
    return Pickup(150.0, (*dips, Resonance(27e6, 4, 8))).threshold_dbm(frequency_hz)


def set_for(
    programme: Programme, tuning: Callable[[], Tuning], *, off: bool = False
) -> SimulatedSet:
    """`tuning` says how the set is tuned just now. A set that is `off` responds to nothing."""
    plan, internal = programme.plan, programme.limit.internal
    quality = plan.simulator.set if plan.simulator else "typical"
    known_hz = programme.coupling.frequencies_hz

    def coupling(frequency_hz: float) -> float:
        inside = min(max(frequency_hz, known_hz[0]), known_hz[-1]) if known_hz else frequency_hz
        return programme.coupling.level_at_0_dbm(inside)

    def coupled(usual: Pickup, spare_db: float) -> Pickup:
        def level_at(frequency_hz: float) -> float:
            if off:
                return 300.0
            if quality == "typical" and not internal:
                return usual.threshold_dbm(frequency_hz) + USUAL_COUPLING_DB
            good_db = (_selectivity_db if internal else _leakage_db)(tuning(), frequency_hz)
            return good_db + spare_db - _WORSE_DB[quality]

        return _Coupled(0.0, (), level_at, coupling)

    loudspeaker, tube = Loudspeaker(), Tube()
    return SimulatedSet(
        loudspeaker=replace(loudspeaker, pickup=coupled(loudspeaker.pickup, 0.0), beats=internal),
        tube=replace(tube, pickup=coupled(tube.pickup, 2.0)),
    )
