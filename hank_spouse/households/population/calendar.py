"""The `Changes` of any age and date, from a population's declaration and its inputs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import HankSpouseError, InputError
from ...numerics.compiled import Array
from ..declaration.binding import Bound, spread
from ..declaration.family import Values, number, setting
from ..period.cross_section import Arrival
from ..period.decisions import WORTHLESS, left_behind
from ..period.terms import Evaluator, Terms, unfold
from . import beliefs
from .beliefs import Belief, row_quantities
from .bridges import Bridges, structure
from .changes import Changes
from .declaration import COUPLES, SEXES, Society
from .stage import newborn


def _by_row(label: str, rule: Bound, terms: Terms, values: Values) -> Array:
    table = np.empty((terms.shocks.size, len(terms.menu.options), 1))
    return spread(rule(values, row_quantities(terms)), table, label).ravel()


def _chance(label: str, chance: Array) -> Array:
    if not ((chance >= 0) & (chance <= 1)).all():
        worst = np.ravel(chance)[np.abs(np.nan_to_num(chance, nan=np.inf) - 0.5).argmax()]
        raise InputError(f"{label} = {worst:g} must lie in [0, 1].")
    return chance


def _budget_inputs(society: Society) -> set[str]:
    """The inputs that only the budgets and outcomes of life cycles read."""
    others = {*society.lasting, *society.fixed}
    for kind in society.kinds:
        listed = kind.declared.thresholds  # Those that are found depend on budgets.
        if not kind.ages or (kind.on_assets and (listed is None or len(listed))):
            return set()
        others.update(kind.setting_inputs)
    rules = (rule for kind in society.kinds for rule in kind.rules.values())
    return {name for rule in rules for name in rule.inputs.values()} - others


def _repriced(changes: Changes, inputs: Values) -> Changes:
    """The same changes, at other values of some `_budget_inputs`."""
    kinds = []
    for terms in changes.kinds:
        own = {name: x for name, x in inputs.items() if name in terms.declaration.inputs}
        kinds.append(terms.with_values({**terms.values, **own}))
    return replace(changes, values={**changes.values, **inputs}, kinds=kinds)


class Calendar:
    """A steady state's `normal` changes, one for each age, and those at other inputs."""

    def __init__(self, society: Society, inputs: Values, like: "Calendar | None" = None) -> None:
        """The draws, menus and chances of one that it is `like` are kept if they cannot differ."""
        self.society, self._bridges = society, dict[Hashable, Bridges]()
        self.inputs = {name: number(name, inputs[name]) for name in society.inputs}
        self._evaluators: list[Evaluator]
        self.normal: list[Changes]
        changed = {k: x for k, x in self.inputs.items() if like and x != like.inputs[k]}
        if like and changed.keys() <= _budget_inputs(society):
            self._bridges, self._evaluators = like._bridges, like._evaluators
            self.normal = [_repriced(changes, changed) for changes in like.normal]
            return
        by_kind = [unfold(kind, self.inputs) for kind in society.kinds]
        self._evaluators = [Evaluator(x[0].declaration, x[0].thresholds) for x in by_kind]
        self.normal = [
            self._changes([self._completed(k, x) for k, x in enumerate(kinds)], self.inputs)
            for kinds in zip(*by_kind, strict=True)
        ]

    def _completed(self, kind: int, terms: Terms) -> Terms:
        """Deaths are left to the changes, and without an age they need newborns in their place."""
        if self.society.ages:
            return terms if terms.survival == 1 else replace(terms, survival=1.0)
        if not self.society.mortal:
            return terms
        return replace(terms, first=self._evaluators[kind].newborn(terms.values))

    def at(self, inputs: Values, before: Changes | None, position: int = 0) -> Changes:
        """The period after `before`. What is as in the steady state is the steady state's own."""
        normal, kinds = self.normal[position], []
        usual = self.normal[position - 1] if position or not self.society.ages else None
        for k, kind in enumerate(self.society.kinds):
            own = {name: inputs[name] for name in kind.inputs}
            last = before.kinds[k] if before else None
            if all(x == self.inputs[name] for name, x in own.items()) and (
                not (last and usual) or last.leads_to(usual.kinds[k])
            ):
                kinds.append(normal.kinds[k])
            else:
                kinds.append(self._completed(k, self._evaluators[k].on_path(own, last, position)))
        if inputs == self.inputs and all(x is y for x, y in zip(kinds, normal.kinds, strict=True)):
            return normal
        if (weight := setting(self.society.weight, inputs)) != normal.weight:
            raise InputError(
                f"{normal.where}: the weight cannot move along a path, as from {normal.weight:g} "
                f"to {weight:g}, because a couple's plans would then not be kept."
            )
        if not self.society.ages and self.married(inputs) != self.married(self.inputs):
            raise InputError(
                f"{normal.where}: without an age, initial_married cannot move along a path."
            )
        return self._changes(kinds, inputs)

    def along(
        self, paths: Mapping[str, Array], dates: Iterable[int], before: Changes | None, first: int
    ) -> list[Changes]:
        """The periods at `dates`, from the age at `first` on. Past `paths`, inputs are normal."""
        periods = []
        for position, t in enumerate(dates, first):
            now = {x: number(f"{x} at date {t}", y[t]) for x, y in paths.items() if t < len(y)}
            try:
                before = self.at(self.inputs | now, before, position if self.society.ages else 0)
            except HankSpouseError as error:
                raise type(error)(f"At date {t}: {error}") from None
            periods.append(before)
        return periods

    def married(self, inputs: Values) -> float:
        """The share of persons who start out married."""
        share = number("initial_married", self.society.initial_married(inputs))
        return float(_chance(f"{self.society.name}: initial_married", np.asarray(share)))

    def born(self, first: Changes) -> list[Arrival]:
        """A cohort of one person, half of it of each sex, at its `first` age."""
        married = self.married(first.values)
        masses = (1 - married) / 2, (1 - married) / 2, married / 2
        return [Arrival(None, x * newborn(y)) for x, y in zip(masses, first.kinds, strict=True)]

    def _changes(self, kinds: Sequence[Terms], inputs: Values) -> Changes:
        society, values, where = self.society, dict(inputs), self.society.name
        if society.ages:
            values["age"] = kinds[0].values["age"]
            where += f" at age {values['age']}"
        goes_on = not society.ages or values["age"] != society.ages[-1]

        def chances(label: str, rule: Bound, kind: int) -> Array:
            return goes_on * _chance(label, _by_row(label, rule, kinds[kind], values))

        try:
            survival = [
                [chances("survival", rule, kind) for rule in rules]
                for kind, rules in enumerate(society.survival)
            ]
            marriage = [chances("marriage", society.marriage[k], k) for k in SEXES]
            divorce = chances("divorce", society.divorce, COUPLES)
            shares = [
                float(_chance(label, np.asarray(number(label, getattr(society, label)(values)))))
                for label in ("pooling", "division")
            ]
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        key = (structure(kinds), *shares)
        if key not in self._bridges:
            self._bridges[key] = Bridges(society, kinds, *shares)
        bridges, odds, marrying = self._bridges[key], None, all(x.any() for x in marriage)
        if society.affinity and marrying:
            affinity = _by_row("affinity", society.affinity, kinds[COUPLES], values)
            if not np.isfinite(affinity).all():
                raise InputError(f"{where}: affinity is infinite or NaN. Keep it finite.")
            odds = bridges.marriage.pairs @ np.exp((affinity - affinity.max()).clip(min=-200))
            odds = odds.reshape(bridges.marriage.types[0].shape[1], -1)
        return Changes(
            society=society,
            values=values,
            kinds=kinds,
            bridges=bridges,
            weight=setting(society.weight, values),
            survival=survival,
            marriage=marriage,
            divorce=divorce,
            odds=odds,
            beliefs=self._beliefs(kinds, bridges, values, where) if marrying else [],
            bequests=[self._bequest(terms, values, where) for terms in kinds],
        )

    def _beliefs(
        self, kinds: Sequence[Terms], bridges: Bridges, values: Values, where: str
    ) -> list[Belief]:
        try:
            sexes = SEXES if self.society.beliefs else ()
            return [beliefs.build(self.society, k, kinds, bridges, values) for k in sexes]
        except InputError as error:
            raise InputError(f"{where}: {error}".replace(f"{where}: {where}", where)) from None

    def _bequest(self, terms: Terms, values: Values, where: str) -> Array:
        grid, rule = terms.closing, self.society.bequest
        known = {"assets": grid, ".married": len(terms.declaration.family.members) > 1}
        value, slope = left_behind(rule, values, known, where) if rule else (0.0, 0 * grid)
        return np.column_stack([value + WORTHLESS * grid, slope + WORTHLESS])
