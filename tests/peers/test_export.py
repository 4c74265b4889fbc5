"""Exports, read back by Python's csv module, openpyxl and the sqlite3 program."""

import csv
import io
import os
import subprocess
from datetime import datetime

import openpyxl
import pytest
from conftest import fieldhand, wait_for
from sites import OVEN, bus, run, seconds

BERLIN = os.environ | {"TZ": "Europe/Berlin"}


@pytest.fixture
def store(make_site):
    site = make_site("").start()
    site.stop()
    return site


def sheet(site, *arguments):
    data = run("export", site.file, *arguments, env=BERLIN).stdout
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


def test_csv_has_a_column_for_each_point_and_a_mark_for_excel(make_site, oven, tmp_path):
    site = make_site(bus(oven.link) + OVEN.replace("oven", "一号炉")).start()
    site.wait_for_value("一号炉/ch0.value", 147.4)
    out = tmp_path / "out.csv"
    wait_for(lambda: site.times("一号炉/ch0.value"))
    run("export", site.file, "*/ch0.value", "*/ch1.value", "--from", "-2h", "--output", out)
    assert out.read_bytes().startswith(b"\xef\xbb\xbf")
    head, *rows = csv.reader(out.read_text("utf-8-sig").splitlines())
    assert head[1:] == ["一号炉/ch0.value", "一号炉/ch1.value"]
    assert {tuple(row[1:]) for row in rows} == {("147.4", "")}
    query = "SELECT DISTINCT value, unit FROM samples WHERE point = '一号炉/ch0.value'"
    assert subprocess.check_output(["sqlite3", site.database, query], text=True) == "147.4|°C\n"


def test_text_never_becomes_a_formula(store, tmp_path):
    texts = ["=1+1", "+SUM(A1)", "@cmd", "-2+3"]
    store.plant("=dev/tag", enumerate(texts, 1_700_000_000), "text")
    store.plant("dev/value", [(1_700_000_000, -2.5)])
    head, *rows = sheet(store)
    assert [head[1], *(row[1] for row in rows)] == [f"'{text}" for text in ["=dev/tag", *texts]]
    assert rows[0][2] == "-2.5"
    run("export", store.file, "--output", tmp_path / "out.xlsx", env=BERLIN)
    _, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows
    assert [(row[1].value, row[1].data_type) for row in rows] == [(text, "s") for text in texts]
    assert (rows[0][0].value, rows[0][2].value) == (datetime(2023, 11, 14, 23, 13, 20), -2.5)


@pytest.mark.parametrize(
    ("day", "after", "hours"), [("03-30", "03-31", 23), ("10-26", "10-27", 25)]
)
def test_a_day_is_whole_when_the_clocks_change(store, day, after, hours):
    first = seconds(f"2025-{day}T00:00Z") - 86400
    store.plant("a/b", [(first + 600 * index, index) for index in range(450)])
    span = ["--from", f"2025-{day}", "--to", f"2025-{after}"]
    rows = sheet(store, *span, "--step", "1h")[1:]
    assert len(rows) == hours
    assert len({tuple(row[:-1]) for row in rows}) == hours
    [daily] = fieldhand(f"export {store.file} {' '.join(span)} --step 1d --zone Europe/Berlin")
    assert daily["count"] == hours * 6


def test_steps_keep_a_spike_and_leave_a_gap_empty(store):
    values = [(0, 1), (20, 100), (40, 1), (70, None), (190, 7)]
    store.plant("a/b", [(1_700_000_040 + at, value) for at, value in values])
    assert [row[1] for row in sheet(store, "--step", "1m")[1:]] == ["34", "", "", "7"]
    assert sheet(store, "--step", "1m", "--statistic", "max")[1][1] == "100"
    lines = fieldhand(f"export {store.database}")
    assert [(one["value"], one["quality"]) for one in lines[2:4]] == [
        (1, "good"),
        (None, "missing"),
    ]


def test_too_many_rows_for_a_sheet_is_an_error_and_no_file(store, tmp_path):
    store.plant("a/b", ((1_700_000_000 + index, 1) for index in range(1_048_576)))
    error = run("export", store.file, "-o", tmp_path / "out.xlsx", status=2, text=True).stderr
    assert "--step" in error
    assert not list(tmp_path.glob("*out*"))


