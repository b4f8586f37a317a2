"""A live source that can be opened afresh, after its device was lost."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from analyser.core.errors import DeviceLost
from analyser.core.protocols import Source

Item = TypeVar("Item")


class ReopenableSource(Generic[Item]):
    """A `Source` that stands for whichever source its function opened last."""

    live = True

    def __init__(self, open_source: Callable[[], Source[Item]]) -> None:
        self._open_source = open_source
        self._source: Source[Item] | None = None
        self.was_reopened = False
        self._open()

    def _open(self) -> None:
        """Open the source, and copy its attributes. Some are only a card's, or a camera's."""
        source: Any = self._open_source()
        self._source = source
        self.name: str = source.name
        self.notes: list[str] = source.notes
        self.rate_hz: float = getattr(source, "rate_hz", 0.0)
        self.early_s: float = getattr(source, "early_s", 0.0)
        self.locked: tuple[str, ...] = getattr(source, "locked", ())
        self.exposure_s: float | None = getattr(source, "exposure_s", None)

    def reopen(self) -> None:
        """Close the source and open it again. If that fails, it stays closed."""
        self.close()
        self.was_reopened = True
        self._open()

    def read(self) -> Item | None:
        """The source's next item. Raise Lost while it is closed."""
        if self._source is None:
            raise DeviceLost.of("source.gone", name=self.name)
        return self._source.read()

    def skip_to(self, time_s: float) -> None:
        """Leave out everything captured before this time."""
        if self._source:
            self._source.skip_to(time_s)

    def close(self) -> None:
        """Close the source, if it is open."""
        source = self._source
        self._source = None
        if source:
            source.close()
