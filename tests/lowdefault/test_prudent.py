import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from statsmodels.stats.proportion import proportion_confint

import creditkit as ck
from creditkit.lowdefault import most_prudent, obligor_years_needed, scale_bounds

sizes = st.sampled_from([1, 2, 30, 1000, 10**5, 10**7])
pools = sizes.flatmap(
    lambda n: st.tuples(st.just(n), st.sampled_from([0, min(1, n - 1), n // 50, n // 2, n - 1]))
)
levels, rhos = st.sampled_from([0.01, 0.5, 0.9, 0.9999]), st.sampled_from([1e-6, 0.01, 0.2, 0.9])


def bound(n, k, level, **world):
    return most_prudent([n], [k], level, **world).item()


@given(pools, levels)
def test_independent_bounds_are_clopper_and_pearsons(pool, level):
    n, k = pool
    expected = proportion_confint(k, n, alpha=2 * (1 - level), method="beta")[1]
    assert bound(n, k, level) == pytest.approx(expected, rel=1e-9)


@settings(max_examples=40)
@given(pools, levels, rhos)
def test_the_correlated_bound_is_where_the_binomial_test_turns(pool, level, rho):
    n, k = pool
    p = bound(n, k, level, rho=rho)
    if p < 1 - 1e-7:  # nearer to 1, a float cannot hold p precisely enough to check it
        chance = ck.validation.binomial_test(n, n - k, 1 - p, rho=rho)  # at least n - k survive
        assert chance == pytest.approx(1 - level, rel=1e-4)


def test_the_exact_values_of_the_worked_examples():
    one = most_prudent([100, 250, 150], [0, 1, 1], 0.9, rho=0.18)
    assert one.round(5).tolist() == [0.04198, 0.04902, 0.07338]
    five = most_prudent([150, 350, 200], [1, 2, 3], 0.9, rho=0.2, years=5, year_correlation=0.4)
    assert five.round(5).tolist() == [0.00916, 0.00985, 0.01622]


@pytest.mark.parametrize(
    ("n", "k", "level", "rho", "tau"),
    [
        (1, 0, 0.9, 0.3, 0.5),
        (500, 0, 0.9999, 0.2, 0.4),
        (500, 3, 0.5, 0.6, 0),
        (10**7, 0, 0.9999, 0.12, 0.3),
        (10**7, 20, 0.99, 0.001, 0.9),
        (2000, 100, 0.9999, 0.4, 0),
    ],
)
def test_two_years_against_a_grid_over_both_factors(n, k, level, rho, tau):
    def chance(p):
        u = np.linspace(-8, 8, 601)
        first, second = u[:, None], tau * u[:, None] + np.sqrt(1 - tau**2) * u
        a, b = (ck.factor.conditional_pd(p, rho, z) for z in (first, second))
        weights = special.softmax(-(u**2) / 2)
        return weights @ stats.binom.cdf(k, n, a + b - a * b) @ weights

    p = bound(n, k, level, rho=rho, years=2, year_correlation=tau)
    assert chance(p * 0.999) > 1 - level > chance(min(p * 1.001, 1))


@pytest.mark.parametrize("level", [0.5, 0.9999])
def test_thirty_independent_years_with_no_default_multiply(level):
    p = bound(800, 0, level, rho=0.2, years=30)
    assert p == pytest.approx(bound(800, 0, 1 - (1 - level) ** (1 / 30), rho=0.2), rel=0.01)


def test_the_harder_cases_reduce_to_the_simpler():
    plain = bound(400, 2, 0.99)
    assert bound(400, 2, 0.99, rho=1e-12) == pytest.approx(plain)
    assert bound(400, 2, 0.99, years=5) == pytest.approx(1 - (1 - plain) ** 0.2)
    assert bound(400, 2, 0.99, years=5, rho=1e-12) == pytest.approx(1 - (1 - plain) ** 0.2, 1e-4)
    frozen = bound(400, 0, 0.99, years=5, rho=0.2, year_correlation=1 - 1e-9)
    assert frozen == pytest.approx(bound(2000, 0, 0.99, rho=0.2), rel=1e-3)
    assert bound(400, 2, 0.99, rho=0.2, year_correlation=0.7) == bound(400, 2, 0.99, rho=0.2)


@settings(max_examples=25)
@given(pools, levels, rhos | st.just(0), st.sampled_from([1, 3]))
def test_the_bound_rises_with_the_level_and_with_defaults(pool, level, rho, years):
    (n, k), world = pool, {"rho": rho, "years": years, "year_correlation": 0.5}
    here = bound(n, k, level, **world)
    assert 0 < here <= bound(n, k, (1 + level) / 2, **world) <= 1
    assert here <= bound(n, min(n, k + 1 + k // 10), level, **world) <= 1
    assert here == bound(n, k, level, **world)


def test_empty_and_wholly_defaulted_grades_are_valid():
    bounds = most_prudent([100, 0, 50, 2, 0], [0, 0, 0, 2, 0], 0.9, rho=0.1, years=2)
    assert bounds[0] < bounds[1] == bounds[2] < bounds[3] == bounds[4] == 1


def test_bounds_in_the_wrong_order_are_explained():
    obligors = pd.Series([200, 170, 230], ["AA", "A", "BBB"])
    with pytest.warns(ck.ValidityWarning, match=r"grade AA .* worse grade A .* 1 default") as seen:
        bounds = most_prudent(obligors, [1, 0, 0], 0.9)
    assert len(seen) == 1
    assert bounds["AA"] > bounds["A"]


def test_scaling_keeps_the_shape_and_meets_the_target():
    n = pd.Series([100, 400, 300], list("ABC"))
    bounds = most_prudent(n, [0, 2, 1], 0.9)
    for target, mean in [(3 / 800, 3 / 800), (None, bounds["A"])]:
        scaled = scale_bounds(bounds, n, target)
        assert np.average(scaled, weights=n) == pytest.approx(mean)
        assert np.ptp(scaled / bounds) < 1e-12
    with pytest.raises(ck.InputError, match=r"must not exceed 1.*row C"):
        scale_bounds(bounds, n, 0.95)


@pytest.mark.parametrize(
    "world", [{}, {"rho": 0.12}, {"years": 5}, {"rho": 0.1, "years": 2, "year_correlation": 0.3}]
)
def test_the_obligor_years_needed_are_just_enough(world):
    n = obligor_years_needed(0.003, 0.9, defaults=2, **world) // world.get("years", 1)
    assert bound(n, 2, 0.9, **world) <= 0.003 < bound(n - 1, 2, 0.9, **world)


def test_a_pd_that_no_number_of_obligors_supports():
    with pytest.raises(ck.InputError, match="Observe more years"):
        obligor_years_needed(1e-4, 0.9999, rho=0.8)


@pytest.mark.parametrize(
    ("obligors", "defaults", "options", "message"),
    [
        (pd.Series([10, 5], ["A", "B"]), [0, 6], {}, "not exceed obligors.*row B is 6"),
        ([10, -5], [0, 0], {}, "obligors must be a whole number.*position 1"),
        ([10, 5], [0.5, 0], {}, "defaults must be a whole number.*position 0"),
        ([10, 5], [0], {}, "equally long"),
        ([10], [0], {"rho": 1}, "rho must be"),
        ([10], [0], {"year_correlation": 1}, "year_correlation must be"),
        ([10], [0], {"years": 0}, "years must be"),
        ([10], [0], {"level": 90}, "write 0.9"),
    ],
)
def test_bad_input(obligors, defaults, options, message):
    with pytest.raises(ck.InputError, match=message):
        most_prudent(obligors, defaults, **{"level": 0.9} | options)
