"""The routes that work on the folder: plans, particulars, stored runs and reports."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Body, Request, Response
from pydantic import BaseModel, Field

from analyser.core.configuration import Configuration
from analyser.core.errors import InputError
from analyser.core.files import free_name
from analyser.core.messages import Label, Message, translate
from analyser.jobs.plans.loading import dry_run
from analyser.jobs.plans.templates import new_plan, plan_text
from analyser.jobs.stored import reports
from analyser.jobs.stored.reports import Language
from analyser.jobs.stored.sample_files import LAB_FILE
from analyser.monitors.kinds import full_plan
from analyser.plan.bench import BENCH_FILE, bench_in
from analyser.plan.particulars import Particulars, particulars_in
from analyser.report.sections.evidence import read_photo
from analyser.report.writers.formats import DOCUMENT_FORMATS
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS
from analyser.standard.required import REQUIRED_TESTS, SUCCESSOR_RF_TESTS
from analyser.tables.toml_file import read_repaired
from analyser.web import form_fields, results
from analyser.web.controller import Controller
from analyser.web.folder import Folder
from analyser.web.forms import Form
from analyser.web.list_routes import ListedTest
from analyser.web.replies import json_reply
from analyser.web.samples import SAMPLE_FILE, Samples

_TRIAL_SAMPLES: dict[str, dict[str, Any]] = {
    "tv": {"device": {"name": "TV", "kind": "tv-receiver"}, "scope": {"channels": "DS-2"}},
    "fm": {"device": {"name": "FM", "kind": "fm-receiver"}},
    "satellite": {
        "device": {"name": "Satellite", "kind": "satellite-receiver"},
        "scope": {"tuned_mhz": 1350, "digital": True},
    },
}
"""A bench is checked with these, by what the EUT of each of its tests receives."""
FormPart = Literal["", "scope", "bench"]
"""sample.toml's form has a second part, from which the list of tests follows.

"bench" asks for the bench, and not for a plan that has the name of its file.
"""


class NewPlans(BaseModel):
    """A request for one new plan for each of a sample's tests."""

    kind: str
    name: str
    tests: list[str] = Field(min_length=1, max_length=len(LIMITS))
    row: ListedTest | None = None
    """The row of the list of tests that the plan is for."""


class FilledForm(BaseModel):
    """The fields that were changed in a file's form, and the rows of any table that it has."""

    file: str
    values: dict[str, str]
    rows: list[dict[str, str]] | None = None


class ReportRequest(BaseModel):
    """A request for one report of these files."""

    files: list[str]
    format: Literal["html", "docx", "pdf", "xlsx"]


def _is_bench(folder: Folder, name: str) -> bool:
    return name == BENCH_FILE and not folder.is_plan(name)


def _open_form(folder: Folder, name: str, language: str) -> Form:
    """Read a file as a form. A file that is no plan and is absent starts from its template."""
    path = folder.file(name, ".toml")
    if name == SAMPLE_FILE:
        return Samples(folder).form(language)
    if name != LAB_FILE and not _is_bench(folder, name):
        return Form(full_plan(), form_fields.PLAN, read_repaired(path, Label("plan")))
    if path.exists():
        text = read_repaired(path, Label("file of particulars"))
    else:
        text = plan_text(path.stem, language)
    if name == BENCH_FILE:
        return Form(full_plan(), form_fields.BENCH, text, form_fields.COUPLINGS)
    return Form(Particulars, form_fields.LAB, text, form_fields.EQUIPMENT)


def _check_content(folder: Folder, name: str, content: dict[str, Any]) -> None:
    """Raise InputError unless a plan could be run, or particulars could go into a report."""
    if _is_bench(folder, name):
        _check_bench(folder, content)
        return
    if name not in (LAB_FILE, SAMPLE_FILE):
        dry_run(folder.programme(content, name))
        return
    particulars = particulars_in(content, folder.file(name).parent, name)
    if fault := particulars.climate_fault:
        raise InputError(fault)
    for picture in filter(None, (particulars.laboratory.logo, *particulars.report.photos)):
        read_photo(folder.admit(Path(picture)))


def _check_bench(folder: Folder, content: dict[str, Any]) -> None:
    """Raise InputError unless each coupling gives a plan that can be run on some sample."""
    bench = bench_in(content)
    for coupling in bench.couplings:
        row = Configuration(coupling.test, polarisation=coupling.polarisation or "")
        row = row._replace(face="front") if coupling.test == "cispr35-radiated" else row
        sample = particulars_in(_TRIAL_SAMPLES[LIMITS[coupling.test].system or "tv"], Path(), "")
        plan = bench.plan_for(sample, row, coupling)
        dry_run(folder.programme_from_bench(plan, Label("the bench")))


def _save_form(folder: Folder, filled: FilledForm, language: str) -> dict[str, str]:
    """Save a form, or return its errors by their fields.

    With another sample's name, sample.toml starts afresh, and what it held is put aside.
    """
    samples = Samples(folder)
    name = filled.values.get("device.name", "").strip()
    is_another = filled.file == SAMPLE_FILE and samples.is_another(name)
    if is_another and folder.sample_name:
        return {"device.name": Message("page.name-has-results")}
    if is_another:
        form = samples.form_of(name, language)
    else:
        form = _open_form(folder, filled.file, language)
    form.change(filled.values, None if is_another else filled.rows)  # those were the old sample's

    def check_and_put_aside(content: dict[str, Any]) -> None:
        _check_content(folder, filled.file, content)
        if is_another:
            samples.put_aside()

    return form.save(folder.file(filled.file), check_and_put_aside)


