"""Judges sound with the tone left on: it must go on unbroken, on every channel that carries it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from analyser.audio.continuity.channel import LockedTone, ToneChannel
from analyser.audio.continuity.checks import Evidence, SampleLoss, detected_events, run_checks
from analyser.audio.continuity.detector import EventDetector
from analyser.audio.continuity.options import ContinuityOptions
from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_lock import Background
from analyser.audio.meters.channels import problems_by_channel
from analyser.audio.meters.reference import CROSSTALK
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.signals import AudioBlock
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Glitch, Judgement, Verdict

_MIN_CENTRE_HZ = 100
"""The lowest tone that is followed, as `continuity.bad-centre` quotes. A frame is at least one
period, so here it is already 10 ms long."""
_MIN_SAMPLES_PER_PERIOD = 6
"""The sample rate divided by this is the highest tone that is followed, as `continuity.bad-centre`
quotes. The band around the tone then stays well under the Nyquist frequency."""
_WORST_FIRST = (Verdict.FAIL, Verdict.INVALID, Verdict.PASS)


@dataclass(frozen=True, slots=True, kw_only=True)
class ContinuityJudgement(Judgement):
    """A verdict on the continuity of a tone, with what was measured of the tone."""

    events: tuple[Glitch, ...] = ()
    level_dbfs: float | None = None
    tone_hz: float | None = None
    floor_db: float | None = None
    """The weakest click that would have counted, against the tone. None through a microphone."""
    in_band_floor_db: float | None = None
    """The weakest click that would have counted, if it stayed close to the tone's frequency."""
    background: Background | None = None
    duration_s: float = 0.0
    channels: tuple["ContinuityJudgement", ...] = ()
    """The judgement of each. This one has the events of all, and otherwise is of the worst."""

    @property
    def notes(self) -> list[str]:
        """A diagnostic, if a click close to the tone would have to be over the required size."""
        required_db = THRESHOLDS.required_click_db
        floors_db = [each.in_band_floor_db for each in self.channels if each.in_band_floor_db]
        floor_db = max(floors_db, default=required_db)
        if floor_db > required_db:
            return [Message("continuity.unsteady", under_db=-floor_db)]
        return []


