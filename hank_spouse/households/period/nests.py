"""The menus of a household whose members search, or have taste shocks of their own."""

from collections.abc import Sequence

import numpy as np

from ...numerics.choice.search import Nests
from ...numerics.compiled import Array, Indices
from ..declaration.family import Family


def build(
    family: Family, access: Sequence[int], starts: Indices, pair_option: Indices, scales: Array
) -> Nests:
    """The nests of these joint `access` states, with `scales` on axes (access, member)."""
    sizes, pairs, slots = [], [], []
    numbers: dict[tuple[object, ...], int] = {}
    for x, start, scale in zip(access, starts, scales[:, 1].tolist(), strict=False):
        (firsts, ranks, sure), (seconds, places, certain) = family.ordered[x]
        sizes.append([[sure, len(firsts)], [certain, len(seconds)]])
        for option, rank in zip(firsts, ranks, strict=True):
            slot = numbers.setdefault((option, seconds, certain, scale), len(numbers))
            pairs += [start + rank * len(seconds) + place for place in places]
            slots += [slot] * len(seconds)
    counts, pair, shared = (np.array(x, np.int32) for x in (sizes, pairs, slots))
    return Nests(starts, counts, pair, pair_option[pair], shared, np.ascontiguousarray(scales))


def chosen_scales(nests: Nests, members: int) -> Array:
    """The taste scales of all choices that would be steps without taste shocks.

    A single with one option and one on offer makes no such choice: an offer is sought only if it
    would be taken, and its chance is continuous.
    """
    choosing = nests.sizes[..., 1] > 1
    if members == 1:
        choosing &= (nests.sizes != (1, 2)).any(axis=2) | (nests.scales > 0)
    return nests.scales[choosing]


def needs_offer(nests: Nests) -> Array:
    """For each pair of an access state and an option, whether some member must find an offer."""
    needed = np.empty(len(nests.pair), bool)
    for start, ((sure, rows), (certain, width)) in zip(nests.starts, nests.sizes, strict=False):
        offers = np.logical_or.outer(np.arange(rows) >= sure, np.arange(width) >= certain)
        needed[nests.pair[start : start + offers.size]] = offers.ravel()
    return needed
