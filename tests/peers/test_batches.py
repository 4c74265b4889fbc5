"""Batches from their start to their record, and what breaks a seal."""

import csv
import io
import json
import os
import shutil
import subprocess
import time
from base64 import b64decode
from hashlib import sha256

import openpyxl
import pytest
from browsing import check_access, point, press, translator
from conftest import FIELDHAND, fieldhand, values, wait_for
from papers import poppler, text_of
from playwright.sync_api import expect
from sites import Simulator, Site, bus, run, seconds
from test_jobs import field, go, save

RECORDER = """
[[bus.device]]
name = "rec"
id = 1
profile = "plr1400"
points = ["ch1.value", "ch1.f0"]
every = "{every}"
[[channel]]
point = "rec/ch1.value"
label = "Core"
unit = "°C"
"""
STEAM = """
[[process]]
name = "steam"
points = ["rec/ch1.value"]
"""
QUICK = STEAM + 'hold = { band = [121, 124], time = "2s" }\nmax_gap = "1500ms"\nrecorder = "rec"\n'
FULL = STEAM + 'lethality = { preset = "F0", min = 15 }\nhold = { preset = 121 }\n'
# Berlin's clocks went back at 01:00 UTC that night.
NIGHT = seconds("2025-10-26T00:50:00Z")
PROBE = "--set 1/ch1.signal=Pt100 --set 1/ch1.decimals=2 --set 1/ch1.range_high=150"


@pytest.fixture
def recorder(start):
    return Simulator(start, f"plr1400@1 --on tcp://127.0.0.1:0 {PROBE} --input 1/ch1=122C")


def batch(site, arguments, status=0):
    verb, _, rest = arguments.partition(" ")
    return fieldhand(f"batch {verb} {site.file} {rest}", status)


def record(site, number, *flags, kind="pdf", **options):
    file = site.file.with_name(f"record.{kind}")
    run("report", site.file, "--batch", number, "-o", file, *flags, **options)
    return file.read_bytes() if file.exists() else None


@pytest.fixture(scope="module")
def first_sealed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sealed")
    site = Site(folder, "plant", bus("tcp://127.0.0.1:1") + RECORDER.format(every="1s") + FULL)
    site.account("qa")
    site.start().stop()
    site.plant(
        "rec/ch1.value", [(NIGHT + n, 121.5 if 60 <= n <= 1080 else 95) for n in range(1300)]
    )
    message = "high raised at 124.2 °C, with the limit at 124 °C"
    when = int(NIGHT * 1000) + 100_000
    site.change(
        f"INSERT INTO event VALUES (NULL, {when}, 'alarm', 'rec/ch1.value', '{message}', '{{}}')"
    )
    times = "--from 2025-10-26T00:50Z --to 2025-10-26T01:10Z"
    batch(site, f"add steam A/1 {times} --product =汤<b>")
    signing = ["--user", "qa", "--comment", "All fine"]
    run("batch", "release", site.file, "A/1", *signing, input="wrong", text=True, status=2)
    run("batch", "release", site.file, "A/1", *signing, input="correct horse", text=True)
    return folder


@pytest.fixture
def sealed(first_sealed, make_site, tmp_path):
    """A site that does not run, with the released batch A/1."""
    shutil.copytree(first_sealed, tmp_path, dirs_exist_ok=True)
    return make_site(None)


def test_a_batch_tells_its_recorder_and_outlasts_a_crash(make_site, recorder):
    site = make_site(bus(recorder.link) + RECORDER.format(every="200ms") + QUICK)
    assert b"not running" in run("batch", "start", site.file, "steam", status=1).stderr
    site.start()
    [started] = batch(site, "start steam A-17 --product Soup")
    assert (started["state"], started["verdict"]) == ("running", None)
    told = f"{recorder.link} --profile plr1400 batch recording"
    assert values(told) == ["A-17", True]
    batch(site, "start steam", status=2)
    wait_for(lambda: batch(site, "show A-17")[0]["hold_seconds"] > 2.2)
    site.kill()
    time.sleep(1.6)
    site.start().wait_for_value("rec/ch1.value", 122)
    [stopped] = batch(site, "stop steam")
    assert (stopped["verdict"], stopped["from"], len(stopped["gaps"])) == (
        "pass",
        started["from"],
        1,
    )
    assert values(told) == ["A-17", False]
    text = text_of(record(site, "a-17"))
    for part in [
        "Nothing was read",
        "recording ended without warning",
        "A-17, from the start of batch A-17",
    ]:
        assert part in text

    # A number that the recorder cannot take must not leave it recording under the last one.
    [long] = batch(site, "start steam 123456789012345678901234567890", status=1)
    assert long["state"] == "running" and "was not started" in long["warnings"][0]
    assert values(told) == ["A-17", False]
    assert site.post("processes/steam/stop", None)["recorder_failed"]
    recorder.tell("power 1 off")
    counted = site.post("processes/steam/start", {})
    assert (counted["number"], counted["recorder_failed"]) == ("1", True)
    assert len(batch(site, "verify")) == 2


