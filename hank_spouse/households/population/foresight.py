"""What singles expect of a marriage, beside what the marriage market brings them."""

import numpy as np
import pandas as pd

from ...numerics.compiled import Array
from .declaration import COUPLES, SEXES, own_states
from .stage import Census
from .weddings import across


def compared(census: Census, following: Census) -> dict[str, pd.DataFrame]:
    """For each sex, the means among those who look for a spouse as `census` closes."""
    changes, weddings, tables = census.changes, census.weddings, {}
    if weddings is None or weddings.count < 1e-50:
        return {}
    couple, after = changes.kinds[COUPLES], following.values.outlook(following.changes, changes)
    for k, part in zip(SEXES, (1 - changes.weight, -changes.weight), strict=True):
        lanes: dict[str, Array] = {
            "value": after.kinds[COUPLES][:, :, 0, 0] + part * after.gap[..., 0],
            "assets": couple.closing,
        }
        for name, key in own_states(couple.declaration, 1 - k).items():
            if key in changes.bridges.marriage.states[1 - k]:
                levels = np.repeat(couple.shocks.states[key], len(couple.menu.options))
                lanes[f"spouse_{name}"] = levels[:, None]
        outcomes = np.stack(np.broadcast_arrays(*lanes.values()), axis=-1)
        expected = actual = weddings.expect(k, outcomes)
        if changes.beliefs:
            expected = across(changes.beliefs[k].rows, changes.beliefs[k].assets, outcomes)
        looking = changes.wanting[k] * census.closing[k]
        chance = looking.sum() / (changes.survival[k][0] @ census.closing[k].sum(axis=1))
        scales = 1.0 if changes.beliefs else weddings.scales[k], weddings.scales[k]
        means = {
            name: [scale * chance, *np.tensordot(looking, x, 2) / looking.sum()]
            for name, scale, x in zip(
                ("expected", "actual"), scales, (expected, actual), strict=True
            )
        }
        index = pd.Index(["chance", *lanes], name="quantity")
        tables[changes.kinds[k].declaration.name] = pd.DataFrame(means, index).assign(
            weddings=weddings.count
        )
    return tables
