"""The console in Chromium: how soon a page is usable, its size, and what it costs the daemon."""

import random
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks._common import print_table
from benchmarks._daemon import cpu_seconds, megabytes, received, start_and_await, write_site
from tests.broker import Agent, Client, Mosquitto, pour, wait_for
from tests.web.browser import chromium, open_page
from tests.web.fleets import alarm, health, state
from tests.web.servers import Server

DETECTORS, SITES, DETECTORS_A_SITE = 500, 200, 10
DAYS, LOADS = 400, 5
BROWSERS, BACKLOG, ROUNDS = 10, 50_000, 6

Row = tuple[str, str]


def readings(name: str, detectors: int, times: range) -> Iterator[tuple[str, str]]:
    rng = random.Random(times.start)
    for stamp in times:
        for number in range(detectors):
            yield f"{name}/{number}", f'{{"time": {stamp}, "value": {rng.gauss():.4f}}}'


def load(browser: Browser, url: str, is_usable: str) -> tuple[float, int]:
    """Seconds from the navigation until the condition holds and is painted, and bytes received."""
    painted = """async () => {
        await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
        return performance.now() / 1000;
    }"""
    sizes = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0)"
    with open_page(browser) as (page, errors):
        page.goto(url, wait_until="commit")
        while not page.evaluate(is_usable):
            time.sleep(0.02)
        measured = page.evaluate(painted), page.evaluate(sizes)
    assert not errors, errors
    return measured


def loads(browser: Browser, url: str, is_usable: str) -> str:
    seconds, sizes = zip(*(load(browser, url, is_usable) for _ in range(LOADS)), strict=True)
    return f"{_spread(seconds)}, {max(sizes) / 1e3:.0f} kB"


def has(selector: str, count: int) -> str:
    return f"document.querySelectorAll('{selector}').length == {count}"


