"""Store and forward, to real Mosquitto and PostgreSQL."""

import json
import re
import subprocess
import time
import tomllib

from conftest import HERE, wait_for
from publishers import FEW, catch_up, flow, publisher, rows_of, to_mqtt, to_postgres
from servers import PASSWORD
from sites import HOT, bus, free_port, run


def mistreat(server, sites):
    """Kills the server, then the sites while it is down, and then the sites while it is up."""
    for site in sites:
        flow(site)
    server.kill()
    for site in sites:
        wait_for(
            lambda site=site: publisher(site)["failure"] and publisher(site)["lag_seconds"] > 1
        )
        assert site.request("GET", "/healthz")[0] == 503
        site.kill()
        site.start().wait_until_stored()
    server.start()
    for pause in (0.05, 0.4, 0.9):
        for site in sites:
            site.wait_until_stored()
            flow(site)
            time.sleep(pause)
            site.kill()
            site.start()
    for site in sites:
        wait_for(lambda site=site: len(site.times("oven/ch0.value")) > 20)
        flow(site)
        wait_for(lambda site=site: publisher(site)["lag_seconds"] < 2)
        site.stop()


def test_three_sites_end_up_in_postgres_exactly_once(make_site, oven, postgres):
    names = ["north", "南厂", "o'brien; --"]
    text = to_postgres(postgres) + bus(oven.link) + FEW
    sites = [make_site(f'name = "{name}"\n{text}', f"box{len(name)}").start() for name in names]
    mistreat(postgres, sites)
    for name, site in zip(names, sites, strict=True):
        assert rows_of(site, postgres, name) == rows_of(site)
        assert len(site.sql("SELECT 1 FROM events")) > 10
        assert "warning" not in [data for (data,) in site.sql("SELECT data ->> 'state' FROM event")]
    page = (HERE / "../../docs/many-sites.md").read_text()
    example = re.search(r"```sql\n(SELECT \$__timeGroup.*?)```", page, re.S)[1]
    example = example.replace(
        "$__timeGroupAlias(time, $__interval)", "date_trunc('minute', time) AS time"
    )
    rows = postgres.sql(example.replace("$__timeFilter(time)", "true"))
    assert len({row[1] for row in rows}) == 3


def test_a_persistent_subscriber_gets_every_sample_in_order(make_site, oven, broker, client):
    site = make_site(to_mqtt(broker) + bus(oven.link) + FEW).start()
    mistreat(broker, [site])

    def received():
        samples = [(topic, text) for topic, text in client.messages if "/oven/" in topic]
        return [(topic, json.loads(text)["time"]) for topic, text in dict.fromkeys(samples)]

    local = site.sql("SELECT 'fieldhand/plant/' || point, time FROM samples")
    wait_for(lambda: set(received()) == set(local))
    first = [time for topic, time in received() if topic.endswith("ch0.value")]
    assert first == sorted(first) and len(first) > 20
    sample = json.loads(client.last()["fieldhand/plant/oven/ch0.value"])
    assert {"id": 1, "value": 147.4, "unit": "°C", "quality": "good"}.items() <= sample.items()


def test_mqtt_with_tls_a_will_events_discovery_and_odd_names(
    make_site, oven, broker, client, tmp_path
):
    (tmp_path / "secret").write_text(f"{PASSWORD}\r\n")
    mqtt = f"""name = "a/#"
        [mqtt]
        url = "mqtts://127.0.0.1:{broker.tls_port}"
        username = "box"
        password = {{ file = "secret" }}
        ca_file = "{broker.certificate}"
        home_assistant = true
    """
    site = make_site(mqtt + bus(oven.link) + (FEW + HOT).replace("oven", "o+")).start()
    oven.tell("set 1/ch0.value=190")
    root = "fieldhand/a%2F%23"
    wait_for(
        lambda: any(topic == f"{root}/events" and "high" in text for topic, text in client.messages)
    )
    assert client.last()[f"{root}/status"] == "online"
    configs = [
        json.loads(text) for topic, text in client.messages if topic.startswith("homeassistant/")
    ]
    assert {config["state_topic"] for config in configs} <= client.last().keys()
    assert f"{root}/o%2B/ch0.value/latest/°C" in {config["state_topic"] for config in configs}
    site.kill()
    wait_for(lambda: client.last()[f"{root}/status"] == "offline")


def test_scaled_and_computed_values_are_published(make_site, oven, postgres, broker, client):
    points = """
        [[channel]]
        point = "oven/ch0.value"
        unit = "bar"
        scale = { from = [0, 200], to = [0, 10] }
        [[computed]]
        name = "twice"
        formula = "2 * {oven/ch0.value}"
        unit = "bar"
        [[computed]]
        name = "gap"
        formula = "{oven/ch0.value} - {oven/ch1.value}"
    """
    site = make_site(to_postgres(postgres) + to_mqtt(broker) + bus(oven.link) + FEW + points)
    site.start()
    wait_for(lambda: all(one["sent_samples"] for one in site.get("status")["publishers"]))
    for point, wanted in [
        ("oven/ch0.value", (7.37, "bar", "good")),
        ("computed/twice", (14.74, "bar", "good")),
        ("computed/gap", (None, None, "missing")),
    ]:
        sample = json.loads(wait_for(lambda p=point: client.last().get(f"fieldhand/plant/{p}")))
        assert (sample["value"], sample.get("unit"), sample["quality"]) == wanted
        query = "SELECT value::float8, unit, quality FROM fieldhand.samples WHERE point = %s"
        assert set(wait_for(lambda p=point, q=query: postgres.sql(q, p))) == {wanted}


