"""The commands that listen until Ctrl-C: `analyser live`, `serve` and `simulate`."""

import math
import time
from contextlib import closing, suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from analyser.cli import exit_status, language, output
from analyser.cli.language import say
from analyser.cli.options import (
    AudioInput,
    Bandwidth,
    Channel,
    Corners,
    Digital,
    Json,
    Live,
    LoopSeconds,
    Masks,
    Microphone,
    Mode,
    PictureInput,
    PilotHz,
    Reading,
    Regions,
    option,
)
from analyser.core.errors import InputError

Host = Annotated[str, option("The address to listen on.")]
Port = Annotated[int, option("0 takes a free one.", min=0, max=65535)]

_SLEEP_S = 0.1
"""A command that only waits does so in steps of this length."""


class GeneratorMake(StrEnum):
    """The makes of generator that can be simulated."""

    keysight = "keysight"
    rohde_schwarz = "rohde-schwarz"
    siglent = "siglent"
    rigol = "rigol"


class MeterMake(StrEnum):
    """The makes of power meter that can be simulated."""

    keysight = "keysight"
    rohde_schwarz = "rohde-schwarz"
    mini_circuits = "mini-circuits"


class AmplifierState(StrEnum):
    """The ways in which the simulated amplifier can behave."""

    healthy = "healthy"
    compressing = "compressing"
    tripping = "tripping"
    off = "off"


def live(
    plan: Annotated[Path | None, typer.Argument(help="A plan that the page can start.")] = None,
    audio: AudioInput = None,
    microphone: Microphone = False,
    pilot_hz: PilotHz = None,
    picture: PictureInput = None,
    out: Annotated[Path, option("The only folder that the page reads and writes.")] = Path(),
    host: Host = "127.0.0.1",
    port: Port = 8383,
    as_json: Json = False,
) -> int:
    """Do the whole job on a page in the browser. Off loopback it needs a token."""
    from analyser.cli.terminal import Terminal
    from analyser.web.bench_page import controller_page, open_browser

    inputs = {"audio": audio, "picture": picture}
    terminal = Terminal()
    with controller_page(
        plan,
        inputs,
        out,
        (host, port),
        language.current(),
        terminal,
        microphone=microphone,
        pilot_hz=pilot_hz,
    ) as url:
        output.announce(say("The page is at {}. Ctrl-C stops it.", url), {"url": url}, as_json)
        open_browser(url, terminal)
        _wait_for_ctrl_c(None)
    return exit_status.OK


