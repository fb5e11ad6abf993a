"""The fall in marriage since the 1960s, as a foreseen path in general equilibrium.

Over decades, jobs are as easy to find as in the steady state, so output is what people supply.
The tax and the face value of debt per person stay as in the calibrated economy, whose married
share is `couples.share`. The interest rate then clears the asset market, and spending balances the
budget, as in the paper's steady states. A tax that balanced it monthly would leave many equilibria.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from hank_spouse import Equilibrium, InputError, Result, SolverError, welfare_by_person
from hank_spouse.toolkit import Array, Series, keyed, plots

from sequence_jacobian import SteadyStateDict, create_model, simple
from sequence_jacobian.blocks.block import Block

from .. import blocks
from ..marrying import MarryingEconomy, monthly, of_persons, parting_rate, totals
from ..parameters import TYPES
from . import curves
from .settings import TransitionScenario

_UNKNOWNS, _TARGETS = ["promised_rate", "spending"], ["asset_gap", "budget_gap"]
_FELT = 600  # The months of prices that matter for welfare. Later ones are discounted 800-fold.
_FLOWS = ["marriage_rate", "divorce_rate"]
_MASSES = [f"{kind}_mass" for kind in TYPES]
_WOMEN = {"wives_employment": "married_women", "single_womens_employment": "single_women"}
_CAPTIONS = {
    "ends": "The two steady states. Amounts are per person, in months of men's mean earnings, and "
    "the rates of interest, marriage and parting are yearly.",
    "path": "The same figures along the path, by month.",
    "welfare": "Gains in consumption equivalents, by status when the path becomes known. "
    "`from_prices` is the gain from the interest rate alone, at the old chances of "
    "marriage. `total` also counts the years spent single, and so rests on the levels of utility "
    "of singles and spouses, which the paper's calibration does not identify.",
    "transition": "The path. The dots are the paper's Figure 10, to which the married "
    "share is fitted.",
}


@simple
def bonds(promised_rate: Series, face_value: Series) -> Series:
    """One-month bonds, whose return is known when they are bought."""
    r, debt = promised_rate(-1), face_value / (1 + promised_rate)
    return r, debt


@simple
def supply(labor: Series) -> Series:
    output, labor_demand = 1 * labor, 1 * labor
    return output, labor_demand


def _through(at: Sequence[int], values: Sequence[float], years: Array) -> Array:
    """A smooth path through the `values` `at` some years, which is flat before and after them."""
    flat = PchipInterpolator([at[0] - 1, *at, at[-1] + 1], [values[0], *values, values[-1]])
    return flat(years.clip(at[0], at[-1]))


def flows(scenario: TransitionScenario) -> pd.DataFrame:
    """By year, the married share, and the monthly chances of marrying and parting that give it."""
    history = scenario.history
    first, *_, last = history.years
    years = first + np.arange(round(12 * (last + history.settling - first)) + 1) / 12
    shares = _through(history.years, history.married_share, years)
    rate = _through(
        [*history.rate_years, last], [*history.marriage_rate, scenario.marriage.rate], years
    )
    married, marrying = of_persons(shares), monthly(rate[:-1])
    parting = parting_rate(married[:-1], married[1:], marrying)
    if not ((parting >= 0) & (parting <= 1)).all():
        year = years[np.abs(parting - 0.5).argmax()]
        raise InputError(
            f"history.married_share moves too fast around {year:.0f} for history.marriage_rate: no "
            "chance of parting could give it. Smooth the share, or raise the marriage rate."
        )
    columns = {"share": shares[:-1], "marriage_rate": marrying, "divorce_rate": parting}
    return pd.DataFrame(columns, years[:-1])


def _cleared(model: Block, values: Mapping[str, float]) -> SteadyStateDict:
    """The steady state at which the asset market clears and the budget balances."""

    def at(rate: float, spending: float = values["spending"]) -> SteadyStateDict:
        return model.steady_state({**values, "promised_rate": rate, "spending": spending})

    rate, last, gaps = values["promised_rate"] - 1e-4, values["promised_rate"], []
    gaps.append(at(last)["asset_gap"])
    for _ in range(30):
        gaps.append((state := at(rate))["asset_gap"])
        if abs(gaps[-1]) < 1e-7:
            return at(rate, state["spending"] + state["budget_gap"])
        rate, last = rate - gaps[-1] * (rate - last) / (gaps[-1] - gaps[-2]), rate
    raise SolverError(
        "No interest rate clears the asset market at one end of history.married_share. Bring it "
        "nearer to couples.share."
    )


def _described(levels: Mapping[str, Series]) -> dict[str, Series]:
    couples = levels["couples_mass"]
    return {
        "married_share": couples / sum(levels[name] for name in _MASSES),
        "output": levels["output"],
        "consumption": levels["consumption"],
        "interest_rate": (1 + levels["r"]) ** 12 - 1,
        "spending": levels["spending"],
        **{f"{kind}_assets": levels[f"{kind}_assets"] for kind in TYPES},
        **{label: levels[f"{group}_employment"] for label, group in _WOMEN.items()},
        "marriage_rate": 12 * levels["marriage_rate"],
        "parting_rate": 12 * levels["divorce_rate"],
    }


def _draw(path: pd.DataFrame) -> Figure:
    percent, relative = 100 * path, 100 * (path / path.iloc[0] - 1)
    assets = path.filter(like="_assets").rename(columns=lambda x: x.removesuffix("_assets"))
    women = percent[list(_WOMEN)].rename(columns=_WOMEN)
    rates = percent[["marriage_rate", "parting_rate"]]
    panels = {
        ("Married share of households", "Percent"): percent[["married_share"]],
        ("Marriages formed and ended", "Percent a year"): rates,
        ("Per person", "Percent from the start"): relative[["output", "consumption"]],
        ("Real interest rate", "Percent a year"): percent[["interest_rate"]],
        ("Assets per household", "Months of men's mean earnings"): assets,
        ("Women's employment", "Percent"): women,
    }
    titles, units = zip(*panels, strict=True)
    figure, axes = plots.panels(titles, "Year", units)
    for panel, table in zip(axes, panels.values(), strict=True):
        plots.lines(panel, table, zero=False, legend=len(table.columns) > 1)
    data = curves.readings()
    axes[0].plot(data["years"], 100 * np.array(data["married_share"]["couples"]), "k.")
    return figure


def _end(
    scenario: TransitionScenario, model: Block, values: Mapping[str, float], date: pd.Series
) -> tuple[SteadyStateDict, float]:
    """The steady state with one `date`'s married share and marriage rate, and its volatility."""
    married, marrying = of_persons(date["share"]), date["marriage_rate"]
    rates = {"marriage_rate": marrying, "divorce_rate": parting_rate(married, married, marrying)}
    state = _cleared(model, {**values, **rates})
    changes = {"couples.share": date["share"], "marriage.rate": 12 * marrying}
    cyclical = MarryingEconomy(scenario.updated(changes | {"interest_rate": state["r"]}))
    return state, cyclical.volatility()["output"] / 100