def _write_report(folder: Folder, wanted: ReportRequest, language: Language) -> dict[str, Any]:
    """Write a report under a free name, and return that name with the verdict."""
    sample = Samples(folder).read_for_report([folder.file(name) for name in wanted.files], language)
    out = free_name(folder.root / f"report.{wanted.format}")
    reports.save_report(sample, out, wanted.format, language)
    return results.conclusion(sample.verdict, sample.all_reservations) | {"file": out.name}


def _write_plans(folder: Folder, wanted: NewPlans, language: str) -> list[str]:
    """Write a new plan for each test, and return the files' names. Their sample is then in hand."""
    # All are made first, so that nothing is written if any test is refused.
    forms = {
        test: Form(full_plan(), form_fields.PLAN, new_plan(wanted.kind, test, language))
        for test in wanted.tests
    }
    values = {f"test.{key}": text for key, text in wanted.row or () if key != "test"}
    if name := wanted.name.strip():
        values["device.name"] = name
        Samples(folder).take_in_hand(name, wanted.kind, language)
    names = []
    for test, form in forms.items():
        form.change(values)
        path = free_name(folder.file(f"{test}.toml"))
        while path.with_suffix(".run").exists():  # it would pass for a run's copy of its plan
            path = free_name(path.with_stem(f"{path.stem}a"))
        form.save(path)
        names.append(path.name)
    return names


def _runnable_tests(kind: str) -> list[dict[str, str]]:
    """Describe the tests of this kind of device that a plan can run. Screening is not one."""
    tests = []
    for name in (*REQUIRED_TESTS[kind], *SUCCESSOR_RF_TESTS):
        limit = LIMITS[name]
        if not limit.screening:
            tests.append({"name": name, "title": Label(limit.title), "source": Label(limit.source)})
    return tests


def file_routes(controller: Controller) -> APIRouter:
    """Make the routes for the files in the controller's folder."""
    router = APIRouter()
    _add_plan_routes(router, controller)
    _add_result_routes(router, controller.folder)
    return router


def _add_plan_routes(router: APIRouter, controller: Controller) -> None:
    """Add the routes that list the folder, and make and edit its plans and particulars."""
    folder = controller.folder

    @router.get("/folder")
    def contents(lang: Language = "en") -> Any:
        """List the folder's files, and the tests for each kind of device."""
        files = folder.contents()
        kinds = {kind: {"label": Label(kind), "tests": _runnable_tests(kind)} for kind in EUT_KINDS}
        return json_reply(files | {"kinds": kinds, "path": str(folder.root.absolute())}, lang)

    @router.post("/plans")
    def make_plans(wanted: NewPlans, lang: Language = "en") -> list[str]:
        """Write new plans, and give their names."""
        return _write_plans(folder, wanted, lang)

    @router.get("/form")
    def get_form(file: str, lang: Language = "en", part: FormPart = "") -> Any:
        """Describe a file's form, with its present values."""
        if part == "bench" and not _is_bench(folder, file):
            raise InputError.of("bench.is-a-plan")
        is_scope = part == "scope"
        groups = form_fields.SCOPE if is_scope else form_fields.SAMPLE
        form = _open_form(folder, file, lang)
        described = form.described(groups if file == SAMPLE_FILE else None)
        return json_reply(
            described | {"columns": None, "rows": []} if is_scope else described, lang
        )

    @router.post("/form")
    def save_form(filled: FilledForm, lang: Language = "en") -> Any:
        """Save a form, or give its errors by their fields."""
        return json_reply({"errors": _save_form(folder, filled, lang)}, lang)

    @router.post("/use")
    def use_plan(file: Annotated[str, Body(embed=True)]) -> None:
        """Make this the plan in use."""
        controller.use(folder.load_plan(file), file, Path(file).stem)

    @router.post("/upload")
    async def upload(request: Request, name: str, shared: bool = False) -> str:
        """Save the request's body in the folder, and give the name that it got."""
        return folder.save_upload(name, await request.body(), shared=shared)


def _add_result_routes(router: APIRouter, folder: Folder) -> None:
    """Add the routes that show stored runs, and write and fetch reports."""

    @router.get("/run")
    def stored_run(file: str, lang: Language = "en") -> Any:
        """Describe a stored run and its points."""
        say = partial(translate, language=lang)
        return json_reply(results.stored_run(folder.file(file), say), lang)

    @router.post("/reports")
    def make_report(wanted: ReportRequest, lang: Language = "en") -> Any:
        """Write a report, and give its name and verdict."""
        return json_reply(_write_report(folder, wanted, lang), lang)

    @router.get("/download")
    def download(file: str) -> Response:
        """Give a report or a log, for the browser to save."""
        path = folder.file(file, ".csv", *(f".{extension}" for extension in DOCUMENT_FORMATS))
        if not path.is_file():
            raise InputError.of("file.absent", what=Label("file"), path=file)
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file)}"}
        return Response(path.read_bytes(), headers=headers, media_type="application/octet-stream")
