"""Where the time goes in couples' steady state and Jacobians.

python benchmarks/time_profile.py
"""

import cProfile
import pstats
from typing import Any

from workload import HORIZON, ours

# Each stage's (file, function). None of them calls another.
STAGES = {
    "steady state: values": [("steady", "_values")],
    "steady state: distribution": [("steady", "_distribution")],
    "linearising one period": [("derivative", "__init__"), ("jacobians", "_impacts")],
    "news, and the mass that it moves": [("news_chain", "_changes")],
    "expectations, and their product with news": [("news_chain", "_products")],
}


def main() -> None:
    for grid, horizon in (((60, 2), 5), ((200, 7), HORIZON)):  # The first loads the kernels.
        block, values, inputs, outputs = ours(*grid)
        with cProfile.Profile() as profile:
            block.jacobian(block.steady_state(values), inputs, outputs, T=horizon)
    stats: Any = pstats.Stats(profile)
    seconds = {
        stage: sum(
            entry[3]
            for (file, _, function), entry in stats.stats.items()
            if any(file.endswith(f"{f}.py") and function == name for f, name in places)
        )
        for stage, places in STAGES.items()
    }
    for stage, spent in (seconds | {"the rest": stats.total_tt - sum(seconds.values())}).items():
        print(f"{stage:44}{spent:6.2f} s{spent / stats.total_tt:6.0%}")


if __name__ == "__main__":
    main()
