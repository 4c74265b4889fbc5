"""Editing a running site: through the API, and by hand."""

import csv
import io
import json

import openpyxl
import pytest
from conftest import wait_for
from sites import OVEN, bus, run

QUIET = '[[alarm]]\npoint = "oven/*"\nmissing = false\n'
PLAIN = '[[bus.device]]\nname = "io"\nid = 1\nevery = "100ms"\npoints = ["input:0", "input:2"]\n'
ODD = "=1+1<b>"


def edit(site, headers=None, **changes):
    version = site.request("GET", "setup", headers=headers)[1].get("version", "")
    return site.request("POST", "setup", {"version": version, **changes}, headers)[:2]


def set_point(site, point, **values):
    status, reply = edit(site, points=[{"point": point, "values": values}])
    assert status == 200, reply


def messages(site):
    return [f"{one['subject']} {one['message']}".strip() for one in site.events("site")]


def titles(site, *flags):
    text = run("export", site.file, *flags, "--format", "csv").stdout.decode("utf-8-sig")
    return next(csv.reader(io.StringIO(text)))[1:]


def test_a_change_takes_effect_and_is_logged_with_who_old_and_new(make_site, oven):
    site = make_site(f"# Ask before you change this\n{bus(oven.link)}{OVEN}{QUIET}").start()
    set_point(site, "oven/ch0.value", label="Core", high="150")
    set_point(site, "oven/ch0.value", high="140")
    wait_for(lambda: site.alarms().get(("oven/ch0.value", "high"), {}).get("label") == "Core")
    wait_for(lambda: "oven/ch0.value high changed by web at 127.0.0.1: 150 → 140" in messages(site))
    assert "# Ask before you change this" in site.file.read_text()
    assert len(site.events("start")) == 1


