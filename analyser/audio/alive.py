"""A judge that passes a set only while it still sounds like itself."""

from dataclasses import replace
from typing import Any

from analyser.audio import SoundJudge, SoundJudgement
from analyser.audio.signature import Likeness
from analyser.core.messages import Message
from analyser.core.signals import AudioBlock
from analyser.core.verdict import Verdict

FALLEN_DB, _MUTED_DB = 4.0, 10.0
_STEADY_DB = 0.5  # as for the reference tone


class AliveJudge(SoundJudge):
    def __init__(
        self, likeness: Likeness, gain_proved: bool, *arguments: Any, channel: int, **settings: Any
    ) -> None:
        """With `gain_proved`, the reference tone will be checked again, but only with RF off."""
        super().__init__(*arguments, channel=channel, **settings)
        self._likeness, self._gain_proved, self._column = likeness, gain_proved, channel - 1

    def feed(self, item: AudioBlock) -> None:
        super().feed(item)
        self._likeness.push(item.samples[:, self._column])

    def conclude(self) -> SoundJudgement:
        seen, fall_db = super().conclude(), self._likeness.fall_db
        if seen.verdict is not Verdict.PASS:
            return seen
        if (deepest_db := self._likeness.deepest_db) > _MUTED_DB:
            problem = gone(max(deepest_db, fall_db))
            return replace(seen, verdict=Verdict.INVALID, suspect="mute", problems=(problem,))
        possible_db = fall_db if self._gain_proved else self._likeness.possible_fall_db
        if possible_db > (seen.margin_db or 0.0) + _STEADY_DB:
            problem = (
                gone(fall_db)
                if fall_db > FALLEN_DB
                else Message("sound.quieter-than-margin", fall_db=possible_db)
            )
            return replace(seen, verdict=Verdict.INVALID, too_close=True, problems=(problem,))
        return seen


def gone(fall_db: float) -> str:
    return Message("sound.own-sound-gone", fall_db=fall_db)
