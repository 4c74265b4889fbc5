"""How fast masters and servers are."""

import sys
from pathlib import Path
from statistics import median

from .masters import LIBRARY, PEERS, PIPELINED, SLEEPING, SPINNING, driver, polling
from .tools import BUILT, FIELDHAND, background, measure, peak_megabytes, table

ROUNDS = 5


def on_paced_line(name: str, baud: int, count: int) -> tuple[float, int, float]:
    """The share of the wire's limit, the requests that cut the silence, and the share of a core."""
    with background(BUILT / "paced_line", baud, count) as device:
        usage = measure(polling(name, device.line(), baud, count))
        period, least, early = device.line().split()
    return float(least) / float(period), int(early), usage.cpu_seconds / usage.seconds


def line() -> None:
    names = ["fieldhand", SPINNING, SLEEPING, *PEERS]
    for baud, count in [(9600, 100), (115200, 500)]:
        rounds = [{name: on_paced_line(name, baud, count) for name in names} for _ in range(ROUNDS)]
        rows = []
        for name in names:
            shares, early, cpu = zip(*(results[name] for results in rounds), strict=True)
            ratio = median(results[name][0] / results[SPINNING][0] for results in rounds)
            cut = f"{sum(early)} of {ROUNDS * count}"
            rows.append([name, f"{median(shares):.3f}", f"{ratio:.3f}", cut, f"{median(cpu):.1%}"])
        header = ["Master", "Share of the limit", "Ratio to spinning", "Silences cut", "CPU"]
        table(f"Reads of 16 registers at {baud} baud", header, rows)


def tcp() -> None:
    count = 5000
    ours = ["simulate", "flex4025@5", "--on", "tcp://127.0.0.1:0"]
    with (
        background(BUILT / "libmodbus_server", "tcp") as theirs,
        background(FIELDHAND, *ours) as simulator,
    ):
        links = {"libmodbus": theirs.line(), "fieldhand": simulator.line()}
        pairs = [(client, "libmodbus") for client in ["libmodbus", LIBRARY, "fieldhand"]]
        pairs += [("libmodbus", "fieldhand"), (PIPELINED, "libmodbus"), (PIPELINED, "fieldhand")]

        def rate(client: str, server: str) -> float:
            return count / measure(polling(client, links[server], 9600, count)).seconds

        rounds = [[rate(*pair) for pair in pairs] for _ in range(41)]
    rows = [
        [
            *pair,
            f"{median(rates[index] for rates in rounds):,.0f}",
            f"{median(rates[index] / rates[0] for rates in rounds):.2f}",
        ]
        for index, pair in enumerate(pairs)
    ]
    header = ["Client", "Server", "Exchanges a second", "Ratio"]
    table("Reads of 16 registers on loopback TCP", header, rows)


def delayed() -> None:
    relay = [sys.executable, Path(__file__).with_name("delay.py")]
    rows = []
    with (
        background(BUILT / "libmodbus_server", "tcp") as server,
        background(*relay, server.line().rsplit(":", 1)[1], 50) as network,
    ):
        link, addresses = network.line(), range(0, 200, 5)
        ours = [FIELDHAND, "read", link, "--id", 5, *(f"holding:{one}" for one in addresses)]
        steps = [f"r:{address}:1" for address in addresses]
        clients = {
            "libmodbus": driver("libmodbus", link, 9600, 1000, 1, *steps),
            "fieldhand": ours,
            "fieldhand --pipeline 16": [*ours, "--pipeline", 16],
        }
        rounds = [
            {name: measure(command).seconds for name, command in clients.items()}
            for _ in range(ROUNDS)
        ]
    for name in clients:
        ratio = median(times["libmodbus"] / times[name] for times in rounds)
        rows.append([name, f"{median(times[name] for times in rounds):.3f} s", f"{ratio:.1f}"])
    table("40 reads across 50 ms of delay", ["Client", "Time", "Ratio of the speeds"], rows)


def start() -> None:
    def one_shot(name: str, link: str) -> list[object]:
        if name == "fieldhand":
            return [FIELDHAND, "read", link, "--id", 5, "--profile", "plr1400", "holding:0-15"]
        return ["mbpoll", *f"-1 -m rtu -b 9600 -P none -a 5 -r 1 -c 16 {link}".split()]

    rows = []
    for name in ["fieldhand", "mbpoll"]:
        added = []
        for _ in range(21):
            with background(BUILT / "paced_line", 9600, 1) as device:
                seconds = measure(one_shot(name, device.line())).seconds
                added.append(seconds - float(device.line().split()[1]))
        with background(BUILT / "paced_line", 9600, 1) as device:
            megabytes = peak_megabytes(one_shot(name, device.line()))
        rows.append([name, f"{median(added) * 1000:.1f} ms", f"{megabytes:.1f} MB"])
    table("One read of 16 registers", ["Program", "Added to the wire time", "Peak memory"], rows)


def rack() -> None:
    rows = []
    for devices in ["flex4025@1-247", "plr1400@1-247"]:
        with background(FIELDHAND, "simulate", devices, "--on", "tcp://127.0.0.1:0") as simulator:
            link, profile = simulator.line(), devices.split("@")[0]
            for device in range(1, 248):
                measure([FIELDHAND, "read", link, "--profile", profile, "--id", device])
            rows.append([devices, f"{simulator.peak_megabytes():.1f} MB"])
    table("One simulator, with each device read once", ["Devices", "Peak memory"], rows)
