"""The textbook households against sequence-jacobian's HetBlocks, on 7 x 500 points at T = 300.

Each side declares its block, solves it from nothing, and differentiates it. The parameters are
those of the library's Krusell-Smith and one-asset HANK examples, and each side has its default
tolerances.

    python benchmarks/speed.py textbook
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from sequence_jacobian.hetblocks import hh_labor, hh_sim

import hank_spouse as hs

HORIZON = 300
Answer = tuple[list[float], list[list[np.ndarray]]]  # The outputs, and their Jacobians.


class Race(NamedTuple):
    """Median seconds, and the largest gaps in outputs and in Jacobians over their peaks."""

    stock: float
    ours: float
    output_gap: float
    jacobian_gap: float


def _answer(block: Any, values: dict[str, Any], inputs: list[str], outputs: list[str]) -> Answer:
    ss = block.steady_state(values)
    rows = block.jacobian(ss, inputs, outputs, T=HORIZON)
    return [ss[o] for o in outputs], [[rows[o][i] for i in inputs] for o in outputs]


def _grids() -> tuple[hs.Chain, np.ndarray]:
    return hs.rouwenhorst(0.966, 0.5, 7), hs.asset_grid(0, 200, 500)


def _stock_values(**values: float) -> dict[str, Any]:
    skill, grid = _grids()
    return {"e_grid": skill.levels, "Pi": skill.transition, "a_grid": grid, **values}


def saver_stock() -> Answer:
    values = _stock_values(beta=0.982, r=0.01, w=0.89, eis=1.0)
    return _answer(hh_sim.hh.add_hetinputs([hh_sim.income]), values, ["r", "w"], ["A", "C"])


def saver_ours() -> Answer:
    skill, grid = _grids()
    person = hs.Person(name="ann", options=["work"], states={"e": skill}, income=lambda e, w: w * e)
    block, values = hs.Household("home", [person], grid), {"home_beta": 0.982, "r": 0.01, "w": 0.89}
    return _answer(block, values, ["r", "w"], ["home_assets", "home_consumption"])


def _incomes(w: float, gift: float, e_grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    we, T = w * e_grid, gift * e_grid
    return we, T


def worker_stock() -> Answer:
    values = _stock_values(beta=0.982, r=0.005, w=0.83, gift=0.14, eis=0.5, frisch=0.5, vphi=0.79)
    block = hh_labor.hh.add_hetinputs([_incomes])
    return _answer(block, values, ["r", "w", "gift"], ["A", "C", "N"])


def worker_ours() -> Answer:
    skill, grid = _grids()
    person = hs.Person(
        name="ann",
        options=["work"],
        hours={"work": "chosen"},
        states={"e": skill},
        income=lambda e, hours, w, gift: (w * hours + gift) * e,
        utility=lambda hours: -0.79 * hours**3 / 3,
    )
    block = hs.Household("home", [person], grid, risk_aversion=2.0)
    values = {"home_beta": 0.982, "r": 0.005, "w": 0.83, "gift": 0.14}
    outputs = ["home_assets", "home_consumption", "ann_hours"]
    return _answer(block, values, ["r", "w", "gift"], outputs)


MODELS = {"Krusell-Smith": (saver_stock, saver_ours), "Chosen hours": (worker_stock, worker_ours)}


def race(stock: Callable[[], Answer], ours: Callable[[], Answer], repeats: int) -> Race:
    """The sides take turns. Each first runs untimed, so that it finds the machine as it left it."""
    (levels, expected), (outputs, jacobians), times = stock(), ours(), []
    for _ in range(repeats):
        for side in (stock, ours):
            side()
            start = time.perf_counter()
            side()
            times.append(time.perf_counter() - start)
    gaps = np.abs(np.subtract(jacobians, expected)).max(axis=(2, 3))
    return Race(
        statistics.median(times[::2]),
        statistics.median(times[1::2]),
        np.abs(np.divide(outputs, levels) - 1).max(),
        (gaps / np.abs(expected).max(axis=(2, 3))).max(),
    )


@contextmanager
def busy(count: int) -> Iterator[None]:
    """So many other processes, each of which keeps one core busy for as long as this one lives."""
    spin = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(10**6))"
    others = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(count)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()
