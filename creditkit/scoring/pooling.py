"""The arithmetic of bins: weight of evidence, and pooling neighbours until the trend is monotone.

Bins are the rows of `counts`, whose two columns are survivors and defaults. `totals` is the same
pair for the whole sample. A pooling is given by the positions at which its bins start.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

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


def monotone_bins(counts: Counts, totals: Counts, trend: str, least: float) -> list[int]:
    """MAPA for a "falling" or "rising" default rate, with `least` or more loans in each bin.

    The smallest bin joins the neighbour with the nearer WoE, until none is too small. A bin that
    smoothing has put out of order is pooled too.
    """
    if trend == "rising":  # the same as a falling rate of survival
        counts, totals = counts[:, ::-1], totals[::-1]
    starts = pool_adjacent(counts)
    while len(starts) > 1:
        pooled = np.add.reduceat(counts, starts)
        sizes, steps = pooled.sum(axis=1), np.diff(weight_of_evidence(pooled, totals))
        if sizes.min() < least:
            small = int(sizes.argmin())
            left, right = np.r_[np.inf, steps, np.inf][small : small + 2]
            del starts[small if left <= right else small + 1]
        elif steps.min() <= 0:
            del starts[steps.argmin() + 1]
        else:
            break
    return starts
