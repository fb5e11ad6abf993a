"""The 15-type economy, solved and simulated, against a business-cycle run.

python benchmarks/earnings_risk.py        (about a minute)
"""

from commands import against_business_cycle

ONCE = "e = hs.economy('earnings-risk'); e.steady_state; e.simulate(households=50_000)"

if __name__ == "__main__":
    against_business_cycle("Solve, exact distribution and 50,000 lives", ONCE)
