"""Estimate the parameters that leave the steady state alone (the paper's Table A2)."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hank_spouse import (
    Equilibrium,
    HankSpouseWarning,
    InputError,
    Parameter,
    Result,
    fit_moments,
    irf_moments,
)
from hank_spouse.toolkit import (
    Comparison,
    describe_estimate,
    parse_moment,
    require,
    resolve,
    warn_of_percentage,
)

from ..cycle import unchecked
from ..economy import ELASTICITIES, Economy, cycle_of
from ..parameters import GROUPS, paper
from ..worker import FLOWS
from . import published
from .settings import Baseline

TABLE_A2 = [f"{group}.{key}" for group in GROUPS for key in ELASTICITIES]
_BOUNDS = {"size": (1e-9, 1.0), "persistence": (-0.99, 0.99)}
_LARGEST = {"sd": 0.5, "correlation": 1.0, "autocorrelation": 1.0}  # Of sensible targets.


def expression(name: str) -> str:
    """The paper's `GROUP.elasticity.FLOW` in the general notation; any other name as it is."""
    return re.sub(r"^(\w+)\.elasticity\.(\w+)$", r"elasticity(\1.\2, output)", name)


class Moments:
    """The named moments as a function of parameters. Household Jacobians are found once."""

    def __init__(self, economy: Economy, names: list[str], **treatment: Any) -> None:
        self._names, self._treatment = names, treatment
        variables = {x for name in names for x in parse_moment(expression(name))[1:3]}
        self._cycle, self._shocks = cycle_of(economy), economy.parameters.active_shocks()
        require(variables, self._cycle.columns(FLOWS), "variable", "smm.targets")
        self._flows = [flow for flow in FLOWS if any(str(x).endswith(flow) for x in variables)]
        self._start = self._cycle.equilibrium(list(self._shocks), self._flows, Equilibrium)

    def at(self, values: Mapping[str, float]) -> Equilibrium:
        """The linearised economy at `values`, which are keyed as in the scenario."""
        inputs = {
            key.removeprefix("government.").replace(".", "_"): x
            for key, x in values.items()
            if not key.startswith("shocks.")
        }
        return self._start._replaced(inputs)

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        """The moments at a trial point, which is no cause to warn."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HankSpouseWarning)
            return self.evaluate(values, checked=False)

    def evaluate(self, values: Mapping[str, float], *, checked: bool) -> dict[str, float]:
        """The moments at `values`. If `checked`, doubtful responses draw a warning."""
        equilibrium, responses = self.at(values), []
        for name, shock in self._shocks.items():
            trial = {key: values.get(f"shocks.{name}.{key}", x) for key, x in shock}
            inputs = self._cycle.inputs({name: shock.model_copy(update=trial)})
            paths = equilibrium.respond(inputs) if checked else unchecked(equilibrium, inputs)
            responses.append(self._cycle.relative(paths, self._flows))
        by_expression = irf_moments(responses, map(expression, self._names), **self._treatment)
        return {name: by_expression[expression(name)] for name in self._names}


def _against_the_paper(estimates: pd.Series) -> list[Comparison]:
    printed = resolve("business-cycle", {"calibration": "published"}).flat()
    return [
        published.row(key, printed[key], x, "elasticity")
        for key, x in estimates.items()
        if key in TABLE_A2
    ]


def run(scenario: Baseline) -> tuple[Result, dict[str, float]]:
    """Estimate the parameters in the scenario's `[smm]` table. Return a report and the values."""
    settings, start = scenario.smm, scenario.flat()
    shocks = [f"shocks.{name}.{key}" for name in scenario.active_shocks() for key in _BOUNDS]
    free, known = settings.parameters or TABLE_A2, [*TABLE_A2, "government.debt_feedback", *shocks]
    if fixed := [key for key in free if key in start and key not in known]:
        raise InputError(
            f"smm.parameters cannot hold {fixed[0]}. It may hold the elasticities, "
            "government.debt_feedback, and the size and persistence of shocks that are on. "
            "Use `calibrate` for what changes the steady state."
        )
    require(free, known, "parameter", "smm.parameters")
    require(settings.bounds, free, "parameter", "smm.bounds")
    parameters = {
        key: Parameter(start[key], *settings.bounds.get(key, _BOUNDS.get(key.split(".")[-1], ())))
        for key in free
    }
    pairs = (paper()["elasticities"] if settings.paper_targets else {}) | settings.targets
    targets, errors = ({name: pair[k] for name, pair in pairs.items()} for k in (0, 1))
    for name, value in targets.items():
        if abs(value) > _LARGEST.get(parse_moment(expression(name)).kind, math.inf):
            warn_of_percentage(name, value)
    model = Moments(
        Economy(scenario),
        list(targets),
        average=settings.average,
        hp_smoothing=settings.hp_smoothing,
        hp_variables=settings.hp_variables,
    )
    estimate = fit_moments(model, parameters, targets, errors, weighting=settings.weighting)
    model.at(estimate.values).check_determinacy()
    model.evaluate(estimate.values, checked=True)
    result = describe_estimate("Search frictions over the cycle, by IRF-based SMM", estimate)
    if len(measurements := [tuple(pair) for pair in settings.targets.values()]) > len(
        set(measurements)
    ):
        result.notes.append(
            "Some targets repeat one measurement, but the standard errors and the J-test treat "
            "them as independent. Pass their covariance matrix to `fit_moments`."
        )
    if rows := _against_the_paper(estimate.parameters["estimate"]):
        published.attach(result, rows, scenario)
        result.captions["comparison"] = "The estimates beside the paper's Table A2."
    return result, estimate.values
