"""Importing a map on the page, in Debian's Chromium."""

import pytest
from browsing import check_access, paste, point, press, translator
from conftest import wait_for
from playwright.sync_api import expect
from sites import OVEN, bus
from test_import_api import MAP, REGISTERS, Meter

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const options = { dataTransfer, bubbles: true, cancelable: true };
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", options));
}"""
PASTE = """(kinds) => {
    const clipboardData = new DataTransfer();
    for (const [kind, text] of Object.entries(kinds)) clipboardData.setData(kind, text);
    document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""
ASKING = "Address,Name,Type\n10,Voltage,7\n12,Current,i16\n"


@pytest.fixture
def meter(serve):
    return serve(Meter, registers=REGISTERS)


@pytest.fixture
def site(make_site):
    return make_site(None).start()


def drop(page, text, name="meter.csv"):
    expect(page.locator(".drop")).to_be_visible()
    page.evaluate(DROP, [name, text])


def value(page, name):
    return point(page, name).locator(".live")


def field(page, label):
    return page.get_by_label(label, exact=True)


def read(page, site, device, text):
    page.goto(f"{site.url}/#/import?link={device.link}&id=1")
    drop(page, text)
    press(page, "Read values")


def test_a_dropped_file_becomes_a_live_value_on_an_empty_site(page, site, pymodbus_server):
    link = pymodbus_server("socket")
    page.goto(f"{site.url}/#/find")
    page.get_by_role("link", name="Import a register map").click()
    drop(page, "Address,Name,Type,Scale,Unit\n5,Level,u16,0.1,mm\n6,Spare,u16,,\n200,Air,float,,°C")
    field(page, "Bus or port").select_option(label="Another port or host…")
    field(page, "Port or address").fill(link)
    field(page, "Id").fill("5")
    press(page, "Read values")
    expect(value(page, "level")).to_have_text("100.5 mm")
    expect(value(page, "air")).to_have_text("20.1 °C")
    check_access(page)

    point(page, "air").get_by_role("checkbox").uncheck()
    field(page, "Name").fill("tank")
    press(page, "Add the device")
    expect(page.get_by_text("Its profile is saved as profiles/meter.toml")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Download the profile")
    saved = site.file.with_name("profiles") / "meter.toml"
    assert download.value.path().read_bytes() == saved.read_bytes()
    page.get_by_role("link", name="See it on the overview").click()
    expect(point(page, "tank/level")).to_contain_text("100.5")
    expect(point(page, "tank/air")).to_have_count(0)


def test_a_question_comes_before_any_value_and_its_answer_can_be_changed(page, site, meter):
    read(page, site, meter, ASKING)
    expect(page.get_by_text("Values come once the questions are answered.")).to_be_visible()
    expect(page.get_by_role("button", name="Add the device")).to_be_disabled()
    expect(page.locator(".question")).to_contain_text("Voltage")
    check_access(page)
    assert meter.requests == []
    field(page, "16 bits, unsigned").check()
    expect(value(page, "voltage")).to_have_text("2305")
    field(page, "16 bits, signed, in tenths").check()
    expect(value(page, "voltage")).to_have_text("230.5")


def test_an_answer_about_one_table_leaves_the_others_alone(page, site):
    page.goto(f"{site.url}/#/import")
    first = "Address,Name,Type\n0,Level,u16\n1,Flow,u16\n2,Speed,u16\n"
    drop(page, first + "\nRegister,Parameter,Unit\n0,Voltage,V\n1,Current,A\n2,Power,W\n")
    field(page, "T2: Input registers (04)").check()
    expect(point(page, "voltage")).to_contain_text("input:0")
    expect(point(page, "level")).to_contain_text("holding:0")
    expect(field(page, "Register table")).to_have_value("")
    field(page, "T1: Skip these rows").check()
    expect(point(page, "voltage")).to_contain_text("holding:0")
    expect(point(page, "level")).to_have_count(0)


def test_values_go_at_a_change_and_a_late_report_is_dropped(page, site, meter):
    read(page, site, meter, MAP)
    expect(value(page, "voltage")).to_have_text("230.5 V")
    held = []
    page.route("**/imports?*", lambda route: held.append(route))
    field(page, "Addresses").select_option("from-1")
    expect(value(page, "voltage")).to_have_text("")
    expect(page.get_by_role("button", name="Add the device")).to_be_disabled()
    field(page, "Addresses").select_option("wire")
    field(page, "Role of column Scale").select_option(label="Not used")
    for count in (1, 2):
        wait_for(lambda: page.wait_for_timeout(20) or len(held) == count)  # noqa: B023
        expect(point(page, "voltage")).to_contain_text("holding:10 ")
        held[-1].continue_()
    expect(value(page, "voltage")).to_have_text("2305 V")
    assert 9 not in meter.addresses()


def test_a_failed_read_shows_its_reason_and_no_old_value(page, site, meter):
    page.expected_errors = (
        "ERR_CONNECTION_(REFUSED|RESET)|ERR_EMPTY_RESPONSE|ERR_SOCKET_NOT_CONNECTED"
    )
    read(page, site, meter, MAP)
    expect(value(page, "current")).to_have_text("-1.25 A")
    expect(value(page, "reset_energy")).to_have_text("Not read")
    expect(page.get_by_text("Skipped: it is reserved")).to_be_visible()
    del meter.registers[12]
    expect(value(page, "current")).to_contain_text("exception 2")
    expect(value(page, "voltage")).to_have_text("230.5 V")
    site.kill()
    expect(page.get_by_text("fieldhand does not answer")).to_be_visible()
    expect(value(page, "voltage")).to_have_text("")
    site.start()
    page.expected_errors += "|404"
    expect(value(page, "voltage")).to_have_text("230.5 V")


def test_a_wrong_word_order_is_doubted_and_named(page, site, serve):
    meter = serve(Meter, registers={0: 0x0001, 1: 0x4366})
    read(page, site, meter, "Address,Name,Type\n0,Voltage,float\n")
    expect(value(page, "voltage")).to_contain_text("an unlikely size")
    press(page, "Look for mistakes")
    expect(page.get_by_text("The word order may be: Low word first (cdab).")).to_be_visible()
    field(page, "Word order").select_option("cdab")
    expect(value(page, "voltage")).to_have_text("230.00002")


def test_only_a_page_of_a_long_map_is_drawn_and_read(page, site, serve):
    meter = serve(Meter, registers={n: n for n in range(5000)})
    read(page, site, meter, "Address,Name\n" + "".join(f"{n},Cell {n}\n" for n in range(5000)))
    expect(value(page, "cell_49")).to_have_text("49")
    expect(page.locator("[data-point]")).to_have_count(50)
    assert meter.addresses() == set(range(50))
    field(page, "Filter").fill("cell 4321")
    expect(value(page, "cell_4321")).to_have_text("4321")
    press(page, "Choose all")
    expect(page.get_by_text("Points chosen: 1 / 5000")).to_be_visible()


def test_an_unknown_device_of_a_scan_takes_a_pasted_table(page, make_site, oven, meter):
    site = make_site(bus(oven.link) + OVEN).start()
    site.post("scan", {"link": meter.link, "ids": "7"})
    page.goto(f"{site.url}/#/find")
    page.get_by_role("link", name="Import its register map").click()
    paste(page, field(page, "Or paste a table here"), MAP.replace(",", "\t"))
    expect(field(page, "Port or address")).to_have_value(meter.link)
    expect(field(page, "Id")).to_have_value("7")
    field(page, "Name").fill("Main meter")
    press(page, "Add the device")
    expect(page.get_by_text("saved as profiles/main-meter.toml")).to_be_visible()
    site.wait_for_value("Main meter/voltage", 230.5)


def test_the_clipboards_table_is_preferred_to_its_text_and_stays_text(page, site):
    page.goto(f"{site.url}/#/import")
    expect(page.locator(".drop")).to_be_visible()
    html = (
        '<meta charset="windows-1252"><table><tr><th>Address<th>Name<th>Unit'
        "<tr><td>0<td>Air &lt;img id=injected&gt;<td>°C</table>"
    )
    text = "Address\tName\n0\tPlain\n"
    page.evaluate(PASTE, {"text/html": html, "text/plain": text})
    expect(page.locator("[data-point]")).to_contain_text("Air <img id=injected>")
    expect(page.get_by_role("cell", name="°C", exact=True)).to_be_visible()
    page.evaluate(PASTE, {"text/html": "<table><tr><td>A frame</table>", "text/plain": text})
    expect(point(page, "plain")).to_be_visible()


def test_a_chosen_file_that_is_too_large_is_refused_at_once(page, site, tmp_path):
    page.goto(f"{site.url}/#/import")
    (large := tmp_path / "large.csv").write_bytes(b" " * (2**26 + 1))
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a file")
    chooser.value.set_files(large)
    expect(page.get_by_text("A map may have up to 64 MB.")).to_be_visible()


def test_the_id_follows_the_map_until_one_is_typed(page, site):
    page.goto(f"{site.url}/#/import")
    drop(page, "Slave ID,Address,Name\n3,0,Level\n4,0,Flow\n")
    page.get_by_role("radio", name="4").check()
    expect(field(page, "Id")).to_have_value("4")
    field(page, "Id").fill("9")
    page.get_by_role("radio", name="3").check()
    expect(point(page, "level")).to_be_visible()
    expect(field(page, "Id")).to_have_value("9")


def test_a_file_that_is_no_map_is_explained_in_chinese_without_flags(page, site):
    page.goto(f"{site.url}/?lang=zh#/import")
    t = translator(page)
    drop(page, "Dear customer,\nthank you.\n")
    expect(page.locator(".trouble")).to_contain_text("表")
    assert "--" not in page.locator("main").inner_text()
    drop(page, MAP)
    expect(field(page, t("Role of column {name}", name="Unit"))).to_have_value("unit")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    check_access(page)


def test_a_link_that_is_followed_while_the_page_loads_shows_no_login(page, site):
    held = []
    page.route("**/api/v1/session?*", lambda route: held.append(route))
    with page.expect_request("**/api/v1/session?*"):
        page.goto(site.url)
    page.evaluate("location.hash = '#/import'")
    page.wait_for_timeout(200)
    held[0].continue_()
    expect(page.get_by_role("button", name="Choose a file")).to_be_visible()
