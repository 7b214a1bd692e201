import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special
from sklearn.metrics import roc_auc_score

import creditkit as ck
from creditkit.lowdefault import cap_bootstrap, cap_calibration, quasi_moment_matching

OBLIGORS = pd.Series([50, 150, 225, 175, 100], list("ABCDE"))


def curve(x, k):
    return (1 - np.exp(-k * x)) / (1 - np.exp(-k))


def defaults_on(y, obligors, total):
    x = np.append(0, np.cumsum(obligors[::-1]) / np.sum(obligors))
    return np.round(total * np.diff(y(x)))[::-1]


def test_least_squares_against_scipy_and_the_pds_against_the_slope():
    fit = cap_calibration(OBLIGORS, [0, 0, 1, 2, 2])
    x = np.array([100, 275, 500, 650, 700]) / 700
    (k,), _ = optimize.curve_fit(curve, x, [0.4, 0.8, 1, 1, 1], xtol=1e-14, ftol=1e-14)
    assert fit.concavity == pytest.approx(k)
    assert fit.area == pytest.approx(integrate.quad(curve, 0, 1, args=(k,))[0])
    assert fit.curve(x) == pytest.approx(curve(x, k))
    middle = 50 / 700
    slope = (curve(middle + 1e-6, k) - curve(middle - 1e-6, k)) / 2e-6
    assert fit.pds["E"] == pytest.approx(5 / 700 * slope)


@pytest.mark.parametrize("k", [0.3, 4, 25])
def test_the_average_rule_recovers_a_true_curve(k):
    n = np.array([4, 3, 2, 0.7, 0.3]) * 10**6
    defaults = defaults_on(lambda x: curve(x, k), n, 10**5)
    fit = cap_calibration(n, defaults, rule="average")
    assert fit.concavity == pytest.approx(k, rel=1e-3)
    np.testing.assert_allclose(fit.pds * n, defaults, atol=2)


def test_the_mixture_recovers_two_concavities():
    n = np.array([30, 25, 18, 12, 8, 4, 2, 1]) * 10**6
    defaults = defaults_on(lambda x: 0.3 * curve(x, 30) + 0.7 * curve(x, 3), n, 10**6)
    fit = cap_calibration(n, defaults, method="mixture", rule="average")
    assert (*fit.concavities, *fit.weights) == pytest.approx((30, 3, 0.3, 0.7), rel=1e-3)
    np.testing.assert_allclose(fit.pds * n, defaults, rtol=1e-3)


grades = st.lists(
    st.tuples(st.sampled_from([0, 1, 40, 10**7]), st.integers(0, 3)), min_size=1, max_size=6
)


@pytest.mark.filterwarnings("ignore::creditkit.errors.ValidityWarning")
@given(
    grades.filter(lambda rows: any(n * k for n, k in rows)),
    st.sampled_from(["least_squares", "area"]),
)
def test_pds_are_always_probabilities_and_the_average_keeps_the_total(rows, method):
    n, k = np.array(rows).T
    k = np.minimum(n, k)
    assert cap_calibration(n, k, method=method).pds.between(0, 1).all()
    fit = cap_calibration(n, k, method=method, rule="average")
    assert fit.pds.max() == 1 or fit.pds @ n == pytest.approx(k.sum())


@pytest.mark.parametrize(
    ("defaults", "method", "message"),
    [
        ([0, 0, 0, 0, 3], "least_squares", "infinite"),
        ([3, 2, 1, 0, 0], "least_squares", "best first"),
        ([0, 0, 1, 2, 2], "area", "Below 0.8"),
        ([0, 0, 0, 170, 100], "least_squares", "above 1"),
    ],
)
def test_warnings(defaults, method, message):
    with pytest.warns(ck.ValidityWarning, match=message):
        fit = cap_calibration(OBLIGORS, defaults, method=method)
    if message == "infinite":
        assert (fit.concavity, fit.area, fit.curve(0.1)) == (np.inf, 1, pytest.approx(1))
        assert fit.pds.tolist() == pytest.approx([0, 0, 0, 0, 0.03])


def test_a_curve_that_misses_a_grades_defaults_warns():
    with pytest.warns(ck.ValidityWarning, match="fits badly"):
        cap_calibration([10**7, 10**7, 1], [0, 1, 1])


def test_no_ranking_and_one_grade_give_the_default_rate():
    assert cap_calibration([100, 300], [1, 3]).pds.tolist() == pytest.approx([0.01, 0.01])
    assert cap_calibration([0, 100], [0, 2]).pds.tolist() == pytest.approx([0.02, 0.02])


def test_the_bootstrap_error_is_that_of_fresh_samples():
    n, rng = np.array([3000, 2000, 1000]), np.random.default_rng(0)
    table = cap_bootstrap(n, [10, 28, 42], seed=1)
    truth = cap_calibration(n, [10, 28, 42], rule="average").pds
    fresh = pd.DataFrame([cap_calibration(n, rng.binomial(n, truth)).pds for _ in range(400)])
    np.testing.assert_allclose(table["std_error"], fresh.std(), rtol=0.12)
    inside = (fresh > table["lower"]) & (fresh < table["upper"])
    np.testing.assert_allclose(inside.mean(), 0.9, atol=0.05)
    assert table.equals(cap_bootstrap(n, [10, 28, 42], seed=1))


@given(st.floats(1e-6, 0.3), st.floats(0.01, 0.8))
def test_matching_meets_both_targets(central_tendency, ratio):
    n = OBLIGORS.to_numpy()
    pds = quasi_moment_matching(OBLIGORS, central_tendency, ratio)
    assert np.average(pds, weights=n) == pytest.approx(central_tendency)
    weights = np.append(n * pds, n * (1 - pds))
    auc = roc_auc_score([1] * 5 + [0] * 5, [*range(5)] * 2, sample_weight=weights)
    assert 2 * auc - 1 == pytest.approx(ratio)


def test_matching_an_existing_curve_is_linear_in_its_log_odds():
    old = np.array([0.0003, 0.001, 0.002, 0.01, 0.08])
    new = quasi_moment_matching(OBLIGORS, 0.02, 0.5, pds=old)
    assert list(new.index) == list("ABCDE")
    assert np.corrcoef(special.logit([old, new]))[0, 1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cap_calibration(OBLIGORS, [0] * 5), "no default"),
        (lambda: cap_calibration(OBLIGORS, [51, 0, 0, 0, 0]), "row A is 51"),
        (lambda: cap_calibration([9, 9, 9], [0, 1, 1], method="mixture"), "at least 5"),
        (lambda: cap_calibration([9], [1], rule="mean"), "'midpoint', 'average'"),
        (lambda: quasi_moment_matching(OBLIGORS, 0.01, 0.95), "must be below 0.86"),
        (lambda: quasi_moment_matching([9, 9], 0.01, 0.2, pds=[0.2, 0.1]), "best grade first"),
        (lambda: quasi_moment_matching([0, 0], 0.01, 0.2), "above 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ck.InputError, match=message):
        call()
