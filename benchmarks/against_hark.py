"""The life-cycle block against econ-ark's HARK, at equal Euler error, as ratios within one run.

One earner saves for 60 years, without borrowing, under a transitory shock and an AR(1) in logs.
HARK solves on its default number of points. We take the smallest grid that is at least as
accurate, by one measure applied to both. Only the solve is timed.

    pip install -e ".[benchmarks]" && python benchmarks/speed.py life-cycles
"""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from HARK.ConsumptionSaving.ConsIndShockModel import IndShockConsumerType
from HARK.ConsumptionSaving.ConsMarkovModel import MarkovConsumerType
from HARK.distributions import DiscreteDistributionLabeled

import hank_spouse as hs

YEARS, BETA, GROSS, GAMMA, TOP = 60, 0.96, 1.03, 2.0, 60.0
LUCK = hs.normal_shock(0.04, 7)
Consumption = Callable[[int, int, np.ndarray], np.ndarray]  # Of (age, persistent state, cash).


def hark_agent(skill: hs.Chain, cubic: bool) -> Any:
    n, steps = len(skill.levels), YEARS - 1
    incomes = [
        DiscreteDistributionLabeled(
            LUCK.transition,
            np.array([np.ones(7), level * np.exp(LUCK.levels)]),
            var_names=["PermShk", "TranShk"],
        )
        for level in skill.levels
    ]
    common = dict(CRRA=GAMMA, DiscFac=BETA, BoroCnstArt=0.0, aXtraMax=TOP, CubicBool=cubic)
    agent = (MarkovConsumerType if n > 1 else IndShockConsumerType)(**common)
    by_state = {"Rfree": GROSS, "LivPrb": 1.0, "PermGroFac": 1.0}
    paths: dict[str, Any] = {k: np.full(n, x) if n > 1 else x for k, x in by_state.items()}
    paths |= {"IncShkDstn": incomes if n > 1 else incomes[0], "MrkvArray": skill.transition}
    agent.assign_parameters(T_cycle=steps, **{k: [x] * steps for k, x in paths.items()})
    agent.construct("solution_terminal")
    return agent


def hark(skill: hs.Chain, cubic: bool) -> tuple[Callable[[], object], Consumption]:
    agent, n = hark_agent(skill, cubic), len(skill.levels)

    def consumption(age: int, z: int, cash: np.ndarray) -> np.ndarray:
        rule = agent.solution[age].cFunc
        return (rule[z] if n > 1 else rule)(cash)

    return agent.solve, consumption


def ours(skill: hs.Chain, points: int) -> tuple[Callable[[], object], Consumption]:
    person = hs.Person(
        name="earner",
        options=["work"],
        states={"skill": skill, "luck": LUCK},
        income=lambda skill, luck: skill * np.exp(luck),
    )
    grid = hs.asset_grid(0, TOP, points)

    def solve() -> hs.LifeCycleSolution:  # A new block each time, which has no solution to reuse.
        block = hs.LifeCycle("home", [person], range(YEARS), grid, risk_aversion=GAMMA)
        return block.solve({"home_beta": BETA, "r": GROSS - 1})

    solution = solve()

    def consumption(age: int, z: int, cash: np.ndarray) -> np.ndarray:
        held = (cash - skill.levels[z] * np.exp(LUCK.levels[0])).clip(min=0) / GROSS
        table = solution.policy(age, held)["consumption"].to_numpy()
        return table.reshape(len(skill.levels), -1, *cash.shape)[z, 0]

    return solve, consumption


def euler_error(skill: hs.Chain, consumption: Consumption) -> float:
    """The mean relative error in consumption, where the borrowing limit does not bind."""
    errors = []
    for age in (5, 30, 50):
        for z, level in enumerate(skill.levels):
            cash = level * np.geomspace(0.7, 10, 60)
            now = consumption(age, z, cash)
            expected = 0.0
            for then, chance in enumerate(skill.transition[z]):
                next_cash = GROSS * (cash - now)[:, None] + skill.levels[then] * np.exp(LUCK.levels)
                expected += (
                    chance * consumption(age + 1, then, next_cash) ** -GAMMA @ LUCK.transition
                )
            implied = (BETA * GROSS * expected) ** (-1 / GAMMA)
            errors += list(np.abs(implied / now - 1)[cash - now > 1e-6])
    return float(np.mean(errors))


def seconds(*solves: Callable[[], object]) -> list[float]:
    """Each one's median time. They take turns, so that a slow spell of the machine hits all."""
    times = [[timeit.repeat(x, number=1, repeat=2)[1] for x in solves] for _ in range(9)]
    return np.median(times, axis=0).tolist()


def races() -> Iterator[tuple[int, bool, float, float, tuple[float, float]]]:
    """The persistent states, whether HARK is cubic, its time and ours, and both Euler errors."""
    for states in (7, 1):
        skill = hs.rouwenhorst(0.95, 0.5, states)
        error = partial(euler_error, skill)
        for cubic in (False, True):
            theirs, rule = hark(skill, cubic)
            theirs()
            goal = error(rule)
            for points in np.geomspace(24, 3072, 22).round().astype(int):
                solve, rule = ours(skill, points)
                if (reached := error(rule)) <= goal:
                    break
            slow, fast = seconds(theirs, solve)
            yield states, cubic, slow, fast, (goal, reached)
