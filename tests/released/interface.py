"""Observes the public interface as flat sets of facts, so that additions pass and losses fail."""

import dataclasses
import inspect
import json
import shlex

import click
from click.testing import CliRunner

import agent
from agent.cli import main

FAILURES = "examples/data/transmitter_failures_simulated.csv"
READINGS = "examples/data/reply_delay_simulated.csv"
FLEET = "examples/wear/fleet_simulated.csv"
REPLAYS = {
    "failure_rate": f"examples/ils.yaml transmitters={FAILURES}",
    "drift": f"examples/dme.yaml reply_delay={READINGS}",
    "wear": "examples/wear/site.yaml power=examples/wear/inspections_simulated.csv",
}
JSON_COMMANDS = (
    *(f"check examples/{name}.yaml" for name in ("first", "ils", "dme", "vor", "ndb", "wear/site")),
    *(f"replay {arguments}" for arguments in REPLAYS.values()),
    "status store/site.yaml",
    f"audit {FAILURES}",
    "audit --n 50 --mtbf 1000h --factor 2 --beta 0.1 --at 25",
    f"forecast {FLEET} examples/wear/units_simulated.csv --lower -3 --ahead 1y --noise 0.03",
    "generate examples/system/batteries.csv -n 5",
    "system examples/system/remote-control.yaml --at 1y --paths 10 --gamma 95",
    "studies studies.db",
    "studies studies.db 1",
    "stress examples/stress/mast.yaml --runs 2000",
)


def run(line):
    """What a command prints. It must succeed."""
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, f"{line}: {result.stderr}"
    return result.stdout


def run_json(line):
    text = run(f"{line} --json")
    if line.startswith("replay"):
        return [json.loads(event) for event in text.splitlines()]
    return json.loads(text)


def fields(value, path=""):
    """The path of every field in a JSON value. The items of a list share one path."""
    if isinstance(value, list):
        return set().union(*(fields(item, f"{path}[]") for item in value))
    if isinstance(value, dict):
        inner = (fields(item, f"{path}.{key}") for key, item in value.items())
        return {f"{path}.{key}" for key in value}.union(*inner)
    return set()


def commands(command=main, name="navaid-agent"):
    """Every command, flag and choice, and the position of every argument."""
    found = {name}
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    found |= {f"{name} argument {position}" for position in range(len(arguments))}
    for option in (p for p in command.params if isinstance(p, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            found.add(f"{name} {flag}" if option.is_flag else f"{name} {flag} VALUE")
            found |= {f"{name} {flag} {choice}" for choice in getattr(option.type, "choices", ())}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            found |= commands(command.get_command(context, child), f"{name} {child}")
    return found


def schema_keys(name):
    """Every key and fixed value that a published schema allows, by its path."""
    schema = json.loads(run(f"schema {name}"))

    def walk(node, path):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        properties = node.get("properties", {})
        if kind := properties.get("kind", {}).get("const"):
            path = f"{path}({kind})"
        for key, child in properties.items():
            yield f"{path}.{key}"
            yield from walk(child, f"{path}.{key}")
        for value in [node["const"]] if "const" in node else node.get("enum", ()):
            yield f"{path} = {value}"
        for child in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from walk(child, path)
        for child in (node.get("additionalProperties"), node.get("items")):
            yield from walk(child, f"{path}.*")

    return set(walk(schema, name))


def signatures():
    """For each public name, its parameters in order as [name, kind, default]."""

    def default(parameter):
        return "required" if parameter.default is parameter.empty else repr(parameter.default)

    return {
        name: [
            [p.name, p.kind.name, default(p)]
            for p in inspect.signature(getattr(agent, name)).parameters.values()
        ]
        for name in agent.__all__
    }


def attributes():
    """The attributes of what the public functions return and raise."""
    site = agent.load_site("examples/first.yaml")
    result = agent.replay(site, "transmitter", [agent.Failure(3600.0 * n) for n in range(5)])
    found = {f"Replay.{field.name}" for field in dataclasses.fields(result)}
    found |= fields(result.state, "Replay.state") | fields(result.events[0].model_dump(), "Event")
    return found | fields(vars(agent.InputError("problem")), "InputError")


def topics(messages):
    """Each topic that the agent has published on, and the fields of its payloads."""
    sent = [m for m in list(messages) if m.payload and not m.topic.endswith("/commands")]
    return {m.topic for m in sent}.union(*(fields(json.loads(m.payload), m.topic) for m in sent))
