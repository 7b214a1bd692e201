"""Pictures in one theme. Each function draws on `ax`, or on a new figure, and returns the axes."""

from creditkit.plots.losses import loss_distribution, probabilities, tails
from creditkit.plots.lowdefault import cap_fit, pd_curves
from creditkit.plots.scorecards import cutoffs, information_values, woe
from creditkit.plots.scoring import importance, reliability, roc
from creditkit.plots.theme import axes, colour, use_theme
from creditkit.plots.validation import cap, grades, vintages

__all__ = [
    "axes",
    "cap",
    "cap_fit",
    "colour",
    "cutoffs",
    "grades",
    "importance",
    "information_values",
    "loss_distribution",
    "pd_curves",
    "probabilities",
    "reliability",
    "roc",
    "tails",
    "use_theme",
    "vintages",
    "woe",
]
