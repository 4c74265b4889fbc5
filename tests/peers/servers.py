"""Debian's Mosquitto, PostgreSQL and PgBouncer, each on a free loopback port."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
from conftest import wait_for
from sites import free_port

PASSWORD = "pa55-w0rd"


class Server:
    """Runs as `nobody` under root, which PostgreSQL refuses."""

    def __init__(self):
        self.folder, self.port = Path(tempfile.mkdtemp()), free_port()
        self.owner = (
            {"user": "nobody", "cwd": self.folder} if os.geteuid() == 0 else {"cwd": self.folder}
        )
        if "user" in self.owner:
            shutil.chown(self.folder, "nobody")
        self.certificate = self.folder / "server.crt"
        self.run(
            *[
                "openssl",
                "req",
                "-x509",
                "-newkey",
                "ec",
                "-pkeyopt",
                "ec_paramgen_curve:P-256",
                "-nodes",
            ],
            *["-keyout", "server.key", "-out", "server.crt", "-subj", "/CN=localhost"],
            *["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"],
        )

    def run(self, *command):
        subprocess.run(command, check=True, capture_output=True, **self.owner)

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self):
        def is_up():
            if self.process.poll() is not None:
                self.process = subprocess.Popen(self.command, start_new_session=True, **self.owner)
            return self.is_ready()

        self.process = subprocess.Popen(self.command, start_new_session=True, **self.owner)
        wait_for(is_up, 60)

    def kill(self):
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text()
        for process in [self.process.pid, *map(int, children.split())]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)


class Mosquitto(Server):
    """Saves at each change, as a broker must if it is to survive being killed.

    With a list of rights, a restarted one queues nothing for a subscriber until that is back.
    """

    def __init__(self, has_rights=False):
        super().__init__()
        self.tls_port, self.command = free_port(), ["/usr/sbin/mosquitto", "-c", "broker.conf"]
        self.run("mosquitto_passwd", "-c", "-b", "users", "box", PASSWORD)
        self.run("mosquitto_passwd", "-b", "users", "client", PASSWORD)
        self.write_rights("readwrite #")
        (self.folder / "broker.conf").write_text(
            "persistence true\nautosave_on_changes true\nautosave_interval 1\nlog_dest none\n"
            "max_queued_messages 0\npassword_file users\n"
            f"{'acl_file rights' if has_rights else ''}\n"
            f"listener {self.tls_port} 127.0.0.1\ncertfile server.crt\nkeyfile server.key\n"
            f"listener {self.port} 127.0.0.1\n"
        )

    def write_rights(self, *rights):
        lines = ["user client", "topic #", "user box", *(f"topic {one}" for one in rights)]
        (self.folder / "rights").write_text("\n".join(lines) + "\n")

    def allow(self, *rights):
        """Gives `box` these rights and no others. `client` may do all."""
        self.write_rights(*rights)
        self.process.send_signal(signal.SIGHUP)
        time.sleep(0.3)  # It looks at signals every 100 ms, and tells nobody.


class Postgres(Server):
    def __init__(self):
        super().__init__()
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        (self.folder / "password").write_text(PASSWORD)
        self.run(
            programs / "initdb",
            *[
                "-N",
                "-E",
                "UTF8",
                "-U",
                "box",
                "--pwfile",
                "password",
                "-A",
                "scram-sha-256",
                "data",
            ],
        )
        self.command = [
            programs / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
        ]
        self.command += ["-k", "", "-l", f"--ssl_cert_file={self.certificate}"]
        self.command += [f"--ssl_key_file={self.folder}/server.key", "--shared_buffers=32MB"]
        self.url = f"postgres://box@127.0.0.1:{self.port}/postgres"

    def sql(self, query, *parameters):
        with psycopg.connect(self.url, password=PASSWORD, autocommit=True) as connection:
            cursor = connection.execute(query, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def is_ready(self):
        try:
            return self.sql("SELECT 1")
        except psycopg.OperationalError:
            return False


class PgBouncer(Server):
    """All its clients share one connection to `postgres`, a transaction at a time."""

    def __init__(self, postgres):
        super().__init__()
        (self.folder / "users").write_text(f'"box" "{PASSWORD}"\n')
        (self.folder / "pool.ini").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n"
        )
        self.command = ["/usr/sbin/pgbouncer", "-q", "pool.ini"]
        self.url = f"postgres://box@127.0.0.1:{self.port}/postgres"

    sql = Postgres.sql
