"""The pipeline and UDP on real sockets."""

import contextlib
import socket
import socketserver
import threading

import pytest
from conftest import HERE, build, fieldhand, first_line, values, wait_for
from sites import run

SPREAD = range(0, 200, 5)
POINTS = " ".join(f"holding:{address}" for address in SPREAD)
RIGHT = [1000 + address for address in SPREAD]


def read(link, flags=""):
    ran = run("read", link, *f"--id 5 {POINTS} --format csv {flags}".split(), text=True)
    rows = [line.split(",") for line in ran.stdout.splitlines()]
    return [int(row[rows[0].index("value")]) for row in rows[1:]], ran.stderr.splitlines()


@pytest.fixture
def muddler():
    """A gateway with one buffer: all that it has read gets the header that it read last."""

    class Muddler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(ConnectionError):
                while data := self.request.recv(4096):
                    for start in range(0, len(data), 12):
                        value = 1000 + int.from_bytes(data[start + 8 : start + 10])
                        head = data[-12:-8] + bytes([0, 5, 5, 3, 2])
                        self.request.sendall(head + value.to_bytes(2))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Muddler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"tcp://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_libmodbus_takes_sixteen_reads_at_once(start, tmp_path):
    link = first_line(start(build(HERE / "libmodbus_server.c", tmp_path), "tcp"))
    found, trace = read(link, "--pipeline 16 --trace")
    assert found == RIGHT
    assert "".join(line[0] for line in trace) == (">" * 16 + "<" * 16) * 2 + ">" * 8 + "<" * 8


@pytest.mark.parametrize("framer", ["socket", "socket-udp"])
def test_pymodbus_gives_the_right_values_whether_or_not_it_queues(pymodbus_server, framer):
    assert read(pymodbus_server(framer), "--pipeline 16 --timeout 300ms")[0] == RIGHT


def test_a_gateway_that_muddles_requests_is_asked_one_at_a_time(muddler):
    found, [warning] = read(muddler, "--pipeline 16 --timeout 200ms")
    assert found == RIGHT
    assert "stray" in warning and "one request at a time" in warning


def test_a_site_logs_that_its_pipeline_is_off(muddler, make_site):
    site = make_site(f"""[[bus]]
        name = "far"
        link = "{muddler}"
        pipeline = 8
        timeout = "200ms"
        device = [{{ name = "d", id = 5, points = ["holding:0", "holding:5", "holding:9"] }}]
        """).start()
    wait_for(lambda: [one["value"] for one in site.get("values")] == [1000, 1005, 1009])
    [event] = wait_for(lambda: [one for one in site.get("events") if one["kind"] == "bus"])
    assert "one request at a time" in event["message"] and "pipeline_off" in str(event)


def test_a_serial_line_has_no_pipeline(simulate, make_site):
    link = simulate("flex4025@1")
    assert "does nothing" in run("read", link, "holding:0", "--pipeline", "4", text=True).stderr
    site = make_site(f'[[bus]]\nname = "b"\nlink = "{link}"\npipeline = 4')
    assert "one request at a time" in run("run", site.file, "--check", status=2, text=True).stderr


def test_values_are_right_through_lost_repeated_and_late_datagrams(simulate):
    faults = "--fault deaf=5%,mute=5%,late=5%:70ms,duplicate=30%:2ms"
    link = simulate(f"flex4025@1 --on udp://127.0.0.1:0 {faults} --set 1/ch0.value=147.4")
    device = f"{link} -p flex4025 --timeout 50ms --retries 20"
    for number in range(1, 6):
        assert fieldhand(f"write {device} ch0.filter={number}")[0]["result"] == "verified"
        assert values(f"{device} ch0.value ch0.filter") == [147.4, number]


def test_a_closed_udp_port_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        # A socket that is connected elsewhere keeps the port, and takes nothing from fieldhand.
        other.bind(("127.0.0.1", 0))
        other.connect(other.getsockname())
        [line] = fieldhand(f"read udp://127.0.0.1:{other.getsockname()[1]} holding:0", status=1)
    assert "refused" in line["error"] and "takes UDP" in line["error"]
