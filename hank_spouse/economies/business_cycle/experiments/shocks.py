"""Responses to each kind of shock, one at a time."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from hank_spouse import Result
from hank_spouse.toolkit import plots

from ..economy import Economy, cycle_of
from ..parameters import TYPES
from .figures import MONTHS, PERCENT
from .settings import Baseline


def _draw(irf: pd.DataFrame, sizes: dict[str, float]) -> Figure:
    titles = [f"{plots.words(name)} shock of {100 * size:g}%" for name, size in sizes.items()]
    figure, axes = plots.panels(titles, "Month", PERCENT)
    for panel, name in zip(axes, sizes, strict=True):
        shown = irf.xs(name).iloc[:MONTHS]
        curves = {
            f"consumption, {plots.words(k).lower()}": shown[f"{k}.consumption"] for k in TYPES
        }
        plots.lines(panel, curves | {"output": shown["output"]}, legend=panel is axes[-1])
    return figure


def run(scenario: Baseline) -> Result:
    economy = Economy(scenario)
    sizes = {name: shock.size for name, shock in scenario.active_shocks().items()}
    cycle_of(economy).equilibrium(list(sizes))  # One pass finds the Jacobians for all shocks.
    irfs = {name: economy.respond(name, nonlinear=scenario.nonlinear) for name in sizes}
    irf = pd.concat(irfs, names=["shock"])
    output = irf["output"].unstack("shock")[list(sizes)] / 100
    table = pd.DataFrame(
        {
            "size": pd.Series(sizes),
            "impact": output.iloc[0],
            "first_year": output.iloc[:12].mean(),
            "volatility": (output**2).sum() ** 0.5,
        }
    ).rename_axis("shock")
    summary = {f"{name}.output.{key}": x for (name, key), x in table.iloc[:, 1:].stack().items()}
    return Result(
        title="Five kinds of shock",
        summary=summary | {"walras_error": irf["goods_gap"].abs().max() / 100},
        tables={"output": table, "irf": irf},
        figures={"responses": partial(_draw, irf, sizes)},
        captions={
            "output": "The response of log output on impact and over the first year, and its "
            "standard deviation if this shock alone recurs.",
            "irf": "Responses in percent of the steady state; r, tax and goods_gap in points.",
            "responses": "Spending and transfer shocks are shares of output, financed by debt.",
        },
    )
