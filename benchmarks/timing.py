"""Timing that can be compared between machines."""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits


def seconds(task: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several runs, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times)


def unit_b() -> float:
    """B, in seconds: one batched `numpy.linalg.eigh` of 400 real symmetric 39 x 39 matrices.

    That is the core of the sweep of Kiefer et al., JASA 153, 1386 (2023).
    """
    matrices = np.random.default_rng(0).standard_normal((400, 39, 39))
    matrices += matrices.swapaxes(1, 2)
    with threadpool_limits(1):  # idle threads spin, and their processor time would inflate the unit
        return seconds(lambda: np.linalg.eigh(matrices), repeats=9)
