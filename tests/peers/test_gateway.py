"""The gateway, with pymodbus, mbpoll and our own commands as its clients."""

import re
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import fieldhand, values, wait_for
from pymodbus.client import ModbusTcpClient
from sites import OVEN, Simulator, Tap, bus, longest_gap, run

GATEWAY = 'gateway = "127.0.0.1:0"\n'
READ = bytes.fromhex("0400000001")


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=20)


def ask(client, device, pdu):
    client.sendall(struct.pack(">HHHB", 7, 0, len(pdu) + 1, device) + pdu)
    return client.recv(300)[7:]


def is_dropped(client):
    try:
        return client.recv(1) == b""
    except ConnectionResetError:
        return True


def test_eight_clients_each_get_their_own_answers_while_polling_goes_on(make_site, start):
    pins = " ".join(f"--set {device}/ch0.value={device}00" for device in range(1, 9))
    line = Simulator(start, f"flex4025@1-8 --baud 115200 {pins}")
    site = make_site(bus(line.link, GATEWAY + "baud = 115200") + OVEN.replace("100ms", "250ms"))
    port = site.start().gateway()
    stalled, rubbish = connect(port), connect(port)
    stalled.sendall(b"\0\1\0\0\0")
    rubbish.sendall(b"GET / HTTP/1.1\r\n\r\n" * 20)

    def by_pymodbus(device):
        with ModbusTcpClient("127.0.0.1", port=port, retries=0) as client:
            return [
                client.read_input_registers(0, device_id=device).registers[0] for _ in range(80)
            ]

    def by_mbpoll(device):
        ids = ",".join([str(device)] * 40)
        command = f"mbpoll -1 -o 5 -p {port} -a {ids} -t 3 -r 1 127.0.0.1".split()
        output = "".join(subprocess.check_output(command, text=True) for _ in range(2))
        return [int(value) for value in re.findall(r"\[1\]:\s+(\d+)", output)]

    with ThreadPoolExecutor(8) as pool:
        jobs = [pool.submit([by_pymodbus, by_mbpoll][one % 2], one) for one in range(1, 9)]
    assert [job.result() for job in jobs] == [[device * 1000] * 80 for device in range(1, 9)]
    assert is_dropped(rubbish) and is_dropped(stalled)
    site.wait_until_stored()
    assert site.get("status")["buses"][0]["devices"][0]["skipped_periods"] <= 1
    assert longest_gap(site.times()) < 2


@pytest.mark.parametrize("keys", ["", "read_only = true\n"])
def test_only_reads_pass_unless_writes_are_allowed(make_site, oven, keys):
    tap, writes = Tap(oven.link), "gateway_writes = true" if keys else ""
    client = connect(make_site(keys + bus(tap.link, GATEWAY + writes) + OVEN).start().gateway())
    for pdu in [
        "0600220001",
        "1000220001020001",
        "050000ff00",
        "0800010000",
        "41",
        "160000ffff0000",
    ]:
        assert ask(client, 1, bytes.fromhex(pdu)) == bytes([int(pdu[:2], 16) | 0x80, 1])
    assert ask(client, 1, READ) == b"\4\2" + (1474).to_bytes(2)
    assert not tap.writes()


def test_our_commands_work_through_it_and_writes_are_logged(make_site, start, tmp_path):
    line = Simulator(start, "flex4025@1 --set 1/ch0.value=147.4")
    site = make_site(bus(line.link, GATEWAY + "gateway_writes = true") + OVEN).start()
    link = f"tcp://127.0.0.1:{site.gateway()}"
    device, saved = f"{link} --id 1 --profile flex4025", tmp_path / "saved.toml"
    assert values(f"{device} ch0.value") == [147.4]
    saved.write_bytes(run("config", "dump", *device.split()).stdout)
    fieldhand(f"write {device} ch2.sensor=Pt1000-3851")
    assert "Pt1000" in line.tell("show 1/ch2.sensor")
    run("config", "apply", link, saved, "--id", "1", cwd=tmp_path)
    assert "Pt1000" not in line.tell("show 1/ch2.sensor")
    wait_for(lambda: len(site.events("write")) == 2)
    first = site.events("write")[0]
    assert first["subject"] == "oven/ch2.sensor"
    assert {"old": "Pt100-3851", "from": "gateway 127.0.0.1"}.items() <= first["data"].items()


def test_a_silent_device_gives_0b_and_a_lost_port_0a(make_site, start):
    line = Simulator(start, "flex4025@1 --on serial+tcp://127.0.0.1:0")
    client = connect(make_site(bus(line.link, GATEWAY) + OVEN).start().gateway())
    assert ask(client, 9, READ) == b"\x84\x0b"
    assert ask(client, 1, bytes.fromhex("0470000001")) == b"\x84\x02"
    line.process.kill()
    wait_for(lambda: ask(client, 1, READ) == b"\x84\x0a")


def test_clients_addresses_and_idle_time_are_limited(make_site, oven):
    limits = 'gateway_clients = 2\ngateway_idle = "2s"\ngateway_allow = ["127.0.0.1/32"]'
    port = make_site(bus(oven.link, GATEWAY + limits) + OVEN).start().gateway()
    assert is_dropped(socket.create_connection(("127.0.0.1", port), 1.5, ("127.0.0.2", 0)))
    first, second, third = (connect(port) for _ in range(3))
    third.settimeout(1.5)
    assert is_dropped(third)
    assert ask(first, 1, READ) == ask(second, 1, READ) != b""
    assert is_dropped(first) and is_dropped(second)
    assert ask(connect(port), 1, READ)[0] == 4
