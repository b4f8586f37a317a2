"""A newcomer's way through the page, in Chinese."""

import re

import docx
import pytest
from PIL import Image
from playwright.sync_api import expect

from analyser.store.run_file import read_run
from tests.support import english_in
from tests.web.serving import NAME, desk

pytestmark = pytest.mark.realtime


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def step(page, shown):
    """Once this is in view, the step fits the screen's width and has no English sentence."""
    expect(page.locator(shown)).to_be_visible()
    assert english_in(page.locator("body").inner_text()) == []
    assert page.evaluate("document.querySelector('main').scrollWidth") <= 1366
    expect(page.locator("#stop")).to_be_in_viewport()


def plan(page, frequencies, simulated):
    page.get_by_label("步长，%").fill("")
    page.get_by_label("或列出频点，MHz").fill(frequencies)
    page.get_by_label("驻留时间，s").fill("2")  # long enough to stop it on a busy machine
    page.get_by_label("搜索抗扰度电平").select_option(label="从不")
    page.get_by_text("更多设置").click()
    page.get_by_label("仿真受试设备").select_option(label=simulated)
    press(page, "保存并连接")


def test_from_an_empty_folder_to_one_word_report_of_two_tests(page, tmp_path):
    folder = tmp_path / "样品"
    folder.mkdir()
    Image.new("RGB", (300, 200), "grey").save(tmp_path / "布置.jpg")
    page.set_viewport_size({"width": 1366, "height": 768})
    with desk(folder) as url:
        page.goto(url)
        press(page, "中文")
        page.get_by_label("名称").fill(NAME)
        page.get_by_label("类型").select_option(label="调频接收机")
        page.get_by_label("（表 8）").check()
        page.get_by_label("（表 13）").check()
        step(page, "#make-plans")
        press(page, "为勾选的项目建立方案")

        page.get_by_label("电平上限，dBm").fill("-60")
        plan(page, "1，8、27, 45, 68", "较差")
        step(page, ".error[data-key='generator.max_level_dbm']")
        assert "-60" not in (folder / "voltage-power.toml").read_text(encoding="utf-8")
        page.get_by_label("电平上限，dBm").fill("0")
        press(page, "保存并连接")
        press(page, "检查仪器")
        step(page, "#checked .fit")
        press(page, "下一步")
        expect(page.locator("#review-facts")).to_contain_text("共 5 个测试点")
        step(page, "#review-problems")
        press(page, "开启射频并开始测试")
        expect(page.locator("#live-run tbody tr").first).to_be_visible()
        step(page, "#rf.on")
        expect(page.locator("#live-run .points")).to_be_in_viewport(ratio=1)
        press(page, "关断射频并停止")
        step(page, "#carry-on")
        assert not read_run(folder / "voltage-power-1.run").finished

        press(page, "6. 历史记录")
        step(page, "#run-list tbody")
        press(page, "继续测试")
        expect(page.locator("#rf")).to_contain_text("射频已开启")
        expect(page.locator("#messages")).not_to_contain_text("停止")
        expect(page.locator("#live-run .progress")).to_contain_text("5 / 5")
        step(page, "#after")
        page.locator("#live-run tr.fail").first.click()
        step(page, "#point audio")
        expect(page.locator("#point tbody")).to_contain_text("不合格")
        expect(page.locator("#point .error")).to_contain_text("声音：")
        page.wait_for_function("() => document.querySelector('#point audio').duration > 0.1")
        page.click("#point-close")
        press(page, "重测不合格点")
        expect(page.locator("#review-body")).to_be_visible()
        press(page, "1. 样品与项目")

        page.get_by_role("row", name="internal-fm-in-band.toml").get_by_role("button").click()
        expect(page.get_by_label("限值", exact=True)).to_have_value("internal-fm-in-band")
        plan(page, "97.5", "良好")
        press(page, "下一步")
        press(page, "开启射频并开始测试")
        expect(page.locator("#live-run h2")).to_contain_text("部分测试")
        press(page, "生成报告")

        page.locator("#sample-form").get_by_label("序列号").fill("00123")
        page.locator("#sample-form [type=file]").set_input_files(tmp_path / "布置.jpg")
        expect(page.get_by_label("试验布置照片")).to_have_value("布置.jpg")
        page.get_by_text("实验室及仪器设备").click()
        page.locator("[name='laboratory.name']").fill("某检测中心")
        page.locator("[data-column=name]").fill("信号发生器")
        page.locator("[data-column=due]").fill("3/4/2020")
        press(page, "Word")
        step(page, ".error[data-key='equipment.0.due']")
        page.locator("[data-column=due]").fill("2020年3月4日")
        with page.expect_download() as download:
            press(page, "Word")
        step(page, "#made a")
        report = docx.Document(download.value.path())

    cells = [cell.text for table in report.tables for row in table.rows for cell in row.cells]
    text = "\n".join([*(each.text for each in report.paragraphs), *cells])
    assert {NAME, "00123", "某检测中心", "已过期", "未测", "布置\n"} <= {*cells}
    parts = [each.text for each in report.paragraphs if each.style.name == "Heading 1"]
    assert [re.findall(r"表 \d+", each) for each in parts] == [
        [],
        ["表 8"],
        [],
        ["表 8"],
        ["表 13"],
    ]
    assert english_in(text) == []
    run = read_run(folder / "voltage-power-1.run")
    assert (run.finished, len(run.sittings), run.outline.language) == (True, 2, "zh")
    assert "# 决定信号干扰比判据" in (folder / "voltage-power.toml").read_text(encoding="utf-8")
