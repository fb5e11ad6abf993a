"""A population whose people search, have tastes of their own, or follow a rule of thumb."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from features import SEARCH, person

import hank_spouse as hs
from hank_spouse.households.population import cohorts, replay
from hank_spouse.measures import checks

FULL, BETA = pytest.mark.full, 0.8
INPUTS = dict(
    r=0.15, wage=1.0, risk=0.1, efficiency=0.6, marrying=0.3, divorcing=0.1, alike=0.5, hope=1.0
)
every_horizon = pytest.mark.parametrize("ages", [None, 4])


def like_oneself(skill, assets, hope):
    return {"skill": skill, "option": "work", "assets": hope * assets}


def population(ages, members, points=25, singles=None, couples=None, **flows):
    def block(name, members, **settings):
        grid, settings = hs.asset_grid(0, 60, points), {"beta": BETA} | settings
        if ages is None:
            return hs.Household(name, members, grid, **settings)
        return hs.LifeCycle(name, members, range(ages), grid, **settings)

    alone = [block(x, [y], **singles or {}) for x, y in zip(("women", "men"), members, strict=True)]
    together = block("couples", members, weight=0.4, **couples or {})
    return hs.Population("us", alone, together, **{"marriage": "marrying"} | flows)


def rich(ages, thumb=False, **settings):
    """It has search, own taste shocks, own utilities and correlated states."""
    skill = {"skill": hs.rouwenhorst(0.8, 0.3, 2)}
    ann = dict(states=skill, needs=lambda option: 1 + 0.2 * (option == "work"), risk_aversion=2.0)
    bob = dict(states=skill, taste_scale=0.25, risk_aversion=1.5, needs=lambda skill: skill**0.2)
    couples = {"joint_taste_scale": "own", "correlation": {"alike": "skill"}}
    return population(
        ages,
        [person("ann", **SEARCH | ann), person("bob", **SEARCH | bob)],
        couples=couples | settings,
        singles=settings,
        divorce="divorcing",
        expected_spouse=like_oneself if thumb else None,
    )


@cache
def solved(ages, thumb=False):
    return rich(ages, thumb).solve(INPUTS)


CLAIMS = dict(tested_benefit=lambda gross_income: 0.2 * (gross_income < 0.5), asset_limit=0.05)


@pytest.mark.parametrize(
    "benefit", [pytest.param({}, marks=FULL), CLAIMS], ids=["plain", "tested benefit"]
)
def test_each_sexs_value_is_the_discounted_sum_of_its_utility(benefit):
    """What remains is the risk of the grid's lottery, which falls with the square of its cells."""
    block = rich(4, **benefit)
    finer = [x.replace(assets=hs.asset_grid(0, 10, 200)) for x in block.arguments["singles"]]
    couples = block.arguments["couples"].replace(assets=hs.asset_grid(0, 10, 200))
    values = block.replace(singles=finer, couples=couples).solve(INPUTS).values
    totals = values[["value", "utility"]].mul(2 * values["mass"], axis=0)
    for _, by_age in totals.groupby(["member", "age"]).sum().groupby("member"):
        assert by_age["utility"] @ BETA ** np.arange(4) == pytest.approx(
            by_age["value"].iloc[0], rel=1e-5
        )


def test_each_sexs_value_without_an_age_is_its_utility_for_ever():
    """Nobody saves, so the grid has no lottery."""
    values = rich(None).solve(INPUTS | {"r": -0.95}).values
    totals = values[["value", "utility"]].mul(values["mass"], axis=0).groupby("member").sum()
    assert totals["utility"].to_numpy() / (1 - BETA) == pytest.approx(totals["value"], rel=1e-6)


@pytest.mark.parametrize(
    ("ages", "thumb", "shocks"),
    [
        (3, True, ["hope"]),
        *(pytest.param(x, y, None, marks=FULL) for x in (None, 4) for y in (False, True)),
    ],
)
def test_jacobians_match_small_nonlinear_shocks(ages, thumb, shocks, monkeypatch):
    monkeypatch.setattr(checks, "_SHOCK", 1e-5)
    table = hs.check(rich(ages, thumb), INPUTS, shocks=shocks).drop(["euler_error", "unused_grid"])
    assert table["passed"].all(), table.to_string()


