"""The flags that say how to read a table, for every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any

import click

from agent.cli.output import remark
from agent.core.errors import InputError, quoted
from agent.core.stamps import parse_zone
from agent.files.formats.encoding import check_encoding_name
from agent.files.options import ReadOptions, Roles


def _parse_columns(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Roles:
    names: dict[str, str] = {}
    for pair in given:
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not role or not equals:
            raise click.BadParameter(f"{quoted(pair)} is not ROLE=NAME, such as value=DDM")
        if role.lower() in names:
            raise click.BadParameter(f"{quoted(role)} is given twice; keep one")
        names[role.lower()] = name
    return Roles(names)


def _parse_where(
    ctx: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> dict[str, tuple[str, ...]]:
    where: dict[str, tuple[str, ...]] = {}
    for pair in given:
        column, equals, value = (part.strip() for part in pair.partition("="))
        if not column or not equals:
            raise click.BadParameter(f"{quoted(pair)} is not COLUMN=VALUE, such as tag=DDM")
        where[column] = (*where.get(column, ()), value)
    return where


def _checked_by(check: Callable[[str], object]) -> Callable[..., str | None]:
    def callback(ctx: click.Context, param: click.Parameter, given: str | None) -> str | None:
        try:
            if given is not None:
                check(given)
        except InputError as error:
            raise click.BadParameter(error.problem) from None
        return given

    return callback


_OPTIONS = (
    click.option(
        "--column",
        "read_columns",
        metavar="ROLE=NAME",
        multiple=True,
        callback=_parse_columns,
        help="The column for a role such as time, value or unit, by name or number. With "
        "DETECTOR.ROLE, it holds for that detector alone. Repeatable.",
    ),
    click.option(
        "--where",
        "read_where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_parse_where,
        help="Read only the rows with this value. Repeat it for more columns, or for other values.",
    ),
    click.option(
        "--timezone",
        "read_timezone",
        metavar="ZONE",
        callback=_checked_by(parse_zone),
        help="Zone of times with no offset, such as Europe/Kyiv. Default: the detector's, or UTC.",
    ),
    click.option(
        "--date-order",
        "read_date_order",
        type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
        help="How to read a date such as 03/04/2026.",
    ),
    click.option(
        "--decimal",
        "read_decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, for numbers such as 1,234.",
    ),
    click.option(
        "--encoding",
        "read_encoding",
        metavar="NAME",
        callback=_checked_by(check_encoding_name),
        help="The text's encoding, such as cp1251.",
    ),
    click.option(
        "--sheet", "read_sheet", metavar="NAME", help="The workbook's sheet, by name or number."
    ),
)
_FIELDS = ("columns", "where", "timezone", "date_order", "decimal", "encoding", "sheet")


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading flags to a command, which gets them as one argument, `read_options`."""

    @functools.wraps(command)
    def with_options(*args: Any, **kwargs: Any) -> Any:
        given = {field: kwargs.pop(f"read_{field}") for field in _FIELDS}
        # A file may be read twice, which is no reason to say everything twice.
        options = ReadOptions(**given, remark=functools.cache(remark))
        result = command(*args, read_options=options, **kwargs)
        for role in sorted(given["columns"].unused):
            remark(f"--column {role}=… had no effect: nothing here has the role {quoted(role)}")
        return result

    for option in reversed(_OPTIONS):
        with_options = option(with_options)
    return with_options
