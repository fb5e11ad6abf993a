"""The DAG: the population, and a government whose flat tax has one target. Prices are constants."""

from collections.abc import Callable
from typing import Any

from ...equilibrium.blocks import Series
from ...households.base import HouseholdBlock
from ...numerics.library import SteadyStateDict, simple
from .lives import Lives

INPUTS = ["flat_tax", "assistance", "replacement_rate"]


class People(HouseholdBlock):
    """Its outputs are euros over one person's life."""

    def __init__(self, live: Callable[[dict[str, float]], Lives]) -> None:
        super().__init__("people", INPUTS, ["revenue", "net_income"])
        self._live = live

    def _steady_state(self, calibration: Any) -> SteadyStateDict:
        lives = self._live({name: float(calibration[name]) for name in INPUTS})
        return SteadyStateDict(
            {**calibration, **{name: lives.total(name) for name in self.outputs}}
        )


@simple
def government(revenue: Series, required_revenue: Series, net_income: Series) -> Series:
    """Taxes and contributions less benefits, beyond the baseline's, over the flat tax's base."""
    surplus = (revenue - required_revenue) / net_income
    return surplus
