import os

import numpy as np

from agent.calibrate.workers import run_jobs


def test_results_depend_on_the_seed_and_not_on_the_cores(monkeypatch):
    def draws(seed, cores):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
        shares = []
        results = run_jobs([np.random.Generator.random] * 4, seed, shares.append)
        assert shares == [0.25, 0.5, 0.75, 1]
        return results

    assert draws(1, cores=1) == draws(1, cores=3) != draws(2, cores=3)
    assert len(set(draws(1, cores=1))) == 4
