"""Compound lifetime distributions, fitted to censored data and ranked.

Names load on first use, so that ``compsurv --help`` and worker processes do not pay for lifelines.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from compsurv.catalogue import Family as Family

__version__ = "0.1.0"

_HOMES = {
    "catalogue": "Family PluginWarning families family plugin_report register",
    "data": "DataError Lifetimes",
    "data.datasets": "load_dataset",
    "data.reading": "read_lifetimes",
    "distributions": "Distribution",
    "inference.study": "simulation_study",
    "fitters": (
        "Fitter NoMaximumError RegressionFitter fitter fitter_class likelihood_ratio_test load_fit regression_fitter"
    ),
    "comparison": "Average Ranking compare compare_groups",
    "report": "write_report",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> object:
    if name in ("plots", "plugin", "testing"):
        return import_module(f"compsurv.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'compsurv' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"compsurv.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "plots", "plugin", "testing"]
