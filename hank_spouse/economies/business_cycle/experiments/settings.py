"""What each experiment's scenario file holds, beyond the economy's parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from hank_spouse import InputError
from hank_spouse.toolkit import ByName, Calibrate, Paper, Scenario, Section, about, check_memory

from ..parameters import MarryingParameters, Parameters, Persistence, Probability

Share = Annotated[float, Field(gt=0, lt=1)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
_BYTES_PER_MONTH = 100  # Of a simulated couple, while its months are summed into years.


class Cycle(Parameters, Scenario):
    pass


class CalibrateCycle(Calibrate):
    measured: ByName[float] = about(
        "what `flows` measured; a target that still has this value may be missed", {}
    )


class Smm(Section):
    parameters: list[str] = about("those to estimate; empty for the paper's", [])
    paper_targets: bool = about("whether the paper's moments are among the targets", True)
    average: int = about(
        "periods in each observation; 3 turns months into quarters", 1, ge=1, le=120
    )
    hp_smoothing: float = about("the HP filter's λ; 0 for no filter", 0.0, ge=0, le=1e8)
    hp_variables: list[str] = about("the variables to filter; empty for all", [])
    weighting: Literal["optimal", "identity"] = about(
        "optimal divides by standard errors", "optimal"
    )
    targets: ByName[Pair] = about('to add or change: "sd(output)" = [value, standard error]', {})
    bounds: ByName[Pair] = about("[lowest, highest] by parameter", {})


class Baseline(Cycle):
    nonlinear: bool = about("solve the transition without linearising", False)
    calibrate: CalibrateCycle = about("for `hank-spouse calibrate`", CalibrateCycle())
    smm: Smm = about("for `hank-spouse estimate smm`", Smm())


class Marriage(Section):
    married_share: Probability = about("of all households")


class MarriageScenario(Cycle):
    counterfactual: Marriage


class History(Section):
    years: list[int] = about("the first and the last are steady states", min_length=2)
    married_share: list[Share] = about("of households, in those years")
    rate_years: list[int] = about("after them, the rate reaches marriage.rate in the last year")
    marriage_rate: list[Annotated[float, Field(gt=0, le=6)]] = about("in rate_years")
    settling: float = about("further years until the economy is at its steady state", ge=1)

    @model_validator(mode="after")
    def _dated(self) -> Self:
        for dates, key in (("years", "married_share"), ("rate_years", "marriage_rate")):
            years, values = getattr(self, dates), getattr(self, key)
            if len(values) != len(years) or years != sorted(set(years)):
                raise InputError(
                    f"history.{dates} must rise, and history.{key} must have a value for each of "
                    f"its {len(years)} years. It has {len(values)}."
                )
        if not all(self.years[0] <= x < self.years[-1] for x in self.rate_years):
            raise InputError(
                f"history.rate_years must lie from {self.years[0]} to before {self.years[-1]}."
            )
        return self


class TransitionScenario(MarryingParameters, Scenario):
    history: History


Correlations = list[Annotated[float, Field(gt=-1, lt=1)]]


class Sorting(Section):
    productivity: Correlations = about("correlations between spouses' permanent productivity")
    job_stability: Correlations = about("between their permanent risks of job loss")
    job_losses: Correlations = about("amounts to add to couples.loss_correlation")
    permanent_variance: Share = about("the permanent part of the variance of log productivity")
    loss_spread: Share = about("the share by which a type's risk of job loss is higher or lower")

    @model_validator(mode="after")
    def _some(self) -> Self:
        lists = (self.productivity, self.job_stability, self.job_losses)
        if not any(lists) or any(len(set(x)) < len(x) or len(x) == 1 for x in lists):
            raise InputError(
                "Each list of correlations in [sorting] must be empty or have at least two "
                "different values, and one must not be empty."
            )
        return self


class SortingScenario(MarryingParameters, Scenario):
    sorting: Sorting


class Tilt(Section):
    singles: float = about("the factor on singles' replacement rate and cap", ge=0, le=3)


class SinglesScenario(MarryingParameters, Scenario):
    reform: Tilt


class Participation(Section):
    wage_ratio: PositiveFloat = about("women's mean productivity over men's")
    participation: Share = about("of married women")
    unemployment_rate: Share = about("of married women in the labour force")


class ParticipationScenario(Cycle):
    counterfactual: Participation


class Panel(Section):
    households: int = about("simulated couples", ge=100, le=200_000)
    years: int = about("over which households are ranked by earnings", ge=2, le=30)
    groups: int = about("of that ranking", ge=1, le=20)
    seed: int = about("of the random draws", ge=0)
    earnings_floor: PositiveFloat = about("replaces lower yearly earnings, in years of men's mean")
    recession_depth: float = about("fall in output at the start of the last year", ge=0, lt=1)
    recession_persistence: Persistence


class PanelScenario(Cycle):
    panel: Panel

    @model_validator(mode="after")
    def _panel_fits(self) -> Self:
        households, years = self.panel.households, self.panel.years
        label = f"panel.households = {households} with panel.years = {years}"
        check_memory(label, 0, _BYTES_PER_MONTH * 12 * years * households)
        return self


def _require_length(table: str, key: str, path: list[float], months: list[str]) -> None:
    if len(path) != len(months):
        raise InputError(
            f"{table}.{key} has {len(path)} values. Give one for each of the {len(months)} "
            f"{table}.months."
        )


class Spouse(Section):
    unemployment_rate: list[Annotated[float, Field(ge=0, lt=1)]] = about("observed, by month")
    job_loss: list[Probability] = about("observed EU rates; empty to infer them", [])


class Surprises(Section):
    months: list[str] = about("the first is normal; each later one is a surprise", min_length=2)
    job_finding: list[Share] = about("observed UE rates")
    correlation_factor: list[float] = about("times couples.loss_correlation")
    recovery: int = about("normal months to show afterwards, for either source", ge=0, le=600)
    regular_scale: Literal["log", "level"] = about("in which wives' regular rise is measured")
    married_men: Spouse
    married_women: Spouse

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        for key, path in self.flat().items():
            inferred = key.endswith("job_loss") and not path
            unused = "unemployment" in key and getattr(self, key.split(".")[0]).job_loss
            if isinstance(path, list) and not (inferred or unused):
                _require_length("paths", key, path, self.months)
        return self


class Chances(Section):
    separation_rate: list[Probability]
    finding_rate: list[Probability]


class Rates(Section):
    months: list[str] = about("each is a surprise", min_length=1)
    loss_correlation: list[float]
    married_men: Chances
    married_women: Chances

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        for key, path in self.flat().items():
            _require_length("rates", key, path, self.months)
        return self


def _inputs(table: Section) -> dict[str, object]:
    """A table without the length of the recovery, which applies to either source."""
    return table.model_dump(exclude={"recovery"})


class CovidScenario(Cycle):
    source: Literal["", "rates", "paths"] = about(
        "the table to use; if empty, [rates], unless you have changed [paths]", ""
    )
    rates: Rates = about("the couples' inputs themselves, month by month")
    paths: Surprises = about("observed series, whose changes are added to the steady state")

    @property
    def own_tables(self) -> list[str]:
        """Those of `rates` and `paths` that differ from the shipped ones."""
        shipped = Paper("scenarios").read("covid")
        tables = {"rates": self.rates, "paths": self.paths}
        return [
            name
            for name, table in tables.items()
            if _inputs(table) != _inputs(type(table).from_keys(shipped[name]))
        ]

    @property
    def table_used(self) -> str:
        return self.source or ("paths" if "paths" in self.own_tables else "rates")

    @model_validator(mode="after")
    def _changes_are_used(self) -> Self:
        if idle := [name for name in self.own_tables if name != self.table_used]:
            raise InputError(
                f"You changed [{idle[0]}], but the run would use [{self.table_used}]. Change one "
                "of the two, and let `source` name it."
            )
        return self
