"""Two samples in the page's folder, their lists of tests, and a user in a hurry."""

import tomllib

import pytest
from playwright.sync_api import expect

import analyser
from tests.support import english_in, shows
from tests.web.serving import NAME, ask, desk
from tests.web.test_file_routes import PLAN


def save(url, values, file="sample.toml", **more):
    assert ask(url, "/form", {"file": file, "values": values, **more})[1] == {"errors": {}}


def report(url, folder, *files):
    status, reply = ask(url, "/reports", {"files": files, "format": "html"})
    return (folder / reply["file"]).read_text(encoding="utf-8") if status == 200 else reply["error"]


def test_a_second_sample_has_nothing_of_the_first_which_can_be_issued_again(tmp_path):
    (tmp_path / "a.toml").write_text(PLAN.replace("1，10", "1"), encoding="utf-8")
    of_a = {"device.serial": "SN-A", "customer.name": "Buyer of A", "report.number": "No-A"}
    with desk(tmp_path) as url:
        analyser.run_plan(tmp_path / "a.toml", tmp_path / "A.run")
        save(url, of_a | {"ports.mains": "Cord of A"})
        first = report(url, tmp_path, "A.run")
        save(url, {"device.name": "B"}, "a.toml")
        analyser.run_plan(tmp_path / "a.toml", tmp_path / "B.run")
        assert shows(report(url, tmp_path, "A.run", "B.run"), "page.several-samples")
        save(url, {"device.name": "B", "customer.name": "Buyer of B"})
        second = report(url, tmp_path, "B.run")
        assert report(url, tmp_path, "A.run") == first
        ask(url, "/plans", {"name": "A", "kind": "tv-receiver", "tests": ["field-tv"]})
        assert ask(url, "/list")[1]["name"] == "A"
        assert report(url, tmp_path, "B.run") == second
        ask(url, "/samples", {"name": "C/1", "copy_list": True})
    for text in (*of_a.values(), "Cord of A"):
        assert (text in first, text in second) == (True, False)
    assert "Buyer of B" in second
    third = tomllib.loads((tmp_path / "samples/C_1/sample.toml").read_text(encoding="utf-8"))
    assert (third["ports"]["mains"], third["customer"]["name"]) == (["Cord of A"], "")


def test_an_impossible_humidity_stands_beside_its_field(tmp_path):
    with desk(tmp_path) as url:
        filled = {"file": "sample.toml", "values": {"report.humidity_percent": "450 %"}}
        assert [*ask(url, "/form", filled)[1]["errors"]] == ["report.humidity_percent"]
        save(url, {"report.humidity_percent": "45.5～60.25 %"})


@pytest.mark.realtime
def test_the_list_with_reloads_double_clicks_and_back(page, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 768})
    with desk(tmp_path) as url:
        page.goto(url)
        page.click("#language")
        page.get_by_label("当前样品").fill(NAME)
        page.get_by_label("样品类别").select_option("tv-receiver")
        page.get_by_label("标准", exact=True).select_option("GB/T 9254.2")
        page.get_by_label("工作模式，每行一个").fill("DTMB\nHDMI")
        page.reload()
        page.get_by_label("电源", exact=True).fill("交流")
        page.get_by_label("其他，如 HDMI").fill("HDMI 1\n网口")
        page.click("#update-list")
        expect(page.locator("#list-title")).to_have_text(
            f"测试清单 · {NAME} · 待测 42 项，共 42 项"
        )

        rows = page.locator("#list-rows tbody tr")
        rows.first.get_by_text("免测").click()
        page.keyboard.type("电池供电\n")
        expect(page.locator("#list-title")).to_contain_text("待测 41 项")
        expect(page.locator(".next-test")).to_contain_text("HDMI 1")
        assert english_in(page.locator("#list-rows tr").nth(7).inner_text()) == []
        rows.first.get_by_text("恢复").click()
        expect(page.locator("#list-title")).to_contain_text("待测 42 项")

        rows.nth(7).get_by_text("方案").dblclick()
        expect(page.get_by_label("受试面")).to_have_value("back")
        page.get_by_label("驻留时间，s").fill("3000 ms")
        page.reload()
        expect(page.get_by_label("驻留时间，s")).to_have_value("3000 ms")
        page.click("#save-plan")
        page.click("#reference")
        expect(page.locator("#taken")).to_contain_text("-10.00 dBFS")
        page.go_back()
        page.get_by_label("驻留时间，s").fill("1")
        page.click("#save-plan")
        expect(page.locator("#setup")).to_be_visible()
        assert ask(url, "/state")[1]["desk"]["reference_dbfs"] == pytest.approx(-10, abs=0.1)

        page.click("#steps [value=hand]")
        page.click("#hand-begin")
        page.click("#steps [value=plan]")
        page.click("#close-bench")
        expect(page.locator("#save-plan")).to_be_enabled()
    assert sorted(each.name for each in tmp_path.iterdir()) == [
        "cispr35-radiated.toml",
        "sample.toml",
    ]
