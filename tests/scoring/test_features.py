import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.metrics import roc_auc_score
from statsmodels.stats.outliers_influence import variance_inflation_factor

import creditkit as ck
from creditkit.scoring import anova_scores, pd_model, permutation_importance, vif


def test_anova_is_the_squared_t_statistic(book):
    features, flags, _ = book
    t = stats.ttest_ind(features[flags == 1], features[flags == 0]).statistic
    scores = anova_scores(features.assign(constant=0.1, leak=flags), flags)
    assert scores[features.columns].tolist() == pytest.approx(t**2)
    assert list(scores.index) == ["leak", "debt", "late", "noise", "constant"]


def test_vif_matches_statsmodels():
    features = ck.datasets.credit_cards().drop(columns="defaulted").head(2000)
    design = sm.add_constant(features).to_numpy()
    expected = [variance_inflation_factor(design, j) for j in range(1, design.shape[1])]
    assert vif(features)[features.columns].tolist() == pytest.approx(expected)


def test_vif_of_determined_and_constant_columns(book):
    factors = vif(book[0].assign(twice=2 * book[0]["debt"] + 1, constant=0.1))
    assert set(factors.index[np.isinf(factors)]) == {"debt", "twice", "constant"}
    assert factors[["noise", "late"]].tolist() == pytest.approx([1, 1], abs=0.01)


def test_shuffling_the_only_column_in_use_loses_all_the_auc(book):
    features, flags, _ = book
    model = pd_model("logistic", select=1).fit(features, flags)
    table = permutation_importance(model, features, flags, repeats=10)
    fall, error = table.loc["debt"]
    assert 0.001 < error < 0.006
    assert fall == pytest.approx(roc_auc_score(flags, features["debt"]) - 0.5, abs=4 * error)
    assert table.drop("debt").eq(0).all(axis=None)
    assert table.equals(permutation_importance(model, features, flags, repeats=10))


def test_bad_input(book):
    with pytest.raises(ck.InputError, match="column 'state' must be numeric"):
        anova_scores(book[0].assign(state="CA"), book[1])
    with pytest.raises(ck.InputError, match="column 'debt' must not be missing"):
        vif(book[0].assign(debt=np.nan))
    with pytest.raises(ck.InputError, match="more rows than columns"):
        vif(book[0][:3])