def serve(
    audio: AudioInput = None,
    picture: PictureInput = None,
    channel: Channel = None,
    reference_dbfs: Annotated[
        float | None, option("The reference, if it is already known.", min=-100, max=0)
    ] = None,
    mode: Reading = Mode.auto,
    microphone: Microphone = False,
    digital: Digital = False,
    bandwidth_hz: Bandwidth = None,
    pilot_hz: PilotHz = None,
    corners: Corners = None,
    mask: Masks = None,
    region: Regions = None,
    loop_s: LoopSeconds = None,
    calibration: Annotated[Path | None, option("The camera's calibration.")] = None,
    viewer: Annotated[Path | None, option("A viewer calibration.")] = None,
    sound_calibration: Annotated[Path | None, option("The sound input's calibration.")] = None,
    delay_s: Annotated[
        float | None, option("The most that sound and picture lag. Default: 4.", min=0, max=10)
    ] = None,
    plan: Annotated[Path | None, option("Take the monitors from a plan instead.")] = None,
    learn: Annotated[
        bool, option("Begin by measuring the reference and the baselines.", "--learn")
    ] = False,
    out: Annotated[Path | None, option("Store the other program's sweep in this run file.")] = None,
    name: Annotated[str, option("The sample's, for the report.")] = "",
    live: Live = False,
    eut_port: Annotated[
        int | None,
        option("For RadiMation's EUT controller. Default: 58426 with --out.", min=0, max=65535),
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = 5025,
    as_json: Json = False,
) -> int:
    """Be the monitor of another program's sweep, and an SCPI voltmeter, on a TCP socket."""
    from analyser.cli.hosting import serve_until_stopped
    from analyser.jobs.measure.meters import meters_from_flags, meters_from_plan

    sound = {
        "source": audio,
        "channel": channel,
        "reference_dbfs": reference_dbfs,
        "mode": mode.value,
        "microphone": microphone,
        "digital": digital,
        "bandwidth_hz": bandwidth_hz,
        "pilot_hz": pilot_hz,
        "calibration": str(sound_calibration) if sound_calibration else None,
    }
    camera = {
        "source": picture,
        "corners": corners,
        "mask": mask,
        "region": region,
        "loop_s": loop_s,
        "calibration": calibration,
        "viewer": viewer,
    }
    has_sound_flag = any(value not in (None, False, "auto") for value in sound.values())
    has_zero_flag = 0 in (reference_dbfs, delay_s)  # 0 equals False, so that test misses it
    if plan and (has_sound_flag or has_zero_flag or delay_s or any(camera.values())):
        raise InputError.of("voltmeter.plan-or-flags")
    meters = meters_from_plan(plan) if plan else meters_from_flags(sound, camera, delay_s)
    ports = (port, eut_port)
    serve_until_stopped(
        meters, host, ports, out, name=name, learn=learn, live=live, as_json=as_json
    )
    return exit_status.OK


def simulate(
    scpi_port: Annotated[int, option("0 takes a free one.", min=0, max=65535)] = 5025,
    video_port: Annotated[int, option("0 takes a free one.", min=0, max=65535)] = 8080,
    audio_output: Annotated[
        str | None, option("Play the EUT's sound on this output. Default: no sound.")
    ] = None,
    tone_s: Annotated[float, option("Begin with the reference tone, for this long.", min=0)] = 0.0,
    pilot: Annotated[bool, option("Keep a pilot tone of 6301 Hz on.", "--pilot")] = False,
    digital: Annotated[
        bool, option("A digital EUT, which drops out and freezes.", "--digital")
    ] = False,
    low_latency: Annotated[
        bool, option("Play with a short buffer, for `latency`.", "--low-latency")
    ] = False,
    make: Annotated[GeneratorMake, option("The generator's.")] = GeneratorMake.keysight,
    level_limit_dbm: Annotated[
        float, option("A cap on the generator's output, as R&S has.", min=-140, max=30)
    ] = 30.0,
    amplifier: Annotated[AmplifierState | None, option("Add one, with a power meter.")] = None,
    meter_make: Annotated[MeterMake, option("The power meter's.")] = MeterMake.keysight,
    meter_port: Port = 0,
    seconds: Annotated[float | None, option("Default: until Ctrl-C.")] = None,
    as_json: Json = False,
) -> int:
    """Offer a simulated generator, TV set and camera on loopback, and print a plan for them."""
    from analyser.audio.pilot.tone import USUAL_HZ
    from analyser.jobs.plans.templates import plan_text
    from analyser.jobs.sources import check_seconds
    from analyser.simulator.amplifier import amplifier_in_state
    from analyser.simulator.eut import SimulatedEut
    from analyser.simulator.ports import Rehearsal

    check_seconds(seconds)
    rehearsal = Rehearsal(
        SimulatedEut(),
        scpi_port=scpi_port,
        video_port=video_port,
        audio_output=audio_output,
        tone_s=tone_s,
        pilot_hz=USUAL_HZ if pilot else 0.0,
        digital=digital,
        prompt=low_latency,
        make=make.value,
        limit_dbm=level_limit_dbm,
        amplifier=amplifier_in_state(amplifier.value) if amplifier else None,
        meter_port=meter_port,
        meter_make=meter_make.value,
    )
    with closing(rehearsal), suppress(KeyboardInterrupt):
        output.tell(say("The simulator is running; Ctrl-C stops it. This plan drives it:") + "\n")
        addresses = {"resource": rehearsal.resource, "url": rehearsal.url}
        if amplifier:
            addresses["meter"] = rehearsal.meter_resource
        plan = plan_text(
            "rehearsal",
            language.current(),
            sound=bool(audio_output),
            pilot=pilot,
            digital=digital,
            **addresses,
        )
        output.announce(plan, addresses, as_json)
        _wait_for_ctrl_c(seconds)
    return exit_status.OK


def _wait_for_ctrl_c(seconds: float | None) -> None:
    """Wait until Ctrl-C, or until these seconds have passed if they are given."""
    end_s = time.monotonic() + (seconds or math.inf)
    with suppress(KeyboardInterrupt):
        while time.monotonic() < end_s:
            time.sleep(_SLEEP_S)
