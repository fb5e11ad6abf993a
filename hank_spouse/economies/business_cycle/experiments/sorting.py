"""How much less marriage stabilises the economy when spouses are alike (Bardóczy 2021, section 7).

Productivity fades within a few years and marriages last decades, so sorting on it alone would leave
no trace. People therefore have one of two permanent types, in equal shares, and sort on those.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hank_spouse import Person, Result, permanent_types
from hank_spouse.toolkit import Array, keyed, plots

from ..marrying import MarryingEconomy, rescaled
from .settings import SortingScenario

_TITLES = {
    "productivity": "Permanent productivity",
    "job_stability": "Permanent risk of job loss",
    "job_losses": "Job losses in the same month",
}
_CAPTIONS = {
    "sorting": "Each economy, by what the spouses have in common and its correlation. Volatilities "
    "are standard deviations of logs, and the ratio is output's over that in the first row of "
    "its kind.",
    "volatility": "Output's volatility, over that at the first correlation.",
}


def affinity(married_men_type: Array, married_women_type: Array, sorting: float) -> Array:
    """Among two types in equal shares, these odds give spouses' types the correlation `sorting`."""
    alike = (married_men_type > 1) == (married_women_type > 1)
    return np.log(np.where(alike, 1 + sorting, 1 - sorting))


def _typed(argument: str, spread: Callable[[Person], float], person: Person) -> Person:
    """`person`, whose `argument` is higher or lower for good, by the share `spread`."""
    types = permanent_types([1 - spread(person), 1 + spread(person)], [0.5, 0.5])
    return rescaled(person, [argument], "type", states={"type": types, **person.states})


def economies(scenario: SortingScenario) -> Iterator[tuple[str, float, MarryingEconomy]]:
    sorting, sexes = scenario.sorting, {"men": scenario.men, "women": scenario.women}

    def permanent(person: Person) -> float:
        log_sd = sexes[person.name.split("_")[1]].log_sd
        return math.tanh(log_sd * sorting.permanent_variance**0.5)

    rest = {
        f"{x}.log_sd": y.log_sd * (1 - sorting.permanent_variance) ** 0.5 for x, y in sexes.items()
    }
    kinds = {
        "productivity": (scenario.updated(rest), partial(_typed, "productivity", permanent)),
        "job_stability": (
            scenario,
            partial(_typed, "separation_rate", lambda _: sorting.loss_spread),
        ),
    }
    for kind, (parameters, typed) in kinds.items():
        for x in getattr(sorting, kind):
            yield kind, x, MarryingEconomy(parameters, typed, affinity, {"sorting": x})
    for x in sorting.job_losses:
        changes = {"couples.loss_correlation": scenario.couples.loss_correlation + x}
        yield (
            "job_losses",
            changes["couples.loss_correlation"],
            MarryingEconomy(scenario.updated(changes)),
        )


def measured(economy: MarryingEconomy) -> dict[str, float]:
    """The volatilities and the steady-state figures that the tables compare."""
    volatility, moments = economy.volatility() / 100, economy.moments()
    names = ["output", *(x for x in volatility.index if x.endswith(".consumption"))]
    figures = {f"{name}.volatility": volatility[name] for name in names}
    return figures | dict(moments.filter(regex=r"\.employment|assets|^output").items())


def _draw(ratios: pd.Series) -> Figure:
    kinds = list(ratios.index.unique("kind"))
    titles = [_TITLES[kind] for kind in kinds]
    figure, axes = plots.panels(
        titles, "Correlation between spouses", "Change in output's volatility (%)"
    )
    for panel, kind in zip(axes, kinds, strict=True):
        plots.lines(panel, {kind: 100 * (ratios[kind] - 1)}, legend=False, marker="o")
    return figure


def run(scenario: SortingScenario) -> Result:
    rows = {(kind, x): measured(economy) for kind, x, economy in economies(scenario)}
    table = pd.DataFrame(rows).T.rename_axis(["kind", "correlation"])
    output = table["output.volatility"]
    table.insert(0, "volatility_ratio", output / output.groupby("kind").transform("first"))
    last = table.groupby("kind", sort=False).tail(1).droplevel("correlation")
    return Result(
        title="Assortative mating and the business cycle",
        summary=keyed("", last),
        tables={"sorting": table},
        figures={"volatility": partial(_draw, table["volatility_ratio"])},
        captions=_CAPTIONS,
    )
