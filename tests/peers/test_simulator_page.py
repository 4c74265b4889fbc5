"""The simulator's page, its routes and its trace, against an independent master."""

import json
import re
import socket
import subprocess
import urllib.error
import urllib.request

import jsonschema
import openapi_spec_validator
import pytest
from browsing import check_access, point, press, translator
from conftest import FIELDHAND, fieldhand, first_line, values, wait_for
from playwright.sync_api import expect
from pymodbus.client import ModbusTcpClient
from sites import Simulator, free_port, run

TCP = "--on tcp://127.0.0.1:0"
UDP = "--on udp://127.0.0.1:0"
MISSING = 0x8000


class Served(Simulator):
    def __init__(self, start, arguments):
        super().__init__(start, f"{arguments} --listen 127.0.0.1:0")
        self.url = first_line(self.process)

    def request(self, path, body=None, headers=None):
        return request(f"{self.url}/api/v1/simulator{path}", body, headers)

    def obey(self, command):
        status, reply = self.request("/commands", {"command": command})
        assert status == 200, reply
        return reply["answer"]

    def client(self):
        return ModbusTcpClient("127.0.0.1", port=int(self.link.split(":")[-1]))


def request(url, body=None, headers=None):
    data = body and json.dumps(body).encode()
    try:
        reply = urllib.request.urlopen(urllib.request.Request(url, data, headers or {}))
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        return reply.status, json.load(reply)


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def go(page, screen):
    page.get_by_role("navigation").get_by_role("link", name=screen).click()


def test_a_sensor_is_opened_shorted_and_mended_and_a_master_sees_it(start, page):
    page.expected_errors = "status of 400"
    simulator = Served(start, f"flex4025@1 {TCP} --speed 20 --input 1/ch*=Pt100@25C")
    page.goto(simulator.url)
    row = page.locator('[data-channel="ch1"]')
    with simulator.client() as client:

        def wait_for_second(word):
            wait_for(lambda: client.read_input_registers(0, count=2).registers == [250, word])

        enter(page, "Input of ch1", "147.4")
        expect(row.get_by_role("alert")).to_contain_text("`147.4` needs one of the units")
        enter(page, "Input of ch1", "147.4C")
        wait_for_second(1474)
        for harm, state in [("Break", "Wire broken"), ("Short", "Shorted")]:
            row.get_by_role("button", name=harm).click()
            wait_for_second(MISSING)
            expect(row).to_contain_text(state)
            expect(point(page, "ch1.value")).to_contain_text("Missing")
            row.get_by_role("button", name="Mend").click()
            wait_for_second(1474)
            expect(point(page, "ch1.value")).to_contain_text("147.4 °C")
        row.get_by_role("button", name="Waveform…").click()
        page.get_by_role("combobox", name="Waveform").select_option("ramp")
        enter(page, "Period, or length of the ramp", "1s")
        expect(row).to_contain_text("ramp:20°C:80°C:1s")
        wait_for_second(800)
    check_access(page)


def test_registers_and_switches_change_what_a_master_reads(start, page):
    simulator = Served(start, f"flex4025@1 plr1400@2 {TCP}")
    oven = f"{simulator.link} -p flex4025 --timeout 200ms --retries 0"
    page.goto(f"{simulator.url}/#/registers")
    enter(page, "New value of ch0.value", "-0.7")
    expect(page.get_by_role("row", name="ch0.value")).to_contain_text("FFF9")
    assert values(f"{oven} ch0.value") == [-0.7]
    press(page, "Unpin")
    expect(point(page, "ch0.value")).to_contain_text("25.0")
    page.get_by_role("searchbox").fill("holding:0x80")
    fieldhand(f"write {oven} ch0.filter=7")
    expect(page.locator("tbody")).to_contain_text("0007")
    check_access(page)

    go(page, "Switches")
    page.get_by_role("group", name="DIP switches").get_by_label("6").click()
    press(page, "Power off")
    expect(page.get_by_text("This device has no power")).to_be_visible()
    assert "no reply" in fieldhand(f"read {oven} ch0.value", status=1)[0]["error"]
    press(page, "Power on")
    expect(page.get_by_text("Answers to id 4")).to_be_visible()
    assert values(f"{oven} --id 4 ch0.filter") == [7]
    simulator.tell("set 1/locked=on")
    expect(page.get_by_label("locked")).to_be_checked()
    check_access(page)

    page.get_by_label("Device", exact=True).select_option("2")
    go(page, "Registers")
    page.get_by_role("searchbox").fill("batch")
    enter(page, "New value of batch", "<b> 7")
    expect(point(page, "batch")).to_contain_text("<b> 7")
    assert values(f"{simulator.link} -p plr1400 --id 2 batch") == ["<b> 7"]


