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
def _helper(process: int) -> ThreadPoolExecutor:
    """A process that was forked has lost its parent's threads."""
    return ThreadPoolExecutor(1, "picture")


def side_by_side(one: Callable[[], One], other: Callable[[], Other]) -> tuple[One, Other]:
    """The two must share nothing that either changes."""
    if cv2.getNumThreads() < 2:
        return one(), other()
    handed = _helper(os.getpid()).submit(other)
    result = one()
    return result, other() if handed.cancel() else handed.result()  # that core may be busy


def by_halves(rows: int, work: Callable[[int, int], None]) -> None:
    """`work` is given a first row, and the one after its last."""
    side_by_side(lambda: work(0, rows // 2), lambda: work(rows // 2, rows))
