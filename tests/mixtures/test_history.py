import numpy as np
import pandas as pd
import pytest
from scipy import stats

import creditkit as ck
from creditkit import mixtures

OBLIGORS, DEFAULTS = np.array([400, 520, 610, 300, 450, 700]), np.array([4, 21, 9, 0, 30, 12])


def log_likelihood(p, correlation):
    total = 1 / correlation - 1
    terms = stats.betabinom.logpmf(
        DEFAULTS, OBLIGORS, (p * total)[..., None], ((1 - p) * total)[..., None]
    )
    return terms.sum(axis=-1)


def test_estimates_and_intervals_against_a_grid_of_scipys_likelihood():
    p, correlation = np.meshgrid(np.geomspace(0.005, 0.15, 400), np.geomspace(0.001, 0.3, 400))
    surface = log_likelihood(p, correlation)
    inside, best = surface > surface.max() - 3.841 / 2, surface == surface.max()
    fit = mixtures.fit_history(OBLIGORS, DEFAULTS)
    for name, grid in {"p": p, "default_correlation": correlation}.items():
        expected = [grid[best][0], grid[inside].min(), grid[inside].max()]
        assert fit.summary().loc[name].tolist() == pytest.approx(expected, rel=0.02)
    assert log_likelihood(np.array(fit.p), np.array(fit.default_correlation)) >= surface.max()
    assert fit.distribution(100).mean() == pytest.approx(100 * fit.p)


def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    rng, truth, runs = np.random.default_rng(0), mixtures.beta_from_moments(0.05, 0.02), 100
    covered = np.zeros(2)
    for _ in range(runs):
        defaults = rng.binomial(1000, rng.beta(*truth, size=30))
        table = mixtures.fit_history([1000] * 30, defaults, level=0.8).summary()
        covered += (table["lower"] < [0.05, 0.02]) & (table["upper"] > [0.05, 0.02])
    assert covered.tolist() == pytest.approx([0.8 * runs] * 2, abs=3 * np.sqrt(runs * 0.16))


@pytest.mark.parametrize("n", [200, 10_000_000])
def test_counts_that_vary_too_little_end_at_independence(n):
    with pytest.warns(ck.ValidityWarning, match="ended at independence"):
        fit = mixtures.fit_history([n] * 4, [n // 20, n // 20 + 1, n // 20 - 1, n // 20])
    assert fit.independent
    assert fit.p_interval[0] < fit.p == 0.05 < fit.p_interval[1]
    assert fit.default_correlation_interval[0] == 0 < fit.default_correlation_interval[1]
    assert fit.distribution(50).std() == pytest.approx(stats.binom.std(50, 0.05))


def test_huge_pools_give_the_fit_of_the_rates_themselves():
    rates = np.random.default_rng(0).beta(3, 80, size=15)
    fit = mixtures.fit_history([10**7] * 15, np.round(rates * 10**7))
    assert fit.beta == pytest.approx(mixtures.fit_beta(rates, method="likelihood"), rel=1e-3)


def test_an_empty_period_changes_nothing():
    assert mixtures.fit_history([*OBLIGORS, 0], [*DEFAULTS, 0]) == mixtures.fit_history(
        OBLIGORS, DEFAULTS
    )


def test_moment_estimates_are_unbiased():
    rng = np.random.default_rng(0)
    obligors = rng.integers(1, 8, size=400_000)
    moments = mixtures.history_moments(obligors, rng.binomial(obligors, rng.beta(1, 3, 400_000)))
    assert moments.tolist() == pytest.approx([0.25, 0.1, 0.2], rel=0.02)


@pytest.fixture
def sp(reference_data):
    counts = pd.read_csv(reference_data / "sp_defaults_1981_2000.csv")
    return {name: (rows["obligors"], rows["defaults"]) for name, rows in counts.groupby("rating")}


@pytest.mark.external
def test_grade_b_matches_the_r_package_qrm(sp):
    a, b = mixtures.fit_history(*sp["B"]).beta
    assert (a, b) == pytest.approx((4.30, 81.3), rel=3e-3)  # QRM's optimiser stops a little short
    obligors, defaults = sp["B"]
    ours, theirs = (stats.betabinom.logpmf(defaults, obligors, *x) for x in [(a, b), (4.3, 81.3)])
    assert ours.sum() >= theirs.sum()


@pytest.mark.external
def test_grade_bbb_ends_at_independence_and_says_so(sp):
    assert mixtures.history_moments(*sp["BBB"])["default_correlation"] < 0
    with pytest.warns(ck.ValidityWarning, match="independence"):
        assert mixtures.fit_history(*sp["BBB"]).independent


@pytest.mark.parametrize(
    ("obligors", "defaults", "message"),
    [
        ([10, 10], pd.Series([1, 11], [2001, 2002]), "not exceed obligors.*row 2002 is 11"),
        ([10, 10], [1, -1], "defaults must be a whole number"),
        ([10, 10], [0.1, 0.2], "defaults must be a whole number"),
        ([10, 10, 10], [1, 2], "3 rows but defaults has 2"),
        ([10], [1], "at least two periods"),
        ([], [], "empty"),
        ([10, 10], [0, 0], "no period in which some obligors default"),
    ],
)
def test_bad_input(obligors, defaults, message):
    with pytest.raises(ck.InputError, match=message):
        mixtures.fit_history(obligors, defaults)
