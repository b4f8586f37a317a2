"""Which keys the page's forms show, and their labels, in groups with titles."""

from typing import NamedTuple, get_args

from analyser.core.messages import Label
from analyser.plan.bench import SWEPT_TESTS
from analyser.standard.limits import LIMITS
from analyser.standard.required import FAMILIES, Polarisation

MORE = "more"
"""The title of an empty group. The groups after it start folded."""
_SAMPLE_DETAILS = {
    "device.model": "Model",
    "device.serial": "Serial number",
    "device.manufacturer": "Manufacturer",
    "device.condition": "Condition",
    "device.received": "Date received",
}
PLAN = {
    "Sample": {
        "device.name": "Name",
        "device.kind": "Kind",
        "device.channels": "TV channels, as DS-2",
        "device.tuned_mhz": "Tuned, MHz",
        "device.stereo": "Tested in stereo",
        "device.oscillator": "The oscillator's side",
        "device.antenna_ohms": "Antenna input, Ω",
    },
    "Test": {
        "test.limit": "Limit",
        "test.level": "Another level, as 10 V/m",
        "test.port": "Port",
        "test.mode": "Operating mode",
        "test.face": "Face",
        "test.polarisation": "Polarisation",
        "test.start_mhz": "From, MHz",
        "test.stop_mhz": "To, MHz",
        "test.step_percent": "Step, %",
        "test.frequencies_mhz": "Or these frequencies, MHz",
        "test.dwell_s": "Dwell, s",
        "test.search": "Search for thresholds",
        "test.max_over_limit_db": "Most over the limit in a search, dB",
    },
    "Generator and coupling": {
        "generator.resource": "VISA address",
        "generator.max_level_dbm": "Ceiling, dBm",
        "coupling.level_at_0_dbm": "Level at the EUT for 0 dBm",
        "coupling.table": "Or a coupling table",
        "power_meter.resource": "Power meter's address",
        "power_meter.offset_db": "Coupler's loss, dB",
        "power_meter.table": "Or the coupler's table",
        "amplifier.max_gain_db": "Amplifier's greatest gain, dB",
    },
    "Sound and picture": {
        "audio.source": "Sound input",
        "audio.microphone": "It is a microphone",
        "audio.mode": "Reading",
        "audio.pilot_hz": "Pilot tone, Hz",
        "audio.calibration": "Sound calibration",
        "picture.source": "Camera",
        "picture.calibration": "Camera calibration",
        "picture.confirm": "I confirm the picture",
    },
    MORE: {},
    "More of the sample": _SAMPLE_DETAILS | {"customer.name": "Customer"},
    "More of the test": {
        "test.signals": "Signals",
        "test.sensitive_mhz": "Further frequencies, MHz",
        "test.refine_dips": "Dips to close in on",
        "test.settle_s": "Settling time, s",
        "test.rf_off_between_steps": "RF off between steps",
        "test.recovery_s": "Longest recovery, s",
        "test.rule": "Rule for a digital EUT",
        "test.overtest_db": "Brief exposure over the limit, dB",
        "simulator.set": "Simulated EUT",
    },
    "More of the instruments": {
        "generator.dialect": "Generator's make",
        "generator.driver": "Or its driver's file",
        "power_meter.driver": "Power meter's driver",
        "power_meter.column": "The column with the coupler's loss",
        "amplifier.resource": "Amplifier's address",
        "turntable.resource": "Turntable's address",
        "turntable.angle_deg": "Turntable's angle, degrees",
        "wanted.resource": "Wanted signal's address",
        "wanted.level_dbm": "Wanted signal, dBm",
        "coupling.for_level": "The table is for this level",
        "coupling.reads": "The coupling was read as",
        "coupling.power": "Its dBm are of",
        "coupling.amplifier_gain_db": "Amplifier's gain, dB",
        "power_meter.max_forward_dbm": "Most forward power, dBm",
    },
    "More of the monitors": {
        "audio.channel": "Channel",
        "audio.reference_dbfs": "Reference, dBFS",
        "audio.criterion_db": "S/I criterion, dB",
        "audio.delay_s": "Sound's delay, s",
        "picture.heights_away": "Distance, in picture heights",
        "picture.viewer": "Viewer offset",
        "picture.delay_s": "Camera's delay, s",
    },
}
"""The form for a plan."""


