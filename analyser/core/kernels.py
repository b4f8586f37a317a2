"""Compiles the numba kernels before they are needed, and on two cores.

Left to itself, numba compiles a function at its first call, which for some is the first failure:
with RF on, and with frames piling up. So each kernel declares the types that it is called with.
"""

import subprocess
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.processes import start_python

Function = TypeVar("Function", bound=Callable[..., Any])
DECLARED: dict[Any, tuple[Any, ...]] = {}
_ONE_AT_A_TIME = threading.Lock()


def kernel(*signatures: Any, **options: Any) -> Callable[[Function], Function]:
    """With no signature it is a part of other kernels, and is compiled with them.

    The cache on disk follows one file alone, so a kernel calls only those of its own file.
    """

    def declare(function: Function) -> Function:
        cached = bool(signatures)
        compiled = njit(cache=cached, nogil=True, no_cfunc_wrapper=True, **options)(function)
        DECLARED[compiled] = signatures
        return cast(Function, compiled)

    return declare


def load_kernels(operator: Operator, *modules: str) -> None:
    """Those of these modules and of all that they import, from the cache if they are there."""
    with _ONE_AT_A_TIME, ExitStack() as stack:

        class Watcher(event.Listener):
            helped = False

            def on_start(self, _: object) -> None:
                if not self.helped:
                    self.helped = True
                    operator.tell(Message("kernels.compiling"))
                    with suppress(OSError):  # it only saves time
                        stack.callback(_dismiss, _helper(modules))

            def on_end(self, _: object) -> None:
                """Only the start matters."""

        with event.install_listener("numba:compile", Watcher()):
            for each, signature in _wanted(modules):
                each.compile(signature)


def _wanted(modules: tuple[str, ...]) -> list[tuple[Any, Any]]:
    for name in modules:
        import_module(name)
    ordered = sorted(DECLARED, key=lambda each: each.py_func.__module__)
    return [(each, signature) for each in ordered for signature in DECLARED[each]]


def _helper(modules: tuple[str, ...]) -> "subprocess.Popen[bytes]":
    """It works from the other end of the list, and the two meet in the cache."""
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    code = f"from {__name__} import _help; _help{modules!r}"
    return start_python("-c", code, **quiet)


def _help(*modules: str) -> None:
    for each, signature in reversed(_wanted(modules)):
        each.compile(signature)


def _dismiss(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()
