"""What a report says of how the picture was judged, from the facts that a run has stored."""

from collections.abc import Iterator, Sequence
from typing import Any

from analyser.core.messages import Message, Say
from analyser.monitors.base import Account, Conditions, Row
from analyser.store import calibration_file


class PictureAccount(Account):
    def missed(self, conditions: Conditions) -> str | None:
        sound_only = conditions.limit and conditions.limit.name == "field-audio"
        needed = conditions.device.has_picture and not sound_only
        return Message("picture.not-judged") if needed else None

    def eased(
        self, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        heights = table.get("heights_away", 6)
        offset_db = max(((f.get("viewer") or {}).get("offset_db", 0) for f in learnt), default=0)
        masked = max((facts.get("masked_share", 0) for facts in learnt), default=0)
        cases = {
            Message("scope.eased-distance", heights=heights): heights > 6,
            Message("scope.eased-viewer", offset_db=offset_db): offset_db > 0,
            Message("scope.masked", share=masked): masked > 0,
        }
        return [message for message, holds in cases.items() if holds]

    def rows(
        self, title: str, facts: dict[str, Any], sitting: dict[str, Any], say: Say
    ) -> Iterator[Row]:
        special = say("A special pattern, not the standard colour bars")
        pattern = say("Standard colour bars") if facts["standard_bars"] else special
        criterion = say("Just perceptible (1 JND), from {} picture heights")
        yield "Camera", say(facts["source"])
        moving = f", {say('with a moving element')}" if facts["moving_element"] else ""
        yield "Test pattern", pattern + moving
        if freeze_s := facts.get("shortest_freeze_s"):
            yield "Shortest freeze that the camera sees", f"{1000 * freeze_s:.0f} ms"
        yield "Picture criterion", criterion.format(f"{facts['heights_away']:g}")
        yield "Camera's floor", f"{facts['floor_jnd']:.2f} JND"
        if floors := facts.get("floors_jnd"):
            how = (
                say("Measured with the proof clip")
                if facts["floors_measured"]
                else say("Estimated")
            )
            sizes = say(
                "Fine pattern {fine:.1f}, fast pattern {fast:.1f}, snow {snow:.1f}, spot {spot:.1f}"
            )
            yield "What the camera sees, in JND", f"{sizes.format(**floors)} ({how})"
            unjudged = say("{:.1%} masked, {:.1%} overexposed, {:.1%} behind the moving element")
            yield (
                "Picture not judged",
                unjudged.format(
                    facts["masked_share"], facts["clipped_share"], facts["covered_share"]
                ),
            )
            yield "Viewer model's error", f"{facts['model_error_db']:g} dB RMS"
        yield "Camera calibration", calibration_file.in_brief(facts["calibration"])
        yield "Viewer offset", calibration_file.in_brief(facts["viewer"])
