"""Joins the commands, and turns every error into a sentence and an exit status."""

import codecs
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from analyser import __version__
from analyser.cli import (
    bench,
    calibrate,
    language,
    picture,
    report,
    run,
    servers,
    sound,
    standard,
    usage,
    watch,
)
from analyser.cli.output import print_json, tell
from analyser.core.errors import AnalyserError, InputError
from analyser.core.messages import Label, Message
from analyser.jobs.stopping import stop_on_signals

_TYPERS_CTRL_C = 130
_PLAIN = {"µ": "u", "²": "2", "−": "-", "–": "-", "±": "+/-", "Ω": "ohm", "…": "..."}
app = typer.Typer(
    cls=usage.Group,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
calibrations = typer.Typer(cls=usage.Group, no_args_is_help=True, help="Measure the bench itself.")
for command in (
    *(run.demo, bench.devices, sound.audio, picture.picture, picture.locate, picture.pattern),
    *(standard.limit, run.init, run.run, report.report, report.lab, standard.batch),
    *(standard.screening, watch.watch, watch.overrule),
    *(servers.live, servers.serve, servers.simulate, bench.selftest, bench.latency),
):
    app.command(cls=usage.Command)(command)
for step in (calibrate.audio, calibrate.camera, calibrate.viewer, calibrate.coupling):
    calibrations.command(cls=usage.Command)(step)
app.add_typer(calibrations, name="calibrate")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"analyser {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Judge a radio or TV under RF disturbance (GB/T 9383, CISPR 20).

    Exit status: 0 pass, 1 fail, 2 wrong call or unreadable input, 3 invalid.
    """


def call(arguments: Sequence[str]) -> int:
    language.choose(arguments)
    try:
        status = int(app(list(arguments), prog_name="analyser", standalone_mode=False) or 0)
        return _refuse(Label("Interrupted."), 3, arguments) if status == _TYPERS_CTRL_C else status
    except AnalyserError as error:
        return _refuse(error.message, 2 if isinstance(error, InputError) else 3, arguments)
    except typer.Abort:
        return _refuse(Label("Interrupted."), 3, arguments)
    except MemoryError:
        return _refuse(Label("The machine ran out of memory. Close other programs."), 3, arguments)
    except BrokenPipeError:
        return 3
    except Exception as error:
        if hasattr(error, "format_message"):
            return _refuse(usage.complaint(error), 2, arguments)
        # Python's own status for a crash is 1, which a script would read as the set's failure.
        return _refuse(Message("own-fault", kind=type(error).__name__, error=error), 3, arguments)


def _refuse(sentence: str, status: int, arguments: Sequence[str]) -> int:
    tell(sentence)
    if "--json" in arguments:
        print_json({"verdict": "invalid", "error": sentence, "problems": [sentence]})
    return status


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """Code page 936 has no µ, so a level is in dBuV there."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(character, "?") for character in lacking), error.end


def main() -> None:
    codecs.register_error("analyser-plain", _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="analyser-plain")
    stop_on_signals()
    # Our matrices are small, and between them OpenBLAS's idle threads would spin on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading numba and SciPy makes many objects and no garbage. Searching them for some, while
    # they load and again at exit, would add a third to a short command's time.
    gc.set_threshold(100_000)
    status = call(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
