"""The page's registers, against pymodbus's server."""

import json
import socket
import subprocess
import sys
from urllib.parse import urlencode

import pytest
from browsing import check_access, point, press, translator
from conftest import HERE, first_line, wait_for
from playwright.sync_api import expect
from pymodbus.client import ModbusTcpClient
from sites import OVEN, Simulator, Tap, bus


class Peer:
    """pymodbus as device 5, behind a tap, and pymodbus's client to look into it."""

    def __init__(self, start):
        self.process = start(sys.executable, HERE / "pymodbus_server.py", "socket", "tcp")
        host, port = first_line(self.process).split(":")
        self.client = ModbusTcpClient(host, port=int(port))
        self.tap = Tap(f"tcp://{host}:{port}")
        self.link = self.tap.link
        self.place = {"link": self.link, "id": 5}

    def holds(self, address, count=1):
        return self.client.read_holding_registers(address, count=count, device_id=5).registers

    def set(self, address, value):
        assert not self.client.write_register(address, value, device_id=5).isError()

    def functions(self):
        return [function for _, function in self.tap.requests if function > 4]


@pytest.fixture
def peer(start):
    peer = Peer(start)
    yield peer
    peer.client.close()


def cell(scope, address):
    return scope.locator(f'.register-cells [data-address="{address}"]')


def value(scope, address):
    return cell(scope, address).locator(".value")


def field(scope, label):
    return scope.get_by_label(label, exact=True).last


def go_to(page, address):
    field(page, "Address").fill(address)
    page.keyboard.press("Enter")


def open_view(page, site, peer):
    page.goto(f"{site.url}/#/registers?{urlencode(peer.place)}")
    press(page, "New view")
    field(page, "Repeat").select_option("200")
    expect(value(page, 0)).to_have_text("1000")


def enter(page, address, text):
    cell(page, address).dblclick()
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def write(page, address, text):
    enter(page, address, text)
    press(page, "Write")
    expect(page.get_by_role("status")).to_have_text("✓ Written and read back")


def test_a_cell_is_written_with_no_site_and_only_when_confirmed(page, make_site, peer):
    site = make_site(None).start()
    page.goto(site.url)
    page.get_by_role("link", name="Registers").click()
    field(page, "Bus or port").select_option("")
    field(page, "Port or address").fill(peer.link)
    field(page, "Id").fill("5")
    press(page, "New view")
    field(page, "Repeat").select_option("200")
    cell(page, 0).click()
    for key in ["ArrowRight", "ArrowRight", "Enter", "9", "Escape", "Enter", "5", "0"]:
        page.keyboard.press(key)
    # What is half typed outlasts a read, even one that changes this very cell.
    peer.set(2, 77)
    expect(value(page, 2)).to_have_text("77")
    page.keyboard.type("0\n")
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text(f"{peer.link} · Id 5")
    expect(dialog.get_by_role("cell")).to_have_text(
        [
            "holding:2 (PLC 40003)u16 ab",
            "77",
            "→ 500",
            "Function 06",
            "holding:2 (PLC 40003)",
            "01F4",
        ]
    )
    check_access(page)
    page.keyboard.press("Escape")
    expect(dialog).to_be_hidden()
    assert (peer.tap.writes(), peer.holds(2)) == ([], [77])
    page.keyboard.press("Enter")
    expect(dialog).to_be_visible()
    # The view moves on behind the dialog, which must still write what it shows.
    field(page, "Type").evaluate(
        "(list) => { list.value = 'f32'; list.dispatchEvent(new Event('change', {bubbles: true})) }"
    )
    press(page, "Write")
    [event] = wait_for(lambda: site.events("write"))
    assert (peer.holds(1, 3), peer.functions()) == ([1001, 500, 1003], [6])
    assert event["subject"] == f"{peer.link}#5/holding:2:u16:ab"
    assert (event["data"]["old"], event["data"]["new"]) == (77, 500)
    assert not site.file.exists()