class ContinuityJudge:
    """Judges a tone that is left on, by its clicks, dropouts and mutes.

    Args:
        rate_hz: The sample rate.
        reference: The tone's level in dBFS, as heard on each channel or as stated for the loudest.
            Only a tone that was heard can be missed, so without that a silent input is invalid,
            and no mute.
        options: How to judge it.
        backgrounds: The noise under each channel's tone with no disturbance. Without it, the
            noise is measured where the tone is first steady.

    Raises:
        InputError: The tone's frequency is out of range.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Mapping[int, float] | float | None,
        options: ContinuityOptions,
        backgrounds: Mapping[int, Background] | None = None,
    ) -> None:
        """Check the tone's frequency, and tell a reference that was heard from a stated one."""
        max_hz = rate_hz / _MIN_SAMPLES_PER_PERIOD
        if not _MIN_CENTRE_HZ <= options.centre_hz <= max_hz:
            raise InputError.of(
                "continuity.bad-centre", centre_hz=options.centre_hz, most_hz=max_hz
            )
        self._rate_hz = rate_hz
        self._heard_dbfs = reference if isinstance(reference, Mapping) else {}
        self._stated_dbfs = reference if isinstance(reference, int | float) else None
        self._options = options
        self._backgrounds = backgrounds or {}
        self._dwell_s = max(options.dwell_s, THRESHOLDS.lock_s)
        self._losses: list[SampleLoss] = []
        self.channels: list[ToneChannel] = []
        """The channels that are listened to. The first block shows how many there are."""
        self.duration_s = 0.0

    def feed(self, item: AudioBlock) -> None:
        """Take the next block. Raises InputError if the first lacks the chosen channel."""
        samples = item.samples
        start_s = self.duration_s
        end_s = start_s + len(samples) / self._rate_hz
        if not self.channels:
            self.channels = self._new_channels(samples.shape[1])
        elif item.after_gap:
            self._losses.append(SampleLoss(start_s, Message("sound.samples-lost", time_s=start_s)))
        is_intact = np.abs(samples) < THRESHOLDS.max_sample  # false for NaN too
        if not is_intact.all():
            samples = np.where(is_intact, samples, 0.0)
            self._losses.append(SampleLoss(end_s, Message("sound.samples-damaged", time_s=start_s)))
        for channel in self.channels:
            channel.push(samples[:, channel.number - 1])
        self.duration_s = end_s

    def _new_channels(self, count: int) -> list[ToneChannel]:
        """Make the channels to listen to, for an input that has `count`."""
        chosen = self._options.channel
        if (chosen or 1) > count:
            raise InputError.of("continuity.no-such-channel", channel=chosen, count=count)
        heard_dbfs = self._heard_dbfs
        if heard_dbfs and max(heard_dbfs) > count:  # a mono recording of a stereo EUT
            heard_dbfs = {1: min(heard_dbfs.values())}
        numbers = [chosen] if chosen else range(1, count + 1)
        channels = []
        for number in numbers:
            amplitude = from_db(heard_dbfs[number]) if number in heard_dbfs else None
            background = self._backgrounds.get(number)
            channels.append(
                ToneChannel(number, self._rate_hz, amplitude, background, self._options)
            )
        return channels

    @property
    def in_use(self) -> list[ToneChannel]:
        """The channels that carry the tone or did so in the reference. With none, the first."""
        if not any(each.reference_amplitude or each.tone for each in self.channels):
            return self.channels[:1]
        crosstalk = CROSSTALK * max(each.max_amplitude for each in self.channels)
        used = [
            channel
            for channel in self.channels
            if channel.reference_amplitude or channel.max_amplitude > crosstalk > 0
        ]
        return used or self.channels[:1]

    @property
    def alarmed(self) -> bool:
        """Whether samples were lost, or a channel has an event or still no steady tone."""
        return bool(self._losses) or any(self._is_alarmed(each) for each in self.in_use)

    def _is_alarmed(self, channel: ToneChannel) -> bool:
        if not channel.tone:
            return self.duration_s > THRESHOLDS.lock_timeout_s
        detector = channel.tone.detector
        return bool(detector.ended or detector.ongoing)

    def decision(self) -> ContinuityJudgement | None:
        """Give the verdict once it is safe to stop, and None while more sound is wanted.

        It waits for an event to end, or to last long enough to be named.
        """
        channels = self.in_use
        detectors = [channel.tone.detector for channel in channels if channel.tone]
        if self.alarmed:
            return None if self._is_too_soon_to_name(detectors) else self.conclude()
        is_locked = len(detectors) == len(channels) > 0
        is_settled = is_locked and not any(each.is_unsettled for each in detectors)
        needed_s = self._dwell_s
        if not is_settled:
            needed_s += THRESHOLDS.lock_timeout_s
        return None if self.duration_s < needed_s else self.conclude()

    def _is_too_soon_to_name(self, detectors: list[EventDetector]) -> bool:
        """Whether there are events, and all of them are still going on and have only just begun."""
        if any(detector.ended for detector in detectors):
            return False
        starts_s = [event.start_s for detector in detectors for event in detector.ongoing]
        return bool(starts_s) and self.duration_s < min(starts_s) + THRESHOLDS.naming_s

    def conclude(self) -> ContinuityJudgement:
        """Give the verdict on everything fed so far, which is that of the worst channel."""
        if not self.channels:
            diagnostic = Message("continuity.too-short", seconds=0, least_s=self._dwell_s)
            return ContinuityJudgement(verdict=Verdict.INVALID, problems=(diagnostic,))
        channels = self.in_use
        loudest = max(channels, key=lambda channel: channel.max_amplitude)
        judgements = [self._judge_channel(each, is_loudest=each is loudest) for each in channels]
        events = _in_time_order(event for each in judgements for event in each.events)
        diagnostics = {each.channel or 1: each.problems for each in judgements}
        return replace(
            min(judgements, key=_worst_first),
            events=events,
            known_s=events[0].detected_s if events else self.duration_s,
            problems=problems_by_channel(diagnostics, diagnostics),
            channels=tuple(judgements),
        )

    def _judge_channel(self, channel: ToneChannel, *, is_loudest: bool) -> ContinuityJudgement:
        """Make the checks on one channel, and turn their findings into a verdict."""
        channel.flush()
        evidence = Evidence(
            options=self._options,
            channel=channel,
            dwell_s=self._dwell_s,
            duration_s=self.duration_s,
            stated_dbfs=self._stated_dbfs if is_loudest else None,
            losses=self._losses,
            detected=detected_events(channel, self._options),
        )
        events, diagnostics = run_checks(evidence)
        judgement = ContinuityJudgement(
            verdict=Verdict.INVALID,
            problems=tuple(diagnostics),
            channel=channel.number,
            duration_s=self.duration_s,
        )
        if channel.tone:
            judgement = _with_readings(judgement, channel.tone)
        if events:
            worst = min(events, key=lambda event: (event.margin_db, -event.length_s))
            return replace(
                judgement,
                verdict=Verdict.FAIL,
                fault=worst.kind,
                margin_db=worst.margin_db,
                events=_in_time_order(events),
            )
        if diagnostics:
            return judgement
        return replace(judgement, verdict=Verdict.PASS, margin_db=_margin_of_pass_db(channel))


def _with_readings(judgement: ContinuityJudgement, tone: LockedTone) -> ContinuityJudgement:
    """Add what was measured of the tone and of its detection limits."""

    def against_tone_db(amplitude: float | None) -> float | None:
        """An amplitude in dB from the tone's. None for None."""
        return None if amplitude is None else to_db(amplitude / tone.lock.amplitude)

    return replace(
        judgement,
        level_dbfs=to_db(tone.lock.amplitude),
        tone_hz=tone.tracker.tone_hz,
        floor_db=against_tone_db(tone.detector.click_limit),
        in_band_floor_db=against_tone_db(tone.detector.in_band_click_limit),
        background=tone.lock.background,
    )


def _margin_of_pass_db(channel: ToneChannel) -> float | None:
    """How far the largest departure stayed under its limit. None if no tone was followed."""
    if not channel.tone:
        return None
    return min(-to_db(channel.tone.detector.closest_ratio), THRESHOLDS.max_margin_db)


def _worst_first(judgement: Judgement) -> tuple[int, float]:
    """A key that sorts by verdict, and then by margin."""
    return _WORST_FIRST.index(judgement.verdict), judgement.margin_db or 0.0


def _in_time_order(events: Iterable[Glitch]) -> tuple[Glitch, ...]:
    return tuple(sorted(events, key=lambda event: event.start_s))
