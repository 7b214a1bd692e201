"""Are all the PDs right at once? Two-sided tests that take defaults to be independent."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from creditkit import _checks as checks
from creditkit._checks import Floats
from creditkit.errors import InputError
from creditkit.scoring.metrics import equal_groups
from creditkit.validation._sample import labels, outcomes_and_pds, z_score


def _groups(
    defaulted: ArrayLike, pds: ArrayLike, grades: Any, bins: int
) -> tuple[Floats, Floats, Floats]:
    """The size, default rate and mean PD of each grade, or else of each of `bins` equal groups."""
    flags, values = outcomes_and_pds(defaulted, pds)
    if grades is None:
        codes = equal_groups(values, checks.count("bins", bins))
    else:
        codes = labels("grades", grades).codes
        checks.paired(defaulted=defaulted, grades=grades)
    sizes = np.bincount(codes).astype(float)
    return sizes, np.bincount(codes, flags) / sizes, np.bincount(codes, values) / sizes


def hosmer_lemeshow(
    defaulted: ArrayLike,
    pds: ArrayLike,
    *,
    grades: Any = None,
    bins: int = 10,
    in_sample: bool = False,
) -> pd.Series:
    """The sum over groups of n (default rate - PD)^2 / (PD (1 - PD)), against a chi-square law.

    The groups are the `grades`, or else `bins` groups of about equal size. With G groups there are
    G degrees of freedom (`df`) for PDs that were fixed before the outcomes were seen, and G - 2
    `in_sample`, for a logistic regression fitted to these same outcomes. A group with a PD of 0 or
    1 has none. The law is rough if `least_expected`, the smallest expected number of defaults or
    of survivors in a group, is below about 5.

    Examples
    --------
    >>> hosmer_lemeshow([1] * 16 + [0] * 84, [0.1] * 100).round(4).to_dict()
    {'statistic': 4.0, 'df': 1.0, 'p_value': 0.0455, 'least_expected': 10.0}
    """
    n, rate, p = _groups(defaulted, pds, grades, bins)
    statistic = sum(map(lambda *each: z_score(*each) ** 2, rate - p, p * (1 - p) / n))
    uncertain = (p > 0) & (p < 1)
    df = uncertain.sum() - 2 * bool(in_sample)
    if df < 1:
        raise InputError(
            f"The Hosmer-Lemeshow test needs {3 if in_sample else 1} or more groups with a PD "
            f"between 0 and 1, but pds gives {uncertain.sum()}. Use binomial_test instead."
        )
    least = np.min((n * np.minimum(p, 1 - p))[uncertain])
    p_value = chdtrc(df, statistic)
    return pd.Series(
        {"statistic": statistic, "df": df, "p_value": p_value, "least_expected": least}
    )


def spiegelhalter(defaulted: ArrayLike, pds: ArrayLike) -> pd.Series:
    """Is the Brier score what correct PDs would give? It needs no groups.

    z = sum((y - p) (1 - 2 p)) / sqrt(sum((1 - 2 p)^2 p (1 - p))), which is about standard normal.

    Examples
    --------
    >>> spiegelhalter([1] * 16 + [0] * 84, [0.1] * 100).round(4).to_dict()
    {'z': 2.0, 'p_value': 0.0455}
    """
    y, p = outcomes_and_pds(defaulted, pds)
    z = z_score(np.sum((y - p) * (1 - 2 * p)), np.sum((1 - 2 * p) ** 2 * p * (1 - p)))
    return pd.Series({"z": z, "p_value": 2 * ndtr(-abs(z))})


def brier_decomposition(
    defaulted: ArrayLike, pds: ArrayLike, *, grades: Any = None, bins: int = 10
) -> pd.Series:
    """brier = uncertainty - resolution + miscalibration + within_groups.

    `uncertainty` is the score of giving everyone the overall default rate. `resolution` is the
    variance of the groups' default rates, and `miscalibration` their mean squared gap to the
    groups' PDs. `within_groups` is the rest, and is 0 if each group has a single PD.

    Examples
    --------
    >>> brier_decomposition([0, 0, 0, 1], [0.1, 0.1, 0.5, 0.5], bins=2).round(4).tolist()[:4]
    [0.13, 0.1875, 0.0625, 0.005]
    """
    y, values = outcomes_and_pds(defaulted, pds)
    n, rate, p = _groups(defaulted, pds, grades, bins)
    parts = {
        "brier": np.mean((y - values) ** 2),
        "uncertainty": np.var(y),
        "resolution": np.average((rate - y.mean()) ** 2, weights=n),
        "miscalibration": np.average((rate - p) ** 2, weights=n),
    }
    between = parts["uncertainty"] - parts["resolution"] + parts["miscalibration"]
    return pd.Series(parts | {"within_groups": parts["brier"] - between})
