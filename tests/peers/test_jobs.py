"""Whole jobs, from an empty folder, on the page alone and with no restart."""

from browsing import LISTEN, check_access, check_sound, paste, point, press, translator
from conftest import values, wait_for
from mail import Mailbox
from playwright.sync_api import expect
from sites import Simulator


def go(page, *links):
    for link in links:
        page.get_by_role("link", name=link, exact=True).first.click()


def field(page, label):
    return page.get_by_label(label, exact=True).last


def save(page, t=str):
    press(page, t("Save"))
    expect(page.get_by_text(t("Saved. It is in effect now."))).to_be_visible()


def scan(page, line, ids, t=str):
    go(page, t("Find devices"))
    field(page, t("Port")).fill(line.link)
    field(page, t("Ids")).fill(ids)
    press(page, t("Scan"))


def test_a_cold_store_in_chinese(page, make_site, start):
    cold = " ".join(f"--input {id}/ch*=-20C" for id in [*range(1, 9), 20])
    line = Simulator(start, f"flex4025@1-8,20 {cold} --set 3/ch4.filter=9")
    line.tell("power 20 off")
    site = make_site(None).start()
    page.goto(f"{site.url}/?lang=zh")
    t = translator(page)
    scan(page, line, "1-8", t)
    expect(page.get_by_text(t("Found on {link}: {count}", link=line.link, count=8))).to_be_visible()
    press(page, t("Add all"))
    expect(page.get_by_role("button", name=t("Add all"))).to_be_hidden()

    go(page, t("Setup"))
    rows = page.locator("[data-row]")
    expect(rows).to_have_count(128)
    names = [f"{1 + n // 16}号库 货架{1 + n % 16}\t{1 + n // 16}号库" for n in range(128)]
    first = rows.first.get_by_label(t("Label"))
    paste(page, first, "\r\n".join(["冷库测点一览", *names]) + "\r\n")
    expect(page.get_by_role("main").get_by_role("alert")).to_contain_text("标题行")
    paste(page, first, "\r\n".join(names) + "\r\n")
    rows.nth(108).get_by_role("checkbox").first.click()
    rows.nth(127).get_by_role("checkbox").first.click(modifiers=["Shift"])
    field(page, t("{column}, many rows", column=t("In use"))).uncheck()
    field(page, t("Select all")).check()
    field(page, t("Columns")).select_option("limits")
    field(page, t("{column}, many rows", column=t("High"))).fill("-15")
    field(page, t("{column}, many rows", column=t("Low"))).fill("-28")
    check_access(page)
    save(page, t)

    with Mailbox() as mailbox:
        go(page, t("Notifications"))
        press(page, t("Add a notification"))
        field(page, t("Name")).fill("值班")
        field(page, t("Address (URL)")).fill(mailbox.url)
        field(page, t("Sender")).fill("plant@example.com")
        field(page, t("Recipients")).fill("qa@example.com")
        check_access(page)
        save(page, t)
        press(page, f"{t('Test')}: 值班")
        expect(
            page.get_by_text(t("{name} has taken the test message.", name="值班"))
        ).to_be_visible()
        assert len(mailbox.messages) == 1

        go(page, t("Overview"))
        expect(page.locator("[data-point]")).to_have_count(108)
        warm = point(page, "flex4025-3/ch4.calibrated")
        expect(warm).to_contain_text("3号库 货架5")
        line.tell("set 3/ch4.value=-3.5")
        expect(warm).to_contain_text(t("High"))
        wait_for(lambda: len(mailbox.messages) == 2)
        assert "3号库 货架5" in mailbox.messages[1]["subject"]
        assert "-3.5" in mailbox.texts()[1] and "上限" in mailbox.texts()[1]

    # The backup is made between polls, unasked.
    wait_for(lambda: site.get("devices/flex4025-3/versions")["offered"], 90)
    line.tell("power 3 off")
    expect(warm).to_contain_text(t("Offline"), timeout=60_000)
    line.tell("set 20/dip=3")
    line.tell("power 20 on")
    page.goto(f"{site.url}/?lang=zh#/settings?device=flex4025-3")
    go(page, t("Replace this module"))
    press(page, t("Review changes"))
    press(page, t("Replace"))
    press(page, t("Close"))
    go(page, t("Overview"))
    expect(warm).to_contain_text("3号库 货架5")
    expect(warm.locator(".value")).to_have_text("-20.0", timeout=60_000)
    assert line.tell("show 20/ch4.filter") == "ch4.filter=9"
    assert len(site.events("start")) == 1


