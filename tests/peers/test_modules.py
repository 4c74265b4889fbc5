"""The care of many modules, through the API: adding, copying, backups, replacing and clashes."""

import time

import pytest
from conftest import fieldhand, wait_for
from house import METER
from sites import Simulator, Tap, bus, run

PT1000 = "Pt1000-3851"
TCP = "--on tcp://127.0.0.1:0"
QUICK = "retries = 0"


def device(name, id, profile="flex4025", keys=""):
    return (
        f'[[bus.device]]\nname = "{name}"\nid = {id}\nprofile = "{profile}"\n'
        f'every = "200ms"\noffline_after = "1s"\n{keys}\n'
    )


def kept(site, name="store"):
    return site.get(f"devices/{name}/versions")


def offered(site, name="store"):
    return wait_for(lambda: kept(site, name)["offered"])["number"]


def kill(site, line, id, name="store"):
    line.tell(f"power {id} off")
    wait_for(lambda: (name, "offline") in site.alarms())


def refusal(site, path, body, status=400):
    got, reply, _ = site.request("POST", path, body)
    assert got == status, reply
    return reply["error"]


def changed(outcome):
    return {one["point"]: one["new"] for one in outcome["changes"]}


def written(site):
    return [one["subject"] for one in site.events("write")]


@pytest.fixture
def store(make_site, start):
    """A site whose module `store` at id 3 is backed up. Spares wait at ids 20 and 21."""
    own = f"--set 3/ch2.sensor={PT1000} --set 3/ch5.filter=8 --set 3/ch0.offset=0.5"
    line = Simulator(start, f"flex4025@1,3,20 plr1400@21 {own} --set 20/ch0.value=-18")
    site = make_site(bus(line.link, QUICK) + device("door", 1) + device("store", 3)).start()
    return site, line, offered(site)


def test_finds_are_added_in_one_edit_or_not_at_all(make_site, start):
    line = Simulator(start, "flex4025@1-3")
    site = make_site("# The cold store\n").start()
    new = [{"link": line.link, "id": id, "profile": "flex4025"} for id in (1, 2, 3)]
    before, revision = site.file.read_text(), site.get("site")["revision"]
    for wrong, words in [
        ([], "1 to 256"),
        ([*new, new[0]], "has id 1 too"),
        ([new[0] | {"name": "A"}, new[1] | {"name": "a"}], "has this name"),
        ([new[0], new[1] | {"name": "a/b"}], "cannot be a name"),
    ]:
        assert words in refusal(site, "new-devices", {"devices": wrong})
    assert site.file.read_text() == before and not site.events("site")
    new[2]["name"] = "flex4025-1"
    names = [one["name"] for one in site.post("new-devices", {"devices": new})]
    assert names == ["flex4025-1-2", "flex4025-2", "flex4025-1"]
    assert site.get("site")["revision"] == revision + 1
    assert "# The cold store" in site.file.read_text()
    site.wait_for_value("flex4025-2/ch0.calibrated", 25)
    added = wait_for(lambda: len(events := site.events("site")) == 3 and events)
    assert [(one["subject"], one["data"]["change"]) for one in added] == [
        (name, "added") for name in names
    ]


def test_only_an_admin_names_a_new_host_and_nobody_names_a_file(make_site, oven, tmp_path):
    tap = Tap(oven.link)
    site = make_site("")
    operator, admin = (
        {"authorization": f"Bearer {site.account(role, '--token', '--role', role)}"}
        for role in ("operator", "admin")
    )
    site.start()

    def statuses(link, who):
        new = {"link": link, "id": 1, "profile": "flex4025"}
        calls = [
            ("scan", {"link": link, "ids": "1"}),
            ("new-devices", {"devices": [new]}),
            ("devices", new | {"id": 2}),
        ]
        return {site.request("POST", path, body, who)[0] for path, body in calls}

    assert statuses(tap.link, operator) == {403} and tap.connections == 0
    (file := tmp_path / "notes.txt").write_text("mine")
    assert statuses(str(file), admin) == {403} and file.read_text() == "mine"
    assert statuses(tap.link, admin) == {200}
    wait_for(lambda: tap.requests)


