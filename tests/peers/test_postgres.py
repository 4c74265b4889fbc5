"""PostgreSQL as people have it: far away, behind a pool, in an old encoding, and restored."""

import shutil
import time
from types import SimpleNamespace

import pytest
from conftest import wait_for
from publishers import (
    FEW,
    SlowLink,
    catch_up,
    flow,
    plant_events,
    plant_samples,
    publisher,
    rows_of,
    to_postgres,
    warnings,
)
from servers import PgBouncer
from sites import bus, run


def at(url, keys=""):
    return to_postgres(SimpleNamespace(url=url), keys)


def with_database(make_site, text, name="plant"):
    """A site that has run, and has sent nothing."""
    make_site("", name).start().stop()
    return make_site(text, name)


def drain(site, seconds=60):
    """Runs until all is sent."""
    site.start()
    catch_up(site, seconds)
    site.stop()


def test_a_backlog_gets_through_a_slow_link_that_is_cut_exactly_once(make_site, postgres):
    link = SlowLink(postgres.port, delay=0.3, bits=64_000, cut=60)
    site = with_database(make_site, at(postgres.url.replace(str(postgres.port), str(link.port))))
    plant_samples(site, range(8_000))
    plant_events(site, [f"the door was opened for time {count}" for count in range(600)])
    backlog = rows_of(site)
    site.start()
    wait_for(lambda: time.sleep(1) or publisher(site)["sent_samples"] > 0, 60)
    wait_for(lambda: time.sleep(1) or rows_of(site, postgres) >= backlog, 240)
    assert link.cuts and not warnings(site)
    site.stop()
    assert rows_of(site, postgres) <= rows_of(site)


def test_a_commit_whose_answer_is_lost_is_not_repeated(make_site, oven, postgres):
    link = SlowLink(postgres.port, delay=0.02)
    url = postgres.url.replace(str(postgres.port), str(link.port))
    site = make_site(at(url) + bus(oven.link) + FEW).start()
    for _ in range(4):
        flow(site)
        with_rows = postgres.sql("SELECT reading FROM fieldhand.source")
        link.delay = 0.3
        wait_for(lambda old=with_rows: postgres.sql("SELECT reading FROM fieldhand.source") != old)
        link.cut()
        link.delay = 0.02
    flow(site)
    assert not warnings(site)
    site.stop()
    assert rows_of(site, postgres) == rows_of(site)


def test_a_reading_that_is_under_way_at_the_stop_is_sent_too(make_site, oven, postgres):
    line = SlowLink(int(oven.link.rsplit(":", 1)[1]), delay=0.06)
    device = FEW.replace(', "ch0.sensor"', "")
    site = make_site(to_postgres(postgres) + bus(f"tcp://127.0.0.1:{line.port}") + device)
    for _ in range(8):
        drain(site)
        assert rows_of(site, postgres) == rows_of(site)
        after_stop = "time_ms > (SELECT max(time_ms) FROM events WHERE kind = 'stop')"
        assert not site.sql(f"SELECT time FROM samples WHERE {after_stop}")


def test_another_database_under_our_name_is_reported(make_site, oven, postgres):
    text = 'name = "site"\n' + to_postgres(postgres) + bus(oven.link) + FEW
    first = make_site(text, "first").start()
    flow(first)
    assert first.health()[0] == "ok"
    second = make_site(text, "second").start()
    for site in (first, second):
        wait_for(lambda site=site: "another database sends" in site.health()[1])
        assert site.health()[0] == "degraded"
        wait_for(lambda site=site: site.states("publisher") == ["warning"])


def test_a_copied_database_is_reported_and_loses_nothing(make_site, oven, postgres):
    text = 'name = "plant"\n' + to_postgres(postgres) + bus(oven.link) + FEW
    first, second = make_site(text), make_site(text.replace("oven", "kiln"), "copy")
    drain(first)
    shutil.copy(first.database, second.database)
    for site in (first.start(), second.start()):
        wait_for(lambda site=site: "a copy of this database" in warnings(site))
    first.stop()
    second.stop()
    drain(first)
    drain(second)
    assert rows_of(first, postgres) == rows_of(first) | rows_of(second)


