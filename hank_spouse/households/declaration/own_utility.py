"""The utility of consumption, where members have needs or a risk aversion of their own."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.consumption import crra
from .arguments import Arguments
from .binding import Binder, Bound, applied

NEEDS, GAMMAS = (".needs 0", ".needs 1"), (".gamma 0", ".gamma 1")  # The keys, by member.
_OWN = (".own 0", ".own 1")


def crra_utility(consumption: Any, gamma: Any) -> Any:
    """CRRA utility as in the kernels, for arrays and jets."""
    if np.all(gamma == 1):
        return np.log(consumption)
    exponent = np.where(gamma == 1, 1.0, 1 - gamma)[()]
    power = (consumption**exponent - crra.subtracted(gamma)) / exponent
    return np.where(gamma == 1, np.log(consumption), power) if np.ndim(gamma) else power


def own_rules(
    name: str, declared: Arguments, binder: Binder, known: Collection[str]
) -> dict[str, Bound]:
    """The rules for the `.pooled` utility of consumption, and for the spouses' `.gap` in it."""
    members, rules = declared.members, dict[str, Bound]()
    if not declared.own_utilities:
        return {".gap": Bound(lambda: 0.0)}
    if declared.utility:
        raise InputError(
            f"{name}: `utility` replaces CRRA utility, so the members' needs and risk_aversion "
            "would have no effect. Give one or the other."
        )
    if len(members) > 1 and declared.weight is None:
        raise InputError(
            f"{name}: members with their own needs or risk_aversion must be single, or a couple "
            "with a weight, such as weight=0.5."
        )
    for k, person in enumerate(members):
        label, gamma = f"{person.name}'s needs", person.risk_aversion
        rules[NEEDS[k]] = binder.bind(label, person.needs or (lambda: 1.0), known, k)
        rules[GAMMAS[k]] = (
            applied(lambda x: x, [".gamma"])
            if gamma is None
            else binder.personal("risk_aversion", gamma, k)
        )
        rules[_OWN[k]] = applied(
            lambda consumption, needs, gamma: crra_utility(consumption / needs, gamma),
            ["consumption", NEEDS[k], GAMMAS[k]],
        )
    if len(members) == 1:
        return rules | {".pooled": rules[_OWN[0]]}
    rules[".weight"] = binder.by_state("weight", declared.weight)
    return rules | {
        ".pooled": applied(lambda w, x, y: w * x + (1 - w) * y, [".weight", *_OWN]),
        ".gap": applied(lambda x, y: x - y, _OWN),
    }
