"""Device drivers can hang for ever, so nothing waits on one without a limit."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Generic, TypeVar

Item = TypeVar("Item")


def within(timeout_s: float, call: Callable[[], Item]) -> Item:
    """The call's result, or TimeoutError. A call that hangs is left behind in a daemon thread."""
    worker = Worker()
    try:
        return worker.within(timeout_s, call)
    finally:
        worker.retire()


class Worker:
    """One thread for many calls. It is replaced only after a call has hung in it."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] | None = None
        self._lock = threading.Lock()

    def within(self, timeout_s: float, call: Callable[[], Item]) -> Item:
        future: Future[Item] = Future()

        def job() -> None:
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)

        with self._lock:
            if (jobs := self._jobs) is None:
                jobs = self._jobs = SimpleQueue()
                threading.Thread(target=_work, args=(jobs,), daemon=True).start()
            jobs.put(job)
            try:
                return future.result(timeout_s)
            except TimeoutError:
                self._jobs = None
                raise

    def retire(self) -> None:
        if self._jobs:
            self._jobs.put(None)


def _work(jobs: SimpleQueue[Callable[[], None] | None]) -> None:
    while job := jobs.get():
        job()


class Buffer(Generic[Item]):
    """From a capture thread to its reader. When full it drops the oldest, and never blocks."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._items: deque[Item] = deque()
        self._changed = threading.Condition()
        self._ended = False

    def put(self, item: Item) -> None:
        with self._changed:
            self._items.append(item)
            while len(self._items) > self.capacity:
                self._items.popleft()
            self._changed.notify()

    def end(self) -> None:
        with self._changed:
            self._ended = True
            self._changed.notify()

    def take(self, timeout_s: float) -> Item | None:
        with self._changed:
            # Short waits, because Windows does not deliver Ctrl-C during one.
            for _ in range(max(round(timeout_s / 0.1), 1)):
                if self._changed.wait_for(lambda: bool(self._items) or self._ended, 0.1):
                    break
            return self._items.popleft() if self._items else None
