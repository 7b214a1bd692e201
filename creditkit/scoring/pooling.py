"""The arithmetic of bins: weight of evidence, and pooling neighbours until the trend is monotone.

Bins are the rows of `counts`, whose two columns are survivors and defaults. `totals` is the same
pair for the whole sample. A pooling is given by the positions at which its bins start.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from creditkit._checks import Floats

Counts: TypeAlias = NDArray[np.int64]


def weight_of_evidence(counts: Counts, totals: Counts) -> Floats:
    """WoE = ln(share of all survivors / share of all defaults). Baccega (2018), equation 2.11.

    A bin that lacks either class would have an infinite WoE. Such a bin, and no other, is smoothed:
    it gains half a loan of the rarer class, and enough of the other to match the sample's odds.

    >>> weight_of_evidence(np.array([[60, 10], [20, 0]]), np.array([100, 10])).round(3)
    array([-0.511,  1.609])
    """
    pure = (counts == 0).any(axis=1, keepdims=True)
    shares = counts / totals + pure * 0.5 / totals.min()
    return np.log(shares[:, 0] / shares[:, 1])


def information(counts: Counts, totals: Counts) -> Floats:
    """Each bin's part of the information value: (share of survivors - share of defaults) * WoE."""
    shares = counts / totals
    return (shares[:, 0] - shares[:, 1]) * weight_of_evidence(counts, totals)


def pool_adjacent(counts: Counts) -> list[int]:
    """The monotone adjacent pooling algorithm (MAPA), for a default rate that falls.

    Accumulate bins from the left, cut after the last one at which the cumulative default rate is
    highest, and start again from there. Baccega (2018), equations 2.6 and 2.7.

    >>> pool_adjacent(np.array([[127, 107], [194, 90], [135, 78], [164, 66], [183, 56]]))
    [0, 1, 3, 4]
    """
    starts, start = [], 0
    while start < len(counts):
        starts.append(start)
        survivors, defaults = counts[start:].cumsum(axis=0).T
        rate = defaults / (survivors + defaults)
        start += int(np.flatnonzero(rate == rate.max())[-1]) + 1
    return starts


def pool_small(counts: Counts, least: float) -> list[int]:
    """The likeliest pooling with `least` or more loans in each bin, or one bin if there is none.

    The best pooling of the first j bins is its last pool, after the best pooling of the rest.

    >>> pool_small(np.array([[900, 40], [28, 2], [20, 10]]), 50)
    [0, 1]
    """
    before = np.vstack([[0, 0], counts.cumsum(axis=0)])
    best, last_start = np.zeros(len(before)), np.zeros(len(before), int)
    for j in range(1, len(before)):
        pools = before[j] - before[:j]
        sizes = pools.sum(axis=1)
        likelihood = best[:j] + xlogy(pools, pools / sizes[:, None]).sum(axis=1)
        likelihood[sizes < least] = -np.inf
        best[j], last_start[j] = likelihood.max(), likelihood.argmax()
    starts = [int(last_start[-1])]
    while starts[0] > 0:
        starts.insert(0, int(last_start[starts[0]]))
    return starts


def monotone_bins(counts: Counts, totals: Counts, trend: str, least: float) -> list[int]:
    """MAPA for a "falling" or "rising" default rate, then `least` or more loans in each bin."""
    if trend == "rising":  # the same as a falling rate of survival
        counts, totals = counts[:, ::-1], totals[::-1]
    starts = pool_adjacent(counts)
    starts = [starts[i] for i in pool_small(np.add.reduceat(counts, starts), least)]
    while True:  # smoothing can put a bin's WoE out of order, although its default rate is not
        steps = np.diff(weight_of_evidence(np.add.reduceat(counts, starts), totals))
        if (steps > 0).all():
            return starts
        del starts[steps.argmin() + 1]
