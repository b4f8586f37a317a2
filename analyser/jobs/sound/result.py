"""What `judge_sound` returns, and how that is made from readings and judgements."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from analyser.audio import Level, Readings, SoundJudgement
from analyser.audio.continuity.judge import ContinuityJudgement
from analyser.audio.meters.readings import MODES, Mode
from analyser.audio.si.every_channel import EveryChannel
from analyser.calibration.audio_units import DecibelScale, decibel_scale
from analyser.core.messages import Message
from analyser.core.verdict import Event, Verdict

_TIME_VALUES = ("time_s", "start_s", "end_s")
"""The names of the values in a message that are times in the sound."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundResult:
    """The readings of a sound, and its verdict. The fields are the keys of the command's JSON."""

    verdict: Verdict | None
    """None for a good reading with no reference to judge it by."""
    mode: Mode | Literal["continuity"]
    level_dbfs: float | None
    uncertainty_db: float | None
    is_bound: bool
    """The reading is at the meter's floor, so the true level is no higher than `level_dbfs`."""
    floor_dbfs: float | None
    reference_dbfs: float | None
    si_db: float | None
    selective_si_db: float | None
    band_si_db: float | None
    weighted_si_db: float | None
    criterion_db: float | None
    margin_db: float | None
    """How far the EUT is from its criterion. It is positive on the side of a pass."""
    beat_hz: float | None
    tone_hz: float | None
    duration_s: float
    readings: dict[str, Level | None]
    events: tuple[Event, ...]
    alarms: tuple[float, ...] = ()
    """The times at which the provisional alarm rose on any channel. It uses no later samples."""
    problems: list[str]
    """The diagnostics."""
    level: float | None
    """`level_dbfs` in `unit`. Both are None without a calibration."""
    unit: str | None
    by_band: bool = False
    """`margin_db` is the band's, on sound that RF has brought, and not that of `si_db`."""
    gain_db: float | None = None
    """The mean change of gain that a pilot showed. The readings are corrected for it."""
    channel: int
    channels: tuple["SoundResult", ...] = ()
    """The result of each channel that was judged. The other fields are those of the worst."""
    limit_dbfs: float | None
    """The level that the interference must stay under."""
    _convert: Callable[[float], float] = field(repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        """Give what `analyser audio --json` prints."""
        data = asdict(self)
        del data["_convert"]
        if not self.unit:
            del data["level"]
            del data["unit"]
        data["channels"] = [channel.as_dict() for channel in self.channels]
        for channel_data in data["channels"]:
            del channel_data["channels"]
        return data

    @property
    def plot_scale(self) -> DecibelScale:
        """The axis for plots of it."""
        return decibel_scale(self.unit or "dBFS", self._convert)

    def in_unit(self, dbfs: float) -> float:
        """Convert a level to `unit`."""
        return self._convert(dbfs)


def made_invalid(result: SoundResult) -> SoundResult:
    """Give the same result with the verdict "invalid", on every channel too."""
    channels = tuple(replace(channel, verdict=Verdict.INVALID) for channel in result.channels)
    return replace(result, verdict=Verdict.INVALID, channels=channels)


@dataclass(frozen=True, slots=True, kw_only=True)
class ResultBuilder:
    """Makes a `SoundResult`, with levels in the user's unit and times as in the recording."""

    mode: Mode
    """The reading that gives `level_dbfs`."""
    unit: str | None
    convert: Callable[[float], float]
    """From dBFS to `unit`."""
    has_reference: bool
    """Without one, a level is judged against a limit, and no S/I is reported."""
    start_s: float = 0.0
    """Where the first sample that was judged lies in its recording."""

    def from_readings(self, readings: Readings, channel: int, problems: list[str]) -> SoundResult:
        """Make a result that has levels, and no verdict."""
        level: Level | None = getattr(readings, self.mode)
        level_dbfs = level.dbfs if level else None
        return SoundResult(
            verdict=None,
            mode=self.mode,
            level_dbfs=level_dbfs,
            uncertainty_db=level.uncertainty_db if level else None,
            is_bound=bool(level and level.is_bound),
            floor_dbfs=level.floor_dbfs if level else None,
            reference_dbfs=None,
            si_db=None,
            selective_si_db=None,
            band_si_db=None,
            weighted_si_db=None,
            criterion_db=None,
            margin_db=None,
            beat_hz=None,
            tone_hz=readings.tone_hz,
            duration_s=readings.duration_s,
            readings={mode: getattr(readings, mode) for mode in MODES},
            events=(),
            problems=[self._message_in_file_time(problem) for problem in problems],
            level=self._in_unit(level_dbfs),
            unit=self.unit,
            channel=channel,
            limit_dbfs=None,
            _convert=self.convert,
        )

    def from_judgement(
        self, judgement: SoundJudgement, references_dbfs: dict[int, float]
    ) -> SoundResult:
        """Make the result of a judgement of S/I. `references_dbfs` is by channel."""
        channel = judgement.channel or 1
        reference_dbfs = references_dbfs[channel]
        result = replace(
            self.from_readings(judgement.readings, channel, list(judgement.problems)),
            verdict=judgement.verdict,
            margin_db=judgement.margin_db,
            uncertainty_db=judgement.uncertainty_db,
            beat_hz=judgement.beat_hz,
            by_band=judgement.by_band,
            gain_db=judgement.gain_db,
            limit_dbfs=reference_dbfs - judgement.criterion_db,
            events=self._events_in_file_time(judgement.events),
            channels=tuple(
                self.from_judgement(each, references_dbfs) for each in judgement.channels
            ),
        )
        if not self.has_reference:
            return result
        return replace(
            result,
            reference_dbfs=reference_dbfs,
            si_db=judgement.si_db,
            selective_si_db=judgement.selective_si_db,
            band_si_db=judgement.band_si_db,
            weighted_si_db=judgement.weighted_si_db,
            criterion_db=judgement.criterion_db,
        )

    def with_alarms(self, result: SoundResult, judge: EveryChannel) -> SoundResult:
        """Add the times at which the judge's alarm rose, to the result and to each channel's."""
        channels = []
        for channel_result in result.channels:
            alarms_s = self._in_file_time(judge.judges[channel_result.channel].alarms)
            channels.append(replace(channel_result, alarms=alarms_s))
        return replace(result, alarms=self._in_file_time(judge.alarms), channels=tuple(channels))

    def from_continuity(
        self, judgement: ContinuityJudgement, reference: Mapping[int, float] | float | None
    ) -> SoundResult:
        """Make the result of a judgement of continuity. `reference` is in dBFS.

        Its `level_dbfs` is the tone's, and its `floor_dbfs` is the weakest click that counts.
        """
        channel = judgement.channel or 1
        no_readings = Readings(
            selective=None,
            band=None,
            weighted=None,
            tone_hz=judgement.tone_hz,
            quietest_dbfs=None,
            duration_s=judgement.duration_s,
        )
        floor_dbfs = None
        if judgement.level_dbfs is not None and judgement.floor_db is not None:
            floor_dbfs = judgement.level_dbfs + judgement.floor_db
        return replace(
            self.from_readings(no_readings, channel, list(judgement.problems)),
            mode="continuity",
            verdict=judgement.verdict,
            margin_db=judgement.margin_db,
            level_dbfs=judgement.level_dbfs,
            level=self._in_unit(judgement.level_dbfs),
            floor_dbfs=floor_dbfs,
            reference_dbfs=reference.get(channel) if isinstance(reference, Mapping) else reference,
            events=self._events_in_file_time(judgement.events),
            channels=tuple(self.from_continuity(each, reference) for each in judgement.channels),
        )

    def _in_unit(self, level_dbfs: float | None) -> float | None:
        """Convert a level from dBFS to `unit`. None if there is no level, or no such unit."""
        if level_dbfs is None or not self.unit:
            return None
        return self.convert(level_dbfs)

    def _in_file_time(self, times_s: Iterable[float]) -> tuple[float, ...]:
        return tuple(self.start_s + time_s for time_s in times_s)

    def _events_in_file_time(self, events: Iterable[Event]) -> tuple[Event, ...]:
        return tuple(event.later(self.start_s) for event in events)

    def _message_in_file_time(self, message: Any) -> Any:
        """Move the times in a message, and in those within it. Anything else is left as it is."""
        if not isinstance(message, Message):
            return message
        values = {}
        for name, value in message.values.items():
            if name in _TIME_VALUES:
                values[name] = value + self.start_s
            else:
                values[name] = self._message_in_file_time(value)
        return Message(message.code, **values)
