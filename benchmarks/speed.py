"""The table in docs/performance.md, as ratios within one run.

    python benchmarks/speed.py [PART ...]        (all parts: about 15 minutes and 8 GB)

The part `life-cycles` needs `pip install -e ".[benchmarks]"`.
"""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import textbook
from commands import REPEATS, YARDSTICK, command_seconds
from workload import measure


class Row(NamedTuple):
    """Our `seconds` for a task, and the `other` seconds with which they are compared."""

    task: str
    seconds: float
    baseline: str
    other: float
    note: str = ""

    def __str__(self) -> str:
        cells = self.task, f"{self.seconds:.3g} s", self.baseline, f"{self.other:.3g} s"
        return f"| {' | '.join(cells)} | {self.other / self.seconds:.1f} | {self.note} |"


@cache
def yardstick() -> float:
    command_seconds(*YARDSTICK)  # The first run fills the disk cache.
    return statistics.median(command_seconds(*YARDSTICK) for _ in range(REPEATS))


@cache
def usual() -> dict[str, Any]:
    """The median run of the couples at 7 x 7 x 200."""
    return sorted((measure("ours") for _ in range(REPEATS)), key=lambda x: x["total"])[REPEATS // 2]


def couples() -> Iterator[Row]:
    whole, ours, stock = yardstick(), usual(), measure("stock")
    gap = max(abs(a / b - 1) for a, b in zip(*(x["outputs"] for x in (ours, stock)), strict=True))
    note = f"{ours['gigabytes']:.2f} GB against {stock['gigabytes']:.1f}; outputs within {gap:.0e}"
    yield Row("Couples", ours["total"], "Stock stages", stock["total"], note)
    yield Row("`business-cycle` at `published`", whole, "The same", stock["total"])


def textbooks() -> Iterator[Row]:
    for others, label in ((0, ""), (2, ", beside two busy processes")):
        with textbook.busy(others):
            races = {x: textbook.race(*y, 5 if others else 11) for x, y in textbook.MODELS.items()}
        for name, race in races.items():
            note = f"Jacobians within {race.jacobian_gap:.0e}"
            yield Row(name + label, race.ours, "Stock HetBlock", race.stock, note)


def life_cycles() -> Iterator[Row]:
    import against_hark

    for states, cubic, theirs, ours, errors in against_hark.races():
        task = f"Life cycle, {states if states > 1 else 'no'} persistent states"
        note = "Euler error {1:.1e} against {0:.1e}".format(*errors)
        yield Row(task, ours, f"HARK, {'cubic' if cubic else 'linear'}", theirs, note)


def scaling() -> Iterator[Row]:
    for task, grid in (("2,000 asset points", (2000, 7)), ("22 × 22 states", (200, 22))):
        run, size = measure("ours", *grid), grid[0] * grid[1] ** 2 / (200 * 7**2)
        note = f"{run['gigabytes']:.1f} GB, or {run['gigabytes'] / usual()['gigabytes']:.1f} times"
        baseline = f"{size:.3g} times the first row"
        yield Row(f"Couples on {task}", run["total"], baseline, size * usual()["total"], note)


def scenarios() -> Iterator[Row]:
    baseline, limit = "30 runs at `published`", 30 * yardstick()
    for command in (("calibrate", *YARDSTICK[1:]), ("run", "bps-bias"), ("run", "tax-reform-ge")):
        yield Row(f"`{' '.join(command[:2])}`", command_seconds(*command), baseline, limit)


def main_job() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache_folder:
        first, later = (command_seconds(*YARDSTICK[:2], cache=cache_folder) for _ in range(2))
    yield Row("`run business-cycle`", later, "Its first run, which compiles", first)


PARTS = {
    "couples": couples,
    "textbook": textbooks,
    "life-cycles": life_cycles,
    "scaling": scaling,
    "scenarios": scenarios,
    "main-job": main_job,
}

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PARTS]:
        sys.exit(f"There is no part '{unknown[0]}'. Choose from: {', '.join(PARTS)}.")
    print("| Task | Ours | Compared with | Its time | Ratio | |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or PARTS:
        for row in PARTS[name]():
            print(row, flush=True)