def test_who_may_use_each_route(make_site, start):
    tap = Tap(Simulator(start, f"flex4025@1-3 {TCP} --set 1/ch0.filter=9").link)
    text = bus(tap.link) + device("a", 1) + device("b", 2)
    site = make_site(text)
    viewer, operator = (
        {"authorization": f"Bearer {site.account(role, '--token', '--role', role)}"}
        for role in ("viewer", "operator")
    )
    site.start()
    posts = [
        ("devices/a/copy", {"to": ["b"]}),
        ("devices/a/replace", {}),
        ("new-devices", {"devices": [{"link": tap.link, "id": 3, "profile": "flex4025"}]}),
        ("devices/a/versions", None),
    ]
    gets = ["device-backups", "devices/a/versions", "devices/a/backup?version=1"]
    assert {site.request("POST", *post)[0] for post in posts} == {401}
    assert {site.request("POST", *post, viewer)[0] for post in posts} == {403}
    assert {site.request("GET", path)[0] for path in gets} == {401}
    locked = make_site("read_only = true\n" + text, "locked").start()
    assert {locked.request("POST", *post)[0] for post in posts[:3]} == {403}
    for flag in ("dryrun=true", "force=true"):
        assert site.request("POST", f"devices/a/copy?{flag}", posts[0][1], operator)[0] == 400
    assert not tap.writes()
    assert {site.request("POST", *post, operator)[0] for post in posts} == {200}
    assert {site.request("GET", path, None, viewer)[0] for path in gets} == {200}
    assert tap.writes()


def test_a_copy_leaves_out_calibration_and_ids_and_goes_past_a_dead_device(make_site, start):
    own = f"--set 1/ch2.sensor={PT1000} --set 1/ch0.offset=1.5 --set 3/ch0.offset=-0.2"
    line = Simulator(start, f"flex4025@1-3 plr1400@4 {own} --set 1/port1.baud=19200")
    devices = [device(name, id) for id, name in enumerate("abc", 1)]
    site = make_site(bus(line.link, QUICK) + "".join(devices) + device("rec", 4, "plr1400")).start()
    kill(site, line, 2, "b")
    targets = {"to": ["b", "rec", "a", "c"]}
    assert "no device" in refusal(site, "devices/a/copy", {"to": ["c", "x"]}, 404)
    plan = site.post("devices/a/copy?dry_run=true", targets)
    assert changed(plan[3]) == {"ch2.sensor": PT1000} and not plan[3]["results"]
    assert line.tell("show 3/ch2.sensor") == "ch2.sensor=Pt100-3851"
    dead, other, itself, done = site.post("devices/a/copy", targets)
    assert "no reply" in dead["error"] and "Nothing was written" in dead["error"]
    assert "the device is a plr1400" in other["error"] and "its own" in itself["error"]
    assert [one["result"] for one in done["results"]] == ["verified"] and "error" not in done
    held = [line.tell(f"show 3/{name}") for name in ("ch2.sensor", "ch0.offset", "port0.id")]
    assert held == [f"ch2.sensor={PT1000}", "ch0.offset=-0.2", "port0.id=3"]
    assert wait_for(lambda: written(site)) == ["c/ch2.sensor"]
    assert "no reply" in refusal(site, "devices/b/copy", {"to": ["c"]}, 502)


def test_a_calibration_keeps_its_value_when_a_copy_changes_its_scale(make_site, start):
    first = "--set 1/ch1.decimals=1 --set 1/ch1.adjust_k=1.2"
    second = "--set 2/ch1.decimals=2 --set 2/ch1.adjust_b=0.5"
    line = Simulator(start, f"plr1400@1,2 {first} {second}")
    site = make_site(bus(line.link) + device("a", 1, "plr1400") + device("b", 2, "plr1400"))
    [done] = site.start().post("devices/a/copy", {"to": ["b"]})
    assert "error" not in done
    assert line.tell("show 2/ch1.adjust_*") == "ch1.adjust_k=1.000 ch1.adjust_b=0.5"
    assert line.tell("show 2/ch1.decimals") == "ch1.decimals=1"


