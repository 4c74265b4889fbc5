"""What a real Mosquitto holds for Home Assistant. `check_home_assistant.py` has the real core."""

import json

import pytest
from conftest import wait_for
from house import GAP, unique_id
from publishers import MqttClient, flow, publisher, warnings
from servers import Mosquitto


@pytest.fixture
def broker():
    with Mosquitto(has_rights=True) as server:
        yield server


def entities(client):
    """By component and unique id."""
    found = [(topic.split("/"), text) for topic, text in client.last().items() if text]
    return {(at[1], at[2]): json.loads(text) for at, text in found if at[0] == "homeassistant"}


def config(client, point, component="sensor"):
    return entities(client).get((component, unique_id(point)), {})


def state(client, point, component="sensor"):
    topic = config(client, point, component).get("state_topic")
    return json.loads(client.last().get(topic) or "{}").get("value")


def test_a_newcomer_finds_each_entity_with_its_value(house, broker):
    flow(house.site.start())
    with MqttClient(broker) as client:
        for point, component, name, value in [
            ("tank/value", "sensor", "Tank", 100),
            ("meter/energy", "sensor", "Imported energy", 1234.5),
            ("meter/door", "binary_sensor", "Door", True),
            ("meter/coil0", "switch", "Pump", False),
            ("meter/setpoint", "number", "Setpoint", 0),
            ("meter/mode", "select", "Mode", "none"),
        ]:
            wait_for(lambda one=(client, point, component), value=value: state(*one) == value)
            assert config(client, point, component)["name"] == name
        wanted = {"device_class": "energy", "state_class": "total_increasing"}
        wanted |= {"unit_of_measurement": "kWh", "expire_after": 7230}
        assert wanted.items() <= config(client, "meter/energy").items()
        house.edit("format = 1", "format = 1\nread_only = true")
        house.edit("[mqtt]", '[mqtt]\nlang = "zh"')
        wait_for(lambda: config(client, "meter/energy")["name"] == "正向电能")
        wait_for(lambda: {kind for kind, _ in entities(client)} == {"sensor", "binary_sensor"})


def test_each_unit_is_announced_again_and_an_outage_keeps_it(house, client):
    house.site.start()
    topics = []
    for unit, value in [("°C", 100), ("°F", 212), ("°C", 100)]:
        house.set_unit(unit)
        wait_for(lambda value=value: state(client, "tank/value") == value)
        assert config(client, "tank/value")["unit_of_measurement"] == unit
        topics.append(config(client, "tank/value")["state_topic"])
    assert topics[0] == topics[2] != topics[1] and client.last()[topics[1]] == ""
    house.site.stop()
    house.simulator.tell("power 192 off")
    house.site.start()
    wait_for(lambda: state(client, "tank/value") is None)
    flow(house.site)
    assert config(client, "tank/value")["unit_of_measurement"] == "°C"


def test_a_backlog_goes_to_no_state(house, client, uplink):
    flow(house.site.start())
    uplink.is_open.clear()
    uplink.cut()
    for power in (9000, 70):
        house.simulator.tell(f"set 2/power={power}")
        house.site.wait_for_value("meter/power", power)
    uplink.is_open.set()
    wait_for(lambda: 9000 in [one["value"] for one in client.on("meter/power")])
    assert {one["value"] for one in client.on("meter/power/latest/W")} == {60, 70}


def test_nothing_stays_of_what_is_removed(house, client):
    flow(house.site.start())
    house.edit('"power", ', "")
    wait_for(lambda: len(entities(client)) == 7)
    house.site.stop()
    house.edit(GAP, "")
    house.site.start()
    wait_for(lambda: len(entities(client)) == 6)
    house.edit("home_assistant = true", "")
    wait_for(lambda: not entities(client))
    assert not [topic for topic, text in client.last().items() if text and "/latest" in topic]


def test_the_sensors_of_an_earlier_version_are_removed_too(house, client):
    flow(house.site.start())
    house.site.stop()
    house.site.change("DELETE FROM memo WHERE key LIKE 'announced/%'")
    client.publish(f"homeassistant/sensor/{unique_id('meter/door')}/config", '{"name": "door"}')
    house.edit(GAP, "")
    house.site.start()
    wait_for(lambda: not config(client, "computed/gap") and not config(client, "meter/door"))
    assert config(client, "tank/value") and config(client, "meter/door", "binary_sensor")


def test_refused_discovery_is_a_warning_and_holds_no_sample_up(house, broker, client):
    broker.allow("readwrite fieldhand/#")
    flow(house.site.start())
    assert "refuses the topic homeassistant/" in warnings(house.site)
    broker.allow("readwrite #")
    wait_for(lambda: len(entities(client)) == 8 and not publisher(house.site)["warnings"])