@pytest.mark.parametrize("records_first", [False, True])
def test_a_restored_backup_sends_nothing_twice(make_site, oven, postgres, tmp_path, records_first):
    line, backup = bus(oven.link) + FEW, tmp_path / "backup.db"
    site = with_database(make_site, to_postgres(postgres) + line)
    plant_samples(site, range(700))
    plant_events(site, map(str, range(70)))
    run("db", "backup", site.file, backup)
    drain(site)
    before = rows_of(site)
    run("db", "restore", site.file, backup)
    if records_first:
        # Now the numbers that the server has seen belong to other rows.
        plant_samples(site, range(500), "new/value")
        plant_events(site, map(str, range(100, 150)))
    drain(site)
    assert rows_of(site, postgres) == before | rows_of(site)


def test_a_restored_server_gets_again_what_it_lost(make_site, oven, postgres):
    site = make_site(to_postgres(postgres) + bus(oven.link) + FEW)
    drain(site)
    tables = ["source", "sample", "events"]
    for table in tables:
        postgres.sql(f"CREATE TABLE old_{table} AS TABLE fieldhand.{table}")
    drain(site)
    for table in tables:
        postgres.sql(f"TRUNCATE fieldhand.{table}; INSERT INTO fieldhand.{table} TABLE old_{table}")
    drain(site)
    assert rows_of(site, postgres) == rows_of(site)


def test_text_that_the_encoding_lacks_is_written_as_codes(make_site, oven, postgres):
    postgres.sql("CREATE DATABASE old ENCODING 'WIN1252' LOCALE 'C' TEMPLATE template0")
    postgres.url = postgres.url.removesuffix("postgres") + "old"
    text = 'name = "南é"\n' + to_postgres(postgres) + bus(oven.link) + FEW
    site = with_database(make_site, text)
    plant_events(site, ["4…20 → 0…10 €", "a\0b \\u0000"])
    plant_samples(site, ["炉"], "炉/mode", kind="text", unit="Ω")
    drain(site)
    query = "SELECT site, message, data ->> 'text' FROM fieldhand.events WHERE kind = 'note'"
    assert postgres.sql(query) == [
        ("<U+5357>é", text, text) for text in ("4…20 <U+2192> 0…10 €", "a<U+FFFD>b \\u0000")
    ]
    samples = postgres.sql("SELECT DISTINCT point, text, unit FROM fieldhand.samples")
    assert {("<U+7089>/mode", "<U+7089>", "<U+03A9>"), ("oven/ch0.value", None, "°C")} <= {*samples}


def test_a_refused_row_is_left_out_but_a_refusing_table_loses_nothing(make_site, oven, postgres):
    site = make_site(to_postgres(postgres) + bus(oven.link) + FEW)
    drain(site)
    postgres.sql("ALTER TABLE fieldhand.sample ADD CONSTRAINT shut CHECK (false) NOT VALID")
    postgres.sql("ALTER TABLE fieldhand.sample ADD CONSTRAINT sane CHECK (value < 9000)")
    postgres.sql("ALTER TABLE fieldhand.events ADD CHECK (message <> 'bad')")
    plant_samples(site, [*range(1500), 9001, *range(1500), *[9002] * 600, 7])
    plant_events(site, ["good", "bad", "fine"])
    site.start()
    assert "shut" in wait_for(lambda: publisher(site)["failure"])
    assert not warnings(site)
    postgres.sql("ALTER TABLE fieldhand.sample DROP CONSTRAINT shut")
    wait_for(lambda: "refused 602 rows" in warnings(site), 60)
    wait_for(lambda: publisher(site)["lag_seconds"] < 1)
    site.stop()
    local, remote = rows_of(site), rows_of(site, postgres)
    assert remote <= local and (local - remote).total() == 602
    assert {9001, 9002, "bad"} == {row[2 if len(row) > 4 else 3] for row in local - remote}


