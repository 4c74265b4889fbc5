"""Writes that come through a real Mosquitto."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest
from conftest import fieldhand, wait_for
from publishers import OldBroker, SlowLink, publisher, to_mqtt, warnings
from sites import OVEN, Tap, bus, run

ROOT = "fieldhand/plant"
SEEN = f"""{OVEN}points = ["ch0.value", "ch0.offset"]
[[bus.device.group]]
every = "1h"
points = ["ch0.sensor"]
"""
WRITABLE = 'writable = ["oven/ch0.*", "oven/ch1.offset"]'


@pytest.fixture
def tap(oven):
    return Tap(oven.link)


@pytest.fixture
def start_site(make_site, broker, client, tap):
    def start(via=broker, top="", more="", keys=""):
        site = make_site(top + to_mqtt(via, keys + WRITABLE) + bus(tap.link) + SEEN + more).start()
        wait_for(lambda: client.last().get(f"{ROOT}/status") == "online")
        return site

    return start


def command(client, point, payload, **options):
    """Gives the result."""
    before = len(client.on(f"{point}/result"))
    client.publish(f"{ROOT}/{point}/set", payload, **options)
    return wait_for(lambda: client.on(f"{point}/result")[before:])[0]


@pytest.mark.parametrize("is_old", [False, True])
def test_a_write_is_read_back_logged_and_answered(start_site, oven, broker, client, is_old):
    site = start_site(OldBroker(broker.port) if is_old else broker)
    result = command(client, "oven/ch0.sensor", "pt1000-3851")
    wanted = {"point": "oven/ch0.sensor", "value": "Pt1000-3851", "result": "verified"}
    assert wanted.items() <= result.items()
    site.wait_for_value("oven/ch0.sensor", "Pt1000-3851")
    now = datetime.now(UTC).isoformat()
    result = command(client, "oven/ch1.offset", json.dumps({"value": -1.5, "time": now}))
    assert (result["result"], result["holds"]) == ("verified", -1.5)
    [read] = fieldhand(f"read {oven.link} --profile flex4025 ch1.offset")
    assert read["value"] == -1.5
    first = wait_for(lambda: site.events("write"))[0]
    assert first["subject"] == "oven/ch0.sensor" and first["data"]["from"].startswith("mqtt ")


def test_what_is_not_meant_is_refused_with_a_reason(start_site, client, tap):
    site = start_site(more='[[channel]]\npoint = "oven/ch0.offset"\nunit = "°F"\nvalid = [-2, 2]\n')
    old = (datetime.now(UTC) - timedelta(minutes=1)).isoformat()
    refusals = [
        ("oven/ch1.sensor", "Pt1000-3851", "not in `writable`"),
        ("oven/ch0.value", "1", "not in `writable`"),
        ("oven/ch0.offset", "2.1", "it takes -2 to 2"),
        ("oven/ch0.offset", "1", "the channel says °F"),
        ("nobody/x", "1", "not in `writable`"),
        ("oven/ch0.sensor", "pt7", "not one of its values"),
        ("oven/ch1.offset", "1,5", "decimal point"),
        ("oven/ch1.offset", "1e9", "out of range"),
        ("oven/ch1.offset", b"\xff", "cannot be read"),
        ("oven/ch1.offset", json.dumps({"value": 1, "time": old}), "a clock is wrong"),
    ]
    for point, payload, reason in refusals:
        result = command(client, point, payload)
        assert result["result"] == "refused" and reason in result["error"], result
    client.publish(f"{ROOT}/oven/ch0.%73ensor/set", "Pt1000-3851")
    wait_for(lambda: len(client.on("oven/ch0.sensor/result")) == 2)
    assert "retained" in command(client, "oven/ch0.sensor", "Pt1000-3851", retain=True)["error"]
    wait_for(lambda: len(site.events("write")) == len(refusals) + 2)
    assert tap.writes() == []


def test_a_channel_with_a_unit_of_another_size_takes_no_value(house, client):
    house.edit("[[channel]]", '[[channel]]\npoint = "meter/setpoint"\nunit = "mK"\n[[channel]]')
    house.site.start()
    wait_for(lambda: client.last().get(f"{ROOT}/status") == "online")
    assert "takes °C, but the channel says mK" in command(client, "meter/setpoint", "5")["error"]
    assert house.simulator.tell("show 2/setpoint") == "setpoint=0.0"
    house.edit('"mK"', '"℃"')
    wait_for(lambda: command(client, "meter/setpoint", "5")["result"] == "verified")


def test_no_deadband_hides_a_value_that_was_written(start_site, client):
    start_site(keys="on_change = true\ndeadband = 5\nhome_assistant = true\n")
    wait_for(lambda: client.on("oven/ch0.offset"))
    assert command(client, "oven/ch0.offset", "0.1")["result"] == "verified"
    wait_for(lambda: client.on("oven/ch0.offset")[-1]["value"] == 0.1)
    wait_for(lambda: client.on("oven/ch0.offset/latest/°C")[-1]["value"] == 0.1)


@pytest.mark.parametrize("is_old", [False, True])
def test_two_sites_under_one_name_warn_and_write_nothing(
    start_site, make_site, broker, client, tap, is_old
):
    via = OldBroker(broker.port) if is_old else broker
    first = start_site(via)
    text = 'name = "plant"\n' + to_mqtt(via, WRITABLE) + bus(tap.link) + SEEN
    second = make_site(text, "second").start()
    wait_for(lambda: all("its own name" in warnings(site) for site in (first, second)))
    client.publish(f"{ROOT}/oven/ch0.offset/set", "1")
    results = wait_for(lambda: len(both := client.on("oven/ch0.offset/result")) == 2 and both)
    assert all("its own name" in one["error"] for one in results) and tap.writes() == []
    second.kill()
    wait_for(lambda: (f"{ROOT}/status", "offline") in client.messages)
    wait_for(lambda: client.last()[f"{ROOT}/status"] == "online" and not warnings(first))
    assert command(client, "oven/ch0.offset", "1")["result"] == "verified"


def test_read_only_refuses(start_site, client, tap):
    start_site(top="read_only = true\n")
    assert "read_only" in command(client, "oven/ch0.sensor", "Pt1000-3851")["error"]
    assert tap.writes() == []


@pytest.mark.parametrize("is_old", [False, True])
def test_nothing_that_was_published_before_a_start_is_written(
    start_site, broker, client, tap, is_old
):
    site = start_site(OldBroker(broker.port) if is_old else broker)
    site.kill()
    client.publish(f"{ROOT}/oven/ch1.offset/set", "1")
    client.publish(f"{ROOT}/oven/ch0.sensor/set", "Pt1000-3851", retain=True)
    site.start()
    assert "retained" in wait_for(lambda: client.on("oven/ch0.sensor/result"))[0]["error"]
    assert tap.writes() == [] and not client.on("oven/ch1.offset/result")


def test_a_command_that_lay_in_a_stalled_link_is_not_written(start_site, broker, client, tap):
    link = SlowLink(broker.port)
    site = start_site(link)
    link.is_open.clear()
    client.publish(f"{ROOT}/oven/ch1.offset/set", "1")
    time.sleep(10.5)
    link.is_open.set()
    assert "too old" in wait_for(lambda: client.on("oven/ch1.offset/result"))[0]["error"]
    assert tap.writes() == [] and not publisher(site)["failure"]
    wait_for(lambda: command(client, "oven/ch1.offset", "2")["result"] == "verified")


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        ("oven/ch0.value", "read-only"),
        ("oven/port0.baud", "how the device is reached"),
        ("oven/ch0.offset", "has a scale"),
        ("oven/ch0.sensr", "did you mean"),
        ("ovn/*", "no device"),
    ],
)
def test_a_check_says_what_cannot_be_writable(make_site, pattern, reason):
    scaled = '[[channel]]\npoint = "oven/ch0.offset"\nscale = { from = [0, 1], to = [0, 2] }'
    text = f'[mqtt]\nurl = "mqtt://127.0.0.1:1"\nwritable = ["{pattern}"]\n'
    text += bus("tcp://127.0.0.1:1") + OVEN + f'points = ["ch0.offset"]\n{scaled}'
    assert reason in run("run", make_site(text).file, "--check", status=2, text=True).stderr
