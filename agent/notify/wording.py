"""The words of a notification: in full, for an SMS, or as a digest."""

import re
from collections import Counter
from typing import Any, NamedTuple

from agent.core.durations import HOUR, format_duration
from agent.core.errors import InputError
from agent.core.events import Json
from agent.core.stamps import format_minute, parse_stamp
from agent.notify.outbox import Notice
from agent.spec.notify import SEVERITY_ORDER

SHORT_BELOW = 500
"""A route that takes fewer characters than this gets the short form, with no title."""
LONGEST_TITLE = 250
# Apprise escapes for HTML and Markdown, but some services find links and mentions in plain text.
_MARKUP = str.maketrans({"<": "(", ">": ")", "[": "(", "]": ")", "@": "(at)", "`": "'"})


class Message(NamedTuple):
    """`tone` is one of Apprise's types of notification."""

    title: str
    body: str
    tone: str = "info"


def compose(notices: list[Notice], max_length: int) -> Message:
    """One message, whose body has at most `max_length` characters."""
    is_short = max_length < SHORT_BELOW
    if len(notices) > 1:
        return _digest(notices, max_length, is_short)
    (notice,) = notices
    severe = notice.alarm["severity"] in ("critical", "major")
    tone = "success" if notice.cleared else "failure" if severe else "warning"
    if is_short:
        return Message("", _short(notice, max_length), tone)
    return Message(_headline(notice), _full(notice, max_length), tone)


def trial(site: str, route: str, max_length: int) -> Message:
    body = _cut(f"TEST from navaid-agent at {site}: the route {route} works.", max_length)
    return Message("" if max_length < SHORT_BELOW else f"TEST {site}: navaid-agent", body)


def plain(text: object) -> str:
    """Text from a payload, on one line and without markup.

    >>> plain("a\\r\\nBcc: b@c <b>")
    'a Bcc: b(at)c (b)'
    """
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    # A mail reader would decode =?utf-8?…?= in a subject.
    return re.sub(r" +", " ", printable).strip().translate(_MARKUP).replace("=?", "= ?")


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: max(0, length - 2)] + ".."


def _headline(notice: Notice, longest_name: int = 64) -> str:
    alarm = notice.alarm
    label = "CLEARED" if notice.cleared else alarm["severity"].upper()
    what = (alarm["detector"], alarm["alarm"])
    if not alarm["detector"]:
        what = (alarm["alarm"], alarm["details"]["status"])
    site, first, second = (_cut(plain(name), longest_name) for name in (alarm["site"], *what))
    return f"{'REMINDER ' * (notice.kind == 'reminder')}{label} {site}: {first} {second}"


def _minute(stamp: Any) -> str | None:
    try:
        return format_minute(parse_stamp(stamp)) if stamp else None
    except InputError:
        return None


def _time_left(details: Json) -> tuple[str | None, str | None]:
    """The cautious and the likely time to the limit."""
    hours = details.get("hours_to_limit")

    def quantile(name: str) -> str | None:
        figure = hours.get(name) if isinstance(hours, dict) else None
        is_usable = isinstance(figure, int | float) and 0 <= figure < 1e12
        return format_duration(figure * HOUR) if figure is not None and is_usable else None

    return quantile("p05"), quantile("p50")


def _deadline(details: Json) -> str | None:
    return _minute(details.get("start_maintenance_by") or details.get("safe_until"))


def _full(notice: Notice, max_length: int) -> str:
    alarm, details = notice.alarm, notice.alarm["details"]
    facts = {"Site": _cut(plain(alarm["site"]), 64), "Since": _minute(alarm["time"])}
    if notice.cleared:
        facts["Cleared"] = _minute(notice.cleared["time"])
    else:
        cautious, likely = _time_left(details)
        as_of = _minute(details.get("updated")) or facts["Since"]
        if cautious:
            guess = f", likely {likely}" if likely else ""
            facts["Time left"] = f"at least {cautious} (95 %){guess}, as of {as_of}"
        facts["Start maintenance by"] = _deadline(details)
        facts["State"] = "acknowledged" if alarm["state"] == "acknowledged" else None
    lines = "\n".join(f"{name}: {value}" for name, value in facts.items() if value)
    text = plain((notice.cleared or alarm)["text"])
    return f"{_cut(text, max_length - len(lines) - 2)}\n\n{lines}"


def _short(notice: Notice, max_length: int) -> str:
    """Names are cut before figures are. The agent's own text fills what room is left."""
    alarm = notice.alarm
    if notice.cleared:
        facts = [f"at {_minute(notice.cleared['time'])}"]
    else:
        cautious, deadline = _time_left(alarm["details"])[0], _deadline(alarm["details"])
        facts = [f"since {str(_minute(alarm['time']))[5:]}"]
        facts += [f"time left at least {cautious}"] if cautious else []
        facts += [f"start work by {deadline[5:]}"] if deadline else []
    for longest_name in range(64, 4, -1):
        line = f"{_headline(notice, longest_name)} {', '.join(facts)}"
        if len(line) <= max_length:
            break
    if len(facts) == 1 and len(line) + 20 < max_length:
        line += f". {plain((notice.cleared or alarm)['text'])}"
    return _cut(line, max_length)


def _digest(notices: list[Notice], max_length: int, is_short: bool) -> Message:
    """The most severe come first, and each alarm's notices stay in order."""
    counts = Counter(notice.kind for notice in notices)
    title = f"DIGEST of {len(notices)}: " + ", ".join(f"{n} {kind}" for kind, n in counts.items())
    ordered = sorted(notices, key=lambda notice: SEVERITY_ORDER.index(notice.alarm["severity"]))
    lines = [_headline(n, 20) if is_short else _short(n, SHORT_BELOW // 2) for n in ordered]
    for shown in range(len(lines), -1, -1):
        more = [f"and {len(lines) - shown} more"] if shown < len(lines) else []
        body = "\n".join([title] * is_short + lines[:shown] + more)
        if len(body) <= max_length:
            break
    return Message("" if is_short else title, body, "warning")
