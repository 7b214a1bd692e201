import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import creditkit as ck
from creditkit.datasets import simulated_book


@pytest.fixture(scope="module")
def book():
    return simulated_book(loans=40_000, rho=0.05)


def printed(table):
    rows = ck.datasets.published("baccega-2018")
    return rows[rows["table"] == table].set_index("item")["printed"]


def test_defaults_follow_the_true_pd_and_the_known_cycle(book):
    for _, rows in book.groupby("vintage"):
        (z,) = rows["factor"].unique()
        pds = ck.factor.conditional_pd(rows["true_pd"], 0.05, z)
        assert abs(rows["defaulted"].sum() - pds.sum()) < 3.5 * np.sqrt(np.sum(pds * (1 - pds)))
    assert book["pd"].equals(book["true_pd"])


def test_terms_and_amounts_follow_baccegas_table_1_1(book):
    table = printed("1.1")
    for (year, term), rows in book.groupby(["vintage", "term"]):
        count = table[f"{year} {term} months, loans"]
        total = table[f"{year} 36 months, loans"] + table[f"{year} 60 months, loans"]
        assert len(rows) / 40_000 == pytest.approx(count / total, abs=0.01)
        amount = table[f"{year} {term} months, amount"] / count
        assert rows["loan_amnt"].mean() == pytest.approx(amount, rel=0.02)


def test_grades_follow_baccegas_table_2_4(book):
    table, means = printed("2.4"), book.groupby("grade", observed=True)["pd"].mean()
    assert means.tolist() == pytest.approx([table[f"2014 PD of {g}"] for g in "ABCDEFG"], abs=0.015)


def test_recoveries_follow_baccegas_table_3_2(book):
    table, bad = printed("3.2"), book[book["defaulted"] == 1]
    rates = (bad["total_rec_prncp"] + bad["recoveries"]) / bad["loan_amnt"]
    for (term, grade), each in rates.groupby([bad["term"], bad["grade"]], observed=True):
        assert each.mean() == pytest.approx(table[f"{grade} {term} months"], abs=4 * each.sem())


def test_the_money_adds_up(book):
    good = book[book["defaulted"] == 0]
    assert (good["total_rec_prncp"] == good["loan_amnt"]).all()
    np.testing.assert_allclose(good["total_pymnt"], good["installment"] * good["term"], atol=0.02)
    assert (book[["total_rec_prncp", "total_rec_int", "recoveries"]] >= 0).all(axis=None)
    assert (book["total_rec_prncp"] + book["recoveries"] <= book["loan_amnt"] + 0.01).all()
    assert book["loan_status"].eq("Charged Off").eq(book["defaulted"]).all()
    assert not book.isna().any(axis=None)


def test_each_defect_changes_what_it_says():
    sound = simulated_book(seed=4)
    low, drift, leak, shuffled = (simulated_book(seed=4, defects=[d]) for d in ck.datasets.DEFECTS)
    np.testing.assert_allclose(low["pd"] / (1 - low["pd"]), 0.7 * sound["pd"] / (1 - sound["pd"]))
    assert set(sound.loc[drift["dti"] != sound["dti"], "vintage"]) == {2013, 2014}
    assert drift["pd"].equals(drift["true_pd"])
    assert roc_auc_score(leak["defaulted"], -leak["open_acc"]) > 0.85
    assert roc_auc_score(sound["defaulted"], sound["open_acc"]) == pytest.approx(0.5, abs=0.02)
    assert np.mean(shuffled["pd"] != sound["pd"]) == pytest.approx(0.5)
    assert sorted(shuffled["pd"]) == sorted(sound["pd"])
    assert all(each["defaulted"].equals(sound["defaulted"]) for each in (low, leak, shuffled))


def test_the_seed_decides_everything():
    assert simulated_book(loans=50, seed=1).equals(simulated_book(loans=50, seed=1))
    assert not simulated_book(loans=50, seed=1).equals(simulated_book(loans=50, seed=2))