def test_our_f0_is_that_of_the_recorder(make_site, start, tmp_path):
    # It has no sharp corners near its top, which samples a second apart would cut.
    corners = {0: 90, 5: 90, 9: 115, 14: 125, 17: 128, 20: 129, 23: 128, 26: 125, 31: 115, 35: 70}
    curve = json.dumps([[f"{second}s", f"{celsius}C"] for second, celsius in corners.items()])
    (scenario := tmp_path / "cycle.toml").write_text(
        'format = 1\n[[device]]\nid = 1\nprofile = "plr1400"\n'
        'set = { ch1.signal = "Pt100", ch1.decimals = 2, ch1.range_high = 150 }\n'
        f'inputs.ch1 = {{ sensor = "Pt100", curve = {curve} }}'
    )
    line = Simulator(start, f"--scenario {scenario} --on tcp://127.0.0.1:0")
    keys = 'lethality = { preset = "F0", min = 1 }\nrecorder = "rec"\n'
    keys += 'start = "{rec/ch1.value} > 85"\nstop = "{rec/ch1.value} < 80"'
    site = make_site(bus(line.link) + RECORDER.format(every="1s") + STEAM + keys).start()
    wait_for(lambda: "sealed" in site.states("batch"), 60)
    [probe] = site.get("batches/1")["probes"]
    [theirs] = values(f"{line.link} --profile plr1400 ch1.f0")
    assert probe["own_f0"] == pytest.approx(theirs, abs=0.002) and theirs > 1
    assert probe["lethality"] == pytest.approx(theirs, rel=0.01)


def test_a_record_is_right_across_a_change_of_the_clocks(sealed):
    [shown] = batch(sealed, "show A/1")
    assert (shown["verdict"], shown["hold_seconds"], shown["review"]) == ("pass", 1020, "released")
    assert shown["lethality"] == pytest.approx(17 * 10**0.04, abs=0.01)
    run("batch", "correct", sealed.file, "A/1", "operator", "night shift", "--comment", "Left out")
    pdf = record(sealed, "A/1", "--zone", "Europe/Berlin", "--paper", "Letter")
    assert "612 x 792" in poppler("pdfinfo", "-", content=pdf)
    assert len(poppler("pdfimages", "-list", "-", content=pdf).splitlines()) == 2, "no pictures"
    text = text_of(pdf)
    for part in [
        "Batch record A/1 Pass F0 is 18.64 min at Core, and 15 min is needed.",
        "marked in history afterwards",
        "Product =汤<b>",
        "night shift (corrected)",
        "Start 2025-10-26 02:50:00 +02:00 End 2025-10-26 02:10:00 +01:00 Length 0:20:00",
        "0:17:00, from 02:51:00 +02:00 to 02:08:00 +01:00",
        "reference 121.1 °C, z 10 K, cut-off 100 °C",
        "high raised at 124.2 °C",
        "qa Released All fine",
        shown["fingerprint"],
        "nothing has been altered",
        "Signature",
    ]:
        assert part in text
    chinese = text_of(record(sealed, "A/1", "--lang", "zh")).replace(" ", "")
    assert "批记录A/1合格" in chinese and "已放行" in chinese

    sheet = record(sealed, "A/1", "--zone", "UTC", kind="csv").decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(sheet)))
    assert (len(rows), rows[0][1], rows[61][1]) == (1202, "Core", "121.5")
    data, summary = openpyxl.load_workbook(io.BytesIO(record(sealed, "A/1", kind="xlsx")))
    assert data.max_row == 1202
    product = next(cell for row in summary.iter_rows() for cell in row if cell.value == "=汤<b>")
    assert product.data_type == "s"


