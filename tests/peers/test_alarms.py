"""Alarms, the webhook, and the log of events."""

import json
import threading
import time
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from conftest import wait_for
from sites import HOT, OVEN, Simulator, bus, seconds

HIGH = ("oven/ch0.value", "high")


def active(site):
    return {level for (_, level), alarm in site.alarms().items() if alarm["active"]}


def test_four_levels_with_hysteresis_and_a_missing_sensor(make_site, oven):
    site = make_site(bus(oven.link) + OVEN + HOT + "low = 20\nlow_low = 0\n").start()
    for value, levels in [
        (180, set()),
        (180.1, {"high"}),
        (201, {"high", "high_high"}),
        (178.1, {"high"}),
        (None, {"high", "missing"}),
        (178, set()),
        (-0.1, {"low", "low_low"}),
        (21.9, {"low"}),
        (22, set()),
    ]:
        oven.tell(f"set 1/ch0.value={'missing' if value is None else value}")
        site.wait_for_value("oven/ch0.value", value)
        assert active(site) == levels, value
    assert site.post("alarms/acknowledge", {}) == {"acknowledged": 5}
    assert not site.alarms()


def test_a_delay_passes_before_an_alarm_is_raised(make_site, oven):
    site = make_site(bus(oven.link) + OVEN + HOT + 'delay = "2s"\n').start()
    before = time.time()
    oven.tell("set 1/ch0.value=190")
    [raised] = wait_for(lambda: site.events("alarm"))
    assert seconds(raised["time"]) >= before + 1.99


def test_an_alarm_and_its_acknowledgement_outlive_a_crash(make_site, oven):
    site = make_site(bus(oven.link) + OVEN + HOT).start()
    oven.tell("set 1/ch0.value=210")
    wait_for(lambda: len(site.alarms()) == 2)
    site.post("alarms/acknowledge", {"subject": HIGH[0], "level": "high"})
    wait_for(lambda: len(site.events("alarm")) == 3)
    before = site.alarms()
    site.kill()
    site.start().wait_until_stored()
    assert site.alarms() == before
    assert [alarm["acknowledged"] for alarm in before.values()] == [True, False]
    assert len(site.events("alarm")) == 3


def test_a_silent_device_is_offline_until_it_answers(make_site, oven):
    site = make_site(bus(oven.link, "retries = 0") + OVEN + 'offline_after = "1s"\n').start()
    oven.tell("power 1 off")
    wait_for(lambda: active(site) == {"offline"})
    assert site.request("GET", "/healthz")[0] == 503
    oven.tell("power 1 on")
    wait_for(lambda: not active(site))


@pytest.fixture
def receiver():
    """Fails its first two calls."""
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["content-length"])))
            calls.append((self.headers["authorization"], body))
            self.send_response(503 if len(calls) < 3 else 204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", calls
        server.shutdown()


def test_the_webhook_gets_each_change_in_order_despite_failures(make_site, oven, receiver):
    url, calls = receiver
    hook = f'[webhook]\nurl = "{url}"\ntoken = {{ env = "HOOK" }}\n'
    site = make_site(hook + bus(oven.link) + OVEN + HOT).start(HOOK="s3cret")
    for value in (190, 100):
        oven.tell(f"set 1/ch0.value={value}")
        site.wait_for_value("oven/ch0.value", value)
    site.post("alarms/acknowledge", {})
    wait_for(lambda: len(calls) == 5)
    changes = [body["data"]["change"] for _, body in calls]
    assert changes == ["raised"] * 3 + ["cleared", "acknowledged"]
    assert {(token, body["site"]) for token, body in calls} == {("Bearer s3cret", "plant")}


def test_a_write_is_logged_with_its_origin_and_both_values(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.post("devices/oven/write", {"ch2.sensor": "Pt1000-3851"})
    [event] = wait_for(lambda: site.events("write"))
    assert event["subject"] == "oven/ch2.sensor"
    assert event["data"] == {
        "old": "Pt100-3851",
        "new": "Pt1000-3851",
        "result": "verified",
        "from": "web at 127.0.0.1",
    }


RECORDER = '[[bus.device]]\nname = "rec"\nid = 2\nprofile = "plr1400"\npoints = ["ch1.value"]\n'


def test_each_outage_of_a_recorder_is_harvested_once(make_site, start):
    recorder = Simulator(start, "plr1400@2 --on tcp://127.0.0.1:0 --speed 0")
    site = make_site(bus(recorder.link) + RECORDER + 'harvest = "100ms"\n').start()

    def outages():
        return [one for one in site.events("device") if one["data"]["record"] == "outage"]

    wait_for(lambda: site.times("rec/ch1.value"))
    before = len(outages())
    for count in (1, 2, 3):
        for command in ("power 2 off", "skip 10m", "power 2 on"):
            recorder.tell(command)
        wait_for(lambda count=count: len(outages()) == before + count)
    site.stop()
    count = len(site.start().times("rec/ch1.value"))
    wait_for(lambda: len(site.times("rec/ch1.value")) > count + 1)
    assert len({one["message"] for one in outages()}) == len(outages()) == before + 3


def test_an_instruments_clock_is_set_only_when_asked(make_site, start):
    recorder = Simulator(
        start, "plr1400@2 --on tcp://127.0.0.1:0 --set 2/clock=2020-01-01T00:00:00"
    )
    site = make_site(bus(recorder.link) + RECORDER).start()
    wait_for(lambda: site.times("rec/ch1.value"))
    site.stop()
    assert "2020-01-01" in recorder.tell("show 2/clock")
    site.file.write_text(site.file.read_text() + "set_clock = true\n")
    site.start()
    wait_for(lambda: site.events("write"))
    [clock] = site.get("buses/line/read?id=2&point=clock")
    assert abs(datetime.fromisoformat(clock["value"]) - datetime.now()) < timedelta(seconds=10)
