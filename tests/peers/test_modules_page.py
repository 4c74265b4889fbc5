"""The care of many modules, on the page."""

from browsing import check_access, press
from conftest import wait_for
from playwright.sync_api import expect
from sites import Simulator, bus
from test_modules import PT1000, QUICK, device, kill, offered


def test_all_finds_but_a_clash_are_added_with_one_button(page, make_site, start):
    line = Simulator(start, "flex4025@1-3 flex4025@5 flex4025@5")
    site = make_site(None).start()
    page.goto(f"{site.url}/#/find")
    page.get_by_label("Port").fill(line.link)
    page.get_by_label("Ids").fill("1-5")
    press(page, "Scan")
    expect(page.get_by_text(f"Found on {line.link}: 4")).to_be_visible()
    finds = page.get_by_role("region", name="Finds")
    finds.get_by_label("Name").nth(1).fill("<b>=1+1")
    check_access(page)
    press(page, "Add all")
    expect(page.get_by_text("Added: flex4025-1, <b>=1+1, flex4025-3")).to_be_visible()
    expect(page.get_by_role("button", name="Add all")).to_be_hidden()
    expect(page.get_by_text("Backup of 20")).to_have_count(3)
    assert [one["id"] for one in site.get("site")["devices"]] == [1, 2, 3]


def test_a_modbus_tcp_device_is_added_without_a_scan(page, make_site, oven):
    site = make_site(None).start()
    page.goto(f"{site.url}/#/find")
    press(page, "Add a device without a scan")
    form = page.locator("section", has_text="Add a device without a scan")
    form.get_by_label("Port or address").fill(oven.link)
    expect(form.get_by_label("Baud")).to_be_hidden()
    form.get_by_label("Points").fill("input:0-1")
    form.get_by_label("Name").fill("meter")
    press(page, "Add the device")
    expect(form.get_by_role("link", name="Choose points")).to_be_visible()
    site.wait_for_value("meter/input:0", 1474)


def test_settings_are_copied_as_they_were_reviewed(page, make_site, start):
    line = Simulator(start, f"flex4025@1-4 --set 1/ch2.sensor={PT1000}")
    devices = "".join(device(name, id) for id, name in enumerate("abcd", 1))
    site = make_site(bus(line.link, QUICK) + devices).start()
    kill(site, line, 2, "b")
    page.goto(f"{site.url}/#/settings")
    page.get_by_role("link", name="Copy to other devices").click()
    page.get_by_label("All", exact=True).check()
    press(page, "Review changes")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_text("To change: 1")).to_have_count(2)
    expect(dialog).to_contain_text("b ✕ Left out")
    check_access(page)
    line.tell("set 4/ch7.filter=11")
    press(page, "Write")
    expect(dialog).to_contain_text("c ✓ Written: 1")
    expect(dialog).to_contain_text("changed since the review")
    assert line.tell("show 3,4/ch2.sensor") == f"ch2.sensor={PT1000}; ch2.sensor=Pt100-3851"


def test_a_dead_module_is_replaced_by_one_that_the_page_finds(page, make_site, start):
    page.expected_errors = "502"
    own = f"--set 3/ch2.sensor={PT1000} --set 3/ch0.offset=0.5 --set 5/ch0.value=-18"
    line = Simulator(start, f"flex4025@1,3,5 {own}")
    site = make_site(bus(line.link, QUICK) + device("door", 1) + device("store", 3)).start()
    offered(site)
    kill(site, line, 3)
    page.goto(f"{site.url}/#/settings?device=store")
    expect(page.get_by_text("The last known good settings")).to_be_visible()
    page.get_by_role("link", name="Replace this module").click()
    press(page, "Review changes")
    expect(page.get_by_role("main").get_by_role("alert")).to_contain_text("no reply")
    page.get_by_label("At another id or speed").check()
    line.tell("power 5 off")
    press(page, "Look for it")
    expect(page.get_by_text("Scanning")).to_have_count(2)
    press(page, "Stop scanning")
    wait_for(lambda: not site.get("scan")["running"])
    expect(page.get_by_role("main").get_by_role("alert")).to_have_count(0)
    line.tell("power 5 on")
    page.get_by_label("Baud").select_option("9600")
    press(page, "Look for it")
    expect(page.get_by_label("Id", exact=True)).to_have_value("5")
    page.get_by_label("Restore the calibration too").check()
    check_access(page)
    press(page, "Review changes")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("row")).to_have_count(4)
    assert line.tell("show 5/ch0.offset") == "ch0.offset=0.0"
    press(page, "Replace")
    expect(dialog).to_contain_text("needs a power cycle")
    press(page, "Close")
    line.tell("power 5")
    site.wait_for_value("store/ch0.value", -18)
    assert line.tell("show 5/ch0.offset") == "ch0.offset=0.5"


def test_other_settings_after_an_absence_are_shown_until_they_are_kept(page, make_site, oven):
    site = make_site(bus(oven.link, QUICK) + device("store", 1)).start()
    good = offered(site)
    kill(site, oven, 1)
    oven.tell("set 1/ch4.filter=9")
    oven.tell("power 1 on")
    wait_for(lambda: site.get("device-backups")[0]["differs"], 40)
    page.goto(f"{site.url}/#/settings")
    warning = page.get_by_text("Is it a new module?")
    expect(warning).to_be_visible()
    banner = page.get_by_text("store: its settings differ from its backup")
    expect(banner).to_be_visible()
    page.get_by_text("Perhaps of another module").click()
    expect(page.get_by_text("Channel 4 samples in the filter: 3 → 9")).to_be_visible()
    press(page, "Keep the present settings")
    press(page, "Keep the present settings")
    expect(warning).to_be_hidden()
    expect(banner).to_be_hidden()
    assert offered(site) > good