def test_a_backup_follows_a_write_and_a_rename_and_config_apply_takes_it(store, start):
    site, _, first = store
    site.post("devices/store/settings", {"ch5.filter": 12})
    wait_for(lambda: offered(site) > first)
    newest, earlier = kept(site)["versions"]
    assert newest["confirmed"] and not newest["differences"]
    assert [(one["point"], one["offered"], one["value"]) for one in earlier["differences"]] == [
        ("ch5.filter", "12", "8")
    ]
    file = max((site.database.with_suffix(".settings") / "device-store").iterdir())
    assert site.get(f"devices/store/backup?version={newest['number']}") == file.read_bytes()
    assert site.request("GET", "devices/store/backup?version=99")[0] == 404
    assert site.request("GET", "devices/store/backup?version=../x")[0] == 400
    bench = Simulator(start, "flex4025@3")
    run("config", "apply", bench.link, file, "--backup", site.file.with_name("before.toml"))
    assert bench.tell("show 3/ch5.filter") == "ch5.filter=12"
    # Any edit adopts the whole file.
    site.file.write_text(site.file.read_text().replace('"store"', '"冷库 3"'))
    site.request("DELETE", "devices/door")
    wait_for(lambda: len(kept(site, "%E5%86%B7%E5%BA%93%203")["versions"]) == 2)


def test_the_key_turns_backups_off_and_a_folder_that_cannot_be_made_is_told(make_site, start):
    tap = Tap(Simulator(start, f"temp-transmitter@192,193 {TCP}").link)
    off = device("off", 192, "temp-transmitter", "backup = false")
    site = make_site(bus(tap.link) + off + device("store", 193, "temp-transmitter"))
    site.database.with_suffix(".settings").write_text("in the way")
    site.start()
    assert "cannot write" in wait_for(lambda: kept(site)["error"])
    [event] = wait_for(lambda: site.events("site"))
    assert event["subject"] == "store" and "cannot be backed up" in event["message"]
    site.database.with_suffix(".settings").unlink()
    assert site.post("devices/store/versions", None)["error"] is None
    assert [
        (one["automatic"], bool(one["checked"]), bool(one["offered"]))
        for one in site.get("device-backups")
    ] == [(False, False, False), (True, True, True)]


def test_a_factory_module_at_the_same_id_does_not_displace_the_backup(store):
    site, line, good = store
    kill(site, line, 3)
    line.tell("dip 20 7 on")
    line.tell("dip 20 8 on")
    line.tell("power 20")
    wait_for(lambda: kept(site)["differs"], 40)
    [event] = wait_for(
        lambda: [one for one in site.events("site") if "Replace this module" in one["message"]]
    )
    assert {"ch2.sensor", "ch5.filter"} < set(event["data"]["settings"])
    site.stop()
    site.start()
    wait_for(lambda: kept(site)["checked"])
    assert offered(site) == good and len(kept(site)["versions"]) == 2
    assert "may be another module" in site.health()[1]
    plan = site.post("devices/store/replace?dry_run=true", {"backup": good})
    assert changed(plan) == {"ch2.sensor": PT1000, "ch5.filter": 8} and not written(site)
    assert any("ch0.offset" in note and "calibration" in note for note in plan["notes"])
    site.post("devices/store/replace", {"backup": good})
    held = [line.tell(f"show 20/{name}") for name in ("ch2.sensor", "ch0.offset")]
    assert held == [f"ch2.sensor={PT1000}", "ch0.offset=0.0"]
    assert not kept(site)["differs"] and offered(site) > good
    assert "another module" not in site.health()[1]
    wait_for(lambda: "replaced" in [one["data"].get("change") for one in site.events("site")])
    done = site.post("devices/store/replace", {"backup": good, "calibration": True})
    assert changed(done) == {"ch0.offset": 0.5}


def test_a_module_at_another_id_gets_the_old_one_at_power_up(store):
    site, line, good = store
    replace, new = "devices/store/replace", {"backup": good, "id": 20}
    assert "still answers at id 3" in refusal(site, replace, new)
    kill(site, line, 3)
    for wrong, status, words in [
        ({"id": 1}, 400, "id 1 belongs to door"),
        ({"id": 1, "baud": 19200, "keep_id": True}, 400, "id 1 belongs to door"),
        ({"id": 0}, 400, "obeys a write to id 0"),
        ({"id": 21}, 502, "does not look like a flex4025"),
        ({"id": 22}, 502, "no reply"),
        ({"backup": 99}, 404, "no backup 99"),
    ]:
        assert words in refusal(site, replace, new | wrong, status)
    before = site.file.read_text()
    assert not written(site)
    done = site.post(replace, new)
    assert changed(done) == {"ch2.sensor": PT1000, "ch5.filter": 8, "port0.id": 3}
    assert any("needs a power cycle" in note for note in done["notes"])
    line.tell("power 20")
    site.wait_for_value("store/ch0.value", -18)
    assert site.file.read_text() == before
    assert line.tell("show 1/ch5.filter") == "ch5.filter=3"
    history = "SELECT DISTINCT value FROM samples WHERE point = 'store/ch0.value'"
    wait_for(lambda: {(25,), (-18,)} <= set(site.sql(history)))


