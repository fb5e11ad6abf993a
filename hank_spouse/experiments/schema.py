"""What every scenario file holds, whatever its model."""

from typing import Literal

from ..models.settings import Numbers, Pairs, Section, about

FORMAT = 1


class Calibrate(Section):
    parameters: list[str] = about("those to refit; empty for all that the paper fits", [])
    column: Literal["model", "data"] = about("the paper's column that supplies targets", "model")
    targets: Numbers = about("targets to add or change, by their names in summary.json", {})
    weights: Numbers = about("of relative errors, by target or by kind (flow, stock, mpc)", {})
    bounds: Pairs = about("[lowest, highest] by parameter", {})


class Scenario(Section):
    format: Literal[1] = about("of this file", 1)
    experiment: str = about("what to run; see `hank-spouse list`")
    description: str = ""
    calibration: str = about("a set or a file; it supplies only the parameters that are left out")
