"""The page, in Debian's Chromium."""

import re
import time
from pathlib import Path

import pytest
from browsing import check_access, point, press
from conftest import wait_for
from playwright.sync_api import expect
from sites import HOT, OVEN, FakeClock, Simulator, bus, free_port, run, seconds

PAGES = [
    "overview",
    "trends",
    "alarms",
    "setup",
    "settings",
    "find",
    "status",
    "lines",
    "registers",
]
PAGES += [f"lines?tool={tool}" for tool in ("console", "traffic")]


def test_from_an_empty_site_to_a_live_value(page, make_site, start):
    line = Simulator(start, "flex4025@3 --set 3/ch0.value=19 --set 3/ch0.offset=1")
    site = make_site(None).start()
    page.goto(site.url)
    page.get_by_role("main").get_by_role("link", name="Find devices").click()
    page.get_by_label("Port").fill(line.link)
    page.get_by_label("Ids").fill("1-5")
    press(page, "Scan")
    expect(page.get_by_label("Profile")).to_have_value("flex4025")
    check_access(page)
    page.get_by_label("Name").fill("oven")
    press(page, "Add")
    page.get_by_role("link", name="In the site as oven").click()
    expect(point(page, "oven/ch0.calibrated").locator(".value")).to_have_text("20.0")
    line.tell("set 3/ch0.value=-4.5")
    expect(point(page, "oven/ch0.calibrated")).to_contain_text("-3.5°C")
    assert 'profile = "flex4025"' in site.file.read_text()
    page.get_by_role("link", name="Find devices").click()
    press(page, "Remove")
    press(page, "Remove")
    expect(page.get_by_text("This site has no devices yet.")).to_be_visible()


def test_a_sensor_type_is_reviewed_written_and_restored(page, make_site, oven):
    page.goto(make_site(bus(oven.link) + OVEN).start().url + "/#/settings")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download a backup").click()
    backup = Path(download.value.path())
    page.get_by_label("Samples in the filter, all channels").fill("999")
    expect(page.get_by_role("button", name="Review changes")).to_be_disabled()
    page.get_by_label("Samples in the filter, all channels").fill("5")
    page.locator('[data-setting="ch2.sensor"] select').select_option("Pt1000-3851")
    press(page, "Review changes")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("row")).to_have_count(18)
    expect(dialog).to_contain_text("Pt100-3851 → Pt1000-3851")
    check_access(page)
    press(page, "Cancel")
    assert "Pt1000" not in oven.tell("show 1/ch2.sensor")
    press(page, "Review changes")
    press(page, "Write")
    expect(dialog.get_by_text("Written and read back")).to_have_count(17)
    assert "Pt1000-3851" in oven.tell("show 1/ch2.sensor")
    press(page, "Close")
    expect(page.get_by_role("status")).to_have_text("Changed: 0")
    page.locator("input[type=file]").set_input_files(backup)
    press(page, "Write")
    expect(dialog.get_by_text("Written and read back")).to_have_count(17)
    assert "Pt100-3851" in oven.tell("show 1/ch2.sensor")


def test_what_changes_at_the_instrument_is_not_overwritten(page, make_site, start):
    line = Simulator(start, "plr1400@2")
    page.goto(
        make_site(
            bus(line.link)
            + OVEN.replace("flex4025", "plr1400").replace("= 1", "= 2").replace("100ms", "1s")
        )
        .start()
        .url
        + "/#/settings"
    )
    page.locator('[data-setting="ch1.decimals"] input').fill("1")
    line.tell("set 2/ch1.range_high=250")
    press(page, "Review changes")
    expect(page.get_by_role("dialog")).to_contain_text("→ 250")
    line.tell("set 2/ch1.range_high=260")
    press(page, "Write")
    expect(page.get_by_text("changed since the review")).to_be_visible()
    press(page, "Review changes")
    press(page, "Write")
    press(page, "Close")
    assert line.tell("show 2/ch1.range_high") == "ch1.range_high=260.0"


def test_an_offset_that_is_left_out_is_told(page, make_site, oven):
    oven.tell("set 1/ch0.offset=-0.5")
    page.goto(make_site(bus(oven.link) + OVEN).start().url)
    note = page.get_by_text("left out of ch0.value (-0.5). To include it, record ch0.calibrated")
    expect(note).to_be_visible()
    oven.tell("set 1/ch0.offset=0")
    expect(note).to_be_hidden()


def test_a_short_live_trend_is_a_line(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN.replace("100ms", "1s")).start()
    wait_for(lambda: len(site.times()) > 2)
    page.goto(f"{site.url}/#/trends?range=1m")
    expect(page.get_by_role("row", name="oven/ch0.value")).to_contain_text("147.4")
    assert page.evaluate("document.querySelector('.plot').data.map(trace => trace.mode)") == [
        "lines"
    ]


