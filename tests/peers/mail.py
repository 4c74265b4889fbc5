"""A real SMTP server on loopback, which keeps what it is sent."""

import email
import email.policy
import ssl
import subprocess

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from sites import free_port


def make_certificate(folder):
    """A server's context for 127.0.0.1, and the file by which a client trusts it."""
    key, certificate = folder / "server.key", folder / "server.crt"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


class Mailbox:
    """Serves inside `with`, and may be entered again. `messages` are `EmailMessage`s.

    `starttls` and `tls` take a context. With a `password`, it takes mail only after a login.
    """

    def __init__(self, *, starttls=None, tls=None, password=None):
        self.port = free_port()
        self.url = f"{'smtps' if tls else 'smtp'}://127.0.0.1:{self.port}"
        self.password = password
        self.options = {"tls_context": starttls, "ssl_context": tls}
        self.messages, self.recipients = [], []
        # Each login's user, and whether it was encrypted.
        self.logins = []
        # By address, the answer that refuses it.
        self.refusals = {}

    def __enter__(self):
        self.controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="mailbox",
            ready_timeout=30,
            authenticator=self.log_in,
            auth_require_tls=False,
            **self.options,
        )
        self.controller.start()
        return self

    def __exit__(self, *_):
        self.controller.stop()

    def texts(self):
        return [message.get_content() for message in self.messages]

    def log_in(self, server, session, envelope, mechanism, login):
        is_encrypted = server.transport.get_extra_info("ssl_object") is not None
        self.logins.append((login.login.decode(), is_encrypted))
        if (password := login.password.decode()) == self.password:
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 5.7.8 {password} is wrong")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.password and not session.authenticated:
            return "530 5.7.0 Authentication required"
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.recipients.append(envelope.rcpt_tos)
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"
