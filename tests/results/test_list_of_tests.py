"""A sample's list of tests, and what several files of one test cover between them."""

import random
from dataclasses import replace
from datetime import date
from itertools import pairwise, product
from pathlib import Path

import pytest
from pytest import approx

import analyser
from analyser.core.configuration import Configuration
from analyser.core.errors import InputError
from analyser.core.verdict import Verdict
from analyser.core.watch import Mark, Watch
from analyser.jobs.stored.sample_files import read_sweep
from analyser.plan.particulars import particulars_in
from analyser.results.repeats import taken_together
from analyser.results.run_comparison import not_repeated, pairs_not_passed
from analyser.results.sample import SampleResults
from analyser.results.scope import scope_of
from analyser.results.stored_result import SampleTest
from tests.support import shows

PLAN = """
[device]
name = "TV"
kind = "tv-receiver"
[test]
limit = "cispr35-{}"
{}
[generator]
resource = "simulator"
max_level_dbm = 10
[coupling]
level_at_0_dbm = 135
[audio]
source = "simulator"
[simulator]
set = "good"
"""
TV = {
    "scope": {"standard": "GB/T 9254.2—2021", "modes": ["DTMB", "HDMI"]},
    "ports": {"mains": "AC", "antenna": "RF in", "other": ["HDMI 1"]},
}
ON_EACH_PORT = {
    "cispr35-conducted": ["AC", "RF in", "HDMI 1"],
    "burst-signal": ["RF in", "HDMI 1"],
    **{name: ["AC"] for name in ("burst-mains", "surge", "dip-short", "dip-long", "interruption")},
    **{name: [""] for name in ("esd-contact", "esd-planes", "esd-air")},
}
WHOLE_TV = [
    *(
        Configuration(n, p, m)
        for n in ON_EACH_PORT
        for p in ON_EACH_PORT[n]
        for m in ("DTMB", "HDMI")
    ),
    *(
        Configuration("cispr35-radiated", "", *each)
        for each in product(
            ("DTMB", "HDMI"), ("front", "back", "left", "right"), ("horizontal", "vertical")
        )
    ),
]
STEPS_HZ = [round(150e3 * 1.01**step) for step in range(632) if 0.15 * 1.01**step < 80] + [80e6]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("list")
    plan = PLAN.format("conducted", "frequencies_mhz = [1]\ndwell_s = '500 ms'")
    (folder / "a.toml").write_text(plan, encoding="utf-8")
    analyser.run_plan(folder / "a.toml", folder / "a.run")
    return read_sweep(folder / "a.run")


def swept(run, frequencies_hz, *, hour=9, finished=True, verdict="pass", limit=130, **keys):
    """The same run, as if it had been at these frequencies."""
    point = replace(run.points[0], verdict=Verdict(verdict), limit=limit)
    points = tuple(replace(point, frequency_hz=round(hz)) for hz in frequencies_hz)
    ends = {"from_mhz": frequencies_hz[0] / 1e6, "to_mhz": frequencies_hz[-1] / 1e6}
    made = replace(
        run,
        points=points,
        finished=finished,
        plan=run.plan | {"test": run.plan["test"] | keys},
        outline=replace(run.outline, curves=[run.outline.curves[0] | ends]),
        sittings=(run.sittings[0] | {"started": f"2027-01-04T{hour:02}:00:00+08:00"},),
    )
    return replace(made, scope=scope_of(made))


def watched(configuration, **changes):
    watch = Watch(
        name="TV",
        required="B",
        recovery_s=10,
        started="2027-01-04T10:00:00+08:00",
        software="",
        monitors=(),
        facts={},
        notes=[],
        watched_s=600,
        finished=True,
        marks=(Mark(number=0, time_s=0), Mark(number=1, time_s=5)),
        configuration=configuration,
    )
    return replace(watch, **changes)


def result_for(run, configuration):
    if not configuration.test.startswith("cispr35"):
        return watched(configuration)
    keys = {key: value for key, value in configuration._asdict().items() if key != "test"}
    outline = replace(run.outline, limit=configuration.test)
    return replace(run, plan=run.plan | {"test": run.plan["test"] | keys}, outline=outline)


def sample(*results, **tables):
    tests = [SampleTest(Path(f"{number}.run"), each) for number, each in enumerate(results)]
    particulars = particulars_in(tables, Path(), "")
    return SampleResults(tuple(taken_together(tests, None)), particulars, date(2027, 1, 4))