def test_a_trends_axis_has_room_for_every_digit(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.stop()
    first = int(time.time()) - 600
    site.plant("old/total", [(first + at, 987654321 + at) for at in range(500)])
    page.goto(f"{site.start().url}/#/trends?point=old/total&range=1h")
    chart = page.locator(".chart[data-drawn]")
    ticks = chart.locator(".ytick text")
    expect(ticks.first).to_contain_text("987,654,")
    assert min(tick.bounding_box()["x"] for tick in ticks.all()) >= chart.bounding_box()["x"]


def test_an_alarm_shows_and_is_acknowledged(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN + HOT).start()
    page.goto(site.url)
    oven.tell("set 1/ch0.value=190")
    expect(point(page)).to_contain_text("▲ High")
    page.get_by_role("link", name="Alarms").click()
    press(page, "Acknowledge")
    expect(page.get_by_text("high acknowledged by web")).to_be_visible()
    assert site.alarms()["oven/ch0.value", "high"]["acknowledged"]
    page.get_by_label("Kind").select_option("start")
    expect(page.get_by_role("region", name="Events").get_by_role("row")).to_have_count(2)


def test_a_clock_is_confirmed_and_a_backup_is_downloaded(page, make_site, oven, tmp_path):
    site = make_site(bus(oven.link) + OVEN).start(**FakeClock(tmp_path, "+30d").environment)
    site.wait_until_stored()
    site.stop()
    page.goto(f"{site.start().url}/#/status")
    expect(page.get_by_role("alert")).to_contain_text("clock is behind")
    check_access(page)
    press(page, "The clock is right…")
    press(page, "Yes, publish again")
    expect(page.get_by_text("clock is behind")).to_have_count(0)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download a backup").click()
    assert download.value.suggested_filename.startswith("fieldhand-backup-")
    assert b"oven/ch0.value" in run("export", download.value.path()).stdout


def test_events_and_errors_are_in_chinese(page, make_site, oven):
    page.expected_errors = "400"
    label = '[[channel]]\npoint = "oven/ch0.value"\nlabel = "一号烘箱"\n'
    site = make_site(bus(oven.link) + OVEN + HOT + label).start()
    oven.tell("set 1/ch0.value=190")
    site.post("devices/oven/write", {"ch0.filter": 8})
    page.goto(f"{site.url}/?lang=zh#/alarms")
    expect(page.get_by_text(re.compile("^上限报警已触发.190.0 °C.限值 180 °C$"))).to_be_visible()
    expect(page.get_by_text(re.compile("^3 → 8.*已写入并回读$"))).to_be_visible()
    page.get_by_label("关键字").fill("已触发")
    events = page.get_by_role("region", name="事件", exact=True).locator("tbody tr")
    expect(events).to_have_text([re.compile("报警一号烘箱oven/ch0.value上限")])
    page.goto(f"{site.url}/?lang=zh#/lines?tool=console")
    page.locator("input.frame").fill("01 030")
    page.keyboard.press("Enter")
    expect(page.get_by_text("位数是奇数")).to_be_visible()


def test_missing_offline_and_stale_are_words_and_the_page_recovers(page, make_site, oven):
    page.expected_errors = "ERR_CONNECTION|ERR_SOCKET_NOT_CONNECTED|WebSocket"
    site = make_site(bus(oven.link, "retries = 0") + OVEN + 'offline_after = "1s"\n').start()
    page.goto(site.url)
    expect(point(page, "oven/ch1.value")).to_contain_text("Missing")
    expect(point(page)).to_contain_text("147.4")
    site.kill()
    expect(page.get_by_role("alert")).to_contain_text("connection to fieldhand is lost")
    expect(point(page)).to_contain_text("Stale")
    oven.tell("power 1 off")
    site.start()
    expect(point(page)).to_contain_text("Offline")
    expect(point(page).locator(".value")).to_have_text("—")
    expect(page.get_by_text("connection to fieldhand is lost")).to_have_count(0)
    page.get_by_role("link", name="Replace this module").click()
    expect(page.get_by_role("heading", name="Replace this module")).to_be_visible()


def test_a_notification_that_fails_is_shown(page, make_site, oven):
    nobody = f"http://127.0.0.1:{free_port()}/hook"
    notify = f'[[notify]]\nname = "shift"\nkind = "slack"\nurl = "{nobody}"\n'
    oven.tell("set 1/ch0.value=190")
    page.goto(make_site(bus(oven.link) + OVEN + HOT + notify).start().url + "/#/status")
    cells = page.get_by_role("row", name="shift").get_by_role("cell")
    expect(cells).to_have_text(["shift", re.compile("^✕ .*check the URL"), "Slack", "0", "1", "0"])
    expect(page.get_by_role("alert")).to_contain_text("Notifications by shift: ")


def test_a_trend_zooms_to_finer_data_with_gaps_and_exports(page, make_site, oven):
    site = make_site(bus(oven.link) + OVEN + HOT).start()
    site.stop()
    first = int(time.time()) - 7200
    samples = [
        (first + at, 900 if at == 3000 else 20) for at in range(6000) if not 1000 < at < 2000
    ]
    site.plant("old/value", samples)
    page.goto(f"{site.start().url}/#/trends?point=old/value&point=oven/ch0.value&range=8h")
    chart, old = page.locator(".chart[data-drawn]"), page.get_by_role("row", name="old/value")
    expect(old).to_contain_text("900")
    expect(chart).to_contain_text("High 180")
    assert (
        page.evaluate("document.querySelector('.plot').data[1].y.filter(y => y === null).length")
        == 2
    )
    box = chart.bounding_box()
    left, width = box["x"] + 64, box["width"] - 92
    page.mouse.move(left + width * 0.76, box["y"] + 60)
    expect(old.get_by_role("cell").first).to_have_text("20")
    with page.expect_request(re.compile("history")):
        page.mouse.down()
        page.mouse.move(left + width * 0.9, box["y"] + 60, steps=5)
        page.mouse.up()
    expect(page).to_have_url(re.compile("from=.*&to="))
    start, end = re.search("from=(.*)&to=(.*)", page.url).groups()
    assert seconds(end) - seconds(start) == pytest.approx(0.14 * 8 * 3600, rel=0.05)
    page.reload()
    expect(chart).to_have_attribute("data-drawn", f"{start}/{end}")
    with page.expect_download() as download:
        press(page, "Export")
    rows = Path(download.value.path()).read_text().splitlines()
    assert len(rows) - 1 == sum(seconds(start) <= at < seconds(end) for at, _ in samples)


def test_the_console_and_the_register_grid_share_the_line(page, make_site, start):
    line = Simulator(start, "flex4025@1 --set 1/ch0.value=147.4 --set 1/ch1.value=-0.1")
    page.goto(make_site(bus(line.link) + OVEN).start().url + "/#/lines?tool=console")
    page.get_by_label("Frame").fill("01 04 00 00 00 01")
    page.keyboard.press("Enter")
    expect(page.get_by_role("listitem").first).to_contain_text("01 04 00 00 00 01 31 CA")
    expect(page.get_by_role("listitem").last).to_contain_text("ch0.value = 147.4")
    page.get_by_role("link", name="Registers of this bus").click()
    press(page, "New view")
    page.get_by_label("Table", exact=True).select_option("input")
    page.get_by_label("Count").fill("2")
    press(page, "Read")
    cells = page.locator(".register-cells .value")
    expect(cells).to_have_text(["1474", "65535"])
    page.get_by_label("Type").select_option("i16")
    expect(cells).to_have_text(["1474", "-1"])
    page.get_by_label("Type").select_option("u32")
    page.get_by_label("Byte order").select_option("cdab")
    expect(cells.first).to_have_text(str(0xFFFF0000 + 1474))
    page.get_by_role("link", name="Traffic").click()
    expect(page.get_by_text("ch1.value = -0.1").first).to_be_visible()


def test_logging_in_as_a_viewer_and_switching_language(page, make_site, oven):
    page.expected_errors = "401"
    site = make_site(bus(oven.link) + OVEN)
    site.account("guest", "--role", "viewer")
    page.goto(site.start().url)
    page.get_by_label("User name").fill("guest")
    check_access(page)
    for password in ("wrong", "correct horse"):
        page.get_by_label("Password").fill(password)
        press(page, "Log in")
        expect(page.get_by_text("is wrong" if password == "wrong" else "147.4")).to_be_visible()
    press(page, "中文")
    expect(point(page)).to_contain_text("通道")
    page.get_by_role("link", name="参数设置").first.click()
    expect(page.locator('[data-setting="ch0.sensor"] select')).to_be_disabled()
    press(page, "退出 guest")
    expect(page.get_by_label("密码")).to_be_visible()


@pytest.mark.parametrize(
    ("language", "width", "theme"), [("en", 1280, "light"), ("zh", 375, "dark")]
)
def test_every_page_is_accessible_fits_and_keeps_names_as_text(
    page, make_site, start, tmp_path, language, width, theme
):
    tag = "<img src=x id=injected><b>"
    (tmp_path / "odd.toml").write_text(
        f'format = 1\n[[point]]\nname = "p"\ntable = "holding"\naddress = 0\naccess = "rw"\n'
        f'label = "{tag}"\nunit = "<b>u"\n'
    )
    line = Simulator(start, f"{tmp_path}/odd.toml@2 flex4025@1 --set 1/ch0.value=205")
    odd = f'[[bus.device]]\nname = "{tag}"\nid = 2\nprofile = "odd.toml"\npoints = ["p"]\n'
    site = make_site(f'name = "{tag}"\n' + bus(line.link) + OVEN + odd + HOT).start()
    wait_for(lambda: site.times(f"{tag}/p"))
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=theme)
    for name in PAGES:
        page.goto(f"{site.url}/?lang={language}#/{name}")
        ready = {"trends": "[data-drawn]", "settings": ".editor", "find": "progress"}.get(
            name, ".panel"
        )
        page.locator(ready).first.wait_for(state="attached")
        page.wait_for_timeout(300)
        if name == "trends":
            expect(page.locator(".chart")).to_contain_text("<b>u")
            expect(page.locator(".legend")).to_contain_text(tag)
        check_access(page)
        assert page.locator("#injected, b").count() == 0, name
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
