"""Mistakes in a population are refused by name, and `check` finds a bad grid."""

from dataclasses import replace

import numpy as np
import pytest
from populations import INPUTS, blocks, person, population

import hank_spouse as hs

PRICES = {"r": 0.02, "wage": 1.0}


def _solve(singles, couples, **flows):
    usual = {"marriage": 0.1, "divorce": 0.05}
    return hs.Population("us", singles, couples, **usual | flows).solve(PRICES)


@pytest.mark.parametrize(
    ("flows", "cause"),
    [
        ({"marriage": 1.5}, r"marriage = 1.5 must lie in \[0, 1\]"),
        ({"divorce": np.nan}, "divorce = nan must lie"),
        ({"division": -0.1}, "division = -0.1 must lie"),
        ({"marriage": {"ann": 0.1, "bob": 0.1}}, "Unknown block of singles 'ann'"),
        ({"survival": {"women": 0.9}}, "give survival for 'men' too"),
        ({"marriage": [0.1, 0.2]}, "must be a number, a name or a function"),
        ({"marriage": lambda assets: 0.1}, "marriage cannot depend on 'assets'"),
        ({"marriage": lambda income: 0.1}, "marriage cannot depend on 'income'"),
        ({"marriage": lambda works: 0.1}, "marriage cannot depend on 'works'"),
        ({"divorce": lambda skill: 0.1}, "it may ask for: ann_skill, bob_skill"),
        ({"divorce": lambda ann_income: 0.1}, "divorce cannot depend on 'ann_income'"),
        ({"affinity": 2.0}, "affinity = 2.0 must be a function"),
        ({"affinity": "sorting"}, "affinity = 'sorting' must be a function"),
        ({"affinity": lambda wage: wage}, "affinity would have no effect"),
        ({"affinity": lambda ann_skill: -np.inf * ann_skill}, "affinity is infinite"),
        ({"bequest": 2.0, "survival": 0.9}, "bequest = 2.0 must be a function"),
        ({"bequest": lambda assets: assets}, "nobody dies"),
        ({"new_states": {"death": {"skill": 1}}}, "Unknown event 'death'"),
        ({"new_states": {"divorce": {"x": 1}}}, r"Choose from: skill\.$"),
        ({"new_states": {"divorce": {"skill": 7}}}, "must be one of its levels"),
        ({"new_states": {"divorce": {"skill": "low"}}}, "the level of 'skill' = 'low'"),
    ],
)
def test_wrong_flows_are_refused(flows, cause):
    with pytest.raises(hs.InputError, match=cause):
        _solve(*blocks(None, 15), **flows)


def test_wrong_blocks_are_refused():
    (women, men), couples = blocks(None, 15)
    wife = replace(couples.members[0], name="wife")
    renamed = couples.replace(members=[wife, couples.members[1]])
    cases = {
        "in the order of the couple's members": ([men, women], couples),
        "a list of two blocks": (women, couples),
        "with a weight": ([women, men], couples.replace(weight=None)),
        "must all be Households": ([women, men], blocks(3, 15)[1]),
        "women cannot have survival": ([women.replace(survival=0.9), men], couples),
        "the same options": ([women.replace(members=[person("ann", hours=True)]), men], couples),
    }
    for cause, arguments in cases.items():
        with pytest.raises(hs.InputError, match=cause):
            _solve(*arguments)
    with pytest.raises(hs.InputError, match="it may ask for: wife_skill"):
        _solve([women, men], renamed, affinity=lambda ann_skill, bob_skill: ann_skill * bob_skill)


@pytest.mark.parametrize("marriage", ["pace", lambda pace: pace / 10])
def test_profile_of_a_block_is_not_taken_for_an_input(marriage):
    kinds = blocks(3, 15, profiles={"pace": [0.1, 0.2, 0.3]}, taxes=lambda pace: pace / 10)
    with pytest.raises(hs.InputError, match="marriage cannot read 'pace', which is a profile"):
        _solve(*kinds, marriage=marriage)


def test_debts_must_fit_each_borrowing_limit():
    singles, couples = blocks(None, 15)
    singles = [x.replace(assets=hs.asset_grid(-0.2, 40, 15)) for x in singles]
    with pytest.raises(hs.InputError, match=r"marriage can leave couples with assets of -0\.4"):
        _solve(singles, couples.replace(assets=hs.asset_grid(-0.2, 40, 15)))
    couples = couples.replace(assets=hs.asset_grid(-0.4, 40, 15))
    assert _solve(singles, couples).to_frame("couples").query("assets < -0.2")["mass"].sum() > 0.01
    with pytest.raises(hs.InputError, match=r"widowhood can leave .* singles cannot borrow"):
        _solve(singles, couples, survival=0.95)


def test_panel_does_not_overwrite_an_outcome_with_its_own_column():
    solution = _solve(*blocks(2, 15, outcomes={"event": lambda consumption: consumption}))
    with pytest.raises(hs.InputError, match="women uses the name 'event'"):
        hs.simulate(solution, households=4)


def test_paths_refuse_a_moving_weight_a_surprise_and_another_blocks_start():
    kinds = blocks(3, 15, weight="say")
    first, second = (
        hs.Population("us", *kinds, marriage=0.1).solve(PRICES | {"say": 0.4}) for _ in range(2)
    )
    with pytest.raises(hs.InputError, match="the weight cannot move"):
        hs.follow(first, {"say": [0.5]}, periods=2)
    with pytest.raises(hs.InputError, match="Leave out `surprise`"):
        hs.follow(first, {"r": [0.03]}, periods=2, surprise=True)
    with pytest.raises(hs.InputError, match="must start from a solution of that block"):
        hs.follow(first, {}, periods=2, start=second)


@pytest.mark.parametrize("ages", [None, 3])
def test_check_passes_a_good_model_and_fails_a_coarse_grid(ages):
    flows = {"survival": 0.97, "pooling": 0.9}
    good = hs.Population("us", *blocks(ages, 60, top=20), marriage=0.1, divorce="d", **flows)
    table = hs.check(good, PRICES | {"d": 0.05}, shocks=[] if ages else ["d"])
    assert table["passed"].all(), table
    assert not hs.check(population(ages, 6, **flows), INPUTS, shocks=[]).loc[
        "euler_error", "passed"
    ]


def test_assets_that_a_widows_grid_cuts_off_are_reported():
    singles, couples = blocks(2, 30)
    singles = [x.replace(assets=hs.asset_grid(0, 2, 30)) for x in singles]
    couples = couples.replace(initial_assets=10.0)
    block = hs.Population("us", singles, couples, survival=0.9, initial_married=1.0)
    assert not hs.check(block, PRICES, shocks=[]).loc["lost_assets", "passed"]
    with pytest.warns(hs.GridWarning, match="cut off"):
        solution = block.replace().solve(PRICES)
    saved = solution.to_frame("couples", 0)
    lost = 2 * 0.9 * 0.1 * (saved["assets"] - 2).clip(lower=0) @ saved["mass"]
    assert solution.accuracy["lost_assets"] == pytest.approx(lost)


def test_population_in_which_everyone_saves_without_bound_is_refused():
    patient = hs.Population("us", *blocks(points=10, beta=0.999), marriage=0.1, divorce=0.1)
    with pytest.raises(hs.InputError, match="savings grow without bound"):
        patient.solve({"r": 0.02, "wage": 1.0})
