"""The masters under comparison.

Each peer's driver takes `LINK BAUD TIMEOUT_MS REPEATS STEP…` and talks to id 5 with no retries.
A step is `r:ADDRESS:COUNT` or `w:ADDRESS:VALUE`, and prints the values, `done` or `error`.
"""

import math
import sys
from pathlib import Path

from .tools import BUILT, FIELDHAND, Command

PEERS = ["libmodbus", "tokio-modbus", "pymodbus", "minimalmodbus"]
SLEEPING = "libmodbus with a sleep"
SPINNING = "a master that only spins"
LIBRARY = "fieldhand's library"
PIPELINED = "fieldhand's library, 16 in flight"


def driver(name: str, link: str, baud: int, timeout_ms: int, repeats: int, *steps: str) -> Command:
    silence_us = 1750 if baud > 19200 else math.ceil(3.5 * 11e6 / baud)
    programs: dict[str, Command] = {
        "libmodbus": [BUILT / "libmodbus_master", 0],
        SLEEPING: [BUILT / "libmodbus_master", silence_us],
        "tokio-modbus": [BUILT / "fieldhand-bench-peers", name],
        LIBRARY: [BUILT / "fieldhand-bench-peers", "fieldhand"],
        PIPELINED: [BUILT / "fieldhand-bench-peers", "pipeline"],
    }
    python = [sys.executable, Path(__file__).with_name("python_master.py"), name]
    return [*programs.get(name, python), link, baud, timeout_ms, repeats, *steps]


def polling(name: str, link: str, baud: int, count: int) -> Command:
    """Reads 16 registers `count` times, back to back."""
    if name == SPINNING:
        return [BUILT / "spinning_master", link, baud, count]
    if name != "fieldhand":
        return driver(name, link, baud, 1000, count, "r:0:16")
    flags = f"--id 5 holding:0-15 --baud {baud} --every 0 --count {count} --format json"
    return [FIELDHAND, "read", link, *flags.split()]
