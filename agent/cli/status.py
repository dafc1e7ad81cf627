from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import click

from agent.cli.options import config_argument, json_option
from agent.cli.output import print_json, print_table
from agent.core.events import Json, Severity

_LOSSES = {
    "events_waiting": "events waiting for the broker",
    "sessions_lost": "sessions lost by the broker",
    "dropped_by_broker": "messages dropped by the broker",
}


@click.command()
@config_argument
@click.option(
    "--events",
    type=click.IntRange(0, 100_000),
    default=10,
    show_default=True,
    help="How many recent events to list.",
)
@json_option
def command(config: Path, events: int, as_json: bool) -> None:
    """Show detectors, alarms and message counts, whether or not the agent runs."""
    from agent.cli.site_in_force import load_site
    from agent.engine.status import read_status

    status = read_status(load_site(config), events)
    if as_json:
        print_json(status)
    else:
        _print_summary(status)
        _print_detectors(status["detectors"])
        _print_history(status)


def _print_summary(status: Json) -> None:
    active = [alarm for state in status["detectors"].values() for alarm in state["active"]]
    active.sort(key=lambda alarm: get_args(Severity).index(alarm["severity"]))
    alarms = f"{len(active) or 'no'} active alarm{'' if len(active) == 1 else 's'}"
    click.echo(f"{status['site']}: {'running' if status['running'] else 'NOT RUNNING'}, {alarms}")
    for problem in status["problems"]:
        click.echo(f"Problem: {problem}")
    counts = (f"{count:,} {name.replace('_', ' ')}" for name, count in status["messages"].items())
    click.echo(f"Messages: {', '.join(counts)}")
    if losses := [f"{status[name]:,} {text}" for name, text in _LOSSES.items() if status[name]]:
        click.echo(f"Also: {', '.join(losses)}")
    rows = [(_when(a["time"]), a["severity"], a["alarm"], a["state"], a["text"]) for a in active]
    _print_section(("ACTIVE SINCE (UTC)", "SEVERITY", "ALARM", "STATE", ""), rows)


def _print_detectors(states: Json) -> None:
    columns = ("DETECTOR", "KIND", "PHASE", "INPUTS", "NEWEST (UTC)", "STATISTIC", "THRESHOLD")
    rows = [
        (
            *(
                name,
                state["kind"],
                "paused" if state["paused"] else state["phase"],
                f"{state['inputs']:,}",
            ),
            *(_when(state["last_input"]), _figure(state["statistic"]), _figure(state["threshold"])),
            *(_false_alarms(state.get("false_alarms")), ", ".join(state["alarms"]) or "-"),
        )
        for name, state in states.items()
    ]
    _print_section((*columns, "ENDED+DISMISSED/BUDGET", "ALARMS"), rows)
    for name, state in states.items():
        for warning in state["warnings"]:
            click.echo(f"{name}: {warning}")
        for alarm, until in state["shelved"].items():
            click.echo(f"{name}: {alarm} is shelved until {_when(until)} UTC")
        for pause in filter(None, [state["paused"], *state["planned_pauses"]]):
            when = f"from {_when(pause['from'])} until {_when(pause['until'])} UTC"
            click.echo(
                f"{name}: paused {when} by {pause['who']}: {pause['why']}".removesuffix(": ")
            )
        if compensation := state.get("compensation"):
            click.echo(f"{name}: compensated for {compensation['text']}")


def _false_alarms(count: Json | None) -> str:
    if count is None:
        return "-"
    budget = "-" if count["budget"] is None else f"{count['budget']:.2f}"
    return f"{count['ended']}+{count['dismissed']}/{budget}"


def _print_history(status: Json) -> None:
    events = [(_when(e["time"]), e["alarm"], e["state"], e["text"]) for e in status["events"]]
    _print_section(("RECENT EVENTS (UTC)", "ALARM", "STATE", ""), events)
    _print_section(
        ("INCIDENTS (UTC)", ""), [(_when(i["time"]), i["text"]) for i in status["incidents"]]
    )
    rejected = [
        (_when(r["time"]), repr(r["topic"]), repr(r["payload"][:40]), r["why"])
        for r in status["last_rejected"][-3:]
    ]
    _print_section(("LAST REJECTED (UTC)", "TOPIC", "PAYLOAD", ""), rejected)


def _print_section(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        click.echo()
        print_table(columns, rows)


def _when(stamp: str | None) -> str:
    return stamp[:19].replace("T", " ") if stamp else "-"


def _figure(number: float | None) -> str:
    return "-" if number is None else f"{number:.4g}"
