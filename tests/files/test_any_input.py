"""Whatever a file holds, reading it gives a result or an InputError."""

import math
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from agent.core.errors import InputError
from agent.files.failures.log import read_failure_log
from agent.files.options import ReadOptions
from agent.files.readings import read_readings
from agent.files.tables.table import read_table

NAMES = ("time", "date", "value", "unit", "event", "interval_h", "operating_d", "time_ms", "")
CELLS = (
    *("", "0", "1", "-1", "1.234", "1,234", "2,5", "1e99", "nan", "46377.5", "1797861900", "a"),
    *("2026-10-25 03:30", "2026-03-29 03:30", "9999-12-31 24:00", "0001-01-01T00:00+14:00"),
    *("03/04/2026", "13.04.26", "26-03-15", "14:05", "start", "end", "up", "down", '"', "Total"),
)
ROWS = st.lists(st.sampled_from(CELLS) | st.text(max_size=3), min_size=1, max_size=3)
TABLES = st.builds(
    lambda header, rows, delimiter: "\n".join(map(delimiter.join, [header, *rows])).encode(),
    st.lists(st.sampled_from(NAMES), min_size=1, max_size=4),
    st.lists(ROWS, max_size=5),
    st.sampled_from(",;\t"),
)


def read_in_every_way(path, options):
    with suppress(InputError):
        assert all(math.isfinite(t + v) for t, v in read_readings(path, "value", options))
    with suppress(InputError):
        log = read_failure_log(path, options)
        assert [r.time for r in log.reports] == sorted(r.time for r in log.reports)
        assert all(min([*own.seconds, own.tail_seconds]) >= 0 for own in log.by_unit.values())
    with suppress(InputError):
        table = read_table(path, options)
        for name in table.names:
            for column in (table.texts, table.numbers, table.stamps):
                with suppress(InputError):
                    assert len(column(name)) == len(table)


@settings(max_examples=400)
@given(TABLES | st.binary(max_size=40), st.sampled_from([None, "Europe/Kyiv"]))
def test_only_input_errors_come_out(tmp_path_factory, content, zone):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    read_in_every_way(path, ReadOptions(timezone=zone))
