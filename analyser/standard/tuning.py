"""How the EUT is tuned, and the exception bands and sensitive frequencies that follow from that."""

import math
from dataclasses import dataclass
from typing import Literal

from analyser.standard import channels, marks
from analyser.standard.lines import Band

System = Literal["tv", "fm", "am", "satellite"]

_NOMINAL_ANTENNA_OHMS = 75.0
"""Clause 4.2: levels at the antenna terminal are given for this impedance."""

FM_IF_MHZ = 10.7
"""Table 2."""
_AM_IF_MHZ = 0.465
"""Not in the standard. It is the usual IF of Chinese AM receivers."""
_IF_MHZ = {"tv": channels.PICTURE_IF_MHZ, "fm": FM_IF_MHZ, "am": _AM_IF_MHZ}

# Table 2: the exception bands of FM reception
_FM_TUNED_HALF_WIDTH_MHZ = 0.2
"""There is no limit this near to the tuned frequency."""
_FM_HALF_WIDTH_MHZ = 0.5
"""Around the IF, the oscillator and the image."""
_FM_FROM_MHZ = 87
"""The bottom of the FM broadcast band."""
_FM_TO_MHZ = 108
"""The top of the FM broadcast band."""
_FM_BAND_LIMIT_DBUV_M = 109
"""In the broadcast band, and around the oscillator and the image."""
_FM_IF_LIMIT_DBUV_M = 101
"""The limit around the IF."""

# Table 3: the exception bands of TV reception
_TV_BEYOND_CARRIERS_MHZ = 2
"""The tuned channel and the IF band reach so far beyond their picture and sound carriers."""
_COLOUR_HALF_WIDTH_MHZ = 1.5
"""Around the colour subcarrier."""
_INTERCARRIER_HALF_WIDTH_MHZ = 0.5
"""Around the intercarrier sound frequency."""
_TV_EXCEPTION_LIMIT_DBUV_M = 101
"""The limit in the colour, intercarrier and IF bands."""

_AM_TUNED_HALF_WIDTH_MHZ = 0.009
"""Unverified: see `marks.AM_TUNED`."""

_BASIS_OF_BANDS = {
    "fm": (marks.OSCILLATOR,),
    "tv": (marks.TV_BANDS, marks.PAL_D),
    "am": (marks.AM_TUNED,),
}

