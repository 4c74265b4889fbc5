"""The HTTP API against its own OpenAPI document, and its guards."""

import re
import socket
import subprocess
import time

import jsonschema
import openapi_spec_validator
import pytest
from chats import Slack
from conftest import values, wait_for
from sites import HOT, OVEN, Simulator, Tap, bus, free_port, longest_gap, run

WRITE = {"ch2.sensor": "Pt1000-3851"}
BACKUP = 'format = 1\nprofile = "flex4025"\n[settings]\nch2.sensor = "Pt1000-3851"\n'
WRITES = [
    ("POST", "devices/oven/write", WRITE),
    ("POST", "devices/oven/settings", WRITE),
    ("POST", "devices/oven/backup", BACKUP),
    ("POST", "buses/line/send", {"frame": "01 06 00 22 00 01"}),
    ("POST", "buses/line/send", {"frame": "000100000006 01 06 0022 0001", "verbatim": True}),
    ("DELETE", "devices/oven", None),
]


@pytest.fixture
def tap(oven):
    return Tap(oven.link)


def statuses(site, headers=None):
    return {site.request(*write, headers)[0] for write in WRITES}


def test_every_route_answers_as_the_document_says(make_site, start, serve):
    line = Simulator(start, "flex4025@1,2 --set 1/ch0.value=190")
    process = '[[process]]\nname = "bake"\npoints = ["oven/ch0.value"]\nhold = { preset = 121 }\n'
    site = make_site(
        serve(Slack).section() + bus(line.link, 'gateway = "127.0.0.1:0"') + OVEN + HOT + process
    )
    token = {"authorization": f"Bearer {site.account('script', '--token')}"}
    site.account("admin")
    site.start().wait_until_stored()
    document = site.get("openapi.json")
    openapi_spec_validator.validate(document)
    alarm = {"subject": "oven/ch0.value", "level": "high"}
    label = {"point": "oven/ch0.value", "values": {"label": "Core"}}
    version = site.request("GET", "setup", None, token)[1]["version"]
    signature = {"name": "admin", "password": "correct horse"}
    no_process = {"section": "process", "at": [0], "remove": True}
    table = "Address,Name\n0,Core\n"
    draft = site.request("POST", "imports?file=map.csv", table, token)[1]["draft"]["name"]
    imported = {"link": line.link, "id": 2, "points": ["core"]}
    search = {"link": line.link, "id": 2, "ranges": ["30001"]}
    site.request("POST", "register-scan", search, token)
    wait_for(lambda: not site.request("GET", "register-scan", None, token)[1]["running"])
    calls = [
        *(("GET", path, None) for path in ["register-scan", "register-scan/profile"]),
        ("POST", "register-scan", search),
        ("DELETE", "register-scan", None),
        ("POST", "processes/bake/start", {"number": "B7", "product": "Bread"}),
        ("GET", "processes", None),
        ("POST", "processes/bake/stop", None),
        ("POST", "processes/bake/mark?from=-1h&to=-2s", {}),
        ("POST", "batches/B7/correct", {"field": "load", "value": "12", "comment": "Left out"}),
        ("POST", "batches/B7/review", signature | {"decision": "rejected", "comment": "Too hot"}),
        *(("GET", path, None) for path in ["batches", "batches/B7", "batches/B7/record"]),
        *(("GET", f"{path}?from=-1h", None) for path in ["report", "report/file"]),
        ("POST", "setup", {"version": version, "entries": [no_process], "points": [label]}),
        ("GET", "setup", None),
        ("GET", "setup/points?profile=flex4025", None),
        ("POST", "alarms/shelve", alarm | {"time": "1h"}),
        ("POST", "alarms/unshelve", alarm),
        *(
            ("GET", path, None)
            for path in ["values", "site", "status", "events", "alarms", "links"]
        ),
        *(("GET", path, None) for path in ["profiles", "session", "openapi.json", "/metrics"]),
        ("GET", "/healthz", None),
        ("GET", "history?point=oven/ch0.value", None),
        ("GET", "export?point=oven/ch0.value", None),
        ("GET", "backup", None),
        ("GET", "devices/oven/settings", None),
        ("GET", "devices/oven/backup", None),
        ("GET", "buses/line/read?id=2&point=holding:0-1", None),
        ("GET", "buses/line/traffic", None),
        ("GET", f"registers?link={line.link}&id=2&address=30001&count=2", None),
        ("POST", "registers", {"device": {"link": line.link, "id": 2}, "values": {"40129": 4}}),
        *WRITES[:4],
        ("POST", "alarms/acknowledge", {"level": "high"}),
        ("POST", "clock/confirm", None),
        ("POST", "notifiers/slack/test", None),
        ("POST", "scan", {"link": line.link, "ids": "1-2"}),
        ("GET", "scan", None),
        ("DELETE", "scan", None),
        ("POST", "imports?file=map.csv", table),
        *(("POST", f"imports/{draft}/{what}", imported) for what in ["read", "try"]),
        ("POST", f"imports/{draft}/add", imported | {"id": 4}),
        ("POST", "devices", {"link": line.link, "id": 2, "profile": "flex4025"}),
        ("POST", "devices/oven/copy", {"to": ["flex4025-2"]}),
        ("POST", "devices/oven/versions", None),
        ("GET", "devices/oven/versions", None),
        ("GET", "device-backups", None),
        ("POST", "devices/oven/replace", {"backup": 1}),
        ("POST", "new-devices", {"devices": [{"link": line.link, "id": 3, "points": ["coil:0"]}]}),
        (
            "POST",
            "points",
            {"device": {"link": line.link, "id": 3}, "address": "30001", "name": "t"},
        ),
        ("DELETE", "devices/oven", None),
        ("POST", "session", signature),
        ("DELETE", "session", None),
    ]
    untried = {(path, method) for path, all in document["paths"].items() for method in all}
    for method, path, body in calls:
        status, content, _ = site.request(method, path, body, token)
        assert status == 200, (path, content)
        route = re.sub(f"/(oven|line|slack|bake|B7|{draft})", "/{name}", path.split("?")[0])
        route = route if route[0] == "/" else f"/api/v1/{route}"
        untried.discard((route, method.lower()))
        operation = document["paths"][route][method.lower()]
        for part, value in [
            (operation["responses"]["200"], content),
            (operation.get("requestBody"), body),
        ]:
            if isinstance(value, dict | list):
                schema = part["content"]["application/json"]["schema"]
                jsonschema.validate(value, schema | {"components": document["components"]})
    assert untried == {("/api/v1/stream", "get")}


