"""The command that judges a sound: `analyser audio`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import exit_status, output
from analyser.cli.language import say
from analyser.cli.options import (
    Bandwidth,
    Channel,
    Digital,
    Json,
    Microphone,
    Mode,
    PilotHz,
    Reading,
    Seconds,
    option,
)
from analyser.core.verdict import Verdict

if TYPE_CHECKING:
    from analyser.audio import Level
    from analyser.jobs.sound.result import SoundResult

_NAME_WIDTH = 24
"""The columns for the name of a reading."""
_MIN_SHOWN_UNCERTAINTY_DB = 0.01
"""Two decimals are shown, and an uncertainty must not read as zero."""


def audio(
    context: typer.Context,
    source: Annotated[
        str, typer.Argument(help='A sound file, an input\'s name or index, or "simulator".')
    ],
    reference: Annotated[
        str | None, option("A file or input with the 1 kHz reference tone.")
    ] = None,
    reference_dbfs: Annotated[
        float | None, option("The reference level, if it is already known.")
    ] = None,
    mode: Reading = Mode.auto,
    criterion_db: Annotated[
        float, option("The S/I to reach: 40 for FM and TV, 26 for AM and car radios.")
    ] = 40.0,
    channel: Channel = None,
    centre_hz: Annotated[float, option("The selective reading's centre.")] = 1000.0,
    baseline: Annotated[
        str | None, option("A file or input with the EUT's sound while RF is off.")
    ] = None,
    own_noise: Annotated[
        bool, option("Hold a noisy EUT to its own S/N − 3 dB.", "--own-noise")
    ] = False,
    microphone: Microphone = False,
    dwell_s: Annotated[float, option("The least sound that can give a pass.")] = 0.5,
    seconds: Seconds = None,
    calibration: Annotated[Path | None, option("A file from `analyser calibrate audio`.")] = None,
    unit: Annotated[
        str | None, option("Also show levels in V, dBV, dBu, dBuV, mW or dBSPL.")
    ] = None,
    load_ohms: Annotated[float | None, option("The load, for mW.")] = None,
    plot: Annotated[
        Path | None, option("Draw level over time and the spectrum into this file.")
    ] = None,
    bandwidth_hz: Bandwidth = None,
    level_limit: Annotated[
        str | None, option('Judge by level, not S/I: "-50 dBV", "55 dB SPL". Needs --calibration.')
    ] = None,
    digital: Digital = False,
    times: Annotated[str | None, option("Judge only these seconds of the file, as 4-7.")] = None,
    reference_times: Annotated[
        str | None, option("The seconds with the tone, in this file or in --reference.")
    ] = None,
    baseline_times: Annotated[
        str | None, option("The seconds with RF off, in this file or in --baseline.")
    ] = None,
    pilot_hz: PilotHz = None,
    as_json: Json = False,
) -> int:
    """Read the level of a sound and, given a reference, its S/I and verdict."""
    from analyser.cli.terminal import with_needle
    from analyser.jobs.sound.judge import judge_sound

    result = with_needle(judge_sound, context.params)
    if as_json:
        output.print_json(result.as_dict())
    elif result.mode == "continuity":
        _show_continuity(result)
    else:
        _show_ratio(result, centre_hz)
    return exit_status.OK if result.verdict is None else exit_status.BY_VERDICT[result.verdict]


def _show_ratio(result: "SoundResult", centre_hz: float) -> None:
    """Print the verdict on S/I or level, if there is one, and the readings of each channel."""
    if result.verdict is not None:
        output.print_verdict(result.verdict, _verdict_detail(result))
    output.print_problems(result.problems)
    if len(result.channels) <= 1:
        _show_levels(result, centre_hz)
        return
    for channel_result in result.channels:
        verdict = say(channel_result.verdict or "–")
        output.print_line("\n" + say("Channel {}: {}", channel_result.channel, verdict), "bold")
        _show_levels(channel_result, centre_hz)


def _show_continuity(result: "SoundResult") -> None:
    """Print the verdict on the tone's continuity, each channel's tone, and the events."""
    verdict = result.verdict or Verdict.INVALID
    detail = ""
    if verdict is not Verdict.INVALID:
        detail = say("{} in {:.1f} s", _count_events(result), result.duration_s)
    output.print_verdict(verdict, detail)
    output.print_problems(result.problems)
    for tone in result.channels:
        level_dbfs = tone.level_dbfs
        if level_dbfs is None:
            continue
        line = say("Channel {}: {:.1f} Hz at {:.2f} dBFS", tone.channel, tone.tone_hz, level_dbfs)
        line += _in_calibrated_unit(result, level_dbfs)
        if tone.floor_dbfs is not None:
            line += say(". A click counts from {:.0f} dB under it.", level_dbfs - tone.floor_dbfs)
        output.print_line(line)
    output.print_events(result.events)


def _count_events(result: "SoundResult") -> str:
    count = len(result.events)
    if count == 0:
        return say("No event")
    if count == 1:
        return say("1 event")
    return say("{} events", count)


def _show_levels(result: "SoundResult", centre_hz: float) -> None:
    """Print one channel's reference, its three readings with the deciding one bold, and events."""
    from rich.cells import set_cell_size

    if result.reference_dbfs is not None:
        name = set_cell_size(say("Reference"), _NAME_WIDTH)
        calibrated = _in_calibrated_unit(result, result.reference_dbfs)
        output.print_line(f"{name}  {result.reference_dbfs:7.2f} dBFS{calibrated}")
    names = {
        "selective": say("Selective, {:.1f} Hz", result.tone_hz or centre_hz),
        "band": say("Band, 0.5–3 kHz"),
        "weighted": say("BS.468 quasi-peak"),
    }
    for mode, name in names.items():
        line = set_cell_size(name, _NAME_WIDTH) + _format_level(result, result.readings[mode])
        output.print_line(line, "bold" if mode == result.mode else None)
    output.print_events(result.events)


