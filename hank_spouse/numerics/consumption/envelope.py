"""The upper envelope of the endogenous grid method, continuous in its inputs.

Two steps turn the solutions of the Euler equation into a saving rule.

`iron` makes the endogenous grid monotone. Saving rises with cash, so each pair of saving levels
has one cash level at which the household is indifferent. Pooling adjacent pairs whose levels
are out of order gives the exact envelope of the grid's choices, in linear time. Each endogenous
point is then clipped to the range of cash in which its saving level is best. A concave problem
is left untouched, and dominated points collapse onto the cash level at which saving jumps.

`split` reads the rule at the nodes of the asset grid. A node stands for a cell of households.
Where a jump falls inside the cell, its mass is split between the two sides in proportion to
their lengths. Policies therefore move continuously with parameters, and their derivatives
include the mass that crosses a jump.
"""

import math
from typing import NamedTuple

from ..compiled import Array, Indices, inlined, kernel, unsigned
from ..stack import on_stack
from .curves import indifferent_spending

# In a concave problem saving rises by at most 1 + r per unit of assets. Any rise beyond this
# slope is a jump that the grid has not resolved, and is treated as one.
STEEPEST = 1.5
_BATCH = 256


@inlined
def _gain(choices: Array, value: Array, slope: Array, low: int, high: int) -> float:
    """value[high] - value[low], read from the slopes as far as rounding allows."""
    rise = value[high] - value[low]
    noise = 4e-15 * abs(value[high])
    trapezoid = (slope[low] + slope[high]) / 2 * (choices[high] - choices[low])
    return min(max(trapezoid, rise - noise), rise + noise)


@inlined
def _threshold(
    choices: Array, value: Array, slope: Array, gamma: float, curve: Array, low: int, high: int
) -> float:
    """The cash at which saving choices[low] and choices[high] are equally good."""
    gain = _gain(choices, value, slope, low, high)
    return choices[high] + indifferent_spending(choices[high] - choices[low], gain, gamma, curve)


@kernel
def iron(
    choices: Array,
    value: Array,
    slope: Array,
    gamma: float,
    curve: Array,
    cash: Array,
    low: Indices,
    high: Indices,
    starts: Indices,
    levels: Array,
) -> None:
    """Make the endogenous grid `cash` monotone, in place.

    `value` and `slope` are the continuation value and its derivative at the saving levels
    `choices`. A point that is moved lands on the threshold between choices `low` and `high`;
    `low` is -1 at the others. `starts` and `levels` are scratch space.
    """
    n = len(choices)
    # Bounds on u(c ± step) - u(c) show, for most pairs, that the threshold lies between their
    # two endogenous points. NaN marks such a threshold, computed only if a pool reaches it.
    # For a tabulated utility, the bounds use only its concavity.
    bend, doubts = 0.0 if len(curve) else gamma, 0
    for j in range(n - 1):
        step = choices[j + 1] - choices[j]
        rise = value[j + 1] - value[j]
        before = cash[j] - choices[j] if bend else 1.0
        after = cash[j + 1] - choices[j] if bend else 1.0
        at_most = rise * before <= step * slope[j] * (before + bend * step / 2)
        at_least = rise * (after + bend * step) >= step * slope[j + 1] * (after + bend * step / 2)
        low[j] = -1 if at_most & at_least else 0
        doubts += not at_most & at_least
    low[n - 1] = -1
    if not doubts:
        return

    pools, previous = 0, math.nan
    for j in range(n - 1):
        start, level = j, math.nan
        if low[j] == 0 or previous > cash[j]:
            level = _threshold(choices, value, slope, gamma, curve, j, j + 1)
            while pools > 0:
                below = starts[pools - 1]
                if math.isnan(levels[pools - 1]):
                    if level >= cash[start]:
                        break
                    levels[pools - 1] = _threshold(
                        choices, value, slope, gamma, curve, below, start
                    )
                if levels[pools - 1] <= level:
                    break
                pools -= 1
                start = below
                level = _threshold(choices, value, slope, gamma, curve, start, j + 1)
        starts[unsigned(pools)], levels[unsigned(pools)] = start, level
        pools, previous = pools + 1, level
    starts[pools] = n - 1

    for j in range(n):
        low[j] = -1
    for pool in range(pools):
        level = levels[pool]
        if not math.isnan(level):
            first, last = starts[pool], starts[pool + 1]
            for j in range(first, last + 1):
                if (j > first or cash[j] > level) and (j < last or cash[j] < level):
                    cash[j], low[j], high[j] = level, first, last


