"""The whole economy as one DAG: its steady state and its responses to shocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from hank_spouse import Equilibrium, InputError, Person, Solution, SolverError
from hank_spouse.toolkit import (
    BaseEconomy,
    kept,
    prefixed,
    require,
    weighted_sums,
)

from sequence_jacobian import SteadyStateDict
from sequence_jacobian.blocks.block import Block
from sequence_jacobian.blocks.simple_block import SimpleBlock

from . import blocks
from .cycle import AGGREGATES, MOVED, Cycle
from .moments import couple_moments, moments
from .parameters import TYPES, Parameters, Shock
from .population import Population, populations
from .worker import FLOWS, FRICTIONS, OWN

UNKNOWNS = ("output", "r", "debt")
TARGETS = ("labor_gap", "asset_gap", "budget_gap")
ELASTICITIES = ("finding_elasticity", "offer_elasticity", "separation_elasticity")


class Economy(BaseEconomy[Parameters]):
    """The spousal-insurance economy."""

    def __init__(
        self,
        parameters: Parameters,
        households: Iterable[Population] | None = None,
        name: str = "business-cycle",
        *,
        reported: Sequence[str] | None = None,
    ) -> None:
        household_types = populations(parameters).values() if households is None else households
        self._declared = {population.name: population for population in household_types}
        self._groups = {g: p.mass for p in self._declared.values() for g in p.groups}
        self._reported_groups = list(self._groups if reported is None else reported)
        self._unknowns: Sequence[str] = UNKNOWNS
        self._targets: Sequence[str] = TARGETS
        super().__init__(parameters, self._blocks(), name)

    def swap(
        self,
        *parts: Block | Person,
        inputs: Mapping[str, float] | None = None,
        unknowns: Sequence[str] = (),
        targets: Sequence[str] = (),
    ) -> Self:
        """Another economy, with your blocks or persons in it. This one is unchanged.

        A block replaces the one of its name, and takes over the outputs that it shares with any
        other; otherwise it is added. A `Person` replaces the one of that name. `inputs` gives the
        steady-state values of the inputs that are new. Each may be shocked, unless it is among
        the further `unknowns` that keep further `targets` at zero.
        """
        if taken := [name for name in inputs or () if name in MOVED]:
            raise InputError(f"'{taken[0]}' is the name of a shock. Rename that input.")
        other = super().swap(*parts, inputs=inputs)
        model, where = other.model, "the swapped economy"
        require(unknowns, model.inputs, "input", where)
        require(targets, model.outputs, "target", where)
        other._unknowns = tuple(
            x for x in dict.fromkeys([*self._unknowns, *unknowns]) if x in model.inputs
        )
        other._targets = tuple(
            x for x in dict.fromkeys([*self._targets, *targets]) if x in model.outputs
        )
        return other

    def _keys(self) -> dict[str, str]:
        keys = {name: f"government.{name}" for name, _ in self.parameters.government}
        keys |= {"tax_ss": "government.tax", "r": "interest_rate"}
        for kind, groups in TYPES.items():
            keys |= {f"{kind}_{name}": f"{kind}.beta" for name in ("beta", "patience")}
            for group in groups:
                keys |= {f"{group}_{name}": f"{group}.{name}" for name in (*OWN, *ELASTICITIES)}
                keys |= {f"{group}_{name}_ss": f"{group}.{name}" for name in FRICTIONS}
        return keys | {"couples_loss_correlation": "couples.loss_correlation"}

    @kept
    def _populations(self) -> dict[str, Population]:
        if not self._swaps:
            return self._declared
        ss, homes = self.steady_state, {name: self.model[name] for name in self._declared}
        return {
            name: replace(self._declared[name], household=x, inputs=x.M.inv @ ss[x.inputs].toplevel)
            for name, x in homes.items()
        }

    def _blocks(self) -> list[Block]:
        kinds = {name: population.mass for name, population in self._declared.items()}
        sums = {
            total: {f"{name}_{total}": mass for name, mass in parts.items()}
            for parts, totals in (
                (kinds, ("assets", "consumption")),
                (self._groups, ("labor", "claims")),
            )
            for total in totals
        }
        dag = [blocks.firm, blocks.tax_rule, blocks.budget, blocks.markets]
        dag.append(weighted_sums("totals", sums))
        for name, population in self._declared.items():
            dag += [population.household, prefixed(blocks.discounting, name, ["discount_shock"])]
            for group in population.groups:
                dag.append(prefixed(blocks.frictions, group, ["output", "output_ss"]))
                if f"{group}_EU_mass" in population.household.outputs:
                    dag.append(prefixed(blocks.flow_rates, group, []))
        return dag

    def solution(self, household: str) -> Solution:
        """The steady state of `single_men`, `single_women` or `couples`."""
        require([household], self._populations, "household type", "the economy")
        return self._populations[household].solve()

    @kept
    def steady_state(self) -> SteadyStateDict:
        """Every variable's steady state. Debt meets asset demand; spending balances the budget."""
        government = self.parameters.government
        values = {"tfp": 1.0, "discount_shock": 0.0, "persons": sum(self._groups.values())}
        values |= {"tax_ss": government.tax, "debt_feedback": government.debt_feedback}
        for name, population in self._declared.items():
            inputs = population.inputs
            values |= {**inputs, f"{name}_patience": inputs[f"{name}_beta"]}
            for group in population.groups:
                settings = self.parameters.group(group)
                values |= {f"{group}_{key}": getattr(settings, key) for key in ELASTICITIES}
                values |= {f"{group}_{key}_ss": inputs[f"{group}_{key}"] for key in FRICTIONS}
        # The shipped households ignore these three levels, so they are solved only once.
        output, debt, spending = 1.0, 1.0, 0.0
        for _ in range(60):
            values |= {"output": output, "output_ss": output, "debt": debt, "debt_ss": debt}
            state = self._evaluate(values | {"spending": spending}, trial=True)
            gaps = [state.toplevel.get(name, 0.0) for name in TARGETS]
            if max(map(abs, gaps)) < 1e-9 * max(debt, 1):
                self._check_overrides(state.toplevel)
                return state
            output, debt, spending = np.add([output, debt, spending], gaps).tolist()
            if not (output > 1e-9 and debt > 1e-9):
                raise SolverError(
                    f"The steady state has output {output:.3g} and assets {debt:.3g}, so its "
                    "markets cannot respond to shocks. Lower the work costs or raise the discount "
                    "factors."
                )
        gap, name = max(zip(gaps, TARGETS, strict=True), key=lambda pair: abs(pair[0]))
        raise SolverError(
            f"No steady state was found: {name} stays at {gap:.2g}. Output, debt and spending are "
            "set to close the gaps, so a block that gives one must give exactly its level. Take "
            "it, unrounded, from the `steady_state` of the economy before the swap."
        )

    def moments(self) -> pd.Series:
        """Stocks, flows, MPCs and the added worker effect, as fractions."""
        by_name: dict[str, float] = {}
        for population in self._populations.values():
            by_name |= moments(population)
        if "couples" in self._populations:
            by_name |= couple_moments(
                self._populations["couples"].household, self.solution("couples")
            )
        by_name |= {name: self.steady_state[name] for name in ("output", "debt", "spending")}
        return pd.Series(by_name, name="value").rename_axis("moment")

    def _swapped_variables(self) -> list[str]:
        """The variables that swapped blocks added or took over."""
        simple_blocks = (x for x in self._own_blocks if isinstance(x, SimpleBlock))
        names = [name for block in simple_blocks for name in block.outputs]
        names += [name for name in self.model.outputs if name not in self._shipped.outputs]
        names += [name for name in self._unknowns if name not in UNKNOWNS]
        known = {*self.model.outputs, *self._unknowns} - {*self._targets, *AGGREGATES}
        return [name for name in dict.fromkeys(names) if name in known]

    @kept
    def _cycle(self) -> Cycle:
        return Cycle(
            parameters=self.parameters,
            model=self.model,
            steady_state=lambda: self.steady_state,
            unknowns=self._unknowns,
            targets=self._targets,
            households=list(self._declared),
            groups=self._groups,
            reported=self._reported_groups,
            added=list(self._added),
            swapped=self._swapped_variables(),
            remedy="Try other coefficients in your rules, or smaller elasticities."
            if self._swaps
            else "Try a lower government.debt_feedback, or elasticities nearer the paper's.",
        )

    def equilibrium(
        self, shocks: Sequence[str] = ("discount",), flows: Sequence[str] = ()
    ) -> Equilibrium:
        """The linearised economy, ready for these `shocks`.

        Its responses have every variable of the DAG, the `flows` among them.
        """
        require(flows, FLOWS, "flow", "the economy")
        return self._cycle.equilibrium(shocks, (), Equilibrium, complete=True)

    def respond(
        self,
        shock: str | None = None,
        *,
        size: float | None = None,
        persistence: float | None = None,
        nonlinear: bool = False,
        flows: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Responses in percent to one `shock`, or to all that the parameters switch on.

        `r` (monthly), `tax`, `goods_gap` and the variables of swapped blocks are in points.
        `size` and `persistence` default to the parameters' values, or to 0.001 and 0.95.
        """
        shocks, cycle = self.parameters.active_shocks(), self._cycle
        if shock is not None:
            require([shock], cycle.moved, "shock", "the economy")
            configured = vars(self.parameters.shocks).get(shock, Shock())
            values = {
                "size": (configured.size or 0.001) if size is None else size,
                "persistence": configured.persistence if persistence is None else persistence,
            }
            shocks = {shock: Shock.from_keys(values)}
        elif size is not None or persistence is not None:
            raise InputError("Name the shock whose size or persistence this is.")
        equilibrium = cycle.equilibrium(list(shocks), flows)
        solve = equilibrium.transition if nonlinear else equilibrium.respond
        return 100 * cycle.relative(solve(cycle.inputs(shocks)), flows)

    def volatility(self) -> pd.Series:
        """Each variable's standard deviation in percent, when the shocks recur independently."""
        shocks = self.parameters.active_shocks()
        return sum(self._cycle.variance(x, self.respond(x)) for x in shocks) ** 0.5


# The functions below serve this paper's experiments. As methods they would be public API.


def households_of(economy: Economy) -> Mapping[str, Population]:
    """The economy's household types by name, with any swapped blocks in them."""
    return economy._populations


def cycle_of(economy: Economy) -> Cycle:
    return economy._cycle
