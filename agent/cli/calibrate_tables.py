"""`calibrate tables`: make the threshold tables, check them, or draw them."""

import secrets
from dataclasses import asdict
from pathlib import Path

import click

from agent.calibrate.make_tables import make_tables
from agent.calibrate.synthesis_report import synthesis_report
from agent.calibrate.verify import Check, check_rows, verify_tables
from agent.cli.options import DEFAULT_SEED, json_option, report_option
from agent.cli.output import print_json, print_table, progress, remark
from agent.core.errors import AgentError
from agent.detect.stats.tables import SHIPPED

DEFAULT_FOLDER = Path("precomputed_tables")


@click.command("tables")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help=f"Folder to write the tables to (default: ./{DEFAULT_FOLDER}), or to --verify.",
)
@click.option(
    "--verify",
    is_flag=True,
    help="Write no tables: check the agent's own, or those in --out. Exits with 1 on a mismatch.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    help=f"Seed of the random numbers (default: {DEFAULT_SEED}, or a fresh one with --verify).",
)
@report_option
@json_option
def command(
    out: Path | None, verify: bool, seed: int | None, report: Path | None, as_json: bool
) -> None:
    """Make the threshold tables, or check them by simulation.

    Making them takes a few minutes on all cores, and checking them about one.
    --report on its own only draws the synthesis curves of the agent's tables.
    """
    if report:
        # Before the long work, in case the extra is missing.
        from agent.report.write import write_report

    if seed is None:
        seed = secrets.randbelow(10**9) if verify else DEFAULT_SEED
    folder = out or (SHIPPED if verify or report else DEFAULT_FOLDER)
    checks: list[Check] = []
    if verify:
        checks = _verify(folder, seed, as_json)
    elif out or not report:
        _make(folder, seed, as_json)
    elif as_json:
        print_json({"folder": str(folder), "report": str(report)})
    if report:
        write_report(synthesis_report(folder, checks, seed), report)
        remark(f"Wrote {report}.")
    if failed := sum(not check.matches for check in checks):
        raise AgentError(
            f"{failed} of {len(checks)} checks do not match the tables in {folder}; "
            f"make them again with: navaid-agent calibrate tables --out {folder}"
        )


def _make(folder: Path, seed: int, as_json: bool) -> None:
    remark(f"Making the tables in {folder} with seed {seed}; this takes a few minutes.")
    with progress("Simulating") as show:
        files = [str(path) for path in make_tables(folder, seed, show)]
    if as_json:
        print_json({"folder": str(folder), "seed": seed, "files": files})
    else:
        click.echo("\n".join(files))
    if folder.resolve() != SHIPPED.resolve():
        remark(f"The agent still uses its own tables, in {SHIPPED}.")


def _verify(folder: Path, seed: int, as_json: bool) -> list[Check]:
    remark(f"Checking the tables in {folder}; --seed {seed} repeats this run.")
    with progress("Simulating") as show:
        checks = verify_tables(folder, seed, show)
    matches = all(check.matches for check in checks)
    if as_json:
        results = [asdict(check) | {"matches": check.matches} for check in checks]
        print_json({"folder": str(folder), "seed": seed, "matches": matches, "checks": results})
    else:
        print_table(*check_rows(checks))
        verdict = "match" if matches else "do not match"
        click.echo(f"\nThe tables {verdict} (seed {seed}). The error is one standard error.")
    return checks
