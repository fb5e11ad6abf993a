import pytest
from builders import WORKER_INPUTS, household, worker
from lives import INPUTS, earner, life, saver

import hank_spouse as hs
from hank_spouse.households.horizons.life_cycle import jacobians
from hank_spouse.numerics.choice import logit
from hank_spouse.numerics.consumption import lottery


def failures(*arguments, **options):
    table = hs.check(*arguments, **options)
    assert list(table["advice"] == "") == list(table["passed"])
    return list(table.index[~table["passed"]])


def test_sound_households_pass_at_the_inputs_last_solved():
    stationary = household(points=200).remap({"wage": "pay"})
    for block, inputs in (
        (stationary, WORKER_INPUTS | {"pay": 1}),
        (life(earner(taste_scale=0.03)), INPUTS),
    ):
        block.steady_state(inputs)
        table = hs.check(block)
        assert table["passed"].all()
        assert {f"jacobian.{name}" for name in block.inputs} <= set(table.index)


@pytest.mark.parametrize(
    ("grid", "failed"),
    [
        (hs.asset_grid(0, 2, 60), "top_mass"),
        (hs.asset_grid(0, 80, 12), "euler_error"),
        (range(0, 1000, 2), "unused_grid"),
    ],
)
def test_poor_grid_is_found(grid, failed):
    block = hs.Household("home", [worker(taste_scale=0.3)], grid)
    assert failed in failures(block, WORKER_INPUTS | {"home_beta": 0.985}, shocks=[])


def test_kink_at_the_steady_state_fails_its_jacobian():
    block = life(saver(lambda wage, bonus: wage + max(bonus, 0.0)))
    assert failures(block, INPUTS | {"bonus": 0.0, "r": 0.2}) == ["jacobian.bonus"]


def test_faults_planted_in_the_engine_are_found(monkeypatch):
    forward, choose, dot = lottery.forward, logit.choose, jacobians._dot

    def careless(*arguments):
        choose(*arguments)
        arguments[5][:] *= 1.001

    for owner, name, fault, failed in [
        (lottery, "forward", lambda *x: 0.999 * forward(*x), {"mass", "budget"}),
        (logit, "choose", careless, {"probabilities"}),
        (jacobians, "_dot", lambda *x: 1.2 * dot(*x), {"jacobian.r"}),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, fault)
            assert failed <= set(failures(life(earner(taste_scale=0.03)), INPUTS, shocks=["r"]))


def test_faulty_call_is_refused():
    with pytest.raises(hs.InputError, match=r"not been solved yet.*home_beta"):
        hs.check(life())
    with pytest.raises(hs.InputError, match="takes a Household, a LifeCycle or"):
        hs.check(earner())
    with pytest.raises(hs.InputError, match="Did you mean 'wage'"):
        hs.check(life(), INPUTS, shocks=["wag"])
