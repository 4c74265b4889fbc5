"""`fieldhand db` and the archive, beside a running site and through `kill -9`."""

import io
import json
import random
import shutil
import struct
import subprocess
import time
import zlib

import pytest
from conftest import FIELDHAND, HERE, fieldhand, wait_for
from servers import PASSWORD
from sites import OVEN, bus, longest_gap, run, seconds

ARCHIVE = '[retention]\narchive_after = "7d"\n'
ONE = OVEN + 'points = ["ch0.value"]\n'
OLD = 1_700_000_000


def exports(source, points="old"):
    steps = ["--step 90s", "--step 1h --statistic min,mean,last,increase"]
    # Without an end, the steps would go on to the present, which moves.
    flags = ["", *(f"{step} --to 2024-01-01" for step in steps)]
    return [run("export", source, points, *one.split()).stdout for one in flags]


def db(*arguments, status=0):
    return run("db", *arguments, status=status, text=True)


def kill_at(call, count, *arguments):
    """Runs the binary up to its `count`th call of this kind, and tells whether it got that far."""
    strace = ["strace", "-f", "-o", "/dev/null", f"--inject={call}:signal=KILL:when={count}"]
    status = subprocess.run([*strace, FIELDHAND, *arguments], capture_output=True).returncode
    assert status in (0, -9, 137)
    return status != 0


@pytest.fixture
def site(make_site, oven):
    """Stopped, with a day and a half of old history."""
    site = make_site(bus(oven.link) + ONE).start()
    site.stop()
    dice = random.Random(1)
    site.plant("old/level", [(OLD + 10 * n, dice.randrange(999) / 10) for n in range(12_000)])
    site.plant("old/mode", [(OLD + 99 * n, [f"m{n % 3}", n % 3]) for n in range(1200)], "code")
    site.roll_up()
    return site


def with_archive(site, more=""):
    site.file.write_text(site.file.read_text() + ARCHIVE + more)
    return site


def test_a_running_site_packs_and_all_read_it_as_before(site, postgres):
    assert "archive_after" in db("archive", site.file, status=2).stderr
    before, size = exports(site.file), site.database.stat().st_size
    trend = f"history?point=old/level&from={OLD + 7}&to={OLD + 99_999}"
    drawn = site.start().get(trend)
    site.stop()
    with_archive(site).start()
    wait_for(lambda: not site.sql("SELECT 1 FROM rollups WHERE point LIKE 'old/%'"), 60)
    assert not site.times("old/level") and site.get(trend) == drawn
    site.stop()
    assert exports(site.file) == before and site.database.stat().st_size < size
    keys = f'[postgres]\nurl = "{postgres.url}"\npassword = "{PASSWORD}"\n'
    site.file.write_text(site.file.read_text() + keys)
    site.start()
    wait_for(lambda: site.get("status")["publishers"][0]["sent_samples"] > 13_200, 60)
    query = "SELECT value FROM fieldhand.samples WHERE point = 'old/level' ORDER BY time"
    values = [one["value"] for one in fieldhand(f"export {site.file} old/level")]
    assert [value for (value,) in postgres.sql(query)] == values


def test_commands_work_beside_a_running_site_and_do_not_hold_it_up(site, tmp_path):
    before, started = exports(site.file), time.time()
    site.start().wait_until_stored()
    assert "Packed" in db("archive", with_archive(site).file).stderr
    assert "ok" in db("check", site.file).stderr
    for _ in range(2):
        db("backup", site.file, backup := tmp_path / "backup.db")
    (download := tmp_path / "download.db").write_bytes(site.get("backup"))
    assert exports(site.file) == exports(backup) == exports(download) == before
    assert "stop it first" in db("restore", site.file, backup, status=2).stderr
    for other in [site.file, site.database, f"{site.database}-journal"]:
        assert "no backup" in db("backup", site.file, other, status=2).stderr
    assert "order" in db("restore", backup, site.database, status=2).stderr
    assert "order" in db("salvage", site.database, "--into", backup, status=2).stderr
    assert "folder" in db("backup", site.file, tmp_path, status=2).stderr
    run("export", site.file, "--format=csv", "-o", f"{site.database}-wal", status=2)
    site.wait_until_stored()
    assert not site.states()
    assert longest_gap([at for at in site.times() if at > started]) < 2
    assert not list(tmp_path.glob("*-d*"))


