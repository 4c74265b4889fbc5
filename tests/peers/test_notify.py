"""Notifications: by e-mail to a real server, and to a mock of each chat service."""

import contextlib
import json
import re
import socket
import sqlite3
import subprocess
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from chats import CHATS, KEY, SECRET, DingTalk, Feishu, Ntfy, Slack, Telegram, Webhook, WeCom
from conftest import wait_for
from mail import Mailbox, make_certificate
from sites import HOT, OVEN, Simulator, bus, run, seconds
from test_setup import set_point

LABEL = '<b>=1+1 *a* [b](c) <!channel> @everyone <@all> <at user_id="all"> {{DATE(x)}} &amp;'
CORE = '[[channel]]\npoint = "oven/ch0.value"\nlabel = "Core"\ngroup = "Oven 1"\ndecimals = 0\n'


@pytest.fixture
def box():
    with Mailbox() as box:
        yield box


def by_mail(box, more="", to=("qa@example.com",)):
    keys = f'url = "{box.url}"\nfrom = "Plant <plant@example.com>"\nto = {json.dumps(to)}'
    return f'[[notify]]\nname = "qa"\nkind = "email"\n{keys}\n{more}\n'


def hot(oven):
    return bus(oven.link) + OVEN + HOT


def heat(site, oven, value=190):
    oven.tell(f"set 1/ch0.value={value}")
    site.wait_for_value("oven/ch0.value", value)


def states(site):
    return {one["name"]: one for one in site.get("status")["notifiers"]}


def wait_until_sent(site):
    wait_for(lambda: not any(one["waiting"] for one in states(site).values()))


def try_out(site, *name, status=0):
    ran = run("notify", "test", site.file, *name, "--format", "json", status=status, text=True)
    return {one["name"]: one["error"] for one in map(json.loads, ran.stdout.splitlines())}


def edit(site, oven, notifiers):
    before = site.get("setup")["version"]
    site.file.write_text(f"format = 1\n{notifiers}{hot(oven)}")
    wait_for(lambda: site.events("site") and site.get("setup")["version"] != before)


def test_a_mail_names_the_channel_in_either_language_when_raised_and_cleared(make_site, oven, box):
    chinese = by_mail(box, 'lang = "zh"', ["冷库 <zh@example.com>"]).replace('"qa"', '"zh"')
    site = make_site(by_mail(box) + chinese + hot(oven) + CORE).start(TZ="Asia/Shanghai")
    heat(site, oven, 180.2)
    wait_for(lambda: len(box.messages) == 2)
    heat(site, oven, 150.4)
    wait_for(lambda: len(box.messages) == 4)
    texts = {mail["subject"]: mail.get_content().splitlines()[1:] for mail in box.messages}
    since = seconds(site.alarms()["oven/ch0.value", "high"]["since"])
    time = f"{datetime.fromtimestamp(since, ZoneInfo('Asia/Shanghai')):%Y-%m-%d %H:%M:%S} CST"
    assert texts["[plant] Alarm: Core, high"] == [
        "Group: Oven 1",
        "Value: 180.2 °C",
        "Limit: 180 °C",
        f"Time: {time}",
        "Point: oven/ch0.value",
    ]
    assert texts["[plant] 报警：Core，上限"][:3] == [
        "分组：Oven 1",
        "数值：180.2 °C",
        "限值：180 °C",
    ]
    assert "Value: 150 °C" in texts["[plant] Cleared: Core, high"]
    assert "数值：150 °C" in texts["[plant] 已恢复：Core，上限"]
    assert all(mail["date"] and mail["message-id"] and not mail.defects for mail in box.messages)


