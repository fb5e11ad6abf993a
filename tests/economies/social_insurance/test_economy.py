from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import hank_spouse as hs
from hank_spouse.economies.social_insurance.experiments import panels
from hank_spouse.economies.social_insurance.experiments.optimal import peak, peak_error
from hank_spouse.economies.social_insurance.moments import Moments
from hank_spouse.economies.social_insurance.population import Population
from hank_spouse.economies.social_insurance.society import Society
from hank_spouse.economies.social_insurance.welfare import Utility
from hank_spouse.runs.reading import Reading
from hank_spouse.runs.scenario import resolve

SMALL = {"grid.assets": 10, "grid.experience": 2, "panel.people": 1000, "society.education": "low"}
SINGLES = SMALL | {"society.marriage": False}


@pytest.fixture(scope="module")
def reformed():
    return hs.economy("social-insurance", SMALL | {"policy.assistance": 0.7})


def test_households_and_government_balance_their_budgets(reformed):
    lives, state = reformed._solved[1], reformed.steady_state
    x = lives.record
    opening = np.vstack([0 * x["assets"][:1], x["assets"][:-1]])
    settled = (x["periods"] == 1) & x["present"].any(axis=1)
    settled[1:] &= lives.married[1:] == lives.married[:-1]
    # Whatever the government does not keep is consumed, spent on child care or saved.
    uses = x["consumption"] + x["child_care"] + x["assets"] - opening + x["revenue"]
    assert np.abs(uses - x["gross_income"])[settled].max() < 1e-6
    assert abs(state["surplus"]) < 1e-6
    before = hs.economy("social-insurance", SMALL).steady_state["revenue"]
    assert state["revenue"] == pytest.approx(before, rel=1e-6)
    assert state["flat_tax"] < 0
    assert abs(state["unforeseen_tax"]) < 1e-3


def test_money_metric_returns_a_known_gift():
    lives = hs.economy("social-insurance", SINGLES)._solved[1]
    before = Utility(lives)
    lives.record["consumption"] += 50
    # Gifts are discounted to the start of each life: a half-yearly annuity of about 60 years.
    years = {"women": 79.74 - 17, "men": 72.98 - 17}
    expected = {sex: 50 * (1 - 0.98**n) / (1 - 0.98**0.5) for sex, n in years.items()}
    gain = before.gain(Utility(lives)())
    assert {sex: gain[sex] for sex in years} == pytest.approx(expected, rel=0.01)


def test_batches_of_unequal_gifts_gain_what_they_were_given():
    lives = hs.economy("social-insurance", SINGLES)._solved[1]
    before, signs = Utility(lives), (-1) ** np.arange(len(lives.role))
    lives.record["consumption"] *= 1.001
    even = before.gain(Utility(lives)())["gain"]
    lives.record["consumption"] *= 1 + 0.001 * signs
    reform = Utility(lives)
    errors = before.errors(reform, before.gain(reform()), funded=False)
    assert np.mean(errors * signs[: len(errors)]) == pytest.approx(even, rel=0.02)

    # A batch that pays a tax gets it back, so a funded reform hides who paid it.
    lives.record["consumption"] /= 1.001 * (1 + 0.001 * signs)
    tax = 0.001 * signs * lives.record["net_income"]
    lives.record["consumption"] -= tax
    lives.record["revenue"] += tax
    reform = Utility(lives)
    paid, refunded = (before.errors(reform, before.gain(reform()), funded=x) for x in (False, True))
    assert refunded.std() < paid.std() / 4


@pytest.mark.parametrize("same", [True, False])
def test_new_spouses_share_their_luck_only_if_asked(same):
    changes = SMALL | {"couples.same_luck_at_marriage": same}
    society = Society(hs.economy("social-insurance", changes).parameters)
    people, random = Population(society), np.random.default_rng(0)
    for people.t in range(30):
        people._families(society, random)
    hers, his = people.luck[:, people.married]
    assert (np.mean(hers == his) > 0.62) == same


def test_stored_scenario_keeps_the_readings_of_its_time():
    stored = resolve(Path(__file__).parents[2] / "scenarios_format_1/optimal-benefits.toml")
    assert not stored.couples.same_luck_at_marriage
    assert not stored.reforms.one_rate
    assert stored.men.full_time.married_over_50 == -1.443


def test_policy_that_no_tax_can_fund_is_reported():
    with pytest.raises(hs.SolverError, match=r"No flat tax can fund policy\.assistance = 4"):
        hs.economy("social-insurance", SINGLES | {"policy.assistance": 4}).welfare()


def test_moments_of_an_unbalanced_panel_equal_direct_calculations(reformed, tmp_path):
    panel = reformed.simulate().sample(frac=0.8, random_state=0)
    panel.to_csv(tmp_path / "panel.csv")
    found = Moments(panels.read(tmp_path / "panel.csv", Reading())[0]).means()
    rows = panel.reset_index()
    wives = rows.query("woman and married and age < 50")
    assert found["married_women.part_time.under_50"] == pytest.approx(
        (wives["work"] == "part_time").mean()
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


def test_error_of_a_peak_is_its_spread_over_independent_samples():
    levels = np.array([0.4, 0.6, 0.8])
    noise = 0.02 * np.random.default_rng(0).standard_normal((300, 3, 20))
    samples = [pd.DataFrame(x - (levels[:, None] - 0.62) ** 2, levels) for x in noise]
    spread = np.std([peak(x.mean(axis=1))[0] for x in samples])
    assert np.mean([peak_error(x) for x in samples[:15]]) == pytest.approx(spread, rel=0.15)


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
    size = SINGLES | {"panel.people": 3000}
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
    assert np.isnan(summary.get("singles.low.assistance_se", np.nan))  # Two levels hold no peak.
