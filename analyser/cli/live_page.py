"""Joins the bench page to runs and devices: `analyser live`, and the option --live."""

import time
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from analyser.capture import portaudio
from analyser.capture.camera import cameras
from analyser.cli import output, reading
from analyser.cli.demo import demo_programme
from analyser.cli.reporting import report_beside
from analyser.cli.running import carry_out
from analyser.cli.stations import Inputs, announce
from analyser.cli.terminal import Terminal
from analyser.cli.wiring import calibrations, switch_off
from analyser.core.errors import AnalyserError, BenchError, InputError, RfInDoubt
from analyser.core.files import check_writable, write_whole
from analyser.live.board import Board
from analyser.live.desk import Desk, Hooks
from analyser.live.server import serving
from analyser.procedure.bench import Operator
from analyser.procedure.outline import outline_of, stored_plan
from analyser.procedure.plan import SIMULATOR, Plan
from analyser.procedure.programme import Programme, load_programme, work_out
from analyser.procedure.run_file import read_run
from analyser.procedure.station import Station
from analyser.procedure.viewing import Viewing
from analyser.tables.sheets import SUFFIXES
from analyser.tables.toml_file import validate

_Work = Callable[[Operator], BenchError | None]


def _open_browser(url: str) -> None:
    if reading.at_terminal():
        with suppress(webbrowser.Error):
            webbrowser.open(url)


def _wait_for_ctrl_c() -> None:
    with suppress(KeyboardInterrupt):
        while True:
            time.sleep(0.2)


def _on_board(board: Board, programme: Programme, out: Path, work: _Work) -> BenchError | None:
    earlier = list(read_run(out).points) if out.is_file() and out.stat().st_size else []
    board.channel = programme.plan.audio.channel if programme.plan.audio else 1
    board.begin(programme.plan.device.name, outline_of(programme), out, earlier)
    verdict, rf_state = "invalid", "unknown"
    try:
        stopped_by = work(board)
        rf_state = "doubt" if isinstance(stopped_by, RfInDoubt) else "off"
        run = read_run(out)
        verdict = run.verdict
        board.replace_points(list(run.points))
        return stopped_by
    except RfInDoubt:
        rf_state = "doubt"
        raise
    finally:
        board.end(verdict, rf_state)


def watch_run(
    programme: Programme, out: Path, terminal: Terminal, work: _Work
) -> BenchError | None:
    """Runs `work` with the page as its operator."""
    board = Board(terminal)
    with serving(board, None, "127.0.0.1", 0) as url:
        output.tell(f"The page is at {url}")
        _open_browser(url)
        stopped_by = _on_board(board, programme, out, work)
        if reading.at_terminal() and not stopped_by:
            terminal.ask_to("The run has ended. Look at the page for as long as you like.")
        else:
            time.sleep(0.5)  # for the page to show how it ended
    return stopped_by


def _choices() -> dict[str, list[str]]:
    cards: list[str] = []
    with suppress(AnalyserError):
        cards = [device.name for device in portaudio.devices("input")]
    found = [str(camera.index) for camera in cameras()]
    return {"audio": [*dict.fromkeys(cards), SIMULATOR], "picture": [*found, SIMULATOR]}


def _as_set_up(programme: Programme, names: dict[str, str], station: Station) -> Programme:
    """The plan, with the inputs, the corners and the reference that are on the page."""
    content = stored_plan(programme)
    extra: dict[str, dict[str, Any]] = {
        "audio": {"reference_dbfs": station.reference_dbfs},
        "picture": {"corners": station.viewing.corners},
    }
    for channel, name in names.items():
        settings = content.pop(channel, {})
        if name:
            content[channel] = settings | {"source": name} | extra[channel]
    files = [("coupling", "table"), ("audio", "calibration"), ("test", "pickup")]
    files += [("picture", "calibration"), ("picture", "viewer")]
    files += [("test", "limit")] * content["test"]["limit"].lower().endswith(SUFFIXES)
    for table, key in files:  # the plan is saved again, in another folder
        if name := content.get(table, {}).get(key):
            content[table][key] = str((programme.folder / name).absolute())
    if programme.plan.simulated and set(names.values()) - {"", SIMULATOR}:
        raise InputError("The plan's generator is simulated. Choose the simulator's inputs too.")
    return work_out(validate(Plan, content, "the plan"), programme.folder)


def _station(programme: Programme | None, inputs: Inputs) -> Station:
    station = Station(clock=inputs.clock, settle_s=0.0, camera_delay_s=0.0, dwell_s=0.4)
    if programme:
        plan, files = programme.plan, calibrations(programme)
        station.channel = plan.audio.channel if plan.audio else 1
        station.mode, station.criterion_db = programme.mode, programme.criterion_db
        if plan.picture:
            camera, viewer = files.get("camera_calibration"), files.get("viewer")
            station.viewing = Viewing.planned(plan.picture, camera, viewer)
    return station


def show_desk(
    plan_path: Path | None,
    audio: str | None,
    picture: str | None,
    folder: Path,
    address: tuple[str, int],
    language: str,
    *,
    as_json: bool,
) -> int:
    given = load_programme(plan_path) if plan_path else None
    check_writable(folder / "live.run")
    settings = {name: getattr(given.plan, name) if given else None for name in ("audio", "picture")}
    board, inputs = Board(Terminal()), Inputs(getattr(settings["audio"], "channel", 1))
    station = _station(given, inputs)
    board.channel = station.channel

    def run(names: dict[str, str], station: Station) -> None:
        programme = _as_set_up(given or demo_programme(), names, station)
        names_left = (folder / f"live-{n}.run" for n in count(1))
        out = next(p for p in names_left if not (p.exists() or p.with_suffix(".toml").exists()))
        write_whole(out.with_suffix(".toml"), tomli_w.dumps(stored_plan(programme)).encode("utf-8"))
        board.tell(f"The plan as it is run, for --resume, is in {out.with_suffix('.toml')}")
        _on_board(board, programme, out, lambda page: carry_out(programme, out, page))
        report_beside(out, language)

    hooks = Hooks(
        choices=_choices,
        open=inputs.open,
        tone=inputs.tone,
        run=run,
        can_run=lambda names: (
            any(names.values()) and bool(given or set(names.values()) <= {"", SIMULATOR})
        ),
        rf_off=lambda: "off" if given and switch_off(given.plan) else board.rf["state"],
    )
    with closing(Desk(board, station, hooks)) as desk, serving(board, desk, *address) as url:
        for channel, name in (("audio", audio), ("picture", picture)):
            if name := name or getattr(settings[channel], "source", None):
                desk.choose(channel, name)
        announce(f"The page is at {url}. Ctrl-C stops it.", {"url": url}, as_json=as_json)
        _open_browser(url)
        _wait_for_ctrl_c()
    return 0
