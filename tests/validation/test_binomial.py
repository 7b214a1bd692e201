import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from statsmodels.stats.proportion import proportion_confint

import creditkit as ck
from creditkit.validation import binomial_test, critical_defaults, jeffreys_test, traffic_light


@given(st.integers(1, 400), st.floats(0, 1), st.floats(1e-6, 1))
def test_the_plain_test_is_scipys(n, share, p):
    k = round(n * share)
    expected = stats.binomtest(k, n, p, alternative="greater").pvalue
    assert binomial_test(n, k, p) == pytest.approx(expected, rel=1e-9, abs=1e-250)


@pytest.mark.parametrize(
    ("n", "k", "p", "rho"),
    [(30, 4, 0.02, 0.3), (5000, 300, 0.01, 0.12), (10**7, 10**5, 0.002, 0.1)],
)
def test_the_correlated_test_by_the_order_statistic(n, k, p, rho):
    """D >= k when the k-th smallest of n uniforms is below the conditional PD."""

    def chance(u):
        return 1 - ck.factor.vasicek_cdf(p, rho, stats.beta.ppf(u, k, n - k + 1))

    assert binomial_test(n, k, p, rho=rho) == pytest.approx(integrate.quad(chance, 0, 1)[0], 1e-6)


@given(st.integers(1, 200), st.floats(0.001, 0.9), st.floats(0.6, 0.999), st.sampled_from([0, 0.2]))
def test_the_critical_count_is_one_above_the_var(n, p, level, rho):
    var = ck.mixtures.probit_normal(n, p, rho).value_at_risk(level)
    assert critical_defaults(n, p, level, rho=rho) == var + 1


def test_edges():
    assert critical_defaults(10, 0, 0.99) == 1
    assert critical_defaults(10, 1, 0.99, rho=0.1) == 11
    assert critical_defaults(1, 0.1, 0.9) == 1  # P(D >= 1) is exactly 1 - level
    assert binomial_test(10, 0, 0) == 1
    assert binomial_test(10, 1, 0, rho=0.2) == 0


@pytest.mark.parametrize(("n", "k"), [(50, 1), (1000, 19), (20, 19)])
def test_jeffreys_rejects_at_the_end_of_statsmodels_interval(n, k):
    lower, _ = proportion_confint(k, n, alpha=0.1, method="jeffreys")
    assert jeffreys_test(n, k, lower) == pytest.approx(0.05)


def test_lights_change_at_their_thresholds():
    values = [1, 0.0501, 0.05, 0.0011, 0.001, 0]
    assert [traffic_light(x)[0] for x in values] == list("ggaarr")
    assert traffic_light(0.005, red=0.01) == "red"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: binomial_test(10, 11, 0.1), "defaults must not exceed n = 10"),
        (lambda: binomial_test(10, 1.5, 0.1), "whole number"),
        (lambda: jeffreys_test(0, 0, 0.1), "n must be a whole number of at least 1"),
        (lambda: critical_defaults(10, 0.1, 99), "write 0.99"),
        (lambda: critical_defaults(10, 0.1, 0.9, rho=1), "rho must be"),
        (lambda: traffic_light(np.nan), "NaN"),
        (lambda: traffic_light(0.1, red=0.2), "not be above amber"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ck.InputError, match=message):
        call()