def test_what_people_typed_stays_text_in_headers_and_in_every_service(make_site, oven, box, serve):
    chats = [serve(kind) for kind in CHATS]
    text = 'name = "A\\r\\nBcc: x@example.com =?utf-8?q?B?="\n' + by_mail(box)
    text += "".join(chat.section() for chat in chats) + hot(oven)
    site = make_site(text + CORE.replace('"Core"', f"'{LABEL}'")).start()
    heat(site, oven)
    wait_for(lambda: box.messages and all(chat.shown for chat in chats))
    title = f"[A Bcc: x@example.com =?utf-8?q?B?=] Alarm: {LABEL}, high"
    [mail] = box.messages
    assert mail["subject"].replace("\u200b", "") == title
    assert (mail["bcc"], box.recipients) == (None, [["qa@example.com"]])
    assert mail.get_content_type() == "text/plain"
    for chat in chats:
        assert chat.shown[0].splitlines()[:3] == [title, "Group: Oven 1", "Value: 190 °C"], chat


def test_a_flood_is_one_digest_within_each_services_limits(make_site, start, box, serve):
    chats = [serve(kind) for kind in CHATS]
    ids = range(1, 9)
    rack = Simulator(start, " ".join(f"flex4025@{id}" for id in ids) + " --on tcp://127.0.0.1:0")
    for id in ids:
        for channel in range(16):
            rack.tell(f"set {id}/ch{channel}.value=-11.5")
    text = by_mail(box) + "".join(chat.section('lang = "zh"') for chat in chats) + bus(rack.link)
    for id in ids:
        text += f'[[bus.device]]\nname = "冷库{id}"\nid = {id}\nprofile = "flex4025"\n'
    site = make_site(text + '[[alarm]]\npoint = "*/ch*.value"\nhigh = -15\n').start()
    wait_for(lambda: len(site.alarms()) == 128)
    wait_until_sent(site)
    [mail] = box.messages
    assert mail["subject"] == "[plant] Alarms: 128 raised"
    assert mail.get_content().count("high, -11.5 °C at ") == 128
    for chat in chats:
        [title, *lines, rest] = chat.shown[0].splitlines()
        assert (len(chat.calls), title) == (1, "[plant] 报警：新增 128 个"), chat
        assert len(lines) >= 10 and f"另有 {128 - len(lines)} 条" in rest, chat


def test_each_refusal_is_an_event_and_a_problem_and_what_waits_goes_once_it_is_mended(
    make_site, oven, serve
):
    chats = [serve(kind) for kind in CHATS]
    wrong = "wr0ng-k3y"
    site = make_site("".join(chat.section(key=wrong) for chat in chats) + hot(oven)).start()
    heat(site, oven)
    wait_for(lambda: len(site.events("notifier")) == len(chats))
    logged = {one["subject"]: one["message"] for one in site.events("notifier")}
    for name, words in {
        "slack": "404: no_service",
        "teams": "401: The signature *** is not valid",
        "telegram": "401: Unauthorized",
        "ntfy": "401: unauthorized",
        "dingtalk": "400101: access_token不存在",
        "wecom": "93000: invalid webhook url",
        "feishu": "19001: param invalid",
    }.items():
        assert words in logged[name] and words in states(site)[name]["failure"]
        assert site.health()[0] == "failing" and words in site.health()[1]
        assert f'fieldhand_notifier_up{{notifier="{name}"}} 0' in site.get("/metrics").decode()
    assert "被服务拒绝" in site.get("status?lang=zh")["notifiers"][0]["failure"]
    errors = try_out(site, status=1)
    assert errors.keys() == logged.keys() and all(errors.values())
    paths = ["status", "site", "events", "/metrics", "/healthz"]
    shown = [site.log(), str(errors), *(str(site.request("GET", path)[1]) for path in paths)]
    assert not re.search(f"{wrong}|{SECRET}", "".join(shown))

    edit(site, oven, "".join(chat.section() for chat in chats))
    wait_for(lambda: site.states("notifier").count("back") == len(chats))
    assert all("Alarm: oven · " in chat.shown[0] for chat in chats)
    assert site.health() == ("ok", "")


