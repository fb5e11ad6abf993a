"""Labour-supply choices against assets, as in Figures 3, 4, 7 and 8 of Bardóczy (2021)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hank_spouse.toolkit import Array

from .economy import Economy, cycle_of
from .parameters import Productivity
from .worker import STATUSES

# The option whose probability is shown in each access state.
_SUPPLY = {"matched": STATUSES["E"], "eligible": STATUSES["U"], "ineligible": STATUSES["U"]}
_FADING = 0.96  # About the factor by which news matters less for today, for each month of distance.
_SMALL = 1e-4  # The size to which paths are scaled, so that the change is of first order.


def _scaled(
    levels: Mapping[str, float], deviations: Mapping[str, Array]
) -> tuple[dict[str, Array], float]:
    """Paths of the inputs that move, scaled down so that they act to first order; and the scale."""
    moving = {name: path for name, path in deviations.items() if name in levels}
    sizes = np.abs(list(moving.values())).max(axis=0)
    weighted = sizes * _FADING ** np.arange(len(sizes))
    # Choices today hardly depend on what is left of the paths after this date.
    horizon = int(np.flatnonzero(weighted >= 1e-3 * weighted.max())[-1]) + 1
    scale = _SMALL / sizes.max()
    return {name: levels[name] + scale * path[:horizon] for name, path in moving.items()}, scale


def _supply(
    choices: pd.DataFrame, names: list[str], access: tuple[str, ...], member: int
) -> pd.DataFrame:
    """By assets, the chance that a member supplies labour in one joint access state."""
    wanted = choices[f"{names[member]}_option"].isin(_SUPPLY[access[member]])
    for name, state in zip(names, access, strict=True):
        wanted &= choices[f"{name}_access"] == state
    return choices[wanted].groupby("assets_held")[["probability", "change"]].sum()


def _near_mean(levels: Array, sex: Productivity) -> list[int]:
    """The state nearest to the mean, between those about 0.8 standard deviations to each side."""
    middle = int(np.abs(levels - sex.mean_productivity).argmin())
    step = np.log(levels[-1] / levels[0]) / max(len(levels) - 1, 1)
    apart = max(round(0.8 * sex.log_sd / step), 1) if step else 1
    return [max(middle - apart, 0), middle, min(middle + apart, len(levels) - 1)]


def choices(economy: Economy) -> pd.DataFrame:
    """The chance of working if matched and of searching if not, and its change on impact.

    Single men are shown at three productivities around the mean. The couple has a husband of
    about mean productivity and a matched wife somewhat below women's mean.
    """
    deviations, curves = cycle_of(economy).input_paths(), {}
    for kind in ("single_men", "couples"):
        block, solution = economy.model[kind], economy.solution(kind)
        paths, scale = _scaled(
            {name: economy.steady_state[name] for name in block.inputs}, deviations
        )
        table, names = solution.choices(), [person.name for person in block.members]
        table["change"] = (solution.choices(paths)["probability"] - table["probability"]) / scale
        rows = len(table) // len(solution["mass"])
        chains = [table[f"{name}_productivity"][::rows].unique() for name in names]
        sexes = (economy.parameters.men, economy.parameters.women)
        near = [_near_mean(z, sex) for z, sex in zip(chains, sexes, strict=False)]
        cases: dict[tuple[str, str], tuple[int, tuple[str, ...], int]] = {}
        for access in _SUPPLY:
            if kind == "couples":
                state = near[0][1] * len(chains[1]) + near[1][0]
                cases[access, "husband"] = (state, (access, "matched"), 0)
                cases[access, "wife"] = (state, (access, "matched"), 1)
            else:
                for z in near[0]:
                    cases[access, f"productivity {chains[0][z]:.2f}"] = (z, (access,), 0)
        for labels, (state, joint, member) in cases.items():
            curves[kind, *labels] = _supply(
                table[state * rows : (state + 1) * rows], names, joint, member
            )
    return pd.concat(curves, names=["household", "access", "person", "assets"])
