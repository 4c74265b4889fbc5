"""What a running site costs, and how fast it shares its data."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from urllib.request import urlopen

from .masters import polling
from .tools import FIELDHAND, Background, background, measure, table

SOAK_MINUTES = 20


@contextmanager
def scratch() -> Iterator[Path]:
    """On the disk, where /tmp may not be."""
    with TemporaryDirectory(dir="target") as folder:
        yield Path(folder).absolute()


def write_site(folder: Path, link: str, ids: range, every: str = "1s", keys: str = "") -> Path:
    text = f'format = 1\nlisten = "127.0.0.1:0"\n[[bus]]\nname = "line"\nlink = "{link}"\n{keys}\n'
    for one in ids:
        text += f'[[bus.device]]\nname = "d{one}"\nid = {one}\nprofile = "flex4025"\n'
        text += f'every = "{every}"\n'
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def ask(url: str, route: str) -> Any:
    with urlopen(f"{url}/api/v1/{route}") as response:
        return json.load(response)


def month() -> Path:
    """30 days of 16 points, which the store's benchmark leaves."""
    if not Path("target/month.db").exists():
        store()
    return Path("target/month.db")


def store() -> None:
    subprocess.run(["cargo", "bench", "--quiet", "--locked", "--bench", "store"], check=True)


def usage(program: Background) -> tuple[float, float, float]:
    """Megabytes in memory, seconds of CPU, and kilobytes written to the disk."""
    folder = Path(f"/proc/{program.process.pid}")
    fields = (folder / "status").read_text() + (folder / "io").read_text()
    memory, written = (int(fields.split(key)[1].split()[0]) for key in ["VmRSS:", "\nwrite_bytes:"])
    ticks = sum(map(int, (folder / "stat").read_text().split()[13:15]))
    return memory / 1000, ticks / os.sysconf("SC_CLK_TCK"), written / 1000


def soak() -> None:
    rack = ["simulate", "flex4025@1-100", "--on", "tcp://127.0.0.1:0"]
    with scratch() as folder, background(FIELDHAND, *rack) as simulator:
        link, script = simulator.line(), Path(__file__).with_name("python_recorder.py")
        with (
            background(FIELDHAND, "run", write_site(folder, link, range(1, 101))) as ours,
            background(sys.executable, script, link.split(":")[2], folder / "plain.db") as theirs,
        ):
            url, marks = ours.line(), []
            for _ in range(4):
                time.sleep(SOAK_MINUTES * 15)
                marks.append([usage(ours), usage(theirs)])
            stored = ask(url, "status")["store"]["stored_samples"]
    seconds = SOAK_MINUTES * 60
    rows = [
        [
            name,
            " / ".join(f"{mark[index][0]:.1f}" for mark in marks),
            f"{marks[-1][index][1] / seconds:.1%}",
            f"{marks[-1][index][2] / seconds:,.0f} KB/s",
        ]
        for index, name in enumerate(["fieldhand", "pymodbus and a plain table"])
    ]
    header = ["Recorder", "MB after each quarter", "CPU", "Written to disk"]
    table(f"1,600 points at 1 Hz for {SOAK_MINUTES} minutes: {stored:,} samples", header, rows)


def gateway() -> None:
    count = 3000
    with (
        scratch() as folder,
        background(FIELDHAND, *["simulate", "flex4025@1,5", "--on", "tcp://127.0.0.1:0"]) as device,
    ):
        direct = device.line()
        site = write_site(folder, direct, range(1, 2), keys='gateway = "127.0.0.1:0"')
        with background(FIELDHAND, "run", site, log=True) as run:
            links = [direct, re.findall(r"tcp://\S+", run.line())[0]]
            masters = [polling("libmodbus", link, 9600, count) for link in links]
            rounds = [[measure(one).seconds / count for one in masters] for _ in range(11)]
    times = [median(column) for column in zip(*rounds, strict=True)]
    rows = [
        [name, f"{one * 1000:.3f} ms", f"{one / times[0]:.1f}"]
        for name, one in zip(["direct", "through the gateway"], times, strict=True)
    ]
    table("libmodbus reads 16 registers on loopback TCP", ["Path", "Each exchange", "Ratio"], rows)


def drain() -> None:
    count, tell = (
        5_000_000,
        "echo postgres://$PGUSER:$PGPASSWORD@127.0.0.1:$PGPORT/postgres; read -r _",
    )
    cluster = ["pg_virtualenv", "-t", "-o", "fsync=on", "sh", "-c", tell]
    pipe = subprocess.PIPE
    with (
        scratch() as folder,
        subprocess.Popen(cluster, stdin=pipe, stdout=pipe, text=True) as server,
    ):
        target = next(line for line in server.stdout or [] if "://" in line).strip()
        shutil.copy(month(), folder / "site.db")
        site = folder / "site.toml"
        site.write_text(f'format = 1\nlisten = "127.0.0.1:0"\n[postgres]\nurl = "{target}"\n')
        with background(FIELDHAND, "run", site) as run:
            url, start = run.line(), time.perf_counter()
            while (sent := ask(url, "status")["publishers"][0]["sent_samples"]) < count:
                time.sleep(0.2)
            ours, megabytes = sent / (time.perf_counter() - start), run.peak_megabytes()

        def psql(sql: str) -> str:
            return subprocess.check_output(["psql", "-qAt", target, "-c", sql], text=True)

        size = psql(
            "SELECT pg_total_relation_size('fieldhand.sample') / count(*) FROM fieldhand.sample"
        )
        psql(f"\\copy (SELECT * FROM fieldhand.sample LIMIT {count}) TO '{folder}/rows' BINARY")
        psql("TRUNCATE fieldhand.sample")
        start = time.perf_counter()
        psql(f"\\copy fieldhand.sample FROM '{folder}/rows' BINARY")
        theirs = count / (time.perf_counter() - start)
        server.communicate("\n")
    rows = [
        ["psql, from a binary file", f"{theirs:,.0f}", "1.00", ""],
        ["fieldhand", f"{ours:,.0f}", f"{ours / theirs:.2f}", f"{megabytes:.1f} MB"],
    ]
    header = ["Sender", "Samples a second", "Ratio", "Peak memory"]
    table(f"A backlog to PostgreSQL, where a sample takes {int(size)} bytes", header, rows)
