"""What each experiment's scenario file holds, beyond the economy's parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...errors import InputError
from ...models.business_cycle.parameters import Parameters
from ...models.settings import Persistence, Positive, Probability, Section, Share, about
from ..schema import Calibrate, Scenario, Smm


class Cycle(Parameters, Scenario):
    pass


class Baseline(Cycle):
    nonlinear: bool = about("solve the transition without linearising", False)
    calibrate: Calibrate = about("for `hank-spouse calibrate`", Calibrate())
    smm: Smm = about("for `hank-spouse estimate smm`", Smm())


class Marriage(Section):
    married_share: Probability = about("of all households")


class MarriageScenario(Cycle):
    counterfactual: Marriage


class Participation(Section):
    wage_ratio: Positive = about("women's mean productivity over men's")
    participation: Share = about("of married women")
    unemployment_rate: Share = about("of married women in the labour force")


class ParticipationScenario(Cycle):
    counterfactual: Participation


class Panel(Section):
    households: int = about("simulated couples", ge=100, le=200_000)
    years: int = about("over which households are ranked by earnings", ge=2, le=30)
    groups: int = about("of that ranking", ge=1, le=20)
    seed: int = about("of the random draws", ge=0)
    earnings_floor: Positive = about("replaces lower yearly earnings, in years of men's mean")
    recession_depth: float = about("fall in output at the start of the last year", ge=0, lt=1)
    recession_persistence: Persistence


class PanelScenario(Cycle):
    panel: Panel


class Spouse(Section):
    unemployment_rate: list[Annotated[float, Field(ge=0, lt=1)]] = about("observed, by month")
    job_loss: list[Probability] = about("observed EU rates; empty to infer them", [])


class Surprises(Section):
    months: list[str] = about("the first is normal; each later one is a surprise", min_length=2)
    job_finding: list[Share] = about("observed UE rates")
    correlation_factor: list[float] = about("times couples.loss_correlation")
    recovery: int = about("normal months to show afterwards", ge=0, le=600)
    regular_scale: Literal["log", "level"] = about("in which wives' regular rise is measured")
    married_men: Spouse
    married_women: Spouse

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        for key, path in self.flat().items():
            if isinstance(path, list) and len(path) != len(self.months):
                inferred = key.endswith("job_loss") and not path
                unused = "unemployment" in key and getattr(self, key.split(".")[0]).job_loss
                if not (inferred or unused):
                    raise InputError(
                        f"paths.{key} has {len(path)} values. Give one for each of the "
                        f"{len(self.months)} paths.months."
                    )
        return self


class CovidScenario(Cycle):
    paths: Surprises
