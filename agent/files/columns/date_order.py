"""Whether a column's 03/04/2026 is in March or April, judged from as much of it as that takes."""

import re

from agent.core.errors import quoted
from agent.core.text import shown
from agent.files.cells.dates import parse_moment
from agent.files.options import DateOrder
from agent.files.tables.sheet import Sheet

_YEAR_NOT_FIRST = re.compile(r"(?<![0-9./:-])[0-9]{1,2}([-./]) ?[0-9]{1,2}\1 ?([0-9]{1,4})")


class DateOrders:
    """Infers a column's date order, for each separator apart: it may mix 21.12. and 12/21."""

    def __init__(self, sheet: Sheet, name: str) -> None:
        self.sheet = sheet
        self.name = name
        self._by_separator: dict[str, DateOrder] = {}

    def of(self, cell: str) -> DateOrder:
        if self.sheet.options.date_order:
            return self.sheet.options.date_order
        written = _YEAR_NOT_FIRST.search(cell)
        if written is None:
            return "dmy"
        separator, year = written.groups()
        if separator not in self._by_separator:
            order = self._by_separator[separator] = self._decide(separator)
            if len(year) == 2 and (moment := parse_moment(cell, order)):
                self.sheet.remark(
                    f"{shown(self.name)}: read {quoted(cell)} as {moment:%d %B %Y}; "
                    "give --date-order if that is wrong"
                )
        return self._by_separator[separator]

    def _decide(self, separator: str) -> DateOrder:
        # Loggers write 26-12-21 with the year first.
        orders: list[DateOrder] = ["dmy", "mdy", "ymd"] if separator == "-" else ["dmy", "mdy"]
        doubtful: dict[frozenset[DateOrder], tuple[int, str]] = {}
        previous = ""
        for line, cell in self.sheet.cells(self.name):
            written = _YEAR_NOT_FIRST.search(cell)
            if written is None or written[1] != separator or written[0] == previous:
                continue
            previous = written[0]
            days = {order: parse_moment(previous, order) for order in orders}
            orders = [order for order in orders if days[order]] or orders
            if len(orders) == 1:
                break
            for pair in ((a, b) for a in orders for b in orders if days[a] != days[b]):
                doubtful.setdefault(frozenset(pair), (line, previous))
        open_cases = [case for pair, case in doubtful.items() if pair <= set(orders)]
        # No country that writes dates with dots puts the month first.
        if not open_cases or separator == ".":
            return orders[0]
        line, text = open_cases[0]
        choices = (f"--date-order {o} for {parse_moment(text, o):%d %B %Y}" for o in orders)
        raise self.sheet.error(
            line,
            self.name,
            f"{quoted(text)} is ambiguous, and no other date settles it; "
            f"give {', or '.join(choices)}",
        )
