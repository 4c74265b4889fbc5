"""Whether ten times the job takes ten times as long, and not a hundred."""

import json
import sqlite3
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from urllib.request import urlopen

from .site import ask, scratch
from .tools import FIELDHAND, background, measure, table, words

ROUNDS = 5
PATIENCE = 600
HEAD = 'format = 1\nlisten = "127.0.0.1:0"\n'
# Of what is put into databases: a whole minute in the past, in milliseconds.
START = 1_700_000_040_000
MINUTE = 60_000

# Sets up a job of some size, and gives what runs it once and tells the seconds.
Run = Callable[[], float]
Case = Callable[[int], AbstractContextManager[Run]]


def wait_until(is_so: Callable[[], bool]) -> None:
    end = time.monotonic() + PATIENCE
    while not is_so():
        assert time.monotonic() < end, "it never came"
        time.sleep(0.1)


def fetch(url: str) -> float:
    start = time.perf_counter()
    with urlopen(url) as response:
        response.read()
    return time.perf_counter() - start


@contextmanager
def simulator(device: object, *flags: str) -> Iterator[str]:
    with background(FIELDHAND, "simulate", f"{device}@1", "--on=tcp://127.0.0.1:0", *flags) as one:
        yield one.line()


@contextmanager
def site_file(points: int, alarms: list[str]) -> Iterator[Path]:
    """One simulated device, read once, and a limit for each of `alarms` that it keeps."""
    with scratch() as folder:
        profile = folder / "wide.toml"
        profile.write_text(
            f'format = 1\npoint = [{{ name = "r{{n}}", repeat = [1, {points}], address = 0 }}]\n'
        )
        with simulator(profile) as link:
            text = f'{HEAD}[[bus]]\nname = "line"\nlink = "{link}"\n[[bus.device]]\n'
            text += 'name = "d"\nprofile = "wide.toml"\nevery = "1h"\n'
            text += "".join(f'[[alarm]]\npoint = "d/{one}"\nhigh = 5000\n' for one in alarms)
            (folder / "site.toml").write_text(text)
            yield folder / "site.toml"


@contextmanager
def site_with_alarms(points: int) -> Iterator[str]:
    with site_file(points, ["*"]) as site, background(FIELDHAND, "run", site) as run:
        url = run.line()
        wait_until(lambda: ask(url, "status")["store"]["stored_samples"] >= points)
        yield url


@contextmanager
def site_route(points: int) -> Iterator[Run]:
    with site_with_alarms(points) as url:
        yield lambda: fetch(f"{url}/api/v1/site")


def start_up(site: Path) -> float:
    for file in site.parent.glob("site.db*"):
        file.unlink()
    start = time.perf_counter()
    with background(FIELDHAND, "run", site) as run:
        run.line()
        return time.perf_counter() - start


@contextmanager
def glob_alarm(points: int) -> Iterator[Run]:
    with site_file(points, ["*"]) as site:
        yield lambda: start_up(site)


@contextmanager
def separate_alarms(points: int) -> Iterator[Run]:
    with site_file(points, [f"r{one + 1}" for one in range(points)]) as site:
        yield lambda: start_up(site)


@contextmanager
def refused_read(registers: int) -> Iterator[Run]:
    def read() -> float:
        start = time.perf_counter()
        command = words([FIELDHAND, "read", link, f"holding:0-{registers - 1}"])
        ran = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        assert ran.returncode == 1 and b"illegal data address" in ran.stderr, ran
        return time.perf_counter() - start

    with simulator("flex4025") as link:
        yield read


@contextmanager
def database(fill: Callable[[sqlite3.Connection], int]) -> Iterator[Path]:
    """`fill` puts rows into an empty one, and tells how many samples the roll-ups must get."""
    with scratch() as folder:
        site, path = folder / "site.toml", folder / "site.db"
        site.write_text(HEAD)

        def run_until(is_done: Callable[[], bool]) -> None:
            with background(FIELDHAND, "run", site) as run:
                run.line()
                wait_until(is_done)
                run.process.terminate()
                run.process.wait()

        run_until(path.exists)
        with closing(sqlite3.connect(path)) as connection:
            with connection:
                samples = fill(connection)
            rolled = "SELECT total(count) FROM rollups WHERE minutes = 1440"
            run_until(lambda: connection.execute(rolled).fetchall()[0][0] >= samples)
        yield path


