"""What each experiment's scenario file holds, beyond the economy's parameters."""

from ...models.business_cycle.parameters import Parameters
from ...models.settings import about
from ..schema import Scenario


class Cycle(Parameters, Scenario):
    pass


class Baseline(Cycle):
    nonlinear: bool = about("solve the transition without linearising", False)
