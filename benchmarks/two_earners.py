"""One two-earner solve and its panel, against a business-cycle run and a ten times larger panel.

python benchmarks/two_earners.py        (about 2 minutes and 5 GB)
"""

import json
import resource
import subprocess
import sys
import time

from speed import command_seconds


def work(households: int) -> dict[str, float]:
    """Solve, with the exact distribution, and simulate whole lives with five columns."""
    import hank_spouse as hs

    hs.economy("wage-risk", {"grid.permanent": 2}).simulate(households=10)  # Loads the kernels.
    economy, start = hs.economy("wage-risk"), time.perf_counter()
    economy.solution()
    middle = time.perf_counter()
    everything = households <= 50_000
    columns = ["consumption", "assets", "husband_income", "wife_income", "wife_hours"]
    economy.simulate(households=households, columns=columns)
    end = time.perf_counter()
    if everything:
        economy.simulate(households=households)
    return {
        "solve": middle - start,
        "panel": end - middle,
        "all columns": time.perf_counter() - end,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
    }


def measure(households: int) -> dict[str, float]:
    start, command = time.perf_counter(), [sys.executable, __file__, str(households)]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return found | {"process": time.perf_counter() - start}


def main() -> None:
    measure(100)  # Fills the disk cache.
    cycle = min(command_seconds("run", "business-cycle") for _ in range(2))
    small, large = measure(50_000), measure(500_000)
    whole = small["process"] - small["panel"]
    print(
        f"solve {small['solve']:.1f} s; 50,000 lives with all columns {small['all columns']:.1f} s"
    )
    print(f"with imports {whole:.1f} s and {small['gigabytes']:.2f} GB")
    print(f"run business-cycle {cycle:.1f} s: ratio {whole / cycle:.2f}")
    times = large["panel"] / small["panel"]
    print(f"five columns: {small['panel']:.1f} s; ten times the households: {times:.1f} times that")


if __name__ == "__main__":
    print(json.dumps(work(int(sys.argv[1])))) if len(sys.argv) > 1 else main()
