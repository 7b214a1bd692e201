import numpy as np
from matplotlib.figure import Figure

from creditkit import plots, validation


def test_the_cap_legend_gives_the_accuracy_ratio_even_for_an_awkward_name():
    ax = plots.cap([0, 0, 1, 1], {"_$m$": [0.1, 0.3, 0.3, 0.8]}, ax=Figure().subplots())
    assert ax.get_legend().get_texts()[0].get_text().endswith(r"_\$m\$: accuracy ratio 0.750")


def test_a_default_rate_is_above_its_limit_exactly_when_it_is_not_green():
    flags = np.concatenate([np.arange(100) < k for k in (9, 10, 20)])
    table = validation.by_grade(flags, [0.05] * 300, np.repeat(list("ABC"), 100))
    ax = plots.grades(table, ax=Figure().subplots())
    limit = ax.collections[0].get_segments()[0][0, 1]
    above = {line.get_label().split()[-1]: line.get_ydata()[0] > limit for line in ax.lines}
    assert above == {"green": False, "amber": True, "red": True}
