"""The routes that choose the sample in hand, and work on its list of tests."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body
from pydantic import BaseModel, Field

from analyser.core.configuration import Configuration
from analyser.core.errors import InputError
from analyser.core.messages import Label, joined
from analyser.jobs.plans.tasks import couplings_of, tasks_of
from analyser.jobs.stored.reports import Language, sample_results_of
from analyser.plan.bench import BENCH_FILE, BenchDescription, bench_in
from analyser.plan.particulars import Particulars, particulars_in
from analyser.results.list_of_tests import Row, list_of_tests
from analyser.standard.limits import LIMITS
from analyser.tables.toml_file import read_toml
from analyser.web.controller import Controller
from analyser.web.folder import Folder
from analyser.web.replies import json_reply
from analyser.web.samples import SAMPLE_FILE, Samples


class ListedTest(BaseModel):
    """One row of the list of tests."""

    test: str
    port: str = ""
    mode: str = ""
    face: str = ""
    polarisation: str = ""

    @property
    def configuration(self) -> Configuration:
        """The same as a configuration."""
        return Configuration(self.test, self.port, self.mode, self.face, self.polarisation)


class StruckTest(ListedTest):
    """A row to strike out, with the reason. With None, it is to be tested after all."""

    reason: str | None = Field(None, max_length=500)


class NewSample(BaseModel):
    """A sample that is to have a folder of its own."""

    name: str = Field(max_length=200)
    copy_list: bool = False
    """It takes the standard, kind, ports and modes of the sample in hand."""


def _rows_in_hand(folder: Folder) -> tuple[Particulars, list[Row]]:
    """Give the sample in hand, with its name and kind if anything states them, and its list."""
    samples = Samples(folder)
    name = samples.name_in_hand()
    sample = samples.particulars()
    kind = sample.device.kind
    if paths := samples.results_of(name):
        sample_file = samples.path if samples.path.exists() else None
        results = sample_results_of(paths, sample=sample_file, admit=folder.admit)
        rows = results.rows
        kind = kind or next(filter(None, (test.kind for test in results.tests)), None)
    else:
        rows = list_of_tests([], sample)
    device = sample.device.model_copy(update={"name": name, "kind": kind})
    return sample.model_copy(update={"device": device}), rows


def _read_bench(folder: Folder) -> BenchDescription:
    path = folder.file(BENCH_FILE)
    if not path.exists() or folder.is_plan(BENCH_FILE):
        raise InputError.of("bench.not-described")
    return bench_in(read_toml(path, Label("file")))


def _describe_list(folder: Folder) -> dict[str, Any]:
    """Describe the sample in hand, each row of its list, and the other samples."""
    sample, rows = _rows_in_hand(folder)
    name = sample.device.name
    plans = [plan for plan in folder.contents()["plans"] if plan.get("name") == name]
    described = [_describe_row(row, plans) for row in rows]
    with suppress(InputError):  # running the list says what is wrong with the bench
        bench = _read_bench(folder)
        for row, description in zip(rows, described, strict=True):
            if description["needs"] == "plan" and not couplings_of(row, bench, sample):
                description["needs"] = "coupling"
    samples = [path.name for path in folder.sample_folders()]
    return {"name": name, "kind": sample.device.kind, "rows": described, "samples": samples}


def _start_list(controller: Controller, only: ListedTest | None, language: str) -> None:
    """Start on all that the bench can do of what is left of the list, or on `only` one row."""
    folder = controller.folder
    sample, rows = _rows_in_hand(folder)
    if only:  # it is done again, even if it has results
        rows = [
            Row(only.configuration, (), "")
            for row in rows
            if row.configuration == only.configuration
        ]
    tasks = tasks_of(rows, _read_bench(folder), sample, folder.programme_from_bench)
    if not tasks:
        raise InputError.of("list.nothing-to-run")
    controller.start_list(tasks, language)


def _folder_of_sample(folder: Folder, name: str) -> Path:
    """Find a sample's folder by its name. With none, it is the page's own."""
    for path in folder.sample_folders():
        if path.name == name:
            return path
    if name:
        raise InputError.of("file.absent", what=Label("file"), path=name)
    return folder.base


def _describe_row(row: Row, plans: list[dict[str, Any]]) -> dict[str, Any]:
    configuration = row.configuration
    its_plans = [
        plan["file"]
        for plan in plans
        if Configuration(**plan["configuration"]).comparable() == configuration.comparable()
    ]
    limit = LIMITS.get(configuration.test)
    return row.as_dict() | {
        "files": [Path(test.path).name for test in row.tests],
        "title": row.title,
        "is_left": not row.struck_for and not row.is_whole and not (limit and limit.screening),
        "details": joined(configuration.details(), Label(", ")),
        "plan": its_plans[0] if its_plans else None,
        "needs": "watch" if limit is None else "table" if limit.screening else "plan",
    }


def _strike(folder: Folder, wanted: StruckTest, language: str) -> None:
    """Strike a row out in sample.toml, or take out each strike that fits it."""
    samples = Samples(folder)
    strikes = samples.particulars().struck
    form = samples.form(language)
    if wanted.reason is None:
        fitting = [index for index, each in enumerate(strikes) if each.fits(wanted.configuration)]
        form.remove_tables("struck", fitting)
    elif wanted.reason.strip():
        stated = {key: text for key, text in wanted.model_dump().items() if text}
        form.add_table("struck", stated | {"exact": True})
    else:
        raise InputError.of("page.strike-needs-reason")
    form.change({"device.name": samples.name_in_hand()})
    errors = form.save(samples.path, lambda new: particulars_in(new, folder.root, SAMPLE_FILE))
    if errors:
        raise InputError(joined(errors.values()))


def list_routes(controller: Controller) -> APIRouter:
    """Make the routes that choose a sample, and show, strike and run its list of tests."""
    router = APIRouter()
    folder = controller.folder

    @router.post("/samples")
    def new_sample(wanted: NewSample, lang: Language = "en") -> None:
        """Make a sample's folder, and work in it."""
        if not (name := wanted.name.strip()):
            raise InputError.of("bench.needs-sample")
        make = Samples(folder).new_folder
        controller.open_sample(lambda: make(name, lang, copy_list=wanted.copy_list))

    @router.post("/sample")
    def open_sample(name: Annotated[str, Body(embed=True)]) -> None:
        """Work in the folder of this sample."""
        controller.open_sample(lambda: _folder_of_sample(folder, name))

    @router.post("/list")
    def start(
        only: Annotated[ListedTest | None, Body(embed=True)] = None, lang: Language = "en"
    ) -> None:
        """Start to work through the list. Nothing begins until the operator has answered."""
        _start_list(controller, only, lang)

    @router.get("/list")
    def rows(lang: Language = "en") -> Any:
        """Describe the list of tests."""
        return json_reply(_describe_list(folder), lang)

    @router.post("/strike")
    def strike(wanted: StruckTest, lang: Language = "en") -> None:
        """Strike a row out, or put it back."""
        _strike(folder, wanted, lang)

    return router
