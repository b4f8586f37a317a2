"""The sound's monitor with the tone left on, as a digital set needs it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from analyser.audio.breaks import LEVEL_DB
from analyser.audio.channels import levels_dbfs
from analyser.audio.continuity import CLICK_DB, ContinuityJudge
from analyser.core.errors import BenchError
from analyser.core.messages import Message, Say, joined, word
from analyser.core.verdict import Verdict
from analyser.monitors.base import Row, Tone
from analyser.monitors.hearing import LISTEN_S, OPERATOR_S, Hearing

_TRIES = 3
_SPARE = 1.25  # the noise was heard only briefly


class ToneOn:
    def __init__(self, ear: Hearing) -> None:
        self._ear = ear

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Outside a run, the user has switched the tone on."""
        ear, patience_s = self._ear, 2.0
        if tone and tone.controlled:
            tone.modulate(on=True)
        elif tone:
            ear.operator.tell(Message("continuity.ask-on"))
            patience_s = OPERATOR_S
        ear.reference, ear.backgrounds = ear.steady_tone(patience_s), None
        for _ in range(_TRIES):  # a card can drop samples as it starts
            ear.hear(LISTEN_S, judge := self.new_judge(LISTEN_S / 2))
            if (seen := judge.conclude()).verdict is Verdict.PASS:
                break
        else:
            fault = word(seen.fault or "")
            raise BenchError(joined(seen.problems) or Message("continuity.not-clean", fault=fault))
        ear.notes += seen.notes
        ear.backgrounds = {
            each.channel or 1: replace(each.background, noise=_SPARE * each.background.noise)
            for each in seen.channels
            if each.background
        }
        channels = [
            {"channel": e.channel, "reference_dbfs": e.level_dbfs, "floor_db": e.floor_db}
            for e in seen.channels
        ]
        return channels[0] | {
            "rate_hz": ear.source.rate_hz,
            "reference_measured": True,
            "mode": "continuity",
            "microphone": ear.settings.microphone,
            "channels": channels,
        }

    def new_judge(self, dwell_s: float) -> ContinuityJudge:
        ear, reference = self._ear, self._ear.reference
        return ContinuityJudge(
            ear.source.rate_hz,
            levels_dbfs(reference) if isinstance(reference, Mapping) else reference,
            channel=ear.settings.channel,
            dwell_s=dwell_s,
            microphone=ear.settings.microphone,
            backgrounds=ear.backgrounds,
        )

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """A resumed run must not lose a channel."""
        now = [each["channel"] for each in self._ear.facts["channels"]]
        gone = [each["channel"] for each in facts["channels"] if each["channel"] not in now]
        return Message("sound.channel-gone", channel=gone[0]) if gone else None

    def criterion(self) -> str:
        return Message("continuity.criterion", click_db=-CLICK_DB, level_db=LEVEL_DB)

    def caveats(self) -> list[str]:
        by_air = [Message("proof.no-clicks-by-microphone")] * self._ear.settings.microphone
        return [Message("continuity.not-ratio"), *by_air]

    @staticmethod
    def describe(facts: dict[str, Any], say: Say) -> Iterator[Row]:
        yield "Sound criterion", say("The tone goes on unbroken")
        if floors := [e["floor_db"] for e in facts["channels"] if e["floor_db"] is not None]:
            yield (
                "Weakest click that counts",
                say("{} dB under the tone").format(f"{-max(floors):.0f}"),
            )
