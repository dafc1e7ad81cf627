"""A time whose year, month, day, hour and minute each have a column."""

from dataclasses import replace

from agent.files.cells.names import key
from agent.files.columns.time_search import holds_dates
from agent.files.tables.sheet import Sheet

_PARTS = (
    ("year", "yyyy", "yr", "jahr", "рік", "год"),
    ("month", "mo", "mon", "monat", "місяць", "месяц"),
    ("day", "dd", "tag", "день"),
    ("hour", "hh", "hr", "stunde", "година"),
    ("minute", "min", "хвилина", "минута"),
    ("second", "sec", "ss", "sekunde", "секунда"),
)


def with_joined_date(sheet: Sheet) -> Sheet:
    """The sheet with one column `date` in place of the parts, if it has parts and no dates."""
    by_key = {key(name): name for name in sheet.names}
    found = [next((by_key[name] for name in names if name in by_key), "") for names in _PARTS]
    parts = found[: [*found, ""].index("")]
    if len(parts) < 3 or "date" in by_key or any(holds_dates(sheet, n) for n in sheet.names):
        return sheet
    places = [sheet.positions[name] for name in parts]

    def joined(row: list[str]) -> list[str]:
        numbers = [row[at].strip().removesuffix(".0").zfill(2) for at in places]
        clock = ":".join([*numbers[3:], "00", "00"][:3]) if numbers[3:] else ""
        row = row.copy()
        row[places[0]] = f"{'-'.join(numbers[:3])} {clock}".strip()
        return row

    others = {name: at for name, at in sheet.positions.items() if name not in parts}
    return replace(sheet.mapped(joined), positions={"date": places[0], **others})
