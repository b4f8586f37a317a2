"""Calls and buffers that wait for a limited time, since a device's driver can hang for ever."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Generic, TypeVar

Item = TypeVar("Item")

WAIT_STEP_S = 0.1
"""A long wait is made in steps of this, because Windows does not deliver Ctrl-C during one."""


class Worker:
    """Makes calls in one thread, with a time limit. The thread is replaced only if a call hangs."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None]] | None = None
        self._lock = threading.Lock()

    def within(self, timeout_s: float, call: Callable[[], Item]) -> Item:
        """Return the call's result, or raise its error or TimeoutError.

        A call that hangs is left behind in a daemon thread.
        """
        future: Future[Item] = Future()

        def job() -> None:
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)

        with self._lock:
            if self._jobs is None:
                self._jobs = SimpleQueue()
                threading.Thread(target=_run_jobs, args=(self._jobs,), daemon=True).start()
            self._jobs.put(job)
            try:
                return future.result(timeout_s)
            except TimeoutError:
                self._jobs = None
                raise


def _run_jobs(jobs: SimpleQueue[Callable[[], None]]) -> None:
    """Run each job as it comes, for ever. This is the worker's thread."""
    while True:
        job = jobs.get()
        job()


class Buffer(Generic[Item]):
    """A queue from a capture thread to its reader, which never holds up the capture."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._items: deque[Item] = deque()
        self._changed = threading.Condition()
        self._has_ended = False

    def put(self, item: Item) -> None:
        """Add an item, and drop the oldest ones beyond the capacity."""
        with self._changed:
            self._items.append(item)
            while len(self._items) > self.capacity:
                self._items.popleft()
            self._changed.notify()

    def end(self) -> None:
        """Say that no more items will come, so that the reader need not wait."""
        with self._changed:
            self._has_ended = True
            self._changed.notify()

    def take(self, timeout_s: float) -> Item | None:
        """Wait for the oldest item. None after the time-out, or once it has ended and is empty."""
        wait_steps = max(round(timeout_s / WAIT_STEP_S), 1)
        with self._changed:
            for _ in range(wait_steps):
                if self._changed.wait_for(self._has_item_or_end, WAIT_STEP_S):
                    break
            return self._items.popleft() if self._items else None

    def _has_item_or_end(self) -> bool:
        return bool(self._items) or self._has_ended
