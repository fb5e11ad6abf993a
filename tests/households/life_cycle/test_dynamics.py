import sys

import numpy as np
import pytest
from brute_force import brute_force
from builders import gap
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from lives import INPUTS, earner, life, saver

import hank_spouse as hs
from hank_spouse.households.horizons.life_cycle import transition
from hank_spouse.numerics import processes
from hank_spouse.numerics.library import create_model, simple

AGES, T = range(9), 12
RISKY = INPUTS | dict(risk=0.03, gift=0.0, live=0.97, limit=-0.1, gamma=2.0)


def smooth(**options):
    """Every kind of input moves something: a chain, a grid, survival, and newborns' assets."""

    def income(skill, luck, wage, age):
        return 0.3 + wage * np.exp(skill + luck) * (0.4 + 0.2 * age) * (age < 7)

    skill, luck = (lambda age, risk: hs.random_walk(risk, age, 3)), hs.normal_shock(0.05, 2)
    person = saver(income, states={"skill": skill, "luck": luck})
    options = {
        "assets": lambda limit: hs.asset_grid(limit, 40, 60), "initial_assets": "gift",
        "survival": "live", "bequest": lambda assets: -1 / (2 + assets), "risk_aversion": "gamma",
    } | options  # fmt: skip
    return life(person, ages=AGES, **options)


def worst_error(block, inputs, name, outputs, step, dates=(0, 4, T - 1)):
    ss = block.steady_state(inputs)
    found, slow = (
        block.jacobian(ss, [name], outputs, T),
        brute_force(block, ss, name, outputs, T, step, dates),
    )
    return max(
        np.abs(found[o][name][:, dates] - slow[o]).max() / np.abs(found[o][name]).max()
        for o in outputs
    )


@pytest.mark.parametrize("name", RISKY)
def test_jacobians_of_every_kind_of_input_equal_brute_force(name):
    means = ["home_consumption", "home_assets", "home_bequests"]
    outputs = [*means, "home_consumption_pv", "home_value"]
    assert worst_error(smooth(), RISKY, name, outputs, 1e-6) < 1e-6


@pytest.mark.parametrize("name", INPUTS)
def test_jacobians_with_chosen_hours_equal_brute_force(name):
    person = earner(options=["work"], access=None, transition=None, flows={})
    outputs = ["home_consumption", "home_assets", "ann_hours", "ann_income_pv"]
    assert worst_error(life(person, ages=AGES, points=60), INPUTS, name, outputs, 1e-6) < 1e-6


@pytest.mark.parametrize("name", ["wage", "r"])
def test_jacobians_with_discrete_choice_are_near_brute_force_with_a_real_shock(name):
    block, outputs = life(earner(taste_scale=0.03)), ["home_assets", "ann_works", "ann_exits"]
    assert worst_error(block, INPUTS, name, outputs, 1e-3) < 0.03


def test_without_taste_shocks_jacobians_count_those_who_switch():
    skill = {"skill": lambda age: hs.random_walk(0.03, age, 15), "luck": hs.normal_shock(0.05, 7)}
    block = life(earner(states=skill), points=80)
    assert worst_error(block, INPUTS, "wage", ["home_assets", "ann_works"], 1e-6, [3]) < 1e-3
    assert (
        block.jacobian(block.steady_state(INPUTS), ["wage"], T=T)["ann_works"]["wage"][0, 0] > 0.1
    )


def test_option_under_which_one_would_starve_gets_no_share_of_a_cell():
    person = hs.Person(
        name="ann", options=["work", "home"], income=lambda option: 1.0 * (option == "work"),
        utility=lambda option: -0.1 * (option == "work"),
        outcomes={"works": lambda option: option == "work"},
    )  # fmt: skip
    assert life(person, ages=range(5)).solve(INPUTS).by_age["ann_works"].min() == pytest.approx(1)


