"""The business cycle with marriages that form and end, on small grids."""

from dataclasses import replace

import numpy as np
import pytest

import hank_spouse as hs
from hank_spouse.economies.business_cycle.experiments import marriage_transition, sorting
from hank_spouse.toolkit import resolve

SMALL = {"grid.productivity": 2, "grid.assets": 30, "grid.singles_factor": 2, "grid.horizon": 200}
SHORT = {"history.years": [2000, 2005], "history.married_share": [0.45, 0.42]}
SHORT |= {"history.rate_years": [], "history.marriage_rate": [], "history.settling": 15}


def test_flows_give_the_married_share_of_each_year():
    scenario = resolve("marriage-transition")
    rates, married = marriage_transition.flows(scenario), [2 * 0.7 / 1.7]
    for marrying, parting in rates[["marriage_rate", "divorce_rate"]].to_numpy():
        married.append(married[-1] * (1 - parting) + (1 - married[-1]) * marrying)
    for year, share in zip(scenario.history.years, scenario.history.married_share, strict=True):
        persons = married[12 * (year - 1965)]
        assert persons / (2 - persons) == pytest.approx(share, abs=1e-12)
    assert 12 * rates.loc[[1970, 2015], "marriage_rate"].to_numpy() == pytest.approx([0.077, 0.032])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (
            "marriage-transition",
            SHORT | {"history.married_share": [0.3, 0.9]},
            "too fast around 200",
        ),
        ("marriage-transition", {"history.years": [1965, 2018]}, "each of its 2 years"),
        ("marriage-transition", {"history.rate_years": [1970, 2030]}, "before 2018"),
        ("singles-insurance", {"couples.share": 0}, "between 0 and 1"),
        ("singles-insurance", {"marriage.rate": 6, "couples.share": 0.01}, "less than a month"),
        ("assortative-mating", {"sorting.productivity": [0.5]}, "two different values"),
    ],
)
def test_impossible_setting_is_refused_before_anything_is_solved(name, changes, message):
    with pytest.raises(hs.InputError, match=message):
        hs.run(name, changes)


def test_economy_in_which_hardly_anyone_marries_is_the_papers():
    rare = hs.economy("singles-insurance", SMALL | {"marriage.rate": 1e-5}).moments()
    never = hs.economy(
        "business-cycle", SMALL | {"calibration": "inferred", "grid.max_assets": 400}
    )
    shared = rare.filter(regex="ment$|assets$")
    assert shared.to_numpy() == pytest.approx(never.moments()[shared.index].to_numpy(), rel=1e-3)


@pytest.mark.full
def test_spouses_types_have_the_declared_correlation():
    scenario = resolve("assortative-mating", SMALL | {"sorting.productivity": [0.6, 0.0]})
    *_, economy = next(sorting.economies(scenario))
    couples = economy.population.to_frame("couples")
    signs = np.sign(couples[["married_men_type", "married_women_type"]] - 1).prod(axis=1)
    assert np.average(signs, weights=couples["mass"]) == pytest.approx(0.6, abs=1e-6)


@pytest.mark.full
def test_common_job_losses_make_output_more_volatile():
    lists = {
        "sorting.productivity": [],
        "sorting.job_stability": [],
        "sorting.job_losses": [0, 0.4],
    }
    result = hs.run("assortative-mating", SMALL | lists)
    assert result.summary["job_losses.volatility_ratio"] > 1
    assert result.figures["volatility"].axes


@pytest.mark.full
def test_benefits_that_favour_singles_leave_spending_as_it_was():
    result = hs.run("singles-insurance", SMALL)
    x = result.summary
    assert x["reform.spending"] == pytest.approx(x["baseline.spending"], abs=1e-6)
    assert x["reform.generosity.married"] < 1 and x["welfare.single_men"] > x["welfare.married_men"]
    assert result.figures["responses"].axes


@pytest.mark.full
def test_short_transition_clears_markets_and_ends_at_the_new_steady_state():
    result = hs.run("marriage-transition", SMALL | SHORT)
    x = result.summary
    assert [x["married_share.start"], x["married_share.end"]] == pytest.approx([0.45, 0.42])
    assert x["walras_error"] < 1e-6 and x["people_error"] < 1e-9 and x["end_gap"] < 1e-5
    assert x["output.start"] == pytest.approx(result.tables["path"]["output"].iloc[0], rel=1e-3)
    assert result.figures["transition"].axes


def test_no_kind_of_household_is_solved_alone():
    with pytest.raises(hs.InputError, match="to_frame"):
        hs.economy("singles-insurance").solution("couples")


@pytest.mark.full
def test_swapped_spouse_reaches_the_population():
    economy = hs.economy("singles-insurance", SMALL)
    wife = economy.person("married_women")
    eager = economy.swap(
        replace(wife, utility=lambda option, work_cost, search_cost: 0.0 * (option == "employed"))
    )
    key = "married_women.employment"
    assert eager.moments()[key] > economy.moments()[key] + 0.05
