import nbformat
import pandas as pd
import pytest

import creditkit as ck
from creditkit._files import NOTEBOOKS
from tests.chapter_plugin import tagged


@pytest.mark.external
def test_chapter_14s_route_runs_on_the_real_export(reference_data):
    export = reference_data / "lendingclub_2007_2011.csv.gz"
    scope = {"ck": ck, "pd": pd, "table": ck.course.table, "export": export}
    for cell in nbformat.read(NOTEBOOKS / "14-your-own-model.ipynb", as_version=4).cells:
        if tagged(cell, "route"):
            exec(cell.source, scope)
    result = scope["club_report"].to_dict()
    assert result["observations"] == (scope["club"]["issue_year"] == 2011).sum()
    assert result["tests"]["leaks"]["light"] == "green"
    assert 0.65 < result["auc"] < 0.75  # Baccega (2018), Table 2.3, has 0.67 to 0.74 in sample
