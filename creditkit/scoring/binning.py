"""Cut a feature into bins, and weigh the evidence of each."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from creditkit import _checks as checks
from creditkit._checks import Floats
from creditkit.errors import InputError
from creditkit.scoring import _values as read
from creditkit.scoring._samples import sample
from creditkit.scoring.bins import Binning
from creditkit.scoring.pooling import Counts, information, monotone_bins, weight_of_evidence

_TRENDS = ("falling", "rising")
_RARE_SHARE, _RARE_LOANS = 0.01, 5


def _count(classes: Counts, flags: Counts, size: int) -> Counts:
    return np.bincount(2 * classes + flags, minlength=2 * size).reshape(size, 2)


def _pool(
    counts: Counts, totals: Counts, trend: str | None, min_share: float
) -> tuple[list[int], str | None]:
    """Where the bins start, and the trend: as given, or the one with more information value."""
    least = round(min_share * totals.sum(), 6)
    starts = {t: monotone_bins(counts, totals, t, least) for t in ([trend] if trend else _TRENDS)}
    best = max(starts, key=lambda t: information(np.add.reduceat(counts, starts[t]), totals).sum())
    return starts[best], best if len(starts[best]) > 1 else trend


def _bin_numbers(
    values: pd.Series, flags: Counts, totals: Counts, trend: str | None, min_share: float, cuts: Any
) -> tuple[Counts, str | None, tuple[float, ...]]:
    numbers = read.floats(values)
    ordered = np.sort(numbers)
    edges: Floats = read.fine_cuts(ordered) if cuts is None else cuts
    loans, defaults = (
        np.diff(np.searchsorted(each, edges), prepend=0, append=len(each))
        for each in (ordered, np.sort(numbers[flags == 1]))
    )
    counts = np.column_stack([loans - defaults, defaults])
    if not loans.all():
        empty = read.intervals(tuple(edges.tolist()))[loans.argmin()]
        raise InputError(f"{read.title(values.name)} has no loans in '{empty}'. Remove a cut.")
    if cuts is None or trend is not None:
        starts, trend = _pool(counts, totals, trend, min_share)
        counts, edges = np.add.reduceat(counts, starts), edges[[each - 1 for each in starts[1:]]]
    return counts, trend, tuple(read.tidy(x, ordered) if cuts is None else float(x) for x in edges)


def _bin_categories(
    values: pd.Series, flags: Counts, totals: Counts, trend: str | None, min_share: float
) -> tuple[Counts, str | None, dict[Any, int]]:
    codes, names = read.categories(values)
    classes = np.arange(len(names))
    if read.kind(values) == "ranks":
        starts, trend = _pool(_count(codes, flags, len(names)), totals, trend, min_share)
    else:  # the order is that of the default rate, which the rare categories share
        loans, defaults = np.bincount(codes), np.bincount(codes, flags)
        rare = loans < max(min(_RARE_SHARE, min_share) * totals.sum(), _RARE_LOANS)
        loans[rare], defaults[rare] = loans[rare].sum(), defaults[rare].sum()
        rates, classes = np.unique(-defaults / loans, return_inverse=True)
        starts, _ = _pool(_count(classes[codes], flags, len(rates)), totals, "falling", min_share)
    rows = np.searchsorted(starts, classes, side="right") - 1
    counts = _count(rows[codes], flags, len(starts))
    return counts, trend, dict(zip(names, rows.tolist(), strict=True))


def _table(counts: Counts, totals: Counts, labels: list[str]) -> pd.DataFrame:
    loans = counts.sum(axis=1)
    columns = {
        "loans": loans,
        "share": loans / totals.sum(),
        "defaults": counts[:, 1],
        "default_rate": counts[:, 1] / loans,
        "woe": weight_of_evidence(counts, totals),
        "iv": information(counts, totals),
    }
    return pd.DataFrame(columns, pd.Index(labels, name="bin"))


def bin_feature(
    values: ArrayLike,
    defaulted: ArrayLike,
    *,
    min_share: float = 0.05,
    trend: str | None = None,
    cuts: ArrayLike | None = None,
    special: Any = (),
) -> Binning:
    """Bin one feature so that its default rate is monotone. Baccega (2018), section 2.3.2.

    Numbers start in 50 classes of equal size, which the monotone adjacent pooling algorithm joins.
    Ordered categories keep their order. Other categories are sorted by default rate, after those
    with under 1% of the loans, or under five, are put together. Missing values get their own bin.

    WoE = ln(share of all survivors / share of all defaults), so higher is safer. A bin that lacks
    either class gains half a loan of the rarer one, and enough of the other to match the sample's
    odds: its WoE is then finite, and has the right sign.

    Parameters
    ----------
    min_share : float
        The least share of all loans in a bin, other than one for special or missing values.
    trend : {"rising", "falling"}, optional
        How the default rate moves as the feature grows. By default, the way that tells more.
    cuts : list of numbers, optional
        Your own cut points. They are kept as they are, unless `trend` is given: then they are the
        classes that pooling starts from.
    special : list
        Values that each get their own bin, such as 999 for "no record".

    Examples
    --------
    >>> bins = bin_feature([1] * 4 + [2] * 4 + [3] * 4, [1, 1, 0, 0, 1, 1, 1, 0, 1, 0, 0, 0])
    >>> bins.table[["loans", "defaults", "woe"]].round(2)
          loans  defaults   woe
    bin
    < 3       8         5 -0.51
    >= 3      4         1  1.10
    """
    column, flags = read.series(values), checks.outcomes(defaulted)
    checks.paired(values=values, defaulted=defaulted)
    return fit_bins(column, flags, min_share, trend, cuts, special)


def fit_bins(
    values: pd.Series, flags: Counts, min_share: float, trend: str | None, cuts: Any, special: Any
) -> Binning:
    """`bin_feature`, for a column and flags that have been checked."""
    name, totals = read.title(values.name), np.bincount(flags)
    min_share = checks.one("min_share", min_share, checks.fractions)
    checks.option(f"The trend of {name}", trend, [None, *_TRENDS])
    special = special if pd.api.types.is_list_like(special) else [special]
    special = tuple(dict.fromkeys(each for each in special if not pd.isna(each)))
    apart = read.set_apart(values, special)
    ordinary = values[apart == 0] if apart.any() else values
    kind = read.kind(ordinary)
    if kind == "dates":
        raise InputError(f"{name} holds dates. Drop it, or turn it into a number such as an age.")
    if (cuts is not None and kind != "numbers") or (trend and kind == "categories"):
        raise InputError(
            f"{name} holds categories. Cuts need numbers, and a trend needs numbers or an ordered "
            "categorical. Convert the column, or leave the setting out."
        )
    if cuts is not None:
        cuts = checks.column(f"The cuts of {name}", cuts)
        checks.require(f"The cuts of {name}", cuts, np.diff(cuts, prepend=-np.inf) > 0, "rise")

    shared = ordinary, flags[apart == 0], totals, trend, min_share
    edges, groups = None, dict[Any, int]()
    if ordinary.empty:
        counts, labels = np.zeros((0, 2), np.int64), []
    elif kind == "numbers":
        counts, trend, edges = _bin_numbers(*shared, cuts)
        labels = read.intervals(edges)
    else:
        counts, trend, groups = _bin_categories(*shared)
        labels = [read.listing([c for c in groups if groups[c] == i]) for i in range(len(counts))]

    rows = dict.fromkeys([*special, None], -1)
    for value, own in zip(rows, _count(apart, flags, len(rows) + 1)[1:], strict=True):
        if own.any():
            rows[value], counts = len(counts), np.vstack([counts, own])
            labels.append("(missing)" if value is None else f"{value} (special)")
    return Binning(values.name, _table(counts, totals, labels), trend, edges, groups, rows)


def information_values(features: Any, defaulted: ArrayLike) -> pd.Series:
    """The information value of each column, binned as `bin_feature` does by default, highest first.

    Siddiqi's rule of thumb, as Baccega (2018) gives it: under 0.02 is useless, up to 0.1 weak, up
    to 0.3 medium, up to 0.5 strong, and more is suspect. Chance alone adds to it, above all with
    few defaults or many categories.

    Examples
    --------
    >>> features = {"age": [1, 2] * 4, "debt": [1] * 4 + [2] * 4}
    >>> information_values(features, [0, 0, 0, 1, 1, 1, 1, 0]).round(2).to_dict()
    {'debt': 1.1, 'age': 0.0}
    """
    table, flags = sample(features, defaulted)
    found = [bin_feature(values, flags).information_value for _, values in table.items()]
    scores = pd.Series(found, table.columns, name="information_value")
    return scores.sort_values(ascending=False, kind="stable")
