"""One description of a person, from which singles and couples are both made."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from typing import Any

from ...errors import InputError, unknown_name
from ...numerics.chains.grids import Chain

Rule = Callable[..., Any]
Setting = float | str  # A constant, or the name of an input of the block.

POLICIES = ("consumption", "assets")
CHOSEN = "chosen"


@lru_cache(maxsize=1024)
def arguments(rule: Rule) -> tuple[str, ...]:
    """The names that a rule asks for: its parameters without a default."""
    parameters = inspect.signature(rule).parameters.values()
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return tuple(p.name for p in named if p.default is p.empty)


@dataclass(frozen=True, kw_only=True)
class Person:
    """What one person can do, earns and likes, declared as plain NumPy functions.

    Each period the person draws new `states`, then an `access` state that depends on last
    period's option, and then the household picks an option for each member and saves.

    A function asks for what it needs by argument name. `option` is an array of option names,
    and each key of `states` an array of that chain's levels; they broadcast against each other.
    The household's own states arrive in the same way. Any other argument is a scalar input of the
    household block.

    Attributes:
        name: The prefix of this person's outputs and `own` inputs.
        options: The names of the discrete options.
        income: Income, before any `taxes` of the household. It may ask for `assets_held`.
        utility: The utility of an option, added to that of consumption.
        states: Markov chains. Each is a `Chain`, or a function that returns one. A function may
            ask for states declared before it, whose new levels its transition depends on.
        access: The options that each access state allows. By default all are always open.
        transition: The chance of each access state given last period's option, as a matrix or
            as `{option: {access: chance}}`. If it asks for states, it gets one level at a time.
        taste_scale: The scale of the logit shocks, or one for each access state. Give a number
            or the name of an input.
        outcomes: Functions whose population means are outputs. They may also ask for the
            household's `consumption` and end-of-period `assets`.
        flows: Pairs (options last period, options now), whose masses are outputs.
        own: The inputs that belong to this person, and take `name` as a prefix.
        hours: The hours under some options: a number, or `"chosen"` for a continuous choice.
            They are 0 under the others. Functions may then ask for `hours`.
        search: For some access states, the further options that an offer would open. In such a
            state the household picks the chance p of an offer, and this person's utility falls by
            (p / `search_efficiency`)² / 2.
        search_efficiency: A number, the name of an input, or a function of states and inputs.
        needs: A function by which the household's consumption is divided in this person's
            utility, such as an equivalence scale.
        risk_aversion: This person's own, as a number or the name of an input. By default it is the
            household's.
    """

    name: str
    options: Sequence[str]
    income: Rule
    utility: Rule | None = None
    states: Mapping[str, Chain | Rule] = field(default_factory=dict)
    access: Mapping[str, Sequence[str]] | None = None
    transition: Rule | None = None
    taste_scale: Setting | Mapping[str, Setting] = 0.0
    outcomes: Mapping[str, Rule] = field(default_factory=dict)
    flows: Mapping[str, tuple[Sequence[str], Sequence[str]]] = field(default_factory=dict)
    own: Sequence[str] = ()
    hours: Mapping[str, float | str] = field(default_factory=dict)
    search: Mapping[str, Sequence[str]] = field(default_factory=dict)
    search_efficiency: Setting | Rule = 1.0
    needs: Rule | None = None
    risk_aversion: Setting | None = None

    def __post_init__(self) -> None:
        options = self.options
        if isinstance(options, str) or not options or len(set(options)) < len(options):
            raise InputError(f"{self.name}: options = {options!r} must list distinct names.")
        _check_search(self)
        for access, menu in sure_menus(self).items():
            if not menu:
                raise InputError(f"{self.name}: access state '{access}' must allow an option.")
            require(menu, options, "option", f"{self.name}'s access state '{access}'")
        if len(menus(self)) > 1 and self.transition is None:
            raise InputError(f"{self.name} has several access states, so it needs a transition.")
        if isinstance(self.taste_scale, Mapping):
            require(self.taste_scale, menus(self), "access state", f"{self.name}'s taste_scale")
            if missing := [access for access in menus(self) if access not in self.taste_scale]:
                raise InputError(f"{self.name}: give taste_scale a value for '{missing[0]}'.")
        for flow, ends in self.flows.items():
            for end in ends:
                require(end, options, "option", f"{self.name}'s flow '{flow}'")
        if not isinstance(self.hours, Mapping) or not all(
            x == CHOSEN or (isinstance(x, Real) and float(x) >= 0) for x in self.hours.values()
        ):
            raise InputError(
                f"{self.name}: hours = {self.hours!r} must map options to numbers or '{CHOSEN}'."
            )
        require(self.hours, options, "option", f"{self.name}'s hours")
        if not isinstance(self.risk_aversion, str | Real | None):
            raise InputError(
                f"{self.name}: risk_aversion = {self.risk_aversion!r:.60} must be a number or the "
                "name of an input."
            )
        require(self.own, scalars(self), "input", f"{self.name}'s own inputs")


def _check_search(person: Person) -> None:
    name, search, efficiency = person.name, person.search, person.search_efficiency
    if not isinstance(search, Mapping):
        raise InputError(f"{name}: search = {search!r:.60} must be like {{'jobless': ['work']}}.")
    require(search, sure_menus(person), "access state", f"{name}'s search")
    for access, options in search.items():
        if not isinstance(options, Iterable):
            raise InputError(f"{name}: search must list options for '{access}', not {options!r}.")
        require(options, person.options, "option", f"{name}'s search")
        if not options or set(options) & set(sure_menus(person)[access]):
            raise InputError(
                f"{name}: search must list options that '{access}' does not allow without an "
                f"offer, not {options!r:.60}."
            )
    if not (callable(efficiency) or isinstance(efficiency, str | Real)):
        raise InputError(
            f"{name}: search_efficiency = {efficiency!r:.60} must be a number, a name or a "
            "function."
        )
    if not search and efficiency != 1.0:
        raise InputError(f"{name}: search_efficiency would have no effect without `search`.")


def require(names: Iterable[str], known: Iterable[str], kind: str, where: str) -> None:
    """Refuse the first of `names` that is not `known`."""
    if isinstance(names, str):
        raise InputError(f"Give a list of names in {where}, such as ['{names}'].")
    known = list(known)
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known, where)


def sure_menus(person: Person) -> Mapping[str, Sequence[str]]:
    """The options of each access state that need no offer."""
    return person.access or {"free": person.options}


def menus(person: Person) -> Mapping[str, Sequence[str]]:
    """The options that someone in each access state may come to take."""
    if not person.search:
        return sure_menus(person)
    return {x: [*menu, *person.search.get(x, ())] for x, menu in sure_menus(person).items()}


def has_own_utility(person: Person) -> bool:
    """Whether the person values the household's consumption in a way of their own."""
    return person.needs is not None or person.risk_aversion is not None


