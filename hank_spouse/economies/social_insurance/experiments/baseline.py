"""One policy: the fit of the model, and how people respond to benefits and to job loss."""

import pandas as pd

from hank_spouse import Result
from hank_spouse.toolkit import Paper, keyed

from ..economy import Economy
from ..labor import IDLE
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
    "spouses": "The rise in employment after a spouse's job loss (Figure 6).",
}


def outcomes(economy: Economy) -> dict[str, float]:
    state = economy.steady_state
    budget = {name: state[name] for name in ("surplus", "unforeseen_tax", "revenue")}
    budget["flat_tax"] = state["flat_tax"] + state["unforeseen_tax"]
    return keyed("welfare", economy.welfare()) | budget | keyed("", economy.moments())


def _profiles(panel: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"employment": panel["work"].cat.codes < IDLE, "assets": panel["assets"]})
    groups = table.groupby([panel["married"], panel["woman"], panel.index.get_level_values(1) // 1])
    means = groups.mean()[groups.size() >= 30]
    names = [f"{('single', 'married')[m]}_{('men', 'women')[w]}" for m, w, _ in means.index]
    return means.set_index([pd.Index(names, name="group"), means.index.get_level_values(2)])


def _variants(scenario: Baseline, economy: Economy) -> dict[str, pd.DataFrame]:
    tables = {}
    if scenario.policy.replacement_rate:
        tables["survival"] = survival = economy.survival()
        weeks = WEEKS * survival.groupby(["sex", "age"]).sum()
        effects = weeks.drop(columns="baseline").sub(weeks["baseline"], axis=0)
        tables["durations"] = effects / [WEEKS, 1 - _DEDUCTIONS]
    if scenario.society.marriage:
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
    summary, tables = outcomes(economy), _variants(scenario, economy) if scenario.variants else {}
    if "durations" in tables:
        for name, effects in tables["durations"].items():
            summary |= keyed(f"durations.{name}", effects)
    if "spouses" in tables:
        summary |= keyed("job_loss.at_once", tables["spouses"].iloc[0])
        summary |= keyed("job_loss.after_6_years", tables["spouses"].iloc[-1])
    tables["profiles"] = _profiles(economy.simulate())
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
