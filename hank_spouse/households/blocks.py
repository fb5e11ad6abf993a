"""The two household blocks, which share one declaration and one period."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import GridWarning, InputError
from ..numerics.chains.grids import Chain
from ..numerics.compiled import Array
from ..numerics.library import ImpulseDict, SteadyStateDict
from .base import HouseholdBlock
from .declaration import unused
from .declaration.arguments import Arguments, Inheritance
from .declaration.family import Values
from .declaration.person import Person, Rule, Setting, require
from .declaration.rules import Declaration
from .declaration.statistics import Statistic
from .horizons.fake_news import Direction
from .horizons.life_cycle import cohort
from .horizons.life_cycle.solution import ByAge, LifeCycleSolution, by_age, output_names
from .horizons.stationary import steady, transition
from .horizons.stationary.solution import ARRAYS, Solution, Stationary, arrays, stationary
from .period.cross_section import TOP_MASS

TOLERANCE = 1e-8


def behind(solution: object) -> Stationary | ByAge:
    """What lies behind a solution of either horizon."""
    if not isinstance(solution, Solution | LifeCycleSolution):
        raise InputError(
            f"This needs the solution of a Household or a LifeCycle, not {solution!r:.60}."
        )
    return stationary(solution) if isinstance(solution, Solution) else by_age(solution)


class ReplaceableBlock(HouseholdBlock):
    """A block that remembers its `_arguments`, and the name `_declared_as` that came with them."""

    _arguments: dict[str, Any]
    _declared_as: str

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The arguments that declared this block, apart from its name."""
        return dict(self._arguments)

    def replace(self, **changes: Any) -> Self:
        """This block declared again, with other values for some of its arguments."""
        require(changes, inspect.signature(type(self)).parameters, "argument", self.name)
        arguments: dict[str, Any] = {"name": self._declared_as, **self._arguments, **changes}
        block = type(self)(**arguments).remap(self.M.map)
        return block if "name" in changes else block.rename(self.name)

    def _with(self, calibration: Values, solution: Any) -> SteadyStateDict:
        return SteadyStateDict({**calibration, **solution.outputs}, {self.name: solution})


def by_input(
    jacobians: Callable[[list[Direction], list[str], int], dict[str, dict[Direction, Array]]],
    inputs: list[str],
    outputs: list[str],
    horizon: int,
) -> dict[str, dict[str, Array]]:
    """The `jacobians` in the direction of each input alone."""
    rows = jacobians([((name, 1.0),) for name in inputs], outputs, horizon)
    return {o: dict(zip(inputs, row.values(), strict=True)) for o, row in rows.items()}


class DeclaredBlock(ReplaceableBlock):
    """A block whose households are described by `Person`s and functions."""

    _last: Solution | LifeCycleSolution | None = None

    def _declare(self, arguments: dict[str, Any]) -> None:
        """`arguments` are those of the constructor, by name."""
        name = self._declared_as = arguments["name"]
        self._arguments = {
            k: x for k, x in arguments.items() if k not in ("self", "name") and x is not None
        }
        declared: dict[str, Any] = {"beta": f"{name}_beta", **self._arguments}
        self._declaration = declaration = Declaration(name, Arguments(**declared))
        outputs = [*declaration.means, *declaration.parts, *declaration.inherited]
        outputs = output_names(declaration) if declaration.ages else outputs
        super().__init__(name, declaration.inputs, outputs)
        self.internals = list(declaration.means.values() if declaration.ages else ARRAYS)
        self._defaults = unused.defaults(name, self.arguments)

    @property
    def members(self) -> Sequence[Person]:
        return self._declaration.family.members

    def _hint(self, missing: str) -> str:
        for person in self.members:
            if missing in person.states or (missing == "hours" and person.hours):
                return (
                    f" For the household's functions, {person.name}'s is {person.name}_{missing}."
                )
        return " To choose hours, declare hours={'work': 'chosen'}." * (missing == "hours")

    def _solved_inputs(self) -> Values | None:
        return None if self._last is None else behind(self._last).inputs

    def _solves(self, solution: object, inputs: Values) -> bool:
        if not isinstance(solution, Solution | LifeCycleSolution):
            return False
        solved = behind(solution)
        return (
            solved.declaration is self._declaration
            and self._unchanged(solved.inputs, inputs)
            and solved.stamp.current
        )


def declaration_of(block: DeclaredBlock) -> Declaration:
    return block._declaration


