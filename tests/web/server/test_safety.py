"""Who may reach the server, and what each may do."""

import asyncio
import base64
import subprocess

import pytest
from starlette.exceptions import HTTPException
from starlette.requests import Request

from agent.core.errors import InputError
from agent.web.server.listener import Listener
from agent.web.server.logins import Logins
from agent.web.server.users import add_user, read_users
from tests.rig import TEMP

PASSWORD = "correct horse"
SHELVE = {"command": "shelve", "detector": "temp", "alarm": "limit", "for": "1h", "who": "other"}


def basic(name, password=PASSWORD):
    return "Basic " + base64.b64encode(f"{name}:{password}".encode()).decode()


@pytest.fixture
def users(tmp_path):
    add_user(tmp_path / "users", "Ольга", "operator", PASSWORD)
    add_user(tmp_path / "users", "guest", "viewer", PASSWORD)
    return tmp_path / "users"


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ({"host": "0.0.0.0"}, "--users"),
        ({"host": ""}, "--users"),
        ({"host": "::", "behind_proxy": True}, "--users"),
        ({"behind_proxy": True}, "--users"),
        ({"allow_host": ("console.example",)}, "--users"),
        ({"host": "0.0.0.0", "users": "users"}, "--behind-proxy"),
        ({"cert_file": "absent.pem"}, "--cert-file"),
    ],
)
def test_flags_that_are_not_safe_are_refused_before_anything_listens(flags, named):
    with pytest.raises(InputError, match=named):
        Listener(**flags)


def test_adduser_keeps_no_password_and_replaces_a_user(cli, tmp_path):
    path = tmp_path / "users"
    assert "Added" in cli("adduser", path, "olha", stdin="first password\n").stdout
    cli("adduser", path, "petro", stdin="another one\n")
    assert "Changed" in cli("adduser", path, "olha", "--role", "operator", stdin=PASSWORD).stdout
    users = read_users(path)
    assert {u.name: u.role for u in users.values()} == {"olha": "operator", "petro": "viewer"}
    assert users["olha"].has_password(PASSWORD)
    assert not users["olha"].has_password("first password")
    assert "horse" not in path.read_text()
    assert path.stat().st_mode & 0o077 == 0
    assert cli("adduser", path, "a:b", stdin=PASSWORD).exit_code == 2
    assert "too short" in cli("adduser", path, "olha", stdin="short").stderr


def test_adduser_leaves_a_file_of_another_kind_alone(cli, tmp_path):
    (tmp_path / "site.yaml").write_text("site: s\n")
    assert "site.yaml:1" in cli("adduser", tmp_path / "site.yaml", "olha", stdin=PASSWORD).stderr
    assert (tmp_path / "site.yaml").read_text() == "site: s\n"


def test_failed_logins_are_slowed_more_and_more(users):
    now = [0.0]
    logins = Logins(users, by_address=True, clock=lambda: now[0])

    def status(name, password, after_seconds=0):
        now[0] += after_seconds
        request = Request({"type": "http", "client": ("127.0.0.1", 1)})
        try:
            return asyncio.run(logins.check(request, name, password)) and 200
        except HTTPException as refusal:
            return refusal.status_code

    assert [status("guest", "wrong") for _ in range(4)] == [401, 401, 401, 429]
    assert status("Ольга", PASSWORD) == 429
    assert status("guest", "wrong", after_seconds=2) == 401
    assert status("guest", PASSWORD, after_seconds=3) == 429
    assert status("guest", PASSWORD, after_seconds=1) == 200


def test_on_loopback_a_program_needs_no_token_but_other_sites_are_refused(live, serve):
    live.start(TEMP)
    web = serve("web", live.agent.config)
    commands = "/api/sites/s/commands"
    assert web.request("/api/sites", Host="other.example").status == 400
    assert web.request("/", Host=f"127.0.0.1.other.example:{web.port}").status == 400
    assert web.request("/api/sites", Host=f"localhost:{web.port}").status == 200
    assert web.request("/api/sites", Sec_Fetch_Site="cross-site").status == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert web.request(commands, SHELVE, Origin=origin).status == 403
    assert live.client.events() == []
    assert web.request(commands, SHELVE, Origin=web.url[:-1]).json["result"] == "done"
    for path in ("/", "/api/sites", "/absent"):
        assert "default-src 'none'" in web.request(path).headers["Content-Security-Policy"]
    for body in ("[1]", "{", "[" * 10_000, '{"command": NaN}', '{"why": "\\ud800"}'):
        assert web.request(commands, body).status == 400
    assert web.request(commands, " " * 20_000).status == 413
    assert web.stop() == 0


def test_with_tls_and_users_only_an_operator_acts_and_under_that_name(live, serve, users, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=console"
    words = [*make.split(), "-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run(words, check=True, capture_output=True)
    live.start(TEMP)
    flags = ("--users", users, "--cert-file", cert, "--key-file", key)
    web = serve("web", live.agent.config, *flags, ca_file=cert)
    for path in ("sites", "changes", "console", "events", "sites/s/detectors/temp/inputs.csv"):
        assert web.request(f"/api/{path}").status == 401
    assert web.request("/api/sites", Authorization=basic("guest")).status == 200
    assert web.request("/api/sites/s/commands", SHELVE, Authorization=basic("guest")).status == 403

    cookie = web.request("/api/login", {"name": "Ольга", "password": PASSWORD}).headers[
        "Set-Cookie"
    ]
    assert all(word in cookie.lower() for word in ("httponly", "secure", "samesite=strict"))
    session = cookie.partition(";")[0]
    assert web.request("/api/sites/s/commands", SHELVE, Cookie=session).status == 200
    assert live.client.wait_for_events(1)[0]["details"]["who"] == "Ольга"
    add_user(users, "Ольга", "operator", "a new password")
    assert web.request("/api/sites", Cookie=session).status == 401


def test_behind_a_proxy_its_name_is_let_through(live, serve, users):
    flags = ("--users", users, "--behind-proxy", "--allow-host", "console.example")
    web = serve("web", "--url", live.broker.url, *flags)
    own = {"Host": "console.example", "Authorization": basic("guest")}
    assert web.request("/api/sites", Origin="https://console.example", **own).status == 200
    assert web.request("/api/sites", Origin="https://other.example", **own).status == 403
