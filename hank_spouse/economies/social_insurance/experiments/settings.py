"""What each experiment's scenario file holds, beyond the economy's parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hank_spouse.toolkit import ByName, Calibrate, Reading, Scenario, Section, Sweep, about

from ..parameters import Pair, Parameters


class Inference(Section):
    panel: str = about("a file of your own; empty for the moments that the paper observes", "")
    parameters: list[str] = about("those to estimate; empty for the paper's 44", [])
    moments: list[str] = about("the starts of the names of those to match; empty for all", [])
    bootstrap: int = about("samples of households, for the weights", 500, ge=150, le=100_000)
    iterations: int = about("the most steps of the search", 30, ge=1)
    bounds: ByName[Pair] = about("[lowest, highest] by parameter", {})


class Families(Parameters, Scenario):
    pass


class Baseline(Families):
    variants: bool = about("also solve Table 5 and Figures 2 and 6", True)
    calibrate: Calibrate = about("for `hank-spouse calibrate`", Calibrate())
    smm: Inference = about("for `hank-spouse estimate smm`", Inference())
    table: Reading = about("how to read smm.panel", Reading())


class Reforms(Section):
    assistance: list[Annotated[float, Field(ge=0.01, le=5)]] = Field(min_length=1)
    replacement_rates: list[Annotated[float, Field(ge=0, le=1.5)]] = Field(min_length=1)
    societies: list[Literal["singles", "marriage"]] = Field(min_length=1)
    education: list[Literal["both", "low", "high"]] = about("one society for each", min_length=1)
    one_rate: bool = about("whether reforms set policy.parents_premium to 0")

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        Sweep.check_size(
            "[reforms]", [len(values) for _, values in self if isinstance(values, list)]
        )
        return self


class Optimal(Families):
    reforms: Reforms
    sweep: Sweep = about("where the reforms are solved", Sweep())