def test_a_wrong_signature_is_a_refusal_although_the_status_is_200(make_site, serve):
    text = serve(DingTalk).section() + serve(Feishu).section()
    assert try_out(make_site(text)) == {"dingtalk": None, "feishu": None}
    errors = try_out(make_site(text.replace(SECRET, "SECother")), status=1)
    assert "310000: sign not match" in errors["dingtalk"] and "19021" in errors["feishu"]


def test_a_wait_that_a_service_asks_for_is_kept(make_site, oven, serve):
    slack, telegram, feishu, wecom = chats = [
        serve(one) for one in (Slack, Telegram, Feishu, WeCom)
    ]
    slack.answers = [(429, "rate_limited", ("retry-after", "3"))]
    telegram.answers = [(429, {"ok": False, "error_code": 429, "parameters": {"retry_after": 3}})]
    feishu.answers, wecom.answers = [feishu.too_fast], [wecom.too_fast]
    site = make_site("".join(chat.section() for chat in chats) + hot(oven)).start()
    heat(site, oven)
    wait_for(lambda: slack.shown and telegram.shown and feishu.shown)
    for first, second in (slack.calls, telegram.calls):
        assert second.time - first.time >= 3
    assert len({call.body["sign"] for call in feishu.calls}) == 2
    status, reply, _ = site.request("POST", "notifiers/wecom/test")
    assert (status, len(wecom.calls)) == (429, 1) and "try again in" in reply["error"]


def test_what_waits_outlives_a_crash_and_is_sent_once_and_to_nobody_new(make_site, oven, serve):
    ntfy, hook, late = serve(Ntfy), serve(Webhook), serve(Slack)
    ntfy.is_down = hook.is_down = True
    text = f'[webhook]\nurl = "{hook.root}/hook"\ntoken = "{KEY}"\n' + ntfy.section() + hot(oven)
    site = make_site(text).start()
    heat(site, oven)
    heat(site, oven, 100)
    wait_for(lambda: len(site.events("alarm")) == 2 and "[webhook]" in str(site.events("notifier")))
    assert site.get("status")["webhook"] == {"failure": "it answered with status 503", "waiting": 2}
    assert site.health()[0] == "failing"
    site.kill()
    run("db", "backup", site.file, copy := site.file.with_name("copy.db"))
    with contextlib.closing(sqlite3.connect(copy)) as db:
        assert not db.execute("SELECT * FROM memo WHERE key LIKE 'notice/%'").fetchall()
    ntfy.is_down = hook.is_down = False
    site.file.write_text(site.file.read_text() + late.section())
    site.start()
    wait_for(lambda: ntfy.shown and len(hook.shown) == 2)
    assert ntfy.shown[0].startswith("[plant] Alarms: 1 raised, 1 cleared")
    logged = [{key: one[key] for key in one.keys() - {"number"}} for one in site.events("alarm")]
    assert hook.shown == [{"site": "plant", **one} for one in logged]
    wait_for(lambda: not site.sql("SELECT * FROM memo WHERE key LIKE 'notice/%'"))
    site.kill()
    site.start().stop()
    assert (len(ntfy.shown), len(hook.shown), late.calls) == (1, 2, [])


def test_what_waits_is_put_into_a_database_that_takes_the_place_of_a_lost_one(
    make_site, oven, serve
):
    (ntfy := serve(Ntfy)).is_down = True
    site = make_site(ntfy.section() + hot(oven)).start()
    heat(site, oven)
    wait_for(lambda: ntfy.calls)
    site.database.unlink()
    wait_for(lambda: "deleted" in site.states())
    site.stop()
    run("db", "salvage", site.database, "--into", site.file)
    ntfy.is_down = False
    site.start()
    wait_for(lambda: ntfy.shown)


