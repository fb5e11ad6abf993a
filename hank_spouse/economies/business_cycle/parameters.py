"""The economy's parameters, their limits, and the paper's published figures."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from hank_spouse import InputError
from hank_spouse.toolkit import (
    Paper,
    Section,
    about,
    check_correlation,
    check_memory,
    check_patience,
)

Probability = Annotated[float, Field(ge=0, le=1)]
Persistence = Annotated[float, Field(gt=-1, lt=1)]

TYPES = {
    "single_men": ("single_men",),
    "single_women": ("single_women",),
    "couples": ("married_men", "married_women"),
}
GROUPS = tuple(group for groups in TYPES.values() for group in groups)


class Grid(Section):
    assets: int = about("points of couples' double-exponential asset grid", 200, ge=10)
    singles_factor: int = about("singles get this many times as many asset points", 4, ge=1, le=32)
    max_assets: PositiveFloat = about("the grid's top, in months of men's mean earnings", 200.0)
    productivity: int = about("states for each spouse", 7, ge=1, le=101)
    singles_states_factor: int = about("singles get this many times as many states", 1, ge=1, le=8)
    chain: Literal["rouwenhorst", "even"] = about(
        "of productivity; even converges as states are added, and rouwenhorst does not",
        "rouwenhorst",
    )
    horizon: int = about("months until the economy is back at its steady state", 300, ge=60)


class Government(Section):
    tax: float = about("labour tax in the steady state", ge=0, lt=1)
    transfer: PositiveFloat = about("lump sum for each person")
    replacement_rate: float = about("benefits as a share of earnings", ge=0)
    benefit_cap: float = about("in units of men's mean earnings", ge=0)
    benefit_expiry: Probability = about("chance that benefits end")
    debt_feedback: float = about("rise in the tax per unit of debt over monthly output")


class Productivity(Section):
    mean_productivity: PositiveFloat
    persistence: Persistence
    log_sd: float = about("cross-sectional standard deviation of log productivity", ge=0, le=3)


class TasteScale(Section):
    matched: PositiveFloat = about("scale of the logit shocks, with a job offer")
    eligible: PositiveFloat = about("eligible for benefits")
    ineligible: PositiveFloat = about("with neither")


class Group(Section):
    work_cost: float = about("utility cost of working (φ)", ge=-100, le=100)
    search_cost: float = about("utility cost of searching (χ)", ge=-100, le=100)
    finding_rate: Probability = about("chance of an offer when unemployed (f)")
    offer_rate: Probability = about("chance of an offer when out of the labour force (f*)")
    separation_rate: Probability = about("chance of losing a job (s)")
    finding_elasticity: float = about("elasticity of f to output")
    offer_elasticity: float = about("of f*")
    separation_elasticity: float = about("of s")


class Singles(Group):
    beta: PositiveFloat = about("discount factor")


class Couples(Section):
    beta: PositiveFloat = about("discount factor")
    share: Probability = about("of all households; the rest are single men and women equally")
    loss_correlation: float = about("between working spouses' job losses")
    taste_scale: Literal["largest", "independent"] = about(
        "the larger of the spouses' scales, or the root of the sum of their squares"
    )


class Shock(Section):
    size: float = about("on impact; also the standard deviation of innovations", 0.0, gt=-1, le=1)
    persistence: Persistence = 0.95


class Shocks(Section):
    discount: Shock = about("proportional rise in every discount factor", Shock())
    productivity: Shock = about("proportional rise in output per unit of labour", Shock())
    spending: Shock = about("government purchases, as a share of output", Shock())
    transfers: Shock = about("lump sums, as a share of output", Shock())
    benefits: Shock = about("proportional rise in unemployment benefits", Shock())


class Parameters(Section):
    percent_ranges: ClassVar[Mapping[str, tuple[float, float]]] = {
        **Section.percent_ranges,
        "government.replacement_rate": (2.0, math.inf),
        "government.benefit_cap": (20.0, 99.0),  # A far higher cap is a way to have none.
        "government.transfer": (2.0, math.inf),
        "government.debt_feedback": (1.0, math.inf),
        "couples.loss_correlation": (1.01, math.inf),
        "*.mean_productivity": (20.0, math.inf),
        "*.wage_ratio": (10.0, math.inf),
    }

    interest_rate: float = about("monthly, in the steady state", gt=-1)
    accept_indeterminacy: bool = about("warn of many bounded solutions, and report one", False)
    grid: Grid = Grid()
    shocks: Shocks = about("AR(1) processes; a size of 0 switches one off", Shocks())
    government: Government
    men: Productivity
    women: Productivity
    taste_scale: TasteScale
    single_men: Singles
    single_women: Singles
    couples: Couples
    married_men: Group
    married_women: Group

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        for kind in TYPES:
            check_patience(f"{kind}.beta", getattr(self, kind).beta, 1 + self.interest_rate)
        check_correlation(
            "couples.loss_correlation",
            self.couples.loss_correlation,
            self.married_men.separation_rate,
            self.married_women.separation_rate,
        )
        grid = self.grid
        couples = 16 * grid.productivity**2 * grid.assets
        singles = 4 * grid.productivity * grid.singles_states_factor * grid.singles_factor
        check_memory(
            f"grid.assets = {grid.assets} with grid.productivity = {grid.productivity} and "
            f"grid.horizon = {grid.horizon}",
            points=max(couples, singles * grid.assets),
            other_bytes=5_000 * grid.horizon**2,
        )
        if not self.active_shocks():
            raise InputError("Every shock has size 0. Set one, such as shocks.discount.size=0.001.")
        return self

    def group(self, name: str) -> Group:
        """A group's parameters. Its name may have a prefix, in a counterfactual."""
        return next(getattr(self, group) for group in GROUPS if name.endswith(group))

    def active_shocks(self) -> dict[str, Shock]:
        return {name: shock for name, shock in self.shocks if shock.size}


class Marrying(Section):
    rate: float = about("a single's chance to marry, a year", gt=0, le=6)
    equivalence_scale: float = about("each spouse enjoys consumption over this", ge=1, le=2)


class MarryingParameters(Parameters):
    marriage: Marrying = about("marriages end at the rate that keeps couples.share")

    @model_validator(mode="after")
    def _some_are_married(self) -> Self:
        if not 0 < self.couples.share < 1:
            raise InputError(
                f"couples.share = {self.couples.share:g} must lie between 0 and 1, because "
                "marriages form and end."
            )
        return self


def paper() -> dict[str, Any]:
    return Paper("business_cycle").read()


def kind_of(moment: str) -> str:
    """Which of the paper's tolerances applies to a moment."""
    last = moment.rsplit(".", 1)[-1]
    if (
        last in ("employment", "unemployment", "nonparticipation", "participation")
        or ".joint." in moment
    ):
        return "stock"
    return "flow" if last.isupper() else last
