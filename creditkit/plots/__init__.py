"""Pictures in one theme. Each function draws on `ax`, or on a new figure, and returns the axes."""

from creditkit.plots.losses import loss_distribution, probabilities, tails
from creditkit.plots.scoring import importance, reliability, roc
from creditkit.plots.theme import axes, colour, use_theme

__all__ = [
    "axes",
    "colour",
    "importance",
    "loss_distribution",
    "probabilities",
    "reliability",
    "roc",
    "tails",
    "use_theme",
]
