"""Recompute every figure in data/published that can be recomputed."""

import warnings
from functools import cache

import pandas as pd
import pytest

import creditkit as ck
from creditkit import lowdefault, mixtures

FIGURES = ck.datasets.published()


def accuracy_ratio(auc):
    """Of 1,000 survivors, this share ranks below the defaulters."""
    pds = [0.5] * 2 + [0.1] * round(1000 * auc) + [0.9] * round(1000 * (1 - auc))
    return ck.validation.discrimination([1] * 2 + [0] * 1000, pds)["accuracy_ratio"]


@cache
def bounds(obligors, defaults, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ck.ValidityWarning)  # some are printed in the wrong order
        return lowdefault.most_prudent(obligors, defaults, **options)


def most_prudent(obligors, defaults, grade, **options):
    return bounds(tuple(obligors), tuple(defaults), **options)[grade]


def posterior_mean(n, k, prior):
    belief = prior if isinstance(prior, str) else lowdefault.beta_prior(**prior)
    return lowdefault.posterior(n, k, belief).mean()


RECIPES = {
    "most_prudent": most_prudent,
    "bound_ratio": lambda grade, **x: (
        most_prudent(grade=grade, **x) / most_prudent(grade=grade + 1, **x)
    ),
    "posterior_mean": posterior_mean,
    "cap_concavity": lambda **x: lowdefault.cap_calibration(**x).concavity,
    "cap_area": lambda **x: lowdefault.cap_calibration(**x).area,
    "cap_pd": lambda grade, **x: lowdefault.cap_calibration(**x).pds[grade],
    "cap_point": lambda point, **x: lowdefault.cap_calibration(**x).points["defaults"][point],
    "accuracy_ratio": accuracy_ratio,
    "critical_defaults": ck.validation.critical_defaults,
    "beta_a": lambda **moments: mixtures.beta_from_moments(**moments).a,
    "beta_b": lambda **moments: mixtures.beta_from_moments(**moments).b,
    "beta_p": lambda a, b: mixtures.Beta(a, b).p,
    "beta_default_correlation": lambda a, b: mixtures.Beta(a, b).default_correlation,
    "beta_binomial_var": lambda level, **law: mixtures.beta_binomial(**law).value_at_risk(level),
    "beta_binomial_es": lambda level, **law: mixtures.beta_binomial(**law).expected_shortfall(
        level
    ),
    "lowest_var": lambda **pool: mixtures.var_bounds(**pool)[0],
    "highest_var": lambda **pool: mixtures.var_bounds(**pool)[1],
    "card_mean": lambda column: ck.datasets.credit_cards()[column].mean(),
    "default_correlation": lambda p, pi_2: mixtures.fitting.moment_series(p, pi_2 - p**2).iloc[2],
}


def each(rows):
    ids = [f"{row.source} {row.table} {row.item}" for row in rows.itertuples()]
    return pytest.mark.parametrize("row", list(rows.itertuples()), ids=ids)


def assert_verdict(row, ours):
    if row.verdict == "reproduces":
        assert abs(ours - row.printed) <= row.tolerance
    else:
        assert abs(ours - row.expected) <= row.tolerance < abs(ours - row.printed)


@each(FIGURES[FIGURES["quantity"].isin(RECIPES)])
def test_figure(row):
    assert_verdict(row, RECIPES[row.quantity](**row.inputs))


@pytest.mark.external
@each(FIGURES[FIGURES["quantity"] == "sp_moment"])
def test_figure_on_the_sp_counts(row, reference_data):
    counts = pd.read_csv(reference_data / "sp_defaults_1981_2000.csv")
    grade = counts[counts["rating"] == row.inputs["rating"]]
    moments = mixtures.history_moments(grade["obligors"], grade["defaults"])
    assert_verdict(row, moments[row.inputs["moment"]])


def test_every_row_is_recomputed_or_says_why_not():
    recomputed = FIGURES["quantity"].isin([*RECIPES, "sp_moment"])
    assert set(FIGURES.loc[recomputed, "verdict"]) == {"reproduces", "differs"}
    assert set(FIGURES.loc[~recomputed, "verdict"]) == {"cannot be recomputed"}
    assert FIGURES.loc[FIGURES["verdict"] != "reproduces", "note"].notna().all()
    assert not FIGURES.duplicated(["source", "table", "item"]).any()
