import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import creditkit as ck
from creditkit import mixtures


def test_default_correlation_is_that_of_two_loans_sharing_a_pd():
    rng, pds = np.random.default_rng(0), [0.02, 0.1, 0.7]
    shared = rng.choice(pds, 400_000)
    first, second = rng.random((2, 400_000)) < shared
    moments = mixtures.moments(pds)
    assert moments["pi_2"] == pytest.approx(np.mean(first & second), abs=0.003)
    assert moments["default_correlation"] == pytest.approx(np.corrcoef(first, second)[0, 1], 0.02)


@given(st.lists(st.integers(0, 99), min_size=2, max_size=20, unique=True))
def test_the_moment_fit_keeps_mean_and_variance(percents):
    pds = np.array(percents) / 100
    fit = mixtures.fit_beta(pds)
    assert stats.beta(*fit).stats() == pytest.approx((pds.mean(), pds.var()))
    assert mixtures.beta_from_moments(fit.p, fit.default_correlation) == pytest.approx(fit)


@pytest.mark.parametrize("truth", [(0.3, 2), (2.4, 6.8), (80, 7000)])
def test_the_likelihood_fit_solves_the_score_equations(truth):
    pds = np.random.default_rng(0).beta(*truth, size=5000)
    a, b = mixtures.fit_beta(pds, method="likelihood")
    assert special.digamma(a) - special.digamma(a + b) == pytest.approx(np.log(pds).mean())
    assert special.digamma(b) - special.digamma(a + b) == pytest.approx(np.log1p(-pds).mean())
    assert (a, b) == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("pds", [[1e-300, 0.2, 0.3], [1e-40, 1e-12, 0.9, 1 - 1e-15], [0.01, 0.99]])
def test_the_likelihood_fit_copes_with_extreme_pds(pds):
    fit = np.array(mixtures.fit_beta(pds, method="likelihood"))
    for nudge in ([1.01, 1], [0.99, 1], [1, 1.01], [1, 0.99]):
        assert stats.beta.logpdf(pds, *fit).sum() > stats.beta.logpdf(pds, *fit * nudge).sum()


def test_equal_and_certain_pds_have_moments():
    assert mixtures.moments([0.1] * 7)["default_correlation"] == 0
    assert mixtures.moments([0, 0]).tolist() == [0, 0, 0]
    assert mixtures.moments([0, 1]).tolist() == [0.5, 0.5, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mixtures.beta_from_moments(0.1, 0), "No beta law.*mixtures.binomial"),
        (lambda: mixtures.beta_from_moments(0.1, -0.01), "No beta law.*-0.01"),
        (lambda: mixtures.beta_from_moments(0.1, 1), "No beta law"),
        (lambda: mixtures.beta_from_moments(0, 0.1), "No beta law"),
        (lambda: mixtures.fit_beta([0.1] * 3), "every PD is the same"),
        (lambda: mixtures.fit_beta([0, 1, 1]), "every PD is 0 or 1"),
        (lambda: mixtures.fit_beta([0.1, 0.2], method="ml"), "'moments', 'likelihood'"),
        (
            lambda: mixtures.fit_beta(pd.Series([0.2, 0], ["a", "b"]), method="likelihood"),
            'row b is 0.0.*method="moments"',
        ),
        (lambda: mixtures.moments([]), "empty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ck.InputError, match=message):
        call()