@every_horizon
def test_rule_of_thumb_that_is_true_gives_the_rational_solution(ages):
    """Men never save, and are skilled with a chance of a half, so women can guess the pool."""
    ann = person("ann", **SEARCH)
    bob = person("bob", states={"skill": hs.Chain([0.5, 1.5], [0.5, 0.5])})

    def solve(**belief):
        block = population(ages, [ann, bob], divorce=0.1, division=1.0, pooling=0.9, **belief)
        women, men = block.arguments["singles"]
        return block.replace(singles=[women, men.replace(beta=0.01)]).solve(INPUTS)

    def solve_with(hers):
        return solve(expected_spouse={"women": lambda: hers, "men": like_oneself})

    truth = {"skill": 1.0, "option": "work", "assets": 0.0}
    rational, true, hopeful = solve(), solve_with(truth), solve_with(truth | {"assets": 1.0})
    assert true.outputs["men_assets"] == 0 < true.outputs["women_assets"]
    assert true.outputs == pytest.approx(rational.outputs, abs=1e-7)
    assert hopeful.outputs["women_assets"] < 0.99 * true.outputs["women_assets"]
    women = true.expectations.xs("women", level="household")
    assert women["expected"].to_numpy() == pytest.approx(women["actual"].to_numpy())
    women = hopeful.expectations.xs("women", level="household")
    surprise = women["expected"] - women["actual"]
    assert surprise[surprise.index.get_level_values("quantity") == "assets"].to_numpy() == (
        pytest.approx(0.9)
    )


def test_actual_marriages_in_the_table_of_expectations_are_those_of_the_panel():
    solution = solved(4, True)
    panel = hs.simulate(solution, households=20_000, periods=2).xs(1, level="age")
    brides, table = panel.query("sex == 'women'"), solution.expectations.loc[0].loc["women"]
    wed = brides["event"] == "marriage"
    for name, values in {"chance": wed, "assets": brides["assets_held"][wed]}.items():
        assert abs(values.mean() - table.loc[name, "actual"]) < 4 * values.sem()
    assert table.loc["spouse_skill"].to_numpy() == pytest.approx([1, 1, 0.15])


@every_horizon
@pytest.mark.parametrize("thumb", [False, pytest.param(True, marks=FULL)])
def test_rise_in_all_incomes_is_each_spouses_gain_whatever_their_own_utility(ages, thumb):
    members = [
        person("ann", risk_aversion=3.0, needs=lambda skill: 1 + skill / 5),
        person("bob", risk_aversion=1.0),
    ]
    belief = {"expected_spouse": like_oneself} if thumb else {}
    block = population(ages, members, divorce=0.1, **belief)
    old, new = (block.solve(INPUTS | {"r": -0.95, "wage": x}) for x in (1.0, 1.07))
    gains = hs.welfare_by_person(new, start=old)["gain"].to_numpy()
    assert old.outputs["us_assets"] < 1e-12
    assert gains == pytest.approx(0.07, abs=1e-4)


@FULL
@pytest.mark.parametrize("thumb", [True, False])
def test_lean_mode_gives_the_same_answers(thumb, monkeypatch):
    def answers(block):
        ss = block.steady_state(INPUTS)
        solution, slopes = ss.internals["us"], block.jacobian(ss, ["r"], ["us_assets"], 3)
        tables = [solution.by_age, solution.values, solution.expectations]
        tables += [solution.to_frame("couples", 2), hs.simulate(solution, households=50)]
        tables += [hs.follow(solution, {"wage": [1.1]}, periods=1)]
        tables += [pd.DataFrame(slopes["us_assets"]["r"])]
        return isinstance(solution._solved.stages, replay.Replayed), tables

    was_lean, expected = answers(rich(5, thumb))
    monkeypatch.setattr(cohorts, "is_ample", lambda _: False)
    is_lean, tables = answers(rich(5, thumb))
    assert is_lean
    assert not was_lean
    for table, other in zip(tables, expected, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=1e-10, atol=1e-12)


def figures(panel):
    columns = {x: panel[x] for x in ("married", "assets", "consumption", "own_skill")}
    columns |= {"works": panel["own_option"] == "work", "offer": panel["own_access"] == "offer"}
    both = panel["own_skill"] * panel["spouse_skill"]
    return pd.DataFrame(columns | {"both": both.fillna(0)}).astype(float)


