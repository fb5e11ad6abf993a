"""Listed thresholds, and a benefit that is tested against closing assets."""

import numpy as np
import pytest
from builders import gap
from features import CHOICE, HOURS, SKILL, block, every_horizon, inputs_of, person

import hank_spouse as hs

AGES, LIMIT = range(5), 0.15
PAY = np.array([1.0, 1.3, 1.3, 0.4, 0.4])
TAXES = {
    "no taxes": None,
    "a bend": lambda assets_held: 0.05 * np.maximum(assets_held - 0.3, 0),
    "a bend at the limit": lambda assets_held: 0.05 * np.maximum(assets_held - LIMIT, 0),
    "a jump": lambda assets_held: -0.06 * (assets_held <= 0.3),
}


def claimant(points=200, needs=None, **changes):
    arguments = dict(
        assets=hs.asset_grid(0, 4, points),
        profiles={"pay": PAY},
        tested_benefit=lambda gross_income, benefit: benefit * (gross_income < 0.8),
        asset_limit=LIMIT,
    )
    worker = person("ann", income=lambda skill, wage, pay: wage * pay * skill, needs=needs)
    return block([worker], AGES, **arguments | changes)


def search_every_saving_level(taxes, needs):
    """A newborn's value, and the mean saving and benefit by age."""
    grid = np.arange(1201) / 400
    value, rules = np.zeros((3, len(grid))), []
    for pay in PAY[::-1]:
        earned = pay * SKILL.levels[:, None, None]
        benefit = 0.3 * (earned < 0.8) * (grid <= LIMIT)
        spent = (1.02 * grid - (taxes(grid) if taxes else 0))[:, None] + earned + benefit - grid
        worth = -needs / spent.clip(min=1e-12) + 0.94 * (SKILL.transition @ value)[:, None]
        value, rules = worth.max(axis=2), [(worth.argmax(axis=2), benefit[:, 0]), *rules]
    mass, means = np.outer([0.25, 0.5, 0.25], grid == 0), []
    newborn = np.sum(mass * value)
    for rule, benefit in rules:
        saved = np.array([np.bincount(to, x, len(grid)) for to, x in zip(rule, mass, strict=True)])
        mass = SKILL.transition.T @ saved
        means.append([saved.sum(axis=0) @ grid, np.sum(saved * benefit)])
    return newborn, *np.transpose(means)


@pytest.mark.parametrize(
    ("taxes", "needs"),
    [
        ("a bend", 1.5),
        *(pytest.param(name, None, marks=pytest.mark.full) for name in list(TAXES)[:3]),
    ],
)
def test_tested_benefit_agrees_with_a_search_over_every_level_of_saving(taxes, needs):
    household = claimant(needs=needs and (lambda: needs), taxes=TAXES[taxes])
    solution = household.solve(inputs_of(household))
    value, assets, benefits = search_every_saving_level(TAXES[taxes], needs or 1.0)
    assert solution.value == pytest.approx(value, rel=1e-5)
    assert gap(solution.by_age["assets"], assets) < 0.005
    assert gap(solution.by_age["tested_benefit"], benefits) < 0.005


@pytest.mark.parametrize("spouses", [0, 1])
def test_claimants_pass_their_checks_and_their_panel_has_the_exact_means(spouses):
    household, spouse = claimant(), person("bob", income=lambda skill: 0.1 * skill)
    household = household.replace(members=[*household.members, *[spouse] * spouses])
    assert hs.check(household, inputs_of(household), shocks=[])["passed"].all()
    solution = household.solve(inputs_of(household))
    panel = hs.simulate(solution, households=6000)
    assert (panel["assets"] == LIMIT).any()
    assert (panel.loc[panel["assets"] > LIMIT, "tested_benefit"] == 0).all()
    cash = 1.02 * panel["assets_held"] + panel["income"] + panel["tested_benefit"]
    assert gap(panel["consumption"] + panel["assets"], cash) < 1e-12
    by_age = panel[["consumption", "assets", "tested_benefit"]].groupby("age")
    errors = (by_age.mean() - solution.by_age[by_age.mean().columns]).abs()
    assert (errors <= 4 * by_age.sem() + 1e-12).all(axis=None)


