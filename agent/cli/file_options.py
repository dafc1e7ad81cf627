"""The flags that say how to read a table, for every command that reads one."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import click

from agent.cli.output import remark
from agent.core.errors import InputError, quoted
from agent.core.stamps import parse_zone
from agent.files.formats.encoding import check_encoding_name
from agent.files.options import ReadOptions


class _Columns(Mapping[str, str]):
    """The `--column` flags. It notes the roles asked for, so that a misspelt one is noticed."""

    def __init__(self, names: dict[str, str]) -> None:
        self.names = names
        self.unused = set(names)

    def __getitem__(self, role: str) -> str:
        self.unused.discard(role)
        return self.names[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def items(self) -> Any:
        return self.names.items()

    def values(self) -> Any:
        return self.names.values()


def _parse_columns(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> _Columns:
    names: dict[str, str] = {}
    for pair in given:
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not role or not equals:
            raise click.BadParameter(f"{quoted(pair)} is not ROLE=NAME, such as value=DDM")
        if role.lower() in names:
            raise click.BadParameter(f"{quoted(role)} is given twice; keep one")
        names[role.lower()] = name
    return _Columns(names)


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
        help="The column for a role such as time, value or unit, by name or number. Repeatable.",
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
_FIELDS = ("columns", "timezone", "date_order", "decimal", "encoding", "sheet")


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
