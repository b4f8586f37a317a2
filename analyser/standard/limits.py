"""Every limit by its name."""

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


@dataclass(frozen=True, slots=True, kw_only=True)
class Limit:
    """Either a line over frequency (`spans`), or a list of disturbances (`listed`)."""

    name: str
    title: str
    source: str
    unit: str
    spans: tuple[Span, ...] | Callable[[Tuning], tuple[Span, ...]] = ()
    listed: Callable[[Tuning, list[str]], Iterable[Case]] | None = None
    system: System | None = None
    """The one kind of receiver that it is for."""
    bands: str = ""
    """"lower" the limit, are "left out" of the test, or do not matter."""
    tunings_mhz: tuple[float, ...] = ()
    signal: Signal = STANDARD_AM
    signals: tuple[str, ...] = ()
    usual_signals: tuple[str, ...] = ()
    criterion_db: float | None = None
    basis: tuple[marks.Basis, ...] = ()
    notes: tuple[str, ...] = ()
    """On the file that it was read from."""

    @property
    def internal(self) -> bool:
        return self.name.startswith("internal-")

    @property
    def screening(self) -> bool:
        return self.name.startswith("screening-")

    def line(self, tuning: Tuning) -> Line:
        spans = self.spans(tuning) if callable(self.spans) else self.spans
        bands = tuning.bands() if self.bands else ()
        if self.bands == "left out":
            bands = tuple(replace(band, level=None, left_out=True) for band in bands)
        return Line(spans, bands)

    def curve(self, tuning: Tuning) -> dict[str, Any]:
        """The line as plain data, for a run file and for plots."""
        line = self.line(tuning)
        drawn = {"corners": line.curve(), "bands": [asdict(band) for band in line.bands]}
        return {"tuned_mhz": tuning.tuned_mhz, "label": tuning.label, **drawn}

    def basis_for(self, tuning: Tuning) -> tuple[marks.Basis, ...]:
        return (*self.basis, *(tuning.basis() if self.bands else ()))


def _table(heading: str, name: str, number: int, title: str, **rest: Any) -> Limit:
    return Limit(name=name, title=f"{heading}, {title}", source=f"Table {number}", **rest)


_field = partial(_table, "Field", unit=FIELD)
_current = partial(_table, "Induced current", unit=EMF)
_voltage = partial(_table, "Induced voltage", unit=EMF, bands="left out")
_internal = partial(_table, "Internal immunity", unit=TERMINAL)


def _screening(name: str, title: str, span: Span) -> Limit:
    return Limit(
        name=f"screening-{name}",
        title=f"Screening effectiveness, {title}",
        source="Clause 4.3",
        unit="dB",
        spans=(span,),
        basis=(marks.SCREENING,),
    )


def _successor(name: str, title: str, unit: str, spans: tuple[Span, ...]) -> Limit:
    return Limit(
        name=f"cispr35-{name}",
        title=title,
        source="GB/T 9254.2",
        unit=unit,
        spans=spans,
        criterion_db=20.0,
        basis=(marks.SUCCESSOR,),
    )


_POWER, _AUDIO = "mains, loudspeaker and headphone ports", "other audio ports"
_ALL = (
    _field("field-audio", 1, "audio function", spans=external.TABLE_1),
    _field("field-fm", 2, "FM reception", spans=external.TABLE_2, system="fm", bands="lower"),
    _field("field-tv", 3, "TV reception", spans=external.TABLE_3, system="tv", bands="lower"),
    _field("field-video", 4, "video playback", spans=external.TABLE_4),
    _current("current-power", 5, _POWER, spans=external.TABLE_5),
    _current("current-antenna", 6, "antenna port", spans=external.TABLE_6),
    _current("current-audio", 7, _AUDIO, spans=external.TABLE_7),
    _voltage("voltage-power", 8, _POWER, spans=external.TABLE_8),
    _voltage("voltage-audio", 9, _AUDIO, spans=external.TABLE_9),
    _internal(
        "internal-tv",
        10,
        "TV, in band",
        listed=internal.tv_cases,
        system="tv",
        tunings_mhz=tuple(channels.CHANNELS[name] for _, _, name in channels.BANDS.values()),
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
    _screening("fm", "FM", Span(98, 98, 20)),
    _screening("satellite", "satellite", Span(0.15, 3000, None)),
    _successor("conducted", "Conducted disturbance", EMF, external.SUCCESSOR_CONDUCTED),
    _successor("radiated", "Radiated field", FIELD, external.SUCCESSOR_RADIATED),
)
LIMITS = {limit.name: limit for limit in _ALL}


_VOLTAGES = ("voltage-power", "voltage-audio")
_RECEIVERS = ("current-antenna", *_VOLTAGES)
_FM = ("field-audio", "field-fm", *_RECEIVERS, "internal-fm-out-of-band", "internal-fm-in-band")
_TV = ("field-audio", "field-tv", *_RECEIVERS, "internal-tv", "internal-tv-out-of-band")
ASKED = {
    "tv-receiver": (*_TV, "screening-tv"),
    "fm-receiver": (*_FM, "screening-fm"),
    "car-radio": (*_FM, "screening-fm"),
    "am-receiver": ("field-audio", *_RECEIVERS),
    "satellite-receiver": ("field-audio", *_RECEIVERS, "internal-satellite"),
    "video-player": ("field-video", *_VOLTAGES),
    "audio-equipment": ("field-audio", *_VOLTAGES),
}
"""The tests with a limit that clause 4 has for each kind of device, by the tables' headings."""
SUCCESSOR_ASKS = ("cispr35-conducted", "cispr35-radiated")


def signal_named(name: str, limit: Limit | None) -> Signal:
    own = (
        internal.SATELLITE_SIGNALS if limit and limit.system == "satellite" else internal.TV_SIGNALS
    )
    others = (STANDARD_AM, internal.SIGNAL_E, internal.FM_IN_BAND)
    return next(each for each in (*(s for s, _ in own.values()), *others) if each.name == name)


def limit_named(name: str) -> Limit:
    key = as_name(name)
    if key not in LIMITS:
        near = difflib.get_close_matches(key, LIMITS, n=1)
        cure = Message("cure.did-you-mean", name=near[0]) if near else Message("cure.list-limits")
        raise SettingError.of("limit.unknown", name=name, cure=cure)
    return LIMITS[key]
