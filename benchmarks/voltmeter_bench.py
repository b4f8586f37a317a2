"""One random bench for the voltmeter: its recordings, its options, and its true S/I.

Levels are relative to the reference. No part of analyser is used to make them.
"""

import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from common import outside
from scipy import signal

KINDS = {
    "plain": "A tone on 1 kHz",
    "line": "A line on 1 kHz with RF off",
    "mains": "Beside strong mains lines",
    "off pitch": "Modulation or sample rate off",
    "beat": "A beat elsewhere in the band",
    "bursts": "Keyed bursts",
    "buzz": "A phone's buzz",
    "lost": "Lost blocks",
    "stereo": "Stereo, or one input of two",
    "joined": "Joined files, and MP3 with no length",
    "muted": "Soft mute, gate or lead pulled",
    "zeros": "Leading zeros",
    "amplifier": "A distorted reference",
    "undithered": "Undithered 16 or 12 bits",
    "digital": "A silent digital output",
}
_IN_THE_BAND = ("beat", "bursts", "buzz")
_CODECS = (
    (".mp3", "-b:a", "128k"),
    (".mp3", "-b:a", "192k"),
    (".ogg", "-q:a", "5"),
    (".opus", "-b:a", "96k"),
    (".m4a", "-b:a", "96k"),
    (".mp4", "-b:a", "192k"),
    (".webm", "-b:a", "64k"),
)


def amplitude(db):
    return 10 ** (db / 20)


@cache
def mains_cycles():
    """Real mains: the times, and the cycles of 50 Hz that have passed by each."""
    mains, rate = soundfile.read(outside("tones/mains_50Hz_ref_400sps.wav"))
    sections = signal.butter(4, (48, 52), "bandpass", fs=rate, output="sos")
    phase = np.unwrap(np.angle(signal.hilbert(signal.sosfiltfilt(sections, mains))))
    return np.arange(len(phase)) / rate, phase / (2 * np.pi)


@cache
def _room(number, rate):
    samples, own = soundfile.read(sorted(outside("room-sound").iterdir())[number], always_2d=True)
    return np.resize(signal.resample_poly(samples[:, 0], rate, own), 20 * rate)


