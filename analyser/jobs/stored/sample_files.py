"""Reads the files of one sample: its runs, watches and screening tables, and its particulars."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from analyser.core.clock import date_and_time
from analyser.core.errors import InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.results import Run
from analyser.core.watch import Watch
from analyser.jobs.stored.screening import judge_screening
from analyser.plan.particulars import (
    Particulars,
    merge_particulars,
    particulars_in,
    read_particulars,
)
from analyser.plan.user_limit import is_limit_file
from analyser.results.repeats import taken_together
from analyser.results.sample import SampleResults
from analyser.results.scope import scope_of, scope_of_watch
from analyser.results.stored_result import SampleTest
from analyser.results.uncertainty import with_guard_band
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS
from analyser.standard.screening import Screening
from analyser.standard.transients import TRANSIENTS
from analyser.store import run_file
from analyser.store.database import is_database, is_watch
from analyser.store.watch_file import WatchFile
from analyser.tables.text import file_description, read_text

LAB_FILE = "lab.toml"
SAMPLES_FOLDER = "samples"
"""Lies beside lab.toml, and has a folder for each sample."""
PathCheck = Callable[[Path], object]
"""Is called with each file before that is read, and may raise to refuse it."""
_PLAN_OR_CALIBRATION = re.compile(r"(?mi)^\s*(format\s*=|\[test])")
"""Matches a line that a plan or a calibration has, and a file of particulars has not."""


def allow_any_path(path: Path) -> None:
    """Refuse nothing. This is the `PathCheck` of a command or a script."""


def read_sweep(path: Path) -> Run:
    """Read a run with its exposures, and work out what its verdict does not cover."""
    run = run_file.read_run(path)
    return replace(run, probes=run_file.read_exposures(path), scope=scope_of(run))


def read_watch(path: Path) -> Watch:
    """Read a watch, and work out what its verdict does not cover."""
    watch = WatchFile(path).read()
    return replace(watch, scope=scope_of_watch(watch, watch.kind))


def read_stored(path: Path) -> Run | Watch:
    """Read a run or a watch, whichever the file holds."""
    return read_watch(path) if is_watch(path) else read_sweep(path)


def find_lab_file(path: Path, admit: PathCheck) -> Path | None:
    """Find the lab.toml in this file's folder or, if that is a sample's, in the one above.

    A plan or a calibration of that name is ignored.
    """
    lab = path.parent / LAB_FILE
    above = path.resolve().parent.parent
    if not lab.is_file() and above.name == SAMPLES_FOLDER:
        with suppress(InputError):  # it may lie outside the page's folder
            admit(above.parent / LAB_FILE)
            lab = above.parent / LAB_FILE
    if not lab.is_file():
        return None
    admit(lab)
    text = read_text(lab, Label("file of particulars"))
    return None if _PLAN_OR_CALIBRATION.search(text) else lab


def read_sample_results(
    paths: Sequence[Path],
    lab: Path | None = None,
    sample: Path | None = None,
    photos: Sequence[Path] = (),
    rule: str | None = None,
    admit: PathCheck = allow_any_path,
) -> SampleResults:
    """Read each test of a sample, merge the particulars, and apply the decision rule.

    Where particulars differ, the later of these wins: `lab`, the runs' plans, `sample`, `rule`.
    The tests are put in the order of the built-in tests, and then of time.
    """
    for path in filter(None, (*paths, lab, sample)):
        admit(path)
    unique_paths = list({path.resolve(): path for path in paths}.values())
    stored = {path: read_stored(path) for path in unique_paths if not _is_screening_table(path)}
    particulars = _read_all_particulars(stored, lab, sample, photos, rule, admit)

    tests = []
    for path in unique_paths:
        if path in stored:
            tests.append(SampleTest(path, stored[path]))
        else:
            tests.append(SampleTest(path, _read_screening(path, particulars)))
    if particulars.report.decision_rule == "guard-band":
        tests = [_with_guard_band(test, particulars) for test in tests]
    order = {name: position for position, name in enumerate([*LIMITS, *TRANSIENTS])}
    tests.sort(key=lambda test: (order.get(test.configuration.test, len(order)), test.started))
    tests = taken_together(tests, particulars.device.kind)
    tests = [replace(test, before=_run_before(test, admit)) for test in tests]
    return SampleResults(tuple(tests), particulars, date_and_time().date())


def _run_before(test: SampleTest, admit: PathCheck) -> Run | None:
    """Read the earlier run that a run's plan names, if that is still beside it and of its test."""
    run = test.result
    if not (isinstance(run, Run) and (name := run.plan["test"].get("before"))):
        return None
    path = test.path.parent / Path(name).name
    with suppress(InputError):
        admit(path)
        earlier = read_sweep(path)
        if (earlier.name, earlier.outline.limit) == (run.name, run.outline.limit):
            return earlier
    return None


