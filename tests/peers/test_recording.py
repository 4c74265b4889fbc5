"""`run` records through crashes, full disks, locks and jumping clocks."""

import contextlib
import json
import random
import resource
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import HERE, fieldhand, wait_for
from sites import HOT, OVEN, Simulator, bus, free_port, longest_gap, run, seconds


def test_samples_have_their_quality_and_a_failure_is_a_gap(make_site, oven):
    site = make_site(bus(oven.link, "retries = 0") + OVEN).start()
    site.wait_for_value("oven/ch0.value", 147.4)
    oven.tell("power 1 off")
    site.wait_for_value("oven/ch0.value", None)
    site.stop()
    query = "SELECT DISTINCT value, quality FROM samples WHERE point = ? ORDER BY 2"
    assert site.sql(query, "oven/ch0.value") == [(None, "error"), (147.4, "good")]
    assert site.sql(query, "oven/ch1.value") == [(None, "error"), (None, "missing")]
    assert site.sql("SELECT DISTINCT min, max FROM rollups WHERE point = 'oven/ch0.value'") == [
        (147.4, 147.4)
    ]


def test_sigterm_stores_the_last_sample_and_is_no_outage(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.wait_for_value("oven/ch0.value", 147.4)
    last = seconds(site.sample("oven/ch0.value")["time"])
    site.stop()
    assert site.times()[-1] >= last
    site.start().wait_until_stored()
    assert not site.events("outage")
    site.kill()
    site.start()
    wait_for(lambda: site.events("outage"))


def test_100_kills_each_leave_a_sound_database_that_lacks_under_2_s(make_site, oven):
    def rounds(seed):
        site, dice, count = make_site(bus(oven.link) + OVEN, f"box{seed}"), random.Random(seed), 0
        site.start().wait_until_stored()
        started = 0
        for _ in range(20):
            time.sleep(dice.uniform(0, 3.5))
            killed = time.time()
            site.kill()
            assert site.sql("PRAGMA integrity_check") == [("ok",)]
            times = site.times()
            assert len(times) >= count
            assert max(times[-1], started) > killed - 2
            count = len(times)
            site.start()
            started = time.time()
        return count

    with ThreadPoolExecutor(5) as boxes:
        assert min(boxes.map(rounds, range(5))) > 100


@contextlib.contextmanager
def locked(site):
    with contextlib.closing(sqlite3.connect(site.database)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@contextlib.contextmanager
def unable_to_grow(site):
    """A limit on the size of its files stands in for a disk that fails."""
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (8192, unlimited))
    yield
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))


@pytest.mark.parametrize("fault", [locked, unable_to_grow])
def test_polling_and_alarms_go_on_while_nothing_can_be_stored(make_site, oven, fault):
    site = make_site(bus(oven.link) + OVEN + HOT).start()
    site.wait_until_stored()
    with fault(site):
        wait_for(lambda: site.request("GET", "/healthz")[0] == 503)
        oven.tell("set 1/ch0.value=190")
        wait_for(lambda: ("oven/ch0.value", "high") in site.alarms())
        wait_for(lambda: site.get("status")["store"]["waiting_samples"] > 16 * 40)
        assert "cannot store" in site.log()
    site.wait_until_stored()
    # The upkeep may meet the fault before a commit does, and then has events of its own.
    wait_for(
        lambda: [one for one in site.states() if "upkeep" not in one] == ["failed", "recovered"]
    )
    assert longest_gap(site.times()) < 2
    assert len(site.events("alarm")) == 1
    wait_for(lambda: site.health()[0] == "ok")


def test_an_absent_link_is_retried_and_other_buses_go_on(make_site, oven, start):
    late = f"tcp://127.0.0.1:{free_port()}"
    second = (bus(late) + OVEN).replace('"line"', '"late"').replace("oven", "kiln")
    site = make_site(bus(oven.link) + OVEN + second).start()
    site.wait_for_value("oven/ch0.value", 147.4)
    wait_for(lambda: site.request("GET", "/healthz")[0] == 503)
    Simulator(start, f"flex4025@1 --on {late} --set 1/ch0.value=900")
    site.wait_for_value("kiln/ch0.value", 900)
    wait_for(lambda: [one["data"]["state"] for one in site.events("bus")] == ["lost", "back"])


def test_history_outlives_an_edit_of_the_site_file(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.wait_until_stored()
    site.stop()
    before = site.times()
    site.file.write_text(site.file.read_text().replace("oven", "kiln"))
    site.start().wait_for_value("kiln/ch0.value", 147.4)
    assert site.times() == before
    assert site.get("history?point=oven/ch0.value&buckets=1")[0]["count"] == len(before)


def test_only_what_retention_names_is_deleted(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    site.stop()
    now = time.time()
    site.plant("old/value", [(now - 600 * age, age) for age in range(500, 0, -1)])
    site.start()
    wait_for(lambda: site.sql("SELECT count(*) FROM rollups WHERE minutes = 1")[0][0] >= 500)
    time.sleep(6)
    site.stop()
    assert len(site.times("old/value")) == 500
    site.file.write_text(site.file.read_text() + '[retention]\nraw = "1d"\n')
    site.start()
    wait_for(lambda: len(site.times("old/value")) < 500)
    assert 143 <= len(site.times("old/value")) <= 145
    [whole] = site.get("history?point=old/value&from=-10d&buckets=1")
    assert (whole["count"], whole["min"], whole["max"]) == (500, 1, 500)


def test_a_second_process_is_refused(make_site, oven):
    site = make_site(bus(oven.link) + OVEN).start()
    assert b"already recording" in run("run", site.file, status=2).stderr
    site.wait_until_stored()


def as_newer(data):
    return data[:60] + (99).to_bytes(4) + data[64:]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (as_newer, "newer fieldhand"),
        (lambda data: b"time,value\n" * 500, "not a database"),
    ],
)
def test_a_newer_database_or_another_file_is_refused_untouched(make_site, spoil, words):
    site = make_site("").start()
    site.stop()
    site.database.write_bytes(spoiled := spoil(site.database.read_bytes()))
    assert words in run("run", site.file, status=2, text=True).stderr
    assert site.database.read_bytes() == spoiled


def test_the_database_of_schema_1_opens_whole(make_site):
    site = make_site((HERE / "../formats/site-1.toml").read_text().replace("format = 1\n", ""))
    shutil.copy(HERE / "../formats/store-1.db", site.database)
    site.start()
    wait_for(lambda: ("oven/ch0.value", "high") in site.alarms())
    assert site.alarms()["oven/ch0.value", "high"]["acknowledged"]
    site.stop()
    for kind, flag in [("samples", ""), ("events", "--events")]:
        lines = (HERE / f"../formats/store-1-{kind}.jsonl").read_text().splitlines()
        now = fieldhand(f"export {site.database} {flag}")
        assert len(lines) > 5
        for old, new in zip(map(json.loads, lines), now[: len(lines)], strict=True):
            assert old.items() <= new.items()


def test_check_shows_the_load_and_points_at_a_mistake(make_site):
    site = make_site(bus("/dev/absent", "baud = 9600") + OVEN)
    [row] = fieldhand(f"run {site.file} --check")
    # 8 bytes out, 37 back and two silences of 3.5, each of 10 bits, ten times a second.
    assert row["load"] == pytest.approx((8 + 37 + 7) * 10 * 10 / 9600, abs=0.02)
    site.file.write_text(site.file.read_text() + HOT.replace("ch0.value", "ch0.valeu"))
    error = run("run", site.file, "--check", status=2, text=True).stderr
    assert "plant.toml:17" in error and "ch0.value" in error
    assert not site.database.exists()