def test_faults_come_and_go_and_the_requests_show_them(start, page):
    simulator = Served(start, f"flex4025@1 {TCP} --fault busy --set 1/ch0.value=147.4")
    page.goto(f"{simulator.url}/#/faults")
    expect(page.get_by_label("busy", exact=True)).to_be_checked()
    expect(page.get_by_label("bad-checksum", exact=True)).to_have_count(0)
    with simulator.client() as client:
        assert client.read_input_registers(0).exception_code == 6
        page.get_by_label("busy", exact=True).click()
        page.get_by_label("no-path", exact=True).click()
        expect(page.get_by_text("Active faults: no-path=100%")).to_be_visible()
        assert client.read_input_registers(0).exception_code == 0x0A
        check_access(page)
        press(page, "End all faults")
        expect(page.get_by_label("no-path", exact=True)).not_to_be_checked()
        assert client.read_input_registers(0).registers == [1474]
        fieldhand(f"read {simulator.link} --id 9 input:0 --timeout 50ms --retries 0", status=1)

        go(page, "Incoming requests")
        rows = page.locator("tbody tr")
        expect(rows).to_contain_text(["id 9", "registers: 1474", "Fault: no-path", "exception 6"])
        expect(rows.first).to_contain_text("No reply")
        expect(rows.nth(1)).to_contain_text(f"127.0.0.1:{client.socket.getsockname()[1]}")
        rows.nth(1).locator("summary").last.click()
        expect(page.get_by_text("ch0.value = 147.4")).to_be_visible()
        expect(page.get_by_label("Pause")).to_be_checked()
        check_access(page)
        for _ in range(1100):
            client.read_input_registers(0)
    expect(rows).to_have_count(4)
    page.get_by_label("Pause").uncheck()
    expect(page.get_by_text("1,104 so far")).to_be_visible()
    kept = simulator.request("/requests?limit=1000")[1]["requests"]
    assert [one["number"] for one in kept] == list(range(105, 1105))


def test_the_page_copes_with_a_full_line_of_large_devices_in_chinese(start, page, tmp_path):
    page.expected_errors = "status of 400"
    profile = tmp_path / "large.toml"
    profile.write_text("format = 1\npoint = [{ name = 'p{n}', repeat = [0, 2999], address = 0 }]")
    simulator = Served(start, f"{profile}@1-247 {TCP} --set 247/p100=77")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{simulator.url}/?lang=zh#/registers")
    zh = translator(page)
    page.get_by_label(zh("Device"), exact=True).select_option("247")
    expect(page).to_have_url(re.compile("id=247"))
    expect(point(page, "p99")).to_be_visible()
    press(page, zh("Next points"))
    expect(point(page, "p100")).to_contain_text("77")
    expect(page.locator("tbody tr")).to_have_count(100)
    enter(page, zh("New value of {name}", name="p100"), "hot")
    expect(page.get_by_role("alert")).to_contain_text("不是数字")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_newcomer_breaks_a_sensor_of_the_demo_and_sees_the_alarm(start, page):
    url = f"http://127.0.0.1:{free_port()}"
    command = [FIELDHAND, "demo", "--listen", url.removeprefix("http://")]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as demo:
        try:
            assert any(f"{url}/simulator" in line for line in demo.stderr)
            page.goto(url)
            with page.expect_popup() as opened:
                page.get_by_role("link", name="break a sensor").click()
            simulator = opened.value
            simulator.locator('[data-channel="ch0"]').get_by_role("button", name="Break").click()
            simulator.locator('[data-channel="ch3"]').get_by_role("button", name="Mend").click()
            expect(point(page, "oven/ch3.value")).to_contain_text(re.compile(r"17\d\.\d"))
            go(page, "Alarms")
            alarm = page.get_by_role("row").filter(has_text="Zone 1, top").first
            expect(alarm).to_contain_text("No value")
            commands, mend = f"{url}/api/v1/simulator/commands", {"command": "mend 1/ch0"}
            assert request(commands, mend, {"origin": "http://other.example"})[0] == 403
            page.close()
        finally:
            demo.terminate()


