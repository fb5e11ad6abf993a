"""What each experiment's scenario file holds, beyond the economy's parameters."""

from ...models.earnings_risk.parameters import Parameters
from ...models.settings import about
from ..schema import Calibrate, Scenario


class Workers(Parameters, Scenario):
    pass


class Baseline(Workers):
    calibrate: Calibrate = about("for `hank-spouse calibrate`", Calibrate())


class Compare(Workers):
    variants: bool = about("also solve Tables VII, C.2 and C.3, and the other readings", True)