def _is_screening_table(path: Path) -> bool:
    """Whether the file is named as a table, and is not a run file, which may have any name."""
    return is_limit_file(path.name) and not is_database(path)


def _read_all_particulars(
    stored: Mapping[Path, Run | Watch],
    lab: Path | None,
    sample: Path | None,
    photos: Sequence[Path],
    rule: str | None,
    admit: PathCheck,
) -> Particulars:
    """Merge the particulars from every source, and check the pictures that they name."""
    of_plans = [
        particulars_in(result.plan, path.parent, file_description(Label("plan"), path))
        for path, result in stored.items()
        if isinstance(result, Run)
    ]
    of_sample = read_particulars(sample) if sample else None
    _check_one_sample(of_plans)

    sources = []
    if lab:
        sources.append(read_particulars(lab))
    watches = [result for result in stored.values() if isinstance(result, Watch)]
    if watches:
        sources.append(Particulars.model_validate({"device": {"name": watches[0].name}}))
    sources.append(merge_particulars(of_plans, alike=True))
    if of_sample is not None:
        sources.append(of_sample)
    flags = {"report": {"photos": [str(photo) for photo in photos], "decision_rule": rule}}
    sources.append(particulars_in(flags, Path(), Message("dossier.options")))
    particulars = merge_particulars(sources)

    for name in filter(None, (particulars.laboratory.logo, *particulars.report.photos)):
        admit(Path(name))
    # The photos of a stored plan cannot be corrected, so a missing one is only left blank.
    _check_photos_exist(photos)
    if of_sample is not None:
        _check_photos_exist([Path(name) for name in of_sample.report.photos])
    return particulars


def _check_one_sample(of_plans: Sequence[Particulars]) -> None:
    """Refuse runs whose plans give different serial numbers."""
    serials = dict.fromkeys(each.device.serial for each in of_plans if each.device.serial)
    if len(serials) > 1:
        raise InputError.of("dossier.several-samples", serials=joined(serials, Label(", ")))


def _check_photos_exist(photos: Sequence[Path]) -> None:
    for photo in photos:
        if not photo.is_file():
            raise InputError.of("file.absent", what=Label("picture"), path=photo)


def _read_screening(path: Path, particulars: Particulars) -> Screening:
    """Judge a screening table, by the kind of EUT and the losses that the particulars give."""
    kind = particulars.device.kind
    system = EUT_KINDS[kind].system if kind else None
    if system not in ("tv", "fm", "satellite"):
        raise InputError.of("dossier.screening-needs-kind", path=path)
    bench = particulars.screening
    losses_db = {"matching loss": bench.matching_loss_db, "clamp loss": bench.clamp_loss_db}
    return judge_screening(path, system, losses_db, bench.ohms, columns_first=True)


def _with_guard_band(test: SampleTest, particulars: Particulars) -> SampleTest:
    """Give a test a guard band, from the laboratory's uncertainty of the RF level."""
    if isinstance(test.result, Watch) or test.is_hosted:  # its disturbance is another instrument's
        return test
    level_db = particulars.uncertainty.for_limit_db(test.limit)
    if level_db is None:
        raise InputError.of("decision.needs-uncertainty")
    if isinstance(test.result, Screening):
        return SampleTest(test.path, replace(test.result, guard_db=level_db))
    return SampleTest(test.path, with_guard_band(test.result, level_db))
