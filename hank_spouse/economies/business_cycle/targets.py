"""Which parameters are calibrated, within which bounds, and how their targets are weighed."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pandas as pd

from hank_spouse import (
    Fit,
    HankSpouseWarning,
    Parameter,
    SolverError,
    Target,
    comparative_statics,
    fit_targets,
)

from .moments import moments, trial
from .parameters import kind_of
from .population import Population

BOUNDS = {
    "beta": (0.8, 0.998),
    "work_cost": (-2.0, 10.0),
    "search_cost": (-2.0, 10.0),
    "finding_rate": (0.001, 0.999),
    "offer_rate": (0.001, 0.999),
    "separation_rate": (0.0001, 0.3),
}
# The paper weighs flows above stocks (section 4.2) but prints no weights; these are assumed.
# They multiply absolute errors. Moments of other kinds count by their relative errors.
WEIGHTS = {"flow": 3.0, "mpc": 1.0, "stock": 1.0}
# A target is hit within half a point for a stock or an MPC, and within 5% for the others.
_ABSOLUTE, _RELATIVE = {"stock": 0.005, "mpc": 0.005}, 0.05
_FEW = 6  # With no more parameters than this, solving again for each costs little more than slopes.
_COMPARABLE = 6  # A counterfactual that misses a target by more tolerances than this is refused.


def target(name: str, value: float, weights: Mapping[str, float] = WEIGHTS) -> Target:
    kind = kind_of(name)
    weight = weights.get(name, weights.get(kind))
    return Target(value, weight, _ABSOLUTE.get(kind, _RELATIVE * abs(value)))


def parameter(population: Population, key: str, bounds: Sequence[float] | None = None) -> Parameter:
    """Declare `key` as a free parameter that starts at its present value, within its bounds."""
    low, high = bounds or BOUNDS[key.split(".")[1]]
    return Parameter(min(max(population.parameter(key), low), high), low, high)


def fit(
    population: Population,
    parameters: Mapping[str, Parameter],
    targets: Mapping[str, Target],
    on_improvement: Callable[[dict[str, float]], object] | None = None,
) -> Fit:
    """Calibrate one type of household. At fixed prices it does not depend on the others."""

    def model(values: Mapping[str, float]) -> dict[str, float]:
        return moments(population, trial(population.at(values)))

    def slopes(values: Mapping[str, float], steps: Mapping[str, float]) -> pd.DataFrame:
        inputs = {key.replace(".", "_"): step for key, step in steps.items()}
        solution, measure = trial(population.at(values)), partial(moments, population)
        return comparative_statics(solution, inputs, measure=measure).set_axis(list(steps), axis=1)

    return fit_targets(
        model,
        parameters,
        targets,
        on_improvement=on_improvement,
        slopes=slopes if len(parameters) > _FEW else None,
    )


def refit(
    population: Population, keys: Sequence[str], values: Mapping[str, float]
) -> tuple[Population, Fit]:
    """The population after moving `keys` to hit `values`, which a counterfactual must hold."""
    parameters = {key: parameter(population, key) for key in keys}
    fitted = fit(population, parameters, {name: target(name, x) for name, x in values.items()})
    for name, row in fitted.table.loc[fitted.missed].iterrows():
        miss = (
            f"Not converged: refitting {', '.join(keys)} cannot bring {name} to "
            f"{row['target']:.4g}; the best fit has {row['model']:.4g}."
        )
        if abs(row["model"] - row["target"]) > _COMPARABLE * row["tolerance"]:
            raise SolverError(f"{miss} The counterfactual would not be comparable.")
        warnings.warn(f"{miss} A finer grid may help.", HankSpouseWarning, stacklevel=2)
    return population.at(fitted.values), fitted
