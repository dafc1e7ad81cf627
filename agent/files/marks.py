"""The pauses and dismissals in a file that `export` wrote, so that `replay` agrees with `run`."""

from dataclasses import replace
from typing import cast, get_args

from agent.core.errors import InputError, quoted
from agent.core.inputs import Mark, MarkAction
from agent.core.stamps import parse_stamp
from agent.files.options import ReadOptions
from agent.files.tables.sheet import open_sheet
from agent.files.writing import unguarded

MARK_COLUMNS = ("command", "pause_from", "pause_until", "who", "why")


def read_marks(source: str, options: ReadOptions) -> tuple[list[Mark], ReadOptions]:
    """The marks by time, and the options that read the file's other rows."""
    sheet = open_sheet(source, replace(options, remark=lambda text: None), ["time", *MARK_COLUMNS])
    if not {"time", *MARK_COLUMNS} <= set(sheet.names):
        return [], options
    marks = []
    for lines, rows in sheet.keeping("command", lambda cell: bool(cell.strip())).blocks():
        for line, row in zip(lines, rows, strict=True):
            time, action, start, until, who, why = (
                unguarded(row[sheet.positions[name]]) for name in ("time", *MARK_COLUMNS)
            )
            try:
                if action not in get_args(MarkAction):
                    raise InputError(f"{quoted(action)} is no command; write pause or resume")
                start_time = parse_stamp(start or time, options.zone) if action == "pause" else None
                end_time = parse_stamp(until, options.zone) if action == "pause" else None
                stamp = parse_stamp(time, options.zone)
            except InputError as error:
                raise sheet.error(line, None, error.problem) from None
            marks.append(Mark(stamp, cast(MarkAction, action), who, why, start_time, end_time))
    marks.sort(key=lambda mark: mark.time)
    return marks, replace(options, where={**options.where, "command": ("",)})
