"""Reads the files of one sample: its runs, watches and screening tables, and its particulars."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from analyser.core.clock import date_and_time
from analyser.core.errors import InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.results import Run
from analyser.core.watch import Watch
from analyser.jobs.stored.screening import judge_screening
from analyser.plan.own_limit import is_file
from analyser.plan.particulars import Particulars, merged, particulars_in, read_particulars
from analyser.results.sample import SampleResults, SampleTest
from analyser.results.scope import scope_of
from analyser.results.uncertainty import with_guard_band
from analyser.standard.criteria import KINDS
from analyser.standard.limits import LIMITS
from analyser.standard.screening import Screening
from analyser.store import run_file
from analyser.store.database import is_database, is_watch
from analyser.store.watch_file import WatchFile
from analyser.tables.text import named, read_text

LAB_FILE = "lab.toml"
Admit = Callable[[Path], object]
"""Sees each file before it is read, and may raise."""


def read_sweep(path: Path) -> Run:
    run = run_file.read_run(path)
    return replace(run, probes=run_file.read_probes(path), scope=scope_of(run))


def read_stored(path: Path) -> Run | Watch:
    return WatchFile(path).read() if is_watch(path) else read_sweep(path)


def lab_beside(path: Path, admit: Admit) -> Path | None:
    """Not a plan or a calibration that happens to have the name."""
    if not (lab := path.parent / LAB_FILE).is_file():
        return None
    admit(lab)
    text = read_text(lab, Label("file of particulars"))
    return None if re.search(r"(?mi)^\s*(format\s*=|\[test])", text) else lab


def read_dossier(
    paths: Sequence[Path],
    lab: Path | None = None,
    sample: Path | None = None,
    photos: Sequence[Path] = (),
    rule: str | None = None,
    admit: Admit = str,
) -> SampleResults:
    """What a later one of these says replaces an earlier's: `lab`, the plans, `sample`, `rule`."""
    for path in filter(None, (*paths, lab, sample)):
        admit(path)
    paths = list({path.resolve(): path for path in paths}.values())
    stored = {path: read_stored(path) for path in paths if not _is_table(path)}
    planned = [
        particulars_in(each.plan, path.parent, named(Label("plan"), path))
        for path, each in stored.items()
        if isinstance(each, Run)
    ]
    watched = [each.name for each in stored.values() if isinstance(each, Watch)][:1]
    later = [read_particulars(sample)] if sample else []
    serials = dict.fromkeys(filter(None, (each.device.serial for each in planned)))
    if len(serials) > 1:
        raise InputError.of("dossier.several-samples", serials=joined(serials, Label(", ")))
    flags = {"report": {"photos": [*map(str, photos)], "decision_rule": rule}}
    given = merged(
        [
            *([read_particulars(lab)] if lab else []),
            *(Particulars.model_validate({"device": {"name": name}}) for name in watched),
            merged(planned, alike=True),
            *later,
            particulars_in(flags, Path(), Message("dossier.options")),
        ]
    )
    for name in filter(None, (given.laboratory.logo, *given.report.photos)):
        admit(Path(name))
    for photo in (*photos, *(Path(name) for each in later for name in each.report.photos)):
        if not photo.is_file():  # those of a stored plan cannot be corrected, and are left blank
            raise InputError.of("file.absent", what=Label("picture"), path=photo)
    tests = [SampleTest(path, stored.get(path) or _screening(path, given)) for path in paths]
    if given.report.decision_rule == "guard-band":
        tests = [_guarded(test, given) for test in tests]
    order = {name: place for place, name in enumerate(LIMITS)}
    tests.sort(key=lambda test: (order.get(test.limit, len(order)), test.started))
    return SampleResults(tuple(tests), given, date_and_time().date())


def _is_table(path: Path) -> bool:
    """A run file may have been given any name."""
    return is_file(path.name) and not is_database(path)


def _screening(path: Path, given: Particulars) -> Screening:
    system = KINDS[given.device.kind].system if given.device.kind else None
    if system not in ("tv", "fm", "satellite"):
        raise InputError.of("dossier.screening-needs-kind", path=path)
    bench = given.screening
    losses_db = {"matching loss": bench.matching_loss_db, "clamp loss": bench.clamp_loss_db}
    return judge_screening(path, system, losses_db, bench.ohms, columns_first=True)


def _guarded(test: SampleTest, given: Particulars) -> SampleTest:
    if isinstance(test.result, Watch):  # its disturbance is another instrument's
        return test
    if (level_db := given.uncertainty.of_test(test.limit)) is None:
        raise InputError.of("decision.needs-uncertainty")
    if isinstance(test.result, Screening):
        return SampleTest(test.path, replace(test.result, guard_db=level_db))
    return SampleTest(test.path, with_guard_band(test.result, level_db))
