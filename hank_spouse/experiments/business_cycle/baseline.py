"""The baseline economy beside the paper's Tables 5 and 6, with its Figures 3-8 and A.1."""

from functools import partial

import numpy as np
import pandas as pd

from ...models.business_cycle.economy import Economy
from ...models.business_cycle.labor_supply import choices
from ...models.business_cycle.parameters import TYPES, kind_of, paper
from ...reporting import comparison
from ...reporting.result import Figures, Result
from . import figures
from .settings import Baseline

_CAPTIONS = {
    "comparison": "The paper's model (Tables 5 and 6), this one, and the CPS data.",
    "accuracy": "Solver residuals, the mean Euler error as a share of consumption, and the mass "
    "at the top of the asset grid.",
    "irf": "Responses in percent of the steady state; r (monthly), tax and goods_gap in points.",
    "choices": "The curves of the labour-supply figures.",
    "singles_labor_supply": "Single men's choices in the steady state (the paper's Figure 3).",
    "couples_labor_supply": "A couple in which the wife has an offer and somewhat low "
    "productivity (Figure 4).",
    "responses": "The shock, and what follows in general equilibrium (Figure 5).",
    "labor_market": "Labour-market stocks after the shock (Figure 6).",
    "singles_on_impact": "How single men's choices change when the shock hits (Figure 7).",
    "couples_on_impact": "How the couple's choices change when the shock hits (Figure 8).",
    "added_workers": "Added workers come from couples with high MPCs (Figure A.1).",
}


def _cause(moment: str, calibration: str) -> str:
    if calibration == "published" and moment.startswith("single_women"):
        return "The printed parameters do not give the printed moment"
    return "Cause unknown"


def compare(moments: pd.Series, calibration: str) -> pd.DataFrame:
    published = paper()["table_5"] | paper()["table_6"]
    rows = []
    for name, (_, value) in published.items():
        absolute, relative = paper()["tolerance"][kind_of(name)]
        tolerance = max(absolute, relative * value)
        rows.append(
            comparison.close(name, value, moments[name], tolerance, _cause(name, calibration))
        )
    name, bound = "added_worker_mpc.ratio", paper()["claims"]["added_worker_mpc_ratio"]
    rows.append(comparison.bounded(name, "above", bound, moments[name], "over 1.4. Cause unknown"))
    table = comparison.table(rows)
    table.insert(4, "data", pd.Series({name: data for name, (data, _) in published.items()}))
    return table


def accuracy(economy: Economy) -> pd.DataFrame:
    rows = {name: economy.solution(name).accuracy for name in economy._populations}
    return pd.DataFrame(rows).T.rename_axis("household")


def run(scenario: Baseline) -> Result:
    economy = Economy(scenario)
    moments = economy.moments()
    irf = economy.respond(nonlinear=scenario.nonlinear)
    curves, errors = choices(economy), accuracy(economy)
    months = np.arange(len(irf))
    shocks = pd.DataFrame(
        {name: 100 * s.size * s.persistence**months for name, s in scenario.active_shocks().items()}
    )
    summary = moments.to_dict() | {
        "output.volatility": economy.volatility()["output"] / 100,
        "output.peak": irf["output"].iloc[irf["output"].abs().argmax()] / 100,
        "married_women.employment_on_impact": irf["married_women.employment"].iloc[0] / 100,
        "walras_error": irf["goods_gap"].abs().max() / 100,
    }
    summary |= {f"{kind}.{key}": x for kind in TYPES for key, x in errors.loc[kind].items()}
    supply = partial(figures.labor_supply, curves)
    drawings = {
        "responses": partial(figures.responses, irf, shocks),
        "labor_market": partial(figures.labor_market, irf, moments),
        "singles_labor_supply": partial(supply, "single_men", "probability"),
        "couples_labor_supply": partial(supply, "couples", "probability"),
        "singles_on_impact": partial(supply, "single_men", "change"),
        "couples_on_impact": partial(supply, "couples", "change"),
        "added_workers": partial(figures.added_workers, moments),
    }
    table = compare(moments, scenario.calibration)
    headline = (
        f"Output's response peaks at {summary['output.peak']:.3%}, and its standard deviation is "
        f"{summary['output.volatility']:.2%}. To compare parameter values, use `sweep`."
    )
    return Result(
        title="Business cycles with spousal insurance",
        summary=summary,
        tables={"comparison": table, "accuracy": errors, "irf": irf, "choices": curves},
        figures=Figures(drawings),
        captions=_CAPTIONS | {"comparison": f"{headline} {_CAPTIONS['comparison']}"},
    )
