"""What a report says of how the picture was judged, from the facts that a run has stored."""

from collections.abc import Iterator, Sequence
from typing import Any

from analyser.core.messages import Message, Say
from analyser.monitors.base import Conditions, MonitorReport, Row
from analyser.store import calibration_file

STANDARD_HEIGHTS_AWAY = 6.0
"""The viewing distance of GB/T 9383, in picture heights."""


class PictureReport(MonitorReport):
    """What a report says of the monitor of the picture."""

    def untested_if_absent(self, conditions: Conditions) -> str | None:
        """Say that the picture was not judged, if the EUT has one and the limit covers it."""
        is_sound_only = conditions.limit is not None and conditions.limit.name == "field-audio"
        if conditions.device.has_picture and not is_sound_only:
            return Message("picture.not-judged")
        return None

    def relaxations(
        self, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        """Name what asked less than the standard: a longer distance, a lenient viewer, a mask."""
        heights = table.get("heights_away", STANDARD_HEIGHTS_AWAY)
        viewers = [facts.get("viewer") or {} for facts in learnt]
        offset_db = max((viewer.get("offset_db", 0) for viewer in viewers), default=0)
        masked_fraction = max((facts.get("masked_share", 0) for facts in learnt), default=0)
        diagnostics: list[str] = []
        if heights > STANDARD_HEIGHTS_AWAY:
            diagnostics.append(Message("scope.eased-distance", heights=heights))
        if offset_db > 0:
            diagnostics.append(Message("scope.eased-viewer", offset_db=offset_db))
        if masked_fraction > 0:
            diagnostics.append(Message("scope.masked", share=masked_fraction))
        return diagnostics

    def rows(
        self, title: str, facts: dict[str, Any], session: dict[str, Any], say: Say
    ) -> Iterator[Row]:
        """The camera, the pattern, the criterion, the detection limits and the calibrations."""
        yield "Camera", say(facts["source"])
        yield "Test pattern", _pattern_in_words(facts, say)
        if freeze_s := facts.get("shortest_freeze_s"):
            yield "Shortest freeze that the camera sees", f"{1000 * freeze_s:.0f} ms"
        for region in facts.get("regions", ()):
            yield "Region", f"{region['name']} ({say(region['check'])})"
        if facts.get("judges_faint_faults", True):
            yield from _criterion_rows(facts, say)
        yield "Camera calibration", calibration_file.in_brief(facts["calibration"])
        yield "Viewer offset", calibration_file.in_brief(facts["viewer"])


def _criterion_rows(facts: dict[str, Any], say: Say) -> Iterator[Row]:
    """The criterion for a picture that stands still, and how well the camera shows that."""
    criterion = say("Just perceptible (1 JND), from {} picture heights")
    yield "Picture criterion", criterion.format(f"{facts['heights_away']:g}")
    yield "Camera's floor", f"{facts['floor_jnd']:.2f} JND"
    if facts.get("floors_jnd"):
        yield from _detection_limit_rows(facts, say)


def _pattern_in_words(facts: dict[str, Any], say: Say) -> str:
    if facts["standard_bars"]:
        pattern = say("Standard colour bars")
    else:
        pattern = say("A special pattern, not the standard colour bars")
    if loop_s := facts.get("loop_s"):
        return f"{pattern}, {say('moving, in a loop of {:.1f} s').format(loop_s)}"
    if facts.get("moving_share"):
        return f"{pattern}, {say('moving, and never repeating')}"
    if facts["moving_element"]:
        return f"{pattern}, {say('with a moving element')}"
    return pattern


def _detection_limit_rows(facts: dict[str, Any], say: Say) -> Iterator[Row]:
    """The weakest faults that the camera would show, and the parts that it does not judge.

    "Snow" is random noise all over the picture, as a weak analogue signal gives.
    """
    origin = say("Measured with the proof clip") if facts["floors_measured"] else say("Estimated")
    limits = say(
        "Fine pattern {fine:.1f}, fast pattern {fast:.1f}, snow {snow:.1f}, spot {spot:.1f}"
    )
    yield "What the camera sees, in JND", f"{limits.format(**facts['floors_jnd'])} ({origin})"
    unjudged = say("{:.1%} masked, {:.1%} overexposed, {:.1%} behind the moving element")
    fractions = (facts["masked_share"], facts["clipped_share"], facts["covered_share"])
    yield "Picture not judged", unjudged.format(*fractions)
    yield "Viewer model's error", f"{facts['model_error_db']:g} dB RMS"