class Bench:
    def __init__(self, seed, folder, kind=None):
        self.random = random = np.random.default_rng([9383, seed])
        self.folder, self.kind = Path(folder), kind or list(KINDS)[seed % len(KINDS)]
        kind, uniform = self.kind, random.uniform
        self.rate = int(random.choice([44_100, 48_000]))
        self.times = np.arange(round(uniform(2, 4) * self.rate)) / self.rate
        self.scale, self.si_db = amplitude(uniform(-18, -6)), uniform(30, 50)
        self.hiss, self.dull = amplitude(uniform(-80, -55)), random.random() < 0.5
        analogue = kind not in ("digital", "undithered")
        self.hum = kind == "mains" or (analogue and random.random() < 0.5)
        by_air = analogue and kind not in (*_IN_THE_BAND, "muted", "lost")
        self.room = by_air and random.random() < 0.25
        self.wow = random.random() < 0.3
        self.codec = kind == "joined" or (analogue and random.random() < 0.25)
        self._format = _CODECS[random.integers(4 if kind == "joined" else len(_CODECS))]
        self._room, self._room_db = random.integers(8), uniform(-45, -25)
        self._mains = random.choice([50, 60])
        orders = np.arange(1, 61)
        levels_db = uniform(-55, -35) - uniform(18, 30) * np.log10(orders)
        if kind == "mains":
            levels_db[np.abs(np.abs(orders * self._mains - 1000) - 35) < 25] = uniform(-55, -38)
        self._harmonics = amplitude(levels_db + uniform(-4, 4, 60)) * np.exp(7j * random.random(60))
        self._hz = 1000 + uniform(-2, 2)
        self._line = amplitude(uniform(-65, -44)) * (kind == "line")
        locked = random.random() < 0.25
        self._line_hz = self._hz if locked else 1000 + uniform(-0.6, 0.6)
        self.healthy = kind not in ("muted", "lost")
        self.reading_db = self.si_db
        """What the deciding reading should show: in the band, a quiet background counts."""
        self.options = {"microphone": self.room, "digital": kind == "digital"}
        self._record()

    def _sine(self, hz, wow=0.0):
        rate_hz = self.random.uniform(0.5, 4)
        swing = wow * hz / rate_hz * np.sin(2 * np.pi * rate_hz * self.times + self._phase())
        return np.sin(2 * np.pi * hz * self.times + swing + self._phase())

    def _phase(self):
        return self.random.uniform(0, 2 * np.pi)

    def _noise(self):
        return self.random.standard_normal(len(self.times)) / np.sqrt(2)

    def _own_sound(self, *, under_tone=False):
        if self.kind in ("digital", "undithered"):
            return 0 * self.times
        sound = self.hiss * self._noise()
        if self.dull:
            sound = signal.lfilter([0.6], [1, -0.8], sound)
        if self.hum:
            start_s = self.random.uniform(10, 460)
            cycles = np.interp(start_s + self.times, *mains_cycles()) * self._mains / 50
            sound += np.polyval([*self._harmonics[::-1], 0], np.exp(2j * np.pi * cycles)).imag
        if self.room:
            sound += self._room_sound()
        return sound + self._line * self._sine(self._line_hz)

    def _room_sound(self):
        whole = _room(self._room, self.rate)
        piece = whole[self.random.integers(16 * self.rate) :][: len(self.times)]
        return piece * amplitude(self._room_db) / np.sqrt(2) / whole.std()

    def _takes_baseline(self):
        return self.kind == "line" or (self.kind != "undithered" and self.random.random() < 0.5)

    def _band_power(self, sound):
        sections = signal.butter(4, (500, 3000), "bandpass", fs=self.rate, output="sos")
        return 2 * signal.sosfilt(sections, sound)[self.rate // 10 :] ** 2

    def _interference(self):
        kind, random, times = self.kind, self.random, self.times
        if kind == "off pitch":
            sound = self._sine(1000 + random.choice([-1, 1]) * random.uniform(7, 89))
        elif kind == "beat":
            sound = self._sine(
                random.choice([random.uniform(600, 880), random.uniform(1120, 2800)])
            )
        elif kind == "bursts":
            every_s = random.uniform(0.2, 1)
            sound = self._sine(self._hz) * ((times - 0.3) % every_s < random.uniform(0.003, 0.01))
        elif kind == "buzz":
            pulses = (times / 4.615e-3 % 1 < 1 / 8) * (times // 4.615e-3 % 26 != 25)
            sound = pulses - pulses.mean()
        else:
            sound = self._sine(self._hz, self.wow * random.uniform(0, 3e-4))
        if kind in _IN_THE_BAND:
            power, window = self._band_power(sound), self.rate // 10
            loudest = signal.fftconvolve(power, np.ones(window) / window, "valid").max()
            sound = sound / np.sqrt(loudest if kind == "bursts" else power.mean())
        return sound * amplitude(-self.si_db)

    def _record(self):
        kind, random, uniform = self.kind, self.random, self.random.uniform
        tone = self._sine(1000 + uniform(-2, 2), self.wow * uniform(5e-4, 3e-3))
        if kind == "amplifier":
            tone = np.clip(tone, -(top := uniform(0.8, 0.97)), top)
            tone /= 2 / np.pi * (np.arcsin(top) + top * np.sqrt(1 - top**2))
        own, interference = self._own_sound(), self._interference()
        sounds = {
            "reference": tone + self._own_sound(under_tone=True),
            "source": own + interference,
        }
        if self._takes_baseline():
            sounds["baseline"] = self._own_sound()
        if kind in ("beat", "buzz") and (quiet := self._band_power(own).mean()) < 1e-4:
            self.reading_db = -10 * np.log10(quiet + 10 ** (-self.si_db / 10))
        if kind == "lost":
            size = random.choice([64, 128, 256, 441])
            blocks = np.arange(len(own)) // size
            lost = random.random(blocks[-1] + 1) < uniform(0.01, 0.2)
            if random.random() < 0.5:
                lost = np.arange(blocks[-1] + 1) % random.integers(8, 40) == 0
            sounds["source"] = sounds["source"][~lost[blocks]]
        elif kind == "muted":
            self.si_db = -np.inf
            sounds["source"] = self._muted(own, interference)
        elif kind == "zeros":
            zeros = np.zeros(round(uniform(0.1, 1) * self.rate))
            sounds = {name: np.r_[zeros, sound] for name, sound in sounds.items()}
        elif kind == "stereo":
            sounds = self._stereo(sounds, tone, interference)
        self.files = {name: self._save(name, sound) for name, sound in sounds.items()}

    def _muted(self, own, interference):
        gain, how = amplitude(self.random.uniform(-30, -10)), self.random.integers(3)
        if how == 0:
            return gain * (own + interference)
        if how == 1:
            return np.where(self.times < self.random.uniform(0.3, 1.2), 1, gain) * own
        return gain * self.hiss * self._noise() / (4 if self.dull else 1)

    def _stereo(self, sounds, tone, interference):
        """The other channel is better and has a gain of its own, or is not wired at all."""
        random, how = self.random, self.random.integers(4)
        other = {name: self.hiss / 3 * self._noise() * (how == 1) for name in sounds}
        if how > 1:
            extra = {"reference": tone, "source": interference * random.uniform(0, 0.7)}
            gain = amplitude(random.uniform(-12, 3))
            own = {name: self._own_sound(under_tone=name == "reference") for name in sounds}
            other = {name: gain * (own[name] + extra.get(name, 0)) for name in sounds}
        order = random.choice([-1, 1])
        return {name: np.c_[sound, other[name]][:, ::order] for name, sound in sounds.items()}

    def _save(self, name, sound):
        path, samples = self.folder / f"{name}.wav", self.scale * sound
        if self.kind == "undithered":
            steps = 2.0 ** (15 if self.dull else 11)
            samples = np.round(samples * steps) / steps
        soundfile.write(path, samples, self.rate, "PCM_24")
        if self.kind == "joined" and name == "source":
            parts = [self._encode(path)]
            quiet = self._save("quiet", self._own_sound())
            joined = path.with_name("joined").with_suffix(parts[0].suffix)
            joined.write_bytes(quiet.read_bytes() + parts[0].read_bytes())
            return joined
        return self._encode(path) if self.codec else path

    def _encode(self, path):
        suffix, *options = self._format
        options += ["-write_xing", "0"] * (suffix == ".mp3" and self.dull)
        out = path.with_suffix(suffix)
        subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", path, *options, out], check=True)
        return out
