"""What a site says and does when a device is not as its profile has it."""

from conftest import wait_for
from sites import OVEN, Simulator, Tap, bus, run

RECORDER = '[[bus.device]]\nname = "rec"\nid = 1\nprofile = "plr1400"\nevery = "100ms"\n'
RECORDER += 'points = ["ch1.value"]\n[[alarm]]\npoint = "rec/ch1.value"\nlow = 10\n'
LOCKED = """format = 1
writes = { before = { password = 1000 }, after = { save = 1 } }
point = [
  { name = "level", address = 0 },
  { name = "period", address = 23, access = "rw" },
  { name = "password", address = 30, access = "w", role = "action" },
  { name = "save", address = 40, access = "w", role = "action" },
]
"""


def test_another_model_is_a_problem_and_is_neither_stored_nor_written_to(make_site, start):
    line = Simulator(start, "plr1400@1 flex4025@2 --on tcp://127.0.0.1:0 --set 1/ch1.value=20.5")
    tap = Tap(line.link)
    site = make_site(bus(tap.link) + RECORDER).start()
    site.wait_for_value("rec/ch1.value", 20.5)
    for command in "power 1 off", "set 2/port0.id=1", "power 2":
        line.tell(command)
    wait_for(lambda: "does not look" in str(site.request("GET", "/healthz")[1]["problems"]))
    wait_for(lambda: not any(alarm["active"] for alarm in site.alarms().values()))
    [problem] = site.request("GET", "/healthz")[1]["problems"]
    assert "does not look like a plr1400" in problem["error"]
    assert site.request("GET", "/healthz")[0] == 503
    wait_for(lambda: site.sample("rec/ch1.value").get("error") == problem["error"])
    status, reply, _ = site.request("POST", "devices/rec/write", {"ch1.hysteresis": 1})
    assert (status, tap.writes()) == (502, []) and "Nothing was written" in reply["error"]
    assert ("rec/ch1.value", "low") not in site.alarms()
    assert "in doubt" in wait_for(lambda: site.events("site"))[-1]["message"]
    site.stop()
    assert site.sql("SELECT DISTINCT value FROM samples WHERE quality = 'good'") == [(20.5,)]


def test_identify_false_records_a_device_that_lacks_the_signs(make_site, start, tmp_path):
    clone = tmp_path / "clone.toml"
    clone.write_text('format = 1\n[[point]]\nname = "v"\naddress = 0\ntype = "f32"\norder = "cdab"')
    line = Simulator(start, f"{clone}@1 --on tcp://127.0.0.1:0 --set 1/v=20.5")
    site = make_site(bus(line.link) + RECORDER.replace("id = 1", "id = 1\nidentify = false"))
    site.start().wait_for_value("rec/ch1.value", 20.5)
    assert site.get("/healthz")["status"] == "ok"


def test_every_way_of_writing_unlocks_and_saves(make_site, start, tmp_path):
    profile, backup = tmp_path / "locked.toml", tmp_path / "backup.toml"
    profile.write_text(LOCKED)
    backup.write_text(f'format = 1\nprofile = "{profile}"\nid = 1\n[settings]\nperiod = 2\n')
    line = Simulator(start, f"{profile}@1 --on tcp://127.0.0.1:0")
    tap = Tap(line.link)
    device = f'[[bus.device]]\nname = "d"\nprofile = "{profile}"\nevery = "100ms"\n'
    site = make_site(bus(tap.link) + device).start()
    ways = [
        lambda: run("write", tap.link, "--profile", profile, "period=1"),
        lambda: run("config", "apply", tap.link, backup),
        lambda: site.post("devices/d/write", {"period": 3}),
        lambda: site.post("devices/d/settings", {"period": 4}),
    ]
    for count, way in enumerate(ways, 1):
        way()
        assert line.tell("show 1/period").endswith(f"={count}")
        assert len(tap.writes()) == 3 * count


def test_an_offset_that_the_recorded_point_leaves_out_is_logged(make_site, oven):
    oven.tell("set 1/ch0.offset=-0.5")
    site = make_site(bus(oven.link) + OVEN).start()
    wait_for(lambda: any("ch0.offset = -0.5" in one["message"] for one in site.events("site")))
    assert site.sample("oven/ch0.value")["value"] == 147.4
