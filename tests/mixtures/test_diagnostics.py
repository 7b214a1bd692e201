import numpy as np
import pytest
from scipy import stats

import creditkit as ck
from creditkit import mixtures


def test_kl_between_binomials_is_n_times_that_between_coins():
    one = 0.2 * np.log(0.2 / 0.3) + 0.8 * np.log(0.8 / 0.7)
    distance = mixtures.kl_divergence(mixtures.binomial(25, 0.2), mixtures.binomial(25, 0.3))
    assert distance == pytest.approx(25 * one)


def test_kl_matches_losses_by_value():
    narrow, wide = ck.LossDistribution([2], [1]), ck.LossDistribution([0, 2], [0.75, 0.25])
    assert mixtures.kl_divergence(narrow, wide) == pytest.approx(np.log(4))
    assert mixtures.kl_divergence(wide, narrow) == np.inf
    assert mixtures.kl_divergence(wide, wide) == 0


def test_ks_statistic_by_hand_and_its_verdicts():
    pds = np.sort(np.random.default_rng(0).beta(2, 1, size=500))  # the distribution function is x^2
    gaps = np.arange(1, 501) / 500 - pds**2
    result = mixtures.ks_test(pds, 2, 1)
    assert result["statistic"] == pytest.approx(max(gaps.max(), (1 / 500 - gaps).max()))
    assert result["p_value"] > 0.01 > mixtures.ks_test(pds, 3, 1)["p_value"]


def test_drawn_pools_match_picking_rows_one_by_one():
    flags, rng = np.repeat([1, 0], [30, 70]), np.random.default_rng(1)
    picked = [rng.permutation(flags)[:60].sum() for _ in range(5000)]
    drawn = mixtures.draw_pools(60, flags, seed=3)
    assert (drawn.mean(), drawn.std()) == pytest.approx((np.mean(picked), np.std(picked)), abs=0.1)
    assert np.array_equal(drawn, mixtures.draw_pools(60, flags, seed=3))


def test_backtest_passes_the_true_model_and_fails_both_wrong_ones():
    models = {
        "true": mixtures.beta_binomial(200, 5, 45),
        "narrow": mixtures.binomial(200, 0.1),
        "wide": mixtures.beta_binomial(200, 0.5, 4.5),
    }
    observed = stats.betabinom.rvs(200, 5, 45, size=5000, random_state=0)
    table = mixtures.backtest(models, observed, 0.99)
    assert (table["p_value"] > 0.01).to_dict() == {"true": True, "narrow": False, "wide": False}
    var = stats.betabinom.ppf(0.99, 200, 5, 45)
    chance = stats.betabinom.sf(var, 200, 5, 45)
    quantile = np.quantile(observed, 0.99, method="inverted_cdf")
    expected = [var, quantile, np.sum(observed > var), 5000 * chance, stats.binom.std(5000, chance)]
    assert table.loc["true"].tolist()[:5] == pytest.approx(expected)


def test_real_pools_are_far_narrower_than_the_published_mixture():
    pools = mixtures.draw_pools(1000, ck.datasets.credit_cards()["defaulted"])
    row = mixtures.backtest({"AB": mixtures.beta_binomial(1000, 0.73, 2.57)}, pools, 0.99).iloc[0]
    assert row["observed_quantile"] == pytest.approx(252, abs=2)
    assert row["breaches"] == 0


def test_bad_input():
    with pytest.raises(ck.InputError, match="at most the 2 rows"):
        mixtures.draw_pools(3, [0, 1])
    with pytest.raises(ck.InputError, match=r"0 or 1.*position 1 is 0\.3"):
        mixtures.draw_pools(1, [0, 0.3])
    with pytest.raises(ck.InputError, match="reference must be a LossDistribution"):
        mixtures.kl_divergence([0.5, 0.5], mixtures.binomial(1, 0.5))
