"""The commented YAML that `init` prints."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import median_high
from typing import Any

import yaml

from agent.core.durations import DAY, HOUR, MINUTE, YEAR, format_duration
from agent.core.errors import quoted
from agent.payloads.discovery.signals import Signal
from agent.payloads.discovery.survey import Survey
from agent.spec.matching import path_steps

MOST_DETECTORS = 500
_MOST_TOPICS_LISTED = 30
_ROUND_SECONDS = (
    *(1, 2, 3, 5, 10, 15, 20, 30),
    *(MINUTE * n for n in (1, 2, 3, 5, 10, 15, 20, 30)),
    *(HOUR * n for n in (1, 2, 3, 4, 6, 8, 12)),
    *(DAY * n for n in (1, 2, 7)),
)
_GUESSED_SECONDS = 5 * MINUTE
_FEWEST_SAMPLES_TO_AN_ALARM = 2000
_EMPTY_WORDS = frozenset(("v", "value", "values", "fields", "payload", "params", "data", "sensor"))
_TEMPERATURE = re.compile(r"(?:^|_)(?:temp|temperature|temperatur)(?:$|_|[0-9])")


def site_file(
    site: str, mqtt: dict[str, Any], survey: Survey, found: Iterable[Signal]
) -> tuple[str, int]:
    """The file, and the number of its detectors."""
    signals = list(islice(found, MOST_DETECTORS + 1))
    named = _named(signals[:MOST_DETECTORS])
    temperatures = {name: signal for name, signal in named.items() if _TEMPERATURE.search(name)}
    lines = [
        "# Made by `navaid-agent init`. Delete the detectors that you do not need, and set the",
        "# limits of the others. Each learns its signal's noise before it looks for drift.",
        f"site: {_yaml(site)}",
        "mqtt:",
        *(f"  {key}: {_yaml(value)}" for key, value in mqtt.items()),
        "detectors:",
    ]
    for name, signal in named.items():
        lines += [f"  {_yaml(name)}:", *(f"    {line}" for line in _detector(signal))]
        if temperatures and name not in temperatures:
            lines += [f"    {line}" for line in _compensation(signal, temperatures)]
        lines.append("")
    if survey.is_full or len(signals) > MOST_DETECTORS:
        lines.append("# There were more topics or signals than these. Choose some with --topic.")
    lines += _other_topics(survey, {signal.keys["topic"] for signal in signals})
    return "\n".join(lines).rstrip() + "\n", len(named)


def _detector(signal: Signal) -> Iterator[str]:
    low, high = min(signal.values), max(signal.values)
    heard = f"always {low:g}" if low == high else f"from {low:g} to {high:g}"
    yield f"# Readings heard: {len(signal.values):,}, {heard}."
    yield "kind: drift"
    for key, value in signal.keys.items():
        if key == "timezone":
            yield "# The stamps state no zone. For summer time, write one such as Europe/Kyiv."
        yield f"{key}: {_yaml(value)}"
    if signal.stamp == "none":
        yield "# The messages have no stamp, so the time of arrival counts."
    gaps = sorted(signal.gaps_seconds)
    seconds = _GUESSED_SECONDS
    if gaps:
        seconds = min(_ROUND_SECONDS, key=lambda step: abs(step - median_high(gaps)) / step)
    else:
        yield "# Too few readings came to show their rate. Correct this guess, or listen longer."
    yield f"sample_every: {_duration(seconds)}"
    if len(gaps) > 3 and gaps[len(gaps) * 3 // 4] > 3 * max(gaps[len(gaps) // 4], 1):
        yield "# The readings came unevenly. If the sensor reports only changes, add:"
        yield "# on_change: true"
    years = max(1, round(_FEWEST_SAMPLES_TO_AN_ALARM * seconds / YEAR))
    yield f"false_alarm_every: {years}y"
    yield "# limits: {lower: ..., upper: ...}"


def _compensation(signal: Signal, temperatures: dict[str, Signal]) -> Iterator[str]:
    """A temperature on the signal's own topic is the likeliest to affect it."""
    topic = signal.keys["topic"]
    name = max(temperatures, key=lambda name: temperatures[name].keys["topic"] == topic)
    yield "# If it follows the temperature, take that out before the trend test:"
    yield f"# compensate: {_yaml({name: temperatures[name].keys})}"


def _other_topics(survey: Survey, used: set[str]) -> Iterator[str]:
    others = [topic for topic in survey.topics if topic not in used]
    if others:
        yield "# These topics gave no detector:"
    for topic in others[:_MOST_TOPICS_LISTED]:
        yield f"#   {quoted(topic, 200)}: {survey.unreadable.get(topic, 'it had no numbers')}"
    if len(others) > _MOST_TOPICS_LISTED:
        yield f"#   and {len(others) - _MOST_TOPICS_LISTED:,} more"
    if set(others) - survey.unreadable.keys():
        yield "# For one that reports failures, or with status: {down: [FAULT]} states, add:"
        yield "#  failures: {kind: failure_rate, topic: ..., mtbf: 4000h, false_alarm_every: 10y}"


def _named(signals: list[Signal]) -> dict[str, Signal]:
    """By the sensor and the value's path, and by the topic too where those are not enough."""
    short = [_slug(_words(signal)) for signal in signals]
    counts, named = Counter(short), dict[str, Signal]()
    for name, signal in zip(short, signals, strict=True):
        if counts[name] > 1 or not name[:1].isalpha():
            name = _slug([signal.keys["topic"], name]) or "signal"
        unique, number = name, 1
        while unique in named:
            number += 1
            unique = f"{name}_{number}"
        named[unique] = signal
    return named


def _words(signal: Signal) -> list[str]:
    """A number such as a channel's says little alone, so it keeps its key."""
    words = [
        f"{path_steps(path)[-1]}{value}" if str(value).isdigit() else str(value)
        for path, value in signal.keys.get("where", {}).items()
        if value is not None
    ]
    steps = path_steps(signal.keys.get("value", ""))
    return words + [step for step in steps if step.lower() not in _EMPTY_WORDS]


def _slug(words: list[str]) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", " ".join(words)).lower()
    return "_".join(re.findall(r"[^\W_]+", text))[-56:].strip("_")


def _duration(seconds: float) -> str:
    return format_duration(seconds).replace(" ", "")


def _yaml(value: Any) -> str:
    """On one line, and quoted wherever YAML needs it."""
    flow = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6
    )
    return flow.strip()[1:-1]
