from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sklearn.metrics import brier_score_loss

import creditkit as ck
from creditkit.validation import brier_decomposition, hosmer_lemeshow, spiegelhalter


def test_hosmer_lemeshow_is_pearsons_statistic_on_the_deciles():
    rng = np.random.default_rng(0)
    pds = rng.beta(2, 8, 1000)
    flags = rng.random(1000) < 1.2 * pds
    sums = pd.DataFrame({"y": flags, "p": pds}).groupby(pd.qcut(pds, 10), observed=True).sum()
    expected = stats.chisquare([*sums["y"], *100 - sums["y"]], [*sums["p"], *100 - sums["p"]], 9)
    result = hosmer_lemeshow(flags, pds)
    assert result.tolist() == pytest.approx([expected[0], 10, expected[1], sums["p"].min()])


def test_each_number_of_degrees_of_freedom_suits_its_use():
    rng, runs, statistics = np.random.default_rng(0), 300, []
    for _ in range(runs):
        x = rng.normal(size=1000)
        pds = special.expit(x - 1)
        flags = rng.random(1000) < pds
        fitted = sm.Logit(flags, sm.add_constant(x)).fit(disp=0).predict()
        outside, inside = (
            hosmer_lemeshow(flags, pds),
            hosmer_lemeshow(flags, fitted, in_sample=True),
        )
        statistics.append([outside["statistic"], inside["statistic"]])
    assert (outside["df"], inside["df"]) == (10, 8)
    assert np.mean(statistics, axis=0) == pytest.approx([10, 8], abs=3 * np.sqrt(20 / runs))


def test_certain_pds_cost_nothing_if_they_come_true_and_reject_if_not():
    pds, grades = [0, 0, 0.5, 0.5, 1], list("aabbc")
    assert hosmer_lemeshow([0, 0, 0, 1, 1], pds, grades=grades).tolist()[:3] == [0, 1, 1]
    assert hosmer_lemeshow([1, 0, 0, 1, 1], pds, grades=grades)["p_value"] == 0
    assert spiegelhalter([0, 1], [0, 1])["p_value"] == 1
    assert spiegelhalter([1, 1], [0, 1])["p_value"] == 0


def test_spiegelhalter_standardises_the_brier_score_over_all_outcomes():
    pds = np.array([0.05, 0.2, 0.3, 0.6, 0.9])
    outcomes = np.array(list(product([0, 1], repeat=5)))
    chances = np.where(outcomes, pds, 1 - pds).prod(axis=1)
    brier = ck.LossDistribution(scores := ((outcomes - pds) ** 2).mean(axis=1), chances)
    ours = [spiegelhalter(each, pds)["z"] for each in outcomes]
    np.testing.assert_allclose(ours, (scores - brier.mean()) / brier.std())


@given(st.lists(st.tuples(st.integers(0, 1), st.sampled_from([0, 0.1, 0.4, 1])), min_size=1))
def test_three_parts_make_the_brier_score_when_each_grade_has_one_pd(rows):
    flags, pds = np.array(rows).T
    parts = brier_decomposition(flags, pds, grades=pds)
    assert parts["within_groups"] == pytest.approx(0, abs=1e-12)
    assert parts["brier"] == pytest.approx(brier_score_loss(flags, pds, pos_label=1))
    assert 0 <= parts["resolution"] <= parts["uncertainty"] + 1e-12


def test_bad_input():
    with pytest.raises(ck.InputError, match=r"3 or more groups.*gives 1"):
        hosmer_lemeshow([0, 1], [0.2, 0.2], in_sample=True)
    with pytest.raises(ck.InputError, match=r"grades must not be missing.*position 1"):
        hosmer_lemeshow([0, 1], [0.2, 0.3], grades=["A", None])
    with pytest.raises(ck.InputError, match="equally long"):
        brier_decomposition([0, 1], [0.2, 0.3], grades=["A"])
