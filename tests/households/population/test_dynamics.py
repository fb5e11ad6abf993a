"""A population's Jacobians against small nonlinear shocks."""

import numpy as np
import pandas as pd
import pytest
from populations import INPUTS, blocks, person, population
from sequence_jacobian import create_model, simple

import hank_spouse as hs
from hank_spouse.households.horizons.stationary import news_chain

FULL = pytest.mark.full
MORTAL = {
    "survival": {"women": 0.98, "men": lambda skill, living: living - 0.01 / skill},
    "pooling": 0.95,
    "division": "her_share",
    "bequest": lambda assets: np.log(1 + assets),
}
ALL = INPUTS | {"living": 0.97, "her_share": 0.45}
NEWS = np.array([1.0, 0.6, 0.3, 1.0, 0.0, 0.0])


def _errors(block, ss, shock, shape, size=1e-5):
    """Each output's error in the first dates, as a share of its peak response."""
    outputs = list(block.outputs)
    path = block.impulse_nonlinear(ss, {shock: size * shape}, outputs)
    slow = pd.DataFrame(path.toplevel)[outputs] / size
    matrices = block.jacobian(ss, [shock], outputs, len(shape))
    quick = pd.DataFrame({o: matrices[o][shock] @ shape for o in outputs})
    assert slow.abs().max().max() > 1e-3
    # An output that does not move at all has a response of mere rounding, 1e-10 over the size.
    errors = (quick - slow).abs().max() / np.maximum(slow.abs().max(), 1e-10 / abs(size))
    return errors


@pytest.mark.parametrize(
    ("ages", "hours", "shocks"),
    [
        (None, False, ["r", "marrying", "divorcing"]),
        (3, False, ["r", "marrying", "divorcing"]),
        pytest.param(3, True, ["wage"], marks=FULL),
        pytest.param(None, False, ["wage", "sorting", "living", "her_share"], marks=FULL),
        pytest.param(3, False, ["wage", "sorting", "living", "her_share"], marks=FULL),
        pytest.param(None, True, ["r", "wage", "marrying", "divorcing"], marks=FULL),
        pytest.param(4, True, ["r", "marrying", "divorcing"], marks=FULL),
    ],
)
def test_jacobians_match_small_nonlinear_shocks(ages, hours, shocks):
    block = population(ages, 30, hours, **MORTAL)
    ss = block.steady_state(ALL, **{} if ages else {"tolerance": 1e-12})
    block.jacobian(ss, shocks, list(block.outputs), len(NEWS))
    for shock in shocks:
        errors = _errors(block, ss, shock, NEWS, 1e-5)
        assert errors.max() < 0.03, (shock, errors.idxmax())


@FULL
def test_jacobians_at_a_skeleton_of_dates_match_news_of_a_distant_shock(monkeypatch):
    skeletons, made = [], news_chain.Skeleton

    def noted(*arguments):
        skeletons.append(made(*arguments))
        return skeletons[-1]

    monkeypatch.setattr(news_chain, "Skeleton", noted)
    monkeypatch.setattr(news_chain, "_MEDIUM", 0)  # As few dates as a large model has.
    block, dates, shocks = population(None, 30), np.arange(120), ["r", "marrying", "divorcing"]
    ss = block.steady_state(INPUTS, tolerance=1e-12)
    block.jacobian(ss, shocks, list(block.outputs), len(dates))
    assert skeletons
    assert all(len(x.dates) < 0.75 * len(dates) for x in skeletons)
    for shock in shocks:
        errors = _errors(block, ss, shock, 0.9**dates + np.isin(dates, [41, 97]), 1e-5)
        assert errors.max() < 0.03, (shock, errors.idxmax())


@FULL
def test_jacobian_holds_up_to_the_shock_that_frees_an_atom_from_the_borrowing_limit():
    """Skilled newborn men save nothing, but begin to save if r rises by 0.0001."""
    block, shape = population(8, hours=True, **MORTAL), 0.8 ** np.arange(8) + np.eye(8)[4]
    ss = block.steady_state(ALL)
    assert _errors(block, ss, "r", shape, 1e-5).max() < 0.01
    solution = ss.internals["us"]
    men, by_age = solution.to_frame("men", 0), solution.by_age
    atom = men.query("bob_skill > 1 and assets == 0")["mass"].sum()
    freed = -block.impulse_nonlinear(ss, {"r": 1e-4 * shape}, ["men_constrained"])[
        "men_constrained"
    ]
    assert freed[0] == pytest.approx(atom / (by_age["men_mass"] @ by_age["alive"]), rel=1e-3)


@pytest.mark.parametrize("ages", [None, 4])
def test_jacobian_in_a_marriage_rate_of_zero_uses_the_true_pool(ages):
    block = population(ages, 30, initial_married=0.5)
    ss = block.steady_state(INPUTS | {"marrying": 0.0, "divorcing": 0.0})
    assert _errors(block, ss, "marrying", NEWS, 1e-5).max() < 0.01


@pytest.mark.parametrize("levels", [(3, 2), pytest.param((7, 7), marks=FULL)])
def test_men_foresee_how_a_shock_to_womens_risk_changes_the_pool(levels):
    def woman(points):
        return hs.Person(
            name="ann",
            options=["work", "home"],
            states={"skill": lambda spread: hs.rouwenhorst(0.9, spread, points)},
            income=lambda option, skill: np.where(option == "work", skill, 0.3),
            utility=lambda option: -0.6 * (option == "work"),
            taste_scale=0.2,
        )

    (women, men), couples = blocks(4, 30)
    block = hs.Population(
        "us",
        [women.replace(members=[woman(levels[0])]), men],
        couples.replace(members=[woman(levels[1]), person("bob", skills=2)]),
        marriage=0.1,
        divorce=0.05,
        affinity=lambda ann_skill, bob_skill: ann_skill * bob_skill,
    )
    ss = block.steady_state({"r": 0.02, "wage": 1.0, "spread": 0.4})
    assert _errors(block, ss, "spread", NEWS, 4e-5).max() < 0.03


@FULL
def test_remapped_population_works_in_a_dag():
    @simple
    def market(wealth, rate):
        excess = wealth - 0.2 + 5 * rate
        return excess

    plain = population(None, 25)
    model = create_model([plain.remap({"r": "rate", "us_assets": "wealth"}), market])
    ss = model.steady_state({"rate" if x == "r" else x: y for x, y in INPUTS.items()})
    assert ss["wealth"] == pytest.approx(plain.solve(INPUTS).outputs["us_assets"])
    shock, solver = {"divorcing": 1e-5 * NEWS}, (["rate"], ["excess"])
    linear = model.solve_impulse_linear(ss, *solver, shock)["rate"]
    path = model.impulse_nonlinear(ss, shock | {"rate": linear})
    assert np.abs(path["excess"]).max() < 0.01 * np.abs(path["wealth"]).max()
