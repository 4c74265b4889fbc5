"""`scan` and `sniff` against programs that we did not write."""

import json
import os
import random
import select
import signal
import subprocess
import time
import tty

import pytest
from conftest import FIELDHAND, HERE, build, fieldhand


@pytest.mark.parametrize("framer", ["rtu", "ascii", "socket"])
def test_a_generic_server_is_found_and_not_named(pymodbus_server, framer):
    finds = fieldhand(f"scan {pymodbus_server(framer)} --ids 3-7")
    assert [(find["id"], find["profile"]) for find in finds] == [(5, None)]


def terminal():
    near, far = os.openpty()
    tty.setraw(far)
    return near, os.ttyname(far)


def test_sniff_accounts_for_every_exchange_of_libmodbus(start, simulate, tmp_path):
    devices = os.open(simulate("flex4025@5,7 --set ch0.value=147.4"), os.O_RDWR | os.O_NOCTTY)
    (master, master_port), (tap, tap_port) = terminal(), terminal()
    log, pipe = tmp_path / "line.log", subprocess.PIPE
    flags = ["--device", "flex4025@5,7", "--format", "json"]
    with (tmp_path / "out").open("w+") as out:
        command = [FIELDHAND, "sniff", tap_port, "--log", log, *flags]
        sniff = subprocess.Popen(command, stdout=out, stderr=pipe, text=True)
        assert "Listening" in sniff.stderr.readline()
        poller = start(build(HERE / "libmodbus_poller.c", tmp_path), master_port, "6")
        # The tap gets everything in pieces that take no notice of frames or pauses.
        chance, held = random.Random(1), b""
        while poller.poll() is None:
            for source in select.select([master, devices], [], [], 0.05)[0]:
                data = os.read(source, 512)
                os.write(devices if source == master else master, data)
                held += data
            while len(held) > (size := chance.randint(1, 40)):
                os.write(tap, held[:size])
                held = held[size:]
                time.sleep(0.002)
        os.write(tap, held)
        time.sleep(1)
        sniff.send_signal(signal.SIGINT)
        assert sniff.wait() == 0
        out.seek(0)
        frames = [json.loads(line) for line in out]

    assert not select.select([tap], [], [], 0)[0], "it transmitted"
    assert all(frame["valid"] for frame in frames)
    answered = {frame["answers"] for frame in frames if frame["direction"] == "reply"}
    requests = [frame for frame in frames if frame["direction"] == "request"]
    seen = [f"{one['id']} {one['function']} {int(one['number'] in answered)}" for one in requests]
    assert seen == poller.stdout.read().splitlines()
    assert len(seen) == 66 and len(answered) == 48
    assert frames[1]["points"][0]["value"] == 147.4

    decoded = fieldhand(f"decode --file {log} --device flex4025@5,7")
    assert [{key: one[key] for key in one if key != "line"} for one in decoded] == frames
