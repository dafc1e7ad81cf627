import json

import click
from pydantic import BaseModel

from agent.core.events import Event
from agent.spec.json_schema import json_schema
from agent.spec.site import SiteSpec

_MODELS: dict[str, type[BaseModel]] = {"site": SiteSpec, "event": Event}


@click.command()
@click.argument("what", type=click.Choice(list(_MODELS)))
def command(what: str) -> None:
    """Print the JSON Schema of a site configuration or of an event."""
    click.echo(json.dumps(json_schema(_MODELS[what]), indent=2))
