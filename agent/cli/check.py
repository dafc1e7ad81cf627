from pathlib import Path

import click

from agent.cli.check_services import describe_services, service_warnings
from agent.cli.options import config_argument, json_option, report_option
from agent.cli.output import print_json, remark
from agent.daemon.running_config import earlier_running_site, keys_that_need_a_restart
from agent.detect.monitor import promise
from agent.detect.site import load_site_file


@click.command()
@config_argument
@json_option
@report_option
def command(config: Path, as_json: bool, report: Path | None) -> None:
    """Validate CONFIG, and say what each detector promises."""
    site = load_site_file(config, needs_detectors=report is not None)
    warnings = service_warnings(site, config)
    running = earlier_running_site(config)
    if keys := running and keys_that_need_a_restart(running, site):
        warnings.append(
            f"{', '.join(keys)}: changed since the agent started, so a reload will be refused; "
            "restart the agent"
        )
    promises = {name: promise(spec) for name, spec in site.detectors.items()}
    if as_json:
        detectors = {
            name: {"kind": site.detectors[name].kind, **made.figures, "warnings": made.warnings}
            for name, made in promises.items()
        }
        print_json({"site": site.site, "detectors": detectors})
    else:
        click.echo(f"{config} is valid." + f" The detectors of {site.site}:" * bool(promises))
        for name, made in promises.items():
            spec = site.detectors[name]
            click.echo(f"\n{name} ({spec.kind}, on {spec.topic})")
            for sentence in made.sentences:
                click.echo(f"  {sentence}")
        if services := describe_services(site):
            click.echo("\n" + "\n".join(services))
    for warning in warnings:
        remark(f"warning: {warning}")
    for name, made in promises.items():
        for warning in made.warnings:
            remark(f"warning: {name}: {warning}")
    if report:
        from agent.calibrate.promise_report import promise_report
        from agent.report.write import write_report

        write_report(promise_report(site), report)
