"""The sound inputs, sound outputs and cameras of this machine."""

from dataclasses import asdict
from typing import Any

from analyser.capture import portaudio
from analyser.capture.camera import cameras
from analyser.core.errors import AnalyserError


def list_devices() -> dict[str, list[Any]]:
    """Give what `analyser devices --json` prints. Cameras are listed even if sound is at fault."""
    sound_inputs = []
    sound_outputs = []
    problems = []
    try:
        sound_inputs = [asdict(device) for device in portaudio.devices("input")]
        sound_outputs = [asdict(device) for device in portaudio.devices("output")]
    except AnalyserError as error:
        problems.append(error.message)
    return {
        "sound_inputs": sound_inputs,
        "sound_outputs": sound_outputs,
        "cameras": [asdict(camera) for camera in cameras()],
        "problems": problems,
    }
