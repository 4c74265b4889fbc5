"""The main jobs, done by a build for another system. FIELDHAND starts it under Wine or qemu."""

import csv
import io
import signal
import subprocess
import time
from datetime import datetime

import openpyxl
import pytest
from conftest import fieldhand, values, wait_for
from papers import poppler, text_of
from pymodbus.client import ModbusTcpClient
from sites import Simulator, bus, run, seconds

TANK = """
[[bus.device]]
name = "水箱"
id = 5
profile = "tank.toml"
every = "100ms"
"""
PROFILE = """format = 1
[[point]]
name = "heat"
address = 200
type = "f32"
unit = "°C"
[[point]]
name = "total"
address = 202
type = "i64"
"""
WARM = """
[[process]]
name = "warm"
points = ["水箱/heat"]
hold = { band = [20, 21], time = "1s" }
max_gap = "1m"
"""


def client_of(link):
    return ModbusTcpClient("127.0.0.1", port=int(link.rsplit(":", 1)[1]), timeout=20)


def interrupt(process):
    """Wine turns this signal into Ctrl-C."""
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 0


def assert_stopped_in_order(database):
    """A site that is killed leaves its write-ahead log, and a note that it is running."""
    assert not database.with_name(f"{database.name}-wal").exists()
    query = "SELECT count(*) FROM memo WHERE key = 'running'; PRAGMA integrity_check"
    assert subprocess.check_output(["sqlite3", database, query], text=True) == "0\nok\n"


@pytest.fixture
def tank(make_site, pymodbus_server, tmp_path):
    (tmp_path / "tank.toml").write_text(PROFILE)
    return make_site(bus(pymodbus_server("socket")) + TANK + WARM, name="工厂")


@pytest.mark.parametrize("framer", ["socket", "rtu-over-tcp"])
def test_it_reads_pymodbus(pymodbus_server, framer):
    points = "holding:0-199 input:3:i16 coil:2-3 40201:f32 holding:202:i64"
    expected = [*range(1000, 1200), -3, False, True, 20.1, -123456789012]
    assert values(f"{pymodbus_server(framer)} --id 5 {points}") == expected


def test_pymodbus_sees_what_it_writes(pymodbus_server):
    link = pymodbus_server("socket")
    written = fieldhand(f"write {link} --id 5 holding:7=0xBEEF holding:8:f32=20.5")
    assert {line["result"] for line in written} == {"verified"}
    with client_of(link) as client:
        found = client.read_holding_registers(6, count=5, device_id=5).registers
    assert found == [1006, 0xBEEF, 0x41A4, 0, 1010]


def test_it_goes_on_after_silence(start):
    simulator = Simulator(start, "flex4025@1 --on tcp://127.0.0.1:0")
    with client_of(simulator.link) as client:
        for _ in range(2):
            assert not client.read_input_registers(0, device_id=1).isError()
            time.sleep(0.5)
    line = Simulator(start, "flex4025@2 --on serial+tcp://127.0.0.1:0")
    rows = fieldhand(f"scan {line.link} --ids 1-3 --timeout 1s")
    assert [row["id"] for row in rows] == [2]


def test_it_records_stops_in_order_and_exports(tank, tmp_path):
    tank.start().wait_for_value("水箱/total", -123456789012)
    interrupt(tank.process)
    assert_stopped_in_order(tank.database)
    stored = tank.times("水箱/heat")
    assert stored and abs(stored[-1] - time.time()) < 600

    sheet = run("export", tank.file, "*/heat", "*/total").stdout.decode("utf-8-sig")
    head, *rows = csv.reader(io.StringIO(sheet))
    assert head[1:] == ["水箱/heat", "水箱/total"]
    assert [row[1:] for row in rows] == [["20.1", "-123456789012"]] * len(stored)
    run("export", tank.file, "*/heat", "--output", tmp_path / "表.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "表.xlsx").active.values
    assert [row[1] for row in rows] == [20.1] * len(stored)


def test_history_outlasts_2038_the_archive_and_a_restore(make_site, tmp_path):
    site = make_site('[retention]\narchive_after = "7d"\n').start()
    interrupt(site.process)
    times = [seconds("2020-01-01T00:00Z") + n for n in range(2000)] + [seconds("2040-06-01T12:00Z")]
    site.plant("a/b", [(at, n - 0.5) for n, at in enumerate(times)])
    run("db", "archive", site.file)
    run("db", "backup", site.file, tmp_path / "copy.db")
    run("db", "restore", site.file, tmp_path / "copy.db")
    run("db", "check", site.file)
    span = ["--from", "2019-01-01", "--to", "2041-01-01", "--zone", "Asia/Shanghai"]
    run("export", site.file, *span, "--output", tmp_path / "out.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    assert [row[1] for row in rows] == [n - 0.5 for n in range(len(times))]
    assert (rows[0][0], rows[-1][0]) == (datetime(2020, 1, 1, 8), datetime(2040, 6, 1, 20))


def test_it_seals_a_batch_and_prints_its_record(tank, tmp_path):
    tank.start().wait_for_value("水箱/heat", 20.1)
    fieldhand(f"batch start {tank.file} warm A-17 --product 汤")
    wait_for(lambda: tank.get("batches/A-17")["hold_seconds"] > 1.5)
    [stopped] = fieldhand(f"batch stop {tank.file} warm")
    assert stopped["verdict"] == "pass"
    run("report", tank.file, "--batch", "A-17", "-o", tmp_path / "record.pdf")
    pdf = (tmp_path / "record.pdf").read_bytes()
    assert "Pages:" in poppler("pdfinfo", "-", content=pdf)
    for part in [
        "Batch record A-17 Pass",
        "汤",
        stopped["fingerprint"],
        "nothing has been altered",
    ]:
        assert part in text_of(pdf)
