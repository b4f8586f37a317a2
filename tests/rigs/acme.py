"""A generator and a power meter of a make that analyser does not know, on a simulated bench.

Their drivers are the two whole examples of docs/drivers.md.
"""

import re
from contextlib import contextmanager

from analyser.simulator.amplifier import Amplifier
from analyser.simulator.rf import Disturbance
from tests.rigs.serving import served
from tests.rigs.sockets import instruments
from tests.support import ROOT

_MANUAL = (ROOT / "docs" / "drivers.md").read_text(encoding="utf-8")
GENERATOR, METER = re.findall(r"```toml\n(.*?)```", _MANUAL.split("a new make")[1], re.DOTALL)[:2]
_PRESET = {"FR": "100", "LV": "0", "RF": "0", "DEPTH": "0.3", "AM": "OFF", "FLAGS": "1"}


class Acme:
    def __init__(self, made):
        self.made, self.heard = made, []
        self.generator_state, self.meter_state = dict(_PRESET), {"UNITS": "W", "CF": "1"}
        self.zero_error_mw = 0.02

    def generator(self, line):
        state = self.generator_state
        self.heard.append(line)
        header, _, value = line.partition(" ")
        if header.endswith("?"):
            return "ACME SG-1" if header == "ID?" else state.get(header[:-1], "ERR")
        if header == "PRESET":
            state |= _PRESET
        elif header in state:
            state[header] = f"{float(value):.3f}" if header == "FR" else value
        else:
            return "ERR"
        has_am = state["AM"] == "ON"
        self.made.cable.set(
            Disturbance(
                frequency_hz=round(1e6 * float(state["FR"])),
                level_dbm=float(state["LV"]) - 106.99,
                is_on=state["RF"] == "1",
                am_depth=float(state["DEPTH"]) * has_am,
                is_modulated=has_am,
            )
        )
        return "OK"

    def meter(self, line):
        header, _, value = line.partition(" ")
        if header == "PWR?":
            milliwatts = 10 ** (self.made.sensor.read_level(0) / 10) + self.zero_error_mw
            return f"A={milliwatts / (1 if self.meter_state['UNITS'] == 'MW' else 1000):.5E}"
        if header.endswith("?"):
            return "ACME,PM-2,1,1" if header == "*IDN?" else self.meter_state.get(header[:-1])
        if header == "ZERO":
            self.zero_error_mw = -(10 ** (self.made.sensor.read_level(0) / 10))
        else:
            self.meter_state[header] = value
        return None


@contextmanager
def acme_bench(folder):
    """Yields the instruments, with `made.resource` and `made.meter_resource` as their addresses."""
    (folder / "acme-sg.toml").write_text(GENERATOR, encoding="utf-8")
    (folder / "acme-pm.toml").write_text(METER, encoding="utf-8")
    with instruments(amplifier=Amplifier()) as made:
        acme = Acme(made)
        with served(acme.generator, end="\r") as generator, served(acme.meter) as meter:
            made.resource, made.meter_resource = generator, meter
            yield acme
