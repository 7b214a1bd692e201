"""One borrower's probability of default: scorecards and machine-learned models."""

from creditkit.scoring.altman import altman_z
from creditkit.scoring.binning import bin_feature, information_values
from creditkit.scoring.bins import Binning
from creditkit.scoring.calibration import Calibration, calibrate
from creditkit.scoring.decisions import cutoff_table, master_scale
from creditkit.scoring.features import anova_scores, permutation_importance, vif
from creditkit.scoring.metrics import calibration_error, compare_models, reliability
from creditkit.scoring.models import KINDS, pd_model
from creditkit.scoring.scorecard import Scorecard
from creditkit.scoring.training import Tuning, cross_validated_pds, fit_models, predict_pds, tune

__all__ = [
    "KINDS",
    "Binning",
    "Calibration",
    "Scorecard",
    "Tuning",
    "altman_z",
    "anova_scores",
    "bin_feature",
    "calibrate",
    "calibration_error",
    "compare_models",
    "cross_validated_pds",
    "cutoff_table",
    "fit_models",
    "information_values",
    "master_scale",
    "pd_model",
    "permutation_importance",
    "predict_pds",
    "reliability",
    "tune",
    "vif",
]
