"""`poll`: read equipment, and publish the readings."""

import asyncio
from pathlib import Path

import click

from agent.cli.options import config_argument, json_option
from agent.cli.output import print_json, print_table, remark
from agent.cli.service import load_for, login_options, start_logging
from agent.core.errors import AgentError, InputError
from agent.daemon.signals import Signals
from agent.spec.site import SiteSpec


@click.command()
@config_argument
@click.option("--once", is_flag=True, help="Print one round of readings, and publish nothing.")
@json_option
@login_options
def command(
    config: Path, once: bool, as_json: bool, username: str | None, password_file: Path | None
) -> None:
    """Read equipment by SNMP and Modbus, and publish the readings.

    It only reads, and never writes to equipment.
    """
    if as_json and not once:
        raise InputError("needs --once", key="--json")
    site = load_for("poll", config, username, password_file)
    if once:
        _print_one_round(site, as_json)
        return
    signals = Signals()
    from agent.poll.service import run_poll

    start_logging()
    run_poll(site, signals)


def _print_one_round(site: SiteSpec, as_json: bool) -> None:
    from agent.poll.devices import read_once

    rounds = asyncio.run(read_once(site.poll))
    if as_json:
        print_json({device: result.values for device, result in rounds.items()})
        for device, result in rounds.items():
            for name, error in result.errors.items():
                remark(f"{device}: {name}: {error}")
    else:
        rows = [
            (device, name, str(result.values.get(name, f"ERROR: {result.errors.get(name)}")))
            for device, result in rounds.items()
            for name in site.poll[device].values
        ]
        print_table(("DEVICE", "VALUE", "READING"), rows)
    if failed := sum(len(result.errors) for result in rounds.values()):
        total = sum(len(device.values) for device in site.poll.values())
        raise AgentError(f"{failed} of {total} values could not be read")
