"""What each master makes of a bad line.

A scripted device misbehaves once, on the first request. Two sound exchanges follow.
"""

import json
import os
import select
import subprocess
import threading
import time
import tty
from dataclasses import dataclass

from .masters import PEERS, driver
from .tools import FIELDHAND, table, words

TIMEOUT_MS = 300
Q, R = "05 03 00 0A 00 01 A5 8C", "05 03 02 00 2A C8 5B"
W = "05 06 00 0A 00 01 69 8C"
FOLLOWING = {"r:20:1": "1020", "r:30:1": "1030"}


@dataclass
class Fault:
    name: str
    #: Hex, with `+N` for a pause of N ms.
    arrives: str
    right: str = "42"
    step: str = "r:10:1"


FAULTS = [
    Fault("Echo, then the reply", f"{Q} +10 {R}"),
    Fault("Echo joined to the reply", f"{Q} {R}"),
    Fault("Echo, and no reply", Q, "error"),
    Fault("Echo of a write, and no reply", W, "error", "w:10:1"),
    Fault("00 before the reply", f"00 {R}"),
    Fault("FF FF before the reply", f"FF FF +5 {R}"),
    Fault("00 after the reply", f"{R} 00"),
    Fault("An exception among stray bytes", "00 05 83 02 81 30 00", "error"),
    Fault("Pieces 35 ms apart", "05 03 +35 02 00 2A +35 C8 5B"),
    Fault("Noise that starts like a reply", f"05 03 F8 7E 91 00 E0 +10 {R}"),
    Fault("Another id's frame first", f"07 03 02 00 63 70 6D +10 {R}"),
    Fault("A prefix passes the CRC", "05 03 02 00 F1 88 +20 00", "241"),
    Fault("The CRC is zero", "05 03 02 E0 F0 00 00", "57584"),
    Fault(
        "Data like an exception", "05 03 06 05 83 02 81 30 +20 07 52 6C", "1411 641 12295", "r:10:3"
    ),
    Fault("Bad CRC", "05 03 02 00 2A C8 5C", "error"),
    Fault("Cut short", "05 03 02 00", "error"),
    Fault("Wrong function", "05 04 02 00 2A C9 2F", "error"),
    Fault("Wrong byte count", "05 03 04 00 2A 00 2B DE 24", "error"),
    Fault("A reply 100 ms late", f"+{TIMEOUT_MS + 100} {R}", "error"),
    Fault("A reply 400 ms late", f"+{TIMEOUT_MS + 400} {R}", "error"),
]


def crc(frame: bytes) -> bytes:
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def play_device(port: int, fault: Fault, stop: threading.Event) -> None:
    is_struck, is_echoing = False, fault.name.startswith("Echo")
    while not stop.is_set():
        if not select.select([port], [], [], 0.05)[0]:
            continue
        request = os.read(port, 8)
        if not is_struck and request[1] == (6 if fault.step[0] == "w" else 3):
            is_struck = True
            for pause, _, part in (part.partition(" ") for part in f"5 {fault.arrives}".split("+")):
                time.sleep(int(pause) / 1000)
                os.write(port, bytes.fromhex(part))
            continue
        os.write(port, request if is_echoing else b"")
        time.sleep(0.01)
        reply = bytes([5, 3, 2]) + (1000 + request[3]).to_bytes(2, "big")
        os.write(port, reply + crc(reply))


def with_fieldhand(link: str, step: str) -> str:
    kind, address, number = step.split(":")
    read = f"read {link} holding:{address}-{int(address) + int(number) - 1}"
    command = read if kind == "r" else f"write {link} holding:{address}={number}"
    flags = f"--id 5 --timeout {TIMEOUT_MS}ms --retries 0 --format json"
    ran = subprocess.run([FIELDHAND, *f"{command} {flags}".split()], capture_output=True)
    assert ran.returncode in (0, 1), ran
    values = " ".join(str(json.loads(line)["value"]) for line in ran.stdout.splitlines())
    return "error" if ran.returncode else values if kind == "r" else "done"


def judge(name: str, fault: Fault) -> str:
    near, far = os.openpty()
    tty.setraw(far)
    stop, link, steps = threading.Event(), os.ttyname(far), [fault.step, *FOLLOWING]
    device = threading.Thread(target=play_device, args=(near, fault, stop))
    device.start()
    try:
        if name == "fieldhand":
            results = [with_fieldhand(link, step) for step in steps]
        else:
            command = words(driver(name, link, 9600, TIMEOUT_MS, 1, *steps))
            out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            results = [line.strip() for line in out.splitlines()]
    finally:
        stop.set()
        device.join()
        os.close(near)
        os.close(far)
    pairs = list(zip(results, [fault.right, *FOLLOWING.values()], strict=True))
    if any(result not in (right, "error") for result, right in pairs):
        return "**wrong**"
    return "right" if all(result == right for result, right in pairs) else "lost"


def faults() -> None:
    names = ["fieldhand", *PEERS]
    rows = [[fault.name, *(judge(name, fault) for name in names)] for fault in FAULTS]
    columns = list(zip(*rows, strict=True))[1:]
    for title, verdict in [("Right", "right"), ("Wrong, with no error", "**wrong**")]:
        rows.append([f"**{title}**", *(str(column.count(verdict)) for column in columns)])
    table("Line faults", ["Fault", *names], rows)
