"""A sound card, read in PortAudio's own thread."""

import math
from collections import deque
from typing import Any

from analyser.capture import portaudio
from analyser.capture.bounded import Buffer
from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label
from analyser.core.signals import Array, AudioBlock

LATENCY_S = 0.08
_BLOCK = 256
_BUFFER_S = 30.0
_START_S, _STALL_S = 3.0, 1.2  # RF stays on for as long as a stall goes unnoticed


class SampleClock:
    """Turns a count of samples into time, and notices samples that went missing unflagged.

    A block can arrive late but never early, so the earliest arrivals give the true offset. If
    all of them are late for half a second, samples are missing. The driver's own time stamps are
    no help: they can step back.
    """

    _DRIFT = 1e-3  # far more than any two crystals differ
    _LATE_S = 0.04
    _WATCH_S = 0.5

    def __init__(self) -> None:
        self._offset_s = math.inf
        self._counted_s = 0.0
        self._late: deque[float] = deque()
        self._late_since_s = 0.0

    def stamp(self, counted_s: float, arrived_s: float) -> tuple[float, bool]:
        """When the sample at `counted_s` was taken, and whether a loss has just come to light."""
        offset_s = arrived_s - counted_s
        allowed_s = self._offset_s + self._DRIFT * (counted_s - self._counted_s)
        self._offset_s, self._counted_s = min(allowed_s, offset_s), counted_s
        if offset_s - self._offset_s < self._LATE_S:
            self._late.clear()
            return counted_s + self._offset_s, False
        if not self._late:
            self._late_since_s = arrived_s
        self._late.append(offset_s)
        lost = arrived_s - self._late_since_s > self._WATCH_S
        if lost:
            self._offset_s = min(self._late)
            self._late.clear()
        return counted_s + self._offset_s, lost


class SoundCard:
    live = True

    def __init__(self, wanted: str, channel: int, clock: Clock) -> None:
        device = portaudio.choose(wanted, "input")
        if not 1 <= channel <= device.channels:
            raise InputError.of(
                "card.no-such-channel", name=device.name, channel=channel, channels=device.channels
            )
        self.name = device.name
        self.notes: list[str] = []
        self._clock = clock
        self._taken = 0
        self._expected = 0
        self._since_s = -math.inf
        self._sample_clock = SampleClock()
        self._buffer: Buffer[tuple[Array, int, float, bool]] = Buffer(
            round(_BUFFER_S * 48_000 / _BLOCK)
        )
        sounddevice = portaudio.library()
        channels = max(channel, min(device.channels, 2))
        try:
            self._stream = portaudio.within(
                portaudio.DRIVER_TIMEOUT_S, lambda: self._open(sounddevice, device, channels)
            )
        except (sounddevice.PortAudioError, TimeoutError) as error:
            raise BenchError.of(
                "card.cannot-open", name=device.name, cause=str(error) or Label("no answer")
            ) from None
        self.rate_hz = float(self._stream.samplerate)
        self.early_s = float(self._stream.latency)

    def _open(self, sounddevice: Any, device: portaudio.SoundDevice, channels: int) -> Any:
        settings = {"device": device.index, "channels": channels, "dtype": "float32"}
        try:
            sounddevice.check_input_settings(samplerate=48_000, **settings)
            rate_hz = 48_000.0
        except sounddevice.PortAudioError:
            rate_hz = device.rate_hz
        stream = sounddevice.InputStream(
            samplerate=rate_hz, blocksize=_BLOCK, latency=LATENCY_S, callback=self._copy, **settings
        )
        stream.start()
        return stream

    def _copy(self, samples: Array, count: int, _times: Any, status: Any) -> None:
        self._buffer.put((samples.copy(), self._taken, self._clock.now_s(), bool(status)))
        self._taken += count

    def read(self) -> AudioBlock:
        while True:
            entry = self._buffer.take(_STALL_S if self._expected else _START_S)
            if entry is None:
                raise BenchError.of("card.stalled", name=self.name, stall_s=_STALL_S)
            samples, first, arrived_s, flagged = entry
            overrun, self._expected = first != self._expected, first + len(samples)
            end_s, lost = self._sample_clock.stamp(self._expected / self.rate_hz, arrived_s)
            # Err early, so that sound from before a change of level is never taken as after it.
            time_s = end_s - len(samples) / self.rate_hz - self.early_s
            if time_s >= self._since_s:
                return AudioBlock(samples, self.rate_hz, time_s, flagged or overrun or lost)

    def skip_to(self, time_s: float) -> None:
        self._since_s = time_s

    def close(self) -> None:
        portaudio.shut(self._stream)