def test_only_what_the_page_last_showed_is_offered_for_writing(page, make_site, peer):
    open_view(page, make_site("").start(), peer)
    slow, dialog = [], page.get_by_role("dialog")
    page.route("**/registers?*dry_run*", lambda route: slow.append(route))

    def let_through(count):
        wait_for(lambda: page.wait_for_timeout(10) or len(slow) == count)
        while slow:
            with page.expect_response(lambda reply: "dry_run" in reply.url):
                slow.pop(0).continue_()

    enter(page, 3, "111")
    expect(page.get_by_text("Nothing is written yet")).to_be_visible()
    page.keyboard.press("Escape")
    let_through(1)
    enter(page, 3, "111")
    page.keyboard.press("Control+A")
    page.keyboard.type("222")
    page.keyboard.press("Enter")
    let_through(2)
    expect(dialog).to_contain_text("→ 222")
    press(dialog, "Write")
    expect(value(page, 3)).to_have_text("222")
    assert peer.functions() == [6]

    field(page, "Count").fill("900")
    field(page, "Type").select_option("i16")
    expect(page.get_by_text("Nothing is read until")).to_be_visible()
    expect(cell(page, 3)).to_have_count(0)
    field(page, "Count").fill("4")
    go_to(page, "0001")
    expect(page.get_by_text("For ModScan's 0001, type 40001")).to_be_visible()
    expect(value(page, 3)).to_have_text("222")


def test_values_are_shown_and_typed_in_each_form(page, make_site, peer):
    open_view(page, make_site(None).start(), peer)
    field(page, "Type").select_option("hex")
    expect(value(page, 0)).to_have_text("0x03E8")
    enter(page, 0, "12345")
    expect(page.get_by_text("Type up to 4 hex digits")).to_be_visible()
    page.keyboard.press("Escape")
    write(page, 0, "10")
    field(page, "Type").select_option("binary")
    expect(value(page, 0)).to_have_text("0000 0000 0001 0000")
    page.get_by_label("Write with function 15 or 16").check()
    write(page, 1, "1000 0000 0000 0001")
    page.get_by_label("Write with function 15 or 16").uncheck()
    field(page, "Type").select_option("text")
    write(page, 2, "Tank1")
    expect(page.locator(".whole")).to_contain_text("\\x80\\x01Tank1\\x00")
    field(page, "Type").select_option("f32")
    field(page, "Byte order").select_option("cdab")
    write(page, 6, "-2.5")
    assert peer.holds(0, 8) == [16, 0x8001, 0x5461, 0x6E6B, 0x3100, 1005, 0, 0xC020]
    field(page, "Table").select_option("coil")
    expect(value(page, 1)).to_have_text("0")
    write(page, 1, "on")
    assert peer.client.read_coils(0, count=3, device_id=5).bits[:3] == [True, True, False]
    assert peer.functions() == [6, 16, 16, 16, 5]


def test_a_plc_number_chooses_its_table_and_a_refused_write_is_told(page, make_site, peer):
    page.expected_errors = "400|502"
    open_view(page, make_site(None).start(), peer)
    go_to(page, "30002")
    expect(value(page, 1)).to_have_text("65535")
    expect(field(page, "Table")).to_have_value("input")
    cell(page, 1).dblclick()
    expect(page.get_by_text("Read-only")).to_be_visible()
    expect(page.locator(".register-cells input")).to_have_count(0)
    field(page, "Table").select_option("holding")
    expect(value(page, 1)).to_have_text("1001")
    go_to(page, "40001")
    expect(page.get_by_text("40001 is a PLC number, and means holding:0.")).to_be_visible()
    expect(cell(page, 0)).to_have_text("0400011000")
    go_to(page, "40000")
    expect(page.get_by_text("is not a PLC number")).to_be_visible()
    expect(page.locator(".register-cells")).to_have_count(0)
    go_to(page, "holding:40001")
    expect(cell(page, 40001)).to_have_text("40001440002✕")
    expect(page.get_by_text("Good replies: 0")).to_be_visible()
    enter(page, 40001, "65536")
    expect(page.get_by_text("65536 is out of range")).to_be_visible()
    page.keyboard.press("Escape")
    enter(page, 40001, "1")
    expect(page.get_by_role("dialog")).to_contain_text("Not known")
    press(page, "Write")
    expect(page.get_by_role("dialog")).to_contain_text("Refused by the device")