def test_without_a_font_no_box_is_printed(sealed, tmp_path):
    (empty := tmp_path / "fonts").mkdir()
    command = ["report", sealed.file, "--batch", "A/1", "-o", tmp_path / "none.pdf"]
    ran = run(*command, env=os.environ | {"FIELDHAND_FONTS": str(empty)}, status=1, text=True)
    assert "汤" in ran.stderr and "install the package fonts-" in ran.stderr
    assert not (tmp_path / "none.pdf").exists()


ROW = "(SELECT id FROM reading WHERE data = '[121.5]' LIMIT 1 OFFSET 500)"
ALARM = "kind = 'alarm' AND time < 1762000000000"
RECORD = "criteria or verdict have been changed"
TAMPERING = {
    f"UPDATE reading SET data = '[121.6]' WHERE id = {ROW}": "changed between 2025-10-26T00:59:",
    f"UPDATE reading SET time = time + 1 WHERE id = {ROW}": "have been changed",
    f"DELETE FROM reading WHERE id = {ROW}": "rec/ch1.value has lost 1 sample between",
    f"INSERT INTO reading SELECT NULL, time, layout, data, NULL FROM reading WHERE id = {ROW}": (
        "has gained 1 sample"
    ),
    "UPDATE series SET unit = '°F' WHERE point = 'rec/ch1.value'": "have been changed",
    f"UPDATE event SET message = 'fine' WHERE {ALARM}": "00:51:40.000Z has been changed",
    f"DELETE FROM event WHERE {ALARM}": "has been removed",
    f"INSERT INTO event SELECT NULL, time, kind, '', '', data FROM event WHERE {ALARM}": "added",
    """UPDATE batch SET record = replace(record, '"min":15', '"min":5')""": RECORD,
    "UPDATE batch SET record = 'x'": RECORD,
    "UPDATE batch SET last_time = first_time": RECORD,
    "UPDATE batch SET digests = '{}'": RECORD,
    "DELETE FROM batch": "has been removed from the database",
    "UPDATE remark SET record = replace(record, 'qa', 'qb')": "changed or made up",
    "DELETE FROM remark": "a correction has been removed",
}


def test_any_change_with_sqlite3_is_found(sealed, tmp_path):
    outside = "DELETE FROM reading WHERE time = (SELECT min(time) + 1250000 FROM reading)"
    subprocess.run(["sqlite3", sealed.database, outside], check=True)
    assert [one["result"] for one in batch(sealed, "verify")] == ["intact"]
    sound = shutil.copy(sealed.database, tmp_path / "sound")
    for statement, words in TAMPERING.items():
        shutil.copy(sound, sealed.database)
        subprocess.run(["sqlite3", sealed.database, statement], check=True)
        for number in ["", "A/1"]:
            [found] = batch(sealed, f"verify {number}", status=1)
            assert words in found["result"] and found["altered"], statement
        if "SET record" in statement:
            assert [(one["state"], one["verdict"]) for one in batch(sealed, "list")] == [
                ("broken", None)
            ]
    assert run("batch", "show", sealed.file, status=1).stdout.startswith(b"The seal is broken")
    assert "The seal is broken" in text_of(record(sealed, "A/1", status=1))