def test_the_writes_that_guards_refuse_do_reach_the_line_without_them(make_site, tap):
    site = make_site(bus(tap.link) + OVEN).start()
    for write in WRITES[:-1]:
        site.post("devices/oven/write", {"ch2.sensor": "Pt100-3851"})
        before = len(tap.writes())
        assert site.request(*write)[0] == 200
        assert len(tap.writes()) > before, write


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "rebound.example"},
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
    ],
)
def test_another_site_can_neither_read_nor_write(make_site, tap, headers):
    site = make_site(bus(tap.link) + OVEN).start()
    assert statuses(site, headers) == {403}
    for path in ("values", "stream", "/metrics", "buses/line/read?id=77&point=holding:0"):
        assert site.request("GET", path, None, headers)[0] == 403
    assert not tap.writes() and {id for id, _ in tap.requests} == {1}


def test_a_proxys_name_is_let_in_by_the_site_file_and_only_on_its_port(make_site):
    site = make_site('hosts = ["plant.example", "odd.example:8443"]\n').start()
    for host, origin, status in [
        ("127.0.0.1:8485", "https://plant.example", 200),
        ("plant.example:8485", "http://plant.example:8485", 200),
        ("odd.example", "https://odd.example:8443", 200),
        ("odd.example:8443", "https://odd.example:8443", 200),
        ("plant.example", "https://plant.example:3000", 403),
        ("plant.example:8485", "http://plant.example", 403),
        ("127.0.0.1:8485", "https://odd.example", 403),
    ]:
        assert site.request("GET", "values", None, {"host": host, "origin": origin})[0] == status
    headers = {"host": "plant.example", "origin": "https://plant.example"}
    status, _, answer = site.request("GET", "/", None, headers)
    assert status == 200 and "default-src 'self'" in answer["content-security-policy"]