def test_a_server_that_never_answers_holds_up_nothing_else(make_site, oven, box, serve):
    hook = serve(Webhook)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        text = by_mail(box).replace(str(box.port), str(mute.getsockname()[1]))
        site = make_site(text + hook.section('repeat = "1s"') + hot(oven)).start()
        heat(site, oven)
        with mute.accept()[0]:
            count = len(hook.shown)
            wait_for(lambda: len(hook.shown) > count)
            assert hook.shown[-1]["repeat"] is True and states(site)["qa"]["failure"] is None
            site.stop()
    site.file.write_text(f"format = 1\n{by_mail(box)}{hot(oven)}")
    site.start()
    wait_for(lambda: box.messages)


def test_a_call_that_the_webhook_refuses_is_given_up_and_reported(make_site, oven, serve):
    hook = serve(Webhook)
    hook.answers = [(400, f"{KEY} is unwelcome")]
    site = make_site(f'[webhook]\nurl = "{hook.root}"\ntoken = "{KEY}"\n' + hot(oven)).start()
    heat(site, oven)
    wait_for(lambda: site.states("notifier") == ["failed", "dropped"])
    assert site.health() == ("degraded", "it answered with status 400")
    heat(site, oven, 100)
    wait_for(lambda: site.health() == ("ok", ""))
    assert try_out(site) == {"[webhook]": None}
    assert [one["kind"] for one in hook.shown] == ["alarm", "notifier"]


def test_a_stop_sends_what_is_still_gathering(make_site, oven, box):
    site = make_site(by_mail(box) + hot(oven)).start()
    heat(site, oven)
    site.stop()
    assert len(box.messages) == 1


def test_alarms_go_out_while_the_database_cannot_be_opened(make_site, oven, box, serve, tmp_path):
    (ntfy := serve(Ntfy)).is_down = True
    site = make_site('database = "stick/plant.db"\n' + by_mail(box) + ntfy.section() + hot(oven))
    heat(site.start(), oven)
    wait_for(lambda: box.messages)
    assert site.get("status")["store"]["failure"]
    (tmp_path / "stick").mkdir()
    site.database = tmp_path / "stick/plant.db"
    wait_for(lambda: not site.get("status")["store"]["failure"])
    wait_for(lambda: site.sql("SELECT * FROM memo WHERE key LIKE 'notice/%'"))
    site.kill()
    ntfy.is_down = False
    site.start()
    wait_for(lambda: ntfy.shown)


def test_alarms_go_out_while_nothing_can_be_written(make_site, oven, box):
    site = make_site(by_mail(box) + hot(oven)).start()
    subprocess.run(["prlimit", f"--pid={site.process.pid}", "--fsize=0"], check=True)
    wait_for(lambda: site.get("status")["store"]["failure"])
    heat(site, oven)
    wait_for(lambda: box.messages)


def test_a_renamed_notifier_keeps_its_queue_and_a_removed_one_says_what_it_drops(
    make_site, oven, serve
):
    ntfy, slack = serve(Ntfy), serve(Slack)
    ntfy.is_down = slack.is_down = True
    site = make_site(ntfy.section() + slack.section() + hot(oven)).start()
    heat(site, oven)
    edit(site, oven, ntfy.section(name="phones"))
    [dropped] = wait_for(lambda: [one for one in site.events("notifier") if "count" in one["data"]])
    assert dropped["subject"] == "slack"
    assert dropped["data"] == {"state": "dropped", "reason": "removed", "count": 1}
    assert site.sql("SELECT key FROM memo WHERE key LIKE 'notice/%'") == [("notice/phones/0",)]
    ntfy.is_down = False
    wait_for(lambda: states(site)["phones"]["sent"] == 1)