def taste_scales(person: Person) -> list[Setting]:
    scale = person.taste_scale
    return [scale[access] if isinstance(scale, Mapping) else scale for access in menus(person)]


def scalars(person: Person) -> list[str]:
    """The scalar inputs that the person's functions ask for, without prefixes."""
    arrays, chains = ("option", *person.states), enumerate(person.states.items(), 1)
    efficiency = person.search_efficiency
    rules: list[tuple[str, Any, Sequence[str]]] = [
        ("income", person.income, arrays),
        ("utility", person.utility, arrays),
        ("needs", person.needs, arrays),
        ("transition", person.transition, arrays[1:]),
        *[("search_efficiency", efficiency, arrays[1:])] * callable(efficiency),
        *((name, chain, arrays[1:k]) for k, (name, chain) in chains if callable(chain)),
        *((name, rule, arrays + POLICIES) for name, rule in person.outcomes.items()),
    ]
    settings = (*taste_scales(person), efficiency, person.risk_aversion)
    names = [setting for setting in settings if isinstance(setting, str)]
    for label, rule, allowed in rules:
        if rule is None:
            continue
        if not callable(rule):
            raise InputError(f"{person.name}: {label} = {rule!r} must be a function.")
        for name in arguments(rule):
            if name not in allowed and name in arrays + POLICIES:
                hint = " Ask for assets_held." * (label == "income" and name == "assets")
                raise InputError(f"{person.name}: {label} cannot depend on '{name}'.{hint}")
            if name not in allowed:
                names.append(name)
    return list(dict.fromkeys(names))


def input_name(person: Person, argument: str) -> str:
    """The block's name for one of the person's scalar arguments."""
    return f"{person.name}_{argument}" if argument in person.own else argument