def test_changes_are_marked_and_old_values_do_not_look_current(page, make_site, peer):
    page.expected_errors = "ERR_|WebSocket"
    site = make_site(None).start()
    open_view(page, site, peer)
    peer.set(3, 9)
    expect(cell(page, 3).locator(".mark")).to_have_attribute("title", "Changed from 1003")
    expect(page.locator(".register-cells .mark:not(:empty)")).to_have_count(1)
    check_access(page)
    field(page, "Repeat").select_option("0")
    expect(page.get_by_text("Not repeating")).to_be_visible()
    press(page, "Reset")
    expect(page.locator(".register-cells .mark:not(:empty)")).to_have_count(0)
    field(page, "Repeat").select_option("200")
    site.kill()
    expect(page.get_by_text("◷ Stale")).to_be_visible()
    expect(value(page, 3)).to_have_css("text-decoration-line", "line-through")


def test_views_outlast_a_reload_and_damaged_ones_are_left_out(page, make_site, peer):
    site = make_site(None).start()
    open_view(page, site, peer)
    for name, address in [("<b>Setpoints</b>", "40011"), ("Inputs", "30001"), ("Spare", "100")]:
        view = page.locator(".register-view").first
        for label, text in [("Name of the view", name), ("Address", address)]:
            field(view, label).fill(text)
            page.keyboard.press("Enter")
        press(page, "New view")
    page.get_by_role("region", name="Spare").get_by_role("button", name="Close").click()
    page.get_by_role("region", name="View 1").get_by_role("button", name="Remove").click()
    press(page, "Remove")
    expect(page.locator(".register-view")).to_have_count(2)
    kept = json.loads(page.evaluate("localStorage['register-views-1']"))
    damaged = [None, 7, kept[0] | {"type": "f8"}, kept[0] | {"place": None}]
    page.evaluate("(text) => localStorage['register-views-1'] = text", json.dumps(damaged + kept))
    page.reload()
    expect(page.locator(".register-view")).to_have_count(2)
    peer.set(10, 4)
    expect(value(page.get_by_role("region", name="<b>Setpoints</b>"), 10)).to_have_text("4")
    expect(value(page.get_by_role("region", name="Inputs"), 2)).to_have_text("65534")
    press(page, "Spare")
    expect(value(page, 100)).to_have_text("1100")
    page.evaluate("localStorage['register-views-1'] = '{'")
    page.goto(f"{site.url}/?lang=zh#/registers?{urlencode(peer.place)}")
    press(page, translator(page)("New view"))
    expect(value(page, 0)).to_have_text("1000")


def test_cells_become_points_of_one_new_device(page, make_site, peer):
    page.expected_errors = "400|503"
    site = make_site(None).start()
    open_view(page, site, peer)
    cell(page, 4).click()
    press(page, "Save as a point…")
    given = {"Name": "1st", "Label": 'Tank "A"', "Unit": "m", "Multiply by": "0.01"}
    for label, text in (given | {"Name of the new device": "tank"}).items():
        field(page, label).fill(text)
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_contain_text("name starts with a letter")
    check_access(page)
    assert not site.file.exists()
    field(page, "Name").fill("level")
    press(page, "Save")
    expect(cell(page, 4)).to_contain_text("level")
    field(page, "Count").fill("1")
    field(page, "Type").select_option("f32")
    go_to(page, "200")
    cell(page, 200).click()
    press(page, "Save as a point…")
    field(page, "Name").fill("heat")
    press(page, "Save")
    page.get_by_role("link", name="See it on the overview").click()
    expect(point(page, "tank/level")).to_contain_text("10.04m")
    expect(point(page, "tank/level")).to_contain_text('Tank "A"')
    wait_for(lambda: site.times("tank/heat"))
    assert site.sample("tank/heat")["value"] == 20.1
    assert [file.name for file in (site.file.parent / "profiles").iterdir()] == ["tank.toml"]


