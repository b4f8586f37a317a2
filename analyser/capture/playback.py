"""Plays sound through a sound card, for the loop-back check and the simulator."""

from collections.abc import Callable
from typing import Any

from analyser.capture import portaudio
from analyser.core.errors import BenchError
from analyser.core.signals import Array

_CHANNELS = 2
"""The signal is played on so many. Any further ones are silent."""
_BLOCK_SAMPLES = 1024
"""The usual block, of about 21 ms."""
_LATENCY_S = 0.1
"""Generous, so that a busy computer leaves no gap in the sound."""
_PROMPT_BLOCK_SAMPLES = 256
"""The block when a short delay matters more, of about 5 ms."""
_PROMPT_LATENCY_S = 0.02
"""The latency when a short delay matters more."""


class Player:
    """Plays one signal on up to two channels, from when it is made until it is closed."""

    def __init__(
        self, wanted: str, next_samples: Callable[[int, float], Array], *, prompt: bool = False
    ) -> None:
        """Start playing on the output with this name or index.

        `next_samples` is called from PortAudio's thread, with the number of samples to give and
        the card's rate.

        With `prompt` the delay is short, at a greater risk of gaps.
        """
        device = portaudio.choose(wanted, "output")
        sounddevice = portaudio.library()
        self.name = device.name
        self._format = portaudio.StreamFormat(device.rate_hz, device.channels)

        def fill(out: Array, count: int, _times: Any, _status: Any) -> None:
            out[:, :_CHANNELS] = next_samples(count, self._format.rate_hz)[:, None]
            out[:, _CHANNELS:] = 0

        def start() -> Any:
            """Start PortAudio's output stream, and return it."""
            self._format = portaudio.usable_format(
                device, "output", min(device.channels, _CHANNELS)
            )
            stream = sounddevice.OutputStream(
                device=device.index,
                channels=self._format.channels,
                samplerate=self._format.rate_hz,
                blocksize=_PROMPT_BLOCK_SAMPLES if prompt else _BLOCK_SAMPLES,
                latency=_PROMPT_LATENCY_S if prompt else _LATENCY_S,
                callback=fill,
            )
            stream.start()
            return stream

        try:
            self._stream = portaudio.within(portaudio.DRIVER_TIMEOUT_S, start)
        except (sounddevice.PortAudioError, TimeoutError) as error:
            cause = portaudio.cause_of(error)
            raise BenchError.of("card.cannot-play", name=device.name, cause=cause) from None

    def close(self) -> None:
        """Stop playing, and release the card."""
        portaudio.close_stream(self._stream)