def test_two_period_life_has_the_closed_form_along_a_large_shock():
    """With log utility the young save β / (1 + β) of their wage, whatever the return."""
    block = life(saver(lambda wage, age: wage * (age == 0) + 1e-9), ages=[0, 1], risk_aversion=1.0)
    ss, wage, r = (
        block.steady_state(INPUTS),
        np.array([0.5, -0.3, 0, 0]),
        np.array([0.1, 0, 0.2, 0]),
    )
    path = block.impulse_nonlinear(ss, {"wage": wage, "r": r}) + ss
    saved = 0.96 / 1.96 * (1 + wage)
    old = (1.03 + r) * np.append(0.96 / 1.96, saved[:-1])
    assert path["home_assets"] == pytest.approx(saved / 2, abs=1e-8)
    assert path["home_consumption"] == pytest.approx((1 + wage - saved + old) / 2, abs=1e-8)
    assert path["home_consumption_pv"] == pytest.approx(1 + wage, abs=1e-7)

    gains = hs.welfare_by_cohort(block.solve(INPUTS), {"wage": wage, "r": r}, periods=3)
    young = (1 + wage[:3]) * (1 + r[1:] / 1.03) ** (0.96 / 1.96) - 1
    assert gains.to_dict() == pytest.approx(dict(enumerate([0.1 / 1.03, *young], -1)), abs=1e-4)


@pytest.mark.parametrize("wage", [0.3 * np.sin(np.arange(T)), -0.9 * np.isin(range(T), [1, 2])])
def test_cohort_born_into_a_path_lives_as_if_it_were_an_age_profile(wage):
    r = 0.02 * np.cos(np.arange(T))
    normal = life(earner(taste_scale=0.02)).solve(INPUTS)
    changes = normal.respond({"wage": wage, "r": r}, periods=T, nonlinear=True)
    other = life(earner(taste_scale=0.02), profiles={"wage": 1 + wage, "r": 0.03 + r})
    expected = other.solve({"home_beta": 0.96}).by_age - normal.by_age
    for column in ("consumption", "assets", "ann_hours", "ann_works"):
        lived = [changes.loc[(t, t), column] for t in range(T)]
        assert gap(lived, expected[column]) < 1e-4


