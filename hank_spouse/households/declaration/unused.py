"""Values that a user gives a household block, and that it would not read."""

import inspect
import warnings
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from ...errors import HankSpouseWarning, InputError
from .person import POLICIES, Person, input_name

_SETTINGS = (
    "beta",
    "r",
    "risk_aversion",
    "initial_assets",
    "survival",
    "population_growth",
    "taste_scale",
    "weight",
    "search_efficiency",
    "asset_limit",
)


class Default(NamedTuple):
    """An argument that always keeps its default `value`, in the function named by `where`."""

    where: str
    argument: str
    value: object


def _defaults(where: str, rule: object) -> Iterator[Default]:
    """A keyword that `functools.partial` has fixed is meant as a constant, and is left out."""
    if callable(rule):
        fixed = rule.keywords if isinstance(rule, partial) else {}
        for name, parameter in inspect.signature(rule).parameters.items():
            if parameter.default is not parameter.empty and name not in fixed:
                yield Default(where, name, parameter.default)


def _rules(person: Person) -> dict[str, object]:
    names = ("income", "utility", "needs", "transition", "search_efficiency")
    rules = {name: getattr(person, name) for name in names}
    return {**rules, **person.states, **person.outcomes}


def defaults_of(rules: Mapping[str, object]) -> dict[str, Default]:
    """The arguments with defaults in some functions, or dicts of them, by their names."""
    each = (
        (key, rule)
        for key, x in rules.items()
        for rule in (x.values() if isinstance(x, Mapping) else [x])
    )
    return {x.argument: x for key, rule in each for x in _defaults(key, rule)}


def defaults(block: str, declared: Mapping[str, Any]) -> dict[str, Default]:
    """The arguments with defaults in a block's functions, by the input that each resembles.

    One that is named as a quantity of the household, such as a state, draws a warning.
    """
    shared: dict[str, object] = {**declared.get("states", {}), **declared.get("outcomes", {})}
    shared |= {key: declared.get(key) for key in ("assets", "taxes", "utility", "tested_benefit")}
    shared |= {key: declared.get(key) for key in ("survival", "bequest", "beta", "risk_aversion")}
    quantities = {*POLICIES, *declared.get("states", ()), *declared.get("profiles", ())}
    quantities |= {"assets_held", "gross_income", *(["age", "hours"] * ("ages" in declared))}
    by_input = defaults_of(shared)
    for person in declared["members"]:
        quantities |= {"option", *person.states, *(["hours"] * bool(person.hours))}
        for label, rule in _rules(person).items():
            for default in _defaults(f"{person.name}'s {label}", rule):
                by_input[input_name(person, default.argument)] = default
    for default in by_input.values():
        if default.argument in quantities:
            warnings.warn(_kept(block, default, "the household's"), HankSpouseWarning, stacklevel=4)
    return by_input


def _kept(block: str, default: Default, other: str) -> str:
    return (
        f"{block}: {default.where} has the default {default.argument}={default.value!r:.40}, so it "
        f"uses that and never {other} {default.argument}. Remove the default, or rename the "
        "argument if it is a constant of your own."
    )


def _hint(name: str, inputs: Collection[str]) -> str:
    prefixed = [x for x in inputs if x.endswith(f"_{name}")]
    if nearest := prefixed or get_close_matches(name, inputs, n=1):
        return f"For '{name}', did you mean '{nearest[0]}'?"
    return f"To make it one, declare it as {name}='{name}'." if name in _SETTINGS else ""


def report(
    block: str,
    values: Mapping[str, Any],
    inputs: Collection[str],
    defaulted: Mapping[str, Default],
    *,
    whole: bool,
) -> None:
    """Refuse or warn of `values` that would not be used. A `whole` steady state may hold any."""
    names = list(values.keys())
    for name in filter(defaulted.__contains__, names):
        default = defaulted[name]
        if isinstance(default.value, Real) and isinstance(values[name], Real):
            message = _kept(block, default, "the input")
            if not whole and name not in inputs and values[name] != default.value:
                raise InputError(message)
            warnings.warn(message, HankSpouseWarning, stacklevel=4)
    if whole or not (extra := [x for x in names if x not in inputs and x not in defaulted]):
        return
    hints = [hint for name in extra if (hint := _hint(str(name), inputs))]
    message = (
        f"{block} does not use {', '.join(map(repr, extra))}. Its inputs are {', '.join(inputs)}."
    )
    warnings.warn(" ".join([message, *hints]), HankSpouseWarning, stacklevel=4)
