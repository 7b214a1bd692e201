import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import creditkit as ck
from creditkit import lowdefault
from creditkit.lowdefault import beta_prior, mixture_prior, posterior, uniform_prior
from creditkit.lowdefault._likelihood import log_likelihood

sizes = st.sampled_from([0, 1, 30, 1000, 10**7])
pools = sizes.flatmap(lambda n: st.tuples(st.just(n), st.sampled_from([0, min(n, 1), n // 50, n])))
shapes = st.sampled_from([0.1, 0.5, 1, 2.1, 300, 10**5])
LEVELS = np.array([0.01, 0.5, 0.95, 0.9999])


@given(pools, shapes, shapes)
def test_a_beta_prior_gives_the_conjugate_beta(pool, a, b):
    n, k = pool
    ours, exact = posterior(n, k, beta_prior(a, b)), stats.beta(a + k, b + n - k)
    assert ours.mean() == pytest.approx(exact.mean(), rel=1e-6, abs=0)
    np.testing.assert_allclose(ours.ppf(LEVELS), exact.ppf(LEVELS), rtol=1e-5)
    assert ours.pdf(exact.mean()) == pytest.approx(exact.pdf(exact.mean()), rel=1e-5)
    if a + k > 1 and b + n - k > 1:
        assert ours.mode() == pytest.approx((a + k - 1) / (a + b + n - 2), rel=1e-4)


def test_modes_at_the_ends():
    assert posterior(100, 0, "uniform").mode() == 0
    assert posterior(100, 0, "uniform", rho=0.2).mode() == 0
    assert posterior(5, 5, "uniform").mode() == 1
    assert posterior(100, 50, uniform_prior(0.1)).mode() == 0.1


@given(pools.filter(lambda pool: pool[1] < pool[0]), st.sampled_from(LEVELS.tolist()))
def test_the_conservative_quantile_is_the_most_prudent_bound(pool, level):
    bound = lowdefault.most_prudent([pool[0]], [pool[1]], level).item()
    assert posterior(*pool, "conservative").ppf(level) == pytest.approx(bound, rel=1e-5)


@pytest.mark.parametrize("rho", [0, 0.15])
@pytest.mark.parametrize(
    "prior",
    [
        uniform_prior(0.004),
        beta_prior(2, 3, low=0.001, high=0.02),
        mixture_prior([beta_prior(2, 2000), beta_prior(8, 4, low=0.002, high=0.03)], [0.7, 0.3]),
    ],
)
def test_other_priors_against_a_fine_grid(prior, rho):
    p, z = (np.arange(6000) + 0.5) * 0.03 / 6000, np.linspace(-8, 8, 161)
    likelihood = stats.binom.pmf(3, 600, ck.factor.conditional_pd(p[:, None], rho, z))
    masses = prior.pdf(p) * (likelihood @ stats.norm.pdf(z))
    masses /= masses.sum()
    ours = posterior(600, 3, prior, rho=rho)
    assert ours.mean() == pytest.approx(masses @ p, rel=1e-5)
    assert ours.mode() == pytest.approx(p[masses.argmax()], abs=5e-6)
    assert ours.cdf(0.003) == pytest.approx(masses[:600].sum(), rel=1e-4)
    assert ours.interval(0.8) == pytest.approx(
        p[masses.cumsum().searchsorted([0.1, 0.9])], abs=5e-6
    )
    assert ours.pdf([p[500], 0.9]) == pytest.approx([masses[500] / 5e-6, 0], rel=1e-4)


def test_the_factor_integrated_out_of_tsoukas_section_3_5():
    means = [posterior(1000, 1, prior, rho=0.18).mean() for prior in ("uniform", "conservative")]
    assert means == pytest.approx([0.017028, 0.017455], abs=6e-7)


@pytest.mark.parametrize(
    ("n", "k", "rho", "tau"),
    [
        ([500, 400], [0, 0], 0.2, 0.5),
        ([500, 400], [9, 0], 0.8, 0.95),
        ([10**7, 10**7], [0, 40], 0.3, 0),
        ([3, 0], [3, 0], 0.1, 0.7),
        ([5000, 5000], [100, 20], 1e-4, 0.5),
    ],
)
def test_the_filter_against_a_grid_over_both_years(n, k, rho, tau):
    n, k, z = np.array(n, float), np.array(k, float), np.linspace(-10, 10, 1501)
    both = stats.multivariate_normal(cov=[[1, tau], [tau, 1]]).pdf(np.dstack(np.meshgrid(z, z)))
    pds = np.array([1e-4, 0.01, 0.2] if rho > 0.01 else [0.01, 0.012])
    ours = log_likelihood(n, k, rho, tau, np.log(pds), np.log1p(-pds))
    for p, result in zip(pds, ours, strict=True):
        q = ck.factor.conditional_pd(p, rho, z)
        first, second = stats.binom.pmf(k[:, None], n[:, None], q)
        expected = np.log(first @ both @ second * (z[1] - z[0]) ** 2)
        coefficients = -np.sum(np.log(n + 1) + special.betaln(k + 1, n - k + 1))
        assert result + coefficients == pytest.approx(expected, abs=1e-4)


def test_huge_pools_reveal_each_years_factor():
    """With 10 million obligors the yearly rates are exact, and Phi^-1 of them is normal."""
    rates, rho, tau = np.array([0.01, 0.03, 0.004, 0.02]), 0.15, 0.6
    covariance = rho / (1 - rho) * tau ** np.abs(np.subtract.outer(range(4), range(4)))

    def moment(p, power):
        centre = np.full(4, stats.norm.ppf(p) / np.sqrt(1 - rho))
        return p**power * stats.multivariate_normal.pdf(stats.norm.ppf(rates), centre, covariance)

    mass, first = (integrate.quad(moment, 0, 0.6, args=(j,))[0] for j in (0, 1))
    ours = posterior([10**7] * 4, np.round(rates * 1e7), "uniform", rho=rho, year_correlation=tau)
    assert ours.mean() == pytest.approx(first / mass, rel=1e-4)


def test_the_harder_cases_reduce_to_the_simpler():
    n, k = [300, 200, 400], [1, 0, 2]
    pooled = posterior(900, 3, "uniform").mean()
    assert posterior(n, k, "uniform").mean() == pytest.approx(pooled)
    assert posterior(n, k, "uniform", rho=1e-10, year_correlation=0.5).mean() == pytest.approx(
        pooled
    )
    alone = posterior(300, 1, "uniform", rho=0.2).mean()
    padded = posterior([0, 300, 0], [0, 1, 0], "uniform", rho=0.2, year_correlation=0.8)
    assert padded.mean() == pytest.approx(alone)


@pytest.mark.parametrize("rho", [0.001, 0.5, 0.99])
@pytest.mark.parametrize(("n", "k"), [(0, 0), (1, 1), (10**7, 0), (10**7, 10**7)])
def test_extremes_with_correlation_stay_probabilities(n, k, rho):
    law = posterior(n, k, "uniform", rho=rho)
    assert 0 < law.ppf(0.01) < law.mean() < law.ppf(0.9999) <= 1
    assert law.mean() == pytest.approx(1 - posterior(n, n - k, "uniform", rho=rho).mean(), abs=1e-9)


@pytest.mark.parametrize("n", [0, 4])
def test_the_conservative_prior_without_a_survivor(n):
    with pytest.warns(ck.ValidityWarning, match="no survivor"):
        law = posterior(n, n, "conservative")
    assert (law.mean(), law.mode(), *law.interval(), law.cdf(0.99)) == (1, 1, 1, 1, 0)


@given(st.floats(1e-5, 0.3), st.floats(0.05, 1.4), st.floats(1.05, 3))
def test_priors_from_an_expert(mean, spread, ratio):
    _, a, b, _, _ = lowdefault.prior_from_moments(mean, spread * mean).parts[0]
    assert stats.beta.stats(a, b) == pytest.approx((mean, (spread * mean) ** 2))
    _, a, b, _, _ = lowdefault.prior_from_quantiles({0.95: ratio * mean, 0.5: mean}).parts[0]
    assert stats.beta.cdf([mean, ratio * mean], a, b) == pytest.approx([0.5, 0.95])


def test_the_table_by_grade_and_year():
    n = pd.DataFrame([[100, 120], [50, 0]], ["A", "B"])
    table = lowdefault.posterior_table(n, [[0, 1], [2, 0]], "uniform", level=0.8)
    law = stats.beta(3, 49)
    assert table.loc["B"].tolist() == pytest.approx([3 / 52, 0.04, *law.ppf([0.5, 0.1, 0.9])])
    with pytest.raises(ck.InputError, match="Grade B: defaults must not exceed"):
        lowdefault.posterior_table(n, [[0, 1], [2, 1]], "uniform")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: posterior(10, 11, "uniform"), "not exceed obligors"),
        (lambda: posterior([10, 10], 1, "uniform"), "equally long"),
        (lambda: posterior(10, 1, "flat"), "'uniform', 'conservative'"),
        (lambda: posterior(10, 1, "uniform", rho=1), "rho must be"),
        (lambda: posterior(10, 1, "uniform", rho=0.99999), "too close to 1"),
        (lambda: posterior(10, 1, "uniform").ppf(95), "write 0.95"),
        (lambda: beta_prior(1, 1, low=0.2, high=0.1), "high must be above low"),
        (lambda: mixture_prior([uniform_prior()] * 2, [0.5, 0.4]), "sum of weights must be 1"),
        (lambda: mixture_prior(["uniform"], [1]), "Prior objects"),
        (lambda: lowdefault.prior_from_moments(0.01, 0.2), "std must be below 0.0995"),
        (lambda: lowdefault.prior_from_quantiles({0.5: 0.02, 0.9: 0.01}), "must be above 0.02"),
        (lambda: lowdefault.prior_from_quantiles({0.5: 0.02}), "two probabilities"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ck.InputError, match=message):
        call()
