import pytest
from pytest import approx

from analyser.core.messages import Message
from analyser.simulator.eut import SimulatedEut
from tests.support import FIXTURES, shows


@pytest.mark.slow
def test_the_simulators_latency(cli, tmp_path):
    options = ("--mhz", 18, "--over-db", "3,30", "--trials", 3, "--plot", tmp_path / "a.png")
    seen = cli("latency", FIXTURES / "simulated.toml", *options, "--json").data
    (sound, picture) = seen["levels"]
    assert all(row["misses"] == row["false_alarms"] == 0 for row in (sound, picture))
    assert sound["evidence_ms"] < 25
    (alarm,) = seen["alarms"]
    assert (alarm["channel"], alarm["false_alarms"]) == ("audio", 0)
    assert alarm["evidence_ms"] < 5
    assert 0 < picture["evidence_ms"] <= 160  # 3 dB over needs half of the viewer's 250 ms
    assert seen["recommended_settle_s"] == 0.05
    assert shows(seen["problems"][0], "latency.over-ceiling", over_db=30)
    assert (tmp_path / "a.png").exists()
    parts = ("generator_ms", "capture_ms", "evidence_ms", "computing_ms")
    assert sum(picture[part] for part in parts) == approx(picture["median_ms"])
    truth = 135 + SimulatedEut().loudspeaker.threshold_dbm(18e6, 40)
    assert seen["audio_threshold"] == approx(truth, abs=0.2)


@pytest.mark.parametrize("done", [0, 2])
def test_ctrl_c_says_so_and_keeps_the_finished_trials(cli, tmp_path, monkeypatch, done):
    def progress(terminal, count, total):
        if count == done:
            raise KeyboardInterrupt

    monkeypatch.setattr("analyser.cli.terminal.Terminal._progress", progress)
    plan = (FIXTURES / "simulated.toml").read_text(encoding="utf-8").partition("[picture]")[0]
    (tmp_path / "p.toml").write_text(plan, encoding="utf-8")
    seen = cli("latency", tmp_path / "p.toml", "--mhz", 10, "--plot", tmp_path / "a.png", "--json")
    assert seen.status == 3
    assert seen.data["problems"][0] == (Message("latency.interrupted") if done else "Interrupted.")
    assert sum(row["trials"] for row in seen.data.get("levels", [])) == done
