import numpy as np
import pytest
from builders import WORKER_INPUTS, gap, household, population, worker

from hank_spouse import SolverError
from hank_spouse.households.horizons.stationary.jacobians import jacobians
from hank_spouse.households.horizons.stationary.solution import stationary


def assert_jacobians_match_central_shocks(block, values):
    ss, horizon = block.steady_state(values, tolerance=1e-11), 12
    jacobian = block.jacobian(ss, block.inputs, T=horizon)
    shape = np.zeros(horizon)
    shape[[0, 1, 6]] = 1, -0.5, 2
    for name in block.inputs:
        up, down = (block.impulse_nonlinear(ss, {name: h * shape}) for h in (1e-7, -1e-7))
        for output in block.outputs:
            central = (up[output] - down[output]) / 2e-7
            error = np.abs(jacobian[output][name] @ shape - central).max()
            assert error < 1e-4 * np.abs(central).max() + 1e-7, (output, name)


@pytest.mark.parametrize("gamma", [1.0, 1.5])
def test_jacobians_of_every_kind_of_input_match_small_nonlinear_shocks(gamma):
    assert_jacobians_match_central_shocks(household(), WORKER_INPUTS | {"gamma": gamma})


@pytest.mark.parametrize("kind", ["single_men", "couples"])
def test_jacobians_of_the_papers_households_match_small_nonlinear_shocks(kind):
    people = population(kind)
    assert_jacobians_match_central_shocks(people.household, people.inputs)


@pytest.mark.parametrize("kind", ["single_women", pytest.param("couples", marks=pytest.mark.full)])
def test_jacobians_from_selected_dates_agree_with_those_from_every_date(kind):
    solved = stationary(population(kind, grid__assets=200).solve())
    names = [((name, 1.0),) for name in list(solved.inputs)[:7]], solved.names[:9]
    quick, full = (jacobians(solved.steady, *names, 300, every_date=x) for x in (False, True))
    assert 0 < max(gap(quick[o][i], full[o][i]) for o in full for i in full[o]) < 2e-5


@pytest.mark.full
def test_no_grid_size_gives_a_spike():
    responses = {}
    for points in (150, 199, 200, 201, 333, 400, 800, 1600, 3200):
        men = population("single_men", grid__assets=points, grid__productivity=7)
        outputs = ["single_men_consumption", "single_men_employment"]
        paths = {"single_men_beta": 0.95 ** np.arange(100)}
        found = men.household.impulse_linear(men.household.steady_state(men.inputs), paths, outputs)
        responses[points] = [found[name] for name in outputs]
    for points, pair in responses.items():
        errors = [gap(path, finest) for path, finest in zip(pair, responses[3200], strict=True)]
        assert max(errors) < 0.10, points


def test_grid_on_which_news_explodes_is_refused():
    women = population("single_women", grid__assets=44, grid__productivity=4)
    ss = women.household.steady_state(women.inputs)
    with pytest.raises(SolverError, match=r"single_women.*Use more asset points"):
        women.household.jacobian(ss, ["r"], ["single_women_assets"], T=300)


def test_zero_shock_moves_nothing():
    block = household()
    found = block.impulse_nonlinear(block.steady_state(WORKER_INPUTS), {"wage": np.zeros(20)})
    assert max(np.abs(path).max() for path in found.values()) < 1e-9


def test_warm_start_reaches_the_same_answer_in_fewer_steps():
    warm, nearby = household(), WORKER_INPUTS | {"cost": 0.9001}
    warm.solve(WORKER_INPUTS)
    solutions = warm.solve(nearby), household().solve(nearby)
    assert solutions[0].outputs == pytest.approx(solutions[1].outputs, rel=1e-6)
    assert stationary(solutions[0]).steady.value_steps < stationary(solutions[1]).steady.value_steps


def test_remapped_block_gives_the_same_responses():
    block, path = household(), 0.01 * 0.7 ** np.arange(15)
    other = block.remap({"wage": "pay", "ann_hours": "work"}).rename("other")
    ss, other_ss = (
        block.steady_state(WORKER_INPUTS),
        other.steady_state(WORKER_INPUTS | {"pay": 1.0}),
    )
    for method in ("impulse_linear", "impulse_nonlinear"):
        expected = getattr(block, method)(ss, {"wage": path})["ann_hours"]
        assert gap(getattr(other, method)(other_ss, {"pay": path})["work"], expected) < 1e-6


def test_labelled_table_adds_up_to_the_outputs():
    solution = household(worker("ann"), worker("bob"), points=30).solve(WORKER_INPUTS)
    table = solution.to_frame()
    share = table["bob_option"].map({"full": 1, "part": 0.5, "home": 0}).astype(float)
    earnings = (table["mass"] * share * table["bob_skill"]).sum()
    assert earnings == pytest.approx(solution.outputs["bob_earnings"])
    keys = ["ann_skill", "bob_skill", "ann_access", "bob_access", "assets_held"]
    totals = solution.choices().groupby(keys, observed=True)["probability"].sum()
    assert totals.to_numpy() == pytest.approx(1)
