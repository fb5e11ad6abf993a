"""One policy: the fit of the model, and how people respond to benefits and to job loss."""

import pandas as pd

from hank_spouse import Result
from hank_spouse.toolkit import Paper, keyed

from .. import groups
from ..economy import Economy
from ..system import WEEKS
from . import figures
from .settings import Baseline

PAPER = Paper("social_insurance")
_DEDUCTIONS = 0.37  # By which the paper turns a net replacement rate into a gross one.
_CAPTIONS = {
    "comparison": "The paper's model beside this one.",
    "profiles": "Employment and the household's assets, in euros, by group and age.",
    "life_cycle": "Work and wealth over the life cycle.",
    "hazards": "The chances of marriage, divorce and a first birth in each half-year. Edit this "
    "file, and give its path as `demography`.",
    "durations": "More weeks until re-employment, for one more week of entitlement and for 10 "
    "points more of the gross replacement rate (Table 5).",
    "survival": "Insured job losers who are still out of work (Figure 2).",
    "expectations": "What singles expect of a marriage by the paper's rule of thumb, and what they "
    "get, as means over all weddings. The `value` is their own, in units of utility, and `assets` "
    "are the couple's.",
    "spouses": "The rise in employment after a spouse's job loss (Figure 6).",
}


def outcomes(economy: Economy) -> dict[str, float]:
    """The figures that come from the exact distribution."""
    state = economy.steady_state
    budget = {name: state[name] for name in ("surplus", "unforeseen_tax", "revenue")}
    budget["flat_tax"] = state["flat_tax"] + state["unforeseen_tax"]
    return (
        keyed("welfare", economy.welfare())
        | budget
        | keyed("", groups.means(economy.solution.by_age))
    )


def _expectations(economy: Economy) -> pd.DataFrame:
    table = economy.solution.expectations.drop("spouse_children", level="quantity")
    sums = table.mul(table["weddings"], axis=0).assign(weddings=table["weddings"])
    sums = sums.groupby(["household", "quantity"], sort=False).sum()
    return sums.div(sums.pop("weddings"), axis=0)


def _variants(scenario: Baseline, economy: Economy) -> dict[str, pd.DataFrame]:
    tables = {}
    if scenario.policy.replacement_rate:
        tables["survival"] = survival = economy.survival()
        weeks = WEEKS * survival.groupby(["sex", "age"]).sum()
        effects = weeks.drop(columns="baseline").sub(weeks["baseline"], axis=0)
        tables["durations"] = effects / [WEEKS, 1 - _DEDUCTIONS]
    if scenario.society.marriage:
        tables["expectations"] = _expectations(economy)
        changes = {
            "couples.complementarity": 0.0,
            "policy.flat_tax": economy.steady_state["flat_tax"],
        }
        policy = scenario.updated(changes).policy.model_dump(exclude={"balance"})
        apart = Economy(scenario.updated(changes | {"baseline": policy}))
        tables["spouses"] = economy.spouses_response().join(
            apart.spouses_response().add_suffix("_without_complementarity")
        )
    return tables


def run(scenario: Baseline) -> Result:
    economy = Economy(scenario)
    summary = outcomes(economy) | keyed("", economy.moments())
    tables = _variants(scenario, economy) if scenario.variants else {}
    if "durations" in tables:
        for name, effects in tables["durations"].items():
            summary |= keyed(f"durations.{name}", effects)
    if "spouses" in tables:
        summary |= keyed("job_loss.at_once", tables["spouses"].iloc[0])
        summary |= keyed("job_loss.after_6_years", tables["spouses"].iloc[-1])
    tables["profiles"] = groups.profiles(economy.solution.by_age)
    tables["hazards"] = pd.DataFrame(scenario.hazards.model_dump()).set_index("age")
    result = Result(
        title="Social assistance and unemployment insurance",
        summary=summary,
        tables=tables,
        figures=figures.of_one_policy(tables),
        captions=_CAPTIONS,
    )
    if summary["flat_tax"] or summary["welfare.gain"]:
        result.notes.append(
            f"With a flat tax of {summary['flat_tax']:.2%} and a surplus of "
            f"{summary['surplus']:.2%} of net income, the gain over the baseline is "
            f"{summary['welfare.gain']:,.0f} euros a person."
        )
    # The unit of consumption is fitted to Tables 10 to 13, less any moments that have no weight.
    fitted = [name for name in PAPER.figures("observed") if scenario.calibrate.weights.get(name, 1)]
    return result.compare(PAPER.all_rows(summary), fitted=fitted)
