import numpy as np
import pytest

import creditkit as ck
from creditkit.validation import rejection_rates


def test_every_test_holds_its_level_on_a_sound_model_with_independent_defaults():
    table = rejection_rates(level=0.9, draws=600)
    assert len(table) == 7
    np.testing.assert_allclose(table["rate"], 0.1, atol=3 * np.sqrt(0.09 / 600))


def test_correlation_breaks_the_plain_binomial_test_and_not_the_correlated_one():
    rates = rejection_rates(rho=0.03, draws=400)["rate"]
    assert rates["binomial"] > 0.25
    assert rates["correlated binomial"] == pytest.approx(0.05, abs=3 * np.sqrt(0.0475 / 400))


@pytest.mark.parametrize(
    ("defect", "finds", "blind"),
    [
        ("low_pds", "binomial", "AUC change"),
        ("drift", "PSI", "Hosmer-Lemeshow"),
        ("leak", "AUC change", "binomial"),
        ("shuffled", "Hosmer-Lemeshow", "PSI"),
    ],
)
def test_each_defect_has_a_test_that_finds_it_and_one_that_is_blind(defect, finds, blind):
    rates = rejection_rates(defect, draws=60)["rate"]
    assert rates[finds] > 0.9 > 0.2 > rates[blind]


def test_the_result_does_not_depend_on_the_number_of_workers():
    one, two = (rejection_rates(loans=50, draws=120, n_jobs=jobs) for jobs in (1, 2))
    assert one.equals(two)
    assert not one.equals(rejection_rates(loans=50, draws=120, seed=1))


def test_an_unknown_defect_lists_the_known_ones():
    with pytest.raises(ck.InputError, match="'low_pds', 'drift'"):
        rejection_rates(["low"])
