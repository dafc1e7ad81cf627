"""The README and the manual stay true."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import click
import jsonschema
import pytest
import yaml

from agent.cli import main
from tests.broker import Agent, Client, Mosquitto
from tests.programs import need

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
MANUAL = "\n".join(PAGES.values())
SITES = [*ROOT.glob("config/*.yaml"), ROOT / "config/wear/site.yaml"]
NEED_A_BROKER = ("demo", "init", "run")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def command_lines(text):
    lines = "".join(blocks(text, "sh")).replace("\\\n", " ").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("navaid-")]
    return [words[1:] for words in commands if words[1] not in NEED_A_BROKER]


def all_commands(group=main):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield command
        if isinstance(command, click.Group):
            yield from all_commands(command)


def schema(name):
    return json.loads((ROOT / "docs" / f"{name}.schema.json").read_text())


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "config", tmp_path / "config", ignore=shutil.ignore_patterns("*.db*"))
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if command_lines(text)], ids=lambda p: p.name
)
def test_the_commands_of_a_page_run(cli, page):
    for words in command_lines(PAGES[page]):
        arguments, output = (words[:-2], words[-1]) if ">" in words else (words, None)
        result = cli(*arguments)
        assert result.exit_code == 0, f"{words}: {result.stderr}"
        if output:
            Path(output).write_text(result.stdout)


@pytest.mark.usefixtures("checkout")
def test_the_python_examples_run():
    examples = blocks(MANUAL, "python")
    assert examples
    for example in examples:
        exec(example, {})


def test_the_readme_leads_to_an_alarm_from_mosquitto_pub(tmp_path):
    need("mosquitto_pub")
    (line,) = re.findall(r"^for .*mosquitto_pub.*$", PAGES[ROOT / "README.md"], re.MULTILINE)
    with Mosquitto(tmp_path / "broker") as broker, Client(broker.port, "navaid/#") as client:
        config = (ROOT / "config/first.yaml").read_text()
        (tmp_path / "first.yaml").write_text(config.replace("mqtt://localhost:1883", broker.url))
        with Agent(tmp_path / "first.yaml"):
            client.wait_for_health()
            aimed = line.replace("mosquitto_pub", f"mosquitto_pub -h 127.0.0.1 -p {broker.port}")
            subprocess.run(["sh", "-c", aimed], check=True)
            assert client.wait_for_events(1)[0]["alarm"] == "failure_rate"


def test_every_command_and_flag_has_help_and_is_in_the_manual():
    names = set(main.list_commands(click.Context(main)))
    assert {name for name in names if not re.search(rf"navaid-agent {name}\b", MANUAL)} == set()
    for command in all_commands():
        options = [option for option in command.params if isinstance(option, click.Option)]
        assert command.help
        assert all(option.help for option in options)
        flags = {max(option.opts, key=len) for option in options}
        assert {flag for flag in flags if not re.search(rf"{flag}\b", MANUAL)} == set()


def test_the_manual_names_no_flag_that_does_not_exist():
    known = {flag for command in all_commands() for p in command.params for flag in p.opts}
    lines = re.findall(r"(?:^|`|bin/)navaid-agent [^`\n|]*", MANUAL, re.MULTILINE)
    assert set(re.findall(r"--[a-z-]+", " ".join(lines))) - known <= {"--help", "--version"}


def test_every_key_of_the_configuration_is_in_the_manual():
    models = [schema("site"), *schema("site")["$defs"].values()]
    keys = {key for model in models for key in model["properties"]}
    text = PAGES[ROOT / "docs/configuration.md"]
    assert {key for key in keys if not re.search(rf"[`{{ .]{key}[`:]", text)} == set()


def test_the_manuals_site_configurations_are_valid(cli, tmp_path):
    sites = [text for text in blocks(MANUAL, "yaml") if text.startswith("site:")]
    assert sites
    shutil.copy(ROOT / "config/wear/model.json", tmp_path)
    for text in sites:
        (tmp_path / "site.yaml").write_text(text)
        assert cli("check", tmp_path / "site.yaml").exit_code == 0, text


@pytest.mark.parametrize("name", ["site", "event"])
def test_the_published_schemas_are_those_of_the_models(cli, name):
    assert json.loads(cli("schema", name).stdout) == schema(name), "run: make schemas"


def test_the_schemas_accept_the_examples_and_real_events_and_refuse_a_mistake(cli):
    for path in SITES:
        site = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
        jsonschema.validate(site, schema("site"))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(site | {"store": {"keep": 400}}, schema("site"))
    pair = f"reply_delay={ROOT / 'config/data/reply_delay_simulated.csv'}"
    for line in cli("replay", ROOT / "config/dme.yaml", pair, "--json").stdout.splitlines():
        jsonschema.validate(json.loads(line), schema("event"))


def test_every_link_leads_somewhere():
    broken = []
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
            anchors = {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
    assert all(f"docs/{page.name}" in PAGES[ROOT / "README.md"] for page in list(PAGES)[1:])
