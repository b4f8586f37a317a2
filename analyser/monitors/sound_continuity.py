"""The sound with the tone left on, as a digital EUT needs it: the tone must go on unbroken."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from analyser.audio.continuity.judge import ContinuityJudge, ContinuityJudgement
from analyser.audio.continuity.options import ContinuityOptions
from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_lock import Background
from analyser.audio.meters.channels import levels_dbfs
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.verdict import Verdict
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import (
    LISTEN_S,
    LISTEN_TRIES,
    OPERATOR_TIMEOUT_S,
    TONE_SWITCH_TIMEOUT_S,
    SoundMonitor,
    mode_for,
)
from analyser.monitors.sound_settings import SoundSettings
from analyser.standard import marks

_MIN_FOLLOW_S = 0.15
"""The shortest window has this long to follow the tone, after the time to lock on to it."""


class ContinuityMonitor(SoundMonitor):
    """Judges the continuity of the wanted tone, on each channel that carries it.

    The tone proves the EUT alive at every instant, so it needs no recheck.
    """

    traits = replace(
        SoundMonitor.traits,
        counts_errors=True,
        averages=False,
        shortest_window_s=THRESHOLDS.lock_s + _MIN_FOLLOW_S,
        poll_s=0.05,
        learning_s=2 * LISTEN_S,
        criterion=Message(
            "continuity.criterion",
            click_db=-THRESHOLDS.required_click_db,
            level_db=THRESHOLDS.level_tolerance_db,
        ),
        basis=(marks.CONTINUITY,),
    )

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        """List what this monitor leaves untested. Raises InputError for a pick-up run."""
        super().__init__(settings, conditions)
        if conditions.pickup:
            raise InputError.of("continuity.no-pickup")
        untested: list[str] = [Message("continuity.not-ratio")]
        if settings.microphone:
            untested.append(Message("proof.no-clicks-by-microphone"))
        self.traits = replace(self.traits, reservations=tuple(untested))
        self._backgrounds: Mapping[int, Background] | None = None
        """What lay under the tone on each channel."""

    @classmethod
    def is_asked_for(cls, settings: SoundSettings, conditions: Conditions) -> bool:
        """Whether the sound is to be judged with the tone on."""
        return mode_for(settings, conditions) == "continuity"

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Have the tone switched on, and measure its level and the noise under it."""
        timeout_s = self._switch_tone_on(tone)
        self.reference = self._await_steady_tone(timeout_s)
        self._backgrounds = None
        clean = self._unbroken_tone()
        self.learnt.notes += clean.notes
        self._backgrounds = {
            judgement.channel or 1: _with_reserve(judgement.background)
            for judgement in clean.channels
            if judgement.background
        }
        channels = [
            {"channel": each.channel, "reference_dbfs": each.level_dbfs, "floor_db": each.floor_db}
            for each in clean.channels
        ]
        return channels[0] | {
            "rate_hz": self.input.source.rate_hz,
            "reference_measured": True,
            "mode": "continuity",
            "microphone": self.settings.microphone,
            "channels": channels,
            **self._calibration_facts,
        }

    def _switch_tone_on(self, tone: Tone | None) -> float:
        """Switch the tone on or ask for that, and return how long it may take to be steady."""
        if not tone:  # outside a run, the user has switched it on
            return 2 * LISTEN_S
        if tone.controlled:
            tone.modulate(on=True)
            return TONE_SWITCH_TIMEOUT_S
        self.input.operator.tell(Message("continuity.ask-on"))
        return OPERATOR_TIMEOUT_S

    def _unbroken_tone(self) -> ContinuityJudgement:
        """Judge the tone with RF off. Raises BenchError unless it passes in a few tries."""
        for _ in range(LISTEN_TRIES):
            judge = self.new_judge(LISTEN_S / 2)
            self._listen(LISTEN_S, judge)
            judgement = judge.conclude()
            if judgement.verdict is Verdict.PASS:
                return judgement
        if diagnostics := joined(judgement.problems):
            raise BenchError(diagnostics)
        raise BenchError(Message("continuity.not-clean", fault=Label(judgement.fault or "")))

    def new_judge(self, dwell_s: float) -> ContinuityJudge:
        """Make a judge that holds the tone to the level and the noise that were learnt."""
        source = self.input.source
        reference = self.reference
        reference_dbfs = levels_dbfs(reference) if isinstance(reference, Mapping) else reference
        options = ContinuityOptions(
            channel=self.settings.channel,
            centre_hz=self.centre_hz,
            dwell_s=dwell_s,
            microphone=self.settings.microphone,
            padded=self._padded_ends,
            traced=self.traced,
        )
        return ContinuityJudge(source.rate_hz, reference_dbfs, options, self._backgrounds)

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """Name a channel that had the tone in an earlier session of this run, and has lost it."""
        now = [each["channel"] for each in self.learnt.facts["channels"]]
        gone = [each["channel"] for each in facts["channels"] if each["channel"] not in now]
        return Message("sound.channel-gone", channel=gone[0]) if gone else None

    def forget(self) -> None:
        """Drop the reference, and the noise that was learnt under it."""
        super().forget()
        self._backgrounds = None


def _with_reserve(background: Background) -> Background:
    """Raise the noise of a baseline, which was heard only briefly."""
    peak_departures = THRESHOLDS.baseline_noise_factor * background.peak_departures
    return replace(background, peak_departures=peak_departures)