def test_a_kill_at_any_write_of_packing_loses_nothing(site):
    before = exports(with_archive(site).file)
    kills = 0
    while kill_at("pwrite64", 5 + 45 * kills, "db", "archive", site.file):
        kills += 1
        db("check", site.file)
        assert exports(site.file) == before
    assert kills > 3 and not site.times("old/level") and exports(site.file) == before


def test_a_restore_is_not_ruined_by_the_old_log_and_survives_a_kill_at_any_step(site, tmp_path):
    db("backup", site.file, backup := tmp_path / "backup.db")
    site.start().wait_until_stored()
    site.kill()
    old, new = (exports(source, "*") for source in (site.file, backup))
    crashed = {path: path.read_bytes() for path in tmp_path.glob("plant.db*")}
    kills = 0
    for call in ["fsync", "/rename", "/unlink"]:
        for count in range(1, 99):
            for path in [*tmp_path.glob("plant.db*"), *tmp_path.glob("plant.before-*")]:
                path.unlink()
            for path, data in crashed.items():
                path.write_bytes(data)
            was_killed = kill_at(call, count, "db", "restore", site.file, backup)
            # As a start does, this finishes a restore that was cut short.
            db("salvage", backup, "--into", site.database)
            aside = list(tmp_path.glob("plant.before-*.db"))
            found = [run("export", one).stdout for one in [site.database, *aside]]
            assert found == [new[0], old[0]] or (was_killed and found == [old[0]])
            kills += was_killed
            if not was_killed:
                break
    assert kills > 6


