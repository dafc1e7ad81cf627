"""What a user can say about a file, where the file itself does not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal

from agent.core.stamps import parse_zone

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


def _say_nothing(text: str) -> None:
    pass


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a table. Those that are None are inferred from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """For a role such as `value`, the column's name or number. Empty text says there is none."""
    timezone: str | tzinfo | None = None
    """Zone of the times that carry no offset; UTC if None."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    remark: Callable[[str], None] = _say_nothing
    """Gets what the user must be told, such as how many rows were skipped."""

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone) if isinstance(self.timezone, str) else self.timezone or UTC
