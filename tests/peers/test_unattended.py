"""`run` goes on, and says so, whatever becomes of its database, its disk and its ports."""

import contextlib
import io
import os
import shutil
import socket
import sqlite3
import subprocess
import time

import openpyxl
import pytest
from conftest import AS_ROOT, fieldhand, wait_for
from sites import HOT, OVEN, bus, free_port, longest_gap, run

PAGE = 4096


def times_in(database):
    return [one["time"] for one in fieldhand(f"export {database} oven/ch0.value")]


@pytest.fixture
def site(make_site, oven):
    site = make_site(bus(oven.link) + OVEN + HOT).start()
    site.wait_until_stored()
    return site


@pytest.mark.parametrize("endings", [[""], ["", "-wal", "-shm", "-lock"]])
def test_a_deleted_database_is_rescued_and_recording_goes_on(site, oven, tmp_path, endings):
    oven.tell("set 1/ch0.value=190")
    wait_for(lambda: site.events("alarm"))
    before = times_in(site.database)
    for ending in endings:
        os.remove(f"{site.database}{ending}")
    wait_for(lambda: "deleted" in site.states(), 10)
    wait_for(lambda: "db salvage" in site.health()[1])
    assert site.health()[0] == "degraded"
    site.stop()
    [copy] = tmp_path.glob("plant.lost-*.db")
    assert times_in(copy)[: len(before)] == before
    [(last,)] = site.sql("SELECT unixepoch(?)", times_in(copy)[-1])
    assert longest_gap([last + 1, *site.times()]) < 1
    assert site.sql("SELECT 1 FROM memo WHERE key = 'alarm/high/oven/ch0.value'")


def test_a_database_that_is_moved_away_takes_its_last_rows_along(site, tmp_path):
    before = times_in(site.database)
    site.database.rename(tmp_path / "moved.db")
    wait_for(lambda: "deleted" in site.states(), 10)
    assert times_in(tmp_path / "moved.db")[: len(before)] == before
    wait_for(lambda: site.health()[0] == "degraded")


def test_a_database_that_was_deleted_between_two_runs_is_logged(site):
    site.stop()
    site.database.unlink()
    assert wait_for(site.start().states) == ["deleted"]


def test_a_deleted_log_loses_nothing(site):
    before = site.times()
    os.remove(f"{site.database}-wal")
    wait_for(lambda: "reopened" in site.states(), 10)
    site.kill()
    assert site.times()[: len(before)] == before


@pytest.mark.parametrize("put", [os.replace, shutil.copyfile])
def test_a_database_that_is_put_in_its_place_is_not_ruined_by_the_old_log(site, tmp_path, put):
    site.sql("VACUUM INTO ?", str(backup := tmp_path / "backup.db"))
    before = times_in(backup)
    site.wait_until_stored()
    put(backup, site.database)
    wait_for(lambda: "replaced" in site.states(), 10)
    site.wait_until_stored()
    site.stop()
    assert site.sql("PRAGMA integrity_check") == [("ok",)]
    assert times_in(site.database)[: len(before)] == before


def test_other_programs_writes_and_checkpoints_are_no_replacement(site):
    for script in ["CREATE TABLE mine (a)", "PRAGMA wal_checkpoint(TRUNCATE)", "VACUUM"]:
        site.change(script)
        site.wait_until_stored()
    assert not {"replaced", "damaged"} & set(site.states())


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[:PAGE] + b"\xa5" * 3 * PAGE + data[4 * PAGE :],
        lambda data: data[: len(data) // 2 + 100],
        lambda data: bytes(PAGE) + data[PAGE:],
    ],
)
def test_a_damaged_database_is_set_aside_whole(site, tmp_path, spoil):
    site.stop()
    site.database.write_bytes(spoiled := spoil(site.database.read_bytes()))
    site.start().wait_until_stored()
    [aside] = tmp_path.glob("plant.damaged-*.db")
    assert aside.read_bytes() == spoiled
    assert site.states() == ["damaged"]
    wait_for(lambda: aside.name in site.health()[1])
    aside.unlink()
    wait_for(lambda: site.health() == ("ok", ""))


def test_recording_starts_whichever_table_or_index_is_damaged(site, tmp_path):
    site.stop()
    sound = site.database.read_bytes()
    roots = site.sql("SELECT rootpage FROM sqlite_schema WHERE rootpage")
    for (page,) in roots:
        for path in tmp_path.glob("plant.d*"):
            path.unlink()
        spoiled = sound[: (page - 1) * PAGE] + b"\xa5" * PAGE + sound[page * PAGE :]
        site.database.write_bytes(spoiled)
        site.start().wait_until_stored()
        site.stop()
        assert [path.read_bytes() for path in tmp_path.glob("plant.damaged-*.db")] == [spoiled]
    assert len(roots) > 15


def test_damage_that_only_upkeep_meets_is_an_event_and_a_problem(make_site, oven):
    site = make_site('[retention]\nraw = "1h"\n' + bus(oven.link) + OVEN).start()
    site.stop()
    site.plant("old/value", [(time.time() - 9000 + at, at) for at in range(8000)])
    # So large that the start looks only at its ends.
    site.change("CREATE TABLE filler AS SELECT zeroblob(70000000)")
    data = bytearray(site.database.read_bytes())
    start = data.index(b"[2000]") // PAGE * PAGE
    data[start : start + PAGE] = bytes(PAGE)
    site.database.write_bytes(data)
    site.start()
    wait_for(lambda: "upkeep_failed" in site.states())
    wait_for(lambda: site.health()[0] == "failing")
    assert "making roll-ups has stopped" in site.health()[1] and "db salvage" in site.health()[1]
    stored = site.get("status")["store"]["stored_samples"]
    wait_for(lambda: site.get("status")["store"]["stored_samples"] > stored)


