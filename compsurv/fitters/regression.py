"""The fitter with covariates."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from lifelines.fitters import ParametricRegressionFitter
from lifelines.statistics import StatisticalResult
from lifelines.utils import CensoringType, concordance_index
from numpy.typing import ArrayLike

from compsurv.catalogue import Family, lookup
from compsurv.data import DataError, Lifetimes
from compsurv.data.covariates import build
from compsurv.data.lifetimes import as_lifetimes, interval_lifetimes
from compsurv.estimation.likelihood import by_row
from compsurv.estimation.regression import regress
from compsurv.fitters.base import lifelines_errors, single_values
from compsurv.fitters.predictions import Predictions
from compsurv.inference import coefficients
from compsurv.inference.fit import Fit
from compsurv.inference.intervals import Method, Sides
from compsurv.inference.ratio import ratio_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Effect: TypeAlias = Literal["time", "hazard"]


class RegressionFitter(Predictions, ParametricRegressionFitter):  # type: ignore[misc]
    """A lifelines ``ParametricRegressionFitter`` for any family. Get one from `compsurv.regression_fitter`.

    ``params_`` has each of the family's parameters on its log or logit scale, as an intercept, and the
    coefficients under ``time_``, ``hazard_`` or the parameter that they act on.

    Parameters
    ----------
    family
        The family, or its name.
    effect
        What ``formula=`` multiplies: ``"time"`` (accelerated failure time) or ``"hazard"`` (proportional hazards).
    fixed
        Values at which some parameters are held.
    alpha
        One minus the confidence level.
    """

    _KNOWN_MODEL = True

    def __init__(
        self,
        family: str | Family,
        *,
        effect: Effect = "time",
        fixed: Mapping[str, float] | None = None,
        alpha: float = 0.05,
    ) -> None:
        if effect not in ("time", "hazard"):
            raise ValueError(f"effect must be 'time' (accelerated failure time) or 'hazard', not {effect!r}.")
        self.family, self.effect = lookup.family(family), effect
        super().__init__(alpha=alpha, label=self.family.name)
        self.fixed, self.robust = single_values(self.family, fixed), False
        self._fitted_parameter_names = [f"{name}_" for name in self.family.parameter_names]
        self._columns: dict[str, Any] = {}

    def fit(
        self,
        df: pd.DataFrame,
        duration_col: str | Lifetimes,
        event_col: str | None = None,
        regressors: Mapping[str, str | list[str]] | None = None,
        show_progress: bool = False,
        timeline: ArrayLike | None = None,
        weights_col: str | None = None,
        robust: bool = False,
        initial_point: Mapping[str, float] | None = None,
        entry_col: str | None = None,
        fit_options: dict[str, Any] | None = None,
        *,
        formula: str | None = None,
    ) -> Self:
        """Fit to right-censored durations. The arguments are lifelines', but for these.

        Parameters
        ----------
        duration_col
            A column's name, or `Lifetimes` of any kind with a row for each of ``df``'s.
        formula
            The covariates of the time or hazard ratio, such as ``"age + C(stage)"``. With neither this nor
            ``regressors``, all other columns.
        regressors
            A formula of its own for any parameter, such as ``{"cure": "treatment"}``.
        robust
            Use the sandwich covariance.
        initial_point
            The family's parameters at the mean covariates. It joins the search's own starts.
        """
        columns = {
            "kind": "right",
            "lower": duration_col,
            "event": event_col,
            "entry": entry_col,
            "weights": weights_col,
        }
        return self._fit_frame(
            df, columns, formula, regressors, timeline, robust, initial_point, show_progress
        )

    def fit_left_censoring(
        self, df: pd.DataFrame, duration_col: str, event_col: str | None = None, **options: Any
    ) -> Self:
        """Like `fit`, but a row with no event failed at some time before its duration."""
        return self._fit_other(df, {"kind": "left", "lower": duration_col, "event": event_col}, **options)

    def fit_interval_censoring(
        self,
        df: pd.DataFrame,
        lower_bound_col: str,
        upper_bound_col: str,
        event_col: str | None = None,
        **options: Any,
    ) -> Self:
        """Like `fit`, for lifetimes in (lower bound, upper bound]."""
        columns = {"kind": "interval", "lower": lower_bound_col, "upper": upper_bound_col, "event": event_col}
        return self._fit_other(df, columns, **options)

    def _fit_other(
        self,
        df: pd.DataFrame,
        columns: dict[str, Any],
        entry_col: str | None = None,
        weights_col: str | None = None,
        fit_options: dict[str, Any] | None = None,
        **options: Any,
    ) -> Self:
        return self._fit_frame(df, columns | {"entry": entry_col, "weights": weights_col}, **options)

    def _fit_frame(
        self,
        df: pd.DataFrame,
        columns: dict[str, Any],
        formula: str | None = None,
        regressors: Mapping[str, str | list[str]] | None = None,
        timeline: ArrayLike | None = None,
        robust: bool = False,
        initial_point: Mapping[str, float] | None = None,
        show_progress: bool = False,
    ) -> Self:
        data = _lifetimes(df, columns)
        if formula is None and regressors is None:
            used = [
                name for role, name in columns.items() if role != "kind" and not isinstance(name, Lifetimes)
            ]
            regressors = {self.effect: [name for name in df if name not in used]}
        formulas = coefficients.formulas(self.family, self.fixed, self.effect, formula, regressors)
        design, matrices = build(formulas, df, data)
        start = self.family(**{**initial_point, **self.fixed}).params if initial_point is not None else None
        starts = [(start, [0.0] * sum(map(len, design.effects.values())))] if start else []
        with lifelines_errors():
            result = Fit(
                regress(self.family, data, matrices, design.effects, self.fixed, starts), data, matrices
            )
        if robust:
            result = replace(result, estimate=coefficients.sandwich(result))
        self._design, self.robust = design, robust
        self._columns = {} if isinstance(columns["lower"], Lifetimes) else columns
        self._adopt(result, timeline)
        if show_progress:
            print(f"{self.family.name}: log-likelihood {self.log_likelihood_:.6f}. {self.diagnosis_}")
        return self

    @cached_property
    def _table(self) -> coefficients.Coefficients:
        centres = {target: block.centre for target, block in self._covariates.blocks.items()}
        return coefficients.Coefficients(self._estimate, centres)

    @cached_property
    def params_(self) -> pd.Series:
        index = pd.MultiIndex.from_tuples(
            [(f"{a}_", b) for a, b in self._table.index], names=["param", "covariate"]
        )
        return pd.Series(self._table.quantity.value, index=index)

    @cached_property
    def variance_matrix_(self) -> pd.DataFrame:
        return pd.DataFrame(self._table.factor @ self._table.factor.T, self.params_.index, self.params_.index)

    @cached_property
    def standard_errors_(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.variance_matrix_)), index=self.params_.index, name="se")

    @property
    def confidence_intervals_(self) -> pd.DataFrame:
        columns = [f"{100 * (1 - self.alpha):g}% {end}-bound" for end in ("lower", "upper")]
        return pd.DataFrame(self.intervals()[["lower", "upper"]].to_numpy(), self.params_.index, columns)

    @property
    def _compare_to_values(self) -> ArrayLike:
        return np.zeros(len(self.params_))

    def intervals(
        self, method: Method = "wald", *, alpha: float | None = None, side: Sides = "both", **bootstrap: Any
    ) -> pd.DataFrame:
        """The entries of ``params_`` with their confidence intervals. The arguments are those of `estimate`."""
        return self._table.bounds(self._result, self._request(method, alpha, side, bootstrap))

    def log_likelihood_ratio_test(self) -> StatisticalResult:
        """Test the covariates: this fit against the same family without them."""
        data = self._result.data
        with lifelines_errors():
            null = Fit(regress(self.family, data, {}, {}, self.fixed), data)
        p, statistic, details = ratio_test(null, self._result, "auto", 199, 0, None, None)
        return StatisticalResult(p, statistic, test_name="log-likelihood ratio test", **details)

    def print_summary(
        self, decimals: int = 2, style: str | None = None, columns: Any = None, **kwargs: Any
    ) -> None:
        """lifelines' summary, with the status and the diagnosis."""
        effects = self._estimate.effects
        footers = [
            (f"exp(coef) under {target}_", f"{target} ratio")
            for target in ("time", "hazard")
            if target in effects
        ]
        if effects and self._result.rows is not None:
            test = self.log_likelihood_ratio_test()
            text = f"{test.test_statistic:.{decimals}f} on {test.degrees_freedom} df, p = {test.p_value:.2g}"
            footers.append(("log-likelihood ratio test", text))
        self._print(footers, decimals, style, columns, kwargs)

    def _observed(self, df: pd.DataFrame | None) -> tuple[Fit, pd.Index]:
        if df is None:
            return self._result, pd.RangeIndex(len(self._result.data))
        data = _lifetimes(df, self._columns) if self._columns else self._result.data
        if len(data) != len(df):
            raise DataError(
                "This model was fitted to Lifetimes, so it needs the very rows that it was fitted to."
            )
        return Fit(self._estimate, data, self._rows(df)[0] or {}), df.index

    def compute_residuals(
        self, training_dataframe: pd.DataFrame | None = None, kind: str = "martingale"
    ) -> pd.DataFrame:
        """``"martingale"``, ``"cox_snell"`` or ``"deviance"`` residuals; by default, of the fitted rows."""
        fit, index = self._observed(training_dataframe)
        return pd.DataFrame({kind: coefficients.residuals(fit, kind)}, index=index)

    def score(self, df: pd.DataFrame, scoring_method: str = "log_likelihood") -> float:
        """The mean ``"log_likelihood"`` of a unit in other data, or their ``"concordance_index"``."""
        fit, _ = self._observed(df)
        if scoring_method == "concordance_index":
            return _concordance(fit)
        if scoring_method != "log_likelihood":
            raise ValueError(
                f"scoring_method is 'log_likelihood' or 'concordance_index', not {scoring_method!r}."
            )
        terms = by_row(self.family._structure, fit.data, fit.estimate.law(rows=fit.matrices).params)
        return float(np.average(terms, weights=fit.data.weights))

    @cached_property
    def concordance_index_(self) -> float:
        if not CensoringType.is_right_censoring(self):
            raise AttributeError("The concordance index needs exact or right-censored times.")
        return _concordance(self._result)

    def plot(
        self, columns: Any = None, parameter: str | None = None, ax: "Axes | None" = None, **kwargs: Any
    ) -> "Axes":
        """The coefficients with their intervals; only those of some ``columns`` or one ``parameter``, if given."""
        from compsurv.plots.effects import coefficients as forest

        table = self.intervals().drop("Intercept", level=1)
        if columns is not None:
            table = table[table.index.get_level_values(1).isin(np.atleast_1d(columns))]
        return forest(table if parameter is None else table.loc[[parameter.removesuffix("_")]], ax, kwargs)