def test_an_alarm_is_repeated_until_it_is_acknowledged_and_is_silent_while_shelved(
    make_site, oven, box, serve
):
    hook = serve(Webhook)
    site = make_site(by_mail(box, 'repeat = "3s"') + hook.section() + hot(oven) + CORE).start()
    alarm = {"subject": "oven/ch0.value", "level": "high"}
    heat(site, oven)
    wait_for(lambda: len(box.messages) == 2)
    site.post("alarms/shelve", {**alarm, "time": "1h"})
    heat(site, oven, 100)
    heat(site, oven)
    assert states(site)["qa"]["waiting"] == 0
    site.post("alarms/unshelve", alarm)
    wait_for(lambda: len(box.messages) == 3)
    site.post("alarms/acknowledge", {})
    count = len(site.times())
    wait_for(lambda: len(site.times()) > count + 45)
    site.stop()
    titles = [mail["subject"] for mail in box.messages]
    assert titles == ["[plant] Alarm: Core, high"] + ["[plant] Not acknowledged: Core, high"] * 2
    assert [one["data"]["change"] for one in hook.shown] == ["raised", "unshelved", "acknowledged"]
    assert hook.shown[0]["text"].startswith("Alarm: Oven 1 · Core, high, 190 °C at ")


def test_an_alarm_that_an_edit_ends_is_told_as_that_and_a_rename_is_not(make_site, oven, serve):
    chat = serve(Slack)
    site = make_site(chat.section() + bus(oven.link) + OVEN + HOT).start()
    oven.tell("set 1/ch0.value=190")
    wait_for(lambda: chat.shown)
    site.post("alarms/acknowledge", {})
    rename = {"section": "device", "at": [0, 0], "values": {"name": "kiln"}}
    site.post("setup", {"version": site.get("setup")["version"], "entries": [rename]})
    set_point(site, "kiln/ch0.value", label="Core")
    set_point(site, "kiln/ch0.value", enabled=False)
    wait_for(lambda: chat.shown[1:])
    site.stop()
    [told] = chat.shown[1:]
    assert told.startswith("[plant] No longer watched: Core, high") and "190" not in told


def test_points_and_levels_choose_who_is_told(make_site, start, serve):
    recorder = Simulator(start, "plr1400@2 --on tcp://127.0.0.1:0 --set 2/ch1.value=20")
    first, second, offline = hooks = [serve(Webhook) for _ in range(3)]
    text = first.section('points = ["rec/ch1.value"]', "first")
    text += second.section('points = ["REC/ch2.v*"]', "second")
    text += offline.section('levels = ["offline"]', "offline") + bus(recorder.link, "retries = 0")
    text += '[[bus.device]]\nname = "rec"\nid = 2\nprofile = "plr1400"\nevery = "100ms"\n'
    text += 'offline_after = "1s"\n[[alarm]]\npoint = "rec/*"\nmissing = false\n'
    for point, group in [("ch*.value", "Retort"), ("ch2.value", "Boiler")]:
        text += f'[[channel]]\npoint = "rec/{point}"\ngroup = "{group}"\n'
    site = make_site(text).start()
    site.wait_for_value("rec/ch1.value", 20)
    site.post(
        "devices/rec/write",
        {"ch1.limit_high": 10, "ch1.limit_high_high": 90, "ch1.alarm_enabled": True},
    )
    wait_for(lambda: first.shown)
    recorder.tell("power 2 off")
    wait_for(lambda: offline.shown)
    site.stop()
    levels = [[one["data"]["level"] for one in hook.shown] for hook in hooks]
    assert levels == [["high", "offline"], ["offline"], ["offline"]]
    assert "high (instrument), 20" in first.shown[0]["text"]
    assert offline.shown[0]["text"].startswith("Alarm: Retort, Boiler · rec, offline")


def test_one_wrong_recipient_keeps_nothing_from_the_others(make_site, oven, box, serve):
    box.refusals["typo@example.com"] = "550 5.1.1 No such user"
    telegram = serve(Telegram)
    text = by_mail(box, to=["typo@example.com", "qa@example.com", "boss@example.com"])
    site = make_site(text + telegram.section().replace("[-100]", '[7, "@plant"]') + hot(oven))
    heat(site.start(), oven)
    wait_for(lambda: all(one["failure"] for one in states(site).values()))
    assert (box.recipients, len(telegram.shown)) == ([["qa@example.com", "boss@example.com"]], 1)
    assert re.match("typo@example.com: .* 550: 5.1.1 No such user", states(site)["qa"]["failure"])
    assert re.match("7: .*chat not found", states(site)["telegram"]["failure"])


