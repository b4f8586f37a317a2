"""A commented plan for a kind of device and a test."""

import tomllib
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.names import as_name
from analyser.core.units import FIELD
from analyser.procedure.plan import Plan
from analyser.procedure.programme import work_out
from analyser.standard import channels
from analyser.standard.criteria import KINDS
from analyser.standard.limits import Limit, limit_named

Line = tuple[str, str]
"""A setting, and its comment."""


def plan_text(kind: str, test: str) -> str:
    kind = as_name(kind)
    if kind not in KINDS:
        raise InputError(f'"{kind}" is no kind of device. Choose from {", ".join(KINDS)}.')
    try:
        limit = limit_named(test)
    except InputError as error:
        raise InputError(f"{error}.") from None
    tables = {
        "device": _device(kind, limit),
        "test": _test(limit),
        "generator": [
            ('resource = "simulator"', 'or "TCPIP::192.168.1.20::5025::SOCKET", or "manual"'),
            (
                "max_level_dbm = 0",
                "never exceeded: the most that the amplifier and the set may take",
            ),
        ],
        "coupling": _coupling(limit),
        "audio": [
            ('source = "simulator"', "an input's name, from `analyser devices`"),
            ("# reference_dbfs = -10", "if absent, the run measures it"),
            ('# calibration = "line.toml"', "from `analyser calibrate audio`"),
        ],
    }
    if KINDS[kind].has_picture and limit.name != "field-audio":
        tables["picture"] = [
            ('source = "simulator"', "a camera's index, name or URL"),
            ('# calibration = "camera.toml"', "from `analyser calibrate camera`"),
            ("# confirm = true", "you confirm or overrule each picture threshold"),
        ]
    parts = [f"# {limit.title} ({limit.source}). Levels are in {limit.unit}.".replace("..", ".")]
    parts[0] += "\n# As it stands, this plan runs on the simulator."
    parts += [_table(f"[{name}]", lines) for name, lines in tables.items()]
    if KINDS[kind].system in ("tv", "fm", "am"):
        wanted = [
            ('# resource = "TCPIP::192.168.1.21::5025::SOCKET"', "without one, you are prompted"),
            ("# level_dbm = -50", "what gives the standard input at the set"),
        ]
        parts.append(_table("# [wanted]", wanted))
    text = "\n\n".join(parts) + "\n"
    work_out(Plan.model_validate(tomllib.loads(text)), Path(), "that choice")
    return text


def _table(heading: str, lines: list[Line]) -> str:
    width = min(max(len(setting) for setting, _ in lines), 34)
    return "\n".join([heading, *(f"{s:{width}}  # {why}" if why else s for s, why in lines)])


def _device(kind: str, limit: Limit) -> list[Line]:
    lines = [('name = "Sample 1"', ""), (f'kind = "{kind}"', "sets the S/I criterion")]
    system, tuned_mhz = KINDS[kind].system, KINDS[kind].tuned_mhz
    if system == "tv":
        names = [channels.channel_at(mhz) for mhz in limit.tunings_mhz] or ["DS-2"]
        listed = ", ".join(f'"{name}"' for name in names)
        why = "one in each band that the set covers" if limit.internal else "as the set is tuned"
        lines.append((f"channels = [{listed}]", why))
    elif system == "satellite":
        lines.append(("tuned_mhz = [1040, 1350, 1660]", "lowest channel + 3, middle, highest − 3"))
    elif system and not limit.internal:
        lines.append((f"tuned_mhz = {tuned_mhz:g}", "as the set is tuned"))
    if system in ("tv", "fm", "am"):
        lines.append(('oscillator = "above"', 'or "below" the tuned frequency'))
    if limit.internal:
        lines.append(("antenna_ohms = 75", "another impedance shifts the limits"))
    if limit.internal and system == "fm":
        lines.append(("stereo = false", "a set that has stereo is tested in stereo"))
    return lines


def _test(limit: Limit) -> list[Line]:
    lines = [(f'limit = "{limit.name}"', "")]
    if limit.signals:
        usual = ", ".join(f'"{name}"' for name in limit.usual_signals)
        lines.append((f"signals = [{usual}]", f"from {', '.join(limit.signals)}"))
    if not limit.listed:
        lines += [
            ("step_percent = 1", "band edges and the set's weak frequencies are added"),
            ("# start_mhz = 1", "with stop_mhz; or list frequencies_mhz instead"),
            ("# refine_dips = 3", "close in on this many of the worst dips"),
        ]
    return [*lines, ('search = "on-failure"', 'or "always", "never"'), ("dwell_s = 0.5", "")]


def _coupling(limit: Limit) -> list[Line]:
    level = 110 if limit.internal else 140
    lines = [
        (f"level_at_0_dbm = {level}", f"REPLACE with your own calibration, in {limit.unit}"),
        ('# table = "coupling.csv"', "in its place: a level for each frequency"),
    ]
    if limit.unit != FIELD:
        other = "emf" if limit.internal else "terminal"
        lines.append((f'# reads = "{other}"', "if that is what you measured"))
    return lines
