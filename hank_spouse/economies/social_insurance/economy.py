"""The economy under one policy, and what can be asked of it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Self

import pandas as pd

from hank_spouse import InputError, Person, Population, PopulationSolution
from hank_spouse.toolkit import BaseEconomy, kept

from sequence_jacobian import SteadyStateDict
from sequence_jacobian.blocks.block import Block

from . import blocks, families, groups, lives, moments, responses, swapping, welfare
from .funding import SLOPE, Funding, fund
from .parameters import Benefits, Parameters
from .persons import NAMES


def _inputs(p: Parameters) -> dict[str, float]:
    inputs = {name: getattr(p.policy, name) for name in blocks.INPUTS}
    return inputs | ({"wage_correlation": p.couples.wage_correlation} if p.society.marriage else {})


@lru_cache(maxsize=8)
def _baseline(settings: str) -> tuple[float, welfare.Yardstick]:
    """The baseline's revenue and utility, cached for the next policy of a sweep."""
    p = Parameters.model_validate_json(settings)
    solution = blocks.people(p, welfare.outcomes).solve(_inputs(p))
    outputs = solution.outputs
    return outputs["people_revenue"] / outputs["people_born"], welfare.Yardstick(p, solution)


class Economy(BaseEconomy[Parameters]):
    """Singles and couples under one policy. The search for its flat tax starts from any `guess`."""

    def __init__(self, parameters: Parameters, guess: Funding | None = None) -> None:
        self._guess = guess
        self._people = blocks.people(parameters, None)
        dag = [self._people, blocks.lifetimes, blocks.government]
        super().__init__(parameters, dag, "social-insurance")

    def _keys(self) -> dict[str, str]:
        keys = {name: f"policy.{name}" for name in blocks.INPUTS}
        return keys | {"wage_correlation": "couples.wage_correlation"}

    def swap(self, *parts: Block | Person, inputs: Mapping[str, float] | None = None) -> Self:
        shipped = {person.name: person for person in self._people.members}
        for part in parts:
            if isinstance(part, Block) and part.name == "people":
                if not isinstance(part, Population):
                    raise InputError("The block 'people' must be a Population, like the one here.")
                for new, old in zip(part.members, shipped.values(), strict=True):
                    swapping.check(new, old)
            elif isinstance(part, Person) and part.name in shipped:
                if part.name in NAMES[0, 1] and not self.parameters.society.marriage:
                    raise InputError(
                        f"Swapping the {part.name} would have no effect with society.marriage = "
                        "false."
                    )
                swapping.check(part, shipped[part.name])
        return super().swap(*parts, inputs=inputs)

    @property
    def _reformed(self) -> bool:
        p = self.parameters
        return (
            bool(self._swaps) or Benefits(**p.policy.model_dump(exclude={"balance"})) != p.baseline
        )

    def _base(self) -> tuple[float, welfare.Yardstick]:
        p = self.parameters.updated({"policy": self.parameters.baseline.model_dump()})
        p = p.updated({"panel": {"people": 200, "seed": 0}})  # No draw enters the baseline.
        return _baseline(p.model_dump_json(include=set(Parameters.model_fields)))

    def _fund(self, inputs: dict[str, float]) -> Funding:
        def surplus(tax: float) -> float:
            return float(self._evaluate(inputs | {"flat_tax": tax})["surplus"])

        return fund(surplus, self.parameters.policy, self._guess)

    @kept
    def _solved(self) -> tuple[PopulationSolution, SteadyStateDict]:
        inputs = _inputs(self.parameters) | {"required_revenue": 0.0}
        required = self._base()[0] if self._reformed else self._evaluate(inputs)["revenue"]
        inputs["required_revenue"] = required
        slope: dict[str, float] = {}
        if funded := self._reformed and self.parameters.policy.balance:
            inputs["flat_tax"], slope[SLOPE] = self._fund(inputs)
        state = dict(self._evaluate(inputs).toplevel) | slope
        # Revenue jumps a little when a point of the grid starts to claim, so no tax is exact.
        state["unforeseen_tax"] = rest = -funded * state["surplus"]
        state["revenue"] += rest * state["net_income"]
        state["surplus"] += rest
        solution = self._solve("people", inputs)
        if self.parameters.society.marriage:
            families.warn_if_unmatched(self.parameters, groups.totals(solution.by_age))
        return solution, SteadyStateDict(state)

    @property
    def steady_state(self) -> SteadyStateDict:
        """Households plan on `flat_tax`, and welfare also counts the small `unforeseen_tax`."""
        return self._solved[1]

    @property
    def solution(self) -> PopulationSolution:
        """The solved population. Its `age` is that of the women, and men are 2.5 years older."""
        return self._solved[0]

    @kept
    def _lives(self) -> pd.DataFrame:
        return lives.draw(self.parameters, self.model["people"], self.solution)

    def simulate(self) -> pd.DataFrame:
        """A panel by (person, age), like the paper's data."""
        return lives.panel(self.parameters, self._lives)

    def moments(self) -> pd.Series:
        """Tables 10 to 13 from the panel, and then exact employment and wealth by group."""
        parts = [moments.Moments(self.simulate()).means(), groups.means(self.solution.by_age)]
        return pd.concat(parts).dropna().rename("value").rename_axis("moment")

    @kept
    def _gains(self) -> dict[str, float]:
        if not self._reformed:
            return dict.fromkeys(["gain", "share", "women", "men"], 0.0)
        swapping.require_same_tastes(self.model["people"], self._people)
        baseline, planned = self._base()[1], welfare.utilities(self.parameters, self.solution)
        return baseline.gain(planned - self.steady_state["unforeseen_tax"] * baseline.refund)

    def welfare(self) -> pd.Series:
        """The `gain` over the baseline in euros a person, its `share` of consumption, by sex."""
        return pd.Series(self._gains, name="welfare")

    def survival(self) -> pd.DataFrame:
        """The share of insured job losers who are still out of work, by sex, age and months.

        Columns: this policy, one with 6 `more_months`, and one with a `higher_rate` by 10 points.
        """
        p, (solution, state) = self.parameters, self._solved
        losers, block = responses.job_losers(p, self._lives), self.model["people"]
        now, rate = {name: state[name] for name in block.inputs}, state["replacement_rate"] + 0.1
        premium = state["parents_premium"] * state["replacement_rate"] / rate
        variants = {
            "more_months": {"extra_periods": state["extra_periods"] + 1},
            "higher_rate": {"replacement_rate": rate, "parents_premium": premium},
        }
        curves = {"baseline": responses.survival(p, losers, solution, 0)}
        for name, changes in variants.items():
            more = int("extra_periods" in changes)
            curves[name] = responses.survival(p, losers, block.replace().solve(now | changes), more)
        return pd.DataFrame(curves)

    def spouses_response(self) -> pd.DataFrame:
        """The rise in `wives`' and `husbands`' employment, by years since the other lost a job."""
        return responses.to_job_loss(self.parameters, self._lives, self.solution)
