"""The arguments that declare a household, which are the same for every horizon."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.chains.grids import Chain
from .person import Person, Rule, Setting, arguments, has_own_utility
from .statistics import Statistic


@dataclass(frozen=True, kw_only=True)
class Inheritance:
    """How the estate of each household that dies reaches the newborn that replaces it.

    Where births outnumber deaths, each estate is divided among that many more heirs.

    Attributes:
        received: What the heir gets from the closing `assets`; at least 0. It may ask for inputs.
        states: For states that run in families, the matrix from a parent's level at death to the
            child's at birth. It should keep the newborns' distribution of that state.
        percentiles: Percentiles of what estates give their heirs, before any sharing, as outputs.
            90 gives `NAME_inheritance_p90`.
        equal: Whether estates are shared, so that every newborn gets their mean. A parent's
            `states` then tell nothing about the child's assets, and cannot be given.
    """

    received: Rule
    states: Mapping[str, ArrayLike] = field(default_factory=dict)
    percentiles: Sequence[int] = ()
    equal: bool = False

    def __post_init__(self) -> None:
        if self.equal and self.states:
            raise InputError(
                f"With equal = True every newborn inherits the same, so states = "
                f"{list(self.states)} would have no effect. Leave out one of the two."
            )
        if not all(isinstance(p, int) and 0 < p < 100 for p in self.percentiles):
            raise InputError(f"percentiles = {self.percentiles!r} must be integers from 1 to 99.")


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """The arguments of `Household`, which documents them, and those that a `LifeCycle` adds."""

    members: Sequence[Person]
    assets: ArrayLike | Rule
    beta: Setting | Rule
    r: Setting = "r"
    risk_aversion: Setting | Rule = 1.0
    correlation: Mapping[str, tuple[str, str] | str] = field(default_factory=dict)
    joint_taste_scale: str = "largest"
    states: Mapping[str, Chain | Rule] = field(default_factory=dict)
    taxes: Rule | None = None
    utility: Rule | None = None
    outcomes: Mapping[str, Rule] = field(default_factory=dict)
    statistics: Mapping[str, Statistic] = field(default_factory=dict)
    survival: Setting | ArrayLike | Rule = 1.0
    bequest: Rule | None = None
    initial_assets: Setting = 0.0
    inheritance: Inheritance | None = None
    population_growth: Setting = 0.0
    weight: Setting | None = None
    thresholds: Sequence[float] | None = None
    tested_benefit: Rule | None = None
    asset_limit: Setting | None = None
    ages: Sequence[float] | None = None
    profiles: Mapping[str, ArrayLike] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("correlation", "states", "outcomes", "statistics", "profiles"):
            if not isinstance(value := getattr(self, name), Mapping):
                raise InputError(f"{name} = {value!r:.60} must be a dict, with a name for each.")
        for name, x in self.correlation.items():
            if not (isinstance(name, str) and (isinstance(x, str) or np.shape(x) == (2,))):
                raise InputError(
                    f"correlation = {self.correlation!r:.60} must map the name of an input to a "
                    "state, or to a pair (option, access state)."
                )
        levels = () if self.thresholds is None else self.thresholds
        listed = np.array(levels, object)
        if listed.ndim != 1 or not all(isinstance(x, Real) and math.isfinite(x) for x in listed):
            raise InputError(f"thresholds = {levels!r:.60} must be a list of levels of assets.")
        if not isinstance(self.inheritance, Inheritance | None):
            raise InputError(
                "inheritance must be an Inheritance, such as Inheritance(received=...)."
            )

    @cached_property
    def own_utilities(self) -> bool:
        """Whether the utility of consumption is made of the members' own."""
        return any(map(has_own_utility, self.members))

    @property
    def crra(self) -> bool:
        """Whether the utility of consumption is CRRA, with the household's risk aversion."""
        return not (self.utility or self.own_utilities)

    @property
    def mortal(self) -> bool:
        return self.ages is not None or not (
            isinstance(self.survival, int | float) and self.survival == 1
        )

    @property
    def has_births(self) -> bool:
        return self.mortal or self.population_growth != 0

    @cached_property
    def basic(self) -> bool:
        """Whether the members' own functions say everything, without hours or `assets_held`."""
        added: tuple[object, ...]
        added = self.states, self.taxes, not self.crra, self.outcomes, self.statistics
        added += self.tested_benefit, self.asset_limit is not None
        asked = (x for p in self.members for x in arguments(p.income))
        return "assets_held" not in asked and not (
            self.has_births or any(added) or any(p.hours for p in self.members)
        )
