"""The command that is hinted for mbpoll's flags sends what mbpoll sends, and shows the same."""

import re
import shlex
import struct
import subprocess

import pytest
from sites import run

PROFILE = "format = 1\n" + "".join(
    f'[[point]]\nname = "{table}{{n}}"\ntable = "{table}"\nrepeat = [0, 139]\naddress = 0\n'
    f'access = "{access}"\n'
    for table, access in dict(holding="rw", coil="rw", input="r", discrete="r").items()
)
WRITES = [
    "LINK 65534",
    "-a 2 -r 7 LINK 0x10 2 3",
    "-t 4:hex -r 2 LINK 10 0xBEEF",
    "-t4:int -r 11 LINK -- -5 70000",
    "-t 4:int -B -0 -r 20 LINK 65537",
    "-t 4:float -r 100 LINK -- 1.1 -273.15 1.123456789",
    "-t 4:float -B -r 110 LINK 20.5",
    "-t 0 -r 3 LINK 1",
    "-t 0 -0 -r 8 LINK 1 0 1",
]
READS = [
    "LINK",
    "-0 LINK",
    "-c 125 LINK",
    "LINK -a 2 -r 0x7 -c 3",
    "-t 4:hex -c 3 LINK",
    "-t 4:int -r 11 -c 2 LINK",
    "-B -t 4:int -r 11 -c 2 LINK",
    "-r 100 -c 10 -t 4:float LINK",
    "-0 -r 109 -t 4:float -B LINK",
    "-t 0 -c 12 LINK",
    "-t 1 -r 2 -c 3 LINK",
    "-t 3 -c 3 LINK",
    "-t 3:int -r 2 LINK",
]


@pytest.fixture(params=["tcp", "rtu"])
def place(request, simulate, tmp_path):
    """How mbpoll reaches the simulator. On the serial line, a wrong speed gets no reply."""
    (profile := tmp_path / "plain.toml").write_text(PROFILE)
    devices = f"{profile}@1-2 --set 1/input1=513 --set 1/discrete2=on"
    if request.param == "rtu":
        return f"-m rtu {simulate(f'{devices} --baud 19200')}"
    return f"-p {simulate(f'{devices} --on tcp://127.0.0.1:0').rsplit(':', 1)[1]} 127.0.0.1"


def theirs(flags):
    ran = subprocess.run(["mbpoll", "-v", *flags], capture_output=True, text=True, check=True)
    request = re.search(r"^(\[\w\w\]){8,}$", ran.stdout, re.M)[0]
    return re.findall(r"\w\w", request), re.findall(r"^\[\d+\]:\s+(\S+)", ran.stdout, re.M)


def ours(flags):
    hint = re.search(r"^  fieldhand (.*)", run(*flags, status=2, text=True).stderr, re.M)[1]
    ran = run(*shlex.split(hint), "--trace", text=True)
    requests = [line.split()[1:] for line in ran.stderr.splitlines() if line.startswith(">")]
    return requests, [line.split()[1] for line in ran.stdout.splitlines()[1:]]


def test_the_hinted_command_does_what_mbpoll_does(place):
    # The transaction id is each master's own choice.
    start, function = (0, 1) if "rtu" in place else (2, 7)
    for line in WRITES + READS:
        flags = ["-1", *line.replace("LINK", place).split()]
        (request, values), (requests, shown) = theirs(flags), ours(flags)
        if line in WRITES:
            # We also read: afterwards to verify, and before to learn of an adapter's echo.
            requests = [own for own in requests if own[function] not in ("01", "03")]
        assert [own[start:] for own in requests] == [request[start:]], line
        if line in WRITES:
            continue
        if "float" in line:
            single = [struct.unpack("f", struct.pack("f", float(value)))[0] for value in shown]
            shown = [f"{value:g}" for value in single]
        assert [{"true": "1", "false": "0"}.get(value, value) for value in shown] == values, line
