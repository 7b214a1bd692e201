"""Tests by grade and by vintage, and how borrowers spread over grades and move between them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pandas.api.types import is_datetime64_any_dtype

from creditkit import _checks as checks
from creditkit._checks import Floats
from creditkit.validation._sample import labels, outcomes_and_pds
from creditkit.validation.binomial import (
    AMBER,
    binomial_test,
    critical_defaults,
    jeffreys_test,
    traffic_light,
)
from creditkit.validation.ranking import discrimination
from creditkit.validation.stability import psi


def _tests(flags: NDArray, pds: Floats, rho: float) -> dict[str, Any]:
    n, defaults, p = len(flags), int(flags.sum()), float(pds.mean())
    p_value = binomial_test(n, defaults, p, rho=rho)
    return {
        "borrowers": n,
        "defaults": defaults,
        "mean_pd": p,
        "default_rate": defaults / n,
        "critical_defaults": critical_defaults(n, p, 1 - AMBER, rho=rho),
        "binomial_p": p_value,
        "jeffreys_p": jeffreys_test(n, defaults, p),
        "light": traffic_light(p_value),
    }


def by_grade(
    defaulted: ArrayLike, pds: ArrayLike, grades: Any = None, *, rho: float = 0
) -> pd.DataFrame:
    """Is each grade's mean PD too low? One row a grade, best first; without `grades`, one for all.

    `binomial_p` allows for the asset correlation `rho`, and `jeffreys_p` does not. The `light` is
    that of `binomial_p`, and turns from green at `critical_defaults`. Where PDs differ within a
    grade, testing at their mean errs towards passing. Among many grades, expect some ambers.

    Examples
    --------
    >>> by_grade([0] * 6 + [1] * 4, [0.1] * 10, list("AAAAABBBBB"))["light"].to_dict()
    {'A': 'green', 'B': 'red'}
    """
    flags, values = outcomes_and_pds(defaulted, pds)
    grades = ["all"] * len(flags) if grades is None else grades
    checks.paired(defaulted=defaulted, grades=grades)
    groups = labels("grades", grades, values)
    rows = [
        _tests(flags[groups.codes == code], values[groups.codes == code], rho)
        for code in range(len(groups.categories))
    ]
    return pd.DataFrame(rows, groups.categories.rename("grade"))


def by_vintage(
    defaulted: ArrayLike, pds: ArrayLike, vintages: Any, *, rho: float = 0
) -> pd.DataFrame:
    """An out-of-time backtest: one row a vintage, earliest first. Dates are grouped by year.

    Each vintage is one draw of the factor. It has the columns of `by_grade`; `auc` and `auc_se`,
    which are NaN with fewer than two defaults or two survivors; and the `psi` of its PDs against
    those of the first vintage, with its `psi_critical` value at 95%.

    Examples
    --------
    >>> by_vintage([0, 1, 1, 1], [0.5] * 4, [2020, 2020, 2021, 2021])["default_rate"].to_dict()
    {2020: 0.5, 2021: 1.0}
    """
    flags, values = outcomes_and_pds(defaulted, pds)
    checks.paired(defaulted=defaulted, vintages=vintages)
    if np.ndim(vintages) == 1 and is_datetime64_any_dtype(dates := pd.Series(vintages)):
        vintages = dates.dt.year
    groups, rows = labels("vintages", vintages), []
    for code in range(len(groups.categories)):
        y, p = flags[groups.codes == code], values[groups.codes == code]
        ranks = discrimination(y, p) if 2 <= y.sum() <= len(y) - 2 else {}
        shift = psi(values[groups.codes == 0], p)
        rows.append(
            _tests(y, p, rho)
            | {name: ranks.get(name, np.nan) for name in ("auc", "auc_se")}
            | {"psi": shift["psi"], "psi_critical": shift["critical_value"]}
        )
    return pd.DataFrame(rows, groups.categories.rename("vintage"))


def concentration(grades: Any) -> pd.Series:
    """How far the borrowers crowd into a few grades.

    `herfindahl` is the sum of the squared shares of the grades. Its inverse, `effective_grades`,
    is the number of equally filled grades that would be as concentrated.

    Examples
    --------
    >>> concentration(list("AABC")).round(3).to_dict()
    {'largest_share': 0.5, 'herfindahl': 0.375, 'effective_grades': 2.667}
    """
    shares = np.bincount(labels("grades", grades).codes) / len(grades)
    index = shares @ shares
    return pd.Series(
        {"largest_share": shares.max(), "herfindahl": index, "effective_grades": 1 / index}
    )


def migration_matrix(before: Any, after: Any, *, counts: bool = False) -> pd.DataFrame:
    """Of the borrowers in each grade `before` (rows), the share in each grade `after` (columns).

    Grades keep the order of ordered categoricals, and are sorted otherwise. A grade that nobody
    started in has a column but no row. With `counts`, the cells are numbers of borrowers.

    Examples
    --------
    >>> migration_matrix(list("AAB"), list("ABB")).to_numpy().tolist()
    [[0.5, 0.5], [0.0, 1.0]]
    """
    start, end = labels("before", before), labels("after", after)
    checks.paired(before=before, after=after)
    scale = [g for x in map(pd.Categorical, (before, after)) if x.ordered for g in x.categories]
    used = start.categories.union(end.categories)
    order = [grade for grade in dict.fromkeys([*scale, *used]) if grade in used]
    table = pd.crosstab(np.asarray(start), np.asarray(end), rownames=["before"], colnames=["after"])
    table = table.reindex([g for g in order if g in table.index], columns=order, fill_value=0)
    return table if counts else table.div(table.sum(axis=1), axis=0)