def test_postgres_with_tls_takes_only_the_named_certificate(make_site, oven, postgres, broker):
    line = bus(oven.link) + FEW
    wrong = make_site(
        to_postgres(postgres, f'ca_file = "{broker.certificate}"') + line, "wrong"
    ).start()
    assert "is not trusted" in wait_for(lambda: publisher(wrong)["failure"])
    right = make_site(to_postgres(postgres, f'ca_file = "{postgres.certificate}"') + line).start()
    flow(right)
    query = (
        "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = %s"
    )
    assert postgres.sql(query, "fieldhand") == [(True,)]


def test_secrets_are_in_no_log_error_or_page(make_site, oven, postgres, broker):
    hook = f'[webhook]\nurl = "http://127.0.0.1:{free_port()}/{PASSWORD}"\n'
    text = (to_postgres(postgres) + to_mqtt(broker) + hook).replace(PASSWORD, "hunter22")
    site = make_site(text + bus(oven.link) + FEW + HOT.replace("180", "100")).start()
    wait_for(
        lambda: len(site.events("publisher")) == 2 and site.get("status")["webhook"]["failure"]
    )
    paths = ["status", "site", "events", "/metrics", "/healthz"]
    shown = [site.log(), *(str(site.request("GET", path)[1]) for path in paths)]
    for old, new in [('22"', "22"), ("mqtt://", "mqt://"), ("password", "pasword")]:
        broken = make_site(text.replace(old, new), "broken")
        shown.append(run("run", broken.file, "--check", status=2, text=True).stderr)
    assert "password authentication failed" in site.log()
    assert "hunter22" not in "".join(shown)


def test_retention_keeps_what_is_unsent_and_says_so(make_site, oven, postgres):
    postgres.kill()
    site = make_site('[retention]\nraw = "1d"\n' + to_postgres(postgres) + bus(oven.link) + FEW)
    site.start().stop()
    now = time.time()
    site.plant("old/value", [(now - 600 * age, age) for age in range(500, 0, -1)])
    site.start()
    wait_for(lambda: [one["data"]["state"] for one in site.events("storage")] == ["held"])
    assert len(site.times("old/value")) == 500
    postgres.start()
    catch_up(site)
    assert postgres.sql("SELECT count(*) FROM fieldhand.samples WHERE point = 'old/value'") == [
        (500,)
    ]


def test_a_check_only_warns_of_secrets_that_the_service_loads(make_site):
    sections = [
        '[mqtt]\nurl = ENV\nusername = "box"\npassword = ENV',
        "[postgres]\nurl = ENV\npassword = ENV",
        "[webhook]\nurl = ENV\ntoken = ENV",
        '[[notify]]\nname = "a"\nkind = "ntfy"\nurl = ENV\ntoken = ENV',
        '[[notify]]\nname = "b"\nkind = "telegram"\ntoken = ENV\nto = ["1"]',
        '[[notify]]\nname = "c"\nkind = "dingtalk"\nurl = ENV\nsecret = ENV',
        '[[notify]]\nname = "d"\nkind = "email"\nurl = ENV\nfrom = "a@b.example"',
        'to = ["c@b.example"]',
    ]
    text = "\n".join(sections).replace("ENV", '{ env = "PLANT_SECRET" }')
    site = make_site(text)
    warned = run("run", site.file, "--check", text=True).stderr
    assert warned.count("warning: the variable PLANT_SECRET is not set") == 1
    assert "no variable PLANT_SECRET" in run("run", site.file, status=2, text=True).stderr
    wrong = make_site(text.replace('username = "box"', 'ca_file = "none.crt"'), "wrong")
    assert "none.crt" in run("run", wrong.file, "--check", status=2, text=True).stderr


def test_each_install_of_the_package_gets_its_own_name(tmp_path):
    packaging, names = HERE / "../../packaging", set()
    for box in (tmp_path / "one", tmp_path / "two"):
        # The same script within a folder, for a user who needs no account.
        script = (
            (packaging / "postinst").read_text().replace("/usr/share/fieldhand", str(packaging))
        )
        script = re.sub("/(etc|var/lib)/", rf"{box}/\1/", script).replace("adduser", "true")
        command = ["sh", "-c", script.replace("-o fieldhand -g fieldhand", ""), "sh", "configure"]
        for _ in ("install", "upgrade"):
            subprocess.run(command, check=True)
            names.add(tomllib.loads((box / "etc/fieldhand/site.toml").read_text())["name"])
        run("run", box / "etc/fieldhand/site.toml", "--check")
    assert len(names) == 2
