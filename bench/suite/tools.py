"""Running programs, measuring them, and printing tables."""

import os
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

BUILT = Path("target/release").absolute()
FIELDHAND = BUILT / "fieldhand"
Command = Sequence[object]


@dataclass
class Usage:
    seconds: float
    cpu_seconds: float


@dataclass
class Background:
    process: "subprocess.Popen[str]"

    def line(self) -> str:
        output = self.process.stdout or self.process.stderr
        assert output
        line = output.readline().strip()
        assert line, f"{self.process.args!r} has ended"
        return line

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1000


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


@contextmanager
def background(*command: object, log: bool = False) -> Iterator[Background]:
    """Its lines come from standard output, or with `log` from standard error."""
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    out, err = (nothing, pipe) if log else (pipe, nothing)
    process = subprocess.Popen(words(command), stdin=pipe, stdout=out, stderr=err, text=True)
    try:
        yield Background(process)
    finally:
        process.kill()
        process.wait()


def measure(command: Command) -> Usage:
    """Runs a command that must succeed, and whose short output must not say `error`."""
    is_ours = command[0] == FIELDHAND
    out = subprocess.DEVNULL if is_ours else subprocess.PIPE
    start = time.perf_counter()
    process = subprocess.Popen(words(command), stdout=out, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert status == 0 and not (process.stdout and b"error" in process.stdout.read()), command
    return Usage(seconds, usage.ru_utime + usage.ru_stime)


def peak_megabytes(command: Command) -> float:
    """By GNU time, since a child of Python would start with Python's own peak."""
    timed = ["/usr/bin/time", "--format=%M", *words(command)]
    ran = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return int(ran.stderr.split()[-1]) / 1000


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(words(row)), "|", flush=True)