class Household(DeclaredBlock):
    """Households without an age, who choose an option and hours for each member, and save.

    They maximise the discounted sum of u(c) + the members' `utility` + taste shocks, subject to
    c + a' = the members' `income` - `taxes` + (1 + r) a and a' >= `assets[0]`, where u is CRRA.
    Members' functions may also ask for the household's `states`. The household's functions see a
    member's quantities with a prefix, such as `ann_hours`.

    The outputs are `{name}_consumption`, `{name}_assets`, and each member's outcomes and flows,
    prefixed with that member's name. With hours, or any argument from `states` on, they also hold
    hours, incomes, taxes, `assets_held` and the share `constrained`.

    Args:
        name: The block's name, and the prefix of its household-level outputs.
        members: One `Person` for singles, two for couples.
        assets: The increasing asset grid, or a function of inputs that returns it.
        correlation: For couples, `{input: (option, access)}`. When both members took `option`,
            the input is the correlation between their moves to the access state `access`.
            With `{input: state}`, it is that of the normal shocks that move their chains `state`.
        beta: The discount factor: a number, the name of an input or a state, or a function of
            those. By default it is the input `{name}_beta`.
        r: The return on assets brought into the period, as a number or an input's name.
        risk_aversion: Relative risk aversion, given like `beta`; 1 is log utility.
        joint_taste_scale: How the members' taste scales make the household's. `largest` takes the
            largest. `independent` takes the root of the sum of their squares, which gives the
            variance of the sum of independent shocks. With `own`, each member has shocks of their
            own, and the first member's option is picked before the second's are known.
        states: The household's own Markov chains, given like those of a `Person`.
        taxes: Taxes less transfers. It may ask for `gross_income`, the members' total, and for
            `assets_held`.
        utility: A function of `consumption`, hours and states, which replaces CRRA utility.
            The members' `utility` is added to it.
        outcomes: Functions whose means are outputs, as for a `Person`.
        statistics: Outputs that are not plain means, from `mean_among`, `mean_by_quantile`,
            `top_share` and `gini`.
        survival: The chance of living to the next period, given like `beta`. The dead are replaced.
        bequest: The utility of dying with `assets`, discounted like the next period.
        initial_assets: What a newborn holds, before interest.
        inheritance: An `Inheritance`, which adds the estates of the dead to that.
        population_growth: The rate at which births make the population grow. Outputs are means.
        weight: For couples, the first member's weight, as a number or an input's name. The members'
            `utility` is then averaged with this weight and 1 minus it, instead of being summed.
        thresholds: The levels of `assets_held` at which income jumps or bends. By default the block
            looks for them. If you list them, it rounds off any other bend over a cell of the grid.
            You must list every jump. The block refuses one that it notices.
    """

    def __init__(
        self,
        name: str,
        members: Sequence[Person],
        assets: ArrayLike | Rule,
        *,
        correlation: Mapping[str, tuple[str, str] | str] | None = None,
        beta: Setting | Rule | None = None,
        r: Setting = "r",
        risk_aversion: Setting | Rule = 1.0,
        joint_taste_scale: str = "largest",
        states: Mapping[str, Chain | Rule] | None = None,
        taxes: Rule | None = None,
        utility: Rule | None = None,
        outcomes: Mapping[str, Rule] | None = None,
        statistics: Mapping[str, Statistic] | None = None,
        survival: Setting | Rule = 1.0,
        bequest: Rule | None = None,
        initial_assets: Setting = 0.0,
        inheritance: Inheritance | None = None,
        population_growth: Setting = 0.0,
        weight: Setting | None = None,
        thresholds: Sequence[float] | None = None,
    ) -> None:
        assets = assets if callable(assets) else np.array(assets, dtype=float)
        self._declare(locals())

    def solve(self, inputs: Values, *, tolerance: float = TOLERANCE) -> Solution:
        """The steady state at `inputs`, starting from the last one that this block found.

        `tolerance` bounds the relative change in values that one more iteration would make.
        """
        self._accept(inputs, self._own_inputs, self._own_outputs)
        solution, last = self._last, stationary(self._last) if self._last else None
        if not (
            isinstance(solution, Solution)
            and last
            and self._solves(solution, inputs)
            and last.tolerance <= tolerance
        ):
            solved = steady.solve(
                self._declaration, inputs, last.steady if last else None, tolerance
            )
            self._last = solution = Solution(Stationary(solved, tolerance))
        if (section := stationary(solution).steady.section).top > TOP_MASS:
            message = (
                f"{self.name}: a share {section.top:.2g} of households is at the top of the asset "
                f"grid, {section.terms.closing[-1]:.6g}, and would save more. Extend the grid."
            )
            warnings.warn(message, GridWarning, stacklevel=2)
        return solution

    def _steady_state(self, calibration: Values, tolerance: float = TOLERANCE) -> SteadyStateDict:
        return self._with(calibration, self.solve(calibration, tolerance=tolerance))

    def _matrices(
        self, solution: Solution, inputs: list[str], outputs: list[str], horizon: int
    ) -> dict[str, dict[str, Array]]:
        return by_input(stationary(solution).jacobians, inputs, outputs, horizon)

    def _impulse_nonlinear(
        self,
        ss: SteadyStateDict,
        inputs: ImpulseDict,
        outputs: Iterable[str],
        internals: Sequence[str],
        ss_initial: SteadyStateDict | None,
    ) -> ImpulseDict:
        require(internals, ARRAYS, "internal", self.name)
        solved = stationary(solution := self._solution(ss))
        start = None if ss_initial is None else stationary(self._solution(ss_initial)).steady
        totals = {name: np.empty(inputs.T) for name in outputs}
        kept = {name: np.empty((inputs.T, *solution[name].shape)) for name in internals}
        dates = transition.sections(
            solved.steady, self._levels(solved.inputs, inputs), inputs.T, start
        )
        for t, section in enumerate(dates):
            for name, change in solved.changes(section, list(totals)).items():
                totals[name][t] = change
            for name, now in arrays(section).items() if kept else ():
                if name in kept:
                    if now.shape != solution[name].shape:
                        raise InputError(
                            f"{self.name}: at date {t} the asset grid has other points than in the "
                            "steady state, so its internals cannot be compared."
                        )
                    kept[name][t] = now - solution[name]
        return ImpulseDict(totals, {self.name: kept} if kept else {}, inputs.T)


