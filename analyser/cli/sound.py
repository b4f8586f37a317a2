"""`analyser audio`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import output
from analyser.cli.language import say
from analyser.cli.options import (
    Bandwidth,
    Channel,
    Digital,
    Json,
    Microphone,
    Mode,
    Reading,
    Seconds,
    option,
)
from analyser.core.verdict import Verdict

if TYPE_CHECKING:
    from analyser.audio import Level
    from analyser.jobs.sound.result import SoundResult


def audio(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help="A sound file, or an input's name or index.")],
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
        str | None, option("A file or input with the set's sound while RF is off.")
    ] = None,
    own_noise: Annotated[
        bool, option("Hold a noisy set to its own S/N − 3 dB.", "--own-noise")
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
        _show(result, centre_hz)
    return 0 if result.verdict is None else output.STATUS[result.verdict]


def _show(result: "SoundResult", centre_hz: float) -> None:
    if result.verdict is not None:
        output.say_verdict(result.verdict, _headline(result))
    output.say_problems(result.problems)
    for each in result.channels if len(result.channels) > 1 else [result]:
        if len(result.channels) > 1:
            output.print_line(
                "\n" + say("Channel {}: {}", each.channel, say(each.verdict or "–")), "bold"
            )
        _show_levels(each, centre_hz)


def _show_continuity(result: "SoundResult") -> None:
    count = len(result.events)
    events = say("{} events", count) if count > 1 else say("1 event") if count else say("No event")
    found = say("{} in {:.1f} s", events, result.duration_s)
    verdict = result.verdict or Verdict.INVALID
    output.say_verdict(verdict, "" if verdict is Verdict.INVALID else found)
    output.say_problems(result.problems)
    for each in result.channels:
        if (dbfs := each.level_dbfs) is not None:
            line = say("Channel {}: {:.1f} Hz at {:.2f} dBFS", each.channel, each.tone_hz, dbfs)
            line += _on_dial(result, dbfs)
            if each.floor_dbfs is not None:
                line += say(". A click counts from {:.0f} dB under it.", dbfs - each.floor_dbfs)
            output.print_line(line)
    output.say_events(result.events)


def _show_levels(result: "SoundResult", centre_hz: float) -> None:
    from rich.cells import set_cell_size

    if (dbfs := result.reference_dbfs) is not None:
        output.print_line(
            f"{set_cell_size(say('Reference'), 24)}  {dbfs:7.2f} dBFS{_on_dial(result, dbfs)}"
        )
    names = {
        "selective": say("Selective, {:.1f} Hz", result.tone_hz or centre_hz),
        "band": say("Band, 0.5–3 kHz"),
        "weighted": say("BS.468 quasi-peak"),
    }
    for mode, name in names.items():
        line = _line(result, result.readings[mode])
        output.print_line(
            f"{set_cell_size(name, 24)}{line}", "bold" if mode == result.mode else None
        )
    output.say_events(result.events)


def _headline(result: "SoundResult") -> str:
    margin_db, limit_dbfs = result.margin_db, result.limit_dbfs
    if result.verdict is Verdict.INVALID or margin_db is None or limit_dbfs is None:
        return ""
    how = say("band" if result.by_band else result.mode)
    how += f", {say('channel {}', result.channel)}" * (
        len(result.channels) > 1 or result.channel > 1
    )
    spread = f"± {max(result.uncertainty_db or 0.0, 0.01):.2f}"
    bound = result.is_bound and not result.by_band
    if result.criterion_db is None:
        value = say("at least {:.1f}", margin_db) if bound else f"{abs(margin_db):.2f} {spread}"
        limit = _on_dial(result, limit_dbfs).strip() or f"{limit_dbfs:.2f} dBFS"
        if margin_db > 0:
            return say("{} dB under the limit of {} ({})", value, limit, how)
        return say("{} dB over the limit of {} ({})", value, limit, how)
    si_db = result.criterion_db + margin_db
    value = f"≥ {si_db:.1f}" if bound else f"{si_db:.2f} {spread}"
    return say("S/I {} dB ({}), against {:.4g} dB", value, how, result.criterion_db)


def _line(result: "SoundResult", level: "Level | None") -> str:
    if level is None:
        return say("  no reading") + say(" (needs 1 s)") * any(result.readings.values())
    under, over = ("≤", "≥") if level.is_bound else (" ", " ")
    spread = (
        say("at the floor") if level.is_bound else f"± {max(level.uncertainty_db, 0.01):.2f} dB"
    )
    text = f"{under} {level.dbfs:7.2f} dBFS  {spread:12}"
    if result.reference_dbfs is not None:
        text += f"  S/I {over} {result.reference_dbfs - level.dbfs:6.2f} dB"
    return (text + _on_dial(result, level.dbfs, f"{under} ")).rstrip()


def _on_dial(result: "SoundResult", dbfs: float, sign: str = "") -> str:
    if result.unit is None:
        return ""
    return f"  {sign}{result.in_unit(dbfs):{'.2f' if 'dB' in result.unit else '.4g'}} {result.unit}"
