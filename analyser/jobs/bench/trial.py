"""`analyser instrument`: lists the shipped drivers, or tries one on an instrument with RF off."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from analyser.core.errors import BenchError, DeviceLost, InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label, Message
from analyser.instruments.connection import Connection
from analyser.instruments.driver import KINDS, Driver, Kind
from analyser.instruments.driver_files import (
    find_driver,
    is_driver_file,
    is_shipped,
    read_driver,
    shipped_drivers,
)
from analyser.instruments.driver_lines import line_of, starter_text
from analyser.instruments.instrument import Instrument
from analyser.instruments.link import Link
from analyser.instruments.recognition import ROLES, ask_identity, recognised, with_driver
from analyser.instruments.replies import found_in, quoted
from analyser.instruments.trial import SWITCHES_OFF, steps_for


@dataclass(slots=True)
class TrialStep:
    """One key of the driver, and what came of it. Its fields are keys in JSON."""

    key: str
    lines: list[str] = field(default_factory=list)
    """Each that was sent, after "> ", and each that was received, after "< "."""
    problem: str | None = None
    advice: str | None = None
    """Which line to change."""


def list_drivers() -> list[dict[str, str]]:
    """Describe each shipped driver."""
    keys = {"kind", "name", "title", "source", "tried"}
    return [driver.model_dump(include=keys) for driver in _every_driver()]


def _every_driver() -> list[Driver]:
    return [driver for kind in KINDS for driver in shipped_drivers(kind)]


def try_instrument(
    address: str,
    kind: Kind | None,
    driver_name: str | None,
    mhz: float,
    out: Path | None,
    show: Callable[[TrialStep], None],
) -> dict[str, Any]:
    """Try a driver on an instrument, and return what `analyser instrument --json` prints.

    Args:
        address: The instrument's VISA address.
        kind: With None, it follows from the driver's file or from the instrument's identity.
        driver_name: A shipped driver or a file. With None, it follows from the identity.
        mhz: The frequency to try.
        out: A new file to write, for the laboratory's own changes to a shipped driver.
        show: Is given each step as it ends.
    """
    candidates = _candidates(kind, driver_name)
    if out:
        check_writable(out)
        if is_driver_file(driver_name or ""):
            raise InputError.of("trial.out-with-file")
        if out.exists() or not is_driver_file(out.name):
            raise InputError.of("trial.bad-out", out=out)
    trial = _Trial(address, show)
    with closing(trial.link):
        instrument = trial.identify(candidates, kind, is_named=bool(driver_name))
        trial.run(instrument, 1e6 * mhz)
    driver = instrument.driver
    failed = [step for step in trial.steps if step.problem]
    if out:
        write_whole(out, starter_text(driver, (step.key for step in failed)).encode("utf-8"))
    return {
        "verdict": "invalid" if failed else "pass",
        "identity": instrument.identity,
        "kind": driver.kind,
        "driver": driver.name,
        "steps": [asdict(step) for step in trial.steps],
        "notes": instrument.notes,
        "problems": [step.problem for step in failed] + instrument.notes,
    }


def _candidates(kind: Kind | None, driver_name: str | None) -> list[Driver]:
    """The drivers among which the instrument's identity must choose."""
    if driver_name and kind:
        return [find_driver(driver_name, kind, Path())]
    if driver_name and is_driver_file(driver_name):
        return [read_driver(Path(driver_name))]
    if kind:
        return list(shipped_drivers(kind))
    every = _every_driver()
    if not driver_name:
        # A probe is asked with single letters, which could be commands to another instrument.
        return [driver for driver in every if driver.kind != "field-probe"]
    if named := [driver for driver in every if driver.name == driver_name.lower()]:
        return named
    raise InputError.of("trial.unknown-driver", name=driver_name)


class _Trial:
    """Keeps every line that passes over the link, step by step."""

    def __init__(self, address: str, show: Callable[[TrialStep], None]) -> None:
        self.steps: list[TrialStep] = []
        self.link = Link(address, Label("instrument"), self._note_line)
        self._show = show

    def _note_line(self, direction: str, line: str) -> None:
        self.steps[-1].lines.append(f"{direction} {quoted(line)}")

    def identify(
        self, candidates: Sequence[Driver], kind: Kind | None, *, is_named: bool
    ) -> Instrument:
        """Ask the instrument what it is, and choose its kind and its driver."""
        self.steps.append(TrialStep("identity"))
        try:
            identity = ask_identity(self.link, candidates)
        except DeviceLost as error:
            raise BenchError.of("trial.silent", error=error) from None
        finally:
            self._show(self.steps[-1])
        kind = kind or _kind_of(identity, candidates)
        if not is_named:
            _check_kind(identity, kind)
        named = next(each for each in candidates if each.kind == kind) if is_named else None
        self.link.role = ROLES[kind]
        return with_driver(Connection(kind, self.link.resource, named), self.link, identity)

    def run(self, instrument: Instrument, frequency_hz: float) -> None:
        """Try every step. It stops early only if a generator's output may be on."""
        for key, attempt in steps_for(instrument, frequency_hz):
            step = TrialStep(key)
            self.steps.append(step)
            is_before_errors = not any(each.key == "errors" for each in self.steps)
            step.problem = _problem_in(attempt)
            if not is_before_errors and step.lines:
                queued = _problem_in(instrument.check_errors)
                step.problem = step.problem or queued
            if step.problem:
                step.advice = _advice(instrument.driver, key)
            self._show(step)
            if step.problem and key == SWITCHES_OFF:
                instrument.notes.append(
                    Message("generator.rf-in-doubt", resource=self.link.resource)
                )
                return


def _kind_of(identity: str, candidates: Sequence[Driver]) -> Kind:
    """Tell the kind of instrument from its identity. Raises InputError if that leaves it open."""
    kinds = {driver.kind for driver in candidates}
    if len(kinds) == 1:
        return kinds.pop()
    known = recognised(identity, candidates)
    if known is None or not found_in(known.identity.models, identity):
        raise InputError.of("trial.needs-kind", identity=identity, choices=", ".join(KINDS))
    return known.kind


def _check_kind(identity: str, kind: Kind) -> None:
    """Refuse to try a maker's driver on a known model of another kind."""
    known = recognised(identity, _every_driver())
    if known and known.kind != kind and found_in(known.identity.models, identity):
        raise InputError.of("trial.other-kind", identity=identity, kind=known.kind)


def _problem_in(attempt: Callable[[], object]) -> str | None:
    try:
        attempt()
    except DeviceLost:
        return Message("trial.no-reply")
    except BenchError as error:
        return error.message
    return None


def _advice(driver: Driver, key: str) -> str:
    """Say which line of the driver to change."""
    if is_shipped(driver):
        return Message("trial.change-shipped", key=key)
    if line := line_of(driver, key):
        return Message("trial.change-line", line=line, path=driver.files[0], key=key)
    return Message("trial.add-line", path=driver.files[0], key=key)
