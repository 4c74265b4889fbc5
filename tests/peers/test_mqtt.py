"""MQTT to a real Mosquitto that refuses, speaks an older version, or lies behind a poor link."""

import pytest
from conftest import wait_for
from publishers import (
    FEW,
    OldBroker,
    SlowLink,
    flow,
    plant_events,
    plant_samples,
    publisher,
    to_mqtt,
    warnings,
)
from servers import Mosquitto
from sites import bus, run, seconds

ROOT = "fieldhand/plant"


@pytest.fixture
def broker():
    with Mosquitto(has_rights=True) as server:
        yield server


def firsts(values):
    return list(dict.fromkeys(values))


def assert_all_has_arrived(site, client):
    times = [time for (time,) in site.sql("SELECT time FROM samples WHERE point LIKE '%0.value'")]
    wait_for(lambda: firsts(one["time"] for one in client.on("oven/ch0.value")) == times)
    events = firsts(site.sql("SELECT time, message FROM events"))
    wait_for(lambda: firsts((one["time"], one["message"]) for one in client.on("events")) == events)


@pytest.mark.parametrize(
    ("rights", "refused"),
    [
        (["read #"], "/"),
        ([f"write {ROOT}/events", f"write {ROOT}/status"], "/oven"),
        ([f"write {ROOT}/oven/#", f"write {ROOT}/status"], "/events"),
    ],
)
def test_what_the_broker_refuses_waits_and_is_a_problem(
    make_site, oven, broker, client, rights, refused
):
    broker.allow(*rights)
    site = make_site(to_mqtt(broker) + bus(oven.link) + FEW).start()
    wait_for(lambda: publisher(site)["lag_seconds"] > 2)
    wait_for(lambda: f"refuses the topic {ROOT}{refused}" in publisher(site)["failure"])
    status, problems = site.health()
    assert (
        status == "failing" and "NotAuthorized" in problems and publisher(site)["sent_samples"] == 0
    )
    broker.allow("write #")
    flow(site)
    wait_for(lambda: site.health()[0] == "ok")
    assert client.last()[f"{ROOT}/status"] == "online"
    site.stop()
    assert_all_has_arrived(site, client)


def test_what_was_refused_still_waits_after_a_restart(make_site, oven, broker, client):
    broker.allow("read #")
    site = make_site(to_mqtt(broker) + bus(oven.link) + FEW).start()
    wait_for(lambda: publisher(site)["lag_seconds"] > 1)
    site.stop()
    broker.allow("write #")
    flow(site.start())
    site.stop()
    assert_all_has_arrived(site, client)


def test_a_refused_status_is_a_warning_and_holds_nothing_up(make_site, oven, broker, client):
    broker.allow(f"write {ROOT}/oven/#", f"write {ROOT}/events")
    site = make_site(to_mqtt(broker) + bus(oven.link) + FEW).start()
    flow(site)
    assert f"refuses the topic {ROOT}/status" in warnings(site)
    wait_for(lambda: site.health()[0] == "degraded")


def test_a_user_who_cannot_read_values_to_write_is_warned(make_site, oven, broker):
    broker.allow("write #")
    site = make_site(to_mqtt(broker, 'writable = ["oven/ch0.sensor"]') + bus(oven.link) + FEW)
    site.start()
    assert "values to write may not arrive" in wait_for(lambda: warnings(site))


def test_a_wrong_password_is_named_and_its_mending_is_logged(make_site, oven, broker):
    site = make_site(to_mqtt(broker).replace("box:", "box:x") + bus(oven.link) + FEW).start()
    assert "check `username` and `password`" in wait_for(lambda: publisher(site)["failure"])
    site.file.write_text(site.file.read_text().replace("box:x", "box:"))
    wait_for(lambda: len(site.events("publisher")) == 2)
    assert [one["data"]["state"] for one in site.events("publisher")] == ["lost", "back"]


def test_an_old_broker_works_and_is_suspected_when_nothing_comes_back(
    make_site, oven, broker, client
):
    old = OldBroker(broker.port)
    site = make_site(to_mqtt(old) + bus(oven.link) + FEW).start()
    wait_for(lambda: client.on("oven/ch0.value"))
    assert client.last()[f"{ROOT}/status"] == "online"
    broker.allow("write #")
    old.cut()
    assert "may be dropping all" in wait_for(lambda: warnings(site))
    assert site.health()[0] == "degraded"
    broker.allow("readwrite #")
    wait_for(lambda: site.health()[0] == "ok")


def test_a_backlog_drains_over_a_slow_link_that_is_often_cut(make_site, oven, broker, client):
    link = SlowLink(broker.port, delay=0.3, bits=64_000, cut=12)
    slow = FEW.replace("100ms", "1h")
    site = make_site(to_mqtt(broker) + bus(oven.link) + slow).start()
    wait_for(lambda: client.on("oven/ch0.value"))
    site.stop()
    plant_samples(site, range(450))
    plant_events(site, [f"note {number}" for number in range(60)])
    site.file.write_text(site.file.read_text().replace(str(broker.port), str(link.port)))
    site.start()

    wait_for(lambda: len(firsts(one["value"] for one in client.on("old/value"))) == 450, 120)
    assert firsts(one["value"] for one in client.on("old/value")) == list(range(450))
    notes = [one["message"] for one in client.on("events") if one["kind"] == "note"]
    assert firsts(notes) == [f"note {number}" for number in range(60)] and link.cuts > 0


def test_on_change_sends_what_has_moved_and_a_heartbeat(make_site, oven, broker, client):
    keys = 'on_change = true\ndeadband = 0.5\nat_least_every = "3s"'
    site = make_site(to_mqtt(broker, keys) + bus(oven.link) + FEW).start()
    for told, value in [(147.4, 147.4), (147.9, 147.9), (148, 148), ("missing", None)]:
        oven.tell(f"set 1/ch0.value={told}")
        site.wait_for_value("oven/ch0.value", value)
    steady = wait_for(lambda: len(sent := client.on("oven/ch0.sensor")) > 1 and sent)
    assert 2 < seconds(steady[1]["time"]) - seconds(steady[0]["time"]) < 3.5
    assert firsts(one["value"] for one in client.on("oven/ch0.value")) == [147.4, 148, None]
    assert publisher(site)["sent_samples"] < 12 < len(site.times())
    for wrong in (keys.replace("true", "false"), keys.replace("0.5", "-1"), keys.replace("3", "0")):
        run("run", make_site(to_mqtt(broker, wrong), "wrong").file, "--check", status=2)
