"""`estimate bps`: from a panel of couples to wage risk, Frisch elasticities and transmission."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ..data.tables import Source
from ..errors import HankSpouseWarning
from ..estimation.bps.coefficients import NAMES, SHOCKS, VARIABLES
from ..estimation.bps.couples import Assumptions
from ..estimation.bps.gmm import VARIANCES, Estimator, standard_errors
from ..estimation.smm import with_intervals
from ..households.declaration.person import require
from ..progress import progress
from ..reporting.estimates import draw_intervals
from ..reporting.result import Result
from ..runs.scenario import Changes, resolve
from . import bps_figures, bps_paper
from .bps_panel import couples, doubts_on_units
from .panels import CAPTION, UserPanel
from .settings import Bps

# A yearly variance of log wages is near 0.03, and a Frisch elasticity near 1.
_LARGEST_VARIANCE, _LARGEST_ELASTICITY = 2.0, 20.0
_VARIABLE_ASSUMPTIONS = ("outside_insurance", "pension", "payroll_tax", "last_age")
_CAPTIONS = {
    "columns": CAPTION,
    "comparison": "The published estimates beside these. The tolerance is 1 published standard "
    "error for variances, and 1.5 for the rest.",
    "parameters": "Yearly variances of transitory (u) and permanent (v) shocks to his (1) and her "
    "(2) log wage, the shares π and s, and Frisch elasticities. Errors are from a bootstrap of "
    "whole households.",
    "transmission": "The mean response of log consumption and earnings to each shock.",
    "variances_by_age": "Wage variances by the husband's age.",
    "marshallian": "Mean elasticities of consumption (c) and of his and her hours (h1, h2) to a "
    "permanent change in his or her wage (w1, w2), before tax or net of the marginal tax rate.",
    "substitution": "Derivatives of consumption (c) and of his and her leisure (l1, l2) in their "
    "prices, at a fixed marginal utility of wealth and the sample's means, in the file's units. "
    "Utility is concave if every eigenvalue is negative.",
    "identification": "Responses to his permanent wage shock, as one parameter changes (the "
    "appendix's Figure 1). A lower η(c,p) and a higher β both smooth consumption, but they move "
    "his hours in opposite directions, which tells them apart.",
    "moments": "Second moments of residual growth, and the model's.",
    "estimates": "Frisch elasticities.",
}


def assumptions(settings: Bps) -> Assumptions:
    tax, errors, pensions = settings.tax, settings.errors, settings.social_security
    return Assumptions(
        age_groups=[*settings.age_groups, settings.last_age + 1],
        progressivity=tax.progressivity,
        tax_level=tax.level,
        unit=tax.unit,
        interest_rate=settings.interest_rate,
        last_working_age=settings.last_working_age,
        errors=(errors.wages, errors.earnings, errors.hours),
        consumption_error=errors.consumption,
        variances_by_age=settings.variances_by_age,
        separable=settings.separable,
        outside_insurance=settings.outside_insurance,
        pension=pensions.pension * pensions.on,
        payroll_tax=pensions.payroll_tax,
        last_age=pensions.last_age,
        forecast=settings.forecast,
    )


def _absurdity(values: Mapping[str, float]) -> str:
    """Why a minimum that was found is no estimate; empty if it may be one."""
    bounds = dict.fromkeys(VARIANCES, _LARGEST_VARIANCE) | dict.fromkeys(NAMES, _LARGEST_ELASTICITY)
    for name, bound in bounds.items():
        if not abs(values[name]) <= bound:
            return (
                f"Not converged: {name} = {values[name]:.3g} is beyond any plausible value. Check "
                "the table of columns, missing_codes, the controls and the instruments. The sample "
                "may also be too small."
            )
    return ""


def _doubts(values: Mapping[str, float], converged: bool) -> Iterator[str]:
    if absurdity := _absurdity(values):
        yield absurdity
    elif not converged:
        yield "Not converged. These elasticities are the best fit found."
    if negative := [name for name in VARIANCES if name.startswith("var") and values[name] < 0]:
        yield f"{negative[0]} is negative: errors.wages may be too large for these data."
    if values["largest_eigenvalue"] >= 0:
        yield "These elasticities do not come from a concave utility function."


def run(settings: Bps, source: Source | None = None) -> Result:
    panel = UserPanel(settings.file if source is None else source, settings)
    data = couples(panel, settings)
    panel.check_all_used()
    panel.doubt(*doubts_on_units(panel, settings))
    with panel.explaining_failure():
        estimator = Estimator(data, assumptions(settings))
        fit, draws = estimator.fit(), []
    with progress("Bootstrap", settings.bootstrap) as advance:
        for draw in estimator.bootstrap(fit, settings.bootstrap, settings.seed):
            draws += [draw] if draw else []
            advance()
    values = pd.Series(fit.values)
    errors = standard_errors(
        pd.DataFrame(draws, columns=values.index, dtype=float), settings.bootstrap_spread
    )
    panel.report(settings.bootstrap - len(draws), "bootstrap samples, which had no estimate")
    main = [name for name in values.index if "." not in name and name != "largest_eigenvalue"]
    parameters = with_intervals(values[main], errors[main])
    elasticities = parameters.filter(like="eta", axis=0)
    grids = {
        "transmission": ("variable", VARIABLES, SHOCKS, "transmission.{}.{}"),
        "variances_by_age": ("parameter", VARIANCES, estimator.groups, "{}.{}"),
    }
    tables = {"parameters": parameters} | {
        name: pd.DataFrame(
            [[values[key.format(row, x)] for x in columns] for row in rows],
            pd.Index(rows, name=label),
            columns,
        )
        for name, (label, rows, columns, key) in grids.items()
    }
    for name in ("marshallian", "substitution"):
        cells = with_intervals(values, errors).filter(regex=rf"^{name}\.", axis=0)
        tables |= {name: cells.rename(lambda key: key.partition(".")[2])} if len(cells) else {}
    curves = fit.identification()
    drawings = {
        "estimates": partial(draw_intervals, elasticities),
        "identification": partial(bps_figures.identification, curves, fit.values),
    }
    counts = {
        "converged": fit.converged and not _absurdity(fit.values),
        "concave": values["largest_eigenvalue"] < 0,
        "observations": estimator.sample.sum(),
        "step": panel.waves.step,
        "households": len(np.unique(panel.waves.household[estimator.sample])),
    }
    for doubt in _doubts(fit.values, fit.converged):
        warnings.warn(doubt, HankSpouseWarning, stacklevel=2)
    if settings.layout == "own" and settings.errors.wages:
        panel.notes.append(
            f"Measurement error is taken as {settings.errors.wages:.0%} of the variance of log "
            "wages. Set [errors] to suit the survey, or layout = 'model' for simulated data."
        )
    columns = {"columns": panel.readings()}
    result = Result(
        title="Consumption inequality and family labour supply",
        summary={**values.dropna(), **errors.dropna().add_suffix(".se"), **counts},
        tables=tables | {"moments": fit.moments, "identification": curves} | columns,
        captions=_CAPTIONS,
        figures=drawings,
        notes=list(dict.fromkeys(panel.notes)),
    )
    if settings.layout == "bps2016":
        bps_paper.compare(result, fit.values, settings)
    return result


def bps_point_estimates(
    panel: pd.DataFrame,
    changes: Changes,
    variants: Mapping[str, Mapping[str, float]] | None = None,
) -> dict[str, dict[str, float]]:
    """The estimates of `estimate_bps` without its bootstrap and report, for Monte Carlo studies.

    The result holds the estimates by name under `baseline`, and under each of the `variants`. A
    variant may set `outside_insurance`, or social security's `pension`, `payroll_tax` and
    `last_age`.
    """
    settings = cast(Bps, resolve("bps", changes))
    data, baseline = couples(UserPanel(panel, settings), settings), assumptions(settings)
    versions: dict[str, Mapping[str, Any]] = {"baseline": {}, **(variants or {})}
    for name, changed in versions.items():
        require(changed, _VARIABLE_ASSUMPTIONS, "assumption", f"the variant '{name}'")
    estimator = Estimator(data, baseline)
    return {
        name: (estimator.under(replace(baseline, **changed)) if changed else estimator).fit().values
        for name, changed in versions.items()
    }