# Not in the standard: where short-wave broadcasting ends, and where the satellite IF begins.
_AM_TO_MHZ = 30
"""A receiver that is tuned lower is guessed to be an AM radio."""
_SATELLITE_FROM_MHZ = 950
"""A receiver that is tuned here or higher is guessed to be a satellite receiver."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Tuning:
    """What the EUT receives during a test, and the facts of its receiver that move a limit."""

    system: System | None = None
    """None if it is no receiver."""
    tuned_mhz: float | None = None
    """For a TV, the picture carrier."""
    oscillator_above: bool = True
    """The local oscillator lies above the tuned frequency."""
    stereo: bool = False
    antenna_ohms: float = _NOMINAL_ANTENNA_OHMS

    @property
    def impedance_db(self) -> float:
        """What an antenna input other than 75 Ω adds to limits and wanted levels (clause 4.2)."""
        return 10 * math.log10(self.antenna_ohms / _NOMINAL_ANTENNA_OHMS)

    @property
    def label(self) -> str:
        """The tuning in words, such as "DS-2 (57.75 MHz)" or "98 MHz". Empty if there is none."""
        if self.tuned_mhz is None:
            return ""
        frequency = f"{self.tuned_mhz:g} MHz"
        if self.system == "tv" and (channel := channels.channel_at(self.tuned_mhz)):
            return f"{channel} ({frequency})"
        return frequency

    def _oscillator_mhz(self, if_mhz: float) -> float:
        return self._toward_oscillator_mhz(if_mhz)

    def _image_mhz(self, if_mhz: float) -> float:
        return self._toward_oscillator_mhz(2 * if_mhz)

    def _toward_oscillator_mhz(self, distance_mhz: float) -> float:
        """The frequency that lies so far from the tuning, on the oscillator's side."""
        assert self.tuned_mhz is not None
        if self.oscillator_above:
            return self.tuned_mhz + distance_mhz
        return self.tuned_mhz - distance_mhz

    def bands(self) -> tuple[Band, ...]:
        """The exception bands of Tables 2 and 3, with the tuned band first."""
        if self.system == "fm":
            return self._fm_bands()
        if self.system == "tv":
            return self._tv_bands()
        if self.system == "am" and self.tuned_mhz is not None:
            return (_around(self.tuned_mhz, _AM_TUNED_HALF_WIDTH_MHZ, None, "tuned frequency"),)
        return ()

    def _fm_bands(self) -> tuple[Band, ...]:
        """The exception bands of Table 2. With no tuning, only the IF and the broadcast band."""
        fixed_bands = (
            _around(FM_IF_MHZ, _FM_HALF_WIDTH_MHZ, _FM_IF_LIMIT_DBUV_M, "IF"),
            Band(_FM_FROM_MHZ, _FM_TO_MHZ, _FM_BAND_LIMIT_DBUV_M, "FM"),
        )
        if self.tuned_mhz is None:
            return fixed_bands
        oscillator_mhz = self._oscillator_mhz(FM_IF_MHZ)
        image_mhz = self._image_mhz(FM_IF_MHZ)
        return (
            _around(self.tuned_mhz, _FM_TUNED_HALF_WIDTH_MHZ, None, "tuned frequency"),
            _around(oscillator_mhz, _FM_HALF_WIDTH_MHZ, _FM_BAND_LIMIT_DBUV_M, "oscillator"),
            _around(image_mhz, _FM_HALF_WIDTH_MHZ, _FM_BAND_LIMIT_DBUV_M, "image"),
            *fixed_bands,
        )

    def _tv_bands(self) -> tuple[Band, ...]:
        """The exception bands of Table 3. With no tuning, the tuned channel is left out."""
        level = _TV_EXCEPTION_LIMIT_DBUV_M
        fixed_bands = (
            _around(channels.COLOUR_MHZ, _COLOUR_HALF_WIDTH_MHZ, level, "colour subcarrier"),
            _around(
                channels.SOUND_OFFSET_MHZ, _INTERCARRIER_HALF_WIDTH_MHZ, level, "intercarrier sound"
            ),
            _spanning_carriers(channels.SOUND_IF_MHZ, channels.PICTURE_IF_MHZ, level, "IF"),
        )
        if self.tuned_mhz is None:
            return fixed_bands
        sound_mhz = self.tuned_mhz + channels.SOUND_OFFSET_MHZ
        return (_spanning_carriers(self.tuned_mhz, sound_mhz, None, "tuned channel"), *fixed_bands)

    def basis(self) -> tuple[marks.Basis, ...]:
        """The figures in `bands` that are not simply in the standard's text."""
        if self.system is None:
            return ()
        return _BASIS_OF_BANDS.get(self.system, ())

    def sensitive_mhz(self) -> list[float]:
        """The frequencies at which such an EUT is weakest, which a sweep's steps could miss."""
        if self.system not in _IF_MHZ:
            return []
        if_mhz = _IF_MHZ[self.system]
        frequencies_mhz = [if_mhz]
        if self.system == "tv":
            colour_if_mhz = channels.PICTURE_IF_MHZ - channels.COLOUR_MHZ
            frequencies_mhz += [channels.COLOUR_MHZ, channels.SOUND_OFFSET_MHZ]
            frequencies_mhz += [channels.SOUND_IF_MHZ, colour_if_mhz]
        if self.tuned_mhz is not None:
            frequencies_mhz += [self._oscillator_mhz(if_mhz), self._image_mhz(if_mhz)]
        return frequencies_mhz


def _around(centre_mhz: float, half_width_mhz: float, level: float | None, name: str) -> Band:
    return Band(centre_mhz - half_width_mhz, centre_mhz + half_width_mhz, level, name)


def _spanning_carriers(low_mhz: float, high_mhz: float, level: float | None, name: str) -> Band:
    """A band of Table 3 that holds these two carriers."""
    return Band(low_mhz - _TV_BEYOND_CARRIERS_MHZ, high_mhz + _TV_BEYOND_CARRIERS_MHZ, level, name)


def system_at(tuned_mhz: float) -> System:
    """Guess the kind of receiver from what is broadcast at its tuned frequency."""
    if tuned_mhz < _AM_TO_MHZ:
        return "am"
    if _FM_FROM_MHZ <= tuned_mhz <= _FM_TO_MHZ:
        return "fm"
    if tuned_mhz < _SATELLITE_FROM_MHZ:
        return "tv"
    return "satellite"
