"""The experiments, their settings, and where their code is. Listing them imports no solver."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from ..models.business_cycle.parameters import Parameters
from ..models.settings import Section
from .business_cycle import settings
from .schema import Scenario


class Model(NamedTuple):
    """`folder` names both its experiments' package and its data. The first set is the default."""

    folder: str
    parameters: type[Section]
    sets: tuple[str, ...]

    def function(self, name: str) -> Callable[..., Any]:
        module, function = name.split(":")
        return getattr(import_module(f".{self.folder}.{module}", __package__), function)


class Experiment(NamedTuple):
    model: Model
    schema: type[Scenario]
    function: str


_CYCLE = Model("business_cycle", Parameters, ("fitted", "published"))

EXPERIMENTS = {
    "business-cycle": Experiment(_CYCLE, settings.Baseline, "baseline:run"),
}
