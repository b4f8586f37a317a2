"""Kinds of device: the S/I at which their sound is impaired (5.1.2), and their wanted signal."""

from dataclasses import dataclass

from analyser.core.messages import Label, Message
from analyser.core.modulation import Signal
from analyser.standard.tuning import System, Tuning


@dataclass(frozen=True, slots=True)
class Kind:
    criterion_db: float
    system: System | None
    tuned_mhz: float | None
    has_picture: bool


KINDS = {
    "tv-receiver": Kind(40.0, "tv", None, True),
    "fm-receiver": Kind(40.0, "fm", 98.0, False),
    "am-receiver": Kind(26.0, "am", 1.0, False),
    "car-radio": Kind(26.0, "fm", 98.0, False),
    "satellite-receiver": Kind(40.0, "satellite", None, True),
    "video-player": Kind(40.0, None, None, True),
    "audio-equipment": Kind(40.0, None, None, False),
}


def reference_signal(tuning: Tuning, deviation_khz: float | None) -> Signal:
    """Clause 5.1.3, which gives an FM radio both 30 and 40 kHz. A run records which it used."""
    if tuning.system == "am":
        return Signal(name="reference", modulation="am", depth_percent=30)
    deviation_khz = deviation_khz or (40 if tuning.system == "fm" else 30)
    return Signal(name="reference", modulation="fm", deviation_hz=1e3 * deviation_khz)


def wanted_level(tuning: Tuning) -> str:
    """Clause 5.1.3, in words for the operator."""
    if tuning.system == "tv":
        return Message(
            "signal.wanted-level", level=70 + tuning.impedance_db, ohms=tuning.antenna_ohms
        )
    if tuning.system == "satellite":
        return Label("its nominal level")
    return Message("signal.wanted-emf", level=46 + tuning.impedance_db)
