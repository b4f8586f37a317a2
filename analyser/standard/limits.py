"""Every built-in limit by its name."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from analyser.core.errors import SettingError
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.names import as_name
from analyser.core.units import EMF, FIELD, TERMINAL
from analyser.standard import channels, external, internal, marks
from analyser.standard.internal import Case
from analyser.standard.lines import Line, Span
from analyser.standard.tuning import System, Tuning

_SUCCESSOR_CRITERION_DB = 20.0
"""The S/I that GB/T 9254.2 is believed to ask for: see `marks.SUCCESSOR`."""
_FM_SCREENING_MHZ = 98
"""Clause 4.3 sets an FM receiver's screening limit at this one frequency.

With no reading there, the result has `screening.no-limit`, whose text quotes this.
"""


@dataclass(frozen=True, slots=True, kw_only=True)
class Limit:
    """One table of limits: a line over frequency (`spans`), or listed disturbances (`listed`)."""

    name: str
    """As a plan gives it, such as "field-tv"."""
    title: str
    source: str
    """Where it is from, such as "Table 3"."""
    unit: str
    spans: tuple[Span, ...] | Callable[[Tuning], tuple[Span, ...]] = ()
    """The line, or a function that gives it for a tuning."""
    listed: Callable[[Tuning, list[str]], Iterable[Case]] | None = None
    """Gives the disturbances for a tuning and for the names of some signals."""
    system: System | None = None
    """The one kind of receiver that it is for."""
    bands: str = ""
    """What the tuning's exception bands do: they "lower" the limit (Tables 2 and 3), or are
    "left out" of the test (Tables 8 and 9). Empty if they do not apply."""
    tunings_mhz: tuple[float, ...] = ()
    """The tunings that the table asks for."""
    signal: Signal = STANDARD_AM
    """The disturbance along a line."""
    signals: tuple[str, ...] = ()
    """The names of the signals that a plan can choose from, where the table has several."""
    usual_signals: tuple[str, ...] = ()
    """The signals that are used if the plan does not choose."""
    criterion_db: float | None = None
    """Its own S/I criterion, in place of the one for the kind of EUT."""
    basis: tuple[marks.Basis, ...] = ()
    """Its figures that are not simply in the standard's text."""
    notes: tuple[str, ...] = ()
    """Diagnostics of the file that a user's own limit was read from."""

    @property
    def internal(self) -> bool:
        """Whether this limit is for internal immunity (clause 4.2)."""
        return self.name.startswith("internal-")

    @property
    def screening(self) -> bool:
        """Whether this limit is for screening effectiveness (clause 4.3)."""
        return self.name.startswith("screening-")

    def line(self, tuning: Tuning) -> Line:
        """The limit line for this tuning, with its exception bands."""
        spans = self.spans(tuning) if callable(self.spans) else self.spans
        bands = tuning.bands() if self.bands else ()
        if self.bands == "left out":
            bands = tuple(replace(band, level=None, left_out=True) for band in bands)
        return Line(spans, bands)

    def curve(self, tuning: Tuning) -> dict[str, Any]:
        """The line as plain data, for a run file and for plots."""
        line = self.line(tuning)
        return {
            "tuned_mhz": tuning.tuned_mhz,
            "label": tuning.label,
            "corners": line.curve(),
            "bands": [asdict(band) for band in line.bands],
        }

    def basis_for(self, tuning: Tuning) -> tuple[marks.Basis, ...]:
        """The figures that are not simply in the text, with those of this tuning's bands."""
        if self.bands:
            return (*self.basis, *tuning.basis())
        return self.basis


def _table(heading: str, name: str, number: int, title: str, **fields: Any) -> Limit:
    """The limit of one numbered table of GB/T 9383."""
    return Limit(name=name, title=f"{heading}, {title}", source=f"Table {number}", **fields)


_field = partial(_table, "Field", unit=FIELD)
_current = partial(_table, "Induced current", unit=EMF)
_voltage = partial(_table, "Induced voltage", unit=EMF, bands="left out")
_internal = partial(_table, "Internal immunity", unit=TERMINAL)


def _screening(name: str, title: str, span: Span) -> Limit:
    """A limit of clause 4.3, whose level is the screening effectiveness in dB."""
    return Limit(
        name=f"screening-{name}",
        title=f"Screening effectiveness, {title}",
        source="Clause 4.3",
        unit="dB",
        spans=(span,),
        basis=(marks.SCREENING,),
    )


