"""What a user can say about a file, where the file itself does not."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from typing import Any, Literal

from agent.core.errors import quoted
from agent.core.stamps import parse_zone
from agent.files.cells.names import tag_named

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


def _say_nothing(text: str) -> None:
    pass


class Roles(Mapping[str, str]):
    """The `--column` flags. It notes those that are used, so that a misspelt one is noticed."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        self._flags = {role: role for role in names}
        self.unused = set(names)

    def of_detector(self, detector: str) -> "Roles":
        """The roles that hold for all detectors, overridden by those given as `DETECTOR.ROLE`."""
        own = Roles(self._names)
        own._flags = {role: role for role in self._names if "." not in role}
        for flag in self._names:
            whose, _, role = flag.rpartition(".")
            if whose == detector.lower():
                own._flags[role] = flag
        own.unused = self.unused
        return own

    def __getitem__(self, role: str) -> str:
        self.unused.discard(self._flags[role])
        return self._names[self._flags[role]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._flags)

    def __len__(self) -> int:
        return len(self._flags)

    def items(self) -> Any:
        return [(role, self._names[flag]) for role, flag in self._flags.items()]

    def values(self) -> Any:
        return [name for _, name in self.items()]


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a table. Those that are None are inferred from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """For a role such as `value`, the column's name or number. Empty text says there is none."""
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a column's name or number, the values of which a row must have one."""
    timezone: str | tzinfo | None = None
    """Zone of the times that carry no offset; UTC if None."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    remark: Callable[[str], None] = _say_nothing
    """Gets what the user must be told, such as how many rows were skipped."""
    several_files: bool = False
    """Whether the options hold for files of different sorts, so that some may lack a column."""
    detector: str = ""
    """The name of the detector that the file is read for."""
    other_detectors: tuple[str, ...] = ()

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone) if isinstance(self.timezone, str) else self.timezone or UTC

    def for_detector(self, name: str, detectors: Iterable[str]) -> "ReadOptions":
        """The options for reading a file for one of a site's detectors."""
        roles = self.columns if isinstance(self.columns, Roles) else Roles(self.columns)
        others = tuple(other for other in detectors if other != name)
        return replace(self, columns=roles.of_detector(name), detector=name, other_detectors=others)

    def remark_if_anothers(self, source: str, what: str, name: str, own: Sequence[str]) -> None:
        """Point out a column or a tag that feeds one detector, but is named like another."""
        if not tag_named([name], own):
            for other in (other for other in self.other_detectors if tag_named([name], [other])):
                self.remark(
                    f"{source}: the {what} {quoted(name)} feeds {self.detector}, but is named like "
                    f"the detector {other}; is it the right file?"
                )
