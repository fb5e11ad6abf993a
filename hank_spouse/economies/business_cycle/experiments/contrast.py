"""Economies side by side under the same shocks: what all the counterfactuals report."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hank_spouse import Fit, Result
from hank_spouse.toolkit import plots

from ..economy import Economy, cycle_of, households_of
from ..parameters import TYPES
from . import curves
from .figures import MONTHS, PERCENT

_PANELS = {
    "output": "Output",
    "consumption": "Consumption",
    "single": "Consumption of singles",
    "married": "Consumption of (former) spouses",
}


def by_group(economy: Economy, irf: pd.DataFrame) -> pd.DataFrame:
    """Output and consumption, the last also for singles, for the (formerly) married, and by sex."""
    ss, table = economy.steady_state, irf[["output", "consumption"]].copy()
    for label, single in (("single", True), ("married", False)):
        names = [name for name in households_of(economy) if name.startswith("single") == single]
        # Types on the same side have masses of equal size.
        signs = {name: np.copysign(1, households_of(economy)[name].mass) for name in names}
        weights = pd.Series(
            {f"{k}.consumption": x * ss[f"{k}_consumption"] for k, x in signs.items()}
        )
        table[label] = irf[weights.index] @ weights / weights.sum()
    return table.assign(**{x: irf[f"{x}.consumption"] for x in ("single_men", "single_women")})


def _responses(economy: Economy, shock: str | None = None) -> pd.DataFrame:
    return by_group(economy, economy.respond(shock))


def _draw(irf: pd.DataFrame) -> Figure:
    figure, axes = plots.panels(list(_PANELS.values()), "Month", PERCENT, columns=2)
    for panel, column in zip(axes, _PANELS, strict=True):
        parts = {name: part[column].droplevel(0) for name, part in irf.groupby(level=0, sort=False)}
        plots.lines(
            panel,
            {name: curve.iloc[:MONTHS] for name, curve in parts.items()},
            legend=panel is axes[0],
        )
    return figure


def contrast(title: str, economies: Mapping[str, Economy], fits: Iterable[Fit] = ()) -> Result:
    """Responses, volatilities and steady states of `economies`, and the refits that made them."""
    for name, economy in economies.items():
        cycle_of(economy).reported = ["married_women"] if name == "baseline" else []
    irf = pd.concat({name: _responses(e) for name, e in economies.items()}, names=["economy"])
    spread = {
        name: sum(cycle_of(e).variance(x, _responses(e, x)) for x in e.parameters.active_shocks())
        for name, e in economies.items()
    }
    volatility = (pd.DataFrame(spread).T ** 0.5 / 100).rename_axis("economy")
    moments = pd.DataFrame({name: economy.moments() for name, economy in economies.items()})
    tables = {"volatility": volatility, "irf": irf, "moments": moments.rename_axis("moment")}
    if fits := list(fits):
        tables["refitted"] = pd.concat([fit.parameters[["value"]] for fit in fits])
        tables["fit"] = pd.concat([fit.table[["target", "model", "verdict"]] for fit in fits])
    summary = {f"{name}.{key}.volatility": x for (name, key), x in volatility.stack().items()}
    summary |= {f"{kind}.mpc": moments.iloc[:, 0][f"{kind}.mpc"] for kind in TYPES}
    if fits:
        summary["converged"] = all(fit.converged for fit in fits)
    return Result(
        title=title,
        summary=summary,
        tables=tables,
        figures={"responses": partial(_draw, irf)},
        captions={
            "comparison": "The paper beside this model. Ratios are counterfactual over baseline, "
            "and a curve's gap is its largest distance from the paper's, over the paper's peak.",
            "volatility": "Standard deviations of log output, of log consumption, and of the log "
            "consumption of each group, as fractions. Married includes the formerly married.",
            "irf": "Responses in percent of each economy's steady state.",
            "moments": "Each economy's steady state.",
            "refitted": "Parameters that were refitted for the counterfactual.",
            "fit": "The moments to which they were refitted.",
            "responses": "The same shock in each economy.",
        },
    )


def ratio(result: Result, economy: str) -> float:
    """The volatility of output in `economy`, over that in the baseline."""
    volatility = result.tables["volatility"]["output"]
    return float(volatility[economy] / volatility["baseline"])


def under_papers_shock(economies: Mapping[str, Economy]) -> pd.DataFrame:
    """Responses in the months that the paper draws, with columns (economy, group)."""
    months = curves.readings()["months"][-1]
    parts = {name: by_group(e, curves.respond(e)).loc[:months] for name, e in economies.items()}
    return pd.concat(parts, axis=1)


def consumption_ratio(responses: pd.DataFrame, economy: str) -> float:
    """The volatility of consumption in `economy` over the baseline's, from `under_papers_shock`."""
    volatility = (responses.xs("consumption", axis=1, level=1) ** 2).sum() ** 0.5
    return float(volatility[economy] / volatility["baseline"])
