"""Benefits that favour singles, at no cost to the budget (Bardóczy 2021, section 7)."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from hank_spouse import Person, Result, SolverError, welfare_by_person
from hank_spouse.toolkit import keyed, plots

from ..marrying import MarryingEconomy, rescaled
from ..parameters import GROUPS
from .figures import MONTHS, PERCENT
from .settings import SinglesScenario
from .sorting import measured

_BALANCED = 1e-6  # The gap left in the budget, as a share of output.
_CAPTIONS = {
    "economies": "The steady state and the volatilities, as standard deviations of logs. A "
    "generosity multiplies the replacement rate and the cap on benefits.",
    "welfare": "Gains in consumption equivalents from an unforeseen, lasting reform at fixed "
    "prices, by status when it comes. They leave out the gain from a calmer cycle.",
    "irf": "Responses in percent of each economy's steady state.",
    "responses": "The same shock in both economies.",
}


def _favoured(person: Person) -> Person:
    benefits, own = ["replacement_rate", "benefit_cap"], [*person.own, "generosity"]
    return rescaled(person, benefits, "generosity", own=own)


def _generosity(singles: float, married: float) -> dict[str, float]:
    return {f"{x}_generosity": singles if x.startswith("single") else married for x in GROUPS}


def neutral(economy: MarryingEconomy, singles: float) -> dict[str, float]:
    """The people's inputs, when the benefits of the married offset the generosity to `singles`.

    Taxes, the interest rate and spending stay as they are, and debt follows the demand for assets.
    """
    normal, tried, married = economy.steady_state, list[tuple[float, float]](), 1.0
    for _ in range(20):
        inputs = {x: normal[x] for x in economy.model["people"].inputs} | _generosity(
            singles, married
        )
        now = economy.model["people"].solve(inputs).outputs
        # In a steady state, what the government can spend is what households do not consume.
        surplus = (now["people_labor"] - now["people_consumption"] - normal["spending"]) / normal[
            "output"
        ]
        if abs(surplus) < _BALANCED:
            return inputs
        if married == 0 and surplus < 0:
            break
        slope = (surplus - tried[-1][1]) / (married - tried[-1][0]) if tried else -0.01
        tried.append((married, surplus))
        married = max(married - surplus / min(slope, -1e-4), 0.0)
    raise SolverError(
        f"No cut in the benefits of the married pays for reform.singles = {singles:g}: the budget "
        f"is short by {-surplus:.2%} of output. Use a value nearer to 1."
    )


def _draw(irf: pd.DataFrame) -> Figure:
    titles = {"output": "Output", "single_men.consumption": "Consumption of single men"}
    titles["couples.consumption"] = "Consumption of couples"
    figure, axes = plots.panels(list(titles.values()), "Month", PERCENT)
    for panel, column in zip(axes, titles, strict=True):
        plots.lines(panel, irf[column].unstack("economy").iloc[:MONTHS], legend=panel is axes[0])
    return figure


def run(scenario: SinglesScenario) -> Result:
    baseline = MarryingEconomy(scenario, _favoured, inputs=_generosity(1.0, 1.0))
    before, singles = baseline.population, scenario.reform.singles
    inputs = neutral(baseline, singles)
    gains = welfare_by_person(baseline.model["people"].solve(inputs), start=before)
    gains.index = pd.Index([member or "everyone" for _, member in gains.index], name="group")
    married = inputs["married_men_generosity"]
    reform = MarryingEconomy(scenario, _favoured, inputs=_generosity(singles, married))
    both = {"baseline": (baseline, 1.0, 1.0), "reform": (reform, singles, married)}
    table = pd.DataFrame(
        {
            name: {"generosity.singles": x, "generosity.married": y, **measured(economy)}
            | {"spending": economy.steady_state["spending"]}
            for name, (economy, x, y) in both.items()
        }
    ).rename_axis("figure")
    irf = pd.concat({name: x.respond() for name, (x, *_) in both.items()}, names=["economy"])
    irf = irf.filter(regex=r"^output|consumption$")
    volatility = table.loc["output.volatility"]
    summary = {"volatility_ratio": volatility["reform"] / volatility["baseline"]}
    summary |= keyed("", table.T)
    summary |= keyed("welfare", gains["gain"])
    return Result(
        title="Unemployment benefits that favour singles",
        summary=summary,
        tables={"economies": table, "welfare": gains, "irf": irf},
        figures={"responses": partial(_draw, irf)},
        captions=_CAPTIONS,
    )
