"""The fitter without covariates."""

import copyreg
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from lifelines.fitters import ParametricUnivariateFitter
from numpy.typing import ArrayLike

from compsurv.catalogue import Family
from compsurv.data import Lifetimes
from compsurv.data.lifetimes import as_lifetimes, interval_lifetimes
from compsurv.distributions.logspace import quietly
from compsurv.estimation import em
from compsurv.estimation.maximum import maximise
from compsurv.estimation.sample import Sample
from compsurv.fitters.base import lifelines_errors, single_values
from compsurv.fitters.curves import Curves
from compsurv.inference.fit import Fit
from compsurv.inference.intervals import Method, Sides, parameter_bounds
from compsurv.inference.quantities import natural_errors
from compsurv.plugin import Array

Start = Mapping[str, float] | ArrayLike | None


class _PerFamily(type):
    """The type of the fitter classes, so that one made for a family pickles as that family."""


class Fitter(Curves, ParametricUnivariateFitter, metaclass=_PerFamily):  # type: ignore[misc]
    """A lifelines ``ParametricUnivariateFitter`` for one family. Get one from `compsurv.fitter`.

    Each fitted parameter is also an attribute, such as ``scale_``. What lifelines defines is keyed ``scale_``,
    and what compsurv adds is keyed ``scale``.

    Parameters
    ----------
    alpha, label
        As in lifelines.
    fixed
        Values at which some parameters are held.
    method
        ``"direct"``, or ``"em"`` for a family with a series and no outer exponent.
    """

    _KNOWN_MODEL = True

    def __init__(
        self,
        alpha: float = 0.05,
        label: str | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        method: Literal["direct", "em"] = "direct",
    ) -> None:
        if not hasattr(self, "family"):
            raise TypeError("Fitter has no family of its own. Use compsurv.fitter(name).")
        if method not in ("direct", "em"):
            raise ValueError(f"method must be 'direct' or 'em', not {method!r}.")
        if method == "em":
            em.check_latent_form(self.family)
        domains = self.family._structure.domains
        self._fitted_parameter_names = [f"{name}_" for name in domains]
        self._bounds = [
            tuple(end if np.isfinite(end) else None for end in (d.lower, d.upper)) for d in domains.values()
        ]
        # The values at which a parameter does nothing, or else lifelines' own choice of 1.
        self._compare_to_values = np.array(
            [float(n not in ("theta", "cure") and d.lower == 0) for n, d in domains.items()]
        )
        super().__init__(alpha=alpha, label=label or self.family.name)
        self.fixed, self.method = single_values(self.family, fixed), method

    def fit(
        self,
        durations: ArrayLike | Lifetimes,
        event_observed: ArrayLike | None = None,
        timeline: ArrayLike | None = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: list[str] | None = None,
        show_progress: bool = False,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        initial_point: Start = None,
        fit_options: dict[str, Any] | None = None,
    ) -> Self:
        """Fit to right-censored durations, or to `Lifetimes` of any kind. The arguments are lifelines'.

        ``initial_point`` (a sequence, or a mapping of some parameters) joins the search's own starts.
        ``fit_options`` are scipy's in lifelines, and have no effect here.

        Raises
        ------
        DataError
            If a row cannot be used.
        NoMaximumError
            If the likelihood has no regular maximum.

        Examples
        --------
        >>> import compsurv
        >>> model = compsurv.fitter("weibull").fit([1, 2, 3, 4], [1, 1, 1, 0], weights=[1, 1, 1, 100])
        >>> round(model.shape_, 3), round(model.median_survival_time_, 1), model.status_
        (1.279, 47.1, 'converged')
        """
        data = as_lifetimes(durations, event_observed, entry, weights)
        return self._fit_rows(data, timeline, label, alpha, ci_labels, show_progress, initial_point)

    def fit_left_censoring(
        self,
        durations: ArrayLike | Lifetimes,
        event_observed: ArrayLike | None = None,
        timeline: ArrayLike | None = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: list[str] | None = None,
        show_progress: bool = False,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        initial_point: Start = None,
        fit_options: dict[str, Any] | None = None,
    ) -> Self:
        """Like `fit`, but a row with no event failed at some time before its duration."""
        data = as_lifetimes(durations, event_observed, entry, weights, censored="left")
        return self._fit_rows(data, timeline, label, alpha, ci_labels, show_progress, initial_point)

    def fit_interval_censoring(
        self,
        lower_bound: ArrayLike | Lifetimes,
        upper_bound: ArrayLike | None = None,
        event_observed: ArrayLike | None = None,
        timeline: ArrayLike | None = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: list[str] | None = None,
        show_progress: bool = False,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        initial_point: Start = None,
        fit_options: dict[str, Any] | None = None,
    ) -> Self:
        """Like `fit`, for lifetimes in (lower_bound, upper_bound]. NaN, None and ±inf are open ends."""
        data = interval_lifetimes(lower_bound, upper_bound, event_observed, entry, weights)
        return self._fit_rows(data, timeline, label, alpha, ci_labels, show_progress, initial_point)

    def _fit_rows(
        self,
        data: Lifetimes,
        timeline: ArrayLike | None,
        label: str | None,
        alpha: float | None,
        ci_labels: list[str] | None,
        show_progress: bool,
        initial_point: Start,
    ) -> Self:
        if alpha is not None and not 0 < alpha <= 1:
            raise ValueError(f"alpha must lie between 0 and 1, not {alpha}.")
        if ci_labels is not None and len(ci_labels) != 2:
            raise ValueError("ci_labels must be two labels, for the lower and the upper bound.")
        sample, trace = Sample.of(data), None
        with lifelines_errors():
            starts = self._starts(initial_point, sample)
            if self.method == "em":
                estimate, trace = em.maximise_by_em(self.family, sample, self.fixed, starts)
            else:
                estimate = maximise(self.family, sample, self.fixed, starts)
        self._label, self.alpha, self._ci_labels, self._trace = (
            label or self._label,
            alpha or self.alpha,
            ci_labels,
            trace,
        )
        self._adopt(Fit(estimate, data), timeline)
        if show_progress:
            print(f"{self.family.name}: log-likelihood {self.log_likelihood_:.6f}. {self.diagnosis_}")
        return self

    def _starts(self, point: Start, sample: Sample) -> list[dict[str, float]]:
        if point is None:
            return []
        names = self.family.parameter_names
        if not isinstance(point, Mapping) and not (
            isinstance(point, pd.Series) and point.index.dtype == object
        ):
            values = np.ravel(point).tolist()
            order = names if len(values) == len(names) else [name for name in names if name not in self.fixed]
            if len(values) != len(order):
                raise ValueError(
                    f"initial_point needs a value for each of {', '.join(names)}, or their names."
                )
            point = dict(zip(order, values, strict=True))
        given = single_values(self.family, dict(point)) | self.fixed
        return [given if len(given) == len(names) else maximise(self.family, sample, given).params]

    def _adopt(self, result: Fit, timeline: ArrayLike | None = None) -> Self:
        self._fitted_parameters_ = np.array(list(result.estimate.params.values()))
        for name, value in result.estimate.params.items():
            setattr(self, f"{name}_", value)
        return super()._adopt(result, timeline)

    def _create_initial_point(self, Ts: Any, E: Array, entry: Array, weights: Array) -> Array:
        """MixtureCureFitter asks its base for a start. Our own cure fit is the best there is."""
        lower, upper = Ts
        if lower is not None and upper is not None:
            data = Lifetimes(lower, upper, entry, weights)
        else:
            data = as_lifetimes(
                upper if lower is None else lower, E, entry, weights, "left" if lower is None else "right"
            )
        with lifelines_errors():
            params = maximise(
                Family(replace(self.family._structure, cure=True)), Sample.of(data), self.fixed
            ).params
        return np.array([params[name] for name in self.family.parameter_names])

    @property
    def params_(self) -> pd.Series:
        return pd.Series(self._estimate.params, name="coef").set_axis(self._fitted_parameter_names)

    @cached_property
    def variance_matrix_(self) -> pd.DataFrame:
        """The inverse of the observed information. It is NaN for a parameter that the data do not determine."""
        factor, names = natural_errors(self._estimate), self._fitted_parameter_names
        return pd.DataFrame(quietly(np.matmul)(factor, factor.T), index=names, columns=names)

    def _compute_standard_errors(self) -> pd.DataFrame:
        errors = np.hypot.reduce(natural_errors(self._estimate), axis=1, initial=0.0)
        return pd.DataFrame([errors], index=["se"], columns=self._fitted_parameter_names)

    def _compute_confidence_bounds_of_parameters(self) -> pd.DataFrame:
        table = self.intervals()[["lower", "upper"]].to_numpy()
        return pd.DataFrame(table, index=self._fitted_parameter_names, columns=["lower-bound", "upper-bound"])

    def _compute_z_values(self) -> pd.Series:
        return super()._compute_z_values().mask([name in self.fixed for name in self.family.parameter_names])

    def print_summary(
        self, decimals: int = 2, style: str | None = None, columns: Any = None, **kwargs: Any
    ) -> None:
        """lifelines' summary, with the status and the diagnosis."""
        self._print([], decimals, style, columns, kwargs)

    def intervals(
        self, method: Method = "wald", *, alpha: float | None = None, side: Sides = "both", **bootstrap: Any
    ) -> pd.DataFrame:
        """The parameters with their confidence intervals. The arguments are those of `estimate`."""
        return parameter_bounds(self._result, self._request(method, alpha, side, bootstrap))

    def paper_summary(self) -> pd.DataFrame:
        """The estimates and standard errors in the symbols of the named model's paper.

        Examples
        --------
        >>> import compsurv
        >>> compsurv.fitter("EW").fit(compsurv.load_dataset("glass_fibres")).paper_summary().round(2)
               estimate    se
        alpha      0.67  0.25
        beta       0.58  0.03
        gamma      7.28  1.71
        """
        convert, params = self.family._paper().to_symbols, self._estimate.params
        assert convert is not None
        point, factor = np.array(list(params.values())), natural_errors(self._estimate)
        steps = 1e-6 * np.diag(np.where(point == 0, 1.0, point))
        symbols = convert(
            **dict(zip(params, np.vstack([point, point + steps, point - steps]).T, strict=True))
        )
        table = {}
        for symbol, values in symbols.items():
            slopes = np.subtract(*values[1:].reshape(2, -1)) / (2 * steps.diagonal())
            table[symbol] = values[0], np.linalg.norm(slopes[slopes != 0] @ factor[slopes != 0])
        return pd.DataFrame.from_dict(table, orient="index", columns=["estimate", "se"])

    @property
    def trace_(self) -> Array:
        """With ``method="em"``, the log-likelihood at the start and after each cycle."""
        if (trace := vars(self).get("_trace")) is None:
            raise AttributeError("Only a fit with method='em' has a likelihood trace.")
        return np.asarray(trace)

    @cached_property
    def latent_counts_(self) -> Array:
        """Each row's expected latent count N, given what was seen of it."""
        structure = self.family._structure
        if structure.series is None or structure.outer_exponent:
            raise AttributeError(
                f"{self.family.name} has no latent count: that needs a series and no outer exponent."
            )
        return em.latent_counts(self._estimate, self.data_)


@cache
def class_of(family: Family) -> type[Fitter]:
    words = family.name.replace("_", "-").replace(":", "").split("-")
    members = {
        "family": Family(family._structure),
        "__module__": "compsurv",
        "__doc__": f"Fits {family.name}.",
    }
    return _PerFamily("".join(map(str.capitalize, words)) + "Fitter", (Fitter,), members)


def _reduce_class(kind: _PerFamily) -> Any:
    family = vars(kind).get("family")
    return (
        (class_of, (family,))
        if isinstance(family, Family) and class_of(family) is kind
        else kind.__qualname__
    )


copyreg.pickle(_PerFamily, _reduce_class)
