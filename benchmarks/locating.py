"""Finding screens in random photographs."""

import time

import numpy as np
from common import run_parts, table

from analyser import BenchError
from analyser.picture.screen.locate import find_screen
from analyser.picture.screen.outline import propose_outline
from tests.rigs.photographs import (
    card,
    case,
    crosshatch,
    grey,
    miss,
    rp_219,
    scenery,
    shuffled,
    smpte,
    standard,
)

FIRST_SEED = 10_000  # the finder was developed on seeds below 1000


def _find(frame):
    try:
        return find_screen(frame)
    except BenchError:
        return None


def bars():
    """Random sets, cameras and rooms. The worst corner's error is in heights of the screen."""

    def row(name, draw, count, **changes):
        misses, times_s = [], []
        for seed in range(FIRST_SEED, FIRST_SEED + count):
            frame, corners = case(draw, seed, **changes)
            began_s = time.process_time()
            screen = _find(frame)
            times_s.append(time.process_time() - began_s)
            right = (
                screen
                and screen.shows_standard_bars == (draw is standard) != screen.shows_smpte_bars
            )
            misses.append(miss(screen.corners if right else None, corners))
        within = [np.sum(np.array(misses) < limit) for limit in (np.inf, 0.02, 0.01)]
        return name, count, *within, f"{np.median(misses):.2%}", f"{max(times_s):.2f}"

    table(
        ("Pattern", "Photos", "Found", "Within 2 %", "Within 1 %", "Median error", "Slowest, s"),
        (
            row("Standard", standard, 200),
            row("Standard, 4000 px", standard, 5, size=(4000, 3000)),
            row("SMPTE", smpte, 80),
            row("RP 219", rp_219, 60, aspect=16 / 9),
        ),
    )


def others():
    """Other patterns must not pass for bars, and should get an outline."""

    def row(draw, lit):
        taken, misses = 0, []
        for seed in range(FIRST_SEED, FIRST_SEED + 20):
            frame, corners = case(draw, seed, room=0.4 * lit)
            taken += _find(frame) is not None
            misses.append(miss(propose_outline(frame), corners))
        within = [np.sum(np.array(misses) < limit) for limit in (np.inf, 0.1, 0.05)]
        return draw.__name__, "lit" if lit else "dark", len(misses), taken, *within

    table(
        ("Pattern", "Room", "Photos", "Taken for bars", "Outlined", "Within 10 %", "Within 5 %"),
        (row(draw, lit) for draw in (grey, card, crosshatch, scenery, shuffled) for lit in (0, 1)),
    )


if __name__ == "__main__":
    run_parts(__doc__, bars, others)
