"""Scans, long captures and long register maps."""

import csv
import struct
import sys
from collections.abc import Iterator
from itertools import count, product, repeat
from statistics import median

from pymodbus.framer import FramerRTU

from .site import scratch
from .tools import FIELDHAND, background, measure, peak_megabytes, table


def scan() -> None:
    devices = ["flex4025@1", "plr1400@2", "temp-transmitter@192", "--baud", "9600"]
    with background(FIELDHAND, "simulate", *devices) as simulator:
        link = simulator.line()
        ours = measure([FIELDHAND, "scan", link, "--ids", "1-247", "--timeout", "30ms"]).seconds
        sweep = f"mbpoll -1 -m rtu -b 9600 -P none -o 0.05 -a 1:247 {link} 2>&1"
        sweep = f"test $({sweep} | grep -c '^.1.:') = 3"
        theirs = measure(["sh", "-c", sweep]).seconds
    rows = [
        ["mbpoll, which names no device", f"{theirs:.1f} s", "1.00"],
        ["fieldhand", f"{ours:.1f} s", f"{ours / theirs:.2f}"],
    ]
    table("Ids 1 to 247 at 9600 baud, with three devices", ["Program", "Time", "Ratio"], rows)


REQUEST, REPLY = bytes.fromhex("010400000010"), struct.pack(">BBB16H", 1, 4, 32, *range(16))


def hex_log() -> Iterator[bytes]:
    def frame(body: bytes) -> str:
        return (body + FramerRTU.compute_CRC(body).to_bytes(2)).hex(" ")

    return repeat(f"TX: {frame(REQUEST)}\nRX: {frame(REPLY)}\n".encode())


def pcap() -> Iterator[bytes]:
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    for number in count():
        for body, ports in [(REQUEST, (40000, 502)), (REPLY, (502, 40000))]:
            data = struct.pack(">HHH", number % 65536, 0, len(body)) + body
            tcp = struct.pack(">HHIIBBHHH", *ports, number * len(data), 0, 0x50, 0x18, 999, 0, 0)
            ip = struct.pack(">BBHIBBHII", 0x45, 0, 40 + len(data), 0, 64, 6, 0, *[0x7F000001] * 2)
            packet = bytes(12) + b"\x08\0" + ip + tcp + data
            yield struct.pack("<IIII", number, 0, len(packet), len(packet)) + packet


def capture() -> None:
    rows = []
    with scratch() as folder:
        for (name, parts), megabytes in product([("hex log", hex_log), ("pcap", pcap)], [1, 100]):
            with (folder / "log").open("wb") as file:
                for index, part in enumerate(parts()):
                    file.write(part)
                    if file.tell() > megabytes * 1e6 and index % 2 == 0:
                        break
            command = [FIELDHAND, "decode", "--file", folder / "log", "--format", "json"]
            rows.append([f"{megabytes} MB {name}", f"{peak_megabytes(command):.1f} MB"])
    table("Decoding a file", ["File", "Peak memory"], rows)


def maps() -> None:
    with scratch() as folder:
        with (folder / "map.csv").open("w") as file:
            csv.writer(file).writerows(
                [["Address", "Name", "Type", "Access", "Multiplier", "Unit", "Range"]]
                + [
                    [hex(2 * row), f"Voltage of phase {row}", "s16", "R/W", 0.1, "V", "0~999"]
                    for row in range(10_000)
                ]
            )
        importing = [FIELDHAND, "profile", "import", folder / "map.csv"]
        reading = [
            sys.executable,
            "-c",
            "import csv, sys; list(csv.reader(open(sys.argv[1])))",
            folder / "map.csv",
        ]
        times = [
            median(measure(command).seconds for _ in range(9)) for command in (reading, importing)
        ]
    names = ["Python, only reading the CSV", "fieldhand"]
    rows = [
        [name, f"{one:.2f} s", f"{one / times[0]:.1f}"]
        for name, one in zip(names, times, strict=True)
    ]
    table("Importing a map of 10,000 rows", ["Program", "Time", "Ratio"], rows)
