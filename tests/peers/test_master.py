"""Our master reads and writes servers that we did not write."""

import pytest
from conftest import HERE, build, fieldhand, first_line, values


@pytest.fixture(params=["rtu", "ascii", "socket", "socket-udp", "rtu-over-tcp", "libmodbus"])
def server(request, pymodbus_server, start, cable, tmp_path):
    if request.param != "libmodbus":
        return pymodbus_server(request.param)
    first_line(start(build(HERE / "libmodbus_server.c", tmp_path), cable[1]))
    return cable[0]


def test_reads_all_four_tables(server):
    device = f"{server} --id 5"
    assert values(f"{device} holding:0-199") == list(range(1000, 1200))
    assert values(f"{device} input:0-15:i16") == [-n for n in range(16)]
    assert values(f"{device} coil:1-19 discrete:0-31") == [
        n % 3 == 0 for n in [*range(1, 20), *range(32)]
    ]
    assert values(f"{device} 40201:f32 holding:202:i64") == [20.1, -123456789012]


def test_writes_with_all_four_functions(server):
    device = f"{server} --id 5"
    written = fieldhand(f"write {device} holding:7=0xBEEF holding:10:f32:cdab=20.5 coil:1=on")
    written += fieldhand(f"write {device} coil:4-13=on")
    assert {line["result"] for line in written} == {"verified"}
    assert values(f"{device} holding:6-12") == [1006, 0xBEEF, 1008, 1009, 0, 0x41A4, 1012]
    assert values(f"{device} coil:0-14") == [n not in (2, 14) for n in range(15)]


def test_reports_an_exception(server):
    [line] = fieldhand(f"read {server} --id 5 holding:5000", status=1)
    assert line["error"] == "exception 2: illegal data address"


def test_sends_mask_write_and_read_write(server):
    fieldhand(f"send {server} 05 16 0001 00F2 0025")
    _, reply = fieldhand(f"send {server} 05 17 0001 0002 0002 0001 02 1234")
    assert reply["registers"] == [1001 & 0xF2 | 0x25 & ~0xF2, 0x1234]