@settings(max_examples=5, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_responses_by_age_agree_with_small_shocks_and_add_up(seed):
    block, path = smooth(survival=1.0), np.random.default_rng(seed).normal(size=(2, T))
    ss, shocks = block.steady_state(RISKY), {"wage": path[0], "limit": path[1]}
    solution, small = ss.internals["home"], {name: 1e-7 * x for name, x in shocks.items()}
    linear = solution.respond(shocks, periods=T, columns=["consumption", "assets"])
    assert (
        gap(solution.respond(small, periods=T, nonlinear=True)[list(linear)], 1e-7 * linear) < 1e-5
    )
    total = block.impulse_linear(ss, shocks, ["home_assets"])["home_assets"]
    assert gap(linear["assets"].groupby("period").mean(), total) < 1e-10


def test_transition_between_steady_states_keeps_the_budget_and_arrives():
    block = life(assets=lambda r: hs.asset_grid(-3 * r, 40, 60))
    before, after = (block.steady_state(INPUTS | x) for x in ({"wage": 0.8, "r": 0.01}, {}))
    path = block.impulse_nonlinear(
        after, {"r": np.zeros(14)}, ss_initial=before, internals=["home"]
    )
    levels = {name: x + after[name] for name, x in path.items()}
    held = np.append(before["home_assets"], levels["home_assets"][:-1])
    spent = levels["home_consumption"] + levels["home_assets"]
    assert spent == pytest.approx(levels["home_income"] + 1.03 * held)
    assert path["home_assets"][0] < -0.01
    assert not path.internals["home"]["assets"][11:].any()

    old, new = before.internals["home"], after.internals["home"]
    gains = hs.welfare_by_cohort(new, {}, periods=2, start=old)
    assert gains[0] == pytest.approx(hs.welfare_change(old, new)["total"], abs=1e-10)


def test_gain_of_a_cohort_with_its_own_utility_function_is_found_numerically():
    crra, own = (
        life(saver(lambda wage: wage), **x)
        for x in ({}, {"utility": lambda consumption: -1 / consumption})
    )
    one, other = (
        hs.welfare_by_cohort(x.solve(INPUTS), {"wage": [0.2] * 3}, periods=5) for x in (crra, own)
    )
    assert gap(other, one) < 2e-3
    assert one[-11] == pytest.approx(0.2, abs=0.01)
    assert one[4] == 0


def test_input_at_zero_in_large_units_has_an_accurate_jacobian():
    person = saver(
        lambda luck, gift: 5e4 * np.exp(luck) + gift, states={"luck": hs.normal_shock(0.1, 3)}
    )
    block = life(person, assets=5e4 * hs.asset_grid(0, 20, 50), ages=AGES)
    assert worst_error(block, INPUTS | {"gift": 0.0}, "gift", ["home_consumption"], 0.01) < 1e-5


def test_overlapping_generations_economy_moves_as_diamonds():
    @simple
    def firm(capital, tfp):
        wage, r = 0.7 * tfp * capital(-1) ** 0.3, 0.3 * tfp * capital(-1) ** -0.7 - 1
        return wage, r

    @simple
    def market(home_assets, capital):
        excess = 2 * home_assets - capital
        return excess

    block = life(saver(lambda wage, age: wage * (age == 0) + 1e-12), ages=[0, 1], risk_aversion=1.0)
    model, rate = create_model([block, firm, market]), 0.7 * 0.96 / 1.96
    before, after = (
        model.steady_state({"home_beta": 0.96, "tfp": z, "capital": (rate * z) ** (1 / 0.7)})
        for z in (0.6, 1.0)
    )
    economy = hs.Equilibrium(
        model, after, unknowns=["capital"], targets=["excess"], shocks=[], horizon=20
    )
    capital = economy.transition({}, start=before)["capital"].to_numpy() + after["capital"]
    assert capital == pytest.approx(
        rate * np.append(before["capital"], capital[:-1]) ** 0.3, abs=1e-7
    )


def test_faulty_dynamics_are_refused_by_name():
    solution = smooth().solve(RISKY)
    for shocks, options, message in [
        ({"wgae": [1]}, {}, "Did you mean 'wage'"),
        ({"wage": [np.nan]}, {}, "path of wage"),
        ({"wage": [1]}, {"columns": ["asets"]}, "Did you mean 'assets'"),
        ({"live": [0, 0, 0.5]}, {"nonlinear": True}, "At date 2.*survival = 1.47"),
        ({"limit": [0, -9]}, {"nonlinear": True}, "At date 2.*cannot be repaid"),
        ({}, {"start": smooth().solve(RISKY)}, "solution of that block"),
    ]:
        with pytest.raises(hs.InputError, match=message):
            solution.respond(shocks, periods=4, **options)
    with pytest.raises(hs.InputError, match="gamma changes how lives are valued"):
        hs.welfare_by_cohort(solution, {"gamma": [0.1]}, periods=2)
    with pytest.raises(hs.InputError, match="scale = 0 changes which options, states, taste"):
        life(earner(taste_scale="scale")).solve(INPUTS | {"scale": 0}).respond(
            {"scale": [1]}, periods=2
        )
    shut = life(earner(transition=lambda back: {
        "work": {"retired": 1}, "home": {"free": back, "retired": 1 - back}
    }))  # fmt: skip
    with pytest.raises(hs.InputError, match="back = 0 changes which options"):
        shut.solve(INPUTS | {"back": 0.0}).respond({"back": [1]}, periods=2)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")
def test_cohorts_shared_between_processes_give_the_path_of_one(monkeypatch):
    block = smooth()
    ss, shocks = (
        block.steady_state(RISKY),
        {"r": 0.01 * 0.8 ** np.arange(T), "live": np.full(T, -0.02)},
    )
    monkeypatch.setattr(transition, "_WORTH_A_PROCESS", 5)
    paths, shares, share = [], [], processes.each
    monkeypatch.setattr(processes, "each", lambda *x: shares.append(len(x[1])) or share(*x))
    for count in (1, 3):
        monkeypatch.setattr(processes, "count", lambda count=count: count)
        block.impulse_nonlinear(ss, {"r": np.zeros(T)})  # The last path would be remembered.
        paths.append(block.impulse_nonlinear(ss, shocks))
    assert shares == [1, 1, 1, 3]
    for name in block.outputs:
        np.testing.assert_allclose(paths[1][name], paths[0][name], rtol=0, atol=1e-13)
