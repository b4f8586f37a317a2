"""Loading PortAudio, and choosing a device from its list."""

import atexit
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from analyser.capture.bounded import Worker
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message

Direction = Literal["input", "output"]
DRIVER_TIMEOUT_S = 10.0
within = Worker().within
"""For every call to PortAudio: WASAPI needs COM, which only the thread that started it has."""


@dataclass(frozen=True, slots=True)
class SoundDevice:
    index: int
    name: str
    system: str
    channels: int
    rate_hz: float


def library() -> Any:
    """Imported late: files and the demo must work on a machine with no PortAudio."""

    def load() -> Any:
        first = "sounddevice" not in sys.modules
        import sounddevice

        if first:
            atexit.unregister(sounddevice._exit_handler)
            atexit.register(_finish)
        return sounddevice

    try:
        return within(DRIVER_TIMEOUT_S, load)
    except TimeoutError:
        raise BenchError.of("card.system-silent") from None
    except (OSError, ImportError):
        raise InputError.of("card.portaudio-missing") from None
    except Exception as error:  # its own error class cannot be named if the import failed
        raise BenchError.of("card.portaudio-failed", error=error) from None


def _finish() -> None:
    with suppress(TimeoutError, RuntimeError):
        within(2.0, sys.modules["sounddevice"]._exit_handler)


def rescan() -> None:
    """PortAudio lists the devices once, so one that was plugged in again needs a restart."""
    sounddevice = library()

    def restart() -> None:
        sounddevice._terminate()
        sounddevice._initialize()

    try:
        within(DRIVER_TIMEOUT_S, restart)
    except (TimeoutError, sounddevice.PortAudioError):
        raise BenchError.of("card.system-silent") from None


def devices(direction: Direction) -> list[SoundDevice]:
    sounddevice = library()
    try:
        return within(DRIVER_TIMEOUT_S, lambda: _listed(sounddevice, direction))
    except TimeoutError:
        raise BenchError.of("card.system-silent") from None


def _listed(sounddevice: Any, direction: Direction) -> list[SoundDevice]:
    found = []
    for system in sounddevice.query_hostapis():
        for index in system["devices"]:
            try:
                entry = sounddevice.query_devices(index)
            except UnicodeDecodeError:  # one such name would otherwise break the whole list
                continue
            if channels := entry[f"max_{direction}_channels"]:
                rate_hz = entry["default_samplerate"]
                found.append(SoundDevice(index, entry["name"], system["name"], channels, rate_hz))
    return found


def choose(wanted: str, direction: Direction) -> SoundDevice:
    """By index, by whole name, or by a part of the name that fits only one device."""
    known = devices(direction)
    if wanted.isdecimal():
        matches = [device for device in known if device.index == int(wanted)]
    else:
        matches = [device for device in known if device.name == wanted] or [
            device for device in known if wanted.casefold() in device.name.casefold()
        ]
    # Windows lists each card once for each of its sound systems. WASAPI does not resample.
    matches = [device for device in matches if "WASAPI" in device.system] or matches
    if len({device.name for device in matches}) == 1:
        return matches[0]
    names = ", ".join(f'"{device.name}"' for device in matches or known)
    if matches:
        raise InputError.of(
            "card.ambiguous", wanted=wanted, direction=Label(direction), names=names
        )
    cure = Message("card.choose-from", names=names) if known else Message("card.none-here")
    kind = Label("file or sound input") if direction == "input" else Label("sound output")
    raise InputError.of("card.unknown", kind=kind, wanted=wanted, cure=cure)


def shut(stream: Any) -> None:
    """Stop a stream, even one whose server has frozen."""

    def stop() -> None:
        stream.abort(ignore_errors=True)
        stream.close(ignore_errors=True)

    try:
        within(2.0, stop)
    except TimeoutError:
        atexit.unregister(_finish)  # it would hang the same way at exit
