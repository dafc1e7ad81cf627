import logging
import os
from pathlib import Path

import click

from agent.cli.options import config_argument


@click.command()
@config_argument
def command(config: Path) -> None:
    """Run the agent: MQTT in, alarms out.

    SIGHUP reloads CONFIG. SIGTERM and Ctrl-C stop the agent cleanly.
    """
    from agent.daemon.footprint import keep_imports_small
    from agent.daemon.signals import Signals

    # Before the slow imports, during which a SIGHUP would otherwise end the process.
    signals = Signals()
    keep_imports_small()
    from agent.daemon.loop import run_daemon

    # The systemd journal has times of its own.
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.INFO, format=f"{stamp}%(levelname)s %(message)s")
    run_daemon(config, signals)
