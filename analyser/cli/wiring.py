"""Opens what a plan names, and closes it again with RF off first."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

from analyser.calibration import store
from analyser.calibration.audio_file import AudioCalibration
from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.capture.reopening import Reopening
from analyser.capture.sources import check_live, open_picture, open_sound
from analyser.cli.stopping import no_suspending
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import AnalyserError
from analyser.core.protocols import Generator, SoundSource
from analyser.core.signals import AudioBlock
from analyser.instruments.ensemble import Ensemble
from analyser.instruments.manual import ManualGenerator
from analyser.procedure.bench import Bench, Operator
from analyser.procedure.plan import MANUAL, SIMULATOR, Audio, Instrument, Plan
from analyser.procedure.programme import Programme


@contextmanager
def open_bench(
    programme: Programme, operator: Operator, *, pickup: bool = False
) -> Iterator[Bench]:
    plan, files = programme.plan, calibrations(programme)
    if plan.simulated:
        from analyser.simulator.bench import simulated_bench

        if any(each and each.source != SIMULATOR for each in (plan.audio, plan.picture)):
            operator.tell(
                "The generator is simulated, so the simulated set stands in for the inputs."
            )
        bench = simulated_bench(
            programme, off=pickup, clock=SystemClock() if operator.paced else None
        )
        yield replace(bench, operator=operator, viewer=files.get("viewer"))
        return
    for settings in (plan.audio, plan.picture):
        if settings:
            check_live(settings.source)
    clock, ceiling_dbm = SystemClock(), plan.generator.max_level_dbm
    with no_suspending(), ExitStack() as sources, ExitStack() as generators:

        def generator(settings: Instrument | None, ceiling_dbm: float, name: str) -> Generator:
            opened = _generator(settings, ceiling_dbm, operator, name)
            return generators.enter_context(closing(opened))

        main = generator(plan.generator, ceiling_dbm, "the generator")
        second = generator(plan.second_generator, ceiling_dbm, "the second generator")
        by_hand = generator(None, ceiling_dbm, "the unwanted signal's source")
        wanted = None
        if plan.wanted and plan.wanted.resource != MANUAL and not pickup:
            wanted = generator(plan.wanted, plan.wanted.level_dbm or 0.0, "the wanted signal")
        sound = camera = None
        if plan.audio:
            sound = sources.enter_context(closing(_card(plan.audio, clock)))
        if picture := plan.picture:
            camera = Reopening(lambda: open_picture(picture.source, clock))
            sources.callback(camera.close)
        yield Bench(
            clock=clock,
            generator=Ensemble(main, second, by_hand),
            wanted=wanted,
            sound=sound,
            camera=camera,
            operator=operator,
            **files,
        )


def switch_off(plan: Plan) -> bool:
    """With no run in progress. Returns whether RF is known to be off."""
    instruments = [each for each in (plan.generator, plan.second_generator) if each]
    if plan.simulated:
        return True
    for each in instruments:
        _generator(each, plan.generator.max_level_dbm, Operator(), "").close()
    return all(each.resource != MANUAL for each in instruments)


def calibrations(programme: Programme) -> dict[str, Any]:
    plan, folder = programme.plan, programme.folder
    files: dict[str, Any] = {}
    if plan.audio and plan.audio.calibration:
        files["audio_calibration"] = store.load(AudioCalibration, folder / plan.audio.calibration)
        files["audio_calibration"].check_usable()
    if plan.picture and (name := plan.picture.calibration):
        files["camera_calibration"] = store.load(CameraCalibration, folder / name)
    if plan.picture and (name := plan.picture.viewer):
        files["viewer"] = store.load(ViewerCalibration, folder / name)
    return files


def _card(settings: Audio, clock: Clock) -> Reopening[AudioBlock]:
    names: list[str] = []

    def open_card() -> SoundSource:
        """Again by its name, since after replugging an index may be another device's."""
        if not names:
            card = open_sound(settings.source, settings.channel, clock)
            names.append(card.name)
            return card
        try:
            return open_sound(names[0], settings.channel, clock)
        except AnalyserError:
            from analyser.capture.portaudio import rescan

            rescan()
            return open_sound(names[0], settings.channel, clock)

    return Reopening(open_card)


def _generator(
    settings: Instrument | None, ceiling_dbm: float, operator: Operator, name: str
) -> Generator:
    if settings is None or settings.resource == MANUAL:
        return ManualGenerator(ceiling_dbm, operator.ask_to, name)
    from analyser.instruments.scpi import ScpiGenerator

    return ScpiGenerator(
        settings.resource, ceiling_dbm, settings.dialect, settings.commands, guarded=True
    )