def test_the_second_of_two_editors_is_refused(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    late = {"version": site.get("setup")["version"]}
    late["points"] = [{"point": "oven/ch0.value", "values": {"label": "Late"}}]
    set_point(site, "oven/ch0.value", label="First")
    assert site.request("POST", "setup", late)[0] == 409
    late["version"] = site.get("setup")["version"]
    site.file.write_text(site.file.read_text().replace("First", "By hand"))
    assert site.request("POST", "setup", late)[0] == 409
    assert "By hand" in site.file.read_text()


def test_a_hand_edit_is_adopted_and_a_broken_one_is_reported(make_site, oven):
    site = make_site(bus(oven.link) + OVEN + QUIET).start()
    good = site.file.read_text() + '[[alarm]]\npoint = "oven/ch0.value"\nhigh = 100\n'
    # As Notepad saves it.
    site.file.write_bytes(good.replace("\n", "\r\n").encode("utf-16"))
    wait_for(lambda: ("oven/ch0.value", "high") in site.alarms())
    wait_for(lambda: "oven/ch0.value high changed by a hand edit: — → 100" in messages(site))

    site.file.write_text(good.replace("high = 100", "hihg = 100"))
    wait_for(lambda: site.health()[0] == "degraded")
    assert f"in line {good.count(chr(10))} of the site file" in site.health()[1]
    assert edit(site, points=[{"point": "oven/ch0.value", "values": {"label": "x"}}])[0] == 409
    assert "hihg" in site.file.read_text()
    oven.tell("set 1/ch0.value=20")
    wait_for(lambda: not site.alarms()["oven/ch0.value", "high"]["active"])

    site.file.write_text(good)
    wait_for(lambda: site.health()[0] == "ok")
    wait_for(lambda: messages(site)[-1] == "the site file can be used again")
    assert sum("cannot be used" in line for line in messages(site)) == 1


def test_each_role_may_do_its_part_and_no_more(make_site, oven):
    site = make_site(bus(oven.link) + OVEN)
    viewer, operator, admin = (
        {"authorization": "Bearer " + site.account(role, "--token", "--role", role)}
        for role in ("viewer", "operator", "admin")
    )
    site.start()
    nowhere = "tcp://127.0.0.1:1"
    mail = {"name": "qa", "kind": "email", "url": "smtp://127.0.0.1:1"}
    mail |= {"from": "plant@example.com", "to": ["qa@example.com"]}
    for section, at, values, for_operator in [
        ("device", [0, 0], {"every": "200ms"}, 200),
        ("computed", [], {"name": "twice", "formula": "2 * {oven/ch0.value}"}, 200),
        ("bus", [], {"name": "far", "link": nowhere}, 403),
        ("bus", [0], {"gateway": "127.0.0.1:0"}, 403),
        ("notify", [], mail, 403),
        ("mqtt", [], {"url": "mqtt://127.0.0.1:1"}, 403),
        ("retention", [], {"raw": "30d"}, 403),
        ("site", [], {"allow_links": ["tcp://127.0.0.1:2"]}, 403),
        ("user", [], {"name": "qa", "role": "admin", "password": "correct horse"}, 403),
        ("token", [1], {"role": "admin"}, 403),
    ]:
        entries = [{"section": section, "at": at, "values": values}]
        assert [edit(site, one, entries=entries)[0] for one in ({}, viewer)] == [401, 403]
        assert edit(site, operator, entries=entries)[0] == for_operator, section
        if for_operator == 403:
            assert edit(site, admin, entries=entries)[0] == 200, section
    for path in ("setup", "setup/points?profile=flex4025"):
        statuses = [site.request("GET", path, headers=one)[0] for one in ({}, viewer, admin)]
        assert statuses == [401, 403, 200]
    alarm = {"subject": "oven/ch1.value", "level": "missing"}
    wait_for(lambda: site.request("GET", "alarms", headers=viewer)[1])
    for path, body in [("shelve", alarm | {"time": "1h"}), ("unshelve", alarm)]:
        ask = [
            site.request("POST", f"alarms/{path}", body, one)[0] for one in ({}, viewer, operator)
        ]
        assert ask == [401, 403, 200]


@pytest.mark.parametrize(
    ("section", "at", "values", "status"),
    [
        ("bus", [0], {"link": "/etc/hostname"}, 403),
        ("device", [0, 0], {"profile": "../other.toml"}, 403),
        ("mqtt", [], {"url": {"env": "HOME"}}, 400),
        ("site", [], {"database": "other.db"}, 400),
        ("site", [], {"name": "north", "listen": "nowhere"}, 400),
        ("device", [0, 0], {"every": "soon"}, 400),
    ],
)
def test_a_refused_edit_changes_nothing(make_site, oven, section, at, values, status):
    site = make_site(bus(oven.link) + OVEN).start()
    before = site.file.read_text()
    found, reply = edit(site, entries=[{"section": section, "at": at, "values": values}])
    assert (found, site.file.read_text()) == (status, before)
    assert "plant.toml" not in reply["error"]


def test_a_secret_never_comes_back_and_a_new_token_works(make_site):
    site = make_site(None).start()
    hook = {"url": "http://127.0.0.1:1/hush", "token": "hush-hush"}
    user = {"name": "qa", "role": "admin", "password": "hush and more"}
    entries = [("webhook", hook), ("user", user), ("token", {"name": "ci", "role": "admin"})]
    status, reply = edit(site, entries=[{"section": one, "values": own} for one, own in entries])
    assert status == 200, reply
    assert site.request("GET", "setup")[0] == 401
    headers = {"authorization": f"Bearer {reply['tokens']['ci']}"}
    wait_for(lambda: len(site.request("GET", "events?kind=site", headers=headers)[1]) == 3)
    told = [site.request("GET", path, headers=headers)[1] for path in ("setup", "events", "status")]
    told = str([told, reply["changes"], site.log()])
    assert not [secret for secret in ("hush", "argon2", "sha256:") if secret in told]


def test_a_first_unit_splits_no_history_but_raw_values_never_get_it(make_site, oven):
    site = make_site(bus(oven.link) + PLAIN).start()
    wait_for(lambda: site.times("io/input:0"))
    set_point(site, "io/input:0", unit="kPa")
    set_point(site, "io/input:2", unit="bar", scale=["0", "1000", "0", "1"])
    wait_for(lambda: site.sql("SELECT 1 FROM samples WHERE unit = 'bar'"))
    site.stop()
    assert titles(site, "--units") == ["io/input:0 (kPa)", "io/input:2", "io/input:2 (bar)"]
    rows = run("export", site.file, "io/input:0", "--format", "csv").stdout.splitlines()
    assert len(rows) - 1 == len(site.times("io/input:0"))

    site.file.write_text(site.file.read_text().replace("1000", "100"))
    site.start()
    changed = "io/input:2 its scale was 0…1000 → 0…1, and is now 0…100 → 0…1"
    wait_for(lambda: changed in messages(site))


def test_a_new_scale_is_not_taken_for_what_a_counter_has_counted(make_site, oven):
    site = make_site(bus(oven.link) + PLAIN).start()
    wait_for(lambda: site.times("io/input:0"))
    set_point(site, "io/input:0", unit="kWh")
    wait_for(lambda: site.sql("SELECT 1 FROM samples WHERE unit = 'kWh'"))
    set_point(site, "io/input:0", scale=["0", "1", "0", "10"])
    wait_for(lambda: site.sql("SELECT count(*) FROM samples WHERE value = 14740") > [(3,)])
    site.stop()
    assert titles(site, "io/input:0", "--units") == ["io/input:0", "io/input:0 (kWh)"]
    increase = ["export", site.file, "--step", "1h", "--statistic", "increase", "--format", "json"]
    assert b"scale of io/input:0 was changed" in run(*increase, status=2).stderr
    [(change,)] = site.sql("SELECT time FROM events WHERE message LIKE 'its scale%'")
    [(after,)] = site.sql("SELECT min(time) FROM samples WHERE time > ?", change)
    for rest in [["io/input:2"], ["--from", after]]:
        lines = run(*increase, *rest).stdout.splitlines()
        assert {json.loads(line)["increase"] for line in lines} == {0}, rest


def test_labels_are_text_in_sheets(make_site, oven, tmp_path):
    labels = f'[[channel]]\npoint = "io/input:0"\nlabel = "{ODD}"\n'
    site = make_site(bus(oven.link) + PLAIN + labels).start()
    wait_for(lambda: site.times("io/input:0"))
    assert titles(site) == ["io/input:0", "io/input:2"]
    assert titles(site, "--labels") == [f"'{ODD}", "io/input:2"]
    (book := tmp_path / "sheet.xlsx").write_bytes(site.get("export?labels=true&format=xlsx"))
    title = openpyxl.load_workbook(book).active["B1"]
    assert (title.value, title.data_type) == (ODD, "s")


def test_a_recorders_own_alarm_is_raised_although_its_flags_are_not_recorded(make_site, simulate):
    pins = "--set 1/ch1.alarm_enabled=true --set 1/ch1.limit_high=50 --set 1/ch1.value=60"
    link = simulate(f"plr1400@1 --on tcp://127.0.0.1:0 {pins}")
    device = '[[bus.device]]\nname = "rec"\nid = 1\nprofile = "plr1400"\npoints = ["ch1.value"]\n'
    site = make_site(bus(link) + device).start()
    alarm = wait_for(lambda: site.alarms().get(("rec/ch1.alarm", "high")))
    assert (alarm["own"], alarm["about"]) == (True, "rec/ch1.value")
    assert [one["point"] for one in site.get("values")] == ["rec/ch1.value"]