def test_a_viewer_reads_a_bus_by_its_old_link_and_nothing_else(page, make_site, peer):
    device = '[[bus.device]]\nname = "plc"\nid = 5\npoints = ["holding:0"]\n'
    site = make_site(bus(peer.link) + device)
    site.account("guest", "--role", "viewer")
    viewer, operator = (
        {"authorization": f"Bearer {site.account(role, '--token', '--role', role)}"}
        for role in ("viewer", "operator")
    )
    page.expected_errors = "401"
    page.goto(site.start().url + "/#/lines?bus=line&tool=registers")
    page.get_by_label("User name").fill("guest")
    page.get_by_label("Password").fill("correct horse")
    press(page, "Log in")
    press(page, "New view")
    cell(page, 1).dblclick()
    expect(page.get_by_text("Read-only")).to_be_visible()
    expect(page.locator(".register-cells input, .about-cell button:visible")).to_have_count(0)
    with socket.create_server(("127.0.0.1", 0)) as other:
        elsewhere = {"link": f"tcp://127.0.0.1:{other.getsockname()[1]}", "id": 5}
        for who, place in [(viewer, peer.place | {"baud": 1200}), (operator, elsewhere)]:
            read = f"registers?address=0&{urlencode(place)}"
            assert site.request("GET", read, None, who)[0] == 403
        for who, place in [(viewer, peer.place), (operator, elsewhere)]:
            assert changes(site, place, who) == [403, 403]
    assert peer.functions() == []


def changes(site, place, headers=None):
    bodies = {"registers": {"values": {"40001": 1}}, "points": {"address": "40001", "name": "a"}}
    return [
        site.request("POST", path, body | {"device": place}, headers)[0]
        for path, body in bodies.items()
    ]


def test_a_write_must_be_allowed_and_as_it_was_confirmed(make_site, peer, start):
    assert changes(make_site("read_only = true", "locked").start(), peer.place) == [403, 403]
    site = make_site(None).start()
    body = {"device": peer.place, "values": {"40001": 1}}
    [request] = site.post("registers?dry_run=true", body)["requests"]
    other = body | {"multiple": True, "confirmed": [request["bytes"]]}
    assert site.request("POST", "registers", other)[0] == 409
    assert site.request("POST", "registers?dryrun=true", body)[0] == 400
    assert site.request("POST", "registers", body | {"values": {"holding:0-9": 1}})[0] == 400
    assert peer.functions() == []
    line = Simulator(start, "flex4025@1")
    to_all = {"device": {"link": line.link, "id": 0}, "values": {"holding:128": 4}}
    status, refusal, _ = site.request("POST", "registers", to_all)
    assert (status, "yes=true" in refusal["error"]) == (400, True)


