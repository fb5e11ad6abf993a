"""How a user's function gets what it asks for, by the names of its arguments.

A *quantity* varies across households: a state, a choice, or the result of a function. Each has a
key, which is its name unless it starts with a dot and so is hidden from users. Any other argument
is an input of the block, or in a life cycle the age or a profile.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...numerics.chains.grids import Chain
from ...numerics.compiled import Array
from .arguments import Arguments
from .family import NOTHING, Values
from .person import Rule, arguments, input_name

DECISIONS = ("assets_held", "consumption", "assets")


class Bound(NamedTuple):
    """A function, with the key of the quantity or the name of the input for each argument."""

    function: Rule
    quantities: Mapping[str, str] = {}
    inputs: Mapping[str, str] = {}

    def __call__(self, values: Values, quantities: Values = NOTHING) -> Any:
        asked = {argument: values[name] for argument, name in self.inputs.items()}
        for argument, key in self.quantities.items():
            asked[argument] = quantities[key]
        try:
            return self.function(**asked)
        except ValueError as error:
            if "truth value of an array" not in str(error):
                raise
            raise InputError(
                f"{getattr(self.function, '__name__', 'A function')} gets arrays, on which "
                "Python's if, and, or, min and max do not work. Use np.where, &, |, np.minimum "
                "or np.maximum."
            ) from error


def applied(function: Rule, keys: Sequence[str]) -> Bound:
    """`function` of the quantities `keys`, in order."""
    return Bound(lambda **each: function(*each.values()), {f"x{k}": x for k, x in enumerate(keys)})


def spread(value: Any, table: Array, key: str) -> Array:
    """`table`, filled with the `value` of a quantity."""
    try:
        table[...] = value
    except ValueError:
        raise InputError(
            f"{key.strip('.')} has shape {np.shape(value)}. Build it from `option` and the states, "
            "so that it broadcasts with them."
        ) from None
    return table


class Scope(dict[str, Any]):
    """The quantities of some households. Those not `known` are computed when first asked for."""

    def __init__(self, rules: Mapping[str, Bound], inputs: Values, *known: Values) -> None:
        for quantities in known:
            self.update(quantities)
        self._rules, self._inputs = rules, inputs

    def __missing__(self, key: str) -> Any:
        self[key] = value = self._rules[key](self._inputs, self)
        return value

    def table(self, key: str, shape: tuple[int, ...]) -> Array:
        """A quantity, spread over the `shape` of these households."""
        value = self[key]
        return value if np.shape(value) == shape else self.fill(np.empty(shape), key)

    def fill(self, table: Array, key: str) -> Array:
        return spread(self[key], table, key)


class Binder:
    """Gives each of a household's quantities a key, and binds functions to them.

    Attributes:
        states, outcomes: By key, what was declared and the index of its member, if it has one.
        asked: The inputs, ages and profiles for which functions have asked so far.
    """

    def __init__(self, name: str, declared: Arguments, by_age: Sequence[str]) -> None:
        self._name, self._declared, self._by_age = name, declared, by_age
        members, parts = declared.members, ("option", "hours", "income", "utility")
        self._taken = {*DECISIONS, "gross_income", "taxes", "income", "utility"}
        self._taken |= {f"{p.name}_{part}" for p in members for part in parts}
        self._taken |= {"tested_benefit"} if declared.tested_benefit else set()
        for profile in by_age:
            self._key(profile)
        self.asked: list[str] = []
        self.states: dict[str, tuple[Chain | Rule, int | None]] = {}
        self.outcomes: dict[str, tuple[Rule, int | None]] = {}
        self.states |= {self._key(state): (x, None) for state, x in declared.states.items()}
        self._personal = [{"option": f"{p.name}_option"} for p in members]
        for k, (person, personal) in enumerate(zip(members, self._personal, strict=True)):
            personal |= {"hours": f"{person.name}_hours"} if person.hours else {}
            for state, chain in person.states.items():
                personal[state] = self._key(f"{person.name}_{state}", personal=True)
                self.states[personal[state]] = chain, k
        for k, person in enumerate(members):
            for outcome, rule in person.outcomes.items():
                self.outcomes[self._key(f"{person.name}_{outcome}", personal=True)] = rule, k
        self.outcomes |= {self._key(outcome): (x, None) for outcome, x in declared.outcomes.items()}

    def _key(self, name: str, *, personal: bool = False) -> str:
        """A member of a `Household` may reuse a name. The key then ends in a prime."""
        if name in self._taken and (self._by_age or not personal):
            raise InputError(f"{self._name} uses the name '{name}' twice. Rename one.")
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def bind(
        self, label: str, rule: Rule, known: Collection[str] = (), owner: int | None = None
    ) -> Bound:
        """Tie `rule` to the `known` quantities. Its other arguments become inputs."""
        if not callable(rule):
            raise InputError(f"{self._name}: {label} = {rule!r} must be a function.")
        visible = DECISIONS if self._declared.basic and owner is not None else self._taken
        quantities, inputs = {}, {}
        for argument in arguments(rule):
            name = (
                argument if owner is None else input_name(self._declared.members[owner], argument)
            )
            if owner is not None and argument in self._personal[owner]:
                quantities[argument] = self._personal[owner][argument]
            elif name in visible and name not in self._by_age:
                quantities[argument] = name
            else:
                inputs[argument] = name
        lacks_hours = inputs.get("hours") == "hours" and "hours" not in self._by_age
        if lacks_hours and self._by_age and owner is not None:
            raise InputError(
                f"{self._name}: {label} asks for hours, but that person has none. Add, for "
                "example, hours={'work': 'chosen'}."
            )
        if early := sorted(set(quantities.values()).difference(known)):
            hint = " Ask for assets_held." * (early[0] == "assets" and "assets_held" in known)
            hint += " Ask for gross_income." * (label == "taxes" and early[0] == "income")
            raise InputError(f"{self._name}: {label} cannot depend on '{early[0]}'.{hint}")
        self.asked += inputs.values()
        return Bound(rule, quantities, inputs)

    def by_state(self, label: str, setting: Any) -> Bound:
        """A number, the name of an input, a profile or a state, or a function of those."""
        if callable(setting):
            return self.bind(label, setting, self.states)
        if isinstance(setting, int | float | np.number) or getattr(setting, "shape", None) == ():
            return Bound(lambda: setting)
        if not isinstance(setting, str):
            raise InputError(
                f"{self._name}: {label} = {setting!r:.60} must be a number, a name or a function."
            )
        if setting in self.states:
            return Bound(lambda x: x, {"x": setting})
        self.asked.append(setting)
        return Bound(lambda x: x, inputs={"x": setting})

    def personal(self, label: str, setting: Any, owner: int) -> Bound:
        """A member's number, name of an input, or function of states and inputs."""
        if callable(setting):
            return self.bind(label, setting, self.states, owner)
        if isinstance(setting, str):
            own = self._personal[owner].get(setting)
            member = self._declared.members[owner]
            setting = own if own in self.states else input_name(member, setting)
        return self.by_state(label, setting)

    def state(self, owner: int, name: str) -> str:
        """The key of a member's state."""
        return self._personal[owner][name]

    def ask(self, *settings: object) -> None:
        """Note those of some settings that name an input."""
        self.asked += [setting for setting in settings if isinstance(setting, str)]
