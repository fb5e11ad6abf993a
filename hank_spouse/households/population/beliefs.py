"""Singles who expect a spouse by a rule of thumb, whatever the pool from which they will draw."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...numerics.chains import grids
from ...numerics.compiled import Array
from ..declaration.family import Values
from ..declaration.person import require
from ..period.terms import Terms
from .bridges import Axis, Bridges, product
from .declaration import COUPLES, Society, own_states


class Belief(NamedTuple):
    """From a single's rows and assets to those of the couple that they expect to be part of.

    `slope` is that of the couple's assets in the single's own.
    """

    rows: sparse.csr_array
    assets: sparse.csr_array
    slope: Array


def row_quantities(terms: Terms) -> dict[str, Any]:
    """What tells rows apart, on axes (state, option, 1)."""
    family = terms.declaration.family
    known: dict[str, Any] = {name: x[:, None, None] for name, x in terms.shocks.states.items()}
    return known | family.choices(terms.menu.options) | {".married": len(family.members) > 1}


def _shaped(spouse: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(spouse[name], shape).ravel()
    except ValueError:
        other = "states and the option" if name == "assets" else "assets"
        raise InputError(f"expected_spouse's '{name}' cannot depend on {other}.") from None


def _cases(expected: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The distinct values of an array, and which of them is at each row."""
    cases, case = np.unique(np.asarray(expected), return_inverse=True)
    return cases, np.broadcast_to(case.reshape(np.shape(expected)), shape).ravel()


def _state(name: str, expected: Any, shape: tuple[int, ...], levels: Array) -> Axis:
    """A level between two of the chain's is a lottery over them. One beyond takes the end."""
    if np.asarray(expected).dtype.kind not in "biuf" or not np.isfinite(expected).all():
        raise InputError(f"expected_spouse's '{name}' must be finite numbers.")
    order, (cases, case) = np.argsort(levels), _cases(expected, shape)
    return grids.lottery_onto(cases, levels[order])[:, np.argsort(order)], case


def _option(expected: Any, shape: tuple[int, ...], names: list[str]) -> Axis:
    cases, case = _cases(np.asarray(expected, str), shape)
    require(cases.tolist(), names, "option", "expected_spouse, among those that are open then")
    return 1.0 * (cases[:, None] == np.array(names)), case


def build(
    society: Society, k: int, kinds: Sequence[Terms], bridges: Bridges, values: Values
) -> Belief:
    """What the singles of sex k expect."""
    single, couple, joining = kinds[k], kinds[COUPLES], bridges.marriage
    grid, shape = single.closing, (single.shocks.size, len(single.menu.options), 1)
    options = [kinds[1 - k].declaration.family.options[x][0] for x in kinds[1 - k].menu.options]
    known = row_quantities(single) | {"assets": grid, "spouse_options": list(options)}
    spouse = society.beliefs[k](values, known)
    names = {key: name for name, key in own_states(couple.declaration, 1 - k).items()}
    states = {names[key]: couple.shocks.draws[key].levels for key in joining.states[1 - k]}
    wanted = [*states, "option", "assets"]
    if not isinstance(spouse, Mapping) or set(spouse) != set(wanted):
        given = f", not {list(spouse)}" if isinstance(spouse, Mapping) else ""
        raise InputError(
            f"for {single.declaration.name}, expected_spouse must return a dict with the keys "
            f"{wanted}{given}."
        )
    axes: list[Axis] = [(joining.types[k], np.arange(shape[0] * shape[1]))]
    for name in (*states, "option"):
        _shaped(spouse, name, shape)
    axes += [_state(name, spouse[name], shape, x) for name, x in states.items()]
    axes.append(_option(spouse["option"], shape, options))
    rows = product(shape[0] * shape[1], axes) @ (joining.pairs, joining.swapped)[k]
    if (dowry := _shaped(spouse, "assets", (1, 1, len(grid)))).dtype.kind not in "biuf":
        raise InputError("expected_spouse's 'assets' must be finite numbers.")
    pooled = bridges.pooling * (grid + dowry)
    if not (np.isfinite(pooled).all() and (np.diff(pooled) >= 0).all()):
        raise InputError(
            "expected_spouse's 'assets' must be finite, and the sum of the two singles' assets "
            "must not fall as one's own rise."
        )
    assets = sparse.csr_array(bridges.onto("an expected marriage", pooled, COUPLES))
    return Belief(rows, assets, np.gradient(pooled, grid))
