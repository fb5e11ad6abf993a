"""The benchmarks' task: couples' steady state, then Jacobians for 9 inputs and 8 outputs.

Each measurement runs in a process of its own, after a tiny problem has compiled or loaded the
kernels, so that neither side is charged for imports or compilation.

    python benchmarks/workload.py ours|stock ASSET_POINTS PRODUCTIVITY_STATES
"""

import json
import resource
import subprocess
import sys
import time
import warnings
from typing import Any

HORIZON = 300
SPOUSES = {"m": "married_men", "f": "married_women"}
RATES = {"f": "finding_rate", "offer": "offer_rate", "s": "separation_rate"}
# Our names, by the stock household's.
INPUTS = {"beta": "couples_beta", "r": "r", "tax": "tax"} | {
    f"{short}_{sex}": f"{group}_{rate}"
    for sex, group in SPOUSES.items()
    for short, rate in RATES.items()
}
OUTPUTS = {
    "A": "couples_assets",
    "C": "couples_consumption",
    "E_M": "married_men_employment",
    "U_M": "married_men_unemployment",
    "E_F": "married_women_employment",
    "U_F": "married_women_unemployment",
    "LABOR_M": "married_men_labor",
    "LABOR_F": "married_women_labor",
}


def ours(assets: int, productivity: int) -> tuple[Any, Any, list[str], list[str]]:
    from hank_spouse.economies.business_cycle.population import populations
    from hank_spouse.runs.scenario import resolve

    grid = {"grid.assets": assets, "grid.productivity": productivity}
    scenario: Any = resolve("business-cycle", {"calibration": "published", **grid})
    couples = populations(scenario)["couples"]
    return couples.household, dict(couples.inputs), list(INPUTS.values()), list(OUTPUTS.values())


def stock(assets: int, productivity: int) -> tuple[Any, Any, list[str], list[str]]:
    import stock_household

    # The library subtracts the infinite costs of closed options from each other, harmlessly.
    warnings.filterwarnings("ignore", "invalid value", RuntimeWarning)
    values = stock_household.calibration(True, assets, productivity)
    return stock_household.couple(), values, list(INPUTS), list(OUTPUTS)


def _solve(side: str, assets: int, productivity: int, horizon: int) -> dict[str, Any]:
    block, values, inputs, outputs = {"ours": ours, "stock": stock}[side](assets, productivity)
    start = time.perf_counter()
    ss = block.steady_state(values)
    middle = time.perf_counter()
    block.jacobian(ss, inputs, outputs, T=horizon)
    end = time.perf_counter()
    return {
        "steady_state": middle - start,
        "jacobians": end - middle,
        "total": end - start,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
        "outputs": [float(ss[name]) for name in outputs],
    }


def measure(side: str, assets: int = 200, productivity: int = 7) -> dict[str, Any]:
    """Seconds, peak memory and steady-state outputs, from a fresh process."""
    command = [sys.executable, __file__, side, str(assets), str(productivity)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*top of the asset grid")
    _solve(sys.argv[1], 30, 2, 5)
    print(json.dumps(_solve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), HORIZON)))
