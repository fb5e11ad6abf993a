"""A population's declaration: its three kinds of household, and the rules that connect them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from ...errors import InputError
from ..declaration.binding import DECISIONS, Bound
from ..declaration.family import number
from ..declaration.person import Rule, Setting, arguments, require
from ..declaration.rules import Declaration, profile

SEXES, COUPLES = (0, 1), 2
EVENTS = ("marriage", "divorce", "widowhood")
TALLIES = ("marriages", "divorces", "widowhoods", "deaths", "bequests", "wedding_costs")
Chance = Setting | ArrayLike | Rule
# A sum over the population: (kind, key of a quantity), or (None, one of `TALLIES`).
Total = tuple[int | None, str]
Sum = dict[Total, float]
PERSONS: Sum = {(0, ".alive"): 1.0, (1, ".alive"): 1.0, (COUPLES, ".alive"): 2.0}
# What a kind of household may not declare, with its default, and the remedy.
_LEFT_TO_THE_POPULATION: dict[str, tuple[Any, str]] = {
    "survival": (1.0, "Give it to the Population, in which each spouse dies separately."),
    "bequest": (None, "Give it to the Population."),
    "inheritance": (None, "Let a block of your DAG hand out the output on bequests."),
    "population_growth": (0.0, "A Population does not grow."),
    "statistics": ({}, "Compute them from the solution's `to_frame`, or from a panel."),
}


@dataclass(frozen=True, kw_only=True)
class Flows:
    """The arguments of `Population`, which documents them."""

    marriage: Chance | Mapping[str, Chance]
    divorce: Chance
    survival: Chance | Mapping[str, Chance]
    affinity: Rule | None
    pooling: Chance
    division: Chance
    new_states: Mapping[str, Mapping[str, float]]
    bequest: Rule | None
    initial_married: Setting
    expected_spouse: Rule | Mapping[str, Rule] | None


def own_states(kind: Declaration, member: int) -> dict[str, str]:
    """The keys of a member's states and of the household's, by the names that they were given."""
    prefix = f"{kind.family.members[member].name}_"
    shared = {key: key for key, owner in kind.owners.items() if owner is None}
    own = (key for key, owner in kind.owners.items() if owner == member)
    return shared | {key.removeprefix(prefix).rstrip("'"): key for key in own}


class Society:
    """Three kinds of household and their flows, checked and bound.

    Attributes:
        marriage: For each sex, a single's chance to marry.
        beliefs: For each sex, the rule by which it expects a spouse. Without any, it is empty.
        survival: For each kind, the chance to live on of each of its members.
        ratios: Each output, as a sum over another. Without an age, the persons sum to 1.
    """

    def __init__(self, name: str, kinds: Sequence[Declaration], flows: Flows) -> None:
        self.name, self.kinds, self.flows = name, list(kinds), flows
        self.ages = kinds[0].ages
        self._check_kinds()
        couples, self._asked = kinds[COUPLES], list[str]()
        self._quantities = self._known_quantities()
        both = {key.rstrip("'"): key for key in couples.chains}
        both |= {f"{p.name}_option": f"{p.name}_option" for p in couples.family.members}

        marriage, survival = self._by_sex("marriage"), self._by_sex("survival")
        self.marriage = [self._bind("marriage", marriage[k], self._own(k, 0)) for k in SEXES]
        self.divorce = self._bind("divorce", flows.divorce, both)
        self.affinity = self._bind_function("affinity", both)
        if self.affinity and not self.affinity.quantities:
            raise InputError(
                f"{name}: affinity would have no effect, because it is the same for all couples. "
                f"Let it ask for some of: {', '.join(both)}."
            )
        self.pooling = self._bind("pooling", flows.pooling, {})
        self.division = self._bind("division", flows.division, {})
        if not isinstance(flows.initial_married, int | float | str):
            raise InputError(f"{name}: initial_married must be a number or the name of an input.")
        self.initial_married = self._bind("initial_married", flows.initial_married, {})
        self.beliefs = self._bind_beliefs(marriage)
        count = len(self._asked)
        self.survival = [[self._bind("survival", survival[k], self._own(k, 0))] for k in SEXES]
        self.survival += [
            [self._bind("survival", survival[k], self._own(COUPLES, k)) for k in SEXES]
        ]
        left = {"assets": "assets", "married": ".married"}
        self.bequest = self._bind_function("bequest", left)
        self.tastes = self._asked[count:]
        self.mortal = bool(self.ages) or not all(
            isinstance(x, int | float) and x == 1 for x in survival
        )
        if self.bequest and not self.mortal:
            raise InputError(f"{name}: bequest would have no effect, because nobody dies.")
        self._check_new_states()
        self.weight = couples.declared.weight or 0.5
        asked = [*(x for kind in kinds for x in kind.inputs), *self._asked]
        self.inputs = list(dict.fromkeys(asked))
        # The inputs whose value in one period changes how households enter the next.
        self.lasting = {*self._asked, *(x for kind in kinds for x in kind.lasting)}
        chains = (rule for kind in kinds for rule in kind.chains.values())
        self.lasting |= {x for rule in chains for x in rule.inputs.values()}
        # Those that cannot move along a path.
        self.fixed = {self.weight, *[flows.initial_married] * (not self.ages)}
        self.ratios = self._name_outputs()

    def __deepcopy__(self, memo: object) -> "Society":
        return self

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Society, (self.name, self.kinds, self.flows)

    @property
    def groups(self) -> list[tuple[int, int]]:
        """Each kind with each of its members."""
        return [(0, 0), (1, 0), (COUPLES, 0), (COUPLES, 1)]

    @property
    def labels(self) -> list[tuple[str, str]]:
        """The names of the `groups`."""
        return [(self.kinds[x].name, self.kinds[x].family.members[k].name) for x, k in self.groups]

    @property
    def declared(self) -> list[object]:
        """Everything that the user wrote."""
        flows = [getattr(self.flows, field.name) for field in fields(self.flows)]
        return [*(kind.declared for kind in self.kinds), *flows]

    def _check_kinds(self) -> None:
        name, (*singles, couples) = self.name, self.kinds
        if [len(kind.family.members) for kind in self.kinds] != [1, 1, 2]:
            raise InputError(f"{name}: singles need one member each, and couples two.")
        if len({name, *(kind.name for kind in self.kinds)}) < 4:
            raise InputError(f"{name} and its three kinds of household each need their own name.")
        spouses = [person.name for person in couples.family.members]
        for k, single in enumerate(singles):
            (alone,), married = single.family.members, couples.family.members[k]
            if alone.name == spouses[1 - k]:
                raise InputError(
                    f"{name}: list the singles in the order of the couple's members, {spouses}."
                )
            if set(alone.options) != set(married.options):
                raise InputError(
                    f"{name}: {alone.name} and {married.name} are one person before and after a "
                    "wedding, so they need the same options."
                )
        for kind in self.kinds:
            if kind.ages != self.ages:
                raise InputError(
                    f"{name}: the three blocks must all be Households, or all be LifeCycles with "
                    f"the same ages, but {kind.name} differs from {singles[0].name}."
                )
            for key, (default, remedy) in _LEFT_TO_THE_POPULATION.items():
                value = getattr(kind.declared, key)
                if not isinstance(value, type(default) | int) or value != default:
                    raise InputError(f"{name}: {kind.name} cannot have {key}. {remedy}")
        personal = couples.family.nested or any(p.utility for p in couples.family.members)
        if couples.declared.weight is None and personal:
            raise InputError(
                f"{name}: declare {couples.name} with a weight, such as weight=0.5. Without one, a "
                "couple adds its members' utilities, and a spouse's own value is not defined."
            )

    def _check_new_states(self) -> None:
        changes, where = self.flows.new_states, f"{self.name}'s new_states"
        if not isinstance(changes, Mapping) or not all(
            isinstance(x, Mapping) for x in changes.values()
        ):
            raise InputError(f"{where} must be like {{'widowhood': {{'widowed': 1}}}}.")
        require(changes, EVENTS, "event", where)
        singles = list({x: 0 for k in SEXES for x in own_states(self.kinds[k], 0)})
        couples = [key.rstrip("'") for key in self.kinds[COUPLES].chains]
        for event, levels in changes.items():
            require(levels, couples if event == "marriage" else singles, "state", where)
            for state, level in levels.items():
                number(f"{where}: the level of '{state}'", level)

    def _by_sex(self, label: str) -> list[Any]:
        setting = getattr(self.flows, label)
        if not isinstance(setting, Mapping):
            return [setting, setting]
        names = [self.kinds[k].name for k in SEXES]
        require(setting, names, "block of singles", f"{self.name}'s {label}")
        if missing := [x for x in names if x not in setting]:
            raise InputError(f"{self.name}: give {label} for '{missing[0]}' too.")
        return [setting[x] for x in names]

    def _own(self, kind: int, member: int) -> dict[str, str]:
        """What a function of one person may ask for."""
        option = f"{self.kinds[kind].family.members[member].name}_option"
        return own_states(self.kinds[kind], member) | {"option": option, "married": ".married"}

    def _known_quantities(self) -> set[str]:
        """The names of what differs between households, which must not be mistaken for inputs."""
        names = {*DECISIONS, "option", "married"}
        computed = set[str]()
        for k, member in self.groups:
            kind = self.kinds[k]
            prefix = f"{kind.family.members[member].name}_"
            names |= {*own_states(kind, member), *kind.chains, f"{prefix}option"}
            keys = (*kind.columns, *kind.rules)
            computed |= {x for key in keys for x in (key, key.removeprefix(prefix))}
        # The output on bequests is a total, which a DAG may well feed back.
        return names | computed.difference(["bequests"], *(kind.inputs for kind in self.kinds))

    def _refuse_profiles(self, label: str, names: Sequence[str]) -> None:
        inputs = {x for kind in self.kinds for x in kind.inputs}
        profiles = {x for kind in self.kinds for x in kind.declared.profiles} - inputs
        if named := [x for x in names if x in profiles]:
            raise InputError(
                f"{self.name}: {label} cannot read '{named[0]}', which is a profile of one of its "
                "blocks. Give a list by age, or a function of `age`."
            )

    def _bind_beliefs(self, marriage: Sequence[Any]) -> list[Bound]:
        if self.flows.expected_spouse is None:
            return []
        if not all(map(callable, rules := self._by_sex("expected_spouse"))):
            raise InputError(
                f"{self.name}: expected_spouse must be a function, or a dict with one for each sex."
            )
        if any(isinstance(x, int | float) and x == 0 for x in marriage):
            raise InputError(
                f"{self.name}: expected_spouse would have no effect, because nobody marries."
            )
        visible = [self._own(k, 0) | {x: x for x in ("assets", "spouse_options")} for k in SEXES]
        return [self._bind("expected_spouse", rules[k], visible[k]) for k in SEXES]

    def _bind_function(self, label: str, visible: Mapping[str, str]) -> Bound | None:
        if (function := getattr(self.flows, label)) is None:
            return None
        if not callable(function):
            raise InputError(
                f"{self.name}: {label} = {function!r:.60} must be a function. Apart from inputs, "
                f"it may ask for: {', '.join(visible)}."
            )
        return self._bind(label, function, visible)

    def _bind(self, label: str, setting: Any, visible: Mapping[str, str]) -> Bound:
        """A number, an input's name, a list by age, or a function of the `visible` quantities."""
        if isinstance(setting, str):
            self._refuse_profiles(label, [setting])
            self._asked.append(setting)
            return Bound(lambda x: x, inputs={"x": setting})
        if isinstance(setting, int | float) or getattr(setting, "shape", None) == ():
            return Bound(lambda: setting)
        if not callable(setting):
            if not self.ages:
                raise InputError(
                    f"{self.name}: {label} = {setting!r:.60} must be a number, a name or a "
                    "function."
                )
            by_age = dict(zip(self.ages, profile(label, setting, self.ages), strict=True))
            return Bound(lambda age: by_age[age], inputs={"age": "age"})
        names = arguments(setting)
        if hidden := [x for x in names if x in self._quantities and x not in visible]:
            raise InputError(
                f"{self.name}: {label} cannot depend on '{hidden[0]}' for everyone to whom it "
                f"applies. Apart from inputs, it may ask for: {', '.join(visible) or 'nothing'}."
            )
        inputs = {x: x for x in names if x not in visible}
        self._refuse_profiles(label, list(inputs))
        self._asked += [x for x in inputs if not (x == "age" and self.ages)]
        return Bound(setting, {x: visible[x] for x in names if x in visible}, inputs)

    def _shared_outcomes(self) -> dict[str, Sum]:
        """The outcomes that every person has, or every kind of household; any taxes or benefit."""
        kinds, shared = self.kinds, dict[str, Sum]()
        persons = [(k, kinds[k].family.members[member]) for k, member in self.groups]
        for x in persons[0][1].outcomes:
            if all(x in person.outcomes for _, person in persons):
                shared[x] = {
                    (k, kinds[k].means[f"{person.name}_{x}"]): 1.0 for k, person in persons
                }
        for x in kinds[0].declared.outcomes:
            if all(x in kind.declared.outcomes for kind in kinds):
                shared[x] = {(k, x): 1.0 for k in range(3)}
        if any(kind.declared.taxes for kind in kinds):
            shared["taxes"] = {(k, "taxes"): 1.0 for k in range(3)}
        if claiming := [k for k in range(3) if kinds[k].declared.tested_benefit]:
            shared["tested_benefit"] = {(k, "tested_benefit"): 1.0 for k in claiming}
        return {
            x: y
            for x, y in shared.items()
            if x not in ("consumption", "assets", "married", *TALLIES)
        }

    def _name_outputs(self) -> dict[str, tuple[Sum, Sum]]:
        name, everyone = self.name, PERSONS if self.ages else {}
        ratios: dict[str, tuple[Sum, Sum]] = {
            f"{name}_{key}": ({(k, key): 1.0 for k in range(3)}, everyone)
            for key in ("consumption", "assets")
        }
        ratios[f"{name}_married"] = {(COUPLES, ".alive"): 2.0}, everyone
        idle = [] if self.mortal else ["widowhoods", "deaths", "bequests"]
        idle += ["wedding_costs"] * (isinstance(x := self.flows.pooling, int | float) and x == 1)
        ratios |= {f"{name}_{x}": ({(None, x): 1.0}, everyone) for x in TALLIES if x not in idle}
        ratios |= {f"{name}_{x}": (total, everyone) for x, total in self._shared_outcomes().items()}
        means: dict[str, tuple[Sum, Sum]] = {}
        for k, kind in enumerate(self.kinds):
            ratios[f"{kind.name}_mass"] = {(k, ".alive"): 1.0}, everyone
            for output, key in kind.means.items():
                if output != f"{kind.name}_bequests":
                    total, mass = means.setdefault(output, ({}, {}))
                    total[k, key] = mass[k, ".alive"] = 1.0
        for k, member in self.groups:  # A block without taxes or states reports no incomes itself.
            income = f"{self.kinds[k].family.members[member].name}_income"
            if income in means and income not in self.kinds[k].means:
                total, mass = means[income]
                total[k, income] = mass[k, ".alive"] = 1.0
        if twice := ratios.keys() & means.keys():
            raise InputError(f"{name} uses the name '{twice.pop()}' twice. Rename an outcome.")
        return ratios | means
