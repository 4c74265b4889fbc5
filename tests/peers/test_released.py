"""What a release left in PostgreSQL."""

from collections import Counter
from datetime import datetime

import psycopg
from conftest import HERE, wait_for
from servers import PASSWORD, Postgres
from sites import OVEN, bus

SAMPLES = "SELECT time, site, point, value, text, unit, quality FROM fieldhand.samples"
EVENTS = "SELECT time, site, kind, subject, message, data::text FROM fieldhand.events"
COLUMNS = """SELECT table_name, column_name, data_type FROM information_schema.columns
    WHERE table_schema = 'fieldhand' AND table_name IN ('samples', 'events')"""


def test_publishing_goes_on_in_schema_1_and_keeps_its_rows_and_columns(make_site, oven):
    with Postgres() as postgres:
        with psycopg.connect(postgres.url, password=PASSWORD) as connection:
            connection.execute((HERE / "../formats/postgres-1.sql").read_text(encoding="utf-8"))
        samples, events, columns = map(postgres.sql, (SAMPLES, EVENTS, COLUMNS))
        assert (len(samples), len(events), len(columns)) == (12, 3, 13)
        first = datetime.fromisoformat("2026-12-24T12:16:16.166Z")
        assert (first, "north", "oven/ch0.value", 190, None, "°C", "good") in samples

        # The same site, with one point that the server knows and one that it does not.
        site = make_site(
            f'name = "north"\n[postgres]\nurl = "{postgres.url}"\npassword = "{PASSWORD}"\n'
            f'{bus(oven.link)}{OVEN}points = ["ch0.value", "ch0.filter"]\n'
        ).start()
        wanted = {
            ("north", "oven/ch0.value", 147.4, None, "°C", "good"),
            ("north", "oven/ch0.filter", 3, None, None, "good"),
        }
        wait_for(lambda: wanted <= {row[1:] for row in postgres.sql(SAMPLES)}, 60)
        site.stop()

        assert set(columns) <= set(postgres.sql(COLUMNS))
        samples_now, events_now = (Counter(postgres.sql(query)) for query in (SAMPLES, EVENTS))
        assert all(samples_now[row] == 1 for row in samples)
        assert all(events_now[row] == 1 for row in events)
        assert "start" in [row[2] for row in events_now - Counter(events)]
