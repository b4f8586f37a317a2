"""Self-contained pages that print on A4."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from analyser.core.errors import InputError
from analyser.core.messages import translate
from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict
from analyser.monitors.sound import SoundMonitor
from analyser.report import cells, evidence, figures
from analyser.report.batch_plot import batch_figure
from analyser.report.immunity_plot import immunity_figure
from analyser.report.setup import setup_rows
from analyser.standard.batch import BASIS, Batch
from analyser.store.run_file import read_evidence, read_run

_MOST_EVIDENCE = 120


def render(template: str, language: str, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analyser.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["mhz"] = lambda hz: f"{hz / 1e6:.7g}"
    shared = {
        "say": partial(translate, language=language),
        "language": language,
        "cells": cells,
    }
    return environment.get_template(template).render(shared | content)


def run_page(path: Path, language: str = "en", before: Path | None = None) -> str:
    run, say = read_run(path), partial(translate, language=language)
    earlier = read_run(before) if before else None
    if earlier and earlier.outline.unit != run.outline.unit:
        raise InputError.of("report.other-unit", before=before, unit=earlier.outline.unit)
    failures = sorted((p for p in run.points if p.verdict is Verdict.FAIL), key=_severity)
    shown = sorted(failures[:_MOST_EVIDENCE], key=lambda p: (p.tuned_mhz or 0, p.frequency_hz))
    remarks = list(dict.fromkeys(problem for point in run.points for problem in point.problems))
    tone_on = run.outline.mode == "continuity"
    criteria = {
        (sitting["wanted"]["tuned_mhz"], each.get("channel")): each["criterion_db"]
        - each["reference_dbfs"]
        for sitting in run.sittings
        if (facts := sitting.get(SoundMonitor.name))
        for each in facts.get("channels", [facts])
        if "criterion_db" in each
    }
    return render(
        "run.html",
        language,
        run=run,
        counts=[sum(point.verdict is each for point in run.points) for each in (*Verdict, None)],
        worst=_worst(run, say),
        plots=[
            evidence.data_url("svg+xml", figures.as_svg(immunity_figure(run, tuned, say, earlier)))
            for tuned in dict.fromkeys(point.tuned_mhz for point in run.points)
        ],
        several=len({(point.tuned_mhz, point.signal) for point in run.points}) > 1,
        remarks={remark: number for number, remark in enumerate(remarks, 1)},
        failures=len(failures),
        evidence=[
            (point, evidence.for_page(read_evidence(path, point.number), over_time=tone_on))
            for point in shown
        ],
        criteria=criteria,
        several_channels=run.several_channels,
        setup=setup_rows(run, say),
        earlier=earlier,
        changes=_changes(run, earlier) if earlier else [],
    )


def batch_page(batch: Batch, language: str = "en") -> str:
    say = partial(translate, language=language)
    plot = batch_figure(batch, say) if batch.rows else None
    return render(
        "batch.html",
        language,
        batch=batch,
        outline=batch.runs[0].outline,
        plot=plot and evidence.data_url("svg+xml", figures.as_svg(plot)),
        basis=[{"mark": each.mark, "what": each.what} for each in BASIS]
        + batch.runs[0].outline.basis,
    )


def _severity(point: Point) -> float:
    failed = [f for f in point.findings.values() if f.verdict is Verdict.FAIL]
    return min((-1000.0 if f.margin_db is None else f.margin_db for f in failed), default=0.0)


def _worst(run: Run, say: Callable[[str], str]) -> list[str]:
    limited = [(p, p.limit) for p in run.points if p.limit is not None and p.verdict != "invalid"]
    known = [
        (level - limit, point.frequency_hz, level, "" if f.decisive is not None else "< ")
        for point, limit in limited
        for f in point.findings.values()
        if (level := f.at_most if f.decisive is None else f.decisive) is not None
    ]
    lines = []
    # A threshold over the limit is not the worst while a failure stands unsearched.
    if known and (min(known)[0] < 0 or all(p.verdict is Verdict.PASS for p, _ in limited)):
        margin_db, frequency_hz, level, sign = min(known)
        values = (f"{sign}{margin_db:+.1f}", f"{frequency_hz / 1e6:.7g}", f"{sign}{level:.1f}")
        sentence = say("Worst margin: {} dB of RF at {} MHz, where immunity is {} {}.")
        lines.append(sentence.format(*values, say(run.outline.unit)).replace("..", "."))
    for column in run.monitors:
        found = [
            (f, p)
            for p, _ in limited
            if (f := p.findings.get(column.name)) and f.margin_db is not None
        ]
        if found:
            finding, point = min(found, key=lambda pair: pair[0].margin_db or 0.0)
            sentence = say(
                "{}: at the limit, the worst reading is {} dB from the criterion, at {} MHz."
            )
            where = f"{point.frequency_hz / 1e6:.7g}"
            lines.append(sentence.format(say(column.title), cells.margin_text(finding), where))
    return lines


def _changes(run: Run, earlier: Run) -> list[tuple[Point, Point]]:
    """The points that did not pass in one run or the other."""
    before = {(p.tuned_mhz, p.frequency_hz, p.signal): p for p in earlier.points}
    pairs = [(before.get((p.tuned_mhz, p.frequency_hz, p.signal)), p) for p in run.points]
    return [(a, b) for a, b in pairs if a and {a.verdict, b.verdict} - {Verdict.PASS, None}]
