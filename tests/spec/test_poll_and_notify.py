import json
from pathlib import Path

import pytest

SNMP = "snmp: {host: 192.0.2.10, community_file: c}, topic: t"
MODBUS = "modbus: {host: 192.0.2.11}, topic: t"
VALUE = "values: {a: {register: 1}}"
CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize(
    ("section", "cure"),
    [
        (f"poll: {{d: {{{SNMP}, values: {{a: {{oid: sysUpTime.0}}}}}}}}", "snmptranslate"),
        (f"poll: {{d: {{{SNMP}, {VALUE}}}}}", "a needs an oid"),
        (f"poll: {{d: {{{SNMP}, traps: {{1.3.6: {{topic: t}}}}}}}}", "snmp.listen"),
        ("poll: {d: {snmp: {host: h, community: s3cret}}}", "did you mean community_file"),
        ("poll: {d: {snmp: {host: h, user: u}}}", "auth_file: is missing"),
        ("poll: {d: {snmp: {host: 'h:161', community_file: c}}}", "under the key port"),
        (f"poll: {{d: {{modbus: {{host: h}}, topic: a/+, {VALUE}}}}}", "without + or #"),
        (f"poll: {{d: {{{MODBUS}, every: 1ms, {VALUE}}}}}", "at least 100ms"),
        (f"poll: {{d: {{{MODBUS}, values: {{time: {{register: 1}}}}}}}}", "name of the stamp"),
        (f"poll: {{d: {{{MODBUS}, values: {{a: {{register: 1, bit: 16}}}}}}}}", "not a bit"),
        (f"poll: {{d: {{{MODBUS}, values: {{a: {{register: 65535, type: int32}}}}}}}}", "no room"),
        (
            f"poll: {{a: {{modbus: {{serial: s}}, topic: t, {VALUE}}}, "
            f"b: {{modbus: {{serial: s, baud: 9600}}, topic: t, {VALUE}}}}}",
            "poll.b: shares its serial port with a",
        ),
        ("notify: {r: {url: 'mailto://me:s3cret@example.org'}}", "url_file"),
        ("notify: {r: {url: s3cret}}", "not an Apprise URL"),
        ("notify: {r: {url: 'nothing://s3cret'}}", "notify.r.url: Apprise does not accept"),
        ("notify: {r: {url_file: u, severity: high}}", "'critical', 'major'"),
        ("notify: {r: {severity: major}}", "give url_file or url"),
        ("notify: {}", "detectors: is missing"),
    ],
)
def test_check_names_the_mistake_and_never_the_secret(cli, tmp_path, section, cure):
    (tmp_path / "site.yaml").write_text(f"site: east\n{section}\n")
    result = cli("check", tmp_path / "site.yaml")
    assert result.exit_code == 2
    assert cure in result.stderr
    assert "s3cret" not in result.output


def test_check_describes_the_examples_and_warns_of_a_secret_that_it_cannot_read(cli):
    result = cli("check", CONFIG / "poll.yaml")
    assert "poll shelter (Modbus): temperature, mains, door every 1 min" in result.stdout
    assert "warning: poll.localizer.snmp.community_file: cannot read" in result.stderr
    assert json.loads(cli("check", CONFIG / "notify.yaml", "--json").stdout)["detectors"] == {}


@pytest.mark.parametrize(("command", "key"), [("status", "detectors"), ("poll", "poll")])
def test_a_command_whose_section_is_absent_says_so(cli, command, key):
    result = cli(command, CONFIG / "notify.yaml")
    assert (result.exit_code, f"{key}: is missing" in result.stderr) == (2, True)


def test_a_port_and_a_mail_address_are_not_taken_for_a_password(cli, tmp_path):
    url = "mailto://mail.example.org:25?from=a@example.org&to=b@example.org"
    (tmp_path / "site.yaml").write_text(f"site: east\nnotify: {{r: {{url: '{url}'}}}}\n")
    assert cli("check", tmp_path / "site.yaml").exit_code == 0
