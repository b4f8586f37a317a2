"""The tests that each standard asks of a sample, for each of its ports, faces and modes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, get_args

from analyser.core.configuration import Configuration, comparable_name
from analyser.core.messages import Label
from analyser.standard.limits import LIMITS
from analyser.standard.transients import TRANSIENTS

Standard = Literal["GB/T 9383", "GB/T 9254.2"]
ORIGINAL: Standard = "GB/T 9383"
SUCCESSOR: Standard = "GB/T 9254.2"
Face = Literal["front", "back", "left", "right", "top", "bottom"]
FACES = get_args(Face)
SIDES = FACES[:4]
"""An EUT that stands only one way up is not tested on its top and bottom."""
Polarisation = Literal["horizontal", "vertical"]

_VOLTAGE_TESTS = ("voltage-power", "voltage-audio")
_RECEIVER_TESTS = ("current-antenna", *_VOLTAGE_TESTS)
_FM_TESTS = (
    "field-audio",
    "field-fm",
    *_RECEIVER_TESTS,
    "internal-fm-out-of-band",
    "internal-fm-in-band",
)
_TV_TESTS = ("field-audio", "field-tv", *_RECEIVER_TESTS, "internal-tv", "internal-tv-out-of-band")
REQUIRED_TESTS = {
    "tv-receiver": (*_TV_TESTS, "screening-tv"),
    "fm-receiver": (*_FM_TESTS, "screening-fm"),
    "car-radio": (*_FM_TESTS, "screening-fm"),
    "am-receiver": ("field-audio", *_RECEIVER_TESTS),
    "satellite-receiver": ("field-audio", *_RECEIVER_TESTS, "internal-satellite"),
    "video-player": ("field-video", *_VOLTAGE_TESTS),
    "audio-equipment": ("field-audio", *_VOLTAGE_TESTS),
    "set-top-box": (*_TV_TESTS, "screening-tv"),
    "monitor": ("field-video", *_VOLTAGE_TESTS),
    "sound-bar": ("field-audio", *_VOLTAGE_TESTS),
}
"""The tests with a limit that clause 4 has for each kind of EUT, by the tables' headings.

The standard does not name the last three, which take the tests of the nearest kind that it does.
"""
SUCCESSOR_RF_TESTS = ("cispr35-conducted", "cispr35-radiated")
"""The RF tests that GB/T 9254.2 has for every kind of EUT."""

_SIGNAL_PORTS = ("antenna", "loudspeaker", "audio", "other")
_PORT_KINDS = {
    "current-antenna": ("antenna",),
    "voltage-power": ("mains", "loudspeaker"),
    "voltage-audio": ("audio",),
    "cispr35-conducted": ("mains", *_SIGNAL_PORTS),
    "burst-mains": ("mains",),
    "burst-signal": _SIGNAL_PORTS,
    "surge": ("mains",),
    "dip-short": ("mains",),
    "dip-long": ("mains",),
    "interruption": ("mains",),
}
"""The tests that are made on each port of these kinds. Any other is made on the EUT as a whole."""


FAMILIES = {
    "field": Label("Field"),
    "current": Label("Induced current"),
    "voltage": Label("Induced voltage"),
    "internal": Label("Internal immunity"),
    "screening": Label("Screening effectiveness"),
    "conducted": Label("Conducted disturbance"),
    "radiated": Label("Radiated field"),
    "esd": Label("Electrostatic discharge"),
    "burst": Label("Bursts"),
    "surge": Label("Surge"),
    "dip": Label("Voltage dips and interruptions"),
}
"""The titles of the groups of tests that share a set-up, and so their climate and equipment."""


def family_of(test: str) -> str | None:
    """Give the family of the test of this name, or None for a user's own limit."""
    if not standard_of(test):
        return None
    return "dip" if test == "interruption" else test.removeprefix("cispr35-").partition("-")[0]


def standard_of(test: str) -> Standard | None:
    """Give the standard that has the test of this name, or None for a user's own limit."""
    if test in SUCCESSOR_RF_TESTS or test in TRANSIENTS:
        return SUCCESSOR
    return ORIGINAL if test in LIMITS else None


def tests_of(standard: Standard, kinds: Sequence[str]) -> list[str]:
    """Name the tests that a standard has for an EUT that is of these kinds."""
    if standard == SUCCESSOR:
        return [*SUCCESSOR_RF_TESTS, *TRANSIENTS]
    return list(dict.fromkeys(test for kind in kinds for test in REQUIRED_TESTS[kind]))


def configurations_of(
    test: str, ports: Mapping[str, Sequence[str]], modes: Sequence[str], faces: Sequence[str]
) -> Iterator[Configuration]:
    """Yield each configuration in which a test is to be made. `ports` are by their kind.

    A test for which the sample lists no port still has a row, since the port may have been
    forgotten. Only the user can strike that out.
    """
    listed = [name for kind in _PORT_KINDS.get(test, ()) for name in ports.get(kind, ())]
    port_names = list({comparable_name(name): name for name in listed}.values())
    is_screening = test in LIMITS and LIMITS[test].screening  # its table names no mode
    for mode in modes if modes and not is_screening else [""]:
        if test == "cispr35-radiated":
            for polarisation in get_args(Polarisation):
                for face in faces:
                    yield Configuration(test, "", mode, face, polarisation)
        else:
            for port in port_names or [""]:
                yield Configuration(test, port, mode)