def test_a_seal_can_be_checked_from_its_description_alone(sealed, tmp_path):
    [(text, digests, signature)] = sealed.sql("SELECT record, digests, signature FROM batch")
    signed, [shown] = json.loads(text), batch(sealed, "show")
    assert sha256(text.encode()).hexdigest()[:32].upper() == shown["fingerprint"].replace("-", "")
    assert sha256(digests.encode()).hexdigest() == signed["digests"]
    (tmp_path / "key").write_bytes(
        bytes.fromhex("302a300506032b6570032100") + b64decode(signed["key"])
    )
    (tmp_path / "signature").write_bytes(b64decode(signature))
    (tmp_path / "record").write_bytes(text.encode())
    check = "pkeyutl -verify -pubin -keyform DER -inkey key -rawin -in record -sigfile signature"
    subprocess.run(["openssl", *check.split()], cwd=tmp_path, check=True)

    first, last = signed["batch"]["from"], signed["batch"]["to"]
    width = ((last - first) // 120_000 + 1) * 1000
    slices = [sha256() for _ in range((last - first) // width + 1)]
    for at, data in sealed.sql("SELECT time, data FROM reading WHERE time <= ?", last):
        slices[(at - first) // width].update(f"{at}\t0\t\t{data[1:-1]}\n".encode())
    whole = sha256(b"".join(one.digest() for one in slices)).hexdigest()
    assert whole == json.loads(digests)["points"][0]["sha256"]


def test_retention_and_the_archive_keep_a_batch(sealed):
    sealed.plant("rec/other", [(time.time() - 60 * minute, 1) for minute in range(200, 0, -1)])
    keys = '[retention]\nraw = "1h"\nrollups = "1h"\nevents = "1h"\n'
    sealed.file.write_text(sealed.file.read_text() + keys)
    sealed.start()
    wait_for(lambda: len([at for at in sealed.times("rec/ch1.value") if at < NIGHT + 2000]) == 1260)
    sealed.stop()
    sealed.file.write_text(sealed.file.read_text() + 'archive_after = "1h"\n')
    run("db", "archive", sealed.file)
    assert min(sealed.times("rec/ch1.value")) > NIGHT + 2000
    assert [one["result"] for one in batch(sealed, "verify")] == ["intact"]


def test_a_rejection_stands_out_and_a_restore_does_not_bring_back_a_release(sealed, tmp_path):
    run("db", "backup", sealed.file, tmp_path / "backup.db")
    signing = [sealed.file, "A/1", "--user", "qa", "--comment", "Leaking cans"]
    run("batch", "reject", *signing, input="correct horse", text=True)
    assert text_of(record(sealed, "A/1")).startswith("Batch record A/1 Rejected by qa")
    assert b"lacks" in run("db", "restore", sealed.file, tmp_path / "backup.db").stderr
    assert batch(sealed, "list")[0]["review"] is None
    assert "must be reviewed again" in text_of(record(sealed, "A/1"))
    run("batch", "release", *signing, input="correct horse", text=True)
    run("batch", "correct", sealed.file, "A/1", "product", "Peas", "--comment", "Wrong")
    assert batch(sealed, "list 汤")[0]["review"] == "released"
    assert "corrected after its review" in batch(sealed, "show")[0]["warnings"][-1]


def test_a_register_that_cannot_be_read_is_a_problem(make_site, recorder):
    site = make_site(bus(recorder.link) + RECORDER.format(every="1s") + QUICK)
    (register := site.database.with_suffix(".seals")).mkdir()
    site.start()
    wait_for(lambda: "no batch can start: cannot read" in site.health()[1])
    register.rmdir()
    wait_for(lambda: "no batch can start" not in site.health()[1])


def test_what_cannot_be_marked_is_refused(sealed):
    night = "--from 2025-10-26T00:50Z --to 2025-10-26T01:10Z"
    for is_running in [False, True]:
        for arguments, words in [
            (f"steam a/1 {night}", "there is a batch `a/1` already"),
            (f"steem 2 {night}", "did you mean"),
            ("steam 2 --from 2025-01-01 --to 2025-01-02", "no probe of this process has samples"),
            ("steam 2 --from 2025-01-01 --to 2025-12-01", "lasts at most"),
            ("steam 2 --from -1h --to 2099-01-01", "must lie in the past"),
        ]:
            ran = run("batch", "add", sealed.file, *arguments.split(), status=2, text=True)
            assert words in ran.stderr
        [short] = batch(sealed, f"add steam {is_running} {night.replace('01:10', '01:00')}")
        assert (short["verdict"], short["marked"]) == ("fail", True)
        if not is_running:
            sealed.start()


def test_a_batch_from_its_process_to_its_pdf_on_the_page(page, make_site, recorder):
    recorder.tell("input 1/ch1=60C")
    site = make_site(bus(recorder.link) + RECORDER.format(every="200ms"))
    site.account("qa")
    page.goto(f"{site.start().url}/#/setup?part=processes")
    field(page, "User name").fill("qa")
    field(page, "Password").fill("correct horse")
    press(page, "Log in")
    press(page, "Add a process")
    field(page, "Name").fill("steam")
    page.get_by_role("group", name="Probes").get_by_label("Core (rec/ch1.value)").check()
    field(page, "Lethality").select_option("F0")
    for label, text in [
        ("Least lethality", "0.03"),
        ("Lower end", "121"),
        ("Upper end", "124"),
        ("Holding time", "3s"),
        ("Recorder", "rec"),
    ]:
        field(page, label).fill(text)
    check_access(page)
    save(page)

    go(page, "Batches")
    press(page, "Start batch: steam")
    page.keyboard.type("LOT/42\n")
    page.keyboard.type("Bean <b>soup</b>\n")
    go(page, "Overview")
    card = page.locator('[data-batch="LOT/42"]')
    expect(card).to_contain_text("0:00:00 of 0:00:03")
    recorder.tell("input 1/ch1=122C")
    expect(card).to_contain_text("The criteria are met so far.")
    assert card.locator("path").get_attribute("d").count("L") > 5
    check_access(page)
    press(page, "Full screen")
    for part in [card, point(page, "rec/ch1.value"), point(page, "rec/ch1.f0")]:
        expect(part).to_be_in_viewport(ratio=0.99)
    recorder.tell("input 1/ch1=60C")
    press(page, "Stop batch")
    press(page, "Stop batch")
    expect(page.get_by_role("heading", name="Batch LOT/42")).to_contain_text("Pass")
    press(page, "Release")
    page.expected_errors = "status of 403"
    field(page, "Password").fill("wrong horse")
    field(page, "Comment").fill("Curve checked")
    press(page, "Release")
    expect(page.get_by_role("dialog")).to_contain_text("nothing was signed")
    field(page, "Password").fill("correct horse")
    press(page, "Release")
    expect(page.get_by_role("region", name="Review and corrections")).to_contain_text(
        "Curve checked"
    )

    batch(site, "start steam")
    batch(site, "stop steam")
    go(page, "Batches")
    found = page.get_by_role("region", name="Batches").locator("tbody tr")
    expect(found).to_have_count(2)
    field(page, "Search").fill("SOUP")
    expect(found).to_have_count(1)
    expect(found).to_contain_text("Released")
    check_access(page)
    go(page, "LOT/42")
    field(page, "Lay another batch over it").fill("1")
    page.keyboard.press("Tab")
    expect(page.locator(".cycle path")).to_have_count(2)
    expect(page.get_by_role("heading", name="In dashes: batch 1")).to_contain_text("Fail")
    check_access(page)
    with page.expect_download() as download:
        press(page, "PDF")
    assert download.value.suggested_filename == "batch-LOT-42.pdf"
    text = text_of(download.value.path().read_bytes())
    for part in [
        "Batch record LOT/42 Pass",
        "Product Bean <b>soup</b>",
        "Operator qa",
        "+08:00, by qa at 127.0.0.1",
        "Every probe from 121 to 124 °C, for 0:00:03",
        "qa Released Curve checked",
        batch(site, "verify LOT/42")[0]["fingerprint"],
    ]:
        assert part in text
    go(page, "Trend")
    expect(page.get_by_role("main")).to_contain_text("Core")

    page.goto(f"{site.url}/?lang=zh#/batches?number=LOT/42")
    t = translator(page)
    expect(page.get_by_role("main")).to_contain_text("最长连续保温时间")
    press(page, t("Correct the details"))
    field(page, t("Right text")).fill("豆汤")
    field(page, t("Reason")).fill("录入错误")
    press(page, t("Save"))
    expect(page.get_by_role("main")).to_contain_text("产品由“Bean <b>soup</b>”更正为“豆汤”")


def test_the_demo_passes_one_batch_and_fails_the_next(tmp_path):
    flags = ["--listen", "127.0.0.1:0", "--keep", tmp_path, "--format", "csv"]
    demo = subprocess.Popen([FIELDHAND, "demo", *flags], stdout=subprocess.DEVNULL)
    database = tmp_path / "demo.db"

    def verdicts():
        time.sleep(1)
        listed = run("batch", "list", database, "--format", "json").stdout.splitlines()
        found = [one["verdict"] for one in map(json.loads, reversed(listed)) if one["verdict"]]
        return found[:2] if len(found) > 1 else None

    try:
        time.sleep(45)
        assert wait_for(verdicts, 60) == ["pass", "fail"]
    finally:
        demo.terminate()
        demo.wait()
