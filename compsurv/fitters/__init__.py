"""The lifelines fitters. This is the only place that touches lifelines' private names."""

from compsurv.fitters.base import NoMaximumError
from compsurv.fitters.factory import fitter, fitter_class, regression_fitter
from compsurv.fitters.loading import load_fit
from compsurv.fitters.nested import likelihood_ratio_test
from compsurv.fitters.regression import RegressionFitter
from compsurv.fitters.univariate import Fitter

__all__ = [
    "Fitter",
    "NoMaximumError",
    "RegressionFitter",
    "fitter",
    "fitter_class",
    "likelihood_ratio_test",
    "load_fit",
    "regression_fitter",
]
