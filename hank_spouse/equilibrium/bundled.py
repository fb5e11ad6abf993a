"""A quicker `Equilibrium` for models whose parameters will not be replaced."""

from typing import Any

from ..households.base import solution_of
from ..households.blocks import Household
from ..households.horizons.stationary.solution import stationary
from ..households.population.block import Population
from ..households.population.solution import solved_population
from ..numerics.library import Block, JacobianDict, OrderedSet
from .solver import Equilibrium


class Bundled(Equilibrium):
    """Differentiates a household once for all inputs that move in step with one variable.

    A couple's six search frictions all follow output, so they cost one Jacobian instead of six.
    """

    def _source(self, name: str) -> tuple[str, float] | None:
        """The variable of which `name` is a fixed multiple at every date, and that multiple."""
        for jacobian in self._jacobians.values():
            if len(row := jacobian.nesteddict.get(name, {})) == 1:
                ((source, matrix),) = row.items()
                if list(elements := getattr(matrix, "elements", {})) == [(0, 0)] and elements[0, 0]:
                    return source, elements[0, 0]
        return None

    def _moves(self, name: str) -> bool:
        """False for an output that depends on none of its block's moving inputs, such as a wage."""
        made = [x.nesteddict.get(name) for x in self._jacobians.values() if name in x.outputs]
        return name in (*self._unknowns, *self._shocks) or any(made)

    def _differentiate(self, block: Block, inputs: OrderedSet, outputs: OrderedSet) -> JacobianDict:
        if not isinstance(block, Household | Population) or block.M.map:
            return super()._differentiate(block, inputs, outputs)
        bundles: dict[str, dict[str, float]] = {}
        for name in filter(self._moves, inputs):
            source, weight = self._source(name) or (name, 1.0)
            bundles.setdefault(source, {})[name] = weight
        # Weights are relative to the largest, so that economies of other sizes share the result.
        sizes = {source: max(bundle.values(), key=abs) for source, bundle in bundles.items()}
        directions: dict[str, Any] = {
            source: tuple((name, round(w / sizes[source], 12)) for name, w in bundle.items())
            for source, bundle in bundles.items()
        }
        solution = solution_of(block, self.steady_state)
        solved = (
            stationary(solution) if isinstance(block, Household) else solved_population(solution)
        )
        matrices = solved.jacobians(list(directions.values()), list(outputs), self.horizon)
        rows = {o: {s: sizes[s] * matrices[o][d] for s, d in directions.items()} for o in outputs}
        return JacobianDict(rows, outputs, OrderedSet(directions), block.name, self.horizon)
