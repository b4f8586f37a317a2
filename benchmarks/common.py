"""What the benchmark scripts share."""

import argparse
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))  # the scripts use the tests' rigs

DATA = ROOT.parent / "shared" / "data"
FIXTURES = ROOT / "fixtures"
ANALYSER = (sys.executable, "-m", "analyser")
RANDOM = np.random.default_rng(9383)
_SEEDED = RANDOM.bit_generator.state


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="*", help=", ".join(by_name))
    wanted = parser.parse_args().part or list(by_name)
    if unknown := set(wanted) - set(by_name):
        parser.error(f"there is no part called {unknown.pop()}")
    for name in wanted:
        print(f"\n## {Path(sys.argv[0]).name} {name}\n\n{by_name[name].__doc__}\n", flush=True)
        RANDOM.bit_generator.state = _SEEDED  # a part gives the same figures alone or with others
        try:
            by_name[name]()
        except FileNotFoundError as error:
            print(f"skipped: {error}", file=sys.stderr)


def fresh_processes() -> ProcessPoolExecutor:
    """Workers that are not forked. A fork hangs once OpenCV or FFmpeg has started its threads."""
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def outside(name: str) -> Path:
    if not (DATA / name).exists():
        raise FileNotFoundError(f"the outside data ../shared/data/{name} is absent")
    return DATA / name


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, as docs/accuracy.md holds it."""
    print("|", " | ".join(header), "|")
    print("|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def signed(value: float) -> str:
    return f"{value:+z.1f}".replace("-", "−")


def cost(*arguments: object, folder: str) -> tuple[str, str]:
    """The seconds and the peak megabytes of one call of analyser (Linux only).

    A child starts with its parent's peak, so a small process stands between.
    """
    watcher = (
        "import resource, subprocess, sys;"
        "assert subprocess.run(sys.argv[1:], capture_output=True).returncode < 2;"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", watcher, *ANALYSER, *map(str, arguments)]
    began_s = time.perf_counter()
    peak_kib = int(subprocess.check_output(command, cwd=folder))
    return f"{time.perf_counter() - began_s:.0f}", f"{peak_kib * 1024 / 1e6:.0f}"
