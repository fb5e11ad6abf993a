"""The cost of SMM against that of its Jacobians, and of the counterfactual against the baseline.

python benchmarks/estimation.py        (about 3 minutes)
"""

import statistics
import time

from commands import REPEATS, command_seconds

import hank_spouse as hs
from hank_spouse.economies.business_cycle.experiments.smm import TABLE_A2, Moments
from hank_spouse.economies.business_cycle.parameters import paper


def smm_seconds(grid: dict[str, int]) -> tuple[float, float]:
    """The time for the household Jacobians, and then for the estimate with standard errors."""
    economy = hs.economy("business-cycle", {"calibration": "published", **grid})
    pairs = paper()["elasticities"]
    targets, errors = ({name: pair[k] for name, pair in pairs.items()} for k in (0, 1))
    economy.moments()
    start = time.perf_counter()
    model = Moments(economy, list(pairs))
    middle = time.perf_counter()
    hs.fit_moments(model, dict.fromkeys(TABLE_A2, 1.0), targets, errors)
    return middle - start, time.perf_counter() - middle


def main() -> None:
    smm_seconds({"grid.assets": 60, "grid.productivity": 3})  # Loads the kernels.
    jacobians, estimate = smm_seconds({})
    print(f"Jacobians {jacobians:.1f} s, SMM {estimate:.1f} s: ratio {estimate / jacobians:.2f}")
    names = ("business-cycle", "no-spousal-insurance")
    published = ("--set", "calibration=published")
    runs = [[command_seconds("run", name, *published) for name in names] for _ in range(REPEATS)]
    base, split = (statistics.median(times) for times in zip(*runs, strict=True))
    print(f"{names[0]} {base:.1f} s, {names[1]} {split:.1f} s: ratio {split / base:.2f}")


if __name__ == "__main__":
    main()