def test_a_point_joins_a_device_with_another_profile_or_changes_no_file(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    folder, place = site.file.parent / "profiles", {"link": oven.link, "id": 1}
    site.wait_for_value("oven/ch0.value", 147.4)
    recorded = {one["point"] for one in site.get("values")}
    raw = {"device": place, "address": "30001:i16", "name": "raw"}

    def is_refused(body):
        files = {file: file.read_text() for file in site.file.parent.rglob("*.toml")}
        status = site.request("POST", "points", body)[0]
        return status >= 400 and files == {
            file: file.read_text() for file in site.file.parent.rglob("*.toml")
        }

    for mistake in [{"name": "CH0.value"}, {"scale": 0}, {"address": "coil:0", "scale": 2}]:
        assert is_refused(raw | mistake), mistake
    assert not folder.exists()
    assert site.post("points", raw) == {"point": "oven/raw", "profile": "profiles/oven.toml"}
    # The profile has been written by the time that the site file turns out to be broken.
    text, word = site.file.read_text(), {"device": place, "address": "input:0:u16:ba", "length": 2}
    site.file.write_text(text + "[")
    assert is_refused(word | {"name": "word"})
    site.file.write_text(text)
    site.post("points", word | {"name": "word"})
    site.wait_for_value("oven/raw", 1474)
    site.wait_for_value("oven/word", "\\xC2\\x05")
    assert {one["point"] for one in site.get("values")} == recorded | {"oven/raw", "oven/word"}
    site.post("registers", {"device": place, "values": {"holding:128": 4}})
    assert wait_for(lambda: site.events("write"))[0]["subject"] == "oven/holding:128"


def test_an_older_backup_still_fits_a_device_that_has_got_a_point(make_site, oven, tmp_path):
    (tmp_path / "mine.toml").write_text('format = 1\nextends = "flex4025"\n')
    site = make_site(bus(oven.link) + OVEN.replace("flex4025", "mine.toml")).start()
    backup = site.get("devices/oven/backup")
    site.post(
        "points", {"device": {"link": oven.link, "id": 1}, "address": "30001:hex", "name": "raw"}
    )
    site.wait_for_value("oven/raw", 1474)
    assert site.post("devices/oven/backup?dry_run=true", backup)["changes"] == []


def test_a_serial_port_is_written_and_then_recorded_with_its_settings(make_site, pymodbus_server):
    port = pymodbus_server("ascii").split()[0]
    site = make_site(f'allow_links = ["{port}"]').start()
    place = {"link": port, "id": 5, "baud": 9600, "protocol": "ascii"}
    values = {"holding:3:i16": -2, "coil:1": True}
    results = site.post("registers", {"device": place, "values": values})["results"]
    assert [one["result"] for one in results] == ["verified"] * 2
    for name, address in [("pump", "coil:1"), ("level", "40004:i16"), ("bits", "40004")]:
        site.post("points", {"device": place, "address": address, "name": name})
    for name, wanted in [("pump", True), ("level", -2), ("bits", 65534)]:
        site.wait_for_value(f"device-5/{name}", wanted)
    read = site.get(f"registers?address=40004&{urlencode(place)}")
    assert (read["device"], read["cells"][0]["names"]) == ("device-5", ["level", "bits"])


def test_a_port_is_opened_with_the_chosen_stop_bits(page, make_site, pymodbus_server):
    port = pymodbus_server("rtu").split()[0]
    site = make_site(f'allow_links = ["{port}"]').start()
    page.goto(f"{site.url}/#/registers?{urlencode({'link': port, 'id': 5})}")
    field(page, "Stop bits").select_option("2")
    press(page, "New view")
    expect(value(page, 0)).to_have_text("1000")
    assert " cstopb" in subprocess.check_output(["stty", "-aF", port], text=True)


def test_a_saved_point_takes_no_default_from_the_profile_that_it_extends(make_site, peer, tmp_path):
    defaults = '[defaults]\ntype = "f32"\norder = "cdab"\nmirrored = true\n'
    (tmp_path / "mine.toml").write_text(
        f'format = 1\n{defaults}[[point]]\nname = "a"\naddress = 0\n'
    )
    device = '[[bus.device]]\nname = "plc"\nid = 5\nprofile = "mine.toml"\n'
    site = make_site(bus(peer.link) + device).start()
    saved = {"word": ("40011", 1010), "heat": ("40201:f32", 20.1), "pump": ("00001", True)}
    for name, (address, wanted) in saved.items():
        site.post("points", {"device": peer.place, "address": address, "name": name})
        site.wait_for_value(f"plc/{name}", wanted)
