"""Colour, and other people's control codes, on a pseudo-terminal."""

import contextlib
import os
import re
import select
import sqlite3
import subprocess
import termios

import pytest
from conftest import FIELDHAND, wait_for
from sites import HOT, OVEN, Simulator, bus, run

COLOUR = re.compile(r"\x1b\[\d+m")
RED, GREEN, YELLOW = 31, 32, 33


@contextlib.contextmanager
def terminal(arguments, streams=("stdout", "stderr"), **variables):
    """Starts the binary with `streams` on a terminal, and gives what that has got so far."""
    near, far = os.openpty()
    termios.tcsetwinsize(far, (40, 140))
    environment = {"TERM": "xterm", "LC_ALL": "C"} | variables
    ends = {name: far if name in streams else subprocess.PIPE for name in ("stdout", "stderr")}
    process = subprocess.Popen([FIELDHAND, *arguments.split()], env=environment, **ends)
    seen = bytearray()

    def screen():
        while select.select([near], [], [], 0)[0]:
            seen.extend(os.read(near, 65536))
        return seen.decode(errors="replace").replace("\r\n", "\n")

    try:
        yield process, screen
    finally:
        process.terminate()
        wait_for(lambda: screen() is not None and process.poll() is not None)
        os.close(near)
        os.close(far)


def shown(arguments, *streams, **variables):
    """What the terminal got, and what the pipes got."""
    with terminal(arguments, *streams, **variables) as (process, screen):
        wait_for(lambda: screen() is not None and process.poll() is not None)
        return screen(), b"".join(part or b"" for part in process.communicate()).decode()


def painted(colour, text):
    return "\n".join(re.findall(rf"\x1b\[{colour}m(.*?)\x1b\[0m", text))


def alter(site, statement):
    with contextlib.closing(sqlite3.connect(site.database)) as database, database:
        database.execute(statement)


@pytest.fixture
def read(oven):
    """A good value, a missing one and an error."""
    return f"read {oven.link} --profile flex4025 ch0.value ch1.value holding:9999"


@pytest.mark.parametrize(
    ("language", "missing", "error"), [("en", "missing", "error"), ("zh", "无数据", "错误")]
)
def test_colour_adds_to_the_words_and_moves_no_column(read, language, missing, error):
    text, _ = shown(f"{read} --lang {language}")
    assert missing in painted(YELLOW, text)
    row, label = painted(RED, text).splitlines()
    assert re.match(f"holding:9999 +{error}", row)
    assert label[:-1] == error
    assert re.search(r"^ch0.value +147.4", text, re.M)
    plain = run(*read.split(), "--lang", language, status=1, text=True)
    assert COLOUR.sub("", text) == plain.stdout + plain.stderr


def test_only_a_terminal_that_wants_colour_gets_it(read):
    for stream in "stdout", "stderr":
        text, piped = shown(read, [stream], CLICOLOR_FORCE="1")
        assert painted(RED, text) and piped and "\x1b" not in piped
    for command in read, "read --nonsense":
        assert painted(RED, shown(command, NO_COLOR="")[0])
        for variables in {"NO_COLOR": "0"}, {"TERM": "dumb"}:
            assert "\x1b" not in shown(command, **variables)[0]
    for kind in "json", "csv":
        text, _ = shown(f"{read} --format {kind}", ["stdout"])
        assert "missing" in text and "\x1b" not in text


def test_a_write_that_is_not_held_is_red_and_keeps_its_radix(oven):
    assert "\x1b" not in shown(f"write {oven.link} holding:128:hex=0x7")[0]
    oven.tell("set 1/stale_after_write=60s")
    text, _ = shown(f"write {oven.link} holding:128:hex=0x8")
    assert "0x0008  acknowledged, but the device holds 0x0007" in painted(RED, text)


def test_no_control_code_of_a_device_or_a_user_reaches_the_terminal(start, tmp_path):
    point = '[[point]]\nname = "tag"\naddress = 0\ntype = "string"\nlength = 8\naccess = "rw"\n'
    (profile := tmp_path / "tag.toml").write_text(f"format = 1\n{point}")
    link = Simulator(start, f"{profile}@1 --on tcp://127.0.0.1:0").link
    run("write", link, "holding:0=0x1B5B", "holding:1=0x324A")
    read = f"read {link} --profile {profile}"
    for command in [
        f"{read} tag",
        f"{read} tag --format csv",
        f"{read} tag --format json",
        f"{read} tag --count 2 --every 0",
        f"send {link} 01 03 00 00 00 04 --profile {profile}",
        f"{read} \x1b[2J",
    ]:
        text, _ = shown(command)
        assert "[2J" in text and "\x1b[2J" not in text, command


def test_alarms_and_verdicts_have_colours_in_the_log_and_in_lists(oven, make_site):
    probe = 'points = ["oven/ch0.value"]\nlethality = { preset = "F0", min = '
    processes = f'[[process]]\nname = "easy"\n{probe}0.001 }}\n'
    processes += f'[[process]]\nname = "hard"\n{probe}100000 }}\n'
    site = make_site(bus(oven.link) + OVEN + HOT + processes)
    with terminal(f"run {site.file} --listen 127.0.0.1:0") as (_, screen):
        wait_for(lambda: "http://" in screen())
        for name in "easy", "hard":
            run("batch", "start", site.file, name)
        oven.tell("set 1/ch0.value=181")
        wait_for(lambda: "high raised" in painted(RED, screen()))
        oven.tell("set 1/ch0.value=147")
        wait_for(lambda: "high cleared" in painted(GREEN, screen()))
        assert re.fullmatch(
            "Verdict +Pass", painted(GREEN, shown(f"batch stop {site.file} easy")[0])
        )
        assert re.fullmatch("Verdict +Fail", painted(RED, shown(f"batch stop {site.file} hard")[0]))
    text, _ = shown(f"batch list {site.file}")
    assert "easy" in painted(GREEN, text) and "hard" in painted(RED, text)
    assert COLOUR.sub("", text) == run("batch", "list", site.file, text=True).stdout
    alter(site, "UPDATE reading SET data = 'rubbish'")
    assert re.search("^reading", painted(RED, shown(f"db check {site.file}", ["stdout"])[0]))
    alter(site, "DELETE FROM reading")
    assert "has lost" in painted(RED, shown(f"batch verify {site.file}")[0])
    assert not painted(GREEN, shown(f"batch show {site.file} 1")[0])


def test_the_demo_names_the_alarm_of_a_red_row():
    with terminal("demo --listen 127.0.0.1:0") as (_, screen):
        wait_for(lambda: re.search("oven/ch3.value +missing +missing", painted(RED, screen())))
