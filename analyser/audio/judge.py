"""S/I against the criterion, decided as early as the evidence allows."""

import math
from dataclasses import dataclass, replace

from analyser.audio import advice
from analyser.audio.analysis import Analysis
from analyser.audio.readings import MODES, Level, Mode, Readings, make_level
from analyser.audio.reference import Reference
from analyser.core.errors import InputError
from analyser.core.messages import Message, word
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Event, Judgement, Verdict

_LOOK_EVERY_S = 0.25
_WEIGHTED_DWELL_S = 1.0
_RESOLUTION_DB = 1.0  # a reading over the limit is a failure if it is at least this sharp


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundJudgement(Judgement):
    criterion_db: float
    si_db: float | None
    """S/I by the reading that the mode names."""
    selective_si_db: float | None
    band_si_db: float | None
    weighted_si_db: float | None
    beat_hz: float | None = None
    """Set when the selective reading passes and the band reading fails on a tone elsewhere."""
    readings: Readings


class SoundJudge:
    """Judges the set's output, with the wanted modulation off, against a reference level.

    `reference` is a measured `Reference`, or its level in dBFS. `baseline` holds the readings
    with RF off: it tells mains hum from interference, and a muted set from a quiet one. With
    `own_noise`, a set whose S/N is less than 3 dB over the criterion is held to S/N − 3 dB, down to
    an S/N of half the criterion. With `microphone`, a band or weighted failure that comes and goes
    is put down to the room.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Reference | float,
        *,
        criterion_db: float = 40.0,
        mode: Mode = "selective",
        dwell_s: float = 0.5,
        centre_hz: float = 1000.0,
        channel: int = 1,
        baseline: Readings | None = None,
        own_noise: bool = False,
        microphone: bool = False,
    ) -> None:
        if mode not in MODES:
            raise InputError.of("sound.unknown-mode", mode=mode, choices=", ".join(MODES))
        if isinstance(reference, Reference):
            self._reference, self._reference_noise_dbfs = reference.level, reference.noise_dbfs
        else:
            self._reference = Level(dbfs=reference, uncertainty_db=0.0)
            self._reference_noise_dbfs = -math.inf
        for name, value, lowest, highest in (
            (word("criterion in dB"), criterion_db, 0, 140),
            (word("reference level in dBFS"), self._reference.dbfs, -120, 200),
            (word("dwell in seconds"), dwell_s, 0.05, 3600),
        ):
            if not lowest <= value <= highest:
                raise InputError.of(
                    "sound.setting-out-of-range",
                    name=name,
                    value=value,
                    lowest=lowest,
                    highest=highest,
                )
        if own_noise and baseline is None:
            raise InputError.of("sound.own-noise-needs-baseline")

        own: Level | None = getattr(baseline, mode, None)
        self._own_si_db = self._reference.dbfs - own.dbfs if own else math.inf
        if own and own.is_bound and mode == "selective":
            self._own_si_db = math.inf  # the meter's floor is not the set's noise
        self._is_noise = _is_noise(baseline) and self._own_si_db >= criterion_db / 2
        relaxed = own_noise and self._is_noise and self._own_si_db - 3 < criterion_db
        self._criterion_db = self._own_si_db - 3 if relaxed else criterion_db
        self._own_figures = {"own_si_db": self._own_si_db, "criterion_db": self._criterion_db}
        self._notes = [Message("sound.own-noise-applied", **self._own_figures)] if relaxed else []
        self._limit = from_db(self._reference.dbfs - self._criterion_db)
        tone = baseline.selective if baseline and not relaxed else None
        self._hum = from_db(tone.dbfs) if tone and not tone.is_bound else 0.0
        self._mode = mode
        self._baseline = baseline
        self._microphone = microphone and mode != "selective"
        self._dwell_s = max(dwell_s, _WEIGHTED_DWELL_S) if mode == "weighted" else dwell_s
        self._next_look_s = self._dwell_s
        self._analysis = Analysis(rate_hz, centre_hz, channel, self._limit, self._hum)

    def push(self, block: Array, *, after_gap: bool = False) -> None:
        """Add a block, as for `AudioMeter`. Set `after_gap` when the driver reports a loss."""
        health = self._analysis.health
        if after_gap and self._analysis.duration_s > 0 and health.gap_s is None:
            health.gap_s = self._analysis.duration_s
        self._analysis.push(block)

    def feed(self, item: AudioBlock) -> None:
        self.push(item.samples, after_gap=item.after_gap)

    @property
    def alarmed(self) -> bool:
        analysis = self._analysis
        failed = bool(analysis.log(self._mode).events) and not self._microphone
        return failed or bool(analysis.health.problems())

    def decision(self) -> SoundJudgement | None:
        """The verdict once it is safe to stop; None while more signal is wanted.

        A failure comes at once and a pass after the dwell. Near the criterion, or in noise, it
        listens for up to eight dwells, and at least 4 s.
        """
        analysis = self._analysis
        if self.alarmed:
            return self.conclude()
        if analysis.duration_s < self._next_look_s:
            return None
        self._next_look_s = analysis.duration_s + _LOOK_EVERY_S
        judgement = self.conclude()
        if analysis.duration_s >= max(8 * self._dwell_s, 4.0):
            return judgement
        if judgement.margin_db is None or judgement.uncertainty_db is None:
            return judgement
        # Every look is another chance for noise to cross the line, so an early stop needs more.
        clear = judgement.is_bound or abs(judgement.margin_db) >= 1.5 * judgement.uncertainty_db
        return judgement if clear and not judgement.too_close else None

    def conclude(self) -> SoundJudgement:
        """The verdict on everything pushed so far."""
        readings = self._analysis.readings()
        readings = replace(readings, selective=self._without_hum(readings.selective))
        level: Level | None = getattr(readings, self._mode)
        si_db = self._si_db(level)
        draft = SoundJudgement(
            verdict=Verdict.INVALID,
            margin_db=None if si_db is None else si_db - self._criterion_db,
            uncertainty_db=(
                math.hypot(level.uncertainty_db, self._reference.uncertainty_db) if level else None
            ),
            is_bound=bool(level and level.is_bound),
            known_s=readings.duration_s,
            events=self._events(),
            criterion_db=self._criterion_db,
            si_db=si_db,
            selective_si_db=self._si_db(readings.selective),
            band_si_db=self._si_db(readings.band),
            weighted_si_db=self._si_db(readings.weighted),
            readings=readings,
        )
        judgement = self._with_band_warning(self._decide(draft))
        return replace(judgement, problems=(*judgement.problems, *self._remarks(judgement)))

    def _si_db(self, level: Level | None) -> float | None:
        return None if level is None else self._reference.dbfs - level.dbfs

    def _events(self) -> tuple[Event, ...]:
        hum = self._hum if self._mode == "selective" else 0.0
        return tuple(
            Event(
                start_s=max(excess.start_s, 0.0),
                detected_s=excess.detected_s,
                end_s=excess.end_s,
                margin_db=to_db(self._limit / (excess.worst.amplitude - hum)),
            )
            for excess in self._analysis.log(self._mode).events
        )

    def _without_hum(self, total: Level | None) -> Level | None:
        """Take a tone that is there with RF off out of the selective reading.

        The two tones beat, so their sum swings between their difference and their sum. That
        bounds the interference from both sides, whatever their phase.
        """
        log, hum = self._analysis.selective.log, self._hum
        if total is None or hum == 0:
            return total
        amplitude = from_db(total.dbfs)
        spread = amplitude * (from_db(total.uncertainty_db) - 1)
        highest = max(amplitude, log.worst.low if log.worst else 0.0)
        lowest = min(amplitude, log.lowest_high)
        least = max(highest - hum, hum - lowest, 0.0)
        if least < hum / 4 + spread:
            return make_level(max(highest, hum), spread, hum, is_bound=True)
        most = lowest + hum if lowest + hum >= 0.99 * least else highest + hum  # else a burst
        return make_level((least + most) / 2, abs(most - least) / 2 + spread, hum)

    def _decide(self, draft: SoundJudgement) -> SoundJudgement:
        health = self._analysis.health
        margin_db, uncertainty_db = draft.margin_db, draft.uncertainty_db
        problems = draft.readings.problems or self._lost_floor(draft.readings)

        def invalid(*reasons: str, too_close: bool = False) -> SoundJudgement:
            return replace(draft, problems=(*problems, *reasons), too_close=too_close)

        if health.clipped_s is not None:
            return replace(invalid(), suspect="overload")
        if health.not_a_number_s is not None:
            return invalid()
        if self._own_si_db < self._criterion_db:
            cure = Message("sound.cure-own-noise" if self._is_noise else "sound.cure-baseline")
            return invalid(Message("sound.fails-without-rf", cure=cure, **self._own_figures))
        over = (
            margin_db is not None
            and uncertainty_db is not None
            and not draft.is_bound
            and margin_db < 0
            and uncertainty_db <= max(-margin_db / 1.5, _RESOLUTION_DB)
        )
        if draft.events or over:
            if self._microphone and self._analysis.log(self._mode).lowest_high < self._limit:
                return invalid(Message("sound.room-sound"), too_close=True)
            return self._failure(draft, problems)
        if problems:
            muted = health.silent or health.gap_s is None
            return replace(invalid(), suspect="mute" if muted else None)
        if margin_db is None or uncertainty_db is None or draft.known_s < self._dwell_s - 1e-6:
            dwell_s = max(self._dwell_s, 0.08)
            return invalid(Message("sound.too-short", duration_s=draft.known_s, dwell_s=dwell_s))
        if draft.is_bound and margin_db < 0:
            return invalid(Message("sound.floor-too-high", over_db=-margin_db), too_close=True)
        if not draft.is_bound and margin_db < uncertainty_db:
            reason = Message("sound.too-close", margin_db=margin_db, uncertainty_db=uncertainty_db)
            return invalid(reason, too_close=True)
        summary = self._analysis.selective.summary() if self._mode == "selective" else None
        if summary is not None:
            # Chopping spreads a tone, and only about half of its power stays near the centre.
            stray_power = max(summary.stray**2 - self._hum**2, self._steady_hump())
            if 2 * stray_power > self._limit**2 * (1 - 10 ** (-margin_db / 10)):
                return invalid(advice.stray(self._analysis), too_close=True)
            if summary.blind_s is not None:
                start_s, end_s = summary.blind_s
                reason = Message("sound.blind-stretch", start_s=start_s, end_s=end_s)
                return invalid(reason, too_close=True)
        return replace(draft, verdict=Verdict.PASS)

    def _steady_hump(self) -> float:
        """A chopped tone never pauses, as a voice does."""
        analysis = self._analysis
        power = analysis.spectrum.hump(analysis.centre_hz)
        return power if analysis.health.quietest_power > 0.7 * power else 0.0

    def _failure(self, draft: SoundJudgement, problems: tuple[str, ...]) -> SoundJudgement:
        worst_db = min([event.margin_db for event in draft.events] or [draft.margin_db or 0.0])
        if draft.margin_db is None or draft.margin_db >= 0:
            draft = replace(draft, margin_db=worst_db, si_db=self._criterion_db + worst_db)
        whole = Event(
            start_s=0.0, detected_s=draft.known_s, end_s=draft.known_s, margin_db=worst_db
        )
        events = draft.events or (whole,)
        return replace(
            draft,
            verdict=Verdict.FAIL,
            fault="interference",
            is_bound=False,
            events=events,
            known_s=events[0].detected_s,
            problems=problems,
        )

    def _lost_floor(self, readings: Readings) -> tuple[str, ...]:
        quietest_dbfs = readings.quietest_dbfs
        if quietest_dbfs is None:
            return ()
        if self._baseline is not None:
            before_dbfs = self._baseline.quietest_dbfs
            if before_dbfs is not None and quietest_dbfs < before_dbfs - 15:
                fall_db = before_dbfs - quietest_dbfs
                return (Message("sound.floor-fell", fall_db=fall_db, than=word("with RF off")),)
        # Modulation brings noise of its own, so a lower floor than the reference's means little
        # unless it is also as low as an open input's.
        elif readings.tone_hz is None and quietest_dbfs < min(-95, self._reference_noise_dbfs - 20):
            fall_db = self._reference_noise_dbfs - quietest_dbfs
            than = word("under the reference tone")
            return (Message("sound.floor-fell", fall_db=fall_db, than=than),)
        return ()

    def _with_band_warning(self, judgement: SoundJudgement) -> SoundJudgement:
        band_si_db, band = judgement.band_si_db, judgement.readings.band
        if self._mode != "selective" or judgement.verdict is not Verdict.PASS:
            return judgement
        if band is None or band_si_db is None or band_si_db >= self._criterion_db:
            return judgement
        beat_hz, warning = advice.band_fails(self._analysis, band_si_db)
        return replace(judgement, beat_hz=beat_hz, problems=(warning, *judgement.problems))

    def _remarks(self, judgement: SoundJudgement) -> list[str]:
        remarks = [*self._notes, *judgement.readings.notes]
        if self._mode != "selective":
            return remarks
        set_aside_s = self._analysis.selective.set_aside_s
        if set_aside_s is not None and judgement.verdict is Verdict.PASS:
            remarks.append(Message("sound.room-sound-set-aside", time_s=set_aside_s))
        if self._hum > self._limit / 10:
            si_db = self._reference.dbfs - to_db(self._hum)
            remarks.append(Message("sound.hum-removed", si_db=si_db))
        elif self._baseline is None and judgement.verdict is Verdict.FAIL:
            remarks += advice.may_be_hum(self._analysis)
        return remarks


def _is_noise(baseline: Readings | None) -> bool:
    """A tone that holds half of the band's power is modulation or RF left on, and not noise."""
    if baseline is None or baseline.selective is None or baseline.band is None:
        return False
    return baseline.selective.is_bound or baseline.selective.dbfs < baseline.band.dbfs - 3