def due(results):
    return [row.configuration for row in results.rows if row.is_due]


def labels(results):
    return results.as_dict()["verdict_with"]


def test_any_one_row_that_is_left_out_is_not_done(run):
    results = [result_for(run, each) for each in WHOLE_TV]
    whole = sample(*results, **TV)
    assert (len(whole.rows), whole.not_done, whole.reservations) == (42, [], [])
    for index, configuration in enumerate(WHOLE_TV):
        lacking = sample(*results[:index], *results[index + 1 :], **TV)
        assert (due(lacking), lacking.not_done) == ([configuration], [configuration.test])
        assert shows(lacking.reservations[0], "dossier.not-done")


def test_one_port_and_one_face_are_not_the_whole_standard(run):
    face = Configuration("cispr35-radiated", face="front", polarisation="vertical")
    results = sample(run, result_for(run, face))
    assert (len(results.rows), len(due(results))) == (1 + 8 + 9, 7 + 9)
    assert len(sample(run, scope={"six_faces": True}).rows) == 1 + 12 + 9


def test_a_whole_list_with_no_ports_says_so(run):
    rows = [each._replace(port="", mode="") for each in WHOLE_TV]
    results = sample(*(result_for(run, each) for each in dict.fromkeys(rows)))
    assert (results.not_done, labels(results)[-1]) == ([], "ports not listed")


@pytest.mark.parametrize(
    ("port", "mode", "counts"),
    [("ｈｄｍｉ-1", " dtmb", 1), ("", "DTMB", 0), ("AC", "", 0), ("HDMI 2", "DTMB", 0)],
)
def test_a_result_counts_only_for_the_row_that_it_names(run, port, mode, counts):
    assert 42 - len(due(sample(swept(run, [1e6], port=port, mode=mode), **TV))) == counts


def test_a_mode_that_one_test_names_is_asked_of_all(run):
    results = sample(swept(run, [1e6], mode="DTMB"), watched(Configuration("surge", mode="HDMI")))
    assert Configuration("cispr35-conducted", mode="HDMI") in due(results)


def test_a_strike_needs_a_reason_and_hides_no_result(run):
    struck = [{"port": "ac", "reason": "Runs on batteries"}]
    results = sample(swept(run, [1e6], port="AC", mode="DTMB", verdict="fail"), **TV, struck=struck)
    assert sum(bool(row.struck_for) for row in results.rows) == 6 * 2 - 1
    assert (results.verdict, results.rows[0].verdict) == ("fail", "fail")
    for strike in ({"test": "surge", "reason": " "}, {"reason": "All of them"}):
        with pytest.raises(InputError, match="give the reason"):
            sample(run, struck=strike)


@pytest.mark.parametrize("seed", range(8))
def test_parts_of_a_sweep_add_up_and_a_missing_one_is_named(run, seed):
    choose = random.Random(seed)
    cuts = sorted(choose.sample(range(5, len(STEPS_HZ) - 5, 5), choose.randint(1, 4)))
    parts = [swept(run, STEPS_HZ[a:b]) for a, b in pairwise([0, *cuts, None])]
    assert not {"partial test", "coarse steps"} & {*labels(sample(*parts))}
    index = choose.randrange(len(parts))
    part = parts.pop(index)
    frequencies_hz = [point.frequency_hz for point in part.points]
    others = [(), [replace(part, finished=False)], [swept(run, frequencies_hz, port="Other")]]
    for other in others:
        first = sample(*parts, *other).tests[0]
        (missing,) = [each for each in first.reservations if each.code == "scope.partial-range"]
        low, high = map(float, missing.values["ranges"].split("–"))
        expected = (frequencies_hz[0] / 1e6, frequencies_hz[-1] / 1e6)
        assert (low, high) == approx(expected, rel=0.011)