def _verdict_detail(result: "SoundResult") -> str:
    """Say how the deciding reading stands against the criterion. It is empty if none decided."""
    margin_db = result.margin_db
    limit_dbfs = result.limit_dbfs
    if result.verdict is Verdict.FAIL and margin_db is None:  # the pilot has broken
        return say("{} in {:.1f} s", _count_events(result), result.duration_s)
    if result.verdict is Verdict.INVALID or margin_db is None or limit_dbfs is None:
        return ""
    reading = _deciding_reading(result)
    uncertainty = _format_uncertainty(result.uncertainty_db or 0.0)
    is_bound = result.is_bound and not result.by_band
    if result.criterion_db is not None:
        si_db = result.criterion_db + margin_db
        value = f"≥ {si_db:.1f}" if is_bound else f"{si_db:.2f} {uncertainty}"
        return say("S/I {} dB ({}), against {:.4g} dB", value, reading, result.criterion_db)
    # With no criterion of S/I, the sound was judged against --level-limit.
    value = say("at least {:.1f}", margin_db) if is_bound else f"{abs(margin_db):.2f} {uncertainty}"
    limit = _in_calibrated_unit(result, limit_dbfs).strip()
    if not limit:
        limit = f"{limit_dbfs:.2f} dBFS"
    if margin_db > 0:
        return say("{} dB under the limit of {} ({})", value, limit, reading)
    return say("{} dB over the limit of {} ({})", value, limit, reading)


def _deciding_reading(result: "SoundResult") -> str:
    """Name the reading that decided, and its channel unless only the first was read."""
    name = say("band" if result.by_band else result.mode)
    if len(result.channels) > 1 or result.channel > 1:
        name += f", {say('channel {}', result.channel)}"
    return name


def _format_uncertainty(uncertainty_db: float) -> str:
    return f"± {max(uncertainty_db, _MIN_SHOWN_UNCERTAINTY_DB):.2f}"


def _format_level(result: "SoundResult", level: "Level | None") -> str:
    """Write one reading with its uncertainty, its S/I and its calibrated value, where known."""
    if level is None:
        text = say("  no reading")
        if any(result.readings.values()):  # there was sound, but too little for this meter
            text += say(" (needs 1 s)")
        return text
    if level.is_bound:
        level_sign = "≤"
        si_sign = "≥"
        uncertainty = say("at the detection limit")
    else:
        level_sign = " "
        si_sign = " "
        uncertainty = f"{_format_uncertainty(level.uncertainty_db)} dB"
    text = f"{level_sign} {level.dbfs:7.2f} dBFS  {uncertainty:12}"
    if result.reference_dbfs is not None:
        text += f"  S/I {si_sign} {result.reference_dbfs - level.dbfs:6.2f} dB"
    text += _in_calibrated_unit(result, level.dbfs, f"{level_sign} ")
    return text.rstrip()


def _in_calibrated_unit(result: "SoundResult", dbfs: float, sign: str = "") -> str:
    """Write a level in the result's unit, such as V, after two spaces. With none it is empty."""
    if result.unit is None:
        return ""
    format_spec = ".2f" if "dB" in result.unit else ".4g"
    return f"  {sign}{result.in_unit(dbfs):{format_spec}} {result.unit}"
