"""Starts a second Python process that can import this package."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

# CREATE_NO_WINDOW and CREATE_NEW_PROCESS_GROUP. With DETACHED_PROCESS, a venv's launcher would
# open a console that the user can close (CPython issue 85785).
_WINDOWS_FLAGS = 0x0800_0000 | 0x0000_0200


def start_python(*arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """In a group of its own, so that what stops this process does not stop that one with it."""
    root = str(Path(__file__).parents[2])
    search_path = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        env=os.environ | {"PYTHONPATH": search_path},
        start_new_session=sys.platform != "win32",
        creationflags=_WINDOWS_FLAGS if sys.platform == "win32" else 0,
        **streams,
    )
