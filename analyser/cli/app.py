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
    exit_status,
    instrument,
    language,
    picture,
    report,
    run,
    servers,
    sound,
    standard,
    usage,
    voltmeter,
    watch,
)
from analyser.cli.output import print_json, tell
from analyser.core.errors import AnalyserError, InputError
from analyser.core.messages import Label, Message
from analyser.jobs.stopping import stop_on_signals

_TYPER_CTRL_C_STATUS = 130
"""Typer catches Ctrl-C, and returns this."""
_GC_THRESHOLD_OBJECTS = 100_000
"""Python looks for garbage after this many new objects. Its default is far lower."""
_ASCII_STAND_INS = {"µ": "u", "²": "2", "−": "-", "–": "-", "±": "+/-", "Ω": "ohm", "…": "..."}
_COMMANDS = (
    run.demo,
    bench.devices,
    instrument.instrument,
    sound.audio,
    voltmeter.voltmeter,
    picture.picture,
    picture.locate,
    picture.pattern,
    standard.limit,
    run.init,
    run.run,
    report.report,
    report.lab,
    standard.batch,
    standard.screening,
    watch.watch,
    watch.overrule,
    servers.live,
    servers.serve,
    servers.simulate,
    bench.selftest,
    bench.latency,
)
"""In the order in which --help lists them."""

app = typer.Typer(
    cls=usage.Group,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
calibrations = typer.Typer(cls=usage.Group, no_args_is_help=True, help="Measure the bench itself.")
for command in _COMMANDS:
    app.command(cls=usage.Command)(command)
for step in (calibrate.audio, calibrate.camera, calibrate.viewer, calibrate.coupling):
    calibrations.command(cls=usage.Command)(step)
app.add_typer(calibrations, name="calibrate")


def _show_version(is_wanted: bool) -> None:
    """Print the version and exit, if --version was given."""
    if is_wanted:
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
    """Run one command line, and return its exit status. An error is printed, and not raised."""
    language.choose(arguments)
    try:
        returned = app(list(arguments), prog_name="analyser", standalone_mode=False)
        status = int(returned or exit_status.OK)
        if status == _TYPER_CTRL_C_STATUS:
            return _report_error(Label("Interrupted."), exit_status.INVALID, arguments)
        return status
    except InputError as error:
        return _report_error(error.message, exit_status.WRONG_CALL, arguments)
    except AnalyserError as error:
        return _report_error(error.message, exit_status.INVALID, arguments)
    except typer.Abort:
        return _report_error(Label("Interrupted."), exit_status.INVALID, arguments)
    except MemoryError:
        advice = Label("The machine ran out of memory. Close other programs.")
        return _report_error(advice, exit_status.INVALID, arguments)
    except BrokenPipeError:
        return exit_status.INVALID
    except Exception as error:
        if hasattr(error, "format_message"):  # one of Typer's errors of usage
            return _report_error(usage.explain_error(error), exit_status.WRONG_CALL, arguments)
        # Python's own status for a crash is 1, which a script would read as the EUT's failure.
        crash = Message("own-fault", kind=type(error).__name__, error=error)
        return _report_error(crash, exit_status.INVALID, arguments)


def _report_error(sentence: str, status: int, arguments: Sequence[str]) -> int:
    """Print an error, also as JSON if the arguments ask for that, and return `status`."""
    tell(sentence)
    if "--json" in arguments:
        print_json({"verdict": "invalid", "error": sentence, "problems": [sentence]})
    return status


def _replace_with_ascii(error: UnicodeError) -> tuple[str, int]:
    """Stand in for the characters that the terminal's encoding lacks, as a codec's error handler.

    Code page 936 has no µ, so a level is in dBuV there.
    """
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_ASCII_STAND_INS.get(character, "?") for character in lacking), error.end


def main() -> None:
    """Set the process up, run its command line, and exit with the command's status."""
    codecs.register_error("analyser-plain", _replace_with_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="analyser-plain")
    stop_on_signals()
    # Our matrices are small, and between them OpenBLAS's idle threads would spin on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading numba and SciPy makes many objects and no garbage. Searching them for some, while
    # they load and again at exit, would add a third to a short command's time.
    gc.set_threshold(_GC_THRESHOLD_OBJECTS)
    status = call(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
