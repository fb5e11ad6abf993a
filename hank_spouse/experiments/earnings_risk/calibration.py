"""Refit β, λ, φ1 and φ2 to wealth, taxes and bequests (the paper's section 3.1)."""

from ...estimation.calibration import Target
from ...models.earnings_risk.economy import Economy
from ...reporting.result import Result
from ..published import Paper
from ..refit import Keep, refit
from .settings import Baseline

BOUNDS = {
    "preferences.beta": (0.3, 1.05),
    "government.tax_level": (0.5, 4.0),
    "preferences.bequest_weight": (0.0, 1e5),
    "preferences.bequest_shift": (0.5, 1000.0),
}
# No warm glow can lower the bequests that early deaths leave. Where those already exceed their
# targets, wealth and taxes must not give way to them.
_FIRST, _WEIGHT = ("wealth_to_income", "average_tax"), 10


def run(scenario: Baseline, on_improvement: Keep) -> tuple[Result, dict[str, float]]:
    targets = {
        name: Target(x, (_WEIGHT if name in _FIRST else 1) / x)
        for name, x in Paper("earnings_risk").figures("targets").items()
    }
    return refit(scenario, lambda s: Economy(s).moments(), BOUNDS, targets, on_improvement)
