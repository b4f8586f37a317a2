"""A set passes only while it still sounds like itself, since a muted one has a perfect S/I."""

import math
from dataclasses import replace
from typing import Any, TypeVar

from analyser.audio.baseline.signature import Likeness
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.reference import Reference
from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Judgement, Verdict

Seen = TypeVar("Seen", bound=Judgement)
FALLEN_DB = 4.0
STEADY_DB = 0.5
"""A gain counts as unchanged within this."""
_FALLEN_FROM_REFERENCE_DB = 6.0  # a loud tone raises the noise of any amplifier a little
_MUTED_DB = 10.0
_VANISHED_DB = 15.0
_OPEN_INPUT_DBFS = -95.0


class OwnSound:
    """The set's hum and noise, against a baseline and against those under the reference tone.

    A microphone hears the room, which does not go with the set. A digital output has no sound
    of its own but what the tone brings. A loud tone can load the supply and add noise, so beside a
    baseline, only a fall from the reference's that nothing of that kind explains counts.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Reference | None,
        baseline: Readings | None,
        *,
        microphone: bool,
        digital: bool,
        lossy: bool,
    ) -> None:
        def likeness(learnt: Reference | Readings | None) -> Likeness | None:
            background = learnt.background if learnt and not microphone else None
            return Likeness(background.signature, rate_hz, summed=lossy) if background else None

        self._reference, self._baseline = None if digital else reference, baseline
        self._to_baseline, self._to_reference = likeness(baseline), likeness(self._reference)
        self.gain_in_doubt = False
        """Nothing else will check the gain, so even a fall that is only possible counts."""

    def add(self, frames: Array) -> None:
        for likeness in filter(None, (self._to_baseline, self._to_reference)):
            likeness.add(frames)

    @property
    def unlike_baseline(self) -> bool:
        likeness = self._to_baseline
        return bool(likeness and likeness.deepest_db > FALLEN_DB)

    def lost_floor(self, readings: Readings, line: float) -> tuple[str, ...]:
        """A fall so deep that it counts through a microphone too, and in the shortest look."""
        now_dbfs, baseline, reference = readings.quietest_dbfs, self._baseline, self._reference
        if now_dbfs is None:
            return ()
        if baseline and baseline.quietest_dbfs is not None:
            floor = from_db(baseline.quietest_dbfs)
            # Interference can cancel a line on the centre, so that is no part of the floor.
            floor = math.sqrt(max(floor**2 - line**2, 1e-3 * floor**2))
            if (fall_db := to_db(floor) - now_dbfs) > _VANISHED_DB:
                return (Message("sound.floor-fell", fall_db=fall_db, than=Label("with RF off")),)
        elif reference and not (self._to_reference and self._to_reference.follows_noise):
            fall_db = reference.noise_dbfs - now_dbfs
            if readings.tone_hz is None and now_dbfs < _OPEN_INPUT_DBFS and fall_db > 20:
                than = Label("under the reference tone")
                return (Message("sound.floor-fell", fall_db=fall_db, than=than),)
        return ()

    def vet(self, passed: Seen) -> Seen:
        def invalid(problem: str, **how: Any) -> Seen:
            return replace(passed, verdict=Verdict.INVALID, problems=(problem,), **how)

        likeness, under = self._to_baseline, self._to_reference
        if likeness and (fall_db := likeness.deepest_db) > FALLEN_DB:
            muted = fall_db > _MUTED_DB
            return invalid(gone(fall_db), too_close=not muted, suspect="mute" if muted else None)
        allowed_db = _VANISHED_DB if likeness else _FALLEN_FROM_REFERENCE_DB
        if under and (fall_db := under.deepest_db) > allowed_db:
            return invalid(Message("sound.quieter-than-under-tone", fall_db=fall_db))
        if likeness := likeness or under:
            fall_db = likeness.possible_fall_db if self.gain_in_doubt else likeness.fall_db
            if fall_db > (passed.margin_db or 0.0) + STEADY_DB:
                problem = Message("sound.quieter-than-margin", fall_db=fall_db)
                return invalid(problem, too_close=True)
        return passed


def gone(fall_db: float) -> str:
    return Message("sound.own-sound-gone", fall_db=fall_db)
