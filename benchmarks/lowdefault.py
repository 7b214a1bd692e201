"""Time and error of the low-default methods, beside plain simulation and riskvalidation.

    python -m uv pip install riskvalidation
    python benchmarks/lowdefault.py

Seven grades at 90%, with an asset correlation of 0.12 and a year correlation of 0.3. The time is
the median of five runs. The error is the largest relative gap, over the grades, to a simulation of
four million antithetic paths of the factor, whose own error is below 0.1%. Plain simulation is the
method of Tsoukas (2020), here with 10,000 paths.
"""

import statistics
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from riskvalidation.engines import low_default as peer
from scipy.optimize import newton
from scipy.special import bdtr, ndtr, ndtri

from creditkit import lowdefault

OBLIGORS, DEFAULTS = [80, 150, 300, 400, 250, 120, 50], [0, 0, 0, 1, 1, 2, 2]
LEVEL, RHO, TAU = 0.9, 0.12, 0.3


def ours(years: int) -> NDArray:
    world = {"rho": RHO, "year_correlation": TAU}
    return lowdefault.most_prudent(OBLIGORS, DEFAULTS, LEVEL, years=years, **world).to_numpy()


def simulated(years: int, paths: int, starts: NDArray, seed: int) -> NDArray:
    covariance = TAU ** np.abs(np.arange(years)[:, None] - np.arange(years))
    z = np.random.default_rng(seed).multivariate_normal(np.zeros(years), covariance, paths // 2)
    shocks = np.sqrt(RHO) * np.concatenate([z, -z])

    def excess(c: float, grade: int) -> float:
        survival = ndtr((shocks - c) / np.sqrt(1 - RHO)).prod(axis=1)
        return bdtr(sum(DEFAULTS[grade:]), sum(OBLIGORS[grade:]), 1 - survival).mean() - 1 + LEVEL

    return ndtr([newton(excess, c, args=(g,), tol=1e-5) for g, c in enumerate(ndtri(starts))])


def theirs(years: int) -> list[float]:
    if years == 1:
        return peer.most_prudent_pd(OBLIGORS, DEFAULTS, LEVEL, RHO)["pd"]
    world = {"rho": RHO, "theta": TAU, "years": years}
    return peer.most_prudent_pd_multiperiod(OBLIGORS, DEFAULTS, LEVEL, **world)["pd"]


def milliseconds(run: Callable[[], object]) -> str:
    return f"{1000 * statistics.median(timeit.repeat(run, number=1, repeat=5)):,.0f} ms"


def cell(run: Callable[[], ArrayLike], truth: NDArray) -> str:
    return f"{milliseconds(run)}, error {np.max(np.abs(np.asarray(run()) / truth - 1)):.2%}"


def main() -> None:
    print(
        "| Case | Target | creditkit | Plain simulation | riskvalidation |\n|---|---|---|---|---|"
    )
    for years, target in {1: "50 ms", 5: "500 ms, 0.5%"}.items():
        starts = ours(years)
        truth = simulated(years, 4_000_000, starts, seed=0)
        runs: list[Callable[[], ArrayLike]] = [
            partial(ours, years),
            partial(simulated, years, 10_000, starts, 1),
            partial(theirs, years),
        ]
        print(
            f"| Bounds, {years} year(s) | {target} | {' | '.join(cell(x, truth) for x in runs)} |"
        )
    world = {"rho": RHO, "year_correlation": TAU}
    took = milliseconds(
        lambda: lowdefault.posterior([1000] * 5, [0, 1, 0, 3, 0], "uniform", **world).mean()
    )
    print(f"| Posterior, 5 years | 500 ms | {took} | | |")


if __name__ == "__main__":
    main()