def _follow(
    model: Block, start: SteadyStateDict, end: SteadyStateDict, rates: pd.DataFrame
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The deviations of the people's inputs from the `end`, and the levels of what is reported."""
    shocks = {name: rates[name].to_numpy() - end[name] for name in _FLOWS}
    economy = Equilibrium(
        model,
        end,
        unknowns=_UNKNOWNS,
        targets=_TARGETS,
        shocks=_FLOWS,
        outputs=["r"],
        horizon=len(rates),
    )
    moved = economy.transition(shocks, start=start, tolerance=2e-7)
    inputs = shocks | {"r": moved["r"].to_numpy()}
    outputs = [
        *_MASSES,
        *(f"{kind}_assets" for kind in TYPES),
        "people_labor",
        "people_consumption",
    ]
    outputs += [f"{group}_employment" for group in _WOMEN.values()]
    deviations = model["people"].impulse_nonlinear(end, inputs, outputs, ss_initial=start).toplevel
    deviations |= inputs | {"spending": moved["spending"].to_numpy()}
    levels = {name: end[name] + x for name, x in deviations.items()}
    levels |= {"output": levels["people_labor"], "consumption": levels["people_consumption"]}
    return inputs, levels


def run(scenario: TransitionScenario) -> Result:
    rates, calibrated = flows(scenario), MarryingEconomy(scenario)
    dag = [calibrated.model["people"], totals, bonds, supply, blocks.budget, blocks.markets]
    model, normal = create_model(dag, name="trend"), calibrated.steady_state
    values = {"promised_rate": normal["r"], "face_value": normal["debt"] * (1 + normal["r"])}
    values |= {name: normal[name] for name in model.inputs if name not in values}
    (start, calm), (end, volatile) = (_end(scenario, model, values, rates.iloc[t]) for t in (0, -1))
    inputs, levels = _follow(model, start, end, rates)
    path = pd.DataFrame(_described(levels), rates.index).rename_axis("year")

    before, after = (x.internals["people"] for x in (start, end))
    total = welfare_by_person(after, inputs, start=before)
    prices = welfare_by_person(before, {"r": levels["r"][:_FELT] - start["r"]})
    welfare = pd.DataFrame({"from_prices": prices["gain"], "total": total["gain"]})
    welfare.index = pd.Index([member or "everyone" for _, member in welfare.index], name="group")

    ends = pd.DataFrame({"start": _described(start), "end": _described(end)}).rename_axis("figure")
    ends.loc["output_volatility"] = calm, volatile
    persons = [levels[f"{kind}_mass"] + levels["couples_mass"] - 0.5 for kind in list(TYPES)[:2]]
    summary = keyed("", ends) | keyed("welfare", welfare)
    summary |= {
        "volatility_ratio": calm / volatile,
        "walras_error": np.abs(levels["output"] - levels["consumption"] - levels["spending"]).max(),
        "people_error": np.abs(persons).max(),
        "end_gap": (path.iloc[-1] / ends["end"] - 1).abs().max(),
    }
    return Result(
        title="The fall in marriage since the 1960s",
        summary=summary,
        tables={"ends": ends, "welfare": welfare, "path": path},
        figures={"transition": partial(_draw, path)},
        captions=_CAPTIONS,
    )
