"""`analyser latency`."""

from pathlib import Path
from typing import Annotated

import typer

from analyser.cli import output
from analyser.core.errors import InputError


def latency(
    plan: Annotated[Path | None, typer.Argument(help="Your bench. Default: the simulator.")] = None,
    mhz: Annotated[
        float | None, typer.Option(help="Where the set fails. Default: the plan's first point.")
    ] = None,
    over_db: Annotated[str, typer.Option(help="Levels of RF over the threshold.")] = "2,6",
    trials: Annotated[int, typer.Option(min=1, max=10_000, help="For each level.")] = 10,
    plot: Annotated[Path, typer.Option(help="The plot to write.")] = Path("latency.png"),
    as_json: output.Json = False,
) -> int:
    """Measure the time from RF on to a verdict, and recommend the plan's settling time."""
    from analyser.cli.timing import time_bench
    from analyser.report.figures import check_plot_path

    try:
        overs_db = sorted({float(part) for part in over_db.replace("，", ",").split(",")})
    except ValueError:
        overs_db = []
    if not overs_db or not all(0 < each <= 40 for each in overs_db):
        raise InputError(f'--over-db is "{over_db}". Give levels from 0.1 to 40, as 2,6.')
    check_plot_path(plot)
    return time_bench(plan, mhz, overs_db, trials, plot, as_json=as_json)
