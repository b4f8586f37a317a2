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
"""Every kernel of the modules imported so far, with its signatures."""
_LOADING_LOCK = threading.Lock()


def kernel(*signatures: Any, **options: Any) -> Callable[[Function], Function]:
    """Declare a function as a numba kernel with these signatures. `options` go to `njit`.

    With no signature it is a part of other kernels, and is compiled with them. The cache on disk
    follows one file alone, so a kernel calls only those of its own file.
    """

    def declare(function: Function) -> Function:
        is_cached = bool(signatures)
        dispatcher = njit(cache=is_cached, nogil=True, no_cfunc_wrapper=True, **options)(function)
        DECLARED[dispatcher] = signatures
        return cast(Function, dispatcher)

    return declare


def load_kernels(operator: Operator, *modules: str) -> None:
    """Load the kernels of these modules and of all that they import.

    Any that are not in the cache are compiled, and the operator is told of the wait.
    """
    with _LOADING_LOCK, ExitStack() as cleanup:
        listener = _CacheMissListener(operator, modules, cleanup)
        with event.install_listener("numba:compile", listener):
            for dispatcher, signature in _declared_signatures(modules):
                dispatcher.compile(signature)


class _CacheMissListener(event.Listener):
    """When numba first has to compile, tells the operator and starts a second compiler."""

    def __init__(self, operator: Operator, modules: tuple[str, ...], cleanup: ExitStack) -> None:
        self._operator = operator
        self._modules = modules
        self._cleanup = cleanup
        self._has_started = False

    def on_start(self, _: object) -> None:
        """Called by numba as each compilation begins."""
        if self._has_started:
            return
        self._has_started = True
        self._operator.tell(Message("kernels.compiling"))
        with suppress(OSError):  # the second process only saves time
            process = _start_second_compiler(self._modules)
            self._cleanup.callback(_stop_process, process)

    def on_end(self, _: object) -> None:
        """Do nothing, as only the start matters."""


def _declared_signatures(modules: tuple[str, ...]) -> list[tuple[Any, Any]]:
    """Import the modules, and list each kernel with each of its signatures, in a fixed order."""
    for name in modules:
        import_module(name)
    dispatchers = sorted(DECLARED, key=lambda dispatcher: dispatcher.py_func.__module__)
    return [(each, signature) for each in dispatchers for signature in DECLARED[each]]


def _start_second_compiler(modules: tuple[str, ...]) -> "subprocess.Popen[bytes]":
    """Start a process that works from the other end of the list. The two meet in the cache."""
    no_streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    code = f"from {__name__} import _compile_in_reverse; _compile_in_reverse{modules!r}"
    return start_python("-c", code, **no_streams)


def _compile_in_reverse(*modules: str) -> None:
    """The work of the second process."""
    for dispatcher, signature in reversed(_declared_signatures(modules)):
        dispatcher.compile(signature)


def _stop_process(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