def _concordance(fit: Fit) -> float:
    data = fit.data
    if not ((data.lower == data.upper) | np.isinf(data.upper)).all():
        raise ValueError("The concordance index needs exact or right-censored times.")
    # Survival at one time orders the rows also where a cure fraction makes their medians infinite.
    score = fit.estimate.distribution(rows=fit.matrices).logsf(np.full(len(data), np.median(data.lower)))
    return float(concordance_index(data.lower, score, data.lower == data.upper))


def _lifetimes(df: pd.DataFrame, columns: Mapping[str, Any]) -> Lifetimes:
    if not isinstance(df, pd.DataFrame):
        raise TypeError(f"A regression needs a DataFrame, not {type(df).__name__}.")
    values = {}
    for role in ("lower", "upper", "event", "entry", "weights"):
        name = columns.get(role)
        if not (name is None or isinstance(name, Lifetimes) or name in df):
            raise DataError(f"There is no column {name!r}. The columns are {list(df.columns)}.")
        values[role] = name if name is None or isinstance(name, Lifetimes) else df[name]
    lower, upper, event, entry, weights = values.values()
    if columns["kind"] == "interval":
        return interval_lifetimes(lower, upper, event, entry, weights)
    return as_lifetimes(lower, event, entry, weights, columns["kind"])
