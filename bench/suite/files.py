"""Scans, long captures and long register maps."""

import csv
import struct
import sys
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


def capture() -> None:
    def frame(body: bytes) -> bytes:
        return body + FramerRTU.compute_CRC(body).to_bytes(2)

    request, reply = bytes.fromhex("010400000010"), struct.pack(">BBB16H", 1, 4, 32, *range(16))
    exchange = f"TX: {frame(request).hex(' ')}\nRX: {frame(reply).hex(' ')}\n".encode()
    rows = []
    with scratch() as folder:
        for megabytes in (1, 100):
            (folder / "log").write_bytes(exchange * (megabytes * 1_000_000 // len(exchange)))
            peak = peak_megabytes(
                [FIELDHAND, "decode", "--file", folder / "log", "--format", "json"]
            )
            rows.append([f"{megabytes} MB", f"{peak:.1f} MB"])
    table("Decoding a hex log", ["Log", "Peak memory"], rows)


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
