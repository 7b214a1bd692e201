"""Exchangeable Bernoulli mixtures: how many of n alike loans default together.

The whole pool shares one draw of a random PD, Q. Given Q, the loans default independently.
"""

from creditkit.mixtures.bounds import var_bounds
from creditkit.mixtures.diagnostics import backtest, draw_pools, kl_divergence, ks_test
from creditkit.mixtures.fitting import Beta, beta_from_moments, fit_beta, moments
from creditkit.mixtures.history import HistoryFit, fit_history, history_moments
from creditkit.mixtures.laws import beta_binomial, binomial, empirical, probit_normal

__all__ = [
    "Beta",
    "HistoryFit",
    "backtest",
    "beta_binomial",
    "beta_from_moments",
    "binomial",
    "draw_pools",
    "empirical",
    "fit_beta",
    "fit_history",
    "history_moments",
    "kl_divergence",
    "ks_test",
    "moments",
    "probit_normal",
    "var_bounds",
]
