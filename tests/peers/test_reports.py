"""Period reports: as files, on the page, and on a schedule."""

import csv
import io
import math
import time
from datetime import UTC, datetime

import openpyxl
import pytest
from browsing import check_access, press
from conftest import fieldhand, wait_for
from mail import Mailbox
from papers import text_of
from playwright.sync_api import expect
from sites import FakeClock, bus, run, seconds
from test_jobs import field

STORE = """
[[bus.device]]
name = "store"
id = 1
profile = "flex4025"
points = ["ch0.value"]
[[channel]]
point = "store/ch0.value"
label = "=Milk"
[[alarm]]
point = "store/ch0.value"
high = 8
"""
# In Berlin, this day has 25 hours.
SUNDAY = seconds("2025-10-26T00:00+02:00")
DAYS = "--from 2025-10-26 --to 2025-10-28 --period day --zone Europe/Berlin"


@pytest.fixture
def cold(make_site):
    """A store that is warm for an hour on Sunday, and has half of Monday."""
    site = make_site(bus("tcp://127.0.0.1:1") + STORE)
    site.start().stop()
    minutes = [(SUNDAY + 60 * n, 25 if 600 <= n < 660 else 5) for n in range(37 * 60)]
    site.plant("store/ch0.value", minutes, unit="°C")
    return site


def test_the_figures_are_the_same_in_every_form(cold, tmp_path, page):
    sunday, monday = fieldhand(f"report {cold.file} {DAYS}")
    figures = ["min", "mean", "max", "outside_seconds", "coverage", "max_time"]
    assert [sunday[name] for name in figures] == [5, 5.8, 25, 3600, 1, "2025-10-26T08:00:00.000Z"]
    mkt = 1e4 / -math.log((24 * math.exp(-1e4 / 278.15) + math.exp(-1e4 / 298.15)) / 25) - 273.15
    assert sunday["mkt"] == pytest.approx(mkt, abs=1e-4) and monday["coverage"] == 0.5
    files = {kind: tmp_path / f"days.{kind}" for kind in ["pdf", "xlsx", "csv"]}
    for file in files.values():
        run("report", cold.file, *DAYS.split(), "-o", file)
    row = "=Milk °C 5.0 10-26 00:00:00 +02:00 5.80 25.0 10-26 09:00:00 +01:00"
    row += " up to 8 1:00:00 7.66 100.0"
    for part in [row, "Outside their limits: =Milk"]:
        assert part in text_of(files["pdf"].read_bytes())
    assert row in " ".join(run("report", cold.file, *DAYS.split(), text=True).stdout.split())
    first = next(csv.DictReader(io.StringIO(files["csv"].read_text("utf-8-sig"))))
    assert (first["label"], first["mean"]) == ("'=Milk", "5.8")
    sheet = openpyxl.load_workbook(files["xlsx"])["Data"]
    assert (sheet["D2"].value, sheet["D2"].data_type, sheet["H2"].value) == ("=Milk", "s", 5.8)

    page.goto(f"{cold.start().url}/#/reports")
    field(page, "First day").fill("2025-10-26")
    field(page, "Last day").fill("2025-10-27")
    press(page, "Show")
    # The page is in Shanghai, where the samples began at 06:00.
    day = page.get_by_role("region", name="2025-10-26 00:00 to 2025-10-27 00:00")
    expect(day.locator("tbody tr")).to_contain_text("10-26 16:00:00up to 81:00:00")
    expect(day).to_contain_text("75.0")
    check_access(page)
    with page.expect_download() as download:
        press(page, "PDF")
    assert "10-26 16:00:00 up to 8 1:00:00" in text_of(download.value.path().read_bytes())


def test_a_report_that_was_due_while_the_box_was_off_is_made_once(make_site, oven, tmp_path):
    mailbox = Mailbox()
    sections = f"""
        [[notify]]
        name = "qa"
        kind = "email"
        url = "{mailbox.url}"
        from = "plant@example.com"
        to = ["qa@example.com"]
        points = ["store/ch0.value"]
        levels = ["low"]
        [[report]]
        name = "cold store"
        points = ["store/*"]
        period = "day"
        at = "06:00"
        notify = ["qa"]
    """
    site = make_site(bus(oven.link) + STORE + sections)
    clock = FakeClock(tmp_path, "+0")

    def start_at(text):
        offset = datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() - time.time()
        clock.set(f"{offset:+.0f}")
        site.start(TZ="UTC", **clock.environment).wait_for_value("store/ch0.value", 147.4)
        wait_for(lambda: site.sql("SELECT 1 FROM memo WHERE key GLOB 'report/*'"))

    start_at("2030-03-01 12:00")
    site.stop()
    assert not (tmp_path / "reports").exists()

    # The mail server is down, which keeps no report from the folder.
    start_at("2030-03-03 05:00")
    wait_for(lambda: site.states("report") == ["saved", "failed"])
    wait_for(lambda: "check the URL" in site.health()[1])
    site.stop()
    with mailbox:
        start_at("2030-03-03 05:59:58")
        wait_for(lambda: site.states("report").count("sent") == 2)
        site.stop()
        start_at("2030-03-03 07:00")
        time.sleep(2)
        assert site.states("report") == ["saved", "failed", "sent", "saved", "sent"]
    names = ["cold-store-2030-03-01.pdf", "cold-store-2030-03-02.pdf"]
    assert sorted(file.name for file in (tmp_path / "reports").iterdir()) == names
    files = [next(message.iter_attachments()) for message in mailbox.messages]
    assert [file.get_filename() for file in files] == names
    assert "=Milk °C 147.4" in text_of(files[0].get_content())
    assert "Outside their limits: =Milk" in mailbox.messages[0].get_body().get_content()
