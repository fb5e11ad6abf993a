"""Move mass forward, and expectations back, through a saving rule. Axes: (row, assets)."""

import numpy as np

from ..compiled import Array, threaded, unsigned
from ..tasks import Tasks, taken
from .saving import Lottery

_PIECE = 16  # Rows that a thread takes at a time.


@threaded(2, per="mass")
def _forward(tasks: Tasks, lottery: Lottery, mass: Array, out: Array) -> None:
    for row in taken(tasks, len(mass), _PIECE):
        for i in range(out.shape[1]):
            out[row, i] = 0.0
        for k in range(lottery.used[row]):
            moved = lottery.share[row, k] * mass[row, unsigned(lottery.node[row, k])]
            low, place = lottery.target[row, k], lottery.place[row, k]
            out[row, unsigned(low)] += moved * (1 - place)
            out[row, unsigned(low + 1)] += moved * place


@threaded(2, per="values")
def _expect(tasks: Tasks, lottery: Lottery, values: Array, out: Array) -> None:
    for row in taken(tasks, len(values), _PIECE):
        own = row % len(lottery.used)
        for i in range(out.shape[1]):
            out[row, i] = 0.0
        for k in range(lottery.used[own]):
            j = lottery.target[own, k]
            low, high = values[row, unsigned(j)], values[row, unsigned(j + 1)]
            mean = low + lottery.place[own, k] * (high - low)
            out[row, unsigned(lottery.node[own, k])] += lottery.share[own, k] * mean


def forward(lottery: Lottery, mass: Array, levels: int | None = None) -> Array:
    """The mass at each saving level, given the mass at each node. Leading axes are rows."""
    out = np.empty((*mass.shape[:-1], levels or mass.shape[-1]))
    _forward(lottery, mass.reshape(len(lottery.used), -1), out.reshape(len(lottery.used), -1))
    return out


def expect(lottery: Lottery, values: Array, nodes: int | None = None) -> Array:
    """The mean, at each node, of `values` at the saving levels. The lottery's rows repeat."""
    out = np.empty((*values.shape[:-1], nodes or values.shape[-1]))
    _expect(lottery, values.reshape(-1, values.shape[-1]), out.reshape(-1, out.shape[-1]))
    return out
