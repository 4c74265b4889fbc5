"""What the checks of settings and devices cost a line that has no time to spare."""

import sqlite3
import time
from contextlib import closing

from .site import ask, scratch
from .tools import FIELDHAND, background, table

IDS = range(201, 211)
SECONDS = 40
#: A profile, the points that a site records, and the same registers by their bare addresses.
KINDS = [
    ("temp-transmitter", "value", "holding:1-6"),
    ("flex4025", "ch*.value", "input:0-15"),
    ("plr1400", "ch*.value", "holding:0-15"),
]


def readings(link: str, keys: str) -> float:
    """How often a second all devices but the last are read, back to back."""
    text = f'format = 1\nlisten = "127.0.0.1:0"\n[[bus]]\nname = "line"\nlink = "{link}"\n'
    text += "baud = 9600\n"
    for one in IDS:
        text += f'[[bus.device]]\nname = "d{one}"\nid = {one}\nevery = "0"\n{keys}\n'
    with scratch() as folder:
        (folder / "site.toml").write_text(text)
        with background(FIELDHAND, "run", folder / "site.toml") as site:
            url = site.line()
            time.sleep(SECONDS / 2)
            start = time.time()
            time.sleep(SECONDS + 3)
            assert not ask(url, "status")["store"]["failure"]
        query = """SELECT count(DISTINCT point), count(*) FROM samples
            WHERE quality = 'good' AND point NOT LIKE ? AND time_ms / 1e3 BETWEEN ? AND ?"""
        with closing(sqlite3.connect(folder / "site.db")) as database:
            marks = (f"d{IDS[-1]}/%", start, start + SECONDS)
            points, samples = database.execute(query, marks).fetchone()
    return float(samples / points / SECONDS)


def checks() -> None:
    rows = []
    for profile, points, bare in KINDS:
        line = [f"{profile}@{IDS[0]}-{IDS[-1]}", "--baud", 9600]
        with background(FIELDHAND, "simulate", *line) as simulator:
            link = simulator.line()
            plain = readings(link, f'points = ["{bare}"]')
            checked = readings(
                link, f'profile = "{profile}"\nharvest = false\npoints = ["{points}"]'
            )
        rows.append([profile, f"{plain:.2f}", f"{checked:.2f}", f"{checked / plain:.3f}"])
    header = ["Ten of", "Readings a second, bare", "With the profile", "Ratio"]
    table("A full line at 9600 baud", header, rows)


def dead() -> None:
    rates = []
    for last in IDS[-1], IDS[-2]:
        gateway = [f"flex4025@{IDS[0]}-{last}", "--on", "tcp://127.0.0.1:0", "--latency", "50ms"]
        with background(FIELDHAND, "simulate", *gateway) as simulator:
            rates.append(readings(simulator.line(), 'profile = "flex4025"\ntimeout = "300ms"'))
    names = ["answers", "is dead"]
    rows = [
        [name, f"{rate:.2f}", f"{rate / rates[0]:.3f}"]
        for name, rate in zip(names, rates, strict=True)
    ]
    header = ["The tenth device", "Readings a second of each other one", "Ratio"]
    table("Ten devices behind a gateway", header, rows)
