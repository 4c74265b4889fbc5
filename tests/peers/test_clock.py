"""A computer with no clock battery, or with a clock that somebody sets."""

import time

import pytest
from conftest import wait_for
from servers import PASSWORD
from sites import HOT, OVEN, FakeClock, Simulator, bus, longest_gap, seconds

ONE = OVEN + 'points = ["ch0.value"]\n'


def record(site, count=15):
    stored = site.get("status")["store"]["stored_samples"]
    wait_for(lambda: site.get("status")["store"]["stored_samples"] > stored + count)


def published(postgres):
    if postgres.sql("SELECT to_regclass('fieldhand.samples')") == [(None,)]:
        return []
    query = "SELECT time FROM fieldhand.samples WHERE point = 'oven/ch0.value' ORDER BY 1"
    return [round(at.timestamp(), 3) for (at,) in postgres.sql(query)]


def to(postgres):
    return f'[postgres]\nurl = "{postgres.url}"\npassword = "{PASSWORD}"\n'


@pytest.mark.parametrize("errors", [["-50m"], ["+3650d"], ["+0", "-400d", "+400d", "-3"]])
def test_a_corrected_run_moves_to_its_true_times(make_site, oven, tmp_path, errors):
    begun = time.time()
    site = make_site('[retention]\nraw = "1h"\n' + bus(oven.link) + ONE + HOT).start()
    site.wait_until_stored()
    site.stop()
    earlier = site.times()
    oven.tell("set 1/ch0.value=190")
    clock = FakeClock(tmp_path, errors[0])
    site.start(**clock.environment)
    for error in [*errors[1:], "+0"]:
        record(site)
        clock.set(error)
    wait_for(lambda: site.states("clock")[-1:] == ["corrected"] and site.health()[0] == "ok")
    wait_for(lambda: begun < min(site.times()) and max(site.times()) < time.time())
    assert "retimed" in wait_for(site.states)
    [alarm], [raised] = site.alarms().values(), site.events("alarm")
    assert begun < seconds(alarm["since"]) == seconds(raised["data"]["since"]) < time.time()
    site.stop()
    times = site.times()
    assert times[: len(earlier)] == earlier and longest_gap(times[len(earlier) :]) < 2
    for view, column in [("events", "time_ms / 1e3"), ("rollups", "(time_minutes + minutes) * 60")]:
        [(first, last)] = site.sql(f"SELECT min({column}), max(unixepoch(time)) FROM {view}")
        assert begun < first and last < time.time()
    counts = site.sql("SELECT sum(count) FROM rollups GROUP BY minutes")
    assert counts == [(len(times),)] * 6


def test_a_clock_that_is_behind_publishes_nothing_and_sets_no_instrument(
    make_site, start, tmp_path, postgres
):
    line = Simulator(start, "flex4025@1 plr1400@2 --on tcp://127.0.0.1:0")
    recorder = '[[bus.device]]\nname = "rec"\nid = 2\nprofile = "plr1400"\nset_clock = true\n'
    site = make_site(to(postgres) + bus(line.link) + ONE + recorder).start()
    wait_for(lambda: published(postgres))
    site.stop()
    before = published(postgres)
    clock = FakeClock(tmp_path, "-50m")
    for _ in range(2):
        site.kill()
        site.start(**clock.environment)
        record(site, 30)
        assert site.health()[0] == "failing" and "clock is behind" in site.health()[1]
    assert published(postgres) == before and not site.events("write")


def test_what_waited_for_the_clock_is_published_at_its_true_time(
    make_site, oven, tmp_path, postgres
):
    site = make_site(to(postgres) + bus(oven.link) + ONE).start()
    wait_for(lambda: published(postgres))
    site.stop()
    clock = FakeClock(tmp_path, "-50m")
    record(site.start(**clock.environment))
    clock.set("+0")
    wait_for(lambda: "retimed" in site.states())
    site.stop()
    assert published(postgres) == site.times() and longest_gap(site.times()) < 60


def test_a_right_clock_after_a_run_in_the_future_is_confirmed(make_site, oven, tmp_path):
    site = make_site(bus(oven.link) + ONE)
    record(site.start(**FakeClock(tmp_path, "+3650d").environment))
    site.stop()
    assert site.start().health()[0] == "failing"
    assert site.post("clock/confirm", None) == {"confirmed": True}
    record(site)
    site.stop()
    assert site.start().health()[0] == "ok"


def test_a_start_ten_years_ahead_deletes_nothing(make_site, oven, tmp_path):
    site = make_site(
        '[retention]\nraw = "1h"\nrollups = "1h"\nevents = "1h"\n' + bus(oven.link) + ONE
    )
    site.start().stop()
    site.plant("old/value", [(time.time() - 3000 + at, at) for at in range(0, 3000, 10)])
    site.roll_up()
    record(site.start(**FakeClock(tmp_path, "+3650d").environment), 60)
    assert len(site.times("old/value")) == 300 and len(site.events("start")) == 3
