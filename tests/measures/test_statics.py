import numpy as np
import pandas as pd
import pytest

import hank_spouse as hs

INPUTS = {"beta": 0.95, "r": 0.02, "wage": 1.0, "cost": 0.5, "loss": 0.1, "top": 40.0}
KINDS = {
    "a choice": {},
    "chosen hours": {"hours": True},
    "births": {"survival": 0.97, "initial_assets": 0.5},
}


def household(hours=False, **options):
    person = hs.Person(
        name="ann",
        options=["work", "home"],
        access={"offer": ["work", "home"], "none": ["home"]},
        transition=lambda loss: {
            "work": {"offer": 1 - loss, "none": loss},
            "home": {"offer": 0.5, "none": 0.5},
        },
        states={"e": hs.rouwenhorst(0.9, 0.4, 3)},
        hours={"work": "chosen" if hours else 1.0},
        income=lambda hours, e, wage: 0.3 + wage * e * hours,
        utility=lambda hours, cost: -cost * hours**2,
        taste_scale=0.1,
    )
    return hs.Household(
        "us", [person], lambda top: hs.asset_grid(0, top, 60), beta="beta", **options
    )


def figures(solution):
    names = ["us_assets", "us_consumption", "ann_hours"]
    return {name: solution.outputs[name] for name in names} | {"mpc": hs.mpc(solution)}


def solved_again(block, name, step):
    sides = (block.solve(INPUTS | {name: INPUTS[name] + x}, tolerance=1e-11) for x in (step, 0))
    more, less = (pd.Series(figures(x)) for x in sides)
    return (more - less) / step


@pytest.mark.parametrize("kind", KINDS)
def test_derivatives_are_those_of_solving_again(kind):
    block, names = household(**KINDS[kind]), ["beta", "r", "wage", "cost", "loss"]
    slopes = hs.comparative_statics(block.solve(INPUTS), names, measure=figures)
    for name in names:
        expected = solved_again(block, name, 1e-5 * max(INPUTS[name], 0.1))
        if kind == "chosen hours":  # Solving again moves the table's nodes, which ripples an MPC.
            expected = expected.drop("mpc")
        np.testing.assert_allclose(
            slopes.loc[expected.index, name], expected, rtol=0.003, atol=1e-4 * max(abs(expected))
        )


def test_long_step_errs_in_proportion_to_its_length_and_leaves_the_solution_alone():
    block = household()
    solution = block.solve(INPUTS)
    before = dict(solution.outputs), solution["value"].copy()
    slopes = hs.comparative_statics(solution, {"cost": -0.01, "top": 1.0})
    assert block.solve(INPUTS) is solution
    assert solution.outputs == before[0]
    assert (solution["value"] == before[1]).all()
    shorter = hs.comparative_statics(solution, {"cost": -0.005})
    errors = [
        x.loc["us_assets", "cost"] / solved_again(block, "cost", step)["us_assets"] - 1
        for x, step in ((slopes, -0.01), (shorter, -0.005))
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.1)
    assert abs(slopes.loc["us_assets", "top"]) < 0.01  # A longer grid changes next to nothing.


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (["wgae"], "wage"),
        ("wage", "list"),
        ([], "at least one"),
        ({"wage": 0.0}, "step of wage"),
        ({"wage": np.nan}, "step of wage"),
        ({"beta": 0.04}, "without bound"),
    ],
)
def test_bad_inputs_are_refused(inputs, message):
    with pytest.raises(hs.InputError, match=message):
        hs.comparative_statics(household().solve(INPUTS), inputs)


def test_calibration_with_them_needs_fewer_solves_and_finds_the_same_parameters():
    block, truth = household(), {"beta": 0.94, "cost": 0.6}
    goal = figures(block.solve(INPUTS | truth))
    targets = {name: hs.Target(goal[name], tolerance=1e-4) for name in ("us_assets", "ann_hours")}
    parameters = {"beta": hs.Parameter(0.95, 0.8, 0.97), "cost": 0.5}

    def model(values):
        return block.solve(INPUTS | values).outputs

    def slopes(values, steps):
        return hs.comparative_statics(block.solve(INPUTS | values), steps)

    def failing(values, steps):
        raise hs.SolverError("No derivatives here.")

    fits = [hs.fit_targets(model, parameters, targets, slopes=x) for x in (slopes, None, failing)]
    for fit in fits:
        assert fit.values == pytest.approx(truth, abs=1e-4)
    assert fits[0].evaluations < min(fit.evaluations for fit in fits[1:])
    with pytest.raises(hs.InputError, match="cost"):
        hs.fit_targets(model, parameters, targets, slopes=lambda x, _: slopes(x, ["beta"]))


def test_long_step_in_one_input_leaves_the_others_precise():
    solution = household().solve(INPUTS)
    alone, beside = (
        hs.comparative_statics(solution, {"beta": 1e-5} | x)["beta"] for x in ({}, {"cost": 0.05})
    )
    np.testing.assert_allclose(beside, alone, rtol=1e-3, atol=1e-6)


def test_units_of_money_and_an_idle_input_change_neither_derivatives_nor_jacobians():
    answers = []
    for unit in (1.0, 5e4):
        person = hs.Person(
            name="ann",
            options=["work"],
            states={"e": hs.rouwenhorst(0.9, 0.3, 3)},
            income=lambda e, wage, idle: wage * e + 0 * idle,
        )
        block = hs.Household("us", [person], unit * hs.asset_grid(0, 100, 200), risk_aversion=10.0)
        ss = block.steady_state({"us_beta": 0.9, "r": 0.01, "wage": unit, "idle": 1.0})
        slopes = hs.comparative_statics(ss.internals["us"], ["r", "idle"]).loc["us_assets"]
        matrix = block.jacobian(ss, ["r", "idle"], T=400)["us_assets"]["r"]
        assert abs(slopes["idle"]) < 1e-4 * unit
        assert matrix[200].sum() == pytest.approx(slopes["r"], rel=0.01)
        answers.append(matrix / unit)
    np.testing.assert_allclose(*answers, atol=1e-4 * np.abs(answers[0]).max())


@pytest.mark.parametrize("arguments", [{"inputs": None}, {"measure": "mpc"}, {"measure": hs.mpc}])
def test_arguments_of_the_wrong_kind_are_refused_by_name(arguments):
    with pytest.raises(hs.InputError, match=next(iter(arguments))):
        hs.comparative_statics(household().solve(INPUTS), **{"inputs": ["r"]} | arguments)