def backlog_rate(broker: Mosquitto, agent: Agent, first_time: int) -> float:
    before, stamps = received(agent), range(first_time, first_time + BACKLOG // DETECTORS)
    pour(broker.port, readings("wide", DETECTORS, stamps))
    agent.log.unlink()
    with agent:
        while "connected" not in agent.log.read_text():
            time.sleep(0.005)
        started = time.perf_counter()
        while received(agent) < before + BACKLOG:
            time.sleep(0.02)
        seconds = time.perf_counter() - started
        agent.stop()
    return BACKLOG / seconds


def wide_site(browser: Browser, broker: Mosquitto) -> Iterator[Row]:
    agent, now = Agent(write_site(broker, "wide", DETECTORS)), round(time.time())
    two_weeks = range(now - 14 * 86_400, now - 3600, 3600)
    start_and_await(agent, broker, "wide")
    with Server(broker.folder, "web", agent.config) as web:
        try:
            pour(broker.port, readings("wide", DETECTORS, two_weeks))
            wait_for(lambda: received(agent) == DETECTORS * len(two_weeks), 300)
            web.get("/api/sites/wide/sparklines")
            usable = loads(browser, web.url, has(".sparkline", DETECTORS))
            yield f"the overview of {DETECTORS} detectors, with sparklines", usable
        finally:
            agent.stop()
        alone, watched, busy, first_times = [], [], 0.0, iter(range(now - 3600, now, 100))
        for _ in range(ROUNDS):
            alone.append(backlog_rate(broker, agent, next(first_times)))
            with ExitStack() as stack:
                for _ in range(BROWSERS):
                    page, _ = stack.enter_context(open_page(browser))
                    page.goto(web.url)
                    page.locator(".sparkline").last.wait_for()
                began, used = time.monotonic(), cpu_seconds(web.process.pid)
                watched.append(backlog_rate(broker, agent, next(first_times)))
                busy += (cpu_seconds(web.process.pid) - used) / (time.monotonic() - began)
        with_, without = max(watched), max(alone)
        yield (
            f"the daemon's backlog rate with {BROWSERS} browsers open",
            f"{with_:,.0f}/s against {without:,.0f}/s with none: {with_ / without:.2f}",
        )
        yield "the server's share of a core meanwhile", f"{busy / ROUNDS:.0%}"
        yield "the server's peak memory, for those", f"{megabytes(web.process.pid):.0f} MB"


def long_history(browser: Browser, broker: Mosquitto) -> Iterator[Row]:
    agent, now = Agent(write_site(broker, "long", 1)), round(time.time())
    minutes = range(now - DAYS * 86_400 + 3600, now, 60)
    start_and_await(agent, broker, "long")
    try:
        pour(broker.port, readings("long", 1, minutes))
        wait_for(lambda: received(agent) == len(minutes), 600)
        with Server(broker.folder, "web", agent.config) as web, open_page(browser) as (page, _):
            started = time.perf_counter()
            web.get("/api/sites/long/detectors/d0/history")
            yield "the first reading of that store, at the start", _since(started)
            page.goto(f"{web.url}#/sites/long/detectors/d0")
            line, seconds = page.locator(".chart > svg .line"), []
            for period in ("1 h", "400 d") * LOADS:
                line.wait_for(state="attached")
                started = time.perf_counter()
                with page.expect_response("**/history?from=*") as answer:
                    page.get_by_role("button", name=period).dispatch_event("click")
                answer.value.finished()
                page.evaluate("new Promise((f) => requestAnimationFrame(() => setTimeout(f)))")
                seconds.append(time.perf_counter() - started)
            assert line.get_attribute("d").count(",") > 900
            yield (
                f"{DAYS} days of minute readings, from the click to the drawing",
                _spread(seconds[1::2]),
            )
            yield "the server's peak memory, for that", f"{megabytes(web.process.pid):.0f} MB"
    finally:
        agent.stop()


def _spread(seconds: Sequence[float]) -> str:
    return f"{statistics.median(seconds):.2f} s (worst {max(seconds):.2f})"


def _since(started: float) -> str:
    return f"{time.perf_counter() - started:.2f} s"


def fleet(browser: Browser, broker: Mosquitto) -> Iterator[Row]:
    names = [f"site-{number}" for number in range(SITES)]
    messages = [health(name) for name in names]
    messages += [state(name, f"d{n}") for name in names for n in range(DETECTORS_A_SITE)]
    messages += [alarm(name, "d0", "risk", start_in_hours=n) for n, name in enumerate(names[::10])]
    with Client(broker.port) as client:
        client.publish_all(messages, retain=True)
    with Server(broker.folder, "web", "--url", broker.url) as web:
        wait_for(lambda: web.get("/api/sites")["broker_problem"] is None)
        usable = loads(browser, web.url, has("tbody tr", SITES))
        yield f"the overview of {SITES} sites of {DETECTORS_A_SITE} detectors", usable
        with open_page(browser) as (page, _), Client(broker.port) as client:
            page.goto(web.url)
            page.locator("tbody tr").last.wait_for()
            seconds = []
            for number in range(2 * LOADS):
                started, text = time.perf_counter(), f"change {number}"
                client.publish(*alarm(names[1], "d0", "limit", text=text), retain=True)
                while text not in page.locator("tbody tr").first.text_content():
                    time.sleep(0.02)
                seconds.append(time.perf_counter() - started)
        yield "from an alarm at the broker to that page", _spread(seconds)
        yield "the server's peak memory, for those", f"{megabytes(web.process.pid):.0f} MB"


def rows() -> Iterator[Row]:
    settings = ("allow_anonymous true", "max_queued_messages 0", "set_tcp_nodelay true")
    with chromium() as browser:
        for case in (fleet, long_history, wide_site):
            with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder), settings) as at:
                yield from case(browser, at)


def main() -> None:
    print_table(("what", "measured"), rows())


if __name__ == "__main__":
    main()
