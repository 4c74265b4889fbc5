"""A running site, the simulator behind it, and a tap on the line between them."""

import contextlib
import http.client
import json
import os
import re
import socket
import sqlite3
import subprocess
import threading
import time
from datetime import datetime
from pathlib import Path

from conftest import FIELDHAND, first_line, wait_for

OVEN = """
[[bus.device]]
name = "oven"
id = 1
profile = "flex4025"
every = "100ms"
"""
# Most channels have no sensor, which would be an alarm after five seconds.
HOT = """[[alarm]]
point = "oven/*"
missing = false
[[alarm]]
point = "oven/ch0.value"
high = 180
high_high = 200
hysteresis = 2
"""


def bus(link, keys=""):
    return f'[[bus]]\nname = "line"\nlink = "{link}"\ntimeout = "500ms"\n{keys}\n'


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def run(*arguments, status=0, **options):
    ran = subprocess.run([FIELDHAND, *arguments], capture_output=True, timeout=120, **options)
    assert ran.returncode == status, ran
    return ran


class Simulator:
    def __init__(self, start, arguments):
        self.process = start(FIELDHAND, "simulate", *arguments.split())
        self.link = first_line(self.process)

    def tell(self, command):
        print(command, file=self.process.stdin, flush=True)
        answer = first_line(self.process)
        assert not answer.startswith("error"), answer
        return answer


class FakeClock:
    """The wall clock of the processes that are started with `environment`."""

    def __init__(self, folder, offset):
        self.file = folder / "offset"
        self.set(offset)
        self.environment = {
            "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
            "FAKETIME_TIMESTAMP_FILE": str(self.file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def set(self, offset):
        (fresh := self.file.with_suffix(".new")).write_text(offset)
        fresh.replace(self.file)


class Tap:
    """Passes Modbus TCP on to a simulator, and keeps each request's id and function."""

    def __init__(self, link):
        self.target = ("127.0.0.1", int(link.rsplit(":", 1)[1]))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.link = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.requests, self.connections = [], 0
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            near = self.listener.accept()[0]
            self.connections += 1
            threading.Thread(target=self.relay, args=[near], daemon=True).start()

    def relay(self, near):
        with contextlib.suppress(OSError), near, socket.create_connection(self.target) as far:
            while request := near.recv(512):
                self.requests.append(tuple(request[6:8]))
                far.sendall(request)
                near.sendall(far.recv(512))

    def writes(self):
        """Waits for a few more polls first, behind which a queued write would have gone out."""
        count = len(self.requests)
        wait_for(lambda: len(self.requests) > count + 2)
        return [request for request in self.requests if request[1] not in (1, 2, 3, 4)]


class Site:
    def __init__(self, folder, name, text):
        self.file, self.database, self.log_file = (
            folder / f"{name}.{kind}" for kind in ("toml", "db", "log")
        )
        self.process, self.port = None, 0
        if text is not None:
            self.file.write_text(f"format = 1\n{text}")

    def start(self, **environment):
        command = [FIELDHAND, "run", self.file, "--listen", f"127.0.0.1:{self.port}"]
        with self.log_file.open("a") as log:
            self.process = subprocess.Popen(
                command,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | environment,
                restore_signals=False,  # So a write past a size limit fails, and does not kill.
            )
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.log()
        self.port = int(self.url.rsplit(":", 1)[1])
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log()

    def log(self):
        return self.log_file.read_text()

    def gateway(self):
        found = wait_for(lambda: re.findall(r"listening on tcp://[\d.]+:(\d+)", self.log()))
        return int(found[-1])

    def account(self, name, *flags, password="correct horse"):
        ran = run("password", self.file, name, *flags, input=password, text=True)
        return ran.stdout.strip()

    def request(self, method, path, body=None, headers=None):
        """The status, the body and the headers."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, 60)) as client:
            data = json.dumps(body) if isinstance(body, dict) else body
            client.request(
                method, path if path[0] == "/" else f"/api/v1/{path}", data, headers or {}
            )
            response = client.getresponse()
            is_json = response.headers["content-type"] == "application/json"
            content = json.load(response) if is_json else response.read()
            return response.status, content, response.headers

    def get(self, path):
        status, content, _ = self.request("GET", path)
        assert status == 200, content
        return content

    def post(self, path, body):
        status, content, _ = self.request("POST", path, body)
        assert status == 200, content
        return content

    def sample(self, point):
        return next((one for one in self.get("values") if one["point"] == point), {})

    def wait_for_value(self, point, value):
        wait_for(lambda: self.sample(point).get("value", ...) == value)

    def health(self):
        """The status, and the words of all problems."""
        reply = self.request("GET", "/healthz")[1]
        return reply["status"], " ".join(one["error"] for one in reply["problems"])

    def states(self, kind="storage"):
        status, events, _ = self.request("GET", f"events?kind={kind}")
        return [one["data"]["state"] for one in events[::-1]] if status == 200 else []

    def alarms(self):
        return {(one["subject"], one["level"]): one for one in self.get("alarms")}

    def events(self, kind):
        return self.get(f"events?kind={kind}")[::-1]

    def sql(self, query, *parameters):
        with contextlib.closing(sqlite3.connect(f"file:{self.database}?mode=ro", uri=True)) as db:
            return db.execute(query, parameters).fetchall()

    def times(self, point="oven/ch0.value"):
        query = "SELECT time_ms / 1e3 FROM samples WHERE point = ? ORDER BY 1"
        return [time for (time,) in self.sql(query, point)]

    def wait_until_stored(self):
        now = time.time()
        wait_for(lambda: self.times()[-1:] > [now])

    def plant(self, point, samples, kind="number", unit=""):
        """Puts (seconds, value) pairs into the database, as if they had been recorded."""
        with contextlib.closing(sqlite3.connect(self.database)) as db, db:
            add = db.execute
            series = add("INSERT INTO series VALUES (NULL, ?, ?, ?)", (point, unit, kind)).lastrowid
            layout = add("INSERT INTO layout VALUES (NULL, 1, ?)", (f"[{series}]",)).lastrowid
            add("INSERT INTO slot VALUES (?, ?, 0)", (series, layout))
            rows = ((int(at * 1000), layout, json.dumps([value])) for at, value in samples)
            db.executemany("INSERT INTO reading (time, layout, data) VALUES (?, ?, ?)", rows)

    def change(self, script):
        with contextlib.closing(sqlite3.connect(self.database)) as db:
            db.executescript(script)

    def roll_up(self):
        """Runs until the roll-ups hold all that has been planted."""
        [(last,)] = self.sql("SELECT max(id) FROM reading")
        self.start()
        query = "SELECT 1 FROM memo WHERE key = 'rolled' AND value + 0 >= ?"
        wait_for(lambda: self.sql(query, last), 60)
        self.stop()


def longest_gap(times):
    return max(later - earlier for earlier, later in zip(times, times[1:], strict=False))
