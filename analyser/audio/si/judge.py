"""`SoundJudge`, the public judge of S/I."""

from analyser.audio.checks.options import SoundOptions
from analyser.audio.meters.readings import RatioMode, Readings
from analyser.audio.meters.reference import Reference
from analyser.audio.si.channel_judge import ChannelJudge
from analyser.audio.si.judgement import SoundJudgement
from analyser.core.signals import Array, AudioBlock


class SoundJudge:
    """Judges the EUT's output, with the wanted modulation off, against a reference level.

    Args:
        rate_hz: The sample rate.
        reference: A measured `Reference`, or its level in dBFS.
        criterion_db: The S/I that the EUT must keep.
        mode: The reading that is judged: "selective", "band" or "weighted". "auto" is selective,
            and also judges any new sound in the band. With None, it is "auto" if there is a
            baseline or a measured reference, and otherwise "selective".
        dwell_s: How much sound a pass needs.
        centre_hz: The frequency of the disturbance's modulation.
        channel: The channel to read, counted from 1.
        baseline: An `AudioMeter`'s readings with RF off. They tell mains hum from interference,
            and a muted EUT from a quiet one. Without them, a measured reference tells what it can.
        own_noise: If the EUT's own noise comes within 3 dB of the criterion, judge at 3 dB under
            its S/N instead (GB/T 9383, 5.1.2). It needs a baseline.
        microphone: The input also hears the room, whose sounds must not fail the EUT.
        bandwidth_hz: Read all that a band-pass of this width lets by, and not one tone alone.
        limit_dbfs: A limit on the interference's level, in place of `criterion_db`.
        digital: The input may be truly silent, as a digital output is.
        lossy: The samples have been through a codec.

    Raises:
        InputError: An option is out of its range.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Reference | float,
        *,
        criterion_db: float = 40.0,
        mode: RatioMode | None = None,
        dwell_s: float = 0.5,
        centre_hz: float = 1000.0,
        channel: int = 1,
        baseline: Readings | None = None,
        own_noise: bool = False,
        microphone: bool = False,
        bandwidth_hz: float | None = None,
        limit_dbfs: float | None = None,
        digital: bool = False,
        lossy: bool = False,
    ) -> None:
        options = SoundOptions(
            criterion_db=criterion_db,
            limit_dbfs=limit_dbfs,
            mode=mode,
            dwell_s=dwell_s,
            centre_hz=centre_hz,
            bandwidth_hz=bandwidth_hz,
            own_noise=own_noise,
            microphone=microphone,
            digital=digital,
            lossy=lossy,
        )
        self._judge = ChannelJudge(rate_hz, channel, reference, baseline, options)

    def push(self, block: Array, *, after_gap: bool = False) -> None:
        """Measure the next block of sound.

        Args:
            block: Any number of samples, as `[samples]` or `[samples, channels]`.
            after_gap: The driver has reported a loss of samples before this block.
        """
        self._judge.push(block, after_gap=after_gap)

    def feed(self, item: AudioBlock) -> None:
        """Measure the next block, as a source gives it."""
        self.push(item.samples, after_gap=item.after_gap)

    @property
    def alarms(self) -> tuple[float, ...]:
        """The times at which the provisional alarm has risen, withdrawn ones too."""
        return self._judge.alarms

    @property
    def alarm_db(self) -> float | None:
        """How far over the criterion the provisional alarm last read. None unless it stands."""
        return self._judge.alarm_db

    @property
    def alarmed(self) -> bool:
        """Whether there is a failure or a fault of the chain, so that there is no need to wait."""
        return self._judge.alarmed

    def decision(self) -> SoundJudgement | None:
        """Give the verdict once it is safe to stop.

        A failure comes at once, and a pass after the dwell. Near the criterion, or in noise, the
        judge listens for up to eight dwells, and at least 4 s.

        Returns:
            The judgement, or None while more sound is wanted.
        """
        return self._judge.decision()

    def conclude(self) -> SoundJudgement:
        """Give the verdict on everything pushed so far.

        Returns:
            The judgement. It is invalid if there has been less than the dwell, and no failure.
        """
        return self._judge.conclude()
