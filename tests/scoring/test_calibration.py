import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import creditkit as ck
from creditkit.scoring import calibrate, calibration_error, pd_model, predict_pds


@pytest.fixture(scope="module")
def inflated(book):
    return pd_model("logistic", resample="smote").fit(book[0][:3000], book[1][:3000])


@pytest.mark.parametrize("method", [None, "platt", "isotonic"])
def test_calibration_recovers_the_true_pds_and_leaves_the_model_alone(method, book, inflated):
    features, flags, truth = (each[3000:] for each in book)
    before = predict_pds(inflated, features)
    result = calibrate(inflated, features, flags, method=method)
    assert (predict_pds(result.model, features) - truth).abs().mean() < 0.025
    assert (before - truth).abs().mean() > 0.15
    assert predict_pds(inflated, features).equals(before)
    assert result.method == (method or result.errors.drop("uncalibrated").idxmin())


def test_isotonic_is_scipys_and_is_not_judged_on_its_own_data(book, inflated):
    features, flags, _ = (each[3000:] for each in book)
    result = calibrate(inflated, features, flags, method="isotonic")
    pds, order = (
        predict_pds(result.model, features),
        np.argsort(inflated.decision_function(features)),
    )
    np.testing.assert_allclose(pds.iloc[order], isotonic_regression(flags.iloc[order]).x, atol=1e-9)
    assert calibration_error(flags, pds) < 1e-9 < 0.003 < result.errors["isotonic"]


def test_isotonic_is_chosen_when_the_truth_is_a_step():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(6000, 1))
    flags = rng.random(6000) < np.where(x[:, 0] > 0.5, 0.6, 0.1)
    model = pd_model("logistic").fit(x[:2000], flags[:2000])
    assert calibrate(model, x[2000:], flags[2000:]).method == "isotonic"


def test_bad_input(book, inflated):
    with pytest.raises(ck.InputError, match="one class only"):
        calibrate(inflated, book[0], 0 * book[1])
    with pytest.raises(ck.InputError, match="need at least 10 defaults"):
        calibrate(inflated, book[0][:20], book[1][:20])
    with pytest.raises(ck.InputError, match="'platt', 'isotonic'"):
        calibrate(inflated, *book[:2], method="sigmoid")
    with pytest.raises(ck.InputError, match="has not been fitted"):
        calibrate(pd_model("tree"), *book[:2])
