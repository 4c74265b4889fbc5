"""How fast the page is, in Debian's Chromium."""

import shutil
import socket
import sqlite3
import threading
import time
from contextlib import ExitStack, suppress
from statistics import median

from playwright.sync_api import Page, sync_playwright

from .site import month, scratch, write_site
from .tools import FIELDHAND, Background, background, table

UPGRADE = (
    b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"
    b"Upgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
PAINTED = """([selector, action]) => new Promise((done) => {
    const paint = () => requestAnimationFrame(() => setTimeout(() => done(Date.now() - start)));
    const start = action ? Date.now() : 0;
    new MutationObserver(() => document.querySelector(selector) && paint())
        .observe(document.body, { subtree: true, childList: true, attributes: true });
    if (action) location.hash = action;
})"""
WATCH = """() => {
    const cell = document.querySelector(".value");
    window.painted = {};
    const note = (text) =>
        requestAnimationFrame(() => setTimeout(() => (painted[text] ??= Date.now())));
    new MutationObserver(() => note(cell.textContent)).observe(cell, { childList: true });
}"""

MODULES = 100
MOVING = f"""format = 1
[[device]]
id = "1-{MODULES}"
profile = "flex4025"
inputs."ch*" = {{ sensor = "Pt100", sine = ["10C", "30C"], period = "1m", noise = "2C" }}
"""
# The least that a page can do: it puts each value into a table as it comes.
PLAIN_TABLE = """() => {
    const [table, cells] = [document.createElement("table"), new Map()];
    document.body.replaceChildren(table);
    const socket = new WebSocket(`ws://${location.host}/api/v1/stream?decimals=text`);
    socket.onmessage = ({ data }) => {
        for (const { point, value } of JSON.parse(data).readings.flat()) {
            if (!cells.has(point)) {
                const row = table.insertRow();
                row.dataset.point = row.insertCell().textContent = point;
                cells.set(point, row.insertCell());
            }
            cells.get(point).textContent = value;
        }
    };
}"""
SCROLL = """(seconds) => new Promise((done) => {
    const times = [];
    const frame = (time) => {
        times.push(time);
        scrollTo(0, (time - times[0]) / 5);
        if (time - times[0] < 1000 * seconds) requestAnimationFrame(frame);
        else done(times.slice(1).map((time, place) => time - times[place]));
    };
    requestAnimationFrame(frame);
})"""
WATCHED_SECONDS = 10


def swallow(client: socket.socket) -> None:
    with suppress(OSError):
        while client.recv(1 << 16):
            pass


def delays(
    page: Page, simulator: Background, database: sqlite3.Connection, first: int
) -> list[str]:
    """From a poll to the screen, and the worst error of a period."""
    page.evaluate(WATCH)
    start = time.time() * 1000
    for value in range(first, first + 30):
        print(f"set 1/ch0.value={value}", file=simulator.process.stdin, flush=True)
        page.wait_for_timeout(430)
    page.wait_for_timeout(1500)
    sql = (
        "SELECT time_ms, value FROM samples WHERE point = 'd1/ch0.value' AND time_ms > ? ORDER BY 1"
    )
    samples = database.execute(sql, [start]).fetchall()
    polled = {value: at for at, value in reversed(samples)}
    lags = [at - polled[float(text)] for text, at in page.evaluate("painted").items()]
    errors = [abs(b[0] - a[0] - 100) for a, b in zip(samples, samples[1:], strict=False)]
    return [f"{median(lags):.0f} ms", f"{max(lags):.0f} ms", f"{max(errors)} ms"]


def page() -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(scratch())
        shutil.copy(month(), folder / "site.db")
        simulator = stack.enter_context(
            background(FIELDHAND, *["simulate", "flex4025@1", "--on", "tcp://127.0.0.1:0"])
        )
        site = write_site(folder, simulator.line(), range(1, 2), "100ms")
        url = stack.enter_context(background(FIELDHAND, "run", site)).line()
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path="/usr/bin/chromium"
        )
        tab, database = browser.new_page(), sqlite3.connect(folder / "site.db")
        trend = "#/trends?range=30d" + "".join(f"&point=d1/ch{one}.value" for one in range(16))
        draws = []
        for _ in range(5):
            tab.goto("about:blank")
            tab.goto(url)
            tab.wait_for_function("() => window.Plotly")
            draws.append(tab.evaluate(PAINTED, ["[data-drawn]", trend]))
        tab.goto(url)
        tab.wait_for_timeout(4000)
        rows = [["1", *delays(tab, simulator, database, 100)]]
        for number in range(51):
            client = stack.enter_context(
                socket.create_connection(("127.0.0.1", int(url.split(":")[2])))
            )
            client.sendall(UPGRADE)
            if number:
                threading.Thread(target=swallow, args=[client], daemon=True).start()
        rows.append(["51, and one stalled", *delays(tab, simulator, database, 200)])
    header = ["Pages", "Poll to screen, median", "Longest", "Worst error of a 100 ms period"]
    table("Live values", header, rows)
    row = [f"{median(draws):.0f} ms", f"{max(draws):.0f} ms"]
    table("A first trend of 16 points over 30 days", ["Median", "Longest"], [row])


def smoothness(tab: Page) -> tuple[float, list[float]]:
    """The share of the time that the page's thread works, and the frames' lengths in a scroll."""
    tab.locator("[data-point]").nth(16 * MODULES - 1).wait_for(state="attached")
    tab.wait_for_timeout(5000)
    devtools = tab.context.new_cdp_session(tab)
    devtools.send("Performance.enable")

    def clocks() -> dict[str, float]:
        metrics = devtools.send("Performance.getMetrics")["metrics"]
        return {one["name"]: one["value"] for one in metrics}

    before = clocks()
    tab.wait_for_timeout(1000 * WATCHED_SECONDS)
    after = clocks()
    worked, passed = (after[name] - before[name] for name in ["ThreadTime", "Timestamp"])
    return worked / passed, tab.evaluate(SCROLL, WATCHED_SECONDS)


def panel() -> None:
    rows = []
    for every in ["1s", "200ms"]:
        with ExitStack() as stack:
            folder = stack.enter_context(scratch())
            (scenario := folder / "moving.toml").write_text(MOVING)
            simulate = ["simulate", "--scenario", scenario, "--on", "tcp://127.0.0.1:0"]
            link = stack.enter_context(background(FIELDHAND, *simulate)).line()
            site = write_site(folder, link, range(1, MODULES + 1), every)
            site.write_text(site.read_text() + '[[alarm]]\npoint = "*/*"\nlow = 0\nhigh = 40\n')
            url = stack.enter_context(background(FIELDHAND, "run", site)).line()
            browser = stack.enter_context(sync_playwright()).chromium.launch(
                executable_path="/usr/bin/chromium"
            )
            plain = 0.0
            for view in [None, "tiles", "grid"]:
                tab = browser.new_page(viewport={"width": 1920, "height": 1080})
                tab.goto(f"{url}/#/overview?view={view}" if view else f"{url}/healthz")
                if not view:
                    tab.evaluate(PLAIN_TABLE)
                busy, frames = smoothness(tab)
                tab.close()
                plain = plain or busy
                name = view.capitalize() if view else "A plain table"
                scrolling = [f"{len(frames) / sum(frames) * 1000:.0f}", f"{max(frames):.0f} ms"]
                rows.append([every, name, f"{busy:.0%}", f"{busy / plain:.2f}", *scrolling])
    header = ["Period", "Page", "Busy", "Against the table", "Frames a second", "Longest frame"]
    table(f"{16 * MODULES:,} live points", header, rows)
