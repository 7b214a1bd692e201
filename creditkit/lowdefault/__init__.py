"""PDs for grades with few defaults or none: most prudent, Bayesian and CAP estimates."""

from creditkit.lowdefault.bayes import Posterior, posterior, posterior_table
from creditkit.lowdefault.cap import CapFit, cap_bootstrap, cap_calibration
from creditkit.lowdefault.comparison import compare_methods, simulation_study
from creditkit.lowdefault.matching import quasi_moment_matching
from creditkit.lowdefault.priors import (
    Prior,
    beta_prior,
    mixture_prior,
    prior_from_moments,
    prior_from_quantiles,
    uniform_prior,
)
from creditkit.lowdefault.prudent import most_prudent, obligor_years_needed, scale_bounds

__all__ = [
    "CapFit",
    "Posterior",
    "Prior",
    "beta_prior",
    "cap_bootstrap",
    "cap_calibration",
    "compare_methods",
    "mixture_prior",
    "most_prudent",
    "obligor_years_needed",
    "posterior",
    "posterior_table",
    "prior_from_moments",
    "prior_from_quantiles",
    "quasi_moment_matching",
    "scale_bounds",
    "simulation_study",
    "uniform_prior",
]
