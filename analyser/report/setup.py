"""The set-up of a run, as rows of a name and a text."""

from collections.abc import Callable, Iterator
from typing import Any

from analyser.procedure.results import Run

Say = Callable[[str], str]


def setup_rows(run: Run, say: Say) -> list[tuple[str, str]]:
    """What several sittings have in common is given once."""
    values: dict[str, list[str]] = {}
    for name, text in (
        *_of_plan(run, say),
        *(r for s in run.sittings for r in _of_sitting(s, say)),
    ):
        values.setdefault(say(name), []).append(text)
    return [(name, "; ".join(dict.fromkeys(texts))) for name, texts in values.items()]


def _of_plan(run: Run, say: Say) -> Iterator[tuple[str, str]]:
    plan, unit = run.plan, say(run.outline.unit)
    yield "Device", run.name
    yield "Kind", say(plan["device"]["kind"])
    yield "Ceiling", f"{plan['generator']['max_level_dbm']:g} dBm"
    levels = run.outline.coupling["levels_at_0_dbm"]
    if table := plan["coupling"].get("table"):
        span = (f"{min(levels):.1f}", f"{max(levels):.1f}", unit, len(levels))
        yield (
            "Coupling",
            f"{table}: " + say("{} to {} {} for 0 dBm, at {} frequencies").format(*span),
        )
    else:
        yield "Coupling", say("{} {} for 0 dBm").format(f"{levels[0]:.1f}", unit)
    yield "Dwell", f"{plan['test'].get('dwell_s', 0.5):g} s"


def _of_sitting(facts: dict[str, Any], say: Say) -> Iterator[tuple[str, str]]:
    yield "Started", facts["started"].replace("T", " ")
    yield "Software", facts["software"]
    yield "Generator", say(facts["generator"])
    yield "Wanted signal", say(facts["wanted"]["generator"])
    if sound := facts.get("audio"):
        how = say("measured" if sound["reference_measured"] else "stated")
        modulation = say(facts["wanted"]["reference_modulation"])
        yield "Sound input", f"{say(sound['source'])}, {sound['rate_hz'] / 1000:g} kHz"
        yield "Reference", f"{sound['reference_dbfs']:.1f} dBFS ({how}), {modulation}"
        criterion = (f"{sound['criterion_db']:g}", say(sound["mode"]))
        yield "Sound criterion", say("S/I of {} dB, by the {} reading").format(*criterion)
        yield "Sound calibration", _calibration(sound["calibration"])
    if picture := facts.get("picture"):
        special = "A special pattern, not the standard colour bars"
        pattern = say("Standard colour bars" if picture["standard_bars"] else special)
        heights = f"{picture['heights_away']:g}"
        yield "Camera", say(picture["source"])
        yield (
            "Test pattern",
            pattern + f", {say('with a moving element')}" * picture["moving_element"],
        )
        yield (
            "Picture criterion",
            say("Just perceptible (1 JND), from {} picture heights").format(heights),
        )
        yield "Camera's floor", f"{picture['floor_jnd']:.2f} JND"
        yield "Camera calibration", _calibration(picture["calibration"])
        yield "Viewer offset", _calibration(picture["viewer"])


def _calibration(content: dict[str, Any] | None) -> str:
    """Its single figures; the JSON has the rest."""
    parts = []
    for key, value in (content or {}).items():
        if isinstance(value, dict):
            parts.append(_calibration(value))
        elif (
            key not in ("format", "version") and value not in (None, "") and type(value) is not list
        ):
            parts.append(f"{key} = {value}")
    return ", ".join(parts) or "–"
