import pandas as pd
import pytest

import creditkit as ck
from creditkit.scoring import altman_z

WEIGHTS = {
    "working_capital": 1.2,
    "retained_earnings": 1.4,
    "ebit": 3.3,
    "market_equity": 0.6,
    "sales": 0.999,
}
EMPTY = dict.fromkeys(WEIGHTS, 0) | {"total_assets": 200, "total_liabilities": 60}


@pytest.mark.parametrize("name", WEIGHTS)
def test_a_ratio_of_one_scores_its_published_weight(name):
    whole = EMPTY["total_liabilities" if name == "market_equity" else "total_assets"]
    assert altman_z(EMPTY | {name: whole})["z"].item() == pytest.approx(WEIGHTS[name])


def test_both_bounds_are_in_the_grey_zone_and_the_index_is_kept():
    firms = pd.DataFrame(EMPTY | {"market_equity": [300, 299, 181, 180]}, list("dcba"))
    result = altman_z(firms)
    assert result["z"].tolist() == pytest.approx([3, 2.99, 1.81, 1.8])
    assert result["zone"].to_dict() == {"d": "safe", "c": "grey", "b": "grey", "a": "distress"}
    assert altman_z(firms.loc["c"]).equals(result.loc[["c"]])


@pytest.mark.parametrize(
    ("firm", "message"),
    [
        (EMPTY | {"total_assets": 0}, "'total_assets' must be above 0, but row 0"),
        (EMPTY | {"sales": -1}, "'sales' must not be negative"),
        (EMPTY | {"ebit": None}, "'ebit' must not be missing"),
        ({"sales": 1}, "lacks the column 'total_assets'"),
    ],
)
def test_bad_accounts_are_explained(firm, message):
    with pytest.raises(ck.InputError, match=message):
        altman_z(firm)
