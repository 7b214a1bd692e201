"""Simulation in chunks, with the same result for any number of workers."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from creditkit import _checks as checks
from creditkit._progress import progress

T = TypeVar("T")


def in_chunks(
    simulate: Callable[[np.random.Generator, int], T],
    draws: int,
    chunk: int,
    seed: int,
    n_jobs: int,
) -> list[T]:
    """Call ``simulate(rng, size)`` for each chunk of `draws`, each with its own spawned seed."""
    draws = checks.count("draws", draws)
    sizes = [min(chunk, draws - start) for start in range(0, draws, chunk)]
    streams = np.random.default_rng(checks.count("seed", seed, 0)).spawn(len(sizes))
    tasks = (delayed(simulate)(rng, size) for rng, size in zip(streams, sizes, strict=True))
    return list(progress(Parallel(n_jobs, return_as="generator")(tasks), "Simulating", len(sizes)))