@pytest.mark.parametrize(
    ("stopped", "repeat", "verdict"),
    [
        ({}, {}, "pass"),
        ({"verdict": "invalid"}, {}, "pass"),
        ({"verdict": "fail"}, {}, "fail"),
        ({"hour": 10}, {"verdict": "invalid"}, "invalid"),
        ({"hour": 11}, {}, "invalid"),
        ({}, {"limit": 120}, "invalid"),
        ({}, {"port": "Other"}, "invalid"),
        ({}, {"finished": False}, "invalid"),
    ],
)
def test_a_repeat_replaces_a_stopped_run_but_no_failure(run, stopped, repeat, verdict):
    first = swept(run, STEPS_HZ[:9], finished=False, **stopped)
    assert sample(first, swept(run, STEPS_HZ[:20], **{"hour": 10} | repeat)).verdict == verdict


def test_a_repeat_must_reach_as_far_as_the_stopped_run_was_to(run):
    planned = swept(run, STEPS_HZ, finished=False)
    stopped = replace(planned, points=planned.points[:9])
    assert sample(stopped, swept(run, STEPS_HZ[:20], hour=10)).verdict == "invalid"


def test_a_watch_that_is_short_lenient_or_unnamed_says_so(run):
    surge = Configuration("surge")
    assert "partial test" in labels(sample(watched(surge, watched_s=9 * 60 - 1)))
    assert "partial test" not in labels(sample(*[watched(surge, watched_s=270)] * 2))
    assert "no disturbance marked" in labels(sample(watched(surge, marks=watched(surge).marks[:1])))
    assert "eased criterion" in labels(sample(watched(surge, required="C")))
    assert labels(sample(watched(surge)))[:2] == ["sound not judged", "picture not judged"]
    assert "picture not judged" not in labels(sample(watched(surge, kind="sound-bar")))
    assert "sample not named" in labels(sample(run, watched(surge, name="1")))
    assert sample(watched(surge, finished=False), watched(surge)).verdict == "pass"


@pytest.mark.parametrize(
    ("limit", "level", "level_db", "is_low"),
    [
        ("radiated", "10 V/m", 140, False),
        ("radiated", "129.5 dBµV/m", 129.5, False),
        ("radiated", "1V/m", 120, True),
        ("conducted", "10 V", 140, False),
    ],
)
def test_another_level_keeps_the_criterion(cli, tmp_path, limit, level, level_db, is_low):
    (tmp_path / "a.toml").write_text(PLAN.format(limit, f"level = '{level}'"), encoding="utf-8")
    data = cli("run", tmp_path / "a.toml", "--dry-run", "--json").data
    assert {round(point["limit"], 1) for point in data["points"]} == {level_db}
    assert "20 dB" in data["criteria"][0]
    assert shows(" ".join(data["reservations"]), "scope.low-level") == is_low


@pytest.mark.parametrize("level", ["10", "'10 V'", "'ten'", "'0 V/m'"])
def test_a_level_needs_the_unit_of_its_test(cli, tmp_path, level):
    (tmp_path / "a.toml").write_text(PLAN.format("radiated", f"level = {level}"), encoding="utf-8")
    assert shows(cli("run", tmp_path / "a.toml", "--dry-run").err, "plan.level-unfit")


def test_a_frequency_copied_from_the_report_finds_its_point(run):
    before = swept(run, [12_345_678, 20e6], verdict="fail")
    after = swept(run, [12.34568e6])
    assert len(pairs_not_passed(after, before)) == 1
    assert [point.frequency_hz for point in not_repeated(after, before)] == [20e6]


def test_a_watch_of_a_named_test_is_a_row_of_the_report(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[scope]\nmodes = "数字电视"\n[ports]\nmains = ["交流"]\n'
        '[uncertainty]\nrf_level_db = "±2.0 dB"\n'
        '[report]\nhumidity_percent = 450\n[[struck]]\ntest = "Burst signal"\nreason = "线缆短"',
        encoding="utf-8",
    )
    call = ("watch", "--audio", "simulator", "--seconds", 0.5, "--out", tmp_path / "a.run")
    assert shows(cli(*call, "--test", "lightning").err, "watch.unknown-test")
    assert cli(*call, "--test", "Dip long", "--json").data["required"] == "C"
    report = ("report", tmp_path / "a.run", "--sample", tmp_path / "s.toml")
    data = cli(*report, "--json").data
    assert data["configuration"]["test"] == "dip-long"
    page = cli(*report, "--format", "html", "--lang", "zh").out
    for part in ("70 %，25 周期；判据 C；GB/T 17626.11", "交流，数字电视", "线缆短", "湿度有误"):
        assert part in page.replace("、", "，")