def _fields(*keys: str) -> dict[str, str]:
    """Give these keys with the labels that they have in a plan's form."""
    labels = {key: label for group in PLAN.values() for key, label in group.items()}
    return {key: labels[key] for key in keys}


SAMPLE = {
    "Sample": {"device.name": "Name"} | _SAMPLE_DETAILS,
    "Customer": {
        "customer.name": "Name",
        "customer.address": "Address",
        "customer.contact": "Contact",
        "report.number": "Report number",
        "report.issued": "Date of issue",
    },
    "Test": {
        "report.tested_by": "Tested by",
        "report.temperature_c": "Temperature, °C",
        "report.humidity_percent": "Humidity, %",
        "report.deviations": "Deviations, one in a line",
        "report.photos": "Photos of the set-up",
    },
}
"""The part of sample.toml's form that is for the report."""
_PORTS = {
    "ports.mains": "Mains",
    "ports.antenna": "Antenna",
    "ports.loudspeaker": "Loudspeaker and headphones",
    "ports.audio": "Other audio",
    "ports.other": "Others, as HDMI",
}
SCOPE = {
    "Sample and standard": {
        "device.name": "Sample in hand",
        "device.kind": "It is a",
        "scope.standard": "Standard",
        "scope.modes": "Operating modes, one in a line",
        "scope.channels": "Tuned to TV channel",
        "scope.tuned_mhz": "Or to this, MHz",
        "scope.digital": "It is digital",
        "scope.six_faces": "Top and bottom are tested too",
    },
    "Ports, one in a line": _PORTS,
}
"""The part of sample.toml's form from which the list of tests follows."""
LAB = {
    "Laboratory": {
        "laboratory.name": "Name",
        "laboratory.address": "Address",
        "laboratory.contact": "Contact",
        "laboratory.accreditation": "Accreditation",
        "laboratory.logo": "Logo",
    },
    "Report": {
        "report.place": "Place of test",
        "report.reviewed_by": "Reviewed by",
        "report.approved_by": "Approved by",
        "report.decision_rule": "Decision rule",
        "uncertainty.rf_level_db": "Uncertainty of the RF level, dB",
        "confirmed.figures": "Figures confirmed from the standard",
        "confirmed.by": "Confirmed by",
    },
}
"""The form for lab.toml."""
BENCH = {
    "Instruments": _fields(
        "generator.resource",
        "generator.max_level_dbm",
        "power_meter.resource",
        "power_meter.offset_db",
        "power_meter.table",
        "amplifier.max_gain_db",
        "turntable.resource",
    ),
    "Sound and picture": PLAN["Sound and picture"],
    "Test": _fields("test.step_percent", "test.dwell_s", "test.search", "test.max_over_limit_db"),
    MORE: {},
    "More of the test": _fields(
        "test.settle_s", "test.rf_off_between_steps", "test.recovery_s", "simulator.set"
    ),
    "More of the instruments": _fields(
        "generator.dialect",
        "generator.driver",
        "power_meter.driver",
        "power_meter.column",
        "power_meter.max_forward_dbm",
        "amplifier.resource",
        "wanted.resource",
        "wanted.level_dbm",
    ),
    "More of the monitors": _fields(
        "audio.channel",
        "audio.delay_s",
        "picture.heights_away",
        "picture.viewer",
        "picture.delay_s",
    ),
}
"""The form for bench.toml."""


