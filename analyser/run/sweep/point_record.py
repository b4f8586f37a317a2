"""What is stored beside a point's findings: its exposures, and remarks on what they showed."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from analyser.core.confirmation import ExposureResult
from analyser.core.messages import Message
from analyser.core.verdict import Verdict
from analyser.monitors.base import Monitor
from analyser.run.attribution.attribution import Attribution
from analyser.run.attribution.errored_seconds import seconds_of
from analyser.run.attribution.exposure import Exposure
from analyser.run.attribution.outcome import Trial

_MAX_EVENTS = 20
"""Of one exposure, so that a run file stays small."""


def rows_of(
    trial: Trial, started_s: float, *, is_levelled: bool, counts_errors: bool
) -> Iterator[dict[str, Any]]:
    """One exposure's rows in the run file's `probes`: one for each monitor that it was made for."""
    exposure = trial.exposure
    applied = exposure.applied
    for monitor, response in trial.responses.items():
        if monitor.name not in exposure.monitors:
            continue
        judgement = response.judgement
        verdict = Verdict.PASS if trial.passes_on(monitor) else Verdict.INVALID
        if response.own and trial.result() is ExposureResult.IMPAIRED:
            verdict = Verdict.FAIL
        has_margin = monitor.traits.averages or not counts_errors
        has_margin &= bool(response.own or not response.shared)
        row = {
            "time_s": round(exposure.on_s - started_s, 3),
            "channel": monitor.name,
            "frequency_hz": exposure.setting.case.frequency_hz,
            "level": round(exposure.setting.level, 3),
            "level_dbm": round(applied.drive_dbm, 3),
        }
        if is_levelled:
            row["reading_dbm"] = _rounded(applied.reading_dbm)
            row["forward_dbm"] = _rounded(applied.forward_dbm)
        row |= {
            "verdict": verdict,
            "margin_db": _rounded(judgement.margin_db) if has_margin else None,
            "uncertainty_db": _rounded(judgement.uncertainty_db) if has_margin else None,
            "is_bound": has_margin and judgement.is_bound,
            "fault": response.worst.fault,
            "input_channel": judgement.channel,
        }
        yield row | (_errors_of(trial, monitor) if counts_errors else {})


def _rounded(value: float | None) -> float | None:
    """A value to three decimals. None for None."""
    return None if value is None else round(value, 3)


def _errors_of(trial: Trial, monitor: Monitor) -> dict[str, Any]:
    """The errored seconds and events that a digital EUT's row has besides."""
    response = trial.responses[monitor]
    errors = trial.all_errors[monitor]
    events = []
    for impairment, (start_s, end_s) in zip((*response.own, *response.shared), errors, strict=True):
        for event in impairment.judgement.events:
            detected_s = start_s + impairment.detected_s - impairment.start_s
            row = asdict(event) | {"start_s": start_s, "detected_s": detected_s, "end_s": end_s}
            if "kind" in row:
                row |= {"kind": impairment.kind, "length_s": end_s - start_s}
            events.append(row)
    return {
        "observed_s": round(trial.observed_s, 2),
        "errored_s": len(seconds_of(errors)),
        "events": events[:_MAX_EVENTS],
    }


def remarks_on(
    trials: Sequence[Trial], monitor: Monitor, attribution: Attribution, *, has_failed: bool
) -> Iterator[str]:
    """What one monitor saw in a point's exposures that its verdict does not tell."""
    if any(trial.responses[monitor].has_clicks for trial in trials):
        yield Message("run.clicks", monitor=monitor.traits.noun)
    if has_failed:
        return
    for trial in trials:
        response = trial.responses[monitor]
        if not trial.exposure.setting.is_within_limit or trial.passes_on(monitor):
            continue
        if response.own:
            yield Message("run.glitch")
        elif response.shared:
            candidates = [each for i in response.shared for each in attribution.candidates[i]]
            yield Message("run.not-repeated-here", **range_of(candidates))


def range_of(exposures: Sequence[Exposure]) -> dict[str, float]:
    """The lowest and highest frequency of these exposures, as the values of a message."""
    frequencies_mhz = [each.setting.case.frequency_hz / 1e6 for each in exposures]
    return {"from_mhz": min(frequencies_mhz), "to_mhz": max(frequencies_mhz)}
