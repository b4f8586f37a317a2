"""One random bench with a pilot: any of the voltmeter's kinds, or a fault that only a pilot shows.

Levels are relative to the reference. No part of analyser is used to make them.
"""

import subprocess
from functools import cache

import numpy as np
from scipy import signal
from voltmeter_bench import KINDS as KINDS_WITHOUT
from voltmeter_bench import Bench, amplitude

_OWN_KINDS = {
    "mute": "A mute, whole or in part",
    "dropout": "A dropout",
    "frames": "Lost or repeated frames",
    "gain": "Another gain",
    "step": "A step or a glide of the gain",
}
KINDS = KINDS_WITHOUT | _OWN_KINDS
_BROKEN = ("mute", "dropout", "frames")
_EUT_CODECS = ("mp2 192k mp2", "mp2 256k mp2", "aac 96k adts", "ac3 192k ac3")
_FRAMES_S = (1152 / 48_000, 1024 / 48_000, 1536 / 48_000)


@cache
def _decoded_pilot(hz, rate, codec):
    """Ten seconds of the pilot, as a digital EUT's decoder gives it."""
    name, bit_rate, container = codec.split()
    source = f"aevalsrc=0.0125*sin(2*PI*{hz}*t):s=48000:d=11:c=stereo"
    encode = f"ffmpeg -v error -f lavfi -i {source} -c:a {name} -b:a {bit_rate} -f {container} -"
    coded = subprocess.run(encode.split(), capture_output=True, check=True).stdout
    decode = f"ffmpeg -v error -i - -af pan=mono|c0=c0 -ar {rate} -f f32le -"
    decoded = subprocess.run(decode.split(), input=coded, capture_output=True, check=True).stdout
    return 8 * np.frombuffer(decoded, np.float32)[rate // 2 : -rate // 2]


class PilotBench(Bench):
    """With `silent`, it is the same bench with no pilot."""

    def __init__(self, seed, folder, *, silent=False):
        self._own = own = np.random.default_rng([6301, seed])
        kind = list(KINDS)[seed % len(KINDS)]
        self._is_silent = silent
        self.is_am = kind != "frames" and own.random() < 0.15
        self._pilot_db = -20 + own.uniform(-7, 2)  # de-emphasis, or a loudspeaker
        self._under_tone = kind != "amplifier" and own.random() < 0.5
        self._has_baseline = not self._under_tone or own.random() < 0.7
        self.eut_codec = kind != "undithered" and not self.is_am and own.random() < 0.2
        self._eut_codec = str(own.choice(_EUT_CODECS))
        super().__init__(seed, folder, kind)
        self.healthy &= kind not in _BROKEN

    def _record(self):
        own = self._own
        if self.kind in _OWN_KINDS:
            self.room = self.options["microphone"] = own.random() < 0.35
        self.is_am &= not self.room  # a room is too loud at 313 Hz
        self.eut_codec &= not self.wow
        self._pilot_hz = 313 if self.is_am else 6301
        self._clock = 1 + own.uniform(-1e-4, 1e-4)
        self._wow = self.wow * own.uniform(5e-4, 3e-3)
        times = np.arange(self.rate // 2) / self.rate
        echo = own.standard_normal(len(times)) * 1000 ** -(times / 0.4)
        self._echo = echo * amplitude(-15) / np.linalg.norm(echo)
        if self.kind in _OWN_KINDS:
            self._record_own_kind()
        else:
            super()._record()
        if not self._is_silent:
            self.options["pilot_hz"] = self._pilot_hz

    def _takes_baseline(self):
        return self.kind == "line" or self._has_baseline

    def _pilot(self, times):
        own = self._own
        if self.eut_codec:
            decoded = _decoded_pilot(self._pilot_hz, self.rate, self._eut_codec)
            pilot = 10 * decoded[own.integers(4 * self.rate) :][: len(times)]
        else:
            hz, wow_hz = self._pilot_hz * self._clock, own.uniform(0.5, 4)
            swing = self._wow * hz / wow_hz * np.sin(2 * np.pi * wow_hz * times + own.uniform(0, 7))
            pilot = np.sin(2 * np.pi * hz * times + swing + own.uniform(0, 7))
        if self.room:  # people move, and the standing waves with them
            pilot *= amplitude(0.7 * np.sin(own.uniform(0.3, 2) * times + own.uniform(0, 7)))
        return pilot * amplitude(self._pilot_db) * (not self._is_silent)

    def _own_sound(self, *, under_tone=False):
        pilot = self._pilot(self.times)
        return super()._own_sound() + pilot * (self._under_tone or not under_tone)

    def _muted(self, own, interference):
        """Deepen each mute a little, since a pilot takes a fall of 10.5 dB for one of gain."""
        muted = super()._muted(own, interference)
        return np.where(muted == own, own, amplitude(-2) * muted)

    def _record_own_kind(self):
        """The EUT's sound goes through the fault and the room. The room's own sound does not."""
        times = np.arange(-len(self._echo), len(self.times)) / self.rate
        tone = np.sin(2 * np.pi * 1000 * times)
        interference = amplitude(-self.si_db) * np.sin(2 * np.pi * self._hz * times)
        pilot = self._spoilt(self._pilot(times), times)
        gain = self._gain(times)
        sounds = {
            "reference": self._heard(tone + self._under_tone * self._pilot(times)),
            "source": self._heard(pilot + interference, gain),
        }
        if self._has_baseline:
            sounds["baseline"] = self._heard(self._pilot(times))
        self.files = {name: self._save(name, sound) for name, sound in sounds.items()}
        if self.kind in _BROKEN:
            self.si_db = -np.inf

    def _heard(self, sound, gain=1.0):
        has_room, self.room = self.room, False
        hum_and_hiss = np.pad(Bench._own_sound(self), (len(self._echo), 0), "reflect")
        self.room = has_room
        sound = gain * (sound + hum_and_hiss)
        if self.room:
            sound += signal.fftconvolve(sound, self._echo)[: len(sound)]
        card_hiss = amplitude(-80) * self._noise()
        return sound[len(self._echo) :] + card_hiss + (self._room_sound() if self.room else 0)

    def _gain(self, times):
        own = self._own
        from_s = own.uniform(0.3, self.times[-1] - 0.6)
        if self.kind == "gain":
            return amplitude(own.uniform(-9, 9))
        if self.kind == "step":
            takes_s = own.choice([1e-6, 0.01, 0.3])
            return amplitude(own.uniform(-9, 9) * np.clip((times - from_s) / takes_s, 0, 1))
        if self.kind == "mute":
            until_s = from_s + own.choice([0.2, 0.5, 9])
            is_muted = (times > from_s) & (times < until_s) | (own.random() < 0.3)
            return np.where(is_muted, amplitude(own.uniform(-60, -14)), 1.0)
        return 1.0

    def _spoilt(self, pilot, times):
        """A decoder's faults. The analogue stage after it goes on as it was."""
        own = self._own
        start = int(np.searchsorted(times, own.uniform(0.3, self.times[-1] - 0.5)))
        if self.kind == "dropout":
            shortest_s = 0.02 if self.room or self.is_am else 0.002
            length_s = shortest_s * (0.15 / shortest_s) ** own.random()
            pilot[start : start + round(length_s * self.rate)] = 0
        elif self.kind == "frames":
            size = round(own.choice(_FRAMES_S) * self.rate)
            lost, how = size * own.integers(1, 4), own.integers(3)
            if how == 0:
                pilot[start : start + lost] = 0
            elif how == 1:
                pilot[start : start + lost] = np.resize(pilot[start - size : start], lost)
            else:  # the stream goes on at once, as after an overrun
                pilot[:start] = np.roll(pilot, lost)[:start]
        return pilot
