"""`analyser watch`. The truth is when the simulated set was struck."""

import csv
import io
import subprocess
import time
from dataclasses import replace

import pytest
import soundfile
from playwright.sync_api import expect
from pytest import approx

import analyser
from analyser.cli.watch import obey
from analyser.core.clock import VirtualClock
from analyser.core.events import Captured
from analyser.core.results import MonitorColumn
from analyser.core.watch import Mark, Watch, WatchEntry
from analyser.jobs.measure import watch as job
from analyser.jobs.measure.meters import meters_from_flags
from tests.support import finish, shows, spawn, tone

NAME = "=1+1 <b>样品</b>"
TONE_ON = {"mode": "continuity"}


class Script(analyser.Operator):
    """Does each thing at its time."""

    def __init__(self, path, seconds, things, *, picture=None, sound=TONE_ON, **options):
        self.meters = meters_from_flags(
            {"source": "simulator", **sound}, {"corners": None, "source": picture}
        )
        self.meters.clock, self.things, self.watcher = VirtualClock(), sorted(things.items()), None
        with job.open_watch(self.meters, path, self, **options) as self.watcher:
            self.watcher.run(seconds)
        self.watch = analyser.read_run(path)

    def notify(self, event):
        due = self.watcher and self.things and self.watcher.now_s >= self.things[0][0]
        if isinstance(event, Captured) and due:
            self.things.pop(0)[1](self)


def strike(out_s=0.0):
    return lambda script: script.meters.simulator.decoder.strike(script.meters.clock.now_s(), out_s)


def typed(text):
    return lambda script: obey(script.watcher, text)


@pytest.fixture(autouse=True)
def harmless_marks(monkeypatch):
    monkeypatch.setattr(job, "_OUTAGES_S", (None,))


def test_each_mark_gets_its_criterion_and_the_operators_is_kept_beside_it(cli, path, tmp_path):
    things = {1: typed(NAME), 4: strike(), 4.5: typed(""), 8: typed(""), 8.2: strike(3)}
    things |= {13: typed("8 kV"), 13.1: strike(1), 15: typed("ｒ"), 16: typed("2a")}
    watch = Script(path, 18, things, name=NAME, required="B", recovery_s=2).watch
    assert [(s.proposed, s.criterion) for s in watch.steps] == [
        *map(tuple, ("AA", "BA", "CC", "CC"))
    ]
    assert [e.kind for e in watch.entries] == ["dropout", "mute", "mute"]
    spans_s = [time_s for e in watch.entries for time_s in (e.start_s, e.end_s)]
    assert spans_s == approx([4, 4.02, 8.2, 11.2, 13.1, 14.1], abs=0.11)
    assert cli("report", path, "--clips", tmp_path / "片段").status == 1
    lengths_s = [soundfile.info(each).duration for each in (tmp_path / "片段").iterdir()]
    assert lengths_s == approx([4] * 3, abs=0.05)

    cli("overrule", path, 3, "b")
    seen = cli("overrule", path, 4, "B", "--why", NAME, "--json")
    assert (seen.status, seen.data["marks"][3]["proposed"]) == (0, "C")
    page = cli("report", path, "--format", "html", "--lang", "zh").out
    assert ("=1+1 &lt;b&gt;样品" in page, "<b>样品" in page, "性能判据 B" in page) == (
        True,
        False,
        True,
    )
    row = next(csv.DictReader(io.StringIO(cli("report", path, "--format", "csv").out)))
    assert row["Label"] == f"'{NAME}"
    for wrong in (("overrule", path, 5, "A"), ("batch", path, path, path)):
        assert cli(*wrong).status == 2


@pytest.mark.parametrize("mode", ["auto", "continuity"])
def test_a_pilot_shows_dropouts_and_mutes(cli, path, mode):
    things = {1: typed(""), 1.5: strike(), 4: typed(""), 4.5: strike(1.5)}
    watch = Script(path, 8, things, sound={"mode": mode, "pilot_hz": 6301}).watch
    assert [each.kind for each in watch.entries] == ["dropout", "mute"]
    spans_s = [time_s for each in watch.entries for time_s in (each.start_s, each.end_s)]
    assert spans_s == approx([1.5, 1.52, 4.5, 6], abs=0.11)
    assert shows(cli("report", path, "--format", "html").out, "pilot.deviation", hz=6301)


def test_a_decision_does_not_cover_what_comes_after_it(path):
    watch = Script(path, 5, {1: typed(""), 1.5: typed("a"), 2.5: strike()}).watch
    assert (watch.marks[1].overruled, watch.steps[0].criterion, watch.verdict) == ("A", "B", "fail")


def test_no_event_is_lost_or_doubled_where_two_looks_meet(path):
    times_s = [1.9 + 2.04 * number for number in range(14)]
    watch = Script(path, 30, dict.fromkeys(times_s, strike())).watch
    assert [each.start_s for each in watch.entries] == approx(times_s, abs=0.07)
    assert watch.verdict == "fail"


def test_a_lost_input_is_a_gap_and_never_an_a(path):
    def unplug(script):
        source, clock = script.meters.sound.input.source, script.meters.clock
        read, back_s = source.read, clock.now_s() + 3

        def read_or_raise():
            if clock.now_s() < back_s:
                raise analyser.BenchError("The card has gone.")
            return read()

        source.read, sleep = read_or_raise, clock.sleep
        clock.sleep = lambda seconds: (
            time.sleep(0.002) or sleep(seconds)
        )  # it is opened in a thread

    watch = Script(path, 14, {1: typed(""), 4: typed(""), 4.5: unplug, 12.5: typed("")}).watch
    (gap,) = watch.entries
    assert (gap.reason, gap.start_s) == ("The card has gone.", approx(4.5, abs=0.05))
    assert ([step.proposed for step in watch.steps], watch.verdict) == (["A", None, "A"], "invalid")


