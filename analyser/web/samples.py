"""Keeps samples apart: each new one gets a folder, and those that share one keep their own file.

sample.toml is that of the sample in hand. Others in its folder have sample-2.toml and so on.
"""

import re
from contextlib import suppress
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.files import free_name, write_whole
from analyser.core.messages import Label, joined
from analyser.jobs.plans.templates import plan_text
from analyser.jobs.stored.reports import sample_results_of
from analyser.plan.particulars import Particulars, read_particulars
from analyser.results.sample import SampleResults
from analyser.tables.toml_file import read_repaired, read_toml
from analyser.web import form_fields
from analyser.web.folder import Folder
from analyser.web.forms import Form

SAMPLE_FILE = "sample.toml"
_EARLIER_FILE = re.compile(r"sample-\d+\.toml")


def _form_of(text: str) -> Form:
    return Form(Particulars, form_fields.SAMPLE | form_fields.SCOPE, text, form_fields.CLIMATE)


class Samples:
    """The samples of one folder, each known by its name."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @property
    def path(self) -> Path:
        """The file of the sample in hand, which need not exist."""
        return self._folder.file(SAMPLE_FILE)

    def particulars(self) -> Particulars:
        """Read the particulars of the sample in hand."""
        return read_particulars(self.path) if self.path.exists() else Particulars()

    def form(self, language: str, *, blank: bool = False) -> Form:
        """Open the particulars of the sample in hand, or blank ones, as a form."""
        if self.path.exists() and not blank:
            text = read_repaired(self.path, Label("file of particulars"))
        else:
            text = plan_text("sample", language)
        return _form_of(text)

    def name_in_hand(self) -> str:
        """The name in sample.toml, or else that in the latest result or plan, or else none."""
        if name := self._name_in_file():
            return name
        contents = self._folder.contents()
        names = [each.get("name") for each in (*contents["records"], *contents["plans"])]
        return next(filter(None, names), "")

    def _name_in_file(self) -> str:
        """Read the name in sample.toml alone, so that the form can still mend a wrong key."""
        content = read_toml(self.path, Label("file of particulars")) if self.path.exists() else {}
        device = content.get("device")
        return str(device.get("name", "")) if isinstance(device, dict) else ""

    def results_of(self, name: str) -> list[Path]:
        """List the runs and watches of the sample of this name, the oldest first."""
        records = reversed(self._folder.contents()["records"])
        return [self._folder.file(each["file"]) for each in records if each.get("name") == name]

    def _earlier_file_of(self, name: str) -> Path | None:
        for path in self._folder.root.iterdir():
            with suppress(InputError):
                is_candidate = _EARLIER_FILE.fullmatch(path.name) and self._folder.admit(path)
                is_particulars = is_candidate and "test" not in read_toml(path, Label("file"))
                if is_particulars and read_particulars(path).device.name == name:
                    return path
        return None

    def is_another(self, name: str) -> bool:
        """Whether this name is that of another sample than sample.toml's, and no mere correction.

        Results cannot be renamed, so a sample that has any keeps its name.
        """
        old_name = self._name_in_file()
        if not (name and old_name) or name == old_name:
            return False
        return bool(self.results_of(old_name) or self._earlier_file_of(name))

    def form_of(self, name: str, language: str) -> Form:
        """Open the particulars of a sample that is not in hand. A new sample's are blank."""
        if path := self._earlier_file_of(name):
            return _form_of(read_repaired(path, Label("file of particulars")))
        return self.form(language, blank=True)

    def new_folder(self, name: str, language: str, *, copy_list: bool) -> Path:
        """Make a new sample's folder, with nothing in it of another but perhaps its list."""
        form = self.form(language, blank=True)
        if copy_list:
            form.change(self.form(language).values(form_fields.SCOPE))
        form.change({"device.name": name})
        path = self._folder.new_sample_folder(name)
        form.save(path / SAMPLE_FILE)
        return path

    def put_aside(self) -> None:
        """Keep a copy of sample.toml, which is about to become another sample's."""
        earlier = self._earlier_file_of(self._name_in_file())
        write_whole(earlier or free_name(self.path), self.path.read_bytes())

    def take_in_hand(self, name: str, kind: str, language: str) -> None:
        """Make this the sample in hand. It gets its own particulars back, and never another's."""
        old_name = self._name_in_file()
        if self.path.exists() and not old_name:  # they were typed for the latest sample
            self._set(self.form(language), {"device.name": self.name_in_hand()})
            old_name = self._name_in_file()
        form = self.form(language)
        if old_name not in ("", name):
            if self._folder.sample_name:
                raise InputError.of("page.other-samples-folder", name=old_name)
            form = self.form_of(name, language)
            self.put_aside()
        self._set(form, {"device.name": name, "device.kind": kind})

    def _set(self, form: Form, values: dict[str, str]) -> None:
        form.change(values)
        form.save(self.path)

    def read(self, paths: list[Path]) -> SampleResults:
        """Read these results, with their own sample's particulars if the folder has them."""
        results = sample_results_of(paths, admit=self._folder.admit)
        if path := self._file_for(results):
            return sample_results_of(paths, sample=path, admit=self._folder.admit)
        return results

    def _file_for(self, results: SampleResults) -> Path | None:
        name = results.particulars.device.name
        is_named = any(test.sample for test in results.tests)
        if self.path.exists() and (self._name_in_file() in ("", name) or not is_named):
            return self.path
        return self._earlier_file_of(name)

    def read_for_report(self, paths: list[Path], language: str) -> SampleResults:
        """Read results as `read` does, but refuse to do without particulars that were typed.

        Particulars with no name get that of these results, and from then on serve no other.
        """
        results = sample_results_of(paths, admit=self._folder.admit)
        if self.path.exists() and not self._file_for(results):
            names = dict.fromkeys(test.sample for test in results.tests if test.sample)
            if len(names) > 1:
                raise InputError.of("page.several-samples", names=joined(names, Label(", ")))
            raise InputError.of("page.other-sample", name=self._name_in_file())
        if self.path.exists() and not self._name_in_file():
            self._set(self.form(language), {"device.name": results.particulars.device.name})
        return self.read(paths)
