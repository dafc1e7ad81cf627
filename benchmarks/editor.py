"""The editor in Chromium: how soon the figures follow a change, in models of 30 elements."""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks._common import print_table
from tests.web.browser import chromium, open_page
from tests.web.servers import Server

NAMES = [f"e{number}" for number in range(30)]
CHANGES = 7
_TIMED_CHANGE = """async ([field, value]) => {
    const results = document.querySelector(".results"), began = performance.now();
    const until = async (holds) => {
        while (!holds()) await new Promise(requestAnimationFrame);
        return (performance.now() - began) / 1000;
    };
    const mean = () => results.querySelector(".estimate").textContent, before = mean();
    field.value = value;
    field.dispatchEvent(new Event("input"));
    return [await until(() => mean() != before), await until(() => results.ariaBusy == "false")];
}"""


def triples(*kinds: str) -> dict[str, object]:
    """e0 in series with groups of the other elements."""
    groups = []
    for number, first in enumerate(range(1, len(NAMES), 3)):
        kind, of = kinds[number % len(kinds)], NAMES[first : first + 3]
        keys = {"parallel": of, "k_of_n": {"k": 2, "of": of}, "standby": {"of": of}}
        groups.append({kind: keys[kind]})
    return {"structure": {"series": [NAMES[0], *groups]}}


def grid() -> dict[str, object]:
    edges = [[NAMES[n], NAMES[n + 1]] for n in range(29) if n % 6 < 5]
    edges += [[NAMES[n], NAMES[n + 6]] for n in range(24)]
    nodes = {name: name for name in NAMES}
    return {"network": {"source": NAMES[0], "sink": NAMES[-1], "edges": edges, "nodes": nodes}}


def models(folder: Path) -> dict[str, dict[str, object]]:
    """The data is simulated: 30 lives for each element."""
    rng = np.random.default_rng(1)
    stated = {
        name: {"distribution": "weibull", "shape": 1.5, "scale": 9000 + 100 * number}
        for number, name in enumerate(NAMES)
    }
    repaired = {name: keys | {"repair": 8} for name, keys in stated.items()}
    recorded = dict(stated)
    for number, name in enumerate(NAMES[1:]):
        np.savetxt(folder / f"{name}.csv", 9000 * rng.weibull(1.5, 30), "%.1f")
        recorded[name] = {"data": f"{name}.csv"} | ({"fit": "weibull"} if number % 2 else {})
    return {
        "parallel and k-of-n groups": {"elements": stated} | triples("parallel", "k_of_n"),
        "an undirected grid of 5×6": {"elements": stated} | grid(),
        "groups, with 29 data files": {"elements": recorded} | triples("parallel", "k_of_n"),
        "groups, 3 of them standbys, with repair": {"elements": repaired}
        | triples("parallel", "k_of_n", "standby"),
    }


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    with chromium() as browser:
        for about, model in models(folder).items():
            (folder / "model.yaml").write_text(json.dumps(model))
            with (
                Server(folder, "edit", folder / "model.yaml") as editor,
                open_page(browser) as (page, errors),
            ):
                page.set_default_timeout(300_000)
                page.goto(editor.url)
                page.locator(".estimate").first.wait_for()
                opened = page.evaluate("performance.now() / 1000")
                page.locator("[aria-label^='e0,']").focus()
                field = page.get_by_label("Scale").element_handle()
                first, whole = zip(
                    *(
                        page.evaluate(_TIMED_CHANGE, [field, 1000 + 300 * n])
                        for n in range(CHANGES)
                    ),
                    strict=True,
                )
                assert not errors, errors
            medians = (statistics.median(first), max(first), statistics.median(whole), opened)
            yield about, *(f"{seconds:.2f}" for seconds in medians)


def main() -> None:
    columns = ("30 elements", "first estimate, s", "worst", "whole study, s", "on opening, s")
    with tempfile.TemporaryDirectory() as folder:
        print_table(columns, rows(Path(folder)))


if __name__ == "__main__":
    main()