def released(kind, number):
    lines = (HERE / f"../formats/store-{number}-{kind}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def test_a_kill_at_any_write_of_the_migration_leaves_the_database_and_its_views_whole(make_site):
    site = make_site('[retention]\narchive_after = "36500d"\n')
    views = [f"SELECT * FROM {view}" for view in ["samples", "rollups", "events"]]
    for count in range(1, 199, 3):
        for path in site.database.parent.glob("plant.db*"):
            path.unlink()
        shutil.copy(HERE / "../formats/store-1.db", site.database)
        before = [site.sql(view) for view in views]
        was_killed = kill_at("pwrite64", count, "db", "archive", site.file)
        assert fieldhand(f"export {site.file}") == released("samples", 1)
        db("archive", site.file)
        assert all(before) and [site.sql(view) for view in views] == before
        assert site.sql("PRAGMA user_version") == [(3,)]
        if not was_killed:
            break
    assert 9 < count < 195


def unsigned(pack):
    [byte] = pack.read(1)
    return byte if byte < 128 else byte - 128 + 128 * unsigned(pack)


def signed(pack):
    number = unsigned(pack)
    return number >> 1 ^ -(number & 1)


def numbers(pack):
    count, found = unsigned(pack), [signed(pack)]
    stride, inertia, length = signed(pack), unsigned(pack), unsigned(pack)
    stored = pack.read(unsigned(pack))
    misses = stored if len(stored) == length else zlib.decompress(stored, -15)
    misses, level = io.BytesIO(misses + bytes(count)), 16 * found[0]
    while len(found) < count:
        miss = signed(misses)
        found.append((level + 8 >> 4) + stride + miss)
        exact, expected = 16 * found[-1], level + 16 * stride
        level = exact if abs(miss) > 64 else expected + (exact - expected >> inertia)
    return found


def test_the_archive_can_be_read_by_its_description_alone(make_site):
    site = make_site("")
    shutil.copy(HERE / "../formats/store-2.db", site.database)
    packs = {}
    for *key, data in site.sql("""SELECT span, owner, part, data FROM pack, slot, series
        WHERE point = 'meter/count' AND series.id = series AND owner = layout AND part >= -1"""):
        assert data[:4] == zlib.crc32(struct.pack("<3q", *key) + data[4:]).to_bytes(4, "little")
        packs[key[2]] = io.BytesIO(data[4:])
    _, times = numbers(packs[-1]), numbers(packs[-1])
    assert (unsigned(packs[0]), set(numbers(packs[0]))) == (0, {0})
    own = [one for one in released("samples", 2) if one["point"] == "meter/count"]
    assert times == [round(seconds(one["time"]) * 1000) for one in own]
    assert numbers(packs[0]) == [one["value"] for one in own]


def spoil(database, text):
    data = bytearray(database.read_bytes())
    start = data.index(text) // 4096 * 4096
    data[start : start + 4096] = bytes(4096)
    database.write_bytes(data)


def test_what_was_set_aside_is_salvaged_into_the_running_site(site, tmp_path):
    site.plant("old/tag", [(OLD + n, f"tag {n}") for n in range(2000)], "text")
    whole = fieldhand(f"export {site.file} old")
    spoil(site.database, b"tag 1000")
    assert "reading" in db("check", site.file, status=1).stdout
    db("backup", site.file, tmp_path / "backup.db", status=2)
    assert not list(tmp_path.glob("backup*"))
    site.start().wait_until_stored()
    wait_for(lambda: site.health()[0] == "degraded")
    [damaged] = tmp_path.glob("plant.damaged-*.db")
    [loss] = fieldhand(f"db salvage {damaged} --into {site.file}")
    saved = fieldhand(f"export {site.file} old")
    assert len(saved) == len(whole) - loss["count"] > len(whole) - 200
    kept = {(one["time"], one["point"]): one for one in saved}
    for one in whole:
        assert (
            kept.get((one["time"], one["point"])) == one or loss["from"] < one["time"] < loss["to"]
        )
    wait_for(lambda: site.health() == ("ok", ""))
    site.wait_until_stored()


def test_a_sites_own_database_is_salvaged_with_its_log_and_packed_again(site, tmp_path):
    db("archive", with_archive(site).file)
    site.start().wait_until_stored()
    assert "stop it first" in db("salvage", site.database, "--into", site.file, status=2).stderr
    site.kill()
    before = exports(site.file, "*")
    assert "Nothing is lost" in db("salvage", site.database, "--into", site.file).stderr
    assert exports(site.file, "*") == before and not site.times("old/level")
    assert site.start().health() == ("ok", "")


def test_a_salvage_keeps_the_order_of_columns(site, tmp_path):
    site.plant("old/early", [(OLD - 500_000, 1)])
    db("archive", with_archive(site).file)
    db("salvage", site.database, "--into", fresh := tmp_path / "fresh.db")
    headers = [exports(one, "*")[0].splitlines()[0] for one in (site.database, fresh)]
    assert headers[0] == headers[1] and headers[0].endswith(b",old/early")


def test_a_dump_of_sqlite3_is_made_a_database_again(site, tmp_path):
    dump = subprocess.check_output(["sqlite3", site.database, ".dump"])
    subprocess.run(["sqlite3", dumped := tmp_path / "dumped.db"], input=dump, check=True)
    assert "db salvage" in db("restore", site.file, dumped, status=2).stderr
    db("salvage", dumped, "--into", tmp_path / "fresh.db")
    assert exports(tmp_path / "fresh.db") == exports(site.file)
    assert "nothing" in db("salvage", site.file, "--into", tmp_path / "fresh.db", status=2).stderr


def test_damage_that_a_reader_meets_is_a_problem(site):
    db("archive", with_archive(site).file)
    site.change("UPDATE pack SET data = substr(data, 2) WHERE part < -1")
    assert site.start().request("GET", f"history?point=old/level&from={OLD}")[0] == 502
    wait_for(lambda: "cannot be read" in site.health()[1] and site.states() == ["unreadable"])


def test_an_emptied_database_keeps_its_log_for_salvage(make_site, oven, tmp_path):
    site = make_site(bus(oven.link) + ONE).start()
    site.wait_until_stored()
    site.kill()
    before = site.times()
    site.database.write_bytes(b"")
    db("check", site.file, status=1)
    site.start().wait_until_stored()
    assert site.states() == ["damaged"]
    db("salvage", *tmp_path.glob("plant.damaged-*.db"), "--into", site.file)
    assert site.times()[: len(before)] == before
