"""The kinds of EUT, with their sound criterion (clause 5.1.2) and wanted signal (clause 5.1.3)."""

from dataclasses import dataclass

from analyser.core.messages import Label, Message
from analyser.core.modulation import Signal
from analyser.standard.tuning import System, Tuning

# Clause 5.1.2: the S/I at the immunity level
_CRITERION_DB = 40.0
"""For every EUT but an AM receiver or a car radio."""
_AM_AND_CAR_CRITERION_DB = 26.0
"""For AM receivers and car radios."""

# Clause 5.1.3: the wanted signal, and its modulation for the reference tone
_FM_TUNED_MHZ = 98.0
"""Where an FM radio is tuned."""
_AM_TUNED_MHZ = 1.0
"""Where an AM radio is tuned, on medium wave."""
_TV_WANTED_DBUV = 70
"""At the antenna terminal, in 75 Ω."""
_RADIO_WANTED_EMF_DBUV = 46
"""A radio's wanted level, as an e.m.f."""
_AM_REFERENCE_DEPTH_PERCENT = 30
"""The depth of the reference tone for an AM radio."""
_TV_REFERENCE_DEVIATION_KHZ = 30
"""The deviation of the reference tone for TV sound."""
_FM_REFERENCE_DEVIATION_KHZ = 40
"""The text gives an FM radio both 30 and 40 kHz, so a run records which it used."""


@dataclass(frozen=True, slots=True)
class EutKind:
    """What follows from the kind of EUT."""

    criterion_db: float
    """The S/I under which its sound is impaired."""
    system: System | None
    """What the EUT receives. None if it is no receiver."""
    tuned_mhz: float | None
    """The standard's tuning for it, where there is just one."""
    has_picture: bool


EUT_KINDS = {
    "tv-receiver": EutKind(_CRITERION_DB, "tv", None, has_picture=True),
    "fm-receiver": EutKind(_CRITERION_DB, "fm", _FM_TUNED_MHZ, has_picture=False),
    "am-receiver": EutKind(_AM_AND_CAR_CRITERION_DB, "am", _AM_TUNED_MHZ, has_picture=False),
    "car-radio": EutKind(_AM_AND_CAR_CRITERION_DB, "fm", _FM_TUNED_MHZ, has_picture=False),
    "satellite-receiver": EutKind(_CRITERION_DB, "satellite", None, has_picture=True),
    "video-player": EutKind(_CRITERION_DB, None, None, has_picture=True),
    "audio-equipment": EutKind(_CRITERION_DB, None, None, has_picture=False),
    "set-top-box": EutKind(_CRITERION_DB, "tv", None, has_picture=True),
    "monitor": EutKind(_CRITERION_DB, None, None, has_picture=True),
    "sound-bar": EutKind(_CRITERION_DB, None, None, has_picture=False),
}


def reference_signal(tuning: Tuning, deviation_khz: float | None) -> Signal:
    """The wanted signal that gives the reference tone. `deviation_khz` replaces the standard's."""
    if tuning.system == "am":
        return Signal(name="reference", modulation="am", depth_percent=_AM_REFERENCE_DEPTH_PERCENT)
    if not deviation_khz:
        is_fm_radio = tuning.system == "fm"
        deviation_khz = _FM_REFERENCE_DEVIATION_KHZ if is_fm_radio else _TV_REFERENCE_DEVIATION_KHZ
    return Signal(name="reference", modulation="fm", deviation_hz=1e3 * deviation_khz)


def wanted_level(tuning: Tuning) -> str:
    """The wanted signal's level for this EUT's input, in words for the operator."""
    if tuning.system == "tv":
        level_dbuv = _TV_WANTED_DBUV + tuning.impedance_db
        return Message("signal.wanted-level", level=level_dbuv, ohms=tuning.antenna_ohms)
    if tuning.system == "satellite":
        return Label("its nominal level")
    return Message("signal.wanted-emf", level=_RADIO_WANTED_EMF_DBUV + tuning.impedance_db)
