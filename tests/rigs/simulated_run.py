"""A simulated bench on the virtual clock, into which a test can put faults."""

from dataclasses import replace

from analyser.core.events import Notice
from analyser.core.operator import Operator
from analyser.jobs.bench.opening import simulated_bench
from analyser.jobs.plans.loading import programme_of, stored_plan
from analyser.jobs.plans.outline import outline_of
from analyser.monitors.kinds import monitors_for
from analyser.run.sweep.sweep import Sweep
from analyser.store.run_file import RunFile, read_run
from analyser.tables.toml_file import read_toml
from tests.support import FIXTURES


def programme_for(monitor="audio", folder=FIXTURES, **tables):
    content = read_toml(FIXTURES / "simulated.toml", "plan")
    del content[{"audio": "picture", "picture": "audio"}[monitor]]
    for name, keys in tables.items():
        content[name] = content.get(name, {}) | keys
    return programme_of(content, folder, "the plan")


def at(*mhz, monitor="audio", **test):
    return programme_for(monitor, test={"frequencies_mhz": list(mhz), **test})


class Rig(Operator):
    """Logs the generator, and passes the sound through `spoil(rig, samples)`.

    Unless `simulated`, the run takes it for a real bench, whose delays it does not know.
    """

    def __init__(self, programme, path, spoil=None, *, pickup=False, simulated=True, **bench):
        self.programme, self.path, self.on, self.levels, self.told = programme, path, False, [], []
        monitors = monitors_for(programme, pickup=pickup, simulated=simulated)
        self.bench = replace(
            simulated_bench(programme, monitors, self), simulated=simulated, **bench
        )
        (generator,) = self.bench.rf.generators
        self.generator, self.source = generator, monitors[0].input.source
        apply, rf_off = generator.apply, generator.rf_off

        def logged_apply(frequency_hz, level_dbm, *signal):
            self.on = True
            self.levels.append((frequency_hz, level_dbm))
            apply(frequency_hz, level_dbm, *signal)

        def logged_off():
            self.on = False
            rf_off()

        generator.apply, generator.rf_off = logged_apply, logged_off
        if spoil:
            read = self.source.read
            self.source.read = lambda: replace(block := read(), samples=spoil(self, block.samples))

    def notify(self, event):
        if isinstance(event, Notice):
            self.told.append(event.message)

    def ask_to(self, instruction):
        self.told.append(instruction)

    def delay(self, late_s):
        """From now on its input comes this late."""
        source, clock = self.source, self.bench.clock
        read, skip_to = source.read, source.skip_to

        def read_late():
            item = read()
            clock.sleep(item.time_s + late_s - clock.now_s())
            return replace(item, time_s=item.time_s + late_s)

        source.read, source.skip_to = read_late, lambda time_s: skip_to(time_s - late_s)
        clock.sleep(5)
        return self

    def run(self, resume=False):
        outline = outline_of(self.programme, self.bench.monitors)
        run_file = RunFile(self.path, stored_plan(self.programme), outline, resume=resume)
        Sweep(self.programme, self.bench, run_file).run()
        return read_run(self.path)


def verdicts(run):
    return [point.verdict for point in run.points]
