"""`estimate bpp`: from a panel of income and consumption to the pass-through of shocks."""

from functools import partial

import numpy as np
import pandas as pd

from ...data.tables import Source
from ...estimation import bpp
from ...estimation.waves import Regression
from ...numerics.compiled import Array
from ...reporting.estimates import describe
from ...reporting.plots import Plot, lines, panels
from ...reporting.result import Figures, Result
from .panels import UserPanel
from .settings import Bpp


def _draw(variances: pd.DataFrame) -> Plot:
    figure, (panel,) = panels(["Variances of shocks, between waves"], "Year", "Squared log points")
    names = {"var_permanent": "permanent income", "var_transitory": "transitory income"}
    lines(
        panel, variances.rename(columns=names | {"var_error": "error in consumption"}), marker="o"
    )
    return figure


def _growth(panel: UserPanel, role: str) -> Array:
    if not panel.has(given := f"{role}_growth"):
        return panel.waves.growth(panel.logs(panel.levels(role), role))
    found, flag = panel.numbers(given), "y" + panel.name(given)
    if flag in ("yduy", "yduc") and flag in panel.table:  # The authors' file writes a gap as 0.
        found = np.where(panel.values(flag) == 0, np.nan, found)
    panel.report(np.isnan(found).sum(), f"missing values of {role} growth")
    return found


def run(settings: Bpp, source: Source | None = None) -> Result:
    panel = UserPanel(settings.file if source is None else source, settings)
    waves, weights, controls = panel.waves, panel.weights(), panel.regressors(settings.controls)
    income, consumption = (
        Regression(_growth(panel, x), controls).residuals(weights)[0]
        for x in ("income", "consumption")
    )
    estimate = bpp.estimate(
        waves, income, consumption, weights, by_year=settings.variances_by_year,
        moving_average=settings.moving_average and waves.step == 1, weighting=settings.weighting,
    )  # fmt: skip
    result = describe("Consumption inequality and partial insurance", estimate)
    found, summary = estimate.parameters["estimate"], result.summary.drop(estimate.table.index)
    dated = found.filter(like=".")
    more = {"households": waves.households, "step": waves.step}
    more |= {"insurance.permanent": 1 - found["phi"], "insurance.transitory": 1 - found["psi"]}
    tables = {"parameters": estimate.parameters.drop(dated.index), "moments": estimate.table}
    figures = Figures()
    if len(dated):
        dated.index = pd.MultiIndex.from_tuples((x, int(t)) for x, t in dated.index.str.split("."))
        tables["variances"] = variances = dated.unstack(0).rename_axis("year")
        more |= variances.mean().items()
        figures = Figures({"variances": partial(_draw, variances)})
    return Result(
        title=result.title, summary={**summary, **more}, tables=tables, figures=figures,
        notes=list(dict.fromkeys(panel.notes)) + result.notes,
        captions={
            "parameters": "The shares of permanent (phi) and transitory (psi) income shocks that "
            "reach consumption, the transitory shock's moving average (theta), and the variance "
            "of shocks to tastes. Errors are clustered by household.",
            "variances": "A year without a value shares the nearest one's.",
            "moments": "Covariances of residual growth in income (y) and consumption (c).",
        },
    )  # fmt: skip
