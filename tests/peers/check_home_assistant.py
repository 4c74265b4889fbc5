"""Feeds a real Home Assistant core through Mosquitto. `scripts/check-home-assistant` runs this."""

import json
import os
import subprocess
import time

import pytest
from conftest import HERE, fieldhand, wait_for
from house import GAP, unique_id
from publishers import publisher
from servers import PASSWORD


class Core:
    def __init__(self, folder, broker):
        login = {"broker": "127.0.0.1", "port": broker.port, "protocol": "5"}
        login |= {"username": "client", "password": PASSWORD}
        script = HERE / "home_assistant_core.py"
        python = os.environ["HOME_ASSISTANT_PYTHON"]
        self.command = [python, "-I", script, folder, json.dumps(login)]

    def start(self):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(self.command, stdin=pipe, stdout=pipe, text=True)
        self.ask()

    def stop(self):
        self.process.communicate(timeout=60)

    def ask(self, call=None):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def entity(self, point):
        found = [one for one in self.ask()["entities"] if one["unique_id"] == unique_id(point)]
        return found[0] if len(found) == 1 else {}

    def shows(self, point, state):
        wait_for(lambda: self.entity(point).get("state") == state, 40)
        return self.entity(point)

    def call(self, point, service, **data):
        name = self.entity(point)["id"]
        self.ask([name.split(".")[0], service, {"entity_id": name, **data}])

    def numbers(self, point):
        """All that it has ever shown, with the unit."""
        name = self.entity(point)["id"]
        changes = [(state, unit) for own, state, unit in self.ask()["changes"] if own == name]
        return [(float(state), unit) for state, unit in changes if not state.startswith("un")]


@pytest.fixture
def core(tmp_path, broker):
    (tmp_path / "core").mkdir()
    core = Core(tmp_path / "core", broker)
    core.start()
    yield core
    complaints = core.ask()["complaints"]
    core.stop()
    assert complaints == []


def test_values_units_and_classes(house, core):
    house.site.start()
    keys = ["id", "unit_of_measurement", "device_class", "state_class"]
    for point, state, *wanted in [
        ("tank/value", "100.0", "sensor.plant_tank_tank", "°C", "temperature", "measurement"),
        ("meter/power", "60", "sensor.plant_meter_power", "W", "power", "measurement"),
        (
            "meter/energy",
            "1234.5",
            "sensor.plant_meter_imported_energy",
            "kWh",
            "energy",
            "total_increasing",
        ),
        ("computed/gap", "10", "sensor.plant_computed_gap", "°C", None, "measurement"),
        ("meter/door", "on", "binary_sensor.plant_meter_door", None, None, None),
        ("meter/coil0", "off", "switch.plant_meter_pump", None, None, None),
        ("meter/setpoint", "0.0", "number.plant_meter_setpoint", "°C", None, None),
        ("meter/mode", "(none)", "select.plant_meter_mode", None, None, None),
    ]:
        entity = core.shows(point, state)
        assert [entity.get(key) for key in keys] == wanted
    house.simulator.tell("input 192/input=open")
    core.shows("tank/value", "unknown")


def test_a_slow_point_is_known_to_a_core_that_starts_later(house, core):
    core.stop()
    house.site.start()
    wait_for(lambda: publisher(house.site)["sent_samples"])
    core.start()
    core.shows("meter/energy", "1234.5")


def test_another_unit_never_shows_a_wrong_temperature(house, core):
    house.site.start()
    core.shows("tank/value", "100.0")
    for unit, value in [("°F", 212), ("°C", 100), ("°F", 212), ("°C", 100)]:
        house.set_unit(unit)
        house.site.wait_for_value("tank/value", value)
        time.sleep(2)
        core.shows("tank/value", "100.0")
    assert set(core.numbers("tank/value")) <= {(100, "°C"), (212, "°F")}


def test_a_switch_a_number_and_a_select_write(house, core):
    house.site.start()
    core.shows("meter/mode", "(none)")
    odd = '{{ 6 * 7 }} "手动"'
    for point, service, data, shown, held in [
        ("coil0", "turn_on", {}, "on", True),
        ("coil0", "turn_off", {}, "off", False),
        ("setpoint", "set_value", {"value": 121.1}, "121.1", 121.1),
        ("mode", "select_option", {"option": odd}, odd, odd),
        ("mode", "select_option", {"option": "(none)"}, "(none)", "none"),
    ]:
        wait_for(lambda point=point: core.entity(f"meter/{point}"))
        core.call(f"meter/{point}", service, **data)
        core.shows(f"meter/{point}", shown)
        profile = house.site.file.with_name("meter.toml")
        [read] = fieldhand(f"read {house.simulator.link} --id 2 --profile {profile} {point}")
        assert read["value"] == held


def test_a_removed_point_goes(house, core):
    house.site.start()
    core.shows("meter/power", "60")
    house.edit('"power", ', "")
    wait_for(lambda: not core.entity("meter/power"))
    house.site.stop()
    house.edit(GAP, "")
    house.site.start()
    wait_for(lambda: len(core.ask()["entities"]) == 6)
    assert not core.entity("computed/gap")


def test_what_happened_in_an_outage_is_never_the_live_state(house, core, uplink, client):
    house.site.start()
    core.shows("meter/power", "60")
    uplink.is_open.clear()
    uplink.cut()
    core.shows("meter/power", "unavailable")
    for power in (9000, 70):
        house.simulator.tell(f"set 2/power={power}")
        house.site.wait_for_value("meter/power", power)
    uplink.is_open.set()
    core.shows("meter/power", "70")
    wait_for(lambda: 9000 in [one["value"] for one in client.on("meter/power")])
    assert core.numbers("meter/power") == [(60, "W"), (70, "W")]
    house.simulator.tell("power 2 off")
    core.shows("meter/power", "unknown")
    house.site.kill()
    core.shows("tank/value", "unavailable")


def test_an_entity_of_the_first_release_stays_the_same_one(house, core, client):
    topic = "fieldhand/plant/tank/value"
    config = {
        "name": "value",
        "unique_id": unique_id("tank/value"),
        "state_topic": topic,
        "value_template": "{{ value_json.value }}",
        "availability_topic": "fieldhand/plant/status",
        "device": {"identifiers": [unique_id("tank")], "name": "plant tank"},
        "unit_of_measurement": "°C",
        "state_class": "measurement",
        "device_class": "temperature",
    }
    place = f"homeassistant/sensor/{unique_id('tank/value')}/config"
    client.publish(place, json.dumps(config), retain=True)
    name = core.shows("tank/value", "unavailable")["id"]
    house.site.start()
    assert core.shows("tank/value", "100.0")["id"] == name == "sensor.plant_tank_value"
