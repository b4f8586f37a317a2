"""What the monitors of sound share: the input, the reference tone and the clips."""

import io
from abc import ABC
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from analyser.audio import AudioMeter, Readings, Reference, ReferenceMeter
from analyser.audio.meters.channels import (
    ChannelMeters,
    Meter,
    References,
    levels_dbfs,
    problems_of,
    readings_in,
    references_in,
)
from analyser.audio.meters.readings import Mode, SoundMode, reading_for
from analyser.calibration.audio_file import AudioCalibration
from analyser.capture import portaudio
from analyser.capture.card import LATENCY_S
from analyser.capture.interleaved import TwoChannels, may_be_interleaved, shows_interleaving
from analyser.capture.sources import reopening_card
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.files import resolve_typed_path
from analyser.core.protocols import Judge, Simulator, Source
from analyser.core.signals import NOT_PADDED, Array, AudioBlock, PaddedEnds
from analyser.core.units import AM_RATE_HZ
from analyser.monitors.base import LONGEST_DELAY_S, Conditions, Monitor, Traits
from analyser.monitors.sound_report import SoundReport
from analyser.monitors.sound_settings import SoundSettings
from analyser.plan.keys import SIMULATOR
from analyser.store import calibration_file

LISTEN_S = 1.0
"""How long a baseline or a reference tone is measured in a run."""
LISTEN_TRIES = 3
"""How often a baseline is tried in a run, since a card can drop samples as it starts."""
LISTEN_ONCE_S = 1.5
"""How long either is measured outside a run, where it gets one try."""
OPERATOR_TIMEOUT_S = 60.0
"""How long a person has to switch the tone."""
TONE_SWITCH_TIMEOUT_S = 2.0 + LONGEST_DELAY_S
"""How long a generator's tone may take to come or go: the EUT's gain, and the input's delay."""
_MIN_STEADY_FRACTION = 0.6
"""A reference tone must be steady for more than this much of the time. It was set by trial."""
_PREVIEW_S = 0.4
"""How much sound the page reads at a time, before anything is learnt."""
_MAX_FLAC_CHANNELS = 8
"""The most that the format holds."""


def uses_pilot(settings: SoundSettings, conditions: Conditions) -> bool:
    """Whether the sound has a pilot. In a pick-up run the EUT is off, and plays none."""
    return settings.pilot_hz is not None and not conditions.pickup


def mode_for(settings: SoundSettings, conditions: Conditions) -> SoundMode:
    """How the sound is judged. A signal at the antenna makes a beat, which misses 1 kHz.

    A pilot gives continuity beside S/I, so the tone is then never left on.
    """
    has_pilot = settings.pilot_hz is not None
    if settings.mode and not (has_pilot and settings.mode == "continuity"):
        return settings.mode
    if conditions.has_error_rule and not has_pilot:
        return "continuity"
    if conditions.limit and conditions.limit.internal:
        return "band"
    return "auto"


