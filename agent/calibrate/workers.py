"""Seeded jobs on all cores. The results do not depend on how many cores there are."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")
Progress = Callable[[float], None]


def run_jobs(
    jobs: Sequence[Callable[[np.random.Generator], Result]], seed: int, progress: Progress
) -> list[Result]:
    """Each job's result, in order. A job gets random numbers of its own, and must pickle."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    seeded = zip(jobs, np.random.default_rng(seed).spawn(len(jobs)), strict=True)
    results: list[Result] = []
    # Ctrl-C reaches every process. Only this one should answer it, by ending the pool.
    with multiprocessing.Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        for result in pool.imap(_run, seeded):
            results.append(result)
            progress(len(results) / len(jobs))
    return results


def _run(seeded: tuple[Callable[[np.random.Generator], Result], np.random.Generator]) -> Result:
    job, rng = seeded
    return job(rng)
