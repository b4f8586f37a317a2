"""Where a monitor's own input responds to RF, from a pick-up run."""

from dataclasses import dataclass

from analyser.core.errors import InputError
from analyser.core.files import resolve_typed_path
from analyser.core.messages import Label, Message
from analyser.monitors.kinds import kinds
from analyser.plan.programme import Programme
from analyser.store.run_file import read_run

_REACH = 1.011
"""A flag covers frequencies within this ratio, which is the usual 1 % step on either side."""


@dataclass(frozen=True, slots=True)
class Pickup:
    """For each monitor, the frequencies at which its input responded with the EUT off."""

    flagged_hz: dict[str, list[int]]

    def remarks(self, frequency_hz: int) -> list[str]:
        """Give a remark for each input that responded near this frequency."""
        return [
            Message("pickup.bench-responds", input=_input_of(name))
            for name, flagged_hz in self.flagged_hz.items()
            if any(1 / _REACH < frequency_hz / each < _REACH for each in flagged_hz)
        ]


def _input_of(name: str) -> str:
    kind = kinds().get(name)
    return Label(kind.traits.input_title.lower() if kind else "input")


def load_flags(programme: Programme) -> Pickup | None:
    """Read the pick-up run that the plan names, if any. Raises InputError if it is unfit."""
    if programme.plan.test.pickup is None:
        return None
    path = resolve_typed_path(programme.folder, programme.plan.test.pickup)
    run = read_run(path)
    if not run.outline.pickup:
        raise InputError.of("pickup.not-a-pickup-run", path=path)
    if not run.finished:
        raise InputError.of("pickup.incomplete", path=path)
    flagged: dict[str, list[int]] = {column.name: [] for column in run.monitors}
    for point in run.points:
        for name, finding in point.findings.items():
            if finding.verdict in ("fail", "invalid") or finding.threshold is not None:
                flagged[name].append(point.frequency_hz)
    return Pickup(flagged)
