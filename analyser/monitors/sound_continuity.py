"""The sound with the tone left on, as a digital EUT needs it: the tone must go on unbroken."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from analyser.audio.continuity.line_detector import LEVEL_DB
from analyser.audio.continuity.judge import CLICK_DB, ContinuityJudge, ContinuityJudgement
from analyser.audio.continuity.tone_tracker import LOCK_S, UsualDeparture
from analyser.audio.meters.channels import levels_dbfs
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.verdict import Verdict
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import LISTEN_S, OPERATOR_S, TONE_SWITCHES_S, SoundMonitor, mode_for
from analyser.monitors.sound_settings import SoundSettings
from analyser.standard import marks

_TRIES = 3
"""A card can drop samples as it starts."""
_NOISE_SPARE = 1.25
"""The noise under the tone was heard only briefly, and may be this much stronger."""


class ContinuityMonitor(SoundMonitor):
    """The tone proves the EUT alive at every instant, so it needs no recheck."""

    traits = replace(
        SoundMonitor.traits,
        counts_errors=True,
        averages=False,
        shortest_window_s=LOCK_S + 0.15,  # to lock on the tone, and then to follow it
        poll_s=0.05,
        learning_s=2 * LISTEN_S,
        criterion=Message("continuity.criterion", click_db=-CLICK_DB, level_db=LEVEL_DB),
        basis=(marks.CONTINUITY,),
    )

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        if conditions.pickup:
            raise InputError.of("continuity.no-pickup")
        caveats: list[str] = [Message("continuity.not-ratio")]
        if settings.microphone:
            caveats.append(Message("proof.no-clicks-by-microphone"))
        self.traits = replace(self.traits, caveats=tuple(caveats))
        self._backgrounds: Mapping[int, UsualDeparture] | None = None
        """What lay under the tone on each channel."""

    @classmethod
    def is_asked_for(cls, settings: SoundSettings, conditions: Conditions) -> bool:
        return mode_for(settings, conditions) == "continuity"

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Outside a run, the user has switched the tone on."""
        patience_s = 2 * LISTEN_S
        if tone and tone.controlled:
            tone.modulate(on=True)
            patience_s = TONE_SWITCHES_S
        elif tone:
            self.input.operator.tell(Message("continuity.ask-on"))
            patience_s = OPERATOR_S
        self.reference = self._steady_tone(patience_s)
        self._backgrounds = None
        clean = self._unbroken_tone()
        self.learnt.notes += clean.notes
        self._backgrounds = {
            each.channel or 1: replace(each.background, noise=_NOISE_SPARE * each.background.noise)
            for each in clean.channels
            if each.background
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

    def _unbroken_tone(self) -> ContinuityJudgement:
        for _ in range(_TRIES):
            judge = self.new_judge(LISTEN_S / 2)
            self._listen(LISTEN_S, judge)
            judgement = judge.conclude()
            if judgement.verdict is Verdict.PASS:
                return judgement
        broken = Message("continuity.not-clean", fault=Label(judgement.fault or ""))
        raise BenchError(joined(judgement.problems) or broken)

    def new_judge(self, dwell_s: float) -> ContinuityJudge:
        reference = self.reference
        return ContinuityJudge(
            self.input.source.rate_hz,
            levels_dbfs(reference) if isinstance(reference, Mapping) else reference,
            channel=self.settings.channel,
            centre_hz=self.centre_hz,
            dwell_s=dwell_s,
            microphone=self.settings.microphone,
            padded=not self.input.source.live,
            traced=self.traced,
            backgrounds=self._backgrounds,
        )

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """A resumed run must not lose a channel."""
        now = [each["channel"] for each in self.learnt.facts["channels"]]
        gone = [each["channel"] for each in facts["channels"] if each["channel"] not in now]
        return Message("sound.channel-gone", channel=gone[0]) if gone else None

    def forget(self) -> None:
        super().forget()
        self._backgrounds = None
