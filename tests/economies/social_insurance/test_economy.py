from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import hank_spouse as hs
from hank_spouse.economies.social_insurance import blocks, families, groups, labor, welfare
from hank_spouse.economies.social_insurance.experiments import panels
from hank_spouse.economies.social_insurance.experiments.optimal import peak
from hank_spouse.economies.social_insurance.moments import Moments
from hank_spouse.runs.reading import Reading
from hank_spouse.runs.scenario import resolve

# On so few points, lotteries take a millionth of couples to the top of the grid.
pytestmark = pytest.mark.filterwarnings("ignore:couples at age.*:hank_spouse.GridWarning")
SMALL = {"grid.assets": 10, "grid.experience": 2, "panel.people": 1000, "society.education": "low"}
SINGLES = SMALL | {"society.marriage": False}
TODAY = {
    "flat_tax": 0.0,
    "assistance": 1.0,
    "replacement_rate": 0.6,
    "parents_premium": 7 / 60,
    "extra_periods": 0,
}


@pytest.fixture(scope="module")
def reformed():
    return hs.economy("social-insurance", SINGLES | {"policy.assistance": 0.7})


@pytest.fixture(scope="module")
def married():
    return hs.economy("social-insurance", SMALL | {"panel.people": 6000})


def test_government_balances_its_budget_whatever_the_seed(reformed):
    state = reformed.steady_state
    before = hs.economy("social-insurance", SINGLES | {"panel.seed": 5}).steady_state["revenue"]
    assert state["revenue"] == pytest.approx(before, rel=1e-9)
    assert state["flat_tax"] < 0
    assert abs(state["unforeseen_tax"]) < 2e-4


def test_lifetime_utility_of_singles_is_their_value_at_entry(reformed):
    values = reformed.solution.values["value"].sort_index()
    at_entry = [values[17.0, "single_women"].item(), values[14.5, "single_men"].item()]
    # The two differ by the interpolation of values, for which the distribution has lotteries.
    lived = welfare.utilities(reformed.parameters, reformed.solution)
    assert lived == pytest.approx(at_entry, rel=0.02)


@pytest.mark.full
def test_money_metric_returns_a_known_gift(reformed):
    p = reformed.parameters
    solution = blocks.people(p, welfare.outcomes).solve(TODAY)
    yardstick = welfare.Yardstick(p, solution)
    # Gifts are discounted to the start of each life: a half-yearly annuity of about 60 years.
    years = np.array([79.74, 72.98]) - 17
    assert yardstick.durations == pytest.approx((1 - 0.98**years) / (1 - 0.98**0.5), rel=0.01)

    def gifted(accounts):
        def rise(home, consumption):
            ((role, act, *_),), power = (
                home.members,
                1 - accounts.sex(*accounts.roles).risk_aversion,
            )
            needs = accounts.needs(home.age, role, [act], home.children)
            more = consumption + 300 * accounts.lump(home.age) * (not act.student)
            return ((more / needs) ** power - (consumption / needs) ** power) / power

        return (
            {"rise": blocks.of_home(accounts.roles, rise, "consumption")}
            if not accounts.roles[1:]
            else {}
        )

    by_age, rises = blocks.people(p, gifted).solve(TODAY).by_age, []
    for role, name in enumerate(("single_women", "single_men")):
        own = labor.own_age(role, by_age.index.to_numpy())
        rises.append(by_age[f"{name}_rise"] @ 0.98 ** (own - 17))
    gain = yardstick.gain(yardstick(np.zeros(2)) + rises)
    assert [gain["women"], gain["men"]] == pytest.approx(300 * yardstick.durations, rel=0.005)


@pytest.mark.full
def test_households_and_government_add_up_to_what_is_earned(married):
    by_age, p = married.solution.by_age, married.parameters
    by_age = by_age.loc[:62].mul(by_age.loc[:62, "alive"], axis=0)
    lives = married._lives.query("age <= 62")
    share = 1 / (1 + lives["married"])
    earned = lives["own_income"] + lives["spouse_income"].fillna(0)
    employers = 0.2 * np.minimum(lives[["own_income", "spouse_income"]], 6 * 4300).sum(axis=1)
    produced = (share * (earned + employers + (1.03**0.5 - 1) * lives["assets_held"])).sum()
    panel = married.simulate()
    assert panel["assets"].min() >= 0
    assert (panel["assets"][panel["assistance"] > 0] <= p.system.asset_limit).all()
    # What the government does not keep is consumed, saved, or spent on child care: about 1%.
    used = by_age[["people_revenue", "people_consumption"]].sum().sum()
    used += by_age["people_assets"].iloc[-1]
    assert used == pytest.approx(0.99 * produced / p.panel.people, rel=0.015)