def test_the_site_follows_a_module_whose_switches_set_its_id(store):
    site, line, good = store
    kill(site, line, 3)
    line.tell("set 20/dip=30")
    line.tell("power 20")
    new = {"backup": good, "id": 30}
    assert "its switches" in refusal(site, "devices/store/replace", new)
    assert not written(site)
    site.post("devices/store/replace", new | {"keep_id": True})
    site.wait_for_value("store/ch0.value", -18)
    assert "id = 30" in site.file.read_text()
    assert b"id = 30" in site.get(f"devices/store/backup?version={offered(site)}")


def test_a_module_at_its_factory_speed_joins_the_line_at_once(make_site, start):
    specs = "temp-transmitter@201,baud=19200 temp-transmitter@192,baud=9600"
    line = Simulator(start, f"{specs} --set 201/filter=2 --set 201/cal1=77 --set 192/value=42.5")
    site = make_site(bus(line.link, "baud = 19200") + device("store", 201, "temp-transmitter"))
    good = offered(site.start())
    kill(site, line, 201)
    done = site.post("devices/store/replace", {"backup": good, "id": 192, "baud": 9600})
    assert changed(done) == {"filter": 2, "id": 201, "baud": "19200"}
    site.wait_for_value("store/value", 42.5)


def test_a_dead_device_costs_the_line_one_try_at_most(make_site, start):
    line = Simulator(start, "flex4025@1,3")
    site = make_site(bus(line.link) + device("door", 1) + device("store", 3)).start()
    good = offered(site)
    kill(site, line, 3)
    backup = site.get(f"devices/store/backup?version={good}")

    def requests():
        # The counts are sent twice a second.
        time.sleep(0.6)
        return site.get("status")["buses"][0]["devices"][1]["requests"]

    for call in [
        ("GET", "devices/store/settings"),
        ("GET", "devices/store/backup"),
        ("POST", "devices/store/backup", backup),
        ("POST", "devices/store/write", {"ch0.filter": 4}),
        ("POST", "devices/store/copy", {"to": ["door"]}),
    ]:
        before = requests()
        status, reply, _ = site.request(*call)
        assert status == 502 and "no reply" in reply["error"]
        # A probe of the poller's may come between.
        assert requests() - before <= 2, call


def test_no_write_holds_the_line_for_a_device_that_has_just_died(make_site, start, tmp_path):
    (tmp_path / "meter.toml").write_text(METER)
    line = Simulator(start, f"{tmp_path}/meter.toml@3")
    seldom = device("meter", 3, "meter.toml").replace('"200ms"', '"1h"').replace('"1s"', '"2h"')
    site = make_site(bus(line.link) + seldom).start()
    offered(site, "meter")
    line.tell("power 3 off")
    assert "Nothing was written" in refusal(site, "devices/meter/write", {"coil0": True}, 502)
    assert written(site) == []


def test_two_devices_at_one_id_are_named_by_read_scan_and_the_site(make_site, start):
    line = Simulator(start, "flex4025@1 flex4025@1 flex4025@2")
    clash = "two devices seem to have id 1"
    read = fieldhand(f"read {line.link} --profile flex4025 --timeout 200ms ch0.value", 1)
    assert clash in read[0]["error"] and "baud" not in read[0]["error"]
    finds = fieldhand(f"scan {line.link} --ids 1-2")
    assert {one["id"]: one["clash"] for one in finds} == {1: True, 2: False}
    devices = (device("store", 1) + device("door", 2)).replace('"1s"', '"4s"')
    site = make_site(bus(line.link) + devices).start()
    assert clash in wait_for(lambda: site.alarms().get(("store", "offline")))["cause"]
    assert "两台设备使用站号 1" in str(site.get("alarms?lang=zh"))
    assert clash in refusal(site, "devices/store/replace", {}, 502)
