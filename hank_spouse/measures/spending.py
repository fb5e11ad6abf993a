"""Marginal propensities to consume."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..households.problem import Policy, total
from ..households.solution import Solution, engine
from ..households.steady import Steady
from ..numerics import lottery
from ..numerics.compiled import Array


def _spending(steady: Steady, periods: int, transfer: float) -> tuple[Policy, Array, Array]:
    """The policy with the transfer, and expected spending by option without and with it."""
    if periods < 1 or not (np.isfinite(transfer) and transfer > 0):
        raise InputError(
            f"An MPC needs periods >= 1 and transfer > 0, not {periods} and {transfer}."
        )
    problem, p = steady.problem, steady.primitives
    spent = consumption = problem.cash(p) - steady.policy.saving
    later = np.zeros(spent.shape)
    for _ in range(periods - 1):
        later = p.risk.expect(problem.average(steady.policy, spent))
        spent = consumption + lottery.expect(steady.policy.step.lottery, later)
    richer = replace(p, income=p.income + transfer)
    policy = problem.solve(richer, steady.later, problem.allocate(p))
    extra = problem.cash(richer) - policy.saving + lottery.expect(policy.step.lottery, later)
    return policy, spent, extra


def mpc(solution: Solution, *, periods: int = 1, transfer: float = 0.001) -> float:
    """The share of a surprise, one-off `transfer` that households consume within `periods`.

    It includes the effect of the transfer on their discrete choices.
    """
    steady = engine(solution)
    policy, spent, extra = _spending(steady, periods, transfer)
    drawn = steady.primitives.risk.draw(steady.closing)
    chosen = steady.problem.distribute(policy, drawn)
    usual = steady.problem.distribute(steady.policy, drawn)
    return (total(extra, chosen) - total(spent, usual)) / transfer


def mpc_by_point(solution: Solution, *, periods: int = 1, transfer: float = 0.001) -> Array:
    """The MPC on axes (state, option, assets), holding this period's option fixed."""
    _, spent, extra = _spending(engine(solution), periods, transfer)
    return (extra - spent) / transfer
