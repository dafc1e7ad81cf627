"""`adduser`: a login for the console."""

import sys
from pathlib import Path

import click

from agent.cli.options import FILE
from agent.web.server.users import ROLES, add_user


@click.command()
@click.argument("users", type=FILE)
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(ROLES),
    default="viewer",
    show_default=True,
    help="A viewer only looks. An operator also sends commands.",
)
def command(users: Path, name: str, role: str) -> None:
    """Add NAME to the console's file USERS, or set that user's password and role anew.

    It asks for the password, or takes it from the first line of a pipe.
    """
    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    is_new = add_user(users, name, role, password)
    click.echo(f"{'Added' if is_new else 'Changed'} {name}, with the role {role}, in {users}.")