def test_an_output_is_what_its_name_says_and_replaces_no_other_kind(store, tmp_path):
    store.plant("a/b", [(1_700_000_000, 1)])
    other = tmp_path / "meter.toml"
    other.write_text("format = 1")
    assert b"--format" in run("export", store.file, "-o", other, status=2).stderr
    assert other.read_text() == "format = 1"
    run("export", store.file, "-o", tmp_path / "out.xlsx", "--format", "csv", status=2)
    assert not list(tmp_path.glob("*out*"))


def test_events_are_exported_and_a_wrong_point_is_named(store):
    store.plant("oven/value", [(1_700_000_000, 1)])
    assert [row[1] for row in sheet(store, "--events")] == ["kind", "start", "stop"]
    assert b"oven/value" in run("export", store.file, "oven/valeu", status=2).stderr


HOUR = 1_700_002_800


def steps(site, flags, field="value"):
    return [one[field] for one in fieldhand(f"export {site.file} --zone UTC {flags}")]


def refusal(site, flags):
    ran = run("export", site.file, *flags.split(), status=2, text=True)
    assert not ran.stdout
    return ran.stderr


@pytest.fixture
def meter(store):
    """Six minutes. The counter gains 100 in each, wraps in the second and is reset in the fifth."""
    counts = [(65390 + 10 * n) % 65536 if n < 45 else 10 * (n - 44) for n in range(60)]
    store.plant("m/count", [(HOUR + 6 * n, count) for n, count in enumerate(counts)])
    modes = [(HOUR + 6 * n, ["on", 1] if n % 20 < 15 else ["off", 0]) for n in range(60)]
    store.plant("m/mode", modes, "code")
    store.roll_up()
    return store


@pytest.mark.parametrize(
    "loss", ["", "DELETE FROM reading", "UPDATE rollup SET first = NULL, last = NULL"]
)
def test_last_and_increase_are_right_from_samples_or_roll_ups_alone(meter, loss):
    meter.change(loss)
    increase = "m/count --statistic increase"
    assert steps(meter, f"{increase} --step 1m") == [90, 100, 100, 100, 100, 100]
    assert steps(meter, f"{increase} --step 1h") == [590]
    assert steps(meter, f"{increase} --step 2m --from {HOUR + 120}") == [200, 200]
    assert steps(meter, "m/mode --step 1m") == ["on", "off"] * 3
    head, first, *_ = sheet(meter, "--step", "1m", "--statistic", "min,last,increase")
    assert head[1:] == ["m/count min", "m/count last", "m/count increase", "m/mode last"]
    assert first[1:] == ["65390", "65480", "90", "on"]
    meter.start()
    _, body, _ = meter.request("GET", "export?step=1h&point=m/count&statistic=last,increase")
    assert body.split()[-1].endswith(b",150,590")


def test_a_step_that_the_roll_ups_cannot_give_is_refused(meter):
    assert steps(meter, "m/count --step 90s", "count") == [15] * 4
    meter.change(f"DELETE FROM reading WHERE time < {(HOUR + 100) * 1000}")
    assert "whole minutes" in refusal(meter, "m/count --step 90s")
    assert steps(meter, f"m/count --step 90s --from {HOUR + 180}", "count") == [15] * 2
    assert steps(meter, f"m/count --step 1h --from {HOUR + 30}", "count") == [50]
    # As an earlier release made them.
    meter.change("UPDATE rollup SET first = NULL, last = NULL")
    assert "last value of m/mode" in refusal(meter, "--step 1m")
    assert "increase of m/count" in refusal(meter, "m/count --step 1m --statistic increase")


def test_the_increase_of_runs_that_overlap_is_refused(store):
    first, second = (
        [(HOUR + at + n, count) for n in range(9)] for at, count in [(5, 50), (1.5, 60)]
    )
    store.plant("m/count", first + second)
    for _ in range(2):
        for step in ["1h", "10s"]:
            assert "overlap" in refusal(store, f"--step {step} --statistic increase")
        store.roll_up()
