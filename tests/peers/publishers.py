"""What the tests of the publishers share."""

import contextlib
import json
import queue
import socket
import sqlite3
import threading
import time
from collections import Counter

from conftest import wait_for
from paho.mqtt.client import CallbackAPIVersion, Client
from servers import PASSWORD
from sites import OVEN

FEW = OVEN + 'points = ["ch0.value", "ch1.value", "ch0.sensor"]\n'


def to_postgres(server, keys=""):
    return f'[postgres]\nurl = "{server.url}"\npassword = "{PASSWORD}"\n{keys}\n'


def to_mqtt(server, keys=""):
    return f'[mqtt]\nurl = "mqtt://box:{PASSWORD}@127.0.0.1:{server.port}"\n{keys}\n'


def publisher(site):
    return site.get("status")["publishers"][0]


def flow(site):
    """Waits until more has been sent."""
    before = publisher(site)["sent_samples"]
    wait_for(lambda: publisher(site)["sent_samples"] > before, 60)


def catch_up(site, seconds=60):
    """Waits until a backlog has been sent, which takes more than one page."""
    flow(site)
    wait_for(lambda: publisher(site)["lag_seconds"] < 1, seconds)


def warnings(site):
    return " ".join(publisher(site)["warnings"])


def plant_events(site, messages):
    now = int(time.time() * 1000)
    rows = [
        (now, message, json.dumps({"text": message}, ensure_ascii=False)) for message in messages
    ]
    with contextlib.closing(sqlite3.connect(site.database)) as db, db:
        db.executemany("INSERT INTO event VALUES (NULL, ?, 'note', 'old', ?, ?)", rows)


def plant_samples(site, values, point="old/value", **series):
    start = time.time() - len(values)
    site.plant(point, [(start + place, value) for place, value in enumerate(values)], **series)


def rows_of(site, postgres=None, name="plant"):
    """How often each sample and event is in the site's database, or else in PostgreSQL."""
    rows = Counter()
    millis = "(extract(epoch FROM time) * 1000)::bigint"
    for view, columns in [
        ("samples", "point, value, text, unit, quality"),
        ("events", "kind, subject, message"),
    ]:
        if postgres:
            query = f"SELECT {millis}, {columns} FROM fieldhand.{view} WHERE site = %s"
            rows.update(postgres.sql(query, name))
        else:
            rows.update(site.sql(f"SELECT time_ms, {columns} FROM {view}"))
    return rows


class MqttClient:
    """A persistent subscriber to everything."""

    def __init__(self, broker, name="subscriber"):
        self.messages, subscribed = [], []
        self.paho = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
        self.paho.username_pw_set("client", PASSWORD)
        self.paho.reconnect_delay_set(1, 1)
        self.paho.on_message = lambda _, __, one: self.messages.append(
            (one.topic, one.payload.decode(errors="replace"))
        )
        self.paho.on_subscribe = lambda *_: subscribed.append(True)
        self.paho.connect("127.0.0.1", broker.port)
        self.paho.subscribe("#", qos=1)
        self.paho.loop_start()
        wait_for(lambda: subscribed)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.paho.disconnect()
        self.paho.loop_stop()

    def last(self):
        """The last payload of each topic."""
        return dict(self.messages)

    def on(self, topic):
        """All that came on a topic of the site `plant`, as JSON."""
        wanted = f"fieldhand/plant/{topic}"
        return [json.loads(text or "null") for own, text in self.messages if own == wanted]

    def publish(self, topic, payload, **options):
        self.paho.publish(topic, payload, qos=1, **options).wait_for_publish(30)


class SlowLink:
    """A proxy that adds `delay` each way, passes `bits` a second, and cuts all every `cut` s."""

    def __init__(self, port, delay=0.0, bits=1e9, cut=None):
        self.target, self.delay, self.bits = ("127.0.0.1", port), delay, bits
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.sockets, self.cuts = self.listener.getsockname()[1], [], 0
        self.is_open = threading.Event()
        self.is_open.set()
        self.spawn(self.accept)
        if cut:
            self.spawn(self.cut_every, cut)

    def spawn(self, work, *arguments):
        def quietly():
            with contextlib.suppress(OSError):
                work(*arguments)

        threading.Thread(target=quietly, daemon=True).start()

    def accept(self):
        while True:
            self.spawn(self.join, self.listener.accept()[0])

    def join(self, near):
        far = socket.create_connection(self.target)
        self.sockets += [near, far]
        for source, sink in [(near, far), (far, near)]:
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            on_the_way = queue.SimpleQueue()
            self.spawn(self.take, source, on_the_way)
            self.spawn(self.give, sink, on_the_way)

    def take(self, source, on_the_way):
        with contextlib.suppress(OSError):
            while data := source.recv(1400):
                time.sleep(len(data) * 8 / self.bits)
                on_the_way.put((time.monotonic() + self.delay, data))
        on_the_way.put((0, b""))

    def give(self, sink, on_the_way):
        while (piece := on_the_way.get())[1]:
            time.sleep(max(0, piece[0] - time.monotonic()))
            self.is_open.wait()
            sink.sendall(piece[1])
        sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        sockets, self.sockets = self.sockets, []
        self.cuts += 1
        for one in sockets:
            with contextlib.suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)

    def cut_every(self, seconds):
        while not time.sleep(seconds):
            self.cut()


class OldBroker(SlowLink):
    """A proxy that makes Mosquitto a broker that speaks only MQTT 3.1.1."""

    def join(self, near):
        if near.recv(64, socket.MSG_PEEK).partition(b"MQTT")[2][0] == 4:
            return super().join(near)
        with near:
            near.recv(1 << 16)
            near.sendall(b"\x20\x02\0\1")
