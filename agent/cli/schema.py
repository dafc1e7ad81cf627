import json

import click

from agent.core.events import Event
from agent.detect.registry import alarm_names
from agent.detect.site import site_model
from agent.spec.json_schema import json_schema


@click.command()
@click.argument("what", type=click.Choice(["site", "event"]))
def command(what: str) -> None:
    """Print the JSON Schema of a site configuration or of an event."""
    schema = json_schema(site_model() if what == "site" else Event)
    if what == "event":
        schema["properties"]["alarm"]["enum"] = alarm_names()
    click.echo(json.dumps(schema, indent=2))
