"""A real Home Assistant core with its MQTT integration and nothing else, for its own Python.

Each line of input is a question in JSON, and gets one line of output.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path
from types import MappingProxyType

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component


class Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.all = []

    def emit(self, record):
        self.all.append(self.format(record))


async def start(folder, broker):
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    # MQTT needs these only for its settings form, and they would look at the network.
    hass.config.components.update(["http", "file_upload", "websocket_api"])
    await async_setup_component(hass, "homeassistant", {})
    if hass.config_entries.async_entries("mqtt"):
        await async_setup_component(hass, "mqtt", {})
    else:
        entry = config_entries.ConfigEntry(
            domain="mqtt",
            title="broker",
            data=broker,
            options={},
            source="user",
            unique_id=None,
            version=2,
            minor_version=1,
            discovery_keys=MappingProxyType({}),
            subentries_data=None,
        )
        await hass.config_entries.async_add(entry)
    await hass.async_start()
    return hass


def entities(hass):
    devices = device_registry.async_get(hass)
    return [
        {
            "id": entry.entity_id,
            "unique_id": entry.unique_id,
            "name": entry.original_name,
            "device": devices.async_get(entry.device_id).name,
            "state": state.state,
            **state.attributes,
        }
        for entry in entity_registry.async_get(hass).entities.values()
        if (state := hass.states.get(entry.entity_id))
    ]


async def main(folder, broker):
    logging.getLogger("homeassistant").addHandler(complaints := Complaints())
    hass, changes = await start(folder, json.loads(broker)), []

    @core.callback
    def note(event):
        if new := event.data["new_state"]:
            changes.append([new.entity_id, new.state, new.attributes.get("unit_of_measurement")])

    hass.bus.async_listen("state_changed", note)
    while line := await asyncio.to_thread(sys.stdin.readline):
        if call := json.loads(line):
            await hass.services.async_call(*call, blocking=True)
        answer = {"entities": entities(hass), "changes": changes, "complaints": complaints.all}
        print(json.dumps(answer), flush=True)
    await hass.async_stop()


asyncio.run(main(*sys.argv[1:]))
