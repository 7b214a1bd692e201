"""Turn a fitted model's scores into PDs that match observed default rates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator

from creditkit import _checks as checks
from creditkit.scoring._samples import sample, splitter
from creditkit.scoring.metrics import calibration_error
from creditkit.scoring.training import cross_validated_pds, predict_pds

_METHODS = {"platt": "sigmoid", "isotonic": "isotonic"}


@dataclass(frozen=True, eq=False)
class Calibration:
    """The calibrated `model`, the `method` used, and the calibration `errors` behind the choice."""

    model: Any
    method: str
    errors: pd.Series


def calibrate(
    model: Any,
    features: Any,
    defaulted: ArrayLike,
    *,
    method: str | None = None,
    folds: int = 5,
    seed: int = 0,
) -> Calibration:
    """Calibrate a fitted model on borrowers that it was not fitted on. The model is not refitted.

    Platt's method fits a logistic curve to the score, and isotonic regression a rising staircase.
    Unless `method` is given, the one with the lower expected calibration error is used, as in
    Doria et al. (2023). The errors are cross-validated within this sample, because a staircase
    has no error at all on the data that it was fitted to.

    `errors` also has the row "uncalibrated". If that is the lowest, keep the model as it was.

    Examples
    --------
    >>> import numpy as np
    >>> from creditkit.scoring import pd_model
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=(2000, 1))
    >>> y = rng.logistic(size=2000) < x[:, 0] - 2
    >>> inflated = pd_model("logistic", resample="oversample").fit(x[:1000], y[:1000])
    >>> calibrate(inflated, x[1000:], y[1000:]).errors.idxmax()
    'uncalibrated'
    """
    checks.option("method", method, [None, *_METHODS])
    table, flags = sample(features, defaulted)
    splitter(flags, folds, seed, least=2)  # the calibrator halves each training part again
    calibrators = {
        name: CalibratedClassifierCV(FrozenEstimator(model), method=their_name, cv=2)
        for name, their_name in _METHODS.items()
    }
    pds = {"uncalibrated": predict_pds(model, table)} | {
        name: cross_validated_pds(calibrator, table, flags, folds=folds, seed=seed)
        for name, calibrator in calibrators.items()
    }
    errors = pd.Series({name: calibration_error(flags, each) for name, each in pds.items()})
    method = method or errors[list(_METHODS)].idxmin()
    return Calibration(calibrators[method].fit(table, flags), method, errors)
