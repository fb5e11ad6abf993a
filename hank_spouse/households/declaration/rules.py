"""One household's declaration: its functions, checked and bound, and the names of its outputs."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ...errors import HankSpouseWarning, InputError
from ...numerics.chains import grids
from ...numerics.compiled import Array
from ...numerics.consumption.saving import LEAST
from .arguments import Arguments
from .binding import DECISIONS, Binder, Bound, applied
from .family import Family, Values, setting
from .own_utility import crra_utility, own_rules
from .person import CHOSEN, Rule, Setting, input_name, require, scalars
from .statistics import Statistic

TRANSFER = ".transfer"  # An input that every household has: a lump sum, which is normally 0.


def _sum(first: Any, *rest: Any) -> Any:
    return sum(rest, first)


def _income(gross_income: Any, taxes: Any, transfer: float) -> Any:
    return gross_income - taxes + transfer if transfer else gross_income - taxes


def _consumption(gross: float, held: Array, saved: Array, *incomes: Array) -> Array:
    return np.maximum(gross * held - saved + _sum(*incomes), LEAST)


def _weighted(rule: Bound, weight: Setting, member: int) -> Bound:
    """A spouse's utility, times their weight in the couple."""
    named = {".weight": weight} if isinstance(weight, str) else {}

    def utility(**arguments: Any) -> Any:
        first = arguments.pop(".weight", weight)
        return (1 - first if member else first) * rule.function(**arguments)

    return Bound(utility, rule.quantities, {**rule.inputs, **named})


def profile(name: str, values: Any, ages: Sequence[float]) -> Array:
    """`values`, checked to be one number for each age."""
    try:
        by_age = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The age profile '{name}' must be a list of numbers.") from None
    if by_age.shape != (len(ages),) or not np.isfinite(by_age).all():
        raise InputError(
            f"The age profile '{name}' has {np.isfinite(by_age).sum()} finite values in shape "
            f"{by_age.shape}. Give one for each of the {len(ages)} ages, {ages[0]} to {ages[-1]}."
        )
    return by_age


