"""What `judge_sound` returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from analyser.audio import Level, Readings, SoundJudgement
from analyser.audio.continuity.judge import ContinuityJudgement
from analyser.audio.meters.readings import MODES, Mode
from analyser.audio.si.every_channel import EveryChannel
from analyser.core.messages import Message
from analyser.core.verdict import Event, Verdict

_RELATIVE = ("si_db", *(f"{mode}_si_db" for mode in MODES), "criterion_db")


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundResult:
    """Its fields are the keys of `analyser audio --json`."""

    verdict: Verdict | None
    """None for a good reading with no reference to judge it by."""
    mode: Mode | Literal["continuity"]
    level_dbfs: float | None
    uncertainty_db: float | None
    is_bound: bool
    floor_dbfs: float | None
    reference_dbfs: float | None
    si_db: float | None
    selective_si_db: float | None
    band_si_db: float | None
    weighted_si_db: float | None
    criterion_db: float | None
    margin_db: float | None
    beat_hz: float | None
    tone_hz: float | None
    duration_s: float
    readings: dict[str, Level | None]
    events: tuple[Event, ...]
    alarms: tuple[float, ...] = ()
    """When the provisional alarm rose on any channel, each by the samples up to then alone."""
    problems: list[str]
    level: float | None
    unit: str | None
    """Of `level`, which is there only with a calibration."""
    by_band: bool = False
    """`margin_db` is the band's, on sound that RF has brought, and not that of `si_db`."""
    channel: int
    channels: tuple["SoundResult", ...] = ()
    """Each that was judged. The other fields are those of the worst."""
    limit_dbfs: float | None
    """The level that the interference must stay under."""
    _convert: Callable[[float], float] = field(repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        absent = ("_convert",) if self.unit else ("_convert", "level", "unit")
        data = {key: value for key, value in asdict(self).items() if key not in absent}
        own = [each.as_dict() for each in self.channels]
        return data | {"channels": [{k: v for k, v in c.items() if k != "channels"} for c in own]}

    def in_unit(self, dbfs: float) -> float:
        return self._convert(dbfs)


@dataclass(frozen=True, slots=True, kw_only=True)
class Presenter:
    mode: Mode
    unit: str | None
    convert: Callable[[float], float]
    start_s: float
    """Where the first sample that was judged lies in its recording."""
    has_reference: bool

    def read(self, readings: Readings, channel: int, problems: list[str]) -> SoundResult:
        read: Level | None = getattr(readings, self.mode)
        unjudged: dict[str, Any] = dict.fromkeys(
            (*_RELATIVE, "verdict", "reference_dbfs", "limit_dbfs", "margin_db", "beat_hz")
        )
        return SoundResult(
            **unjudged,
            mode=self.mode,
            level_dbfs=read.dbfs if read else None,
            uncertainty_db=read.uncertainty_db if read else None,
            is_bound=bool(read and read.is_bound),
            floor_dbfs=read.floor_dbfs if read else None,
            tone_hz=readings.tone_hz,
            duration_s=readings.duration_s,
            readings={each: getattr(readings, each) for each in MODES},
            events=(),
            problems=[self._in_file_time(problem) for problem in problems],
            level=self.convert(read.dbfs) if read and self.unit else None,
            unit=self.unit,
            channel=channel,
            _convert=self.convert,
        )

    def judged(self, seen: SoundJudgement, references_dbfs: dict[int, float]) -> SoundResult:
        reference_dbfs = references_dbfs[channel := seen.channel or 1]
        relative: dict[str, Any] = {key: getattr(seen, key) for key in _RELATIVE} | {
            "reference_dbfs": reference_dbfs
        }
        return replace(
            self.read(seen.readings, channel, list(seen.problems)),
            **(relative if self.has_reference else {}),
            verdict=seen.verdict,
            margin_db=seen.margin_db,
            uncertainty_db=seen.uncertainty_db,
            beat_hz=seen.beat_hz,
            by_band=seen.by_band,
            limit_dbfs=reference_dbfs - seen.criterion_db,
            events=self._moved(seen.events),
            channels=tuple(self.judged(each, references_dbfs) for each in seen.channels),
        )

    def with_alarms(self, result: SoundResult, judge: EveryChannel) -> SoundResult:
        def timed(own: SoundResult, alarms_s: tuple[float, ...]) -> SoundResult:
            return replace(own, alarms=tuple(self.start_s + each for each in alarms_s))

        channels = tuple(timed(each, judge.judges[each.channel].alarms) for each in result.channels)
        return replace(timed(result, judge.alarms), channels=channels)

    def continuous(
        self, seen: ContinuityJudgement, reference: Mapping[int, float] | float | None
    ) -> SoundResult:
        """`level_dbfs` is the tone's, and `floor_dbfs` the weakest click that counts."""
        level_dbfs, channel = seen.level_dbfs, seen.channel or 1
        nothing = Readings(
            selective=None,
            band=None,
            weighted=None,
            tone_hz=seen.tone_hz,
            quietest_dbfs=None,
            duration_s=seen.duration_s,
        )
        floor_known = level_dbfs is not None and seen.floor_db is not None
        return replace(
            self.read(nothing, channel, list(seen.problems)),
            mode="continuity",
            verdict=seen.verdict,
            margin_db=seen.margin_db,
            level_dbfs=level_dbfs,
            level=self.convert(level_dbfs) if level_dbfs is not None and self.unit else None,
            floor_dbfs=(level_dbfs or 0.0) + (seen.floor_db or 0.0) if floor_known else None,
            reference_dbfs=reference.get(channel) if isinstance(reference, Mapping) else reference,
            events=self._moved(seen.events),
            channels=tuple(self.continuous(each, reference) for each in seen.channels),
        )

    def _moved(self, events: Iterable[Event]) -> tuple[Event, ...]:
        return tuple(event.later(self.start_s) for event in events)

    def _in_file_time(self, problem: Any) -> Any:
        if not isinstance(problem, Message):
            return problem
        values = {
            key: value + self.start_s
            if key in ("time_s", "start_s", "end_s")
            else self._in_file_time(value)
            for key, value in problem.values.items()
        }
        return Message(problem.code, **values)
