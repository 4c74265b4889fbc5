"""What is sent again to a broker that may have lost what it acknowledged last."""

import contextlib
import json
import socket
import threading
import time

import pytest
from conftest import wait_for
from sites import OVEN, bus

CONNECT, PUBLISH, SUBSCRIBE = 1, 3, 8


class Connection:
    """Speaks MQTT 3.1.1 and keeps nothing. Mosquitto cannot be killed at a chosen message."""

    def __init__(self, listener):
        with listener.accept()[0] as in_v5:
            in_v5.recv(1 << 16)  # Some old brokers hang up without a word.
        self.socket, self.times = listener.accept()[0], []
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with contextlib.suppress(OSError), self.socket, self.socket.makefile("rb") as stream:
            while head := stream.read(1):
                size, shift = 0, 0
                while (byte := stream.read(1)[0]) & 0x80:
                    size, shift = size | (byte & 0x7F) << shift, shift + 7
                self.answer(head[0] >> 4, stream.read(size | byte << shift))

    def answer(self, kind, body):
        if kind == CONNECT:
            self.socket.sendall(b"\x20\x02\0\0")
        elif kind == SUBSCRIBE:
            self.socket.sendall(b"\x90\x03" + body[:2] + b"\x80")
        elif kind == PUBLISH:
            end = 2 + int.from_bytes(body[:2])
            self.socket.sendall(b"\x40\x02" + body[end : end + 2])
            if body[:end].endswith(b"/ch0.value"):
                self.times.append(json.loads(body[end + 2 :])["time"])

    def first_time(self):
        return wait_for(lambda: self.times)[0]


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        yield server


@pytest.fixture
def site(make_site, oven, listener):
    """Reads one sample at each start."""
    mqtt = f'[mqtt]\nurl = "mqtt://127.0.0.1:{listener.getsockname()[1]}"\n'
    slow = OVEN.replace("100ms", "1h") + 'points = ["ch0.value"]\n'
    return make_site(mqtt + bus(oven.link) + slow).start()


@pytest.mark.parametrize("crashes", [False, True])
def test_the_last_acknowledged_batch_is_sent_again(site, listener, crashes):
    first = Connection(listener)
    wait_for(lambda: site.get("status")["publishers"][0]["sent_samples"])
    if crashes:
        time.sleep(2)  # Until the cursor is stored, a crash repeats the batch anyway.
        site.kill()
        site.start()
    else:
        first.socket.shutdown(socket.SHUT_RDWR)
    assert Connection(listener).first_time() == first.first_time()


def test_a_clean_stop_repeats_nothing(site, listener):
    acknowledged = Connection(listener).first_time()
    site.stop()
    site.start()
    assert Connection(listener).first_time() > acknowledged
