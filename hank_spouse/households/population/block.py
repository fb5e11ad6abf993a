"""The block of a population in which people marry, divorce and are widowed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from ...errors import InputError
from ...numerics.compiled import Array
from ...numerics.library import ImpulseDict, SteadyStateDict
from ..blocks import TOLERANCE, Household, LifeCycle, ReplaceableBlock, by_input, declaration_of
from ..declaration import unused
from ..declaration.family import Values
from ..declaration.person import Person, Rule, Setting, require
from .calendar import Calendar
from .cohorts import Cohorts
from .declaration import Chance, Flows, Society
from .solution import PopulationSolution, solved_population
from .stationary import Ageless


class Population(ReplaceableBlock):
    """Singles of two sexes and couples, with marriage, divorce and death between them.

    The three blocks are all `Household`s, or all `LifeCycle`s with the same ages. As each period
    ends, people die, and then couples divorce and singles marry. Everyone foresees this, and
    singles know the pool from which they will draw a spouse. Half of the newborn are of each sex.

    A chance is a number, an input's name, a list by age, or a function. One for a person may ask
    for `age`, inputs, that person's states, the `option` just taken and whether they are
    `married`. One for a couple sees each spouse's states and option with a prefix, as in
    `ann_option`. For chances by sex, give a dict whose keys are the names of the singles' blocks.

    The outputs of each block are means over its households. A `Person` who is in two blocks has
    means over both. `{block}_mass` is households per person. `{name}_consumption`, `_assets`,
    `_marriages` and `_divorces` are per person, as are `_deaths`, `_widowhoods` and `_bequests` if
    people die. So are `{name}_taxes`, and any outcome that all persons or all blocks have.
    `{name}_married` is the share of persons who are married.

    A life cycle calls its functions once for each option. If its `tested_benefit` has the attribute
    `all_options = True`, every function with that attribute gets all of an age's options in one
    call, which is much quicker for couples. That needs members with their own `needs` or
    `risk_aversion`, and income or taxes that depend on `assets_held`.

    Args:
        name: The block's name, and the prefix of the outputs for the whole population.
        singles: The blocks of the two sexes, in the order of the couple's members.
        couples: The block of couples. Its `weight` is that of the first spouse.
        marriage: A single's chance to marry. If the sexes would like different numbers of
            weddings, their harmonic mean takes place.
        divorce: A couple's chance to divorce.
        survival: A person's chance to live to the next period. Without an age, a newborn single
            with no assets replaces each who dies.
        affinity: A function of a couple. The odds that two singles meet are in proportion to its
            exponential. By default they meet at random.
        pooling: The share of the two singles' assets that a new couple keeps. The rest is the
            output `{name}_wedding_costs`.
        division: The first spouse's share of the assets in a divorce. The widowed keep all.
        new_states: Levels that states take at a `marriage`, `divorce` or `widowhood`, as in
            `{"widowhood": {"widowed": 1}}`. Otherwise people keep the states that both blocks
            have, and draw any other as a newborn would.
        bequest: The utility of leaving `assets` when a household's last member dies.
        initial_married: The share of a cohort that is married at birth. Without an age, it is the
            share married if no marriage ever forms or ends.
        expected_spouse: A rule of thumb that singles use in place of the true pool. It is a
            function of a person, which may also ask for `assets` and for the `spouse_options` that
            are open at that age. It returns a dict with the spouse's states, `option` and `assets`.
    """

    def __init__(
        self,
        name: str,
        singles: Sequence[Household | LifeCycle],
        couples: Household | LifeCycle,
        *,
        marriage: Chance | Mapping[str, Chance] = 0.0,
        divorce: Chance = 0.0,
        survival: Chance | Mapping[str, Chance] = 1.0,
        affinity: Rule | None = None,
        pooling: Chance = 1.0,
        division: Chance = 0.5,
        new_states: Mapping[str, Mapping[str, float]] | None = None,
        bequest: Rule | None = None,
        initial_married: Setting = 0.0,
        expected_spouse: Rule | Mapping[str, Rule] | None = None,
    ) -> None:
        new_states = new_states or {}
        self._arguments = {
            k: x for k, x in locals().items() if k not in ("self", "name", "__class__")
        }
        blocks = [*singles, couples] if isinstance(singles, Sequence) else []
        if len(blocks) != 3 or not all(isinstance(x, Household | LifeCycle) for x in blocks):
            raise InputError(
                f"{name} needs a list of two blocks of singles, and a block of couples. Each is a "
                "Household or a LifeCycle."
            )
        if remapped := [block.name for block in blocks if block.M.map]:
            raise InputError(
                f"{name}: {remapped[0]} is remapped. Remap the whole Population instead."
            )
        flows = {k: x for k, x in self._arguments.items() if k not in ("singles", "couples")}
        self._society = society = Society(name, list(map(declaration_of, blocks)), Flows(**flows))
        super().__init__(name, society.inputs, list(society.ratios))
        self._declared_as = name
        self.internals: list[str] = []
        self._last: PopulationSolution | None = None
        for block in blocks:
            self._defaults |= unused.defaults(block.name, block.arguments)
        self._defaults |= unused.defaults_of(flows)

    @property
    def members(self) -> Sequence[Person]:
        """The singles, and then the spouses."""
        return [person for kind in self._society.kinds for person in kind.family.members]

    def replace(self, **changes: Any) -> Self:
        """This block declared again, with other values for some of its arguments.

        `members` replaces the four persons, in the order of that property.
        """
        if (members := changes.pop("members", None)) is not None:
            if len(members) != 4:
                raise InputError(f"{self.name} has four members: two singles, and two spouses.")
            blocks = self._arguments | changes
            pairs = zip(blocks["singles"], members, strict=False)
            changes["singles"] = [block.replace(members=[person]) for block, person in pairs]
            changes["couples"] = blocks["couples"].replace(members=members[2:])
        return super().replace(**changes)

    def _solved_inputs(self) -> Values | None:
        return solved_population(self._last).inputs if self._last else None

    def _solves(self, solution: object, inputs: Values) -> bool:
        if not isinstance(solution, PopulationSolution):
            return False
        solved = solved_population(solution)
        same = solved.society is self._society and self._unchanged(solved.inputs, inputs)
        return same and solved.stamp.current

    def solve(self, inputs: Values, *, tolerance: float = TOLERANCE) -> PopulationSolution:
        """The steady state at `inputs`, starting from the last one that this block found.

        Without an age, `tolerance` bounds the relative change that one more iteration would make.
        """
        self._accept(inputs, self._own_inputs, self._own_outputs)
        if self._society.ages and tolerance != TOLERANCE:
            raise InputError(f"{self.name} is made of life cycles, which take no tolerance.")
        last: Any = self._last and solved_population(self._last)
        rough = isinstance(last, Ageless) and last.tolerance > tolerance
        if self._last is None or rough or not self._solves(self._last, inputs):
            current = last and last.society is self._society and last.stamp.current
            calendar = Calendar(
                self._society, inputs, last.calendar if current and self._society.ages else None
            )
            if self._society.ages:  # Only the pools are kept while the next solution is built.
                pools, last, self._last = last.pools if last else None, None, None
                self._last = PopulationSolution(Cohorts(calendar, pools))
            else:
                self._last = PopulationSolution(Ageless(calendar, last, tolerance))
        return self._last

    def _steady_state(self, calibration: Values, tolerance: float = TOLERANCE) -> SteadyStateDict:
        return self._with(calibration, self.solve(calibration, tolerance=tolerance))

    def _matrices(
        self, solution: PopulationSolution, inputs: list[str], outputs: list[str], horizon: int
    ) -> dict[str, dict[str, Array]]:
        return by_input(solved_population(solution).jacobians, inputs, outputs, horizon)

    def _impulse_nonlinear(
        self,
        ss: SteadyStateDict,
        inputs: ImpulseDict,
        outputs: Iterable[str],
        internals: Sequence[str],
        ss_initial: SteadyStateDict | None,
    ) -> ImpulseDict:
        require(internals, (), "internal", self.name)
        solved = solved_population(self._solution(ss))
        start = None if ss_initial is None else solved_population(self._solution(ss_initial))
        paths = self._levels(solved.inputs, inputs)
        changes = solved.follow(paths, inputs.T, list(outputs), start, inputs.T)
        return ImpulseDict(changes, {}, inputs.T)
