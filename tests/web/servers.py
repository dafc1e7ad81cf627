"""`web`, `edit` or `demo --web` as a process, and plain HTTP to it."""

import http.client
import json
import re
import ssl
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from tests.broker import ROOT, wait_for


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Server:
    def __init__(self, folder, *words, port=0, ca_file=None):
        self._words, self.port = words, port
        self._tls = ca_file and ssl.create_default_context(cafile=ca_file)
        self.log = Path(tempfile.mkdtemp(dir=folder), "server.log")

    def start(self):
        command = [sys.executable, "-m", "agent", *self._words, "--port", str(self.port)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=ROOT)
        try:
            found = wait_for(self._address, what=self.log.read_text)
        except BaseException:
            self.process.kill()
            raise
        self.url, self.port = found[0], int(found[1])
        return self

    def _address(self):
        assert self.process.poll() is None, self.log.read_text()
        return re.search(r"https?://127\.0\.0\.1:(\d+)/", self.log.read_text())

    def stop(self):
        """SIGTERM. Gives the exit code."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def request(self, path, body=None, **headers):
        """A GET, or with a body a POST. A dict goes as JSON."""
        link = (
            http.client.HTTPSConnection("127.0.0.1", self.port, timeout=60, context=self._tls)
            if self._tls
            else http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        )
        content = json.dumps(body) if isinstance(body, dict) else body
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(link):
            link.request("GET" if body is None else "POST", path, content, named)
            response = link.getresponse()
            return Answer(response.status, response.headers, response.read())

    def get(self, path):
        answer = self.request(path)
        assert answer.status == 200, (answer.body, self.log.read_text())
        return answer.json

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
