"""Starts a second Python process that can import this package."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

_CREATE_NO_WINDOW = 0x0800_0000
"""Windows' flag for a process with no console window."""
_CREATE_NEW_PROCESS_GROUP = 0x0000_0200
"""Windows' flag for a process that does not get its parent's Ctrl-C."""
_WINDOWS_FLAGS = _CREATE_NO_WINDOW | _CREATE_NEW_PROCESS_GROUP
"""Not DETACHED_PROCESS: with that, a venv's launcher would open a console that the user can close
(CPython issue 85785)."""


def start_python(*arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """Start Python with these arguments. `streams` go to `subprocess.Popen`.

    It has a process group of its own, so that what stops this process does not stop it too.
    """
    package_parent = str(Path(__file__).parents[2])
    search_path = os.pathsep.join(filter(None, (package_parent, os.environ.get("PYTHONPATH"))))
    is_windows = sys.platform == "win32"
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        env=os.environ | {"PYTHONPATH": search_path},
        start_new_session=not is_windows,
        creationflags=_WINDOWS_FLAGS if is_windows else 0,
        **streams,
    )
