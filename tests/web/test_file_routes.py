"""The page's forms, and the folder that it may not leave."""

import tomllib

import pytest
from fastapi.routing import APIRoute

import analyser
from analyser.core.operator import Operator
from analyser.web import server
from analyser.web.bench_routes import bench_routes
from analyser.web.controller import Controller
from analyser.web.file_routes import file_routes
from analyser.web.folder import Folder
from analyser.web.page_state import PageState
from tests.support import shows
from tests.web.serving import NAME, ask, desk

PLAN = """# Mine.
[Device]
name = "A"  # the first
kind = "TV receiver"
[test]
limit = "voltage-power"
frequencies_mhz = [1，10]
[generator]
resource = "simulator"
max_level_dbm = 0
commands = { level = "POW:AMPL" }
[coupling]
level_at_0_dbm = 135
[audio]
source = "simulator"
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    root = tmp_path_factory.mktemp("outer")
    (folder := root / "folder").mkdir()
    (root / "secret.csv").write_text("MHz,dBuV\n0.1,135\n200,135", encoding="utf-8")
    (root / "secret.toml").write_text(PLAN, encoding="utf-8")
    (folder / "link.toml").symlink_to(root / "secret.toml")
    with desk(folder) as url:
        yield url, folder


@pytest.fixture
def save(served):
    url, folder = served
    (folder / "a.toml").write_text(PLAN, encoding="gb18030")
    return lambda values, file="a.toml": ask(url, "/form", {"file": file, "values": values})[1]


def test_saving_changes_what_was_changed_and_keeps_the_rest(served, save):
    values = {"device.name": NAME, "device.serial": "007", "test.frequencies_mhz": "150 kHz、２"}
    assert save(values | {"picture.source": "simulator", "audio.source": ""}) == {"errors": {}}
    text = (served[1] / "a.toml").read_text(encoding="utf-8")
    assert ("# Mine." in text, "# the first" in text) == (True, True)
    expected = tomllib.loads(PLAN.replace("，", ",").replace("[audio]", "[picture]"))
    expected["Device"] |= {"name": NAME, "serial": "007"}
    expected["test"]["frequencies_mhz"] = ["150 kHz", 2]
    assert tomllib.loads(text) == expected


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"test.dwell_s": "soon"}, "test.dwell_s"),
        ({"test.dwell_s": "nan"}, "test.dwell_s"),
        ({"device.name": " "}, "device.name"),
        ({"test.frequencies_mhz": "1, 900"}, "test.frequencies_mhz"),
        ({"test.start_mhz": "1"}, "test.frequencies_mhz"),
        ({"device.channels": "DS-99"}, "device.channels"),
        ({"generator.max_level_dbm": "-9"}, "generator.max_level_dbm"),
        ({"audio.calibration": "absent.toml"}, "audio.calibration"),
        ({"coupling.table": "../secret.csv", "coupling.level_at_0_dbm": ""}, "coupling.table"),
        ({"test.limit": "..\\secret.csv"}, "test.limit"),
    ],
)
def test_an_error_stands_beside_its_field_and_nothing_is_written(served, save, values, field):
    assert list(save(values)["errors"]) == [field]
    assert (served[1] / "a.toml").read_text(encoding="gb18030") == PLAN


@pytest.mark.parametrize("name", ["../secret.toml", "..%5Csecret.toml", "link.toml", "C:a.toml"])
def test_no_route_leaves_the_folder(served, name):
    url, folder = served
    for route in (
        "form?",
        "run?",
        "report?",
        "download?",
        "point?number=0&",
        "clip.flac?number=0&",
    ):
        assert ask(url, f"/{route}file={name}")[0] == 409
    for route in ("/use", "/resume", "/form", "/reports"):
        body = {"file": name, "values": {}, "files": [name], "format": "pdf"}
        assert ask(url, route, body)[0] == 409
    assert ask(url, f"/upload?name={name}", b"x")[0] == 409
    assert "link" not in str(ask(url, "/folder")[1]["plans"])
    assert sorted(each.name for each in folder.parent.iterdir()) == [
        "folder",
        "secret.csv",
        "secret.toml",
    ]


def test_a_logo_outside_is_refused_and_an_upload_replaces_nothing(served, save):
    errors = save({"laboratory.logo": str(served[1].parent / "secret.csv")}, "lab.toml")["errors"]
    assert shows(errors["laboratory.logo"], "page.outside-folder")
    assert [ask(served[0], "/upload?name=t.csv", b"1")[1] for _ in "12"] == ["t.csv", "t-2.csv"]
    assert ask(served[0], "/upload?name=t.py", b"1")[0] == 409


@pytest.mark.parametrize("token", [False, True])
def test_the_guards_cover_every_route(tmp_path, monkeypatch, token):
    monkeypatch.setattr(server, "is_loopback", lambda listener: not token)
    own = Controller(board := PageState(Operator()), Folder(tmp_path))
    routers = (server.build_app(board, own, "", None, "en"), file_routes(own))
    routes = [r for each in (*routers, bench_routes(board, own, "en")) for r in each.routes]
    routes = [route for route in routes if isinstance(route, APIRoute)]
    foreign = [{}] if token else [{"Host": "example.test"}, {"Origin": "http://example.test"}]
    with server.serving(board, own, "127.0.0.1", 0) as url:
        found = {ask(url, r.path, None, min(r.methods), **h)[0] for r in routes for h in foreign}
    own.close()
    assert (len(routes) > 30, found) == (True, {403})


def test_the_equipment_is_changed_in_place(served):
    url, folder = served
    text = '[[equipment]]\nname = "A"  # borrowed\n# Mine.\n[report]\nplace = "Hall"\n'
    (folder / "lab.toml").write_text(text, encoding="utf-8")
    rows = [{"name": "A", "due": "2030/1/2"}, {"name": "B"}, {"name": ""}]
    assert ask(url, "/form", {"file": "lab.toml", "values": {}, "rows": rows})[1] == {"errors": {}}
    text = (folder / "lab.toml").read_text(encoding="utf-8")
    found = [(each["name"], each["due"]) for each in tomllib.loads(text)["equipment"]]
    assert (found, text.count("#")) == ([("A", "2030/1/2"), ("B", "")], 2)


def test_only_the_plan_that_was_reviewed_starts(served, save):
    url = served[0]
    ask(url, "/use", {"file": "a.toml"})
    mark = ask(url, "/preview")[1]["mark"]
    save({"generator.max_level_dbm": "10"})
    ask(url, "/use", {"file": "a.toml"})
    assert shows(ask(url, f"/start?reviewed={mark}", {})[1]["error"], "page.plan-changed")


def test_one_samples_particulars_never_go_into_anothers_report(served, save):
    url, folder = served
    for name in "AB":
        save({"device.name": name, "test.frequencies_mhz": "1"})
        analyser.run_plan(folder / "a.toml", folder / f"{name}.run")
    save({"customer.name": "Buyer of A"}, "sample.toml")
    statuses = [ask(url, "/reports", {"files": [f"{n}.run"], "format": "html"})[0] for n in "AB"]
    shown = [b"Buyer of A" in ask(url, f"/report?file={name}.run")[1] for name in "AB"]
    assert (statuses, shown) == ([200, 409], [True, False])


@pytest.mark.parametrize(
    "text",
    [
        None,
        '[[equipment]]\nname = "A"',
        '[[equipment]]\r\nname = "A"  # borrowed',
        '[[equipment]]\nname = "A"\ndue = "2030-01-02"[[equipment]]\nname = "X"\n',
        '[[equipment]]\r\nname = "A"\r\ndue = 2030-01-02[[equipment]]\r\nname = "X"\r\n',
        '[[equipment]]\nname = "A"  # borrowed[[equipment]]\nname = "X"\n',
    ],
    ids=["new", "no last newline", "ends in a comment", "joined", "joined date", "joined comment"],
)
def test_a_second_instrument_leaves_a_file_that_opens(served, text):
    url, folder = served
    (path := folder / "lab.toml").unlink(missing_ok=True)
    if text:
        path.write_bytes(text.encode())
    filled = {"file": "lab.toml", "values": {"report.place": "Hall"}}
    assert ask(url, "/form", filled | {"rows": [{"name": "A"}, {"name": "B"}]})[1] == {"errors": {}}
    saved = tomllib.loads(path.read_text(encoding="utf-8"))
    assert [each["name"] for each in saved["equipment"]] == ["A", "B"]
    assert saved["report"]["place"] == "Hall"


@pytest.mark.parametrize("written", ["[device", '[device]\nname = "Other"\n'])
def test_text_that_would_not_read_back_replaces_no_file(served, save, monkeypatch, written):
    monkeypatch.setattr("tomlkit.dumps", lambda document: written)
    assert list(save({"device.name": "B"})["errors"]) == [""]
    assert (served[1] / "a.toml").read_text(encoding="gb18030") == PLAN
