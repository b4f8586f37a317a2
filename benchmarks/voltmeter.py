"""The voltmeter on random benches, written to real files and judged as `analyser audio` does."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from common import outside, run_parts, table
from voltmeter_bench import KINDS, Bench

from analyser import InputError, judge_sound

MIXED_IN = {"hum": "hum", "room": "room sound", "wow": "wow", "codec": "a codec"}


class Outcome(NamedTuple):
    labels: list[str]
    verdict: str
    wrong_pass: bool
    healthy: bool
    held: bool | None
    """Whether the truth lay in the stated interval, where a reading was given."""


def trial(seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        bench, held = Bench(seed, folder), None
        try:
            seen = judge_sound(**bench.files, **bench.options)
        except InputError:
            seen = None
    verdict = seen.verdict if seen else "refused"
    if seen and seen.margin_db is not None and bench.healthy:
        error_db = 40 + seen.margin_db - bench.reading_db
        held = bool((error_db if seen.is_bound else abs(error_db)) <= seen.uncertainty_db)
    return Outcome(
        [
            KINDS[bench.kind],
            *(f"With {v}" for k, v in MIXED_IN.items() if getattr(bench, k)),
            "All",
        ],
        verdict,
        verdict == "pass" and bench.si_db <= 39.5,
        bench.healthy and bench.si_db >= 43,
        held,
    )


def campaign() -> None:
    """2,400 benches with a true S/I of 30 to 50 dB. Healthy ones are 3 dB or more over 40."""
    outside("room-sound")
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(trial, range(2400), chunksize=5))
    rows = []
    for label in (*KINDS.values(), *(f"With {each}" for each in MIXED_IN.values()), "All"):
        own = [each for each in outcomes if label in each.labels]
        healthy = [each.verdict for each in own if each.healthy]
        held = [each.held for each in own if each.held is not None]
        rows.append(
            (
                label,
                len(own),
                sum(each.wrong_pass for each in own),
                len(healthy),
                healthy.count("invalid") + healthy.count("refused"),
                healthy.count("fail"),
                f"{100 * sum(held) / len(held):.0f} %" if held else "–",
            )
        )
    table(("Kind", "Benches", "Wrong pass", "Healthy", "Refused", "Failed", "Interval held"), rows)


if __name__ == "__main__":
    run_parts(__doc__, campaign)
