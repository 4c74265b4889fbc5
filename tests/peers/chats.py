"""Mocks of the chat services, on loopback. Each refuses what its documentation says it refuses."""

import base64
import hashlib
import hmac
import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

KEY = "k3y-0f-the-r00m"
SECRET = "SECtest"


def sign(key, text):
    return base64.b64encode(hmac.digest(key.encode(), text.encode(), hashlib.sha256)).decode()


class Service:
    """`shown` is what a reader would see of each message, and `calls` holds every request.

    `answers` are given first, each a status, a body and perhaps headers.
    """

    # The keys of a notifier, with {root} and {key}.
    keys = ""
    # The most calls in so many seconds, and the answer to more.
    rate, too_fast = (1000, 1), None

    def __init__(self, tls=None):
        self.calls, self.shown, self.answers, self.is_down = [], [], [], False
        self.kind = type(self).__name__.lower()
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                raw = self.rfile.read(int(self.headers["content-length"]))
                status, body, *headers = service.answer(self.path, self.headers, raw)
                body = (body if isinstance(body, str) else json.dumps(body)).encode()
                self.send_response(status)
                for header in [*headers, ("content-length", len(body))]:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self.server.socket = tls.wrap_socket(self.server.socket, server_side=True)
        self.root = f"{'https' if tls else 'http'}://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.02]).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def section(self, more="", name=None, key=KEY):
        keys = self.keys.format(root=self.root, key=key)
        return f'[[notify]]\nname = "{name or self.kind}"\nkind = "{self.kind}"\n{keys}\n{more}\n'

    def answer(self, target, headers, raw):
        url, now = urlsplit(target), time.monotonic()
        call = SimpleNamespace(
            time=now,
            path=url.path,
            query=dict(parse_qsl(url.query)),
            authorization=headers["authorization"],
            size=len(raw),
            body=json.loads(raw),
        )
        self.calls.append(call)
        assert headers["content-type"].startswith("application/json")
        if self.is_down:
            return 503, "<html>Service Unavailable</html>"
        if self.answers:
            return self.answers.pop(0)
        room = [one for one in self.calls if one.body.get("chat_id") == call.body.get("chat_id")]
        if sum(one.time > now - self.rate[1] for one in room) > self.rate[0]:
            return self.too_fast
        return self.take(call)

    def show(self, text, *active):
        """What the service would obey, rather than show, is marked."""
        for pattern in active:
            text = re.sub(pattern, "(OBEYED)", text)
        self.shown.append(text.replace("\u200b", ""))


class Slack(Service):
    """docs.slack.dev/messaging: incoming webhooks, and formatting message text."""

    keys = 'url = "{root}/services/T0/B0/{key}"'
    rate, too_fast = (1, 1), (429, "rate_limited", ("retry-after", "1"))

    def take(self, call):
        if call.path != f"/services/T0/B0/{KEY}":
            return 404, "no_service"
        if not (text := call.body.get("text")):
            return 400, "no_text"
        text = re.sub("<.*?>", "(OBEYED)", text[:4000])
        text = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
        self.show(text, *([r"\*.+\*"] if call.body.get("mrkdwn", True) else []))
        return 200, "ok"


class Teams(Service):
    """learn.microsoft.com: incoming webhooks, and the text features of Adaptive Cards."""

    keys = 'url = "{root}/workflows/1/triggers/manual/paths/invoke?api-version=1&sig={key}"'
    rate, too_fast = (4, 1), (429, "")

    def take(self, call):
        if call.query["sig"] != KEY:
            words = f"The signature {call.query['sig']} is not valid."
            return 401, {"error": {"code": "AuthorizationFailed", "message": words}}
        if call.size > 28_000:
            return 413, "Request Entity too large"
        [attachment] = call.body["attachments"]
        assert call.body["type"] == "message"
        assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
        assert attachment["content"]["type"] == "AdaptiveCard"
        blocks = attachment["content"]["body"]
        assert {block["type"] for block in blocks} == {"RichTextBlock"}, "the others have Markdown"
        lines = ("".join(run["text"] for run in block["inlines"]) for block in blocks)
        self.show("\n".join(lines), r"\{\{DATE\(", "<at>")
        return 202, ""


class Telegram(Service):
    """core.telegram.org/bots/api: making requests, and sendMessage."""

    keys = 'url = "{root}"\ntoken = "12:{key}"\nto = [-100]'
    rate = (1, 1)
    too_fast = 429, {"ok": False, "error_code": 429, "parameters": {"retry_after": 1}}

    def take(self, call):
        def refuse(code, words):
            return code, {"ok": False, "error_code": code, "description": words}

        if call.path != f"/bot12:{KEY}/sendMessage":
            return refuse(401, "Unauthorized")
        if call.body["chat_id"] not in (-100, "@plant"):
            return refuse(400, "Bad Request: chat not found")
        if len(call.body["text"].encode("utf-16-le")) > 2 * 4096:
            return refuse(400, "Bad Request: message is too long")
        assert "parse_mode" not in call.body
        self.show(call.body["text"], r"@\w+")
        return 200, {"ok": True, "result": {"message_id": len(self.shown)}}


