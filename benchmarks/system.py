"""The speed of `system`: exact grids beside RePyability, and simulated lives."""

import time

import numpy as np
from repyability import Network as PeerNetwork

from agent.analysis.system.lifetimes.families import FAMILIES
from agent.analysis.system.lifetimes.lives import Life, Parametric
from agent.analysis.system.solvers.exact import decision_diagram
from agent.analysis.system.solvers.monte_carlo import MonteCarloSolver
from agent.analysis.system.structure import Edge, Network, places
from benchmarks._common import best_seconds, print_table


def grid(rows: int, columns: int) -> Network:
    """From one corner to the opposite one, with an element on each edge."""
    pairs = [
        (f"{r},{c}", f"{r + down},{c + 1 - down}")
        for r in range(rows)
        for c in range(columns)
        for down in (0, 1)
        if r + down < rows and c + 1 - down < columns
    ]
    edges = tuple(Edge(start, end, f"{start}-{end}") for start, end in pairs)
    return Network("0,0", f"{rows - 1},{columns - 1}", edges)


def _exact_row(size: int) -> list[str]:
    def ours() -> float:
        network = grid(size, size)
        working = {name: np.array([0.9]) for name in places(network)}
        return float(decision_diagram(network).reliability(working)[0])

    def peer() -> float:
        network = grid(size, size)
        links = {edge.element: (edge.start, edge.end, 0.1) for edge in network.edges}
        return float(PeerNetwork(links, network.source, network.sink).sf())

    own, other = best_seconds(ours, peer, repeats=9 if size < 10 else 2)
    difference = abs(ours() - peer())
    return [
        f"{size}×{size}",
        f"{own:.3f}",
        f"{other:.3f}",
        f"{own / other:.2f}",
        f"{difference:.0e}",
    ]


def _simulation_row(rows: int, columns: int) -> list[object]:
    network = grid(rows, columns)
    life = Life(Parametric(FAMILIES["weibull"], np.log([1000.0]), np.array([0.5])))
    lives = dict.fromkeys(places(network), life)
    started = time.process_time()
    MonteCarloSolver(network, 100_000, seed=1).system_lives(lives, 100_000)
    return [f"{rows}×{columns}", len(lives), f"{time.process_time() - started:.2f}"]


def main() -> None:
    columns = ["exact grid", "seconds", "RePyability, seconds", "ratio", "difference in P"]
    print_table(columns, map(_exact_row, (6, 8, 10)))
    rows = [_simulation_row(8, 8), _simulation_row(23, 23)]
    print_table(["simulated grid", "elements", "CPU seconds for 100,000 lives"], rows)


if __name__ == "__main__":
    main()
