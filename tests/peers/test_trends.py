"""The marks, the means, the pens and the print of a trend, in Debian's Chromium."""

import re
import subprocess
import time
from pathlib import Path

import pytest
from browsing import check_access, press
from conftest import wait_for
from playwright.sync_api import expect
from sites import HOT, OVEN, bus

NAMED = '[[channel]]\npoint = "oven/ch0.value"\nlabel = "Core <b>=1+1"\ngroup = "Kiln"\n'


def drawn(page):
    return page.locator(".chart[data-drawn]")


def test_the_mean_counts_each_sample_once(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.stop()
    first = int(time.time()) - 3000
    # The mean of the buckets' means would be about 40.
    crowded = [(first + at / 100, 10) for at in range(90)]
    site.plant("old/value", crowded + [(first + 60 * at, 40) for at in range(1, 11)])
    page.goto(f"{site.start().url}/#/trends?point=old/value&range=1h")
    cells = page.get_by_role("row", name="old/value").get_by_role("cell")
    expect(cells).to_have_text(["—", "", "10", "13.0", "40"])
    page.get_by_label("Mean lines").check()
    page.reload()
    expect(drawn(page)).to_contain_text("Mean 13.0")
    levels = page.evaluate("document.querySelector('.plot').layout.shapes.map((one) => one.y0)")
    assert pytest.approx(13) in levels


def test_events_of_the_drawn_points_are_marked(page, make_site, oven):
    other = '[[alarm]]\npoint = "oven/ch2.value"\nhigh = 1\n'
    oven.tell("set 1/ch2.value=5")
    site = make_site(bus(oven.link) + OVEN + HOT + other + NAMED).start()
    site.wait_until_stored()
    site.kill()
    scale = "scale = { from = [0, 100], to = [0, 101] }\n"
    site.file.write_text(site.file.read_text() + scale)
    page.goto(f"{site.start().url}/#/trends?point=oven/ch0.value&range=1d")
    mark, tip = page.get_by_role("group", name="Event marks").get_by_role("button"), ".tip"
    expect(mark).to_have_text("∅")
    page.get_by_label("Range").select_option("8h")
    oven.tell("set 1/ch0.value=190")
    site.post("devices/oven/write", {"ch0.filter": 8})
    wait_for(lambda: site.events("write") and len(site.events("alarm")) > 1)
    page.reload()
    expect(mark).to_have_text("▲")
    mark.hover()
    for words in ["Nothing was recorded", "Core <b>=1+1: ▲ High 191.90", "ch0.filter: 3 → 8"]:
        expect(page.locator(tip)).to_contain_text(words)
    expect(page.locator(tip)).to_contain_text(re.compile("Core <b>=1.1: .*scale"))
    expect(page.locator(tip)).not_to_contain_text("Channel 2")
    assert page.locator("b").count() == 0
    check_access(page)
    page.get_by_role("checkbox", name="Event marks").uncheck()
    expect(mark).to_have_count(0)


def test_a_live_trend_marks_a_new_alarm_where_it_happened(page, make_site, oven):
    page.goto(f"{make_site(bus(oven.link) + OVEN + HOT).start().url}/#/trends?range=10m")
    chart = drawn(page).bounding_box()
    oven.tell("set 1/ch0.value=190")
    mark = page.get_by_role("button", name="▲ High 190.0 °C")
    assert 0.85 < (mark.bounding_box()["x"] - chart["x"]) / chart["width"] < 1


def test_a_trend_says_when_it_leaves_events_out(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.stop()
    site.change("""
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3100)
        INSERT INTO event (time, kind, subject, message, data)
        SELECT (unixepoch() - 3200 + i) * 1000, 'stop', '', '', '{}' FROM n""")
    page.goto(f"{site.start().url}/#/trends?range=1h")
    expect(page.get_by_text("only the newest are marked")).to_be_visible()
    expect(page.get_by_role("button", name=re.compile(r"and \d+ more")).first).to_be_visible()
    page.get_by_label("Range").select_option("10m")
    expect(page.get_by_text("only the newest are marked")).to_be_hidden()


def test_points_are_picked_and_exported_by_their_labels(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN + NAMED).start()
    site.wait_until_stored()
    page.goto(f"{site.url}/#/trends?point=oven/ch1.value")
    page.get_by_role("group", name="Kiln").get_by_label("Core <b>=1+1").check()
    expect(page.get_by_role("row", name="Core <b>=1+1")).to_contain_text("147.4")
    page.get_by_label("Labels in headings").check()
    with page.expect_download() as download:
        press(page, "Export")
    assert "Core <b>=1+1" in Path(download.value.path()).read_text().splitlines()[0]


def test_each_of_sixteen_curves_has_its_own_pen(page, make_site, oven):
    oven.tell("set 1/ch*.value=20")
    site = make_site(bus(oven.link) + OVEN).start()
    site.wait_until_stored()
    page.goto(site.url)
    page.get_by_role("main").get_by_role("link", name="Trends").click()
    pens = """all => all.map((one) => getComputedStyle(one))
        .map(({ stroke, strokeDasharray }) => `${stroke} ${strokeDasharray}`)"""
    expect(page.locator(".pen")).to_have_count(16)
    legend = page.locator(".pen path").evaluate_all(pens)
    assert len(set(legend)) == 16
    wait_for(lambda: drawn(page).locator(".js-line").evaluate_all(pens) == legend)


@pytest.mark.parametrize("landscape", [False, True])
def test_a_print_fits_one_sheet(page, make_site, oven, tmp_path, landscape):
    site = make_site(f'name = "Pottery"\n{bus(oven.link)}{OVEN}{HOT}{NAMED}').start()
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.emulate_media(color_scheme="dark")
    span = "from=2026-01-05T00:00:00Z&to=2026-01-05T08:00:00Z"
    page.goto(f"{site.url}/#/trends?point=oven/ch0.value&{span}")
    before = drawn(page).bounding_box()
    page.pdf(path=tmp_path / "trend.pdf", format="A4", landscape=landscape)
    printed = subprocess.check_output(
        ["pdftotext", "-layout", tmp_path / "trend.pdf", "-"], text=True
    )
    assert printed.count("\f") == 1
    text = " ".join(printed.split())
    assert "Pottery · Trends 2026-01-05 08:00:00 to 2026-01-05 16:00:00 (Asia/Shanghai)" in text
    assert "Core <b>=1+1" in text and "Maximum" in text and "Export" not in text
    # The last tick of the time axis.
    assert re.search(r"15:00 ?16:00", text)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    wait_for(lambda: page.locator(".main-svg").first.bounding_box()["width"] == before["width"])
