"""`estimate bpp`: from a panel of income and consumption to the pass-through of shocks."""

from functools import partial

import numpy as np
import pandas as pd

from ..data.tables import Source
from ..estimation import bpp
from ..estimation.regression import Regressions
from ..numerics.compiled import Array
from ..reporting.estimates import describe_estimate
from ..reporting.plots import Plot, lines, panels
from ..reporting.result import Result
from . import panel_checks
from .panel_controls import regressors
from .panels import CAPTION, UserPanel
from .settings import Bpp

_LARGEST_SHARE = 5.0


def _draw(variances: pd.DataFrame) -> Plot:
    figure, (panel,) = panels(["Variances of shocks, between waves"], "Year", "Squared log points")
    names = {"var_permanent": "permanent income", "var_transitory": "transitory income"}
    lines(
        panel, variances.rename(columns=names | {"var_error": "error in consumption"}), marker="o"
    )
    return figure


def _growth(panel: UserPanel, settings: Bpp, role: str) -> Array:
    """A column of growth is preferred, unless the map names only the level."""
    growth_role = f"{role}_growth"
    only_level = getattr(settings.columns, role) and not getattr(settings.columns, growth_role)
    if only_level or not panel.has(growth_role):
        levels = panel.levels(role)
        panel.doubt(*panel_checks.steady_units(panel.amounts[role], panel.waves.time))
        return panel.waves.growth(panel.logs(levels, role))
    growth, flag = panel.numbers(growth_role, "changes in logs"), "y" + panel.name(growth_role)
    if flag in ("yduy", "yduc") and flag in panel.table:  # The authors' file writes a gap as 0.
        growth = np.where(panel.column(flag) == 0, np.nan, growth)
    panel.report(np.isnan(growth).sum(), f"missing values of {role} growth")
    panel.doubt(*panel_checks.growth_is_in_logs(panel.name(growth_role), growth))
    return growth


def _is_plausible(panel: UserPanel, parameters: pd.DataFrame) -> bool:
    """Warn of a share that is clearly outside [0, 1]. One far outside is no estimate."""
    plausible = True
    for name in ("phi", "psi"):
        value, error = parameters.loc[name, ["estimate", "se"]]
        absurd, beyond = abs(value) > _LARGEST_SHARE, max(-value, value - 1)
        if absurd or beyond > max(3 * error, 0.1):
            panel.doubt(
                f"{'Not converged: ' * bool(absurd)}{name} = {value:.3g} is a share of a shock, "
                "and should be from 0 to 1. Check the table of columns, `logged` and "
                "missing_codes. The sample may also be too small."
            )
        plausible &= not absurd
    return plausible


def run(settings: Bpp, source: Source | None = None) -> Result:
    panel = UserPanel(settings.file if source is None else source, settings)
    waves, weights, controls = panel.waves, panel.weights(), regressors(panel, settings.controls)
    income, consumption = (
        Regressions([_growth(panel, settings, x)], controls).residuals(weights)[0][0]
        for x in ("income", "consumption")
    )
    panel.check_all_used()
    with panel.explaining_failure():
        estimate = bpp.estimate(
            waves,
            income,
            consumption,
            weights,
            by_year=settings.variances_by_year,
            moving_average=settings.moving_average and waves.step == 1,
            weighting=settings.weighting,
        )
    result = describe_estimate("Consumption inequality and partial insurance", estimate)
    estimates, summary = estimate.parameters["estimate"], result.summary.drop(estimate.table.index)
    dated = estimates.filter(like=".")
    more = {"households": waves.households, "step": waves.step}
    more |= {
        "insurance.permanent": 1 - estimates["phi"],
        "insurance.transitory": 1 - estimates["psi"],
    }
    tables = {"parameters": estimate.parameters.drop(dated.index), "moments": estimate.table}
    tables["columns"], figures = panel.readings(), {}
    if not _is_plausible(panel, estimate.parameters):
        more["converged"] = False
    if len(dated):
        dated.index = pd.MultiIndex.from_tuples((x, int(t)) for x, t in dated.index.str.split("."))
        tables["variances"] = variances = dated.unstack(0).rename_axis("year")
        more |= variances.mean().items()
        figures = {"variances": partial(_draw, variances)}
    return Result(
        title=result.title,
        summary={**summary, **more},
        tables=tables,
        figures=figures,
        notes=list(dict.fromkeys(panel.notes)) + result.notes,
        captions={
            "columns": CAPTION,
            "parameters": "The shares of permanent (phi) and transitory (psi) income shocks that "
            "reach consumption, the transitory shock's moving average (theta), and the variance "
            "of shocks to tastes. Errors are clustered by household.",
            "variances": "A year without a value shares the nearest one's.",
            "moments": "Covariances of residual growth in income (y) and consumption (c).",
        },
    )