def test_sites_share_a_connection_of_pgbouncer_and_leave_nothing_on_it(make_site, oven, postgres):
    state = """SELECT (SELECT count(*) FROM pg_prepared_statements), array(SELECT name
        FROM pg_settings WHERE source = 'session' AND name <> 'application_name')"""
    with PgBouncer(postgres) as pool:
        before = pool.sql(state)
        text = to_postgres(pool) + bus(oven.link) + FEW
        sites = {name: with_database(make_site, text, name) for name in ("north", "south")}
        for site in sites.values():
            plant_samples(site, range(3000))
            site.start()
        for site in [*sites.values()] * 2:
            flow(site)
            assert pool.sql(state) == before
        for name, site in sites.items():
            catch_up(site)
            assert not site.events("publisher")
            site.stop()
            assert rows_of(site, postgres, name) == rows_of(site)


def test_tls_follows_libpq(make_site, postgres):
    def outcome(query, keys="", host="127.0.0.1"):
        """Whether it is encrypted, or else why it failed."""
        name = f"site{time.monotonic_ns()}"
        url = f"{postgres.url.replace('127.0.0.1', host)}?application_name={name}&{query}"
        site = make_site(at(url, keys), name).start()
        wait_for(lambda: publisher(site)["failure"] or publisher(site)["connected"])
        query = """SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
            WHERE application_name = %s"""
        found = publisher(site)["failure"] or postgres.sql(query, name)[0][0]
        site.kill()
        return found

    def serve(rules="host", certificate="-subj /CN=localhost", version="TLSv1.3"):
        """With a certificate as PostgreSQL's manual makes it."""
        make = "openssl req -new -x509 -nodes -text -out server.crt -keyout server.key"
        postgres.run(*f"{make} {certificate}".split())
        (postgres.folder / "data/pg_hba.conf").write_text(f"{rules} all all all scram-sha-256\n")
        postgres.command.append(f"--ssl_max_protocol_version={version}")
        postgres.kill()
        postgres.start()

    root, named = f"sslrootcert={postgres.certificate}", f'ca_file = "{postgres.certificate}"'
    other = shutil.copy(postgres.certificate, postgres.folder / "other.crt")
    serve()
    assert [outcome(f"sslmode={mode}") for mode in ("disable", "allow", "prefer")] == [0, 0, 1]
    assert outcome("") is outcome("", named) is outcome(f"sslmode=verify-ca&{root}") is True
    assert outcome(f"sslmode=verify-full&{root}", host="localhost") is True
    for query, keys in [
        ("sslmode=require", ""),
        ("sslmode=verify-ca", ""),
        ("sslmode=verify-full", ""),
        ("sslrootcert=system", ""),
        (f"sslmode=verify-full&{root}", ""),
        (f"sslmode=prefer&sslrootcert={other}", ""),
        ("sslmode=disable", f'ca_file = "{other}"'),
    ]:
        advice = "as the certificate has it" if root in query else "as `ca_file`"
        assert advice in outcome(query, keys), query
    serve("hostssl", "-subj /CN=db -addext subjectAltName=DNS:localhost", "TLSv1.2")
    assert outcome("sslmode=allow") is outcome(f"sslmode=require&{root}") is True
    assert outcome("", named, "localhost") is True
    assert "certificate" in outcome("", named)
    serve("hostnossl")
    assert outcome("sslmode=prefer") is False


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("sslcert=box.crt", "does not know the parameter `sslcert`"),
        ("sslmode=strict", "`sslmode` cannot have this value"),
        ("connect_timeout=soon", "`connect_timeout` cannot have this value"),
        ("sslrootcert=none.crt", "none.crt"),
    ],
)
def test_a_parameter_that_is_refused_is_named(make_site, query, words):
    site = make_site(at(f"postgres://box:hunter22@127.0.0.1/plant?{query}"))
    refusal = run("run", site.file, "--check", status=2, text=True).stderr
    assert words in refusal and "hunter22" not in refusal
