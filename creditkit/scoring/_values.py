"""Read one raw column, and cut it into the fine classes that binning starts from."""

from decimal import ROUND_FLOOR, Context, Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditkit import _checks as checks
from creditkit._checks import Floats
from creditkit.errors import InputError

_FINE_CLASSES = 50
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal"}
_DATES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


def series(values: Any) -> pd.Series:
    if isinstance(values, pd.Series):
        return values
    if np.ndim(values) != 1:
        raise InputError(f"values must be one column, but has the shape {np.shape(values)}.")
    return pd.Series(values)


def title(name: Any) -> str:
    return "values" if name is None else f"column {name!r}"


def kind(values: pd.Series) -> str:
    """One of "numbers", "dates", "ranks" (ordered categories) and "categories"."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return "ranks" if values.cat.ordered else "categories"
    found = pd.api.types.infer_dtype(values.dropna() if values.dtype == object else values)
    return "numbers" if found in _NUMBERS else "dates" if found in _DATES else "categories"


def set_apart(values: pd.Series, special: tuple[Any, ...]) -> NDArray[np.int64]:
    """0 for an ordinary value; 1, 2, ... for the special ones; and the next for a missing one."""
    codes = values.isna().to_numpy() * (len(special) + 1)
    for code, value in enumerate(special, 1):
        codes[(values == value).to_numpy(bool, na_value=False)] = code
    return codes


def floats(values: pd.Series) -> Floats:
    """Ordinary values as numbers."""
    name = title(values.name)
    numbers = values if values.dtype.kind in "biuf" else values.astype(object)
    array: Floats = pd.to_numeric(numbers, errors="coerce").to_numpy(float, na_value=np.nan)
    checks.require(name, values, ~np.isnan(array), "be numeric", "Convert it, or make it special.")
    checks.require(name, values, np.isfinite(array), "be finite", "Use NaN if it is unknown.")
    return array


def categories(values: pd.Series) -> tuple[NDArray[np.int64], list[Any]]:
    """Each row's position among the distinct values, and those: ranks in order, others by name."""
    try:
        codes, distinct = pd.factorize(values, sort=kind(values) == "ranks")
    except TypeError:  # a cell holds a list, or something else that cannot be looked up
        codes, distinct = pd.factorize(values.map(str))
    names = distinct.tolist()
    if kind(values) == "ranks":
        return codes, names
    order = sorted(range(len(names)), key=lambda i: str(names[i]))
    return np.argsort(order)[codes], [names[i] for i in order]


def fine_cuts(ordered: Floats) -> Floats:
    """Cuts at every 2% of sorted numbers. A value that spans a cut gets a class to itself."""
    marks = ordered[np.arange(_FINE_CLASSES + 1) * (len(ordered) - 1) // _FINE_CLASSES]
    first, after = np.searchsorted(ordered, marks), np.searchsorted(ordered, marks, "right")
    starts = np.union1d(first[:-1], after[after - first >= len(ordered) / _FINE_CLASSES])
    return ordered[starts[(starts > 0) & (starts < len(ordered))]]


def tidy(cut: float, ordered: Floats) -> float:
    """`cut`, rounded down to the fewest digits that split the sorted numbers in the same place.

    >>> tidy(0.1349, np.array([0.1299, 0.1349]))
    0.13
    """
    below, exact = ordered[np.searchsorted(ordered, cut) - 1], Decimal(repr(float(cut)))
    for digits in range(1, 17):
        rounded = float(Context(digits, ROUND_FLOOR).plus(exact))
        if rounded > below:
            return rounded
    return float(cut)


def intervals(cuts: tuple[float, ...]) -> list[str]:
    """Names for the bins between cuts, with every digit of each cut.

    >>> intervals((0.5, 33000.0))
    ['< 0.5', '0.5 to < 33,000', '>= 33,000']
    """
    if not cuts:
        return ["any number"]
    shown = [f"{cut:,}".removesuffix(".0") for cut in cuts]
    return [f"< {shown[0]}", *(f"{a} to < {b}" for a, b in pairwise(shown)), f">= {shown[-1]}"]


def listing(names: list[Any], most: int = 60) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
