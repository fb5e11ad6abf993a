"""The economy's parameters. Money is in euros of 2000, and a period is half a year."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from hank_spouse import InputError
from hank_spouse.toolkit import Section, about, check_memory

Probability = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(gt=0, lt=1)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]

Money = Annotated[float, Field(ge=0)]
Chances = Annotated[list[Annotated[float, Field(ge=0, lt=1)]], Field(min_length=4, max_length=4)]
_BYTES_PER_LIFE = 50_000  # About 100 simulated half-years.
# The least that the solver needs, for each point of a couple's assets, experience and education.
_BYTES_WITH_STAGES, _BYTES_WITH_BIRTHDAYS = 1_000_000, 5_000_000


class Benefits(Section):
    assistance: float = about("the floor, as a share of `system.floor`", ge=0.01, le=5)
    replacement_rate: float = about("of net earnings, for the childless", ge=0, le=1.5)
    parents_premium: float = about("by which parents' rate is higher, as a share of it", ge=0, le=1)
    extra_periods: int = about("half-years added to every entitlement", ge=0, le=4)
    flat_tax: float = about("on net income other than pensions and assistance", ge=-1, le=0.9)


class Policy(Benefits):
    balance: bool = about("set flat_tax so that revenue equals the baseline's")


class System(Section):
    floor: PositiveFloat = about("a month, for a single without children")
    asset_limit: float = about("the most that a claimant may keep", ge=100, le=200_000)
    retirement_asset_test: bool = about("assumed: wealth at 65 decides on assistance for good")
    benefit_cap: Money = about("a month, on unemployment insurance")
    child_benefit: Money = about("a month, for each child")
    infant_care: Pair = about("a month, part-time and full-time, for a child under 3")
    toddler_care: Pair = about("the same, from 3 to 6")
    contribution_rate: float = about("of employees, and again of employers", ge=0, le=0.5)
    contribution_cap: Money = about("of monthly earnings")
    solidarity: Probability = about("the surcharge on income tax")
    pension_factor: Money = about("Ξ in eq. 33")


class Wage(Section):
    intercept: float = about("of the log hourly wage in Deutsche Mark", ge=0, le=6)
    experience: float = about("for 40 years", ge=-2, le=2)
    education: float = about("for 12 years or more", ge=-2, le=2)
    stays_high: Share = about("the chance that κ stays at 1")
    turns_high: Share = about("the chance that κ rises to 1")
    loading: float = about("of κ", ge=0, le=3)
    error_sd: float = about("of measured log wages", ge=0, le=1)


Shift = Annotated[float, Field(ge=-10, le=10)]


class Taste(Section):
    intercept: Shift = about("of log η in eq. 3", 0.0)
    infant: Shift = about("if the youngest child is under 3", 0.0)
    toddler: Shift = about("if it is from 3 to 6", 0.0)
    over_50: Shift = 0.0
    married_over_50: Shift = 0.0


class Search(Section):
    intercept: Shift = about("of log χ in eq. 9")
    over_50: Shift
    education: Shift
    married: Shift


class Sex(Section):
    risk_aversion: float = about("ρ", ge=1.05, le=6)
    single_shock_sd: float = about("ς", ge=0.001, le=20)
    married_shock_sd: float = Field(ge=0.001, le=20)
    high_education: Share = about("the share with 12 years or more")
    early_retirement: float = about("the first age at which it is open", ge=50, le=65)
    life_expectancy: float = Field(ge=68, le=110)
    spouse_education: Pair = about("the intercept and slope in eq. 32")
    single_job_loss: Chances = about("low and high education under 50, then from 50")
    married_job_loss: Chances
    wage: Wage
    search: Search
    full_time: Taste


class Women(Sex):
    part_time: Taste


class Couples(Section):
    weight: float = about("α, the wife's", ge=0.05, le=0.95)
    complementarity: Shift = about("η3, of the spouses' leisure")
    wage_correlation: float = about("of the shocks to κ", ge=-0.99, le=0.99)
    education_variance: PositiveFloat = about("in eq. 32")
    education_offset: float = about("assumed: what eq. 32 adds to years of education")
    same_luck_at_marriage: bool = about("assumed: singles marry those of their own κ if they can")


class Society(Section):
    marriage: bool = about("false for a society of singles")
    education: Literal["both", "low", "high"]
    years: list[Annotated[int, Field(ge=10, le=19)]] = about(
        "assumed: of education; the first is low"
    )
    shares: list[PositiveFloat] = about("assumed: of the other years, among the highly educated")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, *high = self.years or [12]
        if not (high and low < 12 <= min(high) and len(high) == len(self.shares)):
            raise InputError(
                f"society.years = {self.years} must hold one number under 12, and then one of at "
                "least 12 for each of society.shares."
            )
        return self


class Hazards(Section):
    """Chances for each half-year, by one's own age and education; divorce by the wife's.

    Where the two sexes would have different numbers of weddings, their harmonic mean takes place.
    """

    age: list[float] = about("in steps of a year or less, from 18 or earlier to 64 or later")
    marriage_women_low: list[float]
    marriage_women_high: list[float]
    marriage_men_low: list[float]
    marriage_men_high: list[float]
    divorce_low: list[float]
    divorce_high: list[float]
    birth_single_low: list[float]
    birth_single_high: list[float]
    birth_married_low: list[float]
    birth_married_high: list[float]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        ages = self.age
        if not ages or ages[0] > 18 or ages[-1] < 64:
            covered = f"runs from {ages[0]:g} to {ages[-1]:g}" if ages else "is empty"
            raise InputError(f"hazards.age {covered}. Give every age from 18 to 64.")
        for low, high in pairwise(ages):
            if not 0 < high - low <= 1:
                fault = "has a gap" if high > low else "does not rise"
                raise InputError(
                    f"hazards.age {fault} from {low:g} to {high:g}. Give each age once."
                )
        for name, chances in list(self)[1:]:
            if len(chances) != len(ages):
                raise InputError(
                    f"hazards.{name} has {len(chances)} values for {len(ages)} ages. With other "
                    "ages than the shipped ones, give every column."
                )
            for age, chance in zip(ages, chances, strict=True):
                if not 0 <= chance <= 1:
                    raise InputError(
                        f"hazards.{name} = {chance:g} at age {age:g} must lie in [0, 1]."
                    )
        return self


class Grid(Section):
    assets: int = about("points for couples; singles have four times as many", ge=8, le=1000)
    top: float = about("a household's largest assets", ge=500_000)
    experience: int = about("points for each spouse; singles have more", ge=2, le=20)
    exact_children: bool = about("whether children age by birthdays, or by four random stages")


class Panel(Section):
    people: int = about("half of them women", ge=200)
    seed: int = Field(ge=0)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        check_memory(f"panel.people = {self.people}", 0, _BYTES_PER_LIFE * self.people)
        return self


class Parameters(Section):
    preset: Literal["coarse", "full"] = about("it supplies the grid and the panel's size")
    demography: Literal["assumed", "own"] = about("or a file with the columns of [hazards]")
    singles_shocks: Literal["logit", "normal"] = about("normal ones are known before search")
    consumption_unit: PositiveFloat = about("euros a half-year that count as 1 in utility")
    beta: float = about("the discount factor, a year", gt=0.5, le=1.1)
    interest_rate: float = about("a year", ge=0, le=0.1)
    policy: Policy
    baseline: Benefits = about("against which revenue and welfare are measured")
    system: System
    society: Society
    women: Women
    men: Sex
    couples: Couples
    grid: Grid
    panel: Panel
    hazards: Hazards = about("assumed: chances for each half-year")

    @model_validator(mode="after")
    def _couples_fit(self) -> Self:
        grid, educations = self.grid, 4 if self.society.education == "both" else 1
        points = educations * grid.experience**2 * grid.assets * self.society.marriage
        check_memory(
            f"grid.assets = {grid.assets} with grid.experience = {grid.experience}",
            0,
            points * (_BYTES_WITH_BIRTHDAYS if grid.exact_children else _BYTES_WITH_STAGES),
        )
        return self
