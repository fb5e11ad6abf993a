"""Each person's welfare, by other routes."""

import numpy as np
import pytest
from populations import INPUTS, blocks, population

import hank_spouse as hs

FULL = pytest.mark.full
PREFERENCES = {
    "log": {},
    "crra": {"risk_aversion": 2.0},
    "own": {"utility": lambda consumption: -1.3 / consumption},
}


def _earner(name, pay):
    return hs.Person(
        name=name,
        options=["work"],
        states={"skill": hs.rouwenhorst(0.8, 0.2, 2)},
        income=lambda skill, level: level * pay * skill,
    )


def _earners(ages, beta, **preferences):
    members = _earner("ann", 0.7), _earner("bob", 1.0)
    singles, couples = blocks(ages, 25, beta=beta, top=5, **preferences)
    singles = [x.replace(members=[y]) for x, y in zip(singles, members, strict=True)]
    flows = {"marriage": 0.2, "divorce": 0.1, "survival": {"women": 0.97, "men": 0.9}}
    return hs.Population("us", singles, couples.replace(members=members), **flows)


@pytest.mark.parametrize("ages", [None, 3])
@pytest.mark.parametrize("preferences", PREFERENCES)
def test_rise_in_all_incomes_is_the_gain_of_those_who_never_save(ages, preferences):
    block = _earners(ages, 0.3, **PREFERENCES[preferences])
    old, new = (block.solve({"r": 0.0, "level": x}) for x in (1.0, 1.07))
    assert old.outputs["us_assets"] + new.outputs["us_assets"] < 1e-12
    gains = hs.welfare_by_person(new, start=old)
    assert gains["gain"].to_numpy() == pytest.approx(
        0.07, abs=2e-5 if preferences == "own" else 1e-7
    )
    assert gains["winners"].to_numpy() == pytest.approx(1)
    assert (hs.welfare_by_person(old, start=new)["winners"] == 0).all()


def test_gain_from_easier_divorce_is_that_of_a_markov_chain():
    """Without saving or risk, a person is only ever single or married."""
    pays, beta = (0.6, 1.0), 0.3
    members = [_flat("ann", pays[0]), _flat("bob", pays[1])]
    singles, couples = blocks(None, 20, beta=beta, top=5)
    singles = [x.replace(members=[y]) for x, y in zip(singles, members, strict=True)]
    block = hs.Population(
        "us", singles, couples.replace(members=members), marriage=0.2, divorce="d"
    )
    old, new = (block.solve({"r": 0.0, "d": x}) for x in (0.1, 0.3))

    def values(pay, divorce):
        moves = np.array([[0.8, 0.2], [divorce, 1 - divorce]])
        return np.linalg.solve(np.eye(2) - beta * moves, np.log([pay, sum(pays)]))

    by_sex = np.array([values(pay, 0.3) - values(pay, 0.1) for pay in pays])
    changes = [*by_sex.T.ravel(), by_sex.mean(axis=0) @ [1 / 3, 2 / 3]]
    gains = hs.welfare_by_person(new, start=old)
    assert gains["gain"].to_numpy() == pytest.approx(
        np.expm1((1 - beta) * np.array(changes)), abs=1e-7
    )
    assert gains["mass"].to_numpy() == pytest.approx([1 / 6, 1 / 6, 1 / 3, 1 / 3, 1])


def _flat(name, pay):
    return hs.Person(name=name, options=["work"], income=lambda: pay)


@pytest.mark.parametrize("ages", [None, 3])
@pytest.mark.parametrize(
    "preferences", ["log", *(pytest.param(x, marks=FULL) for x in ("crra", "own"))]
)
def test_gains_without_flows_are_those_of_the_separate_households(ages, preferences):
    singles, couples = blocks(ages, 40, beta=0.8, **PREFERENCES[preferences])
    prices, shocks = {"r": 0.1, "wage": 1.0}, {"wage": [0.05, -0.08], "r": [0, 0.03]}
    people = hs.Population("us", singles, couples, initial_married=0.5).solve(prices)
    gains = hs.welfare_by_person(people, shocks, **{"periods": 2} if ages else {})
    for block in singles:
        rows = gains.xs(block.name, level="household")
        if ages:
            expected = hs.welfare_by_cohort(block.solve(prices), shocks, periods=2).to_numpy()
        else:
            expected, winners, _ = hs.welfare_by_state(block.solve(prices), shocks)
            assert rows["winners"].item() == pytest.approx(winners, abs=1e-6)
        # With CRRA, the two measure the utility of consumption with and without the grid's lottery.
        assert rows["gain"].to_numpy() == pytest.approx(
            expected, rel=1e-3 if preferences == "crra" else 1e-5
        )
    if preferences == "log" and not ages:  # Log gains are linear in value, so the weight averages.
        spouses = np.log1p(gains.loc["couples", "gain"])
        expected = hs.welfare_by_state(couples.solve(prices), shocks).total
        assert np.expm1(spouses @ [0.4, 0.6]) == pytest.approx(expected, rel=1e-5)
        assert np.ptp(spouses) > 1e-4


def test_welfare_refuses_a_change_in_survival():
    solution = population(3, 20, survival="living").solve(INPUTS | {"living": 0.9})
    with pytest.raises(hs.InputError, match="living changes how lives are valued"):
        hs.welfare_by_person(solution, {"living": [0.01]})
