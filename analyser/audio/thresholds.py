"""The numbers by which sound is judged, other than the standard's own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SoundThresholds:
    """Set by trial on simulated benches and on recorded room sound. None was tried on a real EUT.

    A "fraction of the limit" is of the amplitude that just meets the criterion, unless it says
    power. `benchmarks/voltmeter.py` shows what a change does to wrong passes and to refusals.
    """

    # When a verdict is given

    review_interval_s: float = 0.25
    """After its dwell, a judge that is still unsure reviews its reading this often."""
    early_stop_uncertainties: float = 1.5
    """A margin of this many uncertainties ends a reading early. Each review is another chance for
    noise to cross the criterion, so one uncertainty would not do."""
    max_dwells: int = 8
    min_patience_s: float = 4.0
    """A close call is listened to for `max_dwells`, and for at least this long."""
    weighted_dwell_s: float = 1.0
    """The quasi-peak needle of ITU-R BS.468 takes about this long to reach its reading."""
    filter_time_constants: float = 10.0
    """A band-pass is read for this many times 1 / bandwidth. It settles in about 6."""

    # A failure

    failure_resolution_db: float = 1.0
    """A reading over the criterion fails if its uncertainty is within this, however near it is."""
    longest_note_s: float = 1.5
    """Through a microphone, a tone off pitch must outlast this, or it may be a voice or a bell."""
    alike_burst_db: float = 6.0
    """Bursts within this of the worst are listed with it. Weaker ones may be the baseline's."""
    new_sound_agreement_db: float = 1.0
    """Sound is surely new if it reads within this against the loudest baseline that is possible."""

    # Hum on the centre frequency

    hum_can_hide_fraction: float = 1 / 20
    """Hum over this fraction of the limit can cancel 0.4 dB, and must be allowed for."""
    hum_matters_fraction: float = 1 / 10
    """Hum over this fraction of the limit is reported, and its phase is learnt before RF on."""
    hum_change_fraction: float = 1 / 2
    """Where only changes are judged, interference is taken to begin under this fraction."""

    # Whether the EUT is still playing

    fallen_db: float = 4.0
    """The EUT's own hum or hiss does not fall so far by itself."""
    muted_db: float = 10.0
    """A fall of more than this is a mute, and the EUT's failure if it follows RF."""
    vanished_db: float = 15.0
    """A fall so deep counts through a microphone too, and in the shortest window."""
    fallen_from_reference_db: float = 6.0
    """The fall allowed from the noise under the reference tone, which raises that a little."""
    steady_gain_db: float = 0.5
    """A gain counts as unchanged within this."""
    open_input_dbfs: float = -95.0
    open_input_fall_db: float = 20.0
    """With no baseline, an input under `open_input_dbfs` that has fallen so far is unplugged."""
    min_floor_power_fraction: float = 1e-3
    """At least this much of the baseline's power is taken to be noise, and not hum."""


THRESHOLDS = SoundThresholds()
