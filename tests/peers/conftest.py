"""Fixtures: the binary under test, background processes, and a null-modem cable."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

HERE = Path(__file__).parent
FIELDHAND = os.environ.get("FIELDHAND", str(HERE / "../../target/debug/fieldhand"))
AS_ROOT = ["sudo"] if os.geteuid() else []


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


def fieldhand(arguments, status=0):
    """Runs the binary, and returns its JSON lines."""
    command = [FIELDHAND, *arguments.split(), "--format", "json"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ran.returncode == status, ran
    return [json.loads(line) for line in ran.stdout.splitlines()]


def values(arguments):
    return [line["value"] for line in fieldhand(f"read {arguments}")]


@pytest.fixture
def start():
    """Starts processes that end with the test."""
    processes = []

    def start(*command):
        pipe = subprocess.PIPE
        processes.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True))
        return processes[-1]

    yield start
    for process in reversed(processes):
        process.kill()
        process.wait()


def first_line(process):
    line = process.stdout.readline()
    assert line, f"{process.args} did not start"
    return line.strip()


@pytest.fixture
def simulate(start):
    return lambda arguments: first_line(start(FIELDHAND, "simulate", *arguments.split()))


@pytest.fixture
def cable(start, tmp_path):
    """Two pseudo-terminals, each receiving what the other sends."""
    ends = [tmp_path / "near", tmp_path / "far"]
    start("socat", *(f"pty,raw,echo=0,link={end}" for end in ends))
    wait_for(lambda: all(end.exists() for end in ends))
    return [str(end) for end in ends]


@pytest.fixture
def pymodbus_server(start, cable):
    """Starts pymodbus's server, and returns the link and flags that reach it."""

    def serve(framer):
        port = {"socket": "tcp", "rtu-over-tcp": "tcp", "socket-udp": "udp"}.get(framer, cable[1])
        script = HERE / "pymodbus_server.py"
        bound = first_line(start(sys.executable, script, framer.split("-")[0], port))
        links = {"socket": f"tcp://{bound}", "rtu-over-tcp": f"serial+tcp://{bound}"}
        links["socket-udp"] = f"udp://{bound}"
        return links.get(framer, f"{cable[0]} --protocol {framer}")

    return serve


def build(source, folder):
    program = folder / source.stem
    subprocess.run(["cc", "-O2", "-o", program, source, "-lmodbus"], check=True)
    return program


@pytest.fixture
def make_site(tmp_path):
    """Writes site files. What is started from them ends with the test."""
    from sites import Site

    sites = []

    def make(text, name="plant"):
        sites.append(Site(tmp_path, name, text))
        return sites[-1]

    yield make
    for site in sites:
        site.kill()


@pytest.fixture
def oven(start):
    """A FLEX4025 on Modbus TCP, with 147.4 °C on its first channel and nothing on its second."""
    from sites import Simulator

    pins = "--set 1/ch0.value=147.4 --set 1/ch1.value=missing"
    return Simulator(start, f"flex4025@1 --on tcp://127.0.0.1:0 {pins}")


@pytest.fixture
def serve():
    """Starts mocks of chat services."""
    services = []

    def serve(kind, **options):
        services.append(kind(**options))
        return services[-1]

    yield serve
    for service in services:
        service.close()


@pytest.fixture
def disk(tmp_path):
    """A file system of 16 MB."""
    (folder := tmp_path / "disk").mkdir()
    mount = [*AS_ROOT, "mount", "-t", "tmpfs", "-o", "size=16m", "none", folder]
    if subprocess.run(mount).returncode:
        pytest.skip("no file system can be mounted here, as in most containers")
    yield folder
    subprocess.run([*AS_ROOT, "umount", "--lazy", folder], check=True)


@pytest.fixture
def postgres():
    from servers import Postgres

    with Postgres() as server:
        yield server


@pytest.fixture
def broker():
    from servers import Mosquitto

    with Mosquitto() as server:
        yield server


@pytest.fixture
def uplink(broker):
    from publishers import SlowLink

    return SlowLink(broker.port)


@pytest.fixture
def house(start, make_site, tmp_path, uplink):
    from house import House

    return House(start, make_site, tmp_path, uplink)


@pytest.fixture
def client(broker):
    from publishers import MqttClient

    with MqttClient(broker) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path="/usr/bin/chromium")


@pytest.fixture
def page(browser, start, make_site):
    """Fails the test on a console error that it did not expect, or a request to another host.

    It asks for the servers' fixtures so that it closes before they stop.
    """
    context = browser.new_context(locale="en-GB", timezone_id="Asia/Shanghai")
    page, errors, hosts = context.new_page(), [], set()
    page.expected_errors = "^$"
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    context.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    yield page
    context.close()
    assert not [error for error in errors if not re.search(page.expected_errors, error)]
    assert len(hosts) == 1


@pytest.fixture
def importing(tmp_path):
    from maps import importer

    return importer(tmp_path)
