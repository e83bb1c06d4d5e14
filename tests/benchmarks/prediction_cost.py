"""The cost of large tables of units, and of many distinct counts: python -m tests.benchmarks.prediction_cost"""

import time
import tracemalloc
import warnings

import numpy as np
from scipy.sparse import random_array

import mppp


def cost(work):
    """The median time of seven runs, and the peak of the memory allocated."""
    work()
    times = []
    for _ in range(7):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([np.median(times), peak])


def of_units():
    rng, costs = np.random.default_rng(0), []
    for density in (0.01, 0.1):
        table = random_array((2000, 20_000), density=density, format="csr", rng=rng)
        table.data = rng.poisson(3 * rng.beta(0.3, 1, 20_000)[table.indices]).astype(float)
        table.eliminate_zeros()
        pooled = mppp.Units(table).pooled()
        costs.append(cost(lambda table=table: mppp.forecast(mppp.Units(table, ordered=True))))
        ratio = costs[-1][0] / cost(lambda pooled=pooled: mppp.forecast(pooled))[0]
        print(f"2,000 × 20,000 with {table.nnz:,} filled cells: {ratio:.1f} times a pooled forecast's time")
    print("Ten times the cells: {:.1f} times the time and {:.1f} times the memory".format(*costs[1] / costs[0]))


def of_distinct_counts():
    rare = {k: 100_000 // k**2 for k in range(1, 100)}
    for size in (450, 4500, 45_000, 450_000):
        sample = mppp.Frequencies(rare | dict.fromkeys(range(100, 100 + size), 1))
        seconds, peak = cost(lambda sample=sample: mppp.diversity(sample))
        print(f"diversity with {size:,} distinct counts: {seconds:.2f} s, {peak / 2**20:.0f} MiB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    of_units()
    of_distinct_counts()