def test_a_password_goes_only_to_a_server_that_is_trusted(make_site, tmp_path):
    context, certificate = make_certificate(tmp_path)
    login, trust = 'username = "plant"\npassword = "pa55 w0rd"\n', f'ca_file = "{certificate}"\n'
    for way, keys in [("starttls", "starttls = true"), ("tls", "")]:
        with Mailbox(**{way: context}, password="pa55 w0rd") as box:
            assert "certificate" in try_out(make_site(by_mail(box, login + keys)), status=1)["qa"]
            assert not box.logins
            assert try_out(make_site(by_mail(box, login + trust))) == {"qa": None}
            assert box.logins == [("plant", True)]
            assert box.messages[0]["subject"] == "[plant] Test message"
            wrong = make_site(by_mail(box, login.replace("w0rd", "other") + trust))
            assert try_out(wrong, status=1)["qa"].endswith("535: 5.7.8 *** is wrong")
    with Mailbox(password="pa55 w0rd") as box:
        assert "no STARTTLS" in try_out(make_site(by_mail(box, login + trust)), status=1)["qa"]
        assert not box.logins
    assert "refused" in try_out(make_site(by_mail(box)), status=1)["qa"]


def test_a_chat_service_is_reached_over_tls_and_with_a_password(make_site, serve, tmp_path):
    context, certificate = make_certificate(tmp_path)
    text = serve(Ntfy, tls=context).section('username = "plant"')
    text = text.replace('token = "tk_', 'password = "')
    assert "certificate" in try_out(make_site(text), status=1)["ntfy"]
    assert try_out(make_site(text + f'ca_file = "{certificate}"')) == {"ntfy": None}


def test_the_command_tries_one_notifier_or_says_which_there_are(make_site, box, serve):
    slack = serve(Slack)
    site = make_site(by_mail(box, 'lang = "zh"') + slack.section())
    assert try_out(site, "qa") == {"qa": None}
    assert (box.messages[0]["subject"], slack.calls) == ("[plant] 测试消息", [])
    assert (
        "did you mean `slack`?"
        in run("notify", "test", site.file, "slak", status=2, text=True).stderr
    )
    slack.answers = [(404, "no_service")]
    table = run("notify", "test", site.file, "slack", "--lang", "zh", status=1, text=True).stdout
    assert re.search("未送达 +被服务拒绝，代码 404：no_service", table)
    assert b"[[notify]]" in run("notify", "test", make_site("").file, status=2).stderr


def test_the_route_sends_a_test_for_an_operator_and_gives_a_refusals_words(make_site, serve):
    slack = serve(Slack)
    site = make_site(slack.section())
    tokens = {
        role: site.account(role, "--token", "--role", role) for role in ("viewer", "operator")
    }
    site.start()

    def ask(role, path="notifiers/slack/test", method="POST"):
        return site.request(method, path, None, {"authorization": f"Bearer {tokens[role]}"})[:2]

    assert (site.request("POST", "notifiers/slack/test")[0], ask("viewer")[0]) == (401, 403)
    assert (ask("operator", "notifiers/none/test")[0], slack.calls) == (404, [])
    slack.answers = [(410, "channel_is_archived")]
    status, reply = ask("operator")
    assert status == 502 and "channel_is_archived" in reply["error"]
    assert ask("viewer", "/healthz", "GET")[1]["status"] == "degraded"
    assert ask("operator") == (200, {"sent": True})
    assert slack.shown[0].startswith("[plant] Test message")
    assert ask("viewer", "/healthz", "GET")[1]["status"] == "ok"