class Declaration:
    """Every function of one household, checked and bound to what it asks for.

    Attributes:
        ages: The ages of a life cycle. It is empty if the household has no age.
        chains, owners: Each state's function, and the index of its member, if it has one.
        rules: The quantities that are computed, each from earlier ones, by key.
        outcomes: The keys of the users' own outcomes, which may jump with assets.
        personal: The keys of the members' own functions.
        gross_income: The key of the members' total income.
        at_limit: The key of the quantity that is 1 at the borrowing limit.
        coupled: For the second member's correlated states: the first's state, and the input.
        efficiencies: Each member's efficiency of search.
        on_assets: Whether income depends on the assets held.
        columns: The key of each quantity that tables and panels show.
        means: For each output that is a mean, the key of its quantity or the name of its flow.
        statistics, parts: Each statistic, and for each output of one, its name.
        inherited: The outputs that describe inheritances.
        lasting: The inputs whose value in one period changes how households enter the next.
    """

    def __init__(self, name: str, declared: Arguments) -> None:
        self.name, self.declared, self.ages = name, declared, list(declared.ages or ())
        self.family = Family(declared.members, declared.correlation, declared.joint_taste_scale)
        profiles: dict[str, Any] = dict(declared.profiles)
        survival = declared.survival
        if self.ages and not (callable(survival) or isinstance(survival, str)):
            constant = isinstance(survival, int | float)
            profiles["survival"] = [survival] * len(self.ages) if constant else survival
            survival = "survival"
        self.profiles = {key: profile(key, x, self.ages) for key, x in profiles.items()}
        by_age = ["age", *profiles] if self.ages else []
        if declared.population_growth in by_age:
            raise InputError(f"{name}: population_growth is one rate, and cannot vary with age.")

        binder = Binder(name, declared, by_age)
        self.beta = binder.by_state("beta", declared.beta)
        binder.ask(declared.r)
        self.risk_aversion = binder.by_state("risk_aversion", declared.risk_aversion)
        binder.ask(declared.initial_assets, declared.population_growth)
        self._bind_chains(binder)
        self._bind_generations(binder, survival)
        self._bind_access(binder)
        self._bind_rules(binder)
        for key in (key for key in declared.profiles if key not in binder.asked):
            message = f"{name} does not use the profile '{key}': no function asks for it by name."
            warnings.warn(message, HankSpouseWarning, stacklevel=4)
        self.inputs = list(dict.fromkeys(x for x in binder.asked if x not in by_age))
        if declared.basic:  # Its inputs are listed member by member.
            members = [input_name(p, x) for p in self.family.members for x in scalars(p)]
            order = [
                declared.beta,
                declared.r,
                declared.risk_aversion,
                *members,
                *declared.correlation,
            ]
            self.inputs = list(
                dict.fromkeys(
                    [*(x for x in order if isinstance(x, str) and x in self.inputs), *self.inputs]
                )
            )
        self._doubt_settings()
        self.lasting.intersection_update(self.inputs)
        self._name_outputs(binder)

    def __deepcopy__(self, memo: object) -> "Declaration":
        # A renamed or remapped copy of a block then recognises the original's solutions.
        return self

    def __reduce__(self) -> tuple[type, tuple[str, Arguments]]:
        return Declaration, (self.name, self.declared)

    def _doubt_settings(self) -> None:
        """Warn of a constant that an input of the same name would not replace, or that is idle."""
        declared, doubts = self.declared, []
        for key in ("beta", "r"):
            if key in self.inputs and isinstance(fixed := getattr(declared, key), int | float):
                doubts.append(
                    f"the block fixes {key} at {fixed:g}, but a function asks for an input {key}, "
                    f"which may differ. Declare the block with {key}='{key}'."
                )
        own = [p.risk_aversion for p in declared.members]
        if None not in own and declared.risk_aversion not in (1.0, *own):
            doubts.append("risk_aversion has no effect, because each member has their own.")
        read = set(self.rules["utility"].inputs.values())
        if declared.utility and declared.risk_aversion not in (1.0, *read):
            doubts.append("risk_aversion has no effect, because `utility` replaces CRRA utility.")
        for doubt in doubts:
            warnings.warn(f"{self.name}: {doubt}", HankSpouseWarning, stacklevel=5)

    def _bind_chains(self, binder: Binder) -> None:
        self.owners = {state: owner for state, (_, owner) in binder.states.items()}
        self.chains: dict[str, Bound] = {}
        for state, (chain, owner) in binder.states.items():
            rule = chain if callable(chain) else lambda chain=chain: chain
            self.chains[state] = binder.bind(state, rule, self.chains, owner)
        self.coupled = {
            binder.state(1, state): (binder.state(0, state), name)
            for name, state in self.family.coupled.items()
        }
        binder.ask(*self.family.coupled)

    def _bind_access(self, binder: Binder) -> None:
        scales = (x for member in self.family.scales for x in member if isinstance(x, str))
        self.menu_inputs = [*self.family.correlation, *scales]
        self.transitions: list[Bound | None] = [None] * len(self.family.members)
        for k, person in enumerate(self.family.members):
            if person.transition:
                bound = binder.bind(
                    f"{person.name}'s transition", person.transition, self.chains, k
                )
                self.transitions[k] = bound
                self.menu_inputs += bound.inputs.values()
        self.menu_inputs += [x for x in [self.declared.weight] if isinstance(x, str)] * (
            self.family.own_shocks
        )
        binder.ask(*self.menu_inputs)
        self.efficiencies = [
            binder.personal("search_efficiency", person.search_efficiency, k)
            for k, person in enumerate(self.family.members)
        ]

    @cached_property
    def setting_inputs(self) -> list[str]:
        """The inputs that shape a period's states, menus, grids and discounting."""
        declared, rules = self.declared, [*self.chains.values(), *self.efficiencies, self.grid]
        rules += [self.beta, self.risk_aversion, self.survival]
        rules += [self.asset_limit] if declared.tested_benefit else []
        named = [declared.r, declared.population_growth, declared.weight, declared.initial_assets]
        named += [*self.menu_inputs, *self.family.coupled]
        named += [name for rule in rules for name in rule.inputs.values()]
        return [name for name in dict.fromkeys(named) if isinstance(name, str)]

    @cached_property
    def budget_inputs(self) -> set[str]:
        """The inputs of income, taxes, benefits and utility."""
        rules = (x for key, x in self.rules.items() if key not in self.outcomes and key != ".age")
        return {TRANSFER, *(name for rule in rules for name in rule.inputs.values())}

    def weights(self, values: Values) -> tuple[float, float]:
        """The factors on the first and on any second member's utility."""
        if self.declared.weight is None:
            return 1.0, 1.0
        if not 0 < (weight := setting(self.declared.weight, values)) < 1:
            raise InputError(f"weight = {weight:g} must lie between 0 and 1, such as 0.5.")
        return weight, 1 - weight

    def _bind_generations(self, binder: Binder, survival: object) -> None:
        """The grid, survival and estates: all that links one period's households to the next's."""
        declared, heirs, grid = self.declared, self.declared.inheritance, self.declared.assets
        idle = [*["bequest", "inheritance"] * (not declared.mortal)]
        for key in (*idle, *["initial_assets"] * (not declared.has_births)):
            if getattr(declared, key):
                raise InputError(
                    f"{self.name}: {key} would have no effect, because nobody dies. Give a "
                    "survival below 1."
                )
        if not callable(grid):
            try:
                grids.checked(grid)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
        self.grid = binder.bind("assets", grid) if callable(grid) else Bound(lambda: grid)
        self.survival = binder.by_state("survival", survival)
        bequest, known = declared.bequest, ["assets", *self.chains]
        self.bequest = binder.bind("bequest", bequest, known) if bequest else None
        self.received = binder.bind("received", heirs.received, ["assets"]) if heirs else None
        require(heirs.states if heirs else (), self.chains, "state", f"{self.name}'s inheritance")
        rules = [self.grid, self.survival, self.received]
        rules += self.chains.values() if self.survival.quantities else ()
        self.lasting = {name for rule in rules if rule for name in rule.inputs.values()}

    def _bind_rules(self, binder: Binder) -> None:
        members, declared = self.family.members, self.declared
        rules: dict[str, Bound] = {}
        choices = [*self.chains, *(f"{p.name}_{x}" for p in members for x in ("option", "hours"))]

        def add(key: str, rule: Rule | None, decided: Sequence[str], owner: int | None) -> None:
            known = [*choices, *rules, *decided]
            rules[key] = binder.bind(key, rule, known, owner) if rule else Bound(lambda: 0.0)

        for k, person in enumerate(members):
            add(f"{person.name}_income", person.income, ["assets_held"], k)
            add(f"{person.name}_utility", person.utility, (), k)
        if declared.weight is not None:
            if len(members) != 2 or not isinstance(declared.weight, str | Real):
                raise InputError(
                    f"{self.name}: weight = {declared.weight!r} needs a household of two members, "
                    "and must be a number or the name of an input."
                )
            binder.ask(declared.weight)
            for k, key in enumerate(f"{p.name}_utility" for p in members):
                rules[key] = _weighted(rules[key], declared.weight, k)
        self.gross_income = gross = "gross_income" + "'" * ("gross_income" in rules)
        rules[gross] = applied(_sum, [f"{p.name}_income" for p in members])
        add("taxes", declared.taxes, ["assets_held"], None)
        rules["income"] = applied(_income, [gross, "taxes", TRANSFER])
        add("utility", declared.utility, ["consumption"], None)
        own = own_rules(self.name, declared, binder, choices)
        self._bind_benefit(binder, rules, choices)
        for key, (rule, owner) in binder.outcomes.items():
            add(key, rule, DECISIONS, owner)
        self.personal = {f"{p.name}_{x}" for p in members for x in ("income", "utility")}
        self.personal |= {key for key, (_, owner) in binder.outcomes.items() if owner is not None}
        # These two are not reserved, so their keys give way to the user's names.
        self.at_limit, self._left = (
            x + "'" * (x in choices or x in rules) for x in ("constrained", "bequests")
        )
        built_in = {
            "consumption": applied(_consumption, [".gross", "assets_held", "assets", "income"]),
            self.at_limit: applied(lambda a, limit: a <= limit + 1e-12, ["assets", ".limit"]),
            self._left: applied(lambda a, survival: (1 - survival) * a, ["assets", ".survival"]),
            ".alive": Bound(lambda: 1.0),
            ".age": Bound(lambda age: age, inputs={"age": "age"}),
            ".members": applied(_sum, [f"{p.name}_utility" for p in members]),
            ".pooled": rules["utility"]
            if declared.utility
            else applied(crra_utility, ["consumption", ".gamma"]),
        }
        if declared.tested_benefit:
            keys = [".gross", "assets_held", "assets", "income", "tested_benefit"]
            built_in["consumption"] = applied(_consumption, keys)
        self.rules, self.outcomes = built_in | own | rules, set(binder.outcomes)
        chosen = (f"{p.name}_hours" for p in members if CHOSEN in p.hours.values())
        self._varying = {*DECISIONS, *chosen}
        self._on_saving = {key for key in self.rules if self._reads(key) & self._varying}
        self.on_assets = "assets_held" in self._reads("income")
        if "assets_held" in self._reads(".benefit"):
            raise InputError(
                f"{self.name}: tested_benefit cannot ask for anything that uses assets_held."
            )
        if declared.thresholds is not None and not self.on_assets:
            raise InputError(
                f"{self.name}: thresholds would have no effect, because neither income nor taxes "
                "ask for assets_held."
            )
        if "assets_held" in self._reads(".members") | self._reads("utility"):
            raise InputError(
                f"{self.name}: utility cannot ask for an income that uses assets_held."
            )

    def _bind_benefit(self, binder: Binder, rules: dict[str, Bound], known: list[str]) -> None:
        """Add the `.benefit` that a household can claim, and the `tested_benefit` that it gets."""
        declared, limit = self.declared, self.declared.asset_limit
        if declared.tested_benefit is None and limit is None:
            return
        if declared.tested_benefit is None or not isinstance(limit, str | Real):
            raise InputError(
                f"{self.name}: give both tested_benefit, a function, and asset_limit, a number or "
                "the name of an input."
            )
        if declared.utility or any(self.family.chosen_hours):
            raise InputError(
                f"{self.name}: tested_benefit cannot go with chosen hours or with `utility`. Make "
                "each level of hours an option, or let `taxes` test assets_held."
            )
        self.asset_limit = binder.by_state("asset_limit", limit)
        if self.asset_limit.quantities:
            raise InputError(
                f"{self.name}: asset_limit is the same for all households, so it cannot be the "
                f"state '{limit}'. Give a number or the name of an input."
            )
        self.lasting.update(self.asset_limit.inputs.values())
        rules[".benefit"] = binder.bind("tested_benefit", declared.tested_benefit, [*known, *rules])
        rules[".asset_limit"] = self.asset_limit
        rules["tested_benefit"] = applied(
            lambda benefit, assets, most: benefit * (assets <= most),
            [".benefit", "assets", ".asset_limit"],
        )

    def _reads(self, key: str) -> set[str]:
        """The quantities on which a rule depends, directly or through others than consumption."""
        direct = set(self.rules[key].quantities.values()) if key in self.rules else set()
        return direct.union(*map(self._reads, direct - {"consumption"}))

    def _name_outputs(self, binder: Binder) -> None:
        name = self.name
        members = self.family.members
        declared = self.declared
        flows = self.family.flows
        outcomes = {key.rstrip("'"): key for key in binder.outcomes}
        if twice := outcomes.keys() & flows:
            raise InputError(f"{name} uses the name '{twice.pop()}' twice. Rename an outcome.")
        earned = [f"{p.name}_hours" for p in members if p.hours]
        earned += [f"{p.name}_income" for p in members]
        if declared.basic:
            self.columns = outcomes | {x: x for x in ("income", "consumption", "assets")}
            averaged = ["consumption", "assets", *outcomes, *flows]
        else:
            self.columns = {x: x for x in (*DECISIONS, *earned, "taxes", "income")}
            self.columns |= {"tested_benefit": "tested_benefit"} if declared.tested_benefit else {}
            self.columns |= outcomes
            averaged = [*self.columns, *flows, "constrained", *["bequests"] * declared.has_births]
        if not declared.basic and (twice := outcomes.keys() & {"constrained", "bequests"}):
            raise InputError(f"{name} has an output '{twice.pop()}' already. Rename the outcome.")
        keys = self.columns | {"constrained": self.at_limit, "bequests": self._left}
        personal = {*earned, *flows, *outcomes.keys() - declared.outcomes}
        self.means = {x if x in personal else f"{name}_{x}": keys.get(x, x) for x in averaged}
        self.statistics = {f"{name}_{x}": self._keyed(x, y) for x, y in declared.statistics.items()}
        self.parts = {key + x: key for key, y in self.statistics.items() for x in y.suffixes}
        heirs = declared.inheritance
        suffixes = ["", *(f"_p{p}" for p in heirs.percentiles)] if heirs else []
        self.inherited = [f"{name}_inheritance{suffix}" for suffix in suffixes]

    def _keyed(self, label: str, statistic: Statistic) -> Statistic:
        """`statistic`, with the keys of its quantities in place of their names."""
        where = f"the statistic '{label}'"
        if not isinstance(statistic, Statistic):
            raise InputError(
                f"{self.name}: {where} must come from mean_among, mean_by_quantile, top_share or "
                "gini. A plain mean belongs in `outcomes`."
            )
        keys = {key.rstrip("'"): key for key in (*self.chains, "gross_income", self.at_limit)}
        keys |= {"age": ".age"} if self.ages else {}
        keys |= self.columns
        options = {f"{p.name}_option": p.options for p in self.family.members}
        outcome, by, level = statistic.outcome, statistic.by, statistic.level
        require([outcome], keys, "quantity", where)
        require([by], [*keys, *(() if level is None else options)], "quantity", where)
        if level is None:
            return replace(statistic, outcome=keys[outcome], by=keys[by])
        if by in options or isinstance(level, str):
            require([str(level)], options.get(by, ()), "option", where)
        group, key = f".group {label}", keys.get(by, by)
        rule = (
            (lambda x: x == level) if by in options else lambda x: np.isclose(x, level, atol=1e-9)
        )
        self.rules[group] = applied(rule, [key])
        self.outcomes.add(group)
        if self.moves_with_saving(key):
            self._on_saving.add(group)
        return replace(statistic, outcome=keys[outcome], by=group)

    def statistics_of(self, outputs: Iterable[str]) -> dict[str, Statistic]:
        """The statistics that give some of `outputs`."""
        return {self.parts[x]: self.statistics[self.parts[x]] for x in outputs if x in self.parts}

    def moves_with_saving(self, key: str) -> bool:
        """Whether a quantity can differ between households in the same state and option."""
        return key in self._varying or key in self._on_saving

    def doubt(self, beta: float) -> None:
        """Warn of what a solution would get wrong or ignore. `beta` is the first age's."""
        declared: dict[str, Any] = {"survival": self.declared.survival, **self.declared.profiles}
        doubts = [
            f"the profile '{key}' has changed since the block copied it. Declare the block again."
            for key, now in declared.items()
            if key in self.profiles and np.ndim(now) and not np.array_equal(self.profiles[key], now)
        ]
        if beta > 2:
            doubts.append(f"beta = {beta:g} looks like a percentage. Write {beta / 100:g}.")
        for doubt in doubts:
            warnings.warn(f"{self.name}: {doubt}", HankSpouseWarning, stacklevel=4)
