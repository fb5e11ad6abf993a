"""Simulated persons against the exact distribution."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from populations import INPUTS, population

import hank_spouse as hs

PERSONS = 40_000


@cache
def _block(ages):
    flows = {
        "marriage": {"women": lambda skill, marrying: 2 * marrying * skill, "men": 0.3},
        "divorce": lambda bob_option, divorcing: divorcing * (2 + 3 * (bob_option == "home")),
        "survival": {"women": 0.97, "men": lambda married: 0.88 + 0.04 * married},
    }
    initial = {"initial_married": 0.2} if ages else {}
    return population(ages, 30, division=0.3, pooling=0.8, **flows, **initial)


@cache
def _solved(ages):
    return _block(ages).solve(INPUTS)


def _figures(panel):
    """Each person's part in some outputs. Events are those that end a period."""
    size, following = 1 + panel["married"], panel["event"].groupby("person").shift(-1)
    woman, wed = panel["sex"] == "women", panel["married"]
    return {
        "us_married": wed,
        "us_consumption": panel["consumption"] / size,
        "us_assets": panel["assets"] / size,
        "women_assets": panel["assets"][woman & ~wed],
        "couples_assets": panel["assets"][wed],
        "ann_works": panel["own_works"][woman],
        "bob_works": panel["own_works"][~woman],
        "us_marriages": (following == "marriage") / 2,
        "us_divorces": (following == "divorce") / 2,
        "us_widowhoods": following == "widowhood",
        "us_deaths": following.isna() | (following == "birth"),
    }


def _assert_agreement(panel, exact):
    """Within 4 standard errors, at each of the dates or ages of `exact`."""
    for name, values in _figures(panel).items():
        by_date = values.astype(float).groupby(level=1)
        scores = ((by_date.mean() - exact[name]) / (by_date.sem() + 1e-12))[exact.index]
        assert (scores.abs() < 4).all(), (name, scores)


def test_panel_of_lives_has_each_ages_shares_events_and_means():
    solution = _solved(4)
    panel = hs.simulate(solution, households=PERSONS)
    _assert_agreement(panel, solution.by_age)
    alive = panel.groupby("age").size() / PERSONS
    assert np.abs(alive - solution.by_age["alive"]).max() < 4 * 0.5 / PERSONS**0.5


@pytest.mark.full
def test_panel_without_an_age_follows_the_steady_state_and_then_a_path():
    solution, paths = _solved(None), {"divorcing": [0.15, 0.1], "wage": [1.5]}
    panel = hs.simulate(solution, households=PERSONS, periods=6, paths=paths, start=2)
    exact = hs.follow(solution, paths, periods=4)[:3].set_axis([2, 3, 4])
    exact.loc[0] = exact.loc[1] = solution.outputs
    assert exact.loc[1, "us_married"] - exact.loc[4, "us_married"] > 0.1
    _assert_agreement(panel, exact)


def test_panel_of_lives_along_a_path_follows_the_cohort_born_as_it_begins():
    solution = _solved(4)
    panel = hs.simulate(solution, households=PERSONS, paths={"divorcing": [0.1] * 4})
    _assert_agreement(panel, _block(4).solve(INPUTS | {"divorcing": 0.1}).by_age)


@pytest.mark.parametrize("ages", [pytest.param(None, marks=pytest.mark.full), 4])
def test_assets_follow_the_division_the_pooling_and_the_death_of_a_spouse(ages):
    panel = hs.simulate(_solved(ages), households=PERSONS, periods=4, seed=1)
    panel["saved"] = panel["assets"].groupby("person").shift()
    panel = panel.dropna(subset="saved")

    def assert_share(rows, share):
        gap = rows["assets_held"] - share * rows["saved"]
        assert abs(gap.mean()) < 4 * gap.sem() < 0.05 * rows["saved"].mean()
        assert gap.abs().max() < 0.5  # Each person is at a neighbouring point of the grid.

    assert_share(panel.query("event == 'divorce' and sex == 'women'"), 0.3)
    assert_share(panel.query("event == 'divorce' and sex == 'men'"), 0.7)
    assert_share(panel.query("event == 'widowhood'"), 1.0)
    wed = panel.query("event == 'marriage'")
    brought = wed.groupby("sex")["saved"].mean().sum()
    assert wed["assets_held"].mean() == pytest.approx(0.8 * brought, rel=0.03)


def test_panel_without_an_age_has_the_steady_states_shares_events_and_means():
    solution = _solved(None)
    panel = hs.simulate(solution, households=PERSONS, periods=4, seed=2)
    _assert_agreement(panel, pd.DataFrame([solution.outputs] * 3))


def test_wives_and_husbands_see_the_same_sorted_couples():
    solution = _solved(None)
    couples = solution.to_frame("couples")
    exact = np.average(couples["ann_skill"] * couples["bob_skill"], weights=couples["mass"])
    apart = np.prod(
        [np.average(couples[f"{x}_skill"], weights=couples["mass"]) for x in ("ann", "bob")]
    )
    last = hs.simulate(solution, households=PERSONS, periods=8).query("married and period == 7")
    by_sex = (last["own_skill"] * last["spouse_skill"]).groupby(last["sex"])
    assert (abs(by_sex.mean() - exact) < 4 * by_sex.sem()).all()
    assert exact - apart > 4 * by_sex.sem().max()
