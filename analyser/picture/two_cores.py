"""Shares a frame's work with a second core, unless OpenCV has been told to keep to one."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import cv2

One = TypeVar("One")
Other = TypeVar("Other")


@cache
def _second_thread(process_id: int) -> ThreadPoolExecutor:
    """The worker of this process. One that was forked has lost its parent's threads."""
    return ThreadPoolExecutor(1, "picture")


def side_by_side(one: Callable[[], One], other: Callable[[], Other]) -> tuple[One, Other]:
    """Call two functions at once, and return both results.

    The two must share nothing that either changes.
    """
    if cv2.getNumThreads() < 2:
        return one(), other()
    future = _second_thread(os.getpid()).submit(other)
    first_result = one()
    if future.cancel():  # the other core was busy, and has not begun
        return first_result, other()
    return first_result, future.result()


def by_halves(rows: int, work: Callable[[int, int], None]) -> None:
    """Do the upper and the lower half of so many rows at once.

    `work` is given a first row, and the one after its last.
    """
    middle = rows // 2
    side_by_side(lambda: work(0, middle), lambda: work(middle, rows))