def test_lasting_change_in_the_asset_limit_leads_to_its_steady_state():
    household = claimant(60, asset_limit="kept")
    old, new = (household.solve(inputs_of(household, kept=x)) for x in (LIMIT, 0.4))
    path = hs.follow(old, {"kept": [0.4] * 10}, periods=6)
    for name in ("home_assets", "home_tested_benefit"):
        assert path[name][5] == pytest.approx(new.outputs[name]) != old.outputs[name]


def test_block_with_a_tested_benefit_says_that_it_has_no_jacobians():
    household = claimant(30)
    with pytest.raises(hs.InputError, match="has no Jacobians"):
        household.jacobian(household.steady_state(inputs_of(household)), ["r"], T=3)


def saver(ages, taxes, **changes):
    return block([person("ann")], ages, taxes=taxes, **changes)


@every_horizon
@pytest.mark.parametrize("taxes", ["a bend", "a jump"])
def test_listed_thresholds_are_those_that_the_block_would_find(ages, taxes):
    blocks = saver(ages, TAXES[taxes]), saver(ages, TAXES[taxes], thresholds=[0.3])
    searched, listed = (x.solve(inputs_of(x)) for x in blocks)
    assert listed.outputs == pytest.approx(searched.outputs, rel=1e-7)
    assert gap(*(hs.intertemporal_mpcs(x, periods=3) for x in (listed, searched))) < 1e-5


@every_horizon
def test_bend_that_is_not_listed_is_rounded_off(ages):
    searching = saver(ages, TAXES["a bend"], assets=hs.asset_grid(0, 40, 600))
    blocks = searching, searching.replace(thresholds=[])
    exact, rounded = (x.solve(inputs_of(x)).outputs["home_assets"] for x in blocks)
    assert exact != rounded == pytest.approx(exact, rel=1e-3)


@every_horizon
def test_jump_that_is_not_listed_is_refused(ages):
    household = saver(ages, lambda assets_held: 0.05 * (assets_held <= 0.3), thresholds=[2.0])
    with pytest.raises(hs.InputError, match=r"jumps at assets_held of about 0\.3,"):
        household.solve(inputs_of(household))


@every_horizon
def test_input_that_moves_a_listed_jump_is_refused_as_a_shock(ages):
    household = saver(ages, lambda assets_held, kept: -0.002 * (assets_held <= kept))
    household = household.replace(thresholds=[0.8])
    with pytest.raises(hs.InputError, match="not among the thresholds"):
        household.jacobian(household.steady_state(inputs_of(household)), ["kept"], T=3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"asset_limit": None}, "give both tested_benefit"),
        ({"tested_benefit": None}, "give both tested_benefit"),
        ({"asset_limit": 9.0}, "must lie inside the asset grid"),
        ({"asset_limit": "ann_skill"}, "cannot be the state 'ann_skill'"),
        ({"tested_benefit": lambda: -1}, "finite and not negative"),
        ({"tested_benefit": lambda assets: 1}, "cannot depend on 'assets'"),
        ({"members": [person("ann", **CHOICE | HOURS)]}, "cannot go with chosen hours"),
        ({"taxes": TAXES["a jump"]}, "income jumps at assets_held of 0.3"),
        ({"taxes": TAXES["a jump"], "thresholds": [0.3]}, "income jumps at assets_held of 0.3"),
        ({"thresholds": [0.3]}, "thresholds would have no effect"),
        ({"thresholds": [[1], [2, 3]]}, "must be a list of levels"),
        ({"thresholds": [50], "taxes": TAXES["a bend"]}, "50 is off the asset grid"),
    ],
)
def test_faulty_asset_tests_are_refused_by_name(changes, message):
    with pytest.raises(hs.InputError, match=message):
        (household := claimant(20).replace(**changes)).solve(inputs_of(household))