def test_a_folder_that_comes_late_gets_all_that_was_read(make_site, oven, tmp_path):
    site = make_site('database = "late/plant.db"\n' + bus(oven.link) + OVEN + HOT).start()
    site.database = tmp_path / "late/plant.db"
    oven.tell("set 1/ch0.value=190")
    wait_for(lambda: ("oven/ch0.value", "high") in site.alarms() and site.health()[0] == "failing")
    mounted = time.time()
    site.database.parent.mkdir()
    wait_for(lambda: site.health()[0] == "ok")
    assert site.times()[0] < mounted
    assert site.events("start") and site.events("alarm")


def test_a_page_and_a_gateway_listen_once_their_ports_are_free(make_site, oven):
    gateway = free_port()
    site = make_site(bus(oven.link, f'gateway = "127.0.0.1:{gateway}"') + OVEN)
    site.port = free_port()
    with socket.create_server(("127.0.0.1", gateway)):
        with socket.create_server(("127.0.0.1", site.port)):
            site.start().wait_until_stored()
        wait_for(lambda: "the page is now at" in site.log())
        assert site.health()[0] == "failing" and "the gateway of line" in site.health()[1]
    wait_for(lambda: site.health()[0] == "ok")
    assert fieldhand(f"read tcp://127.0.0.1:{gateway} holding:0")[0]["value"] == 1474
    wait_for(lambda: site.states("listener") == ["waiting"] * 2 + ["listening"] * 2)


def test_systemd_hears_that_it_is_ready_and_alive(make_site, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(path := str(tmp_path / "notify"))
        systemd.settimeout(20)
        make_site("").start(NOTIFY_SOCKET=path, WATCHDOG_USEC="2000000")
        assert [systemd.recv(99).strip() for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]


def fill(disk):
    with contextlib.suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(PAGE))


def on_disk(make_site, oven, disk, keys=""):
    site = make_site(f'database = "{disk}/plant.db"\n{keys}' + bus(oven.link) + OVEN + HOT)
    site.database = disk / "plant.db"
    return site


def test_what_was_recorded_under_a_disk_that_is_mounted_late_is_rescued(make_site, oven, disk):
    site = on_disk(make_site, oven, disk).start()
    site.wait_until_stored()
    before = times_in(site.database)
    subprocess.run([*AS_ROOT, "mount", "-t", "tmpfs", "none", disk], check=True)
    try:
        wait_for(lambda: "db salvage" in site.health()[1])
        assert times_in(*disk.glob("plant.lost-*.db"))[: len(before)] == before
    finally:
        subprocess.run([*AS_ROOT, "umount", "--lazy", disk], check=True)


def test_it_starts_on_a_full_disk_and_stores_all_once_there_is_room(make_site, oven, disk):
    fill(disk)
    site = on_disk(make_site, oven, disk).start()
    oven.tell("set 1/ch0.value=190")
    wait_for(lambda: ("oven/ch0.value", "high") in site.alarms() and site.health()[0] == "failing")
    freed = time.time()
    (disk / "filler").unlink()
    wait_for(lambda: site.health()[0] != "failing")
    assert site.times()[0] < freed


@pytest.mark.parametrize("shrinks", ["INCREMENTAL", "NONE"])
def test_retention_frees_a_full_disk(make_site, oven, disk, shrinks):
    site = on_disk(make_site, oven, disk).start()
    site.stop()
    site.plant("old/value", [(time.time() - 40_000 + at, at) for at in range(39_000)])
    site.change(f"PRAGMA auto_vacuum = {shrinks}; VACUUM")
    site.roll_up()
    fill(disk)
    assert len(fieldhand(f"export {site.file} old/value")) == 39_000
    site.file.write_text(site.file.read_text() + '[retention]\nraw = "1h"\n')
    site.start().wait_until_stored()
    wait_for(lambda: len(site.times("old/value")) < 4000)
    site.wait_until_stored()
    assert (disk / "plant.fieldhand-reserve").stat().st_size > 0


def test_a_disk_that_fills_up_is_foretold_and_then_reported(make_site, oven, disk):
    site = on_disk(make_site, oven, disk).start()
    wait_for(lambda: "filling_up" in site.states(), 60)
    wait_for(lambda: "will be full" in site.health()[1])
    assert site.health()[0] == "degraded"

    def is_full():
        fill(disk)
        return "the disk is full" in site.health()[1]

    wait_for(is_full, 90)


def test_export_reads_the_log_of_a_crashed_run_from_a_full_or_read_only_disk(make_site, oven, disk):
    site = on_disk(make_site, oven, disk).start()
    site.wait_until_stored()
    site.kill()
    before = times_in(site.database)
    (disk / "plant.db-shm").unlink()
    fill(disk)
    assert times_in(site.database) == before
    book = run("export", site.file, "--format=xlsx", env=os.environ | {"TMPDIR": str(disk)}).stdout
    assert openpyxl.load_workbook(io.BytesIO(book)).active.max_row == len(before) + 1
    (disk / "filler").unlink()
    shutil.copy(site.database, disk / "closed.db")
    shutil.copy(disk / "plant.db-wal", disk / "closed.db-wal")
    with contextlib.closing(sqlite3.connect(disk / "closed.db")) as closed:
        closed.execute("PRAGMA wal_checkpoint")
    (disk / "plant.db-shm").unlink(missing_ok=True)
    subprocess.run([*AS_ROOT, "mount", "-o", "remount,ro", disk], check=True)
    assert times_in(site.database) == times_in(disk / "closed.db") == before
