import pytest
from pyasn1.codec.ber import decoder
from pysnmp.proto.api import v2c

from tests.poll.equipment import AUTH, PRIV, ROOT_OID, Snmpd, dead_device, scripted

SUITES = {
    "sha-aes": ("SHA", "AES"),
    "md5-des": ("MD5", "DES"),
    "sha256-aes192": ("SHA-256", "AES-192"),
    "sha512-aes256": ("SHA-512", "AES-256"),
    "sha-aes256c": ("SHA", "AES-256-C"),
}
OBJECTS = [
    "integer -12",
    "uinteger 4000000000",
    'octet_str " -3.5 dBm"',
    "integer 2",
    "octet_str on",
]


def oid(number):
    return {"oid": f"{ROOT_OID}.{number}.0"}


@pytest.fixture(scope="module")
def snmpd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snmpd")
    # It rises by 1,000 a second, and wraps half a second after it is first read.
    wrapping = (
        f"[ -e {folder}/start ] || date +%s%3N > {folder}/start; "
        f"echo $(( ($(date +%s%3N) - $(cat {folder}/start) + 4294966796) % 4294967296 ))"
    )
    lines = [
        *(f"override .{ROOT_OID}.{n}.0 {value}" for n, value in enumerate(OBJECTS, 1)),
        *(f"override .{ROOT_OID}.{n}.0 integer {n}" for n in range(100, 160)),
        f"override .{ROOT_OID}.6.0 counter 77",
        scripted(folder, 7, "counter", wrapping),
        scripted(folder, 8, "ipaddress", "echo 192.0.2.1"),
    ]
    for user, (auth, priv) in SUITES.items():
        lines += [f"createUser {user} {auth} {AUTH} {priv} {PRIV}", f"rouser {user} priv"]
    with Snmpd(folder, lines) as snmpd:
        yield snmpd


def v2(snmpd, **more):
    return {"host": "127.0.0.1", "port": snmpd.port, "community_file": "community"} | more


def v3(snmpd, suite="sha-aes", **more):
    auth, priv = suite.split("-")
    keys = {"user": suite, "auth": auth, "priv": priv, "auth_file": "auth", "priv_file": "priv"}
    return {"host": "127.0.0.1", "port": snmpd.port} | keys | more


@pytest.mark.parametrize("suite", [None, *SUITES])
def test_each_type_is_read_with_each_security(once, snmpd, suite):
    values = {
        "ddm": oid(1) | {"scale": 1e-4},
        "gauge": oid(2),
        "level": oid(3) | {"offset": 1},
        "mode": oid(4) | {"states": {"1": "OK", "2": "FAULT"}},
        "mains": oid(5) | {"states": {"on": "OK"}},
        "hours": oid(6) | {"rate": False},
    }
    assert once(values, snmp=v3(snmpd, suite) if suite else v2(snmpd)) == (
        {"ddm": -0.0012, "gauge": 4e9, "level": -2.5, "mode": "FAULT", "mains": "OK", "hours": 77},
        "",
    )


def test_a_counter_is_a_rate_across_its_wrap(once, snmpd):
    values, _ = once({"frames": oid(7), "still": oid(6)}, snmp=v2(snmpd))
    # The script reads its clock a little before the answer arrives.
    assert values == {"frames": pytest.approx(1000, rel=0.25), "still": 0}


@pytest.mark.parametrize("version", [v2, v3])
def test_a_value_that_cannot_be_read_costs_only_itself(once, snmpd, version):
    good = {f"n{n}": oid(n) for n in range(100, 160)}
    bad = {
        "absent": oid(99),
        "no_instance": {"oid": "1.3.6.1.2.1.1.3"},
        "no_row": {"oid": "1.3.6.1.2.1.1.9.1.2.1.2.3"},
        "text": oid(5),
        "address": oid(8),
        "unknown": oid(4) | {"states": {"1": "OK"}},
    }
    values, errors = once(bad | good, snmp=version(snmpd))
    assert values == {f"n{n}": n for n in range(100, 160)}
    for cure in ("snmpwalk", "give states", "IpAddress", "'2' is not in states", "6 of 66"):
        assert cure in errors


@pytest.mark.parametrize(
    ("version", "mistake", "cure"),
    [
        (v2, {"community_file": "wrong"}, "the community"),
        (v3, {"auth_file": "wrong"}, "auth_file"),
        (v3, {"priv_file": "wrong"}, "priv_file"),
        (v3, {"user": "nobody"}, "check user"),
    ],
)
def test_a_wrong_secret_gives_no_value_and_names_the_cure(once, snmpd, version, mistake, cure):
    values, errors = once({"ddm": oid(1)}, snmp=version(snmpd, timeout="200ms", **mistake))
    assert values == {}
    assert cure in errors


def test_a_secret_may_be_a_systemd_credential(once, snmpd, tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    spec = v2(snmpd, community_file="elsewhere/community")
    assert once({"ddm": oid(1)}, snmp=spec)[0] == {"ddm": -12}


def test_only_get_requests_leave(once):
    with dead_device() as device:
        spec = {"host": "127.0.0.1", "port": device.getsockname()[1], "timeout": "100ms"}
        once({"ddm": oid(1)}, snmp=spec | {"community_file": "community"})
        device.setblocking(False)
        packets = [device.recv(2000), device.recv(2000)]
        with pytest.raises(BlockingIOError):
            device.recv(2000)
    messages = [decoder.decode(packet, asn1Spec=v2c.Message())[0] for packet in packets]
    assert [message["data"].getName() for message in messages] == ["get-request"] * 2
