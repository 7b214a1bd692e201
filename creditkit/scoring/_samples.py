"""Checks of a development sample, and its split into folds."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import StratifiedKFold

from creditkit import _checks as checks
from creditkit.errors import InputError


def feature_table(features: Any) -> pd.DataFrame:
    """One row a borrower. A value may be missing, but not infinite."""
    table = pd.DataFrame(features)
    if table.empty:
        raise InputError(f"features is empty: it has the shape {table.shape}.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"features has more than one column {twice!r}. Keep one.")
    for name, values in table.select_dtypes("number").items():
        finite = ~np.isinf(values.to_numpy(float, na_value=0))
        checks.require(f"column {name!r}", values, finite, "be finite", "Use NaN if it is unknown.")
    return table


def sample(features: Any, defaulted: ArrayLike) -> tuple[pd.DataFrame, NDArray[np.int64]]:
    """Features and default flags that belong together, with both classes present."""
    table, flags = feature_table(features), checks.outcomes(defaulted)
    checks.paired(
        features=features if hasattr(features, "iloc") else table.values, defaulted=defaulted
    )
    if "defaulted" in table.columns:
        raise InputError(
            "features has the column 'defaulted', so a model would read the answer. "
            "Pass features.drop(columns='defaulted')."
        )
    marked = features.attrs if isinstance(features, pd.DataFrame | pd.Series) else {}
    if late := [name for name in marked.get("after_origination", []) if name in table]:
        raise InputError(
            f"features has {len(late)} column(s) known only after the loan is made, such as "
            f"{late[0]!r}, so a model would read the answer. Pass "
            "features.drop(columns=features.attrs['after_origination'], errors='ignore')."
        )
    return table, flags


def splitter(flags: NDArray[np.int64], folds: int, seed: int, least: int = 1) -> StratifiedKFold:
    """Shuffled folds with the same default rate, and `least` or more of each class in each."""
    folds, (survivors, defaults) = checks.count("folds", folds, 2), np.bincount(flags)
    if min(survivors, defaults) < folds * least:
        raise InputError(
            f"{folds} folds need at least {folds * least} defaults and as many survivors, but "
            f"defaulted has {defaults:,} and {survivors:,}. Use fewer folds or more data."
        )
    return StratifiedKFold(folds, shuffle=True, random_state=checks.count("seed", seed, 0))
