"""One two-earner solve and its panel, against a business-cycle run and a ten times larger panel.

python benchmarks/two_earners.py        (about 2 minutes and 4 GB)
"""

import timeit
from functools import partial

from commands import REPEATS, against_business_cycle

import hank_spouse as hs

COLUMNS = ["consumption", "assets", "husband_income", "wife_income", "wife_hours"]
ONCE = "e = hs.economy('wage-risk'); e.steady_state; e.simulate()"


def main() -> None:
    against_business_cycle("Solve, exact distribution and 50,000 lives", ONCE)
    economy = hs.economy("wage-risk")
    economy.simulate(households=10)
    # A virtual machine can be ten times slower to hand out memory that it has not used lately,
    # which only the first large panel pays for.
    small, large = (
        timeit.repeat(
            partial(economy.simulate, households=n, columns=COLUMNS), number=1, repeat=REPEATS
        )
        for n in (50_000, 500_000)
    )
    print(f"Panels of 50,000 and 500,000 at best: {min(small):.1f} s and {min(large):.1f} s")
    print(f"Ratio: {min(large) / min(small):.1f} at best, {large[0] / small[0]:.1f} the first time")


if __name__ == "__main__":
    main()