@pytest.mark.parametrize("ages", [pytest.param(None, marks=FULL), 4])
def test_resumed_panel_has_the_distribution_of_the_original(ages):
    solution = solved(ages)
    panel = hs.simulate(solution, households=20_000, periods=4)
    rows = panel.xs(1, level=1, drop_level=False)
    resumed = hs.simulate(solution, resume=rows, periods=3, seed=1)
    first, kept = resumed.groupby("person").head(1), ["sex", "married", "own_access", "own_skill"]
    assert (first[[*kept, "assets_held"]].to_numpy() == rows[[*kept, "assets_held"]]).all(axis=None)
    old, new = (figures(x).groupby(level=1) for x in (panel.drop(0, level=1), resumed))
    errors = np.abs(old.mean().to_numpy() - new.mean().to_numpy())
    assert (errors <= 4 * np.sqrt(2) * old.sem().to_numpy()).all()
    exact = solution.by_age["us_married"][1:] if ages else solution.outputs["us_married"]
    assert (np.abs(new.mean()["married"] - exact) < 4 * new.sem()["married"]).all()


@FULL
def test_persons_who_resume_at_different_ages_share_their_luck_across_solutions():
    rows = hs.simulate(solved(4), households=300).sample(200, random_state=0)
    richer = rich(4).solve(INPUTS | {"wage": 1.3})
    poor, paid = (hs.simulate(x, resume=rows, periods=2) for x in (solved(4), richer))
    ages = poor.reset_index().groupby("person")["age"]
    assert (ages.min().to_numpy() == rows.index.get_level_values("age")).all()
    assert (ages.max() == np.minimum(ages.min() + 1, 3)).all()
    pd.testing.assert_frame_equal(*(x[["event", "married"]] for x in (poor, paid)))
    unchanged = poor["event"] == "none"
    assert poor["own_skill"][unchanged].equals(paid["own_skill"][unchanged])
    assert paid["consumption"].mean() > poor["consumption"].mean()


def test_panel_takes_any_numpy_seed_and_refuses_other_numbers():
    first, second = (hs.simulate(solved(4), households=20, seed=None) for _ in range(2))
    assert not first.equals(second)
    for faulty in ({"seed": -1}, {"seed": 0.5}, {"periods": 1.5}):
        with pytest.raises(hs.InputError, match="must be an integer"):
            hs.simulate(solved(4), households=20, **faulty)


@FULL
def test_population_adds_up_a_tested_benefit_and_has_no_jacobians():
    block = rich(3, **CLAIMS)
    ss = block.steady_state(INPUTS)
    panel = hs.simulate(ss.internals["us"], households=10_000)
    each = (panel["tested_benefit"] / (1 + panel["married"])).groupby("person").mean()
    assert 0 < abs(each.mean() - ss["us_tested_benefit"]) < 4 * each.sem()
    with pytest.raises(hs.InputError, match="has no Jacobians"):
        block.jacobian(ss, ["r"], T=3)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: 5, "one or more rows"),
        (lambda rows: rows[:0], "one or more rows"),
        (lambda rows: rows.drop(columns="own_access"), "needs the column 'own_access'"),
        (lambda rows: rows.reset_index(drop=True), "needs the column 'age'"),
        (lambda rows: rows.rename(index={1: 9}, level="age"), "has the age 9"),
        (lambda rows: rows.assign(sex="girls"), "Unknown sex 'girls'"),
        (lambda rows: rows.assign(married="yes"), "true or false"),
        (lambda rows: rows.assign(own_skill=1.0), "own_skill = 1 must be one of the levels"),
        (lambda rows: rows.assign(own_access="fired"), "access state fired"),
        (lambda rows: rows.assign(assets_held=np.nan), "must lie on the asset grid"),
    ],
)
def test_faulty_rows_to_resume_are_refused_by_name(edit, message):
    rows = hs.simulate(solved(4), households=6, periods=2).xs(1, level="age", drop_level=False)
    with pytest.raises(hs.InputError, match=message):
        hs.simulate(solved(4), resume=edit(rows))


GUESS = {"skill": 1.0, "option": "work", "assets": 0.0}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (GUESS, "expected_spouse"),
        (lambda: {"skill": 1.0}, "must return a dict with the keys"),
        (lambda: GUESS | {"option": "idle"}, "Unknown option 'idle'"),
        (lambda: GUESS | {"skill": "high"}, "'skill' must be finite numbers"),
        (lambda: GUESS | {"assets": "some"}, "'assets' must be finite"),
        (lambda: GUESS | {"assets": -5.0}, "an expected marriage"),
        (lambda assets: GUESS | {"assets": 200 - 2 * assets}, "must not fall"),
        (lambda skill: GUESS | {"assets": skill}, "cannot depend on states"),
    ],
)
def test_faulty_rules_of_thumb_are_refused_by_name(rule, message):
    with pytest.raises(hs.InputError, match=message):
        rich(2).replace(expected_spouse=rule).solve(INPUTS)
