"""A real SMTP server and a webhook, on loopback."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.broker import free_port


class Mailbox(list):
    """The mails that have come. Its `url` is an Apprise URL."""

    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.recipients = envelope.rcpt_tos
        return "250 OK"


@contextmanager
def smtp_server():
    mailbox, port = Mailbox(), free_port()
    mailbox.url = f"mailto://127.0.0.1:{port}?from=navaid@example.org&to=duty@example.org"
    controller = Controller(mailbox, hostname="127.0.0.1", port=port, server_hostname="test")
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()


class Webhook(list):
    """The JSON that it has accepted. It answers `status`, once `open` is set."""

    def titles(self):
        return [post["title"] for post in list(self)]


@contextmanager
def webhook_server():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.attempts += 1
            hook.open.wait()
            if (status := hook.status) == 200:
                hook.append(post)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    hook = Webhook()
    hook.status, hook.attempts, hook.open = 200, 0, threading.Event()
    hook.open.set()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"json://user:s3cret@127.0.0.1:{server.server_port}/t0ken-s3cret"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.open.set()
            server.shutdown()
