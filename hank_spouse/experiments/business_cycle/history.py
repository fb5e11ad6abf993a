"""Marriage and married women's work as in the 1960s (Bardóczy 2021, sections 6.1 and 6.2)."""

from ...models.business_cycle.counterfactuals import remarried
from ...models.business_cycle.economy import Economy
from ...models.business_cycle.moments import moments
from ...models.business_cycle.parameters import paper
from ...models.business_cycle.population import populations
from ...models.business_cycle.targets import refit
from ...reporting import comparison
from ...reporting.result import Result
from .contrast import contrast, ratio
from .settings import MarriageScenario, ParticipationScenario


def marriage(scenario: MarriageScenario) -> Result:
    baseline = Economy(scenario)
    other = remarried(baseline, scenario.counterfactual.married_share)
    result = contrast(
        "The marriage rate and aggregate volatility",
        {"baseline": baseline, "counterfactual": other},
    )
    claim = "more marriage, less volatility"
    return comparison.attach(
        result,
        [
            comparison.bounded(
                "volatility_ratio", "below", 1, ratio(result, "counterfactual"), claim
            )
        ],
    )


def participation(scenario: ParticipationScenario) -> Result:
    """All women earn less; wives' costs of work and search and couples' patience are refitted."""
    baseline, then = Economy(scenario), scenario.counterfactual
    wage = then.wage_ratio * scenario.men.mean_productivity
    poorer = scenario.updated({"women.mean_productivity": wage})
    people = populations(poorer)
    today, by_wages = moments(baseline._populations["couples"]), moments(people["couples"])
    key = "married_women.participation"
    targets = {
        key: then.participation,
        "married_women.unemployment_rate": then.unemployment_rate,
        "couples.mpc": today["couples.mpc"],
    }
    free = ["married_women.work_cost", "married_women.search_cost", "couples.beta"]
    people["couples"], fit = refit(people["couples"], free, targets)
    other = Economy(poorer, people.values(), f"participation {then.participation:g}")
    economies = {"baseline": baseline, "counterfactual": other}
    result = contrast("Married women's participation and aggregate volatility", economies, [fit])

    fall = result.tables["irf"]["consumption"].abs().unstack("economy")
    early, late = (
        part["counterfactual"] / part["baseline"] for part in (fall[:3].sum(), fall[3:].sum())
    )
    explained = (today[key] - by_wages[key]) / (today[key] - then.participation)
    tolerance = paper()["tolerance"]
    rows = [
        comparison.close(
            "volatility_ratio", 1, ratio(result, "counterfactual"),
            tolerance["volatility_ratio"][0], "Paper: a small effect",
        ),
        comparison.bounded("first_quarter_ratio", "above", 1, early, "a deeper first fall"),
        comparison.bounded("later_ratio", "below", 1, late, "a quicker recovery"),
        comparison.close(
            "explained_by_wages", 0.5, explained, tolerance["explained_by_wages"][0],
            "Paper: about half of the change in participation",
        ),
    ]  # fmt: skip
    comparison.attach(result, rows)
    result.captions["comparison"] += (
        " Ratios are counterfactual over baseline: of output's volatility, and of the loss of "
        "consumption in the first three months and after them."
    )
    return result
