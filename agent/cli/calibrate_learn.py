from pathlib import Path

import click

from agent.calibrate.learn import learn
from agent.cli.file_options import file_options
from agent.cli.options import config_argument, json_option
from agent.cli.output import print_json, remark
from agent.detect.site import load_site
from agent.files.options import ReadOptions


@click.command()
@config_argument
@click.argument("target", metavar="NAME[=FILE]")
@json_option
@file_options
def command(config: Path, target: str, as_json: bool, read_options: ReadOptions) -> None:
    """Learn from healthy history, and print YAML for the detector.

    NAME is a detector of CONFIG. Without FILE, the history is what the agent has stored. A drift
    detector gets a baseline; a failure_rate detector gets its MTBF.
    """
    name, _, source = target.partition("=")
    site = load_site(config, offline=True)
    learned = learn(site, name, source or None, read_options.for_detector(name, site.detectors))
    if as_json:
        print_json({"spec": learned.keys, **learned.figures, "warnings": learned.warnings})
    else:
        click.echo(learned.as_yaml())
    for warning in learned.warnings:
        remark(f"warning: {warning}")
