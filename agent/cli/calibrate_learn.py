import os
from pathlib import Path

import click

from agent.calibrate.learn import learn
from agent.cli.file_options import file_options
from agent.cli.options import config_argument, json_option
from agent.cli.output import print_json, remark
from agent.core.errors import InputError
from agent.core.text import listed
from agent.detect.site import load_site
from agent.files.matching_detectors import detectors_in_file
from agent.files.options import ReadOptions


@click.command()
@config_argument
@click.argument("target", metavar="NAME[=FILE] | FILE")
@json_option
@file_options
def command(config: Path, target: str, as_json: bool, read_options: ReadOptions) -> None:
    """Learn from healthy history, and print YAML for the detector.

    NAME is a detector of CONFIG. Without FILE, the history is what the agent has stored. A drift
    detector gets a baseline; a failure_rate detector gets its MTBF. A FILE alone is for the
    one detector that it has a column for.
    """
    name, _, source = target.partition("=")
    site = load_site(config, offline=True)
    if name not in site.detectors and os.path.isfile(target):
        name, *others = detectors_in_file(site.detectors, target, read_options)
        if others:
            example = f"calibrate learn {config} {name}={target}"
            raise InputError(
                f"has data for {listed([name, *others])}; name one: {example}", file=target
            )
        source = target
    learned = learn(site, name, source or None, read_options.for_detector(name, site.detectors))
    if as_json:
        print_json({"spec": learned.keys, **learned.figures, "warnings": learned.warnings})
    else:
        click.echo(learned.as_yaml())
    for warning in learned.warnings:
        remark(f"warning: {warning}")