def plant(connection: sqlite3.Connection, points: int, kind: str, minutes: int) -> int:
    """Devices of 20 points each, read twice a minute. Tells how many samples are good."""
    layouts = []
    for device in range(points // 20):
        sql = "INSERT INTO series (point, unit, kind) VALUES (?, '', ?)"
        series = [connection.execute(sql, [f"d{device}/p{n}", kind]).lastrowid for n in range(20)]
        sql = "INSERT INTO layout (device_id, series) VALUES (1, ?)"
        layouts.append(connection.execute(sql, [json.dumps(series)]).lastrowid)
        connection.executemany(
            "INSERT INTO slot (series, layout, place) VALUES (?, ?, ?)",
            [(one, layouts[-1], place) for place, one in enumerate(series)],
        )
    for step in range(2 * minutes):
        codes = [(step // 7 + place) % 3 for place in range(20)]
        names = [[f"mode_{one}", one] for one in codes]
        # Half the numbers are missing, since the export must then find out why.
        data = json.dumps(names if kind == "code" else [*codes[:10], *[None] * 10])
        connection.executemany(
            "INSERT INTO reading (time, layout, data) VALUES (?, ?, ?)",
            [(START + step * MINUTE // 2, layout, data) for layout in layouts],
        )
    return 2 * minutes * (20 if kind == "code" else 10) * len(layouts)


def export(path: Path, rows: int, *flags: str) -> Run:
    """It must give at least `rows`, or it could be quick for the wrong reason."""
    command = [FIELDHAND, "export", path, *flags]
    assert subprocess.check_output(words(command)).count(b"\n") >= rows, command
    return lambda: measure(command).seconds


@contextmanager
def stepped_json(points: int) -> Iterator[Run]:
    with database(lambda connection: plant(connection, points, "number", 60)) as path:
        yield export(path, 60 * points, "--step=1m", "--format=json")


@contextmanager
def stepped_enums(points: int) -> Iterator[Run]:
    with database(lambda connection: plant(connection, points, "code", 60)) as path:
        yield export(path, 60, "--step=1m", "--format=csv")


@contextmanager
def events_in_a_window(events: int) -> Iterator[Run]:
    def fill(connection: sqlite3.Connection) -> int:
        connection.executemany(
            "INSERT INTO event (time, kind, subject, message, data)"
            " VALUES (?, 'write', 'd', 'a value was written', '{}')",
            ([START + 1000 * second] for second in range(events)),
        )
        return 0

    first = START // 1000 + events // 2
    start, end = (datetime.fromtimestamp(at, UTC).isoformat() for at in [first, first + 600])
    with database(fill) as path:
        yield export(path, 600, "--events", f"--from={start}", f"--to={end}")


CASES: list[tuple[str, Case, int, str]] = [
    ("`/api/v1/site`, with an alarm on each point", site_route, 3200, "points"),
    ("Start, with one glob alarm", glob_alarm, 5000, "points"),
    ("Start, with an `[[alarm]]` for each point", separate_alarms, 5000, "points"),
    ("`read` of a range that is mostly refused", refused_read, 656, "registers"),
    ("The same, up to the whole table", refused_read, 6553, "registers"),
    ("`export --step 1m --format json` of an hour, half missing", stepped_json, 400, "points"),
    ("`export --step 1m` of an hour of enums", stepped_enums, 400, "points"),
    ("`export --events` of the same 600 events", events_in_a_window, 100_000, "events"),
]


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.1f} ms"


def growth(name: str, case: Case, size: int, unit: str) -> list[str]:
    with ExitStack() as stack:
        runs = [stack.enter_context(case(one)) for one in [size, 10 * size]]
        rounds = [[run() for run in runs] for _ in range(ROUNDS)]
    small, large = (median(column) for column in zip(*rounds, strict=True))
    return [name, f"{size:,} {unit}", *map(milliseconds, [small, large]), f"{large / small:.1f}"]


def health_meanwhile(url: str, route: str) -> list[str]:
    """The time of `route`, and of the slowest `/healthz` while it is under way."""
    rounds = []
    with ThreadPoolExecutor(1) as pool:
        for _ in range(ROUNDS):
            reply, waits = pool.submit(fetch, url + route), [fetch(f"{url}/healthz")]
            while not reply.done():
                time.sleep(0.002)
                waits.append(fetch(f"{url}/healthz"))
            rounds.append([reply.result(), max(waits)])
    return [f"`{route}`", *(milliseconds(median(one)) for one in zip(*rounds, strict=True))]


def scale() -> None:
    header = ["Case", "N", "Time at N", "Time at 10 N", "Ratio"]
    table("Ten times the size", header, [growth(*case) for case in CASES])
    with site_with_alarms(32_000) as url:
        rows = [
            health_meanwhile(url, one) for one in ["/api/v1/site", "/api/v1/values", "/metrics"]
        ]
    header = ["Route", "Its reply", "Slowest `/healthz` meanwhile"]
    table("Large replies at 32,000 points, each with an alarm", header, rows)