def test_a_meter_on_modbus_tcp(page, make_site, pymodbus_server):
    meter = pymodbus_server("socket")
    site = make_site(None).start()
    page.goto(site.url)
    go(page, "Setup")
    press(page, "Add a bus")
    field(page, "Port or address").fill(meter)
    save(page)
    press(page, "Add a device")
    field(page, "Name").fill("meter")
    field(page, "Id").fill("5")
    for table, address, kind, count, chosen in [
        ("holding", 10, "u16", 3, 3),
        ("holding", 200, "f32", 1, 4),
        ("input", 7, "i16", 1, 5),
        ("coil", 1, None, 1, 6),
    ]:
        field(page, "Register table").select_option(table)
        field(page, "Address, from 0").fill(str(address))
        if kind:
            field(page, "Data type").select_option(kind)
        field(page, "How many").fill(str(count))
        press(page, "Add the address")
        expect(page.get_by_text(f"Points chosen: {chosen}")).to_be_visible()
    check_access(page)
    save(page)

    go(page, "Channels")
    field(page, "Label, meter/holding:10").fill("Steam <b>=1+1")
    field(page, "Decimals, meter/holding:10").fill("2")
    field(page, "Label, meter/coil:1").fill("Pump")
    field(page, "Columns").select_option("scales")
    paste(page, field(page, "Signal, low end, meter/holding:10"), "400\t2000\t0\t10\tbar")
    save(page)

    go(page, "Computed points")
    press(page, "Add a computed point")
    field(page, "Name").fill("total")
    field(page, "Insert a point").select_option("meter/holding:200:f32")
    press(page, "+")
    page.keyboard.type("{meter/input:8:i16}")
    page.expected_errors = "400"
    press(page, "Save")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("total (Formula)")
    field(page, "Formula").fill(field(page, "Formula").input_value().replace(":8:", ":7:"))
    field(page, "Unit").fill("W")
    save(page)

    go(page, "Overview")
    expect(page.locator("[data-point]")).to_have_count(7)
    steam = point(page, "meter/holding:10")
    expect(steam.locator(".value")).to_have_text("3.81")
    expect(steam).to_contain_text("bar")
    expect(steam).to_contain_text("Steam <b>=1+1")
    expect(point(page, "computed/total").locator(".value")).to_have_text("13.10")
    pump = point(page, "meter/coil:1").get_by_role("switch")
    expect(pump).not_to_be_checked()
    pump.click()
    press(page, "Switch on")
    expect(pump).to_be_checked()
    assert values(f"{meter} --id 5 coil:0-2") == [True, True, False]
    assert len(site.events("start")) == 1


def test_a_recorders_own_alarm_is_seen_heard_and_acknowledged(page, make_site, start):
    own = ["signal=Pt100", "decimals=1", "range_high=150", "alarm_enabled=true", "limit_high=123"]
    own = " ".join(f"--set 2/ch1.{setting}" for setting in [*own, "limit_high_high=140"])
    line = Simulator(start, f"plr1400@2 {own} --input 2/ch1=121C")
    site = make_site(None).start()
    page.add_init_script(LISTEN)
    page.goto(site.url)
    scan(page, line, "2")
    page.get_by_role("region", name="Finds").get_by_label("Name").fill("rec")
    press(page, "Add")
    expect(page.get_by_text("In the site as rec")).to_be_visible()
    go(page, "Setup")
    field(page, "Label, rec/ch1.value").fill("Core temperature")
    field(page, "Unit, rec/ch1.value").fill("°C")
    field(page, "Decimals, rec/ch1.value").fill("1")
    save(page)

    go(page, "Overview")
    core = point(page, "rec/ch1.value")
    expect(core.locator(".value")).to_have_text("121.0")
    assert page.evaluate("heard.tones") == 0
    line.tell("input 2/ch1=126C")
    expect(core.locator(".value")).to_have_text("126.0")
    expect(core).to_contain_text("High")
    expect(core).to_contain_text("°C")
    check_sound(page)
    page.get_by_role("link", name="Alarms").first.click()
    alarms = page.get_by_role("region", name="Alarms")
    expect(alarms).to_contain_text("Core temperature")
    press(page, "Acknowledge")
    expect(alarms).to_contain_text("Acknowledged")
    assert [(one["about"], one["acknowledged"]) for one in site.get("alarms")] == [
        ("rec/ch1.value", True)
    ]
    assert len(site.events("start")) == 1
