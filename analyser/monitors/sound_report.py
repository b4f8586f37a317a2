"""What a report says of how the sound was judged, from the facts that a run has stored."""

from collections.abc import Iterator, Sequence
from typing import Any

from analyser.core.messages import Message, Say
from analyser.monitors.base import Account, Conditions, Row
from analyser.store import calibration_file


class SoundAccount(Account):
    def rows(
        self, title: str, facts: dict[str, Any], sitting: dict[str, Any], say: Say
    ) -> Iterator[Row]:
        how = say("measured" if facts["reference_measured"] else "stated")
        wanted = sitting.get("wanted")  # a watch has none
        modulation = f", {say(wanted['reference_modulation'])}" if wanted else ""
        yield "Sound input", f"{say(facts['source'])}, {facts['rate_hz'] / 1000:g} kHz"
        channels = facts.get("channels", [facts])
        levels = [f"{each['reference_dbfs']:.1f} dBFS" for each in channels]
        if "channels" in facts:
            label = say("channel {}: {}")
            levels = [
                label.format(c["channel"], db) for c, db in zip(channels, levels, strict=True)
            ]
        yield "Reference", f"{', '.join(levels)} ({how}){modulation}"
        yield from (_continuity_rows if facts["mode"] == "continuity" else _ratio_rows)(facts, say)
        yield "Sound calibration", calibration_file.in_brief(facts["calibration"])

    def eased(
        self, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        usual_db, limit = conditions.criterion_db, conditions.limit
        channels = [each for facts in learnt for each in facts.get("channels", [facts])]
        used = [table.get("criterion_db"), *(each.get("criterion_db") for each in channels)]
        least_db = min((db for db in used if db is not None), default=usual_db)
        selective = table.get("mode") == "selective" and bool(limit and limit.internal)
        cases = {
            Message("scope.eased-sound", db=least_db, usual_db=usual_db): least_db
            < usual_db - 0.05,
            Message("scope.eased-own-noise"): table.get("own_noise"),
            Message("sound.misses-beats"): selective,
            Message("continuity.not-ratio"): any(facts["mode"] == "continuity" for facts in learnt),
        }
        return [message for message, holds in cases.items() if holds]

    def missed(self, conditions: Conditions) -> str:
        return Message("sound.not-judged")


def _continuity_rows(facts: dict[str, Any], say: Say) -> Iterator[Row]:
    yield "Sound criterion", say("The tone goes on unbroken")
    if floors := [e["floor_db"] for e in facts["channels"] if e["floor_db"] is not None]:
        yield "Weakest click that counts", say("{} dB under the tone").format(f"{-max(floors):.0f}")


def _ratio_rows(facts: dict[str, Any], say: Say) -> Iterator[Row]:
    reading = say(facts["mode"])
    criterion = say("S/I of {} dB, by the {} reading").format(f"{facts['criterion_db']:g}", reading)
    if limit := facts.get("level_limit"):
        criterion = say("At most {}, by the {} reading").format(limit, reading)
    if hz := facts.get("bandwidth_hz"):
        criterion += say(", {} Hz wide").format(f"{hz:g}")
    if facts.get("band_too"):
        criterion += say(", and in the band for any sound that RF brings")
    yield "Sound criterion", criterion
