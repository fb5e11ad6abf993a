"""The menus of a household whose members search, or have taste shocks of their own."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...numerics.choice.search import Logits, Nests
from ...numerics.compiled import Array, Indices
from ..declaration.family import Family

Choice = tuple[tuple[int, ...], int, float]  # A menu of nodes, a member and a scale.


@lru_cache(maxsize=128)  # Most ages of a life have the menus of some other.
def _linked(
    sizes: tuple[tuple[int, ...], ...], options: tuple[int, ...], scales: tuple[float, ...]
) -> tuple[Indices, Logits]:
    """The `cases` and `logits` of some access states, whose entries have these `options`."""
    choices, count, cases, start = dict[Choice, int](), max(options) + 1, [], 0

    def node(menu: Sequence[int], member: int, scale: float) -> int:
        if not menu[1:]:
            return menu[0]
        return choices.setdefault((tuple(menu), member, scale), count + len(choices))

    for x, (sure, rows, certain, width) in enumerate(sizes):
        starts = range(start, start := start + rows * width, width)
        inner = [
            [node(options[at : at + n], 1, scales[2 * x + 1]) for at in starts]
            for n in (certain, width)
        ]
        cases.append([node(menu[:n], 0, scales[2 * x]) for n in (sure, rows) for menu in inner])
    whole = (
        np.cumsum([0, *(len(menu) for menu, _, _ in choices)]),
        [other for menu, _, _ in choices for other in menu],
        [member for _, member, _ in choices],
    )
    begins, menus, members = (np.array(x, np.int32) for x in whole)
    logits = Logits(begins, menus, members, np.array([scale for _, _, scale in choices], float))
    return np.array(cases, np.int32), logits


def build(
    family: Family, access: Sequence[int], starts: Indices, pair_option: Indices, scales: Array
) -> Nests:
    """The nests of these joint `access` states, with `scales` on axes (access, member)."""
    sizes, pairs = [], []
    for x, start in zip(access, starts.tolist(), strict=False):
        (firsts, ranks, sure), (seconds, places, certain) = family.ordered[x]
        sizes.append((sure, len(firsts), certain, len(seconds)))
        pairs += [start + rank * len(seconds) + place for rank in ranks for place in places]
    counts, pair = np.array(sizes, np.int32).reshape(-1, 2, 2), np.array(pairs, np.int32)
    options, by_member = (tuple(x.ravel().tolist()) for x in (pair_option[pair], scales))
    cases, logits = _linked(tuple(sizes), options, by_member)
    return Nests(starts, counts, pair, cases, np.ascontiguousarray(scales), logits)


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
