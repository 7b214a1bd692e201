"""One borrower's probability of default: fit, tune, calibrate, compare and explain models."""

from creditkit.scoring.calibration import Calibration, calibrate
from creditkit.scoring.features import anova_scores, permutation_importance, vif
from creditkit.scoring.metrics import calibration_error, compare_models, reliability
from creditkit.scoring.models import KINDS, pd_model
from creditkit.scoring.training import Tuning, cross_validated_pds, fit_models, predict_pds, tune

__all__ = [
    "KINDS",
    "Calibration",
    "Tuning",
    "anova_scores",
    "calibrate",
    "calibration_error",
    "compare_models",
    "cross_validated_pds",
    "fit_models",
    "pd_model",
    "permutation_importance",
    "predict_pds",
    "reliability",
    "tune",
    "vif",
]