class SoundMonitor(Monitor, ABC):
    """The EUT's sound. `SiMonitor` judges its S/I, and `ContinuityMonitor` its continuity."""

    name = "audio"
    Settings = SoundSettings
    settings: SoundSettings
    traits = Traits(
        title="Sound",
        input_title="Sound input",
        file_keys=("calibration",),
        kernels=("analyser.audio",),
        slope=2.0,  # AM is demodulated by a square law
        antenna_slope=1.0,
        resolution_db=0.25,
        history_s=LONGEST_DELAY_S + 2.0,
        loss_known_s=0.7,  # the card waits half a second to be sure
        usual_early_s=LATENCY_S,
        report=SoundReport(),
    )

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        """Choose the mode and the criterion, and load any calibration that the plan names."""
        super().__init__(settings, conditions)
        self.mode = mode_for(settings, conditions)
        self.criterion_db = conditions.criterion_db
        if settings.criterion_db is not None:
            self.criterion_db = settings.criterion_db
        self.centre_hz = AM_RATE_HZ
        self.traced = False
        """Its judges keep a trace, for a plot."""
        self.reference: References | float | None = None
        """The reference tone of each channel, or one level in dBFS for all."""
        self.baselines: dict[int, Readings] = {}
        """The readings of each channel in use, with the tone and RF off."""
        self._last_samples: Array = np.zeros((0, 1))
        """What was last listened to."""

        self._stored_calibration = AudioCalibration()
        """As the plan's file has it, or else empty. It converts a limit to dBFS."""
        self._calibration: AudioCalibration | None = None
        """The plan's calibration, if it applies to this input. The simulator's needs none."""
        if settings.calibration:
            path = resolve_typed_path(conditions.folder, settings.calibration)
            self._stored_calibration = calibration_file.load(AudioCalibration, path)
            self._stored_calibration.check_usable()
            if not conditions.simulated:
                self._calibration = self._stored_calibration
        self.stated_reference_dbfs = self._stated_reference()
        if self._calibration and self._calibration.loopback:  # the EUT adds a delay of its own
            self.input.usual_delay_s = self._calibration.loopback.delay_s

    def _stated_reference(self) -> dict[int, float] | float | None:
        """The reference's level by the plan or the calibration, for all channels or for each."""
        stated = self.settings.reference_dbfs
        if stated is None and self._calibration and self._calibration.reference:
            return self._calibration.reference.level_dbfs
        if isinstance(stated, list):
            return dict(enumerate(stated, 1)) if len(stated) > 1 else stated[0]
        return stated

    @property
    def reading(self) -> Mode:
        """The reading that gives its level."""
        return reading_for(None if self.mode == "continuity" else self.mode)

    @property
    def reference_dbfs(self) -> float | None:
        """The reference tone's level, on the first channel that carries it."""
        if isinstance(self.reference, Mapping):
            return next(iter(levels_dbfs(self.reference).values()))
        return self.reference

    @property
    def is_ready(self) -> bool:
        """Whether it has learnt enough to judge. That needs only the reference."""
        return self.reference is not None

    @property
    def _reference_is_measured(self) -> bool:
        if not isinstance(self.reference, Mapping):
            return False
        return any(isinstance(each, Reference) for each in self.reference.values())

    @property
    def _may_be_silent(self) -> bool:
        """Whether silence is believed: only of a digital output that was heard, or that is off."""
        return self.settings.digital and (self._reference_is_measured or self.conditions.pickup)

    @property
    def calibration(self) -> AudioCalibration:
        """The calibration that gives its levels a unit. It is empty if there is none."""
        return self._calibration or AudioCalibration()

    def present_facts(self) -> dict[str, Any]:
        """Its facts for a run file, with the reference, mode and criterion as they are now.

        An SCPI client can change those after the baseline, and need not learn a baseline at all.
        """
        if isinstance(self.reference, Mapping):
            levels: Mapping[int, float | None] = levels_dbfs(self.reference)
        else:
            levels = dict.fromkeys(self.baselines or [self.settings.channel or 1], self.reference)
        learnt = {each["channel"]: each for each in self.learnt.facts.get("channels", ())}
        channels = []
        for number in learnt or levels:
            facts = {"channel": number, "floor_db": None} | learnt.get(number, {})
            if (level_dbfs := levels.get(number)) is not None:
                facts["reference_dbfs"] = level_dbfs
            if not (self.settings.level_limit and "criterion_db" in facts):
                facts["criterion_db"] = self.criterion_db
            channels.append(facts)
        return {
            **self.learnt.facts,
            **channels[0],
            "source": self.input.source.name,
            "rate_hz": self.input.source.rate_hz,
            "reference_measured": self._reference_is_measured,
            "level_limit": self.settings.level_limit,
            "mode": "continuity" if self.mode == "continuity" else self.reading,
            "channels": channels,
            **self._calibration_facts,
        }

    @property
    def _calibration_facts(self) -> dict[str, Any]:
        calibration = self._calibration
        return {"calibration": calibration.model_dump(mode="json") if calibration else None}

    def open(self, name: str, clock: Clock) -> Source[Any]:
        """Open a sound card, with as many channels as the settings need."""
        stated_channels = (
            max(self.stated_reference_dbfs) if isinstance(self.stated_reference_dbfs, dict) else 1
        )
        return reopening_card(name, self.settings.channel or stated_channels, clock)

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        """The simulated EUT's sound. A simulated plan's reference sets the level of its tone."""
        stated = self.settings.reference_dbfs if self.conditions.simulated else None
        return simulator.sound(stated[0] if isinstance(stated, list) else stated)

    def readings(self, duration_s: float) -> dict[int, Readings]:
        """Listen for so long, and read each channel that is in use."""
        bandwidth_hz = self.settings.bandwidth_hz
        make = partial(AudioMeter, bandwidth_hz=bandwidth_hz, digital=self._may_be_silent)
        return readings_in(self._measure(make, duration_s), self.reference)

    def take_reference(self) -> None:
        """Measure the reference outside a run, with the tone on."""
        self.reference = self._references_in(
            self._measure(self._new_reference_meter, LISTEN_ONCE_S)
        )

    def _new_reference_meter(self, rate_hz: float, channel: int) -> ReferenceMeter:
        return ReferenceMeter(rate_hz, channel=channel)

    def _references_in(self, meters: Mapping[int, ReferenceMeter]) -> dict[int, Reference | None]:
        """Give each channel's reference. Raises BenchError if none has the tone."""
        return references_in(meters)

    def _measure(self, kind: Callable[..., Meter], duration_s: float) -> dict[int, Meter]:
        """Listen for so long, and return a meter of this kind for each channel."""
        samples = self._listen(duration_s)
        if self._part_interleaved_channels(samples):
            samples = self._listen(duration_s)
        channels = ChannelMeters(partial(kind, self.input.source.rate_hz), self.settings.channel)
        channels.push(samples)
        return channels.meters

    def _part_interleaved_channels(self, samples: Array) -> bool:
        """From now on read two channels, if these show a capture stick that gives both as one.

        That is done only until there is a reference, since a judge may be using the source then.
        """
        source = self.input.source
        if self._reference_is_measured or self.baselines:
            return False
        if not (may_be_interleaved(source.rate_hz, samples) and shows_interleaving(samples[:, 0])):
            return False
        self.input.attach(TwoChannels(source), self.input.clock, self.input.operator)
        self.input.operator.tell(self.input.source.notes[-1])
        return True

    def _listen(self, duration_s: float, judge: Judge[AudioBlock] | None = None) -> Array:
        """Read so much sound from now on, and feed it to `judge` if there is one."""
        self.input.operator.between_probes()
        blocks = []
        remaining_s = duration_s
        for block in self.input.fresh_items(judge):
            blocks.append(block.samples)
            remaining_s -= block.duration_s
            if remaining_s <= 0:
                break
        self._last_samples = np.concatenate(blocks)
        return self._last_samples

    def _await_steady_tone(self, timeout_s: float) -> References:
        """Wait up to so long for the reference tone, and measure it."""
        deadline_s = self.input.clock.now_s() + timeout_s
        min_steady_s = _MIN_STEADY_FRACTION * LISTEN_S
        while True:
            meters = self._measure(self._new_reference_meter, LISTEN_S)
            try:
                found = self._references_in(meters)
                if all(each.duration_s > min_steady_s for each in found.values() if each):
                    return found
                raise BenchError.of("reference.comes-and-goes")
            except BenchError:
                if self.input.clock.now_s() > deadline_s:
                    raise

    @property
    def _padded_ends(self) -> PaddedEnds:
        """Which ends of the input are a file's own."""
        return getattr(self.input.source, "padded_ends", NOT_PADDED)

    def evidence(self, judge: Any, items: Sequence[AudioBlock]) -> dict[str, bytes]:
        """A recording of the channel that failed."""
        column = judge.conclude().channel - 1
        samples = np.concatenate([block.samples[:, column] for block in items])
        return {"sound.flac": _flac(samples, items[0].rate_hz)}

    def kept_for_clip(self, item: AudioBlock) -> AudioBlock:
        """The block itself, since sound takes little memory."""
        return item

    def clip(self, kept: Sequence[tuple[float, AudioBlock]]) -> dict[str, bytes]:
        """A recording of the channels in use, around an event."""
        channels = self.learnt.facts["channels"][:_MAX_FLAC_CHANNELS]
        columns = [channel["channel"] - 1 for channel in channels]
        samples = np.concatenate([block.samples[:, columns] for _, block in kept])
        return {"sound.flac": _flac(samples, kept[-1][1].rate_hz)}

    def choices(self) -> list[str]:
        """The names of the sound cards that have an input, and the simulator."""
        cards: list[str] = []
        with suppress(AnalyserError):
            cards = [device.name for device in portaudio.devices("input")]
        return [*dict.fromkeys(cards), SIMULATOR]

    def preview(self) -> Sequence[str]:
        """Listen briefly, for the page to show, and return any faults of the input."""
        problems = problems_of(self.readings(max(_PREVIEW_S, self.traits.shortest_window_s)))
        return [problems] if problems else []

    def as_set_up(self) -> dict[str, Any]:
        """The keys of [audio] that were set on the page: the microphone, and the reference."""
        keys: dict[str, Any] = {}
        if self.settings.microphone:
            keys["microphone"] = True
        if self.reference is None:
            return keys
        if not isinstance(self.reference, Mapping):
            return keys | {"reference_dbfs": self.reference}
        levels = levels_dbfs(self.reference)
        if len(levels) == 1:
            return keys | {"channel": min(levels), "reference_dbfs": self.reference_dbfs}
        return keys | {"reference_dbfs": list(levels.values())}

    def forget(self) -> None:
        """Drop the reference and the baselines."""
        self.reference = None
        self.baselines = {}


def _flac(samples: Array, rate_hz: float) -> bytes:
    """Encode sound as a 24-bit FLAC file, with damaged samples made harmless."""
    import soundfile

    content = io.BytesIO()
    samples = np.clip(np.nan_to_num(samples), -1, 1)
    soundfile.write(content, samples, round(rate_hz), "PCM_24", format="FLAC")
    return content.getvalue()
