"""Sound out, for the loop-back check and the simulator."""

from collections.abc import Callable
from typing import Any

from analyser.capture import portaudio
from analyser.core.errors import BenchError
from analyser.core.messages import Label
from analyser.core.signals import Array

RATE_HZ = 48_000.0


class Player:
    def __init__(
        self, wanted: str, next_samples: Callable[[int], Array], *, prompt: bool = False
    ) -> None:
        """`next_samples` is asked for that many samples, from PortAudio's thread.

        `prompt` trades safety against gaps for a short delay.
        """
        device = portaudio.choose(wanted, "output")
        sounddevice = portaudio.library()
        self.name = device.name

        def fill(out: Array, count: int, _times: Any, _status: Any) -> None:
            out[:] = next_samples(count)[:, None]

        def start() -> Any:
            stream = sounddevice.OutputStream(
                device=device.index,
                channels=min(device.channels, 2),
                samplerate=RATE_HZ,
                blocksize=256 if prompt else 1024,
                latency=0.02 if prompt else 0.1,
                callback=fill,
            )
            stream.start()
            return stream

        try:
            self._stream = portaudio.within(portaudio.DRIVER_TIMEOUT_S, start)
        except (sounddevice.PortAudioError, TimeoutError) as error:
            raise BenchError.of(
                "card.cannot-play", name=device.name, cause=str(error) or Label("no answer")
            ) from None

    def close(self) -> None:
        portaudio.shut(self._stream)
