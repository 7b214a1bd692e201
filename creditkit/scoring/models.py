"""Seven PD models, as scikit-learn pipelines that take raw columns."""

from typing import Any, Self

import numpy as np
import pandas as pd
from imblearn.over_sampling import SMOTE, RandomOverSampler
from imblearn.pipeline import Pipeline
from pandas.api.types import is_numeric_dtype
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import (
    AdaBoostClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    OneHotEncoder,
    PolynomialFeatures,
    StandardScaler,
)
from sklearn.tree import DecisionTreeClassifier

from creditkit import _checks as checks
from creditkit.errors import InputError
from creditkit.scoring._samples import feature_table, sample
from creditkit.scoring.features import f_scores

# Newton's method, run to a tight tolerance, gives the same digits on every processor.
_NEWTON = {"solver": "newton-cholesky", "tol": 1e-8}
_CLASSIFIERS: dict[str, tuple[type, dict[str, Any]]] = {
    "logistic": (LogisticRegression, _NEWTON),
    "second_order": (LogisticRegression, _NEWTON | {"C": 0.01}),
    "tree": (DecisionTreeClassifier, {"min_samples_leaf": 200}),
    "forest": (RandomForestClassifier, {"n_estimators": 100, "min_samples_leaf": 20}),
    "adaboost": (AdaBoostClassifier, {"n_estimators": 50}),
    "knn": (KNeighborsClassifier, {"n_neighbors": 50}),
    "boosting": (
        HistGradientBoostingClassifier,
        {"learning_rate": 0.05, "max_leaf_nodes": 15, "early_stopping": False},
    ),
}
_SAMPLERS = {"smote": SMOTE, "oversample": RandomOverSampler}

KINDS = tuple(_CLASSIFIERS)


class PDPipeline(Pipeline):
    """A pipeline that checks its sample before it fits."""

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        return super().fit(*sample(X, y), **params)


class _Columns(TransformerMixin, BaseEstimator):
    """Reads the columns that it was fitted on, by name, each as floats or as text."""

    def fit(self, X: Any, y: Any = None) -> Self:
        table = feature_table(X).infer_objects()
        for name in table.select_dtypes(["datetime", "datetimetz", "timedelta"]):
            raise InputError(f"column {name!r} holds dates. Drop it, or turn it into a number.")
        self.numeric_ = {name: is_numeric_dtype(values) for name, values in table.items()}
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        table, columns = feature_table(X), {}
        for name, numeric in self.numeric_.items():
            if name not in table:
                raise InputError(f"features lacks the column {name!r}, which the model needs.")
            columns[str(name)] = _floats(table[name]) if numeric else _text(table[name])
        return pd.DataFrame(columns)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.array([str(name) for name in self.numeric_], dtype=object)


def _floats(values: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(values, errors="coerce")
    checks.require(f"column {values.name!r}", values, numbers.notna() | values.isna(), "be numeric")
    return numbers.to_numpy(float, na_value=np.nan)


def _text(values: pd.Series) -> np.ndarray:
    return values.astype("string").fillna("(missing)").to_numpy(object)


def _preparation() -> list[tuple[str, Any]]:
    fill = SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)
    encode = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    columns = make_column_transformer(
        (make_pipeline(fill, StandardScaler()), make_column_selector(dtype_include=np.number)),
        (encode, make_column_selector(dtype_exclude=np.number)),
        verbose_feature_names_out=False,
    )
    return [("read", _Columns()), ("prepare", columns)]


def check_settings(classifier: Any, settings: Any) -> None:
    for name in settings:
        checks.option(f"A setting of {type(classifier).__name__}", name, classifier.get_params())


def pd_model(
    kind: str,
    *,
    select: int | None = None,
    resample: str | None = None,
    seed: int = 0,
    **settings: Any,
) -> Pipeline:
    """An unfitted PD model.

    Numbers are standardised. A missing number gets the median and, if the training sample had
    gaps in that column, a flag. Text is one-hot encoded; an unseen category sets no flag.
    Every step learns from the training rows alone, so nothing leaks in cross-validation.

    Parameters
    ----------
    kind : {"logistic", "second_order", "tree", "forest", "adaboost", "knn", "boosting"}
        "second_order" is logistic regression with all squares and products. Both regressions
        carry scikit-learn's ridge penalty, which the setting `C` weakens as it grows.
    select : int, optional
        Keep this many columns, those with the highest ANOVA score after encoding.
    resample : {"smote", "oversample"}, optional
        Add defaults until the classes balance, during fitting only. This inflates the PDs:
        `calibrate` the model before you use them.
    **settings
        Passed to the scikit-learn classifier, which is the pipeline's step "model".

    Examples
    --------
    >>> model = pd_model("tree", min_samples_leaf=2).fit([[1], [2], [8], [9]], [0, 0, 0, 1])
    >>> model.predict_proba([[1], [9]])[:, 1]
    array([0. , 0.5])
    """
    checks.option("kind", kind, KINDS)
    checks.option("resample", resample, [None, *_SAMPLERS])
    seed = checks.count("seed", seed, 0)
    family, defaults = _CLASSIFIERS[kind]
    classifier = family(**defaults)
    check_settings(classifier, settings)
    if "random_state" in classifier.get_params():
        classifier.set_params(random_state=seed)

    steps = _preparation()
    if select is not None:
        steps.append(("select", SelectKBest(f_scores, k=checks.count("select", select))))
    if resample is not None:
        steps.append(("resample", _SAMPLERS[resample](random_state=seed)))
    if kind == "second_order":
        steps += [("expand", PolynomialFeatures(include_bias=False)), ("scale", StandardScaler())]
    return PDPipeline([*steps, ("model", classifier.set_params(**settings))])
