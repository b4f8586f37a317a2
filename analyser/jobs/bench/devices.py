"""The sound inputs, sound outputs and cameras of this machine."""

from dataclasses import asdict
from typing import Any

from analyser.capture import portaudio
from analyser.capture.camera import cameras
from analyser.core.errors import AnalyserError


def list_devices() -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {"sound_inputs": [], "sound_outputs": []}
    problems = []
    try:
        found["sound_inputs"] += map(asdict, portaudio.devices("input"))
        found["sound_outputs"] += map(asdict, portaudio.devices("output"))
    except AnalyserError as error:
        problems.append(error.message)
    return found | {"cameras": [asdict(camera) for camera in cameras()], "problems": problems}
