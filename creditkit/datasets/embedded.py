"""The real data sets and the published figures, read from the files in data/."""

import json

import pandas as pd

from creditkit import _checks as checks
from creditkit._files import DATA


def credit_cards() -> pd.DataFrame:
    """30,000 card holders in Taiwan in 2005 (Yeh and Lien, 2009; CC BY 4.0).

    Money is in Taiwan dollars. `status_1` (months late, or 0 and below if not late), `bill_1` and
    `paid_1` are for September, and so on back to `_6` for April. `defaulted` is 1 if the holder
    defaulted on the next month's payment: the horizon is one month.

    Examples
    --------
    >>> float(credit_cards()["defaulted"].mean())
    0.2212
    """
    return pd.read_csv(DATA / "credit_cards.csv.gz")


def consumer_loans() -> pd.DataFrame:
    """9,857 Lending Club loans of early 2016, from R's modeldata package (MIT).

    `defaulted` is 1 for a loan that was charged off, in default or late when the data was taken.
    The loans had not run their course, so this is not a lifetime default rate.

    Examples
    --------
    >>> int(consumer_loans()["defaulted"].sum())
    517
    """
    return pd.read_csv(DATA / "consumer_loans.csv.gz")


def loan_tape() -> pd.DataFrame:
    """10,000 Lending Club loans of early 2018, from OpenIntro (GPL-3).

    `balance` is in US dollars, and is 0 for loans that were repaid or charged off. `rate` is
    annual. `remaining_term` is derived: the months that the instalment needs to repay the balance.

    Examples
    --------
    >>> loan_tape()[["balance", "rate", "remaining_term"]].head(1)
        balance    rate  remaining_term
    0  27015.86  0.1407              57
    """
    return pd.read_csv(DATA / "loan_tape.csv.gz", parse_dates=["issued"])


def published(source: str | None = None) -> pd.DataFrame:
    """Figures as the sources print them, one a row, with our verdict on each.

    Parameters
    ----------
    source : str, optional
        A source such as "doria-2023". By default, all of them.

    Examples
    --------
    >>> figures = published("doria-2023").set_index(["table", "item"])
    >>> figures.loc[("9", "LR VaR 99%"), "verdict"]
    'reproduces'
    """
    files = {path.stem: path for path in sorted((DATA / "published").glob("*.csv"))}
    checks.option("source", source, [None, *files])
    tables = {
        name: pd.read_csv(path, dtype={"table": str}, converters={"inputs": json.loads})
        for name, path in files.items()
        if source in (None, name)
    }
    return pd.concat(tables, names=["source", None]).reset_index("source").reset_index(drop=True)
