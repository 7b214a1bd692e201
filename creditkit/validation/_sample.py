"""Checks of a validation sample: outcomes, PDs and grades."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from creditkit import _checks as checks
from creditkit._checks import Floats
from creditkit.errors import InputError


def outcomes_and_pds(
    defaulted: ArrayLike, pds: ArrayLike, *, both: bool = False, name: str = "pds"
) -> tuple[NDArray[np.int64], Floats]:
    flags = checks.outcomes(defaulted, both=both)
    values = checks.column(name, pds, checks.fractions)
    checks.paired(defaulted=defaulted, **{name: pds})
    return flags, values


def require_column(name: str, given: Any) -> None:
    """One column of anything, numbers or not."""
    if np.ndim(given) != 1 or len(given) == 0:
        raise InputError(f"{name} must be one column with at least one value.")


def labels(name: str, given: Any, pds: Floats | None = None) -> pd.Categorical:
    """Labels in order: an ordered categorical's own, else by mean PD if given, else sorted."""
    require_column(name, given)
    values = pd.Categorical(given)
    checks.require(name, given, values.codes >= 0, "not be missing", "Give those rows a label.")
    values = values.remove_unused_categories()
    if pds is None or values.ordered:
        return values
    mean_pds = np.bincount(values.codes, pds) / np.bincount(values.codes)
    return values.reorder_categories(values.categories[np.argsort(mean_pds, kind="stable")])


def z_score(difference: float, variance: float) -> float:
    """difference / sqrt(variance). With no variance, any difference is infinitely surprising."""
    if variance == 0:
        return float(np.copysign(np.inf, difference)) if abs(difference) > 1e-12 else 0.0
    return float(difference / np.sqrt(variance))
