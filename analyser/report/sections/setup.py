"""The set-up of a run, as rows of a name and a text."""

from collections.abc import Iterable, Iterator
from typing import Any

from analyser.core.messages import Say
from analyser.core.results import Column, Run
from analyser.monitors.kinds import kinds
from analyser.standard.coverage import dwell_s_of
from analyser.standard.criteria import KINDS, wanted_level
from analyser.standard.limits import LIMITS, signal_named
from analyser.standard.tuning import Tuning, system_at
from analyser.store import calibration_file


def setup_rows(run: Run, say: Say) -> list[tuple[str, str]]:
    """What several sittings have in common is given once."""
    values: dict[str, list[str]] = {}
    for name, text in (
        *_of_plan(run, say),
        *(r for s in run.sittings for r in _of_sitting(run, s, say)),
    ):
        values.setdefault(say(name), []).append(text)
    return [(name, "; ".join(dict.fromkeys(texts))) for name, texts in values.items()]


def _of_plan(run: Run, say: Say) -> Iterator[tuple[str, str]]:
    plan, unit = run.plan, say(run.outline.unit)
    device, limit = plan["device"], LIMITS.get(run.outline.limit)
    system = KINDS[device["kind"]].system
    tunings = [curve for curve in run.outline.curves if curve["label"]]
    yield "Device", run.name
    if tunings:
        yield "Tuned to", ", ".join(curve["label"] for curve in tunings)
    yield "Mono or stereo", say("stereo") if device.get("stereo") else say("mono")
    for mhz in (curve["tuned_mhz"] for curve in run.outline.curves if system):
        own = system_at(mhz) if device["kind"] == "car-radio" and mhz else system
        tuning = Tuning(system=own, antenna_ohms=device.get("antenna_ohms", 75.0))
        yield "Wanted level to be applied", say(wanted_level(tuning))
    for name in dict.fromkeys(point.signal for point in run.points):
        words = say(signal_named(name, limit).words)
        yield "Disturbance", words if name in ("AM", "FM") else f"{name}: {words}"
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
    if meter := plan.get("power_meter"):
        loss = [meter.get("table"), f"{meter['offset_db']:g} dB" if "offset_db" in meter else None]
        yield "Level", say("Forward power, levelled at each point")
        yield "Coupler", " + ".join(filter(None, loss)) or "0 dB"
    yield "Dwell", f"{dwell_s_of(run):g} s"


def _of_sitting(run: Run, facts: dict[str, Any], say: Say) -> Iterator[tuple[str, str]]:
    yield "Started", facts["started"].replace("T", " ")
    yield "Software", facts["software"]
    yield "Generator", say(facts["generator"])
    if meter := facts.get("power_meter"):
        yield "Power meter", say(meter)
    dbm = facts["wanted"].get("level_dbm")
    level = "" if dbm is None or run.outline.simulated else f", {dbm:g} dBm"
    yield "Wanted signal", say(facts["wanted"]["generator"]) + level
    yield from monitor_rows(run.monitors, facts, say)


def monitor_rows(
    monitors: Iterable[Column], facts: dict[str, Any], say: Say
) -> Iterator[tuple[str, str]]:
    """`facts` has what each learnt, under its name."""
    known = kinds()
    for column in monitors:
        if column.name in known:
            account = known[column.name].traits.account
            yield from account.rows(column.title, facts[column.name], facts, say)
        else:  # its file is not installed here
            yield column.title, calibration_file.in_brief(facts[column.name])
