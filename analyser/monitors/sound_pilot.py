"""The sound's S/I with a pilot on, which also shows its continuity, its gain and that it plays."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from analyser.audio import Readings, Reference, ReferenceMeter
from analyser.audio.meters.channels import References, levels_dbfs, on_channel, references_in
from analyser.audio.meters.readings import SoundMode
from analyser.audio.pilot.meters import (
    PilotAudioMeter,
    PilotReferenceMeter,
    pilots_of_baseline,
    pilots_under,
)
from analyser.audio.pilot.thresholds import PILOT
from analyser.audio.pilot.tone import Pilot, PilotSearch
from analyser.audio.si.every_channel import EveryChannel
from analyser.audio.si.judgement import deciding_si_db
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Tone
from analyser.monitors.sound import OPERATOR_TIMEOUT_S, uses_pilot
from analyser.monitors.sound_settings import SoundSettings
from analyser.monitors.sound_si import SiMonitor
from analyser.standard import marks

_SAME_TONE_DB = 3.0
"""A tone within this of the reference, with RF off, is the clip's. A stated level may be a little
off."""


class PilotMonitor(SiMonitor):
    """Judges S/I and continuity together, on each channel that carries the pilot.

    The pilot proves the EUT alive at every instant, so it needs no recheck.
    """

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        """Take the pilot's frequency. It is checked once the input's sample rate is known."""
        assert settings.pilot_hz is not None
        self.pilot_hz = settings.pilot_hz
        super().__init__(settings, conditions)
        self.pilots: Mapping[int, Pilot] = {}
        """Each channel's, from the baseline, or else from under the reference tone."""
        self._under_tone: Mapping[int, Pilot] = {}

    @classmethod
    def is_asked_for(cls, settings: SoundSettings, conditions: Conditions) -> bool:
        """Whether the wanted signal keeps a pilot on."""
        return uses_pilot(settings, conditions)

    def set_mode(self, mode: SoundMode) -> None:
        """Choose the reading that decides. Continuity is judged beside any of them."""
        super().set_mode("auto" if mode == "continuity" else mode)
        counts_errors = self.settings.mode == "continuity" or self.conditions.has_error_rule
        untested = self.traits.reservations
        if counts_errors and self.settings.microphone:
            untested += (Message("proof.no-clicks-by-microphone"),)
        criterion = [self._criterion_in_words(), Message("pilot.criterion", hz=self.pilot_hz)]
        self.traits = replace(
            self.traits,
            counts_errors=counts_errors,
            rechecking_s=0.0,
            criterion=joined(criterion),
            basis=(*self.traits.basis, marks.PILOT, marks.CONTINUITY),
            reservations=untested,
        )

    @property
    def is_ready(self) -> bool:
        """Whether it has a reference, and has heard the pilot."""
        return super().is_ready and bool(self.pilots)

    @property
    def _search(self) -> PilotSearch:
        return PilotSearch(self.pilot_hz, self.centre_hz, self.settings.microphone)

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Learn the reference and the baseline, and the pilot's level with them."""
        if tone:
            tone.keep_pilot(self.pilot_hz)
        facts = super().learn(tone)
        self.learnt.notes.append(Message("pilot.deviation", hz=self.pilot_hz))
        return facts | {"pilot_hz": self.pilot_hz}

    def _channel_facts(self, number: int) -> dict[str, Any]:
        return super()._channel_facts(number) | {"pilot": asdict(self.pilots[number])}

    def _learn_reference(self, tone: Tone) -> None:
        """Measure the tone as a generator or the clip gives it, or else take the stated level."""
        self._under_tone = {}
        if tone.controlled:
            self.reference = self._measure_switched_tone(tone)
        elif self.stated_reference_dbfs is None:
            self.reference = self._measure_opening_tone()
        else:
            self.reference = self.stated_reference_dbfs
            self._await_tone_off_at(self.stated_reference_dbfs)

    def _measure_opening_tone(self) -> References:
        """Wait for the tone with which the clip opens, measure it, and wait until it has ended."""
        operator = self.input.operator
        operator.tell(Message("pilot.ask-start"))
        try:
            reference = self._await_steady_tone(OPERATOR_TIMEOUT_S)
        except BenchError as error:
            if getattr(error.message, "code", "") != "reference.off-pitch":
                raise
            raise BenchError.of("pilot.no-reference") from None  # what it heard is the pilot
        operator.tell(Message("pilot.awaiting", dbfs=max(levels_dbfs(reference).values())))
        self._await_tone_off(reference, OPERATOR_TIMEOUT_S)
        return reference

    def _await_tone_off_at(self, stated_dbfs: Mapping[int, float] | float) -> None:
        """Let the clip's opening tone go by, if it is still playing."""
        if not isinstance(stated_dbfs, Mapping):
            stated_dbfs = {self.settings.channel or 1: stated_dbfs}
        self._await_tone_off(stated_dbfs, OPERATOR_TIMEOUT_S)

    def _new_reference_meter(self, rate_hz: float, channel: int) -> ReferenceMeter:
        return PilotReferenceMeter(rate_hz, channel=channel, search=self._search)

    def _references_in(self, meters: Mapping[int, ReferenceMeter]) -> dict[int, Reference | None]:
        """Give each channel's reference, and keep any pilot that lay under it."""
        reference = references_in(meters)
        self.pilots = self._under_tone = pilots_under(reference, meters)
        return reference

    def _pilot_meters(self, duration_s: float) -> Mapping[int, Any]:
        make = partial(
            PilotAudioMeter, search=self._search, bandwidth_hz=self.settings.bandwidth_hz
        )
        return self._measure(make, duration_s)

    def readings(self, duration_s: float) -> dict[int, Readings]:
        """Listen for so long, and read each channel with the pilot left out."""
        meters = self._pilot_meters(max(duration_s, PILOT.min_learning_s))
        numbers = [number for number in meters if number in self.pilots] or list(meters)
        return {number: meters[number].readings() for number in numbers}

    def _baseline_readings(self, duration_s: float) -> dict[int, Readings]:
        """Learn the pilot, and read the channels that carry it. Raises BenchError if none does."""
        self.pilots = self._under_tone
        meters = self._pilot_meters(duration_s)
        self.pilots = pilots_of_baseline(meters, self.pilot_hz, self.reference, self._under_tone)
        return {number: meters[number].readings() for number in self.pilots}

    def _judge(self, dwell_s: float, *, changes_only: bool) -> EveryChannel:
        """Make a judge that follows the pilot. Raises InputError if that has not been heard."""
        if not self.pilots:
            raise InputError.of("pilot.needs-baseline")
        options = self._options(dwell_s, changes_only=changes_only)
        options = replace(options, padded=self._padded_ends)
        return self._every_channel(options, self.baselines, self.pilots)

    def has_restarted(self, judgement: Judgement) -> bool:
        """Whether the reference tone is playing again."""
        si_db = deciding_si_db(judgement)
        return si_db is not None and abs(si_db) < _SAME_TONE_DB

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """Say if a channel has gone since an earlier session of this run learnt these facts.

        A stated reference also needs the pilot as loud as it was then.
        """
        for earlier in facts["channels"]:
            number = earlier["channel"]
            if number not in self.pilots:
                return Message("sound.channel-gone", channel=number)
            change_db = self.pilots[number].dbfs - earlier["pilot"]["dbfs"]
            if change_db < -PILOT.same_level_db and not self._reference_is_measured:
                moved = Message("sound.level-moved", what=Label("pilot"), change_db=change_db)
                return on_channel(number, moved, self.pilots)
        return None

    def as_set_up(self) -> dict[str, Any]:
        """The keys of [audio] that were set on the page, with the pilot."""
        return super().as_set_up() | {"pilot_hz": self.pilot_hz}

    def forget(self) -> None:
        """Drop the reference, the baselines and the pilots."""
        super().forget()
        self.pilots = self._under_tone = {}
