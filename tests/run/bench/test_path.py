"""An amplifier, an RF switch and a turntable on sockets, in a whole sweep."""

from contextlib import contextmanager

import pytest

from analyser import InputError
from analyser.instruments.accessory import Accessory
from analyser.instruments.connection import Band, Connection
from tests.rigs.serving import served
from tests.rigs.simulated_run import verdicts
from tests.rigs.sockets import instruments, plan_on, run_on
from tests.support import has_message, raises


class Path:
    """`changes` has each command that changed something, and whether RF was on as it came."""

    def __init__(self, made):
        self.made, self.changes = made, []
        self.state, self.ports, self.angles = "8100", 0, [0.0]

    def _note(self, line):
        self.changes.append((line, self.made.instrument.answer("OUTP?") == "1"))

    def amplifier(self, line):
        if line.startswith("POWER"):
            self._note(line)
            self.state = "8100" if line == "POWER:ON" else "8000"
        return {"*IDN?": "AR-RF/MICROWAVE-INST,125A250,1.0", "STATE?": f"STATE= {self.state}"}.get(
            line
        )

    def switch(self, line):
        if line.startswith("SETA="):
            self._note(line)
            self.ports = int(line[-1])
        return {":MN?": "MN=RC-1SPDT-A18", "SWPORT?": str(self.ports)}.get(line, "1")

    def turntable(self, line):
        if line.endswith("GO"):
            self._note(line)
            self.angles = [0.0, 40.0, float(line.split()[1])]
        if line == "CP":
            return str(self.angles.pop(0) if len(self.angles) > 1 else self.angles[0])
        return {"*IDN?": "Maturo,MCU,0,0", "BU": str(int(len(self.angles) > 1))}.get(line)


@contextmanager
def bench_with_path(mhz):
    with instruments() as made:
        path = Path(made)
        with (
            served(path.amplifier) as amplifier,
            served(path.switch) as switch,
            served(path.turntable) as turntable,
        ):
            bands = [{"from_mhz": 1.015, "set": {"a": 1}}]
            yield (
                path,
                plan_on(made, mhz, search="never")
                | {
                    "amplifier": {"resource": amplifier},
                    "switch": {"resource": switch, "set": {"a": 0}, "bands": bands},
                    "turntable": {"resource": turntable, "angle_deg": 90},
                },
            )


def test_each_is_set_with_rf_off_and_the_amplifier_ends_on_standby(path):
    with bench_with_path([1, 1.01, 1.02, 1.03]) as (parts, plan):
        put, routes = parts.made.cable.set, set()

        def noting_route(drive):
            put(drive)
            if drive.is_on:
                routes.add((drive.frequency_hz > 1.015e6, parts.ports, parts.state, *parts.angles))

        parts.made.cable.set = noting_route
        run, stopped_by = run_on(parts.made, plan, path)
    assert (verdicts(run), stopped_by) == (["pass"] * 4, None)
    assert routes == {(False, 0, "8100", 90), (True, 1, "8100", 90)}
    assert not any(rf_was_on for _, rf_was_on in parts.changes)
    assert parts.state == "8000"


@pytest.mark.parametrize(
    ("name", "value", "code"),
    [
        ("state", "8900", "instrument.bad-status"),
        ("state", "8300", "instrument.reads-back-other"),
        ("ports", 1, "instrument.reads-back-other"),
        ("angles", [120.0], "instrument.reads-back-other"),
    ],
)
def test_a_trip_or_a_change_gives_no_pass_even_with_no_meter(path, name, value, code):
    with bench_with_path([1]) as (parts, plan):
        put = parts.made.cable.set
        parts.made.cable.set = lambda drive: (
            put(drive) or (drive.is_on and setattr(parts, name, value))
        )
        run, stopped_by = run_on(parts.made, plan, path)
    assert has_message(stopped_by, code)
    assert "pass" not in verdicts(run)


@pytest.mark.parametrize(
    ("switch", "code"),
    [
        ({"set": {}}, "accessory.needs-first-value"),
        ({"set": {"a": 0, "z": 1}}, "accessory.unknown-setting"),
        ({"set": {"a": "0;SETB=1"}}, "toml.bad-value"),
        ({"resource": "manual"}, "accessory.not-manual"),
    ],
)
def test_settings_that_cannot_be_made_are_refused(path, switch, code):
    with bench_with_path([1]) as (parts, plan), raises(InputError, code):
        run_on(parts.made, plan | {"switch": plan["switch"] | switch}, path)
    assert parts.made.outputs == []


def test_an_amplifier_whose_connection_has_dropped_still_goes_on_standby():
    with bench_with_path([1]) as (parts, plan):
        amplifier = Accessory(Connection("amplifier", plan["amplifier"]["resource"]), [Band(0, {})])
        amplifier.set_for(1e6)
        amplifier.instrument.link._session.close()
        amplifier.close()
    assert parts.state == "8000"
