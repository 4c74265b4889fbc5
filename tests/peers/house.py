"""A site with a point of each kind that Home Assistant knows."""

import hashlib

from publishers import to_mqtt
from sites import Simulator, bus

METER = """format = 1
name = "meter"
[[point]]
name = "energy"
label = "Imported energy"
label_zh = "正向电能"
address = 0
type = "u32"
decimals = 1
unit = "KWh"
[[point]]
name = "power"
address = 2
unit = "W"
[[point]]
name = "door"
label = "Door"
table = "discrete"
address = 0
[[point]]
name = "coil0"
label = "Pump"
table = "coil"
address = 0
access = "rw"
[[point]]
name = "setpoint"
label = "Setpoint"
address = 10
access = "rw"
type = "i16"
decimals = 1
unit = "°C"
range = [-30, 150]
[[point]]
name = "mode"
label = "Mode"
address = 11
access = "rw"
enum = { 0 = "none", 1 = "auto", 2 = '{{ 6 * 7 }} "手动"' }
"""
DEVICES = """
[[bus.device]]
name = "tank"
id = 192
profile = "temp-transmitter"
every = "200ms"
points = ["value"]
[[bus.device]]
name = "meter"
id = 2
profile = "meter.toml"
every = "200ms"
points = ["power", "door"]
[[bus.device.group]]
every = "1h"
points = ["energy", "coil0", "setpoint", "mode"]
[[channel]]
point = "tank/value"
label = "Tank"
"""
GAP = '[[computed]]\nname = "gap"\nformula = "{tank/value} - 90"\nunit = "°C"\n'
KEYS = 'home_assistant = true\nwritable = ["meter/*"]'


def unique_id(point):
    """As the first release made it."""
    names = "\0".join(["plant", *point.split("/")])
    return "fieldhand" + hashlib.sha256(names.encode()).hexdigest()[:14]


class House:
    def __init__(self, start, make_site, folder, broker):
        (folder / "meter.toml").write_text(METER)
        self.simulator = Simulator(
            start,
            f"temp-transmitter@192 {folder}/meter.toml@2 --on tcp://127.0.0.1:0 "
            "--input 192/input=100C --set 2/energy=1234.5 --set 2/power=60 --set 2/door=on",
        )
        self.site = make_site(to_mqtt(broker, KEYS) + bus(self.simulator.link) + DEVICES + GAP)

    def edit(self, old, new):
        text = self.site.file.read_text()
        assert old in text
        self.site.file.write_text(text.replace(old, new))

    def set_unit(self, unit):
        self.site.post("devices/tank/write", {"temperature_unit": unit})
