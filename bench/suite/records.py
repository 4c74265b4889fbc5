"""A batch's record and a month's report, each beside a script that gets less from the SQL views."""

import json
import random
import sqlite3
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import median

from .archive import DAY, MIDNIGHT, POINTS, add, new_site, pack, temperatures
from .scale import wait_until
from .site import scratch
from .tools import FIELDHAND, background, measure, peak_megabytes, table, words

CHANNELS = 128
FIRST_DAY = "2023-11-14"


def site_of(folder: Path, points: int, more: str) -> Path:
    """Its history names the points of FLEX4025s, which never answer."""
    site = new_site(folder, points, POINTS)
    text = 'format = 1\n[[bus]]\nname = "line"\nlink = "tcp://127.0.0.1:1"\n'
    for device in range(points // POINTS):
        text += f'[[bus.device]]\nname = "d{device}"\nid = {device + 1}\nprofile = "flex4025"\n'
        text += 'points = ["ch*.value"]\n'
    site.write_text(text + more)
    with closing(sqlite3.connect(folder / "site.db")) as database, database:
        name = "format('d%d/ch%d.value', (id - 1) / 16, (id - 1) % 16)"
        database.execute(f"UPDATE series SET point = {name}")
    return site


def query(site: Path, sql: str) -> list[tuple[float, ...]]:
    with closing(sqlite3.connect(site.with_suffix(".db"))) as database:
        return database.execute(sql).fetchall()


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def row(name: str, command: list[object], file: Path, peer: float) -> list[object]:
    ours = median(measure(command).seconds for _ in range(5))
    sizes = [f"{file.stat().st_size / 1000:.0f} KB", f"{peak_megabytes(command):.0f} MB"]
    return [name, f"{ours:.2f} s", f"{peer:.2f} s", f"{ours / peer:.2f}", *sizes]


def batch(folder: Path, hours: int, languages: list[str]) -> Iterator[list[object]]:
    process = '[[process]]\nname = "p"\npoints = ["d0/*"]\nhold = { preset = 121 }\n'
    site = site_of(folder, POINTS, process + 'lethality = { preset = "F0", min = 15 }')
    dice, length = random.Random(1), hours * 3600

    def reply(second: int) -> tuple[int, int, str]:
        level = min(122.5, 20 + second / 20, 20 + (length - second) / 20)
        values = [round(level + dice.gauss(0, 0.15), 1) for _ in range(POINTS)]
        return (MIDNIGHT + second) * 1000 + dice.randrange(5), 1, json.dumps(values)

    add(site, map(reply, range(length)), with_rollups=False)
    end = time.strftime("%FT%TZ", time.gmtime(MIDNIGHT + length))
    marking = ["add", site, "p", "1", f"--from={FIRST_DAY}T00:00Z", f"--to={end}", "--format=json"]
    ours = json.loads(subprocess.check_output(words([FIELDHAND, "batch", *marking])))["lethality"]
    totals: dict[float, float] = {}

    def script() -> None:
        for point, value in query(site, "SELECT point, value FROM samples WHERE value >= 100"):
            totals[point] = totals.get(point, 0) + 10 ** ((value - 121.1) / 10) / 60

    peer = timed(script)
    assert abs(ours / min(totals.values()) - 1) < 0.001
    file = folder / "record.pdf"
    for language in languages:
        command: list[object] = [FIELDHAND, "report", site, "--batch=1", "-o", file]
        yield row(f"{hours} hours, {language}", [*command, f"--lang={language}"], file, peer)


def month(folder: Path, seconds: int) -> Iterator[list[object]]:
    # The waves of some channels cross this limit many times a day.
    site = site_of(folder, CHANNELS, '[[alarm]]\npoint = "*/*"\nhigh = 36\nmissing = false\n')
    dice = random.Random(1)
    replies = [json.dumps(temperatures(dice, second)) for second in range(0, DAY, seconds)]
    rows = (
        ((MIDNIGHT + day * DAY + seconds * step) * 1000 + 20 * device, device + 1, data)
        for day in range(30)
        for step, data in enumerate(replies)
        for device in range(CHANNELS // POINTS)
    )
    add(site, rows, with_rollups=True)
    [(last,)] = query(site, "SELECT max(id) FROM reading")
    with background(FIELDHAND, "run", site, "--listen=127.0.0.1:0") as run:
        is_rolled = f"SELECT 1 FROM memo WHERE key = 'rolled' AND value + 0 >= {last}"
        while not query(site, is_rolled):
            time.sleep(1)
        run.process.terminate()
        wait_until(lambda: run.process.poll() is not None)
    sql = """SELECT min(min), avg(mean), max(max), sum(max > 36) FROM rollups WHERE minutes = 1
        GROUP BY point, time_minutes / 1440"""
    peer = timed(lambda: query(site, sql))
    file = folder / "month.pdf"
    command: list[object] = [FIELDHAND, "report", site, f"--from={FIRST_DAY}", "--to=2023-12-14"]
    command += ["--zone=UTC", "--period=day", "-o", file]
    yield row(f"every {seconds} s", command, file, peer)
    if seconds < 60:
        site.write_text(site.read_text() + '[retention]\narchive_after = "7d"\n')
        pack(site)
        yield row(f"every {seconds} s, packed", command, file, peer)


def records() -> None:
    header = ["fieldhand", "Script", "Ratio", "PDF", "Peak memory"]
    with scratch() as folder:
        rows = [*batch(folder / "8", 8, ["en", "zh"]), *batch(folder / "80", 80, ["en"])]
        table("The record of a batch of 16 probes", ["Batch", *header], rows)
        rows = [one for seconds in [10, 120] for one in month(folder / f"{seconds}s", seconds)]
        table("A month of 128 channels, by day", ["Read", *header], rows)
