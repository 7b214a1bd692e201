"""What the low-default methods share: the grades' labels, and the factor over several years."""

from typing import Any

import numpy as np
import pandas as pd

from creditkit import _checks as checks
from creditkit._checks import Floats


def grade_index(*given: Any) -> pd.Index:
    """The index of the first pandas argument, or else positions."""
    labelled = [each.index for each in given if isinstance(each, pd.Series | pd.DataFrame)]
    return labelled[0] if labelled else pd.RangeIndex(np.size(given[0]))


def pooled(counts: Floats) -> Floats:
    """Each grade's count plus those of all worse grades, which follow it along the last axis."""
    return np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]


def correlations(rho: float, year_correlation: float) -> tuple[float, float]:
    return (
        checks.one("rho", rho, checks.correlations),
        checks.one("year_correlation", year_correlation, checks.correlations),
    )


def factor_covariance(years: int, year_correlation: float) -> Floats:
    """Years s and t have the correlation year_correlation^|s - t| (Tsoukas, 2020, eq. 2.27)."""
    return year_correlation ** np.abs(np.arange(years)[:, None] - np.arange(years))