class RowTable(NamedTuple):
    """A file's list of tables, which a form shows as rows."""

    name: str
    title: str
    adding: str
    """The label of the button that adds a row."""
    columns: dict[str, str]
    """The label of each key."""
    choices: dict[str, dict[str, str]]
    """For each column that is a menu, the label of each value."""


EQUIPMENT = RowTable(
    "equipment",
    "Equipment",
    "Add an instrument",
    {
        "name": "Name",
        "model": "Model",
        "serial": "Serial number",
        "calibrated": "Calibrated",
        "due": "Due",
        "families": "Only for, as esd",
    },
    {},
)
CLIMATE = RowTable(
    "climate",
    "Climate of each test",
    "Add a test",
    {
        "test": "Test",
        "temperature_c": "Temperature, °C",
        "humidity_percent": "Humidity, %",
        "pressure_kpa": "Air pressure, kPa",
    },
    {"test": dict(FAMILIES)},
)
COUPLINGS = RowTable(
    "coupling",
    "A coupling for each test, port, polarisation and band",
    "Add a coupling",
    {
        "test": "Test",
        "port": "Port",
        "polarisation": "Polarisation",
        "start_mhz": "From, MHz",
        "stop_mhz": "To, MHz",
        "level_at_0_dbm": "Level at the EUT for 0 dBm",
        "table": "Or a coupling table",
        "max_level_dbm": "Ceiling, dBm",
        "instruction": "What to connect",
    },
    {
        "test": {name: Label(LIMITS[name].title) for name in SWEPT_TESTS},
        "port": {kind.removeprefix("ports."): Label(label) for kind, label in _PORTS.items()},
        "polarisation": {name: Label(name) for name in get_args(Polarisation)},
    },
)
UPLOADABLE = ("table", "driver", "calibration", "viewer", "logo", "photos")
"""Keys that name a file, which the page offers to upload."""
ONE_PER_LINE = (
    "deviations",
    "photos",
    "modes",
    "mains",
    "antenna",
    "loudspeaker",
    "audio",
    "other",
)
"""Lists that are typed one entry to a line, since an entry may hold commas."""
FIELD_BY_ERROR_CODE = {
    "plan.over-ceiling": "generator.max_level_dbm",
    "plan.over-forward": "power_meter.max_forward_dbm",
    "plan.under-floor": "coupling.level_at_0_dbm",
    "plan.list-or-range": "test.frequencies_mhz",
    "plan.not-in-table": "test.frequencies_mhz",
    "plan.range-reversed": "test.stop_mhz",
    "plan.too-many": "test.step_percent",
    "plan.fixed-frequencies": "test.step_percent",
    "plan.level": "test.level",
    "dossier.climate": "report.humidity_percent",
    "plan.dwell": "test.dwell_s",
    "plan.overtest": "test.overtest_db",
    "plan.unknown-signal": "test.signals",
    "plan.other-kind": "device.kind",
    "plan.spare-channels": "device.channels",
    "plan.needs-satellite": "device.tuned_mhz",
    "plan.no-monitor": "audio.source",
    "plan.half-simulated": "generator.resource",
    "plan.same-resource": "generator.resource",
    "plan.wanted-needs-level": "wanted.level_dbm",
    "plan.wanted": "wanted.resource",
    "limit.unknown-channel": "device.channels",
    "limit.no-tv": "device.channels",
    "limit.no": "device.tuned_mhz",
    "limit.unknown": "test.limit",
    "plan.is-screening": "test.limit",
    "coupling.made-up": "coupling.level_at_0_dbm",
    "coupler.": "power_meter.table",
    "coupling.": "coupling.table",
    "meter.needs-loss": "power_meter.offset_db",
    "meter.": "power_meter.resource",
    "continuity.": "audio.mode",
    "pilot.": "audio.pilot_hz",
}
"""Where to show the error of a plan whose keys are each valid, but do not fit together.

The first entry with which a code of the error's message begins is taken, so the order matters.
"""
