from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import creditkit as ck
from creditkit import mixtures

sizes, shapes = st.integers(1, 300), st.floats(0.01, 500)
samples = st.lists(st.floats(0, 1), min_size=1, max_size=8)


def variance(n, p, correlation):
    return n * p * (1 - p) * (1 + (n - 1) * correlation)


@given(sizes, shapes, shapes)
def test_beta_binomial_against_scipy(n, a, b):
    expected = stats.betabinom.pmf(np.arange(n + 1), n, a, b)
    assert_allclose(mixtures.beta_binomial(n, a, b).probabilities, expected, 1e-9, 1e-300)


def test_beta_binomial_of_a_million_names():
    law = mixtures.beta_binomial(10**6, 0.73, 2.57)
    assert law.mean() == pytest.approx(10**6 * 0.73 / 3.3, rel=1e-9)
    assert law.std() ** 2 == pytest.approx(variance(10**6, 0.73 / 3.3, 1 / 4.3), rel=1e-9)
    assert law.value_at_risk(0.99) / 1e6 == pytest.approx(stats.beta.ppf(0.99, 0.73, 2.57), 1e-5)


def test_beta_binomial_at_both_limits_of_dependence():
    binomial = stats.binom.pmf(np.arange(51), 50, 0.2)
    assert_allclose(mixtures.beta_binomial(50, 2e15, 8e15).probabilities, binomial, 1e-9)
    all_or_none = mixtures.beta_binomial(50, 2e-20, 8e-20).probabilities
    assert all_or_none[[0, -1]] == pytest.approx([0.8, 0.2])


def test_empirical_equals_the_papers_alternating_sum_in_exact_arithmetic():
    n, pds = 60, [Fraction(1, 50), Fraction(3, 10), Fraction(9, 10), Fraction(3, 10)]
    pi = [sum(q**k for q in pds) / len(pds) for k in range(n + 1)]
    exact = [
        sum(
            (-1) ** i * comb(n, k) * factorial(n - k) // (factorial(i) * factorial(n - k - i))
            * pi[k + i]
            for i in range(n - k + 1)
        )
        for k in range(n + 1)
    ]  # fmt: skip
    ours = mixtures.empirical(n, [float(q) for q in pds]).probabilities
    assert_allclose(ours, [float(each) for each in exact], rtol=1e-11)


@given(sizes, samples)
def test_empirical_has_the_moments_of_the_pds(n, pds):
    law, (p, _, correlation) = mixtures.empirical(n, pds), mixtures.moments(pds)
    assert law.mean() == pytest.approx(n * p, abs=1e-9)
    assert law.std() ** 2 == pytest.approx(variance(n, p, correlation), abs=1e-8)


def test_empirical_loses_no_tail_in_a_large_pool():
    n, pds = 200_000, np.array([1e-7, 0.003, 0.5, 0.9999])
    expected = stats.binom.pmf(np.arange(n + 1)[:, None], n, pds).mean(axis=1)
    assert_allclose(mixtures.empirical(n, pds).probabilities, expected, 1e-7, 1e-300)


def test_pds_of_0_and_1_are_valid():
    assert mixtures.empirical(3, [0, 0, 0, 1]).probabilities.tolist() == [0.75, 0, 0, 0.25]
    assert mixtures.binomial(3, 1).mean() == pytest.approx(3)
    assert mixtures.probit_normal(3, 0, 0.2).mean() == 0
    assert mixtures.probit_normal(3, 1, 0.2).mean() == pytest.approx(3)


@pytest.mark.parametrize(
    ("rho", "critical"), [(0, 19), (0.05, 35), (0.1, 49), (0.15, 63), (0.2, 77)]
)
def test_probit_normal_gives_the_critical_counts_of_basel_working_paper_14(rho, critical):
    assert mixtures.probit_normal(1000, 0.01, rho).value_at_risk(0.99) + 1 == critical


@pytest.mark.parametrize(
    ("n", "p", "rho"), [(1, 0.3, 0.99), (5, 0.3, 0.9), (400, 0.001, 0.3), (10_000, 0.2, 0.2)]
)
def test_probit_normal_against_adaptive_quadrature(n, p, rho):
    law = mixtures.probit_normal(n, p, rho)
    for k in {0, n // 10, n // 2}:

        def integrand(z, k=k):
            q = stats.norm.cdf((stats.norm.ppf(p) - np.sqrt(rho) * z) / np.sqrt(1 - rho))
            return stats.binom.sf(k, n, q) * stats.norm.pdf(z)

        expected = integrate.quad(integrand, -10, 10, epsabs=0, limit=300)[0]
        assert law.tail_probability(k) == pytest.approx(expected, rel=1e-7, abs=0)


@given(st.integers(1, 60), st.floats(1e-4, 0.999), st.floats(0, 0.8))
def test_probit_normal_has_the_default_correlation_of_the_factor_model(n, p, rho):
    law = mixtures.probit_normal(n, p, rho)
    assert law.mean() == pytest.approx(n * p)
    assert law.std() ** 2 == pytest.approx(variance(n, p, ck.factor.default_correlation(p, rho)))


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (mixtures.beta_binomial, (0, 1, 1), "n must be a whole number of at least 1"),
        (mixtures.beta_binomial, (2.5, 1, 1), "n must be a whole number"),
        (mixtures.beta_binomial, (10**12, 1, 1), "at most 50,000,000.*large_pool"),
        (mixtures.beta_binomial, (5, 0, 1), "a must be above 0"),
        (mixtures.beta_binomial, (5, 1, np.nan), "b must not be missing"),
        (mixtures.empirical, (5, []), "pds is empty"),
        (mixtures.empirical, (5, [0.1, 1.1]), "position 1 is 1.1"),
        (mixtures.empirical, (5, [0.1, np.nan]), "NaN.*position 1"),
        (mixtures.empirical, (5, [[0.9, 0.1], [0.8, 0.2]]), "one column"),
        (mixtures.binomial, (5, -0.1), "p must be a fraction"),
        (mixtures.probit_normal, (5, 0.1, 1), "rho must be a fraction"),
        (mixtures.probit_normal, (5000, 0.1, 1 - 1e-12), "too close to 1"),
    ],
)
def test_bad_input(law, arguments, message):
    with pytest.raises(ck.InputError, match=message):
        law(*arguments)
