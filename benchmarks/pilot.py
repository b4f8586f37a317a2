"""The pilot on random benches, written to real files and judged as `analyser audio` does."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from common import outside, run_parts, table
from pilot_bench import KINDS, PilotBench

from analyser import judge_sound
from analyser.core.diagnostics import reservations_in

MIXED_IN = {
    "room": "With a microphone in room sound",
    "codec": "With a recorder's codec",
    "eut_codec": "With the EUT's own codec",
    "wow": "With wow",
    "is_am": "With a pilot of 313 Hz",
}
_NOT_COMPARED = ("mute", "dropout", "frames", "muted", "lost", "undithered")


class Outcome(NamedTuple):
    labels: list[str]
    verdict: str
    wrong_pass: bool
    reserved: bool
    healthy: bool
    difference_db: float | None
    """On a line with no codec: the margin, less that of the same bench with no pilot."""


def trial(seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        bench = PilotBench(seed, folder)
        seen = judge_sound(**bench.files, **bench.options)
        is_plain = not (bench.room or bench.codec or bench.kind in ("gain", "step", *_NOT_COMPARED))
        difference_db = _difference_db(seed, folder, seen) if is_plain else None
    return Outcome(
        [KINDS[bench.kind], *(v for k, v in MIXED_IN.items() if getattr(bench, k)), "All"],
        seen.verdict,
        seen.verdict == "pass" and bench.si_db <= 39.5,
        bool(reservations_in(seen.problems)),
        bench.healthy and bench.si_db >= 43,
        difference_db,
    )


def _difference_db(seed, folder, seen):
    twin = PilotBench(seed, folder, silent=True)
    without = judge_sound(**twin.files, **twin.options)
    if any(each.margin_db is None or each.is_bound for each in (seen, without)):
        return None
    return seen.margin_db - without.margin_db


def _row(label, outcomes):
    own = [each for each in outcomes if label in each.labels]
    healthy = [each.verdict for each in own if each.healthy]
    differences_db = [abs(each.difference_db) for each in own if each.difference_db is not None]
    near = sum(db <= 0.1 for db in differences_db)
    return (
        label,
        len(own),
        sum(each.wrong_pass for each in own),
        sum(each.reserved for each in own),
        len(healthy),
        healthy.count("invalid"),
        healthy.count("fail"),
        f"{near} of {len(differences_db)}; {max(differences_db):.2f}" if differences_db else "–",
    )


def campaign() -> None:
    """2,000 benches with a true S/I of 30 to 50 dB. Healthy ones are 3 dB or more over 40."""
    outside("room-sound")
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(trial, range(2000), chunksize=5))
    for seed, each in enumerate(outcomes):
        if each.wrong_pass or (each.healthy and each.verdict != "pass"):
            print(f"Seed {seed}: {each.verdict}. {', '.join(each.labels[:-1])}")
    headers = ("Kind", "Benches", "Wrong pass", "Reservation", "Healthy", "Refused", "Failed")
    labels = (*KINDS.values(), *MIXED_IN.values(), "All")
    table((*headers, "Within 0.1 dB; worst"), [_row(label, outcomes) for label in labels])


if __name__ == "__main__":
    run_parts(__doc__, campaign)
