"""The economy around its steady state: its shocks, equilibria, and the units of its responses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hank_spouse import Equilibrium
from hank_spouse.toolkit import Array, Bundled, require, variances

from sequence_jacobian import SteadyStateDict
from sequence_jacobian.blocks.block import Block

from .parameters import Parameters, Shock
from .worker import FLOWS

# The inputs that each shock moves.
MOVED = {
    "discount": ("discount_shock",),
    "productivity": ("tfp",),
    "spending": ("spending",),
    "transfers": ("transfer",),
    "benefits": ("replacement_rate", "benefit_cap"),
}
AGGREGATES = ("output", "consumption", "r", "debt", "tax")
# Variables whose responses are differences, in points; all others are relative to their level.
_IN_POINTS = ("r", "tax", "goods_gap")


def unchecked(equilibrium: Equilibrium, paths: Mapping[str, Array]) -> pd.DataFrame:
    """First-order responses, without the checks of their size and of the horizon."""
    return equilibrium._frame(equilibrium._deviations(paths))


@dataclass(kw_only=True, eq=False)
class Cycle:
    """A DAG's responses. Each equilibrium is linearised once.

    Attributes:
        steady_state: Gives the steady state, which is solved only when it is needed.
        households: The names of the kinds of household.
        groups: The mass of each group of persons.
        reported: The groups whose stocks are among the responses. Each lengthens the Jacobians.
        added: The inputs that swaps added, each of which is also a shock.
        swapped: The variables that swapped blocks added or took over.
        remedy: Advice for a model that is not determinate.
    """

    parameters: Parameters
    model: Block
    steady_state: Callable[[], SteadyStateDict]
    unknowns: Sequence[str]
    targets: Sequence[str]
    households: Sequence[str]
    groups: Mapping[str, float]
    reported: Sequence[str]
    added: Sequence[str]
    swapped: Sequence[str]
    remedy: str
    _equilibria: dict[object, Equilibrium] = field(default_factory=dict)

    @property
    def moved(self) -> dict[str, tuple[str, ...]]:
        """The inputs that each shock moves."""
        free = set(self.model.inputs) - set(self.unknowns)
        every = MOVED | {name: (name,) for name in self.added}
        return {shock: names for shock, names in every.items() if free.issuperset(names)}

    def _variables(self, flows: Sequence[str]) -> dict[str, str]:
        """The reported variables: the DAG's name for each column."""
        names = {name: name for name in AGGREGATES}
        names |= {f"{name}.consumption": f"{name}_consumption" for name in self.households}
        for group in self.reported:
            for key in ("employment", "unemployment", *flows):
                names[f"{group}.{key}"] = f"{group}_{key}"
        return names | {name: name for name in ("goods_gap", *self.swapped)}

    def columns(self, flows: Sequence[str]) -> list[str]:
        return [*self._variables(flows), *(f"{group}.nonparticipation" for group in self.groups)]

    def equilibrium(
        self,
        shocks: Sequence[str],
        flows: Sequence[str] = (),
        kind: type[Equilibrium] = Bundled,
        *,
        complete: bool = False,
    ) -> Equilibrium:
        """The linearised economy for these shocks.

        Unless it is `complete`, it has only the reported variables, which saves Jacobians.
        """
        require(shocks, self.moved, "shock", "the economy")
        require(flows, FLOWS, "flow", "the economy")
        if (key := (tuple(shocks), tuple(flows), kind, complete)) not in self._equilibria:
            moved = [name for shock in shocks for name in self.moved[shock]]
            outputs = None if complete else list(self._variables(flows).values())
            self._equilibria[key] = self._linearise(moved, outputs, kind)
        return self._equilibria[key]

    def _linearise(
        self, moved: Sequence[str], outputs: Sequence[str] | None, kind: type[Equilibrium]
    ) -> Equilibrium:
        equilibrium = kind(
            self.model,
            self.steady_state(),
            unknowns=self.unknowns,
            targets=self.targets,
            shocks=moved,
            outputs=outputs,
            horizon=self.parameters.grid.horizon,
            remedy=self.remedy,
            accept_indeterminacy=self.parameters.accept_indeterminacy,
        )
        equilibrium._horizon_key = "grid.horizon"
        return equilibrium

    def inputs(self, shocks: Mapping[str, Shock]) -> dict[str, Array]:
        """The deviations of the DAG's inputs when these shocks hit at date 0."""
        ss, months = self.steady_state(), np.arange(self.parameters.grid.horizon)
        units = {
            **dict.fromkeys(["discount_shock", *self.added], 1.0),
            "spending": ss["output"],
            "transfer": ss["output"] / sum(self.groups.values()),
        }
        return {
            name: units.get(name, ss[name]) * shock.size * shock.persistence**months
            for kind, shock in shocks.items()
            for name in self.moved[kind]
        }

    def relative(self, deviations: pd.DataFrame, flows: Sequence[str]) -> pd.DataFrame:
        """Deviations from the steady state, as shares of their levels."""
        ss, columns = self.steady_state(), {}
        for label, name in self._variables(flows).items():
            level = 1.0 if label in (*_IN_POINTS, *self.swapped) else max(ss[name], 1e-14)
            columns[label] = deviations[name].to_numpy() / level
        for group in self.reported:
            active = [f"{group}_employment", f"{group}_unemployment"]
            level = max(1 - sum(ss[name] for name in active), 1e-14)
            columns[f"{group}.nonparticipation"] = -deviations[active].to_numpy().sum(1) / level
        return pd.DataFrame(columns).rename_axis("month")

    def input_paths(self) -> dict[str, Array]:
        """The first-order deviation of every input of the households, under the active shocks."""
        shocks = self.parameters.active_shocks()
        return self.equilibrium(list(shocks))._deviations(self.inputs(shocks))

    def variance(self, shock: str, responses: pd.DataFrame) -> pd.Series:
        """The variance of each of the `responses` to one shock, with its tail past the horizon."""
        persistence = self.parameters.active_shocks()[shock].persistence
        return variances(responses, persistence, lasting=self.swapped, key="grid.horizon")

    def respond_to_patience(self, size: float, persistence: float) -> pd.DataFrame:
        """Responses in percent to a shock that adds to every discount factor, however large."""
        path = size * persistence ** np.arange(self.parameters.grid.horizon)
        paths = {f"{name}_patience": path for name in self.households}
        equilibrium = self._linearise(list(paths), list(self._variables(()).values()), Bundled)
        return 100 * self.relative(unchecked(equilibrium, paths), ())
