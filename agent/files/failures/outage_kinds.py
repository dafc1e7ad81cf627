"""Which rows of an outage log are planned work or changeovers. A row in doubt is an outage."""

from typing import Literal, NamedTuple

from agent.core.errors import quoted
from agent.core.text import listed
from agent.files.cells.names import key, words
from agent.files.failures.columns import event_named
from agent.files.tables.table import DataTable

Kind = Literal["outage", "planned", "changeover"]

_KIND_NAMES = (
    *("type", "outage_type", "type_of_outage", "event_type", "work_type", "category", "class"),
    *("classification", "art", "typ", "тип", "вид"),
)
_CAUSE_NAMES = (
    *("reason", "description", "remark", "remarks", "comment", "comments", "note", "notes"),
    *("ursache", "grund", "причина"),
)
# A value is of a kind if it has one of the first words, and no word beyond those and the second.
_WORDS: dict[Kind, tuple[str, str]] = {
    "planned": (
        "planned scheduled preventive preventative routine pm maintenance inspection calibration "
        "flight geplant wartung плановий планове планова плановый плановое",
        "outage work works shutdown downtime check annual periodic",
    ),
    "changeover": (
        "changeover switchover failover transfer over umschaltung перемикання переключение",
        "change switch auto automatic immediate to standby unplanned unscheduled",
    ),
    "outage": (
        "outage unplanned unscheduled corrective forced failure fault breakdown ungeplant ausfall "
        "störung відмова отказ",
        "maintenance shutdown downtime work equipment",
    ),
}
_YES = ("yes", "y", "true", "1", "x", "ja", "так", "да")
_NO = ("", "no", "n", "false", "0", "nein", "ні", "нет")


class OwnKinds(NamedTuple):
    """The values by which a user's own log marks its rows."""

    planned: tuple[str, ...] = ()
    changeover: tuple[str, ...] = ()


class KindColumns(NamedTuple):
    """`planned` and `changeover` hold yes or no."""

    kind: str | None
    planned: str | None
    changeover: str | None
    cause: str | None


def find_kind_columns(table: DataTable) -> KindColumns:
    kind, cause = table.find("kind", *_KIND_NAMES), table.find("cause", *_CAUSE_NAMES)
    planned = table.find("planned", "scheduled", "geplant")
    changeover = table.find("changeover", "switchover")
    if not (kind or planned or "kind" in table.sheet.options.columns):
        event = table.find("event")
        has_kinds = event and not all(event_named(text) for text in table.texts(event) if text)
        kind = event if has_kinds else cause
    return KindColumns(kind, planned, changeover, cause)


def read_kinds(table: DataTable, columns: KindColumns, own: OwnKinds) -> list[Kind]:
    texts = table.texts(columns.kind) if columns.kind else [""] * len(table)
    known = {text: _kind_of(text, own) for text in dict.fromkeys(texts)}
    unknown = [text for text, kind in known.items() if text and not (kind or event_named(text))]
    if unknown:
        table.sheet.remark(
            f"rows whose {quoted(columns.kind)} is {listed(unknown, 6)} count as outages; if some "
            "are not, give --planned VALUE or --changeover VALUE"
        )
    for value in (*own.planned, *own.changeover):
        if key(value) not in map(key, known):
            table.sheet.remark(f"no row is of the kind {quoted(value)}; check --column kind=NAME")
    kinds = [known[text] or "outage" for text in texts]
    marked: dict[Kind, str | None] = {"changeover": columns.changeover, "planned": columns.planned}
    for kind, name in marked.items():
        for row, text in enumerate(table.texts(name) if name else ()):
            if key(text) in _YES or _kind_of(text, own) == kind:
                kinds[row] = kind
            elif key(text) not in _NO and not _kind_of(text, own):
                raise table.error(row, name, f"{quoted(text)} is neither yes nor no; write one")
    return kinds


def _kind_of(text: str, own: OwnKinds) -> Kind | None:
    if key(text) in map(key, own.planned):
        return "planned"
    if key(text) in map(key, own.changeover):
        return "changeover"
    said = set(words(text))
    for kind, (telling, others) in _WORDS.items():
        if said & set(telling.split()) and said <= {*telling.split(), *others.split()}:
            return kind
    return None