def _successor(name: str, title: str, unit: str, spans: tuple[Span, ...]) -> Limit:
    """A test level of GB/T 9254.2 (CISPR 35), which has replaced GB/T 9383."""
    return Limit(
        name=f"cispr35-{name}",
        title=title,
        source="GB/T 9254.2",
        unit=unit,
        spans=spans,
        criterion_db=_SUCCESSOR_CRITERION_DB,
        basis=(marks.SUCCESSOR,),
    )


_POWER_PORTS = "mains, loudspeaker and headphone ports"
_AUDIO_PORTS = "other audio ports"
_ALL = (
    _field("field-audio", 1, "audio function", spans=external.TABLE_1),
    _field("field-fm", 2, "FM reception", spans=external.TABLE_2, system="fm", bands="lower"),
    _field("field-tv", 3, "TV reception", spans=external.TABLE_3, system="tv", bands="lower"),
    _field("field-video", 4, "video playback", spans=external.TABLE_4),
    _current("current-power", 5, _POWER_PORTS, spans=external.TABLE_5),
    _current("current-antenna", 6, "antenna port", spans=external.TABLE_6),
    _current("current-audio", 7, _AUDIO_PORTS, spans=external.TABLE_7),
    _voltage("voltage-power", 8, _POWER_PORTS, spans=external.TABLE_8),
    _voltage("voltage-audio", 9, _AUDIO_PORTS, spans=external.TABLE_9),
    _internal(
        "internal-tv",
        10,
        "TV, in band",
        listed=internal.tv_cases,
        system="tv",
        tunings_mhz=tuple(channels.CHANNELS[band.test_channel] for band in channels.BANDS.values()),
        signals=tuple(internal.TV_SIGNALS),
        usual_signals=("A", "B", "C", "D"),
        basis=(marks.TABLE_10, marks.NEIGHBOURS, marks.PAL_D),
    ),
    _internal(
        "internal-tv-out-of-band",
        11,
        "TV, out of band",
        spans=internal.tv_out_of_band,
        system="tv",
        tunings_mhz=(channels.CHANNELS["DS-2"], channels.CHANNELS["DS-9"]),
        signal=internal.SIGNAL_E,
        basis=(marks.TABLE_11,),
    ),
    _internal(
        "internal-fm-out-of-band",
        12,
        "FM, out of band",
        listed=internal.fm_out_of_band_cases,
        system="fm",
        tunings_mhz=internal.TABLE_12_TUNINGS_MHZ,
        basis=(marks.TABLE_12,),
    ),
    _internal(
        "internal-fm-in-band",
        13,
        "FM, in band",
        listed=internal.fm_in_band_cases,
        system="fm",
        tunings_mhz=(internal.TABLE_13_TUNING_MHZ,),
        basis=(marks.TABLE_13,),
    ),
    _internal(
        "internal-satellite",
        14,
        "satellite",
        listed=internal.satellite_cases,
        system="satellite",
        signals=tuple(internal.SATELLITE_SIGNALS),
        usual_signals=("A1",),
    ),
    _screening("tv", "TV", Span(0.15, 1000, 50)),
    _screening("fm", "FM", Span(_FM_SCREENING_MHZ, _FM_SCREENING_MHZ, 20)),
    _screening("satellite", "satellite", Span(0.15, 3000, None)),
    _successor("conducted", "Conducted disturbance", EMF, external.SUCCESSOR_CONDUCTED),
    _successor("radiated", "Radiated field", FIELD, external.SUCCESSOR_RADIATED),
)
LIMITS = {limit.name: limit for limit in _ALL}


def signal_named(name: str, limit: Limit | None) -> Signal:
    """Find the signal that a stored point of this limit names."""
    if limit and limit.system == "satellite":
        signals = [unwanted.signal for unwanted in internal.SATELLITE_SIGNALS.values()]
    else:
        signals = [unwanted.signal for unwanted in internal.TV_SIGNALS.values()]
    signals += [STANDARD_AM, internal.SIGNAL_E, internal.FM_IN_BAND]
    return next(signal for signal in signals if signal.name == name)


def limit_named(name: str) -> Limit:
    """Find a built-in limit by its name as typed, or raise SettingError with a suggestion."""
    key = as_name(name)
    if key in LIMITS:
        return LIMITS[key]
    if close_names := difflib.get_close_matches(key, LIMITS, n=1):
        cure = Message("cure.did-you-mean", name=close_names[0])
    else:
        cure = Message("cure.list-limits")
    raise SettingError.of("limit.unknown", name=name, cure=cure)
