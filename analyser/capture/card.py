"""A sound card, read in PortAudio's own thread."""

import math
from typing import Any, NamedTuple

from analyser.capture import portaudio
from analyser.capture.bounded import Buffer
from analyser.capture.sample_clock import SampleClock
from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, AudioBlock

LATENCY_S = 0.08
"""The input latency that PortAudio is asked for."""
_BLOCK_SAMPLES = 256
"""About 5 ms."""
_BUFFER_S = 30.0
"""A reader may fall so far behind before samples are dropped."""
_FIRST_BLOCK_TIMEOUT_S = 3.0
"""The first read waits this long for a block, where later ones wait `_STALL_S`."""
_STALL_S = 1.2
"""A card that delivers nothing for this long has stalled. RF stays on until that is noticed."""


class _CapturedBlock(NamedTuple):
    """A block as PortAudio's thread hands it to the reader."""

    samples: Array
    first_index: int
    """Of its first sample, counted from the start of the stream."""
    arrived_s: float
    is_flagged: bool
    """The driver reported an overflow or another fault with it."""


class SoundCard:
    """A live `SoundSource`. It captures from the moment that it is opened."""

    live = True

    def __init__(self, wanted: str, channel: int, clock: Clock) -> None:
        """Open the input with this name or index, with enough channels to include `channel`."""
        device = portaudio.choose(wanted, "input")
        if not 1 <= channel <= device.channels:
            raise InputError.of(
                "card.no-such-channel", name=device.name, channel=channel, channels=device.channels
            )
        self.name = device.name
        self.notes: list[str] = []
        self._clock = clock
        self._captured_samples = 0
        self._next_index = 0
        """The sample that the reader expects next."""
        self._since_s = -math.inf
        self._sample_clock = SampleClock()
        buffer_blocks = round(_BUFFER_S * portaudio.USUAL_RATE_HZ / _BLOCK_SAMPLES)
        self._buffer: Buffer[_CapturedBlock] = Buffer(buffer_blocks)
        sounddevice = portaudio.library()
        self._channels = max(channel, min(device.channels, 2))
        """So many are passed on, however many the device must be opened with."""
        try:
            self._stream = portaudio.within(
                portaudio.DRIVER_TIMEOUT_S, lambda: self._open(sounddevice, device)
            )
        except (sounddevice.PortAudioError, TimeoutError) as error:
            cause = portaudio.cause_of(error)
            raise BenchError.of("card.cannot-open", name=device.name, cause=cause) from None
        self.rate_hz = float(self._stream.samplerate)
        self.early_s = float(self._stream.latency)
        """Blocks are stamped this much early, to allow for the driver's latency."""

    def _open(self, sounddevice: Any, device: portaudio.SoundDevice) -> Any:
        """Start PortAudio's input stream, and return it."""
        stream_format = portaudio.usable_format(device, "input", self._channels)
        stream = sounddevice.InputStream(
            device=device.index,
            channels=stream_format.channels,
            dtype="float32",
            samplerate=stream_format.rate_hz,
            blocksize=_BLOCK_SAMPLES,
            latency=LATENCY_S,
            callback=self._on_block,
        )
        stream.start()
        return stream

    def _on_block(self, samples: Array, count: int, _times: Any, status: Any) -> None:
        """Buffer a block. PortAudio calls this in its own thread, and then reuses the array."""
        used = samples[:, : self._channels].copy()
        self._buffer.put(
            _CapturedBlock(used, self._captured_samples, self._clock.now_s(), bool(status))
        )
        self._captured_samples += count

    def read(self) -> AudioBlock:
        """Wait for the next block. Raise BenchError if the card has stalled."""
        while True:
            timeout_s = _STALL_S if self._next_index else _FIRST_BLOCK_TIMEOUT_S
            block = self._buffer.take(timeout_s)
            if block is None:
                raise BenchError.of("card.stalled", name=self.name, stall_s=_STALL_S)
            follows_overrun = block.first_index != self._next_index
            self._next_index = block.first_index + len(block.samples)
            end = self._sample_clock.stamp(self._next_index / self.rate_hz, block.arrived_s)
            # Err early, so that sound from before a change of level is never taken as after it.
            time_s = end.time_s - len(block.samples) / self.rate_hz - self.early_s
            if time_s >= self._since_s:
                after_gap = block.is_flagged or follows_overrun or end.reveals_loss
                return AudioBlock(block.samples, self.rate_hz, time_s, after_gap)

    def skip_to(self, time_s: float) -> None:
        """Leave out every block that begins before this time."""
        self._since_s = time_s

    def close(self) -> None:
        """Stop capturing, and release the card."""
        portaudio.close_stream(self._stream)