def test_read_only_forbids_every_write_and_still_reads(make_site, tap):
    site = make_site("read_only = true\n" + bus(tap.link) + OVEN).start()
    assert statuses(site) == {403}
    assert site.request("POST", "buses/line/send", {"frame": "01 41 00"})[0] == 403
    assert site.post("buses/line/send", {"frame": "01 04 00 00 00 01"})["failure"] is None
    assert not tap.writes()


def test_strangers_and_viewers_cannot_write(make_site, tap):
    site = make_site(bus(tap.link) + OVEN)
    viewer = {"authorization": f"Bearer {site.account('screen', '--token', '--role', 'viewer')}"}
    site.account("admin")
    assert "$argon2id$" in site.file.read_text() and "horse" not in site.file.read_text()
    site.start()
    assert statuses(site) == statuses(site, {"authorization": "Bearer wrong"}) == {401}
    assert site.request("GET", "values")[0] == site.request("GET", "/metrics")[0] == 401
    assert statuses(site, viewer) == {403}
    assert site.request("GET", "values", None, viewer)[0] == 200
    assert not tap.writes()
    login = site.request("POST", "session", {"name": "admin", "password": "correct horse"})
    cookie = {"cookie": login[2]["set-cookie"].split(";")[0]}
    assert site.request(*WRITES[0], cookie)[0] == 200
    for other in ("用户=炉".encode(), "user=炉".encode("gbk")):
        both = {"cookie": other + b"; " + cookie["cookie"].encode()}
        assert site.request("GET", "values", None, both)[0] == 200
    site.request("DELETE", "session", None, cookie)
    assert statuses(site, cookie) == {401}


def test_login_tries_are_limited(make_site, tap):
    site = make_site(bus(tap.link) + OVEN)
    site.account("admin")
    site.start()
    tries = [{"name": "admin", "password": word} for word in [*"abcde", "correct horse"]]
    answers = [site.request("POST", "session", login) for login in tries]
    assert [status for status, *_ in answers] == [401] * 5 + [429]
    assert "set-cookie" not in answers[-1][2] and not tap.writes()


def test_another_address_needs_a_password(make_site, tap):
    site = make_site(bus(tap.link) + OVEN)
    assert b"needs a password" in run("run", site.file, "--listen", "0.0.0.0:0", status=2).stderr
    assert tap.connections == 0


def test_a_large_or_malformed_body_is_refused(make_site, tap):
    site = make_site(bus(tap.link) + OVEN).start()
    padded = '{"ch2.sensor": "Pt1000-3851"' + " " * (1 << 20) + "}"
    assert site.request("POST", "devices/oven/write", padded)[0] == 413
    for body in ["[" * 100_000, "", WRITE | {"ch3.sensor": "Pt7"}, WRITE | {"ch0.value": 1}]:
        assert site.request("POST", "devices/oven/write", body)[0] == 400
    assert not tap.writes()


def test_requests_name_no_file_and_no_link_of_their_own(make_site, tap, oven, tmp_path):
    other, profile = Tap(oven.link), tmp_path / "elsewhere.toml"
    profile.write_text('format = 1\nextends = "flex4025"\n')
    site = make_site(bus(tap.link) + OVEN)
    token = {"authorization": f"Bearer {site.account('script', '--token', '--role', 'operator')}"}
    before = site.start().file.read_text()
    for link in (other.link, str(profile), f"/dev/../{profile}"):
        assert site.request("POST", "scan", {"link": link}, token)[0] in (400, 403)
        assert site.request("POST", "devices", {"link": link, "id": 1}, token)[0] in (400, 403)
    new = {"link": tap.link, "id": 2, "profile": str(profile)}
    assert site.request("POST", "devices", new, token)[0] == 403
    assert site.request("GET", "/../plant.toml")[0] == 404
    assert not tap.writes() and other.connections == 0 and site.file.read_text() == before
    allowing = make_site(f'allow_links = ["{other.link}"]\n', "other")
    token = {
        "authorization": f"Bearer {allowing.account('script', '--token', '--role', 'operator')}"
    }
    assert (
        allowing.start().request("POST", "scan", {"link": other.link, "ids": "1"}, token)[0] == 200
    )
    wait_for(lambda: allowing.request("GET", "scan", None, token)[1]["finds"])


