"""A card that takes only its own rate and all its channels, as WASAPI's shared mode does."""

import sys
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from analyser.capture import portaudio
from analyser.capture.card import SoundCard
from analyser.capture.playback import Player
from analyser.core.clock import VirtualClock

RATE_HZ, CHANNELS = 44_100.0, 6


class Stream:
    latency = 0.01

    def __init__(self, *, samplerate, channels, callback=None, **_):
        if (samplerate, channels) != (RATE_HZ, CHANNELS):
            raise OSError("Invalid sample rate or number of channels")
        self.samplerate, self.callback = samplerate, callback

    def start(self):
        Stream.block = np.tile(np.arange(1.0, CHANNELS + 1), (256, 1))
        self.callback(Stream.block, 256, None, None)

    def close(self, ignore_errors):
        """There is no device."""

    abort = close


@pytest.fixture
def wasapi(monkeypatch):
    names = ("InputStream", "OutputStream", "check_input_settings", "check_output_settings")
    library = SimpleNamespace(**dict.fromkeys(names, Stream), PortAudioError=OSError)
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    device = portaudio.SoundDevice(0, "Array", "Windows WASAPI", CHANNELS, RATE_HZ)
    monkeypatch.setattr(portaudio, "devices", lambda _: [device])


@pytest.mark.parametrize(("channel", "passed_on"), [(1, [1, 2]), (3, [1, 2, 3])])
def test_an_input_passes_on_only_the_channels_that_were_asked_for(wasapi, channel, passed_on):
    with closing(SoundCard("Array", channel, VirtualClock())) as card:
        block = card.read()
    assert (block.rate_hz, block.samples[0].tolist()) == (RATE_HZ, passed_on)


def test_an_output_is_made_at_the_cards_rate_on_its_first_two_channels(wasapi):
    Player("Array", lambda count, rate_hz: np.full(count, rate_hz)).close()
    assert Stream.block[0].tolist() == [RATE_HZ, RATE_HZ, 0, 0, 0, 0]


def test_sounddevice_still_has_the_private_names_that_are_used():
    sounddevice = portaudio.library()
    assert all(
        callable(getattr(sounddevice, name))
        for name in ("_exit_handler", "_terminate", "_initialize")
    )
