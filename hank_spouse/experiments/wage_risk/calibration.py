"""Refit the parameters of the scenario's preferences to the paper's Table 2, or its Table 15."""

import warnings
from collections.abc import Callable

from ...errors import GridWarning
from ...estimation.calibration import Target, fit_targets
from ...estimation.search import Parameter
from ...households.person import require
from ...models.wage_risk.economy import Economy
from ...reporting.estimates import describe_fits
from ...reporting.result import Result
from .published import figures
from .settings import Baseline

_SHARED = {
    "discount_rate": (-0.05, 0.15), "work_cost": (0.0, 0.5), "wage_ratio": (0.1, 2.0),
    "borrowing_limit": (-1.0, 0.0),
}  # fmt: skip
_BOUNDS = {
    "separable": {"husband_disutility": (0.1, 20.0), "wife_disutility": (0.1, 20.0)} | _SHARED,
    "nonseparable": {"consumption_weight": (0.01, 0.9), "husband_weight": (0.05, 0.95)} | _SHARED,
}


def run(
    scenario: Baseline, on_improvement: Callable[[dict[str, float]], object]
) -> tuple[Result, dict[str, float]]:
    """The report and the fitted parameters. Errors are relative, and a hit is within 1%."""
    settings, start, kind = scenario.calibrate, scenario.flat(), scenario.preferences
    bounds = {f"{kind}.{key}": pair for key, pair in _BOUNDS[kind].items()}
    free = settings.parameters or list(bounds)
    require(free, [k for k, x in start.items() if isinstance(x, float)], "parameter", "calibrate")
    require(settings.bounds, free, "parameter", "calibrate.bounds")
    table = "table_2" if kind == "separable" else "table_15"
    values = figures("table_2_data" if settings.column == "data" else table)
    require([*settings.targets, *settings.weights], values, "moment", "calibrate")
    targets = {
        k: Target(x, settings.weights.get(k)) for k, x in (values | settings.targets).items()
    }
    parameters = {}
    for key in free:
        low, high = settings.bounds.get(key, bounds.get(key, (-float("inf"), float("inf"))))
        parameters[key] = Parameter(min(max(start[key], low), high), low, high)

    def moments(trial: dict[str, float]) -> dict[str, float]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GridWarning)
            return dict(Economy(scenario.updated(trial)).moments())

    fit = fit_targets(moments, parameters, targets, on_improvement=on_improvement)
    return describe_fits([fit]), fit.values
