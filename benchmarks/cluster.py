"""Solves on two Dask workers: python benchmarks/cluster.py [persisted] [lazy]"""

import pickle
import resource
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, wait

import problems
import scfw
import tables
from scfw._storage.dask.runners import ClusterRunner, is_lazy
from tables import Table
from timing import format_seconds, timed

GRID = np.linspace(-7, 6, 2000)


def mixture_block(rows: int, block_id: tuple[int, int]) -> np.ndarray:
    """Likelihoods of unit Gaussians on the grid, up to a factor."""
    rng = np.random.default_rng(block_id[0])
    draws = rng.choice([-3.0, 0.0, 2.0], rows, p=[0.2, 0.5, 0.3]) + rng.normal(size=rows)
    block = np.subtract.outer(draws, GRID)
    block *= block
    block *= -0.5
    return np.exp(block, out=block)


def portfolio_block(rows: int, block_id: tuple[int, int]) -> np.ndarray:
    return problems.portfolio(rows, len(GRID), seed=block_id[0])


def lazy_array(make_block: Any, blocks: int, rows: int = 7813) -> da.Array:
    """Each block has 125 MB."""
    chunks = ((rows,) * blocks, (len(GRID),))
    return da.map_blocks(make_block, rows, chunks=chunks, meta=np.empty((0, 0)))


def count_traffic() -> Counter[str]:
    """Tallies the rounds, and the pickled size of what tasks carry and return."""
    traffic: Counter[str] = Counter()
    keep, gather = ClusterRunner.keep, ClusterRunner.gather

    def counted_keep(runner: ClusterRunner, tasks: Any) -> Any:
        traffic["rounds"] += 1
        traffic["passes"] += is_lazy(tasks[0][1])
        traffic["bytes"] += sum(len(pickle.dumps(function)) for function, _ in tasks)
        return keep(runner, tasks)

    def counted_gather(runner: ClusterRunner, tasks: Any) -> Any:
        answers = gather(runner, tasks)
        traffic["bytes"] += len(pickle.dumps(answers))
        return answers

    ClusterRunner.keep, ClusterRunner.gather = counted_keep, counted_gather
    return traffic


def solve(A: Any) -> Any:
    result = scfw.minimize(scfw.LogUtility(A), scfw.Simplex())
    assert result.success, result.message
    return result


@contextmanager
def two_workers(memory: str) -> Iterator[Client]:
    options = {"threads_per_worker": 1, "memory_limit": memory, "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def in_memory(blocks: da.Array) -> np.ndarray:
    A = np.empty(blocks.shape)
    blocks.store(A, lock=False)
    return A


def median_solve(A: Any) -> tuple[float, Any]:
    return sorted((timed(partial(solve, A)) for _ in range(3)), key=lambda run: run[0])[1]


def persisted() -> Table:
    yield "2 GB", "In memory", "Persisted", "Ratio"
    # First, because a cluster takes time from the cores and sets OMP_NUM_THREADS to 1.
    kinds = (mixture_block, portfolio_block)
    local = [median_solve(in_memory(lazy_array(make_block, 16))) for make_block in kinds]
    for make_block, (near, expected) in zip(kinds, local, strict=True):
        with two_workers("4GB"):
            blocks = lazy_array(make_block, 16).persist()
            wait(blocks)
            far, result = median_solve(blocks)
        assert abs(result.fun - expected.fun) <= 1e-8 * abs(expected.fun)
        name = make_block.__name__.removesuffix("_block")
        yield name, format_seconds(near), format_seconds(far), f"{far / near:.1f}×"


def bytes_sent(dask_worker: Any) -> int:
    return dask_worker.transfer_outgoing_bytes_total


def peak_memory() -> int:
    """On Linux."""
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def block_slopes(x: np.ndarray, block: np.ndarray) -> np.ndarray:
    return ((1 / (block @ x)) @ block)[None]


def lazy() -> Table:
    A, traffic = lazy_array(mixture_block, 128), count_traffic()
    with two_workers("2GB") as client:
        seconds, result = timed(partial(solve, A))
        sent, peak = sum(client.run(bytes_sent).values()), max(client.run(peak_memory).values())
        # The gap again, in NumPy: on the simplex it is max(-gradient) - rows.
        layout = {"chunks": (1, len(GRID)), "meta": np.empty((0, 0))}
        slopes = A.map_blocks(partial(block_slopes, result.x), **layout).compute()
    gap = slopes.sum(axis=0).max() - A.shape[0]
    yield "Quantity", "Measured"
    yield "shape", f"{A.shape[0]:,} × {A.shape[1]:,}, {A.nbytes / 1e9:.0f} GB"
    yield "time", format_seconds(seconds)
    yield "iterations, passes, rounds", f"{result.nit}, {traffic['passes']}, {traffic['rounds']}"
    yield "to and from the client", f"{traffic['bytes'] / 1e6:.0f} MB"
    yield "sent by the workers in all", f"{sent / 1e6:.0f} MB"
    yield "peak memory of a worker", f"{peak / 1e9:.2f} GB"
    yield "value", f"{result.fun:,.0f}"
    yield "gap, and recomputed in NumPy", f"{result.gap:.2g}, {gap:.2g}"


if __name__ == "__main__":
    tables.main(__doc__, persisted, lazy)
