"""The size of the archive beside VictoriaMetrics, and the time to read one point from it."""

import json
import math
import random
import socket
import sqlite3
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from statistics import median
from urllib.request import urlopen

from .scale import HEAD, wait_until
from .site import scratch
from .tools import FIELDHAND, background, measure, table, words

POINTS = 16
DAY = 86_400
MIDNIGHT = 1_699_920_000
# The time in milliseconds, the first point, and the values from there on.
Reply = tuple[int, int, list[float]]


def temperatures(dice: random.Random, second: int) -> list[float]:
    waves = (20 + point + 5 * math.sin(second / 3000 + point) for point in range(POINTS))
    return [round(wave + dice.gauss(0, 0.15), 1) for wave in waves]


def day_of_replies(width: int) -> list[Reply]:
    dice = random.Random(1)
    replies = []
    for second in range(DAY):
        values = temperatures(dice, second)
        for first in range(0, POINTS, width):
            at = (MIDNIGHT + second) * 1000 + 100 + 50 * first + round(dice.gauss(0, 2))
            replies.append((at, first, values[first : first + width]))
    return replies


def new_site(folder: Path, points: int, width: int) -> Path:
    """Layout n holds the `width` points from n times that on."""
    folder.mkdir()
    (site := folder / "site.toml").write_text(HEAD + '[retention]\narchive_after = "7d"\n')
    with background(FIELDHAND, "run", site) as run:
        run.line()
        run.process.terminate()
        run.process.wait()
    with closing(sqlite3.connect(folder / "site.db")) as database, database:
        for point in range(points):
            sql = "INSERT INTO series VALUES (?, ?, '°C', 'number')"
            database.execute(sql, [point + 1, f"d/t{point}"])
            slot = [point + 1, point // width + 1, point % width]
            database.execute("INSERT INTO slot VALUES (?, ?, ?)", slot)
        for layout, first in enumerate(range(1, points + 1, width), 1):
            series = json.dumps([*range(first, first + width)])
            database.execute("INSERT INTO layout VALUES (?, 1, ?)", [layout, series])
    return site


def add(site: Path, rows: Iterable[tuple[int, int, str]], with_rollups: bool) -> None:
    with closing(sqlite3.connect(site.with_suffix(".db"))) as database, database:
        database.executemany("INSERT INTO reading (time, layout, data) VALUES (?, ?, ?)", rows)
        if not with_rollups:
            database.execute("REPLACE INTO memo SELECT 'rolled', max(id) FROM reading")


def pack(site: Path) -> float:
    return measure([FIELDHAND, "db", "archive", site]).seconds


def fieldhand_bytes(folder: Path, replies: list[Reply]) -> tuple[int, float]:
    """The whole file, with its roll-ups and its empty tables, and the time to make it."""
    width = len(replies[0][2])
    site = new_site(folder, POINTS, width)
    rows = ((at, first // width + 1, json.dumps(values)) for at, first, values in replies)
    add(site, rows, with_rollups=True)
    seconds = pack(site)
    export = words([FIELDHAND, "export", site, "--format=json"])
    lines = subprocess.check_output(export).splitlines()
    assert [json.loads(line)["value"] for line in lines] == [
        value for _, _, values in replies for value in values
    ]
    return sum(file.stat().st_size for file in folder.glob("site.db*")), seconds


def victoria_bytes(folder: Path, replies: list[Reply]) -> int:
    """Its data alone, by its own count, after it has merged all parts."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    flags = [f"-storageDataPath={folder}", f"-httpListenAddr={address}", "-retentionPeriod=100y"]

    def call(path: str, body: bytes | None = None) -> str:
        with urlopen(f"http://{address}{path}", body) as reply:
            return str(reply.read().decode())

    def total(name: str) -> int:
        with suppress(OSError):
            own = f'{name}{{type="storage/'
            lines = [line for line in call("/metrics").splitlines() if line.startswith(own)]
            return sum(int(line.split()[-1]) for line in lines)
        return -1

    with background("victoria-metrics", *flags, "-loggerLevel=ERROR"):
        wait_until(lambda: total("vm_rows") == 0)
        for point in range(POINTS):
            own = [one for one in replies if 0 <= point - one[1] < len(one[2])]
            series = {
                "metric": {"__name__": "temperature", "point": str(point)},
                "timestamps": [at for at, _, _ in own],
                "values": [values[point - first] for _, first, values in own],
            }
            call("/api/v1/import", json.dumps(series).encode())
        call("/internal/force_flush")
        wait_until(lambda: total("vm_rows") == POINTS * DAY)
        call("/internal/force_merge")
        wait_until(lambda: total("vm_parts") == 1)
        time.sleep(2)
        return total("vm_data_size_bytes")


def sizes() -> None:
    rows = []
    for width in [POINTS, 1]:
        replies = day_of_replies(width)
        with scratch() as folder:
            ours, seconds = fieldhand_bytes(folder / "ours", replies)
            theirs = victoria_bytes(folder / "theirs", replies)
        figures = [f"{size / (POINTS * DAY):.2f}" for size in [ours, theirs]]
        rows.append([str(width), *figures, f"{ours / theirs:.2f}", f"{seconds:.1f} s"])
    header = ["Points in a reply", "fieldhand", "VictoriaMetrics", "Ratio", "Time to pack"]
    table("Bytes a sample, in a day of 16 temperatures", header, rows)


def month(folder: Path, points: int) -> Path:
    """Read every 10 s. An export of samples reads no roll-ups, so none are made."""
    site, dice = new_site(folder, points, POINTS), random.Random(1)
    replies = [json.dumps(temperatures(dice, 10 * step)) for step in range(DAY // 10)]

    def rows(day: int) -> Iterator[tuple[int, int, str]]:
        for step, data in enumerate(replies):
            at = (MIDNIGHT + day * DAY + 10 * step) * 1000 + dice.randrange(5)
            yield from ((at + 20 * device, device + 1, data) for device in range(points // POINTS))

    for day in range(30):
        add(site, rows(day), with_rollups=False)
        pack(site)
    return site


def one_point() -> None:
    counts = [POINTS, 100 * POINTS]
    with scratch() as folder:
        sites = [month(folder / str(points), points) for points in counts]
        exports = [[FIELDHAND, "export", site, "d/t3", "--format=csv"] for site in sites]
        for export in exports:
            assert subprocess.check_output(words(export)).count(b"\n") == 1 + 30 * DAY // 10
        rounds = [[measure(export).seconds for export in exports] for _ in range(11)]
        megabytes = [site.with_suffix(".db").stat().st_size / 1e6 for site in sites]
    times = [median(column) for column in zip(*rounds, strict=True)]
    rows = [
        [f"{points:,}", f"{size:.0f} MB", f"{seconds * 1000:.0f} ms", f"{seconds / times[0]:.2f}"]
        for points, size, seconds in zip(counts, megabytes, times, strict=True)
    ]
    table("A month of one point, as CSV", ["Points of the site", "Archive", "Time", "Ratio"], rows)


def archive() -> None:
    sizes()
    one_point()
