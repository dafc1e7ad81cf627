"""`demo`: a broker, a simulated site and the real daemon, all on this computer."""

import click

from agent.cli.options import json_option, seed_option
from agent.cli.output import event_line, print_json
from agent.core.durations import format_duration
from agent.core.events import Event
from agent.core.stamps import format_stamp, parse_stamp

_NEXT_STEPS = """
What to try next, in a checkout (the README has more):
  make demo-web                            such a site in the browser
  navaid-agent check config/ils.yaml       what each detector of an ILS site promises
  navaid-agent run config/first.yaml       an alarm from your own mosquitto_pub
  navaid-agent replay --help               your own history through the same detectors"""


@click.command()
@click.option("--web", is_flag=True, help="Show the site in the console, until stopped.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    help="The console's port, with --web; 0 takes any that is free.",
)
@json_option
@seed_option
def command(web: bool, port: int, as_json: bool, seed: int) -> None:
    """Watch the agent find faults in a simulated ILS site.

    It starts a broker on loopback and the real daemon, plays five months in a few seconds, and
    shows the alarms as an MQTT subscriber gets them. With --json, each line is one event.
    """
    if web:
        from agent.cli.demo.console import show_console

        click.echo("Simulating half a year of an ILS site…", err=True)
        show_console(
            seed, port, lambda url: click.echo(f"The console is at {url} (Ctrl-C stops it)")
        )
        return
    from agent.cli.demo.play import play
    from agent.cli.demo.simulation import Act, simulate_site

    acts = simulate_site(seed)
    _, faster, drifting, tripped = (act.time for act in acts)
    events: list[Event] = []

    def tell(text: str) -> None:
        click.echo(text, err=as_json)

    def on_act(act: Act) -> None:
        tell(click.style(f"\n{format_stamp(act.time)}  INJECTED: {act.truth}", bold=True))

    def on_event(event: Event) -> None:
        events.append(event)
        if as_json:
            print_json(event.model_dump())
        else:
            click.echo(event_line(event))

    tell("A simulated ILS site, played over MQTT to the real agent. Alarms as they are received:")
    play(acts, on_act, on_event)
    tell("")
    for alarm, cause in (("failure_rate", faster), ("drift", drifting), ("risk", drifting)):
        raised = [parse_stamp(e.time) for e in events if (e.alarm, e.state) == (alarm, "raised")]
        found = next((time for time in raised if time >= cause), None)
        if found is None:
            tell(f"{alarm} was not raised after its fault began.")
            continue
        ahead = (
            f", {format_duration(tripped - found)} before the limit" if cause == drifting else ""
        )
        tell(f"{alarm} was raised {format_duration(found - cause)} after its fault began{ahead}.")
    tell(_NEXT_STEPS)
