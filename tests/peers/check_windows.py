"""What only the Windows executable does. `scripts/check-windows` sets Wine up for these."""

import json
import os
import re
import shutil
import socket
import subprocess
import urllib.request
from pathlib import Path

import pytest
from browsing import point
from check_build import PROFILE, TANK, assert_stopped_in_order, interrupt
from conftest import FIELDHAND, fieldhand, values, wait_for
from playwright.sync_api import expect
from sites import bus, run

FOLDER = Path(FIELDHAND).parent
PREFIX = FOLDER / "wine"
EXE = "Z:" + str(FOLDER / "fieldhand.exe").replace("/", "\\")
# The addresses that the browser was given.
OPENED = FOLDER / "opened"
CHINESE = {"LC_ALL": "zh_CN.UTF-8", "LOCPATH": str(FOLDER / "locales")}


class Window:
    """A program in a console of its own."""

    def __init__(self, *command, **environment):
        self.process = subprocess.Popen(
            ["wine", FOLDER / "desktop.exe", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | environment,
        )

    def read_until(self, words):
        text = ""
        while words not in text:
            line = self.process.stdout.readline()
            assert line, text
            text += line
        return text

    def end(self, deed=None):
        """Gives the exit status."""
        if deed:
            print(deed, file=self.process.stdin, flush=True)
        return self.process.wait(60)


@pytest.fixture
def window():
    windows = []

    def window(*command, **environment):
        windows.append(Window(*command, **environment))
        return windows[-1]

    yield window
    for one in windows:
        one.process.stdin.close()
        one.process.wait(60)


@pytest.fixture
def home():
    """The folder of the user's own site, which is not there yet."""
    [user] = [user for user in PREFIX.glob("drive_c/users/*") if user.name != "Public"]
    shutil.rmtree(user / "fieldhand-site", ignore_errors=True)
    OPENED.write_text("")
    return user / "fieldhand-site"


def opened(count):
    wait_for(lambda: len(OPENED.read_text().split()) == count)
    return [url.rstrip("/") for url in OPENED.read_text().split()]


def api(url, path, body=None):
    data = body and json.dumps(body).encode()
    with urllib.request.urlopen(f"{url}/api/v1/{path}", data, timeout=60) as reply:
        return json.load(reply)


def test_it_needs_only_the_libraries_of_windows():
    headers = subprocess.check_output(
        ["x86_64-w64-mingw32-objdump", "-p", FOLDER / "fieldhand.exe"]
    )
    names = re.findall(r"dll name: (\S+)", headers.decode(errors="replace").lower())
    assert "kernel32.dll" in names
    assert not [name for name in names if name.startswith("lib")]


def test_a_double_click_runs_the_users_own_site_and_a_second_shows_it(window, home, oven):
    first = window(EXE)
    said = first.read_until("Ctrl-C")
    assert f"C:\\users\\{home.parent.name}\\fieldhand-site" in said
    [url] = opened(1)
    assert url in said
    api(url, "devices", {"link": oven.link, "id": 1, "profile": "flex4025", "name": "oven"})
    wait_for(lambda: 147.4 in [sample.get("value") for sample in api(url, "values")])
    assert oven.link in (home / "site.toml").read_text()

    assert window(EXE).end() == 0
    assert opened(2) == [url, url]
    assert first.end("close") == 0
    assert_stopped_in_order(home / "site.db")


def test_after_a_double_click_a_mistake_stays_on_the_screen(window, home):
    home.mkdir()
    (home / "site.toml").write_text("format = 1\ncolour = 3\n")
    clicked = window(EXE)
    assert "colour" in clicked.read_until("Press Enter")
    with pytest.raises(subprocess.TimeoutExpired):
        clicked.process.wait(0.5)
    assert clicked.end("enter") == 2


def test_with_no_arguments_in_a_terminal_it_prints_its_help(window, home):
    terminal = window("cmd", "/c", EXE)
    assert "Usage: fieldhand" in terminal.read_until("Commands:")
    assert terminal.end() == 2
    assert b"Usage: fieldhand" in run(status=2).stderr
    assert not home.exists()


@pytest.mark.parametrize("deed", ["close", "logoff"])
def test_it_stops_in_time_though_its_servers_hang(
    window, make_site, pymodbus_server, tmp_path, deed
):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = "127.0.0.1:{1}".format(*silent.getsockname())
        outlets = f'[mqtt]\nurl = "mqtt://{address}"\n[webhook]\nurl = "http://{address}/"\n'
        alarm = '[[alarm]]\npoint = "*/heat"\nhigh = 10\n'
        (tmp_path / "tank.toml").write_text(PROFILE)
        site = make_site(bus(pymodbus_server("socket")) + TANK + alarm + outlets)
        running = window(EXE, "run", site.file, "--listen", "127.0.0.1:0")
        running.read_until("high raised")
        assert running.end(deed) == 0
    assert_stopped_in_order(site.database)
    assert site.times("水箱/heat")


def test_chinese_windows_gets_chinese_unless_told_otherwise(window):
    def said(*command, **environment):
        return window(*command, **environment).read_until("COM99")

    read = [EXE, "read", "COM99", "holding:0"]
    assert "does not exist" in said(*read)
    assert "不存在" in said(*read, **CHINESE)
    assert "does not exist" in said(*read, "--lang", "en", **CHINESE)
    assert "does not exist" in said("cmd", "/c", "set", "LANG=en&", *read, **CHINESE)


def test_it_reads_and_writes_through_a_com_port(pymodbus_server):
    (port := PREFIX / "dosdevices/com42").symlink_to(pymodbus_server("rtu").split()[0])
    try:
        fieldhand("write COM42 --id 5 holding:1=7")
        assert values(r"\\.\COM42 --id 5 holding:0-124") == [1000, 7, *range(1002, 1125)]
        [row] = fieldhand("read COM42 --id 6 holding:0 --timeout 100ms --retries 0", status=1)
        assert "no reply" in row["error"]
    finally:
        port.unlink()


def test_the_demo_serves_the_page(page):
    command = [FIELDHAND, "demo", "--listen", "127.0.0.1:0", "--format", "csv"]
    demo = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    try:
        page.goto(re.search(r"http://[\d.:]+", demo.stderr.readline())[0])
        expect(point(page, "autoclave/ch1.value")).to_contain_text(re.compile(r"\d\d\.\d"))
        page.goto("about:blank")
        interrupt(demo)
    finally:
        demo.kill()