@pytest.mark.slow
def test_the_picture_is_watched_too(cli, path, tmp_path):
    watch = Script(path, 4.5, {1.5: strike(1)}, picture="simulator").watch
    assert {each.monitor: each.end_s - each.start_s for each in watch.entries} == approx(
        {"audio": 1, "picture": 1}, abs=0.15
    )
    cli("report", path, "--clips", tmp_path / "clips")
    assert {each.suffix for each in (tmp_path / "clips").iterdir()} == {".avi", ".jpg", ".flac"}


def watched(marks_s, *spans, **changes):
    entries = [
        WatchEntry(number=0, monitor="audio", kind=k, start_s=a, end_s=b) for k, a, b in spans
    ]
    marks = [Mark(number=number, time_s=each) for number, each in enumerate([0, *marks_s])]
    usual = Watch(
        name="",
        required="B",
        recovery_s=10,
        started="2026-01-01T00:00:00",
        software="",
        monitors=(MonitorColumn("audio", "Sound"),),
        facts={},
        notes=[],
        watched_s=60,
        finished=True,
        marks=tuple(marks),
        entries=tuple(entries),
    )
    watch = replace(usual, **changes)
    return "".join(step.proposed or "?" for step in watch.steps), watch.verdict


@pytest.mark.parametrize(
    ("found", "wanted"),
    [
        (watched([]), ("A", "pass")),
        (watched([], finished=False), ("A", "invalid")),
        (watched([], ("gap", 5, 6)), ("?", "invalid")),
        (watched([20], ("gap", 5, 6)), ("?A", "invalid")),
        (watched([10], ("mute", 10, 19), ("mute", 19.1, 28)), ("C", "fail")),
        (watched([10], *(("dropout", t, t + 0.1) for t in range(10, 60))), ("C", "fail")),
        (watched([55], ("mute", 56, 61), finished=False), ("B", "invalid")),
        (watched([20], ("click", 5, 5), required="A"), ("BA", "fail")),
        (watched([10, 20], ("mute", 19, 19.5)), ("AB", "pass")),
        (watched([10, 12], ("mute", 10, 11.5)), ("BA", "pass")),
        (watched([10, 20], ("mute", 10, 30)), ("CC", "fail")),
        (watched([55], ("mute", 56, 60), required="C"), ("C", "invalid")),
        (watched([10], ("mute", 11, 12), ("gap", 12, 30)), ("B", "invalid")),
        (watched([10, 59.8]), ("A?", "invalid")),
    ],
)
def test_what_is_proposed(found, wanted):
    assert found == wanted


def test_a_wrong_call_touches_nothing(cli, path):
    assert shows(cli("watch", "--out", path).err, "watch.no-input")
    path.write_text("mine", encoding="utf-8")
    assert cli("watch", "--audio", "simulator", "--out", path).status == 2
    assert cli("overrule", path, 1, "A").status == 2
    assert path.read_text("utf-8") == "mine"


@pytest.mark.realtime
def test_marks_by_key_and_on_the_page_outlive_a_kill(page, path):
    call = ("watch", "--audio", "simulator", "--out", path, "--live")
    process = spawn(*call, stdin=subprocess.PIPE)
    try:
        page.goto(next(w for w in process.stderr.readline().split() if "http" in w).rstrip(".,"))
        page.fill("#label", NAME)
        page.press("#label", "Enter")
        expect(page.locator("#marks")).to_contain_text(NAME)
        assert any("mute" in line for line in process.stderr)
        page.locator("#marks button").nth(2).click()
        expect(page.locator("#marks [aria-pressed=true]")).to_have_text("C")
        page.keyboard.press("Enter")
        expect(page.locator("#marks tr")).to_have_count(3)
        page.fill("#label", "mended")
        page.get_by_text("Relabel").first.click()
        expect(page.locator("#marks")).to_contain_text("mended")
        page.get_by_text("Remove").first.click()
        expect(page.locator("#alarm")).to_contain_text("Mark 2 must stay")
        page.dblclick("#mark")
        expect(page.locator("#marks tr")).to_have_count(4)
        page.get_by_text("Remove").first.click()
        expect(page.locator("#marks tr")).to_have_count(3)
        print("by key", file=process.stdin, flush=True)
        expect(page.locator("#marks")).to_contain_text("by key")
    finally:
        process.kill()
        finish(process)
    watch = analyser.read_run(path)
    assert (watch.finished, watch.marks[1].overruled, watch.marks[3].label) == (
        False,
        "C",
        "by key",
    )
    assert watch.entries[0].end_s - watch.entries[0].start_s == approx(1.5, abs=0.1)


def test_a_reset_outdates_an_overruling_and_does_not_erase_it(path):
    watch = Script(path, 4, {0.5: typed("dip"), 2: typed("a"), 3: typed("r")}).watch
    step = watch.steps[-1]
    assert (step.mark.overruled, step.criterion, watch.verdict) == ("A", "C", "fail")


def test_the_explanation_of_a_failure_is_no_gap(path):
    """A burst at 2 kHz fails the band, which the judge says in words. The set then recovers."""

    def burst(script):
        source, until_s = script.meters.sound.input.source, script.meters.clock.now_s() + 0.5
        read = source.read

        def with_burst():
            block = read()
            added = tone(-30, 0.02, 2000)[:, None] * (block.time_s < until_s)
            return replace(block, samples=block.samples + added)

        source.read = with_burst

    watch = Script(path, 7, {1: typed(""), 1.5: burst}, sound={}, required="B").watch
    assert ([each.kind for each in watch.entries], watch.verdict) == (["interference"], "pass")
    assert watch.steps[0].criterion == "B"
