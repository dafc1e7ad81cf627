"""`studies`: list, show and compare what `system --store` has kept."""

from pathlib import Path

import click

from agent.cli.options import FILE, json_option, report_option
from agent.cli.output import print_json, print_table, save_report
from agent.cli.system import show_study
from agent.core.errors import InputError


@click.command("studies")
@click.argument("store", type=FILE)
@click.argument("numbers", nargs=-1, type=int)
@json_option
@report_option
def command(store: Path, numbers: tuple[int, ...], as_json: bool, report: Path | None) -> None:
    """List the system studies in a STORE, show one by its number, or compare several."""
    from agent.analysis.system.output import tables
    from agent.analysis.system.store import load_lives, load_studies

    if report and not numbers:
        raise InputError("needs the number of a study, or several to compare", key="--report")
    found = load_studies(store, tuple(dict.fromkeys(numbers)))
    if len(found) == 1 and numbers:
        (one,) = found
        inputs = {"model_text": one.model, "data": load_lives(store, one.id)}
        show_study(one.study, one.as_json() | inputs if as_json else None, report)
        return
    studies = {each.id: each.study for each in found}
    if as_json:
        print_json({"studies": [each.as_json() for each in found]})
    else:
        created = {each.id: each.created for each in found}
        table = tables.comparison_table(studies) if numbers else tables.listing(studies, created)
        print_table(table.columns, table.rows)
    if report:
        from agent.analysis.system.output.report import comparison_report

        save_report(comparison_report(studies), report)