class Ntfy(Service):
    """docs.ntfy.sh/publish: publishing as JSON, and access tokens."""

    keys = 'url = "{root}/alarms"\ntoken = "tk_{key}"'
    rate, too_fast = (60, 300), (429, {"code": 42901, "http": 429, "error": "limit reached"})

    def take(self, call):
        basic = base64.b64encode(f"plant:{KEY}".encode()).decode()
        if call.authorization not in (f"Bearer tk_{KEY}", f"Basic {basic}"):
            return 401, {"code": 40101, "http": 401, "error": "unauthorized"}
        assert (call.path, call.body["topic"]) == ("/", "alarms")
        assert call.body["priority"] in range(1, 6) and not call.body.get("markdown")
        assert len(call.body["message"].encode()) <= 4096, "it would become an attachment"
        self.show(f"{call.body['title']}\n{call.body['message']}")
        return 200, {"id": "a", "event": "message", "topic": "alarms"}


class DingTalk(Service):
    """open.dingtalk.com: custom robots send group messages, and their security settings."""

    keys = f'url = "{{root}}/robot/send?access_token={{key}}"\nsecret = "{SECRET}"'
    rate, too_fast = (20, 60), (200, {"errcode": 410100, "errmsg": "发送速度太快而限流"})

    def take(self, call):
        if call.query["access_token"] != KEY:
            return 200, {"errcode": 400101, "errmsg": "access_token不存在"}
        stamp = call.query.get("timestamp", "0")
        if abs(int(stamp) / 1000 - time.time()) > 3600:
            return 200, {"errcode": 310000, "errmsg": "invalid timestamp"}
        if call.query["sign"] != sign(SECRET, f"{stamp}\n{SECRET}"):
            return 200, {"errcode": 310000, "errmsg": "sign not match"}
        assert call.body["msgtype"] == "text" and "at" not in call.body and call.size < 20_000
        self.show(call.body["text"]["content"])
        return 200, {"errcode": 0, "errmsg": "ok"}


class WeCom(Service):
    """work.weixin.qq.com/api/doc/90000/90136/91770: group robots."""

    keys = 'url = "{root}/cgi-bin/webhook/send?key={key}"'
    rate, too_fast = (20, 60), (200, {"errcode": 45009, "errmsg": "api freq out of limit"})

    def take(self, call):
        if call.query["key"] != KEY:
            words = f"invalid webhook url, hint: [{time.time_ns()}]"
            return 200, {"errcode": 93000, "errmsg": words}
        text = call.body["text"]["content"]
        assert call.body["msgtype"] == "text" and len(text.encode()) <= 2048
        self.show(text, "<@.*?>")
        return 200, {"errcode": 0, "errmsg": "ok"}


class Feishu(Service):
    """open.feishu.cn: the guide to custom bots."""

    keys = f'url = "{{root}}/open-apis/bot/v2/hook/{{key}}"\nsecret = "{SECRET}"'
    rate, too_fast = (5, 1), (200, {"code": 11232, "msg": "frequency limited"})

    def take(self, call):
        if call.path != f"/open-apis/bot/v2/hook/{KEY}":
            words = "param invalid: incoming webhook access token invalid"
            return 200, {"code": 19001, "msg": words}
        stamp = call.body.get("timestamp", "0")
        is_fresh = abs(int(stamp) - time.time()) < 3600
        if not is_fresh or call.body["sign"] != sign(f"{stamp}\n{SECRET}", ""):
            words = "sign match fail or timestamp is not within one hour from current time"
            return 200, {"code": 19021, "msg": words}
        assert call.body["msg_type"] == "text" and call.size <= 20_000
        self.show(call.body["content"]["text"], "<at .*?>", r"\[.*?\]\(.*?\)")
        return 200, {"code": 0, "data": {}, "msg": "success"}


class Webhook(Service):
    """Somebody's own program."""

    keys = 'url = "{root}/hook"\ntoken = "{key}"'

    def take(self, call):
        if call.authorization != f"Bearer {KEY}":
            return 401, f"{call.authorization} is not known"
        self.shown.append(call.body)
        return 200, ""


CHATS = [Slack, Teams, Telegram, Ntfy, DingTalk, WeCom, Feishu]
