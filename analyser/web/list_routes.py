"""The routes for the list of tests of the sample in hand."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from analyser.core.configuration import Configuration
from analyser.core.errors import InputError
from analyser.core.messages import Label, joined
from analyser.jobs.stored.reports import Language, sample_results_of
from analyser.plan.particulars import particulars_in
from analyser.results.list_of_tests import Row, list_of_tests
from analyser.standard.limits import LIMITS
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


def _list_in_hand(folder: Folder) -> dict[str, Any]:
    """Describe the sample in hand, and each row of its list with any plan that it has."""
    samples = Samples(folder)
    name = samples.name_in_hand()
    particulars = samples.particulars()
    kind = particulars.device.kind
    if paths := samples.results_of(name):
        sample_file = samples.path if samples.path.exists() else None
        results = sample_results_of(paths, sample=sample_file, admit=folder.admit)
        rows = results.rows
        kind = kind or next(filter(None, (test.kind for test in results.tests)), None)
    else:
        rows = list_of_tests([], particulars)
    plans = [plan for plan in folder.contents()["plans"] if plan.get("name") == name]
    return {"name": name, "kind": kind, "rows": [_describe_row(row, plans) for row in rows]}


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
        form.add_table("struck", {key: text for key, text in wanted.model_dump().items() if text})
    else:
        raise InputError.of("page.strike-needs-reason")
    form.change({"device.name": samples.name_in_hand()})
    errors = form.save(samples.path, lambda new: particulars_in(new, folder.root, SAMPLE_FILE))
    if errors:
        raise InputError(joined(errors.values()))


def list_routes(folder: Folder) -> APIRouter:
    """Make the routes that show the list of tests, and strike its rows out."""
    router = APIRouter()

    @router.get("/list")
    def rows(lang: Language = "en") -> Any:
        """Describe the list of tests."""
        return json_reply(_list_in_hand(folder), lang)

    @router.post("/strike")
    def strike(wanted: StruckTest, lang: Language = "en") -> None:
        """Strike a row out, or put it back."""
        _strike(folder, wanted, lang)

    return router
