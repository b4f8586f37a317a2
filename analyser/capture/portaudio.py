"""Loads PortAudio, chooses a device from its list, and puts a time limit on every call to it."""

import atexit
import sys
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple

from analyser.capture.bounded import Worker
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message

Direction = Literal["input", "output"]
USUAL_RATE_HZ = 48_000.0
"""A card that does not have it runs at its own default."""
DRIVER_TIMEOUT_S = 10.0
"""A sound system that takes longer to load, list or open is taken to have hung."""
_CLOSE_TIMEOUT_S = 2.0
"""Closing is given up after this long, and raises nothing."""
within = Worker().within
"""Makes every call to PortAudio in one thread. WASAPI needs COM, which only the thread that started
it has."""


@dataclass(frozen=True, slots=True)
class SoundDevice:
    """One input or output in PortAudio's list. Its fields are keys in JSON."""

    index: int
    name: str
    system: str
    """PortAudio's host API, such as ALSA or WASAPI."""
    channels: int
    rate_hz: float
    """Its default sample rate."""


def library() -> Any:
    """Import and return the `sounddevice` module.

    It is imported late, since files and the demo must work on a machine with no PortAudio.
    """

    def load() -> Any:
        is_first_import = "sounddevice" not in sys.modules
        import sounddevice

        if is_first_import:
            atexit.unregister(sounddevice._exit_handler)
            atexit.register(_terminate_at_exit)
        return sounddevice

    try:
        return within(DRIVER_TIMEOUT_S, load)
    except TimeoutError:
        raise BenchError.of("card.system-silent") from None
    except (OSError, ImportError):
        raise InputError.of("card.portaudio-missing") from None
    except Exception as error:  # its own error class cannot be named if the import failed
        raise BenchError.of("card.portaudio-failed", error=error) from None


def _terminate_at_exit() -> None:
    """Run `sounddevice`'s own exit handler, but in PortAudio's thread and with a time limit."""
    with suppress(TimeoutError, RuntimeError):
        within(_CLOSE_TIMEOUT_S, sys.modules["sounddevice"]._exit_handler)


def rescan() -> None:
    """Restart PortAudio, to find a device that was plugged in again. It lists them only once."""
    sounddevice = library()

    def restart() -> None:
        sounddevice._terminate()
        sounddevice._initialize()

    try:
        within(DRIVER_TIMEOUT_S, restart)
    except (TimeoutError, sounddevice.PortAudioError):
        raise BenchError.of("card.system-silent") from None


def devices(direction: Direction) -> list[SoundDevice]:
    """List the inputs, or the outputs, of every sound system."""
    sounddevice = library()
    try:
        return within(DRIVER_TIMEOUT_S, lambda: _query_devices(sounddevice, direction))
    except TimeoutError:
        raise BenchError.of("card.system-silent") from None


def _query_devices(sounddevice: Any, direction: Direction) -> list[SoundDevice]:
    """Ask PortAudio for the devices that have channels in this direction. It may hang."""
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
    """Find a device by its index, its whole name, or a part of the name that fits only one."""
    known = devices(direction)
    matches = _matching(wanted, known)
    # Windows lists each card once for each of its sound systems. WASAPI does not resample.
    if wasapi_matches := [device for device in matches if "WASAPI" in device.system]:
        matches = wasapi_matches
    if len({device.name for device in matches}) == 1:
        return matches[0]
    if matches:
        names = _quoted_names(matches)
        raise InputError.of(
            "card.ambiguous", wanted=wanted, direction=Label(direction), names=names
        )
    if known:
        cure = Message("card.choose-from", names=_quoted_names(known))
    else:
        cure = Message("card.none-here")
    kind = Label("file or sound input") if direction == "input" else Label("sound output")
    raise InputError.of("card.unknown", kind=kind, wanted=wanted, cure=cure)


def _matching(wanted: str, known: list[SoundDevice]) -> list[SoundDevice]:
    """The devices with this index, or else with this name, or else with it in their name."""
    if wanted.isdecimal():
        return [device for device in known if device.index == int(wanted)]
    if exact_matches := [device for device in known if device.name == wanted]:
        return exact_matches
    return [device for device in known if wanted.casefold() in device.name.casefold()]


def _quoted_names(listed: list[SoundDevice]) -> str:
    return ", ".join(f'"{device.name}"' for device in listed)


class StreamFormat(NamedTuple):
    """What a stream is opened with."""

    rate_hz: float
    channels: int


def usable_format(device: SoundDevice, direction: Direction, channels: int) -> StreamFormat:
    """Choose 48 kHz and so many channels, as far as the device takes them.

    WASAPI in shared mode takes only the device's own rate, and only all of its channels.
    This must be called in PortAudio's thread.
    """
    sounddevice = sys.modules["sounddevice"]
    check = getattr(sounddevice, f"check_{direction}_settings")
    for count, rate_hz in product((channels, device.channels), (USUAL_RATE_HZ, device.rate_hz)):
        with suppress(sounddevice.PortAudioError):
            check(device=device.index, channels=count, dtype="float32", samplerate=rate_hz)
            return StreamFormat(rate_hz, count)
    return StreamFormat(device.rate_hz, device.channels)  # opening it will name the cause


def cause_of(error: Exception) -> str:
    """Why a stream did not open: PortAudio's words, or "no answer" for a time-out."""
    if description := str(error):
        return description
    return Label("no answer")


def close_stream(stream: Any) -> None:
    """Stop a stream, even one whose server has frozen."""

    def stop() -> None:
        stream.abort(ignore_errors=True)
        stream.close(ignore_errors=True)

    try:
        within(_CLOSE_TIMEOUT_S, stop)
    except TimeoutError:
        atexit.unregister(_terminate_at_exit)  # it would hang the same way at exit
