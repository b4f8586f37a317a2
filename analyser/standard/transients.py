"""The transient tests of GB/T 9254.2 (CISPR 35). They are marked as `marks.TRANSIENTS`."""

from dataclasses import dataclass

from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.core.names import as_name
from analyser.core.watch import PerformanceCriterion

# The least times are those from the first disturbance to the last.
_DISCHARGES_S = 19.0
"""Ten discharges of each polarity, 1 s apart, at one point."""
_AIR_LEVELS = 3
_BURSTS_S = 240.0
"""Two minutes for each polarity."""
_SURGES_S = 540.0
"""Five surges of each polarity, 60 s apart."""
_DIPS_S = 20.0
"""Three dips, 10 s apart."""


@dataclass(frozen=True, slots=True)
class Transient:
    """A test that other equipment applies, while a watch judges the EUT."""

    name: str
    title: str
    level: str
    criterion: PerformanceCriterion
    """The worst that passes."""
    method: str
    """Its basic standard."""
    least_s: float
    """A shorter watch cannot have covered the whole test."""


_ESD = "GB/T 17626.2"
_DIPS = "GB/T 17626.11"
_ALL = (
    Transient("esd-contact", Label("ESD by contact"), "±4 kV", "B", _ESD, _DISCHARGES_S),
    Transient("esd-planes", Label("ESD on the coupling planes"), "±4 kV", "B", _ESD, _DISCHARGES_S),
    Transient(
        "esd-air", Label("ESD in air"), "±2, ±4, ±8 kV", "B", _ESD, _AIR_LEVELS * _DISCHARGES_S
    ),
    Transient("burst-mains", Label("Bursts on the mains"), "±1 kV", "B", "GB/T 17626.4", _BURSTS_S),
    Transient(
        "burst-signal", Label("Bursts on a signal port"), "±0.5 kV", "B", "GB/T 17626.4", _BURSTS_S
    ),
    Transient("surge", Label("Surge, line to line"), "±1 kV", "B", "GB/T 17626.5", _SURGES_S),
    Transient("dip-short", Label("Short dip"), Label("< 5 % for 0.5 period"), "B", _DIPS, _DIPS_S),
    Transient("dip-long", Label("Long dip"), Label("70 % for 25 periods"), "C", _DIPS, _DIPS_S),
    Transient(
        "interruption", Label("Interruption"), Label("< 5 % for 250 periods"), "C", _DIPS, _DIPS_S
    ),
)
TRANSIENTS = {each.name: each for each in _ALL}


def transient_named(name: str) -> Transient:
    """Find a transient test by its name as typed, or raise InputError with the choices."""
    if transient := TRANSIENTS.get(as_name(name)):
        return transient
    raise InputError.of("watch.unknown-test", name=name, choices=", ".join(TRANSIENTS))