@inlined
def jump_size(knots: Array, choices: Array, j: int) -> float:
    """The part of the rise in saving over segment j that is a jump, at the segment's middle."""
    return max(choices[j + 1] - choices[j] - STEEPEST * (knots[j + 1] - knots[j]), 0.0)


@inlined
def _on_segment(low: float, rise: float, width: float, beyond: float) -> float:
    """Saving on a segment that starts from saving `low`, at assets `beyond` its first knot."""
    jump = rise - STEEPEST * width
    stepped = STEEPEST * beyond + (jump if beyond > width / 2 else 0.0)
    return low + (stepped if jump > 0 else rise / width * beyond)


@inlined
def _ends(knots: Array, choices: Array, segment: int) -> tuple[float, float, float, float]:
    """A segment's first saving, rise, width and first knot. Beyond the knots the rule is flat."""
    if not 0 <= segment < len(choices) - 1:
        return choices[max(segment, 0)], 0.0, 1.0, 0.0
    j, k = unsigned(segment), unsigned(segment + 1)
    return choices[j], choices[k] - choices[j], knots[k] - knots[j], knots[j]


@inlined
def saving_at(knots: Array, choices: Array, segment: int, assets: float) -> float:
    """The saving rule at `assets`, which lie in `segment`: -1 below the first knot."""
    low, rise, width, knot = _ends(knots, choices, segment)
    return _on_segment(low, rise, width, assets - knot)


@inlined
def cell_edges(grid: Array, i: int) -> tuple[float, float]:
    """The range of assets that node i stands for."""
    below = grid[i] - grid[i - 1] if i > 0 else grid[1] - grid[0]
    above = grid[i + 1] - grid[i] if i < len(grid) - 1 else below
    return grid[i] - below / 2, grid[i] + above / 2


class Branches(NamedTuple):
    """One row's branches. Branch k holds the `share` of the cell of `node` that saves `saving`.

    Branches 0 to n - 1 belong to nodes 0 to n - 1, and a cell with jumps has more. For
    derivatives, `segment` is where each node lies (-1 below the first knot), and `before` and
    `after` are the segments whose jumps bound each branch (-1 for the cell's edge).
    """

    node: Indices
    share: Array
    saving: Array
    segment: Indices
    before: Indices
    after: Indices


@kernel
def split(knots: Array, choices: Array, grid: Array, first: int, count: int, out: Branches) -> int:
    """Read the rule "save choices[j] with assets knots[j]" on `grid`, from node `first` on.

    `count` branches are in use already, and the new count is returned.
    """
    node, share, saving, segment, before, after = out
    n, last = len(grid), len(choices) - 1
    j, found = -1, on_stack(4, _BATCH)
    for start in range(0, n, _BATCH):  # Looking up comes first, so that the arithmetic vectorises.
        nodes = min(_BATCH, n - start)
        for i in range(nodes):
            assets = grid[unsigned(start + i)]
            while j < last and knots[unsigned(j + 1)] <= assets:
                j += 1
            found[0, i], found[1, i], found[2, i], knot = _ends(knots, choices, j)
            segment[unsigned(first + start + i)], found[3, i] = j, assets - knot
        for i in range(nodes):
            level = _on_segment(found[0, i], found[1, i], found[2, i], found[3, i])
            saving[unsigned(first + start + i)] = level
    for i in range(n):
        at = unsigned(first + i)
        node[at], share[at], before[at], after[at] = at, 1.0, -1, -1
    jumps = 0
    for k in range(last):
        jumps += jump_size(knots, choices, k) > 0

    i, j = 0, 0
    while j < last and n > 1 and jumps:
        if jump_size(knots, choices, j) == 0:
            j += 1
            continue
        place = (knots[j] + knots[j + 1]) / 2
        while i < n - 1 and cell_edges(grid, i)[1] <= place:
            i += 1
        left, right = cell_edges(grid, i)
        if not left < place < right:
            j += 1
            continue
        stop = j
        while stop < last and knots[stop] + knots[stop + 1] < 2 * right:
            if (knots[stop] + knots[stop + 1]) / 2 < grid[i]:
                saving[first + i] -= jump_size(knots, choices, stop)
            stop += 1
        branch, edge = first + i, left
        for k in range(j, stop):
            size = jump_size(knots, choices, k)
            place = (knots[k] + knots[k + 1]) / 2
            if size > 0 and place > edge and count < len(node):
                share[branch], after[branch] = (place - edge) / (right - left), k
                node[count], saving[count], after[count] = first + i, saving[branch], -1
                branch, edge = count, place
                count += 1
            if size > 0:
                saving[branch] += size
                before[branch] = k
        share[branch] = (right - edge) / (right - left)
        j = stop
    return count
