"""One client's error queue, and the status registers of IEEE 488.2 that go with it."""

from collections import deque
from enum import IntFlag

from analyser.remote.scpi_syntax import ErrorKind, format_error, parse_number

_MAX_QUEUED_ERRORS = 20
"""Beyond this, the last in the queue is replaced by "Queue overflow"."""
_ALL_BITS = 255


class _Event(IntFlag):
    """The bits of the standard event status register."""

    OPERATION_COMPLETE = 1
    QUERY_ERROR = 4
    DEVICE_ERROR = 8
    EXECUTION_ERROR = 16
    COMMAND_ERROR = 32


class _Summary(IntFlag):
    """The bits of the status byte."""

    ERROR_QUEUED = 4
    MESSAGE_AVAILABLE = 16
    EVENT = 32
    SERVICE_REQUEST = 64


_EVENT_BY_HUNDREDS = {
    1: _Event.COMMAND_ERROR,
    2: _Event.EXECUTION_ERROR,
    3: _Event.DEVICE_ERROR,
    4: _Event.QUERY_ERROR,
}
"""SCPI numbers its errors by the bit that they set."""


class Status:
    """What `*ESR?`, `*STB?` and `SYSTem:ERRor?` read."""

    def __init__(self) -> None:
        self._errors: deque[str] = deque()
        self._events = 0
        self.event_mask = 0
        self.service_mask = 0
        self.has_reply = False
        """An earlier query in the line in hand has been answered."""

    def queue_error(self, kind: ErrorKind, detail: str | None = None) -> None:
        """Keep an error until the client asks for it."""
        self._events |= _EVENT_BY_HUNDREDS[-kind.number // 100]
        if len(self._errors) < _MAX_QUEUED_ERRORS:
            self._errors.append(format_error(kind, detail))
        else:
            self._errors[-1] = format_error(ErrorKind.QUEUE_OVERFLOW)

    def next_error(self) -> str:
        """Take the oldest error out of the queue."""
        return self._errors.popleft() if self._errors else format_error(ErrorKind.NONE)

    def all_errors(self) -> str:
        """Take every error out of the queue."""
        return ",".join(self.next_error() for _ in range(self.error_count() or 1))

    def error_count(self) -> int:
        """How many errors are queued."""
        return len(self._errors)

    def clear(self) -> None:
        """Empty the queue and the event register. The masks stay."""
        self._errors.clear()
        self._events = 0

    def note_complete(self) -> None:
        """Set the bit that `*OPC` asks for. Every command has finished before the next is read."""
        self._events |= _Event.OPERATION_COMPLETE

    def take_events(self) -> int:
        """Read the event register, which clears it."""
        events = int(self._events)
        self._events = 0
        return events

    def set_event_mask(self, text: str) -> None:
        """Choose the events that show in the status byte."""
        self.event_mask = round(parse_number(text, 0, _ALL_BITS))

    def set_service_mask(self, text: str) -> None:
        """Choose the bits of the status byte that request service. That bit itself never does."""
        mask = round(parse_number(text, 0, _ALL_BITS))
        self.service_mask = mask & ~int(_Summary.SERVICE_REQUEST)

    def status_byte(self) -> int:
        """Sum up the queues and the events. Reading it changes nothing."""
        summary = _Summary(0)
        if self._errors:
            summary |= _Summary.ERROR_QUEUED
        if self.has_reply:
            summary |= _Summary.MESSAGE_AVAILABLE
        if self._events & self.event_mask:
            summary |= _Summary.EVENT
        if summary & self.service_mask:
            summary |= _Summary.SERVICE_REQUEST
        return int(summary)
