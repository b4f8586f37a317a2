"""How the set is tuned, and the bands and frequencies that follow from that."""

import math
from dataclasses import dataclass
from typing import Literal

from analyser.standard import channels, marks
from analyser.standard.lines import Band

System = Literal["tv", "fm", "am", "satellite"]
FM_IF_MHZ = 10.7
_AM_IF_MHZ = 0.465


@dataclass(frozen=True, slots=True, kw_only=True)
class Tuning:
    system: System | None = None
    tuned_mhz: float | None = None
    """For a TV set, the picture carrier."""
    oscillator_above: bool = True
    stereo: bool = False
    antenna_ohms: float = 75.0

    @property
    def impedance_db(self) -> float:
        """Clause 4.2: what an antenna input other than 75 Ω adds to limits and wanted levels."""
        return 10 * math.log10(self.antenna_ohms / 75)

    @property
    def label(self) -> str:
        if self.tuned_mhz is None:
            return ""
        channel = channels.channel_at(self.tuned_mhz) if self.system == "tv" else None
        return f"{channel} ({self.tuned_mhz:g} MHz)" if channel else f"{self.tuned_mhz:g} MHz"

    def _beside(self, steps: int, if_mhz: float) -> float:
        return (self.tuned_mhz or 0.0) + steps * (if_mhz if self.oscillator_above else -if_mhz)

    def bands(self) -> tuple[Band, ...]:
        """The exception bands of Tables 2 and 3, with the tuned band first."""
        tuned = self.tuned_mhz
        found = []
        if self.system == "fm":
            if tuned is not None:
                found.append(_around(tuned, 0.2, None, "tuned frequency"))
                found.append(_around(self._beside(1, FM_IF_MHZ), 0.5, 109, "oscillator"))
                found.append(_around(self._beside(2, FM_IF_MHZ), 0.5, 109, "image"))
            found += [_around(FM_IF_MHZ, 0.5, 101, "IF"), Band(87, 108, 109, "FM")]
        elif self.system == "tv":
            if tuned is not None:
                found.append(Band(tuned - 2, tuned + channels.SOUND_MHZ + 2, None, "tuned channel"))
            found.append(_around(channels.COLOUR_MHZ, 1.5, 101, "colour subcarrier"))
            found.append(_around(channels.SOUND_MHZ, 0.5, 101, "intercarrier sound"))
            found.append(Band(channels.SOUND_IF_MHZ - 2, channels.PICTURE_IF_MHZ + 2, 101, "IF"))
        elif self.system == "am" and tuned is not None:
            found.append(_around(tuned, 0.009, None, "tuned frequency"))
        return tuple(found)

    def basis(self) -> tuple[marks.Basis, ...]:
        return {
            "fm": (marks.OSCILLATOR,),
            "tv": (marks.TV_BANDS, marks.PAL_D),
            "am": (marks.AM_TUNED,),
        }.get(self.system or "", ())

    def sensitive_mhz(self) -> list[float]:
        """Where such a set is weakest, and a sweep in steps could jump over the dip."""
        if_mhz = {"tv": channels.PICTURE_IF_MHZ, "fm": FM_IF_MHZ, "am": _AM_IF_MHZ}.get(
            self.system or ""
        )
        if if_mhz is None:
            return []
        found = [if_mhz]
        if self.system == "tv":
            colour_if = channels.PICTURE_IF_MHZ - channels.COLOUR_MHZ
            found += [channels.COLOUR_MHZ, channels.SOUND_MHZ, channels.SOUND_IF_MHZ, colour_if]
        if self.tuned_mhz is not None:
            found += [self._beside(1, if_mhz), self._beside(2, if_mhz)]
        return found


def _around(mhz: float, half_mhz: float, level: float | None, name: str) -> Band:
    return Band(mhz - half_mhz, mhz + half_mhz, level, name)


def system_at(tuned_mhz: float) -> System:
    """What is broadcast there."""
    if tuned_mhz < 30:
        return "am"
    return "fm" if 87 <= tuned_mhz <= 108 else "tv" if tuned_mhz < 950 else "satellite"
