"""What the household blocks share as blocks of sequence-jacobian.

The library drops names and options that it does not know. These blocks refuse them.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..numerics.library import Block, OrderedSet, SteadyStateDict
from .family import Values
from .person import require

TOP_MASS = 1e-6  # More mass than this at the last point of the asset grid draws a warning.


class HouseholdBlock(Block):
    def __init__(self, name: str, inputs: list[str], outputs: list[str]) -> None:
        super().__init__()
        for output in outputs:
            if outputs.count(output) > 1 or output in inputs:
                raise InputError(f"{name} uses the name '{output}' twice. Rename an outcome.")
        self.name, self.inputs, self.outputs = name, OrderedSet(inputs), OrderedSet(outputs)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} '{self.name}'>"

    def _require_inputs(self, given: Values, needed: Iterable[str]) -> None:
        names = set(given.keys())
        if missing := [name for name in needed if name not in names]:
            raise InputError(f"{self.name} needs a value for: {', '.join(missing)}.")

    @staticmethod
    def _unchanged(solved: Values, inputs: Values) -> bool:
        return all(np.array_equal(inputs[name], value) for name, value in solved.items())

    def get_options(self, options: Any, kwargs: Any, method: str) -> Any:
        own = [*self.steady_state_options, *self.solve_steady_state_options]
        known = [*own, *self.solve_impulse_nonlinear_options]
        for option in (*options.get(self.name, {}), *kwargs):
            if option not in known:
                raise unknown_name("option", option, known, self.name)
        return super().get_options(options, kwargs, method)

    def steady_state(self, calibration: Any, *args: Any, **kwargs: Any) -> SteadyStateDict:
        self._require_inputs(calibration, self.inputs)
        return super().steady_state(calibration, *args, **kwargs)

    def process_outputs(self, ss: Any, inputs: Any, outputs: Any) -> Any:
        require(outputs or (), [*self.outputs, *self.inputs], "output", self.name)
        return super().process_outputs(ss, inputs, outputs)