class LifeCycle(DeclaredBlock):
    """Households with finite lives. It takes the arguments of `Household`, and four more.

    Outputs are means over the living. Each has a present value for a newborn, ending in `_pv`,
    and `{name}_value` is a newborn's utility; along a path, those belong to the cohort born at
    each date. Every function may also ask for `age` and the `profiles`, so grids and chains may
    change with age. Before the first age, each member took their first option. Nobody may end the
    last age in debt.

    Args:
        ages: The age in each period, such as `range(21, 81)`.
        profiles: Numbers with one value for each age. `beta`, `r`, `risk_aversion` and `survival`
            may name one, and `survival` may itself be a list by age.
        population_growth: The rate by which each cohort is born larger than the last.
        tested_benefit: A function that gives a benefit for those who keep no more than
            `asset_limit` as the period closes. A block with one has no Jacobians.
        asset_limit: A number, or the name of an input.
    """

    def __init__(
        self,
        name: str,
        members: Sequence[Person],
        ages: Iterable[float],
        assets: ArrayLike | Rule,
        *,
        states: Mapping[str, Chain | Rule] | None = None,
        profiles: Mapping[str, ArrayLike] | None = None,
        taxes: Rule | None = None,
        utility: Rule | None = None,
        survival: Setting | ArrayLike | Rule = 1.0,
        bequest: Rule | None = None,
        outcomes: Mapping[str, Rule] | None = None,
        initial_assets: Setting = 0.0,
        inheritance: Inheritance | None = None,
        correlation: Mapping[str, tuple[str, str] | str] | None = None,
        beta: Setting | Rule | None = None,
        r: Setting = "r",
        risk_aversion: Setting | Rule = 1.0,
        joint_taste_scale: str = "largest",
        statistics: Mapping[str, Statistic] | None = None,
        population_growth: Setting = 0.0,
        weight: Setting | None = None,
        thresholds: Sequence[float] | None = None,
        tested_benefit: Rule | None = None,
        asset_limit: Setting | None = None,
    ) -> None:
        ages = np.array(list(ages) if isinstance(ages, Iterable) else []).tolist()
        if not ages or not (np.diff(ages) > 0).all():
            raise InputError(f"{name}: ages must be increasing numbers, such as range(21, 81).")
        self._declare(locals())

    def solve(self, inputs: Values) -> LifeCycleSolution:
        """The life cycle at `inputs`. The last solution is reused if they have not changed."""
        self._accept(inputs, self._own_inputs, self._own_outputs)
        if not (isinstance(self._last, LifeCycleSolution) and self._solves(self._last, inputs)):
            self._last = None  # Frees its memory before the next is built.
            self._last = LifeCycleSolution(ByAge(cohort.solve(self._declaration, inputs)))
        return self._last

    def _steady_state(self, calibration: Values) -> SteadyStateDict:
        return self._with(calibration, self.solve(calibration))

    def _matrices(
        self, solution: LifeCycleSolution, inputs: list[str], outputs: list[str], horizon: int
    ) -> dict[str, dict[str, Array]]:
        return by_age(solution).dynamics.jacobians(inputs, outputs, horizon)

    def _impulse_nonlinear(
        self,
        ss: SteadyStateDict,
        inputs: ImpulseDict,
        outputs: Iterable[str],
        internals: Sequence[str],
        ss_initial: SteadyStateDict | None,
    ) -> ImpulseDict:
        require(internals, self.internals, "internal", self.name)
        solved = by_age(solution := self._solution(ss))
        start = None if ss_initial is None else by_age(self._solution(ss_initial)).cohort
        paths = self._levels(solved.inputs, inputs)
        normal = {x: solution.outputs[x] for x in outputs}
        totals, means = solved.dynamics.outputs(paths, inputs.T, normal, internals, start)
        kept = {name: path - solved.table[name].to_numpy() for name, path in means.items()}
        return ImpulseDict(totals, {self.name: kept} if kept else {}, inputs.T)
