"""The set-up of a run, as rows of a name and a text."""

from collections.abc import Iterable, Iterator
from typing import Any

from analyser.calibration.coupling_record import LINEARITY_STEP_DB
from analyser.core.messages import Say
from analyser.core.results import MonitorColumn, Run
from analyser.monitors.kinds import kinds
from analyser.plan.instrument_tables import TITLES
from analyser.plan.points import receiver_tuning
from analyser.plan.schema import USUAL_ANTENNA_OHMS
from analyser.report.content import BLANK
from analyser.report.sections import common
from analyser.results.stored_result import SampleTest
from analyser.standard.coverage import dwell_s_of
from analyser.standard.criteria import EUT_KINDS, wanted_level
from analyser.standard.limits import LIMITS, signal_named
from analyser.store import calibration_file

Fields = Iterator[tuple[str, str]]
"""Each has a name that is still to be translated, and a text that already is."""


def setup_rows(run: Run, say: Say) -> list[tuple[str, str]]:
    """Return the translated rows of a run's set-up.

    A run has a session for each start, retuning and resumption. What they share is given once.
    """
    fields = [*_eut_fields(run, say), *_disturbance_fields(run, say)]
    for session in run.sittings:
        fields += _session_fields(run, session, say)
    if run.plan.get("audio", {}).get("microphone"):
        fields.append(("Sound input", say("through a microphone")))
    return merged_rows(fields, say)


def configuration_rows(test: SampleTest, say: Say) -> list[tuple[str, str]]:
    """Return the translated rows on a test's port, and on any mode, face and polarisation."""
    stated = test.configuration
    fields = [
        ("Port", common.say_if_message(test.port, say) or BLANK),
        ("Operating mode", stated.mode),
        ("Face", say(stated.face)),
        ("Polarisation", say(stated.polarisation)),
    ]
    return [(say(name), text) for name, text in fields if text]


def merged_rows(fields: Iterable[tuple[str, str]], say: Say) -> list[tuple[str, str]]:
    """Translate the names, and give each once with all its different texts."""
    texts_by_name: dict[str, list[str]] = {}
    for name, text in fields:
        texts_by_name.setdefault(say(name), []).append(text)
    return [(name, "; ".join(dict.fromkeys(texts))) for name, texts in texts_by_name.items()]


def _eut_fields(run: Run, say: Say) -> Fields:
    """The rows on the EUT: its name, its tuning, mono or stereo, and the wanted level."""
    device = run.plan["device"]
    yield "Device", run.name
    if tuning_labels := [curve["label"] for curve in run.outline.curves if curve["label"]]:
        yield "Tuned to", ", ".join(tuning_labels)
    if run.outline.rule or run.outline.mode == "continuity":
        return  # the rest is of an analogue signal
    yield "Mono or stereo", say("stereo") if device.get("stereo") else say("mono")
    is_receiver = EUT_KINDS[device["kind"]].system is not None
    if is_receiver:
        antenna_ohms = device.get("antenna_ohms", USUAL_ANTENNA_OHMS)
        for curve in run.outline.curves:
            tuning = receiver_tuning(device["kind"], curve["tuned_mhz"], antenna_ohms)
            yield "Wanted level to be applied", say(wanted_level(tuning))


def _disturbance_fields(run: Run, say: Say) -> Fields:
    """The rows on the disturbance: its signals, ceiling, coupling, levelling and dwell time."""
    limit = LIMITS.get(run.outline.limit)
    for name in dict.fromkeys(point.signal for point in run.points):
        description = say(signal_named(name, limit).description)
        if name not in ("AM", "FM"):
            description = f"{name}: {description}"
        yield "Disturbance", description
    yield "Ceiling", f"{run.plan['generator']['max_level_dbm']:g} dBm"
    yield "Coupling", _coupling_text(run, say)
    yield from _calibration_fields(run, say)
    if meter := run.plan.get("power_meter"):
        yield "Level", say("Forward power, levelled at each point")
        yield "Coupler", _coupler_text(meter)
    if turntable := run.plan.get("turntable"):
        yield "Angle", f"{turntable['angle_deg']:g}°"
    yield "Dwell", f"{dwell_s_of(run):g} s"


def _coupling_text(run: Run, say: Say) -> str:
    """The level at the EUT for 0 dBm: one figure, or a table's file name and range."""
    levels = run.outline.coupling["levels_at_0_dbm"]
    unit = say(run.outline.unit)
    file_name = run.plan["coupling"].get("table")
    if not file_name:
        return say("{} {} for 0 dBm").format(f"{levels[0]:.1f}", unit)
    template = say("{} to {} {} for 0 dBm, at {} frequencies")
    level_range = template.format(f"{min(levels):.1f}", f"{max(levels):.1f}", unit, len(levels))
    return f"{file_name}: {level_range}"


def _calibration_fields(run: Run, say: Say) -> Fields:
    """The rows on what the coupling's table records."""
    coupling = run.outline.coupling
    if made := [coupling[key] for key in ("date", "probe") if key in coupling]:
        yield "Coupling calibrated", ", ".join(made)
    if rises_db := coupling.get("linearity_steps_db"):
        template = say("{} to {} dB for {} dB more drive, at {} frequencies")
        extremes = (f"{min(rises_db):.1f}", f"{max(rises_db):.1f}")
        yield "Linearity", template.format(*extremes, LINEARITY_STEP_DB, len(rises_db))


def _coupler_text(meter: dict[str, Any]) -> str:
    losses = []
    if file_name := meter.get("table"):
        losses.append(file_name)
    if "offset_db" in meter:
        losses.append(f"{meter['offset_db']:g} dB")
    return " + ".join(losses) or "0 dB"


def _session_fields(run: Run, session: dict[str, Any], say: Say) -> Fields:
    """The rows on one tuning session: its start, software, instruments and monitors."""
    yield "Started", session["started"].replace("T", " ")
    yield "Software", session["software"]
    yield "Generator", say(session["generator"])
    if meter := session.get("power_meter"):
        yield "Power meter", say(meter)
    for table, facts in session.get("instruments", {}).items():
        if table not in ("generator", "power_meter", "wanted"):  # they have their own rows
            yield TITLES[table], facts["identity"]
    for table, facts in session.get("instruments", {}).items():
        yield "Drivers", f"{say(TITLES[table])}: {facts['driver']}"
    wanted_text = say(session["wanted"]["generator"])
    wanted_dbm = session["wanted"].get("level_dbm")
    if wanted_dbm is not None and not run.outline.simulated:
        wanted_text += f", {wanted_dbm:g} dBm"
    yield "Wanted signal", wanted_text
    yield from monitor_fields(run.monitors, session, say)


def monitor_fields(monitors: Iterable[MonitorColumn], facts: dict[str, Any], say: Say) -> Fields:
    """Yield each monitor's account of its set-up. `facts` has what each learnt, under its name."""
    installed = kinds()
    for monitor in monitors:
        if monitor.name in installed:
            account = installed[monitor.name].traits.report
            yield from account.rows(monitor.title, facts[monitor.name], facts, say)
        else:
            yield monitor.title, calibration_file.in_brief(facts[monitor.name])
