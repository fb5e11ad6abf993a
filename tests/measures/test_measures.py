import numpy as np
import pytest
from builders import WORKER_INPUTS, gap, household, population, worker

import hank_spouse as hs


@pytest.fixture(scope="module")
def solution():
    return household().solve(WORKER_INPUTS)


def test_mpc_is_the_sum_of_the_consumption_jacobians_first_column():
    men = population("single_men")
    ss = men.household.steady_state(men.inputs)
    column = men.household.jacobian(ss, ["transfer"], T=3)["single_men_consumption"]["transfer"][
        :, 0
    ]
    assert hs.mpc(men.solve(), periods=3, transfer=1e-6) == pytest.approx(column.sum(), rel=1e-5)


def test_household_that_never_saves_has_an_mpc_of_one():
    person = hs.Person(name="p", options=["work"], income=lambda: 1.0)
    block = hs.Household("h", [person], hs.asset_grid(0, 10, 30), beta=0.5, r=0.0)
    assert hs.mpc(block.solve({}), periods=4) == pytest.approx(1)


def test_one_surprise_is_a_foreseen_shock_but_a_later_one_is_not(solution):
    def both(path):
        return (hs.follow(solution, {"wage": path}, periods=8, surprise=x) for x in (True, False))

    surprised, foreseen = both([0.7])
    assert gap(surprised, foreseen) < 1e-7
    surprised, foreseen = both([1.0, 1.0, 0.7])
    steady = solution.outputs["home_assets"]
    assert surprised["home_assets"][1] == pytest.approx(steady)
    assert foreseen["home_assets"][1] > 1.01 * steady


def test_panel_agrees_with_the_exact_distribution_along_a_path():
    solution = household(worker("ann"), worker("bob"), points=40).solve(WORKER_INPUTS)
    paths = {"loss": [0.05, 0.3, 0.2], "wage": [1.0, 0.8]}
    panel = hs.simulate(solution, households=40_000, periods=6, paths=paths, seed=3)
    exact = hs.follow(solution, paths, periods=6)
    by_period = panel.assign(bob_home=panel["bob_option"] == "home").groupby("period")
    names = {
        "consumption": "home_consumption",
        "assets": "home_assets",
        "ann_earnings": "ann_earnings",
    }
    for column, output in names.items():
        assert (abs(by_period[column].mean() - exact[output]) < 4 * by_period[column].sem()).all()
    assert (panel.loc[panel["bob_option"] == "home", "bob_hours"] == 0).all()


def test_panel_depends_on_its_seed_alone(solution):
    first, again, other = (
        hs.simulate(solution, households=50, periods=4, seed=s) for s in (1, 1, 2)
    )
    assert first.equals(again)
    assert not np.array_equal(first["assets"], other["assets"])
