import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.calibration import calibration_curve

import creditkit as ck
from creditkit.scoring import calibration_error, compare_models, reliability

loans = st.lists(st.tuples(st.integers(0, 1), st.sampled_from([0, 0.1, 0.5, 0.7, 1])), max_size=30)


@given(loans)
def test_every_measure_by_counting(rows):
    flags, pds = np.array([*rows, (1, 0.7), (0, 0.1), (0, 0.7)]).T
    result = compare_models(flags, {"m": pds}).loc["m"]
    pairs = pds[flags == 1][:, None] - pds[flags == 0]
    assert result["auc"] == pytest.approx(np.mean((pairs > 0) + 0.5 * (pairs == 0)))
    assert result["brier"] == pytest.approx(np.where(flags, (1 - pds) ** 2, pds**2).mean())

    def scores(actual, flagged):
        hits = np.sum(actual & flagged)
        return hits / np.array([flagged.sum(), actual.sum(), (flagged.sum() + actual.sum()) / 2])

    bad, good = scores(flags == 1, pds > 0.5), scores(flags == 0, pds <= 0.5)
    assert result[["precision", "recall", "f1"]].tolist() == pytest.approx(bad)
    weighted = flags.mean() * bad + (1 - flags.mean()) * good
    assert result.filter(like="weighted").tolist() == pytest.approx(weighted)


def test_flagging_nobody_gives_the_weighted_scores_of_dorias_logistic_regression():
    flags = ck.datasets.credit_cards()["defaulted"]
    row = compare_models(flags, np.zeros(len(flags))).iloc[0]
    assert row.filter(like="weighted").round(2).tolist() == [0.61, 0.78, 0.68]
    assert row["recall"] == 0


def test_reliability_matches_scikit_learn_without_ties(book):
    _, flags, truth = book
    observed, predicted = calibration_curve(flags, truth, n_bins=10, strategy="quantile")
    table = reliability(flags, truth)
    np.testing.assert_allclose(table[["default_rate", "mean_pd"]].T, [observed, predicted])
    assert calibration_error(flags, truth) == pytest.approx(np.abs(observed - predicted).mean())


def test_a_few_borrowers_between_two_large_ties_get_no_group_of_their_own():
    pds = [0.3] * 49 + [0.2] * 2 + [0.1] * 49
    assert reliability([0] * 100, pds)["borrowers"].tolist() == [49, 51]


def test_the_standard_error_is_that_of_simulated_default_rates():
    pds = np.linspace(0.01, 0.9, 50)
    rates = (np.random.default_rng(0).random((20_000, 50)) < pds).mean(axis=1)
    error = reliability(np.zeros(50), pds, bins=1)["std_error"].item()
    assert error == pytest.approx(rates.std(), rel=0.02)


@given(loans.filter(len), st.randoms(use_true_random=False))
def test_ties_make_the_order_of_rows_irrelevant(rows, random):
    before = calibration_error(*zip(*rows, strict=True), bins=4)
    random.shuffle(rows)
    flags, pds = np.array(rows).T
    assert calibration_error(flags, pds, bins=4) == pytest.approx(before)
    assert before >= abs(flags.mean() - pds.mean()) - 1e-12


@pytest.mark.parametrize(
    ("flags", "pds", "message"),
    [
        ([1, 1], [0.1, 0.2], "one class only"),
        ([], [], "empty"),
        ([0, 1], {"a": [0.1, 20]}, r"pds\['a'\].*write 0.2"),
        ([0, 1], [0.1, np.nan], "NaN"),
        ([0, 1], [0.1], "equally long"),
        ([0, 1], {}, "one or more models"),
        (pd.Series([0, 1]), pd.Series([0.9, 0.1], [1, 0]), "different orders"),
    ],
)
def test_bad_input(flags, pds, message):
    with pytest.raises(ck.InputError, match=message):
        compare_models(flags, pds)
