import numpy as np
import pandas as pd
import pytest

import creditkit as ck
from creditkit.course import table


def test_formats_by_column_and_leaves_the_data_alone():
    data = pd.DataFrame({"n": [30000, 7], "x": [0.123456, np.nan], "p": 0.5, "s": ["a", None]})
    before = data.copy()
    shown = table(data, p=".0%").to_numpy().tolist()
    assert shown == [["30,000", "0.1235", "50%", "a"], ["7", "", "50%", ""]]
    pd.testing.assert_frame_equal(data, before)


def test_one_format_for_all_with_exceptions():
    assert table({"a": 0.5, "b": 2, "c": True}, ".1f", a=".0%").iloc[0].tolist() == [
        "50%",
        "2.0",
        "True",
    ]


def test_zero_has_no_sign():
    assert table({"a": -1e-9, "b": -0.1}, ".2f").iloc[0].tolist() == ["0.00", "-0.10"]


def test_a_misspelt_column_is_named():
    with pytest.raises(ck.InputError, match="but it is 'acu'"):
        table({"auc": 0.7}, acu=".2f")