def test_a_backup_is_restored_and_the_site_follows_a_new_id(make_site, start):
    line = Simulator(start, "temp-transmitter@192")
    device = '[[bus.device]] # by the door\nname = "tank"\nid = 192\nprofile = "temp-transmitter"\n'
    site = make_site(bus(line.link) + device).start()
    backup = site.get("devices/tank/backup")
    site.post("devices/tank/settings", {"filter": 3, "id": 200})
    assert "id = 200" in site.file.read_text() and "# by the door" in site.file.read_text()
    wait_for(lambda: site.sample("tank/value").get("id") == 200)
    assert [one["point"] for one in site.post("devices/tank/backup", backup)["changes"]] == [
        "filter"
    ]
    site.stop()
    assert values(f"{line.link} --id 200 --profile temp-transmitter filter") == [0]


def test_the_site_follows_a_device_that_moves_at_power_up(make_site, start):
    line = Simulator(start, "flex4025@1")
    site = make_site(bus(line.link, "retries = 0") + OVEN + 'offline_after = "1s"\n').start()
    site.post("devices/oven/settings", {"port0.id": 7})
    assert "id = 1" in site.file.read_text()
    line.tell("power 1")
    wait_for(lambda: site.sample("oven/ch0.value").get("id") == 7)
    assert "id = 7" in site.file.read_text()


@pytest.mark.parametrize("order", ["1234", "3412", "4321"])
def test_a_scan_finds_a_recorders_byte_order_and_a_wrong_one_is_told(make_site, start, order):
    line = Simulator(start, f"plr1400@3,order={order} --set 3/ch1.value=58.13")
    site = make_site(None).start()
    site.post("scan", {"link": line.link, "ids": "3"})
    wait_for(lambda: site.get("scan")["finds"])
    site.post("devices", {"link": line.link, "id": 3, "name": "rec", "profile": "plr1400"})
    site.wait_for_value("rec/ch1.value", 58.13)
    assert site.get("/healthz")["status"] == "ok"
    site.stop()
    site.file.write_text(site.file.read_text().replace(order, "2143"))
    site.start()
    [problem] = wait_for(lambda: site.request("GET", "/healthz")[1]["problems"])
    assert f"order={order}" in problem["error"]


def test_50_pages_and_stalled_clients_leave_polling_alone(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    upgrade = (
        "GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"
        "Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    )
    stalls = ["GET /api/v1/val", "GET /plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 20]
    clients = [socket.create_connection(("127.0.0.1", site.port)) for _ in range(52)]
    for client, text in zip(clients, [upgrade] * 50 + stalls, strict=True):
        client.sendall(text.encode())
    assert {client.recv(12) for client in clients[:50]} == {b"HTTP/1.1 101"}
    time.sleep(3)
    oven.tell("set 1/ch0.value=150")
    site.wait_for_value("oven/ch0.value", 150)
    site.wait_until_stored()
    assert longest_gap(site.times()) < 2


def test_promtool_accepts_the_metrics(make_site, oven):
    name = OVEN.replace('"oven"', """'o"v\\en'""")
    mqtt = f'[mqtt]\nurl = "mqtt://127.0.0.1:{free_port()}"\n'
    site = make_site(mqtt + bus(oven.link, 'gateway = "127.0.0.1:0"') + name).start()
    site.wait_for_value('o"v\\en/ch0.value', 147.4)
    metrics = site.get("/metrics")
    subprocess.run(["promtool", "check", "metrics"], input=metrics, check=True)
    text = metrics.decode()
    assert r'fieldhand_point_value{device="o\"v\\en",point="ch0.value",unit="°C"} 147.4' in text
    assert 'point="ch1.value",unit' not in text
    assert 'point="ch1.value",quality="missing"} 1' in text
    assert 'fieldhand_publisher_up{publisher="mqtt"} 0' in text
