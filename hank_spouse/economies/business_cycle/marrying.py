"""The same economy, in which singles marry and couples part (Bardóczy 2021, section 7).

Everything is per person. A couple's assets are the sum of two singles', and are halved when it
parts. Marriages end at the rate that keeps the married share, so that rate stands for deaths too.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import pandas as pd

from hank_spouse import InputError, Person, Population, PopulationSolution
from hank_spouse.toolkit import Array, Series, prefixed

from sequence_jacobian import simple
from sequence_jacobian.blocks.block import Block

from . import blocks, worker
from .economy import Economy
from .parameters import GROUPS, TYPES, MarryingParameters
from .population import populations

Rule = Callable[..., Any]


@simple
def totals(
    people_labor: Series, people_claims: Series, people_assets: Series, people_consumption: Series
) -> Series:
    labor, claims = 1 * people_labor, 1 * people_claims
    assets, consumption = 1 * people_assets, 1 * people_consumption
    return labor, claims, assets, consumption


def of_persons(married_share: Any) -> Any:
    """From the married share of households to that of persons."""
    return 2 * married_share / (1 + married_share)


def monthly(yearly: Any) -> Any:
    return yearly / 12


def parting_rate(married: Any, next_married: Any, marriage_rate: Any) -> Any:
    """The chance that a marriage ends, which takes the share of persons `married` to the next."""
    return (married - next_married + marriage_rate * (1 - married)) / married


def scaled(rule: Rule, arguments: Sequence[str], factor: str) -> Rule:
    """`rule`, which now also asks for a `factor` and multiplies any of `arguments` by it."""
    signature = inspect.signature(rule)
    if not set(arguments) & set(signature.parameters):
        return rule

    def changed(**values: Any) -> Any:
        by = values.pop(factor)
        return rule(**{name: x * by if name in arguments else x for name, x in values.items()})

    extra = inspect.Parameter(factor, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [*signature.parameters.values(), extra]
    vars(changed)["__signature__"] = signature.replace(parameters=parameters)
    return changed


def rescaled(person: Person, arguments: Sequence[str], factor: str, **changes: Any) -> Person:
    """`person`, with all functions `scaled`. The `changes` declare the factor."""
    assert person.transition
    return replace(
        person,
        income=scaled(person.income, arguments, factor),
        transition=scaled(person.transition, arguments, factor),
        outcomes={name: scaled(rule, arguments, factor) for name, rule in person.outcomes.items()},
        **changes,
    )


def _spouse(person: Person, equivalence_scale: float) -> Person:
    """With weights of a half, doubled costs give the paper's couple, which adds its members'."""

    def utility(option: Array, work_cost: float, search_cost: float) -> Array:
        return 2 * worker.utility(option, work_cost, search_cost) - math.log(equivalence_scale)

    return replace(person, utility=utility)


class MarryingEconomy(Economy):
    """The business cycle of one `Population`.

    Args:
        changed: What to do to each person first.
        affinity: That of the `Population`.
        inputs: The values of any inputs that those two add.
    """

    def __init__(
        self,
        parameters: MarryingParameters,
        changed: Callable[[Person], Person] = lambda person: person,
        affinity: Rule | None = None,
        inputs: Mapping[str, float] | None = None,
    ) -> None:
        married, flows = of_persons(parameters.couples.share), parameters.marriage
        rates = {"marriage_rate": monthly(flows.rate)}
        rates["divorce_rate"] = parting_rate(married, married, rates["marriage_rate"])
        if rates["divorce_rate"] > 1:
            raise InputError(
                f"marriage.rate = {flows.rate:g} is too high for couples.share = "
                f"{parameters.couples.share:g}: marriages would last less than a month."
            )
        kinds = []
        for name, kind in populations(parameters).items():
            members = [changed(replace(x, flows={})) for x in kind.household.members]
            block, mass = kind.household.replace(members=members), (1 - married) / 2
            if name == "couples":
                spouses = [_spouse(x, flows.equivalence_scale) for x in members]
                block, mass = block.replace(members=spouses, weight=0.5), married / 2
            values = {**kind.inputs, **rates, **(inputs or {})}
            kinds.append(replace(kind, household=block, mass=mass, inputs=values))
        *singles, couples = (kind.household for kind in kinds)
        self._people = Population(
            "people",
            singles,
            couples,
            marriage="marriage_rate",
            divorce="divorce_rate",
            affinity=affinity,
        )
        super().__init__(parameters, kinds, "marriage", reported=[])

    def _blocks(self) -> list[Block]:
        dag = [self._people, totals, blocks.firm, blocks.tax_rule, blocks.budget, blocks.markets]
        dag += [prefixed(blocks.discounting, name, ["discount_shock"]) for name in TYPES]
        return dag + [prefixed(blocks.frictions, x, ["output", "output_ss"]) for x in GROUPS]

    @property
    def population(self) -> PopulationSolution:
        return self.steady_state.internals["people"]

    def solution(self, household: str) -> NoReturn:
        raise InputError(
            f"Here '{household}' is not solved alone, because people move between households. Use "
            f"population.to_frame('{household}')."
        )

    def moments(self) -> pd.Series:
        """Employment and unemployment by group, assets by household, and the aggregates."""
        names = [f"{group}.{x}" for group in GROUPS for x in ("employment", "unemployment")]
        names += [*(f"{kind}.assets" for kind in TYPES), "output", "debt", "spending"]
        values = {name: self.steady_state[name.replace(".", "_")] for name in names}
        return pd.Series(values, name="value").rename_axis("moment")
