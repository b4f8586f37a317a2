"""One run, watch or screening table, as a test of a sample."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from analyser.core.configuration import Configuration
from analyser.core.messages import Label, Message
from analyser.core.results import Run
from analyser.core.watch import Watch
from analyser.standard.limits import LIMITS
from analyser.standard.screening import Screening
from analyser.standard.transients import TRANSIENTS

_USUAL_PORTS = {
    "field": "Enclosure",
    "internal": "Antenna",
    "screening": "Antenna",
    "current-antenna": "Antenna",
    "cispr35-radiated": "Enclosure",
}
"""The port that a built-in limit applies to, by the limit's name or by its first word."""


class LimitHeading(NamedTuple):
    """How a report heads one test."""

    title: str
    source: str
    """Where its limit or criterion is laid down."""


@dataclass(frozen=True, slots=True)
class SampleTest:
    """One test of a sample: a run, a watch or a screening table, with its file."""

    path: Path
    result: Run | Watch | Screening
    is_replaced: bool = False
    """It was stopped or invalid, with no failure, and then repeated. So it does not count."""
    before: Run | None = None
    """The earlier run whose failures it tested again."""

    @property
    def is_pickup(self) -> bool:
        """Whether this test is a pick-up run, which tests the bench and not the EUT."""
        return isinstance(self.result, Run) and self.result.outline.pickup

    @property
    def is_hosted(self) -> bool:
        """Whether this test is a sweep that another program applied."""
        return isinstance(self.result, Run) and self.result.is_hosted

    @property
    def limit(self) -> str:
        """The name of its limit. It is empty for a watch, a pick-up run or a host's sweep."""
        if isinstance(self.result, Screening):
            return self.result.limit.name
        if isinstance(self.result, Watch) or self.is_pickup:
            return ""
        return self.result.outline.limit

    @property
    def heading(self) -> LimitHeading:
        """Its title and the source of its limit. Those of a user's limit are not translated."""
        result = self.result
        if isinstance(result, Watch):
            criterion = Message("dossier.criterion", criterion=result.required)
            transient = TRANSIENTS.get(result.configuration.test)
            title = transient.title if transient else Label("Performance in transient tests")
            return LimitHeading(title, criterion)
        if isinstance(result, Screening):
            return LimitHeading(Label(result.limit.title), Label(result.limit.source))
        outline = result.outline
        if outline.limit in LIMITS or self.is_hosted:
            return LimitHeading(Label(outline.title), Label(outline.source))
        return LimitHeading(outline.title, outline.source)

    @property
    def configuration(self) -> Configuration:
        """Its test, port, mode, face and polarisation, as far as its file states them."""
        result = self.result
        if isinstance(result, Watch):
            return result.configuration
        if isinstance(result, Screening):
            return Configuration(self.limit)
        stated = {key: result.plan["test"].get(key, "") for key in Configuration._fields[1:]}
        if not stated["polarisation"]:
            stated["polarisation"] = result.outline.coupling.get("polarisation", "")
        return Configuration(self.limit, **stated)

    @property
    def kind(self) -> str | None:
        """The kind of EUT, if its file states that."""
        if isinstance(self.result, Run):
            return self.result.plan["device"].get("kind")
        return self.result.kind if isinstance(self.result, Watch) else None

    @property
    def port(self) -> str:
        """The port that was tested: as its file states, or the usual one, or else empty."""
        if stated := self.configuration.port:
            return stated
        if self.limit not in LIMITS:
            return ""
        first_word = self.limit.partition("-")[0]
        usual = _USUAL_PORTS.get(self.limit) or _USUAL_PORTS.get(first_word)
        return Label(usual) if usual else ""

    @property
    def reservations(self) -> list[str]:
        """What this test's verdict does not cover."""
        return self.result.reservations

    @property
    def sample(self) -> str:
        """The name that this test gives to the sample. It is empty if it gives none."""
        if isinstance(self.result, Screening):
            return ""
        # A watch that was given no name has that of its file.
        if isinstance(self.result, Watch) and self.result.name == self.path.stem:
            return ""
        return self.result.name

    @property
    def started(self) -> list[str]:
        """When each of its sessions began, in ISO format. A screening table has no such time."""
        if isinstance(self.result, Run):
            return [session["started"] for session in self.result.sittings]
        if isinstance(self.result, Watch):
            return [self.result.started]
        return []
