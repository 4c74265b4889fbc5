"""The search for a device's registers: against pymodbus, through the API, and on the page."""

import sys

import pytest
from browsing import check_access, press
from conftest import HERE, fieldhand, first_line, values, wait_for
from playwright.sync_api import expect
from sites import OVEN, Simulator, Tap, bus

FOUND = ["holding:0-19", "holding:100-149", "holding:1000-1299", "holding:4096-4103"]


@pytest.fixture
def sparse(start):
    script = HERE / "pymodbus_server.py"
    return Tap("tcp://" + first_line(start(sys.executable, script, "socket", "tcp", "sparse")))


def test_pymodbus_is_searched_by_reads_alone_and_read_with_the_profile(sparse, tmp_path):
    scan = f"scan {sparse.link} --id 5 --registers"
    found = fieldhand(f"{scan} holding:0-9999 --output {tmp_path}/found.toml")
    assert [one["address"] for one in found] == FOUND
    assert set(sparse.requests) == {(5, 3)} and len(sparse.requests) < 700
    expected = [address for one in found for address in range(one["first"], one["last"] + 1)]
    assert values(f"{sparse.link} --profile {tmp_path}/found.toml") == expected
    [lone] = fieldhand(f"{scan} 47701-47900 --thorough")
    assert (lone["address"], lone["plc"], lone["values"]) == ("holding:7777", "47778", [7777])


def test_a_search_shares_the_line_with_polls_and_is_stopped(make_site, oven):
    tap = Tap(oven.link)
    site = make_site(bus(tap.link) + OVEN).start()
    wanted = {"link": tap.link, "id": 1, "ranges": ["holding"], "thorough": True}
    assert site.request("GET", "register-scan/profile")[0] == 404
    assert site.request("POST", "register-scan", wanted | {"ranges": ["volts"]})[0] == 400
    assert site.request("POST", "register-scan", wanted | {"link": str(site.file)})[0] == 403
    site.post("register-scan", wanted)
    assert site.request("POST", "register-scan", wanted)[0] == 409
    assert site.request("GET", "register-scan/profile")[0] == 409
    polls = tap.requests.count((1, 4))
    wait_for(lambda: tap.requests.count((1, 4)) > polls + 2 and site.get("register-scan")["found"])
    assert site.request("DELETE", "register-scan")[1]["requests"] > 0
    wait_for(lambda: not site.get("register-scan")["running"])
    scan = site.get("register-scan")
    assert scan["found"][0]["partial"] and "was stopped" in scan["remarks"][-1]
    assert not tap.writes()


def test_a_viewer_can_neither_start_nor_see_a_search(make_site, oven):
    site = make_site(bus(oven.link) + OVEN)
    token = site.account("guest", "--token", "--role", "viewer")
    site.account("admin")
    site.start()
    viewer, wanted = {"authorization": f"Bearer {token}"}, {"link": oven.link, "id": 1}
    assert site.request("POST", "register-scan", wanted, viewer)[0] == 403
    for path in ["register-scan", "register-scan/profile"]:
        assert site.request("GET", path, None, viewer)[0] == 403


def test_the_page_finds_registers_opens_them_and_gives_a_profile(page, make_site, start):
    line = Simulator(start, "xy-md02@3 --on tcp://127.0.0.1:0 --set 3/temperature=21.5")
    page.expected_errors = "400"
    page.goto(make_site(None).start().url + f"/#/registers?link={line.link}&id=3")
    page.get_by_label("Ranges").fill("volts")
    press(page, "Find registers")
    expect(page.get_by_text("is not a range")).to_be_visible()
    page.get_by_label("Ranges").fill("30001-31000, coil")
    press(page, "Find registers")
    expect(page.get_by_text("may have been missed")).to_be_visible()
    found = page.get_by_role("region", name="Addresses that answer")
    expect(found).to_contain_text("30002-30003")
    check_access(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download a first profile").click()
    assert values(f"{line.link} --profile {download.value.path()}")[0] == 215
    press(page, "input:1-2")
    expect(page.get_by_text("215", exact=True)).to_be_visible()
    line.tell("power 3 off")
    page.get_by_label("Timeout").fill("50ms")
    press(page, "Find registers")
    expect(page.get_by_text("nothing is known of the registers")).to_be_visible()