@pytest.mark.full
def test_panel_has_the_exact_distributions_employment_and_wealth(married):
    panel, exact = married.simulate(), groups.means(married.solution.by_age)
    for name, (role, roles) in groups.GROUPS.items():
        rows = panel[(panel["woman"] != role) & (panel["married"] == (len(roles) > 1))]
        works = rows["work"].isin(["full_time", "part_time"]).mean()
        assert works == pytest.approx(exact[f"{name}.employment"], abs=0.025)
        assert rows["assets"].mean() == pytest.approx(exact[f"{name}.assets"], rel=0.1)
    assert panel["married"].mean() == pytest.approx(exact["married.low"], abs=0.01)


@pytest.mark.full
def test_singles_rule_of_thumb_is_reported_beside_the_spouses_that_they_get(married):
    table = married.solution.expectations.loc[25.0]
    assert table.loc[("single_men", "spouse_children"), "expected"] == pytest.approx(43)  # None.
    assert table.loc[("single_men", "spouse_children"), "actual"] > 43
    # Each sex expects its own luck in a spouse, and gets the other's.
    luck = table.xs("spouse_luck", level="quantity")
    assert luck["expected"].to_numpy() == pytest.approx(luck["actual"].to_numpy()[::-1])
    newlyweds = married._lives.query("married and age == 18")
    assert np.mean(newlyweds["own_luck"] == newlyweds["spouse_luck"]) > 0.55


@pytest.mark.full
def test_swapped_person_who_earns_more_is_one_with_a_higher_wage():
    man = hs.economy("social-insurance", SINGLES).person("single_man")

    def income(age, option, education, career, luck):
        return 1.1 * man.income(age, option, education, career, luck)

    # Benefits and pensions follow the shipped wage, so they are taken out of the comparison.
    plain = {"policy.replacement_rate": 0, "system.pension_factor": 0, "policy.balance": False}
    plain |= SINGLES | {"baseline.replacement_rate": 0}
    economy = hs.economy("social-insurance", plain)
    with pytest.warns(hs.HankSpouseWarning, match="still follow the scenario's wages"):
        swapped = economy.swap(replace(economy.person("single_man"), income=income))
    richer = hs.economy("social-insurance", plain | {"men.wage.intercept": 2.818 + np.log(1.1)})
    assert swapped.steady_state["revenue"] == pytest.approx(richer.steady_state["revenue"])
    assert swapped.welfare()["men"] > 0
    assert swapped.welfare()["women"] == pytest.approx(0, abs=1e-3)


def test_swap_that_the_system_could_not_follow_is_refused():
    economy = hs.economy("social-insurance", SINGLES)
    woman = economy.person("single_woman")
    faults = {
        "Swapping the wife would have no effect": economy.person("wife"),
        "same options and hours": replace(woman, hours={**woman.hours, "part_time": 30}),
        "must keep 'active' among the outcomes": replace(woman, outcomes={}),
    }
    for message, person in faults.items():
        with pytest.raises(hs.InputError, match=message):
            economy.swap(person)
    with pytest.raises(hs.InputError, match="changed single_woman's utility"):
        economy.swap(replace(woman, utility=lambda: 0.05)).welfare()


@pytest.mark.full
@pytest.mark.parametrize(
    ("changes", "sign"),
    [
        ({"baseline.assistance": 0.1}, 1),
        ({"policy.assistance": 3}, 1),
        ({"women.risk_aversion": 1.05}, -1),
    ],
)
def test_gain_is_found_far_from_the_shipped_parameters(changes, sign):
    unfunded = SINGLES | {"policy.assistance": 0.8, "policy.balance": False}
    assert sign * hs.economy("social-insurance", unfunded | changes).welfare()["gain"] > 10_000


@pytest.mark.full
def test_jobs_that_are_never_lost_can_be_lost_in_an_experiment():
    safe = SINGLES | {"men.single_job_loss": [0] * 4, "panel.people": 4000}
    weeks = hs.economy("social-insurance", safe).survival().groupby("sex").sum()
    assert (weeks["more_months"] > weeks["baseline"]).all()


def test_hazards_by_which_one_sex_would_marry_far_more_draw_a_warning():
    p = hs.economy("social-insurance", {"hazards.marriage_women_low": [0.2] * 48}).parameters
    index = pd.MultiIndex.from_product([["single_women", "single_men"], [30.0]])
    with pytest.warns(hs.HankSpouseWarning, match="0.10 women and 0.05 men would marry"):
        families.warn_if_unmatched(p, pd.DataFrame({"active": 0.5, "educated": 0.0}, index))


@pytest.mark.full
def test_normal_shocks_of_a_small_size_act_as_logit_ones():
    small = SINGLES | {"women.single_shock_sd": 0.05, "men.single_shock_sd": 0.05}
    logit, normal = (
        groups.means(hs.economy("social-insurance", small | {"singles_shocks": x}).solution.by_age)
        for x in ("logit", "normal")
    )
    assert normal.filter(like="employment").to_dict() == pytest.approx(
        logit.filter(like="employment").to_dict(), abs=0.01
    )


