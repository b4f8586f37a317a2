"""What a report says of how the sound was judged, from the facts that a run has stored."""

from collections.abc import Iterator, Sequence
from typing import Any

from analyser.core.messages import Message, Say
from analyser.monitors.base import Conditions, MonitorReport, Row
from analyser.store import calibration_file

_ROUNDING_DB = 0.05
"""A criterion within this of the standard's is the same to one decimal, and is not eased. A lower
one gives `scope.eased-sound`."""


class SoundReport(MonitorReport):
    """What a report says of any monitor of sound."""

    def rows(
        self, title: str, facts: dict[str, Any], session: dict[str, Any], say: Say
    ) -> Iterator[Row]:
        """The input, the reference, the criterion and the calibration."""
        yield "Sound input", f"{say(facts['source'])}, {facts['rate_hz'] / 1000:g} kHz"
        yield "Reference", _reference_in_words(facts, session, say)
        if facts["mode"] == "continuity":
            yield from _continuity_rows(facts, say)
        else:
            yield from _ratio_rows(facts, say)
        if "pilot_hz" in facts:
            yield "Pilot", _pilot_in_words(facts, say)
        yield "Sound calibration", calibration_file.in_brief(facts["calibration"])

    def relaxations(
        self, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        """Name what asked less than the standard: a lower S/I, or a reading that misses faults.

        The 3 dB that `scope.eased-own-noise` quotes is `NOISY_EUT.relaxation_db`, in
        `analyser/audio/thresholds.py`.
        """
        standard_db = conditions.criterion_db
        channels = [channel for facts in learnt for channel in facts.get("channels", [facts])]
        criteria_db = [table.get("criterion_db"), *(each.get("criterion_db") for each in channels)]
        lowest_db = min((each for each in criteria_db if each is not None), default=standard_db)
        limit = conditions.limit
        diagnostics: list[str] = []
        if lowest_db < standard_db - _ROUNDING_DB:
            diagnostics.append(Message("scope.eased-sound", db=lowest_db, usual_db=standard_db))
        if table.get("own_noise"):
            diagnostics.append(Message("scope.eased-own-noise"))
        if table.get("mode") == "selective" and limit and limit.internal:
            diagnostics.append(Message("sound.misses-beats"))
        if any(facts["mode"] == "continuity" for facts in learnt):
            diagnostics.append(Message("continuity.not-ratio"))
        return diagnostics

    def untested_if_absent(self, conditions: Conditions) -> str:
        """Say that the sound was not judged. Every EUT has some."""
        return Message("sound.not-judged")


def _reference_in_words(facts: dict[str, Any], session: dict[str, Any], say: Say) -> str:
    """Its level on each channel, whether that was measured, and the wanted signal's modulation."""
    if "channels" in facts:
        levels = ", ".join(
            say("channel {}: {}").format(channel["channel"], _reference_level(channel))
            for channel in facts["channels"]
        )
    else:  # an older file, of one channel
        levels = _reference_level(facts)
    origin = say("measured" if facts["reference_measured"] else "stated")
    wanted = session.get("wanted")  # a watch has none
    # A digital EUT's wanted signal comes from the lab's own source, of which nothing is known.
    if wanted and facts["mode"] != "continuity":
        return f"{levels} ({origin}), {say(wanted['reference_modulation'])}"
    return f"{levels} ({origin})"


def _reference_level(channel_facts: dict[str, Any]) -> str:
    return f"{channel_facts['reference_dbfs']:.1f} dBFS"


def _pilot_in_words(facts: dict[str, Any], say: Say) -> str:
    """Its frequency, and its level on each channel."""
    levels = ", ".join(
        say("channel {}: {}").format(channel["channel"], f"{channel['pilot']['dbfs']:.1f} dBFS")
        for channel in facts["channels"]
    )
    return f"{facts['pilot_hz']:g} Hz, {levels}"


def _continuity_rows(facts: dict[str, Any], say: Say) -> Iterator[Row]:
    yield "Sound criterion", say("The tone goes on unbroken")
    floors_db = [each["floor_db"] for each in facts["channels"] if each["floor_db"] is not None]
    if floors_db:
        under_db = f"{-max(floors_db):.0f}"
        yield "Weakest click that counts", say("{} dB under the tone").format(under_db)


def _ratio_rows(facts: dict[str, Any], say: Say) -> Iterator[Row]:
    """The report's row for a criterion of S/I or of level, with the reading that decided."""
    reading = say(facts["mode"])
    if limit := facts.get("level_limit"):
        criterion = say("At most {}, by the {} reading").format(limit, reading)
    else:
        criterion_db = f"{facts['criterion_db']:g}"
        criterion = say("S/I of {} dB, by the {} reading").format(criterion_db, reading)
    if bandwidth_hz := facts.get("bandwidth_hz"):
        criterion += say(", {} Hz wide").format(f"{bandwidth_hz:g}")
    if facts.get("band_too"):
        criterion += say(", and in the band for any sound that RF brings")
    yield "Sound criterion", criterion
