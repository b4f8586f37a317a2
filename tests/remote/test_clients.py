"""The status registers of IEEE 488.2, and the client libraries that rely on them."""

import re
import runpy

import pytest

from tests.rigs.hosted import HostedBench, eut_with, weak
from tests.support import ROOT


@pytest.fixture
def bench():
    with HostedBench(eut_with({11.0: weak()})).serving() as serving:
        serving.resource = "TCPIP::{}::{}::SOCKET".format(*serving.ports[0].getsockname())
        yield serving


def test_the_status_registers_sum_up_the_errors(bench):
    assert bench.ask("*STB?") == bench.ask("*ESR?") == "0"
    bench.send("NO:SUCH;:CONF:DWEL 1e9")
    assert bench.ask("*STB?") == "4"
    assert bench.ask("*ESE 48;*SRE 255;*STB?") == str(4 + 32 + 64)
    assert bench.ask("*SRE?;*ESE?;*ESR?;*ESR?;:SYST:ERR:COUN?") == f"191;48;{32 + 16};0;2"
    assert re.findall(r"(-\d+),", bench.ask("SYST:ERR:ALL?")) == ["-113", "-222"]
    assert bench.ask("*SRE 0;*IDN?;*STB?").endswith(";16")
    assert bench.ask("*OPC;*ESR?;*OPC;*CLS;*ESR?;*ESE?;*TST?;*OPT?") == "1;0;48;0;0"


def test_rsinstrument_reads_a_verdict(bench):
    rs = pytest.importorskip("RsInstrument")
    with rs.RsInstrument(bench.resource, False, True, "SelectVisa='socket'") as meter:
        meter.write_with_opc("REF:CLE")
        bench.dwell(11.0)
        assert meter.query_int("FETC:VERD?") == 1
        assert meter.query_float("FETC:EXC?") == pytest.approx(20, abs=0.5)
        assert meter.self_test()[0] == 0
        with pytest.raises(rs.StatusException, match="-113"):
            meter.write("NO:SUCH")


def test_pymeasure_reads_a_verdict(bench):
    instruments = pytest.importorskip("pymeasure.instruments")

    class Monitor(instruments.SCPIMixin, instruments.Instrument):
        verdict = instruments.Instrument.measurement("FETC:VERD?", "Get the verdict.", cast=int)

    ends = {"read_termination": "\n", "write_termination": "\n"}
    meter = Monitor(bench.resource, "analyser", visa_library="@py", timeout=30_000, **ends)
    try:
        assert meter.id.startswith("analyser,")
        bench.dwell(11.0)
        assert (meter.verdict, meter.status, meter.options) == (1, "0", "0")
        assert meter.check_errors() == []
    finally:
        meter.adapter.close()


def test_the_manuals_pyvisa_example_finds_the_weak_point(bench, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/hosts.md").read_text("utf-8"), re.S)
    (script := tmp_path / "example.py").write_text(code, "utf-8")
    sweep = runpy.run_path(str(script))["sweep"]
    found = sweep(bench.resource, [10e6, 11e6, 12e6], lambda hz: bench.dwell(hz / 1e6))
    assert found == {10e6: "pass", 11e6: "fail", 12e6: "pass"}