def test_every_route_answers_as_the_document_says(start):
    simulator = Served(start, "flex4025@1 plr1400@2 flex4025@3,protocol=adam --checksum")
    simulator.obey("short 2/ch1")
    values(f"{simulator.link} -p flex4025 --id 3 --protocol adam --checksum ch0.value")
    document = simulator.request("/openapi.json")[1]
    openapi_spec_validator.validate(document)
    for path, methods in document["paths"].items():
        body = {"command": "show 1"} if "post" in methods else None
        status, reply = request(simulator.url + path.format(name=2), body)
        [operation] = methods.values()
        schema = operation["responses"][str(status)]["content"]["application/json"]["schema"]
        jsonschema.validate(reply, schema | {"components": document["components"]})
    asked = simulator.request("/requests?id=3")[1]["requests"]
    assert any("ch0.value = 25.0" in one["reply"]["text"] for one in asked)
    assert simulator.request("/requests?id=2")[1] == {"total": len(asked), "requests": []}


def test_other_sites_and_bad_requests_are_refused_and_change_nothing(start):
    simulator = Served(start, f"flex4025@1 {TCP}")
    for headers in [
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:1"},
        {"sec-fetch-site": "cross-site"},
        {"host": "rebound.example"},
    ]:
        assert simulator.request("/commands", {"command": "power 1 off"}, headers)[0] == 403
        assert simulator.request("/requests", None, headers)[0] == 403
    for command in ["open 1/ch16", "open 7/ch0", "fault mute ecko", "set 1/ch0.filter=x", "mend"]:
        print(command, file=simulator.process.stdin, flush=True)
        status, reply = simulator.request("/commands", {"command": command})
        assert (status, f"error: {reply['error']}") == (400, first_line(simulator.process))
    for command in ["quit", "", "show " + "1" * 70_000]:
        assert simulator.request("/commands", {"command": command})[0] == 400
    for path, status in [("/devices/7", 404), ("/devices/x", 400), ("/requests?limit=0", 400)]:
        assert simulator.request(path)[0] == status
    assert values(f"{simulator.link} -p flex4025 ch0.value") == [25.0]


@pytest.mark.parametrize("on", ["pty", "tcp://127.0.0.1:0", "udp://127.0.0.1:0"])
def test_only_the_faults_of_the_link_are_offered(start, on):
    faults = Served(start, f"flex4025@1 --on {on}").request("")[1]["faults"]
    offered = {one["name"] for one in faults if one["applies"]} & {"echo", "close", "duplicate"}
    assert offered == {{"pty": "echo", "tcp": "close", "udp": "duplicate"}[on[:3]]}


def test_bytes_that_are_no_request_are_listed_though_their_sender_hangs_up(start):
    simulator = Served(start, "flex4025@1 --on serial+tcp://127.0.0.1:0 --fault late")
    with socket.create_connection(("127.0.0.1", simulator.link.split(":")[-1])) as master:
        master.sendall(bytes.fromhex("01 03 00 00 00 01 09 09"))
    [one] = wait_for(lambda: simulator.request("/requests")[1]["requests"])
    assert (one["request"]["frame"], one["request"]["valid"]) == ("01 03 00 00 00 01 09 09", False)
    assert (one["outcome"], one["faults"]) == ("silence", [])


def test_the_page_needs_a_free_port_on_this_computer():
    ran = run("simulate", "flex4025", "--listen", "0.0.0.0:0", status=2)
    assert b"has no password" in ran.stderr and not ran.stdout
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        ran = run("simulate", "flex4025", "--listen", address, status=1)
    assert f"cannot serve the page on {address}".encode() in ran.stderr and not ran.stdout


@pytest.mark.parametrize("flags", ["--baud 19200", "--protocol ascii", "--protocol adam", TCP, UDP])
def test_the_trace_is_the_masters_and_decode_reads_it(flags):
    command = f"simulate flex4025@1 --trace --set 1/ch0.value=147.4 {flags}".split()
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([FIELDHAND, *command], text=True, **pipes) as simulator:
        try:
            link = f"{first_line(simulator)} {'' if '--on' in flags else flags}"
            master = run(*f"read {link} -p flex4025 ch0.value --trace".split(), text=True)
        finally:
            trace = simulator.communicate("quit\n")[1]
    frames = re.compile("(?m)^[<>] .*")
    assert frames.findall(trace) == frames.findall(master.stderr)
    decoded = run("decode", "-p", "flex4025", "-f", "-", input=trace, text=True)
    assert "ch0.value = 147.4" in decoded.stdout
