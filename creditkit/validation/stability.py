"""Are today's borrowers like those that the model was built on?"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_numeric_dtype
from scipy.special import chdtrc, chdtri

from creditkit import _checks as checks
from creditkit._progress import progress
from creditkit.errors import InputError
from creditkit.scoring.metrics import equal_groups
from creditkit.validation._sample import require_column


def _column(name: str, given: Any) -> pd.Series:
    require_column(name, given)
    return pd.Series(given).infer_objects()


def _codes(reference: pd.Series, current: pd.Series, bins: int) -> NDArray:
    """A bin number for each row of the two samples, one after the other. Gaps get their own."""
    kinds = {is_numeric_dtype(each) for each in (reference, current) if each.notna().any()}
    if len(kinds) > 1:
        raise InputError("One sample holds numbers and the other does not. Convert one of them.")
    if kinds != {True}:
        return pd.factorize(np.append(reference.astype(object), current.astype(object)))[0] + 1
    values = np.concatenate([x.to_numpy(float, na_value=np.nan) for x in (reference, current)])
    codes, known = np.zeros(len(values), int), ~np.isnan(values)
    values, distinct = values[known], np.unique(values[known])
    few = len(distinct) <= bins
    codes[known] = 1 + (np.searchsorted(distinct, values) if few else equal_groups(values, bins))
    return codes


def psi(reference: Any, current: Any, *, bins: int = 10, level: float = 0.95) -> pd.Series:
    """The population stability index, sum((c - r) log(c / r)) over the shares r and c of each bin.

    Numbers are cut into `bins` equal groups of the two samples together. Each category is a bin,
    and so are missing values. Bins in which the smaller sample expects fewer than 5 rows are
    pooled, and an empty bin counts as half a row.

    If samples of n and m different borrowers come from one population, PSI / (1/n + 1/m) is about
    chi-square with one degree of freedom fewer than there are bins. That gives `critical_value`
    at `level`, and `p_value`. The customary limits of 0.1 and 0.25 ignore the sample sizes.

    Examples
    --------
    >>> psi(["a"] * 50 + ["b"] * 50, ["a"] * 70 + ["b"] * 30).round(3).to_dict()
    {'psi': 0.169, 'critical_value': 0.077, 'p_value': 0.004, 'bins': 2.0}
    """
    before, after = _column("reference", reference), _column("current", current)
    level, n, m = checks.one("level", level, checks.levels), len(before), len(after)
    codes = _codes(before, after, min(checks.count("bins", bins, 2), max(2, min(n, m) // 10)))
    counts = np.array([np.bincount(x, minlength=codes.max() + 1) for x in (codes[:n], codes[n:])])
    rare = counts.sum(axis=0) * min(n, m) / (n + m) < 5
    counts = np.column_stack([counts[:, ~rare], counts[:, rare].sum(axis=1)])
    r, c = np.maximum(counts[:, counts.any(axis=0)], 0.5) / [[n], [m]]
    index, scale, df = np.sum((c - r) * np.log(c / r)), 1 / n + 1 / m, len(r) - 1
    critical, p_value = (scale * chdtri(df, 1 - level), chdtrc(df, index / scale)) if df else (0, 1)
    return pd.Series({"psi": index, "critical_value": critical, "p_value": p_value, "bins": df + 1})


def psi_by_column(
    reference: pd.DataFrame, current: pd.DataFrame, *, bins: int = 10, level: float = 0.95
) -> pd.DataFrame:
    """`psi` for each column of `reference`, largest first. `current` must have them all.

    Examples
    --------
    >>> old, new = pd.DataFrame({"x": range(100)}), pd.DataFrame({"x": range(100)})
    >>> psi_by_column(old, new)["psi"].to_dict()
    {'x': 0.0}
    """
    before, after, rows = pd.DataFrame(reference), pd.DataFrame(current), {}
    if before.empty:
        raise InputError(f"reference is empty: it has the shape {before.shape}.")
    for name in progress(before.columns, "Comparing"):
        if name not in after:
            raise InputError(f"current lacks the column {name!r}. Drop it from reference.")
        try:
            rows[name] = psi(before[name], after[name], bins=bins, level=level)
        except InputError as error:
            raise InputError(f"Column {name!r}: {error}") from None
    table = pd.DataFrame.from_dict(rows, orient="index").astype({"bins": int})
    return table.sort_values("psi", ascending=False, kind="stable")
