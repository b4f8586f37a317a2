"""The routes that work on the folder: plans, particulars, stored runs and reports."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Body, Request, Response
from pydantic import BaseModel, Field

from analyser.core.errors import InputError
from analyser.core.files import free_name
from analyser.core.messages import Label, translate, translate_within
from analyser.core.strict_json import finite
from analyser.jobs.plans.loading import dry_run
from analyser.jobs.plans.templates import new_plan, plan_text
from analyser.jobs.stored import reports
from analyser.jobs.stored.reports import Language
from analyser.jobs.stored.sample_files import LAB_FILE
from analyser.monitors.kinds import full_plan
from analyser.plan.particulars import Particulars, particulars_in, read_particulars
from analyser.report.sections.evidence import photo
from analyser.report.writers.formats import DOCUMENTS
from analyser.results.sample import SampleResults
from analyser.standard.criteria import KINDS
from analyser.standard.limits import ASKED, LIMITS, SUCCESSOR_ASKS
from analyser.tables.toml_file import read_mended
from analyser.web import form_fields, results
from analyser.web.controller import Controller
from analyser.web.folder import Folder
from analyser.web.forms import Form

SAMPLE_FILE = "sample.toml"
_PARTICULARS = {LAB_FILE: form_fields.LAB, SAMPLE_FILE: form_fields.SAMPLE}


class NewPlans(BaseModel):
    kind: str
    name: str
    tests: list[str] = Field(min_length=1, max_length=len(LIMITS))


class Filled(BaseModel):
    file: str
    values: dict[str, str]
    rows: list[dict[str, str]] | None = None


class Wanted(BaseModel):
    files: list[str]
    format: Literal["html", "docx", "pdf", "xlsx"]


def spoken(data: Any, language: str) -> Any:
    return finite(translate_within(data, language))


def _form(folder: Folder, name: str, language: str) -> Form:
    path = folder.file(name, ".toml")
    if (groups := _PARTICULARS.get(name)) is None:
        return Form(full_plan(), form_fields.PLAN, read_mended(path, Label("plan")))
    blank = plan_text(path.stem, language)
    text = read_mended(path, Label("file of particulars")) if path.exists() else blank
    return Form(Particulars, groups, text, equipment=name == LAB_FILE)


def _check(folder: Folder, name: str, content: dict[str, Any]) -> None:
    if name not in _PARTICULARS:
        dry_run(folder.programme(content, name))
        return
    given = particulars_in(content, folder.root, name)
    for picture in filter(None, (given.laboratory.logo, *given.report.photos)):
        photo(folder.admit(Path(picture)))


def _named_in(sample: Path) -> str:
    return read_particulars(sample).device.name if sample.exists() else ""


def _other_sample(folder: Folder, dossier: SampleResults) -> str:
    """The name in the folder's file for one sample, unless it is that of these tests."""
    named, names = _named_in(folder.file(SAMPLE_FILE)), {test.sample for test in dossier.tests}
    own = named in (*names, dossier.particulars.device.name) or not any(names)
    return "" if own else named


def dossier_in(folder: Folder, paths: list[Path]) -> SampleResults:
    """With the particulars that were filled in on the page, if they are this sample's."""
    dossier, sample = reports.dossier_of(paths, admit=folder.admit), folder.file(SAMPLE_FILE)
    if not sample.exists() or _other_sample(folder, dossier):
        return dossier
    return reports.dossier_of(paths, sample=sample, admit=folder.admit)


def _write_plans(folder: Folder, wanted: NewPlans, language: str) -> list[str]:
    forms = {
        test: Form(full_plan(), form_fields.PLAN, new_plan(wanted.kind, test, language))
        for test in wanted.tests
    }
    names = []
    for test, form in forms.items():
        form.change({"device.name": wanted.name} if wanted.name.strip() else {})
        path = free_name(folder.file(f"{test}.toml"))
        while path.with_suffix(".run").exists():  # it would pass for a run's copy of its plan
            path = free_name(path.with_stem(f"{path.stem}a"))
        form.save(path, len)
        names.append(path.name)
    return names


def _tests() -> dict[str, Any]:
    """For each kind of device, those that a plan can run."""
    return {
        kind: {
            "label": Label(kind),
            "tests": [
                {"name": name, "title": Label(limit.title), "source": Label(limit.source)}
                for name in (*ASKED[kind], *SUCCESSOR_ASKS)
                if not (limit := LIMITS[name]).screening
            ],
        }
        for kind in KINDS
    }


def office_routes(desk: Controller) -> APIRouter:
    routes, folder = APIRouter(), desk.folder

    @routes.get("/folder")
    def contents(lang: Language = "en") -> Any:
        found = folder.contents() | {"kinds": _tests(), "path": str(folder.root.absolute())}
        return spoken(found, lang)

    @routes.post("/plans")
    def plans(wanted: NewPlans, lang: Language = "en") -> list[str]:
        return _write_plans(folder, wanted, lang)

    @routes.get("/form")
    def form(file: str, lang: Language = "en") -> Any:
        return spoken(_form(folder, file, lang).described(), lang)

    @routes.post("/form")
    def save(filled: Filled, lang: Language = "en") -> Any:
        form = _form(folder, filled.file, lang)
        form.change(filled.values, filled.rows)
        errors = form.save(folder.file(filled.file), partial(_check, folder, filled.file))
        return spoken({"errors": errors}, lang)

    @routes.post("/use")
    def use(file: Annotated[str, Body(embed=True)]) -> None:
        desk.use(folder.load_plan(file), file, Path(file).stem)

    @routes.post("/upload")
    async def upload(request: Request, name: str) -> str:
        return folder.keep(name, await request.body())

    @routes.get("/run")
    def run(file: str, lang: Language = "en") -> Any:
        return spoken(results.stored(folder.file(file), partial(translate, language=lang)), lang)

    @routes.post("/reports")
    def report(wanted: Wanted, lang: Language = "en") -> Any:
        paths = [folder.file(name) for name in wanted.files]
        dossier = reports.dossier_of(paths, admit=folder.admit)
        if other := _other_sample(folder, dossier):
            raise InputError.of("page.other-sample", name=other)
        if (sample := folder.file(SAMPLE_FILE)).exists():
            form = _form(folder, SAMPLE_FILE, lang)  # from now on it is this sample's alone
            form.change({"device.name": _named_in(sample) or dossier.particulars.device.name})
            form.save(sample, len)
            dossier = reports.dossier_of(paths, sample=sample, admit=folder.admit)
        out = free_name(folder.root / f"report.{wanted.format}")
        reports.save_report(dossier, out, wanted.format, lang)
        ending = results.ending(dossier.verdict, dossier.all_reservations)
        return spoken(ending | {"file": out.name}, lang)

    @routes.get("/download")
    def download(file: str) -> Response:
        path = folder.file(file, *(f".{form}" for form in DOCUMENTS))
        if not path.is_file():
            raise InputError.of("file.absent", what=Label("file"), path=file)
        saved_as = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file)}"}
        return Response(path.read_bytes(), headers=saved_as, media_type="application/octet-stream")

    return routes