def test_stored_scenario_keeps_the_readings_of_its_time():
    stored = resolve(Path(__file__).parents[2] / "scenarios_format_1/optimal-benefits.toml")
    assert not stored.couples.same_luck_at_marriage
    assert not stored.reforms.one_rate
    assert stored.men.full_time.married_over_50 == -1.443


@pytest.mark.full
def test_policy_that_no_tax_can_fund_is_reported():
    with pytest.raises(hs.SolverError, match=r"No flat tax can fund policy\.assistance = 4"):
        hs.economy("social-insurance", SINGLES | {"policy.assistance": 4}).welfare()


def test_moments_of_an_unbalanced_panel_equal_direct_calculations(reformed, tmp_path):
    panel = reformed.simulate().sample(frac=0.8, random_state=0)
    panel.to_csv(tmp_path / "panel.csv")
    found = Moments(panels.read(tmp_path / "panel.csv", Reading())[0]).means()
    rows = panel.reset_index()
    women = rows.query("woman and age < 50")
    assert found["single_women.part_time.under_50"] == pytest.approx(
        (women["work"] == "part_time").mean()
    )
    men = rows.query("not woman").dropna(subset="log_wage")
    pairs = men.merge(men.assign(age=men["age"] + 1), on=["person", "age"])
    assert found["men.wage_autocovariance"] == pytest.approx(
        np.cov(pairs["log_wage_x"], pairs["log_wage_y"], ddof=0)[0, 1]
    )


def test_peak_of_a_parabola_and_of_a_slope():
    levels = np.array([0.2, 0.4, 0.6, 0.8])
    gain = np.poly1d([-3, 3.3, 1])
    best = optimize.minimize_scalar(lambda x: -gain(x))
    assert peak(pd.Series(gain(levels), levels)) == pytest.approx((best.x, -best.fun))
    assert peak(pd.Series([1, 2, 3, np.nan], levels)) == (0.6, 3)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda x: x[x["age"] != 30], "hazards.age has a gap from 29 to 31"),
        (lambda x: x.assign(divorce_low=1.5), r"hazards.divorce_low = 1.5 at age 17 must lie in"),
        (lambda x: x.rename(columns={"divorce_low": "divorce_lo"}), "Did you mean 'divorce_low'"),
    ],
)
def test_faulty_hazard_file_is_refused(tmp_path, edit, message):
    hazards = pd.DataFrame(hs.economy("social-insurance").parameters.hazards.model_dump())
    edit(hazards).to_csv(tmp_path / "hazards.csv", index=False)
    with pytest.raises(hs.InputError, match=message):
        hs.economy("social-insurance", {"demography": tmp_path / "hazards.csv"})


@pytest.mark.full
def test_indirect_inference_recovers_parameters_from_a_panel_that_the_model_made(tmp_path):
    truth = {
        "men.wage.intercept": 2.7,
        "men.wage.loading": 0.62,
        "men.search.intercept": -1.3,
        "women.part_time.intercept": -0.6,
        "women.risk_aversion": 2.3,
    }
    # With fewer people, risk aversion's standard error exceeds the gap that is allowed below.
    size = SINGLES | {"panel.people": 24_000}
    made = hs.economy("social-insurance", size | truth | {"panel.seed": 7}).simulate()
    made.to_parquet(tmp_path / "panel.parquet")
    settings = {"smm.panel": tmp_path / "panel.parquet", "smm.parameters": list(truth)}
    summary = hs.estimate_smm("social-insurance", size | settings, out=tmp_path).summary
    start = hs.economy("social-insurance").parameters.flat()
    for name, value in truth.items():
        assert abs(summary[name] - value) < 3 * summary[f"{name}.se"]
        assert abs(summary[name] - value) < abs(start[name] - value) / 5


@pytest.mark.full
def test_published_parameters_match_the_main_figures(tmp_path):
    verdicts = hs.run("social-insurance", {"variants": False}, out=tmp_path).comparison["verdict"]
    main = verdicts.filter(regex=r"(_time\.under_50|^men.mean_log_wage)$")
    assert list(main) == ["match"] * 9


@pytest.mark.full
def test_optimal_benefits_finds_that_singles_gain_from_less_insurance(tmp_path):
    reforms = {
        "assistance": [0.7, 1.0],
        "replacement_rates": [0.0, 0.6],
        "societies": ["singles"],
        "education": ["low"],
    }
    result = hs.run("optimal-benefits", SMALL | {"reforms": reforms}, out=tmp_path)
    summary, taxes = result.summary, result.tables["sweep"]["flat_tax"]
    assert taxes["singles", "low", 0.6, 1.0] != 0  # Parents lose their higher rate.
    assert summary["singles.low.mix_rate"] == 0
    assert summary["largest_imbalance"] < 1e-6
